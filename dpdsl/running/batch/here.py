"""Running a batch call on this machine, in the way that its recurrence needs."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from dpdsl.analysis.path_sums import own_weighing
from dpdsl.analysis.workload import Workload
from dpdsl.errors import RecurrenceError
from dpdsl.running import scoring, underflow
from dpdsl.running.batch.outcome import Outcome
from dpdsl.running.batch.run import Run, with_engine
from dpdsl.running.batch.threads import Threads
from dpdsl.running.options import Options
from dpdsl.running.solver import Solver
from dpdsl.support.memo import derived
from dpdsl.values.batch import as_batch


def _one_by_one(work: Workload, options: Options, shape: tuple[int, ...], wants_paths: bool) -> Outcome:
    """For a batch in which some product left the range of floats."""
    outcome, threads = (
        Outcome(work.whole, int(np.prod(shape)), wants_paths, None, options.progress),
        Threads(options.threads),
    )
    alone = replace(options, progress=threads.check, max_memory=max(options.max_memory // threads.count, 1))

    def run(place: int) -> None:
        problem = work.problem(*divmod(place, shape[1]) if shape[1:] else (place, place))
        if wants_paths:
            outcome.alignments[place] = scoring.alignment_or_none(problem, alone)
        else:
            outcome.keep([place], [scoring.score_or_none(problem, alone)])

    for _ in threads.results(run, range(len(outcome.scores))):
        outcome.count(1)
    return outcome


def _outcome(solver: Solver, sides: list[Any], options: Options, shape: tuple[int, ...], wants_paths: bool) -> Outcome:
    program, is_crossed = solver.program(2), len(shape) == 2
    if options.temperature or (not wants_paths and derived(program.recurrence, own_weighing)):
        from dpdsl.running.batch.sums import SumRun  # slow to import
        from dpdsl.running.sums.totals import takes_score

        if options.temperature or takes_score(program, options):
            work = Workload(program, as_batch(sides[0]), as_batch(sides[1]))
            return SumRun(
                work, with_engine(options, program, int(np.prod(shape)), lambda: work, is_crossed), is_crossed
            ).complete()
    try:
        return Run(solver, sides, options, is_crossed, wants_paths).complete()
    except RecurrenceError as error:
        if not (underflow.is_at_risk(program) and underflow.is_out_of_range(error)):
            raise
    return _one_by_one(
        Workload(program, as_batch(sides[0]), as_batch(sides[1]), warns=False), options, shape, wants_paths
    )


def run_here(call: str, solver: Solver, targets: Any, queries: Any, options: Options) -> Any:
    """The alignments, or the scores and which of them exist."""
    shape = (len(targets), len(queries)) if call == "score_matrix" else (len(targets),)
    outcome = _outcome(solver, [targets, queries], options, shape, call == "align_pairs")
    return (
        outcome.alignments if call == "align_pairs" else (outcome.scores.reshape(shape), outcome.exists.reshape(shape))
    )
