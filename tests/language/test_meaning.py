"""What recurrences mean. Each is run by the reference and by the compiled code."""

import math

import numpy as np
import pytest

import dpdsl

HEADER = "recurrence example(a[m], b[n])\n"
EDIT = "D[i, 0] = i\nD[0, j] = j\nD[i, j] = min { D[i-1, j-1] + [a[i] != b[j]], D[i-1, j] + 1, D[i, j-1] + 1 }\n"
engines = pytest.mark.parametrize("engine", ["reference", "scalar"])


@pytest.mark.parametrize(
    "expression",
    ["7 // -2", "-7 % 3", "2 ** -1", "-2 ** 2", "7 / 2", "floor(-2.5) + ceil(0.1)", "abs(-3) * sqrt(16)",
     "log2(8) + exp(0) + log(1)", "(1 if 1 < 2 < 2 else 5)", "2 ** 62 + (2 ** 62 - 1)", "min(3, max(1, 2))"],
)  # fmt: skip
def test_arithmetic_is_pythons(expression):
    aligner = dpdsl.compile(f"recurrence one(a[m])\nT[i] = {expression}\ntermination T[m]")
    assert aligner.score("A", engine="reference") == eval(expression, vars(math).copy())


@engines
def test_the_most_specific_rule_wins_and_then_the_first(engine):
    rules = "T[i, j] = 1\nT[i, 0] = 2 if i > 1\nT[0, j] = 3\nT[m, j] = 4\nT[m, n] = 5\ntermination T[m, n]"
    assert dpdsl.compile(HEADER + rules).tables("AA", "CC", engine=engine)["T"].tolist() == [
        [3, 3, 3],
        [1, 1, 1],
        [2, 4, 5],
    ]


@engines
def test_cells_may_be_combined_freely_but_then_have_no_alignment(engine):
    paths = dpdsl.compile(HEADER + "N[i, 0] = 1\nN[0, j] = 1\nN[i, j] = N[i-1, j] + N[i, j-1]\ntermination N[m, n]")
    assert paths.score("A" * 30, "A" * 30, engine=engine) == math.comb(60, 30)
    with pytest.raises(dpdsl.Unsupported, match="line 4: this case combines several cells"):
        paths.align("A", "A", engine=engine)
    with pytest.raises(dpdsl.RecurrenceError, match="line 4: integer overflow"):
        paths.score("A" * 40, "A" * 40, engine=engine)


@engines
@pytest.mark.parametrize(
    ("value", "fault"),
    [
        ("1 // (i - 2)", "division by zero"),
        ("sqrt(1 - i)", "NaN"),
        ("w[i * i]", "out of range"),
        ("3 ** (20 * i)", "overflow"),
    ],
)
def test_a_fault_in_a_run_names_the_rule(engine, value, fault):
    aligner = dpdsl.compile(
        f"recurrence one(a[m])\nparam w[0..m] = 0\nT[0] = w[0]\nT[i] = T[i-1] + {value}\ntermination T[m]"
    )
    with pytest.raises(dpdsl.RecurrenceError, match=f"line 4: .*{fault}") as caught:
        aligner.score("AAA", engine=engine)
    assert caught.value.line == 4 and "^" in caught.value.excerpt


@engines
def test_a_case_pairs_its_letters_from_the_left(engine):
    aligner = dpdsl.compile(HEADER + "T[0, 0] = 0\nT[i, j] = T[i-3, j-1] + 1 as codon\ntermination T[m, n]")
    alignment = aligner.align("ATGAAA", "MK", engine=engine)
    assert (alignment.rows, alignment.labels) == (("ATGAAA", "M--K--"), ["codon", "codon"])


@engines
def test_a_termination_may_differ_from_the_tracebacks_start(engine):
    rules = "L[i, 0] = 0\nL[0, j] = 0\nL[i, j] = max { L[i-1, j-1] + 1 if a[i] == b[j], L[i-1, j], L[i, j-1] }\n"
    aligner = dpdsl.compile(HEADER + rules + "termination m + n - 2 * L[m, n]\ntraceback from L[m, n] to origin")
    alignment = aligner.align("xxab", "ab", engine=engine)
    assert (alignment.score, alignment.rows) == (2, ("xxab", "--ab"))
    assert aligner.score("xxab", "ab", cutoff=1, engine=engine) is None


