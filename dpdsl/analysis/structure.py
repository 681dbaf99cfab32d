"""What a recurrence's shape allows. Each function returns the obstacle, with its line, or None."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

from dpdsl.language import nodes as n
from dpdsl.language.algebra import always_read, substituted
from dpdsl.language.facts import Facts, in_table, loop_facts, reaching_facts
from dpdsl.language.model import Case, Recurrence, Reduction, Rule, offset_of
from dpdsl.language.notation import Notation
from dpdsl.language.prover import can_hold, implies
from dpdsl.language.traps import dropping_out


def obstacle(node: n.Node, reason: str) -> str:
    return f"line {node.at.line}: {reason}"


def shape_obstacle(recurrence: Recurrence) -> str | None:
    if recurrence.nests:
        return obstacle(recurrence.tables[0], "its tables are not filled from the origin along the sequences")
    return None


def traceback_obstacle(recurrence: Recurrence) -> str | None:
    if found := shape_obstacle(recurrence):
        return found
    for case in recurrence.cases:
        if not case.is_start and case.source is None:
            inner = {each.op for each in n.find(case.value, n.Aggregate)} - {"sum", "logsum", _op_of(recurrence, case)}
            how = "puts cells under both max and min" if inner else "combines several cells"
            return obstacle(case, f"this case {how}, so no single path gives its value")
        if case.weight is None and (_restarts_inside(case.value) or _may_pass_over_source(case)):
            fix = "make the restart a case of its own, as in (X if CONDITION else 0) or max { X, 0 }"
            return obstacle(case, f"this case can drop its cell's value, and the path would not show that; {fix}")
    if dropping := next(dropping_out(recurrence), None):
        return obstacle(dropping, "this case applies even where its cell is impossible, so the path could break off")
    if tested := next(_only_tested(recurrence), None):
        cell = Notation(recurrence)(tested)
        return obstacle(tested, f"only a condition reads {cell}, so no path leads through it; write {cell} and ...")
    if recurrence.traceback is None:
        reason = "no single cell wins the termination; say where the path ends with 'traceback from'"
        return obstacle(recurrence.termination, reason)
    return None


def _restarts_inside(value: n.Expr) -> bool:
    """As `(L[i-1, j-1] + 1) * [a[i] == b[j]]` does, or `min { cap, max { 0, H[i-1, j-1] + s } }`."""
    parts = [part for part in n.walk(n.inlined(value)) if n.contains(part, n.Cell)]

    def can_be_zero(part: n.Node) -> bool:
        match part:
            case n.Binary("*", left, right):
                return any(isinstance(each, n.Iverson) and not n.contains(each, n.Cell) for each in (left, right))
            case n.Aggregate("max" | "min", clauses):
                return any(clause.value == n.ZERO for clause in clauses) and any(map(adds, n.walk(part)))
        return isinstance(part, n.Conditional) and n.ZERO in (part.then, part.otherwise)

    def adds(part: n.Node) -> bool:
        return isinstance(part, n.Binary) and part.op in "+-" and part in parts

    return any(map(adds, parts)) and any(map(can_be_zero, parts))


def _may_pass_over_source(case: Case) -> bool:
    """As `2 * (F[i-1, j] if a[i] == 'A' else 1)` does."""
    if n.contains(case.value, n.Aggregate) or case.source in always_read(case.value):
        return False
    return not (isinstance(case.value, n.Conditional) and implies((case.guard,), case.value.condition))


def _only_tested(recurrence: Recurrence) -> Iterator[n.Cell]:
    """The cells that a table reads of itself, if none of its values comes from a cell."""
    for table in recurrence.tables:
        if all(case.is_start for rule in table.rules for case in rule.cases):
            yield from (cell for cell in n.find(table, n.Cell) if cell.table == table.name)


def _op_of(recurrence: Recurrence, case: Case) -> str:
    return next(rule.op for rule in recurrence.rules if any(each is case for each in rule.cases))


def _chooses(rule: Rule) -> bool:
    return len(rule.cases) > 1 or any(case.loops for case in rule.cases)


def best_path_obstacle(recurrence: Recurrence) -> str | None:
    """A best-path problem adds weights along a path and keeps the best, in one direction throughout."""
    direction = "max" if recurrence.sign > 0 else "min"
    for rule in recurrence.rules:
        if rule.op != direction and _chooses(rule):
            return obstacle(rule, f"this rule takes a {rule.op} where others take a {direction}")
        if n.contains(rule.guard, n.Cell):
            return obstacle(rule, "this rule's 'if' reads a cell")
        for case in rule.cases:
            if case.weight is None:
                return obstacle(case, "this case is not one cell plus a weight")
            if n.contains(case.guard, n.Cell):
                return obstacle(case, "this case's 'if' reads a cell")
    return None


def pair_obstacle(recurrence: Recurrence) -> str | None:
    if recurrence.rank != 2:
        return obstacle(recurrence, f"this needs two sequences, and the recurrence has {recurrence.rank}")
    return lap_obstacle(recurrence)


def lap_obstacle(recurrence: Recurrence) -> str | None:
    if recurrence.wraps:
        return obstacle(recurrence, "its paths jump between the columns, and can pass along the second sequence again")
    return None


def fixed_offsets_obstacle(recurrence: Recurrence) -> str | None:
    """For what needs a best-path problem on two sequences whose cases each step back by a fixed amount."""
    if found := pair_obstacle(recurrence) or best_path_obstacle(recurrence):
        return found
    for case in recurrence.cases:
        if case.source and case.offset is None:
            return obstacle(case, f"{Notation(recurrence)(case.source)} is not at a fixed offset")
        if case.source and case.loops:
            return obstacle(case, "this case has a range")
    return None


def row_of(case: Case) -> n.Expr | None:
    """The first index that all cells of a termination's case share."""
    rows = {cell.indices[0] for cell in n.find(case, n.Cell)}
    return rows.pop() if len(rows) == 1 and not n.contains(case, n.Aggregate) else None


