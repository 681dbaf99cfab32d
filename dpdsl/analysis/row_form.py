"""Vector forms for kernels that go row by row: one pair in each lane, or one row cut into stripes."""

from __future__ import annotations

from functools import cached_property

from dpdsl.analysis.structure import fixed_offsets_obstacle, obstacle
from dpdsl.analysis.terms import BOTH, AtLeast, Profile, Term
from dpdsl.analysis.vector_form import Body, Here, Impossible, Read, VectorForm, best_of, can_track
from dpdsl.language import nodes as n
from dpdsl.language.algebra import at_least
from dpdsl.language.facts import Facts, cell_facts
from dpdsl.language.model import Recurrence
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import simplified

# A stream needs a variable for each column that it is read back.
_FURTHEST_COLUMN = 16


def rows_obstacle(recurrence: Recurrence) -> str | None:
    if found := fixed_offsets_obstacle(recurrence):
        return found
    for case in recurrence.cases:
        if case.offset and case.offset[1] > _FURTHEST_COLUMN:
            return obstacle(case, f"this case steps back more than {_FURTHEST_COLUMN} columns")
    for reduction in recurrence.reductions:
        for case in reduction.cases:
            is_constant_case = not n.contains(case, n.Cell) and reduction.op == (
                "max" if recurrence.sign > 0 else "min"
            )
            if not is_constant_case and not can_track(case, reduction, recurrence.sign):
                return obstacle(case, "this case of the termination is not the best of single cells")
    return None


class RowForm(VectorForm):
    keeps_lines = False

    @cached_property
    def windows(self) -> list[list[Read]]:
        """For each stream and each row that it is read in: the reads from the current column to the furthest back."""
        furthest: dict[tuple[int, int], int] = {}
        for read in self.reads:
            key = read.stream, read.offset[0]
            furthest[key] = max(furthest.get(key, 0), read.offset[1])
        return [[Read(stream, (up, back)) for back in range(last + 1)] for (stream, up), last in furthest.items()]

    @cached_property
    def heights(self) -> list[int]:
        """For each stream, how many rows back it is read."""
        return [
            max((read.offset[0] for read in self.reads if read.stream == stream), default=0)
            for stream in range(len(self.streams))
        ]

    @property
    def has_cell_terms(self) -> bool:
        return any(term.axes == BOTH for term in self.terms)

    @cached_property
    def carried(self) -> list[list[Read]]:
        """The windows within the current row, whose values pass from lane to lane."""
        return [window for window in self.windows if window[0].offset[0] == 0]

    def carried_on(self, body: Body, stream: int, source: Read, constants_only: bool = False) -> Expr:
        """A stream's value through one read alone, which stands as the stream's own read at no offset."""
        known: dict[Expr, Expr] = {read: Impossible() for read in self.reads}
        known[source] = Read(stream, (0, 0))
        for table, value in zip(self.recurrence.tables, body.tables, strict=True):
            known[Here(table.name)] = _along_row(value, known, constants_only)
        return _along_row(self.stream_values[stream], known, constants_only)

    def peaks(self, body: Body) -> list[str]:
        """In a floored form, the tables that could reach the lanes' ceiling without the termination seeing it."""
        cases = self.recurrence.cases
        rising = {id(cases[number]) for number in self.gaining or ()}
        rising |= {id(case) for case in cases if self.floored and case.is_start and case.value != n.ZERO}
        tables = dict.fromkeys(rule.table for rule in self.recurrence.rules if rising & set(map(id, rule.cases)))
        inside = (self.inside(0), self.inside(1))
        ends = (end.form for end in self.ends if body is self.inner and end.form.weight == n.ZERO)
        seen = {end.table for end in ends if simplified(end.guard, inside) == n.TRUE}
        return [table for table in tables if table not in seen]


class AcrossForm(RowForm):
    """One pair in each lane. A cell at the edge may lie beyond a shorter pair's table."""

    has_pair_per_lane = True

    def _facts(self) -> tuple[Facts, Facts]:
        return tuple(at_least(n.Index(axis), n.ZERO) for axis in range(2)), (self.inside(0), self.inside(1))

    @cached_property
    def index_tests(self) -> list[AtLeast]:
        return [node for node in self.nodes(self.inner, self.edge) if isinstance(node, AtLeast)]

    @cached_property
    def columns_depend_on_query_alone(self) -> bool:
        parts = [part for term in self.terms if term.axes == (1,) for part in n.walk(term.value)]
        extents = [extent for part in parts if isinstance(part, n.Element) for extent in self._lows(part)]
        return not any(isinstance(part, n.Letter | n.Length) and part.axis == 0 for part in (*parts, *extents))

    def _lows(self, element: n.Element) -> list[n.Node]:
        return [part for extent in self.recurrence.param(element.array).extents for part in n.walk(extent.low)]


