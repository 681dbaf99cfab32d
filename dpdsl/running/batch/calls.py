"""The three batch calls: checking their arguments, and giving their results a shape."""

from __future__ import annotations

from typing import Any

import numpy as np

from dpdsl.analysis.structure import traceback_obstacle
from dpdsl.analysis.workload import Workload
from dpdsl.errors import InputError, Unsupported
from dpdsl.limits import EXACT_FLOATS
from dpdsl.running.alignment import Alignment
from dpdsl.running.batch import jobs
from dpdsl.running.batch.run import Run
from dpdsl.running.options import Options
from dpdsl.running.solver import Solver
from dpdsl.support.memo import derived
from dpdsl.values.batch import Batch, as_batch


def with_missing(scores: np.ndarray, exists: np.ndarray) -> np.ndarray:
    """The scores with NaN for each one that is missing. Integers too large for a float become Python's."""
    if exists.all():
        return scores
    is_huge = scores.dtype.kind == "i" and bool((np.abs(scores[exists]) > EXACT_FLOATS).any())
    result = scores.astype(object if is_huge else np.float64)
    result[~exists] = np.nan
    return result


def run_here(call: str, solver: Solver, targets: Batch, queries: Batch, options: Options) -> Any:
    """The alignments, or the scores and which of them exist."""
    work = Workload(solver.program(2), targets, queries)
    if call == "score_matrix":
        shape = len(targets), len(queries)
        run = Run(work, options, shape[0] * shape[1], int(targets._starts[-1]) * int(queries._starts[-1]))
        run.complete(jobs.crossed_jobs(work, run.budget))
        return run.scores.reshape(shape), run.exists.reshape(shape)
    places = np.arange(len(targets))
    run = Run(work, options, len(places), int(targets._lengths @ queries._lengths), call == "align_pairs")
    run.complete(jobs.sorted_jobs(work, np.stack([places, places]), places, run.budget))
    return run.alignments if call == "align_pairs" else (run.scores, run.exists)


def _run(call: str, solver: Solver, targets: Any, queries: Any, options: Options) -> Any:
    solver.program(2)
    targets, queries = as_batch(targets), as_batch(queries)
    if call != "score_matrix" and len(targets) != len(queries):
        raise InputError(
            f"{call} pairs each target with one query, and has {len(targets)} targets and {len(queries)} queries; "
            "score_matrix takes every combination"
        )
    if options.executor is None or not (targets and queries):
        return run_here(call, solver, targets, queries, options)
    from dpdsl.running.batch.remote import run_elsewhere

    return run_elsewhere(call, solver, targets, queries, options)


def score_pairs(solver: Solver, targets: Any, queries: Any, options: Options) -> np.ndarray:
    return with_missing(*_run("score_pairs", solver, targets, queries, options))


def score_matrix(solver: Solver, targets: Any, queries: Any, options: Options) -> np.ndarray:
    return with_missing(*_run("score_matrix", solver, targets, queries, options))


def align_pairs(solver: Solver, targets: Any, queries: Any, options: Options) -> list[Alignment | None]:
    if obstacle := derived(solver.program(2).recurrence, traceback_obstacle):
        raise Unsupported(f"{solver.recurrence.name} has scores but no alignment: {obstacle}")
    return _run("align_pairs", solver, targets, queries, options)
