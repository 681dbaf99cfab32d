import json
import random
import shlex
from pathlib import Path

import pytest
from Bio import Align, AlignIO
from click.testing import CliRunner

import dpdsl
from dpdsl.cli import main


@pytest.fixture(autouse=True)
def family_file(tmp_path, monkeypatch):
    """Four related proteins, long enough to wrap."""
    monkeypatch.chdir(tmp_path)
    rng = random.Random(1)
    ancestor = rng.choices("ACDEFGHIKLMNPQRSTVWY", k=90)
    sequences = ["".join(letter for letter in ancestor if rng.random() > 0.05) for _ in range(4)]
    Path("family.fa").write_text("".join(f">p{n} protein {n}\n{each}\n" for n, each in enumerate(sequences, 1)))


def run(arguments, code=0):
    result = CliRunner().invoke(main, ["msa", *shlex.split(arguments)], catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


@pytest.mark.parametrize("method", ["auto", "exact", "center_star", "tree"])
@pytest.mark.parametrize(("path", "format_name"), [("out.afa", "fasta"), ("out.aln", "clustal")])
def test_biopython_reads_the_alignment_back(path, format_name, method):
    result = run(f"family.fa -p matrix=BLOSUM62 -p gap=-8 --method {method} -o {path}")
    expected = dpdsl.msa(dpdsl.read("family.fa"), method, matrix="BLOSUM62", gap=-8)
    assert f"score {expected.score}, " in result.stderr and f"method {expected.method}" in result.stderr
    rows = [(row.id, str(row.seq)) for row in AlignIO.read(path, format_name)]
    assert rows == list(zip(expected.names, expected.rows, strict=True))
    assert tuple(Align.read(path, format_name)) == expected.rows


def test_text_has_a_conservation_line():
    assert run("--text GATTACA GATACA GTTACA").stdout.splitlines() == [
        "score 10, conserved 5/7, method exact",
        "",
        "a 1 GATTACA 7",
        "b 1 G-ATACA 6",
        "c 1 G-TTACA 6",
        "    *  ****",
    ]


def test_a_tree_may_be_typed_or_in_a_file():
    Path("guide.nwk").write_text("((p1:0.1,p3:0.2):0.1,\n (p2,p4));\n")
    expected = dpdsl.msa(dpdsl.read("family.fa"), tree="((p1,p3),(p2,p4))")
    for tree in ("guide.nwk", "'((p1,p3),(p2,p4))'"):
        found = json.loads(run(f"family.fa --tree {tree} -f json").stdout)
        assert (tuple(found["rows"]), found["method"], found["bound"]) == (expected.rows, "tree", expected.bound)


def test_max_memory_makes_auto_fall_back():
    assert json.loads(run("family.fa --max-memory 200K -f json").stdout)["method"] != "exact"


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("family.fa --method exact --max-memory 200K", 1, "use the method 'auto'"),
        ("family.fa --method exact --tree 'p1 p2'", 2, "cannot be combined"),
        ("family.fa --tree missing.nwk", 1, "the tree file 'missing.nwk' does not exist"),
        ("family.fa --tree 'p1 p2, p3 p4'", 1, "does not join 'p3'"),
        ("family.fa -p method=tree", 1, "no param 'method'"),
    ],
)
def test_a_refusal_is_one_clear_message(arguments, code, message):
    assert message in run(arguments, code).stderr


def test_msa_reads_its_own_clustal_output():
    run("family.fa --method center_star -o out.aln")
    assert run("out.aln --method center_star -f clustal").stdout == Path("out.aln").read_text()
