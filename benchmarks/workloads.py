"""Pairs of sequences and the call made on them, and the speed map's random draw of these."""

from __future__ import annotations

import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from data import DNA, PROTEIN, mutated, random_sequence

import dpdsl

LENGTHS, DIVERGENCES = (20, 300_000), (0.001, 0.3)
TRIMMED_SHARE, MOST_TRIMMED = 0.25, 0.2  # this share of the workloads lose up to this much from an end of each query

# Past these caps even the best peer takes many seconds a pair, or about 4 GiB, so the length is drawn again.
LONGEST_LOCAL_SCORE = 100_000  # parasail fills the whole table
LONGEST_LOCAL_ALIGNMENT = 30_000  # and keeps four bytes a cell for the path
MOST_GLOBAL_AFFINE_DIFFERENCES = 20_000  # edits and trimmed letters: pywfa's time grows with their square


@dataclass(frozen=True)
class Kind:
    """A recurrence and its scores, signed as dpdsl's params are. The defaults are those of edit distance, negated."""

    name: str
    recurrence: str
    match: int = 0
    mismatch: int = -1
    gap_open: int = -1
    gap_extend: int = -1
    matrix: str | None = None
    related: bool = True

    @property
    def is_edit(self) -> bool:
        return self.recurrence == "edit_distance"

    @property
    def is_local(self) -> bool:
        return self.recurrence == "affine_local"

    @property
    def alphabet(self) -> str:
        return PROTEIN if self.matrix else DNA

    @property
    def options(self) -> dict[str, Any]:
        return {}

    def aligner(self) -> dpdsl.Aligner:
        if self.is_edit:
            return dpdsl.load(self.recurrence)
        letters: dict[str, Any] = (
            {"matrix": self.matrix} if self.matrix else {"match": self.match, "mismatch": self.mismatch}
        )
        return dpdsl.load(self.recurrence, gap_open=self.gap_open, gap_extend=self.gap_extend, **letters)


EDIT = Kind("edit", "edit_distance")
GLOBAL_COSTS = Kind("global-match0", "affine_global", 0, -4, -8, -2)  # pywfa's default costs
GLOBAL = Kind("global-match2", "affine_global", 2, -3, -7, -2)
LOCAL = Kind("local", "affine_local", 2, -3, -7, -2)
RELATED = Kind("protein-related", "affine_local", gap_open=-11, matrix="BLOSUM62")
UNRELATED = Kind("protein-unrelated", "affine_local", gap_open=-11, matrix="BLOSUM62", related=False)
# The two kinds of protein share one kind's weight.
KINDS = {EDIT: 2, GLOBAL_COSTS: 2, GLOBAL: 2, LOCAL: 2, RELATED: 1, UNRELATED: 1}

_FEWEST_PAIRS, _MOST_PAIRS, _MOST_LETTERS, _MOST_CELLS = 2, 4000, 600_000, 300_000_000


@dataclass(frozen=True)
class Workload:
    kind: Kind
    length: int
    divergence: float
    call: str  # "score" or "align"
    batch: bool = False
    trimmed: float = 0.0
    seed: str = ""

    @property
    def differences(self) -> float:
        return self.length * (self.divergence + self.trimmed)

    @property
    def has_peer(self) -> bool:
        if self.kind.is_local:
            return self.length <= (LONGEST_LOCAL_SCORE if self.call == "score" else LONGEST_LOCAL_ALIGNMENT)
        return self.kind.is_edit or self.differences <= MOST_GLOBAL_AFFINE_DIFFERENCES

    @property
    def pair_count(self) -> int:
        """Thousands of short pairs, too many for a branch predictor to learn; fewer as a peer's work on each grows."""
        if self.kind.is_local:
            cells = self.length**2
        elif self.kind.is_edit:
            cells = self.length * self.differences / 8
        else:
            cells = min(self.length**2, 30 * self.differences**2)
        return max(_FEWEST_PAIRS, int(min(_MOST_PAIRS, _MOST_LETTERS / self.length, _MOST_CELLS / max(cells, 1))))

    @cached_property
    def pairs(self) -> list[tuple[str, str]]:
        return [self._pair(f"{self.seed} {number}") for number in range(self.pair_count)]

    def _pair(self, seed: str) -> tuple[str, str]:
        alphabet = self.kind.alphabet
        target = random_sequence(seed, self.length, alphabet)
        if self.kind.related:
            query = mutated(seed, target, self.divergence, alphabet, 0.1 if self.kind.matrix else 2 / 3)
        else:
            query = random_sequence(f"unrelated {seed}", self.length, alphabet)
        if self.trimmed:
            rng = random.Random(f"trimmed {seed}")
            cut = round(len(query) * self.trimmed * rng.uniform(0.5, 1))
            query = query[cut:] if rng.random() < 0.5 else query[: len(query) - cut]
        return target, query

    def ours(self) -> Callable[[], Any]:
        """dpdsl's whole call, which gives each pair's score, or its score and CIGAR."""
        aligner, pairs = self.kind.aligner(), self.pairs
        targets, queries = map(list, zip(*pairs, strict=True))
        score, align, options = aligner.score, aligner.align, self.kind.options
        if options:
            score, align = partial(score, **options), partial(align, **options)
        score_pairs, align_pairs = (
            partial(method, targets, queries, threads=1, **options)
            for method in (aligner.score_pairs, aligner.align_pairs)
        )
        if self.call == "score" and self.batch:
            return score_pairs
        if self.call == "score":
            return lambda: [score(a, b) for a, b in pairs]
        if self.batch:
            return lambda: [(each.score, each.cigar) for each in align_pairs()]
        return lambda: [((each := align(a, b)).score, each.cigar) for a, b in pairs]


def log_uniform(rng: random.Random, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def draw(seed: int, number: int) -> Workload:
    """A workload that depends on these two numbers alone, so that it can be run again by itself."""
    name = f"map {seed} {number}"
    rng = random.Random(name)
    kind = rng.choices(list(KINDS), list(KINDS.values()))[0]
    divergence = log_uniform(rng, *DIVERGENCES)
    call, batch = rng.choice(("score", "align")), rng.random() < 0.5
    trimmed = rng.uniform(0, MOST_TRIMMED) if rng.random() < TRIMMED_SHARE else 0.0
    while True:
        workload = Workload(kind, round(log_uniform(rng, *LENGTHS)), divergence, call, batch, trimmed, name)
        if workload.has_peer:
            return workload
