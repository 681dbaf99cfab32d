"""Tables of one index beside tables of two, and paths that come back to the start of a row."""

import pickle

import numpy as np
import pytest
from click.testing import CliRunner

import dpdsl
from dpdsl.cli import main

EXACT = {"engine": "reference"}
HEAD = 'recurrence repeats(a[m], b[n])\nparam T = 20\nparam gap = -8\nparam s = scores("BLOSUM50")\n'
COLUMN = f"""{HEAD}F[0, j] = 0
F[i, 0] = max {{ F[i-1, 0], F[i-1, j] - T for j in 1..n }}
F[i, j] = max {{ F[i, 0], F[i-1, j-1] + s(a[i], b[j]), F[i-1, j] + gap, F[i, j-1] + gap }}
termination max {{ F[m, 0], F[m, j] - T for j in 1..n }}"""
STATE = f"""{HEAD}U[0] = 0
U[i] = max {{ U[i-1], F[i-1, j] - T for j in 1..n }}
F[i, j] = max {{ U[i], F[i-1, j-1] + s(a[i], b[j]), F[i-1, j] + gap, F[i, j-1] + gap }}
termination max {{ U[m], F[m, j] - T for j in 1..n }}"""
DECLARED = STATE.replace("U[0]", "table U[0..m]\ntable F[0..m, 0..n]\nU[0]")
ALONG_COLUMNS = f"""{HEAD}U[0] = 0
U[j] = max {{ U[j-1], F[i, j-1] - T for i in 1..m }}
F[i, j] = max {{ U[j], F[i-1, j-1] + s(a[i], b[j]), F[i, j-1] + gap, F[i-1, j] + gap }}
termination max {{ U[n], F[i, n] - T for i in 1..m }}"""
PAIR = "HEAGAWGHEE", "PAWHEAE"


@pytest.mark.parametrize("text", [COLUMN, STATE, DECLARED])
def test_repeated_matches_align_with_the_stretches_that_they_read(text):
    aligner = dpdsl.compile(text)
    found = aligner.align(*PAIR, **EXACT)
    assert (found.score, found.rows) == (9, ("HEAGAWGHEE", "HEA-AW-HE-"))
    assert [j for _, j in found.path] == [3, 4, 5, 6, 6, 2, 3, 3, 4, 5, 5]
    assert pickle.loads(pickle.dumps(found)).path == found.path
    assert list(aligner.alignments(*PAIR, **EXACT))[0] == found == aligner.align_pairs(*zip(PAIR), **EXACT)[0]
    assert aligner.score_matrix(["", PAIR[0]], [PAIR[1], ""], **EXACT).tolist() == [[0, 0], [9, 0]]


def test_a_table_of_one_index_shows_one():
    aligner = dpdsl.compile(STATE)
    assert aligner.tables(*PAIR, **EXACT)["U"].tolist() == [0, 0, 0, 0, 1, 1, 1, 1, 1, 3, 9]
    assert aligner.posterior(*PAIR, **EXACT)["U"].shape == (11,)
    assert {len(step.cell) for step in aligner.solve(*PAIR, **EXACT).steps if step.table == "U"} == {1}


def test_it_may_run_along_the_second_sequence():
    found = dpdsl.compile(ALONG_COLUMNS).tables(*PAIR[::-1], **EXACT)
    wanted = dpdsl.compile(STATE).tables(*PAIR, **EXACT)
    assert np.array_equal(found["U"], wanted["U"]) and np.array_equal(found["F"].T, wanted["F"])


def test_a_grid_can_have_states_of_a_row():
    aligner = dpdsl.compile("""recurrence runs(s[m, n]: real)
B[0] = 0
B[i] = max { B[i-1], M[i, k] - 1 for k in 1..n }
M[i, j] = s[i, j] + max { B[i-1], M[i-1, j-1] } if i > 0 and j > 0
termination B[m]""")
    found = aligner.align(np.tile(3 * np.eye(2) - 1, (2, 1)), **EXACT)
    assert (found.score, found.path) == (6, [(0, 0), (1, 1), (2, 2), (3, 1), (4, 2)])


def test_check_counts_a_state_once_for_each_row():
    printed = CliRunner().invoke(main, ["check", "profile_hmm"]).stdout
    assert "time O(m n);" in printed and "whole rows     yes" in printed


def test_a_state_cannot_feed_the_row_that_it_reads():
    with pytest.raises(dpdsl.RecurrenceError, match=r"U\[i\]"):
        dpdsl.compile(STATE.replace("F[i-1, j] - T", "F[i, j] - T"))


@pytest.mark.parametrize("options", [{"band": 2}, {"xdrop": 5}, {"variant": "linear"}])
def test_what_needs_paths_that_only_advance_is_refused(options):
    with pytest.raises(dpdsl.Unsupported, match="jump between the columns"):
        dpdsl.compile(COLUMN).align(*PAIR, **options)
