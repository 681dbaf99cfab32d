"""Any wording gives the interpreter's answers on its own text, and gets the kernels of the plain one."""

import itertools
import os
import random
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from agreement import (
    assert_agreement,
    assert_batches,
    assert_entry,
    described,
    native,
    outcome,
    random_pair,
    slow_after_the_first,
)
from rewording import Model, Writer, random_model, random_wordings

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.kernels.base import Cost
from dpdsl.kernels.reference.kernel import Reference
from dpdsl.kernels.task import Band
from dpdsl.normal.passes import Keeps, normal_form
from dpdsl.normal.source import source_of
from dpdsl.running import planner, single, warmup
from dpdsl.running.options import Options
from dpdsl.running.report import describe, explanation
from dpdsl.running.sums.totals import total_or_none

COUNT = int(os.environ.get("DPDSL_FUZZ_COUNT", 24))
SEED = int(os.environ.get("DPDSL_FUZZ_SEED", 0))
LENGTHS = ((0, 0), (0, 3), (2, 0), (1, 1), (4, 5), (7, 6), (3, 8))
LOOPS = Path(__file__).parents[2] / "benchmarks" / "loops"
LIFTED = (  # whose paths are furthest from the text's
    (Model("local", 2, -1, 0, -2), ("suffixes", "best so far", "shuffled", "costs", "scaled")),
    (Model("global", 2, -3, -3, -1), ("suffixes", "from one", "ranges", "longest first", "labels", "array")),
)
BOOKS = sorted((Path(__file__).parents[2] / "benchmarks" / "wordings").glob("*/*.dp"))


def compiled(writer):
    text = writer.text()
    print(text)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return dpdsl.compile(text).with_params(**writer.params())


def reworded(seed):
    rng = random.Random(SEED * 100_000 + seed)
    model = random_model(rng)
    return rng, compiled(Writer(model, (), rng)), compiled(Writer(model, random_wordings(rng), rng))


def in_form(aligner, a, b, needs):
    problem = solver_of(aligner).problem((a, b))
    return problem.with_program(normal_form(problem.program, needs).program)


def interpreted(call, problem, band=None):
    found = call(problem, Options(engine="reference", band=band))
    return described(found) if isinstance(found, dpdsl.Alignment) else found


@pytest.mark.parametrize("seed", range(COUNT))
def test_each_form_keeps_what_it_says(seed):
    rng, plain, aligner = reworded(seed)
    for a, b in (random_pair(rng, m, n) for m, n in LENGTHS):
        written, band = solver_of(aligner).problem((a, b)), Band(-rng.randint(0, 3), rng.randint(0, 3))
        score = plain.score(a, b, engine="reference")
        assert aligner.solve(a, b, engine="reference").score == score, (a, b)
        assert interpreted(single.score_or_none, in_form(aligner, a, b, Keeps.SCORE)) == score, (a, b)
        for call, needs, given in (
            (single.alignment_or_none, Keeps.PATH, None),
            (single.alignment_or_none, Keeps.PATH | Keeps.BAND, band),
            (single.score_or_none, Keeps.SCORE | Keeps.BAND, band),
        ):
            expected = interpreted(call, written, given)
            assert interpreted(call, in_form(aligner, a, b, needs), given) == expected, (a, b, needs, given)
        as_written = total_or_none(solver_of(aligner).problem((a, b), True), Options(engine="reference"), 1.0)
        assert aligner.total(a, b, engine="reference") == pytest.approx(as_written), (a, b)
        if not solver_of(aligner).sums_as_written:
            summed = in_form(aligner, a, b, Keeps.SUMS)
            assert total_or_none(summed, Options(engine="reference"), 1.0) == pytest.approx(as_written), (a, b)


@pytest.mark.parametrize("seed", range(COUNT))
def test_a_path_goes_through_the_cells_of_the_text(seed):
    rng, _, aligner = reworded(seed)
    shifts = np.array(spanning.shifts if (spanning := solver_of(aligner).restated.spanning) else (0, 0))
    for a, b in (random_pair(rng, m, n) for m, n in LENGTHS[3:]):
        steps = aligner.solve(a, b, engine="reference").steps
        path = aligner.align(a, b, engine="reference").path
        assert {tuple(step.cell[:2] - shifts) for step in steps} <= set(map(tuple, path)), (a, b)


