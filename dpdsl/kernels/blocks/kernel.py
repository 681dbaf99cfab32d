"""Blocks as a kernel. They are for teaching, so `auto` never picks them."""

from __future__ import annotations

from dpdsl.analysis.problem import Problem
from dpdsl.kernels.base import Capability, Cost, Kernel
from dpdsl.kernels.blocks import driver
from dpdsl.kernels.module import Module
from dpdsl.kernels.task import Solution, Task


class Blocks(Kernel):
    engine, reason, variants = "scalar", "one table look-up for each block", ("blocks",)
    capability = Capability("blocks", "neighbouring cells differ by only a few values")

    def obstacle(self, problem: Problem) -> str | None:
        return driver.obstacle(problem)

    def cost(self, problem: Problem, task: Task) -> Cost:
        return Cost(200_000, 10, 1)

    def memory(self, problem: Problem, task: Task) -> int:
        return driver.memory(problem, task)

    def solve(self, problem: Problem, task: Task) -> Solution:
        return driver.solve(problem, task)

    def readable(self, problem: Problem, variant: str) -> Module | None:
        return driver.module(problem) if variant in self.variants else None
