"""Running one problem from its options to its result."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from dpdsl.analysis.bounds import Bounds, bounds_of
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.terms import profile_axis
from dpdsl.errors import LimitError, NoAlignment
from dpdsl.kernels.base import Kernel
from dpdsl.kernels.reference.interpreter import Interpreter
from dpdsl.kernels.task import Band, Solution, Task
from dpdsl.language.evaluate import Score
from dpdsl.running import blame, forms, lifting, planner, results, warmup
from dpdsl.running.alignment import Alignment
from dpdsl.running.options import Options
from dpdsl.running.widening import solve_by_widening
from dpdsl.support.memo import derived

_LARGE_TABLE = 1 << 22
FormFor = Callable[[Problem, Options, bool], Problem]


class _Solved(NamedTuple):
    problem: Problem  # in the form that ran, whose cases the solution names
    solution: Solution
    band: Band | None  # that the user or the file confined it to


def solve(problem: Problem, options: Options, wants_path: bool) -> tuple[Solution, Band | None]:
    """By the problem's own cases, for a caller that reads a solution's steps."""
    return _solved(problem, options, wants_path, lambda problem, *_: problem)[1:]


def _solved(problem: Problem, options: Options, wants_path: bool, form_for: FormFor = forms.problem_for) -> _Solved:
    is_first = warmup.is_cold(problem.recurrence, options)
    if problem.recurrence.is_mirrored:
        options = replace(options, band=forms.band_as_filled(options, problem))

    def first_choice() -> tuple[Problem, Kernel, Task]:
        form = form_for(problem, options, wants_path)
        return form, *next(planner.choices(form, options, wants_path, True))[:2]

    if warmup.interprets(problem, options, first_choice):
        options = replace(options, engine="reference")
    band = _band_by_score(problem, options) if wants_path and problem.area >= _LARGE_TABLE else None
    form = form_for(problem, replace(options, band=band) if band else options, wants_path)
    solution, given = _solve(form, replace(options, band=band) if band else options, wants_path, is_first)
    return _Solved(form, solution, None if band else given)


def _band_by_score(problem: Problem, options: Options) -> Band | None:
    """A band that holds every best path. Free end gaps leave no bound on paths, but the form for the score has one."""
    is_free = options.leaves_choice and problem.recurrence.variant == "auto"
    if not is_free or not forms.has_free_end_gaps(problem.program):
        return None
    form, solution, _ = _solved(problem, replace(options, cutoff=None, progress=None), False)
    if (bounds := bounds_of(form)) is None or solution.values[0] is None:
        return None
    (low, high), corner = bounds.band_for(bounds.sign * solution.values[0]), problem.lengths[1] - problem.lengths[0]
    return Band(min(low, corner), max(high, corner))


def _solve(problem: Problem, options: Options, wants_path: bool, is_first: bool) -> tuple[Solution, Band | None]:
    if problem.recurrence.nests:
        return _planned(problem, options, wants_path, is_first, None)
    target = None
    if options.cutoff is not None and options.engine != "reference" and bounds_of(problem):
        target = results.target_for(problem, options.cutoff)
    is_free = options.engine in ("auto", "vector") and options.band is None and options.xdrop is None
    if is_free and problem.recurrence.variant == "auto" and derived(problem.recurrence, profile_axis) == 0:
        solution, _ = _planned(problem.exchanged, options, wants_path, is_first, target)
        trace = solution.trace
        return replace(solution, trace=trace and (lambda: trace()[:, [0, 2, 1]])), None
    return _planned(problem, options, wants_path, is_first, target)


def _planned(
    problem: Problem, options: Options, wants_path: bool, is_first: bool, target: Score | None
) -> tuple[Solution, Band | None]:
    for choice in planner.choices(problem, options, wants_path, is_first):
        choice = choice._replace(task=replace(choice.task, target=target))
        with blame.naming_the_cell(problem, options.band):
            if choice.radius:
                return solve_by_widening(problem, choice, is_forced=options.variant == "banded"), None
            if solution := choice.kernel.solve(problem, choice.task):
                return solution, choice.task.band
    raise AssertionError("the planner raises when it has no kernel left")


def _accepted(problem: Problem, options: Options, solution: Solution) -> Score | None:
    score = results.final_score(problem, solution.values)
    if score is None or (options.cutoff is not None and results.is_worse(problem, score, options.cutoff)):
        return None
    return score


def score_or_none(problem: Problem, options: Options) -> Score | None:
    form, solution, _ = _solved(problem, options, False)
    return _accepted(form, options, solution)


def proof(problem: Problem, band: Band | None, reduced: Sequence[Score | None]) -> dict[str, object]:
    """Whether a band's result is the whole table's, and if that is open, the best score still possible."""
    if band is None:
        return {}
    bounds = bounds_of(problem)
    if bounds is None:
        return {"optimal": False}
    values = bounds.signed(reduced)
    return _verdict(problem, bounds, values, [bounds.outside(*band, number) for number in range(len(values))])


def _xdrop_proof(problem: Problem, options: Options, solution: Solution) -> dict[str, object]:
    if (bounds := bounds_of(problem)) is None:
        return {"optimal": False}
    if solution.dropped is None:
        solution = solve(problem, replace(options, engine="scalar", cutoff=None, progress=None), False)[0]
    assert solution.dropped is not None
    # A start away from the origin may have been dropped unseen, and then only the whole table's bound holds.
    limit = (
        bounds.best_starting_below(-1) if any(each.bottom or each.right for each in bounds.starts) else solution.dropped
    )
    return _verdict(
        problem,
        bounds,
        bounds.signed(solution.values),
        [limit if bounds.is_float or math.isinf(limit) else math.floor(limit)],
    )


def _verdict(problem: Problem, bounds: Bounds, values: list[Score], missed: list[float]) -> dict[str, object]:
    limits = list(map(max, values, missed))
    if limits == values:
        return {}
    is_known = results.score_line(problem.recurrence, problem.frame()) and math.isfinite(limits[0])
    return {"optimal": False, "bound": results.final_score(problem, [bounds.sign * limits[0]]) if is_known else None}


def alignment_or_none(problem: Problem, options: Options) -> Alignment | None:
    problem, solution, band = _solved(problem, options, True)
    score = _accepted(problem, options, solution)
    if score is None or solution.values[problem.recurrence.traceback or 0] is None:
        return None
    assert solution.trace
    proven = (
        proof(problem, band, solution.values) if options.xdrop is None else _xdrop_proof(problem, options, solution)
    )
    return lifting.alignment_of(problem, score, solution.trace(), **proven)


def _least_band(problem: Problem, options: Options) -> int | None:
    """The least k for which `band=k` reaches the termination, by doubling and bisection."""

    def reaches(k: int) -> bool:
        return (
            score_or_none(problem, Options(engine=options.engine, band=Band(-k, k), max_memory=options.max_memory))
            is not None
        )

    bounds = bounds_of(problem)
    failing = (bounds.least_band() if bounds and len(problem.recurrence.reductions) == 1 else 0) - 1
    step = 1
    while not reaches(failing + step):
        if failing + step >= max(problem.lengths):
            return None
        failing, step = failing + step, 2 * step
    while step > 1:
        step //= 2
        failing += 0 if reaches(failing + step) else step
    return failing + 1


def no_alignment(problem: Problem, options: Options) -> NoAlignment:
    recurrence = problem.recurrence
    if recurrence.nests:
        from dpdsl.running import shaped  # slow to import

        return shaped.no_answer(shaped.filled_interpreter(problem, options))
    lengths = " and ".join(map(str, problem.lengths))
    where = f"the termination of {recurrence.name} (line {recurrence.termination.at.line}) for lengths {lengths}"
    try:
        is_banded = options.band or (recurrence.variant == "banded" and recurrence.variant_size is not None)
        least = _least_band(problem, options) if is_banded and options.xdrop is None else None
    except LimitError:
        least = None
    if options.xdrop is not None:
        return NoAlignment(f"no path that stays within xdrop={options.xdrop} of the best so far reaches {where}")
    if least is None:
        is_quick = warmup.seconds_to_interpret(problem) < blame.MOST_SECONDS / 20
        cause = blame.first_impossible(Interpreter(problem).fill()) if is_quick else ""
        return NoAlignment(f"no path reaches {where}{cause}")
    return NoAlignment(f"no path inside the band reaches {where}; the least band that does is band={least}")
