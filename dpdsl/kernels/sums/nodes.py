"""Numbering the cells of all tables in the order of filling. The termination is the last node."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dpdsl.analysis.problem import Problem
from dpdsl.kernels.reference.interpreter import State
from dpdsl.kernels.reference.shaped import loops_of, ranges_of
from dpdsl.kernels.task import Band
from dpdsl.language import nodes as n
from dpdsl.language.model import Nest, Recurrence, offset_of
from dpdsl.support.memo import derived


def nests_of(recurrence: Recurrence) -> tuple[Nest, ...]:
    from_origin = tuple((axis, 1) for axis in range(recurrence.rank))
    return recurrence.nests or (Nest(tuple(recurrence.table_numbers), from_origin, True),)


def _rows_read(recurrence: Recurrence) -> int | None:
    """How many of the latest rows a total needs, if rows are filled in turn and it ends in the last."""
    nest, *others = nests_of(recurrence)
    lasts = {table.extents[0].high if table.extents else n.Length(0) for table in recurrence.tables}
    ends = {cell.indices[0] for cell in n.find(recurrence.reductions[0], n.Cell)}
    reads = (cell for rule in recurrence.rules for cell in n.find(rule, n.Cell))
    steps = [offset_of(n.Cell(cell.table, cell.indices[:1])) for cell in reads]
    if others or nest.loops[0] != (0, 1) or len(lasts | ends) != 1 or None in steps:
        return None
    return 2 + max((step[0] for step in steps if step), default=0)


class Nodes:
    """A cell's node is `strides[table, 0]` plus its indices times the rest of that row.

    `boxes[nest]` has the nest's first node, and for each loop its first value and its count. In a narrow band, the
    second loop's first value moves on by `skew` in each row.
    """

    def __init__(self, problem: Problem, band: Band | None) -> None:
        self._recurrence = recurrence = problem.recurrence
        self.ranges, self._nests = derived(problem, ranges_of), nests_of(recurrence)
        self.skew = int(band is not None and band.width <= problem.lengths[1])
        rank = max(len(nest.loops) for nest in self._nests)
        boxes = [[0] * (1 + 2 * rank) for _ in range(len(self._nests) + 1)]
        self._strides = [[0] * (1 + rank) for _ in recurrence.tables]
        self.end = self.row_size = 0
        for nest, box in zip(self._nests, boxes, strict=False):
            loops = loops_of(nest, self.ranges)
            if band and self.skew:
                loops[1] = range(band.low, band.high + 1)
            box[: 1 + 2 * len(loops)] = self.end, *(number for loop in loops for number in (loop.start, len(loop)))
            row, size = [self.end] + [0] * rank, len(nest.tables)
            for (axis, step), loop in reversed(list(zip(nest.loops, loops, strict=True))):
                row[0], row[1 + axis], self.row_size = row[0] - step * size * loop.start, step * size, size
                size *= len(loop)
            row[1] -= self.skew * len(nest.tables)
            for place, table in enumerate(nest.tables):
                self._strides[recurrence.table_numbers[table]] = [row[0] + place, *row[1:]]
            self.end += size
        boxes[-1][0], self._boxes = self.end, boxes

    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array(self._boxes, np.int64), np.array(self._strides, np.int64)

    def ring(self) -> int | None:
        """A power of 2 below the number of nodes, such that a total needs only so many of the latest."""
        rows = derived(self._recurrence, _rows_read)
        size = rows and 1 << (rows * self.row_size).bit_length()
        return size if size and size <= self.end else None

    def node(self, state: State | None) -> int:
        if state is None:
            return self.end
        first, *strides = self._strides[self._recurrence.table_numbers[state.table]]
        return first + sum(map(int.__mul__, strides, state.cell))

    def span(self, number: int) -> slice:
        """The nodes of one nest."""
        return slice(self._boxes[number][0], self._boxes[number + 1][0])

    def located(self, number: int, offset: Any) -> tuple[Any, list[Any]]:
        """A node's place among its nest's tables, and its indices. `offset` counts in the nest; it may be an array."""
        nest, box = self._nests[number], self._boxes[number]
        (rest, place), cell = divmod(offset, len(nest.tables)), [0] * len(nest.loops)
        for depth, (axis, step) in reversed(list(enumerate(nest.loops))):
            rest, count = divmod(rest, box[2 + 2 * depth])
            cell[axis] = box[1 + 2 * depth] + step * count
        cell[-1] += self.skew * cell[0]
        return place, cell

    def take(self, tables: Mapping[str, np.ndarray], values: np.ndarray) -> bool:
        """Copy whole tables to their nodes, if the tables of each nest all have its ranges."""
        if any(self.ranges[name] != self.ranges[nest.tables[0]] for nest in self._nests for name in nest.tables):
            return False
        for number, nest in enumerate(self._nests):
            axes, steps = zip(*nest.loops, strict=True)
            for place, name in enumerate(nest.tables):
                in_order = tables[name].transpose(axes)[tuple(slice(None, None, step) for step in steps)]
                values[self.span(number)][place :: len(nest.tables)] = in_order.ravel()
        return True

    def cells(self, nodes: np.ndarray) -> Iterator[tuple[np.ndarray, list[np.ndarray]]]:
        """For nodes that rise, nest by nest: the name of each one's table, and its indices."""
        for number, nest in enumerate(self._nests):
            first, stop = np.searchsorted(nodes, (self.span(number).start, self.span(number).stop))
            if first < stop:
                places, cell = self.located(number, nodes[first:stop] - self.span(number).start)
                yield np.array(nest.tables, object)[places], cell

    def state(self, node: int) -> State:
        number = next(k for k, box in enumerate(self._boxes[1:]) if node < box[0])
        place, cell = self.located(number, node - self._boxes[number][0])
        return State(self._nests[number].tables[place], tuple(cell))
