"""X-drop, and a short query in a long text."""

import random

import pytest
from agreement import (
    assert_cutoffs,
    assert_entry,
    assert_kernels,
    described,
    mutated,
    outcome,
    random_pair,
    random_sequence,
)

import dpdsl
from dpdsl.kernels.pieces.kernel import Pieces
from dpdsl.kernels.words.kernel import Words
from dpdsl.runtime import machine

EXTENSION = dpdsl.load("affine_extension")


def proof(aligner, a, b, **options):
    try:
        alignment = aligner.align(a, b, **options)
    except dpdsl.NoAlignment:
        return None
    return alignment.score, alignment.path, alignment.labels, alignment.optimal, alignment.bound


@pytest.mark.parametrize(
    "aligner",
    [
        EXTENSION,
        EXTENSION.with_params(gap_extend=-0.5),
        *map(dpdsl.load, ["smith_waterman", "osa_distance", "general_gap"]),
    ],
    ids=repr,
)
def test_xdrop_gives_the_interpreters_result_and_claims_only_what_is_true(aligner):
    rng = random.Random(aligner.name)
    for _ in range(25):
        (a, b), xdrop = random_pair(rng, rng.randrange(22), rng.randrange(22)), rng.choice([0, 2, 5.5, 12, 1000])
        found = proof(aligner, a, b, xdrop=xdrop, engine="scalar")
        assert found == proof(aligner, a, b, xdrop=xdrop, engine="reference"), (a, b, xdrop)
        exact = aligner.score(a, b, engine="reference")
        assert not found or (found[0] == exact if found[3] or xdrop == 1000 else True)
        assert not found or found[3] or min(found[0], found[4]) <= exact <= max(found[0], found[4])


def test_xdrop_stops_at_a_poor_stretch_and_visits_little_of_a_huge_table():
    rng = random.Random(0)
    a = random_sequence(rng, 300_000)
    b = a[:5000] + "N" * 30 + a[5030:]
    stopped = EXTENSION.align(a, b, xdrop=40)
    assert (stopped.score, stopped.cigar, stopped.optimal) == (10_000, "5000=", False)
    assert EXTENSION.score(a, b, xdrop=100) == 2 * (len(a) - 30) - 90
    assert EXTENSION.align(a[:100], a[:100], xdrop=20).optimal
    assert EXTENSION.score_pairs([a, a[:9]], [b, b[:9]], xdrop=40).tolist() == [10_000, 18]
    with pytest.raises(dpdsl.LimitError, match="xdrop"):
        EXTENSION.score(a, b, xdrop=10**6, max_memory=30 << 20)


def test_xdrop_says_when_it_cannot_be_used():
    for options in ({"xdrop": -1}, {"xdrop": "3"}, {"xdrop": 3, "band": 2}, {"xdrop": 3, "variant": "linear"}):
        with pytest.raises(dpdsl.InputError, match="xdrop"):
            EXTENSION.score("A", "A", **options)
    with pytest.raises(dpdsl.Unsupported, match="two sequences"):
        dpdsl.load("sp_msa").score("A", "A", "A", xdrop=3)
    with pytest.raises(dpdsl.NoAlignment, match="xdrop=1"):
        dpdsl.load("affine_global").score("AAAA", "CCCC", xdrop=1)


@pytest.mark.parametrize("name", [pytest.param("affine_local", marks=pytest.mark.slow), "fitting"])
def test_pieces_find_what_the_whole_table_does(name):
    rng, aligner, answered = random.Random(name), dpdsl.load(name), 0
    for _ in range(12):
        text = random_sequence(rng, rng.randrange(15_000, 30_000))
        start = rng.choice([0, len(text) - 30, rng.randrange(len(text) - 30)])
        query = rng.choice([mutated(rng, text[start : start + 30], 0.1), random_sequence(rng, 12), "N" * 9])
        answered += bool(assert_kernels(aligner, text, query, "scalar", only=Pieces))
    assert answered >= 8
    text = random_sequence(rng, 400_000)
    query = text[250_000:250_100]
    assert "pieces" in aligner.plan(text, query).reason
    assert outcome(aligner.align, text, query) == outcome(aligner.align, text, query, variant="linear")
    assert aligner.score(text, query, cutoff=1000) is None


def test_the_cut_off_keeps_the_first_best_match_wherever_it_is():
    rng, aligner = random.Random(0), dpdsl.load("fitting", match=0, gap=-1)
    for _ in range(60):
        alphabet, n = rng.choice(["AC", "ACGT", "ACDEFGHIKLMNPQRSTVWY"]), rng.choice([1, 5, 20, 70, 150])
        text, query = random_sequence(rng, rng.randrange(7000, 9000), alphabet), random_sequence(rng, n, alphabet)
        copies = [mutated(rng, query, rng.choice([0, 0.05, 0.2]), alphabet) for _ in range(2)]
        for copy in rng.choices(copies, k=rng.randrange(5)):  # often at an end, or where two lanes meet
            at = max(rng.randrange(9) * len(text) // 8 - rng.choice([0, n, rng.randrange(300)]), 0)
            text = text[:at] + copy + text[at:]
        assert assert_kernels(aligner, text, query, "scalar", only=Words)
        assert_cutoffs(aligner, text, query)


ADAPTER = """
recurrence adapter(read[m], adapter[n])
param rate = 0.1
D[i, 0] = 0
D[0, j] = j
D[i, j] = min { D[i-1, j-1] + [read[i] != adapter[j]], D[i-1, j] + 1, D[i, j-1] + 1 }
termination max {
    n - 2 * D[i, n] for i in 0..m if D[i, n] <= rate * n
    j - 2 * D[m, j] for j in 3..n if D[m, j] <= rate * j
}
"""


def test_an_adapter_is_found_whole_or_cut_off_by_the_reads_end(no_interpreting):
    aligner, adapter = dpdsl.compile(ADAPTER), "AGATCGGAAGAGCACACGTC"
    reads = ["TTTTT" + adapter[:9] + adapter[10:] + "TTT", "CCCCCCC" + adapter[:6], "CCCCCCCCAG"]
    found = aligner.align_pairs(reads, adapter)
    assert [each and (each.score, each.spans[0]) for each in found] == [(18, (5, 24)), (6, (7, 13)), None]
    assert described(found[0]) == outcome(aligner.align, reads[0], adapter, engine="reference")
    assert [each and each.score for each in aligner.align_pairs(reads, adapter, cutoff=7)] == [18, None, None]
    assert aligner.plan(reads[0] * 5, adapter).lane_bits == 1


def test_an_end_that_divides_by_a_length_is_native_but_for_an_empty_sequence(no_interpreting):
    aligner = dpdsl.compile(ADAPTER.replace("n - 2 * D[i, n]", "1 - D[i, n] / n").replace("j - 2 * D[m, j]", "j / n"))
    assert assert_entry(aligner, "CCCCCAGAT", "AGATCGGA") or not machine.uses_object_code()
    with pytest.raises(dpdsl.RecurrenceError, match="zero"):
        aligner.score("CCCC", "")
