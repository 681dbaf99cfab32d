import bz2
import gzip
import io
import lzma
import re
import tracemalloc
from pathlib import Path

import pytest
from Bio import SeqIO
from Bio.Seq import Seq
from Bio.SeqIO.QualityIO import FastqGeneralIterator
from Bio.SeqRecord import SeqRecord

import dpdsl
from dpdsl.formats import reading, sources
from dpdsl.formats.series import read_array, read_series

SAMPLES = Path(__file__).resolve().parents[2] / "shared" / "data" / "formats"
CLEAN = ">one the first\nACGTAC\nGT\n>empty\n>one\nMK*\n"
RECORDS = [("one", "ACGTACGT"), ("empty", ""), ("one", "MK*")]


@pytest.fixture
def saved(tmp_path):
    def save(content, name="input.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def contents(path, **options):
    return [(record.name, record.sequence) for record in dpdsl.read(path, **options)]


def samples(folder):
    absent = pytest.param(None, marks=pytest.mark.skip(reason="the sample files are absent"))
    return [pytest.param(path, id=path.name) for path in sorted((SAMPLES / folder).glob("*"))] or [absent]


def plain_text(path):
    data = path.read_bytes()
    return io.StringIO((gzip.decompress(data) if path.suffix.endswith("gz") else data).decode(), newline=None)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        CLEAN.rstrip(),
        CLEAN.replace("\n", "\r").encode("utf-16"),
        CLEAN.replace("first", "première").encode("cp1252"),
        CLEAN.replace("\n", " \n\n"),
        "My sequences\n; a comment\n" + CLEAN.replace("GT\n", "GT\n;x\n# y\n"),
        CLEAN.replace(">", "  > "),
        CLEAN.lower(),
        CLEAN.replace("ACGTAC\nGT", "  1 ACG TAC\n  7 GT\t8"),
        gzip.compress(CLEAN[:9].encode()) + gzip.compress(CLEAN[9:].encode()),
        bz2.compress(CLEAN.encode()),
        lzma.compress(CLEAN.encode("utf-8-sig")),
    ],
    ids=range(11),
)
def test_untidy_fasta_reads_as_the_clean_file(saved, content):
    assert contents(saved(content, "misnamed.gz")) == RECORDS


@pytest.mark.parametrize("chunk", range(1, 12))
def test_records_and_line_numbers_survive_any_block_size(saved, monkeypatch, chunk):
    monkeypatch.setattr(sources, "_CHUNK_BYTES", chunk)
    monkeypatch.setattr(reading, "_LOOKAHEAD", 1)
    assert contents(saved(CLEAN)) == RECORDS
    with pytest.raises(dpdsl.InputError, match="line 9: '%'"):
        contents(saved(CLEAN + "\n>x\nA%"))


def test_case_descriptions_and_blank_headers(saved):
    first, second = dpdsl.read(saved(">x  two words \nacGT\n>\nA"), keep_case=True)
    assert (first.sequence, first.description, first.quality, second.name) == ("acGT", "two words", None, "seq2")


@pytest.mark.parametrize(
    ("content", "expected", "notice"),
    [
        (">x\nA-C.\n>y\n--G", [("x", "AC"), ("y", "G")], "gap characters"),
        ("ACGT\nAC\n", [("input", "ACGTAC")], "joined into one sequence"),
        ("ACGTT\n>x\nA", [("x", "A")], "line 1 looks like a sequence"),
    ],
)
def test_a_guess_comes_with_one_notice(saved, content, expected, notice):
    with pytest.warns(UserWarning, match=notice) as caught:
        assert contents(saved(content)) == expected
    assert len(caught) == 1


def test_wrapped_fastq_whose_qualities_look_like_headers(saved):
    records = dpdsl.read(saved("@r1 x\nAC\nGT\n+r1 x\n@I\n+I\n\n@none\n\n+\n\n@r3\na\n+\n>"))
    assert [(each.name, each.sequence, each.quality) for each in records] == [
        ("r1", "ACGT", "@I+I"),
        ("none", "", ""),
        ("r3", "A", ">"),
    ]


