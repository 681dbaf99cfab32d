"""What the kernels for sums over paths are asked, and what they answer."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

import numpy as np

from dpdsl.analysis.derivatives import Derivatives
from dpdsl.analysis.path_sums import Weighing
from dpdsl.errors import LimitError
from dpdsl.kernels.reference.interpreter import State
from dpdsl.kernels.task import Band, Progress
from dpdsl.language.evaluate import Score


class SumTask(NamedTuple):
    weighing: Weighing
    rate: float  # a step's weight, as the tables hold scores, times this is the logarithm of its factor
    band: Band | None
    max_memory: int
    progress: Progress | None
    derivatives: Derivatives | None = None  # for a gradient, in place of the other answers
    slopes: Mapping[str, np.ndarray] = {}  # what that is added to

    @property
    def sharpness(self) -> float:
        """The rate for logarithms to base 2."""
        return self.rate / math.log(2)

    def require(self, needed: int) -> None:
        if needed > self.max_memory:
            raise LimitError(f"this call needs {needed:,} bytes, and max_memory is {self.max_memory:,}")


def log_of(mantissa: float, exponent: float) -> float:
    return math.log(mantissa) + exponent * math.log(2) if mantissa else -math.inf


class Chances(NamedTuple):
    """The probabilities that a path uses each cell, pairs each two letters, or starts with a run of gaps to a cell."""

    tables: dict[str, np.ndarray]
    pairs: np.ndarray | None
    runs: list[tuple[State, float]]


class Edge(NamedTuple):
    """One case that applies at a cell, or in the termination."""

    case: int
    sources: tuple[State, ...]
    variables: dict[str, int]
    weight: Score


class Choices(NamedTuple):
    """The edges into a cell. `values` has each one's share of the cell's sum, or else the best score through it."""

    values: np.ndarray
    edge: Callable[[int], Edge]


class Graph(Protocol):
    """Filled tables. `log_total` is -inf if there is no path, and NaN if some factor is negative or infinite."""

    log_total: float

    def choices(self, state: State | None) -> Choices:
        """None stands for the termination."""

    def chances(self) -> Chances: ...

    def add_slopes(self) -> None:
        """Add the derivatives of each edge's weight, times its probability, to the task's `slopes`."""
