"""Edit distance of long DNA, against edlib and RapidFuzz; and the Four-Russians blocks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import edlib
from data import Data, random_sequence
from harness import Trial, race
from rapidfuzz.distance import Levenshtein

import dpdsl


def _score_row(name: str, a: str, b: str, goal: float) -> Trial:
    aligner = dpdsl.load("edit_distance")
    distance = Levenshtein.distance(a, b, score_hint=64)
    peers: dict[str, Callable[[], Any]] = {
        "edlib": lambda: edlib.align(a, b)["editDistance"],
        "RapidFuzz, score_hint=64": lambda: Levenshtein.distance(a, b, score_hint=64),
        "RapidFuzz, told the answer": lambda: Levenshtein.distance(a, b, score_hint=distance),
    }
    return race(f"`edit_distance` score, {name}", lambda: aligner.score(a, b), peers, goal)


def _path_row(name: str, a: str, b: str) -> Trial:
    aligner = dpdsl.load("edit_distance")

    def aligned() -> Any:
        alignment = aligner.align(a, b)
        assert alignment and alignment.cigar
        return alignment.score

    peers = {"edlib": lambda: edlib.align(a, b, task="path")["editDistance"]}
    return race(f"`edit_distance` alignment with CIGAR, {name}", aligned, peers, 1.0)


def _blocks(a: str, b: str) -> Iterator[Trial]:
    aligner, work = dpdsl.load("edit_distance"), "`blocks` score, 20 kb"
    for peer, engine, goal in (("our scalar full fill", "scalar", 2.0), ("our bit-parallel kernel", "vector", None)):
        peers = {peer: lambda engine=engine: aligner.score(a, b, variant="full", engine=engine)}
        yield race(work, lambda: aligner.score(a, b, variant="blocks"), peers, goal)


def trials(data: Data) -> Iterator[Trial]:
    phage = data.sequence("phage.fasta")
    others = (
        ("94 kb, unrelated", random_sequence("unrelated", len(phage)), 4.0),
        ("94 kb, 90% alike", data.sequence("phage_90.fasta"), 1.5),
        ("94 kb, 99% alike", data.sequence("phage_99.fasta"), 1.0),
    )
    yield from (_score_row(name, phage, other, goal) for name, other, goal in others)
    yield from (_path_row(name, phage, other) for name, other, _ in others)
    yield _path_row("1 Mb, 97% alike", data.sequence("megabase.fasta"), data.sequence("megabase_97.fasta"))
    yield from _blocks(phage[:20_000], others[0][1][:20_000])
