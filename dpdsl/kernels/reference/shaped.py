"""The reference for tables of any shape."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator

from dpdsl.analysis.problem import Problem
from dpdsl.kernels.reference.interpreter import CELL_BYTES, Cell, Interpreter, State
from dpdsl.kernels.task import Progress
from dpdsl.language.evaluate import Fault, Score, compiled, located
from dpdsl.language.model import Nest
from dpdsl.support.memo import derived

Ranges = dict[str, list[range]]


def ranges_of(problem: Problem) -> Ranges:
    """The values of each index of each table."""
    frame, found = problem.frame(), {}
    if not problem.recurrence.nests:
        return {table.name: [range(length + 1) for length in problem.lengths] for table in problem.recurrence.tables}
    for table in problem.recurrence.tables:
        try:
            ends = [(compiled(loop.low)(frame), compiled(loop.high or loop.low)(frame)) for loop in table.extents]
        except Fault as fault:
            raise located(problem.recurrence.text, str(fault), table.extents[0].at.line) from None
        found[table.name] = [range(low, max(high + 1, low)) for low, high in ends]
    return found


def loops_of(nest: Nest, ranges: Ranges) -> list[range]:
    """Outermost first, each covering all the nest's tables."""
    covered = ([ranges[table][axis] for table in nest.tables] for axis, _ in nest.loops)
    whole = (range(min(indices.start for indices in own), max(indices.stop for indices in own)) for own in covered)
    return [indices[::step] for indices, (_, step) in zip(whole, nest.loops, strict=True)]


def memory(problem: Problem) -> int:
    return CELL_BYTES * sum(math.prod(map(len, ranges)) for ranges in derived(problem, ranges_of).values())


class ShapedInterpreter(Interpreter):
    def __init__(self, problem: Problem, read: Callable[[str, Cell], Score | None] | None = None) -> None:
        super().__init__(problem, None, read)
        self.ranges = derived(problem, ranges_of)

    def value(self, table: str, cell: Cell) -> Score | None:
        return self._stored(table, cell) if self.has(table, cell) else None

    def has(self, table: str, cell: Cell) -> bool:
        return all(map(range.__contains__, self.ranges[table], cell))

    def states(self) -> Iterator[State]:
        for nest in self.recurrence.nests:
            places = [[axis for axis, _ in nest.loops].index(axis) for axis in range(len(nest.loops))]
            for nested in itertools.product(*loops_of(nest, self.ranges)):
                cell = tuple([nested[place] for place in places])
                yield from (State(table, cell) for table in nest.tables if self.has(table, cell))

    def fill(self, progress: Progress | None = None, xdrop: Score | None = None) -> ShapedInterpreter:
        for table, cell in self.states():
            self._compute(table, cell)
        return self
