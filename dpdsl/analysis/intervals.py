"""Value ranges by interval arithmetic: the proof that unchecked code cannot overflow or fault."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dpdsl import limits
from dpdsl.analysis.decimals import entries_of
from dpdsl.language import nodes as n
from dpdsl.language.algebra import always_read, difference, mirrored, negation
from dpdsl.language.evaluate import FLOAT_HELPERS, OPERATIONS, Fault, Score
from dpdsl.language.facts import Exists, cells_exist, cells_exist_in, reaching_facts
from dpdsl.language.model import Recurrence
from dpdsl.language.nodes import Expr

# Unchecked code marks impossible cells with 2**62 and lets them drift, so real values stay a quarter of that.
LARGEST_SCORE = 1 << 60


class Span(NamedTuple):
    low: Score
    high: Score
    size: Score  # no finite value is further from 0

    def union(self, other: Span) -> Span:
        return Span(min(self.low, other.low), max(self.high, other.high), max(self.size, other.size))

    def times(self, sign: int) -> Span:
        return self if sign > 0 else Span(-self.high, -self.low, self.size)

    @property
    def is_finite(self) -> bool:
        return math.isfinite(self.low) and math.isfinite(self.high)


def span(*values: Score) -> Span:
    return Span(min(values), max(values), max((abs(value) for value in values if math.isfinite(value)), default=0))


def span_of_entries(value: Any) -> Span:
    entries = entries_of(value)
    if entries.size and (whole := span(entries.min().item(), entries.max().item())).is_finite:
        return whole
    finite = entries[np.isfinite(entries)] if entries.dtype.kind == "f" else entries
    return span(
        *(extreme.item() for part in (entries, finite) if part.size for extreme in (part.min(), part.max())),
        *([] if entries.size else [0]),
    )


ANYTHING = Span(-math.inf, math.inf, math.inf)
_FLAG = span(0, 1)
Box = dict[Expr, Span]


class Intervals:
    """Evaluates expressions over ranges. `trouble` is the first place where a fault could not be ruled out."""

    def __init__(self, params: Mapping[str, Span], letters: tuple[Span, ...] = ()) -> None:
        self.params, self.letters = params, letters
        self.cell = ANYTHING
        self.exists: Exists = cells_exist
        self.seen: dict[Expr, Span] = {}
        self.trouble: n.Position | None = None
        self.negative_powers: set[Expr] = set()

    def doubt(self, node: n.Node) -> Span:
        self.trouble = self.trouble or node.at
        return ANYTHING

    def of(self, node: Expr, box: Box) -> Span:
        result = self._of(node, box)
        if result.size > 4 * LARGEST_SCORE:
            result = self.doubt(node)
        self.seen[node] = result.union(self.seen.get(node, result))
        return result

    def assuming(self, condition: Expr, box: Box | None) -> Box | None:
        """The box narrowed to where `condition` can hold, or None if that is nowhere."""
        if box is None:
            return None
        match condition:
            case n.Helper():
                return self.assuming(condition.body, box)
            case n.Logic("and", operands):
                for operand in operands:
                    box = self.assuming(operand, box)
                return box
            case n.Unary("not", n.Logic("or", operands)):
                return self.assuming(n.Logic("and", tuple(map(negation, operands))), box)
            case n.Possible(n.Cell() as cell):
                return self.assuming(self.exists(cell), box)
        if not self.of(condition, box).high:
            return None
        return self._narrowed(condition, box) if isinstance(condition, n.Compare) else box

    def _narrowed(self, test: n.Compare, box: Box) -> Box | None:
        form = difference(test.left, test.right)
        for atom in [atom for atom in form if isinstance(atom, n.Index | n.Variable) and abs(form[atom]) == 1]:
            others = [
                (box.get(other) or self.seen.get(other, ANYTHING), size)
                for other, size in form.items()
                if other not in (atom, n.ONE)
            ]
            ends = [sorted((each.low * size, each.high * size)) for each, size in others]
            least, most = sorted(-form[atom] * (form.get(n.ONE, 0) + sum(end[side] for end in ends)) for side in (0, 1))
            if not (isinstance(least, int) and isinstance(most, int)):
                continue
            op = test.op if form[atom] > 0 else mirrored(test.op)
            low, high = box[atom][:2]
            if op == "!=":
                low, high = low + (low == least == most), high - (high == least == most)
            if op in ("==", ">=", ">"):
                low = max(low, least + (op == ">"))
            if op in ("==", "<=", "<"):
                high = min(high, most - (op == "<"))
            if low > high:
                return None
            box = {**box, atom: span(low, high)}
        return box

    def clause(self, clause: n.Clause, value: Expr, box: Box | None) -> tuple[Span, Score] | None:
        """The span of `value` where the clause applies, and how many times it can apply."""
        count: Score = 1
        for loop in clause.loops:
            if box is None:
                return None
            low, high = self.of(loop.low, box).low, self.of(loop.high or loop.low, box).high
            if high - low >= limits.RANGE_STEPS:
                self.doubt(loop)
            box, count = (
                {**box, n.Variable(loop.variable): span(low, high)} if low <= high else None,
                count * (high - low + 1),
            )
        for cell in always_read(clause.value):
            box = self.assuming(self.exists(cell), box)
        box = self.assuming(clause.guard, box)
        return None if box is None else (self.of(value, box), count)

    def _of(self, node: Expr, box: Box) -> Span:
        match node:
            case n.Number(value) | n.Truth(value):
                return span(value + 0)
            case n.Symbol(letter):
                return span(ord(letter))
            case n.Index() | n.Length() | n.Variable():
                return box[node]
            case n.Conditional(condition, then, otherwise):
                branches = ((then, self.assuming(condition, box)), (otherwise, self.assuming(negation(condition), box)))
                return _union([self.of(branch, inner) for branch, inner in branches if inner is not None])
            case n.Logic(op, operands):
                rest: Box | None = box
                for operand in operands:
                    rest = self.assuming(operand if op == "and" else negation(operand), rest)
                return _FLAG if rest is not None else span(int(op == "or"))
            case n.Aggregate():
                return self.aggregate(node.op, node.clauses, box)
        parts = [self.of(child, box) for child in n.children(node) if isinstance(child, Expr)]
        match node:
            case n.Param(name) | n.Element(name) | n.Lookup(name):
                return self.params[name]
            case n.Letter(axis):
                return self.letters[axis]
            case n.Cell():
                return self.cell
            case n.Helper() | n.Iverson():
                return parts[0]
            case n.Unary("not"):
                return span(1 - parts[0].high, 1 - parts[0].low)
            case n.Unary():
                return parts[0].times(-1)
            case n.Binary(op) | n.Call(op):
                return self._operation(node, op, parts)
        return _FLAG

    def aggregate(self, op: str, clauses: tuple[n.Clause, ...], box: Box) -> Span:
        found = [each for clause in clauses if (each := self.clause(clause, clause.value, box))]
        if op == "logsum":
            (low, high, size), more = _union([values for values, _ in found]), math.log1p(sum(k for _, k in found))
            return Span(low + 0.0, high + more, size + more)
        if op != "sum":
            return _union([values for values, _ in found])
        if not all(values.is_finite for values, _ in found):
            return self.doubt(clauses[0])
        low = sum(min(values.low, 0) * count for values, count in found)
        return span(low, sum(max(values.high, 0) * count for values, count in found))

    def _operation(self, node: Expr, op: str, parts: list[Span]) -> Span:
        first, last = parts[0], parts[-1]
        if op in ("max", "min"):
            choose = OPERATIONS[op]
            return Span(choose(part.low for part in parts), choose(part.high for part in parts), _union(parts).size)
        if op in ("+", "-"):
            last = last.times(1 if op == "+" else -1)
            low, high = first.low + last.low, first.high + last.high
            if first.is_finite and last.is_finite:
                return span(low, high)
            can_cancel = math.isnan(first.low + last.high) or math.isnan(first.high + last.low)
            return self.doubt(node) if can_cancel else Span(low, high, first.size + last.size)
        if op in FLOAT_HELPERS:
            return self.doubt(node)
        if op == "**" and last.low < 0:
            self.negative_powers.add(node)
        if not (first.is_finite and last.is_finite) or _may_fault(op, first, last):
            return self.doubt(node)
        if op == "%":
            return span(0, last.low, last.high)
        if op in ("&", "|", "^"):
            above = 1 << int(max(first.size, last.size)).bit_length()
            if op == "&" and (bounds := [part.high for part in parts if part.low >= 0]):
                return span(0, min(bounds))
            return span(0 if min(first.low, last.low) >= 0 else -above, above - 1)
        if op == "lgamma":  # it dips to about -0.1215 between 1 and 2
            return span(-0.13, *map(OPERATIONS[op], first[:2]))
        if op == "abs":
            return span(max(first.low, -first.high, 0), first.size)
        try:
            if len(parts) == 1:
                values = [OPERATIONS[op](end) for end in first[:2]]
            elif op == "**" and first.low < 0:
                largest = max(OPERATIONS[op](max(first.size, 1), last.high), 1)
                values = [0 if last.low == last.high and last.low % 2 == 0 else -largest, largest]
            else:
                values = [OPERATIONS[op](left, right) for left in first[:2] for right in last[:2]]
        except (Fault, ArithmeticError, ValueError):
            return self.doubt(node)
        return span(*values) if all(map(math.isfinite, values)) else self.doubt(node)


def _may_fault(op: str, first: Span, last: Span) -> bool:
    if op in ("/", "//", "%"):
        return last.low <= 0 <= last.high
    if op in ("<<", ">>"):
        return last.low < 0 or last.high > 62 or not all(isinstance(end, int) for end in (*first, *last))
    if op == "lgamma":
        return first.low <= 0
    if op == "**":
        is_whole = isinstance(last.low, int) and isinstance(last.high, int)
        return (first.low <= 0 and last.low < 0) or (first.low < 0 and not is_whole)
    return False


def _union(spans: list[Span]) -> Span:
    result = spans[0] if spans else span(0)
    for each in spans:
        result = result.union(each)
    return result


class ValueRanges:
    """The ranges of one recurrence's values, for given params and ranges of lengths."""

    def __init__(
        self, recurrence: Recurrence, params: Mapping[str, Span], lengths: tuple[Span, ...], letters: tuple[Span, ...]
    ) -> None:
        self.intervals = intervals = Intervals(params, letters)
        outside: Box = {n.Length(axis): each for axis, each in enumerate(lengths)}
        indices: Box = {n.Index(axis): span(0, each.high) for axis, each in enumerate(lengths)}
        self.inside = inside = outside | indices
        self.weights: list[Span | None] = []  # for each of `recurrence.cases`; None if it never applies
        intervals.exists, cells = cells_exist_in(recurrence), 0.0
        for table in recurrence.tables:
            own = [intervals.of(k.low, outside).union(intervals.of(k.high or k.low, outside)) for k in table.extents]
            cells += math.prod(each.high - each.low + 1.0 for each in own)
            for rule in table.rules:
                box: Box | None = inside | {n.Index(axis): each for axis, each in enumerate(own)}
                for fact in (*reaching_facts(table, rule), rule.fits):
                    box = intervals.assuming(fact, box)
                for case in rule.cases:
                    found = intervals.clause(case, case.value if case.weight is None else case.weight, box)
                    self.weights.append(found[0] if found else None)

        steps = cells if recurrence.nests else (sum(length.high for length in lengths) + 1) * len(recurrence.tables)
        steps *= lengths[1].high + 1 if recurrence.wraps else 1
        sizes = [(each.size * (1 if case.is_start else steps), case) for case, each in self._applying(recurrence)]
        self.largest = sum(size for size, _ in sizes)
        if self.largest >= LARGEST_SCORE:
            intervals.doubt(max(sizes, key=lambda pair: pair[0])[1])
        for case, weight in self._applying(recurrence):
            if weight.times(recurrence.sign).high == math.inf:
                intervals.doubt(case)
        intervals.cell = span(-self.largest, self.largest)
        for reduction in recurrence.reductions:
            values = intervals.aggregate(reduction.op, reduction.cases, outside)
            if values.size >= LARGEST_SCORE or not values.is_finite:
                intervals.doubt(reduction)

    def _applying(self, recurrence: Recurrence) -> list[tuple[Any, Span]]:
        return [(case, weight) for case, weight in zip(recurrence.cases, self.weights, strict=True) if weight]

    @property
    def trouble(self) -> n.Position | None:
        return self.intervals.trouble

    def of(self, part: Expr) -> Span:
        """The span of a part of the recurrence, wherever it is evaluated."""
        return self.intervals.seen.get(part, span(0))
