"""The results of a batch, as they come in from kernels of every kind."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from dpdsl.analysis.program import Program
from dpdsl.analysis.scaling import is_fractional
from dpdsl.analysis.workload import Workload
from dpdsl.kernels.base import Found
from dpdsl.kernels.task import Progress
from dpdsl.language import nodes as n
from dpdsl.language.evaluate import Frame, Score
from dpdsl.language.model import Recurrence
from dpdsl.running import results
from dpdsl.support.memo import derived
from dpdsl.values.encoding import Named


class _Pair(NamedTuple):
    program: Program
    sequences: list[Named]


def _reads_inputs(recurrence: Recurrence) -> bool:
    return n.contains(recurrence.termination, n.Letter, n.Element, n.Lookup)


def _has_fractional_termination(program: Program) -> bool:
    return is_fractional(program.recurrence.termination, program.recurrence, program.floats)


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
        has_fractions = is_float or program.scale or program.is_float or derived(program, _has_fractional_termination)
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

    def keep_values(self, places: Any, values: np.ndarray, possible: np.ndarray) -> None:
        """The results of a termination that is just its reduction, as the tables hold them."""
        self.scores[places] = scores = self.program.unscaled(
            values if possible.all() else np.where(possible, values, 0)
        )
        if self._cutoff is not None:
            is_higher_better = results.score_sign(self.program.recurrence, Frame(self.program.values)) > 0
            possible = possible & (scores >= self._cutoff if is_higher_better else scores <= self._cutoff)
        self.exists[places] = possible

    def keep_found(self, work: Workload, pairs: np.ndarray, places: np.ndarray, found: Found) -> None:
        recurrence = work.program.recurrence
        if results.is_plain_termination(recurrence):
            self.keep_values(places, found.values[:, 0], found.possible[:, 0])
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
                self.alignments[place] = results.alignment_of(aligned, self.scores.item(place), path.astype(np.int64))

    def _accepted(self, program: Program, frame: Frame, reduced: list[Score | None]) -> Score | None:
        score = results.evaluated_termination(program, frame, reduced)
        if score is None or self._cutoff is None:
            return score
        sign = results.score_sign(program.recurrence, frame)  # which may depend on the lengths
        return None if sign * score < sign * self._cutoff else score
