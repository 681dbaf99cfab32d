"""The wavefront and the word kernels, on users' own files and on pairs long enough for checkpoints and stripes."""

import random

import pytest
from agreement import assert_cutoffs, assert_kernels, described, mutated, native, outcome, random_pair, random_sequence

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.kernels.task import Task
from dpdsl.kernels.wavefront.kernel import Wavefront
from dpdsl.kernels.words.kernel import Words
from dpdsl.running.lifting import alignment_of

pytestmark = pytest.mark.usefixtures("no_interpreting")

GOTOH = """
recurrence gotoh(s[p], t[q])
param same = 3
param first_down = -9
param first_across = -4
E[x, y] = max { E[x, y-1] - 1, H[x, y-1] + first_across }
F[x, y] = max { F[x-1, y] - 3, H[x-1, y] + first_down }
H[0, 0] = 5
H[x, 0] = 5 + first_down - 3 * (x - 1)
H[0, y] = 5 + first_across - (y - 1)
H[x, y] = max { F[x, y], E[x, y], H[x-1, y-1] + (same if s[x] == t[y] else -2) }
termination H[p, q]
"""
# No gap may follow one in the other sequence.
WITHOUT_TURNS = """
recurrence without_turns(a[m], b[n])
param mismatch = 4
M[0, 0] = 0
X[i, j] = min { X[i-1, j] + 2, M[i-1, j] + 3 }
Y[i, j] = min { Y[i, j-1] + 2, M[i, j-1] + 3 }
M[i, j] = mismatch * [a[i] != b[j]] + min { X[i-1, j-1], Y[i-1, j-1], M[i-1, j-1] }
termination min { Y[m, n], X[m, n], M[m, n] }
"""
GLOBAL = [
    dpdsl.load("edit_distance"),
    dpdsl.load("lcs"),
    dpdsl.load("needleman_wunsch", gap=-1.5),
    dpdsl.load("affine_global"),
    dpdsl.load("affine_global", match=0, mismatch=-4, gap_open=-8),
    dpdsl.load("two_piece_affine", long_open=-10),
    dpdsl.compile(GOTOH),
    dpdsl.compile(WITHOUT_TURNS),
]


def pairs(rng, lengths):
    for length in lengths:
        yield random_pair(rng, length, max(length + rng.choice([0, 0, 1, -7, 40]), 0), rng.choice(["AC", "ACGT"]))


@pytest.mark.parametrize("aligner", GLOBAL, ids=lambda each: each.name)
def test_the_wavefront_gives_the_full_tables_alignment(aligner):
    rng = random.Random(aligner.name)
    short = [assert_kernels(aligner, a, b, only=Wavefront) for a, b in pairs(rng, [1, 2, 3, 5, 9, 17] * 5)]
    long = [assert_kernels(aligner, a, b, "scalar", only=Wavefront) for a, b in pairs(rng, [70, 300, 1500] * 3)]
    assert sum(map(bool, short)) > 15 and all(long)
    for a, b in pairs(rng, [0, 4, 30, 200]):
        assert outcome(aligner.align, a, b, variant="wavefront") == outcome(
            aligner.align, a, b, engine="scalar", variant="full"
        )
        assert_cutoffs(aligner, a, b, variant="wavefront")


@pytest.mark.parametrize("aligner", GLOBAL[1::5], ids=lambda each: each.name)
def test_the_readable_wavefront_agrees_and_runs_alone(aligner):
    module = {}
    exec(aligner.source("wavefront").replace("@njit(nogil=True)", "").replace("@njit", ""), module)
    for a, b in pairs(random.Random(0), [0, 1, 6, 25]):
        expected = aligner.align(a, b, engine="reference")
        assert outcome(aligner.align, a, b, variant="wavefront", engine="scalar")[1] == expected.path
        assert (
            module["align"](a, b) == (expected.score, list(expected.rows)) and module["score"](a, b) == expected.score
        )


