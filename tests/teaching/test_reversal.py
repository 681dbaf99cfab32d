"""A reversed recurrence is a valid file with the same score."""

import os
import random

import pytest
from agreement import outcome, random_pair
from classroom import inputs_for
from click.testing import CliRunner
from test_plain import CODONS
from test_random_recurrences import check_each, drawn_recurrences, with_arrays
from test_random_shapes import inputs_text

import dpdsl
from dpdsl.analysis.structure import fixed_offsets_obstacle
from dpdsl.api.aligner import solver_of
from dpdsl.cli import main
from dpdsl.support.shipped import shipped_names
from dpdsl.teaching.reversal import reversed_text

COUNT = int(os.environ.get("DPDSL_FUZZ_COUNT", 8))
LENGTHS = ((0, 0), (0, 3), (1, 1), (2, 0), (5, 5), (7, 10))
BEST_PATHS = [name for name in shipped_names() if not fixed_offsets_obstacle(solver_of(dpdsl.load(name)).ranked(2))]
pytestmark = pytest.mark.filterwarnings("ignore")


def reversed_aligner(aligner):
    return dpdsl.compile(reversed_text(solver_of(aligner)))


def assert_same_score(aligner, backward, *sequences):
    wanted = outcome(aligner.score, *sequences, engine="reference")
    found = outcome(backward.score, *sequences, engine="reference")
    assert found == (pytest.approx(wanted) if isinstance(wanted, float) else wanted), sequences


@pytest.mark.parametrize("name", BEST_PATHS)
def test_a_shipped_recurrence_keeps_its_score(name):
    aligner, rng = dpdsl.load(name), random.Random(name)
    backward = reversed_aligner(aligner)
    for m, n in LENGTHS:
        pair = inputs_for(aligner, random_pair(rng, m, n), rng)
        flags = {param: rng.random() < 0.5 for param in aligner.params if param.startswith("free_")}
        sequences = [*pair, "GAT"] if name == "sp_msa" else pair
        assert_same_score(aligner.with_params(**flags), backward.with_params(**flags), *sequences)


@pytest.mark.parametrize("number", range(COUNT // 2))
def test_drawn_inputs_keep_their_scores(number):
    rng = random.Random(f"reversed inputs {number}")
    aligner = dpdsl.compile(inputs_text(rng))
    backward = reversed_aligner(aligner)
    for m, n in LENGTHS:
        assert_same_score(aligner, backward, *inputs_for(aligner, random_pair(rng, m, n), rng))


def test_codons_keep_their_table():
    aligner = dpdsl.compile(CODONS)
    assert_same_score(aligner, reversed_aligner(aligner), "ATGAGAtgaNTG", "MW*", "xWM")


def test_a_bottleneck_cannot_be_reversed():
    with pytest.raises(dpdsl.Unsupported, match="line 8: this case is not one cell plus a weight"):
        reversed_aligner(dpdsl.load("frechet"))


def test_drawn_recurrences_keep_their_scores():
    def check(_, text):
        aligner, rng = dpdsl.compile(text), random.Random(text)
        if " for k " in text:
            return
        backward = reversed_aligner(aligner)
        for m, n in LENGTHS:
            varied = with_arrays(aligner, rng, m, n)
            arrays = {name: varied.params[name] for name in ("site", "cell") if name in varied.params}
            assert_same_score(varied, backward.with_params(**arrays), *random_pair(rng, m, n))

    check_each(drawn_recurrences(1, COUNT), check)


@pytest.mark.parametrize(
    "termination",
    [
        "max { F[2 * i, n] + i for i in 0..m }",
        "max { F[i, n] for i in 0..m } - 2 * F[m, n]",
        "3 - (F[m, n] + 1) * 2",
        "max { 4 if m > n, F[m, j] for j in 0..n for k in 1..2 if j != k }",
    ],
)
def test_any_termination_over_best_paths(termination):
    rules = "F[0, 0] = 1\nF[i, j] = max { F[i-1, j-1] + 2 * [a[i] == b[j]], F[i-1, j] - 1, F[i, j-2] - j }"
    aligner = dpdsl.compile(f"recurrence ends(a[m], b[n])\n{rules}\ntermination {termination}")
    backward, rng = reversed_aligner(aligner), random.Random(0)
    for m, n in LENGTHS:
        assert_same_score(aligner, backward, *random_pair(rng, m, n))


def test_a_helper_may_speak_of_the_number_of_sequences():
    rules = "D[origin] = 0\nD[v] = max { D[v - step] + worth(column[1]) for step in steps }\ntermination D[end]"
    aligner = dpdsl.compile(f"recurrence many(x[1..k])\ndef worth(c) = k * [c == 'A'] - 1\n{rules}")
    assert_same_score(aligner, reversed_aligner(aligner), "GAT", "AA", "T")


def test_a_cell_scores_two_suffixes():
    aligner, (a, b) = dpdsl.load("edit_distance"), ("vintner", "writers")
    table = reversed_aligner(aligner).tables(a, b, engine="reference")["D"]
    assert table[3, 5] == aligner.score(a[-3:], b[-5:], engine="reference")


def test_the_command_prints_a_file_or_the_line_that_prevents_it():
    printed = CliRunner().invoke(main, ["reverse", "needleman_wunsch"]).stdout
    assert "F[i-1, j-1] + matrix(a[m-i+1], b[n-j+1])" in printed and "termination F[m, n]" in printed
    refused = CliRunner().invoke(main, ["reverse", "general_gap"])
    assert refused.exit_code == 1 and "line 16: M[i - k, j] is not at a fixed offset" in refused.stderr
