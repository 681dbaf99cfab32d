"""A route: the native kernels that the entry tries, in turn, for one mode and one class of lengths."""

from __future__ import annotations

from array import array
from dataclasses import replace
from functools import cache
from itertools import takewhile
from typing import Any

import numpy as np

from dpdsl.analysis.problem import TypicalProblem
from dpdsl.analysis.program import Program
from dpdsl.analysis.structure import proof_obstacle, traceback_obstacle, xdrop_obstacle
from dpdsl.kernels.base import BatchKernel, Cost, Kernel
from dpdsl.kernels.native import NativeKernel, address_of, float_bits
from dpdsl.kernels.task import Band, Task
from dpdsl.running import planner
from dpdsl.runtime import records as r
from dpdsl.support.memo import derived, remembered

LARGEST_REAL = 2.0**20  # the routes of a recurrence over numbers hold for those up to this
_CLEAR_WIN = 0.65  # of a batch kernel's time; a pair that gives up later has paid for both
_BATCH_SET_UP, _IDLE_LANES = 600_000, 12  # nanoseconds, and pairs


@cache
def _native_kernels() -> list[NativeKernel]:
    """One for each way to make a key."""
    return list({type(each).key: each for each in planner.all_kernels() if isinstance(each, NativeKernel)}.values())


def share_ranges(program: Program) -> None:
    """Let a program that nothing else uses share its analyses with all that differ from it a little."""
    program.share_ranges(tuple([kernel.key(program) for kernel in _native_kernels()]))


def suit_batch(lengths: Any, cells: Any) -> Any:
    """A larger pair keeps a single-pair kernel busy, which may also find a band for it."""
    return (cells <= 1 << 23) & (np.max(lengths, axis=0) <= 1 << 14)


def _is_general(kernel: Kernel) -> bool:
    return not isinstance(kernel, NativeKernel) or kernel.serves_similar_params


def place_of(m: int, n: int) -> int | None:
    rows, columns = r.length_class(m), r.length_class(n)
    return r.ROUTES + rows * r.CLASSES + columns if max(rows, columns) < r.CLASSES else None


def _typical_task(problem: TypicalProblem, mode: int, option: int) -> Task:
    radius = min(max(max(problem.lengths) // 8, 8), 64)
    band, xdrop = Band(-radius, radius) if option == r.BANDED else None, 40 if option == r.DROPPING else None
    return Task("auto", mode == r.PATHS, band, xdrop=xdrop)


def _costs(problem: TypicalProblem, task: Task) -> list[tuple[Kernel, Cost]]:
    needs = [traceback_obstacle] * task.wants_path + [xdrop_obstacle] * (task.xdrop is not None)
    return [] if any(derived(problem.recurrence, need) for need in needs) else planner.ranked(problem, task)


def _natives(costs: list[tuple[Kernel, Cost]]) -> list[NativeKernel]:
    """As far as the first kernel that Python must drive."""
    return [each for each, _ in takewhile(lambda pair: pair[0].is_native, costs) if isinstance(each, NativeKernel)]


def _worth_trying_unbanded(problem: TypicalProblem, task: Task, banded: float) -> list[NativeKernel]:
    if not task.band or not task.wants_path or derived(problem.recurrence, proof_obstacle):
        return []
    costs = _costs(problem, replace(task, band=None))
    quicker = _natives([(kernel, cost) for kernel, cost in costs if cost.of(problem) < banded or kernel.is_speculative])
    return [kernel for kernel in quicker if not kernel.takes_band]  # the others have their turn in the band


class Route:
    """With `is_shared`, it has only the kernels that also serve the params of `program.ranges_owner`'s other users."""

    def __init__(self, program: Program, mode: int, option: int, place: int, is_shared: bool = False) -> None:
        classes = divmod(place - r.ROUTES, r.CLASSES)
        problem = TypicalProblem(program, tuple(map(r.class_lengths, classes)), LARGEST_REAL)
        least_length = int(0 in classes and problem.unchecked_obstacle is not None)  # it may divide by a length
        if least_length:
            problem = TypicalProblem(program, tuple((max(low, 1), high) for low, high in problem.spans), LARGEST_REAL)
        task = _typical_task(problem, mode, option)
        costs = _costs(problem, task)
        if is_shared:
            costs = [cost for cost in costs if _is_general(cost[0])]
        rival = planner.rival_among(costs) or Cost(0)
        if mode == r.MANY_SCORES and suit_batch(problem.lengths, problem.area):
            able = (
                each for each in planner.all_kernels() if isinstance(each, BatchKernel) and not each.obstacle(problem)
            )
            together = min(
                filter(None, (kernel.cost(problem, task) for kernel in able)),
                key=lambda cost: cost.of(problem),
                default=rival,
            )
            if together.of(problem) < rival.of(problem):  # then only a kernel that suits these very params can beat it
                costs, rival = (
                    [each for each in costs if each[1].of(problem) < together.of(problem) and not _is_general(each[0])],
                    Cost(*(_CLEAR_WIN * each for each in together)),
                )
        unbanded = [] if is_shared else _worth_trying_unbanded(problem, task, rival.of(problem, task.band))
        steps = [*unbanded, *_natives(costs)]
        if task.band:  # a speculative kernel weighs its rival on the whole table
            rival = Cost(rival.fixed, rival.per_letter + rival.per_cell * task.band.width / 2)
        self._modules = [step.module(problem, task.wants_path) for step in steps]
        self._arguments = [array("q", step.arguments(problem, task.wants_path)) for step in steps]
        self.words = array(
            "q",
            [
                *map(float_bits, rival),
                len(steps),
                len(unbanded),
                least_length,
                *(word for argument in self._arguments for word in (0, address_of(argument))),
            ],
        )
        self.cost, self.is_whole = rival.of(problem), any(not step.is_speculative for step in steps)

    def compile(self, step: int) -> None:
        """If the step cannot be called natively, the route ends there."""
        places = range(r.FIRST_STEP, r.FIRST_STEP + 2 * self.words[r.STEP_COUNT], 2)
        if step < len(places):
            self.words[places[step]] = self._modules[step].load().function("run").c_address(1) or 0
            self.words[r.STEP_COUNT] = len(places) if self.words[places[step]] else step


def suit_lanes(count: int, many: Route, single: Route) -> bool:
    """Whether the batch kernel to which `many` leaves so many pairs repays its set-up and its idle lanes."""
    return not single.is_whole or _BATCH_SET_UP + (count + _IDLE_LANES) * many.cost / _CLEAR_WIN < count * single.cost


def shared_route(program: Program, mode: int, option: int, place: int) -> Route:
    key = Route, mode, option, place
    return remembered(program.ranges_owner, key, lambda: Route(program, mode, option, place, is_shared=True))