@pytest.mark.parametrize("seed", range(COUNT))
def test_a_wording_gets_the_plain_ones_kernels_and_prints_as_source(seed):
    rng, plain, aligner = reworded(seed)
    wanted, found = ({k.name: k for k in describe(solver_of(each)).capabilities} for each in (plain, aligner))
    assert [found[name] for name in wanted if wanted[name].available and not found[name].available] == []
    form = normal_form(solver_of(aligner).program(2), Keeps.SCORE).program
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        printed = dpdsl.compile(source_of(form.recurrence, form.values))
    a, b = random_pair(rng, 6, 7)
    step = -1 if form.recurrence.is_mirrored else 1
    assert printed.score(a[::step], b[::step], engine="reference") == plain.score(a, b, engine="reference")


@pytest.mark.usefixtures("no_interpreting")
@pytest.mark.parametrize("seed", slow_after_the_first(int(os.environ.get("DPDSL_FUZZ_COMPILED", 2))))
def test_compiled_code_agrees_with_the_interpreter_on_the_text(seed):
    rng, _, aligner = reworded(1000 + seed)
    if seed < len(LIFTED):
        aligner = compiled(Writer(*LIFTED[seed], rng))
    pairs = [random_pair(rng, m, n) for m, n in (*LENGTHS, (20, 24))]
    native(aligner, *pairs[-1])
    for a, b in pairs:
        assert_agreement(aligner, a, b, variants=())
        assert_agreement(aligner, a, b, band=(-3, 4), engines=())
        assert_entry(aligner, a, b)
    assert_batches(aligner, *map(list, zip(*pairs, strict=True)))


@pytest.mark.parametrize("path", BOOKS, ids=lambda path: path.stem)
def test_a_books_wording_has_its_twins_scores_and_capabilities(path):
    aligner, twin, rng = dpdsl.load(path), dpdsl.load(path.parent.name), random.Random(1)
    aligner = aligner.with_params(S=2 * np.eye(4, dtype=int) - 1) if "S" in aligner.params else aligner
    for m, n in LENGTHS[3:]:
        a, b = ([rng.random() for _ in range(k)] for k in (m, n)) if "dtw" in twin.name else random_pair(rng, m, n)
        assert outcome(aligner.score, a, b, engine="reference") == pytest.approx(twin.score(a, b, engine="reference"))
    wanted, found = ({k.name: k for k in describe(solver_of(each)).capabilities} for each in (twin, aligner))
    assert [found[name] for name in wanted if wanted[name].available and not found[name].available] == []


@pytest.mark.parametrize("name", sorted(path.stem for path in (Path(__file__).parents[2] / "recurrences").glob("*.dp")))
def test_shipped_files_are_in_normal_form(name):
    solver = solver_of(dpdsl.load(name))
    assert f"# {len(solver.restated.rewrites) + 1}." not in explanation(solver)


def test_a_posterior_over_suffixes_is_the_mirror_image():
    prefixes, suffixes = dpdsl.load("edit_distance"), dpdsl.load(next(k for k in BOOKS if k.stem == "suffixes"))
    found, mirrored = suffixes.posterior("ACGT", "AGT"), prefixes.posterior("TGCA", "TGA")
    assert found["E"] == pytest.approx(mirrored["D"][::-1, ::-1])
    assert found.pairs == pytest.approx(mirrored.pairs[::-1, ::-1])


def test_a_posterior_has_the_shape_that_the_table_line_gives():
    found = dpdsl.load(next(k for k in BOOKS if k.stem == "third_index")).posterior("ACGT", "AGT")
    states = dpdsl.load("affine_global").posterior("ACGT", "AGT")
    assert found["S"] == pytest.approx(np.stack([states[name] for name in "MXY"], axis=2))


def assert_forms(aligner, calls, needs, rewrite):
    assert rewrite in " ".join(normal_form(solver_of(aligner).program(2), needs).rewrites)
    call = single.alignment_or_none if Keeps.PATH in needs else single.score_or_none
    for a, b in calls:
        assert interpreted(call, in_form(aligner, a, b, needs)) == interpreted(call, solver_of(aligner).problem((a, b)))


def series():
    rng = random.Random(3)
    return [[[rng.gauss(0, 1) for _ in range(length)] for length in lengths] for lengths in LENGTHS]


def test_a_border_that_is_a_sum_runs_along():
    assert_forms(dpdsl.load(LOOPS / "erp.dp", g=0.25), series(), Keeps.PATH, "running sum")


def test_warping_from_the_first_points_gets_an_origin():
    aligner = dpdsl.load(next(path for path in BOOKS if path.stem == "from_first_points"))
    assert_forms(aligner, series(), Keeps.PATH, "origin")


