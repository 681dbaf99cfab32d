"""What every engine is asked, and what it answers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dpdsl import limits
from dpdsl.language.evaluate import Score

Progress = Callable[[int, int], None]

# Compiled code returns to Python after about this many cells, which is when Ctrl-C and progress are seen.
STAGE_CELLS = 4_000_000


class Band(NamedTuple):
    """The cells with `low <= j - i <= high`."""

    low: int
    high: int

    def clipped(self, m: int, n: int) -> Band:
        return Band(min(max(self.low, -m), n + 1), max(min(self.high, n), -m - 1))

    def covers(self, m: int, n: int) -> bool:
        return self.low <= -m and self.high >= n

    @property
    def width(self) -> int:
        return max(self.high - self.low + 1, 0)

    def area(self, m: int, n: int) -> int:
        def beyond(diagonal: int, rows: int, columns: int) -> int:
            """The number of cells with j - i > diagonal."""
            corners = ((0, 1), (rows + 1, -1), (columns + 1, -1), (rows + columns + 2, 1))
            sides = ((max(columns - diagonal - cut, 0), sign) for cut, sign in corners)
            return sum(sign * side * (side + 1) // 2 for side, sign in sides)

        return max(beyond(self.low - 1, m, n) - beyond(self.high, m, n), 0)


@dataclass(frozen=True)
class Task:
    variant: str = "full"
    wants_path: bool = False
    band: Band | None = None
    band_is_hint: bool = False  # the engine may also compute cells outside the band
    # A promise that the caller only cares for a first reduction at least this good; engines may prune by it.
    target: Score | None = None
    xdrop: Score | None = None  # as the tables hold scores
    rival: tuple[float, ...] | None = None  # the cost of what runs if this kernel gives up
    max_memory: int = limits.DEFAULT_MEMORY
    progress: Progress | None = None


@dataclass(frozen=True)
class Solution:
    """`values` has each reduction's result, None where it is impossible.

    `trace` returns the path as rows of (case, *cell), from its end to its start. It has no rows if a constant won.
    """

    values: tuple[Score | None, ...]
    trace: Callable[[], np.ndarray] | None = None
    # The most that a path through a cell that `xdrop` dropped could score, signed. A kernel that does not track it
    # leaves None, and the scalar code finds it if somebody asks whether the alignment is optimal.
    dropped: float | None = None


def stages(first: int, last: int, row_cells: int, progress: Progress | None = None) -> Iterator[tuple[int, int]]:
    """Cut the rows `first..last` into runs that each take a fraction of a second."""
    step = max(STAGE_CELLS // max(row_cells, 1), 1)
    for start in range(first, last + 1, step):
        end = min(start + step - 1, last)
        yield start, end
        if progress:
            progress(end + 1 - first, last + 1 - first)
