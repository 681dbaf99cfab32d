"""Whole rows in lanes against the reference, on random recurrences with graphs' jumps and states of a row."""

import math
import os
import random

import numpy as np
import pytest
import uncompiled
from agreement import random_pair, warm

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.kernels.reference.kernel import Reference
from dpdsl.kernels.task import Task
from dpdsl.kernels.whole_rows import driver
from dpdsl.kernels.whole_rows.kernel import WholeRows
from dpdsl.support.shipped import shipped_text

COUNT, COMPILED = int(os.environ.get("DPDSL_FUZZ_COUNT", 4)), int(os.environ.get("DPDSL_FUZZ_COMPILED", 0))
TARGETS = ["ACGTACGTACG" * 3, "T", "GGANCUTTACG"]  # the first outgrows a row's scale


def agrees(aligner, *inputs):
    """Whether the kernel took the problem. If so, it has given the reference's values and path."""
    problem = solver_of(aligner).problem(inputs)
    assert WholeRows().obstacle(problem) is None
    wanted = Reference().solve(problem, Task())
    scored, traced = (WholeRows().solve(problem, Task(wants_path=each)) for each in (False, True))
    if scored:
        assert scored.values == traced.values == wanted.values, inputs
        assert wanted.values[0] is None or traced.trace().tolist() == wanted.trace().tolist(), inputs
    return bool(scored)


def random_text(rng):
    op, sign = rng.choice([("max", 1), ("min", -1)])
    unit, wraps = rng.choice([1, 1, 1 / 3]), rng.random() < 0.5

    def number(low, high):
        return f"({sign * unit * rng.randint(low, high)})"

    pair = f"({number(1, 4)} if a[i] == b[j] else {number(-4, 0)})"
    usual = [f"F[i-1, j-1] + {pair}", "G[i, j]", f"F[i-1, j] + {number(-3, 0)}"]
    others = [
        f"F[i, j-1] + {number(-3, 1)} * [b[j] == 'A']",
        f"G[i, j-1] + {number(-2, 0)} if i > 2",
        f"F[i-k, j] + k * {number(-1, 0)} for k in 2..i",
        f"F[i-2, j-1] + {number(-2, 1)} if i + j != 7",
        f"F[k, j-1] + {pair} for k in 0..i-1 if k % 3 == 1",
        f"F[i-1, 0] + {number(-5, 0)}",
        f"{number(-3, 0)}",
    ]
    far = (
        f"U[i{rng.choice(['', '-1'])}] + {number(-2, 0)}" if wraps else f"G[k, j] + {number(-4, 0)} for k in i//2..i-1"
    )
    cases = rng.sample([*usual, far, *rng.sample(others, 2)], 6)
    state = f"U[0] = 0\nU[i] = {op} {{ U[i-1] + {number(-1, 0)}, F[i-1, j] + {number(-4, 0)} for j in 1..n }}\n"
    end = rng.choice(["F[m, n]", "F[i, j] for i in 0..m for j in 0..n", "G[m, j] for j in 1..n, F[i, n] for i in 0..m"])
    return f"""recurrence drawn(a[m], b[n])
{state * wraps}F[0, 0] = 0
F[i, j] = {op} {{ {", ".join(cases)} }}
G[i, j] = {op} {{ F[i, j-1] + {number(-4, -1)}, G[i, j-1] + {number(-1, 0)} }}
termination {op} {{ {end} }}"""


@pytest.mark.parametrize("seed", range(COUNT + COMPILED))
def test_a_random_recurrence_agrees_with_the_reference(seed, monkeypatch):
    if seed < COUNT:
        uncompiled.use(monkeypatch)
    rng = random.Random(seed)
    aligner = dpdsl.compile(random_text(rng))
    assert all(agrees(aligner, *random_pair(rng, m, n)) for m, n in ((0, 3), (1, 1), (7, 16), (12, 35)))


def as_plain_python(name, monkeypatch):
    uncompiled.use(monkeypatch)
    return warm(dpdsl.compile(f"{shipped_text(name)}# uncompiled"))


def random_graph():
    rng = random.Random(1)
    a, b = random_pair(rng, 90, 20)
    return a, [[row, rng.randint(-1, row), -1, rng.choice([-1, row // 9])] for row in range(90)], b


def random_profile():
    rng = np.random.default_rng(2)
    emissions = rng.normal(size=(11, 15)) + 9 * (np.arange(15) == np.arange(11)[:, None] % 4)
    transitions = -rng.random((11, 8)) * 3
    transitions[0, 1:4] = -math.inf
    return emissions, transitions


def test_a_graph_with_long_jumps():
    assert agrees(dpdsl.graph_affine, *random_graph())


def test_a_graph_in_wider_lanes_in_a_batch_and_out_of_order(monkeypatch):
    aligner, (a, before, b) = as_plain_python("graph_affine", monkeypatch), random_graph()
    assert agrees(aligner.with_params(mismatch=-9000, gap_open=-9000, gap_extend=-9000), a[:9], before[:9], b)
    wanted = [aligner.score(a, before, each, engine="reference") for each in (b[:5], "", b[9:])]
    assert aligner.score_matrix([(a, before)], [b[:5], "", b[9:]]).tolist() == [wanted]
    with pytest.raises(dpdsl.RecurrenceError, match="not computed yet"):
        aligner.score(a * 4, [[row + 2, row, -1, -1] for row in range(360)], b * 50)


def test_viterbi_of_a_profile_and_a_forward_that_would_lose_paths(monkeypatch):
    aligner, profile = as_plain_python("profile_hmm", monkeypatch), random_profile()
    assert all(agrees(aligner, each, *profile) for each in TARGETS)
    problems = [solver_of(aligner).problem((TARGETS[0] * count, *profile)).compared for count in (1, 9)]
    near, far = (driver.log_total(problem, 1, 1 << 20) for problem in problems)
    assert near == pytest.approx(aligner.total(TARGETS[0], *profile, engine="reference")) and math.isnan(far)


def test_forward_of_a_profile():
    aligner, profile = warm(dpdsl.profile_hmm), random_profile()
    wanted = [aligner.total(each, *profile, engine="reference") for each in TARGETS]
    assert aligner.total_matrix(TARGETS, [profile])[:, 0] == pytest.approx(wanted, abs=1e-8)
