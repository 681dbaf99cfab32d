"""An alignment shows what its cases did, or is refused with the reason."""

import random
import re
import warnings

import numpy as np
import pytest
from agreement import assert_rows_give_the_score, native, random_pair

import dpdsl
from dpdsl.api.aligner import solver_of

HEADER = "recurrence example(a[m], b[n])\n"
ANYWHERE = "\ntermination max { L[i, j] for i in 0..m for j in 0..n }"
BORDERS = "L[i, 0] = 0\nL[0, j] = 0\n"


@pytest.mark.parametrize(
    "rules",
    [
        "L[i, j] = (L[i-1, j-1] + 1 if a[i] == b[j] else 0)",
        "L[i, j] = (0 if a[i] != b[j] else 1 + L[i-1, j-1])",
        "L[i, j] = L[i-1, j-1] + 1 if a[i] == b[j]\nL[i, j] = 0 if b[j] != a[i]",
        "L[i, j] = max { L[i-1, j-1] + 1 if a[i] == b[j], 0 if not a[i] == b[j] }",
        "table L[0..m, 0..n]\nL[i, j] = (L[i-1, j-1] + 1 if a[i] == b[j] else 0)",
        "def same(x, y) = x == y\nL[i, j] = (L[i-1, j-1] + 1 if same(a[i], b[j]) else 0)",
        "L[i, j] = (0 if a[i] == 'x' else L[i-1, j-1] + [a[i] == b[j]])",
        "L[i, j] = a[i] == b[j] and L[i-1, j-1] + 1",
    ],
)
def test_a_restart_consumes_no_letters(rules):
    alignment = dpdsl.compile(HEADER + BORDERS + rules + ANYWHERE).align("xA", "zA", engine="reference")
    assert (alignment.score, alignment.rows) == (1, ("A", "A"))


def test_a_match_that_costs_nothing_still_consumes_its_letters():
    rules = "D[i, j] = min { 0 if a[i] == b[j] and j == 1, D[i-1, j-1] + [a[i] != b[j]] }\ntermination D[m, n]"
    assert dpdsl.compile(HEADER + rules).align("xAC", "AG", engine="reference").rows == ("AC", "AG")


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        ("L[i, j] = (L[i-1, j-1] + 1) * [a[i] == b[j]]", "can drop its cell's value"),
        ("L[i, j] = min { 9, max { 0, L[i-1, j-1] + 2 * [a[i] == b[j]] - 1 } }", "can drop its cell's value"),
        ("L[i, j] = (1 if not L[i-1, j] or not L[i, j-1] else 0)", r"only a condition reads L\[i - 1, j\]"),
        ("L[i, j] = 1 // (1 + (L[i-1, j] if a[i] == 'A' else 1))", "can drop its cell's value"),
        ("L[i, j] = L[i-1, j] and L[i, j-1]", "combines several cells"),
    ],
)
def test_a_path_that_would_mislead_is_refused(rule, reason):
    aligner = dpdsl.compile(HEADER + BORDERS + rule + ANYWHERE)
    assert aligner.score("xA", "zA", engine="reference") in (0, 1)
    with pytest.raises(dpdsl.Unsupported, match=f"line 4: .*{reason}"):
        aligner.align("xA", "zA")


def test_a_bottleneck_must_not_lose_its_cell():
    cases = "max(F[i-1, j], abs(x[i] - y[j])){}, max(F[i, j-1], abs(x[i] - y[j])){}"
    text = "recurrence leash(x[m]: real, y[n]: real)\nF[1, 1] = abs(x[1] - y[1])\n"
    text += f"F[i, j] = min {{{{ {cases} }}}} if i > 0 and j > 0\ntermination F[m, n]"
    loose, mended = dpdsl.compile(text.format("", "")), dpdsl.compile(text.format(" if i > 1", " if j > 1"))
    assert "drops out" in solver_of(loose).recurrence.warnings[0] and not solver_of(mended).recurrence.warnings
    with pytest.raises(dpdsl.Unsupported, match="line 3: this case applies even where its cell is impossible"):
        loose.align([9, 2, 3], [1, 5])
    alignment = mended.align([9, 2, 3], [1, 5], engine="reference")
    assert (alignment.score, alignment.path[1]) == (8, (1, 1))


