"""Whole rows in lanes as kernels: for one pair, for many, and for the sum over all paths."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dpdsl.analysis.path_sums import Weighing
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.program import Program
from dpdsl.analysis.structure import fixed_offsets_obstacle, obstacle
from dpdsl.analysis.workload import Workload
from dpdsl.kernels.base import BatchKernel, Cost, Found, Kernel, SumKernel
from dpdsl.kernels.task import Solution, Task
from dpdsl.language import nodes as n
from dpdsl.language.algebra import constant_difference
from dpdsl.language.model import Recurrence
from dpdsl.support.memo import derived

_CASE_COST, _ROW_COST = 0.08, 20


def _plain_obstacle(recurrence: Recurrence) -> str | None:
    """What shows without the prover, which would slow the first call of other recurrences."""
    if not derived(recurrence, fixed_offsets_obstacle):
        return obstacle(recurrence, "every offset is fixed, which other kernels make use of")
    for case in recurrence.cases if recurrence.rank == 2 else ():
        column = case.source.indices[1] if case.source else n.ZERO
        if n.Index(1) in n.find(column, n.Index) and constant_difference(n.Index(1), column) not in (0, 1):
            return obstacle(case, "this case steps over a column")
    return None


def _obstacle(problem: Problem) -> str | None:
    if found := derived(problem.recurrence, _plain_obstacle):
        return found
    from dpdsl.analysis.whole_rows import whole_rows  # slow to import, as is the driver

    form = derived(problem.compared.recurrence, whole_rows)
    return form if isinstance(form, str) else None


def _cost(problem: Problem, task: Task, fixed: float) -> Cost | None:
    if task.band or not problem.lengths[1]:
        return None
    return Cost(fixed, _ROW_COST, _CASE_COST * len(problem.recurrence.cases))


class WholeRows(Kernel):
    reason, variants = "each case takes a whole row, in lanes", ("auto", "full")

    def obstacle(self, problem: Problem) -> str | None:
        return _obstacle(problem)

    def cost(self, problem: Problem, task: Task) -> Cost | None:
        return _cost(problem, task, 140_000)

    def lane_bits(self, problem: Problem) -> int | None:
        from dpdsl.kernels.whole_rows import driver

        return 8 * np.dtype(driver.lane_types(problem.program, problem.lengths[1])[0]).itemsize

    def memory(self, problem: Problem, task: Task) -> int:
        from dpdsl.kernels.whole_rows import driver

        program, (m, n) = problem.compared.program, problem.lengths
        ring = driver.first_ring(program, task.wants_path)
        return driver.memory(program, m, n, ring, driver.lane_types(program, n)[0])

    def solve(self, problem: Problem, task: Task) -> Solution | None:
        from dpdsl.kernels.whole_rows import driver

        return driver.solve(problem.compared, task)


class WholeRowsLoop(BatchKernel):
    def obstacle(self, problem: Problem) -> str | None:
        return _obstacle(problem)

    def cost(self, problem: Problem, task: Task) -> Cost | None:
        return None if task.wants_path else _cost(problem, task, 300)

    def solve(self, work: Workload, pairs: np.ndarray, task: Task) -> Iterator[Found]:
        from dpdsl.kernels.whole_rows import driver

        return driver.solve_pairs(work, pairs, task)


class _Total(NamedTuple):
    log_total: float


def adds_whole_rows(program: Program, weighing: Weighing) -> bool:
    if not program.recurrence.wraps or weighing.is_product:
        return False
    from dpdsl.kernels.whole_rows import driver

    return derived(program.compared.recurrence, driver.can_add)


class WholeRowSums(SumKernel):
    nanoseconds = 0.4

    def weighing_obstacle(self, problem: Problem, weighing: Weighing) -> str | None:
        why = "this needs states of a row, and cases that read no further back than the row before"
        return None if adds_whole_rows(problem.program, weighing) else obstacle(problem.recurrence, why)

    def forward(self, problem: Problem, task: Any, only_total: bool) -> _Total | None:
        from dpdsl.kernels.whole_rows import driver

        found = driver.log_total(problem.compared, task.rate, task.max_memory) if only_total else math.nan
        return None if math.isnan(found) else _Total(found)
