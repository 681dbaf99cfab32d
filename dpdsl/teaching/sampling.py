"""A large table's values at evenly spread cells, found in bounded memory and time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dpdsl.analysis.structure import row_by_row_obstacle
from dpdsl.kernels.module import numbers_for
from dpdsl.kernels.scalar import driver as scalar
from dpdsl.kernels.task import Band, stages
from dpdsl.teaching.sheets import sheets_of, too_large
from dpdsl.teaching.worked import Worked

SIDE = 320
# Cases evaluated for the picture alone: some seconds of scalar code.
MOST_WORK = 15_000_000_000


class Samples(NamedTuple):
    """`values[table, row, column]` is NaN where a cell is impossible or was not filled."""

    values: np.ndarray
    remark: str


def sampled(worked: Worked) -> Samples:
    if worked.recurrence.rank > 2:
        raise too_large(worked, "with three or more sequences there is no reduced picture, so use shorter ones")
    sheets = sheets_of(worked)
    rows, columns = (_spread(size) for size in sheets[0].shape)
    if worked.paths or worked.recurrence.rank == 1 or row_by_row_obstacle(worked.problem.recurrence):
        values = [
            [[worked.value(sheet.state(i, j)) for j in columns.tolist()] for i in rows.tolist()] for sheet in sheets
        ]
        return Samples(np.array(values, float), "")

    band, lengths = worked.band, worked.problem.lengths
    affordable = MOST_WORK // worked.cell_work
    if (band.area(*lengths) if band else worked.problem.area) <= affordable:
        return Samples(_swept(worked, band, rows, columns), "")
    if band := _band_around_path(worked, affordable // (lengths[0] + 1)):
        remark = f"To save time the colours come from filling only the band {band.low:,} ≤ j − i ≤ {band.high:,}."
        return Samples(_swept(worked, band, rows, columns), remark)
    return Samples(np.full((len(sheets), 1, 1), np.nan), "Filling every cell for the colours would take too long.")


def _spread(size: int) -> np.ndarray:
    """The middle of each of at most SIDE equal stretches."""
    count = min(size, SIDE)
    return (2 * np.arange(count) + 1) * size // (2 * count)


def _band_around_path(worked: Worked, width: int) -> Band | None:
    if not len(worked.steps):
        return None
    diagonals = worked.steps[:, 2] - worked.steps[:, 1]
    low, high = int(diagonals.min()), int(diagonals.max())
    margin = (width - (high - low + 1)) // 2
    limits = worked.band or Band(low - margin, high + margin)
    is_visible = width * SIDE >= worked.problem.lengths[1]
    return Band(max(low - margin, limits.low), min(high + margin, limits.high)) if margin >= 0 and is_visible else None


def _swept(worked: Worked, band: Band | None, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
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
    return program.unscaled(values[[recurrence.table_numbers[table] for table in worked.tables]])
