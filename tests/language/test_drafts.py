"""Model-written first drafts of recurrences from other fields, kept as first typed, against answers found otherwise."""

import itertools
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import uncompiled

import dpdsl
from dpdsl.api.aligner import solver_of

FOLDER = Path(__file__).parent.parent / "drafts"
RNG = np.random.default_rng(5)
COSTS = RNG.integers(1, 20, (5, 5)).astype(float)
ROADS = np.where(COSTS < 12, COSTS, np.inf)
FRAMES, MOVES, TRIGRAMS = RNG.random((4, 2)), RNG.random((2, 2)), RNG.random((3, 3, 2))
ONES = (RNG.random((6, 6)) < 0.8).astype(int)


def partitions(items):
    for cuts in itertools.product((0, 1), repeat=len(items) - 1):
        ends = [0, *(k for k, cut in enumerate(cuts, 1) if cut), len(items)]
        yield [items[start:end] for start, end in itertools.pairwise(ends)]


def walk(weights, nodes):
    return sum(weights[step] for step in itertools.pairwise(nodes))


@cache
def put(n, price, up=1.1, rate=0.02):
    p = (math.exp(rate) - 1 / up) / (up - 1 / up)
    held = math.exp(-rate) * (p * put(n - 1, price * up) + (1 - p) * put(n - 1, price / up)) if n else 0
    return max(100 - price, held)


def compound(sizes, rate, total):
    powers = itertools.accumulate([[0, *sizes]] * total, np.convolve)
    return sum(
        math.exp(-rate) * rate**k / math.factorial(k) * np.append(each, [0] * total)[total]
        for k, each in enumerate(powers, 1)
    )


def late(jobs):
    return sum(max(0, end - due) for end, (_, due) in zip(np.cumsum([p for p, _ in jobs]), jobs, strict=True))


def sentences(s, t):
    def cost(x, y):
        return -math.log(math.erfc(abs(y - x) / math.sqrt((x + y) * 6.8)))

    beads = {(0, 1): 4.5, (1, 0): 4.5, (1, 1): 0, (1, 2): 2.3, (2, 1): 2.3}
    fitting = [(p, q) for p, q in beads if p <= len(s) and q <= len(t)]
    return min((cost(sum(s[:p]), sum(t[:q])) + beads[p, q] + sentences(s[p:], t[q:]) for p, q in fitting), default=0)


def balanced_grammar():
    """S -> A B | A X, X -> S B, which gives so many a's and then as many b's."""
    rule, word = np.zeros((4, 4, 4), int), np.zeros((4, 2), int)
    rule[0, 1, 2] = rule[0, 1, 3] = rule[3, 0, 2] = word[1, 0] = word[2, 1] = 1
    return {"rule": rule, "word": word}


TAGS = list(itertools.product(range(2), repeat=4))
DEMAND, COUNTS, WORDS, JOBS = [3, 8, 1, 6, 2], [0, 1, 0, 7, 9, 1], [3, 2, 5, 4, 1, 6], [(4, 5), (2, 3), (6, 8), (3, 12)]
# By draft: its inputs, its params and the answer.
ANSWERS = {
    "american_put": ([""], {}, put(5, 100)),
    "buzen": ([[0.5, 1, 2]], {}, sum(map(math.prod, itertools.combinations_with_replacement([0.5, 1, 2], 4)))),
    "change_points": (
        [COUNTS],
        {},
        max(
            sum(math.lgamma(sum(k) + 1) - (sum(k) + 1) * math.log(len(k) + 1) - 1 for k in each)
            for each in partitions(COUNTS)
        ),
    ),
    "cky": (["aaabbb"], balanced_grammar(), 1),
    "erlang_loss": ([""], {}, 2.5**4 / 24 / sum(2.5**k / math.factorial(k) for k in range(5))),
    "forward": (
        [FRAMES],
        {"A": MOVES},
        sum(0.5 * FRAMES[range(4), k].prod() * MOVES[k[:-1], k[1:]].prod() for k in TAGS),
    ),
    "hofstadter": (["x" * 16], {}, 9),
    "largest_square": (
        [ONES],
        {},
        max(k for i, j, k in np.ndindex(6, 6, 7) if ONES[i : i + k, j : j + k].sum() == k * k),
    ),
    "line_breaking": (
        [WORDS],
        {},
        min(
            sum((11 - sum(k) - len(k)) ** 3 for k in each[:-1])
            for each in partitions(WORDS)
            if all(sum(k) + len(k) <= 11 for k in each)
        ),
    ),
    "lot_sizing": ([DEMAND], {}, min(sum(10 + np.dot(k, range(len(k))) for k in each) for each in partitions(DEMAND))),
    "nim_values": (["x" * 4, "x" * 7], {}, 0),
    "panjer": ([[0.5, 0.3, 0.2]], {}, compound([0.5, 0.3, 0.2], 1.5, 5)),
    "rank_sum": ([[0] * 3, [0] * 4], {}, sum(sum(each) - 3 == 3 for each in itertools.combinations(range(7), 3))),
    "seam": ([COSTS], {}, min(COSTS[range(5), k].sum() for k in np.ndindex((5,) * 5) if abs(np.diff(k)).max() < 2)),
    "sentence_alignment": ([[20, 31, 12], [22, 14, 15, 11]], {}, sentences([20, 31, 12], [22, 14, 15, 11])),
    "shortest_paths": (
        [ROADS],
        {},
        min(walk(ROADS, (0, *k, 4)) for r in range(4) for k in itertools.permutations((1, 2, 3), r)),
    ),
    "stages": ([[1, math.inf, 2, 7, 1, math.inf, 3]], {}, 7),
    "tardiness": (list(zip(*JOBS, strict=True)), {}, min(map(late, itertools.permutations(JOBS)))),
    "tour": ([COSTS], {}, min(walk(COSTS, (0, *k, 0)) for k in itertools.permutations(range(1, 5)))),
    "trigram_tagger": (
        [FRAMES],
        {"q": TRIGRAMS},
        max(
            sum(TRIGRAMS[k[t], k[t + 1], k[t + 2] - 1] + FRAMES[t, k[t + 2] - 1] for t in range(4))
            for k in ((0, 0, *np.add(each, 1)) for each in TAGS)
        ),
    ),
}


