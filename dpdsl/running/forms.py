"""The form in which a call runs: the furthest normal form that keeps what the call asks for."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from dpdsl.analysis.problem import Problem
from dpdsl.analysis.program import Program
from dpdsl.analysis.rewriting import with_bounded_cases
from dpdsl.kernels.task import Band
from dpdsl.running.options import Options
from dpdsl.running.planner import with_files_choice

_HUGE = 1e70  # below it, sums of fourth powers are finite


@cache
def _normaliser(wants_path: bool, has_band: bool, has_xdrop: bool) -> Callable[[Program], Any]:
    from dpdsl.normal.passes import Keeps, normal_form  # slow to import, and not needed to interpret

    asked = {Keeps.SCORE: True, Keeps.PATH: wants_path, Keeps.BAND: has_band, Keeps.XDROP: has_xdrop}
    return partial(normal_form, needs=Keeps(sum(need.value for need in asked if asked[need])))


def program_for(program: Program, options: Options, wants_path: bool) -> Program:
    if options.engine == "reference":
        return program
    has_band = with_files_choice(options, program.recurrence).band is not None
    return _normaliser(wants_path, has_band, options.xdrop is not None)(program).program


def may_overflow(program: Program, magnitude: float) -> bool:
    """Whether finite numbers are so large that a cell could become infinite, and so pass for impossible."""
    return (
        program.is_float and _HUGE < max([magnitude, *(program.spans[name].size for name in program.floats)]) < math.inf
    )


def problem_for(problem: Problem, options: Options, wants_path: bool) -> Problem:
    if may_overflow(problem.program, problem.magnitude):
        return problem.rewritten(with_bounded_cases)
    program = program_for(problem.program, options, wants_path)
    return problem if program is problem.program else problem.with_program(program)


def has_free_end_gaps(program: Program) -> bool:
    from dpdsl.normal.passes import FREE_END_GAPS, Keeps, normal_form

    return FREE_END_GAPS in normal_form(program, Keeps.SCORE).rewrites


def problem_for_sums(problem: Problem, options: Options, keeps_params: bool = False) -> Problem:
    from dpdsl.normal.passes import Keeps, normal_form

    needs = Keeps.SUMS | Keeps.PARAMS if keeps_params else Keeps.SUMS
    program = problem.program if options.engine == "reference" else normal_form(problem.program, needs).program
    return problem if program is problem.program else problem.with_program(program)


def band_as_filled(options: Options, problem: Problem) -> Band | None:
    """The call's or the file's. It counts diagonals from the first letters, where a table over suffixes ends."""
    band = with_files_choice(options, problem.recurrence).band
    if band is None or not problem.recurrence.is_mirrored:
        return band
    corner = problem.lengths[-1] - problem.lengths[0]
    return Band(corner - band.high, corner - band.low)
