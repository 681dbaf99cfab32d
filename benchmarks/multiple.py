"""Multiple alignment of the globins: the exact search against the plain table, and the heuristics against the bound."""

from __future__ import annotations

import os
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from data import PROTEIN, Data, random_sequence
from harness import Row, best_times

import dpdsl

_SCORING: dict[str, Any] = {"matrix": "BLOSUM62", "gap": -8}
_FAMILY_SIZES = (15, 30, 45)


def _timed(call: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return call(), time.perf_counter() - start


def _traced(call: Callable[[], Any]) -> tuple[float, int]:
    """The seconds, and the peak of Python's, NumPy's and Numba's allocations."""
    tracemalloc.start()
    try:
        return _timed(call)[1], tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _physical_memory() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") if hasattr(os, "sysconf") else 0


def _plain_table() -> tuple[str, float, int]:
    """What was run, its seconds and its bytes. The fill allocates once, so tracing does not slow it."""
    aligner, three = dpdsl.load("sp_msa", **_SCORING), [random_sequence(seed, 1000, PROTEIN) for seed in range(3)]
    short, needed = [each[:9] for each in three], aligner.plan(*three, max_memory=1 << 40).memory
    if 2 * needed > _physical_memory():
        aligner.score(*short)
        seconds = _timed(lambda: aligner.score(*three))[1]
        return "the plain table for three of 1,000 letters: the time to score, the memory planned", seconds, needed
    aligner.align(*short)
    return "the plain table for three of 1,000 letters", *_traced(lambda: aligner.align(*three, max_memory=needed))


def _five_globins(globins: list[str]) -> Iterator[Row]:
    exact = partial(dpdsl.msa, globins[::9], "exact", **_SCORING)
    note = f"score {exact().score:,}, proven"
    peer, seconds, memory = _plain_table()
    yield Row("`msa`, `exact`, five globins", peer, best_times({"exact": exact})["exact"], seconds, 1.0, note=note)
    yield Row("`msa`, `exact`, five globins, memory added", peer, _traced(exact)[1], memory, 1.0, "bytes")


def _largest_proven(globins: list[str]) -> Iterator[Row]:
    for size in _FAMILY_SIZES:
        spread = [globins[number * len(globins) // size] for number in range(size)]
        exact, work = partial(dpdsl.msa, spread, "exact", **_SCORING), f"`msa`, `exact`, {size} globins"
        try:
            if size < _FAMILY_SIZES[-1]:
                exact()  # the smaller families compile all that the largest runs
            alignment, seconds = _timed(exact)
        except dpdsl.LimitError:
            yield Row(work, note="refused")
            return
        yield Row(work, ours=seconds, note=f"score {alignment.score:,}, proven; bound {alignment.bound:,}")


def _heuristics(globins: list[str]) -> Iterator[Row]:
    # With too little memory for the search, `auto` refines the other two.
    for method, options in (("center_star", {}), ("tree", {}), ("auto", {"max_memory": 64 << 20})):
        run = partial(dpdsl.msa, globins, method, **options, **_SCORING)
        alignment = run()
        gap = alignment.bound - alignment.score
        note = f"score {alignment.score:,}, {gap:,} or {gap / abs(alignment.bound):.1%} below the bound"
        yield Row(f"`msa`, `{alignment.method}`, {len(globins)} globins", ours=best_times({"": run})[""], note=note)


def rows(data: Data) -> Iterator[Row]:
    globins = data.sequences("globins45.fa")
    yield from _five_globins(globins)
    yield from _largest_proven(globins)
    yield from _heuristics(globins)
