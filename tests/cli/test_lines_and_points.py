"""Lists of words, and files that are series or curves."""

import pytest
from test_cli_files import found, in_a_folder, run  # noqa: F401

FRECHET = "score frechet --engine reference"


def test_a_list_of_words_is_searched():
    files = {"words": "mitten\nsitting\nkitchen's\n", "typed": "Kitten\nsittin\n"}
    search = "search edit_distance words typed --top 1 --engine reference"
    hits = found(f"{search} --lines", "query", "target", "score", **files)
    assert hits == [("Kitten", "mitten", 1), ("sittin", "sitting", 1)]
    assert "give --lines" in run("score edit_distance typed typed --engine reference").stderr
    assert "give --lines" in run(search, 1).stderr


@pytest.mark.parametrize(
    ("one", "other", "flag"),
    [
        ("x,y\n0,0\n5,0\n9,0\n", "y,x\n0,0\n4,8\n0,9\n", ""),
        ("t,lat,lon\n1,0,0\n2,5,0\n3,9,0\n", "lat,lon,town\n0,0,Ely\n8,4,Rye\n9,0,Wem\n", ""),
        ("0 0\n5 0\n9 0\n", "0 0\n8 4\n9 0\n", ""),
        (">one\n0 0\n5 0\n9 0\n", ">other\n0 0\n8 4\n9 0\n", ""),
        ("@problemName p\n@data\n0,5,9:0,0,0\n", "@problemName p\n@data\n0,8,9:0,4,0\n", ""),
        ("0,0\n5,0\n9,0\n", "u,v\n0,0\n8,4\n9,0\n", "--points"),
    ],
)
def test_frechet_reads_curves(one, other, flag):
    assert found(f"{FRECHET} one other {flag}", "score", one=one, other=other) == [(5,)]


def test_frechet_still_reads_series():
    files = {"row": "1 9 1\n", "column": "1\n2\n", "both": "x,y\n1,1\n9,2\n1,\n", "rows": "1 9\n1 2\n1 1\n"}
    files |= {"named": "u,v\n1,1\n9,2\n", "classes": "7 1 9 1\n8 1 2\n"}
    for arguments in ("row column", "both", "classes --row-labels", "--text 1,9,1 1,2", "--text 1;9;1 1;2"):
        assert found(f"{FRECHET} {arguments}", "score", **files) == [(7,)]
    assert found(f"{FRECHET} rows row --lines", "score") == [(8,), (7,), (8,)]
    assert "give --points" in run(f"{FRECHET} named column").stderr
    assert found(f"{FRECHET} --text 0,0;1,1 3,4;1,1", "score") == [(5,)]
    assert "--points is for" in run("score dtw row column --points", 2).stderr


def test_a_profile_meets_soft_masked_rna():
    files = {"motif": "A C G U\n2 -inf -inf -inf\n-1 -1 -1 2\n-1 -1 2 -1\n", "rna": ">r\nCCaugCC\n"}
    command = "align profile_local motif rna --keep-case --engine reference"
    assert found(command, "score", "rows", "cigar", "identity", **files) == [(6, ["ATG", "aug"], "3=", 1)]
    assert run(f"{command} --both-strands --threshold 6").stderr == ""
    assert "NM:i:0" in run(f"{command} -f sam").stdout
