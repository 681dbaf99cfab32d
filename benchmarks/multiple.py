"""Multiple alignment of the globins: the exact search, and the heuristics against the bound."""

from __future__ import annotations

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from data import Data
from harness import Row, Trial, best_times, timed, warm_up

import dpdsl

SCORING: dict[str, Any] = {"matrix": "BLOSUM62", "gap": -8}
FIVE_GLOBINS = "`msa`, `exact`, five globins"
_FAMILY_SIZES = (15, 30, 45)


def traced(call: Callable[[], Any]) -> tuple[float, int]:
    """The seconds, and the peak of Python's, NumPy's and Numba's allocations."""
    tracemalloc.start()
    try:
        return timed(call)[1], tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def five_globins(globins: list[str]) -> Callable[[], Any]:
    return partial(dpdsl.msa, globins[::9], "exact", **SCORING)


def _smallest_proven(globins: list[str]) -> Iterator[Row]:
    exact = five_globins(globins)
    note = f"score {warm_up(exact).score:,}, proven"
    yield Row(FIVE_GLOBINS, ours=best_times({"": exact})[""], note=note)
    yield Row(f"{FIVE_GLOBINS}, memory added", ours=traced(exact)[1], unit="bytes")


def _largest_proven(globins: list[str]) -> Iterator[Row]:
    for size in _FAMILY_SIZES:
        spread = [globins[number * len(globins) // size] for number in range(size)]
        exact, work = partial(dpdsl.msa, spread, "exact", **SCORING), f"`msa`, `exact`, {size} globins"
        try:
            if size < _FAMILY_SIZES[-1]:
                exact()  # the smaller families compile all that the largest runs
            alignment, seconds = timed(exact)
        except dpdsl.LimitError:
            yield Row(work, note="refused")
            return
        yield Row(work, ours=seconds, note=f"score {alignment.score:,}, proven; bound {alignment.bound:,}")


def _heuristics(globins: list[str]) -> Iterator[Row]:
    # With too little memory for the search, `auto` refines the other two.
    for method, options in (("center_star", {}), ("tree", {}), ("auto", {"max_memory": 64 << 20})):
        run = partial(dpdsl.msa, globins, method, **options, **SCORING)
        alignment = warm_up(run)
        gap = alignment.bound - alignment.score
        note = f"score {alignment.score:,}, {gap:,} or {gap / abs(alignment.bound):.1%} below the bound"
        yield Row(f"`msa`, `{alignment.method}`, {len(globins)} globins", ours=best_times({"": run})[""], note=note)


def trials(data: Data) -> Iterator[Trial]:
    globins = data.sequences("globins45.fa")
    yield Trial(FIVE_GLOBINS, partial(_smallest_proven, globins))
    yield Trial("`msa`, `exact`, 15, 30 and 45 globins", partial(_largest_proven, globins))
    yield Trial("`msa`, `center_star`, `tree` and `refined`, 45 globins", partial(_heuristics, globins))
