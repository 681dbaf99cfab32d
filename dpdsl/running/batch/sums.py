"""One batch of sums over paths. Pairs go to the vector kernel in runs, and those that it leaves go one by one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dpdsl.analysis.workload import Workload
from dpdsl.kernels.base import Found
from dpdsl.kernels.sums import vector
from dpdsl.kernels.sums.task import SumTask
from dpdsl.kernels.whole_rows.kernel import adds_whole_rows
from dpdsl.language.evaluate import Frame
from dpdsl.running import planner, scoring
from dpdsl.running.batch.outcome import Outcome
from dpdsl.running.batch.threads import Threads
from dpdsl.running.options import Options
from dpdsl.running.results import is_plain_termination, score_sign
from dpdsl.running.sums import choosing, totals

_RUN_CELLS, _PAIR_CELLS = 1 << 24, 500


class SumRun:
    """Totals if the options have a temperature, and otherwise the scores of a recurrence that adds paths up."""

    def __init__(self, work: Workload, options: Options, is_crossed: bool) -> None:
        self._work, self._is_crossed, self._threads = work, is_crossed, Threads(options.threads)
        self._temperature = options.temperature or 1
        program, self._weighing = choosing.summed(work.whole, self._temperature, "total")
        self._summed = work.with_program(program.compared)
        self._size = len(work.batches[0]) * (len(work.batches[1]) if is_crossed else 1)
        self.outcome = Outcome(program, self._size, False, None, options.progress, is_float=True)
        share = max(options.max_memory // min(self._threads.count, max(self._size, 1)), 1)
        self._options = replace(options, progress=self._threads.check, max_memory=share, threads=None)
        band = planner.with_files_choice(options, program.recurrence).band
        self._task = SumTask(self._weighing, 1, band, share, None)

    def _pairs(self, places: np.ndarray) -> np.ndarray:
        return np.stack(np.divmod(places, len(self._work.batches[1])) if self._is_crossed else (places, places))

    def _runs(self) -> Iterator[np.ndarray]:
        for first in range(0, self._size, _RUN_CELLS // _PAIR_CELLS):
            places = np.arange(first, min(first + _RUN_CELLS // _PAIR_CELLS, self._size))
            cells = self._work.cells(self._pairs(places), self._task.band and self._task.band.width) + _PAIR_CELLS
            yield from np.split(places, np.flatnonzero(np.diff(np.cumsum(cells) // _RUN_CELLS)) + 1)

    def _rates(self, lengths: np.ndarray) -> np.ndarray:
        program = self._summed.program
        is_uniform = is_plain_termination(program.recurrence) or not self._weighing.merges
        distinct, places = np.unique(0 * lengths[:, :1] if is_uniform else lengths, axis=1, return_inverse=True)
        frames = (Frame(program.values, each) for each in distinct.T.tolist())
        rates = [choosing.rate_of(program, self._weighing, self._temperature, frame) for frame in frames]
        return np.broadcast_to(np.take(rates, places.ravel()), lengths.shape[1])

    def _together(self, places: np.ndarray) -> np.ndarray:
        """Run what suits the vector kernel, and return the other places."""
        work, pairs = self._summed, self._pairs(places)
        is_short = work.cells(pairs, self._task.band and self._task.band.width) <= 4 * _RUN_CELLS
        pairs, lengths = pairs[:, is_short], work.lengths(pairs[:, is_short])
        if not is_short.any():
            return places
        if adds_whole_rows(work.program, self._weighing):
            from dpdsl.kernels.whole_rows import driver  # slow to import

            logs = driver.log_totals(work, pairs, rates := self._rates(lengths), self._task.max_memory)
        elif vector.obstacle(work.program, work.ranges(lengths), self._weighing) or (
            vector.memory(work.program, self._weighing, lengths.max(axis=1).tolist()) > self._task.max_memory
        ):
            return places
        else:
            logs = vector.log_totals(work, pairs, self._task, rates := self._rates(lengths))
        is_done = np.isfinite(logs) | ((logs == -np.inf) & self._weighing.merges)
        found = Found(
            places[is_short][is_done], (logs / rates + 0.0)[is_done, None], np.isfinite(logs[is_done, None]), []
        )
        self.outcome.keep_found(work, pairs[:, is_done], found.which, found)
        if (cutoff := self._options.cutoff) is not None:
            frames = (Frame(work.program.values, each) for each in lengths[:, is_done].T.tolist())
            signs = np.array([score_sign(self._work.whole.recurrence, frame) for frame in frames])
            self.outcome.exists[found.which] &= signs * self.outcome.scores[found.which] >= signs * cutoff
        return np.setdiff1d(places, found.which)

    def _alone(self, place: int) -> None:
        problem, options = self._work.problem(*self._pairs(np.array(place)).tolist()), self._options
        score = (
            totals.total_or_none(problem, options, self._temperature)
            if options.temperature
            else scoring.score_or_none(problem, options)
        )
        self.outcome.keep([place], [score])

    def complete(self) -> Outcome:
        options = self._options
        goes_together = options.engine in ("auto", "vector") and not totals.loses_cells(self._work.whole, options)

        def run(places: np.ndarray) -> np.ndarray:
            for place in (self._together(places) if goes_together else places).tolist():
                self._threads.check()
                self._alone(place)
            return places

        for places in self._threads.results(run, self._runs()):
            self.outcome.count(places)
        return self.outcome
