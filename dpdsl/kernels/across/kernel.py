"""The pair-per-lane kernel, for batches."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dpdsl.analysis.lane_ranges import vector_form
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.row_form import AcrossForm, rows_obstacle
from dpdsl.analysis.saturation import gaining_cases
from dpdsl.analysis.terms import profile_axis
from dpdsl.analysis.workload import Workload
from dpdsl.kernels.across import driver
from dpdsl.kernels.base import BatchKernel, Capability, Cost, Found
from dpdsl.kernels.diagonals.layout import obstacle as vector_obstacle
from dpdsl.kernels.module import Module
from dpdsl.kernels.task import Band, Task
from dpdsl.limits import NOTHING
from dpdsl.runtime.machine import register_bytes
from dpdsl.support.memo import derived, remembered

_RECORD_BYTES = 1 << 27
# Fewer pairs than this would leave most lanes idle, so large ones among them run on their own.
_FEW_PAIRS, _SMALL_TABLE = 4, 1 << 18
_LOOKUP_COST = 0.6  # of a matrix entry where no two lanes share a query


class Across(BatchKernel):
    capability = Capability("pair per lane", "batches run many pairs in one vector")

    def obstacle(self, problem: Problem) -> str | None:
        return vector_obstacle(problem) or derived(problem.compared.recurrence, rows_obstacle)

    def cell_cost(self, problem: Problem) -> float:
        """Where all lanes share a query."""
        streams = len(vector_form(problem.compared.program, AcrossForm).streams)
        return (0.6 + 0.45 * streams) * (8 if problem.program.is_float else 2) / min(register_bytes(), 48)

    def cost(self, problem: Problem, task: Task) -> Cost | None:
        if task.wants_path and task.band:
            return None
        per_cell = self.cell_cost(problem) + _LOOKUP_COST * len(
            vector_form(problem.compared.program, AcrossForm).profiles
        )
        return Cost(50_000, 10, 3 * per_cell) if task.wants_path else Cost(300, 1.5, per_cell)

    def solve(self, work: Workload, pairs: np.ndarray, task: Task, takes_few: bool = False) -> Iterator[Found]:
        band, left, cells = task.band, np.arange(pairs.shape[1]), work.cells(pairs, task.band and task.band.width)
        overflowing: set[type] = remembered(work, Across, set)
        # A matrix is cheap to look up only against a sequence that all lanes share, and the kernel shares the query.
        is_target_shared = not np.ptp(pairs[0, :2]) and np.ptp(pairs[1, :2])
        axis = derived(work.program.recurrence, profile_axis)
        is_exchanged = axis == 0 or (axis is None and work.matrices and is_target_shared and not task.wants_path)
        if is_exchanged:
            work, pairs, band = work.exchanged, pairs[::-1], band and Band(-band.high, -band.low)
        lengths = work.lengths(pairs)
        if task.wants_path:
            left = left[driver.record_bytes(work, lengths) <= _RECORD_BYTES]
        longest = lengths[:, left].max(axis=1, initial=0).tolist()
        if not len(left) or (task.wants_path and driver.record_bytes(work, longest) > task.max_memory):
            return
        widths = driver.widths(work, work.ranges(lengths[:, left]), longest, may_floor=not (band or task.wants_path))
        for width in (each for each in widths if each.dtype not in overflowing or each is widths[-1]):
            if not len(left) or (len(left) < _FEW_PAIRS and not takes_few and cells[left].max() > _SMALL_TABLE):
                return
            found, is_sure, paths = driver.fill(work, pairs[:, left], width, band, task.wants_path)
            if 2 * np.count_nonzero(is_sure) < len(left) > driver.MOST_LANES:
                overflowing.add(width.dtype)
            values = (work.program.recurrence.sign * found[is_sure] + 0).astype(work.program.dtype)
            kept = [paths[number] for number in np.flatnonzero(is_sure)] if task.wants_path else []
            kept = [path[:, [0, 2, 1]] for path in kept] if is_exchanged else kept
            yield Found(left[is_sure], values, found[is_sure] > NOTHING // 2, kept)
            left = left[~is_sure]

    def shipped(self, problem: Problem) -> dict[str, Module]:
        program, gaining = problem.program, gaining_cases(problem.recurrence, problem.ranges)
        return {"vector_batch": driver.module(program, vector_form(program, AcrossForm, gaining))}