def reaches_goal(bets):
    return next((money == 4 for money in 2 + np.cumsum(bets) if money in (0, 4)), False)


def code_word(bits):
    padded = (0, 0, *bits)
    return [(x ^ y ^ z, x ^ z) for x, y, z in zip(padded, padded[1:], padded[2:], strict=False)]


def beat_score(times):
    return sum(ONSETS[t] for t in times) - sum(math.log(gap / 2) ** 2 for gap in np.diff(times))


def subsets(items):
    return (each for size in range(len(items) + 1) for each in itertools.combinations(items, size))


ONSETS, RECEIVED, FIELD = [1, 0.1, 0.9, 0, 0.2, 1.1], [(1, 1), (1, 0), (0, 1), (0, 1), (1, 1)], [0.1, -0.4, 0.3]
ANSWERS |= {
    "beats": ([ONSETS], {}, max(map(beat_score, subsets(range(6))))),
    "clusters": (
        [sorted(DEMAND)],
        {},
        min(sum(np.var(k) * len(k) for k in each) for each in partitions(sorted(DEMAND)) if len(each) == 2),
    ),
    "coalitions": ([[4, 3, 2, 1]], {}, sum(sum(each) >= 6 for each in subsets([4, 3, 2, 1]))),
    "cusum": ([[0, 3, 0.5, 2, -4]], {}, 2.5),
    "de_casteljau": (
        [[1, 4, 2, 8]],
        {},
        sum(math.comb(3, k) * 0.25**k * 0.75 ** (3 - k) * p for k, p in enumerate([1, 4, 2, 8])),
    ),
    "finish": ([[0, 1, 1, 3], [2, 5, 1, 6]], {}, 9),
    "flow_shop": ([[[3, 2], [1, 4], [2, 2]]], {}, 11),
    "gamblers_ruin": (
        [""],
        {},
        sum(0.4 ** k.count(1) * 0.6 ** k.count(-1) for k in itertools.product((1, -1), repeat=6) if reaches_goal(k)),
    ),
    "holt": ([[10, 12, 13]], {}, 12.15 + 0.555),
    "ising": (
        [FIELD],
        {},
        sum(math.exp(np.dot(s, FIELD) + 0.5 * np.dot(s[1:], s[:-1])) for s in itertools.product((-1, 1), repeat=3)),
    ),
    "josephus": (["x" * 41], {}, 31),
    "k_out_of_n": ([[0.9, 0.8, 0.5]], {}, 0.72 + 0.9 * 0.2 * 0.5 + 0.1 * 0.8 * 0.5),
    "lindley": ([[3, 4, 1, 2], [1, 2, 2, 9]], {}, 3),
    "neville": ([[1, 2, 3, 5], [1, 8, 27, 125]], {}, 2.5**3),
    "permanent": ([COSTS], {}, sum(COSTS[range(5), k].prod() for k in itertools.permutations(range(5)))),
    "scan_line": (
        [COSTS],
        {},
        min(COSTS[range(5), k].sum() + 1.5 * abs(np.diff(k)).sum() for k in np.ndindex((5,) * 5)),
    ),
    "secretary": (["x" * 4], {}, 11 / 24),
    "set_cover": ([[3, 6, 8, 5, 12]], {}, 2),
    "trellis": ([RECEIVED], {}, min(np.not_equal(code_word(k), RECEIVED).sum() for k in np.ndindex((2,) * 5))),
    "triangulation": ([[0, 3, 3, 0], [0, 0, 4, 4]], {}, 24),
}


def score(name, engine):
    inputs, params, _ = ANSWERS[name]
    return dpdsl.load(FOLDER / f"{name}.dp", **params).score(*inputs, engine=engine)


@pytest.mark.parametrize("name", sorted(path.stem for path in FOLDER.glob("*.dp")))
def test_a_first_draft_is_right(name):
    assert score(name, "reference") == pytest.approx(ANSWERS[name][2], rel=1e-9)


@pytest.mark.parametrize("name", ANSWERS)
def test_a_right_draft_gets_no_warning(name):
    assert not solver_of(dpdsl.load(FOLDER / f"{name}.dp")).recurrence.warnings


@pytest.mark.parametrize("name", ANSWERS)
def test_a_drafts_generated_code_is_right(name, monkeypatch):
    uncompiled.use(monkeypatch)
    inputs, params, answer = ANSWERS[name]
    aligner = dpdsl.compile((FOLDER / f"{name}.dp").read_text() + "# uncompiled", **params)
    assert aligner.score(*inputs, engine="scalar") == pytest.approx(answer, rel=1e-9)


@pytest.mark.parametrize("name", ["change_points", "tour"])
def test_compiled_code_gives_exactly_the_same(name):
    assert score(name, "scalar") == score(name, "reference")
