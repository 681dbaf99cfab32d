"""Code that was compiled ahead of time, into the cache or for a wheel, is found and used."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from dpdsl.runtime import machine

pytestmark = pytest.mark.skipif(not machine.uses_object_code(), reason="these settings switch object code off")

TOOLS = Path(__file__).resolve().parents[2] / "tools"
ORDINARY_CALLS = """
import random, sys, dpdsl
aligner, chance = dpdsl.load("edit_distance"), random.Random(7)
def letters(length):
    return "".join(chance.choices("ACGT", k=length))
def changed(text, share):
    return "".join(letters(chance.randrange(3)) if chance.random() < share else each for each in text)
for length in (5000, 9, 70, 400, 40_000):
    for share in (0.02, 0.2, 1):
        a = letters(length)
        b = changed(a, share)
        assert aligner.score(a, b) == aligner.align(a, b).score
        if length < 1000:
            many = [changed(a, share) for _ in range(100)]
            scores = aligner.score_pairs([a] * 100, many).tolist()
            assert scores == [each.score for each in aligner.align_pairs([a] * 100, many)]
            assert scores == aligner.score_matrix([a, b], many)[0].tolist()
print("numba" in sys.modules)
"""
ONE_KERNEL = """
import sys, dpdsl
text = "recurrence count(a[m])\\nN[0] = 0\\nN[i] = N[i-1] + [a[i] == 'A']\\ntermination N[m]"
print(dpdsl.compile(text).score("BANANA", engine="scalar"), "numba" in sys.modules)
"""
WITHOUT_AVX2 = """
from dpdsl.runtime import machine
name, features = machine._host()
machine._host = lambda: (name, features.replace("+avx2", "-avx2"))
"""
needs_v3 = pytest.mark.skipif(not machine.runs_portable_code(), reason="a wheel's code is not for this processor")


def python(cache, *arguments, **settings):
    environment = {**os.environ, "DPDSL_CACHE_DIR": str(cache), **settings}
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout


def test_ordinary_calls_compile_nothing_after_precompile():
    cache = os.environ["DPDSL_CACHE_DIR"]  # the suite's own, since other tests need the same kernels
    assert "edit_distance: batches" in python(cache, "-m", "dpdsl", "precompile", "edit_distance")
    assert python(cache, "-c", ORDINARY_CALLS) == "False\n"


@pytest.fixture(scope="module")
def as_in_a_wheel(tmp_path_factory):
    """Code that points the package at one kernel, compiled and copied as the wheel's build does."""
    work = tmp_path_factory.mktemp("wheel")
    folder = f"pathlib.Path({str(work / 'precompiled')!r})"
    python(work / "cache", "-c", ONE_KERNEL, **machine.PORTABLE_SETTINGS)
    copy = f"import pathlib, runpy; runpy.run_path({str(TOOLS / 'build_wheel.py')!r})['copy_code']({folder})"
    python(work / "cache", "-c", copy)
    return f"import pathlib; from dpdsl.support import store; store.PRECOMPILED = {folder}"


@needs_v3
def test_a_wheels_code_runs_without_numba(as_in_a_wheel, tmp_path):
    assert python(tmp_path, "-c", as_in_a_wheel + ONE_KERNEL) == "3 False\n"


@needs_v3
def test_an_older_processor_compiles_its_own_code(as_in_a_wheel, tmp_path):
    assert python(tmp_path, "-c", as_in_a_wheel + WITHOUT_AVX2 + ONE_KERNEL) == "3 True\n"
