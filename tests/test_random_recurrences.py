"""Every engine against the reference, on recurrences that nobody wrote. `make fuzz` is the long run."""

import hashlib
import math
import os
import random
import traceback

import numpy as np
import pytest
from agreement import assert_agreement, assert_batches, assert_cutoffs, random_pair
from hypothesis import HealthCheck, given, seed, settings
from recurrence_strategy import any_recurrence, small_weight_recurrence

import dpdsl

COUNT = int(os.environ.get("DPDSL_FUZZ_COUNT", 4))
SEED = int(os.environ.get("DPDSL_FUZZ_SEED", 0))
SHARDS = 4
SHORT = ((0, 0), (0, 3), (1, 1), (2, 0), (5, 4), (9, 17), (18, 7))
LONG = ((33, 31), (70, 130), (300, 290), (1100, 1150), (900, 40))


def with_arrays(aligner, rng, m, n):
    """Varied array params for these lengths, of the kind of number that they have by default."""
    shapes = {"site": (m + 1,), "cell": (m + 1, n + 1)}
    numbers = np.random.default_rng(rng.randrange(1000))
    values = aligner.params
    return aligner.with_params(
        **{name: values[name] * numbers.integers(-1, 3, shape) for name, shape in shapes.items() if name in values}
    )


def check(text, with_batches=True):
    rng, aligner = random.Random(text), dpdsl.compile(text)
    for m, n in SHORT + (LONG if " for k " not in text else LONG[:1]):
        a, b = random_pair(rng, m, n)
        varied, judge = with_arrays(aligner, rng, m, n), "reference" if (m, n) in SHORT else "scalar"
        assert_agreement(varied, a, b, judge)
        low = min(n - m, 0) - rng.choice([-1, 0, 1, 5, 40])
        assert_agreement(varied, a, b, judge, band=(low, max(max(n - m, 0) + rng.choice([-1, 0, 2, 70]), low)))
        assert_cutoffs(varied, a, b)
    if with_batches:
        pairs = [random_pair(rng, rng.randrange(50), rng.randrange(50)) for _ in range(40)]
        assert_batches(aligner, *map(list, zip(*pairs, strict=True)), judge="scalar")


@pytest.mark.parametrize("shard", range(SHARDS))
def test_every_engine_agrees_with_the_reference(shard):
    wanted, drawn = math.ceil(COUNT / SHARDS), []

    # Shrinking would compile hundreds of recurrences, so Hypothesis only draws them.
    @seed(SEED * SHARDS + shard)
    @settings(max_examples=20 * wanted, database=None, deadline=None, suppress_health_check=list(HealthCheck))
    @given(small_weight_recurrence() if shard == SHARDS - 1 else any_recurrence())
    def draw(text):
        drawn.append(text)

    draw()
    # Neighbours in the draw are often variations of each other, and the first few are the same for every seed.
    distinct = list(dict.fromkeys(drawn[10:]))
    failures = []
    for number, text in enumerate(random.Random(shard).sample(distinct, wanted)):
        try:
            check(text, with_batches=number % 4 == 0)  # the batch kernels compile as slowly as all the others
            print(f"{number + 1} of {wanted}: {hashlib.sha256(text.encode()).hexdigest()[:8]} agrees", flush=True)
        except Exception:
            failures.append(f"{text}\n{traceback.format_exc()}")
            print(failures[-1], flush=True)
    assert not failures, failures[0]
