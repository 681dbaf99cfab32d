"""One problem's score or alignment, whatever the shape of its tables, and whether it chooses paths or adds them up."""

from __future__ import annotations

from dpdsl.analysis.path_sums import own_weighing
from dpdsl.analysis.problem import Problem
from dpdsl.language.evaluate import Score
from dpdsl.running import results, single
from dpdsl.running.alignment import Alignment
from dpdsl.running.options import Options
from dpdsl.running.progress import reporting
from dpdsl.running.underflow import guarded
from dpdsl.support.memo import derived


def _from_tables(problem: Problem, options: Options) -> Score | None:
    if not problem.recurrence.nests:
        return single.score_or_none(problem, options)
    from dpdsl.running import shaped  # slow to import

    return shaped.score_or_none(problem, options)


def score_or_none(problem: Problem, options: Options) -> Score | None:
    if derived(problem.recurrence, own_weighing):
        from dpdsl.running.sums.totals import own_score  # slow to import

        for score in own_score(problem, options) or ():
            is_past = (
                score is not None and options.cutoff is not None and results.is_worse(problem, score, options.cutoff)
            )
            return None if is_past else score
    return guarded(problem, lambda each: _from_tables(each, options))


def alignment_or_none(problem: Problem, options: Options) -> Alignment | None:
    return guarded(problem, lambda each: single.alignment_or_none(each, options))


def score(problem: Problem, options: Options) -> Score | None:
    with reporting(options, "Scoring") as options:
        result = score_or_none(problem, options)
    if result is not None or options.cutoff is not None:
        return result
    if problem.recurrence.nests:
        from dpdsl.running import shaped

        raise shaped.no_answer(shaped.filled_interpreter(problem, options))
    raise single.no_alignment(problem, options)


def align(problem: Problem, options: Options) -> Alignment | None:
    with reporting(options, "Aligning") as options:
        result = alignment_or_none(problem, options)
    if result is None and options.cutoff is None:
        raise single.no_alignment(problem, options)
    return result
