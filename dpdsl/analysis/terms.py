"""Splitting weights and guards into what can be computed beforehand and what needs vector operations.

A part that depends on one axis, or on none, is a term: scalar code computes it once for each row or column.
Vector code always maximises, so the weights of a distance are negated here.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from dpdsl.analysis.intervals import Box, Intervals, Span, span
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, any_of, combined, difference, expression_of, linear, mirrored, negation, plus
from dpdsl.language.model import Recurrence
from dpdsl.language.nodes import Expr, node_class
from dpdsl.language.prover import is_whole

ROW, COLUMN, BOTH = (0,), (1,), (0, 1)
ARRAYS = {"number": "terms", "letter": "terms", "mask": "terms", "level": "levels", "code": "codes", "limit": "limits"}


@node_class
class Term(Expr):
    """`kind` is "number", "letter", "mask", "level" (a whole score), "code" (a matrix index) or "limit" (an index)."""

    value: Expr
    kind: str
    axes: tuple[int, ...]
    sign: int = 1


@node_class
class Profile(Expr):
    """An entry of a matrix or an array, for the row's letter and something of the column."""

    matrix: str
    row: Term
    column: Term
    is_transposed: bool
    sign: int

    def row_codes(self, matrix: str) -> str:
        """In generated code, how many codes a row can have."""
        return f"{matrix}.shape[{int(self.is_transposed)}]"


@node_class
class AtLeast(Expr):
    """Whether the index on `axis` has reached a limit that differs from lane to lane."""

    axis: int
    limit: Term


def axes_of(value: n.Node) -> tuple[int, ...]:
    return tuple(sorted({index.axis for index in n.find(value, n.Index)}))


def _code(index: Expr, extent: n.Loop) -> Term:
    """An array's index from 0, kept inside the array where the case does not apply."""
    place, last = (expression_of(difference(value, extent.low)) for value in (index, extent.high or extent.low))
    return Term(n.Call("max", (n.Call("min", (place, last)), n.ZERO)), "code", axes_of(index))


def _letter_axis(read: n.Element, recurrence: Recurrence) -> int | None:
    """For an entry such as `p[i, index(b[j], "ACGT")]`, an axis that selects among few, if each index has one axis."""
    if sorted(map(axes_of, read.indices)) != [ROW, COLUMN]:
        return None
    param, few = recurrence.param(read.array), []
    for place, index in enumerate(read.indices):
        (axis,) = axes_of(index)
        if n.Index(axis) not in linear(index) and not (param.is_input and (place == 0 or axis == param.axis)):
            few.append(axis)
    return min(few, default=None)


def profile_axis(recurrence: Recurrence) -> int | None:
    """The axis that a position-specific matrix runs along. Vector code is quick if that is the columns."""
    reads = (read for rule in recurrence.rules for read in n.find(rule, n.Element))
    axes = {1 - axis for read in reads if (axis := _letter_axis(read, recurrence)) is not None}
    return max(axes, default=None) if recurrence.rank == 2 and not recurrence.wraps else None


