"""Sums over paths: published values, independent implementations, rescaling, and errors."""

import itertools
import math
import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import dpdsl

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
HALVING = "recurrence halving(x[n])\nP[0] = 1\nP[i] = P[i-1] * 0.5\ntermination {}"


def test_soft_dtw_has_the_published_value():
    for engine in ("reference", "vector"):
        assert dpdsl.soft_dtw.score([1, 2, 2, 3], [1, 2, 3, 4], engine=engine) == pytest.approx(-0.89544378)
    assert dpdsl.dtw_multivariate.total([[1], [2], [2], [3]], [[1], [2], [3], [4]]) == pytest.approx(-0.89544378)


@pytest.mark.parametrize("temperature", [1e-9, 0.01, 1, 1e6])
def test_soft_dtw_at_any_temperature(temperature):
    x, y = 30 * np.random.default_rng(1).normal(size=(2, 40))
    soft = np.full((41, 41), np.inf)
    soft[0, 0] = 0
    for i, j in np.ndindex(40, 40):
        before = -np.array([soft[i, j], soft[i, j + 1], soft[i + 1, j]]) / temperature
        soft[i + 1, j + 1] = (x[i] - y[j]) ** 2 - temperature * np.logaddexp.reduce(before)
    found = dpdsl.soft_dtw.with_params(temperature=float(temperature)).score(x, y, engine="vector")
    assert found == pytest.approx(soft[-1, -1], rel=1e-9)


def likelihood(haplotype, read, qualities, opening=10**-4.5, extending=0.1):
    """Read base by read base, rescaling each time."""
    letters, scale = np.array(list(haplotype)), 0
    match, insert, delete = np.zeros((3, len(haplotype) + 1)) + [[0], [0], [1 / len(haplotype)]]
    for base, quality in zip(read, qualities, strict=True):
        error = 10 ** (-quality / 10)
        emitted = np.where((letters == base) | (letters == "N") | (base == "N"), 1 - error, error / 3)
        before = match * (1 - 2 * opening) + (insert + delete) * (1 - extending)
        match, insert = np.append(0, emitted * before[:-1]), match * opening + insert * extending
        delete = np.array([0, *itertools.accumulate(match[:-1] * opening, lambda x, y: x * extending + y)])
        size = (match + insert).sum()
        match, insert, delete, scale = match / size, insert / size, delete / size, scale + math.log10(size)
    return scale


def test_pair_hmm_at_any_length():
    rng = random.Random(1)
    haplotypes = ["".join(rng.choices("ACGTN", [9, 9, 9, 9, 1], k=k)) for k in (1, 30, 70, 1000)]
    reads = [("".join(rng.choices("ACGT", k=k)), rng.choices(range(2, 42), k=k)) for k in (3, 20, 90, 800)]
    expected = [likelihood(h, *read) for h, read in zip(haplotypes, reads, strict=True)]
    assert expected[-1] < -400
    assert dpdsl.pair_hmm.score_pairs(haplotypes, reads, engine="vector") == pytest.approx(expected, rel=1e-9)
    assert dpdsl.pair_hmm.score_pairs(haplotypes, reads, engine="scalar") == pytest.approx(expected, rel=1e-9)
    assert dpdsl.pair_hmm.posterior(haplotypes[1], *reads[1])["M"].sum(axis=0).max() <= 1 + 1e-9


@pytest.mark.parametrize("engine", ["auto", "reference"])
def test_a_logarithm_of_products_is_rescaled(engine):
    assert dpdsl.compile(HALVING.format("log2(P[n])")).score("A" * 4000, engine=engine) == pytest.approx(-4000)
    growing = dpdsl.compile("recurrence growing(x[n])\nP[0] = 1\nP[i] = P[i-1] * 3\ntermination log(P[n])")
    assert growing.score("A" * 900, engine=engine) == pytest.approx(900 * math.log(3))


def test_a_best_product_keeps_its_alignment():
    text = """recurrence likeliest(a[m], b[n])
P[0, 0] = 1
P[i, j] = max { P[i-1, j-1] * (1e-30 if a[i] == b[j] else 1e-90), P[i-1, j] * 1e-70, P[i, j-1] * 1e-70 }
termination log10(P[m, n])"""
    aligner, pair, options = dpdsl.compile(text), ("GATTACAGATTACA", "GATTACGATTACA"), {"engine": "reference"}
    found = aligner.align(*pair, **options)
    assert (found.cigar, found.score) == ("6=1D7=", pytest.approx(-460))
    assert aligner.solve(*pair, **options).score == aligner.score_pairs(*zip(pair), **options)[0] == found.score
    assert aligner.count(*pair, **options) == 1
    with pytest.warns(UserWarning, match="line 3: a product is too small"):
        aligner.tables(*pair, **options)


