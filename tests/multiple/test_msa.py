import functools
import itertools
import pickle
import random
import warnings

import pytest
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from test_msa_language import ASYMMETRIC, best_sum_of_pairs, pair_scorer, random_family, sum_of_pairs

import dpdsl
from dpdsl.formats.records import Record

METHODS = ("auto", "exact", "center_star", "tree")
SCORINGS = {
    "default": {},
    "unit costs": {"match": 0, "mismatch": -1, "gap": -1},
    "asymmetric": {"matrix": ASYMMETRIC, "gap": -3},
    "free gaps": {"gap": 0},
    "rewarded gaps": {"gap": 1, "match": 3},
    "decimals": {"match": 0.3, "mismatch": -0.1, "gap": -0.25},
}
pytestmark = pytest.mark.filterwarnings("ignore:gap=1 rewards gaps")


def check_is_honest(alignment, sequences, params):
    """The rows hold the sequences, and the score, the bound and the claim to be optimal are what they say."""
    pair, aligner = pair_scorer(**params), dpdsl.load("sp_msa", **params)
    assert [row.replace("-", "") for row in alignment.rows] == sequences
    assert all(set(column) != {"-"} for column in zip(*alignment.rows, strict=True))
    assert alignment.score == float(sum_of_pairs(alignment.rows, pair))
    pairs = itertools.combinations(sequences, 2)
    assert alignment.bound == pytest.approx(sum(aligner.align(*two).score for two in pairs))
    assert alignment.optimal == (alignment.method == "exact" or alignment.score == alignment.bound)


def projected(alignment, p, q):
    return [alignment.rows[p], alignment.rows[q]]


@pytest.mark.parametrize("scoring", SCORINGS)
@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_exact_equals_brute_force(k, scoring):
    params = SCORINGS[scoring]
    for seed in range(1, 6):
        sequences = random_family(seed, k)
        alignment = dpdsl.msa(sequences, "exact", **params)
        score, rows = best_sum_of_pairs(sequences, pair_scorer(**params))
        assert (alignment.score, alignment.rows, alignment.method) == (float(score), rows, "exact")
        check_is_honest(alignment, sequences, params)


@pytest.mark.parametrize("scoring", SCORINGS)
@pytest.mark.parametrize("method", ["center_star", "tree"])
def test_a_heuristic_reports_its_true_score_and_bound(method, scoring):
    for seed in range(6):
        sequences = random_family(seed, 2 + seed % 6, longest=12)
        alignment = dpdsl.msa(sequences, method, **SCORINGS[scoring])
        assert alignment.method == method
        check_is_honest(alignment, sequences, SCORINGS[scoring])


def random_metric(rng):
    """Costs between the letters and the gap, made a metric by taking shortest paths. Every gap costs the same."""
    gap = rng.randint(1, 5)
    costs = {}
    for x, y in itertools.combinations_with_replacement("ACGT", 2):
        costs[x, y] = costs[y, x] = 0 if x == y else rng.randint(1, 2 * gap)
    for via, x, y in itertools.product("ACGT", repeat=3):
        costs[x, y] = min(costs[x, y], costs[x, via] + costs[via, y])
    return {"matrix": {pair: -cost for pair, cost in costs.items()}, "gap": -gap}


def test_the_center_star_costs_at_most_2_minus_2_over_k_times_the_optimum():
    losses = 0
    for seed in range(50):
        k, params = 2 + seed % 5, random_metric(random.Random(seed))
        sequences = random_family(seed, k, longest=7)
        star, exact = (dpdsl.msa(sequences, method, **params) for method in ("center_star", "exact"))
        assert -exact.score <= -star.score
        assert k * -star.score <= (2 * k - 2) * -star.bound <= (2 * k - 2) * -exact.score
        losses += star.score < exact.score
    assert losses > 5


