"""Variants and engines give one answer: at the edges of lanes and tiles, and with awkward scores."""

import math
import random
import signal
import tracemalloc

import pytest
from agreement import (
    assert_agreement,
    assert_cutoffs,
    assert_kernels,
    kernels,
    listed,
    mutated,
    outcome,
    random_pair,
    random_sequence,
)

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.kernels.diagonals import sweep as lane_sweep
from dpdsl.kernels.striped.kernel import Striped
from dpdsl.kernels.task import Task
from dpdsl.language.model import VARIANTS

pytestmark = pytest.mark.usefixtures("no_interpreting")

SHORT = [(0, 0), (0, 1), (1, 0), (1, 1), (2, 40), (40, 1), (15, 16), (17, 33), (31, 32)]
LONG = [(63, 65), (127, 129), (255, 257), (511, 514), (3, 1500), (1500, 5), (1300, 1280)]
AFFINE_SCORES = {
    "usual": {},
    "opening is better": {"gap_open": -1, "gap_extend": -3},
    "opening is the same": {"gap_open": -2, "gap_extend": -2},
    "free gaps": {"gap_open": 0, "gap_extend": 0},
    "decimals": {"gap_open": -2.5, "gap_extend": -0.1},
    "above 16 bits": {"match": 900, "mismatch": -700, "gap_open": -1500, "gap_extend": -200},
    "below 16 bits": {"match": 1, "mismatch": -900, "gap_open": -1500, "gap_extend": -800},
    "above 32 bits": {"match": 2**33, "mismatch": -3, "gap_open": -(2**31), "gap_extend": -7},
    "below 32 bits": {"match": 2, "mismatch": -(2**34), "gap_open": -(2**35), "gap_extend": -(2**33)},
}
CASES = [
    *(("affine_global", scores) for scores in AFFINE_SCORES),
    ("affine_local", "usual"),
    *(pytest.param("affine_local", scores, marks=pytest.mark.slow) for scores in ("free gaps", "above 16 bits")),
    *(
        pytest.param(name, "usual", marks=pytest.mark.slow)
        for name in ("two_piece_affine", "osa_distance", "semiglobal")
    ),
]


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(lane_sweep, "_TILE_BYTES", 1)


@pytest.mark.parametrize(("name", "scores"), CASES)
def test_every_variant_and_engine_gives_the_same_alignment(name, scores, small_tiles):
    aligner, rng = dpdsl.load(name, **AFFINE_SCORES[scores]), random.Random(name + scores)
    for m, n in SHORT + LONG:
        a, b = random_pair(rng, m, n)
        judge = "reference" if (m, n) in SHORT else "scalar"
        # With these scores the readable wavefront takes minutes, since it makes a front for every cost.
        is_slow = scores == "below 16 bits" and (m, n) in LONG
        assert_agreement(
            aligner, a, b, judge, variants=[each for each in VARIANTS if each != "wavefront" or not is_slow]
        )
        assert_agreement(aligner, a, b, judge, band=abs(m - n) + rng.choice([0, 1, 30]))
        assert_cutoffs(aligner, a, b)


def test_real_numbers_and_tokens_agree():
    rng = random.Random(0)
    series = [[rng.gauss(0, 1) for _ in range(length)] for length in (290, 310)]
    assert_agreement(dpdsl.load("dtw"), *series, judge="scalar")
    words = [[f"word{rng.randrange(400)}" for _ in range(300)] for _ in range(2)]
    assert_agreement(dpdsl.load("osa_distance"), *words, judge="scalar")


def test_the_vector_engine_handles_a_long_gap_and_a_late_start():
    rng, aligner = random.Random(1), dpdsl.load("affine_local")
    core = random_sequence(rng, 2500)
    a, b = random_sequence(rng, 700) + core, mutated(rng, core[:1200] + core[1500:], 0.05)
    assert aligner.plan(a, b).engine == "vector"
    assert outcome(aligner.align, a, b) == outcome(aligner.align, a, b, engine="scalar")


