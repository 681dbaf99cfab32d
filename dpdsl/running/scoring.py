"""One problem's score or alignment, whatever the shape of its tables, and whether it chooses paths or adds them up."""

from __future__ import annotations

from dataclasses import replace

from dpdsl.analysis.path_sums import needs_every_cell, own_weighing
from dpdsl.analysis.problem import Problem
from dpdsl.errors import NoAlignment
from dpdsl.language.evaluate import Score
from dpdsl.running import results, single, underflow
from dpdsl.running.alignment import Alignment
from dpdsl.running.options import Options
from dpdsl.running.progress import reporting
from dpdsl.support.memo import derived


def score_or_none(problem: Problem, options: Options) -> Score | None:
    found = None
    if derived(problem.recurrence, own_weighing):
        from dpdsl.running.sums.totals import own_score  # slow to import

        found = own_score(problem, options)
    if not found and not underflow.is_at_risk(problem.program):
        return single.score_or_none(problem, options)
    # A rewritten recurrence may not tell which way is better, so the cutoff is applied here.
    result = (
        found[0]
        if found
        else underflow.guarded(problem, lambda each: single.score_or_none(each, replace(options, cutoff=None)))
    )
    is_past = result is not None and options.cutoff is not None and results.is_worse(problem, result, options.cutoff)
    return None if is_past else result


def alignment_or_none(problem: Problem, options: Options) -> Alignment | None:
    return underflow.guarded(problem, lambda each: single.alignment_or_none(each, options))


def score(problem: Problem, options: Options) -> Score | None:
    with reporting(options, "Scoring") as options:
        result = score_or_none(problem, options)
    if result is not None or options.cutoff is not None:
        return result
    if options.band and derived(problem.recurrence, needs_every_cell) and underflow.is_at_risk(problem.program):
        why = "a + of cells is impossible at the band's edge; to add up those that exist, write sum { FIRST, SECOND }"
        raise NoAlignment(f"no path inside the band reaches the termination of {problem.recurrence.name}: {why}")
    raise single.no_alignment(problem, options)


def align(problem: Problem, options: Options) -> Alignment | None:
    with reporting(options, "Aligning") as options:
        result = alignment_or_none(problem, options)
    if result is None and options.cutoff is None:
        raise single.no_alignment(problem, options)
    return result
