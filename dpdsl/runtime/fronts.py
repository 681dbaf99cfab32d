"""Moving scores between a front, which holds them whole, and a tile's lanes, which hold them relative to a base.

A front is the streams on the last few anti-diagonals: `values[slot, row - top]`. A row of `slots` describes one
slot: its stream's first row in the tile's ring, that stream's number of rows there, and the slot's age.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from dpdsl.limits import NOTHING
from dpdsl.runtime.native import inlined, lean


@inlined
def clipped(value: Any, spans: Any, term: int) -> Any:
    """Terms are also computed where their case does not apply, and may be anything there."""
    return value if spans[term, 0] <= value <= spans[term, 1] else 0


@inlined
def rows_on(diagonal: int, shape: Any) -> tuple[int, int]:
    """The first and last row of an anti-diagonal's cells in the table and the band; `shape` is (m, n, low, high)."""
    m, n, low, high = shape
    return max(0, diagonal - n, (diagonal - high + 1) >> 1), min(m, diagonal, (diagonal - low) >> 1)


@inlined
def _start_range(
    starts: Any, first_row: int, last_row: int, first_diagonal: int, last_diagonal: int
) -> tuple[float, float]:
    least, most = np.inf, -np.inf
    for k in range(len(starts)):
        top, bottom = (
            max(starts[k, 0], first_row, first_diagonal - starts[k, 3]),
            min(starts[k, 1], last_row, last_diagonal - starts[k, 2]),
        )
        left, right = max(starts[k, 2], first_diagonal - bottom), min(starts[k, 3], last_diagonal - top)
        if top <= bottom and left <= right:
            down, across = starts[k, 6], starts[k, 7]
            least = min(least, starts[k, 4] + min(down * top, down * bottom) + min(across * left, across * right))
            most = max(most, starts[k, 5] + max(down * top, down * bottom) + max(across * left, across * right))
    return least, most


@lean
def open_tile(
    ring: Any, slots: Any, values: Any, front: Any, origin: int, last_row: int, steps: int, starts: Any, window: Any
) -> Any:
    """Load the front's rows from `origin` on, less a base. Return the base, and whether the lanes can hold the tile.

    In `window`, impossible cells start at `floor` and stay at or below `lowest`. Real ones start at or below
    `highest`, which is 0 for lanes that need no base, and lose at most `sink`.
    """
    diagonal, top, first, last = front
    floor, lowest, highest, sink = window
    first, last = max(first, origin), min(last, last_row)
    base = values.dtype.type(0)
    if highest:
        least, most = values.dtype.type(-NOTHING), values.dtype.type(NOTHING)
        for slot in range(len(values) if first <= last else 0):
            row = values[slot, first - top : last + 1 - top]
            for k in range(len(row)):
                least, most = min(least, row[k] if row[k] > NOTHING else -NOTHING), max(most, row[k])
        least_start, most_start = _start_range(starts, origin, last_row, diagonal + 1, diagonal + steps)
        if least_start <= most_start:
            rounding = 1 + 1e-12 * max(abs(least_start), abs(most_start))
            least = min(least, values.dtype.type(max(least_start - rounding, NOTHING // 2)))
            most = max(most, values.dtype.type(min(most_start + rounding, -NOTHING // 2)))
        if least <= most:
            base = most - highest
            if least - base - sink <= lowest:
                return base, False
    for place in range(len(ring)):
        lanes = ring[place, : last_row - origin + 1]
        for k in range(len(lanes)):
            lanes[k] = floor
    for slot in range(len(values) if first <= last else 0):
        row = values[slot, first - top : last + 1 - top]
        lanes = ring[slots[slot, 0] + -slots[slot, 2] % slots[slot, 1], first - origin :]
        for k in range(len(row)):
            lanes[k] = row[k] - base if row[k] > NOTHING else floor
    return base, True


@lean
def close_tile(
    ring: Any,
    slots: Any,
    values: Any,
    top: int,
    diagonal: int,
    origin: int,
    rows: Any,
    steps: int,
    shape: Any,
    base: Any,
    lowest: int,
) -> None:
    """Write the tile's own `rows` to the next front, which is at `diagonal`."""
    for slot in range(len(values)):
        first, last = rows_on(diagonal - slots[slot, 2], shape)
        row = values[slot, rows[0] - top : rows[1] + 1 - top]
        lanes = ring[slots[slot, 0] + (steps - slots[slot, 2]) % slots[slot, 1], rows[0] - origin :]
        for k in range(len(row)):
            row[k] = (
                lanes[k] + base if (lanes[k] > lowest) & (first <= rows[0] + k) & (rows[0] + k <= last) else NOTHING
            )


@lean
def surviving_rows(
    values: Any, slots: Any, top: int, diagonal: int, slopes: Any, to_end: Any, target: float
) -> tuple[int, int]:
    """The first and last row of a front from which a path can still reach `target`; see `analysis.bounds`."""
    first, last = top, top + values.shape[1] - 1
    for direction in (1, -1):
        while first <= last:
            row, is_alive = first if direction > 0 else last, False
            for slot in range(len(values)):
                if values[slot, row - top] > NOTHING:
                    is_alive |= (
                        len(slopes) == 0
                        or values[slot, row - top] + remaining(row, diagonal - slots[slot, 2] - row, slopes, to_end)
                        >= target
                    )
            if is_alive:
                break
            first, last = first + (direction > 0), last - (direction < 0)
    return first, last


@inlined
def remaining(i: int, j: int, slopes: Any, to_end: Any) -> float:
    best = -np.inf
    for end in range(len(to_end)):
        bound = np.inf
        for k in range(len(slopes)):
            bound = min(bound, to_end[end, k] - slopes[k, 0] * i - slopes[k, 1] * j)
        best = max(best, bound)
    return best


@lean
def build_profile(matrix: Any, sign: int, letters: Any, columns: Any, pad: int, profile: Any) -> None:
    """The scores of each of the rows' `letters` against all `columns`, end to end, with `pad` entries between."""
    for place in range(len(letters)):
        scores = profile[0, place * (len(columns) + 2 * pad) + pad :]
        for j in range(len(columns)):
            scores[j] = sign * matrix[letters[place], columns[j]]