@engines
def test_three_sequences(engine):
    text = """recurrence common(a[m], b[n], c[p])
L[i, j, k] = max { 0, L[i-1, j-1, k-1] + 1 if a[i] == b[j] == c[k], L[i-1, j, k], L[i, j-1, k], L[i, j, k-1] }
termination L[m, n, p]"""
    assert dpdsl.compile(text).score("xaybz", "abq", "wawb", engine=engine) == 2


def test_short_decimals_keep_ties_exact(no_interpreting):
    aligner = dpdsl.load("needleman_wunsch", match=0.1, mismatch=-0.2, gap=-0.1)
    assert aligner.score("AAAC", "AAAG") == 0.1 and aligner.count("AAAC", "AAAG") == 3


def test_pasted_symbols_and_line_ends_are_accepted():
    text = (HEADER + EDIT + "termination 2 * D[m, n]").replace("-", "−").replace("!=", "≠")
    for variant in (
        text.replace("*", "×"),
        "\ufeff" + text.replace("\n", "\r\n"),
        text.replace("+ 1 }", "+ [m ≤ m] }"),
    ):
        assert dpdsl.compile(variant).score("kitten", "sitting", engine="reference") == 6


@pytest.mark.parametrize("engine", ["scalar", "vector"])
def test_users_names_and_text_never_become_code(engine):
    text = '''# """; raise SystemExit \\
recurrence open(np[len], range[int])
param lambda = 1  # '); raise SystemExit #
def njit(self, best) = [self != best or self == '"']
fill[low, 0] = low
fill[0, lanes] = lanes
fill[low, lanes] = min {
    fill[low-1, lanes-1] + njit(np[low], range[lanes]) as class
    fill[low-1, lanes] + lambda, fill[low, lanes-1] + lambda
}
termination fill[len, int]'''
    alignment = dpdsl.compile(text).align("kitten", "sitting", engine=engine)
    assert alignment.score == 3 and "class" in alignment.labels


def test_params_are_checked():
    for params, message in [
        ({"gap_opn": 1}, "did you mean 'gap_open'"),
        ({"matrix": "BLOSUM62", "match": 1}, "not both"),
        ({"gap_open": "3"}, "takes a number"),
        ({"gap_open": math.nan}, "NaN"),
        ({"match": 2**64}, "64 bits"),
    ]:
        with pytest.raises(dpdsl.InputError, match=message):
            dpdsl.load("affine_global", **params)
    with pytest.warns(UserWarning, match="gap_open=-5"):
        dpdsl.load("affine_global", gap_open=5)
    with pytest.raises(dpdsl.InputError, match="it is a param"):
        dpdsl.load("affine_global").score("A", "A", match=1)


def test_params_round_trip():
    for aligner in (dpdsl.load("fitting", match=4), dpdsl.load("fitting", matrix="BLOSUM62")):
        assert repr(aligner.with_params(**aligner.params)) == repr(aligner)
    with pytest.raises(dpdsl.InputError, match="one or more"):
        dpdsl.load("sp_msa").align()


def test_an_aligner_is_immutable_and_keeps_its_own_arrays():
    bonus = np.array([0, 5, 0])
    aligner = dpdsl.compile(
        "recurrence one(a[m])\nparam w[0..m] = 0\nT[i] = w[i]\ntermination max { T[i] for i in 0..m }", w=bonus
    )
    bonus[1] = aligner.params["w"][1] = 9
    assert aligner.score("AA", engine="reference") == 5
    with pytest.raises(AttributeError):
        aligner.name = "other"
    with pytest.raises(dpdsl.InputError, match=r"needs 4 \(0..3\) values"):
        aligner.score("AAA")


def test_letters_that_a_matrix_lacks():
    protein = dpdsl.load("affine_local", matrix="BLOSUM62")
    assert protein.score("heagawghee", "HEAGAWGHEE") == protein.score("HEAGAWGHEE", "HEAGAWGHEE")
    assert protein.align("hea", "HEA").cigar == "3="
    with pytest.warns(UserWarning, match="'U'"):
        assert protein.score("WUW", "WUW") == protein.score("WXW", "WXW")
    with pytest.raises(dpdsl.InputError, match="'1' .sequence b, position 3"):
        protein.score("AC", "AC1")