def test_an_underflow_is_an_error_only_if_it_changes_the_result():
    with pytest.raises(dpdsl.RecurrenceError, match=r"line 3: a product is too small.*log2.*logsum\n.*P\[i-1\]"):
        dpdsl.compile(HALVING.format("P[n]")).score("A" * 4000, engine="reference")
    assert dpdsl.compile(HALVING.format("P[n]")).score("A" * 1000, engine="reference") == 2.0**-1000
    assert dpdsl.compile(HALVING.format("P[n] - P[2]")).score("A" * 4000, engine="reference") == -0.25


def test_a_factor_that_underflows_on_its_own():
    text = "recurrence bell(x[n]: real)\nP[0] = 1\nP[i] = P[i-1] * exp(-x[i] ** 2) / 2\ntermination log(P[n])"
    assert dpdsl.compile(text).score([1, 100], engine="reference") == pytest.approx(-10001 - 2 * math.log(2))


def test_logsum_is_stable_and_can_be_impossible():
    text = "recurrence two(x[n]: real)\nL[i] = logsum {{ x[i] if i > 1, x[i] + L[i-1] }}\ntermination L[{}]"
    assert dpdsl.compile(text.format("n")).score([0, 1e6, -1e6]) == pytest.approx(0)
    with pytest.raises(dpdsl.NoAlignment):
        dpdsl.compile(text.format("1")).score([1, 2])
    own = "recurrence own(x[n])\ndef logsum(p, q) = p + q\nL[i] = logsum(i, 1)\ntermination L[n]"
    assert dpdsl.compile(own).score("AB") == 3


def test_the_forward_sum_and_the_posterior_of_a_hidden_markov_model():
    rng, letters = np.random.default_rng(1), "GATTC"
    start, move, emit = (rng.dirichlet(np.ones(size), rows) for size, rows in ((3, None), (3, 3), (4, 3)))
    aligner = dpdsl.load(EXAMPLES / "viterbi.dp", states=3, start=np.log(start), move=np.log(move), emit=np.log(emit))
    chances = np.zeros((3,) * 5)
    for path in np.ndindex(chances.shape):
        emitted = emit[path, ["ACGT".index(each) for each in letters]]
        chances[path] = start[path[0]] * move[path[:-1], path[1:]].prod() * emitted.prod()
    assert aligner.total(letters) == pytest.approx(math.log(chances.sum()))
    assert aligner.posterior(letters)["V"][2] == pytest.approx(chances.sum((0, 1, 3, 4)) / chances.sum())
    assert [each.score for each in aligner.best(letters, count=9)] == pytest.approx(
        np.log(sorted(chances.flat)[:-10:-1])
    )
    forward = dpdsl.load(EXAMPLES / "forward.dp", states=3, start=start, move=move, emit=emit)
    assert forward.score(letters * 4000) == pytest.approx(aligner.total(letters * 4000, max_memory=10_000))


def test_the_best_knapsacks_are_the_subsets_that_fit():
    weights, values = [3, 4, 5, 0, 2], [4, 5, 7, 1, 2]
    subsets = (np.array(each) for each in itertools.product((0, 1), repeat=5))
    expected = sorted((each @ values for each in subsets if each @ weights <= 10), reverse=True)
    found = dpdsl.load(EXAMPLES / "knapsack.dp").best(weights, values, count=100)
    assert [each.score for each in found] == expected
    assert all(sum(values[k.cell[0] - 1] for k in each.steps if k.label == "take") == each.score for each in found)


def test_trees_are_counted_too():
    """At a high temperature every search tree weighs 1, and there are 14 on four keys."""
    aligner = dpdsl.load(EXAMPLES / "search_tree.dp")
    assert math.exp(-aligner.total([3, 1, 4, 1], temperature=1e9) / 1e9) == pytest.approx(14)
    found = aligner.best([3, 1, 4, 1], count=20)
    assert len(found) == 14
    assert [*dict.fromkeys((k.table, k.cell, k.value) for k in found[0].steps)] == [
        (k.table, k.cell, k.value) for k in aligner.solve([3, 1, 4, 1]).steps
    ]


