"""Driving the graph kernel, which takes any recurrence whose answers are paths or trees."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dpdsl.analysis.problem import Problem
from dpdsl.kernels.buffers import aligned_empty
from dpdsl.kernels.module import Module, numbers_for
from dpdsl.kernels.reference.interpreter import State
from dpdsl.kernels.scalar.driver import faults_located, is_possible
from dpdsl.kernels.sums.edges import GAP_RUN, Edges, widths_of
from dpdsl.kernels.sums.nodes import Nodes, nests_of
from dpdsl.kernels.sums.task import Chances, Choices, Edge, SumTask, log_of
from dpdsl.kernels.task import STAGE_CELLS, Band
from dpdsl.support.memo import derived

_TERM_ROWS, _SHARES = 5, 4  # as `runtime.graphs` has them
_FIRST_STAGE, _NODES_AT_ONCE = 1 << 12, 1 << 16
_UNUSED = np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0))


def module(problem: Problem, task: SumTask, keeps_best: bool) -> Module:
    context: dict[str, Any] = {"edges": Edges, "gap_run": GAP_RUN, "weighing": task.weighing, "keeps_best": keeps_best}
    context["derivatives"] = task.derivatives
    numbers = numbers_for(problem.program, problem.unchecked_obstacle is not None)
    options = (*task.weighing, keeps_best, *(task.derivatives.names if task.derivatives else ()))
    return Module("sums/graph", problem.recurrence, numbers, options, lambda: context)


class Trail(NamedTuple):
    """A best path from its start: for each cell its node, its value, its case, and that case's loop variables."""

    numbering: Nodes
    nodes: np.ndarray
    values: np.ndarray
    cases: np.ndarray
    variables: np.ndarray


