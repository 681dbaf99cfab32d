"""More than one best path: whole tables, every optimal alignment, and their number."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dpdsl.analysis import structure
from dpdsl.analysis.bounds import bounds_of
from dpdsl.analysis.problem import Problem
from dpdsl.errors import Unsupported
from dpdsl.kernels.reference import interpreter as reference
from dpdsl.kernels.reference.interpreter import Cell, Interpreter, Option, State
from dpdsl.kernels.scalar import driver as scalar
from dpdsl.kernels.task import Band, Task
from dpdsl.language.evaluate import Score
from dpdsl.running import forms, planner, results, warmup
from dpdsl.running import single as running
from dpdsl.running.alignment import Alignment
from dpdsl.running.options import Options
from dpdsl.support.memo import derived

_LARGE_TABLE = 1 << 20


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


def tables(problem: Problem, options: Options) -> dict[str, np.ndarray]:
    values, possible = _stored_tables(problem, with_files_band(problem, options))
    shown = results.shown_cells(problem.program, values, possible)
    in_file_order = sorted(problem.recurrence.tables, key=lambda table: table.at)
    return {table.name: shown[problem.recurrence.table_numbers[table.name]] for table in in_file_order}


class OptimalPaths:
    """The graph of all steps that lie on an optimal path, explored as far as it is asked for."""

    def __init__(self, problem: Problem, options: Options, kind: type[Interpreter] = Interpreter) -> None:
        require(problem, "alignments", derived(problem.recurrence, structure.traceback_obstacle))
        self.problem, options = problem, with_files_band(problem, options)
        self.interpreter = filled_interpreter(problem, options, options.band or self._band(options), kind)
        values = [self.interpreter.reduce(number) for number in range(len(problem.recurrence.reductions))]
        score, end = results.final_score(problem, values), problem.recurrence.traceback or 0
        if score is None or values[end] is None:
            raise running.no_alignment(problem, options)
        self.score, self.ends = score, self.interpreter.ends(end, values[end])
        self._proof = running.proof(problem, self.interpreter.band, values) if options.band else {}

    def _band(self, options: Options) -> Band | None:
        """For a large table, a band that is proven to hold every optimal path."""
        problem = self.problem
        is_large = problem.recurrence.rank == 2 and problem.area > _LARGE_TABLE and options.variant != "full"
        bounds = bounds_of(problem) if is_large and len(problem.recurrence.reductions) == 1 else None
        value = running.solve(problem, options, False)[0].values[0] if bounds else None
        band = Band(*bounds.band_for(bounds.sign * value)) if bounds and value is not None else None
        return band if band and 0 < band.width <= problem.lengths[1] else None

    def steps_into(self, state: State) -> list[Option]:
        """The winning cases at a state; two that make the same step count once."""
        cases = self.problem.recurrence.cases
        distinct: dict[object, Option] = {}
        for option in self.interpreter.winners(state):
            case = cases[option.case]
            start = state.cell if case.is_gap_run else case.consumes
            distinct.setdefault(option.source or start, option)
        return list(distinct.values())

    def count(self) -> int:
        counts: dict[State | None, int] = {None: 1}
        sources: dict[State, list[State | None]] = {}
        pending = [end for end in self.ends if end]
        while pending:
            state = pending[-1]
            if state not in counts and state not in sources:
                sources[state] = [option.source for option in self.steps_into(state)]
                pending += [source for source in sources[state] if source and source not in counts]
                continue
            if pending.pop() not in counts:
                counts[state] = sum(counts[source] for source in sources.pop(state))
        return sum(counts[end] for end in self.ends)

    def alignments(self) -> Iterator[Alignment]:
        steps: list[tuple[int, ...]] = []
        pending: list[tuple[int, tuple[int, ...] | None, State | None]] = [
            (0, None, end) for end in reversed(self.ends)
        ]
        while pending:
            depth, step, state = pending.pop()
            steps[depth:] = [step] if step else []
            if state is None:
                path = np.array(steps, np.int64).reshape(-1, 1 + self.problem.recurrence.rank)
                yield results.alignment_of(self.problem, self.score, path, **self._proof)
            else:
                pending += [
                    (len(steps), (each.case, *state.cell), each.source) for each in reversed(self.steps_into(state))
                ]
