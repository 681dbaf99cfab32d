"""One batch call on this machine. A pair goes to the native entry, else a batch kernel, else the general way."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from itertools import chain
from operator import length_hint
from typing import Any

import numpy as np

from dpdsl.analysis.problem import TypicalProblem
from dpdsl.analysis.program import Program
from dpdsl.analysis.workload import Workload
from dpdsl.kernels.base import BatchKernel
from dpdsl.kernels.task import Task
from dpdsl.limits import LARGEST_INTEGER
from dpdsl.running import entry, forms, planner, routes, single, underflow, warmup
from dpdsl.running.batch import jobs
from dpdsl.running.batch.jobs import Job
from dpdsl.running.batch.outcome import Outcome
from dpdsl.running.batch.threads import Threads
from dpdsl.running.options import Options
from dpdsl.running.results import is_plain_termination
from dpdsl.running.router import Router
from dpdsl.running.solver import Solver
from dpdsl.runtime import machine
from dpdsl.runtime import records as r
from dpdsl.support.memo import remembered
from dpdsl.values.batch import Batch, as_batch

# A job is a few hundredths of a second: long enough to hide its set-up, and short enough for Ctrl-C.
_VECTOR_JOB, _SCALAR_JOB, _LEAST_JOB = 1 << 29, 1 << 24, 1 << 23
_NATIVE_JOB_SECONDS, _SECONDS_FOR_THREADS, _FIRST_PIECE_NANOSECONDS = 0.02, 0.002, 1_000_000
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
        seconds = sum(warmup.seconds_for(recurrence, length) for length in lengths)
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
        is_routed = options.variant == options.engine == "auto" and size and solver.takes_sequences
        is_many = size >= _MANY_PAIRS and options.xdrop is None
        self._mode = r.PATHS if wants_paths else r.MANY_SCORES if is_many else r.SCORES
        self._entry = entry.entry_of(solver) if is_routed else None
        self._router = self._entry.router(self._mode, entry.option_of(options)) if self._entry else None
        self._options = replace(
            options,
            progress=self._threads.check,
            max_memory=max(options.max_memory // min(self._threads.count, max(size, 1)), 1),
            threads=None,
            is_resumed=self._router is not None and not is_crossed,
        )

    # A batch that the entry finishes needs none of these, and they would take as long as hundreds of its pairs.
    @cached_property
    def _task(self) -> Task:
        options = planner.with_files_choice(self._options, self._program.recurrence)
        return Task("auto", self._wants_paths, options.band, max_memory=options.max_memory, progress=options.progress)

    @cached_property
    def _goes_together(self) -> bool:
        """The batch kernels fill a whole table or a given band. Any other variant runs pair by pair."""
        options, band = self._options, self._task.band
        is_plain = options.variant in ("auto", "full") or (options.variant == "banded" and band is not None)
        has_own_bands = band and self._program.recurrence.is_mirrored
        return is_plain and not has_own_bands and options.engine != "reference" and options.xdrop is None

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
        if not (waiting := self._jobs()):
            return self.outcome
        for job, remaining in self._threads.results(self._together, waiting):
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
        places = which = np.arange(self._size)
        if self._router:
            places, statuses = self._in_pieces(self._router, places)
            if len(places) and (router := self._router_for_few(places)):
                places, statuses = self._in_pieces(router, places)
            if not len(which := places):
                return ()
            # Other kernels need their pairs encoded. An error in one would name its place, but these are known good.
            if 2 * len(places) < self._size and (statuses == r.GAVE_UP).all() and self._is_bare:
                self._sides = [tuple(map(side.__getitem__, places.tolist())) for side in self._sides]
                which = np.arange(len(places))
        pairs = np.stack([which, which])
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

    def _in_pieces(self, router: Router, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The places that the entry leaves, and their statuses. A first piece shows what a pair takes."""

        def run(piece: np.ndarray, budget: int = LARGEST_INTEGER) -> tuple[np.ndarray, np.ndarray]:
            statuses = self._natively(router, piece, piece, budget)
            return piece[: len(statuses)], statuses

        is_watched, started = self._threads.count > 1 or self.outcome.is_reported, time.perf_counter()
        first = run(places, _FIRST_PIECE_NANOSECONDS if is_watched else LARGEST_INTEGER)
        done, pieces, left = len(first[0]), iter([first]), [(places[:0], first[1][:0])]
        if rest := len(places) - done:
            seconds, threads = (time.perf_counter() - started) * rest / done, self._threads.count
            count = max(seconds / _NATIVE_JOB_SECONDS, 4 * threads) if seconds > _SECONDS_FOR_THREADS else 1
            step = max(int(rest / min(count, 64 * threads)), 1)
            later = (places[start : start + step] for start in range(done, len(places), step))
            pieces = chain(pieces, self._threads.results(run, later))
        for piece, statuses in pieces:
            if np.count_nonzero(statuses):
                is_left = statuses > r.NO_RESULT
                left.append((piece[is_left], statuses[is_left]))
                piece = piece[~is_left]
            self.outcome.count(piece)
        if len(left) == 1:
            return left[0]
        return np.concatenate([piece for piece, _ in left]), np.concatenate([statuses for _, statuses in left])

    @property
    def _is_bare(self) -> bool:
        """Whether the sides are still as they were given, with nothing encoded."""
        return "_written_work" not in vars(self) and all(type(side) is tuple for side in self._sides)

    def _router_for_few(self, places: np.ndarray) -> Router | None:
        """That of single calls, if it is quicker than a batch kernel on the pairs that were left for one."""
        if not (self._entry and self._router) or self._mode != r.MANY_SCORES:
            return None
        sample = places[:: len(places) // _MANY_PAIRS + 1].tolist()
        lengths = [sum(length_hint(side[place]) for place in sample) // len(sample) for side in self._letters]
        place = routes.place_of(*lengths[:: -1 if self._router.words[r.IS_EXCHANGED] else 1])
        if not place or not (router := self._entry.router(r.SCORES, self._router.option)):
            return None
        return None if routes.suit_lanes(len(places), self._router.route(place), router.route(place)) else router

    def _natively(self, router: Router, pairs: np.ndarray, places: Any, budget: int = LARGEST_INTEGER) -> np.ndarray:
        """The statuses of the first pairs, as far as the budget goes."""
        assert self._entry
        outcome = self.outcome
        values, statuses = self._entry.many(router, self._letters, pairs, self._options, outcome.alignments, budget)
        places, scores, is_done = places[: len(values)], values.view(outcome.scores.dtype), statuses == r.DONE
        # An array of places is several times as slow as a slice.
        is_all = len(places) == self._size and not self._is_crossed and router is self._router
        outcome.exists[slice(None) if is_all else places] = is_done
        outcome.scores[slice(None) if is_all else places] = (
            np.where(is_done, scores, 0) if np.count_nonzero(statuses) else scores
        )
        if self._wants_paths and any(isinstance(side, Batch) and side.names for side in self._sides):
            self._give_names(places[is_done])
        return statuses

    def _give_names(self, places: np.ndarray) -> None:
        names = [side.names if isinstance(side, Batch) else None for side in self._sides]
        for place in places.tolist():
            if any(both := tuple(name[place] if name else None for name in names)):
                vars(self.outcome.alignments[place])["names"] = both

    def _typical(self, longest: list[int]) -> TypicalProblem:
        program, magnitude = self._work.program, self._work.magnitude
        rounded = tuple(r.class_lengths(r.length_class(each)) for each in longest)
        return remembered(
            program, (TypicalProblem, rounded, magnitude), lambda: TypicalProblem(program, rounded, magnitude)
        )

    def _batch_kernels(self, problem: TypicalProblem) -> list[BatchKernel]:
        kernels = (kernel for kernel in planner.all_kernels() if isinstance(kernel, BatchKernel))
        return [
            each for each in kernels if self._options.engine in ("auto", each.engine) and not each.obstacle(problem)
        ]

    def _together(self, job: Job) -> tuple[Job, np.ndarray]:
        """Run what suits the entry or a batch kernel, and return where in the job the other pairs are."""
        left, lengths = np.arange(len(job.places)), self._work.lengths(job.pairs)
        is_lanes_work = self._work.matrices and self._mode == r.MANY_SCORES  # lanes that share a query look up cheaply
        place = routes.place_of(*lengths[:, 0].tolist()) if self._is_crossed and not is_lanes_work else None
        if self._router and place and self._router.route(place).words[r.STEP_COUNT]:
            left = left[self._natively(self._router, job.pairs, job.places) > r.NO_RESULT]
        if not self._goes_together or forms.may_overflow(self._written, self._work.magnitude):
            return job, left
        is_short = routes.suit_batch(
            lengths[:, left], self._work.cells(job.pairs[:, left], self._task.band and self._task.band.width)
        )
        long, left = left[~is_short], left[is_short]
        problem = self._typical(lengths[:, left].max(axis=1, initial=0).tolist())
        costs = [
            (cost.of(problem), kernel)
            for kernel in self._batch_kernels(problem)
            if (cost := kernel.cost(problem, self._task))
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
