"""The vector engine's kernel for the score of a table whose rows fit the cache: one call, and little to set up."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from dpdsl.analysis.intervals import ValueRanges
from dpdsl.analysis.lane_ranges import lane_ranges, vector_form
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.program import Program, length_class
from dpdsl.analysis.row_form import StripedForm, rows_obstacle
from dpdsl.analysis.saturation import gaining_cases, window_for
from dpdsl.kernels.module import Module
from dpdsl.kernels.scalar.driver import numbers_for
from dpdsl.kernels.task import Solution
from dpdsl.limits import NOTHING
from dpdsl.support.memo import derived, remembered
from dpdsl.values.encoding import LATIN

# Wider rows leave the first-level cache, and more cells would keep Ctrl-C and a band's trial waiting.
_MOST_COLUMNS, _MOST_CELLS = 1 << 12, 1 << 24
# Smaller tables are too quick in 16 bits for a second kernel to be worth compiling.
_CELLS_FOR_8_BITS = 1 << 16


def suits(m: int, n: int) -> bool:
    return n < _MOST_COLUMNS and (m + 1) * (n + 64) <= _MOST_CELLS


def module(program: Program, form: StripedForm) -> Module:
    options = (form.absorbs, form.gaining)
    return Module("striped/striped", program.recurrence, numbers_for(program, False), options, lambda: {"form": form})


class Stripes:
    """The kernel for one program and one class of lengths. `widths` has the last arguments for each lane type."""

    def __init__(self, program: Program, ranges: ValueRanges, longest: tuple[int, ...]) -> None:
        self._program = program
        self.form = vector_form(program, StripedForm, gaining_cases(program.recurrence, ranges))
        lanes = lane_ranges(self.form, program, ranges)
        types = (
            (np.int8, np.int16) if self.form.floored and longest[0] * longest[1] >= _CELLS_FOR_8_BITS else (np.int16,)
        )
        windows = [(window_for(self.form, lanes, ranges, dtype, longest), dtype) for dtype in types]
        self.widths = [
            (lanes.limits, tuple(window), np.empty(0, dtype))
            for window, dtype in windows
            if window and not self.form.has_cell_terms
        ]

    @cached_property
    def kernel(self) -> Callable[..., Any]:
        return module(self._program, self.form).load().score


def stripes_for(program: Program, ranges: ValueRanges, lengths: tuple[int, ...]) -> Stripes | None:
    recurrence = program.recurrence
    if derived(recurrence, rows_obstacle) or any(each.is_real for each in recurrence.sequences):
        return None
    longest = tuple(length_class(length)[1] for length in lengths)
    found = remembered(ranges, Stripes, lambda: Stripes(program, ranges, longest))
    return found if found.widths else None


def solve(problem: Problem) -> Solution | None:
    """None if this kernel cannot be sure of the result."""
    is_latin = problem.alphabet.size <= LATIN and not problem.alphabet.letters
    stripes = is_latin and suits(*problem.lengths) and stripes_for(problem.program, problem.ranges, problem.lengths)
    if not stripes:
        return None
    letters = [codes.astype(np.uint8).tobytes() for codes in problem.codes]
    for width in stripes.widths:
        is_sure, *values = stripes.kernel(*letters, *problem.readable_arguments[2:], *width)
        if is_sure:
            return Solution(tuple(problem.recurrence.sign * each if each > NOTHING // 2 else None for each in values))
    return None
