"""Running a recurrence whose tables have ranges of their own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dpdsl.analysis.problem import Problem
from dpdsl.analysis.structure import shape_obstacle
from dpdsl.errors import LimitError, NoAlignment, Unsupported
from dpdsl.kernels.reference.interpreter import CELL_BYTES
from dpdsl.kernels.shaped import driver
from dpdsl.kernels.shaped.interpreter import ShapedInterpreter, loops_of, ranges_of
from dpdsl.language.evaluate import Score
from dpdsl.limits import RANGE_STEPS
from dpdsl.running import blame, planner, results, warmup
from dpdsl.running.options import Options
from dpdsl.running.progress import reporting
from dpdsl.runtime import machine
from dpdsl.support.memo import derived

_LONG_PATH = 2000


def _seconds(problem: Problem) -> float:
    """That the interpreter would take."""
    recurrence, ranges = problem.recurrence, derived(problem, ranges_of)
    cells = sum(driver.cell_count(loops_of(nest, ranges)) * len(nest.tables) for nest in recurrence.nests)
    return warmup.CASE_SECONDS * cells * driver.steps_in_cell(recurrence, ranges)


def require_full_scalar(problem: Problem, options: Options) -> None:
    recurrence = problem.recurrence
    chosen = planner.with_files_choice(options, recurrence)
    if chosen.band or chosen.xdrop is not None or chosen.variant not in ("auto", "full") or chosen.engine == "vector":
        raise Unsupported(f"{recurrence.name} has only the full variant, as scalar code: {shape_obstacle(recurrence)}")
    ends = [end for own in derived(problem, ranges_of).values() for each in own for end in (each.start, each.stop)]
    if max(map(abs, ends)) > RANGE_STEPS:
        raise LimitError(
            f"a table's indices must be within {RANGE_STEPS} of 0, and here they reach {max(ends, key=abs)}"
        )


def is_interpreted(problem: Problem, options: Options) -> bool:
    recurrence = problem.recurrence
    return (
        options.engine == "reference"
        or not machine.can_compile()
        or derived(recurrence, driver.has_doubtful_power)
        or (warmup.is_cold(recurrence, options) and warmup.affords(recurrence, _seconds(problem), lambda: False))
    )


def has_long_paths(problem: Problem, options: Options) -> bool:
    """Whether compiled code should follow the path too."""
    longest = max(each.stop - each.start for own in derived(problem, ranges_of).values() for each in own)
    return longest > _LONG_PATH and not is_interpreted(problem, options)


def _filled(problem: Problem, options: Options) -> ShapedInterpreter | driver.Filled:
    require_full_scalar(problem, options)
    recurrence, ranges, seconds = problem.recurrence, derived(problem, ranges_of), _seconds(problem)
    interprets = is_interpreted(problem, options)
    needed = CELL_BYTES * sum(map(driver.cell_count, ranges.values())) if interprets else driver.memory(problem, ranges)
    if needed > options.max_memory:
        raise LimitError(
            f"the tables of {recurrence.name} need {needed:,} bytes, and max_memory is {options.max_memory:,}"
        )
    with reporting(options, "Filling") as options, blame.naming_the_cell(seconds, lambda: ShapedInterpreter(problem)):
        return ShapedInterpreter(problem).fill() if interprets else driver.Filled(problem, options.progress)


def filled_interpreter(problem: Problem, options: Options) -> ShapedInterpreter:
    filled = _filled(problem, options)
    return filled.interpreter() if isinstance(filled, driver.Filled) else filled


def compiled_tables(problem: Problem, options: Options) -> dict[str, np.ndarray] | None:
    """As compiled code holds them."""
    filled = _filled(problem, options)
    return filled.tables if isinstance(filled, driver.Filled) else None


def score_or_none(problem: Problem, options: Options) -> Score | None:
    filled, recurrence = _filled(problem, options), problem.recurrence
    values: Sequence[Score | None]
    if isinstance(filled, driver.Filled):
        values = filled.reduced()
    else:
        values = [filled.reduce(number) for number in range(len(recurrence.reductions))]
    result = results.final_score(problem, values)
    is_past = result is None or (options.cutoff is not None and results.is_worse(problem, result, options.cutoff))
    return None if is_past else result


def no_answer(filled: ShapedInterpreter) -> NoAlignment:
    recurrence = filled.recurrence
    where = f"the termination of {recurrence.name} (line {recurrence.termination.at.line})"
    return NoAlignment(f"{where} is impossible{blame.first_impossible(filled)}")


def tables(problem: Problem, options: Options) -> dict[str, np.ndarray]:
    """Each array starts at the low ends of its table's ranges."""
    filled, found = _filled(problem, options), {}
    for table in sorted(problem.recurrence.tables, key=lambda table: table.at):
        if isinstance(filled, driver.Filled):
            values = filled.tables[table.name]
            possible = filled.possible(values)
        else:
            ranges = filled.ranges[table.name]
            objects = np.full([*map(len, ranges)], None)
            for place in np.ndindex(objects.shape):
                objects[place] = filled.value(table.name, tuple(map(range.__getitem__, ranges, place)))
            possible = np.not_equal(objects, np.array(None))
            values = np.where(possible, objects, 0).astype(problem.program.dtype)
        shown = results.shown_cells(problem.program, values, possible)
        found[table.name] = shown.reshape(table.as_written(shown.shape))
    return found
