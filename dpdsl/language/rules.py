"""Building the checked form's rules, tables and termination from resolved statements."""

from __future__ import annotations

from dataclasses import dataclass, replace

from dpdsl import limits
from dpdsl.language import nodes as n
from dpdsl.language.algebra import (
    addends,
    all_of,
    always_read,
    conjuncts,
    constant_difference,
    minus,
    negation,
    substituted,
    total,
)
from dpdsl.language.cases import (
    InputAxes,
    choice_of,
    flatten,
    positions_read,
    relative_to_cell,
    simplified_aggregate,
    with_start_meaning,
)
from dpdsl.language.diagnostics import Diagnostics
from dpdsl.language.facts import cell_facts, in_table, reads, within
from dpdsl.language.model import Case, Recurrence, Reduction, Rule, Table, offset_of
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import can_hold, implies
from dpdsl.language.resolve import Resolver, Typed
from dpdsl.language.starts import through_true_cells, with_restarts
from dpdsl.language.statements import RuleStatement, Statement, TracebackStatement


@dataclass(frozen=True)
class ResolvedRule:
    statement: RuleStatement
    fixed: tuple[Expr | None, ...]
    clause: n.Clause
    has_shape: bool


def resolve_rule(statement: RuleStatement, resolver: Resolver, has_shape: bool) -> ResolvedRule:
    """In a table with a shape of its own, an index may be any whole number, as in `E[i, i-1]` or `K[i, capacity]`."""
    error, rank = resolver.diagnostics.error, resolver.declared[statement.table].arity
    if len(statement.pattern) != rank:
        cause = f"'{statement.table}' takes {rank} {'index' if rank == 1 else 'indices'}, not {len(statement.pattern)}"
        fix = f"a table has one index for each sequence, unless you declare: table {statement.table}[LOW..HIGH, ...]"
        error(statement.at, cause, "" if has_shape else fix)
    scope: dict[str, Typed] = {}
    fixed: list[Expr | None] = []
    for axis, index in enumerate(statement.pattern):
        declared = resolver.declared.get(index.name) if isinstance(index, n.Name) else None
        if has_shape and (declared or not isinstance(index, n.Name) or index.name in scope):
            fixed.append(resolver.integer(index, scope))
        elif declared and declared.role == "length":
            fixed.append(n.Length(declared.axis))
        elif isinstance(index, n.Number) and isinstance(index.value, int) and index.value >= 0:
            fixed.append(index)
        elif isinstance(index, n.Name):
            resolver.check_is_new(index.name, index.at, scope)
            scope[index.name] = n.Index(axis), "number"
            fixed.append(None)
        else:
            fix = "write a new variable, and put the rest in an 'if' or on the right"
            error(index.at, "a rule's index is a new variable, an integer or a length", fix)
            scope |= {name.name: (n.ZERO, "any") for name in n.find(index, n.Name)}
            fixed.append(None)
    if statement.clause.loops:
        error(statement.clause.loops[0].at, "a range needs a max, min or sum around it", "write max { ... for ... }")
    return ResolvedRule(statement, tuple(fixed), resolver.clause(statement.clause, scope), has_shape)


def _direction(rules: list[ResolvedRule], score: Expr) -> str:
    """The choice that the recurrence makes. With none anywhere, a matrix means a similarity, else a distance."""
    values = [*(n.transform(rule.clause.value, _without_two_signs) for rule in rules), score]
    reading = [value for value in values if n.contains(value, n.Cell)]
    has_logsum = any(aggregate.op == "logsum" for value in reading for aggregate in n.find(value, n.Aggregate))
    fallback = "max" if has_logsum or any(n.contains(value, n.Lookup) for value in values) else "min"
    return next(filter(None, map(choice_of, reading)), fallback)


def _as_arithmetic(node: n.Node) -> n.Node:
    """`max(i, j)` is a number, and no choice between cases."""
    is_of_indices = isinstance(node, n.Aggregate) and all(
        n.contains(clause.value, n.Index) and not n.contains(clause, n.Cell, n.Letter, n.Element) and not clause.label
        for clause in node.clauses
    )
    return simplified_aggregate(node) if is_of_indices else node


def _without_two_signs(node: n.Node) -> n.Node:
    """`-max(-D[i-1, j] - 1, ...)` as `min(D[i-1, j] + 1, ...)`."""
    match node:
        case n.Unary("-", n.Aggregate("max" | "min") as choice) | n.Binary(
            "-", _, n.Aggregate("max" | "min") as choice
        ):
            terms = [list(map(minus, addends(clause.value))) for clause in choice.clauses]
            reading = [term for own in terms for term in own if n.contains(term, n.Cell)]
            if reading and all(isinstance(term, n.Cell) for term in reading):
                clauses = (replace(clause, value=total(own)) for clause, own in zip(choice.clauses, terms, strict=True))
                turned = replace(choice, op="min" if choice.op == "max" else "max", clauses=tuple(clauses))
                return replace(node, op="+", right=turned) if isinstance(node, n.Binary) else turned
    return node


