"""The progress bar behind `progress=True`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from dpdsl.running.options import Options


@contextmanager
def reporting(options: Options, description: str) -> Iterator[Options]:
    """The options, with `progress` as a function or None."""
    if options.progress is not True:
        yield replace(options, progress=None) if options.progress is False else options
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(description, total=None)
        yield replace(options, progress=lambda done, total: bar.update(task, completed=done, total=total))
