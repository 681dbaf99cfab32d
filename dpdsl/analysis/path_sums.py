"""Recurrences as sums over paths. Each takes the form of a best-path recurrence, whose cases are then added up."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from dpdsl.analysis.products import in_base, logarithms_taken, reads_tables
from dpdsl.analysis.rewriting import rewritten
from dpdsl.analysis.structure import obstacle
from dpdsl.language import nodes as n
from dpdsl.language.algebra import addends, all_of, applicability, folded, negation, substituted, total
from dpdsl.language.cases import flatten, with_start_meaning
from dpdsl.language.facts import Exists, cells_exist_in, reaching_facts
from dpdsl.language.model import Case, Recurrence, Reduction, Rule
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import can_hold, implies


class Weighing(NamedTuple):
    """How the cases' weights make a path's."""

    is_product: bool = False  # a case's weight is a factor, and not the logarithm of one
    merges: bool = False  # of the cases that make one step, only the best counts


SCORES = Weighing(merges=True)


class Parts(NamedTuple):
    cells: tuple[n.Cell, ...]
    weight: Expr


def parts_of(case: Case) -> Parts | None:
    """None unless the case adds up cells and a weight."""
    if case.weight is not None:
        return Parts(case.cells, case.weight)
    terms = addends(case.value.then if _is_guard_first(case) else case.value)  # type: ignore[attr-defined]
    weight = total(term for term in terms if not isinstance(term, n.Cell))
    return None if reads_tables(weight) else Parts(tuple(term for term in terms if isinstance(term, n.Cell)), weight)


def _is_guard_first(case: Case) -> bool:
    """Whether the value only repeats a test of the guard, to protect the reads in its indices."""
    return isinstance(case.value, n.Conditional) and implies((case.guard,), case.value.condition)


def paths_obstacle(recurrence: Recurrence) -> str | None:
    """Why the answers of a recurrence are no paths, or trees, whose scores add up their steps' weights."""
    direction = "max" if recurrence.sign > 0 else "min"
    if len(recurrence.reductions) != 1:
        return obstacle(recurrence.termination, "the score and the path must come from one choice among cells")
    choices: tuple[Rule | Reduction, ...] = (*recurrence.rules, *recurrence.reductions)
    for choice in choices:
        chooses = len(choice.cases) > 1 or any(case.loops for case in choice.cases)
        if choice.op == "sum" or (chooses and choice.op != direction):
            return obstacle(choice, f"this takes a {choice.op}, where a best path needs a {direction}")
        if reads_tables(getattr(choice, "guard", n.TRUE)):
            return obstacle(choice, "this rule's 'if' reads a cell")
        for case in choice.cases:
            if any(reads_tables(index) for cell in case.cells for index in cell.indices):
                return obstacle(case, "an index in this case reads a cell")
            if parts_of(case) is None:
                return obstacle(case, "this case is not one cell plus a weight")
            if reads_tables(case.guard):
                return obstacle(case, "this case's 'if' reads a cell")
    return None


def is_choice(cases: tuple[Case, ...]) -> bool:
    """Whether two of them can apply at one cell."""
    pairs = combinations(cases, 2)
    return any(case.loops for case in cases) or any(can_hold((first.guard, second.guard)) for first, second in pairs)


class _NoPathSum(Exception):
    pass


Expand = Callable[[Case], Iterator[Case]]


def _with_cases(recurrence: Recurrence, expand: Expand, end: Case, termination: Expr) -> Recurrence:
    def expanded(cases: tuple[Case, ...]) -> tuple[Case, ...]:
        if is_choice(cases):
            raise _NoPathSum
        return tuple(each for case in cases for each in expand(case))

    def as_sum(rule: Rule) -> Rule:
        inputs = {declared.name: declared.axes for declared in recurrence.inputs}
        cases = (
            case
            if case.consumes or recurrence.nests
            else with_start_meaning(case, rule.guard, rule.fixed, False, inputs)
            for case in expanded(rule.cases)
        )
        return replace(rule, op="max", cases=tuple(cases))

    tables = (replace(table, rules=tuple(map(as_sum, table.rules))) for table in recurrence.tables)
    ending = Reduction("max", expanded((end,)), recurrence.termination_text, at=recurrence.termination.at)
    result = replace(recurrence, tables=tuple(tables), reductions=(ending,), termination=termination, traceback=None)
    if paths_obstacle(result):
        raise _NoPathSum
    return result


def _with_reductions_written_out(value: Expr, recurrence: Recurrence) -> Expr:
    def written_out(reduction: Reduction) -> Expr:
        is_bare = len(reduction.cases) == 1 and not reduction.cases[0].loops and reduction.cases[0].guard == n.TRUE
        return (
            reduction.cases[0].value
            if is_bare and reduction.op != "sum"
            else n.Aggregate(reduction.op, reduction.cases)
        )

    return substituted(value, {n.Reduced(k): written_out(each) for k, each in enumerate(recurrence.reductions)})


def _of_logsums(recurrence: Recurrence) -> Recurrence:
    def expand(case: Case) -> Iterator[Case]:
        for each in flatten(case.value, "logsum"):
            yield replace(
                each, guard=all_of(case.guard, each.guard), consumes=case.consumes, is_gap_run=case.is_gap_run
            )

    sums = (each for part in recurrence.body for each in n.find(part, n.Aggregate) if each.op == "logsum")
    if len(recurrence.reductions) != 1 or not any(map(reads_tables, sums)):
        raise _NoPathSum
    end = Case(_with_reductions_written_out(n.Reduced(0), recurrence))
    return _with_cases(recurrence, expand, end, recurrence.termination)