@pytest.mark.parametrize("format_name", ["genbank", "embl"])
def test_annotated_entries_give_their_sequence(saved, format_name):
    record = SeqRecord(Seq("ACGT" * 40), "X1", "X1", "A test", annotations={"molecule_type": "DNA"})
    text = record.format(format_name)
    assert contents(saved(text * 2)) == [("X1", "ACGT" * 40)] * 2
    with pytest.raises(dpdsl.InputError, match="cut short"):
        contents(saved(text[:-20]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("CLUSTAL W\n\nx ACGT\n", "Clustal"),
        ("# STOCKHOLM 1.0\nx ACGT\n//\n", "Stockholm"),
        (" 2 4\nx ACGT\ny ACGT\n", "PHYLIP"),
        ("@HD\tVN:1.6\n", "SAM"),
        (">P1;x\ntitle\nACGT*\n", "PIR"),
        ("x\tACGT\ny\tACGT\n", "table"),
        ("# mine\nrecurrence r(a[m])\n", "recurrence"),
        (gzip.compress(b"BAM\x01\0\0"), "BAM"),
        (gzip.compress(CLEAN.encode())[:-9], "cut short"),
        (">x\nACGT>y\nAC\n", "line 2: '>' .* a line of its own"),
        ("1.5\n2.5\n", "mostly digits"),
        ("@r\nACGT\n+\nIII\n@s\nA\n+\nI\n", "line 4: 4 letters, but 3 qualities"),
    ],
    ids=range(12),
)
@pytest.mark.filterwarnings("ignore")
def test_other_content_is_named_and_never_read_as_letters(saved, content, message):
    with pytest.raises(dpdsl.InputError, match=message):
        contents(saved(content))


def test_memory_does_not_grow_with_the_file(saved):
    path = saved((">x\n" + "ACGT" * 500 + "\n") * 8000)
    tracemalloc.start()
    count = sum(1 for _ in dpdsl.read(path))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert count == 8000
    assert peak < path.stat().st_size / 4


@pytest.mark.filterwarnings("ignore:.*gap characters")
@pytest.mark.parametrize("path", samples("fasta"))
def test_sample_fasta_agrees_with_biopython(path):
    theirs = SeqIO.parse(plain_text(path), "fasta-blast" if "blast" in path.name else "fasta-pearson")
    assert contents(path) == [(record.id, str(record.seq).upper().replace("-", "")) for record in theirs]


@pytest.mark.parametrize("path", samples("fastq_valid"))
def test_sample_fastq_agrees_with_biopython(path):
    ours = [(each.name, each.sequence, each.quality) for each in dpdsl.read(path, keep_case=True)]
    assert ours == [(title.split()[0], *rest) for title, *rest in FastqGeneralIterator(plain_text(path))]


@pytest.mark.parametrize("path", samples("fastq_invalid"))
def test_invalid_fastq_is_refused_with_its_line(path):
    with pytest.raises(dpdsl.InputError, match=r"line \d+"):
        contents(path)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1.5, -2, 3e2", {"input": [1.5, -2, 300]}),
        ("# note\nheight\n1.5\n\n−2\n", {"input": [1.5, -2]}),
        ("1,5 -2,25", {"input": [1.5, -2.25]}),
        (">x\n1 2\n3\n>y\n4\n>z\n", {"x": [1, 2, 3], "y": [4], "z": []}),
        ("x,y\n1,4\n2,\n", {"x": [1, 2], "y": [4]}),
        ('Run 2\n"x";"y"\n1,5;4\n2;5\n', {"x": [1.5, 2], "y": [4, 5]}),
        ("x,1,2,3\ny,4,5\n", {"x": [1, 2, 3], "y": [4, 5]}),
    ],
)
def test_series_of_numbers(saved, content, expected):
    assert {record.name: record.sequence.tolist() for record in read_series(saved(content))} == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,5\n2,5\n", "line 1: '1,5' could be one number or two"),
        ("1.5\n1,200.5\n", "line 2: '1,200.5' could be one number or two"),
        ("NaN\n1\n", "line 1: 'NaN'"),
        ("1\n#DIV/0!\n2\n", "line 2: '#DIV/0!'"),
        ("x,y\n,2\n3,4\n", "line 2: ''"),
        ("x,y\nabout 1,2\n3,4\n", "line 2: 'about 1'"),
        ("ACGT\n", "holds no numbers"),
    ],
)
def test_doubtful_numbers_are_refused(saved, content, message):
    with pytest.raises(dpdsl.InputError, match=re.escape(message)):
        list(read_series(saved(content)))


def test_arrays_have_one_or_two_dimensions(saved):
    assert read_array(saved("1\n2\n")).tolist() == read_array(saved("1 2")).tolist() == [1, 2]
    assert read_array(saved("1 2\n3 4.5\n")).tolist() == [[1, 2], [3, 4.5]]
    with pytest.raises(dpdsl.InputError, match="line 2: expected 2 numbers"):
        read_array(saved("1 2\n3\n"))


def test_a_line_of_units_does_not_name_the_columns(saved):
    records = read_series(saved("left,right\n(mV),(mV)\n1,2\n3,4\n"))
    assert {record.name: record.sequence.tolist() for record in records} == {"left": [1, 3], "right": [2, 4]}


def test_a_column_of_remarks_is_skipped_with_a_warning(saved):
    with pytest.warns(UserWarning, match="the column 'remarks' holds no numbers"):
        records = list(read_series(saved("left,right,remarks\n1,2,checked\n3,4,\n")))
    assert [record.name for record in records] == ["left", "right"]