@pytest.mark.parametrize("scoring", ["default", "asymmetric", "rewarded gaps"])
def test_each_edge_of_a_tree_keeps_its_best_pairwise_score(scoring):
    params = SCORINGS[scoring]
    aligner = dpdsl.load("sp_msa", **params)
    for seed in range(8):
        rng, sequences = random.Random(seed), random_family(seed, 7, longest=12)
        order = rng.sample(range(7), 7)
        edges = [rng.sample([order[child], order[rng.randrange(child)]], 2) for child in range(1, 7)]
        alignment = dpdsl.msa(sequences, tree=rng.sample(edges, 6), **params)
        check_is_honest(alignment, sequences, params)
        for p, q in map(sorted, edges):
            kept = sum_of_pairs(projected(alignment, p, q), pair_scorer(**params))
            assert kept == aligner.align(sequences[p], sequences[q]).score


def test_the_center_star_is_the_tree_around_the_best_center():
    sequences = ["GATTTACA", "GTTACAA", "GATTACA", "CATTAC", "GAACA"]
    assert dpdsl.msa(sequences, "center_star") == dpdsl.msa(sequences, tree=[(2, 0), (2, 1), (2, 3), (2, 4)])


def test_the_default_tree_follows_a_chain_of_descent():
    chain = ["ACGTACGTTGCA", "ACGTCGTTGCA", "ACGTCGTGCAT", "CGTCGTGGCAT", "CGCGTGGCATT"]
    shuffled = [chain[place] for place in (3, 0, 4, 2, 1)]
    assert dpdsl.msa(shuffled, "tree").score == dpdsl.msa(chain, tree=list(itertools.pairwise(range(5)))).score


NAMED = [Record(*each) for each in {"w": "GATTACA", "x": "GTTACCA", "y": "TTGACCA", "it's": "TTGCAAT"}.items()]


@pytest.mark.parametrize(
    "tree",
    [
        [("w", "x"), ("x", "y"), ("y", "it's")],
        "w x, x y\ny it's\n",
        "((('it''s')y)x)w;",
        "[rooted] ((w:0.1, x:2e-3)95:0.4, (y, 'it''s')clade)",
    ],
)
def test_a_tree_may_be_names_text_or_newick(tree):
    pair = pair_scorer()
    alignment = dpdsl.msa(NAMED, tree=tree)
    assert alignment.method == "tree"
    for p, q in itertools.pairwise(range(4)):
        assert sum_of_pairs(projected(alignment, p, q), pair) == dpdsl.sp_msa.align(NAMED[p], NAMED[q]).score


@pytest.mark.parametrize(
    ("tree", "message"),
    [
        ([(0, 1), (2, 3)], "does not join 'y' to 'w'"),
        ([], "does not join 'x' to 'w'"),
        ([(0, 1), (1, 2), (2, 3), (3, 0)], "cycle"),
        ([(0, 1), (1, 2), (2, 4)], "index from 0 to 3"),
        ([(0, 1, 2)], "is a pair"),
        ("w x, x y, y its", "did you mean 'it's'"),
        ("((w, x), y)", "does not join 'it's'"),
        ("((w, x), (y, w))", "'w' twice"),
        ("((w, x), y", "unexpected end"),
        ("(w, x)), y", "unexpected '\\)'"),
        ("(w,, x)", "unexpected ','"),
        (7, "Newick text or a list of edges"),
    ],
)
def test_a_faulty_tree_is_explained(tree, message):
    with pytest.raises(dpdsl.InputError, match=message):
        dpdsl.msa(NAMED, tree=tree)


@pytest.mark.parametrize("method", METHODS)
def test_one_sequence_gives_itself_and_empty_ones_give_gaps(method):
    for sequences, rows, score in [
        (["GATTACA"], ("GATTACA",), 0),
        ([""], ("",), 0),
        (["", "", ""], ("", "", ""), 0),
        (["", "AC", ""], ("--", "AC", "--"), -8),
        (["ACG"] * 4, ("ACG",) * 4, 18),
    ]:
        alignment = dpdsl.msa(sequences, method)
        assert (alignment.rows, alignment.score, alignment.bound, alignment.optimal) == (rows, score, score, True)


