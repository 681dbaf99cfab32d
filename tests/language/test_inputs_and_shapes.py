"""Several values at a position, tables of any shape, and the steps of an answer."""

import itertools
import json
import math
import pickle
import random
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from Bio.Data import CodonTable
from Bio.Data.IUPACData import ambiguous_dna_values as IUPAC
from click.testing import CliRunner

import dpdsl
from dpdsl.cli import main
from dpdsl.formats.records import Record
from dpdsl.language import codons

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
ENGINES = ("reference", "scalar")


def example(name, **params):
    return dpdsl.load(EXAMPLES / f"{name}.dp", **params)


def agreed(aligner, *inputs):
    """The solution, once compiled code and the interpreter have given the same tables and steps."""
    tables = [aligner.tables(*inputs, engine=engine) for engine in ENGINES]
    assert all(np.array_equal(tables[0][name], tables[1][name]) for name in tables[0])
    first, second = (aligner.solve(*inputs, engine=engine) for engine in ENGINES)
    assert first.score == second.score == aligner.score(*inputs, engine="scalar")
    assert [(k.cell, k.label, k.chosen) for k in first.steps] == [(k.cell, k.label, k.chosen) for k in second.steps]
    return second


def test_knapsack_takes_the_best_subset():
    rng = random.Random(1)
    for count in (0, 1, 5, 8):
        weights, values = ([rng.randint(0, 9) for _ in range(count)] for _ in range(2))
        choices = (each for each in itertools.product((0, 1), repeat=count) if np.dot(each, weights) <= 15)
        found = agreed(example("knapsack", capacity=15), weights, values)
        assert found.score == max(np.dot(each, values) for each in choices)
        assert found.score == sum(values[step.cell[0] - 1] for step in found.steps if step.label == "take")


def test_nussinov_against_a_recursion():
    @cache
    def most(x):
        closing = (k for k in range(1, len(x)) if x[0] + x[k] in ("AU", "UA", "CG", "GC"))
        return max([most(x[1:]), *(1 + most(x[1:k]) + most(x[k + 1 :]) for k in closing)]) if x else 0

    assert example("nussinov").score("GGGAAAUCC") == 3
    for length in (1, 2, 7, 25):
        rna = "".join(random.Random(length).choices("ACGU", k=length))
        found = agreed(example("nussinov"), rna)
        assert found.score == most(rna) == sum(step.label == "pair" for step in found.steps)


def test_a_search_tree_and_an_increasing_subsequence():
    tree = agreed(example("search_tree"), [34, 8, 50])
    assert (tree.score, tree.steps[-1].chosen) == (142, {"r": 3})
    rising = agreed(example("increasing"), [3, 1, 4, 1, 5, 9, 2, 6])
    assert [step.cell for step in rising.steps] == [(1,), (3,), (5,), (6,)]
    assert [step.cell for step in pickle.loads(pickle.dumps(rising)).steps[-1].sources] == [(5,)]


def test_viterbi_against_every_path():
    rng = np.random.default_rng(1)
    start, move, emit = (np.log(rng.random(shape)) for shape in (3, (3, 3), (3, 4)))
    letters = [2, 0, 3, 3, 1]

    def weight(path):
        return start[path[0]] + move[path[:-1], path[1:]].sum() + emit[path, letters].sum()

    best = max(map(list, itertools.product(range(3), repeat=5)), key=weight)
    viterbi = example("viterbi", states=3, start=start, move=move, emit=emit)
    found = agreed(viterbi, "GATTC")
    assert found.score == pytest.approx(weight(best)) and [step.cell[1] - 1 for step in found.steps] == best
    with pytest.raises(dpdsl.InputError, match="'N'.*position 3"):
        viterbi.score("GANTC")


