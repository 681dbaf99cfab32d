"""One pair at a time with affine gaps, against parasail; and recurrences that no library has, against scalar code."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import parasail
from data import PROTEIN, Data, mutated
from harness import Trial, race

import dpdsl

DNA_MATRIX = parasail.matrix_create("ACGT", 2, -3)
_PROTEIN_PAIRS = 10


def parasail_kernels(mode: str, pairs: list[tuple[str, str]], *scoring: Any) -> dict[str, Callable[[], Any]]:
    """Every vector kernel for `mode`. One that saturates answers None."""

    def run(kernel: Callable[..., Any]) -> list[int] | None:
        scores = []
        for a, b in pairs:
            result = kernel(a, b, *scoring)
            if result.saturated:
                return None
            if "trace" in mode:
                result.cigar.decode  # noqa: B018 - the property does the work
            scores.append(result.score)
        return scores

    names = (f"{mode}_{layout}_{bits}" for layout in ("striped", "scan", "diag") for bits in (8, 16, 32))
    return {f"parasail {name}": partial(run, getattr(parasail, name)) for name in names}


def _scores(aligner: dpdsl.Aligner, pairs: list[tuple[str, str]], **options: Any) -> Callable[[], list[Any]]:
    return lambda: [aligner.score(a, b, **options) for a, b in pairs]


def _mitochondria(data: Data) -> Iterator[Trial]:
    pair = [(data.sequence("MT-human.fa"), data.sequence("MT-orang.fa"))]
    local, whole = dpdsl.load("affine_local"), dpdsl.load("affine_global")
    for aligner, mode in ((local, "sw"), (whole, "nw")):
        peers = parasail_kernels(mode, pair, 7, 2, DNA_MATRIX)
        yield race(f"`{aligner.name}` score, mitochondria", _scores(aligner, pair), peers, 1.0)

    def aligned() -> list[Any]:
        alignment = local.align(*pair[0])
        assert alignment and alignment.cigar
        return [alignment.score]

    work = "`affine_local` alignment with CIGAR, mitochondria"
    yield race(work, aligned, parasail_kernels("sw_trace", pair, 7, 2, DNA_MATRIX), 2.5)
    yield race(work, aligned, {"our own score": _scores(local, pair)}, 1 / 1.5)


def _proteins(data: Data) -> Iterator[Trial]:
    aligner = dpdsl.load("affine_local", matrix="BLOSUM62", gap_open=-11, gap_extend=-1)
    long = [each for each in data.sequences("ecoli.fasta") if len(each) > 1000 and set(each) <= set(PROTEIN)]
    related = [(each, mutated(1, each, 0.3, PROTEIN, 0.1)) for each in long[:_PROTEIN_PAIRS]]
    unrelated = list(zip(long[:_PROTEIN_PAIRS], long[_PROTEIN_PAIRS:], strict=False))
    for kind, pairs in (("related", related), ("unrelated", unrelated)):
        peers = parasail_kernels("sw", pairs, 11, 1, parasail.blosum62)
        work = f"`affine_local` score, BLOSUM62, {len(pairs)} {kind} protein pairs over 1,000 residues"
        yield race(work, _scores(aligner, pairs), peers, 0.8)


def _unshipped(data: Data) -> Iterator[Trial]:
    pair = [(data.sequence("MT-human.fa")[:8000], data.sequence("MT-orang.fa")[:8000])]
    for path in sorted(Path(__file__).with_name("recurrences").glob("*.dp")):
        aligner = dpdsl.load(path)
        peers = {"our scalar code": _scores(aligner, pair, engine="scalar", variant="full")}
        work = f"`{path.name}` score, 8 kb, whole table"
        yield race(work, _scores(aligner, pair, variant="full"), peers, 8.0, "not shipped")


def trials(data: Data) -> Iterator[Trial]:
    yield from _mitochondria(data)
    yield from _proteins(data)
    yield from _unshipped(data)
