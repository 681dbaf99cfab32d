"""MEME and TRANSFAC files, several profiles in one file, and forbidden letters."""

import io

import numpy as np
import pytest
from Bio import motifs
from Bio.motifs import jaspar

import dpdsl
from dpdsl.formats.profiles import RowReader
from dpdsl.values.columns import Columns

pytestmark = pytest.mark.filterwarnings("ignore:.*log-odds")
ACIDS = "ARNDCQEGHILKMFPSTWYV"
MEME = """MEME version 4

ALPHABET= ACGT

strands: + -

Background letter frequencies
A 0.3 C 0.2 G 0.2 T 0.3

MOTIF one first
letter-probability matrix: alength= 4 w= 2 nsites= 10 E= 4.1e-009
 0.8 0.0 0.1 0.1
 0.0 0.7 0.3 0.0

MOTIF two
letter-probability matrix: alength= 4 w= 1 nsites= 4 E= 0
 0.0 0.0 0.25 0.75
"""
TRANSFAC = """VV  matrices
XX
//
AC  one
XX
ID  first
P0      A      C      G      T
01      8      0      1      1      A
02      0      7      3      0      S
XX
BA  10 sites
//
ID  two
PO      T      G      C      A
1       3      1      0      0
//
"""
HEADING = "P0      A      C      G      T"
COUNTS = [[[8, 0, 1, 1], [0, 7, 3, 0]], [[0, 0, 1, 3]]]


@pytest.fixture
def profiles(saved):
    return lambda text, holds=None: list(RowReader(Columns(("ACGT", ACIDS), False), holds).read(saved(text)))


@pytest.mark.parametrize(
    ("text", "kind"),
    [(MEME, "minimal"), (TRANSFAC.replace("PO      T      G      C      A", HEADING), "transfac")],
)
def test_scores_are_biopythons(profiles, text, kind):
    found = profiles(text)
    assert [(profile.name, profile.description) for profile in found] == [("one", "first"), ("two", "")]
    for profile, motif in zip(found, motifs.parse(io.StringIO(text), kind, strict=False), strict=True):
        motif.pseudocounts = jaspar.calculate_pseudocounts(motif)
        assert np.allclose(profile.sequence.T, [motif.pssm[base] for base in "ACGT"], atol=0.005)


@pytest.mark.parametrize(
    "text",
    [
        MEME.replace(" ", "\xa0"),
        MEME.replace("ACGT", "ACGU").replace(" T 0", " U 0"),
        MEME.replace("ALPHABET= ACGT", 'ALPHABET "DNA" DNA-LIKE\nA "Adenine" ~ T "Thymine"\nC ~ G\nEND ALPHABET'),
        MEME.replace("first\n", "first\twidth = 2\nBL   MOTIF one\n//\nlog-odds matrix: w= 2\n1 2 3 4\n1 2 3 4\n---\n"),
        MEME.replace(" alength= 4 w= 2", "") + "URL none\n",
    ],
)
def test_the_dialects_of_meme_agree(profiles, text):
    for found, expected in zip(profiles(text), profiles(MEME), strict=True):
        assert (found.name, found.sequence.tolist()) == (expected.name, expected.sequence.tolist())


def test_memes_amino_acids_are_in_alphabetical_order(profiles):
    rows = "".join(" ".join(str(int(x == y)) for x in sorted(ACIDS)) + "\n" for y in "MKW")
    assert profiles(f"MEME version 5\nMOTIF x\nletter-probability matrix:\n{rows}")[0].shown.sequence == "MKW"


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (TRANSFAC, "one two"),
        (TRANSFAC.replace("//\n", ""), "one two"),
        ("DE one\n0 8 0 1 1 A\n1 0 7 3 0 S\nXX\nDE two\n0 0 0 1 3 T\nXX\n", "one two"),
        (
            "Gene x\nMotif one\nPos A C G T\n1 8 0 1 1\n2 0 7 3 0\n\nGene x\nMotif two\nPos A C G T\n1 0 0 1 3\n",
            "one two",
        ),
        ("one\n8 0 1 1\n0 7 3 0\ntwo\n0 0 1 3\n", "one two"),
        (">one\n8 0 1 1\n0 7 3 0\n>two\n0 0 1 3\n", "one two"),
        ("A,C,G,T\n8,0,1,1\n0,7,3,0\nT,G,C,A\n3,1,0,0\n", "input_1 input_2"),
        ("A [8 0]\nC [0 7]\nG [1 3]\nT [1 0]\n\nA [0]\nC [0]\nG [1]\nT [3]\n", "input_1 input_2"),
        ("one\nA: 8 0\nC: 0 7\nG: 1 3\nT: 1 0\ntwo\nA: 0\nC: 0\nG: 1\nT: 3\n", "one two"),
    ],
)
def test_several_profiles_in_one_file(profiles, text, names):
    found = profiles(text, "scores")
    assert ([each.name for each in found], [each.sequence.tolist() for each in found]) == (names.split(), COUNTS)


def test_raw_matrices_may_follow_each_other(profiles):
    raw = "4 0 0 0 1\n0 4 0 0 3\n0 0 4 0 0\n0 0 0 4 0\n\n0 0 0 0 0 9\n9 9 9 0 0 0\n0 0 0 9 9 0\n0 0 0 0 0 0\n"
    assert [profile.shown.sequence for profile in profiles(raw)] == ["ACGTC", "CCCGGA"]


@pytest.mark.parametrize(
    "text",
    [
        "-inf -inf 2 -inf\n1 -inf -inf -inf\n",
        "T,G,C,A\n-Inf,2,-Inf,-Inf\n-Inf,-Inf,-Inf,1\n",
        "A [ -inf 1 ]\nC [ -inf -inf ]\nG [ 2 -inf ]\nT [ -∞ -Infinity ]\n",
    ],
)
def test_minus_infinity_is_a_score(profiles, text):
    assert profiles(text)[0].sequence.tolist() == [[-np.inf, -np.inf, 2, -np.inf], [1, -np.inf, -np.inf, -np.inf]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MEME.replace(" 0.0 0.7 0.3 0.0\n", ""), "line 11: this MEME matrix should have 2 rows, and has 1"),
        (MEME.replace("0.8 0.0", "0.8"), "line 12: expected 4 numbers"),
        (MEME.replace("0.8", "8"), "line 12: .* do not add up to 1"),
        (MEME.replace("A 0.3", "A 0"), "background needs a frequency"),
        (MEME + "MOTIF three\n", "'three' has no letter-probability matrix"),
        (TRANSFAC.replace("02 ", "03 "), "line 9: expected position 2"),
        (TRANSFAC.replace(" 7 ", " "), "line 9: expected 4 numbers"),
        (TRANSFAC + "ID  three\n", "line 17: this TRANSFAC entry has no rows"),
        ("A C G T\n1 2 3 4\nNA NA NA NA\n1 2 3 4\n", "line 3: 'NA'"),
        ("A C G T\n1 2 3 4\nsee notes\n1 2 3 4\n", "line 3"),
        ("<?xml version='1.0'?>\n<MEME version='5'>\n", "give the .txt file"),
        ("HMMER3/f\nNAME x\n", "is a HMMER profile"),
    ],
)
def test_faults_are_named(profiles, text, message):
    with pytest.raises(dpdsl.InputError, match=message):
        profiles(text)
