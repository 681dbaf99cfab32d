"""Python's containers are read as they look, or refused."""

import array

import numpy as np
import pytest
from Bio.Seq import MutableSeq, Seq

import dpdsl

pandas = pytest.importorskip("pandas")
EDIT, DTW = dpdsl.load("edit_distance"), dpdsl.load("dtw")
INTERPRETED = {"engine": "reference"}


def test_a_masked_entry_is_never_read():
    assert DTW.score(np.ma.array([1, 2], mask=False), [1, 3], **INTERPRETED) == 1
    for aligner, values in ((DTW, [1.0, 99.0]), (EDIT, ["A", "C"])):
        hidden = np.ma.array(values, mask=[False, True])
        with pytest.raises(dpdsl.InputError, match="position 2 of a sequence is masked"):
            aligner.score(hidden, values, **INTERPRETED)
        with pytest.raises(dpdsl.InputError, match="item 2 of 2 .*position 2 of a sequence is masked"):
            aligner.score_matrix(np.ma.vstack([values, hidden]), [values], **INTERPRETED)


@pytest.mark.parametrize("one", [Seq("ACGT"), MutableSeq("ACGT")])
def test_one_sequence_is_no_batch(one):
    assert EDIT.score_matrix(one, ["A"], **INTERPRETED).tolist() == [[3]]
    with pytest.raises(dpdsl.InputError, match="not one .*Seq"):
        dpdsl.msa(one)


def test_a_data_frame_is_refused_and_its_columns_are_read():
    frame = pandas.DataFrame({"name": ["x", "y"], "sequence": ["AC", "GGG"]}, index=[7, 3])
    assert EDIT.score_matrix(frame["sequence"], ["AC"], **INTERPRETED).tolist() == [[0], [3]]
    with pytest.raises(dpdsl.InputError, match="not a whole DataFrame"):
        EDIT.score_matrix(frame, ["AC"], **INTERPRETED)
    with pytest.raises(dpdsl.InputError, match="not a whole DataFrame"):
        EDIT.score(frame, "AC", **INTERPRETED)


@pytest.mark.parametrize(("dtype", "shown"), [(object, "None"), ("category", "nan"), ("string", "<NA>")])
def test_a_missing_item_is_named(dtype, shown):
    with pytest.raises(dpdsl.InputError, match=rf"item 2 of 3 \(index 1\): .* not {shown}"):
        EDIT.score_matrix(pandas.Series(["A", None, "C"], dtype=dtype), ["A"], **INTERPRETED)


def test_an_item_with_a_missing_number_is_named():
    with pytest.raises(dpdsl.InputError, match="item 2 of 2 .* position 3 is not finite"):
        DTW.score_pairs([[1.0], [1.0, 2.0, np.nan]], [[1.0], [2.0]], **INTERPRETED)


@pytest.mark.parametrize("given", [{0: 1.5}, {1.5, 2.5}, np.array(["2024-01-01"], "datetime64[D]")])
def test_keys_and_dates_are_no_series(given):
    with pytest.raises(dpdsl.InputError, match="expected a sequence of numbers"):
        DTW.score(given, [1.0], **INTERPRETED)


def test_a_view_of_wide_integers_gives_them_and_not_their_bytes():
    assert EDIT.score(memoryview(array.array("i", [1, 300])), [1, 300], **INTERPRETED) == 0
