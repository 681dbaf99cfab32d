"""Bits, special functions, tables from 1, infinities and indices that read cells."""

import math
import random
import re

import numpy as np
import pytest
import uncompiled

import dpdsl

ONE = "recurrence one(a[m])\nT[i] = {}\ntermination T[m]"


@pytest.fixture(params=["reference", "scalar"])
def engine(request, monkeypatch):
    uncompiled.use(monkeypatch)
    return request.param


def compiled(text, **params):
    return dpdsl.compile(f"{text}\n# uncompiled", **params)


@pytest.mark.parametrize(
    "expression",
    ["i & 6 | 8", "i ^ (1 << 2)", "i & ~4", "1 << i + 1", "-i >> 1", "i >> 70", "(i | 2) * 3", "5 * (i & 3 == 1)",
     "-(i & 3) ** 2", "erf(i / 4) + erfc(i)", "lgamma(i + 0.5)"],
)  # fmt: skip
def test_bits_and_functions_are_pythons(engine, expression):
    aligner, plain = compiled(ONE.format(expression)), {}
    exec(aligner.source(plain=True), plain)
    expected = pytest.approx(eval(expression, {**vars(math), "i": 5}), rel=1e-14)
    assert aligner.score("AAAAA", engine=engine) == expected and plain["score"]("AAAAA") == expected


@pytest.mark.parametrize(("value", "fault"), [("1 << (2 - i)", "negative"), ("3 << (31 * i)", "overflow")])
def test_a_shift_that_loses_bits_is_a_fault(engine, value, fault):
    with pytest.raises(dpdsl.RecurrenceError, match=f"line 2: .*{fault}"):
        compiled(ONE.format(value)).score("AAA", engine=engine)


@pytest.mark.parametrize(
    ("wrong", "advice", "right", "score"),
    [
        ("i^2", r"write \*\* for a power", "i**2", 25),
        ("2^i - 1", r"write \*\* for a power", "2**i - 1", 31),
        ("i^m + (i & 1)", r"write \*\* for a power", "i**m + (i & 1)", 3126),
        ("i ^ 1", r"or xor\(x, y\)", "xor(i, 1)", 4),
        ("[i > 1 & m > 1]", "write 'and'", "[i > 1 and m > 1]", 1),
        ("[i > 1 && m > 1]", "write 'and'", "[i > 1 and m > 1]", 1),
        ("[i == 9 | m == 5]", "write 'or'", "[i == 9 or m == 5]", 1),
        ("[i == 9 || m == 5]", "write 'or'", "[i == 9 or m == 5]", 1),
        ("[~(i > 9)]", "write 'not'", "[not (i > 9)]", 1),
        ("[!(i > 9)]", "write 'not'", "[not (i > 9)]", 1),
        ("|i - 7|", r"abs\(x\)", "abs(i - 7)", 2),
        ("(i / 2) & 2", r"use // or floor", "(i // 2) & 2", 2),
        ("i > 2 ? 7 : 8", r"write \(X if CONDITION else Y\)", "(7 if i > 2 else 8)", 7),
        ("[i = 5]", "write == to compare", "[i == 5]", 1),
        ("len(a)", r"with a\[m\], write m", "m", 5),
        ("sum { k for k in range(3) }", r"write for k in LOW\.\.HIGH", "sum { k for k in 0..2 }", 3),
        ("k for k in 0..i", r"write max \{ \.\.\. for", "max { k for k in 0..i }", 5),
        ("[a[i] == 'AG']", r'write a\[i\] in "AG"', '[a[i] in "AG"]', 1),
        (
            "sum { [a[k] == 'A'] for k in 0..i }",
            "guard it: if k > 0",
            "sum { [a[k] == 'A'] for k in 0..i if k > 0 }",
            5,
        ),
    ],
)
def test_a_suggested_fix_loads_and_means_what_was_meant(wrong, advice, right, score):
    with pytest.raises(dpdsl.RecurrenceError, match=advice):
        dpdsl.compile(ONE.format(wrong))
    assert dpdsl.compile(ONE.format(right)).score("AAAAA", engine="reference") == score


