"""The kernels for a band and an X-drop, on pairs long enough to need all that they do."""

import random

import pytest
from agreement import assert_kernels, kernels, mutated, random_sequence

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.kernels.adaptive.kernel import AdaptiveXdrop
from dpdsl.kernels.modular.kernel import Modular
from dpdsl.kernels.task import Task

AFFINE = dpdsl.load("affine_global")


def long_pairs(rng):
    a = random_sequence(rng, 1500)
    for rate in (0.002, 0.05, 0.3):
        yield a, mutated(rng, a, rate)
    yield a, mutated(rng, a[:300] + a[650:1200] + random_sequence(rng, 330) + a[1200:], 0.02)
    yield a[400:1150], a
    yield a, random_sequence(rng, 1100)
    yield "A" * 700 + "C" * 300, "C" * 300 + "A" * 650


@pytest.mark.parametrize(
    "aligner",
    [AFFINE, AFFINE.with_params(match=1, mismatch=-9, gap_open=-20)],
    ids=repr,
)
def test_costs_modulo_256_give_the_full_tables_path(aligner):
    rng = random.Random(aligner.name)
    for a, b in long_pairs(rng):
        corners = sorted([0, len(b) - len(a)])
        for band in (None, (corners[0] - rng.randrange(1, 150), corners[1] + rng.randrange(150))):
            assert assert_kernels(aligner, a, b, "scalar", only=Modular, band=band), (a, b, band)


def test_a_path_is_the_same_where_memory_allows_only_checkpoints():
    (kernel,) = kernels(Modular)
    for a, b in long_pairs(random.Random(2)):
        problem = solver_of(AFFINE).problem((a, b))
        whole, saved = (kernel.solve(problem, Task(wants_path=True, max_memory=size)) for size in (1 << 30, 300_000))
        assert whole.trace().tolist() == saved.trace().tolist(), (a, b)


def test_a_target_narrows_the_band_and_loses_no_score_that_reaches_it():
    (kernel,) = kernels(Modular)
    for a, b in long_pairs(random.Random(1)):
        problem, score = solver_of(AFFINE).problem((a, b)), AFFINE.score(a, b, engine="scalar")
        found = [kernel.solve(problem, Task(target=score + more)).values[0] for more in (-500, 0, 1, 2000)]
        assert found == [score, score, None, None]


def test_dear_gaps_rule_out_lanes_of_8_bits():
    problem = solver_of(AFFINE.with_params(gap_open=-60)).problem(("A", "C"))
    assert "8 bits" in kernels(Modular)[0].obstacle(problem)


def test_an_xdrop_in_narrow_lanes_follows_a_score_that_outgrows_them():
    aligner, rng = dpdsl.load("affine_extension"), random.Random(3)
    narrow = {each for each in kernels(AdaptiveXdrop) if each.lane_bits(None) == 8}
    a = random_sequence(rng, 130)
    for xdrop in (15, 60, 127):
        assert assert_kernels(aligner, a, mutated(rng, a[:100], 0.03) + a[:20], only=narrow, xdrop=xdrop)
