"""Profiles and series of several channels, as data frames, dicts and arrays of any shape."""

import io
import pickle

import numpy as np
import pytest
from Bio import motifs

import dpdsl
from dpdsl.cli.params import solver_of
from dpdsl.teaching.play.inputs import input_fields, parsed_inputs

pandas = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("error")
PROFILE, WARPING, DTW = map(dpdsl.load, ("profile_local", "dtw_multivariate", "dtw"))
INTERPRETED = {"engine": "reference"}
ACIDS = "ARNDCQEGHILKMFPSTWYV"
MOTIF = pandas.DataFrame(3 * np.eye(4) - 1, columns=[*"ACGT"])
TURNED = MOTIF[[*"GATC"]]


@pytest.mark.parametrize(
    "profile",
    [
        TURNED,
        TURNED.T,
        TURNED.T.reset_index(),
        TURNED.reset_index(),
        TURNED.set_axis([*"gauc"], axis=1),
        TURNED.set_axis([*"ACGT"]),
        TURNED.to_dict("list"),
    ],
)
def test_a_profiles_headings_say_which_column_is_whose(profile):
    assert PROFILE.score(profile, "ACGT", **INTERPRETED) == 8
    assert PROFILE.score_matrix([profile, MOTIF], ["ACGT"], **INTERPRETED).tolist() == [[8], [8]]


def test_amino_acids_may_be_in_alphabetical_order():
    profile = pandas.DataFrame([[5 * (x == y) - 1 for x in sorted(ACIDS)] for y in "MKW"], columns=sorted(ACIDS))
    assert PROFILE.align(profile, "AMKWA", **INTERPRETED).rows == ("MKW", "MKW")


def test_headings_that_do_not_fit_are_named():
    with pytest.raises(dpdsl.InputError, match='has "ACGE", and needs "ACGT"'):
        PROFILE.score(MOTIF.set_axis([*"ACGE"], axis=1), "ACGT")
    with pytest.warns(UserWarning, match="no use for the numbers of N"):
        assert PROFILE.score(TURNED.assign(N=9), "ACGT", **INTERPRETED) == 8
    with pytest.warns(UserWarning, match="headings are not letters"):
        assert PROFILE.score(MOTIF.add_prefix("base "), "ACGT", **INTERPRETED) == 8


def test_a_profile_on_its_side_is_read_by_its_labels_or_refused():
    upright = np.tile(MOTIF, (7, 1))[:25]
    assert PROFILE.score(pandas.DataFrame(upright.T, index=[*"ACGT"]), "ACGTAC", **INTERPRETED) == 12
    for sideways in (upright.T, upright[:7].T, np.ones((20, 33)), pandas.DataFrame(upright.T)):
        with pytest.raises(dpdsl.InputError, match="give its transpose"):
            PROFILE.score(sideways, "ACGT")
    with pytest.warns(UserWarning, match="is 4 by 20.*transpose"):
        PROFILE.score(upright[:20].T, "ACGT", **INTERPRETED)


@pytest.mark.parametrize("text", ["ACGU", "acgt", "aCgu"])
def test_a_profile_takes_rna_and_lower_case(text):
    found = PROFILE.align(MOTIF, f"n{text}r", **INTERPRETED)
    assert (found.score, found.rows, found.cigar, found.identity) == (8, ("ACGT", text), "4=", 1)


def test_minus_infinity_forbids_a_letter():
    pssm = motifs.read(io.StringIO("4 0 0\n0 4 0\n0 0 2\n0 0 2\n"), "pfm").pssm
    texts = ["ACG", "ACU", "AAG", "TTA", ""]
    assert PROFILE.score_matrix([pssm], texts).tolist() == [[5, 5, 2, 2, 0]]
    assert [PROFILE.score(pssm, text, **INTERPRETED) for text in texts] == [5, 5, 2, 2, 0]
    with pytest.raises(dpdsl.InputError, match="position 1 .* only -inf forbids"):
        PROFILE.score(MOTIF * np.inf, "A")
    with pytest.raises(dpdsl.InputError, match="position 2 is not finite"):
        WARPING.score([[1], [-np.inf]], [[1]])


