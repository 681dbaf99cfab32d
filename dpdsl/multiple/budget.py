"""Limits on a search. Work is counted rather than timed, so that a result does not depend on the machine's speed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

TOO_MUCH_WORK = "the proof would take too much work"
TOO_MUCH_MEMORY = "the search would pass max_memory"


class OverBudget(Exception):
    """The message says why the search stops."""


@dataclass
class Budget:
    """A step of work is about one operation on a score, or one to two nanoseconds. `memory` is in bytes."""

    steps: float
    memory: int
    most_required: int = 0

    def allows(self, steps: float, memory: int) -> bool:
        return steps <= self.steps and memory <= self.memory

    @contextmanager
    def part(self, steps: float, memory: int) -> Iterator[Budget]:
        """A smaller budget, whose spending comes out of this one."""
        part = Budget(granted := min(steps, self.steps), memory)
        try:
            yield part
        finally:
            self.steps -= granted - part.steps

    def spend(self, steps: float) -> None:
        self.steps -= steps
        if self.steps < 0:
            raise OverBudget(TOO_MUCH_WORK)

    def require(self, memory: int) -> None:
        self.most_required = max(self.most_required, memory)
        if memory > self.memory:
            raise OverBudget(TOO_MUCH_MEMORY)
