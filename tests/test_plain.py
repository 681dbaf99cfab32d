"""Plain code gives the reference engine's scores and rows."""

import os
import random
import re

import pytest
from agreement import random_pair
from test_random_recurrences import check_each, drawn_recurrences, with_arrays

import dpdsl
from dpdsl.support.shipped import shipped_names
from dpdsl.teaching.plain.source import PLAIN_VARIANTS

COUNT = int(os.environ.get("DPDSL_FUZZ_COUNT", 8))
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


def expected(aligner, sequences, **options):
    """The score and the result of `align`, each None if there is none."""
    results = []
    for call in (aligner.score, aligner.align):
        try:
            results.append(call(*sequences, engine="reference", **options))
        except (dpdsl.NoAlignment, dpdsl.Unsupported):
            results.append(None)
    return results[0], results[1] and (results[1].score, list(results[1].rows))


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
            shift = len(sequences[1]) - len(sequences[0])
            band = (low := min(shift, 0) - rng.choice([-1, 0, 2]), max(max(shift, 0) + rng.choice([-1, 0, 3]), low))
            wanted = expected(aligner, sequences, variant="banded", band=band)
        score, aligned = found(module, *sequences, *band, **params)
        context = (variant, sequences, band)
        assert score == (wanted[0] if wanted[0] is None or is_exact else pytest.approx(wanted[0])), context
        if is_exact and variant != "hirschberg":
            assert aligned == wanted[1], context
        else:
            assert (aligned and aligned[0]) == (wanted[1] and score), context
        if is_exact and variant == "hirschberg" and aligned and aligner.count(*sequences, engine="reference") < 2000:
            assert tuple(aligned[1]) in (each.rows for each in aligner.alignments(*sequences, engine="reference")), (
                context
            )


@pytest.mark.parametrize("name", shipped_names())
def test_a_shipped_recurrence_agrees_with_the_reference(name):
    aligner, rng = dpdsl.load(name), random.Random(name)
    modules = plain_modules(aligner)
    for m, n in (*LENGTHS, (6, 6)):
        sequences = random_pair(rng, m, n)
        if name == "dtw":
            sequences = [[float(ord(letter) % 7) for letter in each] for each in sequences]
        assert_agrees(aligner, modules, [*sequences, "GAT"] if name == "sp_msa" else sequences, rng)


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


def test_needleman_wunsch_fits_a_slide():
    source = dpdsl.load("needleman_wunsch").source(plain=True)
    assert len([line for line in source.split("\n") if line]) <= 40 and "import" not in source
