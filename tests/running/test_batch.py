import itertools
import math
import multiprocessing
import os
import pickle
import random
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas
import pytest
import uncompiled
from agreement import assert_batches, listed, random_pair, random_sequence
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from distributed import Client, LocalCluster

import dpdsl

pytestmark = pytest.mark.usefixtures("no_interpreting")

PROTEIN = "ACDEFGHIKLMNPQRSTVWY"
BLOSUM = dpdsl.load("affine_local", matrix="BLOSUM62", gap_open=-11, gap_extend=-1)
OWN = """
recurrence own(a[m], b[n])
param gap = -2
F[i, j] = max { 0, F[i-1, j-1] + 3 * [a[i] == b[j]] - 1, F[i-1, j] + gap, F[i, j-1] + gap }
termination max { F[i, j] for i in 0..m for j in 0..n }
"""


def sides(count, longest, alphabet="ACGT"):
    rng = random.Random(count)
    pairs = [random_pair(rng, rng.randrange(longest), rng.randrange(longest), alphabet) for _ in range(count)]
    return [a for a, _ in pairs], [b for _, b in pairs]


def test_pairs_that_overflow_narrow_lanes_are_rerun():
    targets, queries = sides(150, 300, PROTEIN)
    scores = BLOSUM.score_pairs(targets, queries)
    assert scores.min() < 100 < 255 < scores.max() and scores.dtype == np.int64
    assert_batches(BLOSUM, targets, queries, judge="scalar")


@pytest.mark.parametrize(
    "aligner",
    [dpdsl.load("affine_global", match=400, gap_open=-900), dpdsl.load("edit_distance"), dpdsl.load("general_gap")],
    ids=repr,
)
def test_batches_agree_with_single_calls(aligner):
    assert_batches(aligner, *sides(70, 30 if aligner.name == "general_gap" else 400), judge="scalar")


def test_a_path_may_dip_below_the_least_score_that_lanes_are_sure_of(monkeypatch):
    uncompiled.use(monkeypatch)
    text = "recurrence dip(a[m], b[n])\nF[0, 0] = 0\nF[i, j] = max { F[i-1, j] - 5000, F[i, j-1] - 5000 }\n"
    aligner = dpdsl.compile(text + "termination max { F[m, n] + 6000 }")
    pairs = [("A" * m, "A" * n) for m in range(7) for n in range(7)]
    assert_batches(aligner, *map(list, zip(*pairs, strict=True)))


def test_a_result_does_not_depend_on_its_neighbours_or_on_threads():
    targets, queries = sides(3000, 200, PROTEIN)
    scores = BLOSUM.score_pairs(targets, queries, threads=1)
    assert (BLOSUM.score_pairs(targets[::-7], queries[::-7], threads=3) == scores[::-7]).all()
    assert (np.diag(BLOSUM.score_matrix(dpdsl.Batch(targets[:300]), queries[:300], threads=3)) == scores[:300]).all()


def test_bands_cutoffs_and_missing_alignments():
    aligner, (targets, queries) = dpdsl.load("edit_distance"), sides(100, 40)
    for options in ({"band": 4}, {"band": (-2, 9)}, {"cutoff": 12}):
        expected = []
        for a, b in zip(targets, queries, strict=True):
            try:
                expected.append(aligner.score(a, b, **options))
            except dpdsl.NoAlignment:
                expected.append(None)
        assert None in expected
        for engine in ("auto", "scalar"):
            scores = aligner.score_pairs(targets, queries, engine=engine, **options).tolist()
            assert [None if math.isnan(each) else each for each in scores] == expected
        assert [each and each.score for each in aligner.align_pairs(targets, queries, **options)] == expected