WILDCARDS = """M[0, 0] = true
M[i, 0] = false
M[0, j] = M[0, j-1] and b[j] == '*'
M[i, j] = {}
termination M[m, n]"""
STAR, ONE = "b[j] == '*'", "(a[i] == b[j] or b[j] == '?')"


@pytest.mark.parametrize(
    "value",
    [
        f"(M[i-1, j] or M[i, j-1]) if {STAR} else (M[i-1, j-1] and {ONE})",
        f"((M[i-1, j] or M[i, j-1]) and {STAR}) or (M[i-1, j-1] and {ONE})",
        f"({STAR} and (M[i-1, j] or M[i, j-1])) or ({ONE} and M[i-1, j-1])",
        f"(1 if {STAR} and (M[i-1, j] == 1 or M[i, j-1] == 1) or {ONE} and M[i-1, j-1] == 1 else 0)",
        f"max {{ 0, 1 if {STAR} and (M[i-1, j] or M[i, j-1]), 1 if {ONE} and M[i-1, j-1] }}",
    ],
)
def test_a_path_goes_through_and_and_or(value):
    aligner = dpdsl.compile(HEADER + WILDCARDS.format(value))
    alignment = aligner.align("abcde", "*a*d?", engine="reference")
    assert (alignment.score, alignment.rows) == (1, ("-a-bcde", "*a*--d?"))
    assert [step.cell for step in aligner.solve("abcde", "*a*d?", engine="reference").steps] == alignment.path
    assert aligner.score("abcde", "*a*c?", engine="reference") == 0


def test_an_interleaving_has_its_path_in_compiled_code():
    aligner = dpdsl.compile(
        HEADER + "param c[1..m+n] = 0\nT[0, 0] = true\n"
        "T[i, 0] = T[i-1, 0] and index(a[i], 'xy') == c[i]\nT[0, j] = T[0, j-1] and index(b[j], 'xy') == c[j]\n"
        "T[i, j] = (T[i-1, j] and index(a[i], 'xy') == c[i+j]) or (T[i, j-1] and index(b[j], 'xy') == c[i+j])\n"
        "termination T[m, n]",
        c=[1, 2, 2, 1],
    )
    for engine in ("reference", "scalar"):
        assert aligner.align("xx", "yy", engine=engine).rows == ("x--x", "-yy-")


def test_a_jump_pairs_the_letters_that_its_case_read():
    aligner = dpdsl.compile(
        "recurrence g(a[m], p[m]: int, b[n])\nF[0, 0] = 0\n"
        "F[i, j] = max { F[p[i], j-1] + (2 if a[i] == b[j] else -3) } if i > 0 and j > 0\ntermination F[m, n]"
    )
    alignment = aligner.align("AGT", [0, 1, 1], "AT", engine="reference")
    assert (alignment.rows, alignment.cigar, alignment.identity) == (("AGT", "A-T"), "1=1D1=", 2 / 3)
    assert (alignment.path, alignment.labels) == ([(0, 0), (1, 1), (3, 2)], [None, None])
    assert aligner.rescore("AGT", [0, 1, 1], "A-T", engine="reference") == 4
    with pytest.raises(dpdsl.InputError, match="no path"):
        aligner.rescore("AGT", [0, 1, 1], "AT-", engine="reference")


def test_a_jump_over_suffixes_keeps_its_path_and_labels():
    rules = "F[m, n] = 0\nF[i, j] = max { F[i+1, j+1] as one, F[i+2, j+1] + [a[i+1] == b[j+1]] as two }\n"
    alignment = dpdsl.compile(HEADER + rules + "termination F[0, 0]").align("ACG", "AG", engine="reference")
    assert (alignment.rows, alignment.labels) == (("ACG", "A-G"), ["two", "one"])
    assert alignment.path == [(0, 0), (2, 1), (3, 2)]


def column_score(rows):
    return sum(-1 if "-" in pair else 2 if pair[0] == pair[1] else -3 for pair in zip(*rows, strict=True))


