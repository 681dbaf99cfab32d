import bz2
import gzip
import io
import lzma
import tracemalloc
from pathlib import Path

import pytest
from Bio import SeqIO
from Bio.Seq import Seq
from Bio.SeqIO.QualityIO import FastqGeneralIterator
from Bio.SeqRecord import SeqRecord

import dpdsl
from dpdsl.formats import reading, sources

SAMPLES = Path(__file__).resolve().parents[3] / "shared" / "data" / "formats"
CLEAN = ">one the first\nACGTAC\nGT\n>empty\n>one\nMK*\n"
RECORDS = [("one", "ACGTACGT"), ("empty", ""), ("one", "MK*")]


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
        ("room 101\n", [("input", "ROOM")], "line 1: '101' and any other digits were dropped"),
        (">x\nAC\nG3T\n>y\nH2O", [("x", "ACGT"), ("y", "HO")], "line 3: '3' and any other digits were dropped"),
        ("to be or not\n", [("input", "TOBEORNOT")], "spaces between its words were dropped"),
        ("LOCUS       X1  9 bp\nORIGIN\n 1 acg\n//\n", [("X1", "ACG")], "has 9 letters, but has 3"),
        ("ACGTT\n>x\nA", [("x", "A")], "line 1 looks like a sequence"),
    ],
)
def test_a_guess_comes_with_one_notice(saved, content, expected, notice):
    with pytest.warns(UserWarning, match=notice) as caught:
        assert contents(saved(content)) == expected
    assert len(caught) == 1


@pytest.mark.filterwarnings("ignore:.*gap characters")
@pytest.mark.parametrize(
    "title",
    [
        "CLUSTAL W (1.83) multiple sequence alignment",
        "CLUSTAL O(1.2.4) multiple sequence alignment",
        "CLUSTAL format alignment by MAFFT FFT-NS-i (v7.505)",
        "CLUSTAL",
        "MUSCLE (3.8) multiple sequence alignment",
        "PROBCONS version 1.12 multiple sequence alignment",
        "MSAPROBS version 0.9.7 multiple sequence alignment",
        "Kalign (2.0) alignment in ClustalW format",
        "Biopython 1.84 multiple sequence alignment",
    ],
)
def test_clustal_gives_its_rows_without_gaps(saved, title):
    text = f"{title}\n\n\nx       AC-T 3\nmuscle  ac-- 2\n        **.:\n\nx       G 4\nmuscle  - 2\n\n"
    assert contents(saved(text)) == [("x", "ACTG"), ("muscle", "AC")]
    assert contents(saved(text * 2)) == [("x", "ACTG"), ("muscle", "AC")] * 2
    assert contents(saved(f"{title}\n>x\nAC\n")) == [("x", "AC")]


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
        ("CLUSTAL W\n\nx ACGT\ny ACG", "line 4: the Clustal row 'y' has 3 columns"),
        ("CLUSTAL W\n\nx ACGT\ny ACGT\n\nx AC\n", "line 6: this block .* names other sequences"),
        ("ID   X1; SV 1; linear; DNA; 9 BP.\nSQ   Sequence 9 BP;\n//\n", "'X1' has no sequence"),
        ("ID   X1; SV 1;\nSQ\n//\n", "'X1' has no sequence"),
        ("LOCUS       X1  9 bp\nORIGIN\n//\n", "'X1' has no sequence"),
        ("LOCUS       X1  1 bp\nORIGIN\n 1 a\n//\nORIGIN\n 1 c\n//\n", "line 5: .* no LOCUS or ID line"),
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
    ids=range(17),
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


@pytest.mark.filterwarnings("ignore:.*(gap characters|'DNA' was read)")
@pytest.mark.parametrize("is_repeated", [True, False])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("human", "mouse"),
        ("Homo sapiens", ""),
        ("hemoglobin", "myoglobins"),
        ("clone 12 (partial)", "DNA"),
        ("", "cat"),
    ],
)
def test_a_clustal_description_is_no_letters(saved, first, second, is_repeated):
    text = f"CLUSTAL W\n\nx {first} MKVLAAGIWE ST-D 13\nmuscle {second}   MKVLAAGIWE STQD 14\n\n"
    text += f"x {first * is_repeated} WY\nmuscle {second * is_repeated} W-\n"
    found = [(record.name, record.description, record.sequence) for record in dpdsl.read(saved(text))]
    assert found == [("x", first, "MKVLAAGIWESTDWY"), ("muscle", second, "MKVLAAGIWESTQDW")]


def test_a_clustal_description_that_could_be_letters_is_named(saved):
    with pytest.warns(UserWarning, match="'(HUMAN|MOUSE)' was read as a description"):
        assert contents(saved("CLUSTAL W\n\nx HUMAN MKVLAAG\ny MOUSE MKVLSAG\n")) == [
            ("x", "MKVLAAG"),
            ("y", "MKVLSAG"),
        ]
    assert contents(saved("CLUSTAL W\n\nx MKV LAAG\ny MKVLSAG\n")) == [("x", "MKVLAAG"), ("y", "MKVLSAG")]


def test_a_list_of_words(saved):
    records = dpdsl.read(saved("kitten\r\n\r\n it's 2 \r\n@home\r\n>café"), lines=True, keep_case=True)
    expected = [("kitten", "kitten"), ("it's_2", "it's 2"), ("@home", "@home"), (">café", ">café")]
    assert [(record.name, record.sequence) for record in records] == expected
    for text in (">x\nAC\nGT\n", "@x\nACGT\n+\nIIII\n"):
        assert [record.sequence for record in dpdsl.read(saved(text), lines=True)] == ["ACGT"]
