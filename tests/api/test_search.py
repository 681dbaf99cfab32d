"""`Aligner.search` and `dpdsl search`: ranking, strands, and SAM as samtools reads it."""

import random
from pathlib import Path

import pysam
import pytest
from agreement import mutated, random_sequence
from Bio.Seq import Seq, reverse_complement
from Bio.SeqRecord import SeqRecord
from click.testing import CliRunner
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.api.strands import Strands
from dpdsl.cli import main

INTERPRETED = {"engine": "reference"}
FIRST_EXON, SECOND_EXON = "ATGGCCAAGCTC", "CATTCCGACTGA"
GENE, TRANSCRIPT = f"{FIRST_EXON}GTAAGTTTTTTTTTTTTCAG{SECOND_EXON}", FIRST_EXON + SECOND_EXON


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command, target, queries):
    Path("db.fa").write_text(f">t\n{target}\n")
    Path("q.fa").write_text("".join(f">q{number}\n{each}\n" for number, each in enumerate(queries)))
    result = CliRunner().invoke(main, [*command.split(), "db.fa", "q.fa", "--engine=reference"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def mapped(command, target, queries):
    run(f"{command} -o out.sam", target, queries)
    with pysam.AlignmentFile("out.sam") as file:
        return list(file)


@pytest.mark.parametrize("name", ["edit_distance", "lcs"])
@pytest.mark.parametrize("count", [1, 20, 300])
def test_the_best_targets_come_first_and_ties_keep_their_order(name, count):
    rng, aligner = random.Random(count), dpdsl.load(name)
    words = ["".join(rng.choices("abc", k=rng.randint(1, 4))) for _ in range(count)]
    scores = aligner.score_matrix(words, ["abca"], **INTERPRETED)[:, 0].tolist()
    ranked = sorted(enumerate(scores), key=lambda each: each[1] * (-1 if name == "lcs" else 1))
    hits = aligner.search(dpdsl.Batch(words), "abca", top=7, **INTERPRETED)
    assert [(hit.index, hit.score) for hit in hits] == ranked[:7]
    assert hits[0].alignment == aligner.align(words[hits[0].index], "abca", **INTERPRETED)
    within = aligner.search(iter(words), "abca", top=280, cutoff=ranked[0][1], **INTERPRETED)
    assert [hit.index for hit in within] == [place for place, score in ranked if score == ranked[0][1]]


def test_every_kind_of_query_can_be_searched():
    def best(aligner, targets, query, **options):
        return [(hit.index, hit.score, hit.strand) for hit in aligner.search(targets, query, **options, **INTERPRETED)]

    assert best(dpdsl.edit_distance, [["a", "dog"], ["a", "cat"]], ["a", "cat"], top=1) == [(1, 0, "+")]
    assert best(dpdsl.edit_distance, ["a", ""], "") == [(1, 0, "+"), (0, 1, "+")]
    assert best(dpdsl.dtw, [[5, 5], [1, 2]], [1, 1, 2], top=1) == [(1, 0, "+")]
    assert best(dpdsl.quality_affine, ["ACGT"], ("ACCT", "II!I")) == [(0, 4, "+")]
    assert best(dpdsl.smith_waterman, ["CC", "AAA", "TT"], "TTT") == [(2, 2, "+")]
    assert best(dpdsl.smith_waterman, ["CC", Seq("AAA"), "TT"], "TTT", both_strands=True) == [(1, 3, "-"), (2, 2, "+")]
    assert best(dpdsl.lcs, [], "A") == []
    (hit,) = dpdsl.lcs.search([SeqRecord(Seq("AC"), id="x")], "AC", **INTERPRETED)
    assert hit.alignment.names == ("x", None)
    for wrong in ({"top": 0}, {"top": 1.5}, {"tops": 1}, {"both_strands": True}):
        with pytest.raises(dpdsl.InputError):
            dpdsl.lcs.search(["AC"], "PEPTIDE", **wrong)


@pytest.mark.parametrize("command", ["search spliced", "align spliced --threshold 30"])
@pytest.mark.parametrize("is_rna", [False, True])
@pytest.mark.parametrize("gene_strand", "+-")
def test_a_gene_is_found_on_either_strand_by_reads_of_either(command, is_rna, gene_strand):
    genome, read = f"CC{GENE}CCCCC", "ATGGCGAAGCTC" + SECOND_EXON
    genome = genome if gene_strand == "+" else reverse_complement(genome)
    reads = [read, reverse_complement(read)]
    letters = [each.replace("T", "U") if is_rna else each for each in (genome, *reads)]
    lines = mapped(f"{command} --both-strands", letters[0], letters[1:])
    for line, transcript_strand in zip(lines, "+-", strict=True):
        assert (line.reference_start, line.cigarstring) == (
            (2, "5=1X6=20N12=") if gene_strand == "+" else (5, "12=20N6=1X5=")
        )
        assert line.is_reverse == (gene_strand != transcript_strand)
        assert line.query_sequence == reads[gene_strand == "-"]
        md = "5C18" if gene_strand == "+" else "18G5"
        assert dict(line.tags) == {"AS": 31, "NM": 1, "MD": md, "XS": gene_strand, "ts": transcript_strand}


def test_a_read_without_an_intron_says_nothing_of_its_genes_strand():
    (line,) = mapped("search spliced --both-strands", reverse_complement(GENE), [FIRST_EXON])
    assert (line.flag, line.cigarstring, line.has_tag("XS")) == (16, "12=", False)
    (hit,) = dpdsl.spliced.search([reverse_complement(GENE)], TRANSCRIPT, both_strands=True, **INTERPRETED)
    assert (hit.score, hit.alignment.cigar, hit.strand) == (36, "12=20N12=", "-")


@pytest.mark.filterwarnings("ignore:SAM is for bases")
def test_a_protein_is_found_on_either_strand_of_its_dna():
    dna, command = "CCATGTGGAAACCCCC", "search protein_to_dna --both-strands"
    (forward,), (backward,) = (mapped(command, each, ["MWK"]) for each in (dna, reverse_complement(dna)))
    assert (forward.flag, forward.reference_start, forward.reference_end) == (0, 2, 11)
    assert (backward.flag, backward.reference_start, backward.reference_end) == (16, 5, 14)
    assert dict(forward.tags) == dict(backward.tags) == {"AS": 21, "NM": 0}
    row = run(command, reverse_complement(dna), ["MWK"]).splitlines()[1].split("\t")
    assert row[2:9] == ["21", "5", "14", "0", "3", "-", "1.0000"]
    assert "1 M--W--K-- 3" in run(f"{command} -f text", reverse_complement(dna), ["MWK"])


@pytest.mark.parametrize(
    "weight, count",
    [
        ("[a[i] == b[j]]", 2),
        ("[a[i] != 'N']", 2),
        ('[a[i] in "AG" and b[j] in "AG"] + [a[i] in "CT" and b[j] in "CT"]', 2),
        ('index(a[i], "ACGT")', 2),
        ("[a[i] == b[j] or a[i] == 'C' and b[j] == 'T']", 4),
        ("[a[i] == b[j]] - [i > 2 and translate(a[i-2], a[i-1], a[i]) == '*']", 4),
    ],
)
def test_the_target_is_turned_only_if_the_recurrence_tells_its_strands_apart(weight, count):
    text = f"recurrence r(a[m], b[n])\nF[0, 0] = 0\nF[i, j] = F[i-1, j-1] + {weight}\ntermination F[m, n]"
    assert len(Strands(solver_of(dpdsl.compile(text)), True).orientations) == count


def test_copies_of_a_read_keep_their_names_and_their_order():
    reads = ["GGCCAAG", "CTTGGCC", "GGCCAAG", "NN", "CTTGGCC", "NN"]
    lines = mapped("search smith_waterman --both-strands", FIRST_EXON, reads)
    assert [(each.query_name, each.flag) for each in lines] == [
        (f"q{k}", f) for k, f in enumerate([0, 16, 0, 4, 16, 4])
    ]


def test_md_and_nm_are_what_samtools_works_out():
    rng = random.Random(5)
    reference = random_sequence(rng, 25)
    reference = f"{reference}NN{reference[::-1]}"
    reads = [mutated(rng, reference[start : start + 20], 0.2) for start in rng.choices(range(30), k=30)]
    reads = [reverse_complement(each) if rng.random() < 0.5 else each for each in reads]
    lines = mapped("search fitting --both-strands -p gap=-1", reference, reads)
    Path("bare.sam").write_text(
        "".join(each.split("\tNM")[0] + "\n" for each in Path("out.sam").read_text().splitlines())
    )
    Path("filled.sam").write_text(pysam.calmd("bare.sam", "db.fa"))
    with pysam.AlignmentFile("filled.sam") as file:
        expected = [(each.get_tag("MD"), each.get_tag("NM")) for each in file]
    assert [(each.get_tag("MD"), each.get_tag("NM")) for each in lines] == expected
    assert any("^" in md for md, _ in expected) and any("N" in md for md, _ in expected)


def test_a_long_list_of_words_is_searched_as_rapidfuzz_does():
    rng, aligner = random.Random(2), dpdsl.load("edit_distance")
    words = [random_sequence(rng, rng.choice([0, 1, 5, 15, 16, 17, 40]), "abc") for _ in range(5001)]
    for length, odd_word in [(3, "a")] * 4 + [
        (0, "é"),
        (16, "a"),
        (17, "a"),
        (32, "é"),
        (33, "a"),
        (64, "a"),
        (5, b"a"),
    ]:
        query, words[-1] = random_sequence(rng, length, "abé"), odd_word
        expected = cdist(words, [query], scorer=Levenshtein.distance)[:, 0].tolist()
        assert aligner.score_pairs(words, query).tolist() == aligner.score_pairs(query, words).tolist() == expected
    assert [hit.score for hit in aligner.search(words, query, top=5)] == sorted(expected)[:5]