S = "(2 if a[{}] == b[{}] else -3)".format
JUMPS = [
    f"F[i-2, j-1] - 1 + {S('i', 'j')}, F[i-1, j-3] - 2 + {S('i', 'j')}",
    f"F[i-k-1, j-l-1] - k - l + {S('i', 'j')} for k in 0..i for l in 0..j",
    f"F[i-k-1, j-1] - k + {S('i-k', 'j')} for k in 0..i",
    f"F[i-3, j-1] - 2 + {S('i-1', 'j')}",
    f"F[i-3, j-2] - 1 + {S('i-1', 'j-1')} + {S('i', 'j')}",
]


def jumping(cases):
    rules = f"F[0, 0] = 0\nF[i, j] = max {{ {cases}, F[i-1, j] - 1, F[i, j-1] - 1 }}\ntermination F[m, n]"
    return dpdsl.compile(HEADER + rules)


@pytest.mark.parametrize("cases", JUMPS)
def test_the_columns_of_jumps_add_up_to_the_score(cases):
    rng, aligner = random.Random(cases), jumping(cases)
    plain = {}
    exec(aligner.source(plain=True), plain)
    for _ in range(10):
        a, b = random_pair(rng, rng.randrange(9), rng.randrange(7), "AC")
        alignment = aligner.align(a, b, engine="reference")
        assert column_score(alignment.rows) == alignment.score, (a, b)
        assert plain["align"](a, b) == (alignment.score, list(alignment.rows))
        assert_rows_give_the_score(aligner, a, b)


@pytest.mark.parametrize("variant", ["banded", "memoised"])
def test_each_plain_variant_pairs_the_same_letters(variant):
    aligner, plain = jumping(JUMPS[0]), {}
    exec(aligner.source(variant, plain=True), plain)
    for a, b in (("GAT", "AGGT"), ("CAGTTAC", "ATC"), ("AC", "GGATTC")):
        score, rows = plain["align"](a, b, *[-9, 9] * (variant == "banded"))
        assert column_score(rows) == score == aligner.score(a, b, engine="reference")


def test_plain_code_that_keeps_only_cells_refuses_a_jump():
    with pytest.raises(dpdsl.Unsupported, match="line 3: this case passes over letters"):
        jumping(JUMPS[0]).source("hirschberg", plain=True)


def test_a_jump_of_no_letters_faces_a_gap():
    aligner, plain = jumping(f"F[i-k, j-1] + {S('i', 'j')} for k in 0..2 if i > 0"), {}
    exec(aligner.source(plain=True), plain)
    alignment = aligner.align("ACG", "AAG", engine="reference")
    assert alignment.rows == ("A-CG", "AA-G") == tuple(plain["align"]("ACG", "AAG")[1])
    assert_rows_give_the_score(aligner, "ACG", "AAG")


def test_compiled_code_and_sums_pair_the_same_letters():
    aligner, module = native(jumping(JUMPS[0])), {}
    exec(aligner.source(), module)
    alignment = aligner.align("GAT", "AGGT")
    assert (alignment.rows, alignment.cigar) == (("--GAT", "AGG-T"), "2I1=1D1=")
    assert module["align"]("GAT", "AGGT")[1] == list(alignment.rows)
    for engine in ("reference", "auto"):
        pairs = aligner.posterior("GA", "A", temperature=0.01, engine=engine).pairs
        assert np.allclose(pairs, [[0], [1]])


@pytest.mark.parametrize("last", ["max { F[i-1, n], F[i, n-1] - 2 }", "F[i, n-1] - 2 if i < 9 else F[i-1, n]"])
def test_a_rule_that_overrules_a_base_above_it_is_warned_of(last):
    text = f"""recurrence r(a[m], b[n])
F[i, j] = 0 if i == 0 or j == 0
F[i, j] = max {{ F[i-1, j-1] + [a[i] == b[j]], F[i-1, j] - 2, F[i, j-1] - 2 }}
F[i, n] = {last}
termination F[m, n]"""
    with warnings.catch_warnings(action="ignore"):
        loose = dpdsl.compile(text)
    (warning,) = solver_of(loose).recurrence.warnings
    mended = dpdsl.compile(text.replace(last, re.search("write '= (.*)'", warning)[1].replace("VALUE", last)))
    assert (loose.score("", "AC"), mended.score("", "AC")) == (-2, 0) and not solver_of(mended).recurrence.warnings
