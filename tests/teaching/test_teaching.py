"""The worked example behind every view, and the views that need no browser."""

import ast
import random
import re
import sys
from xml.etree import ElementTree

import numpy as np
import pygments.lexers
import pytest
from classroom import inputs_for
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from pygments.token import Keyword, Name, Text

import dpdsl
from dpdsl.api.aligner import Aligner, solver_of
from dpdsl.kernels.reference.interpreter import State
from dpdsl.kernels.scalar import driver as scalar
from dpdsl.kernels.task import Task
from dpdsl.running.options import parsed
from dpdsl.support.shipped import shipped_names, shipped_text
from dpdsl.teaching import sampling, variants, worked
from dpdsl.teaching.arithmetic import Arithmetic
from dpdsl.teaching.halving import Halving
from dpdsl.teaching.lexer import RecurrenceLexer
from dpdsl.teaching.listings import assigning_owners, quoting_owners
from dpdsl.teaching.mathml import MathML
from dpdsl.teaching.reversal import reversed_text


def example(aligner, *sequences, **options):
    aligner = dpdsl.load(aligner) if isinstance(aligner, str) else aligner
    return worked.Worked(solver_of(aligner), sequences, parsed(options, solver_of(aligner).recurrence))


def related(seed, length):
    generator = random.Random(seed)
    a = generator.choices("ACGT", k=length)
    b = [generator.choice([letter] * 7 + ["", "A", letter + "TT"]) for letter in a]
    return "".join(a), "".join(b)


def shipped_example(name):
    aligner = dpdsl.load(name)
    gaps = {param: -1.5 for param in ("gap", "gap_extend") if aligner.params.get(param, 0) < 0}
    aligner = aligner.with_params(**gaps)
    sequences = {"hamming": ("GATA", "GCTA"), "sp_msa": ("GAT", "GT", "AT")}.get(name, ("GATTACA", "GCATA"))
    inputs = inputs_for(aligner, sequences, random.Random(name))
    return example(aligner, *inputs), inputs


@pytest.mark.parametrize("name", shipped_names())
def test_the_numbers_of_each_case_add_up_and_the_winner_gives_the_cell(name):
    shown, inputs = shipped_example(name)
    tables = Aligner(shown.solver).tables(*inputs, engine="reference")
    arithmetic = Arithmetic(shown)
    for state in shown.states():
        lines = [line for line in arithmetic.working(state).lines if line.value]
        for line in lines:
            names = {"inf": np.inf, "log": np.log, "logsum": lambda *values: np.logaddexp.reduce(values)}
            assert eval(line.numbers, names) == pytest.approx(float(line.value), rel=1e-4, abs=1e-4)
        expected = tables[state.table][shown.recurrence.table(state.table).as_written(state.cell)]
        winning = list({float(line.value) for line in lines if line.wins})
        assert winning == pytest.approx([expected] if np.isfinite(expected) else [], rel=1e-5)


@pytest.mark.parametrize("name", shipped_names())
def test_the_paths_are_the_aligners(name):
    shown, inputs = shipped_example(name)
    if shown.only_adds:
        assert shown.path == [] and shown.score == Aligner(shown.solver).score(*inputs, engine="reference")
        return
    if shown.lacks_path:
        steps = Aligner(shown.solver).solve(*inputs, engine="reference").steps
        path = [(table, shown.recurrence.table(table).as_written(cell)) for table, cell in shown.path[::-1]]
        assert path == [(step.table, step.cell) for step in steps]
        return
    alignments = list(Aligner(shown.solver).alignments(*inputs, engine="reference"))
    paths = [shown.states_on(steps) for steps in shown.optimal_steps()]
    assert shown.alignment == alignments[0] and shown.path == paths[0]
    for path, alignment in zip(paths, alignments, strict=True):
        cells = list(dict.fromkeys(state.cell for state in reversed(path)))
        assert cells == alignment.path[len(alignment.path) - len(cells) :]
    assert shown.optimal_states <= {state for path in paths for state in path}


@pytest.mark.parametrize(
    ("name", "state", "options", "reason"),
    [
        ("lcs", State("L", (1, 2)), {}, "its condition fails"),
        ("affine_global", State("M", (1, 1)), {}, "X[0, 0] is impossible"),
        ("affine_global", State("X", (0, 1)), {}, "M[-1, 1] is outside the table"),
        ("edit_distance", State("D", (2, 1)), {"band": 1}, "D[2, 0] is outside the band"),
        ("general_gap", State("X", (0, 1)), {}, "nothing in its range applies"),
    ],
)
def test_a_case_that_does_not_apply_says_why(name, state, options, reason):
    lines = Arithmetic(example(name, "AC", "AG", **options)).working(state).lines
    assert reason in [line.numbers for line in lines if not line.value]


