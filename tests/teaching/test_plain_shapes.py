"""Plain code for tables of any shape gives the reference engine's scores and steps."""

import os
import random

import pytest
from classroom import EXAMPLES, FORWARD, SHORTEST, gallery, inputs_for
from test_plain import loaded
from test_random_shapes import shaped_text

import dpdsl

COUNT = int(os.environ.get("DPDSL_FUZZ_COUNT", 8))
SEED = os.environ.get("DPDSL_FUZZ_SEED", "1")
pytestmark = pytest.mark.filterwarnings("ignore")

OTHERS = {
    "sums": FORWARD,
    "suffixes": """recurrence suffixes(a[m], b[n])
L[i, j] = 0 if i == m or j == n
L[i, j] = max { L[i+1, j+1] + 1 if a[i+1] == b[j+1] as same, L[i+1, j], L[i, j+1] }
termination L[0, 0]""",
    "two tables on a path": """recurrence runs(x[n]: int)
table In[1..n]
table Out[0..n]
Out[0] = 0
Out[i] = max { Out[i-1] as rest, In[i-1] as stop }
In[t] = x[t] + max { Out[t-1] - 1 as begin, In[i] for i in t-1..t-1 as more }
termination max { In[n], Out[n] }""",
    "bottleneck": """recurrence widest(x[n]: real)
table B[-1..n]
B[n] = 9
B[i] = min { max { B[k] - 1 for k in i+1..n if k != 0 as jump }, (x[i] if i > 0 else 7) as here }
termination B[-1] + B[0] / 2""",
    "a sum of best cells": """recurrence coins(w[n]: int)
param amount = 5
table C[0..amount]
C[0] = 0
C[c] = min { C[c - 1 - abs(w[k])] + 1 for k in 1..n }
termination sum { C[c] for c in 2..amount }""",
    "guard first": """recurrence guarded(w[n]: int)
table K[0..n, 0..4]
K[i, c] = max { 0, K[i-1, c], K[i-1, c - w[i]] + 1 if i > 0 }
termination K[n, 4]""",
}


def expected(aligner, inputs):
    try:
        score = aligner.score(*inputs, engine="reference")
        steps = aligner.solve(*inputs, engine="reference").steps
    except dpdsl.NoAlignment:
        return None
    except dpdsl.Unsupported:
        return score
    return score, [(step.table, step.cell, step.label, *step.chosen.values()) for step in steps]


def assert_agrees(aligner, all_inputs):
    for variant in ("full", "memoised"):
        module = loaded(aligner.source(variant, plain=True))
        for inputs in all_inputs:
            if (wanted := expected(aligner, inputs)) is None:
                with pytest.raises(ValueError, match="no path reaches"):
                    module["score"](*inputs)
            elif "solve" in module:
                assert (module["score"](*inputs), module["solve"](*inputs)) == (wanted[0], wanted), (variant, inputs)
            else:
                assert module["score"](*inputs) == wanted, (variant, inputs)


def some_inputs(aligner, letters="ACGT"):
    rng = random.Random(aligner.name)
    texts = (["".join(rng.choices(letters, k=length + more)) for more in (0, 2)] for length in (0, 1, 2, 5, 9, 9))
    return [inputs_for(aligner, each, rng) for each in texts]


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.dp")))
def test_an_example_agrees_with_the_reference_and_fits_a_page(name):
    model = {"move": [[-0.1, -2.3], [-1.2, -0.4]], "emit": [[-1, -2, -2.5, -1], [-2, -0.7, -1, -2]]}
    aligner = gallery(name, **model if name == "viterbi" else {})
    assert_agrees(aligner, some_inputs(aligner, "ACGU" if name == "nussinov" else "ACGT"))
    lines = [line for line in gallery(name).source(plain=True).split("\n") if line]
    assert len(lines) <= 46 and max(map(len, lines)) <= 120


@pytest.mark.parametrize("name", OTHERS)
def test_another_shape_agrees_with_the_reference(name):
    aligner = dpdsl.compile(OTHERS[name])
    assert_agrees(aligner, some_inputs(aligner))


def test_three_indices():
    assert_agrees(dpdsl.compile(SHORTEST), [[[]], [[[0]]], [[[0, 1, 9], [4, 0, 2], [1, 7, 0]]]])


@pytest.mark.parametrize("number", range(COUNT))
def test_drawn_shapes_agree_with_the_reference(number):
    rng = random.Random(f"plain shapes {SEED} {number}")
    text = shaped_text(rng)
    text = text.replace("[-1..", "[0..").replace(", -1..", ", 1..") if number % 2 else text  # lists, not dicts
    assert_agrees(dpdsl.compile(text), [[[rng.randint(-1, 3) for _ in range(length)]] for length in (0, 1, 4, 7)])


def test_a_long_path_needs_no_recursion():
    score, steps = loaded(gallery("viterbi").source(plain=True))["solve"]("ACGT" * 1000, emit=-1)
    assert (score, len(steps)) == (-4000, 4000)


def test_the_other_variants_name_the_line():
    with pytest.raises(dpdsl.Unsupported, match="no 'hirschberg' variant: line 6"):
        gallery("knapsack").source("hirschberg", plain=True)
