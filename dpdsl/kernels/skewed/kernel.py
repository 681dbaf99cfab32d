"""Driving the kernel for grids. It checks their numbers as it reads them, so a call needs no pass before it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from dpdsl.analysis.problem import Problem
from dpdsl.analysis.program import Program
from dpdsl.analysis.structure import obstacle
from dpdsl.kernels.base import Cost, Kernel
from dpdsl.kernels.module import Module
from dpdsl.kernels.task import Solution, Task
from dpdsl.language.evaluate import Evaluation, Fault, Frame, compiled
from dpdsl.runtime import machine
from dpdsl.support.memo import derived

if TYPE_CHECKING:
    from dpdsl.kernels.skewed.form import SkewedForm

MOST_CELLS = 1 << 28  # for one call, which Ctrl-C cannot stop
# No sum of products of a few such numbers overflows, and whole params multiply indices without rounding.
_LARGEST, _LARGEST_WHOLE = 1e30, 1 << 24


def _constants(form: SkewedForm) -> list[Evaluation]:
    return list(map(compiled, form.constants))


class Strips:
    """The kernel for one program."""

    def __init__(self, form: SkewedForm, constants: np.ndarray) -> None:
        self._form, self._constants = form, constants
        self._tables, self._height, self._bytes = (
            len(form.recurrence.tables),
            machine.register_bytes() // 4,
            2 * form.bits,
        )

    def module(self, traces: bool) -> Module:
        from dpdsl.kernels.skewed.form import Lanes

        context = {"form": self._form, "dialect": Lanes, "traces": traces, "largest": _LARGEST}
        return Module("skewed/skewed", self._form.recurrence, options=(traces,), context=lambda: context)

    @cached_property
    def _score(self) -> Any:
        return self.module(False).load().solve

    @cached_property
    def _align(self) -> Any:
        return self.module(True).load().solve

    def memory(self, m: int, n: int, traces: bool) -> int:
        path = (m // self._height + 1) * (n + self._height) * self._bytes + 24 * (m + n + 1) * self._tables
        return 8 * self._tables * (n + 2 * self._height) + traces * path

    def run(self, grids: Sequence[np.ndarray], traces: bool) -> tuple[float, Any]:
        """The termination's choice, which is not finite if the kernel cannot say, and its path's steps."""
        (m, n), height = grids[0].shape, self._height
        border = np.empty((self._tables, n + 2 * height))
        if not traces:
            return self._score(*grids, self._constants, border)
        wins = np.empty((m // height + 1, (n + height) * self._bytes), np.uint8)
        steps = np.empty(((m + n + 1) * self._tables, 3), np.int64)
        value, count = self._align(*grids, self._constants, border, wins, steps)
        return value, steps[:count]


def strips_of(program: Program) -> Strips | str:
    """The kernel, or what stands in its way."""
    if not program.recurrence.grids:
        return obstacle(program.recurrence, "it takes no grid")
    from dpdsl.kernels.skewed.form import form_of  # slow to import

    if isinstance(form := derived(program.recurrence, form_of), str):
        return form
    try:
        constants = [value(Frame(program.values)) for value in derived(form, _constants)]
    except Fault:
        constants = [math.inf]
    if any(abs(value) > (_LARGEST if type(value) is float else _LARGEST_WHOLE) for value in constants):
        return obstacle(program.recurrence, "a param is infinite or very large")
    return Strips(form, np.array(constants, float))


class Skewed(Kernel):
    reason, variants = "strips of rows run through the grid in lanes", ("auto", "full")

    def obstacle(self, problem: Problem) -> str | None:
        return found if isinstance(found := derived(problem.program, strips_of), str) else None

    def cost(self, problem: Problem, task: Task) -> Cost | None:
        suits = all(problem.lengths) and problem.area <= MOST_CELLS and not task.band
        return Cost(100, 1, (0.1 + 0.05 * task.wants_path) * len(problem.recurrence.tables)) if suits else None

    def lane_bits(self, problem: Problem) -> int:
        return 64

    def _strips(self, problem: Problem) -> Strips:
        strips = derived(problem.program, strips_of)
        assert isinstance(strips, Strips)
        return strips

    def memory(self, problem: Problem, task: Task) -> int:
        return self._strips(problem).memory(problem.lengths[0], problem.lengths[1], task.wants_path)

    def solve(self, problem: Problem, task: Task) -> Solution | None:
        grids = [problem.arrays[grid.name].entries for grid in problem.recurrence.grids]
        value, steps = self._strips(problem).run(grids, task.wants_path)
        if task.progress:
            task.progress(1, 1)
        return None if math.isnan(value) else Solution((value if math.isfinite(value) else None,), lambda: steps)
