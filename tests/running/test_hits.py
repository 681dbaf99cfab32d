import itertools
import json
import random

import numpy as np
import pytest
from agreement import described, random_sequence
from click.testing import CliRunner

import dpdsl
from dpdsl.analysis.sliding import is_searchable_in_parts
from dpdsl.api.aligner import solver_of
from dpdsl.cli import main
from dpdsl.running import hits

INTERPRETED = {"engine": "reference"}
HOLDS_FIRST = """recurrence r(x[m]: real, y[n]: real)
D[i, 0] = 0
D[i, j] = abs(x[i] - y[j]) + min { D[i, j-1], D[i-1, j], D[i-1, j-1] } if i > 0
termination min { D[i, n] for i in 0..m }"""
OVERHANG = """recurrence r(a[m], b[n])
F[i, 0] = 0
F[0, j] = 0
F[i, j] = max { F[i-1, j-1] + (1 if a[i] == b[j] else -1), F[i-1, j] - 2, F[i, j-1] - 2 }
termination max { F[i, n] for i in 0..m }"""


def spans(found):
    return [hit.spans[0] for hit in found]


def test_an_occurrence_in_a_series_is_one_hit():
    series, query, aligner = [9, 9, 1, 2, 3, 9, 9], [1, 2, 3], dpdsl.dtw_subsequence
    assert spans(aligner.hits(series, query, threshold=3, **INTERPRETED)) == [(2, 5)]
    assert len(aligner.hits(series, query, threshold=3, disjoint=False, **INTERPRETED)) > 1
    assert len(aligner.hits(series, query, threshold=3, count=2, disjoint=False, **INTERPRETED)) == 2
    assert aligner.hits(series, query, count=0) == aligner.hits([], query, count=1) == []
    for wrong in ({}, {"count": -1}, {"count": 1.5}, {"threshold": "3"}):
        with pytest.raises(dpdsl.InputError):
            aligner.hits(series, query, **wrong)


def test_each_disjoint_hit_is_the_best_warping_of_any_stretch_that_is_left():
    rng = random.Random(1)
    series, query = [rng.random() for _ in range(16)], [rng.random() for _ in range(3)]
    stretches = itertools.combinations(range(len(series) + 1), 2)
    ranked = sorted((dpdsl.dtw.score(series[i:j], query, **INTERPRETED), i, j) for i, j in stretches)
    expected = []
    for score, i, j in ranked:
        expected += [(score, (i, j))] * all(j <= start or end <= i for _, (start, end) in expected)
    found = dpdsl.dtw_subsequence.hits(series, query, count=99, **INTERPRETED)
    assert [(hit.score, hit.spans[0]) for hit in found] == expected
    assert found[1].rows[0][0] == series[found[1].spans[0][0]]


@pytest.mark.parametrize(
    "name", ["dtw_subsequence", HOLDS_FIRST, "fitting", "smith_waterman", "affine_local", "spliced"]
)
def test_cutting_the_target_gives_what_forbidding_its_letters_does(name, monkeypatch):
    rng, aligner = random.Random(3), dpdsl.compile(name) if " " in name else dpdsl.load(name)
    recurrence = solver_of(aligner).recurrence
    assert is_searchable_in_parts(recurrence)
    pairs = [(random_sequence(rng, 24, "AGT"), random_sequence(rng, 4, "AGT")) for _ in range(6)]
    pairs = [[list(each.encode()) if recurrence.sequences[0].is_real else each for each in pair] for pair in pairs]

    def found():
        return [list(map(described, aligner.hits(*pair, count=4, disjoint=True, **INTERPRETED))) for pair in pairs]

    in_parts = found()
    monkeypatch.setattr(hits, "is_searchable_in_parts", lambda _: False)
    assert in_parts == found() and max(map(len, in_parts)) == 4


@pytest.mark.parametrize("aligner", [dpdsl.compile(OVERHANG), dpdsl.load("semiglobal")], ids=["overhang", "semiglobal"])
def test_a_query_hangs_over_the_targets_ends_but_not_over_a_hits(aligner):
    found = aligner.hits("TTCCGATTACATTACACC", "GATTACA", threshold=5, disjoint=True, **INTERPRETED)
    assert spans(found) == [(4, 11)]


def test_series_with_channels_have_hits_too():
    text = HOLDS_FIRST.replace("[m]:", "[m, w]:").replace("[n]:", "[n, w]:")
    aligner = dpdsl.compile(text.replace("abs(x[i] - y[j])", "sum { abs(x[i, k] - y[j, k]) for k in 1..w }"))
    series = np.array([[1, 1], [2, 2], [9, 9], [1, 1], [2, 3]])
    assert [hit.score for hit in aligner.hits(series, series[:2], threshold=2, **INTERPRETED)] == [0, 1]


def test_planted_shapes_are_found_in_a_long_series():
    series, query = np.random.default_rng(1).normal(size=20_000), 5 + np.sin(np.arange(40) / 5)
    for rank, start in enumerate((15_000, 0, 19_960, 7000, 7040)):
        series[start : start + 40] = query + rank / 1000
    found = dpdsl.dtw_subsequence.hits(series, query, count=5)
    assert [start for start, _ in spans(found)] == [15_000, 0, 19_960, 7000, 7040]


def test_the_command_takes_a_number_of_hits():
    def run(command):
        result = CliRunner().invoke(main, f"align {command} --engine reference -f json".split())
        return result.exit_code or [json.loads(line)["spans"][0] for line in result.stdout.splitlines()]

    assert run("dtw_subsequence --text 9,1,2,9,1,3 1,2 --hits 2") == [[1, 3], [4, 5]]
    palindrome = "fitting --text CCGAATTCCC GAATTC --both-strands --threshold 5"
    assert (run(palindrome), run(f"{palindrome} --disjoint")) == ([[2, 8], [2, 8]], [[2, 8]])
    assert run("fitting --text A A --disjoint") == run("fitting --text A A --hits 1 --all") == 2
