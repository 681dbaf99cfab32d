"""Driving the readable scalar code: the full table, a band of it, or linear space."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from dpdsl.analysis.bounds import Bounds, bounds_of
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.structure import row_by_row_obstacle, traceback_obstacle
from dpdsl.codegen.numbers import Numbers
from dpdsl.kernels.module import Module, numbers_for
from dpdsl.kernels.task import Band, Solution, Task, stages
from dpdsl.language.evaluate import Score, located
from dpdsl.language.model import Recurrence
from dpdsl.support.memo import derived

_SCORE_BYTES = 8
STEP_BYTES = 150  # a step of the path, as a tuple in a list


def _linear_rows(recurrence: Recurrence) -> int:
    return max(4, 1 << (2 * (recurrence.reach[0] or 0)).bit_length())


def module(recurrence: Recurrence, variant: str, numbers: Numbers) -> Module:
    if variant == "linear":
        return Module("scalar/linear", recurrence, numbers, context=lambda: {"rows": _linear_rows(recurrence)})
    return Module("scalar/scalar", recurrence, numbers, (variant,), lambda: {"banded": variant == "banded"})


def _kernels(problem: Problem, variant: str) -> Any:
    numbers = numbers_for(problem.program, problem.unchecked_obstacle is not None)
    return module(problem.recurrence, variant, numbers).load()


@contextmanager
def faults_located(recurrence: Recurrence) -> Iterator[None]:
    try:
        yield
    except ArithmeticError as fault:
        raise located(recurrence.text, *fault.args) from None


def is_possible(values: Any, impossible: Score) -> Any:
    """Which values are scores, for a module whose marker is `impossible`."""
    if math.isnan(impossible):
        return np.isfinite(values)
    return values != impossible if impossible == -(2**63) else abs(values) < abs(impossible) // 2


def scores_of(values: Any, impossible: Score, dtype: type) -> tuple[Score | None, ...]:
    return tuple(dtype(value).item() if is_possible(value, impossible) else None for value in values)


def _rolls(problem: Problem, task: Task) -> bool:
    return not task.wants_path and not derived(problem.recurrence, row_by_row_obstacle)


def _row_shape(problem: Problem, band: Band | None) -> tuple[int, ...]:
    return (band.width,) if band else tuple(length + 1 for length in problem.lengths[1:])


def _stored_cells(problem: Problem, band: Band | None) -> int:
    """Of one table. A band that is much wider than the table is stored as the table is, with a margin."""
    rows = problem.lengths[0] + 1
    plain = rows * math.prod(_row_shape(problem, band))
    return min(plain, problem.area + rows + band.width) if band and band.width > 2 * (problem.lengths[1] + 1) else plain


def _new_tables(problem: Problem, band: Band | None) -> np.ndarray:
    shape = (len(problem.recurrence.tables), problem.lengths[0] + 1, *_row_shape(problem, band))
    cells: np.ndarray = np.empty((shape[0], _stored_cells(problem, band)), problem.program.dtype)
    if cells.size == math.prod(shape):
        return cells.reshape(shape)
    # The rows overlap where they are outside the table, so that each cell inside it has a place of its own.
    return as_strided(cells, shape, (cells.strides[0], (problem.lengths[1] + 2) * cells.itemsize, cells.itemsize))


def memory(problem: Problem, task: Task) -> int:
    recurrence = problem.recurrence
    path = STEP_BYTES * sum(problem.lengths) if task.wants_path else 0
    cell = len(recurrence.tables) * _SCORE_BYTES
    if _rolls(problem, task):
        return cell * math.prod(_row_shape(problem, task.band)) * ((recurrence.reach[0] or 0) + 1)
    if task.variant == "linear":
        values_copy_and_crossings = 2 * _SCORE_BYTES + 3 * 4
        return (
            path
            + len(recurrence.tables) * _linear_rows(recurrence) * (problem.lengths[1] + 1) * values_copy_and_crossings
        )
    return path + cell * _stored_cells(problem, task.band)


def cases_per_cell(problem: Problem, band: Band | None) -> int:
    longest = max(problem.lengths)
    return sum(
        min(longest, band.width) if band and case.source and len(case.loops) == 1 else longest ** len(case.loops)
        for case in problem.recurrence.cases
    )


def _row_work(problem: Problem, band: Band | None) -> int:
    return _stored_cells(problem, band) // (problem.lengths[0] + 1) * max(cases_per_cell(problem, band) // 4, 1)


def filled(problem: Problem, task: Task) -> tuple[Any, np.ndarray]:
    """The module, and every table's cells: whole rows, or their part in the band."""
    kernels, band = _kernels(problem, "banded" if task.band else "full"), task.band or ()
    tables = _new_tables(problem, task.band)
    with faults_located(problem.recurrence):
        for rows in stages(0, problem.lengths[0], _row_work(problem, task.band), task.progress):
            kernels.fill(*problem.arguments, *tables, *band, *rows)
    return kernels, tables