def test_the_advice_for_a_sum_leaves_no_cell_of_zero():
    rule = "S[i, j] = sum { S[i-1, j] * y[j], S[i-1, j-1] * x[i] }"
    text = f"recurrence least(x[m]: real, y[n]: real)\nS[0, j] = 1\n{rule}\ntermination min {{ S[m, j] for j in 0..n }}"
    with pytest.raises(dpdsl.RecurrenceError) as caught:
        dpdsl.compile(text)
    guard = " and ".join(re.findall("end the whole rule with 'if (.*?)'", str(caught.value)))
    assert dpdsl.compile(text.replace(rule, f"{rule} if {guard}")).score([1, 5], [3], engine="reference") == 12


def test_rules_that_start_at_one_need_no_table_line():
    aligner = dpdsl.compile(
        "recurrence warp(x[m]: real, y[n]: real)\nD[1, 1] = abs(x[1] - y[1])\n"
        "D[i, j] = abs(x[i] - y[j]) + min { D[i-1, j-1], D[i-1, j], D[i, j-1] }\ntermination D[m, n]"
    )
    found, expected = (each.align([1, 4, 2, 2], [3, 4, 1], engine="reference") for each in (aligner, dpdsl.dtw))
    assert (found.score, found.path) == (expected.score, expected.path)


def test_a_local_alignment_is_not_taken_to_start_at_one():
    with pytest.raises(dpdsl.RecurrenceError, match=r"can read b\[0\]"):
        dpdsl.compile(
            "recurrence local(a[m], b[n])\nH[i, j] = max { 0, H[i-1, j] - [b[j] == 'A'] }\ntermination H[m, n]"
        )


def test_sets_are_filled_in_the_order_that_their_reads_need(engine):
    aligner = compiled(
        "recurrence assign(c[n, n]: int)\ntable A[0..n, 0..(1 << n) - 1]\nA[n, S] = 0\n"
        "A[i, S] = min { A[i+1, S | 1 << k] + c[i+1, k+1] for k in 0..n-1 if not S >> k & 1 }\ntermination A[0, 0]"
    )
    assert aligner.score([[4, 1, 3], [2, 0, 5], [3, 2, 2]], engine=engine) == 5
    tour = compiled(
        "recurrence path(d[n, n]: int)\ntable C[1..n, 0..(1 << n) - 1]\nC[j, (1 << n) - 1] = 0\n"
        "C[j, S] = min { C[k, S | 1 << k-1] + d[j, k] for k in 1..n if not S & 1 << k-1 }\ntermination C[1, 1]"
    )
    assert tour.score([[0, 1, 3], [2, 0, 5], [3, 2, 0]], engine=engine) == 5


def test_index_has_a_fallback(engine):
    text = (
        'recurrence sums(a[m])\nparam w[1..3] = 0\nT[0] = 0\nT[i] = T[i-1] + w[index(a[i], "AC", 3)]\ntermination T[m]'
    )
    assert compiled(text, w=[1, 10, 100]).score("ACNé", engine=engine) == 211


HALF = "K[i] = 0 if i < 2 else K[i-2] + 1"  # it reads itself, or it would be written out as a weight


def test_an_index_needs_floor_where_cells_hold_fractions(engine):
    text = f"recurrence hops(a[m])\nparam w = 1\n{HALF}\nT[0] = 0\nT[i] = T[{{}}] + w\ntermination T[m]"
    assert compiled(text.format("K[i]")).score("A" * 9, engine=engine) == 4
    with pytest.raises(dpdsl.InputError, match=r"line 5: .*put floor\(...\) around it"):
        compiled(text.format("K[i]"), w=0.5).score("A" * 9, engine=engine)
    assert compiled(text.format("floor(K[i])"), w=0.5).score("A" * 9, engine=engine) == 2


