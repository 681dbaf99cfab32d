"""Recurrences with several values at a position, and tables of other shapes."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from Bio.Align import substitution_matrices
from data import Data, mutated, random_sequence
from dtaidistance import dtw_ndim
from harness import Trial, race
from hmmlearn.hmm import CategoricalHMM
from numba import njit

import dpdsl

_EXAMPLES = Path(__file__).parent.parent / "examples"


def _qualities() -> Trial:
    """Every quality is 40, so that both give the same scores."""
    targets = [random_sequence(f"quality {each}", 150) for each in range(20_000)]
    reads = [mutated(f"quality {each}", target, 0.05) for each, target in enumerate(targets)]
    ours = partial(
        dpdsl.load("quality_affine").score_pairs, targets, [(each, "I" * len(each)) for each in reads], threads=1
    )
    plain = dpdsl.load("affine_global", match=2, mismatch=-6, gap_open=-7, gap_extend=-2)
    peers = {"our `affine_global`, whole tables": partial(plain.score_pairs, targets, reads, threads=1, variant="full")}
    return race("`quality_affine`, 20,000 reads of 150 letters", ours, peers, 0.5)


def _profile(length: int, count: int, texts: int) -> Trial:
    """The profile is a protein's rows of BLOSUM62, so that both give the same scores."""
    matrix, acids = substitution_matrices.load("BLOSUM62"), "ARNDCQEGHILKMFPSTWYV"
    protein = random_sequence("profile", length, acids)
    profile = np.array([[matrix[x][y] for y in acids] for x in protein])
    others = [random_sequence(f"profile {each}", texts, acids) for each in range(count)]
    ours, plain = (
        dpdsl.load("profile_local"),
        dpdsl.load("affine_local", matrix="BLOSUM62", gap_open=-12, gap_extend=-1),
    )
    calls = [
        partial(each.score_matrix, [first], others, threads=1) if count > 1 else partial(each.score, first, others[0])
        for each, first in ((ours, profile), (plain, protein))
    ]
    work = f"`profile_local`, {length:,} positions against {count:,} of {texts:,} letters"
    return race(work, calls[0], {"our `affine_local` with a matrix": calls[1]}, 1 / 1.3)


def _channels() -> Trial:
    x, y = np.random.default_rng(1).normal(size=(2, 2000, 3)).cumsum(axis=1)
    peers = {"dtaidistance": lambda: round(dtw_ndim.distance_fast(x, y), 6)}
    score = dpdsl.load("dtw_multivariate").score
    return race("`dtw_multivariate`, 2,000 points of 3 channels", lambda: round(score(x, y) ** 0.5, 6), peers, 2)


def _viterbi(has_path: bool = False) -> Trial:
    rng, model, letters = np.random.default_rng(1), CategoricalHMM(8), random_sequence("viterbi", 100_000)
    chances = [rng.dirichlet(np.ones(size), rows) for size, rows in ((8, None), (8, 8), (4, 8))]
    model.startprob_, model.transmat_, model.emissionprob_ = chances
    start, move, emit = map(np.log, chances)
    aligner = dpdsl.load(_EXAMPLES / "viterbi.dp", states=8, start=start, move=move, emit=emit)
    codes = np.array([["ACGT".index(each)] for each in letters])
    peers = {"hmmlearn decode, which has the path too": lambda: round(model.decode(codes)[0], 3)}
    if has_path:

        def decoded() -> float:
            solution = aligner.solve(letters)
            assert len(solution.cells) == len(letters)  # the peer breaks ties in another way
            return round(solution.score, 3)

        return race("`viterbi.dp` solve, with its `cells`", decoded, peers, 1)
    return race("`viterbi.dp` score, 8 states, 100,000 letters", lambda: round(aligner.score(letters), 3), peers, 1)


@njit
def _plain_nussinov(bases: np.ndarray) -> int:
    n = len(bases)
    table = np.zeros((n + 1, n + 1), np.int64)
    for i in range(n - 1, -1, -1):
        for j in range(i + 1, n):
            best = table[i + 1, j - 1] + (bases[i] + bases[j] == 3)
            for k in range(i, j):
                best = max(best, table[i, k] + table[k + 1, j])
            table[i, j] = best
    return table[0, n - 1]


def _nussinov() -> Trial:
    rna = random_sequence("nussinov", 2000, "ACGU")
    peers = {"the same loops in Numba": partial(_plain_nussinov, np.array(["ACGU".index(each) for each in rna]))}
    return race(
        "`nussinov.dp` score, 2,000 letters", partial(dpdsl.load(_EXAMPLES / "nussinov.dp").score, rna), peers, 3
    )


def trials(data: Data) -> Iterator[Trial]:
    yield from (_profile(*each) for each in ((300, 1, 300), (3000, 1, 3000), (300, 1, 200_000), (300, 5000, 300)))
    yield from (each() for each in (_qualities, _channels, _viterbi, partial(_viterbi, True), _nussinov))
