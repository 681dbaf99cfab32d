"""One batch call on this machine: short pairs go together through a batch kernel, and the rest one at a time."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dpdsl.analysis.program import Program
from dpdsl.analysis.scaling import is_fractional
from dpdsl.analysis.workload import Workload
from dpdsl.kernels.across import driver as across
from dpdsl.kernels.scalar import loop
from dpdsl.kernels.task import Band
from dpdsl.language import nodes as n
from dpdsl.language.evaluate import Frame
from dpdsl.language.model import Recurrence
from dpdsl.limits import NOTHING
from dpdsl.running import planner, results
from dpdsl.running import single as running
from dpdsl.running.batch.jobs import Job
from dpdsl.running.batch.threads import Threads
from dpdsl.running.options import Options
from dpdsl.support.memo import derived
from dpdsl.values.encoding import Named

# A job is a few hundredths of a second: long enough to hide its set-up, and short enough for Ctrl-C.
_VECTOR_JOB, _SCALAR_JOB, _LEAST_JOB = 1 << 29, 1 << 24, 1 << 23
# A pair with more cells keeps a single-pair kernel busy, which may also find a band for it.
_LARGE_TABLE, _LONG_SEQUENCE = 1 << 23, 1 << 14
_RECORD_BYTES = 1 << 27
# Fewer pairs than this would leave most lanes idle, so large ones among them run on their own.
_FEW_PAIRS, _SMALL_TABLE = 4, 1 << 18


class _Pair(NamedTuple):
    program: Program
    sequences: list[Named]


def _reads_inputs(recurrence: Recurrence) -> bool:
    return n.contains(recurrence.termination, n.Letter, n.Element, n.Lookup)


class Run:
    """Fills `scores` and `exists`, and `alignments` if those are wanted."""

    def __init__(self, work: Workload, options: Options, size: int, cells: int, wants_paths: bool = False) -> None:
        self.work, self.wants_paths, self.threads = work, wants_paths, Threads(options.threads)
        self._progress, self._done, self._size = options.progress, 0, size
        recurrence = work.program.recurrence
        chosen = planner.with_files_choice(options, recurrence)
        self._band, share = chosen.band, max(options.max_memory // min(self.threads.count, max(size, 1)), 1)
        self._options = replace(options, progress=self.threads.check, max_memory=share, threads=None)
        # The batch kernels fill a whole table or a given band. Any other variant that is asked for runs pair by pair.
        is_plain = options.variant in ("auto", "full") or (options.variant == "banded" and chosen.band is not None)
        self._goes_together = is_plain and options.engine != "reference" and not (wants_paths and chosen.band)
        self._may_use_lanes = options.engine != "scalar"
        self._ranges_cost = max(len(case.loops) for case in recurrence.cases)
        self.budget = max(min(_VECTOR_JOB, cells // (4 * self.threads.count - 3)), _LEAST_JOB)
        if wants_paths:
            self.budget = _SCALAR_JOB
        self._overflowing: set[type] = set()
        program = work.program
        is_float = (
            program.scale or program.is_float or is_fractional(recurrence.termination, recurrence, program.floats)
        )
        self.scores: np.ndarray = np.zeros(size, np.float64 if is_float else np.int64)
        self.exists = np.zeros(size, bool)
        self.alignments: list[Any] = [None] * size if wants_paths else []

    def complete(self, jobs: Iterable[Job]) -> None:
        left: dict[int, tuple[int, int]] = {}
        is_reported = np.zeros(self._size if self._progress else 0, bool)
        for job, remaining in self.threads.results(self._together, jobs):
            left.update(zip(job.places[remaining].tolist(), map(tuple, job.pairs.T[remaining].tolist()), strict=True))
            if self._progress:
                places = np.unique(np.delete(job.places, remaining))
                self._report(int(np.count_nonzero(~is_reported[places])))
                is_reported[places] = True
        for place, score in self.threads.results(self._alone, left.items()):
            self._keep(np.array([place]), [score])
            self._report(1)
        if self._options.cutoff is not None:
            self._cut_off(self._options.cutoff)

    def _report(self, count: int) -> None:
        self._done = min(self._done + count, self._size)
        if self._progress:
            self._progress(self._done, self._size)

    def _cut_off(self, cutoff: float) -> None:
        frame = Frame(self.work.program.values, (1, 1))
        is_higher_better = results.score_sign(self.work.program.recurrence, frame) > 0
        self.exists &= self.scores >= cutoff if is_higher_better else self.scores <= cutoff
        for place in np.flatnonzero(~self.exists) if self.wants_paths else ():
            self.alignments[place] = None

    def _alone(self, task: tuple[int, tuple[int, int]]) -> tuple[int, Any]:
        place, problem = task[0], self.work.problem(*task[1])
        if not self.wants_paths:
            return place, running.score_or_none(problem, self._options)
        alignment = self.alignments[place] = running.alignment_or_none(problem, self._options)
        return place, None if alignment is None else alignment.score

    def _keep(self, places: np.ndarray, scores: list[Any]) -> None:
        self.scores[places] = [score or 0 for score in scores]
        self.exists[places] = [score is not None for score in scores]

    def _together(self, job: Job) -> tuple[Job, np.ndarray]:
        """Run what suits a batch kernel, and return where in the job the other pairs are."""
        lengths, everything = self.work.lengths(job.pairs), np.arange(len(job.places))
        if not self._goes_together:
            return job, everything
        cells = (lengths[0] + 1) * (np.minimum(lengths[1], self._band.width) if self._band else lengths[1] + 1)
        is_short = (cells <= _LARGE_TABLE) & (lengths.max(axis=0) <= _LONG_SEQUENCE)
        if self.wants_paths:
            is_short &= across.record_bytes(self.work, lengths) <= min(_RECORD_BYTES, self._options.max_memory)
        left = self._in_lanes(job, everything[is_short], cells) if self._may_use_lanes and is_short.any() else None
        if left is None:
            left = self._in_loop(job, everything[is_short], cells)
        return job, np.concatenate([everything[~is_short], left])

    def _in_lanes(self, job: Job, left: np.ndarray, cells: np.ndarray) -> np.ndarray | None:
        work, pairs, band = self.work, job.pairs, self._band
        # A matrix is cheap to look up only against a sequence that all lanes share, and the kernel shares the query.
        is_target_shared = not np.ptp(pairs[0, left[:2]]) and np.ptp(pairs[1, left[:2]])
        if work.matrices and is_target_shared and not self.wants_paths:
            work, pairs, band = work.exchanged, pairs[::-1], band and Band(-band.high, -band.low)
        lengths = work.lengths(pairs[:, left])
        longest = lengths.max(axis=1).tolist()
        if self.wants_paths and across.record_bytes(work, longest) > self._options.max_memory:
            return left
        widths = across.widths(work, work.ranges(lengths), longest, may_floor=not (band or self.wants_paths))
        if not widths:
            return None
        for width in (each for each in widths if each.dtype not in self._overflowing or each is widths[-1]):
            if not len(left) or (len(left) < _FEW_PAIRS and cells[left].max() > _SMALL_TABLE):
                break
            found, is_sure, paths = across.fill(work, pairs[:, left], width, band, self.wants_paths)
            if 2 * np.count_nonzero(is_sure) < len(left) > across.MOST_LANES:
                self._overflowing.add(width.dtype)
            possible, sure = found[is_sure] > NOTHING // 2, left[is_sure]
            values = (work.program.recurrence.sign * found[is_sure] + 0).astype(work.program.dtype)
            self._settle(job, sure, values, possible)
            if self.wants_paths:
                traced = possible[:, work.program.recurrence.traceback]
                self._align(job, sure, traced, [paths[number] for number in np.flatnonzero(is_sure)])
            left = left[~is_sure]
        return left

    def _in_loop(self, job: Job, chosen: np.ndarray, cells: np.ndarray) -> np.ndarray:
        work = self.work
        if self.wants_paths or self._options.engine == "vector" or not len(chosen):
            return chosen
        lengths = work.lengths(job.pairs)
        checked = work.program.unchecked_obstacle(work.ranges(lengths[:, chosen])) is not None
        if checked and work.has_arrays:  # an index is checked against the pair's own array
            return chosen
        costs = cells[chosen] * lengths[:, chosen].max(axis=0).astype(np.float64) ** self._ranges_cost
        is_quick = costs <= 4 * _SCALAR_JOB
        stages, left = np.cumsum(costs[is_quick]) // _SCALAR_JOB, [chosen[~is_quick]]
        for part in np.split(chosen[is_quick], np.flatnonzero(np.diff(stages)) + 1) if is_quick.any() else ():
            self.threads.check()
            if loop.memory(work, job.pairs[:, part], self._band) > self._options.max_memory:
                left.append(part)
            else:
                self._settle(job, part, *loop.fill(work, job.pairs[:, part], checked, self._band))
        return np.concatenate(left)

    def _settle(self, job: Job, chosen: np.ndarray, values: np.ndarray, possible: np.ndarray) -> None:
        program, places = self.work.program, job.places[chosen]
        if results.is_plain_termination(program.recurrence):
            self.scores[places] = program.unscaled(np.where(possible[:, 0], values[:, 0], 0))
            self.exists[places] = possible[:, 0]
            return
        pairs = job.pairs[:, chosen]
        if derived(program.recurrence, _reads_inputs):
            frames: Iterable[Frame] = (self.work.problem(*pair).frame() for pair in pairs.T.tolist())
        else:
            frames = (Frame(program.values, each) for each in self.work.lengths(pairs).T.tolist())
        reduced = np.where(possible, values.astype(object), np.array(None)).tolist()
        self._keep(
            places, [results.evaluated_termination(program, *each) for each in zip(frames, reduced, strict=True)]
        )

    def _align(self, job: Job, chosen: np.ndarray, traced: np.ndarray, paths: list[np.ndarray]) -> None:
        places, pairs = job.places[chosen], job.pairs[:, chosen].T.tolist()
        self.exists[places] &= traced
        for place, pair, path in zip(places.tolist(), pairs, paths, strict=True):
            if self.exists[place]:
                aligned = _Pair(self.work.program, self.work.sequences(*pair))
                self.alignments[place] = results.alignment_of(aligned, self.scores.item(place), path.astype(np.int64))
