"""The results of a batch, as they come in from kernels of every kind."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from dpdsl.analysis.program import Program
from dpdsl.analysis.workload import Workload
from dpdsl.kernels.base import Found
from dpdsl.kernels.task import Progress
from dpdsl.language import nodes as n
from dpdsl.language.evaluate import Frame, Score
from dpdsl.language.model import Recurrence
from dpdsl.running import lifting, results
from dpdsl.running.formulas import scores_by_formula
from dpdsl.support.memo import derived
from dpdsl.values.encoding import Named


class _Pair(NamedTuple):
    program: Program
    sequences: list[Named]


def _reads_inputs(recurrence: Recurrence) -> bool:
    return n.contains(recurrence.termination, n.Letter, n.Element, n.Lookup)


class Outcome:
    """`scores` and `exists` by place in the flattened output, and `alignments` if those are wanted."""

    def __init__(
        self,
        program: Program,
        size: int,
        wants_paths: bool,
        cutoff: Score | None,
        progress: Progress | None,
        is_float: bool = False,
    ) -> None:
        has_fractions = is_float or derived(program, results.gives_floats)
        self.program, self.wants_paths, self._cutoff = program, wants_paths, cutoff
        self.scores: np.ndarray = np.zeros(size, np.float64 if has_fractions else np.int64)
        self.exists = np.zeros(size, bool)
        self.alignments: list[Any] = [None] * size if wants_paths else []
        self._progress, self._done = progress, 0
        self._is_counted = np.zeros(size if progress else 0, bool)

    @property
    def is_reported(self) -> bool:
        return self._progress is not None

    def count(self, places: np.ndarray | int) -> None:
        """Report that these pairs, or so many more, are done. A place may be given twice."""
        if not self._progress:
            return
        if isinstance(places, np.ndarray):
            new = np.unique(places[~self._is_counted[places]])
            self._is_counted[new], places = True, len(new)
        if places:
            self._done += places
            self._progress(self._done, len(self.scores))

    def keep(self, places: Any, scores: Sequence[Score | None]) -> None:
        """Scores that are known to be within the cutoff."""
        self.scores[places] = [score or 0 for score in scores]
        self.exists[places] = [score is not None for score in scores]

    def keep_scores(self, places: Any, scores: np.ndarray, possible: np.ndarray) -> None:
        """Scores that may be past the cutoff, if one direction holds for all lengths."""
        self.scores[places] = scores = scores if possible.all() else np.where(possible, scores, 0)
        if self._cutoff is not None:
            is_higher_better = (results.steady_sign(self.program) or 0) > 0
            possible = possible & (scores >= self._cutoff if is_higher_better else scores <= self._cutoff)
        self.exists[places] = possible

    def by_formula(self, values: np.ndarray, lengths: Any) -> np.ndarray | None:
        """The scores for these values of the one reduction, unless the interpreter must work some out."""
        if self._cutoff is not None and not results.steady_sign(self.program):
            return None
        scores = scores_by_formula(self.program, values, lengths)
        return None if np.isnan(scores).any() else scores

    def keep_found(self, work: Workload, pairs: np.ndarray, places: np.ndarray, found: Found) -> None:
        recurrence = work.program.recurrence
        if results.is_plain_termination(recurrence):
            self.keep_scores(places, self.program.unscaled(found.values[:, 0]), found.possible[:, 0])
        elif found.possible.all() and (scores := self.by_formula(found.values[:, 0], work.lengths(pairs))) is not None:
            self.keep_scores(places, scores, found.possible[:, 0])
        else:
            if derived(recurrence, _reads_inputs):
                frames: Iterable[Frame] = (work.problem(*pair).frame() for pair in pairs.T.tolist())
            else:
                frames = (Frame(work.program.values, each) for each in work.lengths(pairs).T.tolist())
            reduced = np.where(found.possible, found.values.astype(object), np.array(None)).tolist()
            self.keep(places, [self._accepted(work.program, *each) for each in zip(frames, reduced, strict=True)])
        if not self.wants_paths:
            return
        self.exists[places] &= found.possible[:, recurrence.traceback]
        for place, pair, path in zip(places.tolist(), pairs.T.tolist(), found.paths, strict=True):
            if self.exists[place]:
                aligned = _Pair(work.program, work.sequences(*pair))
                self.alignments[place] = lifting.alignment_of(aligned, self.scores.item(place), path.astype(np.int64))

    def _accepted(self, program: Program, frame: Frame, reduced: list[Score | None]) -> Score | None:
        score = results.evaluated_termination(program, frame, reduced)
        if score is None or self._cutoff is None:
            return score
        sign = results.score_sign(program.recurrence, frame)  # which may depend on the lengths
        return None if sign * score < sign * self._cutoff else score
