"""Random recurrences with tables of any shape or several values at a position: compiled code against the reference."""

import os
import random

import numpy as np
import pytest

import dpdsl
from dpdsl.running import shaped

COUNT = int(os.environ.get("DPDSL_FUZZ_COMPILED", 4))
SEED = os.environ.get("DPDSL_FUZZ_SEED", "1")


def outcome(call, *inputs, **options):
    try:
        return call(*inputs, **options)
    except dpdsl.Error as error:
        return type(error)


def shaped_text(rng):
    def op():
        return rng.choice(["max", "min"])

    def extent():
        return f"{rng.choice(['0', '1', '-1'])}..{rng.choice(['n', 'n + 1', 'size', 'n - 1'])}"

    def weight():
        return rng.choice(["1", "-2", "i * j", "size", "(w[i] if 1 <= i <= n else 0)", "half * j"])

    down, across = rng.choice("+-"), rng.choice("+-")
    reads = [f"T[i {down} 1, j]", f"T[i, j {across} 1]", f"T[i {down} 2, j {rng.choice('+-')} 1]", "U[i, j]", "V[j]"]
    reads.append(f"T[i {down} 1, j - w[i]] if 1 <= i <= n")
    cases = [f"{weight()} + {each}" for each in rng.sample(reads, 3)] + [f"{weight()} if (i + j) % 3 == 0"]
    rows = "i+1..n" if down == "+" else "0..i-1"
    cases.append(
        rng.choice(
            [
                f"T[k, j] + V[k] {rng.choice(['', '+ i', '- 3'])} for k in {rows} {rng.choice(['', 'if j != 2'])}",
                f"{rng.choice(['', 'j + '])}T[k, j] + T[i {down} 1, k - 1] for k in {rows}",
                f"T[k, j] - k for k in {rows}",
                f"{op()} {{ T[k, j] - k for k in {rows} }} * 2",
            ]
        )
    )
    rng.shuffle(cases)
    return f"""recurrence shaped(w[n]: int)
param size = 4
param half = {rng.choice([1, 1, 0.5])}
table T[{extent()}, {extent()}]
table U[{extent()}, {extent()}]
table V[{extent()}]
V[p] = {op()} {{ p, V[p {rng.choice("+-")} 1] + half }}
U[r, c] = T[r {down} 1, c] + size
T[i, j] = {op()} {{ {", ".join(cases)} }}
termination {op()} {{ T[i, j] for i in 0..n for j in 0..size }}"""


def inputs_text(rng):
    rows = rng.choice(["x[i, 1] - x[i, d]", "sum { x[i, k] for k in 1..d }", "x[i, 1 + q[j] % d]"])
    pair = rng.choice([f"{rows} - q[j]", f'{rows} if b[j] in "AG" else -1', f'index(b[j], "ACGT") - ({rows})'])
    start = rng.choice(["F[0, 0] = 0", "F[i, 0] = 0"])
    return f"""recurrence inputs(x[m, d]: {rng.choice(["int", "real"])}, b[n], q[n]: quality)
{start}
F[i, j] = {rng.choice(["max", "min"])} {{
    F[i-1, j-1] + ({pair}) if i > 0 and j > 0
    F[i-1, j] + {rng.choice(["-2", "x[i, 1]"])}
    F[i, j-1] - {rng.choice(["3", "q[j] // 4"])}
}}
termination F[m, n]"""


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("number", range(COUNT))
def test_tables_of_any_shape(number, monkeypatch):
    monkeypatch.setattr(shaped, "_LONG_PATH", 8)
    rng = random.Random(f"shapes {SEED} {number}")
    aligner = dpdsl.compile(shaped_text(rng))
    for length in (0, 1, 4, 9):
        weights = [rng.randint(-1, 3) for _ in range(length)]
        found, expected = (aligner.tables(weights, engine=each) for each in ("scalar", "reference"))
        assert all(np.array_equal(found[name], expected[name]) for name in expected)
        assert outcome(aligner.score, weights, engine="scalar") == outcome(aligner.score, weights, engine="reference")
        found, expected = (outcome(aligner.solve, weights, engine=each) for each in ("scalar", "reference"))
        assert found is expected or found.__reduce__() == expected.__reduce__()


