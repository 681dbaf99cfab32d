"""Gradients, given alignments and fitting, as users call them."""

import math
import pickle
import random
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from agreement import random_pair
from classroom import EXAMPLES, inputs_for
from click.testing import CliRunner

import dpdsl
from dpdsl.cli import main
from dpdsl.running.sums import choosing
from dpdsl.runtime import library
from dpdsl.support.shipped import shipped_names

EXACT = {"engine": "reference"}
GAPS = ["gap_open", "gap_extend"]


def test_without_a_temperature_it_counts_the_moves_of_aligns_path():
    aligner, a, b = (
        dpdsl.load("affine_global", match=0.3, mismatch=-0.1, gap_open=-0.2, gap_extend=-0.1),
        "GATTTACA",
        "GCACA",
    )
    found, transcript = aligner.gradient(a, b, **EXACT), aligner.align(a, b, **EXACT).transcript
    assert found.value == aligner.score(a, b, **EXACT)
    assert (found.params["match"], found.params["mismatch"]) == (transcript.count("M"), transcript.count("R"))
    assert found.params["gap_open"] + found.params["gap_extend"] == transcript.count("D") + transcript.count("I")
    assert found.params["matrix"]["A", "A"] == 2 and found.params["matrix"]["T", "G"] == 0


def test_that_of_a_grid_is_the_posterior_of_its_pairs():
    grid = np.random.default_rng(0).normal(size=(4, 5))
    grid[1, 2] = -np.inf
    found = dpdsl.similarity_local.gradient(grid, temperature=0.5, **EXACT)
    assert np.allclose(found.inputs["s"], dpdsl.similarity_local.posterior(grid, temperature=0.5, **EXACT).pairs)
    assert found.inputs["s"][1, 2] == 0


@pytest.mark.parametrize(
    ("name", "params", "missing", "why"),
    [
        ("needleman_wunsch", {"matrix": "BLOSUM62"}, "match", "only through the default"),
        ("semiglobal", {}, "free_a_end", "a flag"),
        ("general_gap", {}, "gap_growth", "roundings"),
        ("needleman_wunsch", {}, "gaps", "did you mean 'gap'"),
    ],
)
def test_a_param_without_a_gradient_says_why(name, params, missing, why):
    found = pickle.loads(pickle.dumps(dpdsl.load(name, **params).gradient("AC", "A", **EXACT)))
    assert missing not in found.params
    with pytest.raises(dpdsl.InputError, match=why):
        found.params[missing]


def test_a_factor_of_zero_has_a_gradient():
    move = np.array([[1.0, 0.0], [0.5, 0.5]])
    aligner = dpdsl.load(EXAMPLES / "forward.dp", move=move)
    nudged = aligner.with_params(move=move + [[0, 1e-7], [0, 0]]).score("ACGT", **EXACT)
    found = aligner.gradient("ACGT", **EXACT)
    assert found.params["move"][0, 1] == pytest.approx((nudged - found.value) / 1e-7, rel=1e-5)


def test_tokens_have_a_gradient_for_each_pair():
    found = dpdsl.needleman_wunsch.gradient(["the", "cat"], ["a", "cat"], **EXACT)
    assert {pair for pair, slope in found.params["matrix"].items() if slope} == {("the", "a"), ("cat", "cat")}


def test_batches_give_what_single_calls_do():
    targets, queries = ["GATT", "AC", "A"], ["GAT", "CA", "A"]
    with ThreadPoolExecutor(2) as pool:
        found = dpdsl.needleman_wunsch.gradient_pairs(targets, queries, temperature=2, executor=pool, **EXACT)
    posteriors = dpdsl.needleman_wunsch.posterior_pairs(targets, queries, temperature=2, threads=2, **EXACT)
    for a, b, gradient, posterior in zip(targets, queries, found, posteriors, strict=True):
        assert gradient.params == dpdsl.needleman_wunsch.gradient(a, b, temperature=2, **EXACT).params
        assert gradient.params["match"] + gradient.params["mismatch"] == pytest.approx(posterior.pairs.sum())
    assert [found is None for found in dpdsl.hamming.gradient_pairs(targets, queries, **EXACT)] == [True, False, False]


