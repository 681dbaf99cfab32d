"""Every optimal alignment, their number, and hits."""

import itertools
import math
import random

import pytest
from agreement import random_pair

import dpdsl


@pytest.mark.parametrize("name", ["edit_distance", "affine_global", "smith_waterman", "semiglobal"])
def test_alignments_are_distinct_optimal_and_as_many_as_counted(name):
    aligner, rng = dpdsl.load(name), random.Random(name)
    for _ in range(20):
        a, b = random_pair(rng, rng.randrange(9), rng.randrange(9), "AC")
        found = list(aligner.alignments(a, b))
        assert found[0].path == aligner.align(a, b).path
        assert {each.score for each in found} == {aligner.score(a, b)}
        assert len({tuple(each.path) for each in found}) == len(found) == aligner.count(a, b, engine="reference")


def test_a_count_has_no_bound_and_alignments_are_lazy():
    aligner = dpdsl.load("edit_distance")
    assert aligner.count("A" * 200, "A" * 100) == math.comb(200, 100)
    assert len(list(itertools.islice(aligner.alignments("A" * 200, "A" * 100), 3))) == 3


def test_hits_are_best_first_and_share_no_pair():
    a, b = "TTGATTACATTTTCCGGCCGGAATT", "CCGGCCGGAAAGGGGATTACA"
    hits = dpdsl.load("smith_waterman").hits(a, b, threshold=4)
    assert [each.rows[0] for each in hits[:2]] == ["CCGGCCGGAA", "GATTACA"]
    assert [each.score for each in hits] == sorted((each.score for each in hits), reverse=True)
    assert hits[-1].score >= 4
    pairs = [
        end for hit in hits for start, end in itertools.pairwise(hit.path) if min(end[0] - start[0], end[1] - start[1])
    ]
    assert len(pairs) == len(set(pairs))
    assert [each.path for each in hits] == [
        each.path for each in dpdsl.load("smith_waterman").hits(a, b, threshold=4, engine="reference")
    ]


@pytest.mark.parametrize("engine", ["auto", "scalar"])
def test_hits_go_on_past_an_alignment_without_pairs(engine):
    hits = dpdsl.load("fitting", match=0, gap=-1).hits("CCGACC", "GA", threshold=-2, engine=engine)
    # The match takes two of the 12 pairs. Each other pair, with a gap, ties with the alignment that is all gaps.
    assert [each.score for each in hits] == [0] + [-2] * 10
    assert len({tuple(each.path) for each in hits}) == 11