def test_long_pairs_and_every_kind_of_sequence_mix():
    aligner, long = dpdsl.load("edit_distance"), random_sequence(random.Random(0), 20_000)
    targets = [long, b"kitten", SeqRecord(Seq("ACGT"), id="seq"), "naïve", ""]
    assert aligner.score_pairs(targets, [long[5:], "sitting", "AGT", "naive", "xy"]).tolist() == [5, 3, 1, 1, 2]
    assert aligner.align_pairs(targets[2:3], ["AGT"])[0].names == ("seq", None)
    assert aligner.score_matrix([["to", "be"], "漢字"], [["to", "go"], "漢"]).tolist() == [[1, 2], [2, 1]]
    assert aligner.score_pairs(["a"], ["b"], band=10**30).tolist() == [1]
    assert aligner.score_matrix([], ["A"]).shape == (0, 1) and aligner.align_pairs([], []) == []
    assert pickle.loads(pickle.dumps(dpdsl.Batch(targets))).named(2).name == "seq"


SIGN_BY_LENGTHS = """
recurrence signed(a[m], b[n])
D[0, 0] = 0
D[i, j] = min { D[i-1, j-1] + [a[i] != b[j]], D[i-1, j] + 1, D[i, j-1] + 1 }
termination (m - n) * D[m, n]
"""


@pytest.mark.parametrize("engine", ["auto", "scalar", "reference"])
def test_a_cutoff_takes_its_direction_from_each_pairs_lengths(engine):
    aligner = dpdsl.compile(SIGN_BY_LENGTHS)
    targets, queries = ["AAA", "AAAA", "A", "A"] * 15, ["AA", "C", "AA", "CCCC"] * 15
    assert aligner.score_pairs(targets, queries, engine=engine).tolist() == [1, 12, -1, -12] * 15
    # Lower is better where the target is the longer one, and higher where the query is.
    for cutoff, expected in ((5, [1, None, None, None] * 15), (-5, [None, None, -1, None] * 15)):
        options = {"cutoff": cutoff, "engine": engine}
        assert [aligner.score(*pair, **options) for pair in zip(targets, queries, strict=True)] == expected
        assert listed(aligner.score_pairs(targets, queries, **options)) == expected
        assert listed(np.diag(aligner.score_matrix(targets, queries, **options))) == expected
        assert [each and each.score for each in aligner.align_pairs(targets, queries, **options)] == expected


@pytest.mark.parametrize("options", [{}, {"engine": "reference"}, {"cutoff": 3}, {"threads": 2}])
@pytest.mark.parametrize("nothing", [[], (), dpdsl.Batch([])], ids=["list", "tuple", "Batch"])
def test_an_empty_batch_gives_an_empty_result(nothing, options):
    aligner = dpdsl.load("edit_distance")
    scores = aligner.score_pairs(nothing, nothing, **options)
    assert (scores.shape, scores.dtype) == ((0,), np.int64) and aligner.align_pairs(nothing, nothing, **options) == []
    for targets, queries in ((nothing, nothing), (nothing, ["A"] * 60), (["A"] * 60, nothing)):
        assert aligner.score_matrix(targets, queries, **options).shape == (len(targets), len(queries))


@pytest.mark.parametrize("count", [1, 60])
def test_empty_sequences_and_names_keep_their_places(count):
    aligner, target, query = dpdsl.load("edit_distance"), SeqRecord(Seq("ACGT"), id="t"), SeqRecord(Seq(""), id="q")
    pairs = [("", ""), (target, "AGT"), ("AC", query), (target, query)] * count
    names = [(None, None), ("t", None), (None, "q"), ("t", "q")] * count
    for step, kind in itertools.product((1, -1), (list, dpdsl.Batch)):  # a side may begin with a bare sequence or not
        targets, queries = map(kind, zip(*pairs[::step], strict=True))
        expected, found = ([0, 1, 2, 4] * count)[::step], aligner.align_pairs(targets, queries)
        assert [each.names or (None, None) for each in found] == names[::step]
        assert [each.score for each in found] == aligner.score_pairs(targets, queries).tolist() == expected
        assert np.diag(aligner.score_matrix(targets, queries)).tolist() == expected


