"""Where generated code keeps a cell, and which cells it keeps."""

from __future__ import annotations

from dataclasses import dataclass, field

from dpdsl.analysis.vector_form import line_of
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, always_read, at_least, combined, difference, expression_of
from dpdsl.language.facts import Facts, in_table, loop_facts
from dpdsl.language.nodes import Expr

LOW, HIGH, TOP, LEFT = (n.Variable(f"@{name}") for name in ("low", "high", "top", "left"))


@dataclass(frozen=True)
class Storage:
    """One array for each table. The default is the whole table, indexed as on paper."""

    rows_kept: int | str | None = None  # only the last so many rows, in rotation; a string names a constant
    in_band: bool = False  # only the cells with low <= j - i <= high
    by_diagonal: bool = False  # columns counted from the band's lower edge
    in_window: bool = False  # only the cells from row `top` and column `left` on
    numbers_tables: bool = field(default=True, kw_only=True)  # a place on a path starts with its table's number

    @property
    def variables(self) -> tuple[n.Variable, ...]:
        return (*((TOP, LEFT) if self.in_window else ()), *((LOW, HIGH) if self.in_band else ()))

    def indices(self, cell: n.Cell) -> tuple[Expr, ...]:
        row, *rest = cell.indices
        if self.by_diagonal:
            rest = [expression_of(difference(rest[0], n.Binary("+", row, LOW)))]
        if isinstance(self.rows_kept, str):
            row = n.Binary("%", row, n.Variable(f"@{self.rows_kept}"))
        elif self.rows_kept:
            row = n.Binary("%", row, n.Number(self.rows_kept)) if self.rows_kept > 1 else n.ZERO
        return (row, *rest)

    def element(self, cell: n.Cell) -> Expr:
        """The expression that reads a cell."""
        return n.Cell(cell.table, self.indices(cell))

    def holds(self, cell: n.Cell) -> Expr:
        window = [at_least(*pair) for pair in zip(cell.indices, (TOP, LEFT), strict=True)] if self.in_window else []
        return all_of(*window, in_table(cell), *self._band_holds(cell))

    def _band_holds(self, cell: n.Cell) -> Facts:
        if not self.in_band:
            return ()
        diagonal = expression_of(difference(cell.indices[1], cell.indices[0]))
        return n.Compare(">=", diagonal, LOW), n.Compare("<=", diagonal, HIGH)

    def ranges(self, case: n.Clause) -> tuple[tuple[n.Loop, ...], Facts]:
        """A case's loops, cut down to the band so that time follows its width, and what holds inside them."""
        loops, facts = case.loops, loop_facts(case.loops)
        for cell in always_read(case.value)[:1] if self.in_band and loops else ():
            last, form = loops[-1], difference(cell.indices[1], cell.indices[0])
            direction = form.pop(n.Variable(last.variable), 0)
            if abs(direction) == 1 and not any(last.variable in n.free_variables(atom) for atom in form):
                ends = (combined({}, combined({edge: 1}, form, -1), direction) for edge in (LOW, HIGH)[::direction])
                low, high = map(expression_of, ends)
                inside = n.Call("max", (last.low, low)), n.Call("min", (last.high or last.low, high))
                return (*loops[:-1], n.Loop(last.variable, *inside)), (*facts, *self._band_holds(cell))
        return loops, facts

    def facts(self, rank: int) -> Facts:
        """What holds at a cell that is being computed."""
        corner = (at_least(TOP, n.ZERO), at_least(LEFT, n.ZERO)) if self.in_window else ()
        return (*corner, self.holds(n.Cell("", tuple(map(n.Index, range(rank))))))


@dataclass(frozen=True)
class Recorded(Storage):
    """The cells that a vector kernel recorded while it refilled one tile."""

    in_band: bool = True
    planes: tuple[str, ...] = ()

    def element(self, cell: n.Cell) -> Expr:
        plane = n.Number(self.planes.index(cell.table))
        return n.Call("@recorded", (n.Variable("@record"), n.Variable("@tile"), plane, *cell.indices))


@dataclass(frozen=True)
class Ragged(Storage):
    """Each row keeps a run of columns of its own, and the runs lie end to end. `rows` says where."""

    def element(self, cell: n.Cell) -> Expr:
        return n.Cell(cell.table, (n.Call("@place", (n.Variable("@rows"), *cell.indices)),))

    def holds(self, cell: n.Cell) -> Expr:
        return (
            super().holds(cell)
            if self.in_band
            else all_of(in_table(cell), n.Call("@is_kept", (n.Variable("@rows"), *cell.indices)))
        )


@dataclass(frozen=True)
class OnLines(Storage):
    """Only the rows and columns that the termination reads: `lines[line, table, position]`."""

    lines: tuple[tuple[int, Expr], ...] = ()
    tables: tuple[str, ...] = ()

    def element(self, cell: n.Cell) -> Expr:
        line = line_of(cell)
        assert line
        return n.Cell(
            "@lines",
            (n.Number(self.lines.index(line)), n.Number(self.tables.index(cell.table)), cell.indices[1 - line[0]]),
        )
