import csv
import gzip
import io
import json
import shlex
from pathlib import Path

import pysam
import pytest
from Bio import AlignIO
from click.testing import CliRunner

import dpdsl
from dpdsl.cli import inputs, main
from dpdsl.support.shipped import shipped_names

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
INTERPRETED = " --engine reference"
FILES = {
    "targets.fa": ">t1\nACGTACGT\n>t2\nTTGACCAGT\n",
    "queries.fa": ">q1\nacgtacgt\n>q2\nGACCA\n",
    "three.fa": ">x\nACGT\n>y\nAGT\n>z\nACT\n",
    "reads.fq": "@forward\nGACCAG\n+\nABCDEF\n@backward\nCTGGTC\n+\nABCDEF\n@lost\nNNNN\n+\nIIII\n",
    "empty.fa": "",
    "bonus.txt": "0\n5\n7\n",
    "bonus.dp": "recurrence bonus(a[m])\nparam w[1..m] = 1\nS[0] = 0\nS[i] = S[i-1] + w[i]\ntermination S[m]\n",
    "trio.dp": (
        "recurrence trio(a[m], b[n], c[o])\nL[0, 0, 0] = 0\n"
        "L[i, j, k] = max { L[i-1, j-1, k-1] + 1 if a[i] == b[j] and b[j] == c[k]\n"
        "L[i-1, j, k], L[i, j-1, k], L[i, j, k-1] }\ntermination L[m, n, o]\n"
    ),
    "typo.dp": "recurrence typo(a[m])\nparam gap = 1\nS[0] = 0\nS[i] = S[i-1] + gapp\ntermination S[m]\n",
}


