"""Hirschberg's algorithm on a worked example: each part's forward and backward pass, and where their sums cut it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from dpdsl.analysis import structure
from dpdsl.kernels.reference.interpreter import State
from dpdsl.language.evaluate import Score, compiled, instances
from dpdsl.teaching.drawing import key_of
from dpdsl.teaching.inputs import number_text
from dpdsl.teaching.worked import Worked

Scores = dict[State, Score]


class Part(NamedTuple):
    """A rectangle that the path crosses. `start` or `end` is None while it is still open, as in a local alignment."""

    top: int
    left: int
    bottom: int
    right: int
    start: State | None = None
    end: State | None = None

    @property
    def middle(self) -> int:
        return (self.top + self.bottom) // 2


class Cut(NamedTuple):
    """The path goes from `above` to `below`: one cell of the middle row, the ends of a step over it, or one is None."""

    part: Part
    forward: Scores
    backward: Scores
    above: State | None
    below: State | None


class Halving:
    """The passes run over the steps between the interpreter's cells. Ties go to the path that the page shows."""

    def __init__(self, worked: Worked) -> None:
        self._worked, self._best = worked, max if worked.recurrence.sign > 0 else min
        self._steps_into = {state: list(self._steps(state)) for state in worked.states()}
        self._endings = self._find_endings()

    def _steps(self, state: State) -> Iterator[tuple[State | None, Score]]:
        """Each way into a cell with what it adds. A start comes from None."""
        worked = self._worked
        for option in worked.cases_at(state)[1] if worked.interpreter.value(*state) is not None else ():
            source = option.source or next(iter(worked.gap_run(option.case, state)), None)
            yield source, option.value - ((source and worked.interpreter.value(*source)) or 0)

    def _find_endings(self) -> Scores:
        """The cells where a path may end, with what the termination adds there."""
        problem, value_of = self._worked.problem, self._worked.interpreter.value
        frame, endings = problem.frame(), Scores()
        frame.read = value_of
        for case in problem.recurrence.reductions[problem.recurrence.traceback or 0].cases:
            if case.source:
                indices = [compiled(index) for index in case.source.indices]
                for value in instances(case)(frame):
                    state = State(case.source.table, tuple(index(frame) for index in indices))
                    self._offer(endings, state, value - (value_of(*state) or 0))
        return endings

    def _offer(self, scores: Scores, state: State, score: Score) -> None:
        scores[state] = self._best(scores.get(state, score), score)

    def _states(self, rows: range, part: Part) -> list[State]:
        cells = itertools.product(rows, range(part.left, part.right + 1))
        states = (State(table.name, cell) for cell in cells for table in self._worked.recurrence.tables)
        return [state for state in states if state in self._steps_into]

    def forward(self, part: Part) -> Scores:
        """The best score from the part's start to each cell down to its middle row."""
        scores: Scores = {part.start: 0} if part.start else {}
        for state in self._states(range(part.top, part.middle + 1), part):
            for source, weight in self._steps_into[state]:
                if source in scores or not (source or part.start):
                    self._offer(scores, state, (scores[source] if source else 0) + weight)
        return scores

    def backward(self, part: Part) -> Scores:
        """The best score from each cell up to the middle row to the part's end."""
        states = self._states(range(part.middle, part.bottom + 1), part)
        scores: Scores = {part.end: 0} if part.end else dict(self._endings)
        for state in reversed(states):
            for source, weight in self._steps_into[state] if state in scores else ():
                if source:
                    self._offer(scores, source, scores[state] + weight)
        return {state: scores[state] for state in states if state in scores}

    def cuts(self) -> Iterator[Cut]:
        """In the order of the recursion, until no part has a row between its first and its last."""
        path, (rows, columns) = self._worked.path[::-1], self._worked.problem.lengths
        pending = [Part(0, 0, rows, columns)]
        while pending:
            if (part := pending.pop()).bottom - part.top < 2:
                continue
            below = next((state for state in path if state.cell[0] >= part.middle), None)
            above = next((state for state in reversed(path) if state.cell[0] < part.middle), None)
            if below and below.cell[0] == part.middle:
                above = below
            yield Cut(part, self.forward(part), self.backward(part), above, below)
            if below and above:
                pending.append(part._replace(top=below.cell[0], left=below.cell[1], start=below))
                pending.append(part._replace(bottom=above.cell[0], right=above.cell[1], end=above))
            else:
                pending.append(part._replace(top=part.middle + 1) if below else part._replace(bottom=part.middle - 1))


def hirschberg_view(worked: Worked) -> dict[str, Any]:
    if obstacle := _obstacle(worked):
        return {"obstacle": obstacle}
    return {"cuts": [_shown(worked, cut) for cut in Halving(worked).cuts()]}


def _obstacle(worked: Worked) -> str | None:
    recurrence = worked.recurrence
    if found := structure.fixed_offsets_obstacle(recurrence) or worked.lacks_path:
        return found
    if not structure.is_best_end(ending := recurrence.reductions[recurrence.traceback or 0], recurrence.sign):
        return structure.obstacle(ending, "the termination does not pick the best path's end")
    if not worked.is_small:
        return "the tables are too large to show their rows"
    if not worked.path:
        return f"the best {worked.answer} is empty"
    return None if worked.problem.lengths[0] > 1 else "the table has no row between its first and its last"


def _shown(worked: Worked, cut: Cut) -> dict[str, Any]:
    def texts(scores: Scores) -> dict[str, str]:
        # Weights are differences of cells, which in floats leaves dust where a sum should be 0.
        unscaled = worked.problem.program.unscaled
        return {key_of(worked, state): number_text(round(unscaled(each), 10)) for state, each in scores.items()}

    sums = {state: score + cut.backward[state] for state, score in cut.forward.items() if state in cut.backward}
    return {
        **dict(zip(("top", "left", "bottom", "right"), cut.part, strict=False)),
        "middle": cut.part.middle,
        "forward": texts(cut.forward),
        "backward": texts(cut.backward),
        "sums": texts(sums),
        "above": cut.above and key_of(worked, cut.above),
        "below": cut.below and key_of(worked, cut.below),
    }
