"""Traceback from saved fronts: refill only the narrow cone that the path passes through, from the nearest front.

When fronts are far apart, the stretch between two is swept again with fronts of its own, so memory can stay linear.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from dpdsl.kernels.task import Progress

_FEWEST_FRONTS = 4


class End(NamedTuple):
    """Where a traceback stands."""

    table: int
    i: int
    j: int


class Front(NamedTuple):
    """What a sweep knows on one anti-diagonal. `values` starts at row `top`, and rows `first..last` matter."""

    diagonal: int
    top: int
    first: int
    last: int
    values: np.ndarray
    anchor: Any = None


class Sweeper(Protocol):
    leaf: int  # `walk` takes an end at most this many anti-diagonals after its front
    overlap: int  # and leaves it at most this many after

    def advance(self, front: Front, toward: End | None = None) -> Front: ...

    def walk(self, front: Front, end: End) -> tuple[np.ndarray, End | None]: ...


class Checkpoints:
    """Evenly spaced fronts. Whenever they pass the budget, every other one is dropped."""

    def __init__(self, first: Front, budget: int) -> None:
        self.fronts, self.budget = [first], budget
        self._spacing, self._offered, self._size = 1, 0, 0

    def offer(self, front: Front) -> None:
        self._offered += 1
        if self._offered % self._spacing:
            return
        self.fronts.append(front)
        self._size += front.values.nbytes
        if self._size > self.budget and len(self.fronts) > _FEWEST_FRONTS:
            self.fronts, self._spacing = self.fronts[::2], 2 * self._spacing
            self._size = sum(each.values.nbytes for each in self.fronts[1:])


def least_budget(front_bytes: int) -> int:
    return (_FEWEST_FRONTS + 1) * front_bytes


def _trace(
    sweeper: Sweeper, checkpoints: Checkpoints, end: End | None, keep: Callable[[np.ndarray], None]
) -> End | None:
    while checkpoints.fronts and end:
        front = checkpoints.fronts.pop()
        if front.diagonal >= 0 and end.i + end.j <= front.diagonal + sweeper.overlap:
            continue
        if end.i + end.j - front.diagonal <= sweeper.leaf:
            steps, end = sweeper.walk(front, end)
            keep(steps)
            continue
        closer = Checkpoints(front, checkpoints.budget // 4)
        while end.i + end.j - front.diagonal > sweeper.leaf:
            front = sweeper.advance(front, end)
            closer.offer(front)
        if closer.fronts[-1] is not front:
            closer.fronts.append(front)
        end = _trace(sweeper, closer, end, keep)
    return end


def trace(sweeper: Sweeper, checkpoints: Checkpoints, end: End | None, progress: Progress | None = None) -> np.ndarray:
    """The path as rows of (case, i, j), from `end` back to its start."""
    pieces = [np.zeros((0, 3), np.int64)]

    def keep(steps: np.ndarray) -> None:
        pieces.append(steps)
        if progress and end and len(steps):
            progress(end.i + end.j - int(steps[-1, 1:].sum()), end.i + end.j)

    _trace(sweeper, checkpoints, end, keep)
    return np.concatenate(pieces)
