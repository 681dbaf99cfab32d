"""The any-k form of the language, against a brute force that shares no code with it."""

import functools
import itertools
import random
from fractions import Fraction

import pytest

import dpdsl
from dpdsl.support.shipped import shipped_text

ASYMMETRIC = {
    (x, y): 4 if x == y else (3 * row + 5 * column) % 7 - 4
    for row, x in enumerate("ACGT")
    for column, y in enumerate("ACGT")
}
SUM_OF_PAIRS = "sum(pair(column[p], column[q]) for p in 1..k for q in p+1..k)"


def random_family(seed, k, longest=None, alphabet="ACGT"):
    """By default short enough for brute force. Every fourth has an empty sequence, and every third a duplicate."""
    rng, longest = random.Random(f"{seed} {k}"), longest or {1: 6, 2: 7, 3: 5, 4: 3, 5: 2}[k]
    sequences = ["".join(rng.choices(alphabet, k=rng.randint(longest // 2, longest))) for _ in range(k)]
    if seed % 3 == 2:
        sequences[0] = sequences[-1]
    if seed % 4 == 3:
        sequences[rng.randrange(k)] = ""
    return sequences


def pair_scorer(match=1, mismatch=-1, gap=-2, matrix=None):
    match, mismatch, gap = (each if isinstance(each, int) else Fraction(str(each)) for each in (match, mismatch, gap))

    def pair(c, d):
        if "-" in (c, d):
            return 0 if c == d else gap
        return matrix[c, d] if matrix else match if c == d else mismatch

    return pair


def sum_of_pairs(rows, pair):
    return sum(pair(c, d) for p, q in itertools.combinations(rows, 2) for c, d in zip(p, q, strict=True))


def best_by_columns(sequences, column_score):
    """The best score and rows, trying every last column. Of equals, `max` keeps the first, as the language does."""
    column_score = functools.cache(column_score)

    @functools.cache
    def best(prefixes):
        options = []
        for column in itertools.product(*([*prefix[-1:], "-"] for prefix in prefixes)):
            if set(column) != {"-"}:
                score, rows = best(tuple(map(str.removesuffix, prefixes, column)))
                options.append((score + column_score(column), tuple(map(str.__add__, rows, column))))
        return max(options, key=lambda option: option[0], default=(0, prefixes))

    return best(tuple(sequences))


def best_sum_of_pairs(sequences, pair):
    return best_by_columns(sequences, lambda column: sum_of_pairs(column, pair))


def every_alignment(sequences):
    def spread(sequence, width):
        for places in itertools.combinations(range(width), len(sequence)):
            letters = dict(zip(places, sequence, strict=True))
            yield "".join(letters.get(place, "-") for place in range(width))

    for width in range(max(map(len, sequences)), sum(map(len, sequences)) + 1):
        for rows in itertools.product(*(spread(sequence, width) for sequence in sequences)):
            if all(set(column) != {"-"} for column in zip(*rows, strict=True)):
                yield rows


@pytest.mark.parametrize(
    "sequences", [["GAT", "TA"], ["AC", "CA", "GC"], ["A", "CA", "", "C"], ["A", "C", "A", "G", ""]]
)
def test_the_optimal_alignments_are_those_found_by_listing_every_alignment(sequences):
    pair = pair_scorer(gap=-1)
    scores = {rows: sum_of_pairs(rows, pair) for rows in every_alignment(sequences)}
    best = max(scores.values())
    found = dpdsl.load("sp_msa", gap=-1).alignments(*sequences, engine="reference")
    assert sorted(each.rows for each in found) == sorted(rows for rows, score in scores.items() if score == best)
    assert best_sum_of_pairs(sequences, pair)[0] == best


# Native code for four and five sequences takes too long to compile.
@pytest.mark.parametrize(
    ("k", "engine"), [(1, "scalar"), (2, "scalar"), (3, "scalar"), (4, "reference"), (5, "reference")]
)
def test_sp_msa_equals_brute_force(k, engine):
    for params in ({}, {"matrix": ASYMMETRIC, "gap": -3}):
        aligner = dpdsl.load("sp_msa", **params)
        for seed in range(1, 5):
            sequences = random_family(seed, k)
            alignment = aligner.align(*sequences, engine=engine)
            assert (alignment.score, alignment.rows) == best_sum_of_pairs(sequences, pair_scorer(**params))


def consensus_score(column):
    return max(sum(c == d != "-" for d in column) for c in column) ** 2 - 2 * column.count("-")


@pytest.mark.parametrize(
    ("k", "engine"), [(1, "reference"), (2, "scalar"), (3, "reference"), (4, "reference"), (5, "reference")]
)
def test_a_copy_with_another_column_score_equals_brute_force(k, engine):
    agreeing = "sum([column[p] == column[q] and column[q] != '-'] for q in 1..k)"
    gaps = "sum([column[p] == '-'] for p in 1..k)"
    text = shipped_text("sp_msa")
    assert SUM_OF_PAIRS in text
    aligner = dpdsl.compile(text.replace(SUM_OF_PAIRS, f"max({agreeing} for p in 1..k) ** 2 + gap * {gaps}"))
    for seed in range(1, 5):
        sequences = random_family(seed, k)
        alignment = aligner.align(*sequences, engine=engine)
        assert (alignment.score, alignment.rows) == best_by_columns(sequences, consensus_score)


def test_the_number_of_sequences_cannot_stand_for_a_cell():
    with pytest.raises(dpdsl.RecurrenceError, match="stands for a whole cell"):
        dpdsl.compile(shipped_text("sp_msa").replace("D[v] =", "D[k] ="))
