"""Many pairs at once, against pyopal, parasail and RapidFuzz; and the cost of one short call."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import parasail
import pyopal
from data import PROTEIN, Data, mutated, random_sequence
from harness import Trial, race
from pairs import DNA_MATRIX, parasail_kernels
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cpdist

import dpdsl


def _search(data: Data) -> Iterator[Trial]:
    # pyopal's alphabet has no U, which dpdsl would score as X.
    proteome = [each.replace("U", "X") for each in data.sequences("ecoli.fasta")]
    query, ours = data.sequence("P18080.fasta"), dpdsl.Batch(proteome)
    aligner = dpdsl.load("affine_local", matrix="BLOSUM62", gap_open=-11, gap_extend=-1)
    opal = pyopal.Aligner("BLOSUM62", gap_open=11, gap_extend=1)
    theirs = pyopal.Database(proteome, opal.alphabet)

    def opal_scores(overflow: str) -> list[int]:
        return [each.score for each in opal.align(query, theirs, algorithm="sw", overflow=overflow)]

    peers = {f"pyopal ({overflow})": partial(opal_scores, overflow) for overflow in ("simple", "buckets")}
    work = "`affine_local`, 513 residues against the E. coli proteome"
    yield race(work, lambda: aligner.score_matrix(ours, [query], threads=1), peers, 1.3)

    queries = [each for each in proteome if set(each) <= set(PROTEIN)][::100][:40]
    scores = partial(aligner.score_matrix, ours, queries)
    work = "`affine_local`, 40 queries against the proteome, two threads"
    yield race(work, partial(scores, threads=2), {"our one thread": partial(scores, threads=1)}, 1.7)


def _reads() -> Iterator[Trial]:
    targets = [random_sequence(number, 150) for number in range(20_000)]
    queries = [mutated(number, target, 0.05) for number, target in enumerate(targets)]
    affine, edit = dpdsl.load("affine_global"), dpdsl.load("edit_distance")
    peers = parasail_kernels("nw", list(zip(targets, queries, strict=True)), 7, 2, DNA_MATRIX)
    work = "20,000 pairs of 150 letters, 5% apart"
    yield race(f"`affine_global`, {work}", lambda: affine.score_pairs(targets, queries, threads=1), peers, 3.0)
    peers = {"RapidFuzz cpdist": lambda: cpdist(targets, queries, scorer=Levenshtein.distance, workers=1)}
    yield race(f"`edit_distance`, {work}", lambda: edit.score_pairs(targets, queries, threads=1), peers, 1.0)


def _short_call() -> Iterator[Trial]:
    a = random_sequence("short", 30)
    b, aligner = mutated("short", a, 0.1, indel_share=0), dpdsl.load("affine_global")
    kernels = {name: getattr(parasail, name) for name in ("nw", "nw_striped_16", "nw_scan_16", "nw_diag_16")}
    peers = {f"parasail {name}": lambda f=kernel: f(a, b, 7, 2, DNA_MATRIX).score for name, kernel in kernels.items()}
    yield race("`affine_global`, one `score` call on 30 letters", lambda: aligner.score(a, b), peers, 1.0)


def trials(data: Data) -> Iterator[Trial]:
    yield from _search(data)
    yield from _reads()
    yield from _short_call()
