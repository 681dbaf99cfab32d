"""The modular kernel: a global alignment with gap costs, in lanes of 8 bits and a band that it proves itself."""

from __future__ import annotations

from dpdsl.analysis.gap_model import GapModel, proven_gap_model
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.structure import obstacle
from dpdsl.kernels.base import Cost
from dpdsl.kernels.module import Module
from dpdsl.kernels.native import NativeKernel
from dpdsl.kernels.task import Task
from dpdsl.kernels.wavefront.kernel import Wavefront
from dpdsl.runtime.machine import register_bytes

_WAVEFRONT = Wavefront()  # the two have one proof and the same arguments
# Every diagonal of the band takes a step for each pair of letters, so a much longer sequence would be mostly waste.
_MOST_EXCESS = 128  # over twice the shorter one's length


def _largest_difference(model: GapModel) -> int:
    """From a cell to a gap that opens after the next one on its diagonal. Two short gaps join those cells."""
    shortest = (min(line.opening for line in model.lines if line.axis == axis) for axis in range(2))
    return 2 * max(shortest) + max(line.opening for line in model.lines)


class Modular(NativeKernel):
    reason = "neighbouring cells differ by so little that lanes can hold costs modulo 256"
    variants, own_variant, takes_band = ("auto", "banded"), "banded", True

    def obstacle(self, problem: Problem) -> str | None:
        if found := _WAVEFRONT.obstacle(problem):
            return found
        is_narrow = _largest_difference(proven_gap_model(problem.compared.program)) < 127
        return None if is_narrow else obstacle(problem.recurrence, "opening a gap costs too much for lanes of 8 bits")

    def lane_bits(self, problem: Problem) -> int:
        return 8

    def cost(self, problem: Problem, task: Task) -> Cost | None:
        if not self.takes(problem, task) or max(problem.lengths) > 2 * min(problem.lengths) + _MOST_EXCESS:
            return None
        lines = len(proven_gap_model(problem.compared.program).lines)
        per_cell = (0.8 + 0.6 * lines) * (1.4 if task.wants_path else 1) / min(register_bytes(), 48)
        return Cost(400, 3 + lines + 2 * task.wants_path, per_cell, band_share=0.6)

    def memory(self, problem: Problem, task: Task) -> int:
        """For a narrow band. A run that needs more than `max_memory` gives up."""
        return sum(problem.lengths) * (2 + 16 * len(problem.recurrence.tables) * task.wants_path)

    def module(self, problem: Problem, wants_path: bool) -> Module:
        model = proven_gap_model(problem.program)
        prices = [line[1:] for line in model.lines]
        lines = tuple((line.axis, prices.index(line[1:])) for line in model.lines)
        fields = _WAVEFRONT.module(problem, wants_path).context()["fields"]
        context = {"lines": lines, "fields": fields, "most_excess": _MOST_EXCESS}
        return Module("modular/modular", problem.recurrence, options=(lines,), context=lambda: context)

    def arguments(self, problem: Problem, wants_path: bool) -> list[int]:
        return _WAVEFRONT.arguments(problem, wants_path)
