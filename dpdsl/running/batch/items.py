"""Batches that run item by item: those whose inputs or results are as large as their tables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from dpdsl.errors import InputError, NoAlignment
from dpdsl.running.batch.broadcasting import listed
from dpdsl.running.batch.threads import Threads, usable_cores
from dpdsl.running.options import Options
from dpdsl.running.solver import Solver
from dpdsl.values.inputs import calls_of

Answer = Callable[[Solver, Sequence[Any], Options], Any]
_RUNS_PER_WORKER = 8


def _answers(
    answer: Answer, solver: Solver, options: Options, first: int, calls: Sequence[Any]
) -> tuple[int, list[Any]]:
    found: list[Any] = []
    for inputs in calls:
        if options.progress:
            options.progress(0, 1)
        try:
            found.append(answer(solver, inputs, options))
        except NoAlignment:
            found.append(None)
        except InputError as error:
            place = first + len(found)
            raise InputError(f"item {place + 1} (index {place}): {error}") from None
    return first, found


def answers_for(answer: Answer, solver: Solver, calls: Sequence[Any], options: Options) -> list[Any]:
    """What `answer` gives for each call's inputs; None where there is no path."""
    executor, threads = options.executor, Threads(options.threads)
    workers = usable_cores() if executor else min(threads.count, max(len(calls), 1))
    size = max(len(calls) // (_RUNS_PER_WORKER * workers), 1)
    runs = [(first, calls[first : first + size]) for first in range(0, len(calls), size)]
    share = max(options.max_memory // (1 if executor else workers), 1)
    check = threads.check if workers > 1 and not executor else None
    run = partial(_answers, answer, solver, replace(options, executor=None, progress=check, max_memory=share))
    futures = [executor.submit(run, *each) for each in runs] if executor else []
    results = (future.result() for future in futures) if executor else threads.results(lambda each: run(*each), runs)
    found, done = [None] * len(calls), 0
    try:
        for first, part in results:
            found[first : first + len(part)], done = part, done + len(part)
            if options.progress:
                options.progress(done, len(calls))
    finally:
        for future in futures:
            future.cancel()
    return found


def answers_for_lists(answer: Answer, solver: Solver, lists: Sequence[Any], options: Options) -> list[Any]:
    recurrence = solver.ranked(len(lists) or 1)
    if len(lists) == recurrence.rank == 2 and not recurrence.grids:
        sides = [listed(lists[axis], recurrence, axis, lists[1 - axis]) for axis in range(2)]
        lists = [[side[0]] * len(other) if len(side) == 1 else side for side, other in (sides, sides[::-1])]
    return answers_for(answer, solver, calls_of(recurrence, lists), options)