def _rule(
    resolved: ResolvedRule, direction: str, inputs: InputAxes, recursive: set[str], diagnostics: Diagnostics
) -> Rule:
    statement, fixed = resolved.statement, resolved.fixed
    clause = n.transform(n.transform(relative_to_cell(resolved.clause, fixed), _as_arithmetic), _without_two_signs)
    guard = n.transform(clause.guard, simplified_aggregate)
    is_base = n.ZERO in fixed and not resolved.has_shape and not n.contains(clause.value, n.Cell)
    op = choice_of(clause.value) or direction
    cases = [replace(case, label=case.label or clause.label) for case in flatten(clause.value, op, is_base)]
    if not resolved.has_shape:
        cases = [with_start_meaning(case, guard, fixed, is_base, inputs) for case in cases]
    for cell in n.find(clause, n.Cell):
        if max(map(abs, offset_of(cell) or (0,))) > limits.OFFSET:
            raise diagnostics.past_limit(cell.at, f"an offset is larger than {limits.OFFSET}")
    _warn_of_mixed_choice(cases, op, diagnostics)
    guard = guard if resolved.has_shape else _with_letters_present(guard, cases, len(fixed), inputs)
    cases = [part for case in cases for part in through_true_cells(case, guard, recursive)]
    cases = list(map(_with_guard_first, cases)) if resolved.has_shape else cases
    return Rule(statement.table, fixed, guard, op, tuple(cases), statement.text, at=statement.at)


def _with_guard_first(case: Case) -> Case:
    """A case asks for its cells before its `if`, but in `K[i-1, c - w[i]] if i > 0` the `if` must protect `w[i]`."""
    reads = {node for cell in case.cells for node in n.walk(cell) if isinstance(node, n.Letter | n.Element)}
    # In `C[c - w[k]] if w[k] > 0`, it must also keep the cell from being the one that is computed.
    steps = (constant_difference(index, n.Index(k)) for cell in case.cells for k, index in enumerate(cell.indices))
    known = set() if any(steps) else reads
    tests = [
        test
        for test in conjuncts(case.guard)
        if {node for node in n.walk(test) if isinstance(node, n.Cell | n.Letter | n.Element)} <= known
    ]
    tests.sort(key=lambda test: n.contains(test, n.Letter, n.Element))
    if reads and tests:
        case = replace(case, value=n.Conditional(all_of(*tests), case.value, n.ZERO))
    return n.transform(case, _with_members_tested_first)


def _with_members_tested_first(node: n.Node) -> n.Node:
    """Without its `if`, `C[S | 1 << k] if not S >> k & 1` can be the cell that is computed."""
    if not isinstance(node, n.Clause):
        return node
    operations = (operation for cell in always_read(node.value) for operation in n.find(cell, n.Binary))
    tests = [test for test in conjuncts(node.guard) if not n.contains(test, n.Cell, n.Letter, n.Element)]
    is_needed = tests and any(operation.op in n.BIT_OPERATORS for operation in operations)
    return replace(node, value=n.Conditional(all_of(*tests), node.value, n.ZERO)) if is_needed else node


def _with_letters_present(guard: Expr, cases: list[Case], rank: int, inputs: InputAxes) -> Expr:
    """Where no case could apply, a rule's `if` may lack its letters. The rule then does not fit."""
    needs = []
    for read, facts in reads(guard, cell_facts(rank)):
        places = [place for place in positions_read(read, inputs) if not n.free_variables(place[1])]
        for need in conjuncts(all_of(*(within(index, n.ONE, n.Length(axis)) for axis, index in places))):
            lacking = (*facts, negation(need))
            applies = (can_hold((*lacking, case.guard, *map(in_table, always_read(case.value)))) for case in cases)
            if not implies(facts, need) and not any(applies):
                needs.append(need)
    return all_of(*needs, guard)


def _warn_of_mixed_choice(cases: list[Case], op: str, diagnostics: Diagnostics) -> None:
    if len(cases) > 1 and sum(not case.is_start for case in cases) == 1:
        return  # a bottleneck, as in the Fréchet distance: only the inner choice is among cells
    for inner in (aggregate for case in cases for aggregate in n.find(case.value, n.Aggregate)):
        if inner.op not in (op, "sum", "logsum") and len(set(n.find(inner, n.Cell))) > 1:
            cause = f"cells stand under both {op} and {inner.op}, so there is no alignment; 'solve' gives the steps"
            diagnostics.warn(inner.at, cause, f"use {op} for both, or give the {inner.op} a table of its own")