def test_a_long_range_keeps_its_winner():
    shown = example("general_gap", "G" + "T" * 30, "G")
    _, lines, omitted = Arithmetic(shown).working(State("X", (31, 1)))
    assert omitted and [line.formula for line in lines if line.wins] == ["M[1, 1] + gap(30)"]


def test_the_files_own_band_applies():
    aligner = dpdsl.compile(shipped_text("edit_distance") + "variant banded(1)\n")
    shown = example(aligner, "AACCGG", "CCGGTT")
    assert shown.score == aligner.score("AACCGG", "CCGGTT", engine="reference") == 5
    assert shown.value(State("D", (2, 0))) is None


@pytest.mark.parametrize("name", ["smith_waterman", "osa_distance"])
def test_the_cuts_are_those_of_the_generated_code(name, monkeypatch):
    for seed in range(8):
        a, b = related(seed, 10 + 4 * seed)
        shown = example(name, "C" * 5 * seed + a, b)
        kernels, calls = scalar._kernels(shown.problem, "linear"), []

        def recording(inputs, tables, crossings, band, corner, end, report, trace=kernels.trace, calls=calls):
            calls.append((*corner[:2], *end[1:]))
            return trace(inputs, tables, crossings, band, corner, end, report)

        with monkeypatch.context() as patch:
            patch.setitem(kernels.trace.__globals__, "trace", recording)  # for its calls of itself
            patch.setattr(kernels, "trace", recording)
            scalar.solve(shown.problem, Task("linear", True)).trace()
        assert [part[1:5] for part in variants.linear_parts(shown)] == calls


@pytest.mark.parametrize(
    "name", ["needleman_wunsch", "smith_waterman", "overlap", "osa_distance", "affine_local", "codon_gap"]
)
def test_each_of_hirschbergs_cuts_has_the_best_sum_of_its_part(name):
    for sequences in (related(1, 9), related(2, 12), ("CCCCGATA", "GATA"), ("ACGTA", "CATGA")):
        shown = example(name, *sequences)
        sign, value = shown.recurrence.sign, shown.value
        for part, forward, backward, above, below in Halving(shown).cuts():
            whole = value(part.end or shown.path[0]) - (value(part.start) if part.start else 0)
            sums = {state: forward[state] + backward[state] for state in forward.keys() & backward.keys()}
            assert all(sign * each <= sign * whole for each in sums.values())
            assert sums[above] == whole if above == below else not sums.keys() & set(shown.path)


@pytest.mark.parametrize("name", ["needleman_wunsch", "osa_distance", "affine_global", "smith_waterman"])
def test_the_backward_pass_is_the_recurrence_over_suffixes(name):
    shown = example(name, "GATTACAG", "GCATCAG")
    tables = dpdsl.compile(reversed_text(shown.solver)).tables("GATTACAG", "GCATCAG", engine="reference")
    backward = next(Halving(shown).cuts()).backward
    assert len(backward) >= 40 and backward == {(T, (i, j)): tables[T][8 - i, 7 - j] for T, (i, j) in backward}


@pytest.mark.parametrize(("name", "params"), [("needleman_wunsch", {"gap": -1.5}), ("affine_global", {}), ("lcs", {})])
def test_the_wavefronts_last_cost_is_the_price_of_the_alignment(name, params):
    shown = example(dpdsl.load(name, **params), "GATTTACAG", "GCTACAGG")
    view, transcript = variants.wavefront_view(shown), shown.alignment.transcript
    [(opening, extension)] = view["gaps"]
    gaps = sum(opening + (len(gap) - 1) * extension for gap in re.findall("I+|D+", transcript))
    assert max(view["costs"].values()) == gaps + transcript.count("R") * (view["mismatch"] or 0) > 0


def test_the_proven_band_holds_every_optimal_path():
    shown = example("needleman_wunsch", *related(1, 25))
    band = variants.band_view(shown)
    assert "proves" in band["claim"] and band["cells"] < shown.problem.area / 2
    assert all(band["low"] <= j - i <= band["high"] for _, (i, j) in shown.optimal_states)


@pytest.mark.parametrize("band", [None, 60])
def test_a_heat_map_samples_the_true_table(band, monkeypatch):
    monkeypatch.setattr(worked, "_WALKED_AREA", 0)
    aligner, sequences = dpdsl.load("needleman_wunsch", gap=-1.5), related(2, 400)
    samples = sampling.sampled(example(aligner, *sequences, band=band))
    table = aligner.tables(*sequences, band=band)["F"]
    expected = table[np.ix_(*map(sampling._spread, table.shape))]
    np.testing.assert_array_equal(samples.values[0], np.where(np.isinf(expected), np.nan, expected))


