"""Bounded differences as *gains*, whose cell can be computed for a whole word of rows at once.

A cell's gain down, or across, is how much it beats a gap from the cell above, or to its left. With `w` the amount by
which a pair beats two gaps, and `top = max(w, down, across)`, the next gains are `top - across` down and `top - down`
across. A gain is kept in *planes*: plane t says that it has reached its t-th value above 0. Down a column, a plane of
`across` is then either made in a cell or passed on by it, which is what the carry of an addition does.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from dpdsl.analysis.differences import Differences, differences_of, ends_on_last_lines
from dpdsl.analysis.logic import Product, minimised
from dpdsl.analysis.parts import DIAGONAL, LEFT, UP, Reader, Unfit
from dpdsl.analysis.program import Program
from dpdsl.analysis.regions import cell_form
from dpdsl.analysis.structure import obstacle
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, conjuncts, difference
from dpdsl.language.facts import cell_facts
from dpdsl.language.model import Case, Recurrence
from dpdsl.language.prover import implies
from dpdsl.support.memo import derived, remembered

_MOST_VALUES = 4
Cover = tuple[Product, ...]


class Cell(NamedTuple):
    """All that the logic depends on. `values` are the gains above 0 that occur."""

    different: int
    same: int
    values: tuple[int, ...]
    swap_top: int | None = None  # a swap is as good as equal letters if the cell up and to the left had this `top`


class Logic(NamedTuple):
    """The inputs are `same`, the planes of `down`, and those of `across` from the highest."""

    made: tuple[Cover, ...]  # for each plane of `across`, from the highest, in terms of the higher ones
    passed: tuple[Cover | None, ...]  # likewise, where the plane's own input is set; None if that makes no difference
    down: tuple[Cover, ...]
    allows_swap: Cover | None


@dataclass(frozen=True)
class Gains:
    cell: Cell
    differences: Differences  # without the swap, so its case numbers serve only where there is none
    gaps: tuple[int, int]  # their weights, down and across, signed so that more is better
    first_column: int  # the gain down it
    first_end: int | None  # the first row in which the last column can end a path; None if only the last cell does


class EdgeGains(NamedTuple):
    """Of a table, whatever its termination is."""

    cell: Cell
    differences: Differences
    gaps: tuple[int, int]
    edges: tuple[int, int]  # the gains down the first column and along the first row


def _is_swap(case: Case) -> bool:
    def crossing(test: n.Expr) -> frozenset[tuple[int, object]] | None:
        if not isinstance(test, n.Compare) or test.op != "==":
            return None
        letters = [side for side in (test.left, test.right) if isinstance(side, n.Letter)]
        return frozenset((each.axis, tuple(difference(n.Index(each.axis), each.index).items())) for each in letters)

    back = ((n.ONE, 1),)
    crossed = {frozenset({(0, ()), (1, back)}), frozenset({(0, back), (1, ())})}
    return case.offset == (2, 2) and set(map(crossing, conjuncts(case.guard))) == crossed


def _without_swap(recurrence: Recurrence) -> tuple[Recurrence, Case | None]:
    swaps = [(rule, case) for rule in recurrence.rules for case in rule.cases if _is_swap(case)]
    if len(swaps) != 1 or len(recurrence.tables) != 1 or swaps[0][0].fits != n.TRUE:
        return recurrence, None
    swap, table = swaps[0][1], recurrence.tables[0]
    rules = (replace(rule, cases=tuple(case for case in rule.cases if case is not swap)) for rule in table.rules)
    return replace(recurrence, tables=(replace(table, rules=tuple(rules)),)), swap


def _first_end(recurrence: Recurrence) -> int | None:
    reduction = recurrence.reductions[0]
    form = cell_form(reduction.cases[0]) if len(recurrence.reductions) == len(reduction.cases) == 1 else None
    if form and form.weight == n.ZERO and (not form.order or reduction.op == ("max", "min")[recurrence.sign < 0]):
        row, last_column = n.Index(0), n.Compare("==", n.Index(1), n.Length(1))
        places = {None: n.Compare("==", row, n.Length(0)), 0: n.TRUE, 1: n.Compare(">", row, n.ZERO)}
        for first, rows in places.items():
            wanted, inside = all_of(rows, last_column), cell_facts(2)
            is_same = implies((*inside, wanted), form.guard) and implies((*inside, form.guard), wanted)
            if is_same and (first is None or form.order == (row,)):
                return first
    raise Unfit(reduction, "the path must end in the last cell, or in the first best cell of the last column")


def _cell(found: Differences) -> EdgeGains:
    down, across = (found.best_weight(offset, 0) or 0 for offset in (UP, LEFT))
    pairs = (found.best_weight(DIAGONAL, same) for same in (0, 1))
    different, same = (0 if weight is None else max(weight - down - across, 0) for weight in pairs)
    edges = found.edges[0].slope - down, found.edges[1].slope - across
    if not 0 <= min(edges) <= max(edges) <= same or different >= same:
        raise Unfit(found.rule, "equal letters must be the best step, and a run of gaps the worst start")
    values = sorted({each - down for each in found.down} | {each - across for each in found.across})
    if len(values) > _MOST_VALUES or values[-1] != same:
        raise Unfit(
            found.rule, f"neighbouring cells differ by {len(values)} values, and words pay up to {_MOST_VALUES}"
        )
    return EdgeGains(Cell(different, same, tuple(values[1:])), found, (down, across), edges)


def _gains(program: Program) -> Gains | str:
    recurrence, swap = derived(program.recurrence, _without_swap)
    found = differences_of(Program(recurrence, program.values, program.scale) if swap else program)
    if isinstance(found, str):
        return found
    cell, _, (down, across), (first_column, first_row) = _cell(found)
    if first_row:
        raise Unfit(found.rule, "the first row must be a run of gaps")
    (different, same, _, _), values, first_end = cell, (0, *cell.values), _first_end(recurrence)
    if swap:
        # A swap gains this much more than the cell up and to the left did.
        gain = recurrence.sign * Reader(program).value(swap.weight or n.ZERO, swap) - 2 * (down + across)
        tops = {max(value, different) for value in values}
        if swap.weight is None or any(different < gain - top != same for top in tops) or first_column:
            raise Unfit(swap, "a swap must be either no better than a mismatch, or as good as a match")
        cell = cell._replace(swap_top=gain - same)
    return Gains(cell, found, (down, across), first_column, first_end)


def gains_of(program: Program) -> Gains | str:
    """For a program that compares letters. A string is the obstacle."""

    def compute() -> Gains | str:
        if len(program.recurrence.tables) > 1:
            return obstacle(program.recurrence.tables[1], "differences are bounded for one table only")
        try:
            return _gains(program)
        except Unfit as reason:
            return str(reason)

    return remembered(program, Gains, compute)


def edge_gains_of(program: Program) -> EdgeGains | str:
    """For a program that compares letters, and whose termination is any function of the last row and column."""

    def compute() -> EdgeGains | str:
        recurrence = program.recurrence
        if not ends_on_last_lines(recurrence):
            return obstacle(recurrence.termination, "the termination reads cells off the last row and column")
        # Fractions in the termination alone leave the table whole.
        found = differences_of(Program(derived(recurrence, _without_ends), program.values, program.scale))
        try:
            return found if isinstance(found, str) else _cell(found)
        except Unfit as reason:
            return str(reason)

    return remembered(program, EdgeGains, compute)


def _without_ends(recurrence: Recurrence) -> Recurrence:
    return replace(recurrence, reductions=(), termination=n.ZERO, traceback=None)


@cache
def logic_of(cell: Cell) -> Logic:
    planes = len(cell.values)
    states = []
    for same, down, across in itertools.product((0, 1), *[(0, *cell.values)] * 2):
        bits = [same, *(down >= value for value in cell.values), *(across >= value for value in reversed(cell.values))]
        states.append((bits, down, across, max((cell.different, cell.same)[same], down, across)))

    def cover(inputs: int, rows: list[tuple[list[int], bool]]) -> Cover | None:
        tables = [0, 0]
        for bits, holds in rows:
            tables[holds] |= 1 << sum(bit << place for place, bit in enumerate(bits[:inputs]))
        return None if tables[0] & tables[1] else minimised(inputs, tables[1], tables[0])

    def whole(rows: list[tuple[list[int], bool]]) -> Cover:
        return cover(1 + 2 * planes, rows) or ()

    made, passed = [], []
    for own, value in enumerate(reversed(cell.values), 1 + planes):
        rows = [(bits, top - down >= value) for bits, down, _, top in states]
        alone = cover(own, rows)
        made.append(alone if alone is not None else cover(own, [row for row in rows if not row[0][own]]) or ())
        passed.append(None if alone is not None else cover(own, [row for row in rows if row[0][own]]))
    downs = [whole([(bits, top - across >= value) for bits, _, across, top in states]) for value in cell.values]
    swaps = None if cell.swap_top is None else whole([(bits, top == cell.swap_top) for bits, _, _, top in states])
    return Logic(tuple(made), tuple(passed), tuple(downs), swaps)
