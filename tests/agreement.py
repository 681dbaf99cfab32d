"""Seeded sequences, and the check that every way to run a recurrence gives one answer."""

import copy
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import dpdsl
from dpdsl.analysis.workload import Workload
from dpdsl.api.aligner import solver_of
from dpdsl.formats.differences import differences
from dpdsl.kernels import registry
from dpdsl.kernels.base import BatchKernel, Kernel, SumKernel
from dpdsl.kernels.native import NativeKernel
from dpdsl.kernels.task import Band, Task
from dpdsl.language.model import VARIANTS
from dpdsl.running import entry, lifting, results, warmup
from dpdsl.runtime import records
from dpdsl.values.batch import as_batch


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


def warm(aligner):
    """The aligner, which from now on interprets nothing unless it is told to."""
    warmup.experience_of(solver_of(aligner).recurrence.text).is_warm = True
    return aligner


def native(aligner, a="A", b="C"):
    """The aligner, called often enough that the native entry has taken over its methods."""
    warm(aligner)
    for _ in range(60):
        outcome(aligner.score, a, b), outcome(aligner.align, a, b)
    return aligner


def without_native_kernels(monkeypatch):
    """The planner then gives the others the short and the similar pairs too."""
    monkeypatch.setattr(entry, "entry_of", lambda _: None)
    monkeypatch.setattr(NativeKernel, "takes", lambda *_: False)


def described(alignment):
    return alignment.score, alignment.path, alignment.labels, alignment.cigar


def attributes(alignment):
    return [
        getattr(alignment, name) for name in ["spans", "path", "labels", "counts", "identity", "transcript", "rows"]
    ]


def outcome(call, *sequences, **options):
    try:
        result = call(*sequences, **options)
    except dpdsl.NoAlignment:
        return "no alignment"
    return described(result) if isinstance(result, dpdsl.Alignment) else result


def assert_rows_give_the_score(aligner, *inputs):
    """Scored again column by column, an alignment has its score. The path must end in the termination's winner."""
    try:
        alignment = aligner.align(*inputs, engine="reference")
    except dpdsl.NoAlignment:
        return
    assert math.isclose(aligner.rescore(alignment, *inputs, engine="reference"), alignment.score, abs_tol=1e-9), inputs


def assert_agreement(aligner, a, b, judge="reference", band=None, engines=("scalar", "vector"), variants=VARIANTS):
    """Every variant and engine that applies gives the judge's score and path."""
    variants = ("banded", "linear") if band is not None else variants
    for call in (warm(aligner).score, aligner.align):
        expected = outcome(call, a, b, engine=judge, variant="banded" if band is not None else "full", band=band)
        assert outcome(call, a, b, **({} if band is None else {"band": band})) == expected, (call.__name__, a, b, band)
        for variant, engine in itertools.product(variants, engines):
            try:
                found = outcome(call, a, b, variant=variant, engine=engine, band=band)
            except dpdsl.Unsupported:
                continue
            assert found == expected, (call.__name__, variant, engine, a, b, band)


def kernels(only):
    """`only` is a class of kernels, or a set of them. The interpreter is the judge, and sums have other tests."""
    chosen = (each for each in registry.ALL if (each in only if isinstance(only, set) else isinstance(each, only)))
    return [each for each in chosen if each.engine != "reference" and not isinstance(each, SumKernel)]


def assert_entry(aligner, a, b, judge="reference"):
    """The native entry gives the judge's result, or leaves the pair to the general way. Returns whether it gave one."""
    found, answered = entry.entry_of(solver_of(aligner)), False
    for mode, call in ((records.SCORES, aligner.score), (records.PATHS, aligner.align)) if found else ():
        router = found.router(mode)
        if router and type(result := found.pair(router, (a, b), {}, (len(a), len(b)))) is not entry.Missed:
            assert outcome(lambda result=result: result) == outcome(call, a, b, engine=judge, variant="full"), (a, b)
            answered = True
            if mode == records.PATHS and result is not None:
                router.reader.load()
                assert attributes(result) == attributes(copy.copy(result)), (a, b)  # a copy has only a layout
                assert differences(result, True) == differences(copy.copy(result), True), (a, b)
                if fields := result.sam_fields:
                    assert fields[:3] == (result.spans[0][0], result.spans[1][0], len(b) - result.spans[1][1])
    return answered


