"""Code that was compiled ahead of time, into the cache, is found and used."""

import os
import subprocess
import sys

import pytest

from dpdsl.runtime import machine

pytestmark = pytest.mark.skipif(not machine.uses_object_code(), reason="these settings switch object code off")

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


def python(cache, *arguments, **settings):
    environment = {**os.environ, "DPDSL_CACHE_DIR": str(cache), **settings}
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout


@pytest.mark.slow
def test_ordinary_calls_compile_nothing_after_precompile():
    cache = os.environ["DPDSL_CACHE_DIR"]  # the suite's own, since other tests need the same kernels
    assert "edit_distance: batches" in python(cache, "-m", "dpdsl", "precompile", "edit_distance")
    assert python(cache, "-c", ORDINARY_CALLS) == "False\n"
