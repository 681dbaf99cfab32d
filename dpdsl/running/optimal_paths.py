"""Every optimal alignment, and their number."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dpdsl.analysis import structure
from dpdsl.analysis.bounds import bounds_of
from dpdsl.analysis.problem import Problem
from dpdsl.kernels.reference.interpreter import Interpreter, Option, State
from dpdsl.kernels.task import Band
from dpdsl.running import lifting, results, single
from dpdsl.running.alignment import Alignment
from dpdsl.running.options import Options
from dpdsl.running.whole_tables import (
    filled_interpreter,
    require,
    with_files_band,
)
from dpdsl.support.memo import derived

_LARGE_TABLE = 1 << 20


class OptimalPaths:
    """The graph of all steps that lie on an optimal path, explored as far as it is asked for."""

    def __init__(self, problem: Problem, options: Options, kind: type[Interpreter] = Interpreter) -> None:
        require(problem, "alignments", derived(problem.recurrence, structure.traceback_obstacle))
        self.problem, options = problem, with_files_band(problem, options)
        self.interpreter = filled_interpreter(problem, options, options.band or self._band(options), kind)
        values = [self.interpreter.reduce(number) for number in range(len(problem.recurrence.reductions))]
        score, end = results.final_score(problem, values), problem.recurrence.traceback or 0
        if score is None or values[end] is None:
            raise single.no_alignment(problem, options)
        self.score, self.ends = score, self.interpreter.ends(end, values[end])
        self._proof = single.proof(problem, self.interpreter.band, values) if options.band else {}

    def _band(self, options: Options) -> Band | None:
        """For a large table, a band that is proven to hold every optimal path."""
        problem = self.problem
        is_large = problem.recurrence.rank == 2 and problem.area > _LARGE_TABLE and options.variant != "full"
        bounds = bounds_of(problem) if is_large and len(problem.recurrence.reductions) == 1 else None
        value = single.solve(problem, options, False)[0].values[0] if bounds else None
        band = Band(*bounds.band_for(bounds.sign * value)) if bounds and value is not None else None
        return band if band and 0 < band.width <= problem.lengths[1] else None

    def steps_into(self, state: State) -> list[Option]:
        """The winning cases at a state; two that make the same step count once."""
        cases = self.problem.recurrence.cases
        distinct: dict[object, Option] = {}
        for option in self.interpreter.winners(state):
            case = cases[option.case]
            start = state.cell if case.is_gap_run else case.consumes
            distinct.setdefault(option.source or start, option)
        return list(distinct.values())

    def count(self) -> int:
        counts: dict[State | None, int] = {None: 1}
        sources: dict[State, list[State | None]] = {}
        pending = [end for end in self.ends if end]
        while pending:
            state = pending[-1]
            if state not in counts and state not in sources:
                sources[state] = [option.source for option in self.steps_into(state)]
                pending += [source for source in sources[state] if source and source not in counts]
                continue
            if pending.pop() not in counts:
                counts[state] = sum(counts[source] for source in sources.pop(state))
        return sum(counts[end] for end in self.ends)

    def alignments(self) -> Iterator[Alignment]:
        steps: list[tuple[int, ...]] = []
        pending: list[tuple[int, tuple[int, ...] | None, State | None]] = [
            (0, None, end) for end in reversed(self.ends)
        ]
        while pending:
            depth, step, state = pending.pop()
            steps[depth:] = [step] if step else []
            if state is None:
                path = np.array(steps, np.int64).reshape(-1, 1 + self.problem.recurrence.rank)
                yield lifting.alignment_of(self.problem, self.score, path, **self._proof)
            else:
                pending += [
                    (len(steps), (each.case, *state.cell), each.source) for each in reversed(self.steps_into(state))
                ]
