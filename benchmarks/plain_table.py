"""The exact multiple alignment against a plain table of three dimensions, which takes most of a minute and 7.5 GiB."""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import partial

from data import PROTEIN, Data, random_sequence
from harness import Row, Trial, best_times, timed, warm_up
from multiple import FIVE_GLOBINS, SCORING, five_globins, traced

import dpdsl


def _physical_memory() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") if hasattr(os, "sysconf") else 0


def _plain_table() -> tuple[str, float, int]:
    """What was run, its seconds and its bytes. The fill allocates once, so tracing does not slow it."""
    aligner, three = dpdsl.load("sp_msa", **SCORING), [random_sequence(seed, 1000, PROTEIN) for seed in range(3)]
    short, needed = [each[:9] for each in three], aligner.plan(*three, max_memory=1 << 40).memory
    if 2 * needed > _physical_memory():
        aligner.score(*short)
        seconds = timed(lambda: aligner.score(*three))[1]
        return "the plain table for three of 1,000 letters: the time to score, the memory planned", seconds, needed
    aligner.align(*short)
    return "the plain table for three of 1,000 letters", *traced(lambda: aligner.align(*three, max_memory=needed))


def _compared(data: Data) -> Iterator[Row]:
    exact = five_globins(data.sequences("globins45.fa"))
    warm_up(exact)
    peer, seconds, memory = _plain_table()
    yield Row(FIVE_GLOBINS, peer, best_times({"": exact})[""], seconds, 1.0)
    yield Row(f"{FIVE_GLOBINS}, memory added", peer, traced(exact)[1], memory, 1.0, "bytes")


def trials(data: Data) -> Iterator[Trial]:
    yield Trial(FIVE_GLOBINS, partial(_compared, data))
