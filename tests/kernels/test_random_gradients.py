"""Gradients of random recurrences: the interpreter's against finite differences, and the kernels' against that."""

import os
import random

import numpy as np
import pytest
from agreement import random_pair
from test_random_shapes import outcome, shaped_text
from test_random_sums import adding_text, best_path_text

import dpdsl
from dpdsl.kernels.sums import vector

pytestmark = pytest.mark.filterwarnings("ignore")

COUNT = int(os.environ.get("DPDSL_FUZZ_COUNT", 60)) // 3
COMPILED = int(os.environ.get("DPDSL_FUZZ_COMPILED", 4)) // 4
SEED = os.environ.get("DPDSL_FUZZ_SEED", "1")
PAIRS = [(x, y) for x in "ACGT" for y in "ACGT"]


def jittered(aligner, rng, m, n):
    """Params that make no two different paths tie, and their size."""
    size = max(max(abs(aligner.params[name]) for name in ("gap", "open", "bonus")), 0.1)
    params = {name: aligner.params[name] + size * rng.uniform(-0.3, 0.3) for name in ("gap", "open", "bonus")}
    draw = np.random.default_rng(rng.randrange(1000))
    params |= {"site": size * draw.normal(size=m + 1), "cell": size * draw.normal(size=(m + 1, n + 1))}
    params["matrix"] = {pair: size * rng.uniform(-1, 1) for pair in PAIRS}
    return {name: value for name, value in params.items() if name in aligner.params}, size


def as_array(value):
    return np.array([value.get(pair, 0) for pair in PAIRS]) if isinstance(value, dict) else np.asarray(value)


def assert_derivatives(value_at, found, params, inputs, size):
    """Along one random direction for each param and input."""
    draw, step = np.random.default_rng(0), 1e-6 * size
    for name, point in (params | inputs).items():
        direction = draw.normal(size=as_array(point).shape)

        def moved(distance, name=name, point=point, direction=direction):
            value = as_array(point) + distance * direction
            return value_at({name: dict(zip(PAIRS, value, strict=True)) if isinstance(point, dict) else value[()]})

        slopes = as_array((found.inputs if name in inputs else found.params).get(name, 0))
        expected = (moved(step) - moved(-step)) / (2 * step)
        assert (slopes * direction).sum() == pytest.approx(expected, rel=1e-4, abs=1e-5), name


def assert_same(found, expected):
    if isinstance(expected, type) or isinstance(found, type):
        assert found is expected
        return
    assert found.value == pytest.approx(expected.value, rel=1e-9, abs=1e-9)
    for ours, theirs in ((found.params, expected.params), (found.inputs, expected.inputs)):
        assert ours.keys() == theirs.keys()
        assert all(np.allclose(as_array(ours[k]), as_array(theirs[k]), rtol=1e-8, atol=1e-8) for k in ours)


def check_reference(aligner, inputs, params, size, temperature, **options):
    def value_at(changes):
        moved, more = aligner.with_params(**params | changes), {"engine": "reference", **options}
        return moved.total(*inputs, temperature=temperature, **more) if temperature else moved.score(*inputs, **more)

    found = outcome(
        aligner.with_params(**params).gradient, *inputs, temperature=temperature, engine="reference", **options
    )
    if isinstance(found, type):
        assert outcome(value_at, {}) is found
    else:
        assert found.value == pytest.approx(value_at({}))
        assert_derivatives(value_at, found, params, {}, size)


def drawn(rng, adds):
    while (aligner := outcome(dpdsl.compile, (adding_text if adds else best_path_text)(rng))) is dpdsl.RecurrenceError:
        pass
    return aligner


@pytest.mark.parametrize("number", range(COUNT))
def test_the_reference_against_finite_differences(number):
    rng, adds = random.Random(f"gradients {SEED} {number}"), number % 3 == 2
    aligner, (m, n) = drawn(rng, adds), (rng.randint(0, 4), rng.randint(1, 4))
    (params, size), pair = jittered(aligner, rng, m, n), random_pair(rng, m, n)
    for temperature in [None] if adds else [None, size * rng.choice([0.3, 2])]:
        check_reference(aligner, pair, params, size, temperature, band=rng.choice([None, None, 3]))


