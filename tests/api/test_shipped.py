"""The shipped recurrences against Biopython, and against what their alignments' rows are worth."""

import itertools
import math
import random
import subprocess
import sys

import pytest
from agreement import random_pair
from Bio import Align

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.support.shipped import shipped_names

LINEAR, AFFINE = {"match": 2, "mismatch": -3, "gap": -2}, {"match": 2, "mismatch": -3, "gap_open": -5, "gap_extend": -1}
ENDS = {"a_start": "left_deletion", "a_end": "right_deletion", "b_start": "left_insertion", "b_end": "right_insertion"}
MODES = [
    ("needleman_wunsch", LINEAR, "global", ()),
    ("smith_waterman", LINEAR, "local", ()),
    ("fitting", LINEAR, "global", ("a_start", "a_end")),
    ("overlap", LINEAR, "global", ("a_start", "b_end")),
    ("affine_global", AFFINE, "global", ()),
    ("affine_local", AFFINE, "local", ()),
    *(
        (name, params | {f"free_{end}": end in free for end in ENDS}, "global", free)
        for name, params in (("semiglobal", LINEAR), ("affine_semiglobal", AFFINE))
        for count in range(5)
        for free in itertools.combinations(ENDS, count)
    ),
]


def pairs(count=25, longest=40, alphabet="ACGT"):
    rng = random.Random(count)
    return [random_pair(rng, rng.randint(1, longest), rng.randint(1, longest), alphabet) for _ in range(count)]


def biopython(params, mode, free=()):
    peer = Align.PairwiseAligner(mode=mode, match_score=params["match"], mismatch_score=params["mismatch"])
    peer.open_gap_score = params.get("gap_open", params.get("gap"))
    peer.extend_gap_score = params.get("gap_extend", params.get("gap"))
    if free:  # Biopython's linear-gap code misprices a sequence that is all end gap; this selects its affine code
        peer.extend_internal_gap_score -= 1e-9
    for end in free:
        setattr(peer, f"{ENDS[end]}_score", 0)
    return peer


def rescored(alignment, pair_score, gap_score):
    total = 0
    for kind, columns in itertools.groupby(
        zip(*alignment.rows, strict=True), lambda pair: (pair[0] == "-", pair[1] == "-")
    ):
        columns = list(columns)
        total += gap_score(len(columns)) if any(kind) else sum(itertools.starmap(pair_score, columns))
    return total


@pytest.mark.parametrize(
    ("name", "params", "mode", "free"), MODES, ids=lambda each: "+".join(each) if type(each) is tuple else None
)
def test_scores_agree_with_biopython_and_rows_rescore(name, params, mode, free):
    aligner, peer = dpdsl.load(name, **params), biopython(params, mode, free)
    for a, b in pairs():
        alignment = aligner.align(a, b)
        assert aligner.score(a, b) == alignment.score == round(peer.score(a, b)), (a, b)
        worth = rescored(
            alignment,
            lambda x, y: 2 if x == y else -3,
            lambda k: peer.open_internal_gap_score + (k - 1) * peer.extend_internal_gap_score,
        )
        assert round(worth) == alignment.score, (a, b)


@pytest.mark.parametrize(("name", "params"), [("needleman_wunsch", LINEAR), ("affine_global", AFFINE)])
def test_counts_agree_with_biopython(name, params):
    for a, b in pairs():
        assert dpdsl.load(name, **params).count(a, b) == len(biopython(params, "global").align(a, b)), (a, b)


def test_blosum62_with_decimals_agrees_with_biopython():
    aligner = dpdsl.load("affine_local", matrix="BLOSUM62", gap_open=-10, gap_extend=-0.5)
    blosum = Align.substitution_matrices.load("BLOSUM62")
    peer = Align.PairwiseAligner(mode="local", substitution_matrix=blosum, open_gap_score=-10, extend_gap_score=-0.5)
    for a, b in pairs(20, 600, "ACDEFGHIKLMNPQRSTVWY"):
        assert aligner.score(a, b) == peer.score(a, b)


@pytest.mark.parametrize(
    ("name", "gap"),
    [
        (
            "two_piece_affine",
            lambda p, k: max(p["gap_open"] + (k - 1) * p["gap_extend"], p["long_open"] + (k - 1) * p["long_extend"]),
        ),
        ("codon_gap", lambda p, k: p["gap_open"] + (k - 1) * p["gap_extend"] + p["frameshift"] * (k % 3 != 0)),
        ("general_gap", lambda p, k: p["gap_open"] - math.floor(p["gap_growth"] * math.log2(k))),
    ],
)
def test_gap_functions_agree_with_biopython(name, gap):
    aligner = dpdsl.load(name)
    params = aligner.params
    peer = Align.PairwiseAligner(match_score=params["match"], mismatch_score=params["mismatch"])
    peer.gap_score = lambda _, k: gap(params, k)
    for a, b in pairs(12, 45):
        alignment = aligner.align(a, b)
        assert alignment.score == peer.score(a, b), (a, b)
        worth = rescored(alignment, lambda x, y: params["match" if x == y else "mismatch"], lambda k: gap(params, k))
        assert worth == alignment.score


@pytest.mark.parametrize(
    ("name", "mismatch", "gap", "sign"),
    [("edit_distance", -1, -1, -1), ("four_russians", -1, -1, -1), ("lcs", -1, 0, 1)],
)
def test_distances_agree_with_biopython(name, mismatch, gap, sign):
    peer = biopython({"match": int(sign > 0), "mismatch": mismatch, "gap": gap}, "global")
    for a, b in pairs():
        assert dpdsl.load(name).score(a, b) == sign * peer.score(a, b)


def test_the_other_recurrences_on_cases_worked_by_hand():
    assert dpdsl.load("dtw").score([1, 2, 3], [1, 2, 2, 3.5], engine="reference") == 0.5
    assert dpdsl.load("osa_distance").score("ca", "abc", engine="reference") == 3
    matrix = {(x, y): 1 if x == y else -1 for x in "AC" for y in "AC"}
    matrix |= {pair: cost for letter, cost in (("A", -5), ("C", -2)) for pair in ((letter, "-"), ("-", letter))}
    assert dpdsl.load("alphabet_weighted", matrix=matrix).align("ACA", "AA").score == 0
    with pytest.raises(dpdsl.NoAlignment):
        dpdsl.load("hamming").score("AC", "A", engine="reference")


def test_shipped_recurrences_have_no_warnings_and_describe_their_params():
    for name in shipped_names():
        recurrence = solver_of(getattr(dpdsl, name)).recurrence
        assert recurrence.description and not recurrence.warnings
        assert all(param.description for param in recurrence.settable), name


def test_shipped_modules_need_neither_lark_nor_jinja2():
    code = """
import sys
from dpdsl import edit_distance, four_russians, smith_waterman
from dpdsl.support import store
store.cached = lambda name, make, decode: decode(make())  # other tests may have left rendered source there
full = {"engine": "scalar", "variant": "full"}
local = smith_waterman.with_params(gap=-1)
print(local.score("GATTACA", "TTA", engine="vector"), local.align("GATTACA", "TTA", **full).cigar)
print(four_russians.score("ab", "b"), edit_distance.align("AC" * 2000, "CA" * 2000).score)
print({"lark", "jinja2"} & set(sys.modules))
"""
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert output.split("\n") == ["3 3=", "1 2", "set()", ""]