PROFILE = 3 * np.eye(4) - 1


@pytest.mark.parametrize(
    "name, targets, queries",
    [
        ("edit_distance", ["kitten", "sit", ""], ["sitting", b"it", Seq("kit")]),
        ("edit_distance", [[1, 2, 3], np.array([2, 3]), (3,)], [(1, 3), [2], range(4)]),
        ("dtw", [[1, 2.5], np.arange(3.0), [7]], [pandas.Series([1.0, 2], index=[5, 3]), [3], [0, 1]]),
        ("dtw_multivariate", [[[1, 2], [3, 4]], np.eye(2), [[0, 0]]], [np.ones((3, 2)), [[1, 2]], np.eye(2)]),
        ("profile_local", [PROFILE, PROFILE[::-1].tolist(), PROFILE[:2]], ["ACGT", "TG", "AC"]),
        ("quality_affine", ["ACGT", "AGT", "A"], [("ACCT", "II!I"), ("AG", [40, 3]), ("T", "5")]),
    ],
)
def test_one_sequence_stands_for_a_list_of_any_length(name, targets, queries):
    aligner, options = dpdsl.load(name), {"engine": "reference"}
    scores = aligner.score_matrix(targets, queries, **options)
    for place, (target, query) in enumerate(zip(targets, queries, strict=True)):
        for sides, expected in (
            ((target, queries), scores[place]),
            ((targets, query), scores[:, place]),
            ((iter(targets), [query]), scores[:, place]),
        ):
            assert aligner.score_pairs(*sides, **options).tolist() == expected.tolist()
        assert [each.score for each in aligner.align_pairs(target, queries, **options)] == scores[place].tolist()
        assert aligner.score_matrix(targets, query, **options).tolist() == scores[:, [place]].tolist()
    assert aligner.align_pairs([], queries[:1], **options) == aligner.score_pairs([], queries[:1]).tolist() == []


def test_rows_of_numbers_are_still_a_batch_of_series_with_one_channel():
    series = np.array([[1.0, 2, 3], [1, 2, 5]])
    assert dpdsl.dtw_multivariate.score_pairs(series, series[::-1], engine="reference").tolist() == [4, 4]


def test_bad_batches_get_clear_errors():
    with pytest.raises(dpdsl.InputError, match="2 targets and 3 queries"):
        BLOSUM.score_pairs(["A", "C"], ["A", "C", "D"])
    with pytest.raises(dpdsl.InputError, match="not one int"):
        BLOSUM.score_matrix(["A"], 3)
    with pytest.raises(dpdsl.InputError, match="'!' .target 3, position 2"):
        BLOSUM.score_matrix(["A", "", "C!"], ["A"])
    with pytest.raises(dpdsl.Unsupported, match="fixed offset"):
        dpdsl.load("general_gap").score_pairs(["A"], ["A"], engine="vector")
    with pytest.warns(UserWarning, match="'U'") as caught:
        BLOSUM.score_matrix(["AU", "UU"], ["A"])
    assert len(caught) == 1


def test_progress_counts_every_pair_once():
    reports, (targets, queries) = [], sides(200, 300, PROTEIN)
    BLOSUM.score_matrix(targets, queries[:50], progress=lambda *each: reports.append(each))
    assert reports == sorted(reports) and len(reports) > 1 and reports[-1] == (10_000, 10_000)


class CountingPool(ProcessPoolExecutor):
    databases = 0

    def submit(self, function, *arguments):
        self.databases += any(isinstance(each, dpdsl.Batch) and len(each) == 300 for each in arguments)
        return super().submit(function, *arguments)


