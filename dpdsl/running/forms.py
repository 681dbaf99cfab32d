"""The form in which a call runs: the furthest normal form that keeps what the call asks for."""

from __future__ import annotations

from dpdsl.analysis.problem import Problem
from dpdsl.analysis.program import Program
from dpdsl.kernels.task import Band
from dpdsl.running.options import Options
from dpdsl.running.planner import with_files_choice


def program_for(program: Program, options: Options, wants_path: bool) -> Program:
    if options.engine == "reference":
        return program
    from dpdsl.normal.passes import Keeps, normal_form  # slow to import, and not needed to interpret

    asked = {
        Keeps.PATH: wants_path,
        Keeps.BAND: with_files_choice(options, program.recurrence).band is not None,
        Keeps.XDROP: options.xdrop is not None,
    }
    return normal_form(program, Keeps(sum(need.value for need in asked if asked[need])) | Keeps.SCORE).program


def problem_for(problem: Problem, options: Options, wants_path: bool) -> Problem:
    program = program_for(problem.program, options, wants_path)
    return problem if program is problem.program else problem.with_program(program)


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