def test_the_order_of_filling_is_inferred_or_checked_or_refused():
    suffixes = dpdsl.compile(
        "recurrence r(a[m], b[n])\nL[m, j] = 0\nL[i, n] = 0\n"
        "L[i, j] = max { L[i+1, j+1] + [a[i+1] == b[j+1]], L[i+1, j], L[i, j+1] }\ntermination L[0, 0]"
    )
    assert agreed(suffixes, "ABCBDAB", "BDCABA").score == 4
    coins = dpdsl.compile(
        "recurrence r(w[n]: int)\nparam total = 11\ntable C[0..total]\nC[0] = 0\n"
        "C[t] = min { C[t - w[k]] + 1 for k in 1..n }\ntermination C[total]"
    )
    assert agreed(coins, [1, 2, 5]).score == 3
    for engine in ENGINES:
        with pytest.raises(dpdsl.RecurrenceError, match="not computed yet"):
            coins.score([2, -1], engine=engine)
    with pytest.raises(dpdsl.NoAlignment, match=r"first impossible cell is C\[1\]"):
        coins.score([2])
    with pytest.raises(dpdsl.LimitError, match="max_memory"):
        coins.with_params(total=10**9).score([1])
    with pytest.raises(dpdsl.Unsupported, match="solve"):
        coins.align([1])
    with pytest.raises(dpdsl.RecurrenceError, match=r"no order of filling puts T\[i - 1\] and T\[i \+ 1\]"):
        dpdsl.compile("recurrence r(a[n])\ntable T[0..n]\nT[i] = max { 0, T[i-1], T[i+1] }\ntermination T[n]")


def test_new_words_stay_free_as_names():
    text = "recurrence r(a[m])\nparam skips = 2\ndef index(x) = x\ntable[i] = index(i) * skips\ntermination table[m]"
    assert dpdsl.compile(text).score("abc") == 6


@pytest.mark.slow
def test_qualities_on_every_route():
    rng, aligner = random.Random(2), dpdsl.load("quality_affine")
    targets = ["".join(rng.choices("ACGT", k=rng.randint(0, 30))) for _ in range(60)]
    reads = ["".join(rng.choice((each, each, each, "A", "")) for each in target) for target in targets]
    queries = [(read, [rng.randint(0, 45) for _ in read]) for read in reads]
    expected = [aligner.align(a, *query, engine="reference") for a, query in zip(targets, queries, strict=True)]
    for engine in ("vector", "scalar"):
        assert aligner.score_pairs(targets, queries, engine=engine).tolist() == [each.score for each in expected]
    as_text = [(read, "".join(chr(33 + each) for each in qualities)) for read, qualities in queries]
    assert aligner.score_pairs(targets, as_text).tolist() == [each.score for each in expected]
    assert aligner.align_pairs(targets, queries, engine="vector") == expected
    assert [aligner.align(a, *query, engine="vector") for a, query in zip(targets, queries, strict=True)] == expected
    plain = dpdsl.load("affine_global", match=2, mismatch=-6, gap_open=-7, gap_extend=-2)
    for a, read in zip(targets[:5], reads, strict=False):
        assert aligner.score(a, Record("r", read, quality="I" * len(read))) == plain.score(a, read)
    module = {}
    exec(aligner.source(), module)
    assert module["score"](targets[0], *queries[0]) == expected[0].score


@pytest.mark.parametrize(
    "inputs, message",
    [
        (("A", "AC"), "needs the qualities"),
        (("A", "AC", "I"), "equally long"),
        (("A", "A", [1.5]), "whole number"),
        (("A", "A", " "), "quality -1"),
        (("A",), "takes 3 inputs"),
    ],
)
def test_bad_inputs_are_named(inputs, message):
    with pytest.raises(dpdsl.InputError, match=message):
        dpdsl.quality_affine.score(*inputs)


@pytest.mark.parametrize("width", [3, 20])
def test_multivariate_warping(width):
    x, y = np.random.default_rng(3).random((2, 12, width))
    table = np.full((13, 10), math.inf)
    table[0, 0] = 0
    for i, j in itertools.product(range(12), range(9)):
        table[i + 1, j + 1] = ((x[i] - y[j]) ** 2).sum() + min(table[i, j], table[i, j + 1], table[i + 1, j])
    warping = dpdsl.dtw_multivariate
    for engine in ("reference", "auto" if width > 3 else "vector"):
        assert warping.score(x, y[:9], engine=engine) == pytest.approx(table[-1, -1])
    assert warping.align_pairs([x], [y[:9]], engine="reference")[0].rows[0][0] == tuple(x[0])
    with pytest.raises(dpdsl.InputError, match="numbers at each position"):
        warping.score(x, y[:, :2])


