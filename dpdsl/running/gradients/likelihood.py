"""The probability of given alignments, as a function of the params that are learnt."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dpdsl.analysis.derivatives import moved_by
from dpdsl.analysis.lookup import coded_matrix
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.rewriting import uniform_names
from dpdsl.analysis.spelling import spelled
from dpdsl.errors import InputError, NoAlignment
from dpdsl.running import results
from dpdsl.running.batch.threads import Threads
from dpdsl.running.gradients import passes
from dpdsl.running.gradients.examples import Example, arrays_for, not_spelled
from dpdsl.running.gradients.gradient import entries_by_name
from dpdsl.running.options import Options
from dpdsl.running.solver import Solver
from dpdsl.running.sums import choosing
from dpdsl.running.sums.floats import in_floats

_CELLS_FOR_THREADS = 1 << 16  # in one example; below that, Python's share of the time makes threads slower


class Likelihood:
    def __init__(self, solver: Solver, examples: Sequence[Example], names: Sequence[str], options: Options) -> None:
        self._examples, self._temperature = examples, options.temperature or 1
        self._problems = [self._first_problem(solver, number) for number in range(len(examples))]
        self.is_product = choosing.summed(self._problems[0].program, self._temperature, "total")[1].is_product
        self._arrays: list[Any] = [None] * len(examples)
        is_large = sum(problem.area for problem in self._problems) >= _CELLS_FOR_THREADS * len(examples)
        self._threads = Threads(options.threads or (None if is_large else 1))
        share = max(options.max_memory // min(self._threads.count, len(examples)), 1)
        self._options = replace(options, progress=None, max_memory=share)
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

    def _one(self, solver: Solver, number: int) -> tuple[float, dict[str, np.ndarray]]:
        example, written = self._examples[number], self._problem(solver, number)
        problem, task = choosing.weighed(written, self._options, self._temperature, "total")
        problem = problem.compared
        arrays = self._arrays[number] = self._arrays[number] or arrays_for(problem, example)
        own_options = replace(self._options, engine="reference" if self._options.engine == "reference" else "scalar")
        wanted = passes.with_path_score(problem, task, self._wanted)
        try:
            own = passes.mean_slopes(spelled(problem, arrays), own_options, task._replace(band=None), wanted)
        except NoAlignment:
            raise InputError(f"example {number + 1} (index {number}): {not_spelled(solver, example)}") from None
        every, scale = passes.mean_slopes(problem, self._options, task, wanted), 1.0
        log_chance = own.score - every.score
        if task.weighing.merges:  # a path's weight comes from its whole score, with the termination's factor
            own, every = (passes.as_total(problem, task, self._wanted, found) for found in (own, every))
            scale = math.copysign(1, task.rate * results.score_line(problem.recurrence, problem.frame())[1])  # type: ignore[index]
            scale /= self._temperature
        slopes = {name: scale * (own.slopes.get(name, 0) - slope) for name, slope in every.slopes.items()}
        return log_chance, entries_by_name(solver, problem, slopes)

    def at(self, solver: Solver) -> list[tuple[float, dict[str, np.ndarray]]]:
        """For each example, the logarithm of its probability and the derivatives of that by each param's entries."""
        found = self._threads.results(lambda number: (number, self._one(solver, number)), range(len(self._examples)))
        return [result for _, result in sorted(found, key=lambda pair: pair[0])]
