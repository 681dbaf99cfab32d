import pickle

import numpy as np
import pandas
import pytest
from Bio.Align import substitution_matrices
from Bio.Data.IUPACData import ambiguous_dna_values

from dpdsl import InputError, load
from dpdsl.values.matrices import load_matrix, named_matrix

CLEAN = "   A    C   -\nA  1.5 -1  -2\nC -3    2  -4\n- -5   -6   0\n"


def entry(matrix, x, y):
    return matrix.values[matrix.resolve(x, 0)[0]][matrix.resolve(y, 1)[0]]


@pytest.mark.parametrize("name", ["BLOSUM62", "PAM250", "NUC.4.4", "BENNER22"])
def test_names_arrays_and_files_agree_with_biopython(name, tmp_path):
    theirs = substitution_matrices.load(name)
    (tmp_path / "matrix").write_text(format(theirs))
    for matrix in map(load_matrix, [name.lower(), theirs, tmp_path / "matrix"]):
        assert {pair: entry(matrix, *pair) for pair, _ in theirs.items()} == dict(theirs.items())
        assert pickle.loads(pickle.dumps(matrix)) == matrix


def test_stand_ins():
    protein, nucleotide = named_matrix("BLOSUM62"), named_matrix("NUC.4.4")
    assert protein.resolve("u", 0) == (protein.rows.index("X"), True)
    assert protein.resolve("w", 1) == (protein.columns.index("W"), False)
    assert nucleotide.resolve("U", 1) == (nucleotide.columns.index("T"), False)
    assert nucleotide.resolve("J", 0) is None
    assert protein.resolve(7, 0) is None


def test_a_mapping_is_mirrored_only_where_it_is_silent():
    matrix = load_matrix({("a", "b"): 1.0, ("b", "a"): 2, ("a", 7): np.float32(0.1)})
    assert [entry(matrix, *pair) for pair in [("a", "b"), ("b", "a"), (7, "a"), (7, 7)]] == [1, 2, 0.1, None]
    assert type(entry(matrix, "a", "b")) is int
    assert matrix.resolve("A", 0) is None


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.lower(),
        "My scores\nversion 2\n\n# a comment\n" + CLEAN.rstrip() + "  # another",
        CLEAN.replace("-1", "−1"),
        ",A,C,-\nA,1.5,-1,-2\nC,-3,2,-4\n-,-5,-6,0\n",
        ";A;C;-\nA;1,5;-1;-2\nC;-3;2;-4\n-;-5;-6;0\n",
        "A C -\n1.5 -1 -2\n-3 2 -4\n-5 -6 0\n",
    ],
)
def test_untidy_files_read_as_the_clean_one(text, tmp_path):
    (tmp_path / "matrix").write_text(text, encoding="utf-16", newline="\r\n")
    matrix = load_matrix(str(tmp_path / "matrix"))
    assert matrix.rows == matrix.columns == ("A", "C", "-")
    assert matrix.values == ((1.5, -1, -2), (-3, 2, -4), (-5, -6, 0))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("-1", ""), "line 2: row 'A' has 2 scores"),
        (CLEAN.replace("1.5", "#DIV/0!"), "line 2: '#DIV/0!' is not a finite number"),
        (CLEAN.replace("-4", "1e999"), "line 3: '1e999' is not a finite number"),
        (CLEAN + "a 1 2 3", "line 5: a second row"),
        (CLEAN.replace("C   -", "a   -"), "line 1: a column letter appears twice"),
        (">x\nACGT\n", "not an NCBI-format matrix"),
    ],
)
def test_faulty_files_are_refused(text, message, tmp_path):
    (tmp_path / "matrix").write_text(text)
    with pytest.raises(InputError, match=message):
        load_matrix(tmp_path / "matrix")


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("BLOSSUM62", "did you mean 'BLOSUM62'"),
        ({}, "empty"),
        ({"AC": 1}, "pairs of letters"),
        ({("A", "C"): float("nan")}, "finite"),
        (3, "not int"),
        (np.eye(4), r'alphabet too, as in \(array, "ACGT"\)'),
        ([[1, 0], [0, 1]], "alphabet too"),
        ((np.eye(4), "ACG"), "has 4 by 4 scores, and its letters need 3 by 3"),
        ((np.eye(2), "AA"), "'A' twice"),
        ((np.eye(2), {"A", "C"}), "in order, not set"),
        ((np.ma.masked_equal(np.eye(2), 0), "AC"), "not a finite number"),
        (pandas.DataFrame(np.eye(2)), "no letters for headings"),
        (pandas.DataFrame(np.eye(2), columns=["A", "A"]), "'A' twice"),
        (pandas.DataFrame({"A": [1, np.nan], "C": [0, 1]}), r"\('C', 'A'\) as .*nan"),
        ("IUPAC(2,x)", "'x' is not a finite number"),
    ],
)
def test_faulty_values_are_refused(value, message):
    with pytest.raises(InputError, match=message):
        load_matrix(value)


def test_a_name_is_never_a_path(tmp_path):
    (tmp_path / "matrix").write_text(CLEAN)
    with pytest.raises(InputError, match="unknown matrix"):
        named_matrix(str(tmp_path / "matrix"))


@pytest.mark.parametrize(
    "text",
    [
        "A C\nA 2 -1\nC -3 4\nTotal -1 3\n",
        "A C Total\nA 2 -1 1\nC -3 4 1\n",
        ",A,C,Grand Total\nA,2,-1,1\nC,-3,4,1\nGrand Total,-1,3,2\n",
    ],
)
def test_totals_are_no_letters(text, saved):
    with pytest.warns(UserWarning, match="'Total' was skipped"):
        table = load_matrix(saved(text))
    assert (table.rows, table.columns, table.values) == (("A", "C"), ("A", "C"), ((2, -1), (-3, 4)))


SKEWED = np.array([[2, -1], [-3, 0.1]], np.float32)


@pytest.mark.parametrize(
    "given",
    [
        (SKEWED, "AC"),
        ("AC", [[2, -1], [-3, 0.1]]),
        (SKEWED, np.array(["A", "C"])),
        (pandas.DataFrame(SKEWED), b"AC"),
        pandas.DataFrame(SKEWED, columns=["A", "C"]),
        pandas.DataFrame(SKEWED, ["A", "C"], ["A", "C"])[["C", "A"]],
        pandas.DataFrame({"letter": ["C", "A"], "A": [-3, 2], "C": [0.1, -1]}),
    ],
)
def test_arrays_and_frames_are_read_by_their_letters(given):
    aligner = load("needleman_wunsch", matrix=given, gap=-9)
    assert [aligner.score(x, y, engine="reference") for x in "AC" for y in "AC"] == [2, -1, -3, 0.1]


def test_a_code_matches_each_of_its_bases():
    matrix = load_matrix("iupac(2, -0.5)")
    for code in "ACGTRYSWKMBDHVN":
        for base in "ACGT":
            score = 2 if base in ambiguous_dna_values[code] else -0.5
            assert entry(matrix, code, base) == entry(matrix, base.lower(), code) == score
    assert (entry(matrix, "R", "Y"), entry(matrix, "R", "K"), entry(matrix, "U", "Y")) == (-0.5, 2, 2)
    assert load("fitting", matrix="IUPAC").score("TTGAAUCTT", "GANTY", engine="reference") == 5


def test_blosum80_is_in_thirds_of_a_bit():
    assert entry(named_matrix("BLOSUM80"), "W", "W") == 16