def test_a_band_says_whether_it_is_proven():
    aligner, a, b = dpdsl.load("edit_distance"), "AAAACCCCGGGGTTTT", "CCCCGGGGTTTTAAAA"
    narrow = aligner.align(a, b, band=1)
    assert not narrow.optimal and narrow.bound <= aligner.score(a, b) < narrow.score
    assert aligner.align(a, b, band=9).optimal and aligner.align(a, b, variant="banded").optimal
    assert aligner.align(a, b, band=10**30).path == aligner.align(a, b).path


def test_a_band_that_misses_the_end_names_the_least_that_does_not():
    with pytest.raises(dpdsl.NoAlignment, match="band=5"):
        dpdsl.load("edit_distance").align("A" * 9, "A" * 4, band=2)


@pytest.mark.parametrize("name", ["smith_waterman", "general_gap"])
def test_a_narrow_band_never_visits_the_rest_of_a_huge_table(name):
    a = random_sequence(random.Random(0), 1_000_000)
    aligner = dpdsl.load(name, match=1)
    assert aligner.score(a, a, band=2) == aligner.align(a, a, band=2).score == len(a)


def test_a_files_band_holds_for_every_call():
    aligner = dpdsl.compile(solver_of(dpdsl.load("edit_distance")).recurrence.text + "variant banded(1)\n")
    pair, options = ("AACCGG", "CCGGTT"), {"engine": "reference"}
    assert aligner.score(*pair, **options) == aligner.tables(*pair, **options)["D"][-1, -1] == 5
    assert next(aligner.alignments(*pair, **options)).score == aligner.score_pairs(*zip(pair), **options)[0] == 5
    assert aligner.score(*pair, variant="full", **options) == 4


def test_the_planner_tries_a_band_for_similar_sequences_and_respects_memory():
    rng, aligner = random.Random(2), dpdsl.load("affine_global")
    a = random_sequence(rng, 8000)
    similar = mutated(rng, a, 0.02)
    assert aligner.plan(a, similar).variant == "wavefront"
    assert aligner.with_params(matrix="NUC.4.4").plan(a, similar).variant == "banded"
    assert aligner.with_params(matrix="NUC.4.4").plan(a, random_sequence(rng, 8000)).variant == "full"
    assert aligner.plan(a[:400], a[400:800], engine="scalar", max_memory=1 << 20).variant == "linear"
    pair = a[:2000], a[2000:4000]
    assert aligner.align(*pair, engine="scalar", max_memory=2 << 20).path == aligner.align(*pair).path
    with pytest.raises(dpdsl.LimitError, match="max_memory"):
        aligner.align(a, a, engine="scalar", variant="full", max_memory=20 << 20)


def test_a_forced_variant_that_cannot_be_names_the_line():
    aligner = dpdsl.load("general_gap")
    for options in ({"variant": "linear"}, {"variant": "blocks"}, {"engine": "vector"}):
        with pytest.raises(dpdsl.Unsupported, match=r"line \d+: .* fixed offset"):
            aligner.align("AC", "A", **options)
    assert set(aligner.plan("AC", "A").unavailable) == {"linear", "blocks", "wavefront", "vector"}


def test_linear_space_refuses_a_case_that_can_win_with_infinity():
    aligner = dpdsl.compile(
        solver_of(dpdsl.load("lcs")).recurrence.text.replace("+ 1 if a[i] == b[j]", "+ (1 if a[i] == b[j] else inf)")
    )
    with pytest.raises(dpdsl.Unsupported, match="infinite weight"):
        aligner.align("CCGGATCAT", "TT", variant="linear")


def test_linear_space_stays_within_its_plan():
    rng, aligner = random.Random(3), dpdsl.load("affine_global")
    a, b = random_sequence(rng, 30_000), random_sequence(rng, 30_000)
    expected = aligner.align(a, b)
    tracemalloc.start()
    found = aligner.align(a, b, variant="linear")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.path == expected.path
    assert peak <= aligner.plan(a, b, variant="linear").memory < 32 << 20


