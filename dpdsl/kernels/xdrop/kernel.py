"""X-drop as compiled scalar code, whose time and memory follow the cells that stay alive."""

from __future__ import annotations

import math

import numpy as np

from dpdsl.analysis.bounds import bounds_of
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.structure import xdrop_obstacle
from dpdsl.errors import LimitError
from dpdsl.kernels.base import Capability, Cost, Kernel
from dpdsl.kernels.module import Module, numbers_for
from dpdsl.kernels.scalar.driver import faults_located, scores_of
from dpdsl.kernels.task import STAGE_CELLS, Solution, Task
from dpdsl.limits import NOTHING
from dpdsl.support.memo import derived

_FIRST_CELLS, _ROW_WORDS = 1 << 14, 5


class Xdrop(Kernel):
    engine, reason, variants = "scalar", "only the cells within xdrop of the best so far", ("auto", "full")
    capability = Capability("xdrop", "cells far below the best so far can be dropped")
    takes_xdrop = needs_xdrop = True

    def obstacle(self, problem: Problem) -> str | None:
        return derived(problem.recurrence, xdrop_obstacle)

    def cost(self, problem: Problem, task: Task) -> Cost:
        return Cost(30_000, 10, 3 * len(problem.recurrence.tables))

    def memory(self, problem: Problem, task: Task) -> int:
        """To begin with. The tables grow, up to `max_memory`."""
        m, n = problem.lengths
        return 8 * (_ROW_WORDS * (m + 1) + len(problem.recurrence.tables) * (n + 1))

    def solve(self, problem: Problem, task: Task) -> Solution:
        problem = problem.compared
        recurrence, dtype, (m, n), bounds = (
            problem.recurrence,
            problem.program.dtype,
            problem.lengths,
            bounds_of(problem),
        )
        code = Module(
            "xdrop/xdrop", recurrence, numbers_for(problem.program, problem.unchecked_obstacle is not None)
        ).load()
        starts = np.array(bounds.starts if bounds else [(0, m, 0, n, 0, -NOTHING, 0, 0)], np.float64).reshape(-1, 8)
        limits = (bounds.slopes, bounds.to_end) if bounds else (np.zeros((0, 2)),) * 2
        rows = np.empty((m + 1, _ROW_WORDS), np.int64)
        tables: np.ndarray = np.empty((len(recurrence.tables), 0), dtype)
        row, is_done, used, state = 0, False, 0, (dtype(NOTHING).item(), -math.inf)
        with faults_located(recurrence):
            while not is_done:
                room = used + n + 1 + min(max(used, _FIRST_CELLS), STAGE_CELLS)
                if room > tables.shape[1]:
                    tables = _grown(tables, used, used + n + 1, max(room, 2 * used), task.max_memory - rows.nbytes)
                given = (*problem.arguments, *tables[:, :room], rows)
                row, is_done, used, *state = code.fill(
                    *given, starts, *limits, dtype(task.xdrop).item(), row, used, *state
                )
                if task.progress:
                    task.progress(m + 1 if is_done else row, m + 1)
            value, *end = code.termination(*given, row, dtype(code.IMPOSSIBLE).item())

        def trace() -> np.ndarray:
            path = np.empty(((end[1] + end[2] + 1) * len(recurrence.tables), 3), np.int64)
            return path[: code.walk(*given, *end, path)]

        return Solution(scores_of([value], code.IMPOSSIBLE, dtype), trace, state[1])


def _grown(tables: np.ndarray, used: int, least: int, wanted: int, memory: int) -> np.ndarray:
    cells = min(wanted, memory // (8 * len(tables)))
    if cells < least:
        raise LimitError("the cells within xdrop of the best need more than max_memory; raise that, or lower xdrop")
    grown = np.empty((len(tables), cells), tables.dtype)
    grown[:, :used] = tables[:, :used]
    return grown
