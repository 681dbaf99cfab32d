import csv
import io
import json

import numpy as np
import pysam
import pytest
from Bio import Align, AlignIO

from dpdsl import Alignment
from dpdsl.formats.records import Record, reverse_complement
from dpdsl.formats.results import Result
from dpdsl.formats.writing import formatted

REFERENCE = Record("chr1", "TTACGNACTT")
READ = Record("read", "GACGNCAAA", quality="123456789")
# ACGNAC over ACGN-C, one letter into the read.
CELLS = np.array([[2, 1], [6, 5], [7, 5], [8, 6]])


def hit(target=REFERENCE, query=READ, score=7, is_reversed=False):
    alignment = Alignment(score, (target.sequence, query.sequence), CELLS)
    return Result((target, reverse_complement(query) if is_reversed else query), alignment, is_reversed)


def written(format_name, results, targets=()):
    return "".join(formatted(results, format_name, targets))


def sam_lines(tmp_path, results, targets):
    (tmp_path / "out.sam").write_text(written("sam", results, targets))
    with pysam.AlignmentFile(tmp_path / "out.sam") as file:
        return list(file)


@pytest.mark.filterwarnings("ignore:two queries")
def test_sam_has_clips_strands_tags_and_unmapped_reads(tmp_path):
    lost = Result((REFERENCE, Record("lost", "GG")), None)
    forward, second, backward, unmapped = sam_lines(
        tmp_path, [hit(), hit(score=6.5), hit(is_reversed=True), lost], [REFERENCE, Record("nothing", "")]
    )
    assert [line.flag for line in (forward, second, backward, unmapped)] == [0, 256, 16, 4]
    for line in (forward, backward):
        assert (line.reference_name, line.reference_start, line.cigarstring) == ("chr1", 2, "1S4=1D1=3S")
        assert (line.query_sequence, pysam.qualities_to_qualitystring(line.query_qualities)) == (
            "GACGNCAAA",
            "123456789",
        )
        assert dict(line.tags) == {"NM": 2, "AS": 7, "MD": "3N0^A1"}
    assert second.get_tag("sc") == 6.5
    assert unmapped.query_sequence == "GG"


def test_sam_makes_names_valid_and_distinct(tmp_path):
    targets = [Record(name, REFERENCE.sequence) for name in ("x", "x", "*(é)")]
    query = Record("@" + "r" * 300, READ.sequence)
    with pytest.warns(UserWarning, match="2 changed"):
        lines = sam_lines(tmp_path, [hit(target, query) for target in targets], targets)
    assert [line.reference_name for line in lines] == ["x", "x_2", "____"]
    assert lines[0].query_name == "_" + "r" * 253


@pytest.mark.filterwarnings("ignore:two queries")
def test_paf_counts_along_the_query_as_it_was_read():
    forward, backward = (line.split("\t") for line in written("paf", [hit(), hit(is_reversed=True)]).splitlines())
    assert forward == "read 9 1 6 + chr1 10 2 8 4 6 255 NM:i:2 AS:i:7 tp:A:P cg:Z:4=1D1=".split(" ")  # noqa: SIM905
    assert backward[2:5] == ["3", "8", "-"]


def test_json_and_tsv_keep_a_line_for_a_pair_with_no_alignment():
    results = [hit(Record('"a\tb', REFERENCE.sequence)), Result((REFERENCE, READ), None)]
    found, missing = map(json.loads, written("json", results).splitlines())
    assert (found["target"], found["rows"], found["spans"]) == ('"a\tb', ["ACGNAC", "ACGN-C"], [[2, 8], [1, 6]])
    assert missing == {"target": "chr1", "query": "read", "score": None}
    found, missing = csv.DictReader(io.StringIO(written("tsv", results)), delimiter="\t")
    assert (found["target"], found["query_end"], found["cigar"]) == ('"a\\tb', "6", "4=1D1=")
    assert (missing["score"], missing["optimal"]) == ("NA", "NA")


