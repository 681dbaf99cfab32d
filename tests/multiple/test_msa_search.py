"""The exact search on families too large for brute force: its bounds, its limits and its fallbacks."""

import _thread
import itertools
import math
import random
import threading
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from test_msa import SCORINGS, check_is_honest
from test_msa_language import random_family

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.multiple import exact, methods, search
from dpdsl.multiple.budget import Budget
from dpdsl.multiple.estimate import pairwise_estimate
from dpdsl.multiple.family import Family
from dpdsl.multiple.merging import center_star, merged
from dpdsl.multiple.refinement import refined
from dpdsl.multiple.relaxation import Relaxation
from dpdsl.values.encoding import Named

pytestmark = pytest.mark.filterwarnings("ignore:gap=1 rewards gaps")


def family_of(sequences, params):
    return Family(solver_of(dpdsl.load("sp_msa", **params)), [Named(each) for each in sequences], 1 << 30)


def unlimited():
    return Budget(math.inf, 1 << 30)


def related(k, length, rate, alphabet="ACDEFGHIKLMNPQRSTVWY"):
    rng = random.Random(k)
    ancestor = rng.choices(alphabet, k=length)

    def edited(letter):
        return letter if rng.random() > rate else "".join(rng.choices(alphabet, k=rng.choice([0, 1, 1, 1, 2])))

    return ["".join(map(edited, ancestor)) for _ in range(k)]


def unrelated(k, length):
    return ["".join(random.Random(number).choices("ACGT", k=length)) for number in range(k)]


@pytest.mark.parametrize("scoring", SCORINGS)
def test_exact_gives_the_alignment_of_the_whole_table(scoring):
    aligner = dpdsl.load("sp_msa", **SCORINGS[scoring])
    for seed in range(1, 5):
        sequences = random_family(seed, 3, longest=36)
        assert dpdsl.msa(sequences, "exact", **SCORINGS[scoring]) == aligner.align(*sequences)


def test_scores_that_are_not_short_decimals_round_as_in_the_whole_table():
    params = {"match": 1 / 3, "mismatch": -math.pi / 10, "gap": -math.sqrt(0.1)}
    for seed in range(8):
        sequences = random_family(seed, 3, longest=9)
        alignment = dpdsl.msa(sequences, "exact", **params)
        assert alignment == dpdsl.load("sp_msa", **params).align(*sequences, engine="reference")
        assert alignment.score <= alignment.bound


@pytest.mark.parametrize("scoring", SCORINGS)
def test_prices_lower_the_bound_and_never_cut_off_the_optimum(scoring):
    before = after = 0
    for seed in range(4):
        family = family_of(random_family(seed, 3 + seed % 4, longest=9), SCORINGS[scoring])
        start = family.score(merged(family, center_star(family)))
        optimum = search.best_above(family, pairwise_estimate(family), start, unlimited())
        score, relaxation = family.score(optimum), Relaxation(family, unlimited())
        for _ in range(4):
            for _ in range(5):
                relaxation.improve(score - 1)
            estimate = relaxation.estimate()
            assert np.array_equal(search.best_above(family, estimate, score, unlimited()), optimum)
        before, after = before + family.bound - score, after + estimate.at_start - score
    assert after < before / 2


@pytest.mark.parametrize("scoring", SCORINGS)
def test_refinement_improves_and_stays_an_alignment(scoring):
    gains = []
    for seed in range(4):
        sequences = random_family(seed, 6, longest=14)
        family = family_of(sequences, SCORINGS[scoring])
        start = merged(family, center_star(family))
        better = refined(family, start, unlimited())
        check_is_honest(family.alignment(better, "refined"), sequences, SCORINGS[scoring])
        gains.append(family.score(better) - family.score(start))
    assert min(gains) >= 0 and max(gains) > 0


def test_a_family_beyond_the_pairwise_bound_is_proven_in_any_order():
    sequences, params = related(16, 60, 0.3), {"matrix": "BLOSUM62", "gap": -8}
    family = family_of(sequences, params)
    forwards, backwards = (dpdsl.msa(each, **params) for each in (sequences, [each[::-1] for each in sequences[::-1]]))
    assert (forwards.method, backwards.method, backwards.score) == ("exact", "exact", forwards.score)
    with pytest.raises(exact.OverBudget):
        search.best_above(family, pairwise_estimate(family), forwards.score, Budget(1e8, 1 << 30))


