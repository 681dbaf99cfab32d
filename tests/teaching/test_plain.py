"""Plain code gives the reference engine's scores and rows."""

import os
import random
import re
import subprocess
import sys
import tracemalloc
from contextlib import suppress
from pathlib import Path

import pytest
from agreement import random_pair
from classroom import inputs_for
from click.testing import CliRunner
from test_random_recurrences import check_each, drawn_recurrences, with_arrays
from test_random_shapes import inputs_text

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.cli import main
from dpdsl.support.shipped import shipped_names, shipped_text
from dpdsl.teaching.plain.source import PLAIN_VARIANTS

COUNT = int(os.environ.get("DPDSL_FUZZ_COUNT", 8))
CODONS = """recurrence codons(a[m], b[n], s[n])
def amino(i) = translate(a[i-2], a[i-1], a[i], 2)
F[0, 0] = 0
F[i, j] = max {
    F[i-3, j-1] + 3 * [amino(i) == b[j]] + [translate('A', a[i-1], 'G') == s[j]] + [translate(a[i], 'G', 'A') == '*']
    F[i-1, j] - 1
    F[i, j-1] - index(b[j], "MW*")
}
termination F[m, n]"""
PROFILE_LETTERS = {4: "ACGT", 20: "ARNDCQEGHILKMFPSTWYV"}
LENGTHS = ((0, 0), (0, 3), (1, 1), (2, 0), (5, 4), (7, 11), (13, 6))


def loaded(source):
    exec(compile(source, "<plain>", "exec"), module := {})
    return module


def plain_modules(aligner):
    modules = {}
    for variant in PLAIN_VARIANTS:
        try:
            modules[variant] = loaded(aligner.source(variant, plain=True))
        except dpdsl.Unsupported as error:
            assert "line " in str(error) and variant not in ("full", "memoised")
    return modules


def with_lists(rows):
    """An alignment has a row of numbers as a tuple, and plain code leaves it as it was given."""
    return [row if isinstance(row, str) else [list(k) if isinstance(k, tuple) else k for k in row] for row in rows]


def expected(aligner, sequences, **options):
    """The score and the result of `align`, each None if there is none."""
    results = []
    for call in (aligner.score, aligner.align):
        try:
            results.append(call(*sequences, engine="reference", **options))
        except (dpdsl.NoAlignment, dpdsl.Unsupported):
            results.append(None)
    if solver_of(aligner).restated.recurrence.wraps:  # plain code has only the score of tables with ranges
        return results[0], None
    return results[0], results[1] and (results[1].score, with_lists(results[1].rows))


def found(module, *arguments, **params):
    results = []
    for name in ("score", "align"):
        try:
            results.append(module[name](*arguments, **params) if name in module else None)
        except ValueError as error:
            assert str(error) == "no path reaches the termination"
            results.append(None)
    return tuple(results)


def assert_agrees(aligner, modules, sequences, rng, is_exact=True, **params):
    whole = expected(aligner, sequences)
    for variant, module in modules.items():
        wanted, band = whole, ()
        if variant == "banded":
            m, n = solver_of(aligner).problem(sequences).lengths
            shift = n - m
            band = (low := min(shift, 0) - rng.choice([-1, 0, 2]), max(max(shift, 0) + rng.choice([-1, 0, 3]), low))
            wanted = expected(aligner, sequences, variant="banded", band=band)
        score, aligned = found(module, *sequences, *band, **params)
        if aligner.name == "profile_local" and aligned:  # an alignment shows a profile's best letters
            aligned[1][0] = "".join(k if k == "-" else PROFILE_LETTERS[len(k)][k.index(max(k))] for k in aligned[1][0])
        context = (variant, sequences, band)
        assert score == (wanted[0] if wanted[0] is None or is_exact else pytest.approx(wanted[0])), context
        if is_exact and variant != "hirschberg":
            assert aligned == wanted[1], context
        else:
            assert (aligned and aligned[0]) == (wanted[1] and score), context
        if is_exact and variant == "hirschberg" and aligned and aligner.count(*sequences, engine="reference") < 2000:
            optimal = aligner.alignments(*sequences, engine="reference")
            assert aligned[1] in (with_lists(each.rows) for each in optimal), context


@pytest.mark.parametrize("name", shipped_names())
def test_a_shipped_recurrence_agrees_with_the_reference(name):
    aligner, rng = dpdsl.load(name), random.Random(name)
    modules = plain_modules(aligner)
    for m, n in (*LENGTHS, (6, 6)):
        if name.startswith("similarity") and not m:  # a list of no rows does not say how many columns it has
            continue
        sequences = inputs_for(aligner, random_pair(rng, m, n), rng)
        assert_agrees(aligner, modules, [*sequences, "GAT"] if name == "sp_msa" else sequences, rng, name != "soft_dtw")


