"""Every kernel against the reference, on recurrences that nobody wrote. `make fuzz` is the long run."""

import hashlib
import itertools
import math
import os
import random
import traceback
import types
from collections import Counter

import numpy as np
import pytest
import uncompiled
from agreement import (
    assert_agreement,
    assert_batch_kernels,
    assert_batches,
    assert_cutoffs,
    assert_entry,
    assert_kernels,
    assert_rows_give_the_score,
    kernels,
    native,
    outcome,
    random_pair,
    random_sequence,
    slow_after_the_first,
)
from hypothesis import HealthCheck, given, seed, settings
from recurrence_families import global_recurrence, guarded_recurrence, local_recurrence, word_recurrence
from recurrence_strategy import any_recurrence, small_weight_recurrence

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.kernels.base import AnyKernel
from dpdsl.kernels.diagonals import layout as lanes
from dpdsl.kernels.diagonals import sweep as lane_sweep
from dpdsl.kernels.diagonals.kernel import Diagonals
from dpdsl.kernels.modular.kernel import Modular
from dpdsl.kernels.native import NativeKernel
from dpdsl.kernels.pieces.kernel import Pieces
from dpdsl.kernels.scalar.kernel import Scalar
from dpdsl.kernels.shaped.kernel import Shaped
from dpdsl.kernels.skewed.kernel import Skewed
from dpdsl.kernels.striped.kernel import Striped
from dpdsl.kernels.wavefront.kernel import Wavefront
from dpdsl.kernels.whole_rows.kernel import WholeRows, WholeRowsLoop
from dpdsl.kernels.words.edges import WordsToEdges
from dpdsl.kernels.words.kernel import CrossedWords, Words
from dpdsl.kernels.words.shared import SharedWord
from dpdsl.kernels.xdrop.kernel import Xdrop
from dpdsl.runtime import machine

pytestmark = pytest.mark.usefixtures("no_interpreting")

COUNT = int(os.environ.get("DPDSL_FUZZ_COUNT", 8))
COMPILED_COUNT = int(os.environ.get("DPDSL_FUZZ_COMPILED", 2))
SEED = int(os.environ.get("DPDSL_FUZZ_SEED", 0))
SHARDS = 4
SHORT = ((0, 0), (0, 3), (1, 1), (2, 0), (5, 4), (9, 17), (18, 7))
MIDDLING = ((44, 19), (25, 35))
LONG = ((33, 31), (70, 130), (300, 290), (1100, 1150), (900, 40))
SEARCH = (15_000, 9)
LOPSIDED = ((3, 40_000), (70_000, 2))


def with_arrays(aligner, rng, m, n):
    """Varied array params for these lengths, of the kind of number that they have by default."""
    shapes = {"site": (m + 1,), "cell": (m + 1, n + 1)}
    numbers = np.random.default_rng(rng.randrange(1000))
    values = aligner.params
    return aligner.with_params(
        **{name: values[name] * numbers.integers(-1, 3, shape) for name, shape in shapes.items() if name in values}
    )


def check(text, lengths, batch_lengths, is_compiled=False):
    rng, aligner = random.Random(text), dpdsl.compile(text)
    for m, n in lengths[: len(SHORT) + 1] if " for k " in text else lengths:
        a, b = random_pair(rng, m, n)
        varied, judge = with_arrays(aligner, rng, m, n), "scalar" if (m, n) in LONG else "reference"
        assert_agreement(varied, a, b, judge)
        if (m, n) in SHORT and len(solver_of(varied).recurrence.reductions) == 1:
            assert_rows_give_the_score(varied, a, b)
        if is_compiled:
            assert_entry(varied, a, b, judge)
            assert_kernels(varied, a, b, judge)
        low = min(n - m, 0) - rng.choice([-1, 0, 1, 5, 40])
        assert_agreement(varied, a, b, judge, band=(low, max(max(n - m, 0) + rng.choice([-1, 0, 2, 70]), low)))
        if is_compiled and not kernels(Xdrop)[0].obstacle(solver_of(varied).problem((a, b))):
            xdrop = rng.choice([0, 3, 10, 30, 200])
            for call in (varied.align, varied.score)[: 1 + (COMPILED_COUNT > 2)]:
                assert outcome(call, a, b, xdrop=xdrop) == outcome(call, a, b, xdrop=xdrop, engine=judge), (a, b, xdrop)
        assert_cutoffs(
            varied, a, b, engine=rng.choice(["auto"] + ["vector"] * ("vector" not in varied.plan(a, b).unavailable))
        )
    if is_compiled:
        for m, n in (SEARCH, *LOPSIDED) if " for k " not in text else ():
            assert_kernels(with_arrays(aligner, rng, m, n), *random_pair(rng, m, n), "scalar")
    if pairs := [random_pair(rng, rng.choice(batch_lengths), rng.choice(batch_lengths)) for _ in batch_lengths]:
        assert_batches(aligner, *map(list, zip(*pairs, strict=True)), judge="scalar", threads=1)


