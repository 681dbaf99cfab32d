"""Sweeping a front down the table with the generated vector kernel."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from dpdsl.analysis.bounds import bounds_of, start_regions
from dpdsl.analysis.lane_ranges import WINDOWS
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.vector_form import VectorForm
from dpdsl.kernels import checkpoints, lines
from dpdsl.kernels.buffers import aligned_empty
from dpdsl.kernels.checkpoints import Checkpoints, End, Front
from dpdsl.kernels.diagonals.layout import PAD, Filled, Layout, Work, margin
from dpdsl.kernels.diagonals.tracking import TrackedEnds
from dpdsl.kernels.task import Band, Solution, Task
from dpdsl.runtime.library import runtime_library
from dpdsl.support.memo import remembered

_FRONTS = runtime_library("fronts")
# A tile's ring and terms should stay in the first-level cache.
_TILE_BYTES = 30_000
# After a step that needed wider lanes, this many more use them before the narrow ones are tried again.
_STEPS_BEFORE_RETRY = 6
# A front that fits one tile recomputes nothing, so it may take longer steps.
_LONG_STEP = 4
_NO_INNER = (1, 0, 1, 0)
_NO_LINES, _NO_BOUNDS = np.zeros((0, 2), np.int64), np.zeros((0, 2))


def _slots(form: VectorForm) -> np.ndarray:
    firsts = np.cumsum([0, *form.depths]).tolist()
    return np.array(
        [(first, depth, age) for first, depth in zip(firsts, form.depths, strict=False) for age in range(depth)],
        np.int64,
    ).reshape(-1, 3)


class _Lanes:
    """The terms and buffers for one lane type."""

    def __init__(self, sweep: LaneSweep, dtype: type) -> None:
        problem, form, ranges = sweep.problem, sweep.layout.form, sweep.layout.ranges
        (m, n), self.dtype, size = problem.lengths, dtype, np.dtype(dtype).itemsize
        self._layout, width = sweep.layout, max(m, n) + 1 + 2 * PAD
        self._windows: dict[int, tuple[int, int, int, int]] = {}
        terms: np.ndarray = np.zeros((form.counts["terms"], width), dtype)
        levels: np.ndarray = np.zeros((form.counts["levels"], width), ranges.wide)
        codes = np.zeros((form.counts["codes"], width), np.int32)
        sweep.kernels.prepare_terms(*sweep.arguments, ranges.limits, terms, levels, codes)

        fits_long_steps = sweep.layout.spread_of(_LONG_STEP * sweep.layout.steps) < WINDOWS[dtype][1] * 3 // 2
        self.takes_long_steps = fits_long_steps and not sweep.task.wants_path
        ring_rows = sum(form.depths)
        streamed = ring_rows + sum(bool(term.axes) for term in form.inner_terms) + 4 * len(form.profiles)
        reach = sweep.layout.steps + form.depth
        self.capacity, tallest = (max(_TILE_BYTES // (each * max(streamed, 1)), 3 * reach) for each in (size, 2))
        # A tile cut for narrower lanes may be refilled in these.
        columns = min(tallest + reach, m + 1) + margin(form) + 64
        self.ring, self.record = (
            aligned_empty(ring_rows, columns, dtype),
            aligned_empty(sweep.kernels.PLANES, columns, dtype),
        )
        side = min(sweep.leaf, m + n + 1)
        self._leaf_shape = side * sweep.kernels.PLANES, min(side + form.depth, m) + margin(form) + 65
        self.prepared: tuple[Any, ...] = (terms, levels)
        if form.profiles:
            starts = np.empty((len(form.profiles), m + 1 + 2 * PAD), np.int32)
            for profile, row_starts in zip(form.profiles, starts, strict=True):
                matrix = problem.grid(profile.matrix)
                matrix = np.ascontiguousarray(matrix.T if profile.is_transposed else matrix)
                rows = codes[form.places[profile.row], PAD : PAD + m + 1]
                is_met, stride = np.bincount(rows) > 0, n + 1 + 2 * PAD
                places = np.pad(np.cumsum(is_met).take(rows) - 1, PAD, "edge")
                row_starts[:] = places * stride + PAD - np.arange(-PAD, m + 1 + PAD)
                letters, columns_met = np.flatnonzero(is_met), codes[form.places[profile.column], PAD : PAD + n + 1]
                self.prepared += (np.zeros((1, len(letters) * stride), dtype),)
                _FRONTS.build_profile(matrix, profile.sign, letters, columns_met[::-1].copy(), PAD, self.prepared[-1])
            self.prepared += (starts, aligned_empty(len(form.profiles), columns * 16 // size, dtype))
        if any(len(term.axes) == 2 for term in form.terms):
            self.prepared += (ranges.limits, *sweep.arguments)

    @cached_property
    def leaf_record(self) -> np.ndarray:
        return aligned_empty(*self._leaf_shape, self.dtype)

    def window(self, steps: int) -> tuple[int, int, int, int]:
        if steps not in self._windows:
            (floor, ceiling), (rise, fall) = WINDOWS[self.dtype], self._layout.drift(steps)
            is_wide = self.dtype is self._layout.ranges.wide
            self._windows[steps] = (floor, floor // 2, 0, 0) if is_wide else (floor, floor + rise, ceiling - rise, fall)
        return self._windows[steps]


class LaneSweep:
    def __init__(self, problem: Problem, task: Task, layout: Layout, kernels: Any) -> None:
        self.problem, self.task, self.layout, self.kernels = problem, task, layout, kernels
        form, (m, n) = layout.form, problem.lengths
        self.overlap, self.leaf = form.depth, layout.steps + form.depth
        self.band = task.band or Band(-m, n)
        self.shape = (m, n, *self.band)
        self.arguments = problem.readable_arguments
        self.slots = remembered(form, "slots", lambda: _slots(form))
        starts = start_regions(problem)
        self.regions = np.array(starts, np.float64).reshape(-1, 8)
        bounds = bounds_of(problem) if task.target is not None else None
        promising = bounds.starts_reaching(task.target) if bounds and task.target is not None else starts
        self.last_start = max((region.last_diagonal(*self.band) for region in promising), default=-1)

        watched = lines.watched(problem)
        self.watched, self.lines = np.array(watched, np.int64).reshape(-1, 2), lines.empty(problem, layout.types[-1])
        inner = [form.margins[0], m - form.margins[1], form.margins[2], n - form.margins[3]]
        for axis, index in (line for line in watched if line[1] >= 0):
            is_near_start = 2 * index < problem.lengths[axis]
            inner[2 * axis + (not is_near_start)] = (
                max(inner[2 * axis], index + 1) if is_near_start else min(inner[2 * axis + 1], index - 1)
            )
        self.inner = tuple(inner)
        self.pruning = self._pruning()
        self.tracked = TrackedEnds(self) if form.ends else None
        self._lanes: dict[type, _Lanes] = {}
        self._narrowest, self._steps_widened = 0, 0

    def _pruning(self) -> tuple[np.ndarray, np.ndarray, float]:
        bounds = bounds_of(self.problem) if self.task.target is not None else None
        if bounds is None or self.task.target is None:
            return _NO_BOUNDS, _NO_BOUNDS, 0.0
        # A stream already holds the weight of the step that will read it, so the bound is taken from after that step.
        offsets = np.array([(0, 0), *(read.offset for read in self.layout.form.reads)])
        return bounds.slopes, bounds.to_end, float(bounds.sign * self.task.target + (bounds.slopes @ offsets.T).min())

    def lanes(self, dtype: type) -> _Lanes:
        if dtype not in self._lanes:
            self._lanes[dtype] = _Lanes(self, dtype)
        return self._lanes[dtype]

    def _work(self, front: Front, steps: int, toward: End | None, lanes: _Lanes) -> Work:
        m, n, low, high = self.shape
        start, stop = front.diagonal + 1, front.diagonal + steps
        from_row, last = max(0, start - n, (start - high + 1) >> 1), min(m, stop, (stop - low) >> 1)
        if start > self.last_start:
            from_row, last = (
                max(from_row, front.first),
                min(last, front.last + steps + self.overlap if front.first <= front.last else -1),
            )
        first = from_row
        if toward:
            first, last = max(first, toward.i - (toward.i + toward.j - stop) - self.overlap), min(last, toward.i)
        if last + 1 - max(from_row, first - steps - self.overlap) <= lanes.capacity:
            return Work(steps, from_row, first, last, max(last + 1 - first, 1))
        tiles = math.ceil((last + 1 - first) / max(lanes.capacity - steps - self.overlap, 1))
        return Work(steps, from_row, first, last, math.ceil((last + 1 - first) / tiles))

    def _call(self, front: Front, work: Work, lanes: _Lanes, is_first_pass: bool) -> Filled | None:
        rows = max(work.last_row + 1 - work.first_row, 0)
        following = np.empty((len(self.slots), rows), front.values.dtype)
        bests = np.empty((-(-rows // work.height), len(self.layout.form.ends)), front.values.dtype)
        window, record = lanes.window(work.steps), lanes.record
        if work.is_recording:
            columns = min(rows + work.steps + self.overlap, work.last_row + 1) + margin(self.layout.form) + 64
            if rows > 1:
                record = aligned_empty(work.steps * self.kernels.PLANES, columns, lanes.dtype)
                record.fill(window[0])
            else:
                record = lanes.leaf_record
        origin, base, fits = self.kernels.advance(
            *lanes.prepared, lanes.ring, record, self.watched if is_first_pass else _NO_LINES, self.lines, self.shape,
            _NO_INNER if work.is_recording else self.inner, self.slots, self.regions, window, front.values, front[:4],
            tuple(work), following, bests,
        )  # fmt: skip
        return Filled(following, bests, record, origin, base, window[1]) if fits else None

    def _attempts(self, front: Front, toward: End | None) -> Any:
        layout, lanes = self.layout, self.lanes(self.layout.types[self._narrowest])
        if lanes.takes_long_steps and front.last - front.first < lanes.capacity:
            work = self._work(front, _LONG_STEP * layout.steps, toward, lanes)
            if work.last_row - work.first_row < min(work.height, lanes.capacity):
                yield work, lanes
        for number in range(self._narrowest, len(layout.types)):
            self._narrowest, lanes = number, self.lanes(layout.types[number])
            yield self._work(front, layout.steps, toward, lanes), lanes

    def advance(self, front: Front, toward: End | None = None) -> Front:
        self._steps_widened = self._steps_widened + 1 if self._narrowest else 0
        if self._steps_widened > _STEPS_BEFORE_RETRY:
            self._narrowest, self._steps_widened = self._narrowest - 1, 0
        for work, lanes in self._attempts(front, toward):
            if filled := self._call(front, work, lanes, toward is None):
                break
        assert filled
        if self.tracked and toward is None:
            self.tracked.note(front, work, filled.bests)
        diagonal = front.diagonal + work.steps
        rows = work.first_row, work.last_row
        if diagonal >= self.last_start:  # until then, a path may start in any row
            rows = _FRONTS.surviving_rows(filled.values, self.slots, work.first_row, diagonal, *self.pruning)
        return Front(diagonal, work.first_row, rows[0], rows[1], filled.values)

    def record(self, front: Front, steps: int, first_row: int, last_row: int) -> Filled:
        """Refill one tile, keeping every cell."""
        work = Work(steps, 0, first_row, last_row, last_row + 1 - first_row, 1)
        for dtype in self.layout.types:
            if filled := self._call(front, work, self.lanes(dtype), False):
                return filled
        raise AssertionError("the widest lanes hold every tile")

    def walk(self, front: Front, end: End) -> tuple[np.ndarray, End | None]:
        steps = end.i + end.j - front.diagonal
        filled = self.record(front, steps, end.i, end.i)
        path = np.empty(((steps + 1) * len(self.problem.recurrence.tables), 3), np.int64)
        earliest = 0 if front.diagonal < 0 else front.diagonal + self.overlap + 1
        tile = (front.diagonal, filled.origin, filled.base)
        count, *reached = self.kernels.walk(
            *self.problem.arguments, filled.record, tile, *self.band, *end, earliest, path
        )
        return path[:count].copy(), End(*reached) if reached[0] >= 0 else None

    def solve(self, budget: int) -> Solution:
        problem, task, last_diagonal = self.problem, self.task, sum(self.problem.lengths)
        front = Front(-1, 0, 0, -1, np.empty((len(self.slots), 0), self.layout.types[-1]))
        saved = Checkpoints(front, budget)
        while front.diagonal < last_diagonal and (front.first <= front.last or front.diagonal < self.last_start):
            front = self.advance(front)
            if task.wants_path:
                saved.offer(front)
            if task.progress:
                task.progress(min(front.diagonal, last_diagonal), last_diagonal)
        winners = lines.winners(problem, self.kernels, problem.arguments, self.lines)
        if self.tracked:
            winners = [self.tracked.merged(number, winner) for number, winner in enumerate(winners)]

        def trace() -> np.ndarray:
            winner = winners[problem.recurrence.traceback or 0]
            end = self.tracked.end_of(winner) if self.tracked else winner.end
            return checkpoints.trace(self, saved, end, task.progress)

        return Solution(tuple(winner.value for winner in winners), trace if task.wants_path else None)
