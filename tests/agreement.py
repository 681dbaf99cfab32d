"""Seeded sequences, and the check that every way to run a recurrence gives one answer."""

import itertools
import math

import dpdsl


def random_sequence(rng, length, alphabet="ACGT"):
    return "".join(rng.choices(alphabet, k=length))


def mutated(rng, sequence, rate, alphabet="ACGT"):
    """A copy with replacements, and with gaps of a few letters."""
    pieces, skip = [], 0
    for letter in sequence:
        if skip or rng.random() >= rate:
            pieces.append("" if skip else letter)
            skip = max(skip - 1, 0)
        elif rng.random() < 0.5:
            pieces.append(random_sequence(rng, rng.choice([1, 1, 1, 2, 5]), alphabet))
        else:
            skip = rng.choice([0, 0, 3])
    return "".join(pieces)


def random_pair(rng, m, n, alphabet="ACGT"):
    """As often related as not."""
    a = random_sequence(rng, m, alphabet)
    related = mutated(rng, a[rng.choice([0, 0, m // 3]) :], rng.choice([0.01, 0.1, 0.3]), alphabet)
    return a, ((related if rng.random() < 0.6 else "") + random_sequence(rng, n, alphabet))[:n]


def outcome(call, *sequences, **options):
    try:
        result = call(*sequences, **options)
    except dpdsl.NoAlignment:
        return "no alignment"
    return (result.score, result.path, result.labels) if isinstance(result, dpdsl.Alignment) else result


def assert_agreement(aligner, a, b, judge="reference", band=None, engines=("scalar", "vector")):
    """Every variant and engine that applies gives the judge's score and path."""
    variants = ("banded", "linear") if band is not None else ("auto", "full", "banded", "linear", "blocks")
    for call in (aligner.score, aligner.align):
        expected = outcome(call, a, b, engine=judge, variant="banded" if band is not None else "full", band=band)
        assert outcome(call, a, b, **({} if band is None else {"band": band})) == expected, (call.__name__, a, b, band)
        for variant, engine in itertools.product(variants, engines):
            try:
                found = outcome(call, a, b, variant=variant, engine=engine, band=band)
            except dpdsl.Unsupported:
                continue
            assert found == expected, (call.__name__, variant, engine, a, b, band)


def assert_cutoffs(aligner, a, b, **options):
    """A cutoff at the score, or on one side of it, changes nothing; on the other side it gives None."""
    expected = outcome(aligner.align, a, b, **options)
    if expected == "no alignment":
        return
    score = expected[0]
    step = max(1, abs(score) * 1e-6)
    assert outcome(aligner.align, a, b, cutoff=score, **options) == expected, (a, b)
    around = [aligner.score(a, b, cutoff=cutoff, **options) for cutoff in (score - step, score + step)]
    assert around in ([score, None], [None, score]), (a, b)


def assert_batches(aligner, targets, queries, judge="reference", **options):
    def expected(a, b):
        found = outcome(aligner.score, a, b, engine=judge, variant="full")
        return None if found == "no alignment" else found

    def listed(scores):
        return [None if math.isnan(score) else score for score in scores.ravel().tolist()]

    pairs = list(zip(targets, queries, strict=True))
    assert listed(aligner.score_pairs(targets, queries, **options)) == [expected(*pair) for pair in pairs], pairs
    aligned = [
        each and (each.score, each.path, each.labels) for each in aligner.align_pairs(targets, queries, **options)
    ]
    assert [each or "no alignment" for each in aligned] == [
        outcome(aligner.align, *pair, engine=judge, variant="full") for pair in pairs
    ], pairs
    for rows, columns in ((targets, queries[:2]), (targets[:1], queries)):
        crossed = [expected(*pair) for pair in itertools.product(rows, columns)]
        assert listed(aligner.score_matrix(rows, columns, **options)) == crossed, (rows, columns)