@pytest.mark.parametrize("method", METHODS)
def test_records_keep_their_names(method):
    records = [Record("x", "ACGT"), SeqRecord(Seq("AGT"), id="y"), b"ACG"]
    for given in (records, iter(records), dpdsl.Batch(records)):
        alignment = pickle.loads(pickle.dumps(dpdsl.msa(given, method)))
        assert (alignment.names, alignment.rows) == (("x", "y", None), ("ACGT", "A-GT", "ACG-"))
    assert dpdsl.msa(["ACGT", "AGT", "ACT"], method).names is None


def test_tokens_and_any_unicode_are_letters():
    lines = [["the", "quick", "brown", "fox"], ["the", "brown", "fox"], ["the", "quick", "brown"]]
    assert dpdsl.msa(lines).rows[1:] == (["the", "-", "brown", "fox"], ["the", "quick", "brown", "-"])
    assert dpdsl.msa(["αβγ😀", "αγ😀", "αβγ"]).rows == ("αβγ😀", "α-γ😀", "αβγ-")


def test_a_dash_in_a_sequence_scores_as_a_gap():
    for seed in range(10):
        sequences = random_family(seed, 3, alphabet="AC-")
        assert dpdsl.msa(sequences) == dpdsl.sp_msa.align(*sequences, engine="reference")


def test_a_named_matrix_ignores_case_and_warns_once_of_stand_ins():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        alignment = dpdsl.msa(["hEAUGW", "HEAGW", "PAUW"], matrix="BLOSUM62", gap=-8)
    assert [str(each.message) for each in caught] == ["the matrix has no 'U'; scored as 'X'"]
    assert alignment.score == dpdsl.msa(["HEAXGW", "HEAGW", "PAXW"], matrix="BLOSUM62", gap=-8).score


def test_pairs_scored_in_a_batch_give_the_same_tree(monkeypatch):
    sequences, params = random_family(3, 7, longest=12), SCORINGS["asymmetric"]
    one_by_one = dpdsl.msa(sequences, "tree", **params)
    monkeypatch.setattr("dpdsl.multiple.family._BATCH_SEQUENCES", 2)
    # The interpreter stands in for the batch kernels, which are slow to compile and have tests of their own.
    monkeypatch.setattr(
        dpdsl.Aligner, "score_pairs", functools.partialmethod(dpdsl.Aligner.score_pairs, engine="reference")
    )
    batched = dpdsl.msa(sequences, "tree", **params)
    assert (batched, batched.bound) == (one_by_one, one_by_one.bound)


def test_huge_integers_stay_exact():
    sequences, match = ["ACGT", "AGT", "ACT"], 10**16 + 1
    alignment = dpdsl.msa(sequences, match=match)
    assert (alignment.score, alignment.method) == (8 * match - 8, "center_star")
    with pytest.raises(dpdsl.LimitError, match="2\\*\\*53"):
        dpdsl.msa(sequences, "exact", match=match)
    with pytest.raises(dpdsl.LimitError, match="2\\*\\*62"):
        dpdsl.msa(sequences, match=2**62)


@pytest.mark.parametrize(
    ("sequences", "arguments", "message"),
    [
        ([], {}, "at least one sequence"),
        ("ACGT", {}, "a list of sequences"),
        (["A", 5], {}, "not int"),
        (["A", "C"], {"method": "centre_star"}, "did you mean 'center_star'"),
        (["A", "C"], {"gapp": -1}, "did you mean 'gap'"),
        (["A", "C"], {"gap": float("-inf")}, "finite"),
        (["A", "C"], {"max_memory": 0}, "max_memory"),
        (["A", "C"], {"method": "exact", "tree": [(0, 1)]}, "goes with the method 'tree'"),
        ([Record("x", "A"), Record("x", "C")], {"tree": "x x"}, "several sequences have that name"),
        (["AC", "", "A?", "AC"], {"matrix": "BLOSUM62"}, "'\\?' \\(sequence seq3, position 2\\)"),
        (["AC", "", "A", "?C"], {"matrix": "BLOSUM62"}, "'\\?' \\(sequence seq4, position 1\\)"),
    ],
)
def test_bad_input_is_explained(sequences, arguments, message):
    with pytest.raises(dpdsl.InputError, match=message):
        dpdsl.msa(sequences, **arguments)
