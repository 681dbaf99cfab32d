"""The fixed rows and columns that a termination reads, for kernels that keep no table."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dpdsl.analysis.problem import Problem
from dpdsl.analysis.vector_form import watched_lines
from dpdsl.kernels.checkpoints import End
from dpdsl.kernels.scalar.driver import scores_of
from dpdsl.language.evaluate import Evaluation, Fault, Score, compiled
from dpdsl.language.model import Recurrence
from dpdsl.support.memo import derived


class Winner(NamedTuple):
    value: Score | None
    case: int = 0
    end: End | None = None


def _compiled_lines(recurrence: Recurrence) -> list[tuple[int, Evaluation]]:
    return [(axis, compiled(index)) for axis, index in watched_lines(recurrence)]


def watched(problem: Problem) -> list[tuple[int, int]]:
    """Each line as (axis, index). One that is not in the table gets the index -1."""
    frame, lines = problem.frame(), []
    for axis, index in derived(problem.recurrence, _compiled_lines):
        try:
            value = index(frame)
        except Fault:  # its case's guard keeps it from being read
            value = -1
        lines.append((axis, value if 0 <= value <= problem.lengths[axis] else -1))
    return lines


def size(problem: Problem) -> int:
    return (
        8
        * len(derived(problem.recurrence, _compiled_lines))
        * len(problem.recurrence.tables)
        * (max(problem.lengths) + 1)
    )


def empty(problem: Problem, dtype: type) -> np.ndarray:
    """`lines[line, table, position]`, all impossible."""
    axes = [axis for axis, _ in derived(problem.recurrence, _compiled_lines)]
    longest = max((problem.lengths[1 - axis] for axis in axes), default=0)
    return np.full((len(axes), len(problem.recurrence.tables), longest + 1), -problem.recurrence.sign * 2**62, dtype)


def winners(problem: Problem, kernels: Any, arguments: tuple[Any, ...], lines: np.ndarray) -> list[Winner]:
    """Each reduction's result over the cases that read only these lines."""
    found = []
    for number, reduction in enumerate(problem.recurrence.reductions):
        result = getattr(kernels, f"termination_{number + 1}" if number else "termination")(*arguments, lines)
        value, (case, *end) = result if reduction.has_winner else (result, (0, -1, 0, 0))
        score = scores_of([value], kernels.IMPOSSIBLE, problem.program.dtype)[0]
        found.append(Winner(score, case, End(*end) if end[0] >= 0 else None))
    return found
