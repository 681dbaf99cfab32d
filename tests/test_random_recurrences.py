"""Every engine against the reference, on recurrences that nobody wrote. `make fuzz` is the long run."""

import os
import random

import numpy as np
import pytest
from agreement import assert_agreement, assert_batches, assert_cutoffs, random_pair
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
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


def check(text):
    rng, aligner = random.Random(text), dpdsl.compile(text)
    for m, n in SHORT + (LONG if " for k " not in text else LONG[:1]):
        a, b = random_pair(rng, m, n)
        varied, judge = with_arrays(aligner, rng, m, n), "reference" if (m, n) in SHORT else "scalar"
        assert_agreement(varied, a, b, judge)
        low = min(n - m, 0) - rng.choice([-1, 0, 1, 5, 40])
        assert_agreement(varied, a, b, judge, band=(low, max(max(n - m, 0) + rng.choice([-1, 0, 2, 70]), low)))
        assert_cutoffs(varied, a, b)
    pairs = [random_pair(rng, rng.randrange(50), rng.randrange(50)) for _ in range(40)]
    assert_batches(aligner, *map(list, zip(*pairs, strict=True)), judge="scalar")


@pytest.mark.parametrize("shard", range(SHARDS))
def test_every_engine_agrees_with_the_reference(shard):
    checked = set()

    # Shrinking would compile hundreds of recurrences. The first one drawn is always the simplest, so one shard has it.
    @seed(SEED * SHARDS + shard)
    @settings(
        max_examples=COUNT // SHARDS + 1,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.one_of(any_recurrence(), any_recurrence(), any_recurrence(), small_weight_recurrence()))
    def agrees(text):
        if checked or shard == 0:
            check(text)
        checked.add(text)

    agrees()
    print(f"{len(checked) - bool(shard)} distinct recurrences agree")