def assert_kernels(aligner, a, b, judge="reference", only=Kernel, band=None, xdrop=None, **settings):
    """Each kernel that takes this pair gives the judge's result, or gives up. Returns those that gave one."""
    problem, answered = solver_of(aligner).problem((a, b)), set()
    expected = outcome(aligner.align, a, b, engine=judge, variant="banded" if band else "full", band=band, xdrop=xdrop)
    for kernel, wants_path in itertools.product(kernels(only), (False, True)):
        if not isinstance(kernel, Kernel) or kernel.obstacle(problem) or (xdrop is not None and not kernel.takes_xdrop):
            continue
        if band and not (kernel.trials or getattr(kernel, "takes_band", False)):
            continue
        variant = "banded" if band else kernel.own_variant if "auto" in kernel.variants else kernel.variants[0]
        task = Task(variant, wants_path, band and Band(*band).clipped(*problem.lengths), **settings)
        if kernel.needs_xdrop:  # by default, one that drops nothing
            task = replace(task, xdrop=1 << 52 if xdrop is None else xdrop * (problem.program.scale or 1))
        if not kernel.cost(problem, task) or not (solution := kernel.solve(problem, task)):
            continue
        score, what = results.final_score(problem, solution.values), (type(kernel).__name__, wants_path, a, b)
        if expected == "no alignment":
            assert score is None or solution.values[problem.recurrence.traceback] is None, what
        elif wants_path:
            found = lifting.alignment_of(problem, score, solution.trace())
            assert (found.score, found.path, found.labels, found.cigar) == expected, what
        else:
            assert score == expected[0], what
        answered.add(kernel)
    return answered


def assert_batch_kernels(aligner, targets, queries, judge="reference", only=BatchKernel):
    """As `assert_kernels`, for the scores of all against all."""
    solver, answered = solver_of(aligner), set()
    work = Workload(solver.program(2), as_batch(targets), as_batch(queries))
    pairs = np.indices((len(targets), len(queries))).reshape(2, -1)
    expected = [outcome(aligner.score, a, b, engine=judge, variant="full") for a in targets for b in queries]
    longest = solver.problem((max(targets, key=len), max(queries, key=len)))
    for kernel in kernels(only):
        if not isinstance(kernel, BatchKernel) or kernel.obstacle(longest):
            continue
        what, scores = (type(kernel).__name__, targets, queries), np.zeros((len(targets), len(queries)), np.int64)
        if parts := kernel.crossed(work, scores):
            assert sum(part() for part in parts) == scores.size and scores.ravel().tolist() == expected, what
            answered.add(kernel)
        for found in kernel.solve(work, pairs, Task()) if kernel.cost(longest, Task()) else ():
            reduced = np.where(found.possible, found.values.astype(object), None).tolist()
            for place, values in zip(found.which.tolist(), reduced, strict=True):
                score = results.final_score(work.problem(*pairs[:, place].tolist()), values)
                assert ("no alignment" if score is None else score) == expected[place], (place, *what)
                answered.add(kernel)
    return answered


def assert_cutoffs(aligner, a, b, **options):
    """A cutoff at the score, or on one side of it, changes nothing; on the other side it gives None."""
    expected = outcome(warm(aligner).align, a, b, **options)
    if expected == "no alignment":
        return
    score = expected[0]
    step = max(1, abs(score) * 1e-6)
    assert outcome(aligner.align, a, b, cutoff=score, **options) == expected, (a, b)
    around = [aligner.score(a, b, cutoff=cutoff, **options) for cutoff in (score - step, score + step)]
    assert around in ([score, None], [None, score]), (a, b)


def listed(scores):
    return [None if math.isnan(score) else score for score in scores.ravel().tolist()]


def assert_batches(aligner, targets, queries, judge="reference", **options):
    """The three batch calls give the judge's results, without a cutoff and with the median score as one."""
    pairs, judged = list(zip(targets, queries, strict=True)), {"engine": judge, "variant": "full"}

    def expected(call, pairs, cutoff):
        found = (outcome(call, *pair, cutoff=cutoff, **judged) for pair in pairs)
        return [None if each == "no alignment" else each for each in found]

    scores = sorted(each for each in expected(warm(aligner).score, pairs, None) if each is not None)
    for cutoff in (None, *scores[len(scores) // 2 :][:1]):
        given = {"cutoff": cutoff, **options}
        assert listed(aligner.score_pairs(targets, queries, **given)) == expected(aligner.score, pairs, cutoff), pairs
        aligned = [each and described(each) for each in aligner.align_pairs(targets, queries, **given)]
        assert aligned == expected(aligner.align, pairs, cutoff), (cutoff, pairs)
        for rows, columns in ((targets, queries[:2]), (targets[:1], queries)):
            crossed = expected(aligner.score, itertools.product(rows, columns), cutoff)
            assert listed(aligner.score_matrix(rows, columns, **given)) == crossed, (cutoff, rows, columns)


def slow_after_the_first(count):
    """Seeds for a test that compiles anew for each."""
    return [pytest.param(seed, marks=[pytest.mark.slow] * (seed > 0)) for seed in range(count)]