@pytest.mark.parametrize("format_name", ["fasta", "clustal"])
def test_biopython_reads_multiple_alignments_back(format_name):
    records = (Record("x", "A" * 70), Record("x", "A" * 5), Record("y", "C" * 70))
    alignment = Alignment(0, tuple(record.sequence for record in records), np.array([[0, 0, 0], [70, 5, 70]]))
    text = written(format_name, [Result(records, alignment)])
    assert tuple(str(row.seq) for row in AlignIO.read(io.StringIO(text), format_name)) == alignment.rows
    assert tuple(Align.read(io.StringIO(text), format_name)) == alignment.rows


def test_reverse_complement_knows_rna_and_ambiguity_codes():
    assert reverse_complement(Record("x", "ACGTRykN")).sequence == "NmrYACGT"
    assert reverse_complement(Record("x", "AACU")).sequence == "AGUU"


def gapless(target, query, score=0, name="q", quality=None):
    cells = np.array([[0, 0], [len(target), len(query)]])
    return Result((Record("t", target), Record(name, query, "", quality)), Alignment(score, (target, query), cells))


@pytest.mark.filterwarnings("ignore:SAM is for bases")
@pytest.mark.parametrize(
    ("target", "query", "are_bases", "cigar", "differences"),
    [
        ("MKVHDRS", "MKVHDRS", None, "7=", 0),
        ("GATNAG", "GATNAG", False, "6=", 0),
        ("GATNAG", "GATNAG", None, "6=", 1),
        ("RYKM", "RYKM", True, "4=", 4),
        ("ACgt", "ACGT", None, "4=", 0),
        ("ACGT", "ACGU", None, "4=", 0),
        ("ACGN", "aCGT", None, "3=1X", 1),
    ],
)
def test_differences_are_counted_as_sam_defines_them(target, query, are_bases, cigar, differences):
    result = gapless(target, query)
    sam, paf = ("".join(formatted([result], name, result.records[:1], are_bases)) for name in ("sam", "paf"))
    sam, paf = sam.splitlines()[-1].split("\t"), paf.split()
    assert (sam[5], sam[9], sam[11]) == (cigar, query.replace("U", "T"), f"NM:i:{differences}")
    assert paf[9:11] == [str(len(query) - differences), str(len(query))]
    assert (paf[12], paf[-1]) == (sam[11], f"cg:Z:{cigar}")


@pytest.mark.filterwarnings("ignore:SAM needs distinct reference names")
@pytest.mark.parametrize(
    ("results", "notice", "field"),
    [
        ([gapless("A", "A"), gapless("A", "A", name="r"), gapless("A", "C")], "two queries are named 'q'", "1X"),
        ([gapless("A", "A", name="a@"), gapless("A", "A", name="a_")], "two queries are named 'a_'", "a_"),
        ([gapless("PELF", "PELF")], "as N", "PELF"),
        ([gapless("A*", "A*")], "written as '\\*'", "2="),
        ([gapless("A", "A", 1e39)], "range of SAM's floats", "sc:Z:1e+39"),
        ([gapless("A", "A", 2**31 + 1)], "seven digits", "sc:f:2147483649"),
        ([gapless("ACG", "ACG", quality="Bah")], "Phred\\+64", "Bah"),
    ],
)
def test_what_sam_cannot_hold_comes_with_a_warning(results, notice, field):
    with pytest.warns(UserWarning, match=notice):
        text = written("sam", results, [result.records[0] for result in results])
    assert field in text.split()


def test_paf_warns_of_two_targets_of_one_name():
    with pytest.warns(UserWarning, match="two targets are named 't'"):
        written("paf", [gapless("A", "A"), gapless("C", "A", name="r")])


@pytest.mark.filterwarnings("ignore:.*cannot hold spaces")
@pytest.mark.parametrize(
    ("format_name", "text", "row"),
    [("clustal", "", "-"), ("clustal", " a b\té" * 20, "_a_b__" * 20), ("fasta", "> a\n" * 20, "__a_" * 20)],
)
def test_any_text_gives_a_file_that_parses(format_name, text, row):
    output = written(format_name, [gapless(text, text)])
    assert [str(each.seq) for each in AlignIO.read(io.StringIO(output), format_name)] == [row] * 2
    assert len(Align.read(io.StringIO(output), format_name)) == 2
