"""The adaptive kernels: for a band, and for an X-drop. Their time follows the cells that stay alive."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from dpdsl.analysis.lane_ranges import absorbs, lane_ranges, vector_form
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.program import Program
from dpdsl.analysis.row_form import AdaptiveForm, rows_obstacle
from dpdsl.analysis.saturation import window_for
from dpdsl.analysis.scans import dropping_window, gains_along_row, most_xdrop, scan_fits
from dpdsl.analysis.structure import row_by_row_obstacle, xdrop_obstacle
from dpdsl.kernels.base import Cost
from dpdsl.kernels.module import Module, numbers_for
from dpdsl.kernels.native import NativeKernel, param_kinds
from dpdsl.kernels.striped.kernel import MOST_RECORD_BYTES, has_narrow_codes
from dpdsl.kernels.task import Task
from dpdsl.runtime.machine import WIDEST_REGISTER, register_bytes
from dpdsl.support.memo import derived, remembered

_FEWEST_LANES = 4  # a step back may reach into one earlier vector


class _Lanes(NamedTuple):
    form: AdaptiveForm
    arguments: list[int]  # the window, the most that a weight gains, the best's lowest lane, then each term's span


class Adaptive(NativeKernel):
    reason = "every case steps back by a fixed offset, so each row needs only a run of columns"
    variants: tuple[str, ...] = ("auto", "banded")
    own_variant, takes_band = "banded", True
    serves_similar_params = True

    def __init__(self, dtype: type) -> None:
        self._dtype, self._size = dtype, np.dtype(dtype).itemsize

    def obstacle(self, problem: Problem) -> str | None:
        return derived(problem.compared.recurrence, rows_obstacle)

    def lane_bits(self, problem: Problem) -> int:
        return 8 * self._size

    def key(self, program: Program) -> Hashable:
        return not derived(program.recurrence, rows_obstacle) and absorbs(program, AdaptiveForm)

    def _lanes(self, problem: Problem) -> _Lanes | None:
        def compute() -> _Lanes | None:
            program, ranges = problem.program, problem.ranges
            form = vector_form(program, AdaptiveForm)
            lanes = lane_ranges(form, program, ranges)
            if form.has_cell_terms or gains_along_row(program.recurrence, ranges):
                return None
            if not scan_fits(form, lanes, self._dtype, WIDEST_REGISTER // self._size):
                return None
            window, home = (
                dropping_window(form, lanes, self._dtype)
                if self.needs_xdrop
                else (window_for(form, lanes, ranges, self._dtype, problem.longest), 0)
            )
            return window and _Lanes(form, [*window, int(lanes.gain), home, *lanes.limits.ravel().tolist()])

        return remembered(problem.ranges, (self, problem.longest), compute)

    def cost(self, problem: Problem, task: Task) -> Cost | None:
        problem, recurrence = problem.compared, problem.recurrence
        if not self.takes(problem, task) or any(each.is_real and not each.is_array for each in recurrence.sequences):
            return None
        if not self.needs_xdrop and (task.band is None or self.memory(problem, task) > MOST_RECORD_BYTES):
            return None
        if (task.xdrop or 0) > most_xdrop(self._dtype):
            return None
        if (recurrence.reach[1] or 0) > _FEWEST_LANES or (task.wants_path and derived(recurrence, row_by_row_obstacle)):
            return None
        if (lanes := self._lanes(problem)) is None or not has_narrow_codes(lanes.form, problem):
            return None
        tables, form = len(recurrence.tables), lanes.form
        per_vector = 0.5 * (tables * (1 + task.wants_path + self.needs_xdrop) + len(form.streams)) + 3 * len(
            form.carried
        )
        return Cost(300, 4, per_vector * self._size / register_bytes())

    def memory(self, problem: Problem, task: Task) -> int:
        """An estimate. A run that needs more than `max_memory` gives up."""
        (m, n), recurrence = problem.lengths, problem.compared.recurrence
        width = min(task.band.width if task.band else int(task.xdrop or 0), n) + 2 * WIDEST_REGISTER
        recorded = (m + 1) * len(recurrence.tables) * width * task.wants_path
        return self._size * (recorded + 4 * len(recurrence.cases) * (n + WIDEST_REGISTER)) + m + n

    def module(self, problem: Problem, wants_path: bool) -> Module:
        lanes, program = self._lanes(problem), problem.program
        assert lanes
        context = {
            "kinds": param_kinds(program),
            "records_path": wants_path,
            "size": self._size,
            "drops": self.needs_xdrop,
            "most_xdrop": most_xdrop(self._dtype),
        }
        options, numbers = (lanes.form.absorbs, *context.values()), numbers_for(program, False)
        return Module(
            "adaptive/adaptive", program.recurrence, numbers, options, lambda: {"form": lanes.form, **context}
        )

    def arguments(self, problem: Problem, wants_path: bool) -> list[int]:
        lanes = self._lanes(problem)
        assert lanes
        return lanes.arguments


class AdaptiveXdrop(Adaptive):
    reason = "only the cells within xdrop of the best so far"
    variants, own_variant = ("auto", "full"), "full"
    takes_band, takes_xdrop, needs_xdrop = False, True, True

    def obstacle(self, problem: Problem) -> str | None:
        return derived(problem.recurrence, xdrop_obstacle) or super().obstacle(problem)
