"""A recurrence as operations on whole rows: what each case adds to which other row, and how that varies along it.

Any earlier row will do as a source, so this covers graphs, and states that read a whole row and feed the next.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum

from dpdsl.analysis.structure import best_path_obstacle, is_best_end, obstacle
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, at_least, conjuncts, constant_difference, negation, substituted
from dpdsl.language.facts import Facts, cell_facts, in_table, loop_facts, within
from dpdsl.language.model import Case, Recurrence, Table
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import can_hold, simplified

ROW, COLUMN, LAST = n.Index(0), n.Index(1), n.Length(1)
_INSIDE: Facts = (*cell_facts(2), at_least(COLUMN, n.ONE))


class Advance(IntEnum):
    """What a step surely does, which bounds how often one path can take it."""

    START = 0
    DIAGONAL = 1
    DOWN = 2
    RIGHT = 3
    UNKNOWN = 4
    END = 5


@dataclass(frozen=True, eq=False)
class Move:
    """A case that applies in a row if `row_test` holds, and there in the columns where `column_test` does."""

    loops: tuple[n.Loop, ...]
    row_test: Expr
    column_test: Expr
    source: n.Cell | None
    weight: Expr
    advance: Advance

    @property
    def rows_back(self) -> int | None:
        return constant_difference(ROW, self.source.indices[0]) if self.source else None

    @property
    def columns_back(self) -> int | None:
        """None if every column has the same source."""
        return constant_difference(COLUMN, self.source.indices[1]) if self.source else None

    @property
    def is_beside(self) -> bool:
        return self.rows_back == 0 and self.columns_back is not None

    @property
    def varies(self) -> bool:
        return self.column_test != n.TRUE or _has(self.weight, COLUMN)


@dataclass(frozen=True)
class WholeRows:
    """A table that is not in `inside` has only its first and last cell in each row.

    A move in `first`, `last` or `ends` gives one value; if it has `columns_back`, the best along its source's row.
    """

    inside: dict[str, list[Move]]
    first: dict[str, list[Move]]
    last: dict[str, list[Move]]
    ends: list[list[Move]]

    @property
    def moves(self) -> list[Move]:
        groups = (*self.inside.values(), *self.first.values(), *self.last.values(), *self.ends)
        return [move for group in groups for move in group]


class _Unfit(Exception):
    pass


def _has(node: n.Node, part: Expr) -> bool:
    return part in n.walk(node)


def _advance(case: Case) -> Advance:
    if not case.source:
        return Advance.START
    rows, columns = (constant_difference(n.Index(axis), index) for axis, index in enumerate(case.source.indices))
    if rows != 0:  # where that is not fixed, the run checks that the row is an earlier one
        return Advance.DIAGONAL if columns else Advance.DOWN
    return Advance.RIGHT if columns else Advance.UNKNOWN


def _move(case: Case, advance: Advance, facts: Facts) -> Iterator[Move]:
    """Nothing if the case never applies. Its guard is its whole condition."""
    test = simplified(case.guard, (*facts, *loop_facts(case.loops)))
    if test != n.FALSE:
        by_row, by_column = (all_of(*(k for k in conjuncts(test) if _has(k, COLUMN) == side)) for side in (False, True))
        yield Move(case.loops, by_row, by_column, case.source, case.weight or n.ZERO, advance)


def _conditioned(case: Case, *tests: Expr) -> Case:
    def existing(part: n.Node) -> n.Node:
        return in_table(part.operand) if isinstance(part, n.Possible) and isinstance(part.operand, n.Cell) else part

    return replace(case, guard=all_of(*tests, n.transform(case.applies, existing)))


def _cases(table: Table) -> Iterator[Case]:
    for number, rule in enumerate(table.rules):
        is_left = (negation(earlier.fits) for earlier in table.rules[:number])
        is_reached = all_of(*is_left, rule.fits)
        yield from (_conditioned(case, is_reached) for case in rule.cases)


def _without_loop(case: Case, variable: Expr, value: Expr) -> Case | None:
    """The case for one value of one of its loops' variables."""
    loop = next((loop for loop in case.loops if n.Variable(loop.variable) == variable), None)
    if loop is None:
        return None
    others = tuple(each for each in case.loops if each is not loop)
    guard = all_of(within(value, loop.low, loop.high or loop.low), case.guard)
    return substituted(replace(case, loops=others, guard=guard), {variable: value})


