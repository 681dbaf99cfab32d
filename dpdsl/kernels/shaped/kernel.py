"""Scalar code as a kernel for tables that have ranges of their own."""

from __future__ import annotations

from dpdsl.analysis.problem import Problem
from dpdsl.analysis.structure import obstacle
from dpdsl.kernels.base import Cost, Kernel
from dpdsl.kernels.task import Solution, Task
from dpdsl.support.memo import derived


class Shaped(Kernel):
    engine, reason, variants = "scalar", "the readable code", ("auto", "full")
    takes_shapes = True

    def obstacle(self, problem: Problem) -> str | None:
        recurrence = problem.recurrence
        if not recurrence.nests:
            return obstacle(recurrence, "its tables run along the sequences")
        from dpdsl.kernels.shaped import driver  # slow to import

        why = "only the run can tell whether a power is a whole number"
        return obstacle(recurrence, why) if derived(recurrence, driver.has_doubtful_power) else None

    def cost(self, problem: Problem, task: Task) -> Cost:
        return Cost(0)

    def memory(self, problem: Problem, task: Task) -> int:
        from dpdsl.kernels.shaped import driver

        return driver.memory(problem)

    def solve(self, problem: Problem, task: Task) -> Solution:
        from dpdsl.kernels.shaped import driver

        return Solution(driver.Filled(problem, task.progress).reduced())
