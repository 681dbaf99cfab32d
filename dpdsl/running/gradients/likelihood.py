"""The probability of given alignments, as a function of the params that are learnt."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dpdsl.analysis.derivatives import PATH_SCORE, derivatives_of, moved_by
from dpdsl.analysis.lookup import coded_matrix
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.rewriting import uniform_names
from dpdsl.analysis.spelling import spelled
from dpdsl.errors import InputError, NoAlignment
from dpdsl.kernels.sums.edges import may_repeat
from dpdsl.kernels.sums.task import SumTask
from dpdsl.language.model import Recurrence
from dpdsl.running import results
from dpdsl.running.batch.threads import Threads
from dpdsl.running.gradients import passes
from dpdsl.running.gradients.examples import Example, arrays_for, not_spelled
from dpdsl.running.gradients.gradient import entries_by_name
from dpdsl.running.options import Options
from dpdsl.running.solver import Solver
from dpdsl.running.sums import choosing
from dpdsl.running.sums.floats import in_floats
from dpdsl.support.memo import derived

_CELLS_FOR_THREADS = 1 << 16  # in one example; below that, Python's share of the time makes threads slower


def _has_rival_cases(recurrence: Recurrence) -> bool:
    return any(may_repeat(choice.cases) for choice in recurrence.rules + recurrence.reductions)


def _worth(problem: Problem, slopes: Mapping[str, np.ndarray]) -> float:
    """The params' values, each times its derivative."""
    values = {**problem.program.values, **problem.matrices, **{k: problem.grid(k) for k in problem.arrays}}
    return sum(np.vdot(own, values[name]).item() for name, own in slopes.items())


class Likelihood:
    def __init__(self, solver: Solver, examples: Sequence[Example], names: Sequence[str], options: Options) -> None:
        self._examples, self._temperature = examples, options.temperature or 1
        self._problems = [self._first_problem(solver, number) for number in range(len(examples))]
        self.is_product = choosing.summed(self._problems[0].program, self._temperature, "total")[1].is_product
        self._arrays: list[Any] = [None] * len(examples)
        self._lines: list[passes.Found | None] = [None] * len(examples)
        is_large = sum(problem.area for problem in self._problems) >= _CELLS_FOR_THREADS * len(examples)
        self._threads = Threads(options.threads or (None if is_large else 1))
        share = max(options.max_memory // min(self._threads.count, len(examples)), 1)
        self._options = replace(options, progress=None, max_memory=share)
        self._scalar_options = replace(self._options, engine="reference" if options.engine == "reference" else "scalar")
        moved = moved_by(solver.ranked(2), names, solver.given)
        self._wanted = frozenset([*moved, *(half for name in moved for half in uniform_names(name))])

    def _first_problem(self, solver: Solver, number: int) -> Problem:
        try:
            return in_floats(solver).problem(self._examples[number].inputs)
        except InputError as error:
            raise InputError(f"example {number + 1} (index {number}): {error}") from None

    def _problem(self, solver: Solver, number: int) -> Problem:
        """Letters are encoded and checked only once."""
        first = self._problems[number]
        if first.arrays or first.program.compared is first.program:
            return in_floats(solver).problem(self._examples[number].inputs)
        problem = first.with_program(in_floats(solver).program(len(first.lengths)))
        values = problem.program.values
        problem.matrices = {name: coded_matrix(values[name], first.alphabet).scores for name in first.matrices}
        return problem

    def _spelling(self, problem: Problem, task: SumTask, wanted: frozenset[str], number: int) -> passes.Found:
        """The sum over the paths that spell an example. That of a lone path with linear weights needs one pass only."""
        if line := self._lines[number]:
            return passes.Found(task.rate * (line.score + _worth(problem, line.slopes)), line.slopes)
        is_first, options = not self._arrays[number], self._scalar_options
        arrays = self._arrays[number] = self._arrays[number] or arrays_for(problem, self._examples[number])
        own, task = spelled(problem, arrays), task._replace(band=None)
        found = passes.mean_slopes(own, options, task, wanted)
        derivatives = derivatives_of(problem.recurrence, wanted)
        is_line = is_first and task.weighing.merges and PATH_SCORE not in wanted and derivatives.is_linear
        if is_line and not derived(problem.recurrence, _has_rival_cases):
            count = task._replace(rate=0.0, derivatives=derivatives_of(own.recurrence, wanted), slopes=found.slopes)
            constant = found.score / task.rate - _worth(problem, found.slopes)
            if math.isfinite(constant) and choosing.forward(own, options, count, only_total=True).log_total == 0:
                self._lines[number] = passes.Found(constant, found.slopes)
        return found

    def _one(self, solver: Solver, number: int) -> tuple[float, dict[str, np.ndarray]]:
        problem, task = choosing.weighed(self._problem(solver, number), self._options, self._temperature, "total")
        problem = problem.compared
        wanted = passes.with_path_score(problem, task, self._wanted)
        try:
            own = self._spelling(problem, task, wanted, number)
            every, scale = passes.mean_slopes(problem, self._options, task, wanted), 1.0
        except NoAlignment:
            cause = not_spelled(solver, self._examples[number])
            raise InputError(f"example {number + 1} (index {number}): {cause}") from None
        log_chance = own.score - every.score
        if task.weighing.merges:  # a path's weight comes from its whole score, with the termination's factor
            own, every = (passes.as_total(problem, task, self._wanted, found) for found in (own, every))
            line = results.score_line(problem.recurrence, problem.frame()) or (0, 1)
            scale = math.copysign(1 / self._temperature, task.rate * line[1])
        slopes = {name: scale * (own.slopes.get(name, 0) - slope) for name, slope in every.slopes.items()}
        return log_chance, entries_by_name(solver, problem, slopes)

    def at(self, solver: Solver, step: int = 1) -> list[tuple[float, dict[str, np.ndarray]]]:
        """For every `step`-th example, its log-probability, and the derivatives of that by each param's entries."""
        numbers = range(0, len(self._examples), step)
        if not (solver.recurrence.inputs or solver.recurrence.has_array_params or solver.recurrence.any_rank):
            in_floats(solver).program(solver.recurrence.rank).compared.share_ranges(Likelihood)
        found = self._threads.results(lambda number: (number, self._one(solver, number)), numbers)
        return [result for _, result in sorted(found, key=lambda pair: pair[0])]
