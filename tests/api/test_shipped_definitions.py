"""frechet, spliced and protein_to_dna against their definitions, by trying every way."""

import random
from functools import cache
from itertools import combinations

import pytest
from Bio.Align import PairwiseAligner, substitution_matrices
from Bio.Seq import translate

import dpdsl

BLOSUM62 = substitution_matrices.load("BLOSUM62")


def agree(aligner, pairs, expected):
    assert [aligner.score(*pair, engine="reference") for pair in pairs] == expected
    assert aligner.score_pairs(*zip(*pairs, strict=True), engine="scalar").tolist() == expected


def walks(i, j):
    """Every way for two walkers to reach these points without stepping back."""
    if i == j == 0:
        yield [(0, 0)]
    elif i >= 0 and j >= 0:
        for before in ((i - 1, j), (i, j - 1), (i - 1, j - 1)):
            yield from ([*walk, (i, j)] for walk in walks(*before))


def test_frechet_is_the_shortest_leash_of_any_walk():
    rng = random.Random(1)
    pairs = [[[rng.uniform(-9, 9) for _ in range(rng.randint(1, 6))] for _ in "xy"] for _ in range(60)]
    leashes = [min(max(abs(x[i] - y[j]) for i, j in walk) for walk in walks(len(x) - 1, len(y) - 1)) for x, y in pairs]
    agree(dpdsl.frechet, pairs, leashes)


def splicings(genome):
    """What is left after cutting out any introns from GT to AG, and how many were cut."""
    yield genome, 0
    for start, end in combinations(range(len(genome) + 1), 2):
        if end - start >= 4 and genome[start:end].startswith("GT") and genome[start:end].endswith("AG"):
            yield from ((genome[:start] + rest, count + 1) for rest, count in splicings(genome[end:]))


@pytest.mark.parametrize("intron", [-4, -1])
def test_spliced_is_the_best_fit_to_any_splicing(intron):
    rng, pairs = random.Random(intron), []
    fitting = PairwiseAligner(match_score=2, mismatch_score=-3, gap_score=-5)
    for _ in range(40):
        genome = "".join(rng.choices(["GT", "AG", *"ACGT", "CCAC", "TTCA"], k=rng.randint(1, 10)))
        message, _ = rng.choice(list(splicings(genome)))
        transcript = "".join(rng.choice([letter] * 12 + ["", "C", letter + "A"]) for letter in message) or "A"
        pairs.append((genome, transcript))

    @cache
    def fit(message, transcript):
        parts = {message[start:end] for start, end in combinations(range(len(message) + 1), 2)}
        return max([-5 * len(transcript), *(fitting.score(part, transcript) for part in parts)])

    expected = [max(fit(message, b) + intron * count for message, count in splicings(a)) for a, b in pairs]
    aligner = dpdsl.spliced.with_params(intron=intron)
    agree(aligner, pairs, expected)
    assert any("N" in aligner.align(*pair, engine="reference").cigar for pair in pairs)


def readings(dna, may_shift=False):
    """Every run of codons from the first base on. A `!` stands for one or two bases that are passed over."""
    yield ""
    if len(dna) >= 3:
        yield from (translate(dna[:3]) + rest for rest in readings(dna[3:], True))
    for skipped in (1, 2) if may_shift and len(dna) > 3 else ():
        yield from ("!" + rest for rest in readings(dna[skipped:], True))


@pytest.mark.parametrize("gap, frameshift", [(-8, -7), (-2, -3)])
def test_protein_to_dna_is_the_best_local_alignment_to_any_reading(gap, frameshift):
    rng, pairs = random.Random(gap), []
    local = PairwiseAligner(mode="local", substitution_matrix=BLOSUM62, gap_score=gap)
    for _ in range(30):
        codons = rng.choices(["TGG", "TGT", "CAC", "TAT", "ATG", "TAA", "GNC"], [4, 3, 2, 2, 2, 1, 1], k=4)
        dna = "".join(codon + rng.choice(["", "", "", "A", "CG"]) for codon in codons)
        pairs.append((dna, "".join(rng.choice([translate(codon)] * 6 + ["", "WK"]) for codon in codons) or "W"))

    def best(dna, protein):
        found = {each for start in range(len(dna)) for each in readings(dna[start:]) if each}
        return max(0, *(local.score(each.replace("!", ""), protein) + frameshift * each.count("!") for each in found))

    aligner = dpdsl.protein_to_dna.with_params(gap=gap, frameshift=frameshift)
    agree(aligner, pairs, [best(*pair) for pair in pairs])
    assert any("shift" in aligner.align(*pair, engine="reference").labels for pair in pairs)
