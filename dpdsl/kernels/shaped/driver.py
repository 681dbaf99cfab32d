"""Filling tables of any shape with compiled scalar code."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from dpdsl.analysis.problem import Problem
from dpdsl.codegen.names import mark
from dpdsl.kernels.module import Module, numbers_for
from dpdsl.kernels.reference.shaped import Ranges, ShapedInterpreter, loops_of, ranges_of
from dpdsl.kernels.scalar.driver import faults_located, is_possible, scores_of
from dpdsl.kernels.shaped.dialect import ShapedPython, by_column, kept_by_column
from dpdsl.kernels.task import Progress, stages
from dpdsl.language import nodes as n
from dpdsl.language.evaluate import Score
from dpdsl.language.model import Recurrence
from dpdsl.support.memo import derived


def has_doubtful_power(recurrence: Recurrence) -> bool:
    """A whole number to a negative power is a float, and compiled code must know its types beforehand."""
    powers = (operation for part in recurrence.body for operation in n.find(part, n.Binary) if operation.op == "**")
    return any(not (isinstance(power.right, n.Number) and power.right.value >= 0) for power in powers)


def module(problem: Problem) -> Module:
    program, recurrence = problem.program, problem.recurrence
    copies = {name: mark(by_column(name)) for name in kept_by_column(recurrence, program.is_float)}
    arrays = ", ".join([*map(mark, recurrence.table_numbers), *copies.values()])
    context = {"dialect": ShapedPython, "arrays": arrays, "copies": copies}
    return Module(
        "shaped/shaped",
        recurrence,
        numbers_for(program, problem.unchecked_obstacle is not None),
        context=lambda: context,
    )


def cell_count(ranges: list[range]) -> int:
    return math.prod(map(len, ranges))


def steps_in_cell(recurrence: Recurrence, ranges: Ranges) -> int:
    """Roughly, how many cases one cell evaluates."""
    longest = min(max(indices.stop - indices.start for own in ranges.values() for indices in own[1:] or own), 1 << 20)
    return max(sum((longest // 2 + 1) ** len(n.find(case, n.Loop)) for case in recurrence.cases), 1)


def step_count(problem: Problem) -> int:
    """Roughly, how many cases a fill evaluates."""
    recurrence, ranges = problem.recurrence, derived(problem, ranges_of)
    cells = sum(cell_count(loops_of(nest, ranges)) * len(nest.tables) for nest in recurrence.nests)
    return cells * steps_in_cell(recurrence, ranges)


def memory(problem: Problem) -> int:
    ranges = derived(problem, ranges_of)
    names = [*ranges, *kept_by_column(problem.recurrence, problem.program.is_float)]
    return 8 * sum(cell_count(ranges[name]) for name in names)


class Filled:
    def __init__(self, problem: Problem, progress: Progress | None) -> None:
        recurrence, dtype, ranges = problem.recurrence, problem.program.dtype, derived(problem, ranges_of)
        self._problem, self._ranges, self._code = problem, ranges, module(problem).load()
        self.tables: dict[str, Any] = {name: np.empty([*map(len, own)], dtype) for name, own in ranges.items()}
        copies = (
            np.empty(self.tables[name].shape[::-1], dtype)
            for name in kept_by_column(recurrence, problem.program.is_float)
        )
        self.arguments = (*problem.arguments, *self.tables.values(), *copies)
        with faults_located(recurrence):
            for number, nest in enumerate(recurrence.nests):
                outer, *inner = loops_of(nest, ranges)
                work = max(cell_count(inner) * steps_in_cell(recurrence, ranges) // 4, 1)
                for first, last in stages(0, len(outer) - 1, work, progress) if outer else ():
                    self._function("fill", number)(*self.arguments, outer[first], outer[last])

    def _function(self, name: str, number: int) -> Any:
        return getattr(self._code, f"{name}_{number + 1}" if number else name)

    def possible(self, values: Any) -> Any:
        return is_possible(values, self._code.IMPOSSIBLE)

    def reduced(self) -> tuple[Score | None, ...]:
        recurrence = self._problem.recurrence
        with faults_located(recurrence):
            values = [self._function("termination", k)(*self.arguments) for k in range(len(recurrence.reductions))]
        return scores_of(values, self._code.IMPOSSIBLE, self._problem.program.dtype)

    def interpreter(self) -> ShapedInterpreter:
        def read(table: str, cell: tuple[int, ...]) -> Score | None:
            value = self.tables[table].item(*map(range.index, self._ranges[table], cell))
            return value if self.possible(value) else None

        return ShapedInterpreter(self._problem, read)