def drawn_recurrences(shard, count):
    """Shrinking would check hundreds of recurrences, so Hypothesis only draws them."""
    drawn = []

    @seed(SEED * 100 + shard)
    @settings(max_examples=6 * count + 20, database=None, deadline=None, suppress_health_check=list(HealthCheck))
    @given(small_weight_recurrence() if shard % SHARDS == SHARDS - 1 else any_recurrence())
    def draw(text):
        drawn.append(text)

    draw()
    # Neighbours in the draw are often variations of each other, and the first few are the same for every seed.
    return random.Random(shard).sample(list(dict.fromkeys(drawn[10:])), count)


def check_each(texts, check_one):
    failures = []
    for number, text in enumerate(texts):
        try:
            check_one(number, text)
            print(f"{number + 1} of {len(texts)}: {hashlib.sha256(text.encode()).hexdigest()[:8]} agrees", flush=True)
        except Exception:
            failures.append(f"{text}\n{traceback.format_exc()}")
            print(failures[-1], flush=True)
    assert not failures, failures[0]


@pytest.mark.parametrize("shard", range(SHARDS))
def test_generated_source_agrees_with_the_reference(shard, monkeypatch):
    uncompiled.use(monkeypatch)
    # Small tables then have several tiles, checkpoints and trial bands.
    monkeypatch.setattr(lanes, "_STEPS", (8,))
    monkeypatch.setattr(lane_sweep, "_TILE_BYTES", 1)
    for kernel in (Diagonals, Scalar):
        monkeypatch.setattr(kernel, "trials", kernel.trials._replace(first_radius=2))
    texts = drawn_recurrences(shard, math.ceil(COUNT / SHARDS))
    check_each(texts, lambda _, text: check(f"{text}# uncompiled", SHORT + MIDDLING, [*range(9)] * 4))


@pytest.mark.parametrize("shard", slow_after_the_first(min(SHARDS, COMPILED_COUNT)))
def test_compiled_code_agrees_with_the_reference(shard):
    texts = drawn_recurrences(SHARDS + shard, math.ceil(COMPILED_COUNT / SHARDS))
    # The batch kernels take as long to compile as all the others.
    check_each(
        texts, lambda number, text: check(text, SHORT + LONG, range(50) if (number + shard) % 4 == 0 else (), True)
    )


def words_of(rng, count, longest):
    return [random_sequence(rng, rng.randrange(longest + 1), "ACG") for _ in range(count)]


def guarded_recurrences():
    rng, kernel = random.Random(f"{SEED} guarded"), kernels(WordsToEdges)[0]
    texts = (guarded_recurrence(rng) for _ in itertools.count())
    return (text for text in texts if not kernel.obstacle(solver_of(dpdsl.compile(text)).problem(("A", "A"))))


def test_words_reach_any_end_on_the_last_row_and_column():
    def check_one(_, text):
        rng, aligner = random.Random(text), dpdsl.compile(text)
        for m, n in (*SHORT, (30, 26), (64, 66), (70, 64), (9, 130), (66, 67)):
            assert assert_kernels(aligner, *random_pair(rng, m, n, rng.choice(["AC", "ACGT"])), only=WordsToEdges)

    check_each(list(itertools.islice(guarded_recurrences(), COMPILED_COUNT)), check_one)


def test_drawn_recurrences_reach_every_kernel_in_the_registry():
    tested_apart = kernels((Shaped, Skewed, WholeRows, WholeRowsLoop))
    rng, left = random.Random(SEED), set(kernels(AnyKernel)) - set(tested_apart)
    shared = random.Random(f"{SEED} global")  # the family's test below then needs no kernel of its own
    for text in [local_recurrence(rng), *(word_recurrence(shared, "global") for _ in range(10))]:
        aligner, wanted = dpdsl.compile(text), set(left)
        for m, n in (*SHORT, (70, 66)):
            left -= assert_kernels(aligner, *random_pair(rng, m, n), only=wanted)
        left -= assert_kernels(aligner, random_sequence(rng, 200), random_sequence(rng, 170), only=wanted)
        for options in ({"band": (-9, 21)}, {"xdrop": 6}):
            left -= assert_kernels(aligner, *random_pair(rng, 70, 66), only=set(left), **options)
        if any(isinstance(each, Pieces) for each in left):
            left -= assert_kernels(aligner, *random_pair(rng, *SEARCH), "scalar", only=wanted)
        left -= assert_batch_kernels(aligner, words_of(rng, 5, 12), words_of(rng, 9, 12), only=wanted)
        if not left - set(kernels(WordsToEdges)):
            break
    left -= assert_kernels(dpdsl.compile(next(guarded_recurrences())), "ACGTA", "CGA", only=WordsToEdges)
    left -= assert_kernels(in_floats(dpdsl.load("needleman_wunsch")), "ACGTA", "CGA", only=set(left))
    assert not left


def in_floats(aligner):
    """With params that no scale makes whole."""
    numbers = {name: value for name, value in aligner.params.items() if type(value) in (int, float)}
    return aligner.with_params(**{name: value * math.pi / 3 for name, value in numbers.items()})


