"""The interpreter as a kernel."""

from __future__ import annotations

from dpdsl.analysis.problem import Problem
from dpdsl.kernels.base import Cost, Kernel, Trials
from dpdsl.kernels.reference import interpreter
from dpdsl.kernels.task import Band, Solution, Task
from dpdsl.language.model import VARIANTS

# The interpreter evaluates this many cases in a second or two; compiling for four sequences or more takes ten.
_FEW_CASES = 1 << 15


def interpreter_for(problem: Problem, band: Band | None = None) -> interpreter.Interpreter:
    if not problem.recurrence.nests:
        return interpreter.Interpreter(problem, band)
    from dpdsl.kernels.reference.shaped import ShapedInterpreter  # slow to import

    return ShapedInterpreter(problem)


class Reference(Kernel):
    engine, reason, variants = "reference", "the interpreter, which compiles nothing", VARIANTS
    takes_xdrop = takes_shapes = True
    trials = Trials(first_radius=1, diagonal_cost=0)

    def cost(self, problem: Problem, task: Task) -> Cost:
        rank = problem.recurrence.rank
        if rank > 3 and not problem.recurrence.nests and problem.area << rank < _FEW_CASES:
            return Cost(0)
        return Cost(1e15)  # `running.warmup` knows when it beats compiling

    def memory(self, problem: Problem, task: Task) -> int:
        if problem.recurrence.nests:
            from dpdsl.kernels.reference.shaped import memory

            return memory(problem)
        return interpreter.memory(problem, task)

    def solve(self, problem: Problem, task: Task) -> Solution:
        return interpreter.solve(interpreter_for(problem, task.band), task)