class CompiledGraph:
    """With `keeps_best`, cells hold the best score instead of the sum. With `only_total`, few rows may be kept.

    `tables` are the best scores, if quicker code has filled them.
    """

    def __init__(
        self,
        problem: Problem,
        task: SumTask,
        keeps_best: bool = False,
        only_total: bool = False,
        tables: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        self._problem, self._task, self._keeps_best = problem, task, keeps_best
        self._nodes = nodes = Nodes(problem, task.band)
        ring, band = nodes.ring() if only_total else None, task.band or Band(-problem.lengths[0], problem.lengths[-1])
        self._held = 8 * (2 - keeps_best) * (ring or nodes.end + 1)
        task.require(self._held)
        self._values: np.ndarray = np.empty(
            (ring or nodes.end + 1, 2 - keeps_best), problem.program.dtype if keeps_best else float
        )
        self._fixed = (self._values, (ring or 0) - 1, *nodes.arrays(), nodes.skew, *band, task.sharpness)
        self._sources, self._variables = derived(problem.recurrence, widths_of)
        self._code, self._room = module(problem, task, keeps_best).load(), self._room_for(64)
        filled = nodes.end if tables and nodes.take(tables, self._values[:, 0]) else 0
        found = (_UNUSED[0], tuple(task.slopes.values())) if task.derivatives else _UNUSED
        self._visit_all(self._code.FILL, found, filled)
        last = self._values[nodes.end & self._fixed[1]].tolist()
        if keeps_best:
            self.log_total = last[0] if is_possible(last[0], self._code.IMPOSSIBLE) else -math.inf
        else:
            self.log_total = log_of(*last)

    def _room_for(self, count: int) -> tuple[np.ndarray, ...]:
        fields, slots = 1 + self._sources + self._variables, 2 << count.bit_length()
        self._task.require(self._held + 8 * (count * (fields + _TERM_ROWS + 2) + slots) * (count > 64))
        return (
            np.empty((count, fields), np.int64),
            aligned_empty(_TERM_ROWS, count + 8, np.float64),
            np.empty((2, count), self._problem.program.dtype),
            np.empty(slots, np.int64),
        )

    def _visit(self, job: int, first: int, last: int, found: tuple[Any, ...] = _UNUSED) -> int:
        with faults_located(self._problem.recurrence):
            return self._code.visit(*self._problem.arguments, (*self._fixed, *self._room), job, first, last, *found)

    def _visit_all(self, job: int, found: tuple[Any, ...], done: int = 0) -> None:
        """In stages of a fraction of a second. Filling starts again if it runs out of room; passing back has enough."""
        size, count, most = _FIRST_STAGE, self._nodes.end + 1, 1
        while done < count:
            # The termination may have very many edges, so it is a stage of its own.
            first, last = done, min(done + size, count - 1) - 1 if done < count - 1 else done
            stage = (first, last) if job == self._code.FILL else (count - 1 - last, count - 1 - first)
            if (edges := self._visit(job, *stage, found)) > len(self._room[0]):
                self._room = self._room_for(edges if first == count - 1 else 4 * edges)
                most = max(most, edges)
                done = done if self._fixed[1] < 0 or first == count - 1 else 0
                continue
            done, most = last + 1, max(most, edges)
            size = max(min(2 * size, STAGE_CELLS // max(most, 8)), 1)
            if self._task.progress and job == self._code.FILL:
                self._task.progress(done, count)

    def choices(self, state: State | None) -> Choices:
        recurrence, node = self._problem.recurrence, self._nodes.node(state)
        count, (edges, terms, scores, _) = self._visit(self._code.LIST, node, node), self._room
        values = scores[1, :count] if self._keeps_best else terms[_SHARES, :count]
        kept = np.flatnonzero(is_possible(values, self._code.IMPOSSIBLE) if self._keeps_best else values)
        rows, weights, cases = edges[kept], scores[0, kept], (recurrence if state else recurrence.reductions[0]).cases

        def edge(place: int) -> Edge:
            case, *rest = rows[place].tolist()
            sources = tuple(self._nodes.state(each) for each in rest[: self._sources] if each >= 0)
            names = (loop.variable for loop in cases[case].loops)
            return Edge(case, sources, dict(zip(names, rest[self._sources :], strict=False)), weights.item(place))

        return Choices(values[kept], edge)

    def best_path(self) -> Trail:
        """Only if edges have one source."""
        node, parts = self._nodes.end, list[tuple[np.ndarray, np.ndarray]]()
        while node >= 0:
            path = np.empty((_NODES_AT_ONCE, 2 + self._sources + self._variables), np.int64)
            reached: np.ndarray = np.empty(_NODES_AT_ONCE, self._problem.program.dtype)
            self._task.require(self._held + 2 * len(parts) * (path.nbytes + reached.nbytes))
            count = self._code.trace(*self._problem.arguments, (*self._fixed, *self._room), node, path, reached)
            own = slice(int(node == self._nodes.end), count)
            parts.append((path[own], reached[own]))
            node = path.item(count - 1, 2)
        rows, values = (np.concatenate(each)[::-1] for each in zip(*parts, strict=True))
        return Trail(self._nodes, rows[:, 0], values, rows[:, 1], rows[:, 2 + self._sources :])

    def add_slopes(self) -> None:
        self._task.require(self._held + 8 * self._nodes.end)
        chances = np.zeros(self._nodes.end + 1)
        chances[-1] = 1
        self._visit_all(self._code.PASS_BACK, (chances, tuple(self._task.slopes.values())))

    def chances(self) -> Chances:
        recurrence, nodes, lengths = self._problem.recurrence, self._nodes, self._problem.lengths
        is_pair = recurrence.rank == 2 and not recurrence.nests
        shapes = {name: [*map(len, own)] for name, own in nodes.ranges.items()}
        borders = 0 if recurrence.nests else (self._problem.area - math.prod(lengths)) * len(shapes)
        cells = sum(map(math.prod, shapes.values())) + is_pair * self._problem.area
        self._task.require(self._held + 8 * (nodes.end + cells + 2 * borders))
        chances, pairs, runs = (
            np.zeros(nodes.end + 1),
            np.zeros(lengths if is_pair else (0, 0)),
            np.zeros((borders + 1, 2)),
        )
        chances[-1] = 1
        self._visit_all(self._code.PASS_BACK, (chances, pairs, runs))
        tables = {name: np.zeros(shape) for name, shape in shapes.items()}
        for number, nest in enumerate(nests_of(recurrence)):
            own = chances[nodes.span(number)]
            for first in range(0, len(own), _NODES_AT_ONCE):
                used = first + np.flatnonzero(own[first : first + _NODES_AT_ONCE])
                places, cell = nodes.located(number, used)
                for place, name in enumerate(nest.tables):
                    mine = places == place
                    indices = (index[mine] - each.start for index, each in zip(cell, nodes.ranges[name], strict=True))
                    tables[name][tuple(indices)] = own[used[mine]]
        starts = [(nodes.state(int(node)), chance) for node, chance in runs[1 : int(runs[0, 0]) + 1].tolist()]
        return Chances(tables, pairs if is_pair else None, starts)