def test_more_sequences_than_a_word_has_bits(monkeypatch):
    monkeypatch.setattr("dpdsl.multiple.family._BATCH_SEQUENCES", 100)  # the batch kernels are slow to compile
    alignment = dpdsl.msa(["GATTACA", "GATACA"] * 33, "exact")
    assert alignment.rows == ("GATTACA", "GA-TACA") * 33


def test_a_proven_score_is_returned_when_its_ties_are_too_many_to_visit(monkeypatch):
    monkeypatch.setattr(exact, "_TIE_STEPS", 10**7)
    alignment = dpdsl.msa(["A" * length for length in range(10, 110, 10)], "exact")
    assert (alignment.score, alignment.optimal) == (alignment.bound, True)


@pytest.mark.parametrize(
    ("sequences", "options"),
    [(["ACGT" * 2500] * 4, {}), (["AC"] * 2000, {}), (unrelated(3, 99), {"max_memory": 10**5})],
)
def test_an_exact_request_that_cannot_begin_is_refused_before_any_alignment(sequences, options, monkeypatch):
    monkeypatch.delattr(dpdsl.Aligner, "score")
    monkeypatch.delattr(dpdsl.Aligner, "align")
    monkeypatch.delattr(dpdsl.Aligner, "score_pairs")
    with pytest.raises(dpdsl.LimitError, match="use the method 'auto', 'center_star' or 'tree'"):
        dpdsl.msa(sequences, "exact", **options)


def test_a_hopeless_search_is_given_up_long_before_its_limit(monkeypatch):
    spent, spend = [], Budget.spend
    monkeypatch.setattr(Budget, "spend", lambda budget, steps: (spent.append(steps), spend(budget, steps)))
    with pytest.raises(dpdsl.LimitError, match="center_star"):
        dpdsl.msa(unrelated(9, 70), "exact")
    assert sum(spent) < methods._EXACT_STEPS / 10


def test_a_long_proof_is_begun_only_if_it_is_likely_to_succeed(monkeypatch):
    monkeypatch.setattr(exact, "_TRIAL_STEPS", 0)
    monkeypatch.setattr(exact, "_FIRST_STEPS", 1)
    assert dpdsl.msa(["GATTACA", "GATACA", "GTTACCA", "ATTAC"], "exact").score == 3
    monkeypatch.setattr(exact, "_PROBE_STEPS", 10**6)
    monkeypatch.setattr(exact, "Relaxation", lambda family, budget: SimpleNamespace(next_cost=(0, 0)))
    with pytest.raises(dpdsl.LimitError, match="too much work"):
        dpdsl.msa(unrelated(12, 70), "exact")


@pytest.mark.parametrize("max_memory", [600_000, 2_000_000])
def test_auto_falls_back_within_max_memory_and_says_so(max_memory):
    sequences = unrelated(8, 60)
    dpdsl.msa(sequences, max_memory=max_memory)  # compiling is not part of the budget
    tracemalloc.start()
    try:
        alignment = dpdsl.msa(sequences, max_memory=max_memory)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < max_memory + 200_000  # the matrix and the sequences
    assert (alignment.method, alignment.optimal) == ("refined", False)
    assert alignment.score > max(dpdsl.msa(sequences, method).score for method in ("center_star", "tree"))
    check_is_honest(alignment, sequences, {})


def test_auto_falls_back_when_its_work_is_spent(monkeypatch):
    sequences = unrelated(5, 20)
    optimum = dpdsl.msa(sequences)
    monkeypatch.setattr(methods, "_AUTO_STEPS", 1_500_000)
    fallback = dpdsl.msa(sequences)
    assert (optimum.method, fallback.optimal) == ("exact", False)
    assert fallback.score <= optimum.score < fallback.bound


def test_the_search_can_stop_and_resume_within_one_cell():
    family = family_of(["A"] * 12, {"match": 0, "gap": 0})  # every step ties, so the first cell alone overflows
    layout = search.best_above(family, pairwise_estimate(family), 0, unlimited())
    assert layout.tolist() == [[True]] * 12


def test_ctrl_c_stops_a_search_that_would_never_end():
    family = family_of(["A"] * 3, {})
    search.best_above(family, pairwise_estimate(family), 0, unlimited())
    family = family_of(["".join(each) for each in itertools.product("AC", repeat=5)], {})
    estimate = pairwise_estimate(family)
    timer = threading.Timer(0.05, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        search.best_above(family, estimate, -1e9, unlimited())