def test_genetic_codes_are_ncbis():
    for number in codons.CODES:
        known = CodonTable.unambiguous_dna_by_id[number].forward_table
        for codon in itertools.product("TCAG" if number > 2 else "TCAGRYSWKMBDHVN", repeat=3):
            meanings = {known.get("".join(each), "*") for each in itertools.product(*map(IUPAC.get, codon))}
            assert codons.amino_acid(codon, number) == (meanings.pop() if len(meanings) == 1 else "X"), (number, codon)


def test_a_codon_with_one_meaning_is_translated():
    for engine in ("reference", "vector"):
        for dna, score in (("GCNTGYTGG", 24), ("gcnugyugg", 24), ("GC?TGYTGG", 20), ("GCNTGNTGG", 13)):
            assert dpdsl.protein_to_dna.score(dna, "ACW", engine=engine) == score
    plain = {}
    exec(dpdsl.protein_to_dna.source(plain=True), plain)
    assert plain["score"]("GCNTGYTGG", "ACW") == 24
    exec(dpdsl.protein_to_dna.source(), plain)
    assert plain["AMINO_ACIDS_1"].tolist() == codons.amino_acids(1)


def test_a_codon_counts_as_one_column():
    found = dpdsl.protein_to_dna.align("ATGTGGAAA", "MWK", engine="reference")
    assert (found.identity, found.cigar, found.rows) == (1, "1=2N1=2N1=2N", ("ATGTGGAAA", "M--W--K--"))
    edited = dpdsl.protein_to_dna.align("TGGTGGCCCTGGTGGAGATGGTGGATGGTGG", "WWWWKWWWW", engine="reference")
    assert edited.counts == pickle.loads(pickle.dumps(edited)).counts == (8, 1, 0, 2)  # a codon and a base are deleted
    assert str(edited).startswith(f"score {edited.score}, identity 8/11 (72.7%), gaps 2/11")
    turned = dpdsl.compile(
        "recurrence r(p[m], d[n])\nF[0, 0] = 0\n"
        "F[i, j] = F[i-1, j-3] + [p[i] == translate(d[j-2], d[j-1], d[j], 2)]\ntermination F[m, n]"
    ).align("MWK", "ATATGACCC", engine="reference")
    assert (turned.counts, turned.cigar) == ((2, 1, 0, 0), "1=2I1=2I1X2I")
    suffixes = dpdsl.compile(
        "recurrence r(d[m], p[n])\nF[m, n] = 0\ntermination F[0, 0]\n"
        "F[i, j] = F[i+3, j+1] + [p[j+1] == translate(d[i+1], d[i+2], d[i+3])] if i + 3 <= m and j < n"
    )
    assert suffixes.align("ATGTGGAAG", "MWK", engine="reference").identity == 1


def test_a_frameshift_and_an_intron():
    for engine in ("reference", "vector"):
        shifted = dpdsl.protein_to_dna.align("ATGTGGTGGCTGGTGGTGT", "MWWWWC", engine=engine)
        assert (shifted.score, shifted.labels.count("shift")) == (5 + 44 + 9 - 15, 1)
    found = dpdsl.spliced.align("TTCATCCATCAGTAAAAAAAAGCTTACCTCATT", "CATCCATCACTTACCTCA")
    assert (found.score, found.cigar, found.identity) == (36 - 12, "9=11N9=", 1.0)
    assert pickle.loads(pickle.dumps(found)).cigar == "9=11N9="
    assert dpdsl.spliced.align("UUCAUCCAUCAGUAAAAAAAAGCUUACCUCAUU", "CAUCCAUCACUUACCUCA").cigar == "9=11N9="