def test_a_page_names_the_impossible_cell_in_an_index():
    text = "recurrence hops(a[m])\nK[i] = i // 2 if i != 3\nT[0] = 0\nT[i] = min { T[K[i]] + 1, T[K[i] - 1] + 3 }"
    assert "K[3] is impossible" in dpdsl.compile(text + "\ntermination T[m]").explain("AAAA")._repr_html_()


def test_a_cell_in_an_index_is_no_step_of_a_path():
    text = "recurrence hops(a[m])\n{}\nT[0] = 0\nT[i] = T[K[i]] + K[i]\ntermination T[m]"
    with pytest.raises(dpdsl.Unsupported, match="line 4: an index in this case reads a cell"):
        dpdsl.compile(text.format(HALF)).total("AAAA")
    assert dpdsl.compile(text.format("K[i] = i // 2")).total("AAAA") == 2 + 1 + 0


def test_an_infinite_input_forbids_a_move(engine):
    aligner = compiled(
        "recurrence tolls(x[m]: real, y[n]: real, z[n]: real)\nF[0, 0] = 0\n"
        "F[i, j] = min { F[i-1, j-1] + z[j], F[i-1, j] + x[i], F[i, j-1] + y[j] }\ntermination F[m, n]"
    )
    inputs = [math.inf, 1], [1, 1], [math.inf, 5]
    assert aligner.score(*inputs, engine=engine) == 7
    assert aligner.score_pairs([inputs[0]] * 2, [inputs[1:], ([1, 1], [2, 9])], engine=engine).tolist() == [7, 4]
    with pytest.raises(dpdsl.InputError, match="position 1 is not finite: it is missing"):
        aligner.score([math.nan], [1], [1], engine=engine)


def test_an_infinity_in_a_warped_series_is_still_an_error():
    with pytest.raises(dpdsl.InputError, match="position 2 is not finite"):
        dpdsl.dtw.score([1, math.inf], [1], engine="reference")
    with pytest.raises(dpdsl.InputError, match="position 2 is not finite"):
        dpdsl.dtw_multivariate.score([[1, 1], [1, math.inf]], [[1, 1]], engine="reference")
    with pytest.raises(dpdsl.InputError, match="item 2 of 2 .* position 2 is not finite"):
        dpdsl.dtw.score_pairs([[1], [1, math.inf]], [[1], [1]], engine="reference")


def test_special_functions_have_gradients():
    aligner = dpdsl.compile(ONE.format("lgamma(p) + erf(p) - 2 * erfc(p)").replace("\n", "\nparam p = 0.3\n", 1))
    below, above = (aligner.with_params(p=0.3 + step).score("A", engine="reference") for step in (-1e-6, 1e-6))
    assert aligner.gradient("A", engine="reference").params["p"] == pytest.approx((above - below) / 2e-6, rel=1e-7)


def test_a_param_with_three_indices_reaches_every_kind_of_call(engine):
    weights = np.random.default_rng(1).integers(-3, 4, (2, 2, 2))
    aligner = compiled(
        "recurrence context(a[m], b[n])\nparam w[0..1, 1..2, 1..2] = 0\nF[0, 0] = 0\n"
        'F[i, j] = F[i-1, j-1] + w[i % 2, index(a[i], "AC"), index(b[j], "AC")]\ntermination F[m, n]',
        w=weights,
    )
    a, b = (random.Random(seed).choices(range(2), k=9) for seed in range(2))
    texts = ["".join("AC"[k] for k in each) for each in (a, b)]
    expected = weights[np.arange(1, 10) % 2, a, b].sum()
    assert aligner.align(*texts, engine=engine).score == expected
    assert aligner.score_pairs([texts[0]], [texts[1]], engine=engine).tolist() == [expected]


def test_a_row_that_wraps_round_gets_advice():
    with pytest.raises(dpdsl.RecurrenceError, match="go round twice"):
        dpdsl.compile(
            "recurrence ring(a[m], b[n])\nH[0, j] = 0\nH[i, 1] = max { H[i-1, n] + 1, H[i, n] - 2 }\n"
            "H[i, j] = max { H[i-1, j-1] + 1, H[i, j-1] - 2 }\ntermination H[m, n]"
        )
