"""Options, further inputs and terminations take the native entry, and give the interpreter's answers."""

import pickle
import random
from pathlib import Path

import numpy as np
import pytest
from agreement import assert_batches, attributes, outcome, random_pair, warm

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.running import scoring
from dpdsl.running.report import describe

EDIT = (Path(__file__).parents[2] / "recurrences" / "edit_distance.dp").read_text()
WORDINGS = Path(__file__).parents[2] / "benchmarks" / "wordings"


def edit_with(termination):
    return dpdsl.compile(EDIT.replace("termination D[m, n]", f"termination {termination}"))


def pairs(count=8):
    rng = random.Random(count)
    return [random_pair(rng, rng.randint(9, 14), rng.randint(11, 13)) for _ in range(count)]


def assert_native(monkeypatch, call, calls, **options):
    """The second time round, the general way is closed."""
    expected = [outcome(call, *each, engine="reference", **options) for each in calls]
    assert [outcome(call, *each, **options) for each in calls] == expected
    with monkeypatch.context() as closed:
        closed.setattr(scoring, "score", None)
        closed.setattr(scoring, "align", None)
        found = [outcome(call, *each, **options) for each in calls]
    assert repr(found) == repr(expected)


@pytest.mark.parametrize(
    "termination",
    [
        "1 - D[m, n] / max(m, n, 1)",
        "-D[m, n]",
        "m + n - 2 * D[m, n]",
        "exp(-D[m, n] / 4)",
        "1 / (1 + D[m, n])",
        "(1 if m >= n and not n == 12 else sqrt(abs(D[m, n])) + [m != n])",
    ],
)
def test_a_termination_with_arithmetic(monkeypatch, termination):
    aligner, calls = warm(edit_with(termination)), pairs()
    cutoff = sorted(aligner.score(*each) for each in calls)[4]
    for options in ({}, {"cutoff": cutoff}):
        assert_native(monkeypatch, aligner.score, calls, **options)
    assert_native(monkeypatch, aligner.align, calls)


def test_batches_of_a_normalised_distance():
    targets, queries = map(list, zip(*pairs(60), strict=True))
    aligner = edit_with("1 - D[m, n] / max(m, n, 1)")
    assert_batches(aligner, targets[:12], queries[:12])
    distances = dpdsl.edit_distance.score_matrix(targets, queries)
    longest = np.maximum.outer(list(map(len, targets)), list(map(len, queries)))
    assert (aligner.score_matrix(targets, queries) == 1 - distances / longest).all()


def test_a_fault_in_the_termination_is_reported():
    aligner = warm(edit_with("m / D[m, n]"))
    assert [aligner.score("AC", "AG") for _ in range(3)] == [2.0] * 3
    with pytest.raises(dpdsl.Error, match="zero"):
        aligner.score("AC", "AC")


@pytest.mark.parametrize(
    ("termination", "nearest"), [("1 - D[m, n] / max(m, n, 1)", 5 / 6), ("1 / (1 + D[m, n])", 0.5)]
)
def test_the_direction_of_a_similarity_is_derived(termination, nearest):
    aligner = edit_with(termination)
    assert [hit.score for hit in aligner.search(["WWWWWW", "SITTEN"], "KITTEN", top=1)] == [pytest.approx(nearest)]
    assert aligner.score("WWWWWW", "KITTEN", cutoff=0.4) is None
    assert aligner.score("SITTEN", "KITTEN", cutoff=0.4) == pytest.approx(nearest)


def test_a_direction_that_cannot_be_derived_must_be_stated():
    termination = "2 * D[m, n] / (m + n + D[m, n])"
    with pytest.raises(dpdsl.Unsupported, match="lower is better"):
        edit_with(termination).score("SITTEN", "KITTEN", cutoff=0.2)
    for line, kept in (("lower is better", [2 / 13, None]), ("higher is better", [None, 2 / 3])):
        aligner = warm(edit_with(f"{termination}\n{line}"))
        assert [aligner.score(each, "KITTEN", cutoff=0.2) for each in ("SITTEN", "WWWWWW")] == kept


def test_higher_and_lower_are_still_names():
    text = (
        "recurrence r(a[m])\nparam better = 2\nhigher[0] = 0\nhigher[i] = higher[i-1] + better\ntermination higher[m]"
    )
    assert dpdsl.compile(text).score("abc") == 6


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("edit_distance", {"band": 4}),
        ("edit_distance", {"band": (-4, 6), "cutoff": 9}),
        (WORDINGS / "edit_distance" / "suffixes.dp", {"band": (-5, 4)}),
        ("affine_extension", {"xdrop": 5}),
    ],
)
def test_a_band_or_an_xdrop(monkeypatch, name, options):
    aligner, calls = warm(dpdsl.load(name)), pairs()
    assert_native(monkeypatch, aligner.align, calls, **options)
    for each in calls:
        found, expected = aligner.align(*each, **options), aligner.align(*each, engine="reference", **options)
        for copy in (pickle.loads(pickle.dumps(found)), found) if expected else ():
            assert (copy.optimal, copy.bound) == (expected.optimal, expected.bound)
            assert attributes(copy) == attributes(expected)


