"""One batch call on this machine. A pair goes to the native entry, else a batch kernel, else the general way."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from dpdsl.analysis.problem import TypicalProblem
from dpdsl.analysis.program import Program
from dpdsl.analysis.workload import Workload
from dpdsl.kernels.base import BatchKernel
from dpdsl.kernels.task import Task
from dpdsl.running import entry, forms, planner, routes, single, underflow, warmup
from dpdsl.running.batch import jobs
from dpdsl.running.batch.jobs import Job
from dpdsl.running.batch.outcome import Outcome
from dpdsl.running.batch.threads import Threads
from dpdsl.running.options import Options
from dpdsl.running.results import is_plain_termination
from dpdsl.running.solver import Solver
from dpdsl.runtime import machine
from dpdsl.runtime import records as r
from dpdsl.support.memo import remembered
from dpdsl.values.batch import Batch, as_batch

# A job is a few hundredths of a second: long enough to hide its set-up, and short enough for Ctrl-C.
_VECTOR_JOB, _SCALAR_JOB, _LEAST_JOB = 1 << 29, 1 << 24, 1 << 23
_NATIVE_JOB_SECONDS, _SECONDS_FOR_THREADS = 0.02, 0.002
# Fewer pairs than this leave the lanes of a batch kernel mostly idle, and do not repay its set-up.
_MANY_PAIRS = 48
_MOST_INTERPRETED = 2000


def with_engine(
    options: Options, program: Program, size: int, work: Callable[[], Workload], is_crossed: bool
) -> Options:
    """The options, with the reference engine if nothing can be compiled, or if that does not pay yet."""
    recurrence, seconds = program.recurrence, float("inf")
    if options.engine == "auto" and not machine.can_compile():
        return replace(options, engine="reference")
    if not warmup.is_cold(recurrence, options):
        return options
    if size <= _MOST_INTERPRETED:
        m, n = (batch.lengths.tolist() for batch in work().batches)
        lengths = ((x, y) for x in m for y in n) if is_crossed else zip(m, n, strict=True)
        seconds = sum(warmup.seconds_for(recurrence, each) for each in lengths)
    is_tiny = warmup.affords(recurrence, seconds, lambda: seconds > 10 * warmup.LOADING_SECONDS)
    return replace(options, engine="reference") if is_tiny else options


class Run:
    """`sides` are the targets and the queries: each a `Batch`, or a tuple that is made one only if that is needed."""

    def __init__(self, solver: Solver, sides: list[Any], options: Options, is_crossed: bool, wants_paths: bool) -> None:
        self._solver, self._sides, self._written = solver, sides, underflow.watched(solver.program(2))
        self._is_crossed, self._wants_paths, self._threads = is_crossed, wants_paths, Threads(options.threads)
        self._size = size = len(sides[0]) * (len(sides[1]) if is_crossed else 1)
        options = with_engine(options, self._written, size, lambda: self._written_work, is_crossed)
        self._program = forms.program_for(self._written, options, wants_paths)
        self.outcome = Outcome(self._program, size, wants_paths, options.cutoff, options.progress)
        share = max(options.max_memory // min(self._threads.count, max(size, 1)), 1)
        self._options = replace(options, progress=self._threads.check, max_memory=share, threads=None)
        band = planner.with_files_choice(options, self._program.recurrence).band
        self._task = Task("auto", wants_paths, band, max_memory=share, progress=self._threads.check)
        # The batch kernels fill a whole table or a given band. Any other variant that is asked for runs pair by pair.
        is_plain = options.variant in ("auto", "full") or (options.variant == "banded" and band is not None)
        self._goes_together = is_plain and options.engine != "reference" and options.xdrop is None
        self._goes_together &= not (band and self._program.recurrence.is_mirrored)  # each pair then has its own
        self._mode = r.PATHS if wants_paths else r.MANY_SCORES if size >= _MANY_PAIRS else r.SCORES
        self._entry = entry.entry_of(solver) if options.leaves_choice and size and solver.takes_sequences else None
        self._router = self._entry.router(self._mode) if self._entry else None
        self._options = replace(self._options, is_resumed=self._router is not None and not is_crossed)

    @cached_property
    def _written_work(self) -> Workload:
        return Workload(self._written, as_batch(self._sides[0]), as_batch(self._sides[1]))

    @cached_property
    def _work(self) -> Workload:
        work = self._written_work
        return work if self._program is self._written else work.with_program(self._program.compared)

    @cached_property
    def _letters(self) -> tuple[Any, Any]:
        """Each side as the entry reads it."""

        def read(axis: int) -> tuple[Any, ...]:
            if self._program.recurrence.sequences[axis].is_real:
                coded, step = self._work.coded[axis], -1 if self._program.recurrence.is_mirrored else 1
                return tuple(
                    np.ascontiguousarray(each[::step]) for each in np.split(coded.letters[1:], coded.starts[1:-1])
                )
            side = self._sides[axis]
            return remembered(side, entry.Entry, lambda: tuple(side.letters)) if isinstance(side, Batch) else side

        return read(0), read(1)

    def complete(self) -> Outcome:
        left: dict[int, tuple[int, int]] = {}
        for job, remaining in self._threads.results(self._together, self._jobs()):
            left.update(zip(job.places[remaining].tolist(), map(tuple, job.pairs.T[remaining].tolist()), strict=True))
            self.outcome.count(np.delete(job.places, remaining))
        for place in self._threads.results(self._alone, left.items()):
            self.outcome.count(np.array([place]))
        return self.outcome

    def _budget(self, cells: int) -> int:
        if self._wants_paths:
            return _SCALAR_JOB
        return max(min(_VECTOR_JOB, cells // (4 * self._threads.count - 3)), _LEAST_JOB)

    def _jobs(self) -> Iterable[Job]:
        """The pairs that are left when the quickest ways have taken theirs."""
        if self._is_crossed:
            targets, queries = self._work.batches
            budget = self._budget(int(targets.starts[-1]) * int(queries.starts[-1]))
            return () if not self._size or self._fill_crossed() else jobs.crossed_jobs(self._work, budget)
        places = np.concatenate([np.zeros(0, np.int64), *self._in_pieces()]) if self._router else np.arange(self._size)
        if self._router and not len(places):
            return ()
        pairs = np.stack([places, places])
        return jobs.sorted_jobs(self._work, pairs, places, self._budget(int(self._work.cells(pairs, None).sum())))

    def _fill_crossed(self) -> bool:
        if not self._options.leaves_choice or self._task.band or self._size < _MANY_PAIRS:
            return False
        is_plain, (targets, queries) = is_plain_termination(self._program.recurrence), self._work.batches
        shape, outcome = (len(targets), len(queries)), self.outcome
        if not is_plain and outcome.by_formula(np.ones(1, np.int64), np.ones(2)) is None:
            return False
        values = outcome.scores.reshape(shape) if is_plain else np.empty(shape, np.int64)
        problem = self._typical([int(batch.lengths.max()) for batch in self._work.batches])
        for kernel in self._batch_kernels(problem):
            if (parts := kernel.crossed(self._work, values)) is not None:
                for count in self._threads.results(lambda part: part(), parts):
                    outcome.count(count * is_plain)
                scores = values if is_plain else outcome.by_formula(values, (targets.lengths[:, None], queries.lengths))
                if scores is None:
                    return False
                outcome.exists.fill(True)
                if not is_plain or self._options.cutoff is not None:
                    outcome.keep_scores(slice(None), scores.ravel(), outcome.exists)
                outcome.count(0 if is_plain else self._size)
                return True
        return False

    def _in_pieces(self) -> Iterator[np.ndarray]:
        """Give every pair to the entry, and yield the places that it leaves. A first piece shows what a pair takes."""

        def run(piece: range) -> tuple[np.ndarray, np.ndarray]:
            places = np.arange(piece.start, piece.stop)
            return places, self._natively(np.stack([places, places]), slice(piece.start, piece.stop))

        size, is_watched = self._size, self._threads.count > 1 or self.outcome.is_reported
        is_probed = self._mode == r.MANY_SCORES and size >= 32 * _MANY_PAIRS
        first, started = max(size // 32, 1) if is_watched or is_probed else size, time.perf_counter()
        pieces = [run(range(first))]
        rest = (time.perf_counter() - started) * (size - first) / first if is_watched else 0
        if is_probed and pieces[0][1].mean() > 0.5 and self._all_suit_lanes():  # most gave up, and so would the rest
            yield np.arange(first, size)
            size = first
        count = max(rest / _NATIVE_JOB_SECONDS, 4 * self._threads.count) if rest > _SECONDS_FOR_THREADS else 1
        step = max(int((size - first) / min(count, 64 * self._threads.count)), 1)
        later = (range(start, min(start + step, size)) for start in range(first, size, step))
        for each in (pieces, self._threads.results(run, later)):
            for places, is_left in each:
                self.outcome.count(places[~is_left])
                yield places[is_left]

    def _all_suit_lanes(self) -> bool:
        m, n = (batch.lengths for batch in self._work.batches)
        return bool(routes.suit_batch(np.stack([m, n]), (m + 1) * (n + 1)).all())

    def _natively(self, pairs: np.ndarray, places: Any) -> np.ndarray:
        """Which of the pairs the entry leaves."""
        assert self._entry
        assert self._router
        outcome = self.outcome
        scores, statuses = self._entry.many(self._router, self._letters, pairs, self._options, outcome.alignments)
        is_done = outcome.exists[places] = statuses == r.DONE
        outcome.scores[places] = np.where(is_done, scores.view(outcome.scores.dtype), 0)
        if self._wants_paths:
            self._finish_alignments(pairs[0][statuses == r.DONE])
        return statuses > r.NO_RESULT

    def _finish_alignments(self, places: np.ndarray) -> None:
        alignments = self.outcome.alignments
        names = [side.names if isinstance(side, Batch) else None for side in self._sides]
        for place in places.tolist() if any(names) else ():
            if any(both := tuple(each[place] if each else None for each in names)):
                vars(alignments[place])["names"] = both
        for place in places[~self.outcome.exists[places]].tolist():
            alignments[place] = None

    def _typical(self, longest: list[int]) -> TypicalProblem:
        program, magnitude = self._work.program, self._work.magnitude
        rounded = tuple(r.class_lengths(r.length_class(each)) for each in longest)
        return remembered(
            program, (TypicalProblem, rounded, magnitude), lambda: TypicalProblem(program, rounded, magnitude)
        )

    def _batch_kernels(self, problem: TypicalProblem) -> list[BatchKernel]:
        kernels = (each for each in planner.all_kernels() if isinstance(each, BatchKernel))
        return [
            each for each in kernels if self._options.engine in ("auto", each.engine) and not each.obstacle(problem)
        ]

    def _together(self, job: Job) -> tuple[Job, np.ndarray]:
        """Run what suits the entry or a batch kernel, and return where in the job the other pairs are."""
        left, lengths = np.arange(len(job.places)), self._work.lengths(job.pairs)
        is_lanes_work = self._work.matrices and self._mode == r.MANY_SCORES  # lanes that share a query look up cheaply
        place = routes.place_of(*lengths[:, 0].tolist()) if self._is_crossed and not is_lanes_work else None
        if self._router and place and self._router.route(place).words[r.STEP_COUNT]:
            left = left[self._natively(job.pairs, job.places)]
        if not self._goes_together or forms.may_overflow(self._written, self._work.magnitude):
            return job, left
        is_short = routes.suit_batch(
            lengths[:, left], self._work.cells(job.pairs[:, left], self._task.band and self._task.band.width)
        )
        long, left = left[~is_short], left[is_short]
        problem = self._typical(lengths[:, left].max(axis=1, initial=0).tolist())
        costs = [
            (cost.of(problem), each)
            for each in self._batch_kernels(problem)
            if (cost := each.cost(problem, self._task))
        ]
        is_left = np.ones(len(left), bool)
        if costs and len(left):
            _, kernel = min(costs, key=lambda each: each[0])
            for found in kernel.solve(self._work, job.pairs[:, left], self._task):
                which, is_left[found.which] = left[found.which], False
                self.outcome.keep_found(self._work, job.pairs[:, which], job.places[which], found)
        return job, np.concatenate([long, left[is_left]])

    def _alone(self, task: tuple[int, tuple[int, int]]) -> int:
        place, problem = task[0], self._work.problem(*task[1])
        if self._wants_paths:
            alignment = self.outcome.alignments[place] = single.alignment_or_none(problem, self._options)
            self.outcome.keep([place], [None if alignment is None else alignment.score])
        else:
            self.outcome.keep([place], [single.score_or_none(problem, self._options)])
        return place
