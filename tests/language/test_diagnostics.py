"""Faulty recurrences: each gets its place, its cause and a likely fix."""

import os
import random
import resource
import subprocess
import sys
import warnings

import pytest

import dpdsl
from dpdsl import limits
from dpdsl.api.aligner import solver_of
from dpdsl.support.shipped import shipped_names, shipped_text

GOOD = """recurrence good(a[m], b[n])
param gap = -2
F[i, 0] = i * gap
F[0, j] = j * gap
F[i, j] = max { F[i-1, j-1] + [a[i] == b[j]], F[i-1, j] + gap, F[i, j-1] + gap }
termination F[m, n]
"""
FAULTS = [
    ("i * gap", "i * gpa", 3, "did you mean 'gap'"),
    ("F[i-1, j] +", "F[i-1] +", 5, "takes 2 indices"),
    ("i * gap", "abs(i, gap)", 3, "abs"),
    ("F[i-1, j] +", "F[i+1, j+1] +", 5, "no order of filling"),
    ("F[i-1, j] +", "F[i, j] +", 5, "cycle"),
    ("F[i-1, j] + gap", "F[i-1, j] + [a[i+1] == 'A']", 5, r"when i = m"),
    ("a[i] == b[j]", "a[i-1] == b[j-1]", 5, "count from 1"),
    ("a[i] == b[j]", "a[j] == b[i]", 5, "the index of a is i"),
    ("-2", "-2\nparam w[0..2] = [1, 2, 3]", 3, "default is one number"),
    ("F[0, j] = j * gap", "F[i, 0] = 0", 4, "unreachable"),
    ("F[i, 0] = i * gap\nF[0, j] = j * gap\n", "", 3, "no base case"),
    ("termination F[m, n]", "", 5, r"add: termination F\[m, n\]"),
    ("F[m, n]", "max { F[i, j] }", 6, r"ranges are missing; write max \{ ... for i in 0..m for j in 0..n \}"),
    ("F[m, n]", "max { F[i-1, j] for j in 0..n }", 6, r"a range is missing; write max \{ ... for i in 0..m \}"),
    ("F[i-1, j] +", "F[k, j] +", 5, "a range is missing"),
    ("recurrence good(a[m], b[n])\n", "", 1, "header is missing"),
    ("param gap", "gap", 2, "write param gap"),
    ("a[i] == b[j]", "a[i] = b[j]", 5, "write == to compare"),
    ("F[i-1, j-1]", "F[i-1][j-1]", 5, "one bracket"),
    ("gap }", "gap", 5, "never closed"),
    ("i * gap", "i ^ 2", 3, r"write \*\*"),
    ("i * gap", "i gap", 3, "operator or a comma is missing"),
    ("termination", "terminaton", 6, "did you mean 'termination'"),
    ("-2", '-2\nparam matrix = scores("BLOSUM63")', 3, "did you mean 'BLOSUM6"),
]


@pytest.mark.parametrize(("old", "new", "line", "message"), FAULTS)
def test_a_fault_is_located_and_explained(old, new, line, message):
    with pytest.raises(dpdsl.RecurrenceError, match=message) as caught:
        dpdsl.compile(GOOD.replace(old, new, 1))
    assert caught.value.line == line and "^" in caught.value.excerpt


def test_several_faults_come_in_one_run_with_the_files_name(tmp_path):
    (path := tmp_path / "bad.dp").write_text(GOOD.replace("i * gap", "i * gpa").replace("F[m, n]", "G[m, n]"))
    with pytest.raises(dpdsl.RecurrenceError, match=r"(?s)bad.dp:3:15.*bad.dp:6:13"):
        dpdsl.load(path)


def test_cells_under_max_and_min_lose_the_traceback():
    aligner = dpdsl.compile(GOOD.replace("F[i-1, j] + gap, F[i, j-1] + gap", "min(F[i-1, j], F[i, j-1]) + gap"))
    assert "max" in solver_of(aligner).recurrence.warnings[0]
    with pytest.raises(dpdsl.Unsupported, match="both max and min"):
        aligner.align("A", "A")