def row_by_row_obstacle(recurrence: Recurrence) -> str | None:
    """For what keeps only the last few rows, and so must evaluate the termination as it goes."""
    if recurrence.reach[0] is None:
        far = next(cell for rule in recurrence.rules for cell in n.find(rule, n.Cell) if offset_of(cell) is None)
        return obstacle(far, f"{Notation(recurrence)(far)} is not at a fixed offset")
    for reduction in recurrence.reductions:
        if reduction.op == "sum":
            return obstacle(reduction, "a sum of cells is added up in the order written, not row by row")
        for case in reduction.cases:
            if n.contains(case, n.Cell) and row_of(case) is None:
                return obstacle(case, "this case of the termination reads cells of several rows")
    return None


def is_best_end(reduction: Reduction, sign: int) -> bool:
    """Whether a reduction picks the best path's end, in the tables' direction."""
    is_choice = len(reduction.cases) > 1 or any(case.loops for case in reduction.cases)
    agrees = reduction.op == ("max" if sign > 0 else "min") or (reduction.op != "sum" and not is_choice)
    return agrees and all(case.weight is not None and not n.contains(case.guard, n.Cell) for case in reduction.cases)


def _is_among_cells(cases: tuple[n.Clause, ...]) -> bool:
    return sum(1 + bool(case.loops) for case in cases if n.contains(case.value, n.Cell)) > 1


def reduction_sign(recurrence: Recurrence) -> int:
    """1 if more of the first reduction is better, else -1. In a bottleneck only the inner choice is among cells."""
    first = recurrence.reductions[0] if recurrence.reductions else None
    if first is None or first.op == "sum":
        return recurrence.sign
    inner = (aggregate for case in recurrence.cases for aggregate in n.find(case.value, n.Aggregate))
    choices = [*((rule.op, rule.cases) for rule in recurrence.rules), *((each.op, each.clauses) for each in inner)]
    ops = {op for op, cases in choices if op in ("max", "min") and _is_among_cells(cases)}
    is_bottleneck = len(ops) == 1 and any(case.weight is None for case in recurrence.cases)
    return 1 if (ops.pop() if is_bottleneck and not _is_among_cells(first.cases) else first.op) == "max" else -1


def linear_obstacle(recurrence: Recurrence) -> str | None:
    return fixed_offsets_obstacle(recurrence) or row_by_row_obstacle(recurrence)


def proof_obstacle(recurrence: Recurrence) -> str | None:
    """For bounds on what a path outside a band could score."""
    if found := pair_obstacle(recurrence) or best_path_obstacle(recurrence):
        return found
    for reduction in recurrence.reductions:
        if not is_best_end(reduction, recurrence.sign):
            return obstacle(reduction, "the termination does not pick the best path's end")
    return None


def xdrop_obstacle(recurrence: Recurrence) -> str | None:
    if found := proof_obstacle(recurrence):
        return found
    cases = (case for reduction in recurrence.reductions for case in reduction.cases if case.source)
    if len(recurrence.reductions) != 1 or None in map(row_of, cases):
        return obstacle(recurrence.termination, "the score and the path must come from one choice among single cells")
    return None


def _make_same_step(first: Case, second: Case, facts: Facts) -> bool:
    if first.is_start or second.is_start:
        is_alike = first.is_start == second.is_start and first.consumes == second.consumes
        return is_alike and first.is_gap_run == second.is_gap_run and can_hold((*facts, first.guard, second.guard))
    if not first.source or not second.source or first.source.table != second.source.table:
        return False
    if first.offset is not None and second.offset is not None and first.offset != second.offset:
        return False
    apart: dict[n.Expr, n.Expr] = {n.Variable(k.variable): n.Variable(f"{k.variable}#other") for k in second.loops}
    loops = (*loop_facts(first.loops), *(substituted(value, apart) for value in loop_facts(second.loops)))
    pairs = zip(first.source.indices, substituted(second.source, apart).indices, strict=True)
    same = (n.Compare("==", *pair) for pair in pairs)
    return can_hold((*facts, *loops, *same, in_table(first.source), first.guard, substituted(second.guard, apart)))


def parallel_cases(recurrence: Recurrence) -> list[tuple[Case, Case]]:
    """The pairs of cases that can step between the same two cells, or start in the same way."""
    return [
        (first, second)
        for table in recurrence.tables
        for rule in table.rules
        for first, second in combinations(rule.cases, 2)
        if _make_same_step(first, second, (*reaching_facts(table, rule), rule.fits))
    ]
