"""Profiles, qualities, channels and whole numbers, from their files to the command line's output."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
from Bio import motifs
from test_cli_files import found, in_a_folder, run  # noqa: F401

from dpdsl import InputError
from dpdsl.formats.profiles import RowReader
from dpdsl.values.columns import Columns

ACIDS = "ARNDCQEGHILKMFPSTWYV"
JASPAR = ">MA1.1\tFirst\nA  [ 18  0  1  2 20 ]\nC  [  0 19  1  0  0 ]\nG  [  2  1 17  1  0 ]\nT  [  0  0  1 17  0 ]\n"
COUNTS = np.array([[18, 0, 2, 0], [0, 19, 1, 0], [1, 1, 17, 1], [2, 0, 1, 17], [20, 0, 0, 0]])
SCORES = [[2, -1, -2, -3], [-3, 2, -1, -2], [-2, -3, 2, -1]]
SCANNER = """recurrence scan(p[m, 4]: real, b[n])
def column(x) = index(x, "TGCA")
S[0, j] = 0
S[i, j] = S[i-1, j-1] + p[i, column(b[j])]
termination max { S[m, j] for j in 0..n }
"""


def profiles(text, holds=None):
    Path("profile.txt").write_text(text)
    return list(RowReader(Columns(("ACGT", ACIDS), False), holds).read("profile.txt"))


def pssm(residues="MKW", is_long=True):
    text = "\nLast position-specific scoring matrix computed\n         " + "".join(map("{:>4}".format, ACIDS))
    text += "".join(map("{:>4}".format, ACIDS * is_long))
    for place, residue in enumerate(residues, 1):
        text += f"\n{place:5} {residue}  " + "".join(f"{7 if each == residue else -place:4}" for each in ACIDS)
        text += (" " + "".join(f"{100 * (each == residue):4}" for each in ACIDS) + "  0.40 0.03") * is_long
    return text + "\n\n                      K         Lambda\nStandard Ungapped    0.1337     0.3176\n"


def test_jaspars_counts_become_biopythons_log_odds():
    motif = motifs.read(io.StringIO(JASPAR), "jaspar")
    motif.pseudocounts = motifs.jaspar.calculate_pseudocounts(motif)
    with pytest.warns(UserWarning, match="log-odds"):
        first, second = profiles(JASPAR + JASPAR.replace("MA1.1", "MA2.1"))
    assert np.allclose(first.sequence.T, [motif.pssm[base] for base in "ACGT"], atol=0.005)
    assert (first.name, first.description, first.shown.sequence, second.name) == ("MA1.1", "First", "ACGTA", "MA2.1")
    shares = "A C G T\n" + "".join(" ".join(map(str, row / 20)) + "\n" for row in COUNTS)
    assert (profiles(shares, "counts")[0].sequence == first.sequence).all()
    with pytest.warns(UserWarning, match="--profile-holds counts"):
        assert (profiles(shares)[0].sequence == COUNTS / 20).all()


@pytest.mark.parametrize(
    "text",
    [
        JASPAR,
        "18 0 1 2 20\n0 19 1 0 0\n2 1 17 1 0\n0 0 1 17 0\n",
        ">MA1.1 First\n18.00\t0.00\t1.00\t2.00\t20.00\n0 19 1 0 0\n2 1 17 1 0\n0 0 1 17 0\n".replace("\t", " "),
        "u: 0 0 1 17 0\ng: 2 1 17 1 0\nc: 0 19 1 0 0\na: 18 0 1 2 20\n",
        "base,1,2,3,4,5\nA,18,0,1,2,20\nC,0,19,1,0,0\nG,2,1,17,1,0\nT,0,0,1,17,0\n",
    ],
)
def test_a_line_for_each_letter(text):
    assert (profiles(text, "scores")[0].sequence == COUNTS).all()


@pytest.mark.parametrize(
    "text",
    [
        "2 -1 -2 -3\n-3 2 -1 -2\n-2 -3 2 -1\n",
        "T G C A\n-3 -2 -1 2\n-2 -1 2 -3\n-1 2 -3 -2\n",
        "# T G C A\n-3 -2 -1 2\n-2 -1 2 -3\n-1 2 -3 -2\n",
        "A title\npos,u,g,c,a\n-,(bits),(bits),(bits),(bits)\n1,-3,-2,-1,2\n2,-2,-1,2,-3\n3,-1,2,-3,-2\n",
        ",T,G,C,A\n0,-3,-2,-1,2\n1,-2,-1,2,-3\n2,-1,2,-3,-2\n",
        "  T G C A\n1 A -3 -2 -1 2\n2 C -2 -1 2 -3\n3 G -1 2 -3 -2\n",
        "A [ 2 -3 -2 ]\nC [ -1 2 -3 ]\nG [ -2 -1 2 ]\nT [ -3 -2 -1 ]\n",
    ],
)
@pytest.mark.filterwarnings("error")
def test_columns_take_the_recurrences_order(text):
    assert profiles(text)[0].sequence.tolist() == SCORES


def test_four_lines_of_four_are_told_by_their_totals():
    for numbers, reading in ((COUNTS[:4], "position"), (COUNTS[:4].T, "base")):
        with pytest.warns(UserWarning, match=f"read as a {reading}"):
            text = "".join(" ".join(map(str, row)) + "\n" for row in numbers)
            assert (profiles(text, "scores")[0].sequence == COUNTS[:4]).all()


@pytest.mark.parametrize("is_long", [True, False])
def test_ncbis_pssm(is_long):
    first, second = profiles(pssm("MKW", is_long) + pssm("XA", is_long))
    assert (first.shown.sequence, second.shown.sequence, second.name) == ("MKW", "XA", "profile_2")
    assert first.sequence.tolist() == [[7 if x == y else -k for x in ACIDS] for k, y in enumerate("MKW", 1)]
    touching = pssm("K", is_long).replace("  -1  -1", "-12-I ", 1).replace("   0", "", 1)
    assert profiles(touching)[0].sequence[0, :2].tolist() == [-12, -32768]


@pytest.mark.parametrize(
    "text, message",
    [
        (JASPAR.replace(" 19 ", " "), "line 3: expected 5 numbers"),
        (JASPAR[:-4], "line 5: expected a letter and its numbers"),
        (JASPAR.replace("T  [", "C  ["), 'has "ACGC"'),
        (JASPAR + ">MA2.1\n", "line 6 has no numbers"),
        (JASPAR.partition("\n")[2] + JASPAR, "above the first"),
        ("A C G\n1 -1 -1\n", 'has "ACG", and needs "ACGT" or'),
        ("1 2 -1 -1 -1\n2 2 -1 -1 -1\n", "has 5 columns"),
        (pssm().replace("    2 K", "    4 K"), "line 5: expected position 2"),
        (pssm().replace("  -2", "", 1), "line 5: expected 20 scores"),
        (pssm(is_long=False).replace("  -2", "  -2  -2", 1), "line 5: expected 20 scores"),
        ("MEME version 4\n\nALPHABET= ACGT\n", "a MEME file without a MOTIF"),
        (">one\nACGTACGT\n", "is a file of sequences"),
    ],
)
def test_faulty_profiles_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        profiles(text, "scores")


def test_a_profile_is_shown_as_letters_on_either_strand():
    files = {"scan.dp": SCANNER, "motifs": JASPAR, "dna": ">site\nGGACGTAGG\n>other\nCTACGTCC\n"}
    fields = "target", "score", "strand", "rows", "cigar"
    hits = found("search scan.dp motifs dna --both-strands --profile-holds scores", *fields, **files)
    assert hits == [("MA1.1", 91, strand, ["ACGTA", "ACGTA"], "5=") for strand in "+-"]
    sites = found("align scan.dp motifs dna --both-strands --threshold 7", "query", "strand")
    assert sites == [("site", "+"), ("other", "-")]
    assert "@SQ\tSN:MA1.1\tLN:5" in run("align scan.dp motifs dna -f sam").stdout
    assert run("score scan.dp motifs dna").stderr.count("log-odds") == 1
    assert "takes none" in run("score lcs dna dna --profile-holds counts", 2).stderr


def test_qualities_turn_with_their_read():
    files = {"genome": ">g\nAACCGT\n", "reads": "@plus\nAACCTT\n+\nIIII!I\n@minus\nAAGGTT\n+\nI!IIII\n"}
    assert found("search quality_affine genome reads --both-strands", "score", "strand", **files) == [
        (8, "+"),
        (8, "-"),
    ]
    typed = "align quality_affine --text AACCGT AAGGTT I!IIII --both-strands --threshold 8"
    assert found(typed, "score", "strand") == [(8, "-")]
    assert "\tAACCTT\tIIII!I\t" in run(f"{typed} -f sam").stdout
    assert "Phred+64" in run("score quality_affine genome reads", reads="@old\nAACCTT\n+\nhhhhBh\n").stderr


def test_channels_follow_their_names():
    files = {"x": "time,u,v\n1,1,20\n2,3,50\n", "y": ">one\nv u\n20 1\n50 3\n>two\n1 20\n3 52\n"}
    assert found("search dtw_multivariate x y", "query", "score", **files) == [("one", 0), ("two", 4)]


def test_whole_numbers_go_with_their_sequences():
    text = "recurrence r(a[m], b[n], w[m]: int)\nL[i, j] = max { 0, L[i-1, j], L[i, j-1], "
    text += "L[i-1, j-1] + w[i] if a[i] == b[j] }\ntermination L[m, n]"
    files = {"r.dp": text, "a": ">x\nAC\n>y\nCA\n", "b": ">q\nAC\n", "w": ">x\n1 2\n>y\n30 40\n"}
    for command in ("score", "align"):
        assert found(f"{command} r.dp a b w", "target", "score", **files) == [("x", 3), ("y", 40)]
    assert json.loads(run("solve r.dp --text AC AC 1,2 -f json").stdout)["score"] == 3
    assert "equally many records" in run("score r.dp a b w", 1, w="1 2\n").stderr
    assert "not a whole number" in run("score r.dp --text AC AC 1,2.5", 1).stderr