def test_an_indented_line_that_starts_with_a_sign_gets_a_warning():
    aligner = dpdsl.compile(GOOD.replace("b[j]], ", "b[j]]\n" + " " * 30 + "- [a[i] != b[j]]\n    "))
    assert "this line is a new case" in solver_of(aligner).recurrence.warnings[0]


def damaged(rng, text):
    for _ in range(rng.choice([1, 1, 2, 4])):
        start = rng.randrange(len(text) + 1)
        source = rng.randrange(len(text) + 1)
        inserted = rng.choice(
            [
                "",
                text[source : source + rng.randrange(12)],
                rng.choice([*"[](){},'\"\n-*/%0\0é", " inf ", "**", "99999", ".5"]),
            ]
        )
        text = text[:start] + inserted + text[start + rng.choice([0, 1, 1, 3, 10, len(text) * (rng.random() < 0.2)]) :]
    return text


@pytest.mark.parametrize("name", shipped_names())
def test_a_damaged_recurrence_gives_an_error_or_a_result(name):
    rng, outcomes = random.Random(name), set()
    text = "\n".join(line.partition("#")[0].rstrip() for line in shipped_text(name).split("\n"))
    for _ in range(20):
        try:
            aligner = dpdsl.compile(damaged(rng, text))
            sequences = ([1.0, 2.0], [2.0]) if name == "dtw" else ("ACG", "AGT")
            aligner.source()
            aligner.plan(*sequences)
            outcomes.add(type(aligner.align(*sequences, engine="reference")))
        except dpdsl.Error as error:
            outcomes.add(type(error))
    assert dpdsl.RecurrenceError in outcomes


@pytest.mark.parametrize("text", [">one\nACGT\nAC\n>two x\nGG\n", "@r\nACG\n+\nIII\n", "   A  C\nA  1 -1\nC -1  2\n"])
def test_damaged_sequence_and_matrix_files_give_an_error_or_a_result(text, tmp_path):
    rng, path, outcomes = random.Random(text), tmp_path / "damaged", set()
    for _ in range(300):
        path.write_text(damaged(rng, text), encoding="utf-8")
        try:
            with warnings.catch_warnings(action="ignore"):
                list(dpdsl.read(path)) if text[0] != " " else dpdsl.load("fitting", matrix=path).score(
                    "AC", "C", engine="reference"
                )
            outcomes.add("result")
        except dpdsl.Error:
            outcomes.add("error")
    assert outcomes == {"result", "error"}


PAST_LIMITS = {
    "file size": f"compile(GOOD + '#' * {limits.FILE_BYTES})",
    "nesting": "compile(GOOD.replace('-2', '(' * 5000 + '1' + ')' * 5000))",
    "long chain": "compile(GOOD.replace('-2', '+'.join('1' * 50000)))",
    "helper expansion": "compile(GOOD.replace('i * gap', 'f60(i)') + 'def f0(x) = x\\n' + "
    "''.join(f'def f{k + 1}(x) = f{k}(x) + f{k}(x + 1)\\n' for k in range(60)))",
    "offset": "compile(GOOD.replace('F[i-1, j] +', 'F[i-1000000000, j] +'))",
    "exponent": "compile(GOOD.replace('-2', '9 ** 9 ** 9 ** 9'))",
    "rank": "load('sp_msa').align(*'A' * 40)",
    "range": "compile(GOOD.replace('i * gap', 'sum(k for k in 0..10**15)')).score('A', 'A')",
    "table memory": "load('general_gap').align('A' * 10**6, 'A' * 10**6)",
    "whole tables": "load('edit_distance').tables('A' * 10**5, 'A' * 10**5)",
}


@pytest.mark.parametrize("limit", PAST_LIMITS)
def test_past_a_limit_there_is_a_limit_error_under_a_memory_cap(limit):
    code = f"from dpdsl import *\nGOOD = {GOOD!r}\ntry: {PAST_LIMITS[limit]}\nexcept LimitError: print('refused')"
    result = subprocess.run(
        [sys.executable, "-c", code],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30)),
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert result.stdout == "refused\n", result.stderr[-2000:]