@pytest.mark.parametrize("places", [0, 2, None])
def test_profiles_of_any_precision(monkeypatch, places):
    numbers = np.random.default_rng(1).normal(size=(4, 12, 4)) * 3
    profiles = numbers if places is None else numbers.round(places)
    calls = [(profile, b) for profile, (_, b) in zip(profiles, pairs(4), strict=True)]
    assert_native(monkeypatch, warm(dpdsl.load("profile_local")).score, calls)


def test_an_alignment_keeps_the_numbers_that_it_was_given(monkeypatch):
    aligner, profile = warm(dpdsl.load("profile_local")), 3 * np.eye(4) - 1
    assert_native(monkeypatch, aligner.align, [(profile, "TTACGT"), (profile.astype(int), "ACGU")])
    alignment = aligner.align(profile, "TTACGT")
    profile[:] = 0
    assert (alignment.rows, alignment.cigar) == (("ACGT", "ACGT"), "4=")
    with pytest.raises(dpdsl.InputError, match="no letter '!'"):
        aligner.align(3 * np.eye(4) - 1, "AC!T")


def test_qualities_as_text_or_numbers(monkeypatch):
    aligner, rng = warm(dpdsl.load("quality_affine")), random.Random(2)
    calls = [(a, b, [rng.randrange(42) for _ in b]) for a, b in pairs(4)]
    calls += [(a, b, "".join(chr(33 + each) for each in q)) for a, b, q in calls]
    assert_native(monkeypatch, aligner.align, calls)
    for wrong, message in (([1], "equally long"), ([1, 99], "quality 99"), ([1, 0.5], "whole number")):
        with pytest.raises(dpdsl.InputError, match=message):
            aligner.align("AC", "AG", wrong)


def test_an_array_param_that_follows_a_length(monkeypatch):
    text = EDIT.replace("D[i-1, j] + 1", "D[i-1, j] + price[i]").replace("D[i, 0]", "param price[1..m] = 1\nD[i, 0]", 1)
    filled = warm(dpdsl.compile(text))
    assert_native(monkeypatch, filled.score, pairs(4))
    given = filled.with_params(price=[1, 0, 1])
    assert_native(monkeypatch, given.score, [("ACG", "AG"), ("TTT", "")])
    with pytest.raises(dpdsl.InputError, match="needs 4"):
        given.score("ACGT", "AG")


@pytest.mark.parametrize("engine", ["reference", "scalar"])
def test_a_sum_past_the_largest_float_is_an_error(engine):
    for call, inputs in ((dpdsl.dtw.score, ([1e308] * 3, [0.0])), (dpdsl.dtw.score_pairs, ([[1e308]], [[-1e308]]))):
        with pytest.raises(dpdsl.Error, match="line .*(overflow|too large|largest)") as raised:
            call(*inputs, engine=engine)
        assert not isinstance(raised.value, dpdsl.NoAlignment)
    assert dpdsl.dtw.align([1e307] * 3, [0.0], engine=engine).score == 3e307


def test_check_warns_of_two_cases_between_the_same_cells():
    def warnings_of(case):
        return describe(solver_of(dpdsl.compile(EDIT.replace("D[i-1, j] + 1", f"{case}\n    D[i-1, j] + 1")))).warnings

    assert ["same two cells" in each for each in warnings_of("D[i-k, j] + 2 * k for k in 1..i")] == [True]
    assert warnings_of("D[i-k, j] + k for k in 2..i") == []


def test_check_counts_a_range_only_where_it_is():
    on_borders = EDIT.replace("D[i, 0] = i", "D[i, 0] = sum { k * k for k in 1..i }")
    one_sequence = "recurrence r(a[n])\nR[0] = 0\nR[i] = max { R[k] + k * k for k in 0..i-1 }\ntermination R[n]"
    costs = [
        describe(solver_of(each)).cost for each in (*map(dpdsl.compile, (on_borders, one_sequence)), dpdsl.general_gap)
    ]
    assert [cost.split(";")[0] for cost in costs] == ["time O(m n)", "time O(n^2)", "time O(m n (m + n))"]
