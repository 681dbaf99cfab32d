"""Cutting a batch into jobs of pairs with similar lengths."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dpdsl.analysis.workload import Workload
from dpdsl.kernels.across.driver import MOST_LANES

_MOST_PAIRS = 1 << 15
_PAIR_CELLS = 500  # what a pair costs apart from its cells


class Job(NamedTuple):
    pairs: np.ndarray
    places: np.ndarray  # of the results, in the flattened output


def _cuts(cells: np.ndarray, budget: int) -> Iterator[slice]:
    """Runs of whole groups of lanes, each with about `budget` cells."""
    ends, start = np.cumsum(cells + _PAIR_CELLS, dtype=np.float64), 0
    while start < len(cells):
        count = int(np.searchsorted(ends, budget + (ends[start - 1] if start else 0))) - start
        stop = start + min(-(-max(count, 1) // MOST_LANES) * MOST_LANES, _MOST_PAIRS)
        yield slice(start, stop)
        start = stop


def sorted_jobs(work: Workload, pairs: np.ndarray, places: np.ndarray, budget: int) -> Iterator[Job]:
    m, n = work.lengths(pairs)
    order = np.argsort(m * -(int(n.max(initial=0)) + 1) - n)
    for cut in _cuts((m * n)[order], budget):
        yield Job(pairs[:, order[cut]], places[order[cut]])


def crossed_jobs(work: Workload, budget: int) -> Iterator[Job]:
    """Every target against every query. A group of lanes shares its member of the side that has fewer sequences."""
    counts = [len(batch) for batch in work.batches]
    if max(counts) < MOST_LANES // 2:
        yield from sorted_jobs(work, np.indices(counts).reshape(2, -1), np.arange(counts[0] * counts[1]), budget)
        return
    axis = int(counts[1] > counts[0])
    many, few = work.batches[axis], work.batches[1 - axis]
    # The shortest is repeated to fill the last group, so that no group has two shared sequences.
    order = np.pad(many.longest_first, (0, -len(many) % MOST_LANES), "edge")
    lengths, shared = many.lengths[order], few.longest_first

    def job(in_lanes: np.ndarray, in_turn: np.ndarray) -> Job:
        pairs = np.stack([np.tile(in_lanes, len(in_turn)), np.repeat(in_turn, len(in_lanes))][:: 1 - 2 * axis])
        return Job(pairs, pairs[0] * counts[1] + pairs[1])

    letters, done = int(lengths.sum()), 0
    while done < len(shared):
        length = int(few.lengths[shared[done]])
        together = max(min(budget // (letters * length + _PAIR_CELLS * len(order)), _MOST_PAIRS // len(order)), 1)
        for cut in _cuts(lengths * length, budget):
            yield job(order[cut], shared[done : done + together])
        done += together
