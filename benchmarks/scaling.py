"""How time and memory grow with length, and how long the first answer takes."""

from __future__ import annotations

import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from data import Data, mutated
from harness import Row, Trial, best_times, process_seconds, warm_up

import dpdsl

_STARTS = 3


def _added_bytes(aligner: dpdsl.Aligner, a: str, b: str) -> int:
    """The peak of Python's, NumPy's and Numba's allocations during the call."""
    tracemalloc.start()
    aligner.align(a, b, variant="linear")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _growth(data: Data) -> Iterator[Row]:
    aligner, a, b = dpdsl.load("affine_global"), data.sequence("phage.fasta"), data.sequence("phage_90.fasta")
    long_a = data.sequence("megabase.fasta")[: 10 * len(a)]
    long_b = mutated("long", long_a, 0.1)
    warm_up(lambda: aligner.align(a[:2000], b[:2000], variant="linear"))
    short, long = _added_bytes(aligner, a, b), _added_bytes(aligner, long_a, long_b)
    work = "`affine_global` alignment, `linear`, memory added"
    yield Row(f"{work}, 94 kb", "64 MiB", short, 64 << 20, 1.0, "bytes")
    yield Row(f"{work}, 940 kb", "ten times that of 94 kb", long, 10 * short, 1.0, "bytes")

    b = mutated("short", a, 0.1)
    calls = {"short": lambda: aligner.align(a, b, band=1000), "long": lambda: aligner.align(long_a, long_b, band=1000)}
    warm_up(calls["short"])
    times = best_times(calls)
    yield Row(
        "`affine_global` alignment, `band=1000`, 940 kb", "ten times that of 94 kb", times["long"], 10 * times["short"]
    )


def _first_answer(call: str) -> Iterator[Row]:
    path = Path(__file__).with_name("recurrences") / "homopolymer.dp"
    code = f"import dpdsl; dpdsl.load({str(path)!r}).{call}('GATTACA', 'GATCA')"
    runs = []
    for _ in range(_STARTS):
        with tempfile.TemporaryDirectory() as cache:
            runs.append([process_seconds(["-c", each], cache) for each in ("import numba", code, code)])
    numba, cold, warm = map(min, zip(*runs, strict=True))
    yield Row(f"A new recurrence's first `{call}`, empty cache", "`import numba`", cold, numba, 1 / 10)
    yield Row(f"A new recurrence's first `{call}`, warm cache", "`import numba`", warm, numba, 1 / 3)


def trials(data: Data) -> Iterator[Trial]:
    yield Trial("`affine_global` alignment, `linear`, memory added; `band=1000`, 940 kb", partial(_growth, data))
    for call in ("score", "align"):
        yield Trial(f"A new recurrence's first `{call}`, empty cache and warm cache", partial(_first_answer, call))