def test_true_cells_are_those_that_a_path_reaches():
    rng = random.Random(4)
    calls = [random_pair(rng, m, n, "ab?**") for m, n in LENGTHS * 8]
    assert_forms(dpdsl.load(LOOPS / "wildcard.dp"), calls, Keeps.SCORE, "true cell")


def test_an_and_of_two_cells_is_no_path():
    text = (LOOPS / "wildcard.dp").read_text().replace("W[i-1, j] or W[i, j-1]", "W[i-1, j] and W[i, j-1]")
    assert normal_form(solver_of(dpdsl.compile(text)).program(2), Keeps.SCORE).rewrites == ()


def test_a_table_line_over_a_grid_adds_up_its_paths():
    blank, label = np.log(np.random.default_rng(1).uniform(size=(2, 4, 3)))
    aligner = dpdsl.load(LOOPS / "transducer.dp")
    assert aligner.score(blank, label) == pytest.approx(-aligner.tables(blank, label)["A"][-1, -1] - blank[-1, -1])
    assert aligner.posterior(blank, label)["A"][[0, -1], [0, -1]] == pytest.approx(1)


@pytest.mark.usefixtures("no_interpreting")
def test_three_states_in_stripes_agree_with_the_interpreter():
    aligner, rng = dpdsl.load(next(path for path in BOOKS if path.stem == "h_e_f_local")), random.Random(5)
    for lengths in ((5, 40), (40, 70), (30, 130), (60, 61)):
        assert assert_entry(aligner, *random_pair(rng, *lengths))


def test_free_end_gaps_get_the_band_of_their_score(monkeypatch):
    aligner, rng = dpdsl.load(next(path for path in BOOKS if path.stem == "free_last_row")), random.Random(6)
    monkeypatch.setattr(warmup, "interprets", lambda *_: False)
    monkeypatch.setattr(planner, "ranked", lambda *_: [(Reference(), Cost(0))])
    monkeypatch.setattr(single, "_LARGE_TABLE", 0)
    for a, b in (random_pair(rng, rng.randint(5, 25), rng.randint(5, 25)) for _ in range(20)):
        problem = solver_of(aligner).problem((a, b))
        found = single.alignment_or_none(problem, Options())
        assert described(found) == interpreted(single.alignment_or_none, problem)
        assert found.optimal


@pytest.mark.parametrize("starts", ["its borders", "its origin", "nested"])
@pytest.mark.parametrize("seed", range(6))
def test_the_best_so_far_keeps_its_ties_in_any_order(starts, seed):
    rng = random.Random(seed)
    writer = Writer(Model("local", 1, -1, 0, -1), ("best so far", starts), rng)
    carried = list(itertools.permutations(["B[i-1, j]", "B[i, j-1]", "T[i, j]"]))[seed]
    aligner = dpdsl.compile(re.sub(r"B\[i, j\] = .*", f"B[i, j] = max({', '.join(carried)})", writer.text()))
    calls = [("AAA", "CC"), *(random_pair(rng, m, n, "AC") for m, n in LENGTHS * 4)]
    assert_forms(aligner, calls, Keeps.PATH, "best so far")


def test_two_signs_round_a_choice_cancel():
    rules = "D[i, 0] = i\nD[0, j] = j\nD[i, j] = 1 - max(-D[i-1, j-1] + [a[i] == b[j]], -D[i-1, j], -D[i, j-1])"
    aligner = dpdsl.compile(f"recurrence r(a[m], b[n])\n{rules}\ntermination D[m, n]")
    assert aligner.align("kitten", "sitting").cigar == dpdsl.edit_distance.align("kitten", "sitting").cigar


def test_warping_with_its_start_in_a_condition_gets_an_origin():
    rule = "D[i, j] = abs(x[i] - y[j]) + (0 if i == 1 and j == 1 else min(D[i-1, j], D[i, j-1], D[i-1, j-1]))"
    aligner = dpdsl.compile(f"recurrence r(x[m]: real, y[n]: real)\ntable D[1..m, 1..n]\n{rule}\ntermination D[m, n]")
    assert_forms(aligner, series(), Keeps.PATH, "origin")


def test_a_common_factor_is_left_in_weights_that_read_an_array():
    aligner = dpdsl.compile(
        "recurrence sites(a[m], b[n])\nparam site[0..m] = -4\nF[0, 0] = 0\n"
        "F[i, j] = max { F[i-1, j-1] + 2 * [a[i] == b[j]], F[i-1, j] + site[i], F[i, j-1] - 2 }\ntermination F[m, n]"
    )
    problem = solver_of(aligner).problem(("AACC", "AC"))
    form = problem.with_program(normal_form(problem.program, Keeps.SCORE).program)
    assert single.score_or_none(form, Options(engine="reference")) == -4


