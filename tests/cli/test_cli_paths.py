"""Totals, samples, the best paths and confidence on the command line."""

import json
import math
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from test_cli_files import found, in_a_folder, run  # noqa: F401

import dpdsl

KNAPSACK = Path(__file__).resolve().parents[2] / "examples" / "knapsack.dp"
FILES = {"one": ">x\nA\n", "two": ">y\nA\n>z\nC\n"}


def test_totals_of_one_pair_and_of_batches():
    # One letter against one: a pair, or two gaps in either order.
    same, different = (-2 * math.log(math.exp(-cost / 2) + 2 * math.exp(-1)) for cost in (0, 1))
    for files, totals in (("one one", [same]), ("one two", [same, different]), ("two two --paired", [same, same])):
        given = found(f"score edit_distance {files} --total --temperature 2", "total", **FILES)
        assert np.ravel(given) == pytest.approx(totals)
    assert run("score hamming --total two long", long=">w\nAC\n").stdout.split()[2::3] == ["total", "NA", "NA"]


def test_the_best_alignments_and_samples():
    assert found("align edit_distance one two --best 2", "query", "score", **FILES) == [
        *(("y", 0), ("y", 2)),
        *(("z", 1), ("z", 2)),
    ]
    command = "align edit_distance --text A A --sample 600 --temperature 2 --seed"
    drawn = found(f"{command} 1", "cigar")
    assert drawn == found(f"{command} 1", "cigar") != found(f"{command} 2", "cigar")
    assert Counter(drawn)["1=",] / 600 == pytest.approx(1 / (1 + 2 / math.e), abs=0.07)


def test_confidence_is_the_share_of_the_paths_that_agree():
    command = "align needleman_wunsch --text GATT GTC --posterior --temperature 1.5"
    paths = found(f"{command} --best 1000", "score", "rows", "confidence")
    weights = np.exp([score / 1.5 for score, _, _ in paths])

    def columns(rows):
        places = (np.cumsum([letter != "-" for letter in row]) * [letter != "-" for letter in row] for row in rows)
        return list(zip(*places, strict=True))

    for _, rows, confidence in paths[:5]:
        shares = [weights[[column in columns(other) for _, other, _ in paths]].sum() for column in columns(rows)]
        assert confidence == pytest.approx(shares / weights.sum(), abs=1e-6)
    marks = "".join("0123456789*"[round(10 * each)] for each in paths[0][2])
    assert f" {marks} confidence\n" in run(command).stdout
    assert run(f"{command} -f tsv").stdout.split()[11::12] == ["confidence", marks]
    assert all(f"\tpp:Z:{marks}" in run(f"{command} -f {name}").stdout for name in ("sam", "paf"))


def test_confidence_of_a_local_alignment_and_beside_a_missing_one():
    pairs = dpdsl.smith_waterman.posterior("TTGAC", "CGA").pairs
    ((confidence,),) = found("align smith_waterman --text TTGAC CGA --posterior", "confidence")
    assert confidence == pytest.approx([pairs[2, 1], pairs[3, 2]], abs=1e-6)
    lines = run("align hamming one two --posterior -f csv", one=">x\nA\n", two=">y\nAC\n>z\nC\n").stdout.splitlines()
    assert [line.split(",")[-1] for line in lines] == ["confidence", "NA", "*"]


def test_solutions_of_a_table_of_its_own_shape():
    command = f"solve {KNAPSACK} --text 5,4,6 10,40,30"
    assert found(f"{command} --best 3", "score") == [(70,), (50,), (40,)]
    assert run(f"{command} --best 2").stdout.count("\nscore ") == 1
    lines = run(f"{command} --sample 60 --temperature 1000 --seed 1 -f json").stdout.splitlines()
    assert {json.loads(line)["score"] for line in lines} == {0, 10, 30, 40, 50, 70}


@pytest.mark.parametrize(
    "command, code, message",
    [
        ("score lcs one one --temperature 2", 2, "--temperature goes with --total"),
        ("score lcs one one --total --temperature 0", 2, "not a positive number"),
        ("score lcs one one --total --cutoff 1", 2, "--total cannot be combined with --cutoff"),
        ("align lcs one one --best 2 --temperature 2", 2, "goes with --sample or --posterior"),
        ("align lcs one one --seed 1", 2, "--seed goes with --sample"),
        ("align lcs one one --sample 2 --best 2", 2, "--sample cannot be combined with --best"),
        ("align lcs one one --sample 2 --variant linear", 2, "cannot be combined with --variant"),
        ("align lcs one one --posterior --count", 2, "cannot be combined with --count"),
        ("align lcs one one --posterior -o out.aln", 2, "clustal has no room"),
        ("align sp_msa one two --posterior", 2, "aligns two sequences"),
        (f"align {KNAPSACK} --text 1 1 --best 2", 1, "try dpdsl solve --best"),
    ],
)
def test_combinations_that_make_no_sense(command, code, message):
    assert message in run(command, code, **FILES).stderr