@pytest.mark.parametrize("name", ["affine_local", "needleman_wunsch", "dtw"])
def test_float_stripes_add_in_the_order_of_the_reference(name):
    rng, aligner = random.Random(f"{SEED} {name}"), in_floats(dpdsl.load(name))
    for m, n in (*SHORT[2:3], *SHORT[4:], *MIDDLING):
        pair = random_pair(rng, m, n)
        pair = [[ord(letter) / 7 for letter in sequence] for sequence in pair] if name == "dtw" else pair
        assert assert_kernels(aligner, *pair, only=Striped)


@pytest.mark.parametrize("params", [{"gap": -2.3457}, {"match": 2**31, "mismatch": -(2**31), "gap": -(2**32)}], ids=str)
def test_a_kernel_at_the_limit_of_its_lanes_gives_up(params):
    aligner = dpdsl.load("needleman_wunsch", **params)
    for a, b in (("TGC", "A" * 40_000), ("A" * 70_000, "TG")):
        expected = aligner.score(a, b, engine="scalar", variant="full")
        assert_kernels(aligner, a, b, "scalar", only=NativeKernel)
        assert aligner.score(a, b) == aligner.score(a, b, cutoff=expected) == expected
        assert aligner.score_pairs([a] * 2, [b] * 2).tolist() == [expected] * 2
        assert aligner.score(a, b, variant="wavefront") == expected


def swapped(rng, sequence):
    return "".join(sequence[k : k + 2][:: rng.choice([1, 1, -1])] for k in range(0, len(sequence), 2))


@pytest.mark.parametrize(
    ("draw", "kind", "wanted"),
    [
        *((global_recurrence, pieces, (Wavefront, Modular)) for pieces in range(3)),
        (word_recurrence, "global", (Words, CrossedWords, SharedWord)),
        (word_recurrence, "swaps", (Words, CrossedWords, SharedWord)),
        (word_recurrence, "search", (Words,)),
    ],
    ids=["linear gaps", "affine gaps", "two-piece gaps", "words", "words with swaps", "words in a text"],
)
def test_a_familys_kernels_agree_with_the_reference(draw, kind, wanted):
    """These kernels are compiled once for each shape of recurrence, so only the number of shapes is limited."""
    rng, kernel, shapes, reached = random.Random(f"{SEED} {kind}"), kernels(wanted[0])[0], set(), Counter()
    lengths = [*SHORT, (3, 3), (12, 12), (30, 26), (1, 150)]
    lengths += [(64, 9), (67, 40), (520, 7)] if Words in wanted else []

    def is_taken(text):
        problem = solver_of(dpdsl.compile(text)).problem(("A", "A"))
        if kernel.obstacle(problem):
            return False
        shape = kernel.module(problem.compared, True).options
        shapes.update([shape] if len(shapes) < max(COMPILED_COUNT // 2, 1) else [])
        return shape in shapes

    def check_one(number, text):
        aligner, answered = dpdsl.compile(text), set()
        for m, n in lengths:
            a, b = random_pair(rng, m, n, rng.choice(["AC", "ACGT"]))
            answered |= assert_kernels(aligner, a, swapped(rng, b) if kind == "swaps" else b, only=wanted)
            if Modular in wanted:
                band = min(n - m, 0) - rng.choice([0, 0, 1, 2, 9]), max(n - m, 0) + rng.choice([0, 0, 1, 2, 9])
                assert_kernels(aligner, a, b, only=wanted, band=band)
        if kind == "search":  # long enough for a piece in each lane
            answered |= assert_kernels(aligner, *random_pair(rng, 2300, 4), only=wanted)
        if number % 20 == 19:  # seldom, since its judge must be compiled
            assert_kernels(aligner, *random_pair(rng, *rng.choice(LOPSIDED)), "scalar", only=wanted)
        if CrossedWords in wanted:
            answered |= assert_batch_kernels(aligner, words_of(rng, 2, 20), words_of(rng, 9, 20), only=wanted)
            many, one = [swapped(rng, each) for each in words_of(rng, 18, 20)], random_sequence(rng, number % 17)
            assert_batch_kernels(aligner, many, [one], only=SharedWord)
        reached.update(map(type, answered))

    texts = list(itertools.islice(filter(is_taken, (draw(rng, kind) for _ in range(12 * COUNT))), COUNT))
    check_each(texts, check_one)
    print(f"{len(shapes)} shapes;", {each.__name__: count for each, count in reached.items()})
    assert all(reached[each] > len(texts) // 2 for each in wanted), reached


@pytest.mark.skipif(not machine.uses_object_code(), reason="these settings switch the native entry off")
def test_the_native_entry_answers_for_a_drawn_recurrence():
    rng = random.Random(SEED)
    aligner = native(dpdsl.compile(local_recurrence(rng)))  # the one that reaches the kernels above
    assert isinstance(aligner.align, types.BuiltinFunctionType)
    for m, n in SHORT[2:] + MIDDLING:
        a, b = random_pair(rng, m, n)
        assert assert_entry(aligner, a, b) or not n
        assert_cutoffs(aligner, a, b)
