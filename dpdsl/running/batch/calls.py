"""The three batch calls: checking their arguments, and giving their results a shape."""

from __future__ import annotations

from typing import Any

import numpy as np

from dpdsl.analysis.structure import traceback_obstacle
from dpdsl.errors import InputError, Unsupported
from dpdsl.limits import EXACT_FLOATS
from dpdsl.running.alignment import Alignment
from dpdsl.running.batch.here import run_here
from dpdsl.running.options import Options
from dpdsl.running.solver import Solver
from dpdsl.support.memo import derived
from dpdsl.values.batch import Batch, as_batch
from dpdsl.values.inputs import separated_batches


def with_missing(scores: np.ndarray, exists: np.ndarray) -> np.ndarray:
    """The scores with NaN for each one that is missing. Integers too large for a float become Python's."""
    if exists.all():
        return scores
    is_huge = scores.dtype.kind == "i" and bool((np.abs(scores[exists]) > EXACT_FLOATS).any())
    result = scores.astype(object if is_huge else np.float64)
    result[~exists] = np.nan
    return result


def _side(sequences: Any) -> Batch | tuple[Any, ...]:
    """A list of bare sequences is left as it is, since the native entry reads those in place."""
    is_bare = type(sequences) in (list, tuple) and sequences and type(sequences[0]) in (str, bytes, list, tuple)
    return tuple(sequences) if is_bare else as_batch(sequences)


def _run(call: str, solver: Solver, targets: Any, queries: Any, options: Options) -> Any:
    solver.program(2)
    inputs: dict[str, Any] = {}
    if solver.recurrence.inputs:
        (targets, queries), inputs = separated_batches(solver.recurrence, (targets, queries))
    targets, queries = _side(targets), _side(queries)
    if call != "score_matrix" and len(targets) != len(queries):
        name, whole = ("total_pairs", "total_matrix") if options.temperature else (call, "score_matrix")
        raise InputError(
            f"{name} pairs each target with one query, and has {len(targets)} targets and {len(queries)} queries; "
            f"{whole} takes every combination"
        )
    if options.executor is None or not (targets and queries):
        return run_here(call, solver.with_inputs(inputs) if inputs else solver, targets, queries, options)
    from dpdsl.running.batch.remote import run_elsewhere  # slow to import

    return run_elsewhere(call, solver, as_batch(targets), as_batch(queries), inputs, options)


def score_pairs(solver: Solver, targets: Any, queries: Any, options: Options) -> np.ndarray:
    return with_missing(*_run("score_pairs", solver, targets, queries, options))


def score_matrix(solver: Solver, targets: Any, queries: Any, options: Options) -> np.ndarray:
    return with_missing(*_run("score_matrix", solver, targets, queries, options))


def align_pairs(solver: Solver, targets: Any, queries: Any, options: Options) -> list[Alignment | None]:
    if obstacle := derived(solver.program(2).recurrence, traceback_obstacle):
        raise Unsupported(f"{solver.recurrence.name} has scores but no alignment: {obstacle}")
    return _run("align_pairs", solver, targets, queries, options)