def _linear_cases(value: Expr, case: Case, factors: tuple[Expr, ...], exists: Exists) -> Iterator[Case]:
    """Each term of a linear `value`, as a case that adds its factor to its cell. `case` has the loops and guard."""

    def inner(part: Expr, *more: Expr, guard: Expr = n.TRUE, loops: tuple[n.Loop, ...] = ()) -> Iterator[Case]:
        narrowed = replace(case, guard=all_of(case.guard, guard), loops=(*case.loops, *loops))
        return _linear_cases(part, narrowed, (*factors, *more), exists)

    match value:
        case _ if isinstance(value, n.Cell) or not reads_tables(value):
            product, *others = (*factors, n.ONE if isinstance(value, n.Cell) else value)
            for other in others:
                product = product if other == n.ONE else n.Binary("*", product, other)
            yield replace(case, value=n.Binary("+", value, product) if isinstance(value, n.Cell) else product)
        case n.Binary("*", left, right) if reads_tables(left) != reads_tables(right):
            yield from inner(*((left, right) if reads_tables(left) else (right, left)))
        case n.Binary("/", left, right) if not reads_tables(right):
            yield from inner(left, n.Binary("/", n.ONE, right))
        case n.Binary("+", left, right):
            for term in (left, right):
                yield from inner(term, guard=applicability(value, exists))
        case n.Conditional(condition, then, otherwise):
            yield from inner(then, guard=condition)
            yield from inner(otherwise, guard=negation(condition))
        case n.Aggregate("sum", clauses):
            for clause in clauses:
                yield from inner(clause.value, guard=clause.guard, loops=clause.loops)
        case _:
            raise _NoPathSum


def needs_every_cell(recurrence: Recurrence) -> bool:
    """Whether some `+` would be impossible, rather than smaller, without one of its cells."""
    sums = (operation for part in recurrence.body for operation in n.find(part, n.Binary) if operation.op == "+")
    return any(map(reads_tables, sums))


def _has_every_cell(recurrence: Recurrence) -> bool:
    exists = cells_exist_in(recurrence)

    def in_table(node: n.Node) -> n.Node:
        return (
            exists(node.operand) if isinstance(node, n.Possible) and isinstance(node.operand, n.Cell) else folded(node)
        )

    for table in recurrence.tables:
        for rule in table.rules:
            lacking = (negation(n.transform(case.applies, in_table)) for case in rule.cases)
            if can_hold((*reaching_facts(table, rule), rule.fits, *lacking)):
                return False
        if can_hold((*reaching_facts(table, table.rules[-1]), negation(table.rules[-1].fits))):
            return False
    return True


def _of_products(recurrence: Recurrence) -> Recurrence:
    logarithms, exists = set(logarithms_taken(recurrence.termination)), cells_exist_in(recurrence)
    if len(logarithms) != 1 or (needs_every_cell(recurrence) and not _has_every_cell(recurrence)):
        raise _NoPathSum
    (logarithm,) = logarithms
    if reads_tables(substituted(recurrence.termination, {logarithm: n.ZERO})):
        raise _NoPathSum
    end = Case(_with_reductions_written_out(logarithm.arguments[0], recurrence))
    termination = substituted(recurrence.termination, {logarithm: in_base(logarithm, n.Reduced(0))})
    return _with_cases(recurrence, lambda case: _linear_cases(case.value, case, (), exists), end, termination)


def _path_sum(recurrence: Recurrence) -> tuple[Recurrence, Weighing] | None:
    adds = any(aggregate.op == "logsum" for part in recurrence.body for aggregate in n.find(part, n.Aggregate))
    if not adds and not logarithms_taken(recurrence.termination):
        return None
    plain = replace(rewritten(recurrence, lambda node: node), termination=n.inlined(recurrence.termination))
    for form, is_product in ((_of_logsums, False), (_of_products, True)):
        try:
            return form(plain), Weighing(is_product)
        except _NoPathSum:
            continue
    return None


def own_weighing(recurrence: Recurrence) -> Weighing | None:
    """None unless the recurrence's own score comes from a sum over paths, by `logsum` or by products."""
    found = _path_sum(recurrence)
    return found and found[1]


def as_paths(recurrence: Recurrence) -> Recurrence:
    """For a recurrence with a weighing of its own. The reduction stands for the natural logarithm of the sum."""
    found = _path_sum(recurrence)
    assert found
    return found[0]


def factors_of(weight: Expr, weighing: Weighing) -> tuple[list[Expr], list[Expr]]:
    """A weight as plain factors, and as terms of the logarithm of another."""
    if not weighing.is_product:
        return [], [weight] * (weight != n.ZERO)
    match weight:
        case n.Call("exp", (exponent,)):
            return [], [exponent]
        case n.Binary("*", left, right):
            first, second = factors_of(left, weighing), factors_of(right, weighing)
            return first[0] + second[0], first[1] + second[1]
        case n.Binary("/", left, right) if left != n.ONE and n.contains(left, n.Call):
            return factors_of(n.Binary("*", left, n.Binary("/", n.ONE, right)), weighing)
    return [weight] * (weight != n.ONE), []
