"""The anti-diagonal kernel: for long pairs, for bands, and for any termination that vector code can have."""

from __future__ import annotations

import numpy as np

from dpdsl.analysis.problem import Problem
from dpdsl.kernels.base import Capability, Cost, Kernel, Trials
from dpdsl.kernels.diagonals import layout
from dpdsl.kernels.diagonals.sweep import LaneSweep
from dpdsl.kernels.module import Module
from dpdsl.kernels.task import Solution, Task
from dpdsl.runtime.machine import register_bytes


class Diagonals(Kernel):
    reason = "every case steps back by a fixed offset"
    capability = Capability("vector", reason)
    trials = Trials(first_radius=96, diagonal_cost=200)

    def obstacle(self, problem: Problem) -> str | None:
        return layout.obstacle(problem)

    def lane_bits(self, problem: Problem) -> int:
        return 8 * np.dtype(layout.layout_of(problem.compared).types[0]).itemsize

    def cost(self, problem: Problem, task: Task) -> Cost:
        streams = len(layout.layout_of(problem.compared).form.streams)
        per_cell = (0.5 + 0.35 * streams) * self.lane_bits(problem) / 8 / min(register_bytes(), 48)
        per_letter = (150 if task.wants_path else 90) * (1 if task.band else 2)  # mostly Python, and a trial band
        return Cost(300_000, per_letter, per_cell * (1.1 if task.wants_path else 1), band_share=0.7)

    def memory(self, problem: Problem, task: Task) -> int:
        fixed, budget = layout.sizes(problem.compared, task)
        return fixed + budget * 4 // 3  # each level of the traceback's recursion has a quarter of the one above

    def solve(self, problem: Problem, task: Task) -> Solution:
        problem = problem.compared
        sweep = LaneSweep(problem, task, layout.layout_of(problem), layout.module(problem).load())
        return sweep.solve(layout.sizes(problem, task)[1])

    def readable(self, problem: Problem, variant: str) -> Module | None:
        return layout.module(problem) if variant in self.variants else None

    def shipped(self, problem: Problem) -> dict[str, Module]:
        return {"vector": layout.module(problem)}
