"""Keeping products of cells from leaving the range of floats in silence."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from dpdsl.analysis import products
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.program import Program
from dpdsl.analysis.structure import best_path_obstacle
from dpdsl.errors import RecurrenceError
from dpdsl.language.evaluate import FLOAT_OVERFLOW, NOT_A_NUMBER, OVERFLOW, UNDERFLOW, located
from dpdsl.support.memo import derived

Result = TypeVar("Result")
_REMEDY = (
    ", and that changes the result; make the termination the log, log2 or log10 of sums and products that are not "
    "negative, which is rescaled at any length, or add logarithms with logsum"
)


def is_at_risk(program: Program) -> bool:
    recurrence = program.recurrence
    if program.scale or not derived(recurrence, best_path_obstacle):
        return False
    return (program.is_float and derived(recurrence, products.has_products)) or derived(
        recurrence, products.can_rescale
    )


def watched(program: Program) -> Program:
    return program.rewritten(products.watching) if program.is_float and is_at_risk(program) else program


def says(error: RecurrenceError, *faults: str) -> bool:
    return str(error).partition("\n")[0].endswith(faults)


def is_out_of_range(error: RecurrenceError) -> bool:
    return says(error, UNDERFLOW, FLOAT_OVERFLOW, OVERFLOW)


def _agree(first: Any, second: Any) -> bool:
    if isinstance(first, list):
        return len(first) == len(second) and all(map(_agree, first, second))
    first, second = (getattr(each, "score", each) for each in (first, second))
    return first == second or (first is not None and second is not None and math.isclose(first, second, rel_tol=1e-9))


def guarded(problem: Problem, run: Callable[[Problem], Result]) -> Result:
    """`run` gives a score, something with a score, a list of those, or None.

    It is first tried as written, and then in logarithms.
    """
    if not is_at_risk(problem.program):
        return run(problem)
    try:
        return run(problem.with_program(watched(problem.program)))
    except RecurrenceError as error:
        if not is_out_of_range(error):
            raise
        fault = error
    if derived(problem.recurrence, products.can_rescale):
        try:
            return run(problem.rewritten(products.in_logarithms))
        except RecurrenceError as error:
            if not says(error, NOT_A_NUMBER):
                raise
    result = run(problem)
    if says(fault, UNDERFLOW) and not _agree(result, run(problem.rewritten(products.rounding_up))):
        raise located(problem.recurrence.text, UNDERFLOW, fault.line, _REMEDY)
    return result


def as_floats(problem: Problem, run: Callable[[Problem], Result]) -> Result:
    """For whole tables, which can only be given as floats."""
    if is_at_risk(problem.program) and problem.program.is_float:
        try:
            return run(problem.with_program(watched(problem.program)))
        except RecurrenceError as error:
            if not is_out_of_range(error):
                raise
            warnings.warn(f"{str(error).splitlines()[0]}, so some cells are not exact", stacklevel=3)
    return run(problem)
