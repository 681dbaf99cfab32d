"""Generated modules: they run on their own, those of earlier releases still do, and their memory accesses are safe."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import uncompiled

import dpdsl

STORED = Path(__file__).parents[1] / "stored"
WITHOUT_DPDSL = "import runpy, sys\nsys.modules.update(dict.fromkeys(['dpdsl', 'lark', 'jinja2']))\n"


@pytest.mark.parametrize(
    ("name", "variant", "band"),
    [
        ("affine_local", "full", ()),
        ("fitting", "banded", (-9, 9)),
        ("osa_distance", "linear", ()),
        ("lcs", "blocks", ()),
    ],
)
def test_a_readable_module_runs_without_dpdsl(name, variant, band, tmp_path):
    aligner, pair = dpdsl.load(name), ("TTGATTACAGGC", "GATCACAGC")
    (path := tmp_path / "module.py").write_text(aligner.source(variant), encoding="utf-8")
    code = WITHOUT_DPDSL + f"print(runpy.run_path({str(path)!r})['align'](*{pair + band}))"
    expected = aligner.align(*pair, engine="reference")
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert output == f"{(expected.score, list(expected.rows))}\n"


def test_an_imported_module_keeps_its_compiled_code(tmp_path):
    (tmp_path / "kept.py").write_text(dpdsl.load("hamming").source(), encoding="utf-8")
    code = "import kept; print(kept.score('AC', 'AG'), len(kept.fill_rolling.stats.cache_hits))"
    outputs = [subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True) for _ in range(2)]
    assert outputs == ["1 0\n", "1 1\n"]


def standalone(aligner, variant="full"):
    return uncompiled.load_module(aligner.source(variant))


@pytest.mark.parametrize("variant", ["full", "linear"])
@pytest.mark.parametrize(
    "params",
    [{"gap": -1, "match": 3}, {"gap": -0.5}, {"matrix": "BLOSUM62"},
     {"matrix": {(x, y): ord(x) % 5 - 2 * (x != y) for x in "ACGT" for y in "ACGT"}}],
)  # fmt: skip
def test_a_module_has_the_aligners_params_as_defaults(params, variant):
    aligner, pair = dpdsl.load("needleman_wunsch", **params), ("GATTACAGGT", "CGATCAT")
    expected, module = aligner.align(*pair, engine="reference"), standalone(aligner, variant)
    assert module.align(*pair) == (expected.score, list(expected.rows)) and module.score(*pair) == expected.score


@pytest.mark.parametrize("variant", ["full", "linear"])
def test_a_module_has_no_alignment_where_the_path_cannot_end(variant):
    module = standalone(dpdsl.load(STORED.with_name("unusual") / "two_ends.dp"), variant)
    assert module.score("", "") == 0 and module.align("AC", "A") == (1, ["A", "A"])
    with pytest.raises(ValueError, match="no path"):
        module.align("", "")


def test_a_module_keeps_given_arrays_and_rounds_its_termination():
    text = "recurrence one(a[m])\nparam w[1..m] = 0\nT[0] = 0\nT[i] = T[i-1] + w[i] + 0.5\ntermination floor(T[m])"
    assert standalone(dpdsl.compile(text, w=[1, 2, 4])).score("AAA") == 8


@pytest.mark.parametrize("release", sorted(STORED.iterdir()), ids=lambda path: path.name)
def test_what_users_stored_with_a_release_still_opens(release):
    modules = {path.stem: runpy.run_path(str(path)) for path in release.glob("*.py")}
    assert dpdsl.load(release / "kept.dp").score("kitten", "sitting", engine="reference") == 3
    assert modules["kept_full"]["score"]("kitten", "sitting") == 3
    assert callable(modules["kept_full_vector"]["advance"]) and callable(modules["kept_blocks_vector"]["advance"])


SAFETY_CHECK = """
import random, dpdsl
from agreement import outcome, random_pair
rng = random.Random(0)
for aligner in (dpdsl.load("smith_waterman", matrix="BLOSUM62"), dpdsl.load("edit_distance")):
    pairs = [random_pair(rng, m, n) for m, n in [(0, 0), (1, 70), (33, 2), (1500, 1400)]]
    for a, b in pairs:
        expected = outcome(aligner.align, a, b, engine="scalar", variant="full")
        assert outcome(aligner.align, a, b, engine="vector" if aligner.params else "auto") == expected
        assert aligner.score(a, b) == expected[0]
    if aligner.params:
        assert aligner.score_pairs(*zip(*pairs[:3])).tolist() == [aligner.score(*pair) for pair in pairs[:3]]
"""


@pytest.mark.slow
def test_kernels_pass_with_bounds_checks_on_a_generic_processor():
    """A sample of what `make test-safety` runs the whole suite under."""
    environment = {**os.environ, "NUMBA_BOUNDSCHECK": "1", "NUMBA_CPU_NAME": "generic"}
    result = subprocess.run(
        [sys.executable, "-c", SAFETY_CHECK], env=environment, cwd=STORED.parent, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr[-3000:]


def test_a_vector_load_is_checked():
    code = """
import numba, numpy as np
from dpdsl.runtime.lanes import largest, load
numba.njit(lambda array: largest(load(array, 0, 250)))(np.zeros((1, 256), np.int8))
"""
    result = subprocess.run(
        [sys.executable, "-c", code], env={**os.environ, "NUMBA_BOUNDSCHECK": "1"}, capture_output=True, text=True
    )
    assert "IndexError: a vector access is out of bounds" in result.stderr
