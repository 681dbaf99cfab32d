"""A progress bar on standard error, for work that turns out to be long."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

Reporter = Callable[[int, int], None]
_Item = TypeVar("_Item")

# Short runs never draw, and so never import Rich.
_PATIENCE_SECONDS = 0.5


class _Bar:
    """The terminal has one bar. Whatever else is printed there takes it down first."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._display: Any = None
        self._quiet_since: float | None = None

    def reporter(self, label: str) -> Reporter | None:
        """A `progress` callback for the library, or None where nobody would see it."""
        if not (sys.stderr and sys.stderr.isatty()):
            return None
        self._quiet_since = self._quiet_since or time.monotonic()
        return lambda done, total: self._update(label, done, total)

    def over(self, batches: Iterable[list[_Item]], label: str) -> Iterator[tuple[list[_Item], Reporter | None]]:
        """Each batch with its callback. A stream's length is unknown, so the label counts and the bar starts anew."""
        done = 0
        for batch in batches:
            yield batch, self.reporter(f"{label} {done + 1:,} to {done + len(batch):,}")
            done += len(batch)

    def hide(self) -> None:
        with self._lock:
            if self._display:
                self._display.stop()
            self._display = self._quiet_since = None

    def _update(self, label: str, done: int, total: int) -> None:
        with self._lock:
            self._quiet_since = self._quiet_since or time.monotonic()
            if time.monotonic() - self._quiet_since < _PATIENCE_SECONDS:
                return
            if not self._display:
                self._display = _new_display()
                self._display.add_task(label, completed=done, total=total)
                self._display.start()
            self._display.update(self._display.task_ids[0], description=label, completed=done, total=total)


def _new_display() -> Any:
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )


bar = _Bar()
