"""What every kernel is: when it applies, what it costs, and how it runs."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from dpdsl.analysis.path_sums import Weighing
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.workload import Workload
from dpdsl.kernels.module import Module
from dpdsl.kernels.task import Band, Solution, Task


class Cost(NamedTuple):
    """In nanoseconds on a recent x86 core. Only the ratios between kernels matter.

    A kernel that finds its own band fills about `band_share` times the diagonals that a best path could reach.
    """

    fixed: float
    per_letter: float = 0
    per_cell: float = 0
    band_share: float = math.inf

    def of(self, problem: Problem, band: Band | None = None) -> float:
        cells = band.area(*problem.lengths) if band else problem.area
        return self.fixed + self.per_letter * sum(problem.lengths) + self.per_cell * cells


class Trials(NamedTuple):
    """How a kernel's band is widened."""

    first_radius: int
    diagonal_cost: int  # in cells: what it spends on each anti-diagonal, whatever its length
    traces_for_free: bool = False


class Capability(NamedTuple):
    """A line of `dpdsl check`."""

    name: str
    reason: str


class AnyKernel(ABC):
    engine = "vector"
    capability: Capability | None = None

    def obstacle(self, problem: Problem) -> str | None:
        """Why this recurrence and these params can never have this kernel."""
        return None

    @abstractmethod
    def cost(self, problem: Problem, task: Task) -> Cost | None:
        """None if the kernel does not take this task, or tables of this size."""

    def shipped(self, problem: Problem) -> dict[str, Module]:
        """What `generated/` holds of this kernel, by file name."""
        return {}


class Kernel(AnyKernel):
    """Solves one problem."""

    reason: str  # for `plan`
    variants: tuple[str, ...] = ("auto", "full", "banded", "linear")
    own_variant = "full"  # what `plan` calls it when `auto` picks it without a band
    trials: Trials | None = None
    takes_xdrop = needs_xdrop = False
    takes_shapes = False  # tables with ranges of their own
    is_native = False  # the native entry can try it
    is_speculative = False  # it is tried for the chance that the input suits it

    def lane_bits(self, problem: Problem) -> int | None:
        return None

    @abstractmethod
    def memory(self, problem: Problem, task: Task) -> int: ...

    @abstractmethod
    def solve(self, problem: Problem, task: Task) -> Solution | None:
        """None if it gives up, which a kernel with `trials` never does. The next cheapest then runs."""

    def is_compiled(self, problem: Problem, task: Task) -> bool:
        """Whether it is known to start at once."""
        return False

    def readable(self, problem: Problem, variant: str) -> Module | None:
        """What `source` shows for this variant and the kernel's engine."""
        return None


class Found(NamedTuple):
    """Some of a batch's pairs, with each reduction's value as the tables hold it."""

    which: np.ndarray
    values: np.ndarray
    possible: np.ndarray
    paths: list[np.ndarray]


class BatchKernel(AnyKernel):
    """Solves many pairs at once. Its cost is for each."""

    def solve(self, work: Workload, pairs: np.ndarray, task: Task) -> Iterator[Found]:
        """`pairs` has a row of targets and a row of queries. Those that it does not yield go to the next kernel."""
        yield from ()

    def crossed(self, work: Workload, scores: np.ndarray) -> Iterator[Callable[[], int]] | None:
        """Functions that each write some of the scores of all against all, and return how many; or None."""
        return None


class SumKernel(AnyKernel):
    """Adds up all paths. Its methods get a problem whose cases each add a weight, or multiply by one."""

    nanoseconds: float  # for each case of a cell

    def cost(self, problem: Problem, task: Task) -> Cost:
        return Cost(0, per_cell=self.nanoseconds * len(problem.recurrence.cases))

    def weighing_obstacle(self, problem: Problem, weighing: Weighing) -> str | None:
        return None

    @abstractmethod
    def forward(self, problem: Problem, task: Any, only_total: bool) -> Any:
        """The filled tables for a `SumTask`, or None if it gives up. The next cheapest then runs."""
