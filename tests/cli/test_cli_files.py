"""Strands, letters that count as one, names of output files and infinite params, on the command line."""

import csv
import gzip
import json
import math
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

import dpdsl
from dpdsl.cli import main
from dpdsl.cli.params import parse_params


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command, code=0, **files):
    for name, text in files.items():
        Path(name).write_text(text)
    engine = ["--engine", "reference"] if command.split()[0] in ("align", "score", "search") else []
    result = CliRunner().invoke(main, shlex.split(command) + engine, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def found(command, *fields, **files):
    lines = run(f"{command} -f json", **files).stdout.splitlines()
    return [tuple(json.loads(line)[field] for field in fields) for line in lines]


def test_the_other_strand_of_a_query_without_t_or_u_is_of_its_targets_kind():
    command, fields = "search affine_local db query --both-strands", ("target", "score", "strand", "cigar")
    rna, dna = ">rna\nGGUUUGUUCUUGG\n", ">dna\nGGTTTGTTCTTGG\n"
    assert found(command, *fields, db=rna, query=">q\nAAGAACAAA\n") == [("rna", 18, "-", "9=")]
    assert found(command, *fields, db=rna + dna) == [("rna", 18, "-", "9="), ("dna", 18, "-", "9=")]
    assert found("align affine_local db query --both-strands --threshold 18", *fields) == found(command, *fields)
    assert "T does not match U" in run(command, db=rna, query=">q\nAAGTACAAA\n").stderr


def test_a_threshold_on_both_strands_lists_every_site():
    command = "align smith_waterman --text TTGACCATGTTTTCATGGTCTT GACCATG --threshold 7 --both-strands"
    assert found(command, "strand", "spans") == [("+", [[2, 9], [0, 7]]), ("-", [[13, 20], [0, 7]])]
    assert [line.split("\t")[1:4:2] for line in run(f"{command} -f sam").stdout.splitlines()[3:]] == [
        ["0", "3"],
        ["272", "14"],
    ]
    assert "--threshold" in run("align lcs --text A T --both-strands", code=2).stderr
    assert "'E'" in run("align lcs --text A E --both-strands --threshold 1", code=1).stderr


def test_the_primary_hit_is_the_best_of_all_targets_and_strands():
    command = "align smith_waterman db query --threshold 5 --both-strands -f sam"
    lines = run(command, db=">part\nTTGACCATT\n>whole\nTCATGGTCT\n", query=">q\nGACCATG\n").stdout.splitlines()
    assert [line.split("\t")[1:3] for line in lines[4:]] == [["16", "whole"], ["256", "part"]]


@pytest.mark.parametrize("matrix", ["NUC.4.4", "with_u"])
def test_letters_that_the_matrix_treats_as_one_match_everywhere(matrix):
    rows = ["A C G T U", "A 5 -4 -4 -4 -4", "C -4 5 -4 -4 -4", "G -4 -4 5 -4 -4", "T -4 -4 -4 5 5", "U -4 -4 -4 5 5"]
    command = f"align needleman_wunsch --text ACGT acgu -p matrix={matrix}"
    fields = ("score", "cigar", "transcript", "identity")
    assert found(command, *fields, with_u="\n".join(rows)) == [(20, "4=", "MMMM", 1.0)]
    assert "||||" in run(command).stdout
    assert "****" in run(f"{command} -f clustal").stdout
    assert {"4=", "NM:i:0"} <= set(run(f"{command} -f sam").stdout.split())
    assert run(f"{command} -f paf").stdout.split()[9:13] == ["4", "4", "255", "NM:i:0"]


def test_a_matrix_tells_peptides_from_ambiguous_bases():
    for peptide in ("MKVHDRS", "GATNAGA"):
        assert "NM:i:0" in run(f"align affine_local --text {peptide} {peptide} -p matrix=BLOSUM62 -f sam").stdout


def test_a_table_with_dates_and_one_with_classes():
    days = "day,north,south\n2024-01-01,1,1\n2024-01-02,2,3\n2024-01-03,3,4\n"
    assert found("score dtw days", "target", "query", "score", days=days) == [("north", "south", 2)]
    assert "--row-labels" in run("score dtw ucr", ucr="1 0.5 0.7 0.9\n2 0.5 0.7 0.9\n").stderr
    assert found("score dtw ucr --row-labels", "score") == found("align dtw ucr --row-labels", "score") == [(0,)]


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *(("align lcs", name) for name in ("o.bam", "o.CRAM", "o.phy", "o.sto.gz", "o.sam.bgz", "o.xlsx", "o.svg")),
        ("align lcs -f sam", "o.bam"),
        ("align lcs --count", "o.fa"),
        ("score lcs", "o.sam"),
        ("msa", "o.paf"),
        ("table lcs", "o.png"),
        ("explain lcs", "o.pdf"),
    ],
)
def test_a_name_that_promises_another_format_is_refused(command, name):
    assert name in run(f"{command} --text AC AG -o {name}", code=2).stderr
    assert not list(Path().iterdir())


def test_a_name_that_promises_a_format_gets_it():
    run("score lcs db db -o o.csv", db=">a,b\nAC\n")
    assert list(csv.reader(Path("o.csv").read_text().splitlines())) == [
        ["target", "query", "score"],
        ["a,b", "a,b", "2"],
    ]
    run("align lcs db db -o O.FAS.GZ")
    assert gzip.decompress(Path("O.FAS.GZ").read_bytes()) == b">a,b\nAC\n" * 2
    for arguments in ("-o o.txt", "-o reads.bam.scores", "-f tsv -o o.phy"):
        run(f"score lcs db db {arguments}")
        assert Path(arguments.split()[-1]).read_text().startswith("target\tquery")


def test_params_may_be_infinite():
    aligner = dpdsl.compile("recurrence r(a[m])\nparam k = 1\nparam w[1..m] = 1\nS[i] = k\ntermination S[m]")
    assert parse_params(aligner, ["k=-inf", "w=1,+Infinity"]) == {"k": -math.inf, "w": [1, math.inf]}
    assert parse_params(aligner, ["k=1,000.5", "w=inf"]) == {"k": 1000.5, "w": math.inf}
    assert "'nan' is not" in run("score needleman_wunsch --text A C -p gap=nan", code=1).stderr


def test_search_ranks_by_the_score_and_not_by_the_tables():
    indels = (
        "recurrence indels(a[m], b[n])\nL[i, 0] = 0\nL[0, j] = 0\n"
        "L[i, j] = max { L[i-1, j-1] + 1 if a[i] == b[j], L[i-1, j], L[i, j-1] }\ntermination m + n - 2 * L[m, n]\n"
    )
    files = {"indels": indels, "targets": ">far\nTTTA\n>near\nACGA\n", "queries": ">q\nACGT\n"}
    assert "near" in run("search indels targets queries --top 1", **files).stdout
