"""A recurrence together with values for its params: what the engines run."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from dpdsl.analysis.decimals import entries_of, is_fractional, param_name
from dpdsl.analysis.intervals import Span, ValueRanges, span, span_of_entries
from dpdsl.analysis.rewriting import (
    uniform_names,
    with_comparisons,
)
from dpdsl.analysis.structure import best_path_obstacle, obstacle
from dpdsl.language import nodes as n
from dpdsl.language.model import Parameter, Recurrence
from dpdsl.language.ranges import limits_needed
from dpdsl.support.memo import derived, remembered
from dpdsl.values.columns import profile_folding
from dpdsl.values.params import Matrix

LETTER_CODES = span(0, 0x10FFFF)


def kernel_params(recurrence: Recurrence) -> tuple[Parameter, ...]:
    """The params that generated functions take, after the sequences."""
    used = {param_name(node) for part in recurrence.body for node in n.walk(part)}
    arguments = (value for part in recurrence.body for helper in n.find(part, n.Helper) for value in helper.arguments)
    used |= {param_name(node) for part in (*arguments, *recurrence.definitions) for node in n.walk(part)}
    for param in recurrence.params:
        if param.name in used:
            used |= {each.name for extent in param.extents for each in n.find(extent, n.Param)}
    return tuple(param for param in recurrence.params if param.name in used)


def length_class(length: int) -> tuple[int, int]:
    """The lengths with as many bits as this one. They share an analysis."""
    return 1 << length.bit_length() >> 1, (1 << length.bit_length()) - 1


def rounded_up(magnitude: float) -> float:
    return 2.0 ** math.frexp(magnitude)[1] if magnitude < 1e300 else magnitude


def _is_float(value: Any) -> bool:
    return entries_of(value).dtype.kind == "f"


def _size_class(value: Any) -> Any:
    """Numbers of one sign and about one size are in one class. Anything else is a class of its own."""
    if type(value) is int:
        return value.bit_length() * (1 if value > 0 else -1)
    if type(value) is float and 1e-300 < abs(value) < 1e300:
        return math.copysign(1, value), math.frexp(value)[1]
    return None if isinstance(value, Matrix) and not value.table else (value,)


def _span_of_class(value: Any) -> Span:
    if type(value) is int and value:
        return span(*length_class(abs(value))).times(1 if value > 0 else -1)
    if type(value) is float and 1e-300 < abs(value) < 1e300:
        return span(rounded_up(abs(value)) / 2, rounded_up(abs(value))).times(1 if value > 0 else -1)
    return span_of_entries(value + 0 if isinstance(value, bool) else value)


def _rounded(entries: Span) -> Span:
    def outward(size: Any) -> Any:
        return size if size <= 0 else length_class(size)[1] if isinstance(size, int) else rounded_up(size)

    zero = 0 * entries.size
    rounded = span(-outward(max(-entries.low, zero)), outward(max(entries.high, zero)))
    return rounded._replace(size=outward(entries.size))  # an infinite end says nothing of the finite entries


class Program:
    """If there is a `scale`, the tables hold integers that are so many times the true scores."""

    def __init__(self, recurrence: Recurrence, values: Mapping[str, Any], scale: int | None = None) -> None:
        self.recurrence, self.values, self.scale = recurrence, values, scale
        self.as_written = self
        self.ranges_owner = self  # whose `spans` the value ranges are for
        self.floats = frozenset([name for name, value in values.items() if type(value) is not int and _is_float(value)])

    @property
    def is_float(self) -> bool:
        recurrence = self.recurrence

        def has_fractions() -> bool:
            cases = (*recurrence.cases, *(case for reduction in recurrence.reductions for case in reduction.cases))
            return any(is_fractional(case, recurrence, self.floats) for case in cases)

        return remembered(recurrence, self.floats, has_fractions)

    @cached_property
    def folding(self) -> bytes | None:
        """The letter that each letter below 256 counts as, if a matrix treats some as one."""
        tables = (self.values[lookup.matrix].table for lookup in self.recurrence.lookups)
        found = next((table.folding for table in tables if table and table.folding), None)
        return found or derived(self.recurrence, profile_folding)

    def unscaled(self, value: Any) -> Any:
        return value if self.scale is None or value is None else value / self.scale

    @property
    def has_powers(self) -> bool:
        return derived(self.recurrence, _has_powers)

    @cached_property
    def dtype(self) -> type:
        return np.float64 if self.is_float else np.int64

    @cached_property
    def spans(self) -> dict[str, Span]:
        return {
            name: span_of_entries(value + 0 if isinstance(value, bool) else value)
            for name, value in self.values.items()
        }

    @cached_property
    def compared(self) -> Program:
        """The same program with helpers expanded, comparing letters where a matrix has only two scores."""
        return self.new_compared()

    def new_compared(self) -> Program:
        uniform = tuple([name for name in derived(self.recurrence, _matrices) if not self.values[name].table])
        recurrence = remembered(self.recurrence, uniform, lambda: with_comparisons(self.recurrence, uniform))
        values = dict(self.values)
        for name in uniform:
            values |= zip(uniform_names(name), self.values[name].entries.tolist(), strict=True)
        result = Program(recurrence, values, self.scale)
        result.compared = result
        return result

    def share_ranges(self, key: Hashable) -> None:
        """Use value ranges that hold for all params of these sizes, and share them with programs that have this key.

        They are wider than this program's own, but new numbers then need no new analysis.
        """

        def owner() -> Program:
            wide = Program(self.recurrence, self.values, self.scale)
            wide.spans = {name: _span_of_class(value) for name, value in self.values.items()}
            return wide

        self.ranges_owner = remembered(self.recurrence, (key, *map(_size_class, self.values.values())), owner)

    def share_input_ranges(self, owner: object) -> None:
        """Analyse for all inputs of about this size. `owner` stands for the other params, and keeps the analyses."""
        inputs = [param for param in self.recurrence.params if param.is_input]
        spans = {
            each.name: _rounded(self.spans[each.name]) if each.extents else self.spans[each.name] for each in inputs
        }

        def wide() -> Program:
            program = Program(self.recurrence, self.values, self.scale)
            program.spans = self.spans | spans
            program.compared.spans = program.compared.spans | spans
            return program

        self._take_ranges(remembered(owner, (id(self.recurrence), self.scale, self.floats, *spans.values()), wide))

    def _take_ranges(self, owner: Program) -> None:
        for mine, theirs in ((self, owner), (self.compared, owner.compared)):
            mine.ranges_owner, mine.spans = theirs.ranges_owner, theirs.spans

    def with_part(self, arrays: Mapping[str, np.ndarray]) -> Program:
        """The same program for a part of each of these arrays."""
        program = Program(self.recurrence, {**self.values, **arrays}, self.scale)
        program._take_ranges(self)  # noqa: SLF001
        return program

    def rewritten(self, change: Callable[[Recurrence], Recurrence]) -> Program:
        """The same params for a changed recurrence. Programs that share value ranges go on sharing them."""

        def compute() -> Program:
            program = Program(derived(self.recurrence, change), self.values, self.scale)
            program.spans = self.spans
            if self.ranges_owner is not self:
                program._take_ranges(self.ranges_owner.rewritten(change))  # noqa: SLF001
            program.compared.spans = self.compared.spans
            return program

        return remembered(self, change, compute)

    def ranges(self, lengths: tuple[int, ...], magnitude: float = 0) -> ValueRanges:
        """Value ranges for sequences about this long, whose real elements are no larger than `magnitude`."""
        found = self.ranges_between(tuple(map(length_class, lengths)), rounded_up(magnitude))
        return self.ranges_between(tuple(zip(lengths, lengths, strict=True)), magnitude) if found.trouble else found

    def ranges_between(self, lengths: tuple[tuple[int, int], ...], magnitude: float = 0) -> ValueRanges:
        def compute() -> ValueRanges:
            real = Span(-float(magnitude), float(magnitude), float(magnitude))
            letters = tuple(real if sequence.is_real else LETTER_CODES for sequence in self.recurrence.sequences)
            return ValueRanges(
                self.recurrence, self.ranges_owner.spans, tuple(span(*length) for length in lengths), letters
            )

        return remembered(self.ranges_owner, (lengths, magnitude), compute)

    @property
    def whole_params(self) -> dict[n.Expr, n.Expr]:
        """The whole numbers and flags, as the prover takes them."""
        return {
            n.Param(name): n.Truth(value) if type(value) is bool else n.Number(value)
            for name, value in self.values.items()
            if type(value) in (int, bool)
        }

    @cached_property
    def _index_obstacle(self) -> str | None:
        if not self.recurrence.needs_run_checks:
            return None
        known = tuple((name, type(value), value) for name, value in self.values.items() if type(value) in (int, bool))
        needed = remembered(
            self.recurrence, (limits_needed, known), lambda: limits_needed(self.recurrence, self.whole_params)
        )
        if needed and not all(isinstance(self.values[name], np.ndarray) for name, *_ in needed):
            needed = None  # a number that stands in for an array says nothing of later calls
        spans = ((span_of_entries(self.values[name]).times(k), abs(k), constant) for name, k, constant in needed or ())
        if needed is not None and all(size * entries.low + constant >= 0 for entries, size, constant in spans):
            return None
        return obstacle(self.recurrence, "only the run can tell whether every index is in range")

    def unchecked_obstacle(self, ranges: ValueRanges) -> str | None:
        """Why code without checks for faults and impossible cells would not be exact."""
        found = derived(self.recurrence, best_path_obstacle) or self._index_obstacle
        if found or not ranges.trouble:
            return found
        line = ranges.trouble.line or self.recurrence.at.line
        return f"line {line}: with these params and lengths, a value here could pass 2**60 or be undefined"


def _matrices(recurrence: Recurrence) -> list[str]:
    read = {lookup.matrix for lookup in recurrence.lookups}
    return [param.name for param in recurrence.params if param.name in read]


def _has_powers(recurrence: Recurrence) -> bool:
    return any(operation.op == "**" for part in recurrence.body for operation in n.find(part, n.Binary))
