"""Finding the exact result in a band: try a narrow one, and let its score say how wide a band must be."""

from __future__ import annotations

import math
from dataclasses import replace

from dpdsl.analysis.bounds import Bounds, bounds_of
from dpdsl.analysis.problem import Problem
from dpdsl.kernels.base import Kernel
from dpdsl.kernels.task import Band, Solution, Task
from dpdsl.language.evaluate import Score
from dpdsl.running import planner
from dpdsl.running.planner import Choice

_GROWTH = 4
# A second trial seldom improves on the first, so it must be this much cheaper than the band that it may shrink.
_RETRIES_PER_BAND = 16


def _band_for(problem: Problem, bounds: Bounds, least: list[Score]) -> Band | None:
    if -math.inf in least:
        return None
    lows, highs = zip(*(bounds.band_for(score, number) for number, score in enumerate(least)), strict=True)
    band = Band(min(*lows, max(highs)), max(highs))
    return None if band.covers(*problem.lengths) else band.clipped(*problem.lengths)


def _solution(kernel: Kernel, problem: Problem, task: Task) -> Solution:
    solution = kernel.solve(problem, task)
    assert solution, "a kernel with trials never gives up"
    return solution


def _solve_within_memory(problem: Problem, choice: Choice, task: Task, is_forced: bool) -> Solution:
    is_wide = task.band is not None and task.band.width > problem.lengths[1]
    tasks = [replace(task, band=None, variant="full")] if is_wide and choice.kernel.engine == "scalar" else [task]
    if not is_forced and not planner.variant_obstacle(problem, "linear"):
        tasks.append(replace(task, variant="linear"))
    needs = [choice.kernel.memory(problem, each) for each in tasks]
    for each, needed in zip(tasks, needs, strict=True):
        if needed <= task.max_memory:
            return _solution(choice.kernel, problem, each)
    raise planner.too_large(problem, min(needs), task.max_memory, is_forced)


def solve_by_widening(problem: Problem, choice: Choice, is_forced: bool) -> Solution:
    engine, task, bounds = choice.kernel, replace(choice.task, band_is_hint=True), bounds_of(problem)
    trials = engine.trials
    assert trials
    if bounds is None:
        return _solve_within_memory(problem, choice, replace(task, band=None, variant="full"), is_forced)
    least: list[Score] = [-math.inf] * len(problem.recurrence.reductions)
    if task.target is not None:
        least[0] = bounds.sign * task.target
    needed = _band_for(problem, bounds, least)
    radius = first_radius = choice.radius
    while True:
        trial = planner.corridor(problem, radius, choice.through)
        trial_task = replace(task, band=trial, wants_path=task.wants_path and trials.traces_for_free)
        savings = planner.BANDS_PER_TABLE if radius == first_radius else _RETRIES_PER_BAND
        is_dear = planner.band_cost(problem, trials, trial) * savings > planner.band_cost(problem, trials, needed)
        must_try = is_forced and needed is None and trial.width <= problem.lengths[1] // 2
        if (is_dear and not must_try) or engine.memory(problem, trial_task) > task.max_memory:
            break
        solution = _solution(engine, problem, trial_task)
        if bounds.proves(trial, solution.values) and trial_task.wants_path == task.wants_path:
            return solution
        improved = list(map(max, least, bounds.signed(solution.values)))
        if improved == least and -math.inf not in least:
            break
        least, radius = improved, radius * _GROWTH
        needed = _band_for(problem, bounds, least)
    target = bounds.sign * least[0] if len(least) == 1 and least[0] > -math.inf else None
    return _solve_within_memory(
        problem, choice, replace(task, band=needed, target=target, variant="banded" if needed else "full"), is_forced
    )