@pytest.mark.parametrize("aligner", GLOBAL[3::2], ids=lambda each: each.name)
def test_a_long_path_is_traced_from_checkpoints_in_little_memory(aligner):
    rng = random.Random(1)
    a = random_sequence(rng, 30_000)
    b = mutated(rng, a[:9000] + a[9300:], 0.02)
    expected = outcome(aligner.align, a, b, variant="banded")
    assert aligner.plan(a, b, variant="wavefront").variant == "wavefront"
    problem = solver_of(aligner).problem((a, b))
    for memory, fits in ((1 << 30, True), (8 << 20, True), (1 << 18, False)):
        solution = Wavefront().solve(problem, Task("wavefront", wants_path=True, max_memory=memory))
        assert bool(solution) == fits, memory
        assert not fits or described(alignment_of(problem, solution.values[0], solution.trace())) == expected
    assert outcome(aligner.align, a, b, variant="wavefront", max_memory=8 << 20) == expected  # by any kernel that fits


def test_auto_takes_the_wavefront_only_for_similar_sequences():
    rng, aligner = random.Random(2), native(dpdsl.load("affine_global"))
    a, unrelated = random_sequence(rng, 6000), random_sequence(rng, 6000)
    similar = mutated(rng, a, 0.002)
    assert aligner.plan(a, similar).variant == "wavefront" != aligner.plan(a, unrelated).variant
    for b in (similar, unrelated, similar[:3000] + unrelated[3000:]):
        assert outcome(aligner.align, a, b) == outcome(aligner.align, a, b, variant="linear")


@pytest.mark.parametrize(
    ("aligner", "reason"),
    [
        (dpdsl.load("smith_waterman"), "start anywhere"),
        (dpdsl.load("fitting"), "end before the last cell"),
        (dpdsl.load("affine_global", matrix="BLOSUM62"), "whether the cell's two letters are equal"),
        (dpdsl.load("affine_global", gap_open=-1, gap_extend=-3), "no higher a price"),
        (dpdsl.load("needleman_wunsch", gap=-1 / 3), "whole weights"),
        (dpdsl.compile(WITHOUT_TURNS, mismatch=5), "must open after another"),
        (dpdsl.compile(GOTOH.replace("5 + first_across - (y - 1)", "5")), "first row must score as a run"),
    ],
)
def test_where_the_wavefront_does_not_apply_it_says_why(aligner, reason):
    with pytest.raises(dpdsl.Unsupported, match=rf"line \d+: .*{reason}"):
        aligner.score("AC", "A", variant="wavefront")


@pytest.mark.parametrize(
    "aligner",
    [dpdsl.load(name) for name in ("edit_distance", "lcs", "osa_distance")] + [dpdsl.load("fitting", match=0, gap=-1)],
    ids=lambda each: each.name,
)
def test_words_agree_at_the_edges_of_words_and_stripes(aligner):
    rng = random.Random(aligner.name)
    lengths = [0, 1, 63, 64, 65, 127, 129, 255, 257, 511, 512, 513, 1025, 2600]
    for a, b in [*pairs(rng, lengths), random_pair(rng, 3000, 30), random_pair(rng, 30, 3000)]:
        swapped = "".join(b[k : k + 2][:: rng.choice([1, 1, 1, -1])] for k in range(0, len(b), 2))
        assert assert_kernels(aligner, a, swapped, "scalar", only=Words)
        assert_cutoffs(aligner, a, swapped)


@pytest.mark.parametrize("name", ["edit_distance", "lcs"])
def test_a_band_in_one_word_answers_only_if_no_path_outside_is_as_good(name):
    rng, aligner = random.Random(name), dpdsl.load(name)
    for _ in range(300):
        alphabet = rng.choice(["AC", "ACGT", "ABCDEFGHIJKLMNOP"])
        a = random_sequence(rng, rng.choice([65, 70, 130, 400]), alphabet)
        cut, added = (rng.choice([0, 3, *range(28, 36), 59, 62]) for _ in range(2))  # a detour to about the band's edge
        b = mutated(rng, a[cut:], rng.choice([0, 0, 0.03, 0.15]), alphabet) + random_sequence(rng, added, alphabet)
        assert assert_kernels(aligner, *rng.sample([a, b], 2), "scalar", only=Words)
        assert_cutoffs(aligner, a, b)


@pytest.mark.parametrize("name", ["edit_distance", "lcs", "osa_distance"])
def test_all_against_all_agrees_with_single_pairs(name):
    rng, aligner = random.Random(name), dpdsl.load(name)
    for longest in (16, 17, 70):
        words = [random_sequence(rng, rng.randrange(longest + 1), "abcé") for _ in range(45)]
        expected = [[aligner.score(a, b, engine="scalar", variant="full") for b in words] for a in words[:9]]
        assert aligner.score_matrix(words[:9], words).tolist() == expected
