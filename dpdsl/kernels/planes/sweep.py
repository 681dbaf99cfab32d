"""Sweeping a front of bit planes down the table with the generated kernel."""

from __future__ import annotations

import itertools
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dpdsl.analysis.bounds import bounds_of
from dpdsl.analysis.differences import Differences
from dpdsl.analysis.logic import planes_for
from dpdsl.analysis.problem import Problem
from dpdsl.kernels import checkpoints, lines
from dpdsl.kernels.checkpoints import Checkpoints, End, Front
from dpdsl.kernels.task import Band, Solution, Task
from dpdsl.runtime.library import runtime_library
from dpdsl.runtime.machine import WIDEST_REGISTER
from dpdsl.support.memo import remembered
from dpdsl.values.encoding import LATIN

_PLANES = runtime_library("planes")
LEAF = 1024  # anti-diagonals between two saved fronts
_SPARE_WORDS = WIDEST_REGISTER // 4 + 4  # that a tile may reach past the table
_STEP_CELLS, _LONGEST_STEP = 1 << 27, 1 << 16
_WORDS_PER_PRUNING, _LONGEST_PRUNED_STEP = 8, 1 << 12
_NEVER = 1 << 62
_NO_RECORD = np.empty((0, 0), np.uint32)


class _Codes(NamedTuple):
    sides: tuple[Any, ...]
    borders: tuple[int, ...]
    steps: np.ndarray  # for each input of a cell: the winning case and its offset


def _codes(found: Differences, down: dict[int, int], across: dict[int, int]) -> _Codes:
    shift, count = planes_for(found.down), planes_for(found.down) + planes_for(found.across)

    def side(first: int, size: int, codes: dict[int, int]) -> tuple[int, int, np.ndarray]:
        values = np.zeros(1 << size, np.int64)
        values[list(codes.values())] = list(codes)
        return first, size, values

    steps = np.ones((2 << count, 3), np.int64)
    for v, h, same in itertools.product(down, across, (0, 1)):
        step = found.winner(v, h, same)[0]
        steps[down[v] | across[h] << shift | same << count] = step.case, *step.offset
    slopes = found.edges[0].slope, found.edges[1].slope
    outside = slopes, (found.down[-1], found.across[0]), (found.down[0], found.across[-1])
    borders = (*(down[v] | across[h] << shift for v, h in outside), slopes[1], found.across[0])
    return _Codes((side(0, shift, down), side(shift, count - shift, across)), borders, steps)


def _telling_bits(problem: Problem) -> np.ndarray:
    """A few bits of the letters' codes that tell them all apart; at least two."""
    is_used = np.zeros(problem.alphabet.code_count, bool)
    for codes in problem.codes:
        _PLANES.mark_letters(codes, is_used)
    used = np.flatnonzero(is_used).tolist()
    bits = list(range(max(used[-1].bit_length(), 2)))
    for bit in reversed(bits) if len(used) <= LATIN else ():
        mask = sum(1 << each for each in bits if each != bit)
        if len(bits) > 2 and len({code & mask for code in used}) == len(used):
            bits = [each for each in bits if each != bit]
    return np.array(bits)


