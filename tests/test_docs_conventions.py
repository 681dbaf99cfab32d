"""The rows of docs/conventions.md for the tools that Python can run."""

import random

import pytest
from Bio import Align

import dpdsl

ENDS = ("free_a_start", "free_a_end", "free_b_start", "free_b_end")


def pairs():
    generator = random.Random(0)

    def flank():
        return "".join(generator.choices("ACGT", k=generator.randrange(6)))

    return [(flank() + "GATTACAGGCTA" + flank(), flank() + "GATTAGGCTA" + flank()) for _ in range(12)]


def our_scores(recurrence, free):
    ends = {end: end in free for end in ENDS} if free else {}
    aligner = dpdsl.load(recurrence, match=3, mismatch=-2, gap_open=-5, gap_extend=-1, **ends)
    return [aligner.score(a, b, engine="reference") for a, b in pairs()]


@pytest.mark.parametrize(
    ("settings", "recurrence", "free"),
    [
        ({"mode": "global"}, "affine_global", ()),
        ({"mode": "local"}, "affine_local", ()),
        ({"end_gap_score": 0}, "affine_semiglobal", ENDS),
        ({"end_deletion_score": 0}, "affine_semiglobal", ENDS[:2]),
        ({"end_insertion_score": 0}, "affine_semiglobal", ENDS[2:]),
    ],
)
def test_biopython(settings, recurrence, free):
    theirs = Align.PairwiseAligner(match_score=3, mismatch_score=-2, open_gap_score=-5, extend_gap_score=-1, **settings)
    assert our_scores(recurrence, free) == [theirs.score(a, b) for a, b in pairs()]


@pytest.mark.parametrize(
    ("function", "recurrence", "free"),
    [
        ("nw", "affine_global", ()),
        ("sw", "affine_local", ()),
        ("sg", "affine_semiglobal", ENDS),
        ("sg_qb", "affine_semiglobal", ENDS[:1]),
        ("sg_qe", "affine_semiglobal", ENDS[1:2]),
        ("sg_qx", "affine_semiglobal", ENDS[:2]),
        ("sg_db", "affine_semiglobal", ENDS[2:3]),
        ("sg_de", "affine_semiglobal", ENDS[3:]),
        ("sg_dx", "affine_semiglobal", ENDS[2:]),
    ],
)
def test_parasail(function, recurrence, free):
    parasail = pytest.importorskip("parasail")
    matrix = parasail.matrix_create("ACGT", 3, -2)
    assert our_scores(recurrence, free) == [getattr(parasail, function)(a, b, 5, 1, matrix).score for a, b in pairs()]
