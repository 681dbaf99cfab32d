"""Four-Russians blocks and the bit-parallel kernel."""

import random

import pytest
from agreement import (
    assert_agreement,
    assert_cutoffs,
    assert_kernels,
    mutated,
    outcome,
    random_pair,
    random_sequence,
    without_native_kernels,
)
from hypothesis import HealthCheck, Phase, given, settings
from recurrence_strategy import small_weight_recurrence

import dpdsl
from dpdsl.analysis.logic import minimised
from dpdsl.kernels.planes import kernel as bits

pytestmark = pytest.mark.usefixtures("no_interpreting")

RENAMED = """
recurrence mine(s[p], t[q])
param cost = 1
T[x, y] = min(cost + T[x, y-1], T[x-1, y-1] + (0 if t[y] == s[x] else 1), T[x-1, y] + cost)
T[0, 0] = 0
termination T[p, q]
"""


@pytest.fixture
def bits_at_any_size(monkeypatch):
    without_native_kernels(monkeypatch)
    monkeypatch.setattr(bits, "_CELLS_FOR_MANY_VALUES", 0)


@pytest.mark.slow
@settings(
    max_examples=4, deadline=None, derandomize=True, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
)
@given(text=small_weight_recurrence())
def test_random_small_weights_agree_with_the_reference(bits_at_any_size, text):
    aligner, rng = dpdsl.compile(text), random.Random(text)
    for m, n in [(0, 4), (1, 1), (3, 2), (20, 31), (64, 65), (130, 10)]:
        a, b = random_pair(rng, m, n, rng.choice(["AC", "ACDEFGHIK"]))
        expected = outcome(aligner.align, a, b, engine="reference")
        assert outcome(aligner.align, a, b, variant="blocks") == expected
        assert aligner.score(a, b, variant="blocks") == expected[0]
        assert_kernels(aligner, a, b, only=bits.Planes)


@pytest.mark.parametrize(
    "aligner",
    [
        dpdsl.compile(RENAMED),
        dpdsl.load("lcs"),
        dpdsl.load("semiglobal", match=0, gap=-1),
        dpdsl.load("needleman_wunsch"),
    ],
    ids=repr,
)
def test_long_pairs_agree_with_the_scalar_code(aligner, bits_at_any_size):
    rng = random.Random(aligner.name)
    for m, n in [(959, 961), (1025, 2100), (3000, 70), (64, 2500), (3300, 3300)]:
        a, b = random_pair(rng, m, n, rng.choice(["ACGT", "ACDEFGHIKLMNPQ", "αβγδ漢"]))
        assert aligner.plan(a, b, engine="vector").lane_bits == 1
        expected = outcome(aligner.align, a, b, engine="scalar", variant="full")
        for variant in ("auto", "banded", "linear"):
            assert outcome(aligner.align, a, b, variant=variant, engine="vector") == expected, variant
        assert outcome(aligner.align, a, b, variant="blocks") == expected
        assert_cutoffs(aligner, a, b, engine="vector")


@pytest.mark.parametrize("rate", [0.002, 0.05, 0.5])
def test_widened_and_given_bands_agree_with_the_whole_table(rate, bits_at_any_size):
    rng, aligner = random.Random(rate), dpdsl.load("edit_distance")
    a = random_sequence(rng, 40_000)
    b = mutated(rng, a[:15_000] + a[16_500:], rate)
    assert aligner.plan(a, b).variant == ("banded" if rate < 0.5 else "full")
    expected = outcome(aligner.align, a, b, variant="full")
    assert outcome(aligner.align, a, b) == outcome(aligner.align, a, b, variant="linear") == expected
    assert aligner.score(a, b) == expected[0]
    assert_agreement(aligner, a[:2500], b[:2500], "scalar", band=100, engines=["vector"])


def test_time_follows_the_distance():
    rng, steps = random.Random(0), []
    a = random_sequence(rng, 300_000)
    aligner = dpdsl.load("edit_distance")
    assert aligner.score(a, a[:1000] + "N" + a[1001:], progress=lambda *each: steps.append(each)) == 1
    assert len(steps) < 20  # each step has a bounded number of cells


def test_what_cannot_be_tabulated_says_why_with_numbers():
    with pytest.raises(dpdsl.Unsupported, match="one table, not 3"):
        dpdsl.load("affine_global").score("A", "A", variant="blocks")
    with pytest.raises(dpdsl.Unsupported, match="line"):
        dpdsl.load("smith_waterman").score("A", "A", variant="blocks")
    with pytest.raises(dpdsl.Unsupported, match="more than 64 values"):
        dpdsl.load("weighted_edit", replace=99, indel=70, match=1).with_params(match=2).score(
            "A", "A", variant="blocks"
        )
    with pytest.raises(dpdsl.Unsupported, match=r"2\*\*25 \* 3\*\*5 \* 3\*\*5 entries"):
        dpdsl.compile(RENAMED + "variant blocks(5)").score("A", "A")


def test_minimised_logic_is_the_function():
    rng = random.Random(0)
    for _ in range(50):
        ones = rng.getrandbits(32)
        zeros = rng.getrandbits(32) & ~ones
        products = minimised(5, ones, zeros)
        for row in range(32):
            holds = any(all(bit in (None, row >> k & 1) for k, bit in enumerate(each)) for each in products)
            assert not (zeros if holds else ones) >> row & 1