def _solve_stored(problem: Problem, task: Task) -> Solution:
    recurrence = problem.recurrence
    kernels, tables = filled(problem, task)
    arguments = (*problem.arguments, *tables, *(task.band or ()))
    names = ["termination" + (f"_{number + 1}" if number else "") for number in range(len(recurrence.reductions))]
    with faults_located(recurrence):
        values = [getattr(kernels, name)(*arguments) for name in names]
    end = None
    if recurrence.traceback is not None and not derived(recurrence, traceback_obstacle):
        values[recurrence.traceback], end = values[recurrence.traceback]

    def trace() -> np.ndarray:
        return np.array(kernels.traceback(*arguments, *end or ()))[:-1]

    return Solution(scores_of(values, kernels.IMPOSSIBLE, problem.program.dtype), trace)


def _is_hopeless(bounds: Bounds, rows: np.ndarray, last_row: int, band: Band | None, target: Score) -> bool:
    """Whether no path through the latest rows, or starting below them, can reach `target`."""
    m, n = bounds.lengths
    if bounds.best_starting_below(last_row) >= bounds.sign * target:
        return False
    for row in range(max(last_row + 1 - rows.shape[1], 0), last_row + 1):
        columns = np.arange(max(row + band.low, 0), min(row + band.high, n) + 1) if band else np.arange(n + 1)
        values = rows[:, row % rows.shape[1], columns - row - band.low if band else columns]
        if ((bounds.sign * values).max(axis=0) + bounds.remaining(row, columns) >= bounds.sign * target).any():
            return False
    return True


def _solve_rolling(problem: Problem, task: Task) -> Solution:
    recurrence, dtype = problem.recurrence, problem.program.dtype
    kernels = _kernels(problem, "banded" if task.band else "full")
    rows: np.ndarray = np.empty(
        (len(recurrence.tables), (recurrence.reach[0] or 0) + 1, *_row_shape(problem, task.band)), dtype
    )
    best: np.ndarray = np.full(len(recurrence.reductions), kernels.IMPOSSIBLE, dtype)
    bounds = bounds_of(problem) if task.target is not None else None
    with faults_located(recurrence):
        for first, last in stages(0, problem.lengths[0], _row_work(problem, task.band), task.progress):
            kernels.fill_rolling(*problem.arguments, *rows, *(task.band or ()), first, last, best)
            if bounds and task.target is not None and _is_hopeless(bounds, rows, last, task.band, task.target):
                break
    return Solution(scores_of(best, kernels.IMPOSSIBLE, dtype))


def _solve_linear(problem: Problem, task: Task) -> Solution:
    recurrence, (m, n) = problem.recurrence, problem.lengths
    kernels, band = _kernels(problem, "linear"), tuple(task.band or (-m, n))
    tables = np.empty((len(recurrence.tables), kernels.ROWS, n + 1), problem.program.dtype)
    # One pass finds the end, and the halving parts add up to two more.
    done, total = 0, 3 * Band(*band).area(m, n) + 1

    def report(cells: int) -> None:
        nonlocal done
        done += max(cells, 0)
        if task.progress:
            task.progress(min(done, total), total)

    with faults_located(recurrence):
        values, end = kernels.find_ends(problem.arguments, tables, band, report)

    def trace() -> np.ndarray:
        crossings = np.empty((*tables.shape, 3), np.int32)
        return np.array(kernels.trace(problem.arguments, tables, crossings, band, (0, 0, None), end, report))[:-1]

    return Solution(scores_of(values, kernels.IMPOSSIBLE, problem.program.dtype), trace)


def solve(problem: Problem, task: Task) -> Solution:
    if _rolls(problem, task):
        return _solve_rolling(problem, task)
    return _solve_linear(problem, task) if task.variant == "linear" else _solve_stored(problem, task)
