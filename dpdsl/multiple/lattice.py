"""The best path through a pairwise table whose every step has a weight of its own. The compiler writes the fill."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from dpdsl.kernels.task import Band, stages
from dpdsl.language.checked import checked
from dpdsl.running.modules import module_for
from dpdsl.running.solver import Solver
from dpdsl.runtime.deferred import kernel

_RECURRENCE = """
recurrence weighted_steps(a[m], b[n])
param both[0..m, 0..n] = 0
param first[0..m, 0..n] = 0
param second[0..m, 0..n] = 0

T[0, 0] = 0
T[i, j] = max { T[i-1, j-1] + both[i, j], T[i-1, j] + first[i, j], T[i, j-1] + second[i, j] }
termination T[m, n]
"""
BOTH, FIRST, SECOND = range(3)


@cache
def _generated() -> Any:
    # Called directly: a search solves a great many small tables, and an aligner's checks would take most of the time.
    return module_for(Solver(checked(_RECURRENCE), {}), "banded", "scalar").load()


def memory(m: int, n: int) -> int:
    """The bytes of the weights, and of a band that covers the table."""
    return 8 * (m + 1) * (3 * (n + 1) + m + n + 1)


def filled(weights: np.ndarray, band: Band) -> np.ndarray:
    """The band's cells, with cell (i, j) at [i, j - i - band.low]. `weights` is indexed by kind of step, i and j."""
    _, rows, columns = weights.shape
    table = np.empty((rows, band.width))
    unread_letters = np.empty(rows, np.int32), np.empty(columns, np.int32)
    for stage in stages(0, rows - 1, band.width):
        _generated().fill(*unread_letters, weights[BOTH], weights[FIRST], weights[SECOND], table, *band, *stage)
    return table


def unbanded(table: np.ndarray, n: int) -> np.ndarray:
    """A view, indexed by i and j, of a band that covers its table."""
    m = len(table) - 1
    return np.lib.stride_tricks.as_strided(table[0, m:], (m + 1, n + 1), (table.strides[0] - 8, 8), writeable=False)


@kernel
def follow(weights: np.ndarray, table: np.ndarray, low: int, j_at: np.ndarray, i_at: np.ndarray) -> tuple[int, int]:
    """Note the best path as the j at which it enters each row and the i at which it enters each column.

    Returns the lowest and the highest diagonal that it touches.
    """
    i, j = weights.shape[1] - 1, weights.shape[2] - 1
    lowest = highest = j - i
    while i or j:
        place = j - i - low
        is_both = i > 0 and j > 0 and table[i, place] == table[i - 1, place] + weights[BOTH, i, j]
        is_first = (
            not is_both
            and i > 0
            and place + 1 < table.shape[1]
            and table[i, place] == table[i - 1, place + 1] + weights[FIRST, i, j]
        )
        if is_both or is_first:
            j_at[i] = j
        if not is_first:
            i_at[j] = i
        i, j = i - (is_both or is_first), j - (not is_first)
        lowest, highest = min(lowest, j - i), max(highest, j - i)
    return lowest, highest


def layout_of(j_at: np.ndarray, i_at: np.ndarray) -> np.ndarray:
    """The two-row layout of a path that `follow` noted."""
    i = np.concatenate([np.arange(1, len(j_at)), i_at[1:]])
    j = np.concatenate([j_at[1:], np.arange(1, len(i_at))])
    antidiagonals, columns = np.unique(i + j, return_inverse=True)
    layout = np.zeros((2, len(antidiagonals)), bool)
    layout[0, columns[: len(j_at) - 1]] = layout[1, columns[len(j_at) - 1 :]] = True
    return layout
