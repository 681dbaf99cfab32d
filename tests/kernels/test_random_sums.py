"""Sums over paths on random recurrences: the reference against listing every path, and the kernels against it."""

import math
import os
import random
import re
from collections import Counter

import numpy as np
import pytest
from agreement import random_pair, slow_after_the_first
from recurrence_strategy import SeededWriter
from test_random_shapes import inputs_text, outcome, shaped_text

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.kernels.reference.interpreter import Interpreter, State
from dpdsl.kernels.sums import vector
from dpdsl.running import lifting, results

pytestmark = pytest.mark.filterwarnings("ignore")

COUNT = int(os.environ.get("DPDSL_FUZZ_COUNT", 60))
COMPILED = int(os.environ.get("DPDSL_FUZZ_COMPILED", 4))
SEED = os.environ.get("DPDSL_FUZZ_SEED", "1")
LENGTHS = ((0, 0), (0, 3), (1, 1), (2, 0), (5, 4), (9, 17), (18, 7))


def best_path_text(rng):
    while "traceback from" in (text := SeededWriter(rng).text()) and "m + n - 2" not in text:
        pass
    return text


def every_path(aligner, a, b):
    """Each path's score and its rows of (case, i, j), found from the interpreter's options alone."""
    problem = solver_of(aligner).problem((a, b))
    filled, recurrence = Interpreter(problem).fill(), problem.recurrence

    def distinct(options, key):
        best = {}
        for option in sorted(options, key=lambda option: -recurrence.sign * option.value):
            best.setdefault(option.source or key(option), option)
        return [option for option in best.values() if math.isfinite(option.value)]

    def through(option):
        if option.source is None:
            yield option.value, ()
            return
        weight, (table, cell) = option.value - filled.value(*option.source), option.source

        def start(each):
            return cell if recurrence.cases[each.case].is_gap_run else recurrence.cases[each.case].consumes

        for step in distinct(filled.options(table, cell)[1], start):
            yield from ((score + weight, ((table, step.case, *cell), *rest)) for score, rest in through(step))

    for end in distinct(filled._options(filled._reductions[0]), lambda _: None):
        for value, steps in through(end):
            rows = np.array([step[1:] for step in steps], int).reshape(-1, 3)
            score = results.final_score(problem, [value])
            is_run = steps and recurrence.cases[steps[-1][1]].is_gap_run
            yield lifting.alignment_of(problem, score, rows), [State(k[0], k[2:]) for k in steps], is_run


@pytest.mark.parametrize("number", range(COUNT))
def test_the_reference_against_every_path(number):
    rng = random.Random(f"paths {SEED} {number}")
    aligner, (a, b) = dpdsl.compile(best_path_text(rng)), random_pair(rng, rng.randint(0, 3), rng.randint(1, 3))
    paths = list(every_path(aligner, a, b))
    if not paths:
        assert outcome(aligner.total, a, b, engine="reference") is dpdsl.NoAlignment
        return
    top, scores = aligner.score(a, b, engine="reference"), np.array([each[0].score for each in paths], float)
    temperature = rng.choice([0.3, 1, 4]) * max(np.ptp(scores) / 10, 1)
    options = {"temperature": temperature, "engine": "reference"}
    weights = np.exp(-abs(scores - top) / temperature)
    sign = solver_of(aligner).recurrence.sign * (-1 if "m + n - 2" in solver_of(aligner).recurrence.text else 1)
    assert aligner.total(a, b, **options) == pytest.approx(top + sign * temperature * math.log(weights.sum()))

    found, expected = aligner.posterior(a, b, **options), Counter()
    pairs, by_path = np.zeros((len(a), len(b))), Counter()
    for (alignment, states, is_run), chance in zip(paths, weights / weights.sum(), strict=True):
        table, (i, j) = states[-1] if is_run else (None, (0, 0))
        expected.update(dict.fromkeys([*states, *((table, (k * bool(i), k * bool(j))) for k in range(i + j))], chance))
        by_path[tuple(alignment.path)] += chance
        i, j = alignment.path[0]
        for column in alignment.transcript:
            if column in "MR":
                pairs[i, j] += chance
            i, j = i + (column != "I"), j + (column not in "DN")
    assert np.allclose(found.pairs, pairs, atol=1e-9)
    for name, table in found.items():
        assert all(table[cell] == pytest.approx(expected[name, cell], abs=1e-9) for cell in np.ndindex(table.shape))

    ranked = aligner.best(a, b, count=min(len(paths), 300) + 1, engine="reference")
    assert [each.score for each in ranked] == pytest.approx(sorted(scores, key=lambda k: -sign * k)[: len(ranked)])
    assert ranked[0] == aligner.align(a, b, engine="reference")
    if len(paths) <= 300:
        assert Counter(tuple(each.path) for each in ranked) == Counter(tuple(each[0].path) for each in paths)

    drawn = Counter(tuple(each.path) for each in aligner.sample(a, b, count=400, seed=number, **options))
    assert all(abs(drawn[k] - 400 * by_path[k]) < 5 * (400 * by_path[k]) ** 0.5 + 2 for k in {*drawn, *by_path})