def _single_moves(case: Case, advance: Advance, wide: set[str]) -> Iterator[Move]:
    """For a case that no longer has the current column in it. A range over its source's row goes in lanes."""
    column = case.source.indices[1] if case.source else n.ZERO
    if case.source and case.source.table not in wide and column not in (n.ZERO, LAST):
        yield from _move(case, advance, _INSIDE) if not can_hold((*_INSIDE, case.guard)) else _refuse(case)
        return
    along, at_start = (_without_loop(case, column, value) for value in (COLUMN, n.ZERO))
    if (
        along
        and at_start
        and along.source
        and not any(_has(node, COLUMN) for node in (*along.loops, along.source.indices[0]))
    ):
        yield from _move(at_start, advance, _INSIDE)
        yield from _move(along, advance, _INSIDE)
    else:
        yield from _move(case, advance, _INSIDE)


def _refuse(case: Case) -> Iterator[Move]:
    raise _Unfit(obstacle(case, "this case reads neither a neighbouring column nor one cell for the whole row"))


def _inner_moves(case: Case, wide: set[str]) -> Iterator[Move]:
    for move in _move(case, _advance(case), _INSIDE):
        fits = not any(_has(loop, COLUMN) for loop in move.loops)
        if move.source and move.columns_back is None:
            column, is_whole_row = move.source.indices[1], move.source.table in wide and move.rows_back != 0
            is_ready = column == n.ZERO or (move.rows_back != 0 and (column == LAST or is_whole_row))
            fits &= is_ready and not _has(move.source, COLUMN)
        elif move.source:
            fits &= move.columns_back in (0, 1) and move.source.table in wide
            fits &= not _has(move.source.indices[0], COLUMN) and not (move.is_beside and move.loops)
        yield from [move] if fits else _refuse(case)


def _end_in_row(case: Case) -> Case:
    row = case.source.indices[0] if case.source else n.ZERO
    if found := _without_loop(case, row, ROW):
        return found
    moved = substituted(
        case, {case.source: replace(case.source, indices=(ROW, case.source.indices[1]))} if case.source else {}
    )
    return replace(moved, guard=all_of(n.Compare("==", ROW, row), case.guard))


def _form(recurrence: Recurrence) -> WholeRows:
    cases = {table.name: list(_cases(table)) for table in recurrence.tables}
    between = (*_INSIDE, n.Compare("<", COLUMN, LAST))
    wide = {name for name, own in cases.items() if any(can_hold((*between, case.guard)) for case in own)}

    def at(column: Expr, name: str) -> list[Move]:
        placed = ((substituted(case, {COLUMN: column}), _advance(case)) for case in cases[name])
        return [move for case, advance in placed for move in _single_moves(case, advance, wide)]

    ends = [[_end_in_row(_conditioned(case)) for case in reduction.cases] for reduction in recurrence.reductions]
    return WholeRows(
        {name: [move for case in cases[name] for move in _inner_moves(case, wide)] for name in cases if name in wide},
        {name: at(n.ZERO, name) for name in cases},
        {name: at(LAST, name) for name in cases if name not in wide},
        [[move for case in own for move in _single_moves(case, Advance.END, wide)] for own in ends],
    )


def whole_rows(recurrence: Recurrence) -> WholeRows | str:
    """The form, or the obstacle. Helpers must have been expanded."""
    if recurrence.rank != 2 or recurrence.nests:
        return obstacle(recurrence, "this needs tables that span two sequences")
    if found := best_path_obstacle(recurrence):
        return found
    if not recurrence.reductions or not all(is_best_end(each, recurrence.sign) for each in recurrence.reductions):
        return obstacle(recurrence.termination, "the termination does not pick the best path's end")
    for case in recurrence.cases if recurrence.needs_run_checks and not recurrence.wraps else ():
        if case.source and (column := case.source.indices[1]) != n.ZERO and constant_difference(COLUMN, column) is None:
            return obstacle(case, "only the run can tell whether this case reads a column to the right")
    try:
        form = _form(recurrence)
    except _Unfit as unfit:
        return str(unfit)
    return form if form.inside else obstacle(recurrence, "no table fills its rows")
