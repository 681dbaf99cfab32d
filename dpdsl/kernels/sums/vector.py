"""Driving the vector kernel for sums: one pair's total, its posterior, and many pairs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from dpdsl.analysis.derivatives import Derivatives
from dpdsl.analysis.intervals import ValueRanges
from dpdsl.analysis.path_sums import Weighing
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.program import Program
from dpdsl.analysis.structure import obstacle as at_line
from dpdsl.analysis.sum_form import FURTHEST, SumForm, sum_form_obstacle
from dpdsl.analysis.workload import Workload
from dpdsl.kernels.buffers import aligned_empty, untouched_zeros
from dpdsl.kernels.module import Module, numbers_for
from dpdsl.kernels.reference.interpreter import State
from dpdsl.kernels.sums.dialect import Sums, planes_of, receivers_of, tallies_of
from dpdsl.kernels.sums.reference import add_constant_ends
from dpdsl.kernels.sums.task import Chances, SumTask, log_of
from dpdsl.kernels.task import STAGE_CELLS, Band
from dpdsl.language import nodes as n
from dpdsl.limits import EXACT_FLOATS
from dpdsl.support.memo import derived, remembered

_PAD = 3 * FURTHEST
_BLOCK = 64  # anti-diagonals between two checkpoints, unless more would take less memory
_MOST_KEPT = 1 << 24  # bytes of shares that are kept for a whole table, which is then not filled again
_AREA_FOR_PLAIN, _LARGEST_PLAIN = 1 << 16, 1e290
_MARGIN = 16  # for the lanes before and after an anti-diagonal's cells
_CELLS_FOR_PLAIN, _TRIAL_PAIRS = 1 << 22, 8  # fewer cells do not repay a second kernel
_NEGLIGIBLE_LOG = math.log(1e-15)
Weight = tuple[float, float]


def _form(program: Program, weighing: Weighing, derivatives: Derivatives | None = None) -> SumForm:
    recurrence = program.recurrence
    return remembered(recurrence, (SumForm, weighing, derivatives), lambda: SumForm(recurrence, weighing, derivatives))


def obstacle(program: Program, ranges: ValueRanges, weighing: Weighing) -> str | None:
    """For a program that compares letters."""
    if found := derived(program.recurrence, sum_form_obstacle) or program.unchecked_obstacle(ranges):
        return found

    def is_inexact() -> bool:
        form = _form(program, weighing)
        tests = [test for test in form.parts(form.edge) if isinstance(test, n.Compare)]
        return bool(tests) and any(
            type(span.size) is int and span.size > EXACT_FLOATS for span in ranges.intervals.seen.values()
        )

    is_rounded = remembered(ranges, (SumForm, weighing), is_inexact)
    return at_line(program.recurrence, "a test here may compare whole numbers past 2**53") if is_rounded else None


def module(
    program: Program, weighing: Weighing, is_plain: bool = False, derivatives: Derivatives | None = None
) -> Module:
    def context() -> dict[str, Any]:
        form = _form(program, weighing, derivatives)
        return {"form": form, "dialect": Sums, "pad": _PAD, "is_plain": is_plain, "planes": planes_of(form)}

    options = (*weighing, is_plain, *(derivatives.names if derivatives else ()))
    return Module("sums/vector", program.recurrence, numbers_for(program, False), options, context)


def _shapes(form: SumForm, m: int, n: int) -> tuple[tuple[int, int], tuple[int, int]]:
    """Those of the terms and of the ring."""
    terms = len(form.terms) + 2 * len(form.ready), max(m, n) + 2 * _PAD
    return terms, (2 * form.depth * len(form.recurrence.tables), m + 2 * _PAD)


def memory(program: Program, weighing: Weighing, lengths: Any) -> int:
    return 8 * sum(map(math.prod, _shapes(_form(program, weighing), *lengths)))


def _is_local(form: SumForm) -> bool:
    return bool(form.inner.ends) and any(step.source is None for steps in form.inner.tables for step in steps)


def _sum_of(weights: list[Weight]) -> Weight:
    largest = max(exponent for _, exponent in weights)
    return sum(mantissa * 2.0 ** (exponent - largest) for mantissa, exponent in weights), largest


class Sweep:
    """The forward pass over one pair. It saves checkpoints if `chances` or `add_slopes` is to follow."""

    def __init__(self, problem: Problem, task: SumTask, saves: bool = False) -> None:
        (m, n), self._problem, self._task = problem.lengths, problem, task
        self._form = form = _form(problem.program, task.weighing, task.derivatives)
        self._band = low, high = task.band or Band(-m, n)
        self._width = min(m + 1, n + 1, (high - low) // 2 + 1) + _MARGIN
        first, last = max(0, low, -high), min(m + n, 2 * m + high, 2 * n - low)
        self._step = step = self._block_size(max(last + 1 - first, 1), saves)
        self._blocks = [(start, min(start + step - 1, last)) for start in range(first, last + 1, step)] or [(0, -1)]
        shapes, self._is_whole = _shapes(form, m, n), saves and len(self._blocks) == 1
        task.require(8 * sum(map(math.prod, shapes)) + saves * self._bytes_for_chances())
        terms, self._ring = (aligned_empty(*shape, np.float64) for shape in shapes)
        self._arguments = (*problem.readable_arguments, task.sharpness, terms)
        self._shares = aligned_empty(step * derived(form, planes_of), self._width, np.float64) if saves else None
        # Where paths start and end anywhere, every cell takes part in the backward pass, and few leave a float's range.
        tries_plain = saves and problem.area >= _AREA_FOR_PLAIN and derived(form, _is_local) and form.suits_plain_floats
        if not (tries_plain and self._filled(saves, True)):
            self._filled(saves, False)
        self._total = _sum_of(self._ends)
        self.log_total = log_of(*self._total)

    def _filled(self, saves: bool, is_plain: bool) -> bool:
        """False if plain floats do not suffice."""
        task, ring = self._task, self._ring
        self._code = module(self._problem.program, task.weighing, is_plain, task.derivatives).load()
        self._ends: list[Weight] = []
        self._saved: list[tuple[tuple[slice, slice], np.ndarray]] = []
        for number, block in enumerate(self._blocks):
            given = (*self._arguments, ring, (*self._band, 0, self._problem.lengths[0]), *block, not number)
            if saves and number:
                part = slice(None, None, 1 + is_plain), self._columns(block[0])
                self._saved.append((part, ring[part].copy()))
            self._ends.append(self._code.record(*given, self._shares) if self._is_whole else self._code.advance(*given))
            if is_plain and not self._ends[-1][0] < _LARGEST_PLAIN:
                return False
            if task.progress:
                task.progress(number + 1, len(self._blocks))
        return True

    def _block_size(self, diagonals: int, saves: bool) -> int:
        if not saves:
            return max(8 * STAGE_CELLS // max(self._width, 64), 1)
        form, memory = self._form, self._task.max_memory
        share_bytes = 8 * derived(form, planes_of) * self._width
        if diagonals * share_bytes <= min(_MOST_KEPT, memory // 2):
            return diagonals
        leanest = math.isqrt(diagonals * self._checkpoint_bytes() // share_bytes)
        is_roomy = diagonals // _BLOCK * self._checkpoint_bytes() + _BLOCK * share_bytes <= min(memory // 2, 1 << 26)
        return max(_BLOCK if is_roomy else leanest, form.depth)

    def _columns(self, diagonal: int) -> slice:
        """The part of the ring that this anti-diagonal and the next few read."""
        (m, n), (low, high), margin = self._problem.lengths, self._band, self._form.depth + 8
        first, last = max(0, diagonal - n, (diagonal - high) // 2), min(m, diagonal, (diagonal - low) // 2)
        return slice(_PAD + min(first, m) - 2 * margin, _PAD + max(last, 0) + 2 * margin)

    def _checkpoint_bytes(self) -> int:
        form = self._form
        return 16 * form.depth * len(form.recurrence.tables) * (self._width + 4 * (form.depth + 8))

    def _bytes_for_chances(self) -> int:
        form, tables = self._form, len(self._form.recurrence.tables)
        lines = (form.depth * len(derived(form, receivers_of)) + len(derived(form, tallies_of))) * (
            max(self._problem.lengths) + 2 * _PAD
        )
        result = 0 if self._task.derivatives else (tables + 1) * self._problem.area
        shares = self._step * derived(form, planes_of) * self._width
        return (len(self._blocks) - 1) * self._checkpoint_bytes() + 8 * (lines + shares + result)

    def _blocks_with_ends(self) -> list[bool]:
        least = self.log_total + _NEGLIGIBLE_LOG - 1e-15 * abs(self.log_total)
        return [log_of(*end) > least for end in self._ends]

    def _pass_back(self, found: tuple[np.ndarray, ...]) -> np.ndarray:
        """Each block is filled again, but only in the rows that some probability can reach. Return the tallies."""
        (m, n), form, depth, (*inputs, _, terms) = self._problem.lengths, self._form, self._form.depth, self._arguments
        chances = aligned_empty(depth * len(derived(form, receivers_of)), m + 2 * _PAD, np.float64, True)
        tallies = aligned_empty(len(derived(form, tallies_of)), max(m, n) + 2 * _PAD, np.float64, True)
        work, top, bottom = (self._shares, chances, np.empty((self._step, 3), np.int64), tallies), m + 1, -1
        for number, has_ends in reversed(list(enumerate(self._blocks_with_ends()))):
            if has_ends:
                top, bottom = 0, m
            if top <= bottom:
                block, window = self._blocks[number], (*self._band, max(top - self._step - 2 * depth, 0), bottom)
                if number:
                    part, saved = self._saved[number - 1]
                    self._ring[part] = saved
                if not self._is_whole:
                    self._code.record(*self._arguments, self._ring, window, *block, not number, self._shares)
                top, bottom = self._code.pass_back(*inputs, terms, window, *block, self._total, has_ends, work, found)
        return tallies

    def add_slopes(self) -> None:
        found = tuple(self._task.slopes.values())
        self._code.collect(*self._problem.readable_arguments, self._pass_back(found), found)
        if any(slopes for step in self._form.constant_ends for _, slopes in step.cases):
            add_constant_ends(self._problem, self._task, self.log_total)

    def chances(self) -> Chances:
        (m, n), names = self._problem.lengths, list(self._problem.recurrence.table_numbers)
        # With paths that end everywhere, most cells have some probability. Otherwise few pages are ever touched.
        shape, has_ends = (m + 1, n + 1, len(names) + 1), self._blocks_with_ends()
        used = np.zeros(shape) if 2 * sum(has_ends) > len(has_ends) else untouched_zeros(*shape)
        runs = np.zeros((len(names), m + n + 1))
        self._pass_back((used, runs))
        starts = [
            (State(names[table], (max(place - n, 0), max(n - place, 0))), runs.item(table, place))
            for table, place in np.argwhere(runs).tolist()
        ]
        return Chances({name: used[:, :, place] for place, name in enumerate(names)}, used[1:, 1:, -1], starts)


def _log_totals(work: Workload, pairs: np.ndarray, task: SumTask, rates: np.ndarray, is_plain: bool) -> np.ndarray:
    lengths, found = work.lengths(pairs), np.empty((pairs.shape[1], 2))
    m, n = lengths.max(axis=1).tolist()
    terms, ring = (aligned_empty(*shape, np.float64) for shape in _shapes(_form(work.program, task.weighing), m, n))
    module(work.program, task.weighing, is_plain).load().sum_pairs(
        *map(tuple, work.coded), np.ascontiguousarray(pairs), *work.params(lengths), rates / math.log(2), terms, ring,
        tuple(task.band.clipped(m, n)) if task.band else (-m, n), found,
    )  # fmt: skip
    with np.errstate(divide="ignore", invalid="ignore"):
        halves, exponents = np.frexp(found[:, 0])  # or a plain float's head start would cancel digits
        return np.log(2 * halves) + (found[:, 1] + exponents - 1) * math.log(2)


def log_totals(work: Workload, pairs: np.ndarray, task: SumTask, rates: np.ndarray) -> np.ndarray:
    """For many pairs, each at its own rate. NaN where a factor is negative or infinite.

    Plain floats go first, if they suit the first few pairs.
    """
    logs, is_left = np.empty(len(rates)), np.ones(len(rates), bool)
    is_large = len(rates) > _TRIAL_PAIRS and work.cells(pairs, None).sum() >= _CELLS_FOR_PLAIN
    if is_large and _form(work.program, task.weighing).suits_plain_floats:
        for part in (slice(_TRIAL_PAIRS), slice(_TRIAL_PAIRS, None)):
            logs[part] = _log_totals(work, pairs[:, part], task, rates[part], True)
            is_left[part] = ~(logs[part] < np.inf)
            if is_left[part].mean() > 0.5:
                break
    if is_left.any():
        logs[is_left] = _log_totals(work, pairs[:, is_left], task, rates[is_left], False)
    return logs
