"""Flattening nested `max`, `min`, addends and conditionals into a list of cases."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from dpdsl.language import nodes as n
from dpdsl.language.algebra import (
    addends,
    all_of,
    any_of,
    at_least,
    constant_difference,
    is_infinite,
    negation,
    plus,
    total,
)
from dpdsl.language.facts import cell_facts
from dpdsl.language.model import Case
from dpdsl.language.nodes import Clause, Expr
from dpdsl.language.prover import implies


def choice_of(value: Expr) -> str | None:
    """Whether `value` is a `max` or a `min` of cases, once addends and conditionals are looked through."""
    if isinstance(value, n.Aggregate):
        return value.op if value.op in ("max", "min") else None
    if isinstance(value, n.Conditional):
        branches = (value.then, value.otherwise)
        reading = [branch for branch in branches if n.contains(branch, n.Cell)]
        return next(filter(None, map(choice_of, (*reading, *branches))), None)
    terms = addends(value)
    reading = [term for term in terms if n.contains(term, n.Cell)]
    return choice_of(reading[0]) if len(terms) > 1 and len(reading) == 1 else None


def flatten(value: Expr, op: str, is_base: bool = False) -> list[Case]:
    """The cases of `value`, in the order that breaks ties."""
    clauses = list(_flatten(Clause(value, at=value.at), (), op, is_base))
    losing = n.Number(float("inf" if op == "min" else "-inf"))
    is_choice = choice_of(value) is not None
    cases = []
    for clause in clauses:
        # An infinite case that can only make its cell impossible is dropped, so that integers still serve.
        infinite = [term for part in addends(clause.value) for term in addends(part) if is_infinite(term)]
        if clause.guard != n.FALSE and not (infinite and (infinite == [losing] or not is_choice)):
            cases.append(Case(_simplified(clause.value), *_simplified_parts(clause), clause.label, at=clause.at))
    return cases


def _simplified_parts(clause: Clause) -> tuple[tuple[n.Loop, ...], Expr]:
    return tuple(map(_simplified, clause.loops)), _simplified(clause.guard)


def _flatten(clause: Clause, outer: tuple[Expr, ...], op: str, is_base: bool) -> Iterator[Clause]:
    value = clause.value
    terms = addends(value)
    reading = [k for k, term in enumerate(terms) if n.contains(term, n.Cell)]
    if len(terms) > 1 and len(reading) == 1:
        core = terms.pop(reading[0])
        yield from _flatten(replace(clause, value=core), (*terms, *outer), op, is_base)
    elif isinstance(value, n.Aggregate) and value.op == op:
        for inner in value.clauses:
            loops, guard = (*clause.loops, *inner.loops), all_of(clause.guard, inner.guard)
            merged = Clause(inner.value, loops, guard, inner.label or clause.label, at=inner.at)
            yield from _flatten(merged, outer, op, is_base)
    elif isinstance(value, n.Conditional) and (reading or is_base or _has_infinite_branch(value)):
        for branch, condition in ((value.then, value.condition), (value.otherwise, negation(value.condition))):
            yield from _flatten(
                replace(clause, value=branch, guard=all_of(clause.guard, condition)), outer, op, is_base
            )
    elif forbidding := next((term for term in outer if _has_infinite_branch(term)), None):
        assert isinstance(forbidding, n.Conditional)
        condition = forbidding.condition
        for branch, holds in ((forbidding.then, condition), (forbidding.otherwise, negation(condition))):
            chosen = tuple(branch if term is forbidding else term for term in outer)
            yield from _flatten(replace(clause, guard=all_of(clause.guard, holds)), chosen, op, is_base)
    elif isinstance(value, n.Cell):
        yield replace(clause, value=total([value, total(outer)]))
    else:
        yield replace(clause, value=total([value, *outer]))


def _has_infinite_branch(value: Expr) -> bool:
    return isinstance(value, n.Conditional) and (is_infinite(value.then) or is_infinite(value.otherwise))


def simplified_aggregate(node: n.Node) -> n.Node:
    """An aggregate whose cases always apply is plain arithmetic."""
    if not isinstance(node, n.Aggregate) or node.op == "logsum" or n.contains(node, n.Cell, n.Loop):
        return node
    if any(clause.guard != n.TRUE or n.contains(clause.value, n.Aggregate) for clause in node.clauses):
        return node
    values = tuple(clause.value for clause in node.clauses)
    if node.op == "sum":
        return total(values)
    return n.Call(node.op, values, at=node.at) if len(values) > 1 else values[0]


def _simplified(node: n.N) -> n.N:
    return n.transform(node, simplified_aggregate)


def relative_to_cell(node: n.N, fixed: tuple[Expr | None, ...]) -> n.N:
    """Write cells in terms of the current one: in the rule for F[0, j], F[0, j-1] is F[i, j-1]."""

    def relative(part: n.Node) -> n.Node:
        if not isinstance(part, n.Cell):
            return part
        indices = list(part.indices)
        for axis, value in enumerate(fixed):
            step = None if value is None else constant_difference(indices[axis], value)
            if step is not None:
                indices[axis] = plus(n.Index(axis), step)
        return replace(part, indices=tuple(indices))

    return n.transform(node, relative)


InputAxes = Mapping[str, tuple[int, ...]]


def positions_read(read: n.Node, inputs: InputAxes) -> list[tuple[int, Expr]]:
    """Each axis and position, if `read` is of a sequence or of another input."""
    if isinstance(read, n.Element) and read.array in inputs:
        return list(zip(inputs[read.array], read.indices, strict=False))
    return [(read.axis, read.index)] if isinstance(read, n.Letter) else []


def _is_on_border(case: Case, rule_guard: Expr, fixed: tuple[Expr | None, ...]) -> bool:
    """As under `if i == 0 or j == 0`."""
    at_zero = [n.Compare("==", n.Index(axis), n.ZERO) for axis in range(len(fixed))]
    pattern = (n.Compare("==", n.Index(axis), value) for axis, value in enumerate(fixed) if value is not None)
    facts = (*cell_facts(len(fixed)), *pattern, rule_guard, case.guard)
    return (n.ZERO in fixed or all_of(rule_guard, case.guard) != n.TRUE) and implies(facts, any_of(*at_zero))


def with_start_meaning(
    case: Case, rule_guard: Expr, fixed: tuple[Expr | None, ...], is_base: bool, inputs: InputAxes
) -> Case:
    """Record what a case that reads no cell does to the path. It consumes the current letters that it reads."""
    if not case.is_start:
        return case
    read = {place for part in (case, rule_guard) for node in n.walk(part) for place in positions_read(node, inputs)}
    consumes = tuple(int(bool(read & {(axis, n.Index(axis)), (axis, value)})) for axis, value in enumerate(fixed))
    exist = [at_least(n.Index(axis), n.ONE) for axis, count in enumerate(consumes) if count]
    is_base = is_base or (not read and case.value != n.ZERO and _is_on_border(case, rule_guard, fixed))
    return replace(
        case,
        guard=all_of(*exist, case.guard),
        consumes=(0,) * len(fixed) if is_base else consumes,
        is_gap_run=is_base and case.value != n.ZERO,
    )
