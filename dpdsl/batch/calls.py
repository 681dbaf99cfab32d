"""The three batch calls: checking their arguments, and giving their results a shape."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from dpdsl.alignment import Alignment
from dpdsl.analysis.program import derived
from dpdsl.analysis.structure import traceback_obstacle
from dpdsl.batch import jobs
from dpdsl.batch.run import Run
from dpdsl.batch.sequences import Batch, as_batch
from dpdsl.batch.workload import Workload
from dpdsl.errors import InputError, Unsupported
from dpdsl.limits import EXACT_FLOATS
from dpdsl.options import Options

if TYPE_CHECKING:
    from dpdsl.aligner import Aligner


def with_missing(scores: np.ndarray, exists: np.ndarray) -> np.ndarray:
    """The scores with NaN for each one that is missing. Integers too large for a float become Python's."""
    if exists.all():
        return scores
    is_huge = scores.dtype.kind == "i" and bool((np.abs(scores[exists]) > EXACT_FLOATS).any())
    result = scores.astype(object if is_huge else np.float64)
    result[~exists] = np.nan
    return result


def run_here(call: str, aligner: Aligner, targets: Batch, queries: Batch, options: Options) -> Any:
    """The alignments, or the scores and which of them exist."""
    work = Workload(aligner._program(2), targets, queries)
    if call == "score_matrix":
        shape = len(targets), len(queries)
        run = Run(work, options, shape[0] * shape[1], int(targets._starts[-1]) * int(queries._starts[-1]))
        run.complete(jobs.crossed_jobs(work, run.budget))
        return run.scores.reshape(shape), run.exists.reshape(shape)
    places = np.arange(len(targets))
    run = Run(work, options, len(places), int(targets._lengths @ queries._lengths), call == "align_pairs")
    run.complete(jobs.sorted_jobs(work, np.stack([places, places]), places, run.budget))
    return run.alignments if call == "align_pairs" else (run.scores, run.exists)


def _run(call: str, aligner: Aligner, targets: Any, queries: Any, options: Options) -> Any:
    aligner._program(2)
    targets, queries = as_batch(targets), as_batch(queries)
    if call != "score_matrix" and len(targets) != len(queries):
        raise InputError(
            f"{call} pairs each target with one query, and has {len(targets)} targets and {len(queries)} queries; "
            "score_matrix takes every combination"
        )
    if options.executor is None or not (targets and queries):
        return run_here(call, aligner, targets, queries, options)
    from dpdsl.batch.remote import run_elsewhere

    return run_elsewhere(call, aligner, targets, queries, options)


def score_pairs(aligner: Aligner, targets: Any, queries: Any, options: Options) -> np.ndarray:
    return with_missing(*_run("score_pairs", aligner, targets, queries, options))


def score_matrix(aligner: Aligner, targets: Any, queries: Any, options: Options) -> np.ndarray:
    return with_missing(*_run("score_matrix", aligner, targets, queries, options))


def align_pairs(aligner: Aligner, targets: Any, queries: Any, options: Options) -> list[Alignment | None]:
    if obstacle := derived(aligner._program(2).recurrence, traceback_obstacle):
        raise Unsupported(f"{aligner.name} has scores but no alignment: {obstacle}")
    return _run("align_pairs", aligner, targets, queries, options)