class Lowering:
    """With `per_lane_lengths`, each lane is a pair of its own, so a test of an index has a limit for each lane."""

    def __init__(self, recurrence: Recurrence, per_lane_lengths: bool) -> None:
        self.recurrence, self.per_lane_lengths = recurrence, per_lane_lengths
        self.lowered: list[Expr] = []

    def _is_letter(self, value: Expr) -> bool:
        if isinstance(value, n.Conditional):
            return self._is_letter(value.then)
        return isinstance(value, n.Symbol) or (
            isinstance(value, n.Letter) and not self.recurrence.sequences[value.axis].is_real
        )

    def number(self, value: Expr, sign: int = 1) -> Expr:
        axes = axes_of(value)
        match value:
            case _ if axes != BOTH:
                pass
            case n.Binary("+" | "-", left, right):
                return replace(value, left=self.number(left, sign), right=self.number(right, sign))
            case n.Binary("*", left, right):
                return replace(value, left=self.number(left, sign), right=self.number(right))
            case n.Binary("**", left, n.Number(2)):
                return self.number(n.Binary("*", left, left), sign)
            case n.Unary("-", operand):
                return self.number(operand, -sign)
            case n.Call("abs", (operand,)):
                size = n.Call("abs", (self.number(operand),))
                return size if sign > 0 else n.Binary("-", self.number(n.ZERO), size)
            case n.Call("max" | "min" as function, arguments):
                chosen = function if sign > 0 else {"max": "min", "min": "max"}[function]
                return n.Call(chosen, tuple(self.number(argument, sign) for argument in arguments))
            case n.Conditional(condition, then, otherwise):
                return n.Conditional(self.mask(condition), self.number(then, sign), self.number(otherwise, sign))
            case n.Iverson(condition):
                return self.number(n.Conditional(condition, n.ONE, n.ZERO), sign)
            case n.Lookup(matrix, row, column) if {axes_of(row), axes_of(column)} == {ROW, COLUMN}:
                row, column, is_transposed = (row, column, False) if axes_of(row) == ROW else (column, row, True)
                return Profile(matrix, Term(row, "code", ROW), Term(column, "code", COLUMN), is_transposed, sign)
            case n.Element(array, indices) if _letter_axis(value, self.recurrence) == 0:
                codes = list(map(_code, indices, self.recurrence.param(array).extents))
                is_transposed = codes[0].axes == COLUMN
                return Profile(array, codes[is_transposed], codes[not is_transposed], is_transposed, sign)
        return Term(value, "letter" if self._is_letter(value) else "number", axes, 1 if value == n.ZERO else sign)

    def _index_test(self, test: n.Compare) -> Expr | None:
        form = difference(test.left, test.right)
        indexed = [atom for atom in form if n.contains(atom, n.Index)]
        if len(indexed) != 1 or not isinstance(index := indexed[0], n.Index) or abs(form[index]) != 1:
            return None
        limit = expression_of(combined({}, combined(form, {index: form[index]}, -1), -form[index]))
        if not is_whole(limit) or not all(isinstance(atom, n.Index | n.Length | n.Number) for atom in form):
            return None
        reached, passed = (AtLeast(index.axis, Term(value, "limit", ())) for value in (limit, plus(limit, 1)))
        tests = {">=": reached, ">": passed, "<": negation(reached), "<=": negation(passed)}
        tests |= {"==": all_of(reached, negation(passed)), "!=": any_of(negation(reached), passed)}
        return tests[test.op if form[index] > 0 else mirrored(test.op)]

    def mask(self, condition: Expr) -> Expr:
        axes = axes_of(condition)
        if self.per_lane_lengths and isinstance(condition, n.Compare) and (test := self._index_test(condition)):
            return test
        splits = axes == BOTH or (self.per_lane_lengths and axes and not n.contains(condition, n.Letter, n.Element))
        match condition:
            case n.Logic(op, operands) if splits:
                return n.Logic(op, tuple(map(self.mask, operands)))
            case n.Unary("not", operand) if splits:
                return n.Unary("not", self.mask(operand))
            case n.Compare(op, left, right) if axes == BOTH:
                return n.Compare(op, self.number(left), self.number(right))
        return Term(condition, "mask", axes)

    def weight(self, value: Expr) -> Expr:
        """A case's weight, noted for the range analysis."""
        self.lowered.append(self.number(value, self.recurrence.sign))
        return self.lowered[-1]

    def level(self, value: Expr) -> Expr:
        """A starting case's value. Lanes hold scores relative to a base, which a level is shifted by."""
        if axes_of(value) != BOTH:
            return Term(value, "level", axes_of(value), 1 if value == n.ZERO else self.recurrence.sign)
        return n.Binary("+", self.level(n.ZERO), self.weight(value))


def term_span(term: Term, seen: Mapping[Expr, Span]) -> Span:
    """Where its case does not apply, a term that leaves this span is replaced by 0."""
    known = span(term.value.value) if isinstance(term.value, n.Number) else seen.get(term.value, span(0))
    return known.times(term.sign).union(span(0))


class LaneIntervals(Intervals):
    """Ranges of lowered expressions, in every lane, whether or not the case applies there."""

    def __init__(self, scalar: Intervals) -> None:
        super().__init__(scalar.params)
        self._scalar_spans = scalar.seen

    def _of(self, node: Expr, box: Box) -> Span:
        match node:
            case Term(kind="number"):
                return term_span(node, self._scalar_spans)
            case Term(kind="level") | Term(kind="letter"):
                return span(0)
            case Term() | AtLeast():
                return span(0, 1)
            case Profile():
                return self.params[node.matrix].times(node.sign).union(span(0))
        return super()._of(node, box)
