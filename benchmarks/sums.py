"""Sums over paths."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from data import Data, mutated, random_sequence
from harness import Row, Trial, best_times, race, warm_up
from hmmlearn.hmm import CategoricalHMM
from numba import njit

import dpdsl

with warnings.catch_warnings(action="ignore"):
    from tslearn.metrics import cdist_soft_dtw, soft_dtw

_EXAMPLES = Path(__file__).parent.parent / "examples"


def _soft_dtw(rng: np.random.Generator) -> Iterator[Trial]:
    x, y = rng.normal(size=(2, 1000)).cumsum(axis=1)
    peers = {"tslearn": lambda: round(soft_dtw(x, y), 4)}
    yield race("`soft_dtw`, 1,000 points", lambda: round(dpdsl.soft_dtw.score(x, y), 4), peers, 5)
    rows, columns = rng.normal(size=(2, 100, 150)).cumsum(axis=2)
    ours = partial(dpdsl.soft_dtw.score_matrix, rows, columns, threads=1)
    peers = {"tslearn": lambda: cdist_soft_dtw(rows, columns).round(2)}
    yield race("`soft_dtw`, 100 by 100 series of 150", lambda: ours().round(2), peers, 5)


@njit
def _plain_pair_hmm(haplotype: np.ndarray, read: np.ndarray, qualities: np.ndarray) -> float:
    """Row by row in plain floats, with each base's error worked out once. It would underflow on a long read."""
    opening, extending, size = 10**-4.5, 0.1, len(haplotype) + 1
    match, insert, delete = np.zeros(size), np.zeros(size), np.full(size, 1 / len(haplotype))
    for place, base in enumerate(read):
        error, diagonal = 10 ** ((33 - qualities[place]) / 10), delete[0] * (1 - extending)
        right, wrong, delete[0] = 1 - error, error / 3, 0
        for j in range(1, size):
            paired = diagonal * (right if haplotype[j - 1] == base else wrong)
            diagonal = match[j] * (1 - 2 * opening) + (insert[j] + delete[j]) * (1 - extending)
            match[j], insert[j] = paired, match[j] * opening + insert[j] * extending
            delete[j] = match[j - 1] * opening + delete[j - 1] * extending
    return np.log10(match.sum() + insert.sum())


def _pair_hmm(rng: np.random.Generator) -> Iterator[Trial]:
    haplotypes = [random_sequence(f"haplotype {each}", 200) for each in range(10_000)]
    letters = [mutated(f"read {number}", each[25:175], 0.02) for number, each in enumerate(haplotypes)]
    reads = [(each, bytes(rng.integers(43, 74, len(each), np.uint8)).decode()) for each in letters]
    call = partial(dpdsl.pair_hmm.score_pairs, haplotypes, reads, threads=1)
    coded = [
        [np.frombuffer(k.encode(), np.uint8) for k in (h, *read)] for h, read in zip(haplotypes, reads, strict=True)
    ]
    peers = {
        "its scalar code": lambda: call(engine="scalar").round(4),
        "a tuned scalar loop in Numba": lambda: np.round([_plain_pair_hmm(*each) for each in coded], 4),
    }
    work = "`pair_hmm`, 10,000 reads of 150 on haplotypes of 200"
    for (name, peer), goal in zip(peers.items(), (4, None), strict=True):
        yield race(work, lambda: call().round(4), {name: peer}, goal)


def _forward(rng: np.random.Generator) -> Iterator[Trial]:
    letters, model = random_sequence("forward", 100_000), CategoricalHMM(8)
    chances = {
        name: rng.dirichlet(np.ones(k), rows) for name, k, rows in (("start", 8, None), ("move", 8, 8), ("emit", 4, 8))
    }
    model.startprob_, model.transmat_, model.emissionprob_ = chances.values()
    codes = np.array([["ACGT".index(each)] for each in letters])
    peers = {"hmmlearn score": lambda: round(model.score(codes), 3)}
    score = dpdsl.load(_EXAMPLES / "forward.dp", states=8, **chances).score
    yield race("`forward.dp` score, 8 states, 100,000 letters", lambda: round(score(letters), 3), peers, 1)
    total = dpdsl.load(_EXAMPLES / "viterbi.dp", states=8, **{k: np.log(each) for k, each in chances.items()}).total
    yield race("`viterbi.dp` total, the same", lambda: round(total(letters), 3), peers, 1)


def _posterior(name: str, is_alike: bool) -> Trial:
    aligner, a = dpdsl.load(name), random_sequence("posterior", 2000)
    b = mutated("posterior", a, 0.15) if is_alike else random_sequence("unrelated posterior", 2000)
    work = f"`{name}` posterior, 2 kb, {'alike' if is_alike else 'unrelated'}"

    def measure() -> list[Row]:
        calls = {each: partial(getattr(aligner, each), a, b) for each in ("posterior", "total")}
        for call in calls.values():
            warm_up(call)
        times = best_times(calls)
        return [Row(work, "our `total`", times["posterior"], times["total"], 1 / 3)]

    return Trial(work, measure)


def trials(data: Data) -> Iterator[Trial]:
    rng = np.random.default_rng(1)
    yield from (*_soft_dtw(rng), *_pair_hmm(rng), *_forward(rng))
    yield from (_posterior(name, each) for name in ("affine_global", "affine_local") for each in (True, False))
