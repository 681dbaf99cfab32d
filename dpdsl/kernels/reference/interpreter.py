"""The reference interpreter: the meaning of a recurrence in plain Python. Every other engine must agree with it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dpdsl.analysis.bounds import bounds_of
from dpdsl.analysis.problem import Problem
from dpdsl.kernels.task import Band, Progress, Solution, Task
from dpdsl.language.evaluate import (
    OUT_OF_RANGE,
    READS_AHEAD,
    Fault,
    Frame,
    Score,
    combine,
    compiled,
    instances,
    located,
)
from dpdsl.language.model import Case, Recurrence, Rule
from dpdsl.support.memo import derived

Cell = tuple[int, ...]
CELL_BYTES = 200  # a dictionary entry with its key


class State(NamedTuple):
    table: str
    cell: Cell


def state_text(state: State) -> str:
    return f"{state.table}[{', '.join(map(str, state.cell))}]"


class Option(NamedTuple):
    """One case that applies at a cell, or in a reduction."""

    case: int  # its place in `recurrence.cases`, or in the reduction's cases
    value: Score
    source: State | None
    variables: dict[str, int]


class _CompiledCase:
    def __init__(self, number: int, case: Case) -> None:
        self.number, self.values, self.source = number, instances(case), case.source
        self.indices = [compiled(index) for index in case.source.indices] if case.source else []


def _compile(recurrence: Recurrence) -> tuple[dict[str, list[Any]], list[list[_CompiledCase]]]:
    def numbered(cases: tuple[Case, ...], first: int = 0) -> list[_CompiledCase]:
        return [_CompiledCase(number, case) for number, case in enumerate(cases, first)]

    rules = {
        table.name: [
            (rule, compiled(rule.fits), numbered(rule.cases, recurrence.first_cases[id(rule)])) for rule in table.rules
        ]
        for table in recurrence.tables
    }
    return rules, [numbered(reduction.cases) for reduction in recurrence.reductions]


class Interpreter:
    """Evaluates cells, remembering each. Given `read`, it explains tables that another engine has filled."""

    def __init__(
        self, problem: Problem, band: Band | None = None, read: Callable[[str, Cell], Score | None] | None = None
    ) -> None:
        self.problem, self.recurrence, self.band = problem, problem.recurrence, band
        self._rules, self._reductions = derived(self.recurrence, _compile)
        self._values: dict[tuple[str, Cell], Score | None] = {}
        self._stored = read or self._remembered
        self._frame = problem.frame()
        self._frame.read = self.value
        self._filling: Cell | None = None
        self.dropped: list[tuple[Score, ...]] = []  # each signed value, and its cell

    def _remembered(self, table: str, cell: Cell) -> Score | None:
        is_ahead = self._filling is not None and any(map(int.__gt__, cell, self._filling))
        if (is_ahead and not self.recurrence.wraps) or (table, cell) not in self._values:
            raise Fault(READS_AHEAD)
        return self._values[table, cell]

    def value(self, table: str, cell: Cell) -> Score | None:
        """A cell's value, or None if it is impossible, outside the table or outside the band."""
        for index, length in zip(cell, self.problem.lengths, strict=True):
            if not 0 <= index <= length:
                return None
        if self.band and not self.band.low <= cell[1] - cell[0] <= self.band.high:
            return None
        return self._stored(table, cell)

    def has(self, table: str, cell: Cell) -> bool:
        """Whether the cell is in the table."""
        return all(0 <= index <= length for index, length in zip(cell, self.problem.lengths, strict=True))

    def _options(self, cases: list[_CompiledCase]) -> Iterator[Option]:
        frame = self._frame
        for case in cases:
            for value in case.values(frame):
                cell = tuple([index(frame) for index in case.indices])
                source = State(case.source.table, cell) if case.source else None
                yield Option(
                    case.number, float(value) if self.problem.program.is_float else value, source, dict(frame.variables)
                )

    def options(self, table: str, cell: Cell) -> tuple[Rule | None, list[Option]]:
        """The rule that defines a cell, and its cases that apply there, in the order that breaks ties."""
        self._frame.index = cell
        self._frame.variables.clear()
        for rule, fits, cases in self._rules[table]:
            try:
                if fits(self._frame):
                    return rule, list(self._options(cases))
            except Fault as fault:
                where = f", at {state_text(State(table, cell))}" if str(fault) in (OUT_OF_RANGE, READS_AHEAD) else ""
                raise located(self.recurrence.text, str(fault), rule.at.line, where) from None
        return None, []

    def rule_at(self, table: str, cell: Cell) -> Rule | None:
        """For a cell that has been computed without a fault."""
        self._frame.index = cell
        return next((rule for rule, fits, _ in self._rules[table] if fits(self._frame)), None)

    def _cells(self, row: int) -> Iterator[Cell]:
        ranges = [range(length + 1) for length in self.problem.lengths[1:]]
        if self.band:
            ranges = [range(max(row + self.band.low, 0), min(row + self.band.high, self.problem.lengths[1]) + 1)]
        return itertools.product((row,), *ranges)

    def states(self) -> Iterator[State]:
        """In the order of filling."""
        rows = range(self.problem.lengths[0] + 1)
        return (State(table, cell) for row in rows for cell in self._cells(row) for table in self._rules)

    def _compute(self, table: str, cell: Cell) -> None:
        rule, options = self.options(table, cell)
        value = combine(rule.op, (option.value for option in options)) if rule else None
        self._values[table, cell] = None if value is None or math.isinf(value) else value

    def fill(self, progress: Progress | None = None, xdrop: Score | None = None) -> Interpreter:
        """Evaluate every cell. Going in order keeps the memoisation from recursing."""
        rows, best = self.problem.lengths[0] + 1, -math.inf
        for row in range(rows):
            for cell in self._cells(row):
                self._filling = cell
                for table in self._rules:
                    self._compute(table, cell)
                if xdrop is not None:
                    best = self._drop(cell, best, xdrop)
            if progress:
                progress(row + 1, rows)
        self._filling = None
        return self

    def _drop(self, cell: Cell, best: Score, xdrop: Score) -> Score:
        """Make the cell's values that trail the best so far impossible. Return that best, signed."""
        values = {table: self._values[table, cell] for table in self._rules}
        signed = {table: self.recurrence.sign * value for table, value in values.items() if value is not None}
        best = max([best, *signed.values()])
        for table in (table for table, value in signed.items() if value < best - xdrop):
            self._values[table, cell] = None
            self.dropped.append((signed[table], *cell))
        return best

    def frame_at(self, cell: Cell, variables: dict[str, int]) -> Frame:
        return replace(self._frame, index=cell, variables=dict(variables))

    def winners(self, state: State) -> list[Option]:
        """The options that give a possible cell its value."""
        value = self.value(*state)
        return [option for option in self.options(*state)[1] if option.value == value]

    def reduce(self, number: int) -> Score | None:
        reduction = self.recurrence.reductions[number]
        try:
            value = combine(reduction.op, (option.value for option in self._options(self._reductions[number])))
        except Fault as fault:
            raise located(self.recurrence.text, str(fault), reduction.at.line) from None
        return None if value is None or math.isinf(value) else self.problem.program.dtype(value).item()

    def ends(self, number: int, value: Score | None) -> list[State | None]:
        """Where a reduction has `value`, each place once, first winner first. None is a constant."""
        return list(
            dict.fromkeys(option.source for option in self._options(self._reductions[number]) if option.value == value)
        )

    def trace(self, end: State | None) -> np.ndarray:
        steps = []
        while end:
            winner = self.winners(end)[0]
            steps.append((winner.case, *end.cell))
            end = winner.source
        return np.array(steps, np.int64).reshape(-1, 1 + self.recurrence.rank)

    def tables(self) -> np.ndarray:
        """All tables as objects, with None for impossible cells."""
        tables = np.full((len(self._rules), *(length + 1 for length in self.problem.lengths)), None)
        for (table, cell), value in self._values.items():
            tables[(self.recurrence.table_numbers[table], *cell)] = value
        return tables


def memory(problem: Problem, task: Task) -> int:
    cells = task.band.area(*problem.lengths) if task.band else problem.area
    return cells * len(problem.recurrence.tables) * CELL_BYTES


def solve(interpreter: Interpreter, task: Task) -> Solution:
    problem = interpreter.fill(task.progress, task.xdrop).problem
    values = tuple(map(interpreter.reduce, range(len(problem.recurrence.reductions))))
    end = problem.recurrence.traceback or 0
    dropped = -math.inf
    if interpreter.dropped and (bounds := bounds_of(problem)):
        signed, rows, columns = np.array(interpreter.dropped, float).T
        dropped = float((signed + bounds.remaining(rows, columns)).max())
    return Solution(values, lambda: interpreter.trace(interpreter.ends(end, values[end])[0]), dropped)