def _letter_planes(problem: Problem) -> tuple[np.ndarray, np.ndarray, int]:
    """The rows' letters; the columns', backwards as an anti-diagonal meets them; and the bit of column 0."""
    (a, b), (m, n), bits = problem.codes, problem.lengths, _telling_bits(problem)
    rows = np.zeros((2 * (len(bits) + 1), m // 64 + _SPARE_WORDS), np.uint32)
    columns = np.zeros((len(rows), 2 * (n // 128 + _SPARE_WORDS + 2)), np.uint32)
    _PLANES.pack_letters(a[1:], bits, 1, rows)
    _PLANES.pack_letters(b[:0:-1].copy(), bits, _SPARE_WORDS // 2, columns)
    copies = np.zeros((_PLANES.COPIES * (len(bits) + 1), columns.shape[1] // 2), np.int64)
    _PLANES.shift_copies(columns.view(np.int64), copies)
    return rows, copies.view(np.uint8), 64 * (_SPARE_WORDS // 2) + n


class BitSweep:
    leaf, overlap = LEAF, 0

    def __init__(self, problem: Problem, task: Task, found: Differences, kernels: Any) -> None:
        self.problem, self.task, self.found, self.kernels = problem, task, found, kernels
        m, n = problem.lengths
        # Scores are known only relative to the origin, so the band must hold it.
        self.band = Band(min(task.band.low, 0), max(task.band.high, 0)) if task.band else Band(-m, n)
        self.codes = remembered(
            problem.program, _Codes, lambda: _codes(found, kernels.DOWN_CODES, kernels.ACROSS_CODES)
        )
        self.rows, self.columns, last_bit = remembered(problem, "letter planes", lambda: _letter_planes(problem))
        self.table = m, n, last_bit
        self.state = np.zeros((2 * sum(side[1] for side in self.codes.sides), self.rows.shape[1]), np.uint32)
        self.lines = lines.empty(problem, np.int64)
        self.last_lines = np.full(n + 1, -_NEVER), np.full(m + 1, -_NEVER)
        self.last_lines[1][0] = found.origin + n * found.edges[1].slope
        self.bounds = bounds_of(problem)
        self.harvested_from = self.bounds.first_end_diagonal if self.bounds else 0

    @cached_property
    def _pruning(self) -> tuple[np.ndarray, np.ndarray, float] | None:
        if self.bounds is None or self.task.target is None or len(self.problem.recurrence.reductions) > 1:
            return None
        # How much a score, and the bound on the rest of its path, can exceed those at the middle of its word.
        steepest = (
            max(abs(v - h) for v in self.found.down for h in self.found.across)
            + np.ptp(self.bounds.slopes, axis=1).max()
        )
        slack = 33 * steepest + max(map(abs, self.found.down)) + 2 * np.abs(self.bounds.slopes).max()
        return self.bounds.slopes, self.bounds.to_end, float(self.bounds.sign * self.task.target - slack)

    def _sweep(self, front: Front, steps: int, toward: End | None, record: np.ndarray = _NO_RECORD) -> tuple[int, ...]:
        self.state[:, front.first : front.last + 1] = front.values
        shape = (toward.i, toward.j + 1, *self.band) if toward else (*self.table[:2], *self.band)
        return self.kernels.advance(
            self.state, self.rows, self.columns, self.table, *self.codes[:2], shape,
            (front.diagonal, front.first, front.last, front.anchor), steps, record,
            _NEVER if toward else self.harvested_from, *self.last_lines,
        )  # fmt: skip

    def advance(self, front: Front, toward: End | None = None) -> Front:
        steps = min(_STEP_CELLS // min(self.table[0], self.band.width) // 64 * 64, _LONGEST_STEP)
        if self._pruning:  # a front grows between two prunings, which a tall one can afford
            steps = 64 * min((front.last - front.first) // _WORDS_PER_PRUNING, _LONGEST_PRUNED_STEP // 64)
        steps = LEAF if self.task.wants_path else max(steps, LEAF)
        left = sum(self.problem.lengths) - front.diagonal
        reached = self._sweep(front, min(steps, -(-left // 64) * 64), toward)
        if self._pruning and reached[0] > max(-self.band.low, self.band.high):  # paths may start until then
            reached = _PLANES.surviving_words(self.state, reached, self.codes.sides, *self._pruning)
        diagonal, first, last, corner = reached
        return Front(diagonal, first, first, last, self.state[:, first : last + 1].copy(), corner)

    @cached_property
    def _record(self) -> np.ndarray:
        return np.empty((LEAF * len(self.state), LEAF // 64 + _SPARE_WORDS), np.uint32)

    def walk(self, front: Front, end: End) -> tuple[np.ndarray, End | None]:
        if not (end.i and end.j):
            return self.found.path_along_edge(end.i, end.j), None
        steps = end.i + end.j - front.diagonal
        # Scores play no part here, so the words above the cone are dropped without moving the corner.
        first = max(front.first, (end.i - steps + 62) >> 6)
        cone = Front(front.diagonal, first, first, front.last, front.values[:, first - front.first :], 0)
        self._sweep(cone, -(-steps // 64) * 64, end, self._record)
        path, (a, b) = np.empty((steps, 3), np.int64), self.problem.codes
        count, i, j = _PLANES.walk(self._record, front.diagonal, first - 1, a, b, self.codes.steps, end.i, end.j, path)
        if i and j:
            return path[:count], End(0, i, j)
        return np.concatenate([path[:count], self.found.path_along_edge(i, j)]), None

    def solve(self, budget: int) -> Solution:
        problem, task, last_diagonal = self.problem, self.task, sum(self.problem.lengths)
        start = (self.table[2] + 1) % 16 - 16  # so that every 64 steps take whole bytes of the columns' letters
        front = Front(start, 1, 1, 0, self.state[:, :0], self.found.origin + (start - 1) * self.found.edges[1].slope)
        saved = Checkpoints(front, budget)
        while front.diagonal < last_diagonal and (front.first <= front.last or front.diagonal < 0):
            front = self.advance(front)
            if task.wants_path:
                saved.offer(front)
            if task.progress:
                task.progress(min(front.diagonal, last_diagonal), last_diagonal)
        for line, (axis, _) in zip(self.lines, lines.watched(problem), strict=True):
            np.multiply(self.last_lines[axis], problem.recurrence.sign, out=line[0, : len(self.last_lines[axis])])
        winners = lines.winners(problem, self.kernels, problem.arguments, self.lines)
        end = winners[problem.recurrence.traceback or 0].end if task.wants_path else None
        values = tuple(winner.value for winner in winners)
        return Solution(
            values, (lambda: checkpoints.trace(self, saved, end, task.progress)) if task.wants_path else None
        )