def check_drawn(text):
    aligner, rng = dpdsl.compile(text), random.Random(text)
    modules = plain_modules(aligner)
    # Plain code adds decimals as floats, so it can break their ties differently.
    is_exact = all(float(word) * 4 % 1 == 0 for word in re.findall(r"\d+\.\d+", text))
    for m, n in LENGTHS:
        varied = with_arrays(aligner, rng, m, n)
        arrays = {name: varied.params[name].tolist() for name in ("site", "cell") if name in varied.params}
        assert_agrees(varied, modules, random_pair(rng, m, n), rng, is_exact, **arrays)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("shard", "count"), [(0, COUNT), (3, COUNT // 4)])
def test_drawn_recurrences_agree_with_the_reference(shard, count):
    check_each(drawn_recurrences(shard, count), lambda _, text: check_drawn(text))


@pytest.mark.parametrize("number", range(COUNT // 2))
def test_drawn_inputs_agree_with_the_reference(number):
    rng = random.Random(f"plain inputs {number}")
    aligner = dpdsl.compile(inputs_text(rng))
    modules = plain_modules(aligner)
    assert {"banded", "linear", "hirschberg"} <= modules.keys()
    for m, n in LENGTHS:
        assert_agrees(aligner, modules, inputs_for(aligner, random_pair(rng, m, n), rng), rng)


def test_qualities_may_be_a_fastq_string_and_codons_have_any_table():
    aligner = dpdsl.load("quality_affine")
    assert_agrees(aligner, plain_modules(aligner), ("GATTACA", "GCTTCA", "I#I5!I"), random.Random(0))
    aligner = dpdsl.compile(CODONS)
    for dna in ("ATGAGAtgaNTG", "UGAATAAGG", "TGG"):
        assert_agrees(aligner, plain_modules(aligner), (dna, "MW*", "xWM"), random.Random(0))


@pytest.mark.parametrize(
    "rules",
    [
        "L[i, j] = logsum { L[i-1, j-1] + [a[i] == b[j]], L[i-k, j] - k for k in 1..i, L[i, j-1] - 2 if j != 2 }",
        "L[i, j] = min { logsum { L[i-1, j], L[i, j-1] - 1 }, L[i-1, j-1] + logsum { i, j } }",
        "L[i, j] = 0.5 * sum { L[i-1, j-1] + 1, L[i-1, j] * 2 } if i != 2\nK[i, j] = sum { L[i, j], K[i, j-1] }",
        "L[i, j] = max { L[i-1, j], L[i, j-1] } * 0.5 + 1 if j != 1\nK[i, j] = min { 3, max { L[i, j], L[i-1, j] } }",
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_sums_and_inner_choices_agree_with_the_reference(rules):
    last = rules.split("\n")[-1][0]
    ending = f"termination logsum {{ {last}[m, j] for j in 1..n }}"
    aligner, rng = dpdsl.compile(f"recurrence sums(a[m], b[n])\nL[0, 0] = 0\n{rules}\n{ending}"), random.Random(rules)
    modules = plain_modules(aligner)
    for m, n in LENGTHS:
        assert_agrees(aligner, modules, random_pair(rng, m, n), rng, is_exact=False)


def test_needleman_wunsch_fits_a_slide():
    source = dpdsl.load("needleman_wunsch").source(plain=True)
    assert len([line for line in source.split("\n") if line]) <= 40 and "import" not in source


UNUSUAL = {path.stem: path.read_text("utf-8") for path in sorted(Path(__file__).parents[1].glob("unusual/*.dp"))}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", UNUSUAL)
def test_an_unusual_recurrence_agrees_with_the_reference(name):
    aligner, rng = dpdsl.compile(UNUSUAL[name]), random.Random(name)
    modules, count = plain_modules(aligner), {"one_sequence": 1, "three_sequences": 3}.get(name, 2)
    for m, n in (*LENGTHS, (4, 4), (6, 8)):
        assert_agrees(aligner, modules, [*random_pair(rng, m, n), "GATT"][:count], rng)


def test_params_are_keywords_under_their_own_names():
    aligner = dpdsl.compile(UNUSUAL["taken_names"])
    wanted = aligner.with_params(table=5, cost=3).score("GATTACA", "GCTACCA", engine="reference")
    for variant in ("full", "linear", "hirschberg", "blocks"):
        assert loaded(aligner.source(variant, plain=True))["score"]("GATTACA", "GCTACCA", table=5, cost=3) == wanted


@pytest.mark.parametrize(
    "params",
    [{"gap": -1, "match": 3}, {"gap": -0.5}, {"matrix": "BLOSUM62"},
     {"matrix": {(x, y): ord(x) % 5 - 2 * (x != y) for x in "ACGT" for y in "ACGT"}}],
)  # fmt: skip
def test_an_aligners_params_become_the_defaults(params):
    aligner = dpdsl.load("needleman_wunsch", **params)
    assert_agrees(aligner, plain_modules(aligner), ("GATTACAGGT", "CGATCAT"), random.Random(0))
    assert ("mismatch" in aligner.source(plain=True)) == ("matrix" not in params)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (UNUSUAL["gotoh"], ("same", "other", "first", "more")),
        (UNUSUAL["no_turns"], ("same", "other", "first", "more")),
        (shipped_text("affine_global"), ("match", "mismatch", "gap_open", "gap_extend")),
        (shipped_text("two_piece_affine"), ("match", "mismatch", "gap_open", "gap_extend", "long_open")),
        (shipped_text("needleman_wunsch"), ("match", "mismatch", "gap")),
    ],
    ids=["gotoh", "no turns", "affine", "two pieces", "linear gaps"],
)
def test_the_wavefront_breaks_ties_as_the_table_does(text, names):
    rng, tried = random.Random(text), 0
    while tried < COUNT // 2:
        more, unit = -rng.randint(1, 3), rng.choice([1, 1, 0.5])
        values = [rng.randint(0, 2), rng.choice([2 * more, -1, -3]), more - rng.randint(0, 2), more, -6]
        aligner = dpdsl.compile(text, **{name: value * unit for name, value in zip(names, values, strict=False)})
        with suppress(dpdsl.Unsupported):
            modules, tried = {"wavefront": loaded(aligner.source("wavefront", plain=True))}, tried + 1
            for m, n in (*LENGTHS, (9, 9)):
                assert_agrees(aligner, modules, random_pair(rng, m, n, "AC"), rng)


CONSERVED = """recurrence conserved(x[1..k])\nparam most = 2\nD[origin] = 0
D[v] = max { D[v - step] + [sum([column[p] == column[1]] for p in 1..k) == k] - [v[1] > 2] for step in steps GUARD }
termination D[end]"""


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "text",
    [
        shipped_text("sp_msa"),
        *(CONSERVED.replace("GUARD", each) for each in ("", "if sum(step[p] for p in 1..k) >= most")),
    ],
    ids=["sp_msa", "conserved", "guarded"],
)
def test_a_loop_over_steps_takes_any_number_of_sequences(text):
    aligner = dpdsl.compile(text)
    modules = {"full": loaded(aligner.source(plain=True))}
    for sequences in (["GATC", "GTC"], ["GAT", "", "GT"], ["GAT", "GT", "AT", "GAT"]):
        assert_agrees(aligner, modules, sequences, None)


@pytest.mark.parametrize("variant", ["linear", "hirschberg"])
def test_memory_grows_with_the_length_and_not_with_the_area(variant):
    def peak(form):
        align, (a, b) = loaded(dpdsl.load("edit_distance").source(form, plain=True))["align"], random_pair(rng, 150, 60)
        tracemalloc.start()
        align(a, b, -150, 60) if form == "banded" else align(a, b)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    rng = random.Random(0)
    assert peak(variant) < peak("banded") / 10


def test_the_command_writes_a_file_that_needs_only_python(tmp_path):
    written = CliRunner().invoke(main, ["generate", "lcs", "--plain", "--variant", "hirschberg", "-o", str(tmp_path)])
    assert written.exit_code == 0, written.output
    path = str(tmp_path / "lcs_hirschberg_plain.py")
    code = f"import runpy; print(runpy.run_path({path!r})['score']('GATTACA', 'GTCA'))"
    assert subprocess.run([sys.executable, "-I", "-S", "-c", code], capture_output=True, text=True).stdout == "4\n"


def test_a_form_that_cannot_apply_names_the_line():
    with pytest.raises(dpdsl.Unsupported, match=r"no 'hirschberg' variant: line 16: M\[i - k, j\]"):
        dpdsl.load("general_gap").source("hirschberg", plain=True)
    with pytest.raises(dpdsl.InputError, match="no 'vector' engine"):
        dpdsl.load("lcs").source(engine="vector", plain=True)