def test_channels_go_by_their_names():
    walk = pandas.DataFrame({"east": [1, 2, 4], "north": [10, 30, 20]})
    swapped = walk[["north", "east"]]
    assert WARPING.score(walk, swapped, **INTERPRETED) == 0
    assert WARPING.score_matrix([walk, swapped], [swapped], **INTERPRETED).tolist() == [[0], [0]]
    assert WARPING.score(walk, walk.add_prefix("other "), **INTERPRETED) == 0
    with pytest.raises(dpdsl.InputError, match="channels north, up, and the first has east, north"):
        WARPING.score(walk, walk.set_axis(["north", "up"], axis=1))


def test_channels_on_their_side_are_named():
    with pytest.raises(dpdsl.InputError, match="2 by 5 and 2 by 7.*transposes"):
        WARPING.score(np.ones((2, 5)), np.ones((2, 7)))
    with pytest.warns(UserWarning, match="2 by 50.*transposes"):
        WARPING.score(np.ones((2, 50)), np.ones((2, 50)), **INTERPRETED)


@pytest.mark.parametrize("aligner", [DTW, dpdsl.load("frechet"), WARPING])
def test_batches_as_tslearn_makes_them(aligner):
    series = [[1, 2, 3], [2, 5], [0]]
    padded = np.array([[1, 2, 3], [2, 5, np.nan], [0, np.nan, np.nan]])[..., None]
    expected = [[aligner.score(x, y, **INTERPRETED) for y in series] for x in series]
    for batch in (padded, dpdsl.Batch(padded), pickle.loads(pickle.dumps(dpdsl.Batch(padded)))):
        assert aligner.score_matrix(batch, padded, **INTERPRETED).tolist() == expected
    assert aligner.score_pairs(padded[:1], [[[1], [2], [5]]], **INTERPRETED)[0] in (2, 4)
    padded[0, 1] = np.nan
    with pytest.raises(dpdsl.InputError, match="position 2 is not finite: it is missing"):
        aligner.score_matrix(padded, padded)


def test_batches_of_one_channel_as_aeon_makes_them():
    batch = np.array([[[1, 2, 3]], [[1, 2, 7]]])
    assert DTW.score_matrix(batch, batch, **INTERPRETED).tolist() == [[0, 4], [4, 0]]
    for engine in ("auto", "reference"):
        with pytest.raises(dpdsl.InputError, match="one dimension"):
            dpdsl.edit_distance.score_matrix(batch, batch, engine=engine)
        with pytest.raises(dpdsl.InputError, match="one dimension"):
            DTW.score_matrix(np.ones((2, 3, 2)), batch, engine=engine)


def test_frechet_takes_curves_and_plain_series():
    frechet, line = dpdsl.load("frechet"), [(0, 0), (1, 0), (2, 0)]
    assert frechet.score(line, [(0, 1), (4, 4), (2, 1)], **INTERPRETED) == pytest.approx(20**0.5)
    assert frechet.score([(0, 0, 0)], [(0, 0, 1), (2, 3, 6)], **INTERPRETED) == 7
    with pytest.raises(dpdsl.NoAlignment):  # a walk starts at the first points, which this band leaves out
        frechet.score([1, 2], [9, 1, 2], band=(1, 2), **INTERPRETED)
    fields = input_fields(recurrence := solver_of(frechet).recurrence, {}, ["1 9 1", "1; 2"])
    assert frechet.score(*parsed_inputs(recurrence, fields), **INTERPRETED) == 7
    for plain in (False, True):
        exec(frechet.source(plain=plain), names := {})
        assert (names["score"]([1, 9, 1], [1, 2]), names["score"](line[:1], [(3, 4)])) == (7, 5)


SPANS = np.array([1, "NaT", 3], "timedelta64[s]")


@pytest.mark.parametrize("spans", [SPANS, list(SPANS), pandas.Series(SPANS), [1.0, SPANS[1], 3], [1, pandas.NaT, 3]])
def test_a_missing_time_span_is_refused(spans):
    for call in (DTW.score, WARPING.score, lambda x, y: DTW.score_pairs([x], [y])):
        with pytest.raises(dpdsl.InputError, match="position 2 is not finite: it is missing"):
            call(spans, [1.0])


def test_time_spans_tell_their_unit():
    with pytest.warns(UserWarning, match=r"timedelta64\[s\]"):
        assert DTW.score(SPANS[::2], [1, 5], **INTERPRETED) == 2