@pytest.mark.parametrize("states", ["0..2", "1..2"])
def test_a_termination_over_cells_and_then_states_keeps_its_ties(states):
    aligner = dpdsl.compile(f"""recurrence r(a[m], b[n])
table T[0..m, 0..n, 0..2]
T[i, j, s] = 0 if i == 0 or j == 0
T[i, j, 0] = max(0, max {{ T[i-1, j-1, s] for s in 0..2 }} + (1 if a[i] == b[j] else -1))
T[i, j, 1] = max(T[i-1, j, 0] - 1, T[i-1, j, 1])
T[i, j, 2] = max(T[i, j-1, 0], T[i, j-1, 2] - 1)
termination max {{ T[i, j, s] for i in 0..m for j in 0..n for s in {states} }}""")
    rng = random.Random(states)
    for a, b in (random_pair(rng, rng.randint(1, 7), rng.randint(1, 7), "AC") for _ in range(30)):
        written, alignment = aligner.solve(a, b, engine="reference"), aligner.align(a, b, engine="reference")
        assert alignment.score == written.score
        assert tuple(alignment.path[-1]) == max(tuple(step.cell[:2]) for step in written.steps)


@pytest.mark.parametrize("path", [path for path in BOOKS if "dtw" not in path.parent.name], ids=lambda path: path.stem)
def test_a_books_form_keeps_its_path_in_any_band(path):
    aligner, rng = dpdsl.load(path), random.Random(path.stem)
    for a, b in (random_pair(rng, m, n, "AC") for m, n in LENGTHS * 2):
        for needs, band in ((Keeps.PATH, None), (Keeps.PATH | Keeps.BAND, Band(-rng.randint(0, 3), rng.randint(0, 3)))):
            expected = interpreted(single.alignment_or_none, solver_of(aligner).problem((a, b)), band)
            assert interpreted(single.alignment_or_none, in_form(aligner, a, b, needs), band) == expected, (a, b, band)


@pytest.mark.parametrize(
    ("rules", "rewrite"),
    [
        ("F[i, j] = max { F[i-p, j-q] + (S if p + q == 2 else -1) for p in 0..1 for q in 0..1 if p + q > 0 }", "range"),
        ("F[i, j] = max { F[i-1, j-1] + S, F[i-k, j] - k for k in 1..i, F[i, j-k] - k for k in 1..j }", "Gotoh"),
        (
            "G[i, j] = max { F[i-1, j] as up, F[i, j-1] }\nF[i, j] = max { G[i, j] - 1 as gap, F[i-1, j-1] + S }",
            "hands",
        ),
        (
            "F[i, 0] = i * -1\nF[0, j] = F[0, j-1] - 1\nF[i, j] = max(F[i-1, j-1] + S, F[i-1, j] - 1, F[i, j-1] - 1)",
            "slope",
        ),
    ],
)
def test_cases_that_are_written_out_keep_their_ties_and_labels(rules, rewrite):
    rules = "F[0, 0] = 0\n" * ("F[i, 0]" not in rules) + rules.replace("S", "(0 if a[i] == b[j] else -2)")
    aligner, rng = dpdsl.compile(f"recurrence r(a[m], b[n])\n{rules}\ntermination F[m, n]"), random.Random(rules)
    assert_forms(aligner, [random_pair(rng, m, n, "AC") for m, n in LENGTHS * 4], Keeps.PATH, rewrite)


def test_a_table_of_weights_leaves_the_score_and_gives_a_path():
    aligner = dpdsl.load(next(path for path in BOOKS if path.stem == "cost_matrix"))
    for x, y in series()[3:]:
        alignment = aligner.align(x, y, engine="reference")
        assert alignment.score == aligner.solve(x, y, engine="reference").score
        assert alignment.path == dpdsl.dtw.align(x, y, engine="reference").path
    assert list(aligner.tables(x, y, engine="reference")) == ["C", "D"]