@pytest.mark.parametrize("name", [name for name in shipped_names() if name != "profile_hmm"])  # its paths jump back
def test_an_alignment_rescores_to_its_score(name):
    aligner, rng = dpdsl.load(name), random.Random(name)
    for m, n in ((0, 0), (3, 0), (4, 4), (7, 4)):
        inputs = inputs_for(aligner, random_pair(rng, m, n), rng)
        try:
            alignment = aligner.align(*inputs, **EXACT)
        except (dpdsl.NoAlignment, dpdsl.Unsupported):
            continue
        assert aligner.rescore(alignment, *inputs, **EXACT) == alignment.score


WORDINGS = sorted((EXAMPLES.parent / "benchmarks" / "wordings").glob("*/*.dp"))


@pytest.mark.parametrize("path", WORDINGS, ids=lambda path: path.stem)
def test_any_wording_has_gradients_and_rescores(path, monkeypatch):
    aligner, rng = dpdsl.load(path), random.Random(path.stem)
    inputs = inputs_for(aligner, ("GATTAC", "GTAC"), rng)
    assert aligner.gradient(*inputs, **EXACT).value == pytest.approx(aligner.score(*inputs, **EXACT))
    if path.parent.name != "soft_dtw":
        alignment = aligner.align(*inputs, **EXACT)
        assert aligner.rescore(alignment, **EXACT) == alignment.score
    expected = aligner.gradient(*inputs, temperature=1, **EXACT)
    monkeypatch.setattr(choosing, "is_interpreted", lambda *_: True)  # the normal form, without compiling it
    found = aligner.gradient(*inputs, temperature=1)
    assert found.value == pytest.approx(expected.value)
    assert all(found.params[name] == pytest.approx(slope) for name, slope in expected.params.items())


def test_rows_are_scored_as_they_stand():
    aligner = dpdsl.load("affine_global", match=2, mismatch=-3, gap_open=-5, gap_extend=-1)
    assert aligner.rescore("GA--T-", "G-CCT-", **EXACT) == 2 - 5 - 5 - 1 + 2
    assert aligner.rescore(["the", "-"], ["the", "cat"], **EXACT) == -3
    assert dpdsl.quality_affine.rescore("AC-GT", "ACCGT", "IIIII", **EXACT) == dpdsl.quality_affine.score(
        "ACGT", "ACCGT", "IIIII"
    )
    assert dpdsl.pair_hmm.rescore("A", "A", [10], **EXACT) == pytest.approx(math.log10(0.9 * 0.9))
    with pytest.raises(dpdsl.InputError, match="no path of smith_waterman spells '-A' and 'CA'"):
        dpdsl.smith_waterman.rescore("-A", "CA", **EXACT)
    with pytest.raises(dpdsl.InputError, match="equally long"):
        aligner.rescore("GA-T", "GAT")


@pytest.fixture(scope="module")
def truth():
    return dpdsl.load("affine_global", matrix="NUC.4.4", gap_open=-4.0, gap_extend=-1.0)


@pytest.fixture(scope="module")
def examples(truth):
    rng = random.Random(0)
    pairs = [random_pair(rng, 60, rng.randint(45, 60)) for _ in range(25)]
    return [
        drawn for a, b in pairs for drawn in truth.sample(a, b, count=4, seed=len(b), temperature=2, engine="scalar")
    ]


@pytest.mark.filterwarnings("error")
def test_fit_recovers_what_the_examples_were_sampled_from(truth, examples, monkeypatch):
    start = truth.with_params(gap_open=-9, gap_extend=-3)
    fitted = start.fit([example.rows for example in examples], learn=GAPS, temperature=2)
    assert [fitted.params[name] for name in GAPS] == pytest.approx([-4, -1], abs=0.25)
    monkeypatch.setattr(library.Function, "_compiled", None)
    pulled = start.with_params(gap_open=-9.5).fit(examples, learn=GAPS, temperature=2, penalty=100)
    assert -9.5 < pulled.params["gap_open"] < fitted.params["gap_open"] - 0.5


def test_fit_learns_an_array_and_a_number_beside_it(examples):
    text = """recurrence arrayed(a[m], b[n])
param S[1..4, 1..4] = 0
param gap = -1
F[i, 0] = i * gap
F[0, j] = j * gap
F[i, j] = max { F[i-1, j-1] + S[index(a[i], "ACGT"), index(b[j], "ACGT")], F[i-1, j] + gap, F[i, j-1] + gap }
termination F[m, n]"""
    rows = [example.rows for example in examples[::10]]
    fitted = dpdsl.compile(text).with_params(S=np.zeros((4, 4))).fit(rows, learn="S", penalty=1)
    assert (np.argmax(fitted.params["S"], axis=1) == range(4)).all()
    assert fitted.with_params(gap=-9).fit(rows, learn="gap").params["gap"] > -3


