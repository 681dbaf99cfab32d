"""Grids as inputs: in headers, calls, batches and files."""

import numpy as np
import pytest
from click.testing import CliRunner

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.cli import main

WITH_LETTERS = """recurrence with_letters(a[m], b[n], s[m, n]: real)
F[i, 0] = -i
F[0, j] = -j
F[i, j] = max { F[i-1, j-1] + s[i, j] + [a[i] == b[j]], F[i-1, j] - 1, F[i, j-1] - 1 }
termination F[m, n]
"""
SQUARE = """recurrence chain(w[n, n]: real)
F[0] = 0
F[i] = max { F[k] + w[k + 1, i] for k in 0..i-1 }
termination F[n]
"""
GRID = [[2, -1], [-1, -1], [-1, 3]]


def grid_of(a, b):
    return np.where(np.equal.outer([*a], [*b]), 1.0, -1.0)


@pytest.mark.parametrize("engine", ["reference", "auto"])
@pytest.mark.usefixtures("no_interpreting")
def test_a_grid_of_letter_scores_gives_the_letters_alignment(engine):
    a, b = "GATTACAGATTACA", "GCATGCTTACA"
    expected = dpdsl.load("needleman_wunsch", match=1, mismatch=-1, gap=-1).align(a, b, engine="reference")
    found = dpdsl.similarity_global.align(grid_of(a, b), engine=engine)
    assert (found.score, found.path, found.labels) == (expected.score, expected.path, expected.labels)
    assert set(found.cigar) - set("0123456789") <= set("MID")


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_floats_are_read_in_place(dtype):
    grid = np.array(GRID, dtype)
    assert solver_of(dpdsl.similarity_global).problem([grid]).arrays["s"].entries is grid
    assert dpdsl.similarity_global.score(grid) == 4
    grid[0, 0] = 5
    assert dpdsl.similarity_global.score(grid) == 7


def test_an_infinity_forbids_a_pair():
    assert dpdsl.similarity_global.align([[-np.inf]]).cigar == "1I1D"


def test_grids_beside_letters_and_squares():
    aligner = dpdsl.compile(WITH_LETTERS)
    assert aligner.align("ACG", "AG", GRID).rows == ("ACG", "A-G")
    assert aligner.score_pairs(["ACG", "A"], ["AG", "C"], [GRID, [[0.5]]]).tolist() == [6, 0.5]
    assert dpdsl.compile(SQUARE).score([[1, 5], [0, 2]]) == 5


def test_a_batch_takes_ragged_grids_or_one_array():
    grids = np.random.default_rng(0).normal(size=(3, 4, 5))
    expected = [dpdsl.similarity_local.align(each) for each in grids]
    assert dpdsl.similarity_local.align_pairs(grids) == expected
    assert dpdsl.similarity_local.score_pairs([grids[0], GRID]).tolist() == [expected[0].score, 3]


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (("ACG", "AG", [[1, 2, 3]] * 2), "must be m by n, here 3 by 2, and is 2 by 3"),
        (("A", "AG", [[1, np.nan]]), "row 1, column 2 has nan"),
        (("A", "AG", [1, 2]), "two dimensions, and this one has 1"),
        (("A", "AG", [["x", "y"]]), "it is text"),
    ],
)
def test_a_wrong_grid_is_named(inputs, message):
    with pytest.raises(dpdsl.InputError, match=message):
        dpdsl.compile(WITH_LETTERS).score(*inputs)


def test_the_command_line_reads_arrays_and_tables(tmp_path, saved):
    np.save(tmp_path / "two.npy", np.array([GRID, np.zeros((3, 2))], np.float32))
    for path, scores in ((tmp_path / "two.npy", [4, -1]), (saved("2,-1\n-1,-1\n-1,3\n", "one.csv"), [4])):
        result = CliRunner().invoke(main, ["score", "similarity_global", str(path)], catch_exceptions=False)
        assert [float(line.split()[-1]) for line in result.stdout.splitlines()[-len(scores) :]] == scores