@pytest.fixture(autouse=True)
def folder_of_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def run(command, code=0, stdin=None):
    result = CliRunner().invoke(main, shlex.split(command), input=stdin, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def rows(command, **options):
    return [line.split("\t") for line in run(command + INTERPRETED, **options).stdout.splitlines()[1:]]


def objects(command):
    return [json.loads(line) for line in run(f"{command} --format json").stdout.splitlines()]


def test_the_haemoglobin_example():
    files = shlex.join([str(EXAMPLES / "alpha.faa"), str(EXAMPLES / "beta.faa")])
    result = run(f"align affine_global {files} -p matrix=BLOSUM62 -p gap_open=-12 -p gap_extend=-2" + INTERPRETED)
    assert result.stdout.startswith("HBA_HUMAN vs HBB_HUMAN: score 277,")
    assert result.stderr == ""


def test_all_and_count():
    found = objects("align edit_distance --text vintner writers --all" + INTERPRETED)
    assert {each["transcript"] for each in found} == {"RIMDMDMMI", "IRMDMDMMI", "RRRMDMMI"}
    assert run("align edit_distance --text vintner writers --count" + INTERPRETED).stdout == "3\n"


def test_threshold_gives_separate_hits():
    found = objects("align smith_waterman --text ACGTTTTTACG ACG --threshold 3" + INTERPRETED)
    assert sorted(each["spans"][0] for each in found) == [[0, 3], [8, 11]]


def test_cutoff_band_and_plan():
    assert rows("score edit_distance --text vintner writers --cutoff 5") == [["a", "b", "5"]]
    assert rows("score edit_distance --text vintner writers --cutoff 4") == [["a", "b", "NA"]]
    assert rows("score edit_distance --text abcdef bcdefg --band 0") == [["a", "b", "6"]]
    assert rows("score edit_distance --text abcdef bcdefg --band -1,0") == [["a", "b", "2"]]
    assert objects("align edit_distance --text ab ba --plan --variant linear")[0]["variant"] == "linear"


@pytest.mark.parametrize("batch_letters", [1, 1000])
@pytest.mark.parametrize("command", ["score", "align --format tsv"])
def test_how_files_are_paired(command, batch_letters, monkeypatch):
    monkeypatch.setattr(inputs, "_BATCH_LETTERS", batch_letters)

    def scores(arguments, **options):
        return [" ".join(row[:3]) for row in rows(f"{command} edit_distance {arguments}", **options)]

    assert scores("targets.fa queries.fa") == ["t1 q1 0", "t2 q1 5", "t1 q2 5", "t2 q2 4"]
    assert scores("targets.fa - --paired", stdin=gzip.compress(FILES["queries.fa"].encode())) == ["t1 q1 0", "t2 q2 4"]
    assert scores("targets.fa queries.fa --paired --keep-case")[0] == "t1 q1 8"
    assert scores("three.fa") == ["x y 1", "x z 1", "y z 1"]
    assert scores("targets.fa --paired") == ["t1 t2 5"]


def test_a_pair_with_no_alignment_does_not_sink_the_rest():
    assert [row[2] for row in rows("score hamming three.fa")] == ["NA", "NA", "1"]
    assert [each["score"] for each in objects("align hamming three.fa" + INTERPRETED)] == [None, None, 1]


def test_recurrences_of_one_three_and_any_number_of_sequences():
    assert rows("score bonus.dp three.fa") == [["x", "4"], ["y", "3"], ["z", "3"]]
    assert rows("score trio.dp three.fa") == [["x", "y", "z", "2"]]
    assert objects("align sp_msa --text ACGT AGT ACGT" + INTERPRETED)[0]["rows"] == ["ACGT", "A-GT", "ACGT"]


def test_each_kind_of_param():
    for value, total in [("bonus.txt", "12"), ("1,2,3", "6"), ("0.5", "1.5")]:
        assert rows(f"score bonus.dp --text abc -p w={value}") == [["a", total]]
    assert rows("score semiglobal --text TTAC AC")[0][2] == "2"
    assert rows("score semiglobal --text TTAC AC -p free_a_start=false -p free_b_end=no -p gap=-0.5")[0][2] == "1"


def test_numbers_from_files_and_arguments():
    Path("other.csv").write_text("0,5.5,7")
    assert rows("score dtw bonus.txt other.csv") == [["bonus", "other", "0.5"]]
    assert objects("align dtw --text 1,2 '1 2 2'" + INTERPRETED)[0]["rows"] == [[1, 2, "-"], [1, 2, 2]]


def test_search_ranks_similarities_and_distances():
    for recurrence in ("smith_waterman", "edit_distance"):
        assert [row[:2] for row in rows(f"search {recurrence} targets.fa queries.fa --top 1")] == [
            ["t1", "q1"],
            ["t2", "q2"],
        ]


def test_search_maps_reads_on_both_strands():
    run("search smith_waterman targets.fa reads.fq --both-strands --top 1 -o reads.sam" + INTERPRETED)
    with pysam.AlignmentFile("reads.sam") as file:
        forward, backward, lost = file
    assert [line.flag for line in (forward, backward, lost)] == [0, 16, 4]
    for line in (forward, backward):
        assert (line.reference_name, line.reference_start, line.query_sequence) == ("t2", 2, "GACCAG")
    assert pysam.qualities_to_qualitystring(backward.query_qualities) == "FEDCBA"


def test_the_primary_sam_line_of_a_query_is_its_best():
    run("align smith_waterman targets.fa queries.fa -o out.sam" + INTERPRETED)
    with pysam.AlignmentFile("out.sam") as file:
        primary = [(line.query_name, line.reference_name) for line in file if not line.is_secondary]
    assert primary == [("q1", "t1"), ("q2", "t2")]


def test_search_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    command = "search smith_waterman targets.fa queries.fa"
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert rows(f"{command} --scheduler {cluster.scheduler_address}") == rows(command)


@pytest.mark.parametrize("format_name", ["fasta", "clustal"])
def test_msa_says_its_method_and_biopython_reads_it(format_name):
    result = run(f"msa three.fa --method center_star --format {format_name}")
    assert "method center_star" in result.stderr
    read_back = AlignIO.read(io.StringIO(result.stdout), format_name)
    assert [(row.id, str(row.seq).replace("-", "")) for row in read_back] == [("x", "ACGT"), ("y", "AGT"), ("z", "ACT")]


def test_list_names_every_shipped_recurrence():
    assert [line.split()[0] for line in run("list").stdout.splitlines() if line[0] != " "] == list(shipped_names())
    assert "gap_open = -7" in run("list affine_local").stdout


def test_new_check_and_generate():
    run("new mine --from edit_distance")
    assert "linear" in run("check mine.dp").stdout
    source = dpdsl.load("mine.dp").source("full", "scalar")
    assert run("generate mine.dp").stdout == source
    run("generate mine.dp -o code")
    assert Path("code/mine_full.py").read_text() == source
    assert "already exists" in run("new mine", code=1).stderr


def test_a_warning_is_one_line_and_shows_once():
    Path("gapped.fa").write_text(">x\nA-C\n>y\nAC-\n")
    result = run("score edit_distance gapped.fa gapped.fa" + INTERPRETED)
    assert result.stderr == "warning: gapped.fa holds gap characters; they were dropped\n"


def test_the_output_file_is_replaced_only_on_success(monkeypatch):
    monkeypatch.setattr(inputs, "_BATCH_LETTERS", 1)
    Path("out.tsv").write_text("precious")
    Path("cut.fq").write_text(FILES["reads.fq"][:-3])
    before = set(Path().iterdir())
    run("score edit_distance targets.fa cut.fq -o out.tsv" + INTERPRETED, code=1)
    assert Path("out.tsv").read_text() == "precious"
    assert set(Path().iterdir()) == before
    run("align edit_distance three.fa -o out.tsv.gz" + INTERPRETED)
    with gzip.open("out.tsv.gz", "rt") as file:
        assert [row["score"] for row in csv.DictReader(file, delimiter="\t")] == ["1", "1", "1"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("align edit_distanc three.fa", "edit_distance"),
        ("align edit_distance ACGT AGT", "use --text"),
        ("align edit_distance . three.fa", "is a directory"),
        ("align edit_distance empty.fa three.fa", "holds no sequences"),
        ("align edit_distance three.fa targets.fa --paired --engine reference", "targets.fa ran out"),
        ("align edit_distance three.fa -o absent/out --engine reference", "cannot write 'absent/out'"),
        ("align needleman_wunsch three.fa -p gapp=1", "'gap'"),
        ("align needleman_wunsch three.fa -p gap=wide", "'wide' is not a finite number"),
        ("align needleman_wunsch three.fa -p matrix=BLOSSUM62", "BLOSUM62"),
        ("align semiglobal three.fa -p free_a_end=maybe", "true or false"),
        ("score hamming --text A AC --engine reference", "no path"),
        ("score dtw three.fa", "line 2: 'ACGT'"),
        ("search sp_msa three.fa three.fa", "two sequences"),
        ("new 2fast", "cannot name a recurrence"),
        ("new mine --from lsc", "'lcs'"),
    ],
)
def test_bad_input_gets_one_line(command, message):
    (line,) = run(command, code=1).stderr.splitlines()
    assert line.startswith("error: ")
    assert message in line


def test_a_faulty_recurrence_gets_its_place_and_a_caret():
    message = run("check typo.dp", code=1).stderr
    assert message.startswith("typo.dp:4:17")
    assert "^" in message


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("align edit_distance --text one", "takes 2 sequences"),
        ("align edit_distance - -", "only once"),
        ("align edit_distance three.fa --all --count", "cannot be combined"),
        ("align edit_distance three.fa --band 3,1", "neither a width"),
        ("align edit_distance three.fa --max-memory lots", "not a size"),
        ("align edit_distance three.fa --cutoff nan", "not a number"),
        ("align edit_distance three.fa -p gap", "NAME=VALUE"),
        ("align dtw bonus.txt bonus.txt --format fasta", "holds letters"),
        ("align trio.dp three.fa --format sam", "two sequences"),
    ],
)
def test_bad_usage(command, message):
    assert message in run(command, code=2).stderr
