"""A worked example: one problem's tables, score and paths, as every view reads them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from dpdsl.analysis import structure
from dpdsl.analysis.problem import Problem
from dpdsl.errors import NoAlignment, Unsupported
from dpdsl.kernels.reference.interpreter import Cell, Interpreter, Option, State
from dpdsl.language.evaluate import Score
from dpdsl.language.model import Recurrence, Rule
from dpdsl.language.nodes import Letter, Loop, find
from dpdsl.running import answers, results
from dpdsl.running import single as running
from dpdsl.running.alignment import Alignment
from dpdsl.running.display import summary
from dpdsl.running.options import Options
from dpdsl.running.planner import with_files_choice
from dpdsl.running.solver import Solver
from dpdsl.support.escaping import printable

OPTIONS = ("band", "max_memory", "progress")

# Up to here the interpreter beats compiling, and a page that explains every cell stays within a few megabytes.
SMALL_AREA, _SMALL_WORK = 4_096, 80_000
# Up to here Python can walk the tables, to search the termination or to follow ties, in a few seconds.
_WALKED_AREA, _WALKED_LETTERS, _WALKED_WORK = 250_000, 4_000, 200_000


def number_text(value: Score) -> str:
    return str(int(value)) if abs(value) < 2**63 and value == int(value) else f"{value:.6g}"


def letter_text(token: object) -> str:
    return number_text(token) if isinstance(token, float) else printable(str(token))


def _cell_work(recurrence: Recurrence, lengths: Sequence[int]) -> int:
    """About how many cases one cell evaluates, in all tables."""
    span = max(lengths) // 2 + 1
    return max(sum(span ** len(find(case, Loop)) for case in recurrence.cases), 1)


def is_small(recurrence: Recurrence, lengths: Sequence[int]) -> bool:
    """Whether the interpreter fills the tables, and every cell is drawn."""
    area = math.prod(length + 1 for length in lengths)
    return area <= SMALL_AREA and area * _cell_work(recurrence, lengths) <= _SMALL_WORK


class Worked:
    """`steps` is the first optimal path as rows of (case, *cell), from its end back; `lacks_path` says why not."""

    def __init__(self, solver: Solver, sequences: tuple[Any, ...], options: Options) -> None:
        self.solver, self.problem = solver, solver.problem(sequences)
        # The problem's own recurrence may be scaled or rewritten. This one has the same cases, as they were written.
        self.recurrence = recurrence = solver.ranked(len(self.problem.lengths))
        self.tables = [table.name for table in sorted(recurrence.tables, key=lambda table: table.at)]
        self.cell_work = _cell_work(recurrence, self.problem.lengths)
        self.is_small = is_small(recurrence, self.problem.lengths)
        self.band = with_files_choice(options, recurrence).band
        if self.band and (obstacle := structure.pair_obstacle(recurrence)):
            raise Unsupported(f"{recurrence.name} has no bands: {obstacle}")
        self.options = replace(options, band=self.band)

        self._cases_at: dict[State, tuple[Rule | None, list[Option]]] = {}
        self.paths: answers.OptimalPaths | None = None
        self.score: Score | None = None
        self.alignment: Alignment | None = None
        self.steps = np.zeros((0, 1 + recurrence.rank), np.int64)
        self.lacks_path = structure.traceback_obstacle(recurrence)
        try:
            self._solve()
        except NoAlignment as error:
            self.lacks_path = str(error)

    def _solve(self) -> None:
        problem = self.problem
        if self.lacks_path:
            self.score = running.score(problem, self._table_options if self.is_small else self.options)
        elif problem.area <= _WALKED_AREA and sum(problem.lengths) <= _WALKED_LETTERS:
            self.paths = answers.OptimalPaths(problem, self._table_options)
            self.score, self.alignment = self.paths.score, next(self.paths.alignments())
            self.steps = self.paths.interpreter.trace(self.paths.ends[0])
        else:
            solution, band = running.solve(problem, self.options, True)
            score = results.final_score(problem, solution.values)
            if score is None or solution.trace is None or solution.values[self.recurrence.traceback or 0] is None:
                raise running.no_alignment(problem, self.options)
            self.score, self.steps = score, solution.trace()
            proof = running.proof(problem, band, solution.values)
            self.alignment = results.alignment_of(problem, score, self.steps, **proof)

    @property
    def _table_options(self) -> Options:
        return replace(self.options, engine="reference" if self.is_small else "scalar")

    @cached_property
    def interpreter(self) -> Interpreter:
        if self.paths:
            return self.paths.interpreter
        return answers.filled_interpreter(self.problem, self._table_options, self.band)

    @cached_property
    def written(self) -> Problem:
        """The same problem with its params as they were given, not scaled to integers."""
        if self.problem.program.scale is None:
            return self.problem
        return Problem(self.solver.program(self.recurrence.rank).as_written, self.problem.sequences)

    @cached_property
    def read_axes(self) -> list[int]:
        """The sequences whose letters the rules read."""
        return sorted({letter.axis for rule in self.recurrence.rules for letter in find(rule, Letter)})

    @cached_property
    def aligns(self) -> bool:
        """Whether a path means an alignment: the rules read two sequences, or a step takes from two at once."""
        return len(self.read_axes) > 1 or any(sum(map(bool, case.offset or ())) > 1 for case in self.recurrence.cases)

    @property
    def outcome(self) -> str:
        if self.alignment and not self.aligns:
            return f"score {self.score}, by a path of {len(self.path):,} cell{'s' * (len(self.path) != 1)}"
        if self.alignment:
            return summary(self.alignment)
        if self.score is None:
            return printable(self.lacks_path or "")
        return printable(f"score {self.score}; there is no {self.answer} ({self.lacks_path})")

    @property
    def answer(self) -> str:
        return "alignment" if self.aligns else "path"

    def cases_at(self, state: State) -> tuple[Rule | None, list[Option]]:
        """The rule that defines a cell, and its cases that apply. Several views ask for each cell."""
        if state not in self._cases_at:
            self._cases_at[state] = self.interpreter.options(*state)
        return self._cases_at[state]

    def value(self, state: State) -> Score | None:
        return self.problem.program.unscaled(self.interpreter.value(*state))

    def is_in_band(self, cell: Cell) -> bool:
        return self.band is None or self.band.low <= cell[1] - cell[0] <= self.band.high

    def letter(self, axis: int, position: int) -> str:
        """The letter at a position counted from 1, as visible text."""
        letters = self.problem.sequences[axis].letters
        token = letters.item(position - 1) if isinstance(letters, np.ndarray) else letters[position - 1]
        text = letter_text(token)
        return text if text.strip() else f"'{text}'"

    def sequence_name(self, axis: int) -> str:
        return self.recurrence.sequences[axis].name.partition("#")[0]

    def states(self) -> Iterator[State]:
        """Every cell of every table, in the order of the fill."""
        for cell in filter(self.is_in_band, itertools.product(*(range(each + 1) for each in self.problem.lengths))):
            yield from (State(table.name, cell) for table in self.recurrence.tables)

    def sources(self, state: State) -> list[State]:
        """Where the winning cases come from. A base cell that stands for a run of gaps points along that run."""
        value, found = self.interpreter.value(*state), []
        for option in self.cases_at(state)[1]:
            if option.value == value:
                found += [option.source] if option.source else self.gap_run(option.case, state)[:1]
        return list(dict.fromkeys(found))

    def gap_run(self, case: int, state: State) -> list[State]:
        """The cells back to the origin that a base case such as `i * gap` stands for."""
        run: list[State] = []
        cell = list(state.cell)
        while self.aligns and self.recurrence.cases[case].is_gap_run and any(cell):
            cell[max(axis for axis, index in enumerate(cell) if index)] -= 1
            if self.interpreter.value(state.table, tuple(cell)) is None:
                break
            run.append(State(state.table, tuple(cell)))
        return run

    def states_on(self, steps: np.ndarray) -> list[State]:
        """A path's cells with their tables, from its end back."""
        tables = [rule.table for rule in self.recurrence.rules for _ in rule.cases]
        states = [State(tables[case], tuple(cell)) for case, *cell in steps.tolist()]
        return states + self.gap_run(steps[-1, 0], states[-1]) if states else []

    @cached_property
    def path(self) -> list[State]:
        return self.states_on(self.steps)

    @cached_property
    def optimal_states(self) -> set[State] | None:
        """The cells on any optimal path, or None if there are too many to visit."""
        if self.paths is None:
            return None
        pending = [end for end in self.paths.ends if end]
        found = set(pending)
        while pending:
            if len(found) * self.cell_work > _WALKED_WORK * len(self.tables):
                return None
            for option in self.paths.steps_into(pending.pop()):
                if option.source and option.source not in found:
                    found.add(option.source)
                    pending.append(option.source)
        return found

    def optimal_steps(self) -> Iterator[np.ndarray]:
        """The `steps` of every optimal path, in the order of `alignments`."""
        if self.paths is None:
            return
        pending: list[tuple[list[Cell], State | None]] = [([], end) for end in reversed(self.paths.ends)]
        while pending:
            steps, state = pending.pop()
            if state is None:
                yield np.array(steps, np.int64).reshape(-1, 1 + self.recurrence.rank)
            else:
                options = reversed(self.paths.steps_into(state))
                pending += [([*steps, (option.case, *state.cell)], option.source) for option in options]