@pytest.mark.usefixtures("no_interpreting")
@pytest.mark.parametrize("number", range(COMPILED))
def test_the_kernels_against_the_reference(number, monkeypatch):
    rng, adds = random.Random(f"compiled gradients {SEED} {number}"), number % 3 == 2
    aligner = drawn(rng, adds)
    for m, n in ((0, 0), (0, 3), (2, 0), (5, 4), (9, 17), (130, 110)):
        params, size = jittered(aligner, rng, m, n)
        gradient, pair = aligner.with_params(**params).gradient, random_pair(rng, m, n)
        options = {"temperature": None if adds else size * rng.choice([0.05, 1]), "band": rng.choice([None, 25])}
        expected = outcome(gradient, *pair, engine="reference" if m < 20 else "scalar", **options)
        monkeypatch.setattr(vector, "_MOST_KEPT", rng.choice([0, 1 << 23]) * (m < 20))
        monkeypatch.setattr(vector, "_AREA_FOR_PLAIN", 100)
        for engine in ("scalar", "auto"):
            assert_same(outcome(gradient, *pair, engine=engine, **options), expected)


def formula(rng, leaves, depth=2):
    if not depth:
        return rng.choice(leaves)
    first, second = (formula(rng, leaves, depth - 1) for _ in range(2))
    forms = ["({} + {})", "({} - {})", "({} * {})", "({} / (2 + {} ** 2))", "(abs({}) + {})", "max({}, {})"]
    forms += ["(sqrt(1 + {} ** 2) + {})", "log2(1 + exp({}) + abs({}))", "(1 + abs({})) ** (0.1 * {})", "({} % 3 + {})"]
    forms += [
        "logsum {{ {}, {} }}",
        "({} if i > j else {})",
        "sum {{ k * {} - {} for k in 1..2 }}" if depth == 1 else "{}",
    ]
    return rng.choice([*forms, "min {{ {}, {} * k for k in 1..2 }}" if depth == 1 else "{}"]).format(first, second)


def real_text(rng):
    leaves = ["x[i]", "y[j, 1]", "y[j, 2]", "s[i, j]", "p", "q", "twice(p)", "0.5"]
    first, second, third = (formula(rng, leaves) for _ in range(3))
    cases = f"F[i-1, j-1] + {first}, F[i-1, j] + {second}, F[i, j-1] - q"
    value = rng.choice(
        [
            f"max {{ {cases} }}",
            f"logsum {{ {cases} }}",
            f"{third} + q * logsum {{ F[i-1, j-1] / q, F[i-1, j] / q, F[i, j-1] / q }}",
            f"max({third}, min {{ {cases} }})",
            f"0.5 * sum {{ {cases} }} / 3",
        ]
    )
    return f"""recurrence reals(x[m]: real, y[n, d]: real, s[m, n]: real)
param p = 0.7
param q = 1 + p ** 2
def twice(z) = 2 * z
F[i, 0] = i * p
F[0, j] = j * q
F[i, j] = {value}
termination {rng.choice(["F[m, n]", "p * F[m, n] - q", "max { F[m, j] + p * j for j in 0..n }"])}"""


@pytest.mark.usefixtures("no_interpreting")
@pytest.mark.parametrize("number", range(COUNT))
def test_formulas_of_real_inputs(number):
    rng, draw = random.Random(f"formulas {SEED} {number}"), np.random.default_rng(number)
    aligner = dpdsl.compile(text := real_text(rng))
    inputs = {"x": draw.normal(size=3), "y": draw.normal(size=(4, 2)), "s": draw.normal(size=(3, 4))}
    for temperature in [None, 0.8] if "F[i, j] = max {" in text else [None]:

        def value_at(changes, temperature=temperature):
            moved, given = aligner.with_params(p=changes.get("p", 0.7)), [changes.get(k, inputs[k]) for k in inputs]
            more = {"temperature": temperature} if temperature else {}
            return (moved.total if temperature else moved.score)(*given, engine="reference", **more)

        found = aligner.gradient(*inputs.values(), temperature=temperature, engine="reference")
        assert_derivatives(value_at, found, {"p": 0.7}, inputs, 1)
        if number < COMPILED:
            assert_same(aligner.gradient(*inputs.values(), temperature=temperature), found)


@pytest.mark.usefixtures("no_interpreting")
@pytest.mark.parametrize("number", range(COUNT // 2))
def test_tables_of_any_shape(number):
    rng = random.Random(f"shaped gradients {SEED} {number}")
    aligner, weights = dpdsl.compile(shaped_text(rng)), [rng.randint(-1, 3) for _ in range(4)]
    for temperature in (None, 0.7):
        check_reference(aligner, [weights], {"half": 0.7318}, 1, temperature)
        if number < COMPILED // 2:
            gradient = aligner.with_params(half=0.7318).gradient
            assert_same(*(outcome(gradient, weights, temperature=temperature, engine=k) for k in ("auto", "reference")))
