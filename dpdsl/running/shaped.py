"""Keeping whole tables that have ranges of their own."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dpdsl.analysis.problem import Problem
from dpdsl.errors import NoAlignment
from dpdsl.kernels.reference.interpreter import Interpreter
from dpdsl.kernels.reference.kernel import Reference
from dpdsl.kernels.reference.shaped import ShapedInterpreter, ranges_of
from dpdsl.kernels.shaped import driver
from dpdsl.kernels.shaped.kernel import Shaped
from dpdsl.kernels.task import Task
from dpdsl.running import blame, planner, warmup
from dpdsl.running.options import Options
from dpdsl.running.progress import reporting
from dpdsl.runtime import machine
from dpdsl.support.memo import derived

_LONG_PATH = 2000


def is_interpreted(problem: Problem, options: Options) -> bool:
    cannot_compile = not machine.can_compile() or derived(problem.recurrence, driver.has_doubtful_power)
    return options.engine == "reference" or cannot_compile or warmup.interprets(problem, options)


def has_long_paths(problem: Problem, options: Options) -> bool:
    """Whether compiled code should follow the path too."""
    longest = max(indices.stop - indices.start for own in derived(problem, ranges_of).values() for indices in own)
    return longest > _LONG_PATH and not is_interpreted(problem, options)


def _filled(problem: Problem, options: Options) -> Interpreter | driver.Filled:
    planner.require_full_scalar(problem, options)
    interprets = is_interpreted(problem, options)
    if (needed := (Reference() if interprets else Shaped()).memory(problem, Task())) > options.max_memory:
        raise planner.too_large(problem, needed, options.max_memory)
    with reporting(options, "Filling") as options, blame.naming_the_cell(problem):
        return ShapedInterpreter(problem).fill() if interprets else driver.Filled(problem, options.progress)


def filled_interpreter(problem: Problem, options: Options) -> Interpreter:
    filled = _filled(problem, options)
    return filled.interpreter() if isinstance(filled, driver.Filled) else filled


def compiled_tables(problem: Problem, options: Options) -> dict[str, np.ndarray] | None:
    """As compiled code holds them."""
    filled = _filled(problem, options)
    return filled.tables if isinstance(filled, driver.Filled) else None


def no_answer(filled: Interpreter) -> NoAlignment:
    recurrence = filled.recurrence
    where = f"the termination of {recurrence.name} (line {recurrence.termination.at.line})"
    return NoAlignment(f"{where} is impossible{blame.first_impossible(filled)}")


def stored_tables(problem: Problem, options: Options) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each table, and which of its cells are possible."""
    filled = _filled(problem, options)
    for table in problem.recurrence.tables:
        if isinstance(filled, driver.Filled):
            yield filled.tables[table.name], filled.possible(filled.tables[table.name])
            continue
        ranges = derived(problem, ranges_of)[table.name]
        objects = np.full([*map(len, ranges)], None)
        for place in np.ndindex(objects.shape):
            objects[place] = filled.value(table.name, tuple(map(range.__getitem__, ranges, place)))
        possible = np.not_equal(objects, np.array(None))
        yield np.where(possible, objects, 0).astype(problem.program.dtype), possible