def test_executors_give_the_same_results_and_get_the_database_once():
    aligner, (targets, queries) = dpdsl.compile(OWN), sides(300, 60)
    database, expected = dpdsl.Batch(targets), aligner.score_matrix(targets, queries[:40])
    with CountingPool(1, multiprocessing.get_context("spawn")) as processes, ThreadPoolExecutor(2) as threads:
        for executor in (processes, threads):
            assert (aligner.score_matrix(database, queries[:40], executor=executor) == expected).all()
            assert (aligner.score_matrix(database, queries[:1], executor=executor) == expected[:, :1]).all()
            assert (aligner.score_pairs(targets[:40], queries[:40], executor=executor) == np.diag(expected)).all()
        assert processes.databases == 1
        found = aligner.align_pairs(targets[:9], queries[:9], executor=processes, engine="reference")
        assert [each.score for each in found] == np.diag(expected)[:9].tolist()
        assert_further_inputs_travel(processes)


def assert_further_inputs_travel(executor):
    rng = np.random.default_rng(1)
    genomes, reads = sides(7, 12)
    qualified = [(read, rng.integers(0, 41, len(read))) for read in reads]
    series = [rng.random((length, 3)) for length in (4, 0, 2, 7, 5, 1, 3)]
    for aligner, *given in ((dpdsl.quality_affine, genomes, qualified), (dpdsl.dtw_multivariate, series, series[::-1])):
        for call in (aligner.score_pairs, aligner.score_matrix, aligner.align_pairs):
            here, there = (call(*given, engine="reference", executor=each) for each in (None, executor))
            np.testing.assert_equal(there, here)


@pytest.mark.slow
def test_a_dask_cluster_survives_a_killed_worker(tmp_path):
    (path := tmp_path / "own.dp").write_text(OWN)
    aligner, (targets, queries) = dpdsl.load(path), sides(400, 900)
    path.unlink()
    expected = aligner.score_matrix(targets, queries[:60])
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, local_directory=str(tmp_path)
    )
    with cluster, Client(cluster) as client:
        alive = list(client.run(os.getpid).values())

        def kill_one(done, total):
            if len(alive) == 2:
                assert done < total
                os.kill(alive.pop(), signal.SIGKILL)

        assert (aligner.score_matrix(targets, queries[:60], executor=client, progress=kill_one) == expected).all()
        assert len(alive) == 1
        assert (aligner.score_pairs(targets[:60], queries[:60], executor=client) == np.diag(expected)).all()
        assert_further_inputs_travel(client)


def test_a_cutoff_points_the_way_of_the_choice_among_cells(no_interpreting):
    near, far, query = [0, 1, 2], [7, 7, 7], [0, 1, 2.5]
    assert listed(dpdsl.frechet.score_matrix([near, far], [query], cutoff=2)) == [0.5, None]
    assert listed(dpdsl.frechet.score_pairs([near, far], [query] * 2, cutoff=2)) == [0.5, None]
    assert [dpdsl.frechet.score(each, query, cutoff=2) for each in (near, far)] == [0.5, None]
    worst_end = dpdsl.load(Path(__file__).parents[1] / "unusual" / "worst_end.dp")
    assert [worst_end.score("AC", "GT", cutoff=cutoff) for cutoff in (-9, 9)] == [None, -1]
    assert listed(worst_end.score_pairs(["AC"], ["GT"], cutoff=9)) == [-1]


@pytest.mark.parametrize("unrelated", [3, 1500])
def test_the_pairs_that_the_wavefront_leaves_keep_their_places(unrelated, no_interpreting):
    """A few go back to the entry, and many to the lanes."""
    rng, aligner = random.Random(unrelated), dpdsl.load("affine_global")
    pairs = [(a := random_sequence(rng, 90), a[1:]) for _ in range(1600)]
    pairs += [(random_sequence(rng, 90), random_sequence(rng, 80)) for _ in range(unrelated)]
    targets, queries = map(list, zip(*rng.sample(pairs, len(pairs)), strict=True))
    assert aligner.score_pairs(targets, queries).tolist() == list(map(aligner.score, targets, queries))
    with pytest.raises(dpdsl.InputError, match="index 1000"):
        aligner.score_pairs(targets, [*queries[:1000], None, *queries[1001:]])
