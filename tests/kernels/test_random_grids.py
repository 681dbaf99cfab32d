"""Random recurrences over grids: the kernel for them against the reference."""

import os
import random

import numpy as np
import pytest
from test_random_shapes import outcome

import dpdsl
from dpdsl.api.aligner import solver_of

pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.usefixtures("no_interpreting")]

COMPILED = int(os.environ.get("DPDSL_FUZZ_COMPILED", 4)) // 4
SEED = os.environ.get("DPDSL_FUZZ_SEED", "1")
SHAPES = ((1, 1), (1, 9), (7, 1), (8, 8), (15, 23), (17, 40), (33, 19), (0, 3))


def grid_text(rng):
    op, tables = rng.choice(["max", "min"]), "MXY"[: rng.randint(1, 3)]
    gaps = ["gap", "0.1", "(0 if i == m or j == n else gap)", "gap * (1 + [j > 2])", "0"]
    pairs = ["s[i, j]", "s[i, j]", "s[i, j] + g[i, j]", "abs(g[i, j]) - s[i, j] * gap", "max(s[i, j], -g[i, j])"]
    guards = ["", "", "", " if free", " if not free", " if i != j", " if i + j > 3 and j < n"]

    def rule(number):
        cases = [f"{rng.choice(tables)}[i-1, j-1] + {rng.choice(pairs)}", f"{rng.choice(tables)}[i-1, j-1] + s[i, j]"]
        cases += [f"{rng.choice(tables)}[{cell}] + {rng.choice(gaps)}" for cell in ("i-1, j", "i, j-1")]
        cases += [rng.choice(["0", "s[i, j]", f"{tables[number - 1]}[i, j] + gap" if number else "gap"])] * rng.randint(
            0, 1
        )
        rng.shuffle(cases)
        return f"{tables[number]}[i, j] = {op} {{ {', '.join(case + rng.choice(guards) for case in cases)} }}"

    bases = rng.choice([["M[0, 0] = 0"], ["M[i, 0] = i * gap", "M[0, j] = j * gap"], ["M[0, j] = 0"]])
    ends = ["M[m, n]", f"{tables[-1]}[i, j] for i in 1..m for j in 1..n", "M[m, j] + gap * (n - j) for j in 0..n", "0"]
    end = f"{op} {{ {', '.join(rng.sample([*ends, 'M[i, n] for i in 0..m'], 2))} }}"
    lines = ["recurrence grids(s[m, n]: real, g[m, n]: real)", f"param gap = {rng.choice([-1, 1, -0.3])}"]
    return "\n".join(
        [
            *lines,
            "param free = true",
            *bases,
            *map(rule, range(len(tables))),
            f"termination {rng.choice([end, f'n - 2 * {end}'])}",
        ]
    )


def shown(found):
    return (found.score, found.path, found.labels, found.cigar) if isinstance(found, dpdsl.Alignment) else found


def assert_agrees(aligner, count, draw):
    for shape in SHAPES:
        grids = draw.integers(-3, 4, (count, *shape)) * draw.choice([1, 0.1])
        if draw.random() < 0.3 and all(shape):
            grids[0, draw.integers(shape[0]), draw.integers(shape[1])] = draw.choice([-np.inf, np.inf, np.nan, -1e200])
        for call in (aligner.score, aligner.align):
            assert shown(outcome(call, *grids)) == shown(outcome(call, *grids, engine="reference")), grids
    assert solver_of(aligner).grid_calls


@pytest.mark.parametrize("number", range(COMPILED))
def test_random_recurrences(number):
    rng = random.Random(f"grids {SEED} {number}")
    assert_agrees(dpdsl.compile(grid_text(rng)), 2, np.random.default_rng(rng.randrange(1000)))


def test_the_general_way_and_batches_take_the_kernel():
    grids = [np.random.default_rng(size).normal(size=(size, 30)).astype(np.float32) for size in (5, 24)]
    expected = [dpdsl.similarity_local.align(grid, engine="reference") for grid in grids]
    assert dpdsl.similarity_local.align_pairs(grids) == expected
    assert [dpdsl.similarity_local.align(np.asfortranarray(grid)) for grid in grids] == expected
    assert "strips" in dpdsl.similarity_local.plan(grids[1]).reason
