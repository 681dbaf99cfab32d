"""The kernels that add up all paths. Their code is imported when it is needed, since a best path needs none of it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from dpdsl.analysis.path_sums import Weighing
from dpdsl.analysis.problem import Problem
from dpdsl.kernels.base import SumKernel

if TYPE_CHECKING:
    from dpdsl.kernels.sums.task import Graph, SumTask
    from dpdsl.kernels.sums.vector import Sweep


class ReferenceSums(SumKernel):
    engine, nanoseconds = "reference", 4000

    def forward(self, problem: Problem, task: SumTask, only_total: bool) -> Graph:
        from dpdsl.kernels.sums.reference import ReferenceGraph

        return ReferenceGraph(problem, task)


class ScalarSums(SumKernel):
    engine, nanoseconds = "scalar", 10

    def forward(self, problem: Problem, task: SumTask, only_total: bool) -> Graph:
        from dpdsl.kernels.sums.graph import CompiledGraph

        return CompiledGraph(problem, task, only_total=only_total)


class VectorSums(SumKernel):
    nanoseconds = 0.3

    def weighing_obstacle(self, problem: Problem, weighing: Weighing) -> str | None:
        from dpdsl.kernels.sums import vector

        return vector.obstacle(problem.compared.program, problem.compared.ranges, weighing)

    def forward(self, problem: Problem, task: SumTask, only_total: bool) -> Sweep | None:
        from dpdsl.kernels.sums import vector

        sweep = vector.Sweep(problem.compared, task, saves=not only_total)
        return None if math.isnan(sweep.log_total) else sweep  # NaN may come from a lane where its case does not apply