class StripedForm(RowForm):
    """Each lane has a stripe of neighbouring columns. The last stripes may pass the table's right edge."""

    def _facts(self) -> tuple[Facts, Facts]:
        edge = cell_facts(2)[0], at_least(n.Index(1), n.ZERO)
        return edge, (self.inside(0), at_least(n.Index(1), n.Number(self.margins[2])))

    def corrections(self, body: Body) -> tuple[Body, list[Expr]]:
        """The body and the streams for only the paths that run along the row, to take the best of afterwards."""
        known: dict[Expr, Expr] = {}
        tables = []
        for table, value in zip(self.recurrence.tables, body.tables, strict=True):
            tables.append(_along_row(value, known))
            known[Here(table.name)] = Impossible() if tables[-1] == Impossible() else Here(table.name)
        is_settled = self.recurrence.has_gapless_ends
        ends = (Impossible() if is_settled else _along_row(end or Impossible(), known) for end in body.ends)
        streams = [_along_row(value, known) for value in self.stream_values]
        return Body(tuple(tables), tuple(None if end == Impossible() else end for end in ends)), streams

    @cached_property
    def can_defer(self) -> bool:
        """Whether an inner row's corrections are known from one scan, and can wait until the next row reads it."""
        if [len(window) for window in self.carried] != [2]:
            return False
        stream, (body, values) = self.carried[0][0].stream, self.corrections(self.inner)
        parts = [part for value in (*body.tables, *values) for part in self.parts(value)]
        is_uniform = not any(isinstance(part, n.Conditional) or not _is_uniform(part) for part in parts)
        reaches_back = any(len(window) > 2 for window in self.windows)
        met = {window[0].stream for window in self.windows if window[0].offset[0] == 1}
        are_met = all(k in met or value == Impossible() or not self.heights[k] for k, value in enumerate(values))
        # The next row has the same column terms, and so can offer the corrected cells to the termination.
        ends = [part for end in body.ends if end for part in self.parts(end)]
        has_row_terms = any(isinstance(part, Profile) or (isinstance(part, Term) and 0 in part.axes) for part in ends)
        return is_uniform and are_met and not (has_row_terms or reaches_back) and self.decay(stream) is not None

    @property
    def decays(self) -> bool:
        return any(self.decay(window[0].stream) for window in self.carried)

    def decay(self, stream: int) -> Expr | None:
        """A weight, the same in every inner cell, that a carried stream can always add to get to the next column."""
        value = self.carried_on(self.inner, stream, Read(stream, (0, 1)), constants_only=True)
        adds_in_cell = any(case.offset == (0, 0) and case.weight != n.ZERO for case in self.recurrence.cases)
        return None if value == Impossible() or adds_in_cell else value


class FloatStripedForm(StripedForm):
    def decay(self, stream: int) -> None:
        """A multiple of a float rounds otherwise than adding it so many times, so no scan may skip columns."""


class AdaptiveForm(RowForm):
    """A vector holds neighbouring columns of one row."""

    def is_closed(self, body: Body) -> bool:
        """Whether each carried stream follows only from itself in the column before, so that one scan settles it."""
        return all(
            read == Read(window[0].stream, (0, 1)) or self.carried_on(body, window[0].stream, read) == Impossible()
            for window in self.carried
            for other in self.carried
            for read in other[1:]
        )

    @cached_property
    def later_starts(self) -> tuple[list[Term], ...]:
        """The levels at which a path can start below the top margin: in any column, and right of the left margin."""
        below = (*cell_facts(2), at_least(n.Index(0), n.Number(self.margins[0])))
        found = []
        for facts in (below, (*below, at_least(n.Index(1), n.Number(self.margins[2])))):
            parts = (
                part for table in self.recurrence.tables for part in self.parts(self._table_value(table.rules, facts))
            )
            found.append(list(dict.fromkeys(part for part in parts if isinstance(part, Term) and part.kind == "level")))
        return tuple(found)


def _along_row(value: Expr, known: dict[Expr, Expr], constants_only: bool = False) -> Expr:
    """`value` without its starts and its reads of earlier rows."""
    match value:
        case Here() | Read() if value in known:
            return known[value]
        case Read(_, (0, _)):
            return value
        case n.Call(_, arguments):
            return best_of([_along_row(argument, known, constants_only) for argument in arguments])
        case n.Binary(_, source, weight) if not constants_only or _is_uniform(weight):
            source = _along_row(source, known, constants_only)
            return source if source == Impossible() else n.Binary("+", source, weight)
        case n.Conditional(mask) if not constants_only:
            then, otherwise = _along_row(value.then, known), _along_row(value.otherwise, known)
            return then if then == otherwise else n.Conditional(mask, then, otherwise)
    return Impossible()


def _is_uniform(weight: n.Node) -> bool:
    return not any(isinstance(part, Profile) or (isinstance(part, Term) and part.axes) for part in n.walk(weight))