def test_a_transposed_table_has_a_transposed_posterior():
    rules = "d[0, 0] = 0\nd[J] = min(d[UP] + 1, d[LEFT] + 2, d[BOTH] + [a[i] != b[j]])\ntermination d[END]"
    found = []
    for cells in (
        ("0..m, 0..n", "i, j", "i-1, j", "i, j-1", "i-1, j-1", "m, n"),
        ("0..n, 0..m", "j, i", "j, i-1", "j-1, i", "j-1, i-1", "n, m"),
    ):
        text = f"recurrence r(a[m], b[n])\ntable d[RANGES]\n{rules}"
        for name, cell in zip(("RANGES", "J", "UP", "LEFT", "BOTH", "END"), cells, strict=True):
            text = text.replace(name, cell)
        found.append(dpdsl.compile(text).posterior("ACGTA", "AGT", engine="reference"))
    assert np.allclose(found[0]["d"], found[1]["d"].T) and np.allclose(found[0].pairs, found[1].pairs)


def test_a_border_may_read_the_table_that_reads_it_inside():
    aligner = dpdsl.compile("""recurrence r(a[m], b[n])
H[0, 0] = 0
H[i, 0] = -5 - 2 * i
H[0, j] = H[0, j-1] - (7 if j == 1 else 2)
E[i, 0] = H[i, 0] - 5
F[0, j] = H[0, j] - 5
E[i, j] = max(E[i, j-1] - 2, H[i, j-1] - 7)
F[i, j] = max(F[i-1, j] - 2, H[i-1, j] - 7)
H[i, j] = max(H[i-1, j-1] + (2 if a[i] == b[j] else -3), E[i, j], F[i, j])
termination H[m, n]""")
    rng, tables = random.Random(8), aligner.tables("ACG", "AG", engine="reference")
    assert (tables["E"][:, 0] == tables["H"][:, 0] - 5).all() and (tables["F"][0] == tables["H"][0] - 5).all()
    for a, b in (random_pair(rng, m, n) for m, n in LENGTHS * 3):
        alignment = aligner.align(a, b, engine="reference")
        assert dpdsl.affine_global.rescore(alignment) == alignment.score == dpdsl.affine_global.score(a, b)


@pytest.mark.parametrize(
    ("border", "has_slope"),
    [
        ("H[1, 0] = -3 as gap\nH[i, 0] = H[i-1, 0] - 1 if i > 1 as gap", True),
        ("H[i, 0] = H[i-1, 0] - (3 if i == 1 else 1)", True),
        ("H[i, 0] = -2 - sum { 1 for k in 0..i-1 }", True),
        ("H[1, 0] = 0\nH[i, 0] = H[i-1, 0] - 1", False),
        ("H[1, 0] = -3 as open\nH[i, 0] = H[i-1, 0] - 1 as extend", False),
        ("H[1, 0] = -3\nH[1, j] = H[0, j] + 1\nH[i, 0] = H[i-1, 0] - 1", False),
    ],
)
def test_a_border_that_opens_a_gap_and_extends_it_is_a_line(border, has_slope):
    inside = "H[i, j] = max(H[i-1, j-1] + 2 * [a[i] == b[j]] - 1, H[i-1, j] - 2, H[i, j-1] - 2)"
    aligner = dpdsl.compile(f"recurrence r(a[m], b[n])\nH[0, 0] = 0\n{border}\n{inside}\ntermination H[m, n]")
    rng = random.Random(border)
    assert_forms(aligner, [random_pair(rng, m, n, "AC") for m, n in (*LENGTHS, (9, 2)) * 3], Keeps.PATH, "")
    assert ("slope" in " ".join(normal_form(solver_of(aligner).program(2), Keeps.PATH).rewrites)) == has_slope


def test_a_path_may_start_at_a_cell_of_a_table_of_weights():
    rules = (
        "g[1, 1] = 2 * d[1, 1]\ng[i, j] = min { g[i, j-1] + d[i, j], g[i-1, j-1] + 2 * d[i, j], g[i-1, j] + d[i, j] }"
    )
    head, tail = "recurrence r(x[m]: real, y[n]: real)\n", "\ntermination g[m, n]"
    tabled = dpdsl.compile(f"{head}d[i, j] = abs(x[i] - y[j])\n{rules}{tail}")
    direct = dpdsl.compile(head + re.sub(r"d\[(\w), (\w)\]", r"abs(x[\1] - y[\2])", rules) + tail)
    for x, y in series()[3:]:
        assert described(tabled.align(x, y, engine="reference")) == described(direct.align(x, y, engine="reference"))


def test_a_table_of_starts_is_no_table_of_weights():
    rules = "B[i, j] = 0\nM[i, j] = max(B[i-1, j] - 1, M[i-1, j-1] + [a[i] == b[j]])"
    aligner = dpdsl.compile(f"recurrence r(a[m], b[n])\n{rules}\ntermination M[m, n]")
    assert list(aligner.posterior("AC", "A", engine="reference")) == ["B", "M"]
