"""Filling whole tables, for the calls that look at any cell afterwards."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from dpdsl.analysis import structure
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.program import Program
from dpdsl.errors import Unsupported
from dpdsl.kernels.reference import interpreter as reference
from dpdsl.kernels.reference.interpreter import Cell, Interpreter
from dpdsl.kernels.scalar import driver as scalar
from dpdsl.kernels.task import Band, Task
from dpdsl.language.evaluate import Score
from dpdsl.limits import EXACT_FLOATS
from dpdsl.running import forms, planner, shaped, warmup
from dpdsl.running.options import Options


def require(problem: Problem, what: str, obstacle: str | None) -> None:
    if obstacle:
        raise Unsupported(f"{problem.recurrence.name} has no {what}: {obstacle}")


def with_files_band(problem: Problem, options: Options) -> Options:
    return replace(options, band=forms.band_as_filled(options, problem))


def stored_task(problem: Problem, options: Options, band: Band | None, copies: int = 1) -> Task:
    """The task that keeps every cell of the band, if that fits in memory."""
    if options.engine == "vector" or options.variant in ("linear", "blocks", "wavefront"):
        asked = "the vector engine" if options.engine == "vector" else f"the variant '{options.variant}'"
        raise Unsupported(
            f"line {problem.recurrence.at.line}: this call needs whole tables, which {asked} does not keep"
        )
    require(problem, "bands", structure.pair_obstacle(problem.recurrence) if band else None)
    task = Task(
        "full",
        True,
        None if band is None or band.covers(*problem.lengths) else band.clipped(*problem.lengths),
        progress=options.progress,
    )
    needed = copies * (reference if options.engine == "reference" else scalar).memory(problem, task)
    if needed > options.max_memory:
        raise planner.too_large(problem, needed, options.max_memory)
    return task


def filled_interpreter(
    problem: Problem, options: Options, band: Band | None, kind: type[Interpreter] = Interpreter
) -> Interpreter:
    """An interpreter that can explain any cell, over tables that the chosen engine filled."""
    if problem.recurrence.nests:
        return shaped.filled_interpreter(problem, options)
    task = stored_task(problem, options, band)
    if options.engine == "reference" or warmup.interprets(problem, options):
        return kind(problem, task.band).fill(task.progress)
    kernels, tables = scalar.filled(problem, task)
    numbers = problem.recurrence.table_numbers

    def read(table: str, cell: Cell) -> Score | None:
        value = tables.item(numbers[table], *((cell[0], cell[1] - cell[0] - task.band.low) if task.band else cell))
        return value if scalar.is_possible(value, kernels.IMPOSSIBLE) else None

    return kind(problem, task.band, read)


def _stored_tables(problem: Problem, options: Options) -> tuple[np.ndarray, np.ndarray]:
    """All tables, and which of their cells are possible."""
    stored_task(problem, options, None, copies=2)  # the result is a second copy
    task = stored_task(problem, options, options.band)
    if options.engine == "reference" or warmup.interprets(problem, options):
        objects = Interpreter(problem, task.band).fill(task.progress).tables()
        possible = np.not_equal(objects, np.array(None))
        return np.where(possible, objects, 0).astype(problem.program.dtype), possible
    kernels, values = scalar.filled(problem, task)
    if task.band:
        (m, n), (low, high), banded = problem.lengths, task.band, values
        values = np.full((len(banded), m + 1, n + 1), kernels.IMPOSSIBLE, banded.dtype)
        for row in range(max(-high, 0), min(m, n - low) + 1):
            first, last = max(row + low, 0), min(row + high, n)
            values[:, row, first : last + 1] = banded[:, row, first - row - low : last + 1 - row - low]
    return values, scalar.is_possible(values, kernels.IMPOSSIBLE)


def _shown_cells(program: Program, values: np.ndarray, possible: np.ndarray) -> np.ndarray:
    """Cells as true scores, with an infinity in each impossible one. Integers too large for a float become Python's."""
    is_huge = values.dtype.kind == "i" and not program.scale and bool((np.abs(values[possible]) > EXACT_FLOATS).any())
    shown = values.astype(object if is_huge else np.float64)
    if program.scale:
        shown /= program.scale
    shown[~possible] = -program.recurrence.sign * math.inf
    return shown


def tables(problem: Problem, options: Options) -> dict[str, np.ndarray]:
    """In the order of the text. Each array starts at the low ends of its table's ranges."""
    recurrence = problem.recurrence
    if recurrence.nests:
        stored = list(shaped.stored_tables(problem, options))
    else:
        stored = list(zip(*_stored_tables(problem, with_files_band(problem, options)), strict=True))
    found = {}
    for table in sorted(recurrence.tables, key=lambda table: table.at):
        shown = _shown_cells(problem.program, *stored[recurrence.table_numbers[table.name]])
        found[table.name] = shown.reshape(table.as_written(shown.shape))
    return found