def assert_close(found, expected):
    if isinstance(expected, type) or isinstance(found, type):
        assert found is expected
    elif isinstance(expected, dict):
        assert all(np.allclose(found[name], expected[name], rtol=1e-9, atol=1e-9) for name in expected)
        assert expected.pairs is found.pairs or np.allclose(found.pairs, expected.pairs, rtol=0, atol=1e-9)
    else:
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-9, nan_ok=True)


def assert_sums(aligner, inputs, judge="reference", **options):
    for call in (aligner.total, aligner.posterior):
        expected = outcome(call, *inputs, engine=judge, **options)
        for engine in ("scalar", "vector"):
            found = outcome(call, *inputs, engine=engine, **options)
            if (engine, found) != ("vector", dpdsl.Unsupported):
                assert_close(found, expected)


def assert_paths(aligner, inputs, shown, **options):
    for call, more in ((aligner.best, {}), (aligner.sample, {"seed": 1})):
        found, expected = (
            outcome(call, *inputs, count=6, engine=k, **options, **more) for k in ("scalar", "reference")
        )
        assert found is expected or list(map(shown, found)) == list(map(shown, expected))


@pytest.mark.usefixtures("no_interpreting")
@pytest.mark.parametrize("number", slow_after_the_first(COMPILED // 2))
def test_the_kernels_against_the_reference(number, monkeypatch):
    rng = random.Random(f"sums {SEED} {number}")
    aligner = dpdsl.compile(text := best_path_text(rng))
    size = max(abs(aligner.params["gap"]), abs(aligner.params["open"]), abs(aligner.params["bonus"]), 1)
    pairs = [random_pair(rng, *each) for each in LENGTHS]
    for a, b in pairs:
        band = {"band": (rng.randint(-9, 1), rng.randint(1, 12))} if rng.random() < 0.4 else {}
        assert_sums(aligner, (a, b), temperature=size * rng.choice([0.01, 0.3, 1, 50]), **band)
        assert_paths(aligner, (a, b), lambda each: (each.score, each.path, each.labels), **band)
    for lengths, band in (((230, 190), None), ((301, 290), 20), ((400, 12), None)) if " for k " not in text else ():
        assert_sums(aligner, random_pair(rng, *lengths), "scalar", temperature=size * rng.choice([0.05, 1]), band=band)
    targets, queries = zip(*pairs, strict=True)
    options = {"temperature": size, "band": rng.choice([None, 4])}
    expected = aligner.total_matrix(targets, queries, engine="reference", **options)
    assert_close(aligner.total_matrix(targets, queries, **options), expected)
    assert_close(aligner.total_pairs(targets, queries, **options), expected.diagonal())
    monkeypatch.setattr(vector, "_CELLS_FOR_PLAIN", 0)
    for temperature in (size, size / 9, size / 200):
        options["temperature"] = temperature
        assert_close(*(aligner.total_matrix(targets, queries, engine=k, **options) for k in ("auto", "scalar")))


def adding_text(rng):
    """A best-path recurrence with its `max` made a `logsum`, or with sums of products."""
    writer = SeededWriter(rng)
    writer.op, writer.sign, writer.unit = "max", 1, rng.choice([1, 0.25, 1 / 3, 40])
    writer.termination = lambda draw=writer.termination: re.search(r"max \{.*?\}", draw())[0].join(["termination ", ""])
    text = writer.text()
    if rng.random() < 0.5:
        return text.replace("max {", "logsum {")
    text = re.sub(
        r"(\w+\[[ijmn][^\]]*\]) \+ (.*?)(?= for | if [^()\n]*$| as |, \w+\[|$| \})", r"\1 * exp(\2)", text, flags=re.M
    )
    text = re.sub(
        r"^(\w+\[(?:0, [0j]|i, 0)\] = |    (?=matrix|bonus|\(i|0))(.*?)(?= if |$)", r"\1exp(\2)", text, flags=re.M
    )
    return re.sub(r"termination (.*)", r"termination 1 - log2(\1)", text.replace("max {", "sum {"))


@pytest.mark.usefixtures("no_interpreting")
@pytest.mark.parametrize("number", slow_after_the_first(COMPILED // 2))
def test_recurrences_that_add_their_paths_up(number, monkeypatch):
    monkeypatch.setattr(vector, "_CELLS_FOR_PLAIN", 0)
    monkeypatch.setattr(vector, "_TRIAL_PAIRS", 2)
    rng = random.Random(f"adding {SEED} {number}")
    while (aligner := outcome(dpdsl.compile, adding_text(rng))) is dpdsl.RecurrenceError:
        pass
    pairs = [random_pair(rng, *each) for each in LENGTHS]
    for a, b in pairs:
        band = rng.choice([None, None, 3])
        expected = outcome(aligner.score, a, b, engine="reference", band=band)
        for engine in ("auto", "scalar"):
            assert_close(outcome(aligner.score, a, b, engine=engine, band=band), expected)
        assert_sums(aligner, (a, b), band=band)
    targets, queries = zip(*pairs, strict=True)
    expected = outcome(aligner.score_pairs, targets, queries, engine="reference")
    assert_close(outcome(aligner.score_pairs, targets, queries), expected)


@pytest.mark.parametrize("number", slow_after_the_first(COMPILED // 2))
def test_tables_of_any_shape(number):
    rng = random.Random(f"shaped sums {SEED} {number}")
    while "} * 2" in (text := re.sub(r"\bmax|\bmin", rng.choice(["max", "min"]), shaped_text(rng))):
        pass
    aligner = dpdsl.compile(text)
    for length in (0, 1, 4, 9):
        weights = [rng.randint(-1, 3) for _ in range(length)]
        assert_sums(aligner, [weights], temperature=rng.choice([0.1, 3]))
        assert_paths(aligner, [weights], lambda each: (each.score, [(k.cell, k.chosen, k.value) for k in each.steps]))
        if not isinstance(found := outcome(aligner.best, weights, engine="scalar"), type):
            assert found[0].score == pytest.approx(aligner.score(weights, engine="reference"))


@pytest.mark.usefixtures("no_interpreting")
@pytest.mark.parametrize("number", range(COMPILED // 4))
def test_several_values_at_a_position(number):
    rng = random.Random(f"input sums {SEED} {number}")
    aligner = dpdsl.compile(inputs_text(rng))
    targets = [np.array(rng.choices(range(-9, 9), k=2 * m)).reshape(m, 2) for m in (0, 1, 7, 20, 13)]
    queries = [("".join(rng.choices("ACGT", k=n)), rng.choices(range(41), k=n)) for n in (3, 0, 7, 15, 20)]
    for x, query in zip(targets, queries, strict=True):
        assert_sums(aligner, (x, *query), temperature=5)
    assert_close(aligner.total_pairs(targets, queries), aligner.total_pairs(targets, queries, engine="reference"))
