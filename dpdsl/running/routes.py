"""A route: the native kernels that the entry tries, in turn, for one mode and one class of lengths."""

from __future__ import annotations

from array import array
from functools import cache
from itertools import takewhile
from typing import Any

import numpy as np

from dpdsl.analysis.problem import TypicalProblem
from dpdsl.analysis.program import Program
from dpdsl.analysis.structure import traceback_obstacle
from dpdsl.kernels.base import BatchKernel, Cost, Kernel
from dpdsl.kernels.native import NativeKernel, address_of, float_bits
from dpdsl.kernels.task import Task
from dpdsl.running import planner
from dpdsl.runtime import records as r
from dpdsl.support.memo import derived, remembered

LARGEST_REAL = 2.0**20  # the routes of a recurrence over numbers hold for those up to this
_CLEAR_WIN = 0.65  # of a batch kernel's time; a pair that gives up later has paid for both


@cache
def _native_kernels() -> list[NativeKernel]:
    return [each for each in planner.all_kernels() if isinstance(each, NativeKernel)]


def routed_program(program: Program) -> Program:
    """A copy whose analyses are shared with all programs that differ from it a little."""
    copy = program.new_compared()
    copy.share_ranges(tuple([kernel.key(copy) for kernel in _native_kernels()]))
    return copy


def suit_batch(lengths: Any, cells: Any) -> Any:
    """A larger pair keeps a single-pair kernel busy, which may also find a band for it."""
    return (cells <= 1 << 23) & (np.max(lengths, axis=0) <= 1 << 14)


def _is_general(kernel: Kernel) -> bool:
    return not isinstance(kernel, NativeKernel) or kernel.serves_similar_params


def place_of(mode: int, m: int, n: int) -> int | None:
    rows, columns = r.length_class(m), r.length_class(n)
    return r.ROUTES + (mode * r.CLASSES + rows) * r.CLASSES + columns if max(rows, columns) < r.CLASSES else None


class Route:
    """With `is_shared`, it has only the kernels that also serve the params of `program.ranges_owner`'s other users."""

    def __init__(self, program: Program, place: int, is_shared: bool = False) -> None:
        mode, classes = divmod(place - r.ROUTES, r.CLASSES * r.CLASSES)
        problem = TypicalProblem(program, tuple(map(r.class_lengths, divmod(classes, r.CLASSES))), LARGEST_REAL)
        task = Task("auto", wants_path=mode == r.PATHS)
        costs = (
            [] if task.wants_path and derived(program.recurrence, traceback_obstacle) else planner.ranked(problem, task)
        )
        if is_shared:
            costs = [each for each in costs if _is_general(each[0])]
        rival = planner.rival_among(costs) or Cost(0)
        if mode == r.MANY_SCORES and suit_batch(problem.lengths, problem.area):
            able = (
                each for each in planner.all_kernels() if isinstance(each, BatchKernel) and not each.obstacle(problem)
            )
            together = min(
                filter(None, (each.cost(problem, task) for each in able)),
                key=lambda each: each.of(problem),
                default=rival,
            )
            if together.of(problem) < rival.of(problem):  # then only a kernel that suits these very params can beat it
                costs, rival = (
                    [each for each in costs if each[1].of(problem) < together.of(problem) and not _is_general(each[0])],
                    Cost(*(_CLEAR_WIN * each for each in together)),
                )
        kernels = [each for each, _ in takewhile(lambda each: isinstance(each[0], NativeKernel), costs)]
        steps = [each for each in kernels if isinstance(each, NativeKernel)]
        self._modules = [each.module(problem, task.wants_path) for each in steps]
        self._arguments = [array("q", each.arguments(problem, task.wants_path)) for each in steps]
        self.words = array(
            "q",
            [
                *map(float_bits, rival),
                len(steps),
                *(word for each in self._arguments for word in (0, address_of(each))),
            ],
        )
        self.cost = rival.of(problem)

    def compile(self, step: int | None = None) -> None:
        """This step, or else the first that is not compiled. If it cannot be called natively, the route ends there."""
        places = range(r.FIRST_STEP, r.FIRST_STEP + 2 * self.words[r.STEP_COUNT], 2)
        if step is None:
            step = next((number for number, place in enumerate(places) if not self.words[place]), len(places))
        if step < len(places):
            self.words[places[step]] = self._modules[step].load().function("run").c_address(1) or 0
            self.words[r.STEP_COUNT] = len(places) if self.words[places[step]] else step


def shared_route(program: Program, place: int) -> Route:
    return remembered(program.ranges_owner, (Route, place), lambda: Route(program, place, is_shared=True))
