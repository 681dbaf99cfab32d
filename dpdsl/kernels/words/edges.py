"""The bit-parallel kernel for any termination on the last row and column, such as an adapter's, with its guards."""

from __future__ import annotations

from dpdsl.analysis.gains import EdgeGains, edge_gains_of, gains_of, logic_of
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.program import Program
from dpdsl.analysis.vector_form import watched_lines
from dpdsl.kernels.base import Cost
from dpdsl.kernels.module import Module, numbers_for
from dpdsl.kernels.native import NativeKernel, param_kinds
from dpdsl.kernels.task import Task
from dpdsl.kernels.words.kernel import path_arguments

_STEP_COST = 4.0  # nanoseconds for a word's step
_MOST_CELLS = 1 << 28  # about a fiftieth of a second, in which Ctrl-C is not seen


def _proven(program: Program) -> EdgeGains:
    gains = edge_gains_of(program)
    assert isinstance(gains, EdgeGains)
    return gains


class WordsToEdges(NativeKernel):
    reason = "neighbouring cells differ by only a few values, and the termination reads only the last row and column"
    variants = ("auto",)

    def obstacle(self, problem: Problem) -> str | None:
        program = problem.compared.program
        if not isinstance(gains_of(program), str):
            return "the path's end is simple enough for the kernel that all such recurrences share"
        gains = edge_gains_of(program)
        return gains if isinstance(gains, str) else problem.compared.unchecked_obstacle

    def lane_bits(self, problem: Problem) -> int:
        return 1

    def cost(self, problem: Problem, task: Task) -> Cost | None:
        if not self.takes(problem, task) or problem.area > _MOST_CELLS:
            return None
        return Cost(100, _STEP_COST + 2 * task.wants_path, _STEP_COST / 64)

    def memory(self, problem: Problem, task: Task) -> int:
        (short, long), planes = sorted(problem.lengths), len(_proven(problem.compared.program).cell.values)
        return 64 * (long + 1) + task.wants_path * 16 * planes * (short // 64 + 1) * long

    def module(self, problem: Problem, wants_path: bool) -> Module:
        program = problem.program
        cell, axes = _proven(program).cell, tuple(axis for axis, _ in watched_lines(program.recurrence))
        context = {"cell": cell, "axes": axes, "kinds": param_kinds(program), "is_float": program.is_float}
        numbers, options = numbers_for(program, False), tuple(context.values())
        return Module("words/edges", program.recurrence, numbers, options, lambda: {"logic": logic_of(cell), **context})

    def arguments(self, problem: Problem, wants_path: bool) -> list[int]:
        cell, found, gaps, edges = _proven(problem.program)
        return [found.origin, *gaps, *edges, *path_arguments(problem.recurrence, cell, found, gaps)]