@pytest.mark.parametrize(
    "rule, warning",
    [
        ("max { abs(x[i] - y[j]), min { C[i-1, j], C[i, j-1], C[i-1, j-1] } }", "drops out of the max"),
        ("C[i-1, j] + C[i, j-1]", "write sum"),
        ("min { 0, C[i-1, j-1], C[i+1, j] }", "reads ahead on one axis"),
    ],
)
def test_traps_are_warned_of(rule, warning, tmp_path):
    path = tmp_path / "trap.dp"
    path.write_text(f"recurrence r(x[m]: real, y[n]: real)\nC[0, 0] = 0\nC[i, j] = {rule}\ntermination C[m, n]")
    assert warning in CliRunner().invoke(main, ["check", str(path)]).output
    assert agreed(dpdsl.frechet, [1, 9, 1], [1, 1, 1]).score == 8


def test_the_command_line_reads_the_new_inputs(tmp_path):
    def run(*arguments):
        result = CliRunner().invoke(main, list(map(str, arguments)))
        assert result.exit_code == 0, result.output
        return result.stdout

    files = {"a.fa": ">a\nACGT\n", "r.fq": "@low\nACCT\n+\nII!I\n@high\nACCT\n+\nIIII\n", "x.csv": "u,v\n1,2\n3,5\n"}
    files["g.fa"], files["t.fa"] = ">g\nCATCCATCAGTAAAAAAAAGCTTACCTCA\n", ">t\nCATCCATCACTTACCTCA\n"
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert run("score", "quality_affine", tmp_path / "a.fa", tmp_path / "r.fq").split()[5::3] == ["4", "0"]
    assert "NM:i:1" in run("align", "quality_affine", tmp_path / "a.fa", tmp_path / "r.fq", "-f", "sam")
    assert "score 4" in run("align", "quality_affine", "--text", "ACGT", "ACCT", "II!I")
    assert run("score", "dtw_multivariate", tmp_path / "x.csv", tmp_path / "x.csv").split()[-1] == "0"
    assert "score 1" in run("align", "dtw_multivariate", "--text", "1,2;3,5", "1,2;3,4")
    mapped = run("align", "spliced", tmp_path / "g.fa", tmp_path / "t.fa", "-f", "sam")
    assert "9=11N9=" in mapped and "NM:i:0" in mapped
    solved = json.loads(run("solve", EXAMPLES / "knapsack.dp", "--text", "5,4,6", "10,40,30", "-f", "json"))
    assert solved["score"] == 70 and solved["steps"][-1]["sources"] == [2]


@pytest.mark.parametrize(
    ("name", "inputs", "params"),
    [
        ("knapsack", ([3, 4, 5], [4, 5, 7]), {"capacity": 8}),
        ("nussinov", ("GGGAAAUCC",), {}),
        ("viterbi", ("GATTACA",), {"states": 3, "move": -0.5, "emit": -np.arange(12.0).reshape(3, 4)}),
        ("search_tree", ([3, 1, 4, 1],), {}),
    ],
)
def test_a_generated_module_for_any_shape_runs_on_its_own(name, inputs, params):
    aligner, names = dpdsl.load(Path(__file__).resolve().parents[2] / "examples" / f"{name}.dp"), {}
    exec(re.sub(r"^@njit.*\n", "", aligner.source(), flags=re.MULTILINE), names)
    names["uintp"] = int
    assert names["score"](*inputs, **params) == aligner.with_params(**params).score(*inputs, engine="reference")


def test_a_test_of_an_input_protects_the_cell_that_it_indexes():
    text = """recurrence coins(w[n]: int)
table C[0..6]
C[0] = 0
C[c] = min { C[c - w[k]] + 1 for k in 1..n if w[k] > 0 }
termination C[6]"""
    assert dpdsl.compile(text).score([0, -1, 1, 3, 4]) == 2
    assert [each.score for each in dpdsl.compile(text).best([0, 2, 4], count=9)] == [2, 2, 3]
    with pytest.raises(dpdsl.RecurrenceError, match=r"not computed yet, at C\[1\]"):
        dpdsl.compile(text.replace(" if w[k] > 0", "")).score([0])
