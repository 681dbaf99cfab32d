"""The vector engine's bit-parallel form: when it applies, what it costs, and a whole run."""

from __future__ import annotations

from typing import Any

from dpdsl.analysis.bounds import bounds_of
from dpdsl.analysis.differences import Differences, differences_of, proven_differences
from dpdsl.analysis.logic import cheapest_logic, planes_for
from dpdsl.analysis.parts import DIAGONAL, LEFT, UP
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.structure import obstacle as at_line
from dpdsl.kernels import checkpoints, lines
from dpdsl.kernels.base import Capability, Cost, Kernel, Trials
from dpdsl.kernels.diagonals.kernel import Diagonals
from dpdsl.kernels.module import Module, numbers_for
from dpdsl.kernels.planes.sweep import LEAF, BitSweep
from dpdsl.kernels.task import Solution, Task

# With three planes a side, the logic is ten times as long and takes seconds to compile; with more, lanes are faster.
_MOST_VALUES, _FEW_VALUES, _CELLS_FOR_MANY_VALUES = 8, 4, 1 << 28


def _obstacle(problem: Problem) -> str | None:
    found = differences_of(problem.compared.program)
    if isinstance(found, str):
        return found
    if (count := _value_count(found)) > _MOST_VALUES:
        return at_line(
            found.rule, f"neighbouring cells differ by {count} values, and bit planes pay up to {_MOST_VALUES}"
        )
    worst = found.down[0], found.across[0]
    is_steady = all(found.following(found.down[-1], worst[1], same) == (found.down[-1], worst[1]) for same in (0, 1))
    if worst != (found.best_weight(UP, 0), found.best_weight(LEFT, 0)) or not is_steady:
        return at_line(found.rule, "the first row or column is worse than a run of gaps")
    return problem.compared.unchecked_obstacle


def _value_count(found: Differences) -> int:
    return max(len(found.down), len(found.across))


def _is_quick(problem: Problem) -> bool:
    """Whether the logic is so short that it is worth compiling for any table."""
    return _value_count(proven_differences(problem.compared.program)) <= _FEW_VALUES


def _module(problem: Problem) -> Module:
    program, found = problem.compared.program, proven_differences(problem.compared.program)

    def context() -> dict[str, Any]:
        downs = [f"down_{plane}" for plane in range(planes_for(found.down))]
        acrosses = [f"across_{plane}" for plane in range(planes_for(found.across))]
        return {"found": found, "logic": cheapest_logic(found), "zip": zip, "downs": downs, "acrosses": acrosses}

    weights = tuple(found.best_weight(offset, same) for offset in (DIAGONAL, UP, LEFT) for same in (0, 1))
    options = (found.first_case, found.down, found.across, weights)
    return Module("planes/bits", program.recurrence, numbers_for(program, False), options, context)


def _sizes(problem: Problem, task: Task) -> tuple[int, int]:
    """The bytes that a run needs apart from its checkpoints, and the budget for those."""
    found, (m, n) = proven_differences(problem.compared.program), problem.lengths
    planes = planes_for(found.down) + planes_for(found.across)
    front = planes * (min(m, task.band.width // 2 if task.band else n) // 8 + 64)
    fixed = lines.size(problem) + 32 * (m + n)
    if not task.wants_path:
        return fixed, 0
    fixed += planes * LEAF * (LEAF // 8 + 256) + 64 * (m + n)
    every_front = front * ((m + n) // LEAF + 2)
    if task.variant == "full":
        return fixed, every_front
    wanted = min(every_front, 32 * (m + n)) if task.variant == "linear" else every_front
    return fixed, max(min(wanted, (task.max_memory - fixed) // 2), checkpoints.least_budget(front))


def _is_exact_band(task: Task) -> bool:
    return task.band is not None and not task.band_is_hint


class Planes(Kernel):
    reason = "neighbouring cells differ by only a few values, so each cell takes one bit of a lane"
    capability = Capability("bit-parallel", "the cell is a small boolean function")
    # The first band fills one or two tiles, and proves a distance of about twice its radius.
    trials = Trials(first_radius=700, diagonal_cost=400, traces_for_free=True)
    _lanes = Diagonals()

    def obstacle(self, problem: Problem) -> str | None:
        return self._lanes.obstacle(problem) or _obstacle(problem)

    def lane_bits(self, problem: Problem) -> int:
        return 1

    def cost(self, problem: Problem, task: Task) -> Cost | None:
        if not all(problem.lengths) or not (_is_quick(problem) or problem.area >= _CELLS_FOR_MANY_VALUES):
            return None
        per_cell = 0.005 if _is_quick(problem) else 0.015
        return Cost(290_000, 150 if task.wants_path else 80, per_cell, band_share=0.9)

    def memory(self, problem: Problem, task: Task) -> int:
        fixed, budget = _sizes(problem.compared, task)
        return max(fixed + budget * 4 // 3, self._lanes.memory(problem, task) if _is_exact_band(task) else 0)

    def solve(self, problem: Problem, task: Task) -> Solution:
        problem = problem.compared
        bounds = bounds_of(problem) if _is_exact_band(task) else None
        if _is_exact_band(task) and bounds is None:
            return self._lanes.solve(problem, task)
        sweep = BitSweep(problem, task, proven_differences(problem.program), _module(problem).load())
        solution = sweep.solve(_sizes(problem, task)[1])
        # Bit planes compute whole words around a band. That is the band's own result if no path outside can matter.
        if bounds and task.band and not bounds.proves(task.band, solution.values, task.target):
            return self._lanes.solve(problem, task)
        return solution

    def readable(self, problem: Problem, variant: str) -> Module | None:
        return _module(problem) if variant == "blocks" else None

    def shipped(self, problem: Problem) -> dict[str, Module]:
        return {"vector_bits": _module(problem)} if _is_quick(problem) else {}
