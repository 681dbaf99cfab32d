"""Seeded sequences, and the check that every way to run a recurrence gives one answer."""

import itertools
import math

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.kernels.base import Kernel
from dpdsl.kernels.registry import ALL
from dpdsl.kernels.task import Task
from dpdsl.running import results


def random_sequence(rng, length, alphabet="ACGT"):
    return "".join(rng.choices(alphabet, k=length))


def mutated(rng, sequence, rate, alphabet="ACGT"):
    """A copy with replacements, and with gaps of a few letters."""
    pieces, skip = [], 0
    for letter in sequence:
        if skip or rng.random() >= rate:
            pieces.append("" if skip else letter)
            skip = max(skip - 1, 0)
        elif rng.random() < 0.5:
            pieces.append(random_sequence(rng, rng.choice([1, 1, 1, 2, 5]), alphabet))
        else:
            skip = rng.choice([0, 0, 3])
    return "".join(pieces)


def random_pair(rng, m, n, alphabet="ACGT"):
    """As often related as not."""
    a = random_sequence(rng, m, alphabet)
    related = mutated(rng, a[rng.choice([0, 0, m // 3]) :], rng.choice([0.01, 0.1, 0.3]), alphabet)
    return a, ((related if rng.random() < 0.6 else "") + random_sequence(rng, n, alphabet))[:n]


def native(aligner, a="A", b="C"):
    """The aligner, called often enough that it has stopped interpreting."""
    for _ in range(60):
        outcome(aligner.score, a, b), outcome(aligner.align, a, b)
    return aligner


def described(alignment):
    return alignment.score, alignment.path, alignment.labels, alignment.cigar


def outcome(call, *sequences, **options):
    try:
        result = call(*sequences, **options)
    except dpdsl.NoAlignment:
        return "no alignment"
    return described(result) if isinstance(result, dpdsl.Alignment) else result


def assert_agreement(aligner, a, b, judge="reference", band=None, engines=("scalar", "vector")):
    """Every variant and engine that applies gives the judge's score and path."""
    variants = ("banded", "linear") if band is not None else ("auto", "full", "banded", "linear", "blocks", "wavefront")
    for call in (aligner.score, aligner.align):
        expected = outcome(call, a, b, engine=judge, variant="banded" if band is not None else "full", band=band)
        assert outcome(call, a, b, **({} if band is None else {"band": band})) == expected, (call.__name__, a, b, band)
        for variant, engine in itertools.product(variants, engines):
            try:
                found = outcome(call, a, b, variant=variant, engine=engine, band=band)
            except dpdsl.Unsupported:
                continue
            assert found == expected, (call.__name__, variant, engine, a, b, band)


def assert_kernels(aligner, a, b, judge="reference", only=Kernel):
    """Each kernel that takes this pair gives the judge's result, or gives up. Returns those that gave one."""
    problem, answered = solver_of(aligner).problem((a, b)), set()
    expected = outcome(aligner.align, a, b, engine=judge, variant="full")
    for kernel, wants_path in itertools.product(ALL, (False, True)):
        if not isinstance(kernel, only) or kernel.engine == "reference" or kernel.obstacle(problem):
            continue
        task = Task(kernel.own_variant, wants_path)
        if kernel.needs_xdrop or not kernel.cost(problem, task) or not (solution := kernel.solve(problem, task)):
            continue
        score, what = results.final_score(problem, solution.values), (type(kernel).__name__, wants_path, a, b)
        if expected == "no alignment":
            assert score is None or solution.values[problem.recurrence.traceback] is None, what
        elif wants_path:
            found = results.alignment_of(problem, score, solution.trace())
            assert (found.score, found.path, found.labels, found.cigar) == expected, what
        else:
            assert score == expected[0], what
        answered.add(type(kernel).__name__)
    return answered


def assert_cutoffs(aligner, a, b, **options):
    """A cutoff at the score, or on one side of it, changes nothing; on the other side it gives None."""
    expected = outcome(aligner.align, a, b, **options)
    if expected == "no alignment":
        return
    score = expected[0]
    step = max(1, abs(score) * 1e-6)
    assert outcome(aligner.align, a, b, cutoff=score, **options) == expected, (a, b)
    around = [aligner.score(a, b, cutoff=cutoff, **options) for cutoff in (score - step, score + step)]
    assert around in ([score, None], [None, score]), (a, b)


def assert_batches(aligner, targets, queries, judge="reference", **options):
    def expected(a, b):
        found = outcome(aligner.score, a, b, engine=judge, variant="full")
        return None if found == "no alignment" else found

    def listed(scores):
        return [None if math.isnan(score) else score for score in scores.ravel().tolist()]

    pairs = list(zip(targets, queries, strict=True))
    assert listed(aligner.score_pairs(targets, queries, **options)) == [expected(*pair) for pair in pairs], pairs
    aligned = [each and described(each) for each in aligner.align_pairs(targets, queries, **options)]
    assert [each or "no alignment" for each in aligned] == [
        outcome(aligner.align, *pair, engine=judge, variant="full") for pair in pairs
    ], pairs
    for rows, columns in ((targets, queries[:2]), (targets[:1], queries)):
        crossed = [expected(*pair) for pair in itertools.product(rows, columns)]
        assert listed(aligner.score_matrix(rows, columns, **options)) == crossed, (rows, columns)
