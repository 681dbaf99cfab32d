"""Work outside the speed map: all against all, a short query in a long text, adapters, low local scores, and swaps."""

from __future__ import annotations

import random
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import edlib
import parasail
import sassy
from cutadapt.adapters import BackAdapter
from data import Data, mutated, random_sequence, random_words
from harness import Trial, race
from peers import parasail_scoring
from rapidfuzz.distance import OSA, Levenshtein
from rapidfuzz.process import cdist
from workloads import LOCAL

import dpdsl

_LONG = 18_000
_ADAPTER = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCA"


def _all_against_all(name: str, sequences: list[str]) -> Trial:
    # Given one list twice, as users give it, RapidFuzz may fill only half of the matrix.
    ours = partial(dpdsl.load("edit_distance").score_matrix, sequences, sequences, threads=1)
    peers = {"RapidFuzz cdist": partial(cdist, sequences, sequences, scorer=Levenshtein.distance, workers=1)}
    return race(f"`edit_distance`, `score_matrix`, {name}", ours, peers, 1.5)


def _read_from(text: str, length: int) -> str:
    start = 2 * len(text) // 3
    return mutated("read", text[start : start + length], 0.05)


def _fitting(text: str, length: int, most_edits: int) -> Iterator[Trial]:
    aligner, query = dpdsl.load("fitting", match=0, mismatch=-1, gap=-1), _read_from(text, length)
    searcher, query_bytes, text_bytes = sassy.Searcher("dna", rc=False), query.encode(), text.encode()
    ours = partial(aligner.score, text, query, cutoff=-most_edits)
    work = f"`fitting` at unit costs, {length} letters in 1 Mb, at most {most_edits} edits"
    peers = {"sassy": lambda: -min(each.cost for each in searcher.search(query_bytes, text_bytes, most_edits))}
    yield race(work, ours, peers, 1.0)
    yield race(work, ours, {"edlib": lambda: -edlib.align(query, text, "HW", k=most_edits)["editDistance"]}, 2.0)


def _adapter(count: int, length: int) -> Trial:
    """The adapter is whole in some reads, cut off in some, and absent from the others."""
    rng, aligner = random.Random("adapter"), dpdsl.load(Path(__file__).with_name("adapter.dp"))
    inserts = (random_sequence(f"insert {number}", rng.randint(60, 240)) for number in range(count))
    reads = [(insert + _ADAPTER + random_sequence(insert, length))[:length] for insert in inserts]
    locate = BackAdapter(_ADAPTER, max_errors=0.1, min_overlap=3).match_to

    def ours() -> list[int | None]:
        return [each and each.spans[0][0] for each in aligner.align_pairs(reads, _ADAPTER, threads=1)]

    peers = {"cutadapt match_to": lambda: [(found := locate(read)) and found.rstart for read in reads]}
    return race(f"`adapter.dp`, {len(_ADAPTER)} letters in {count:,} reads of {length} (not shipped)", ours, peers, 1.0)


def _local(name: str, target: str, query: str) -> Trial:
    scoring = parasail_scoring(LOCAL)
    peers = {"parasail sw_striped_sat": lambda: parasail.sw_striped_sat(query, target, *scoring).score}
    return race(f"`affine_local` score, {name}", partial(LOCAL.aligner().score, target, query), peers, 1.2)


def trials(data: Data) -> Iterator[Trial]:
    text = data.sequence("megabase.fasta")
    yield _all_against_all("1,800 words", random_words("words", 1800))
    yield _all_against_all("500 reads of 150 letters", [random_sequence(f"read {each}", 150) for each in range(500)])
    yield from _fitting(text, 27, 3)
    yield from _fitting(text, 180, 18)
    yield _adapter(20_000, 150)
    yield _local("a read of 150 letters in 1 Mb", text, _read_from(text, 150))
    a, unrelated = text[:_LONG], random_sequence("unrelated", _LONG)
    yield _local("unrelated 18 kb", a, unrelated)
    for name, b in (("90% alike", mutated("swaps", a, 0.1)), ("unrelated", unrelated)):
        ours, peers = partial(dpdsl.load("osa_distance").score, a, b), {"RapidFuzz": partial(OSA.distance, a, b)}
        yield race(f"`osa_distance` score, 18 kb, {name}", ours, peers, 1.5)
