"""Every engine against the reference, on recurrences that nobody wrote. `make fuzz` is the long run."""

import hashlib
import math
import os
import random
import traceback

import numpy as np
import pytest
import uncompiled
from agreement import assert_agreement, assert_batches, assert_cutoffs, random_pair
from hypothesis import HealthCheck, given, seed, settings
from recurrence_strategy import any_recurrence, small_weight_recurrence

import dpdsl
from dpdsl.kernels.diagonals import layout as lanes
from dpdsl.kernels.diagonals import sweep as lane_sweep
from dpdsl.kernels.scalar import driver as scalar
from dpdsl.running import planner
from dpdsl.runtime import native

COUNT = int(os.environ.get("DPDSL_FUZZ_COUNT", 12))
COMPILED_COUNT = int(os.environ.get("DPDSL_FUZZ_COMPILED", 4))
SEED = int(os.environ.get("DPDSL_FUZZ_SEED", 0))
SHARDS = 4
SHORT = ((0, 0), (0, 3), (1, 1), (2, 0), (5, 4), (9, 17), (18, 7))
MIDDLING = ((44, 19), (25, 35))
LONG = ((33, 31), (70, 130), (300, 290), (1100, 1150), (900, 40))


def with_arrays(aligner, rng, m, n):
    """Varied array params for these lengths, of the kind of number that they have by default."""
    shapes = {"site": (m + 1,), "cell": (m + 1, n + 1)}
    numbers = np.random.default_rng(rng.randrange(1000))
    values = aligner.params
    return aligner.with_params(
        **{name: values[name] * numbers.integers(-1, 3, shape) for name, shape in shapes.items() if name in values}
    )


def check(text, lengths, batch_lengths):
    rng, aligner = random.Random(text), dpdsl.compile(text)
    for m, n in lengths[: len(SHORT) + 1] if " for k " in text else lengths:
        a, b = random_pair(rng, m, n)
        varied, judge = with_arrays(aligner, rng, m, n), "scalar" if (m, n) in LONG else "reference"
        assert_agreement(varied, a, b, judge)
        low = min(n - m, 0) - rng.choice([-1, 0, 1, 5, 40])
        assert_agreement(varied, a, b, judge, band=(low, max(max(n - m, 0) + rng.choice([-1, 0, 2, 70]), low)))
        assert_cutoffs(
            varied, a, b, engine=rng.choice(["auto"] + ["vector"] * ("vector" not in varied.plan(a, b).unavailable))
        )
    if pairs := [random_pair(rng, rng.choice(batch_lengths), rng.choice(batch_lengths)) for _ in batch_lengths]:
        assert_batches(aligner, *map(list, zip(*pairs, strict=True)), judge="scalar", threads=1)


def drawn_recurrences(shard, count):
    """Shrinking would check hundreds of recurrences, so Hypothesis only draws them."""
    drawn = []

    @seed(SEED * 100 + shard)
    @settings(max_examples=6 * count + 20, database=None, deadline=None, suppress_health_check=list(HealthCheck))
    @given(small_weight_recurrence() if shard % SHARDS == SHARDS - 1 else any_recurrence())
    def draw(text):
        drawn.append(text)

    draw()
    # Neighbours in the draw are often variations of each other, and the first few are the same for every seed.
    return random.Random(shard).sample(list(dict.fromkeys(drawn[10:])), count)


def check_each(texts, check_one):
    failures = []
    for number, text in enumerate(texts):
        try:
            check_one(number, text)
            print(f"{number + 1} of {len(texts)}: {hashlib.sha256(text.encode()).hexdigest()[:8]} agrees", flush=True)
        except Exception:
            failures.append(f"{text}\n{traceback.format_exc()}")
            print(failures[-1], flush=True)
    assert not failures, failures[0]


@pytest.mark.parametrize("shard", range(SHARDS))
def test_generated_source_agrees_with_the_reference(shard, monkeypatch):
    monkeypatch.setattr(native, "load_module", uncompiled.load_module)
    # Small tables then have several tiles, checkpoints and trial bands.
    monkeypatch.setattr(lanes, "_STEPS", (8,))
    monkeypatch.setattr(lane_sweep, "_TILE_BYTES", 1)
    for engine in (lanes, scalar):
        monkeypatch.setattr(engine, "FIRST_RADIUS", 2)
    if shard == SHARDS - 1:
        monkeypatch.setattr(planner, "VECTOR_CELLS", 0)  # lets small tables reach the bit-parallel kernel
    texts = drawn_recurrences(shard, math.ceil(COUNT / SHARDS))
    check_each(texts, lambda _, text: check(f"{text}# uncompiled", SHORT + MIDDLING, [*range(9)] * 4))


@pytest.mark.parametrize("shard", range(SHARDS))
def test_compiled_code_agrees_with_the_reference(shard):
    texts = drawn_recurrences(SHARDS + shard, math.ceil(COMPILED_COUNT / SHARDS))
    # The batch kernels take as long to compile as all the others.
    check_each(texts, lambda number, text: check(text, SHORT + LONG, range(50) if (number + shard) % 4 == 0 else ()))
