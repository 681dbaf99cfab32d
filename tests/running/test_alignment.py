import pickle
import random
from itertools import groupby

import numpy as np
import pytest

import dpdsl
from dpdsl import Alignment, Unsupported


def from_rows(*rows, score=0, **details):
    steps = [[letter != "-" for letter in column] for column in zip(*rows, strict=True)]
    cells = np.cumsum([[0] * len(rows), *steps], axis=0)
    return Alignment(score, tuple(row.replace("-", "") for row in rows), cells, **details)


def test_a_pair_in_every_notation():
    alignment = from_rows("v-intner-", "wri-t-ers", score=5)
    assert alignment.rows == ("v-intner-", "wri-t-ers")
    assert alignment.spans == ((0, 7), (0, 7))
    assert alignment.transcript == "RIMDMDMMI"
    assert alignment.cigar == "1X1I1=1D1=1D2=1I"
    assert alignment.identity == 4 / 9
    assert alignment.counts._asdict() == {"matches": 4, "substitutions": 1, "insertions": 2, "deletions": 2}
    assert alignment.path[:3] == [(0, 0), (1, 1), (1, 2)]
    assert list(alignment.to_biopython()) == list(alignment.rows)


def test_a_long_step_pairs_from_the_left():
    cells = np.array([[1, 0], [4, 1], [4, 3]])
    alignment = Alignment(0, ("xABCx", "ADE"), cells, label_ids=np.array([1, 0]), label_names=(None, "jump"))
    assert alignment.rows == ("ABC--", "A--DE")
    assert alignment.labels == ["jump", None]
    assert alignment.to_biopython().coordinates.tolist() == [[1, 2, 4, 4], [0, 1, 1, 3]]


def test_a_hyphen_in_the_input_is_a_letter():
    alignment = Alignment(0, ("a--", "a-"), np.array([[0, 0], [1, 1], [2, 2], [3, 2]]))
    assert alignment.cigar == "2=1D"


def test_tokens_and_numbers_give_lists():
    cells = np.array([[0, 0], [1, 1], [2, 1]])
    words = Alignment(1, (["the", "cat"], ["the"]), cells)
    assert (words.rows, words.cigar) == ((["the", "cat"], ["the", "-"]), "1=1D")
    numbers = Alignment(1.5, (np.array([1, 2.5]), np.array([4.0])), cells)
    assert (numbers.rows, numbers.cigar) == (([1, 2.5], [4, "-"]), "1X1D")
    assert "1 2.5" in str(numbers)


def test_warped_series_show_held_points_and_no_identity():
    warped = dpdsl.dtw.align([1, 2, 3], [1, 2.5, 2.5, 3], engine="reference")
    assert str(pickle.loads(pickle.dumps(warped))).splitlines() == [
        "score 1.0, held 1/4",
        "",
        "a 1 1 2   [2] 3  3",
        "b 1 1 2.5 2.5 3  4",
    ]
    rows = dpdsl.dtw_multivariate.align([[1, 2]], [[1, 2], [1, 3]], engine="reference")
    assert "[(1.0, 2.0)]" in rows._repr_html_() and "identity" not in str(rows)
    suffixes = dpdsl.compile(
        "recurrence r(x[m]: real, y[n]: real)\nD[m, n] = 0\ntermination D[0, 0]\n"
        "D[i, j] = abs(x[i+1] - y[j+1]) + min { D[i+1, j+1], D[i+1, j], D[i, j+1] } if i < m and j < n"
    )
    assert "a 1 1 [2] 2   3  3" in str(suffixes.align([1, 2, 3], [1, 2.1, 2.1, 3], engine="reference"))
    with_gaps = dpdsl.compile(
        "recurrence erp(x[m]: real, y[n]: real)\nD[0, 0] = 0\ntermination D[m, n]\n"
        "D[i, j] = min { D[i-1, j-1] + abs(x[i] - y[j]), D[i-1, j] + abs(x[i]), D[i, j-1] + abs(y[j]) }"
    )
    assert "gaps 1/2" in str(with_gaps.align([5], [0, 5], engine="reference"))


def test_an_empty_alignment():
    alignment = Alignment(0, ("AA", "C"), np.array([[0, 0]]))
    assert (alignment.rows, alignment.cigar, alignment.labels, alignment.identity) == (("", ""), "", [], 0)
    assert str(alignment) == "score 0, empty alignment"


def test_a_cigar_of_many_runs():
    generator = random.Random(3)
    columns = {"=": "AA", "X": "AC", "I": "-G", "D": "T-"}
    operations = "".join(generator.choice("=XID") * generator.choice([1, 9, 10, 100, 1001]) for _ in range(200))
    alignment = from_rows(*("".join(columns[operation][axis] for operation in operations) for axis in (0, 1)))
    assert alignment.cigar == "".join(f"{len(list(run))}{operation}" for operation, run in groupby(operations))


def test_it_is_an_immutable_value():
    alignment = from_rows("AC-", "ACG", names=("x", "y"), optimal=False, bound=3)
    copy = pickle.loads(pickle.dumps(alignment))
    assert (copy, copy.names, copy.bound, copy.optimal) == (alignment, ("x", "y"), 3, False)
    assert len({alignment, copy, from_rows("A-C", "ACG"), from_rows("AT-", "ACG")}) == 3
    assert "cigar='2=1I'" in repr(alignment)
    with pytest.raises(AttributeError):
        alignment.score = 1


def test_text_wraps_with_coordinates():
    alignment = from_rows("A" * 60 + "CG-", "A" * 60 + "CTT", score=7, names=("first", None))
    assert str(alignment).splitlines() == [
        "score 7, identity 61/63 (96.8%), gaps 1/63",
        "",
        f"first  1 {'A' * 60} 60",
        f"         {'|' * 60}",
        f"b      1 {'A' * 60} 60",
        "",
        "first 61 CG- 62",
        "         |.",
        "b     61 CTT 63",
    ]


def test_three_rows_have_a_conservation_line_and_no_cigar():
    alignment = from_rows("ACG", "A-G", "ATG", optimal=False, bound=4, method="tree")
    assert str(alignment).splitlines()[0] == "score 0, conserved 2/3, method tree, not proven optimal (bound 4)"
    assert str(alignment).splitlines()[-1] == "    * *"
    with pytest.raises(Unsupported, match="3 sequences"):
        _ = alignment.cigar


def test_names_and_letters_stay_text():
    alignment = from_rows("<b>\x1b", "<b>\n", names=("<script>", "x\x1b[2J"))
    assert "<script>" not in alignment._repr_html_()
    assert "&lt;b&gt;" in alignment._repr_html_()
    assert "\x1b" not in str(alignment)
    assert len(str(alignment).splitlines()) == 5


def test_wide_letters_keep_the_columns_straight():
    assert str(from_rows("日a", "xa")).splitlines()[2:] == ["a 1 日a 2", "    . |", "b 1 x a 2"]