def test_a_total_tends_to_the_score_and_needs_few_rows():
    rng, aligner = random.Random(2), dpdsl.needleman_wunsch
    a, b = ("".join(rng.choices("ACGT", k=900)) for _ in range(2))
    assert aligner.total(a, b, temperature=1e-300, max_memory=400_000) == pytest.approx(aligner.score(a, b))
    for call in (aligner.posterior, aligner.sample, aligner.best):
        with pytest.raises(dpdsl.LimitError, match="max_memory"):
            call(a, b, max_memory=400_000)
    found = pickle.loads(pickle.dumps(aligner.posterior(a, b)))
    assert found["F"][0, 0] == pytest.approx(1) and found.pairs.sum(axis=1).max() <= 1 + 1e-9
    with ThreadPoolExecutor(2) as pool:
        assert aligner.total_matrix([a, ""], [b], executor=pool).ravel() == pytest.approx(
            [aligner.total(k, b) for k in (a, "")]
        )


@pytest.mark.parametrize("temperature", [0, -1, math.inf, math.nan, "1", None, 10**400])
def test_a_temperature_is_positive_and_finite(temperature):
    for call in ("total", "posterior", "sample"):
        with pytest.raises(dpdsl.InputError, match="temperature"):
            getattr(dpdsl.edit_distance, call)("a", "b", temperature=temperature)
    with pytest.raises(dpdsl.InputError, match="temperature"):
        dpdsl.edit_distance.total_pairs(["a"], ["b"], temperature=temperature)


@pytest.mark.parametrize(
    ("name", "call", "inputs", "options", "error", "words"),
    [
        ("lcs", "best", "ab", {"count": 10**7}, dpdsl.LimitError, "1,000,000 at most"),
        ("lcs", "sample", "ab", {"count": -1}, dpdsl.InputError, "count"),
        ("lcs", "sample", "ab", {"seed": "x"}, dpdsl.InputError, "seed"),
        ("hamming", "total", ("a", "bb"), {}, dpdsl.NoAlignment, "no path"),
        ("frechet", "total", ([1], [2]), {}, dpdsl.Unsupported, "line .*not one cell plus a weight"),
        ("soft_dtw", "total", ([1], [2]), {"temperature": 2}, dpdsl.InputError, "its own weights"),
        ("soft_dtw", "best", ([1], [2]), {}, dpdsl.Unsupported, "adds cells up"),
    ],
)
def test_what_cannot_be_done_is_named(name, call, inputs, options, error, words):
    with pytest.raises(error, match=words):
        getattr(dpdsl.load(name), call)(*inputs, engine="reference", **options)


def test_a_long_path_has_the_interpreters_steps():
    rng = np.random.default_rng(2)
    tables = {"move": -rng.integers(1, 4, (2, 2)), "emit": -rng.integers(1, 4, (2, 4))}
    aligner, letters = dpdsl.load(EXAMPLES / "viterbi.dp", **tables), "".join(rng.choice(list("ACGT"), 2100))
    found, expected = (aligner.solve(letters, engine=each) for each in ("scalar", "reference"))
    assert found.__reduce__() == expected.__reduce__()


@pytest.mark.parametrize("engine", ["reference", "vector"])
def test_a_cutoff_keeps_the_likelier_reads(engine):
    reads, options = [("CGTA", "IIII"), ("CGTT", "IIII")], {"cutoff": -2, "engine": engine}
    assert [dpdsl.pair_hmm.score("ACGTACGTAC", *each, **options) is None for each in reads] == [False, True]
    assert np.isnan(dpdsl.pair_hmm.score_pairs(["ACGTACGTAC"] * 2, reads, **options)).tolist() == [False, True]


def test_a_cutoff_follows_the_sign_before_a_rescaled_logarithm():
    surprise = dpdsl.compile(HALVING.format("-log2(P[n])"))
    assert [surprise.score("A" * 2000, cutoff=k, engine="reference") for k in (1999, 2001)] == [
        None,
        pytest.approx(2000),
    ]


def test_params_that_mean_nothing_are_refused():
    for name, params in (
        ("pair_hmm", {"gap_open": 45}),
        ("pair_hmm", {"gap_extend": -1}),
        ("soft_dtw", {"temperature": 0}),
    ):
        with pytest.raises(dpdsl.InputError, match=next(iter(params))):
            dpdsl.load(name, **params)


def test_a_plus_at_a_bands_edge_is_named():
    text = "recurrence ways(a[m], b[n])\nP[i, 0] = 1\nP[0, j] = 1\nP[i, j] = P[i-1, j] / 2 + P[i, j-1] / 2\n"
    with pytest.raises(dpdsl.NoAlignment, match="band's edge.*sum"):
        dpdsl.compile(text + "termination log(P[m, n])").score("AAAA", "AAAA", band=1, engine="reference")
