"""Interpreting a recurrence until loading or compiling its kernels pays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from dpdsl import limits
from dpdsl.analysis.problem import Problem
from dpdsl.kernels.base import Kernel
from dpdsl.kernels.task import Task
from dpdsl.language.model import Recurrence
from dpdsl.running.options import Options

CASE_SECONDS = 4e-6
# What the interpreter may spend: about as long as loading cached code takes, and a part of what compiling does.
# More than one call suggests that still more will follow.
LOADING_SECONDS, _FIRST_CALL_SECONDS, _LATER_SECONDS = 0.04, 1.0, 0.2
_MOST_CALLS = 16


@dataclass
class Experience:
    """What this process has done with one recurrence. A race between threads only moves the moment to compile."""

    calls: int = 0
    seconds: float = 0
    is_warm: bool = False  # it has run compiled code
    aligners: int = 0  # that have used the native entry


@lru_cache(maxsize=1024)
def experience_of(text: str) -> Experience:
    return Experience()


def seconds_for(recurrence: Recurrence, lengths: Sequence[int]) -> float:
    seconds = CASE_SECONDS * sum(max(*lengths, 1) ** len(case.loops) for case in recurrence.cases)
    for length in lengths:
        seconds *= length + 1
    return seconds


def seconds_to_interpret(problem: Problem) -> float:
    if not problem.recurrence.nests:
        return seconds_for(problem.recurrence, problem.lengths)
    from dpdsl.kernels.shaped.driver import step_count  # slow to import

    return CASE_SECONDS * step_count(problem)


def is_cold(recurrence: Recurrence, options: Options) -> bool:
    is_free = options.engine == "auto" and options.variant == "auto" and options.max_memory >= limits.DEFAULT_MEMORY
    return is_free and not experience_of(recurrence.text).is_warm


def affords(recurrence: Recurrence, seconds: float, is_compiled: Callable[[], bool]) -> bool:
    """Whether to interpret a call that would take so long. After the first no, the answer is always no."""
    past = experience_of(recurrence.text)
    past.calls, past.seconds = past.calls + 1, past.seconds + seconds
    patience = _FIRST_CALL_SECONDS if past.calls == 1 else _LATER_SECONDS
    past.is_warm |= (
        past.calls > _MOST_CALLS or past.seconds > patience or (past.seconds > LOADING_SECONDS and is_compiled())
    )
    return not past.is_warm


def interprets(
    problem: Problem, options: Options, choose: Callable[[], tuple[Problem, Kernel, Task]] | None = None
) -> bool:
    def is_compiled() -> bool:
        if choose is None:
            return False
        form, kernel, task = choose()
        return kernel.is_compiled(form, task)

    recurrence = problem.recurrence
    return is_cold(recurrence, options) and affords(recurrence, seconds_to_interpret(problem), is_compiled)
