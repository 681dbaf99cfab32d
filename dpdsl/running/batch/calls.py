"""The three batch calls: checking their arguments, and giving their results a shape."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from dpdsl.analysis.structure import traceback_obstacle
from dpdsl.errors import InputError, Unsupported
from dpdsl.limits import EXACT_FLOATS
from dpdsl.running import pairs, scoring
from dpdsl.running.alignment import Alignment
from dpdsl.running.batch.broadcasting import listed
from dpdsl.running.batch.here import run_here
from dpdsl.running.batch.items import answers_for_lists
from dpdsl.running.batch.packing import packed
from dpdsl.running.options import Options
from dpdsl.running.solver import Solver
from dpdsl.support.memo import derived
from dpdsl.values.batch import Batch, as_batch
from dpdsl.values.inputs import separated_batches


def with_missing(scores: np.ndarray, exists: np.ndarray) -> np.ndarray:
    """The scores with NaN for each one that is missing. Integers too large for a float become Python's."""
    if np.count_nonzero(exists) == exists.size:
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
    targets, queries = map(packed if call == "score_matrix" else _side, (targets, queries))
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


def _the_short_way(solver: Solver, inputs: Sequence[Any], options: Options, traces: bool) -> Any:
    is_free = options.leaves_choice and options.cutoff is None and not options.temperature
    return pairs.over_grids(solver, inputs, traces, options.max_memory) if is_free else None


def _score(solver: Solver, inputs: Sequence[Any], options: Options) -> Any:
    if (score := _the_short_way(solver, inputs, options, False)) is not None:
        return score
    problem = solver.problem(inputs, solver.sums_as_written if options.temperature else solver.has_own_shapes)
    if not options.temperature:
        return scoring.score_or_none(problem, options)
    from dpdsl.running.sums.totals import total_or_none  # slow to import

    return total_or_none(problem, options, options.temperature)


def _alignment(solver: Solver, inputs: Sequence[Any], options: Options) -> Alignment | None:
    return _the_short_way(solver, inputs, options, True) or scoring.alignment_or_none(solver.problem(inputs), options)


def _with_grids(call: str, solver: Solver, lists: Sequence[Any], options: Options) -> Any:
    if call == "score_matrix":
        raise Unsupported(f"{solver.recurrence.name} takes a grid for each pair, so use the calls that end in _pairs")
    if call == "align_pairs":
        return answers_for_lists(_alignment, solver, lists, options)
    scores = answers_for_lists(_score, solver, lists, options)
    return with_missing(np.array([each or 0 for each in scores]), np.array([each is not None for each in scores], bool))


def run(call: str, solver: Solver, lists: Sequence[Any], options: Options) -> Any:
    """`call` is "score_pairs", "score_matrix" or "align_pairs". A list that was not given is an ellipsis."""
    lists = [each for each in lists if each is not ...]
    if solver.recurrence.grids:
        return _with_grids(call, solver, lists, options)
    recurrence = solver.program(2).recurrence
    if len(lists) != 2:
        raise InputError(f"a batch of {recurrence.name} takes two lists, of targets and of queries, not {len(lists)}")
    if call == "align_pairs" and (obstacle := derived(recurrence, traceback_obstacle)):
        raise Unsupported(f"{recurrence.name} has scores but no alignment: {obstacle}")
    targets, queries = (listed(lists[axis], recurrence, axis, lists[1 - axis]) for axis in range(2))
    if call == "score_pairs" and (len(targets) == 1) != (len(queries) == 1):
        return with_missing(*_run("score_matrix", solver, targets, queries, options)).ravel()
    if call == "align_pairs" and len(targets) == 1:
        targets = [targets[0]] * len(queries)
    elif call == "align_pairs" and len(queries) == 1:
        queries = [queries[0]] * len(targets)
    found = _run(call, solver, targets, queries, options)
    return found if call == "align_pairs" else with_missing(*found)
