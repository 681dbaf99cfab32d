"""A large table's values at evenly spread cells, found in bounded memory and time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpdsl.analysis.structure import row_by_row_obstacle
from dpdsl.kernels.module import numbers_for
from dpdsl.kernels.scalar import driver as scalar
from dpdsl.kernels.task import Band, stages
from dpdsl.teaching.sheets import Sheet, is_flat, sheets_of, too_large
from dpdsl.teaching.worked import Worked

SIDE = 320
# Cases evaluated for the picture alone: some seconds of scalar code.
MOST_WORK = 15_000_000_000


class Samples(NamedTuple):
    """`values[table][row, column]` is NaN where a cell is impossible or was not filled."""

    values: Sequence[np.ndarray]
    remark: str


def sampled(worked: Worked) -> Samples:
    if not is_flat(worked):
        indices = "indices" if worked.is_shaped else "sequences"
        raise too_large(worked, f"with three or more {indices} there is no reduced picture, so use shorter inputs")
    sheets, is_filled = sheets_of(worked), worked.paths or worked.is_shaped or worked.solution is not None
    if is_filled or worked.recurrence.rank == 1 or row_by_row_obstacle(worked.problem.recurrence):
        return Samples(list(map(_read, sheets)), "")

    rows, columns = map(_spread, sheets[0].shape)
    band, lengths = worked.band, worked.problem.lengths
    affordable = MOST_WORK // worked.size.cell_work
    if (band.area(*lengths) if band else worked.problem.area) <= affordable:
        return Samples(_swept(worked, band, rows, columns), "")
    if band := _band_around_path(worked, affordable // (lengths[0] + 1)):
        remark = f"To save time the colours come from filling only the band {band.low:,} ≤ j − i ≤ {band.high:,}."
        return Samples(_swept(worked, band, rows, columns), remark)
    return Samples([np.full((1, 1), np.nan)] * len(sheets), "Filling every cell for the colours would take too long.")


def _read(sheet: Sheet) -> np.ndarray:
    rows, columns = ([own[k] for k in _spread(len(own)).tolist()] for own in (sheet.rows, sheet.columns))
    return np.array([[sheet.worked.value(sheet.state(i, j)) for j in columns] for i in rows], float, ndmin=2)


def _spread(size: int) -> np.ndarray:
    """The middle of each of at most SIDE equal stretches."""
    count = min(size, SIDE)
    return (2 * np.arange(count) + 1) * size // max(2 * count, 1)


def _band_around_path(worked: Worked, width: int) -> Band | None:
    if not len(worked.steps):
        return None
    diagonals = worked.steps[:, 2] - worked.steps[:, 1]
    low, high = int(diagonals.min()), int(diagonals.max())
    margin = (width - (high - low + 1)) // 2
    limits = worked.band or Band(low - margin, high + margin)
    is_visible = width * SIDE >= worked.problem.lengths[1]
    return Band(max(low - margin, limits.low), min(high + margin, limits.high)) if margin >= 0 and is_visible else None


def _swept(worked: Worked, band: Band | None, rows: np.ndarray, columns: np.ndarray) -> list[np.ndarray]:
    """Fill the tables in rolling rows, and pause at each sampled one."""
    problem, recurrence, program = worked.problem, worked.problem.recurrence, worked.problem.program
    band = band and band.clipped(*problem.lengths)
    numbers = numbers_for(program, problem.unchecked_obstacle is not None)
    kernels = scalar.module(recurrence, "banded" if band else "full", numbers).load()
    width = band.width if band else problem.lengths[1] + 1
    ring: np.ndarray = np.empty((len(recurrence.tables), (recurrence.reach[0] or 0) + 1, width), program.dtype)
    best: np.ndarray = np.full(len(recurrence.reductions), kernels.IMPOSSIBLE, program.dtype)
    values = np.full((len(ring), len(rows), len(columns)), np.nan)
    filled = 0
    for place, row in enumerate(rows.tolist()):
        with scalar.faults_located(recurrence):
            for first, last in stages(filled, row, width):
                kernels.fill_rolling(*problem.arguments, *ring, *(band or ()), first, last, best)
        filled = row + 1
        stored = columns - row - band.low if band else columns
        is_kept = (stored >= 0) & (stored < width)
        found = ring[:, row % ring.shape[1], stored[is_kept]]
        values[:, place, is_kept] = np.where(scalar.is_possible(found, kernels.IMPOSSIBLE), found, np.nan)
        if worked.options.progress:
            worked.options.progress(place + 1, len(rows))
    return [program.unscaled(values[recurrence.table_numbers[table]]) for table in worked.tables]