@pytest.mark.parametrize("number", range(COUNT // 4))
def test_several_values_at_a_position(number):
    rng = random.Random(f"inputs {SEED} {number}")
    aligner = dpdsl.compile(inputs_text(rng))
    targets = [np.array(rng.choices(range(-9, 9), k=2 * m)).reshape(m, 2) for m in (0, 1, 7, 20, 33)]
    queries = [("".join(rng.choices("ACGT", k=n)), rng.choices(range(41), k=n)) for n in (3, 0, 7, 35, 20)]
    pairs = list(zip(targets, queries, strict=True))
    expected = [aligner.align(x, *query, engine="reference") for x, query in pairs]
    assert [aligner.align(x, *query, variant="full") for x, query in pairs] == expected
    assert aligner.align_pairs(targets, queries, variant="full") == expected
    assert aligner.score_pairs(targets, queries, variant="full").tolist() == [each.score for each in expected]


def lookups_text(rng):
    """A profile along either axis, arrays read by `index`, codons, and introns."""
    is_first, op = rng.random() < 0.5, rng.choice(["max", "min"])
    (place, letter, last), sign = ("i", "s[j]", "j") if is_first else ("j", "s[i]", "i"), "-" if op == "max" else "+"
    code = rng.choice(["", ", 2"])
    entry, codon = f'p[{place}, index({letter}, "ACGT")]', f"translate(s[{last}-2], s[{last}-1], {letter}{code})"
    pair = rng.choice(
        [entry, f"({entry} if {letter} != 'T' else 1)", f'{entry} + site[index({letter}, "TGCA"), {place} % 3]']
    )
    cases = [f"F[i-1, j-1] + {pair} as pair", f"F[i-1, j] {sign} 4", f"F[i, j-1] {sign} 3"]
    cases += rng.sample(
        [
            f"F[i-2, j] {sign} 5 as intron",
            f"F[{'i-1, j-3' if is_first else 'i-3, j-1'}] + p[{place}, 2] * [{codon} in 'LS*']",
            f"{pair} as pair",
        ],
        rng.randrange(3),
    )
    rng.shuffle(cases)
    header = [
        f"p[{'m' if is_first else 'n'}, {rng.choice('4d')}]: {rng.choice(['int', 'real'])}",
        f"s[{'n' if is_first else 'm'}]",
    ]
    ends = rng.choice(["F[m, n]", "F[i, j] for i in 0..m for j in 0..n", "F[i, n] for i in 0..m"])
    return is_first, "\n".join(
        [
            f"recurrence lookups({', '.join(header if is_first else header[::-1])})",
            "param site[1..4, 0..2] = 0",
            rng.choice(["F[0, 0] = 0", "F[i, 0] = 0"]),
            f"F[i, j] = {op} {{ {', '.join(cases)} }}",
            f"termination {op} {{ {ends} }}",
            "traceback skips intron" if any("intron" in each for each in cases) else "",
        ]
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.usefixtures("no_interpreting")
@pytest.mark.parametrize("number", range(COUNT // 4))
def test_profiles_codons_and_introns(number):
    rng, numbers = random.Random(f"lookups {SEED} {number}"), np.random.default_rng(number)
    is_first, text = lookups_text(rng)
    aligner, order = dpdsl.compile(text, site=numbers.integers(-2, 3, (4, 3))), 1 if is_first else -1
    profiles = [numbers.integers(-6, 7, (length, 4)) / (4 if "real" in text else 1) for length in (0, 1, 7, 20, 70)]
    texts = ["".join(rng.choices("ACGT", k=length)) for length in (3, 0, 7, 35, 50)]
    sides = (profiles, texts)[::order]
    expected = [aligner.align(*pair, engine="reference") for pair in zip(*sides, strict=True)]
    for options in ({}, {"engine": "scalar", "variant": "linear"}, {"band": 200}):
        found = [aligner.align(*pair, **options) for pair in zip(*sides, strict=True)]
        assert found == expected and [each.cigar for each in found] == [each.cigar for each in expected]
    assert aligner.align_pairs(*sides, variant="full") == expected
    many = ([profiles[3]], texts * 14)[::order]
    assert (
        aligner.score_matrix(*many).ravel().tolist()
        == [aligner.score(*(profiles[3], k)[::order], engine="reference") for k in texts] * 14
    )
