"""The work of a read mapper, drawn at random: batches with a band, an X-drop, a second gap piece or introns."""

from __future__ import annotations

import random
from dataclasses import dataclass
from typing import Any

from data import mutated, random_sequence
from workloads import Kind, Workload, log_uniform

import dpdsl

LENGTHS, DIVERGENCES = (80, 8000), (0.002, 0.15)
_FEWEST_PAIRS, _MOST_PAIRS, _MOST_LETTERS, _MOST_CELLS = 8, 4000, 600_000, 300_000_000
_LETTERS_PER_EXON, _EXON_SHARE = 600, 0.4
_ANCHOR = 10  # ksw2 has no free ends, so a transcript's ends are kept exact: its best path then spans the gene


@dataclass(frozen=True)
class MapperKind(Kind):
    long_open: int = 0
    long_extend: int = 0
    intron: int = 0
    band: int | None = None
    xdrop: int | None = None

    @property
    def options(self) -> dict[str, Any]:
        return {name: value for name, value in (("band", self.band), ("xdrop", self.xdrop)) if value}

    def aligner(self) -> dpdsl.Aligner:
        if self.intron:
            scores = {"match": self.match, "mismatch": self.mismatch, "gap": self.gap_extend, "intron": self.intron}
            return dpdsl.load(self.recurrence, **scores)
        if self.long_extend:
            return super().aligner().with_params(long_open=self.long_open, long_extend=self.long_extend)
        return super().aligner()


_MINIMAP2 = 2, -4, -6, -2
KINDS = (
    MapperKind("edit", "edit_distance"),
    MapperKind("affine", "affine_global", *_MINIMAP2),
    MapperKind("two-piece", "two_piece_affine", *_MINIMAP2, long_open=-25, long_extend=-1),
    MapperKind("band", "affine_global", *_MINIMAP2, band=100),
    MapperKind("xdrop", "affine_extension", *_MINIMAP2, xdrop=100),
    MapperKind("spliced", "spliced", 2, -3, -5, -5, intron=-12),
)


@dataclass(frozen=True)
class MapperWorkload(Workload):
    kind: MapperKind

    @property
    def pair_count(self) -> int:
        if self.kind.options:
            cells = self.length * min(self.length, 400)
        elif self.kind.intron:
            cells = _EXON_SHARE * self.length**2
        else:
            return max(_FEWEST_PAIRS, super().pair_count)
        return max(_FEWEST_PAIRS, int(min(_MOST_PAIRS, _MOST_LETTERS / self.length, _MOST_CELLS / cells)))

    def _pair(self, seed: str) -> tuple[str, str]:
        if self.kind.intron:
            return self._gene_and_transcript(seed)
        target, query = super()._pair(seed)
        if self.kind.xdrop:
            alike = round(len(query) * random.Random(f"alike {seed}").uniform(0.3, 0.9))
            query = query[:alike] + random_sequence(f"unrelated {seed}", len(query) - alike)
        return target, query

    def _gene_and_transcript(self, seed: str) -> tuple[str, str]:
        count = max(2, self.length // _LETTERS_PER_EXON)
        exon, intron = _EXON_SHARE * self.length / count, (1 - _EXON_SHARE) * self.length / (count - 1)
        rng = random.Random(f"gene {seed}")

        def letters(mean: float) -> str:
            return random_sequence(rng.random(), round(mean * rng.uniform(0.7, 1.3)))

        exons = [letters(exon) for _ in range(count)]
        gene = exons[0] + "".join(f"GT{letters(intron - 4)}AG{following}" for following in exons[1:])
        joined = "".join(exons)
        return gene, joined[:_ANCHOR] + mutated(seed, joined[_ANCHOR:-_ANCHOR], self.divergence) + joined[-_ANCHOR:]


def draw(seed: int, number: int) -> MapperWorkload:
    """The kinds take turns, and so do scores and CIGARs: every twelve workloads have each of both."""
    name = f"mapper map {seed} {number}"
    rng, (turn, kind) = random.Random(name), divmod(number - 1, len(KINDS))
    length, divergence = round(log_uniform(rng, *LENGTHS)), log_uniform(rng, *DIVERGENCES)
    return MapperWorkload(KINDS[kind], length, divergence, ("align", "score")[turn % 2], batch=True, seed=name)