@pytest.mark.parametrize(("work", "remark", "has_colours"), [(200_000, "only the band", True), (10, "too long", False)])
def test_a_heat_map_past_its_budget_says_what_it_left_out(work, remark, has_colours, monkeypatch):
    monkeypatch.setattr(worked, "_WALKED_AREA", 0)
    monkeypatch.setattr(sampling, "MOST_WORK", work)
    samples = sampling.sampled(example("needleman_wunsch", *related(2, 400)))
    assert remark in samples.remark
    assert np.isnan(samples.values).any() and np.isfinite(samples.values).any() == has_colours


def typeset(text):
    return [ElementTree.fromstring(math) for _, math in MathML(solver_of(dpdsl.compile(text)).recurrence).typeset()]


@pytest.mark.parametrize("name", shipped_names())
def test_every_shipped_statement_is_typeset(name):
    statements = re.findall(r"^(?:def |termination|traceback|\w+\[)", shipped_text(name), re.MULTILINE)
    assert len(typeset(shipped_text(name))) == len(statements)


@pytest.mark.parametrize(
    ("expression", "reading"),
    [
        ("2 * (i - 1) - (m - i)", "2⋅(i−1)−(m−i)"),
        ("abs(i) + floor(i) - -1", "|i|+⌊i⌋−(−1)"),
        ("[a[i] != '<' and (i <= 2 or not i > 3)]", "[ai≠‘<’and(i≤2or¬(i>3))]"),
        ('[a[i] not in "A&"]', "[ai∉{‘A’,‘&’}]"),
        ("sum(k for k in 1..i)", "∑1≤k≤ik"),
        ("(1 if i == 2 else 3)", "{1ifi=23otherwise"),
    ],
)
def test_mathematics_keeps_the_meaning(expression, reading):
    rule = typeset(f"recurrence r(a[m])\nS[0] = 0\nS[i] = {expression}\ntermination S[m]")[1]
    assert "".join("".join(rule.itertext()).split()) == f"S[i]={reading}"


@pytest.mark.parametrize("variant", ["full", "banded", "linear"])
def test_each_rule_is_linked_to_the_lines_that_assign_its_table(variant):
    aligner = dpdsl.load("codon_gap")
    source, recurrence = aligner.source(variant), solver_of(aligner).recurrence
    owners = quoting_owners(source, MathML(recurrence).statements)
    assigned = {rule.at.line: set() for rule in recurrence.rules}
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Assign) and isinstance(target := node.targets[0], ast.Subscript):
            for owner in owners[node.lineno - 1]:
                assigned.get(owner, set()).add(ast.unparse(target.value))
    assert assigned == {rule.at.line: {rule.table} for rule in recurrence.rules}


def test_each_rule_is_linked_to_its_plain_lines():
    recurrence = solver_of(dpdsl.load("semiglobal")).recurrence
    source = "F = []\nF[i][0] = 0\nF[0][j] = 0\nF[i][j] = max(\n    1,\n)\nbest = F[m][n]\n"
    assert assigning_owners(source, recurrence) == [(), (14, 15), (16, 17), (18,), (18,), (18,), ()]


def test_the_lexer_knows_every_shipped_token():
    for name in shipped_names():
        tokens = list(RecurrenceLexer().get_tokens(shipped_text(name)))
        assert "".join(text for _, text in tokens) == shipped_text(name)
        assert (Name.Function, name) in tokens and (Keyword, "termination") in tokens
        assert [text for kind, text in tokens if kind is Text] == []


def test_pygments_finds_the_lexer():
    assert isinstance(pygments.lexers.get_lexer_for_filename("mine.dp"), RecurrenceLexer)


def test_the_cell_magic_binds_an_aligner_and_reports_errors(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # IPython replaces it
    shell = InteractiveShell.instance()
    try:
        shell.run_cell("%load_ext dpdsl")
        with capture_output() as shown:
            shell.run_cell("%%dpdsl edits\n" + shipped_text("edit_distance"))
        assert shell.user_ns["edits"].score("vintner", "writers", engine="reference") == 5
        assert "<math" in shown.outputs[0].data["text/html"]
        shell.run_cell("%%dpdsl\nrecurrence r(a[m])\nS[i] = gapp\ntermination S[m]")
        message = capsys.readouterr().err
        assert "gapp" in message and "Traceback" not in message and "r" not in shell.user_ns
    finally:
        InteractiveShell.clear_instance()
