"""The scalar engine's kernels: in stages from Python, as one native job, and in a loop over many pairs."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dpdsl.analysis.problem import Problem, TypicalProblem
from dpdsl.analysis.workload import Workload
from dpdsl.kernels.base import BatchKernel, Cost, Found, Kernel, Trials
from dpdsl.kernels.module import Module, numbers_for
from dpdsl.kernels.native import NativeKernel, param_kinds
from dpdsl.kernels.scalar import driver, loop
from dpdsl.kernels.task import Solution, Task

_CASE_COST = 0.5
_LONGEST_JOB = 5e7  # nanoseconds; a longer one goes in stages, between which Ctrl-C is seen
_STAGE_CELLS = 1 << 24


def _cell_cost(problem: Problem) -> float:
    return _CASE_COST * driver.cases_per_cell(problem, None)


class Scalar(Kernel):
    engine, reason = "scalar", "the readable code"
    trials = Trials(first_radius=16, diagonal_cost=2)

    def cost(self, problem: Problem, task: Task) -> Cost:
        return Cost(150_000, 300 * task.wants_path, _CASE_COST * driver.cases_per_cell(problem, task.band))

    def memory(self, problem: Problem, task: Task) -> int:
        return driver.memory(problem, task)

    def solve(self, problem: Problem, task: Task) -> Solution:
        return driver.solve(problem, task)

    def readable(self, problem: Problem, variant: str) -> Module | None:
        if variant not in self.variants:
            return None
        assert isinstance(problem, TypicalProblem)
        # Readable code shows the recurrence as it was written, so decimals stay decimals.
        written = TypicalProblem(problem.program.as_written, problem.spans, problem.magnitude)
        numbers = numbers_for(written.program, written.unchecked_obstacle is not None)
        return driver.module(written.recurrence, variant, numbers)


class NativeScalar(NativeKernel):
    engine, reason = "scalar", "the readable code, in one native call"
    variants = ("auto",)
    serves_similar_params = True

    def cost(self, problem: Problem, task: Task) -> Cost | None:
        cost = Cost(400, 5, _cell_cost(problem))
        return cost if self.takes(problem, task) and cost.of(problem) < _LONGEST_JOB else None

    def memory(self, problem: Problem, task: Task) -> int:
        return driver.memory(problem, task)

    def module(self, problem: Problem, wants_path: bool) -> Module:
        program = problem.program
        context = {"kinds": param_kinds(program), "wants_path": wants_path, "is_float": program.is_float}
        options = tuple(context.values())
        return Module("scalar/native", program.recurrence, numbers_for(program, False), options, lambda: context)


class ScalarLoop(BatchKernel):
    engine = "scalar"

    def cost(self, problem: Problem, task: Task) -> Cost | None:
        return None if task.wants_path else Cost(600, 5, _cell_cost(problem))

    def solve(self, work: Workload, pairs: np.ndarray, task: Task) -> Iterator[Found]:
        lengths = work.lengths(pairs)
        checked = work.program.unchecked_obstacle(work.ranges(lengths)) is not None
        if checked and work.has_arrays:  # an index is checked against the pair's own array
            return
        ranges = max(len(case.loops) for case in work.program.recurrence.cases)
        costs = work.cells(pairs, task.band and task.band.width) * lengths.max(axis=0).astype(np.float64) ** ranges
        quick = np.flatnonzero(costs <= 4 * _STAGE_CELLS)
        stages = np.cumsum(costs[quick]) // _STAGE_CELLS
        for part in np.split(quick, np.flatnonzero(np.diff(stages)) + 1) if len(quick) else ():
            if task.progress:
                task.progress(0, 1)
            if loop.memory(work, pairs[:, part], task.band) <= task.max_memory:
                yield Found(part, *loop.fill(work, pairs[:, part], checked, task.band), [])
