"""What the kernels that go row by row share. `window` is an `analysis.saturation.Window`, as a plain tuple."""

from __future__ import annotations

from typing import Any

from numba import njit

from dpdsl.limits import NOTHING
from dpdsl.runtime.native import inlined


@inlined
def relative(score: Any, window: Any) -> Any:
    """A whole score as a lane holds it."""
    floor, ceiling, base, _, _ = window
    return min(max(score - base, floor), ceiling)


@inlined
def settled(tracked: Any, constant: Any, window: Any) -> Any:
    """A reduction's result from its lane and its constant cases, and whether that is sure."""
    _, ceiling, base, lowest, sure_from = window
    if tracked > lowest:
        return max(tracked + base, constant), tracked < ceiling
    return max(constant, NOTHING), max(constant, NOTHING) >= sure_from


@njit(inline="always")  # without reference counts, Numba lets no function return a slice
def sequence_at(batch: Any, number: int) -> Any:
    """One sequence of a batch, counted from 1: the letter before it stands in for the unused entry."""
    letters, starts = batch
    return letters[starts[number] : starts[number + 1] + 1]


@inlined
def share_scores(matrix: Any, sign: int, column_codes: Any, lanes: int, n: int, table: Any, places: Any) -> int:
    """For one query in every lane: number its distinct letters in `places`, and return how many there are.

    `table` gets, for each row letter, its scores against those letters side by side.
    """
    stride, count = table.shape[1] // (len(matrix) + 1), 0
    numbers = places[n + 1 :]
    for code in range(matrix.shape[1]):
        numbers[code] = -1
    for j in range(n + 1):
        code = column_codes[j * lanes]
        if numbers[code] < 0:
            for row in range(len(matrix)):
                table[0, row * stride + count] = sign * matrix[row, code]
            numbers[code] = count
            count += 1
        places[j] = numbers[code]
    return count


@njit(inline="always")  # without reference counts, Numba lets no function return a slice
def part_at(values: Any, batch: Any, number: int) -> Any:
    """One sequence's part of values that lie end to end, as the batch's letters do."""
    return values[batch[1][number] : batch[1][number + 1]]


@inlined
def share_columns(profile: Any, sign: int, column_codes: Any, lanes: int, n: int, table: Any) -> None:
    """For one profile in every lane: write each column's scores side by side."""
    width = profile.shape[1]
    for j in range(n + 1):
        for code in range(width):
            table[0, j * width + code] = sign * profile[column_codes[j * lanes], code]


@njit(inline="always")
def readable_part_at(values: Any, batch: Any, number: int) -> Any:
    """As `part_at`, but never empty, since vector code also reads where no case applies."""
    first, stop = batch[1][number], batch[1][number + 1]
    return values[first if stop > first else 0 : stop if stop > first else 1]