@pytest.mark.parametrize("engine", ["scalar", "vector"])
def test_a_cutoff_stops_early(engine):
    rng, aligner, reports = random.Random(4), dpdsl.load("affine_global"), []
    a, b = random_sequence(rng, 40_000), random_sequence(rng, 40_000)
    assert aligner.score(a, b, cutoff=78_000, engine=engine, progress=lambda *each: reports.append(each)) is None
    assert all(done < total / 3 for done, total in reports)


@pytest.mark.parametrize("engine", ["scalar", "vector"])
def test_ctrl_c_interrupts_a_long_alignment(engine):
    rng, aligner = random.Random(5), dpdsl.load("affine_global")
    a, b = random_sequence(rng, 400_000), random_sequence(rng, 400_000)
    aligner.align(a[:500], b[:500], engine=engine, variant="linear")
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.5)
            aligner.align(a, b, engine=engine, variant="linear")
    finally:
        signal.signal(signal.SIGALRM, previous)


@pytest.mark.parametrize(
    ("name", "params", "score"),
    [("needleman_wunsch", {"gap": -math.inf}, 2), ("weighted_edit", {"indel": math.inf, "replace": 1}, 1)],
)
def test_an_infinite_param_forbids_its_move(name, params, score):
    aligner = dpdsl.load(name, **params)
    assert aligner.score("GATC", "GATA", engine="reference") == score
    assert aligner.align("GATC", "GATA", engine="reference").cigar == "3=1X"
    assert outcome(aligner.score, "GATC", "GAT", engine="reference") == "no alignment"
    for b in ("GATA", "GAT"):
        assert_agreement(aligner, "GATC", b)
    assert listed(aligner.score_pairs(["GATC"] * 60, ["GATA", "GAT"] * 30)) == [score, None] * 30


def test_a_band_wider_than_the_table_takes_no_more_memory_than_the_table():
    aligner, rng = dpdsl.load("affine_global"), random.Random(5)
    a, b = ("".join(rng.choices("ACGT", k=length)) for length in (15_000, 9))
    banded = {"variant": "banded", "engine": "scalar", "max_memory": 16 << 20}
    for band in (10**6, (-14_995, 3)):
        assert aligner.align(a, b, band=band, **banded).score == aligner.score(a, b, band=band, engine="scalar")
    expected = aligner.tables(a[:60], b[:4], band=(-58, 2), engine="reference")
    found = aligner.tables(a[:60], b[:4], band=(-58, 2), **banded)
    assert all((found[name] == expected[name]).all() for name in expected)
    assert aligner.align(a[:60], b[:4], band=(-58, 2), **banded) == aligner.align(
        a[:60], b[:4], band=(-58, 2), engine="reference"
    )


def test_a_striped_traceback_fills_blocks_of_rows_again_where_memory_is_short():
    rng, aligner = random.Random(4), dpdsl.load("spliced")
    exons = [random_sequence(rng, 20) for _ in range(3)]
    gene = "".join(f"{random_sequence(rng, 120)}AG{exon}GT" for exon in exons)
    narrow = {each for each in kernels(Striped) if each.lane_bits(None) == 16}
    for a in (gene, gene + gene[:90]):
        assert assert_kernels(aligner, a, mutated(rng, "".join(exons), 0.1), "reference", narrow, max_memory=100_000)


def test_a_local_path_fits_16_bits_while_its_highest_possible_score_does():
    rng, narrow = random.Random(5), {each for each in kernels(Striped) if each.lane_bits(None) == 16}
    for mismatch, gap_open, gap_extend in ((-400, -400, 0), (-800, -1200, -400), (-9000, -9000, -9000)):
        aligner = dpdsl.load("affine_local", match=400, mismatch=mismatch, gap_open=gap_open, gap_extend=gap_extend)
        for _ in range(4):
            a, b = random_pair(rng, rng.randint(90, 120), rng.randint(90, 120), rng.choice(["AC", "ACGT"]))
            assert all(each.cost(solver_of(aligner).problem((a, b)), Task("auto", True)) for each in narrow)
            assert assert_kernels(aligner, a, b, "reference", narrow)