def build_tables(
    rules: list[ResolvedRule], score: Expr, inputs: InputAxes, diagnostics: Diagnostics
) -> tuple[tuple[Table, ...], str]:
    """The tables in file order, and the direction of the recurrence."""
    direction = _direction(rules, score)
    by_table: dict[str, list[Rule]] = {}
    count, recursive = 0, {rule.statement.table for rule in rules if n.contains(rule.clause, n.Cell)}
    for resolved in rules:
        rule = _rule(resolved, direction, inputs, recursive, diagnostics)
        by_table.setdefault(rule.table, []).append(rule)
        count += max(len(rule.cases), 1)
        if count > limits.CASES or len(by_table) > limits.TABLES:
            raise diagnostics.past_limit(rule.at, f"more than {limits.CASES} cases or {limits.TABLES} tables")
    tables = (
        Table(name, with_restarts(sorted(found, key=lambda rule: rule.fixed.count(None))), at=found[0].at)
        for name, found in by_table.items()
    )
    return tuple(tables), direction


def _reduction(value: Expr, direction: str, statement: Statement) -> Reduction:
    if isinstance(value, n.Aggregate) and value.op == "sum":
        clauses = (n.transform(clause, simplified_aggregate) for clause in value.clauses)
        cases = [Case(clause.value, clause.loops, clause.guard, at=clause.at) for clause in clauses]
        return Reduction("sum", tuple(cases), statement.text, at=statement.at)
    op = choice_of(value) or direction
    return Reduction(op, tuple(flatten(value, op)), statement.text, at=statement.at)


def _with_factor_outside(choice: n.Aggregate) -> Expr | None:
    """`max { -C[i, j] / 100 ... }` as `-min { C[i, j] ... } / 100`, which the tables' own choice can serve."""
    values = [clause.value for clause in choice.clauses if clause.value != n.ZERO]
    cells = [n.find(value, n.Cell) for value in values]
    if choice.op not in ("max", "min") or not values or any(len(cell) != 1 for cell in cells):
        return None
    shapes = {substituted(value, {cell: n.Reduced(0)}) for value, (cell,) in zip(values, cells, strict=True)}
    core, sign = next(iter(shapes)), 1
    while True:
        match core:
            case n.Unary("-", operand):
                core, sign = operand, -sign
            case n.Binary("*" | "/", rest, n.Number(size)) | n.Binary("*", n.Number(size), rest) if size:
                core, sign = rest, sign if size > 0 else -sign
            case _:
                break
    if len(shapes) > 1 or core != n.Reduced(0) or core in shapes:
        return None
    op = choice.op if sign > 0 else {"max": "min", "min": "max"}[choice.op]
    clauses = (replace(k, value=n.find(k.value, n.Cell)[0]) if k.value != n.ZERO else k for k in choice.clauses)
    return substituted(shapes.pop(), {n.Reduced(0): replace(choice, op=op, clauses=tuple(clauses))})


def with_termination(
    recurrence: Recurrence,
    direction: str,
    termination: tuple[Statement, Expr],
    traceback: tuple[TracebackStatement | None, Expr | None],
    diagnostics: Diagnostics,
) -> Recurrence:
    """Split the termination into reductions over cells and the arithmetic around them."""
    reductions: list[Reduction] = []

    def reduced(value: Expr, statement: Statement) -> n.Reduced:
        new = _reduction(value, direction, statement)
        known = [(reduction.op, reduction.cases) for reduction in reductions]
        if (new.op, new.cases) not in known:
            reductions.append(new)
            known.append((new.op, new.cases))
        return n.Reduced(known.index((new.op, new.cases)), at=value.at)

    def outer(node: n.Node) -> n.Node:
        if isinstance(node, n.Aggregate) and (factored := _with_factor_outside(node)):
            return outer(factored)
        if isinstance(node, n.Cell | n.Aggregate) and n.contains(node, n.Cell):
            return reduced(node, statement)
        return simplified_aggregate(n.map_children(node, outer))

    statement, score = termination
    whole = _reduction(score, direction, statement)
    is_one_choice = whole.op != "sum" and all(case.weight is not None for case in whole.cases)
    score_of_reductions = reduced(score, statement) if is_one_choice else outer(score)
    assert isinstance(score_of_reductions, Expr)
    if not n.contains(score, n.Cell):
        diagnostics.warn(statement.at, "the termination reads no cell")
    end = 0 if len(reductions) == 1 and reductions[0].has_winner else None
    traceback_statement, start = traceback
    if traceback_statement and start is not None:
        end = reduced(start, traceback_statement).number
        if not reductions[end].has_winner or not n.contains(start, n.Cell):
            diagnostics.error(start.at, "the traceback starts from a cell, or from a max or min of cells")
    return replace(
        recurrence,
        reductions=tuple(reductions),
        termination=replace(score_of_reductions, at=statement.at),
        termination_text=statement.text,
        traceback=end,
        to_origin=bool(traceback_statement and traceback_statement.to_origin),
    )