def test_fit_warns_of_what_the_examples_leave_open(truth):
    with pytest.warns(UserWarning, match="^gap_extend would run off"):
        truth.fit([("GAT-ACA", "GATTACA"), ("GATTACA", "GAT-ACA"), ("GA-CAT", "G-TCAT")], GAPS, temperature=2)
    rows = [("GA-T", "GACT"), ("AC", "AG"), ("A-", "-A"), ("TTA", "T-A")]
    with pytest.warns(UserWarning, match="cannot tell match, mismatch and gap apart"):
        dpdsl.needleman_wunsch.fit(rows, ["match", "mismatch", "gap"], **EXACT)


def test_a_learnt_matrix_stays_symmetric():
    rows = [("AAC-A", "ACCCA"), ("CA", "CA"), ("AC-", "-CC")]
    matrix = dpdsl.needleman_wunsch.fit(rows, "matrix", penalty=1, **EXACT).params["matrix"]
    (same, across), (back, _) = matrix.entries
    assert across == back != -1 and same != 1


@pytest.mark.parametrize(
    ("examples", "learn", "message"),
    [
        ([("A", "A"), ("-A", "CA")], "gap", r"example 2 \(index 1\): no path of smith_waterman spells '-A' and 'CA'"),
        ([("A", "A")], "gpa", "did you mean 'gap'"),
        ([("A", "A")], ["match", "matrix"], "not both"),
        (("GA-T", "GACT"), "gap", "expected a pair of gapped rows"),
        ([], "gap", "at least one example"),
    ],
)
def test_a_wrong_fit_is_named(examples, learn, message):
    with pytest.raises(dpdsl.InputError, match=message):
        dpdsl.smith_waterman.fit(examples, learn, **EXACT)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.optimize", None)
    with pytest.raises(dpdsl.Unsupported, match=r"dpdsl\[fit\]"):
        dpdsl.needleman_wunsch.fit([("A", "A")], "gap")


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_the_command_writes_a_recurrence_with_its_matrix_beside_it(truth, examples, saved, tmp_path):
    rows = [row for example in examples[:20] for row in example.rows]
    fasta = saved("".join(f">r{number}\n{row.lower().replace('-', '.')}\n" for number, row in enumerate(rows)))
    table = saved("  A C G T\nA 5 -4 -4 -4\nC -4 5 -4 -4\nG -4 -4 5 -4\nT -4 -4 -4 5\n", "bases.txt")
    start = ["affine_global", "-p", f"matrix={table}", "--temperature", 2, "--learn", "gap_open,gap_extend"]
    assert "is not one alignment" in run("fit", *start, fasta).output
    assert run("fit", *start, fasta, "--paired", "-o", tmp_path / "fitted.dp").exit_code == 0
    fitted, expected = dpdsl.load(tmp_path / "fitted.dp"), truth.fit(examples[:20], GAPS, temperature=2)
    assert [fitted.params[name] for name in GAPS] == pytest.approx([expected.params[name] for name in GAPS], abs=1e-2)
    assert "match" not in fitted.params and fitted.rescore("AC", "AG", **EXACT) == 1


@pytest.mark.parametrize(
    ("recurrence", "inputs", "temperature"),
    [
        ("affine_local", ("GATTACA", "GATACA"), None),
        ("similarity_global", ([[1, 0.5], [-1, 2]],), 0.5),
        ("soft_dtw", ([1, 2, 4], [1, 3]), None),
        (EXAMPLES / "viterbi.dp", ("GATC",), 2),
    ],
)
def test_generated_code_gives_the_gradient(recurrence, inputs, temperature):
    source = run("generate", recurrence, "--gradient", *(["--temperature", temperature] if temperature else [])).stdout
    module = {}
    exec("\n".join(line for line in source.splitlines() if not line.startswith("@njit")), module)
    (value, slopes), expected = (
        module["gradient"](*inputs),
        dpdsl.load(recurrence).gradient(*inputs, temperature=temperature, **EXACT),
    )
    assert value == pytest.approx(expected.value) and slopes
    assert all(
        np.allclose(slopes[name], {**expected.params, **expected.inputs}[name]) for name in slopes.keys() - {"matrix"}
    )
