"""What programs were written against, and what users stored, keeps working."""

import importlib
import inspect
import json
import pickle
import runpy
from pathlib import Path

import pytest

import dpdsl

RELEASES = sorted((Path(__file__).parents[1] / "stored").iterdir())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
METHODS = "score align plan alignments count hits tables explain score_pairs score_matrix align_pairs source"
METHODS += " solve total posterior sample best total_pairs total_matrix search"
ATTRIBUTES = "score rows spans path labels optimal bound names method cigar transcript identity counts to_biopython"


def test_the_public_names_are_there():
    exported = "Aligner Alignment Batch Error InputError LimitError NoAlignment RecurrenceError Unsupported"
    assert set(dpdsl.__all__) >= {*exported.split(), "compile", "load", "msa", "read"}
    aligner = dpdsl.load("edit_distance")
    assert all(inspect.getdoc(getattr(aligner, name)) for name in METHODS.split())
    alignment = aligner.align("kitten", "sitting")
    assert isinstance(aligner, dpdsl.Aligner) and isinstance(alignment, dpdsl.Alignment)
    assert all(hasattr(alignment, name) for name in ATTRIBUTES.split())


def test_arguments_keep_their_names():
    aligner = dpdsl.load("smith_waterman")
    assert aligner.score_pairs(targets=["AC"], queries=["AC"]).tolist() == [2]
    assert aligner.score_matrix(targets=dpdsl.Batch(sequences=["AC"]), queries=["AC"]).tolist() == [[2]]
    assert aligner.align_pairs(targets=["AC"], queries=["AC"])[0].cigar == "2="
    assert len(aligner.hits(a="AC", b="AC", threshold=2)) == 1
    assert "def score" in aligner.source(variant="full", engine="scalar")
    assert dpdsl.msa(seqs=["AC", "AC"], method="center_star").rows == ("AC", "AC")


@each_release
def test_what_generated_modules_import_is_there(release):
    for module, names in json.loads((release / "imports.json").read_text()).items():
        assert set(names) <= set(dir(importlib.import_module(module)))


@each_release
def test_pickles_open_whole(release):
    stored = pickle.loads((release / "objects.pickle").read_bytes())
    for kept in (stored, pickle.loads(pickle.dumps(stored))):
        assert kept["aligner"].params["gap_open"] == -11
        assert kept["aligner"].align("HEAGAWGHEE", "PAWHEAE") == kept["alignment"]
        assert dpdsl.load("affine_local", **kept["params"]).score("HEAGAWGHEE", "PAWHEAE") == 17
        assert kept["own"].score("kitten", "sitting") == kept["method"]("kitten", "sitting") == 3
        assert kept["mapped"].score("ACA", "AA") == 5.5

        local, named, banded = kept["alignment"], kept["named"], kept["banded"]
        assert (local.score, local.rows, local.spans, local.cigar) == (17, ("HEA", "HEA"), ((0, 3), (3, 6)), "3=")
        assert (local.labels, local.optimal, local.bound, local.names) == (["pair"] * 3, True, None, None)
        assert named.names == ("one", "two") and str(named).startswith("score 2, identity 5/7")
        assert kept["tokens"].rows == (["to", "be"], ["to", "go"])
        assert not banded.optimal and banded.bound < banded.score
        assert kept["multiple"].method == "center_star" and len(kept["multiple"].rows) == 3

        edit = dpdsl.load("edit_distance")
        assert edit.score_pairs(kept["batch"], ["sitting"] * 2).tolist() == [3, 3]
        assert edit.align_pairs(kept["named_batch"], kept["records"])[1].names == ("two", "two")
        assert (kept["records"][0].description, kept["plan"].variant, kept["error"].line) == ("first", "full", 2)


@pytest.mark.parametrize("release", RELEASES[1:], ids=lambda path: path.name)
def test_shapes_and_sums_open_whole(release):
    kept, read = pickle.loads((release / "objects.pickle").read_bytes()), ("ACGTACGT", "CGTTC", "IIII5")
    for shaped in (kept["shaped"], dpdsl.load(release / "shaped.dp")):
        assert shaped.score([5, 4, 6], [10, 40, 30], engine="reference") == kept["solution"].score == 70
    for adding in (kept["adding"], dpdsl.load(release / "adding.dp")):
        assert adding.score(*read, engine="reference") == pytest.approx(-5.344477)
    assert runpy.run_path(str(release / "shaped_full.py"))["score"]([5, 4, 6], [10, 40, 30]) == 70
    assert runpy.run_path(str(release / "kept_full_plain.py"))["score"]("kitten", "sitting") == 3
    assert [step.label for step in kept["solution"].steps] == [None, "leave", "take", "take"]
    assert kept["posterior"].pairs[1, 0] == pytest.approx(0.563734) and kept["posterior"]["D"].shape == (3, 2)
    assert [kept[name].cigar for name in ("native", "sample", "skipping")] == ["1X3=1X1=1I", "1D1=", "6=26N12="]


@pytest.mark.parametrize("release", RELEASES[1:], ids=lambda path: path.name)
def test_a_releases_recurrences_keep_their_answers(release):
    """Each entry has a pickled aligner, inputs, and the score and alignment that the release gave for them."""
    for name, (pickled, inputs, score, alignment) in pickle.loads((release / "answers.pickle").read_bytes()).items():
        for aligner in (pickled, dpdsl.load(release / "recurrences" / f"{name}.dp")):
            assert aligner.score(*inputs, engine="reference") == pytest.approx(score), name
            if alignment is not None:
                assert aligner.align(*inputs, engine="reference").path == alignment.path, name
