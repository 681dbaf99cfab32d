"""The striped kernel: for a pair whose rows fit the cache. It has little to set up."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dpdsl.analysis.lane_ranges import absorbs, lane_ranges, vector_form
from dpdsl.analysis.likeness import shared_diagonal
from dpdsl.analysis.problem import Problem, TypicalProblem
from dpdsl.analysis.program import Program
from dpdsl.analysis.row_form import FloatStripedForm, RowForm, StripedForm, rows_obstacle
from dpdsl.analysis.saturation import gaining_cases, window_for
from dpdsl.analysis.structure import row_by_row_obstacle
from dpdsl.kernels.base import Cost
from dpdsl.kernels.module import Module, numbers_for
from dpdsl.kernels.native import NativeKernel, float_bits, param_kinds
from dpdsl.kernels.task import Task
from dpdsl.language.model import Recurrence
from dpdsl.runtime.machine import WIDEST_REGISTER, register_bytes
from dpdsl.support.memo import derived, remembered

# Longer rows of 16 bits leave the first-level cache, and a band may well be quicker.
_MOST_COLUMNS = 1 << 12
_MOST_CELLS = 1 << 32  # about a tenth of a second, in which Ctrl-C is not seen
MOST_RECORD_BYTES = 1 << 25  # a larger record would be fresh memory in every call
_MOST_WHOLE_BYTES = 1 << 23  # a larger record leaves the cache, and blocks of rows are then filled twice
_MOST_CODES = 1 << 15  # a profile's codes have 16 bits
# Smaller tables are too quick in 16 bits for a second kernel to be worth compiling.
_CELLS_FOR_8_BITS = 1 << 15
_FLOAT_WINDOW = -math.inf, math.inf, 0.0, -math.inf, -math.inf
_FLOAT_PASSES = 1.5  # over a row, since its corrections go column by column


class _Lanes(NamedTuple):
    form: StripedForm
    arguments: list[int]  # the window, then each term's span


def has_narrow_codes(form: RowForm, problem: Problem) -> bool:
    arrays = (problem.arrays[profile.matrix] for profile in form.profiles if profile.matrix in problem.arrays)
    return all(max(array.entries.shape) <= _MOST_CODES for array in arrays)


def _block_bits(recurrence: Recurrence) -> int:
    """A step back ends in the same block of rows, or in the one before."""
    return max((recurrence.reach[0] or 0).bit_length(), 5)


class Striped(NativeKernel):
    reason = "every case steps back by a fixed offset, and a row fits the cache"
    serves_similar_params = True

    def __init__(self, dtype: type) -> None:
        self._dtype, self._size = dtype, np.dtype(dtype).itemsize
        self.is_speculative, self._is_float = dtype is np.int8, dtype is np.float64

    def obstacle(self, problem: Problem) -> str | None:
        return derived(problem.compared.recurrence, rows_obstacle)

    def lane_bits(self, problem: Problem) -> int:
        return 8 * self._size

    def key(self, program: Program) -> Hashable:
        return not derived(program.recurrence, rows_obstacle) and absorbs(program, StripedForm)

    def _lanes(self, problem: Problem, wants_path: bool) -> _Lanes | None:
        program, ranges = problem.program, problem.ranges

        def of_floats() -> _Lanes | None:
            form = vector_form(program, FloatStripedForm)
            lanes = lane_ranges(form, program, ranges)
            if lanes.wide is not np.float64 or form.has_cell_terms:
                return None
            return _Lanes(form, list(map(float_bits, (*_FLOAT_WINDOW, *lanes.limits.ravel().tolist()))))

        def of_integers() -> _Lanes | None:
            # A floored form raises cells to 0, which could then pass for a path's.
            may_floor = not wants_path and self._size <= 2  # and wider lanes do not saturate
            form = vector_form(program, StripedForm, gaining_cases(program.recurrence, ranges) if may_floor else None)
            lanes = lane_ranges(form, program, ranges)
            window = window_for(form, lanes, ranges, self._dtype, problem.longest, is_whole_table=True)
            if window is None or form.has_cell_terms or (self.is_speculative and not form.floored):
                return None
            return _Lanes(form, [*window, *lanes.limits.ravel().tolist()])

        return remembered(ranges, (self, wants_path, problem.longest), of_floats if self._is_float else of_integers)

    def cost(self, problem: Problem, task: Task) -> Cost | None:
        problem, recurrence = problem.compared, problem.recurrence
        if not self.takes(problem, task) or problem.program.is_float != self._is_float:
            return None
        if not self._is_float and any(sequence.is_real and not sequence.is_array for sequence in recurrence.sequences):
            return None
        if task.wants_path and (
            derived(recurrence, row_by_row_obstacle) or self.memory(problem, task) > MOST_RECORD_BYTES
        ):
            return None
        is_long = problem.lengths[1] >= _MOST_COLUMNS
        if self.is_speculative and (problem.area < _CELLS_FOR_8_BITS or shared_diagonal(problem, 1000) is not None):
            return None
        if problem.area > _MOST_CELLS or (is_long and not self.is_speculative and problem.lengths[0] >= _MOST_COLUMNS):
            return None
        if (lanes := self._lanes(problem, task.wants_path)) is None or not has_narrow_codes(lanes.form, problem):
            return None
        per_vector = 0.8 + 0.5 * len(lanes.form.streams) + 0.6 * len(recurrence.tables) * task.wants_path
        passes = 1.6 if task.wants_path and not self._is_whole(problem) else 1
        passes *= _FLOAT_PASSES if self._is_float else 1
        is_cached = self.memory(problem, replace(task, wants_path=False)) <= _MOST_WHOLE_BYTES
        return Cost(300, 12, per_vector * self._size / min(register_bytes(), 48) * (passes if is_cached else 2.5))

    def _is_whole(self, problem: Problem) -> bool:
        return problem.area * len(problem.compared.recurrence.tables) * self._size <= _MOST_WHOLE_BYTES

    def memory(self, problem: Problem, task: Task) -> int:
        (m, n), recurrence = problem.lengths, problem.compared.recurrence
        block = 1 << _block_bits(recurrence)
        kept = m + 1 if self._is_whole(problem) else 2 * block + m * max(recurrence.reach[0] or 0, 1) // block
        recorded = kept * len(recurrence.tables) * task.wants_path
        rows = recorded + 4 * len(recurrence.cases) + 128 * (len(recurrence.lookups) + len(problem.arrays))
        return rows * (n * self._size + 2 * WIDEST_REGISTER) + (m + n) * (1 + 64 * task.wants_path)

    def module(self, problem: Problem, wants_path: bool) -> Module:
        lanes, program = self._lanes(problem, wants_path), problem.program
        assert lanes
        context = {"kinds": param_kinds(program), "records_path": wants_path, "size": self._size}
        options = (lanes.form.absorbs, lanes.form.gaining, *context.values())
        context |= {"most_whole_bytes": _MOST_WHOLE_BYTES, "block_bits": _block_bits(program.recurrence)}
        numbers = numbers_for(program, False)
        return Module("striped/striped", program.recurrence, numbers, options, lambda: {"form": lanes.form, **context})

    def arguments(self, problem: Problem, wants_path: bool) -> list[int]:
        lanes = self._lanes(problem, wants_path)
        assert lanes
        return lanes.arguments

    def shipped(self, problem: Problem) -> dict[str, Module]:
        short = TypicalProblem(problem.program, ((128, 255),) * 2)
        is_usual = self._size == 2 and self.cost(short, Task())
        return {"vector_striped": self.module(short, False)} if is_usual else {}
