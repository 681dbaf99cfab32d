"""Running tasks on threads, a few at a time, so that Ctrl-C or one failure stops them all."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from itertools import chain, islice
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Threads:
    def __init__(self, count: int | None) -> None:
        self.count = count or usable_cores()
        self._is_stopping = False

    def check(self, *_: int) -> None:
        """A long task calls this as its `progress`."""
        if self._is_stopping:
            raise CancelledError

    def results(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        """In the order in which they finish."""
        waiting = iter(tasks)
        first = list(islice(waiting, 2 * self.count))
        if self.count == 1 or len(first) < 2:
            yield from map(function, chain(first, waiting))
            return
        with ThreadPoolExecutor(self.count, "dpdsl") as pool:
            running: set[Future[Result]] = set()
            try:
                running.update(pool.submit(function, task) for task in first)
                while running:
                    finished, running = wait(running, return_when=FIRST_COMPLETED)
                    running.update(pool.submit(function, task) for task in islice(waiting, len(finished)))
                    yield from (future.result() for future in finished)
            except BaseException:
                self._is_stopping = True
                pool.shutdown(cancel_futures=True)
                raise
