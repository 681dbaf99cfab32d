"""Terminations that range over an area, such as local alignment's: the kernel tracks only the best value of each tile.

The winning cell is found afterwards, by refilling the tiles that reached that value.
"""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

import numpy as np

from dpdsl.analysis.problem import Problem
from dpdsl.kernels.checkpoints import End, Front
from dpdsl.kernels.diagonals.layout import Filled, Layout, Work
from dpdsl.kernels.lines import Winner
from dpdsl.kernels.task import Task
from dpdsl.language.algebra import linear
from dpdsl.language.nodes import Index
from dpdsl.limits import NOTHING

_MOST_WAITING = 3  # each waiting tile keeps a front alive


class Sweep(Protocol):
    problem: Problem
    task: Task
    layout: Layout
    kernels: Any

    def record(self, front: Front, steps: int, first_row: int, last_row: int) -> Filled: ...


class _Tile(NamedTuple):
    end: int
    front: Front
    steps: int
    first_row: int
    last_row: int


class TrackedEnds:
    def __init__(self, sweep: Sweep) -> None:
        self._sweep, self._ends, self._recurrence = sweep, sweep.layout.form.ends, sweep.problem.recurrence
        self._best = [NOTHING] * len(self._ends)
        traced = self._recurrence.traceback if sweep.task.wants_path else None
        self._traced = [number for number, end in enumerate(self._ends) if end.reduction == traced]
        self._leading = NOTHING
        self._waiting: list[_Tile] = []
        self._first: tuple[tuple[int, ...], End] | None = None  # among the cells found with the leading value

    def note(self, front: Front, work: Work, bests: np.ndarray) -> None:
        for tile, values in enumerate(bests.tolist()):
            self._best = list(map(max, self._best, values))
            for end in self._traced:
                if values[end] > self._leading:
                    self._leading, self._waiting, self._first = values[end], [], None
                if values[end] == self._leading > NOTHING:
                    first_row = work.first_row + tile * work.height
                    self._waiting.append(
                        _Tile(end, front, work.steps, first_row, min(first_row + work.height - 1, work.last_row))
                    )
        if len({tile.front.diagonal for tile in self._waiting}) > _MOST_WAITING:
            self._locate()

    def _order(self, end: int, i: np.ndarray, j: np.ndarray) -> list[np.ndarray]:
        """The case's loop variables at these cells, less their constant parts."""
        forms = map(linear, self._ends[end].form.order)
        return [form.get(Index(0), 0) * i + form.get(Index(1), 0) * j for form in forms]

    def _could_come_first(self, tile: _Tile) -> bool:
        if self._first is None:
            return True
        rows = np.array([tile.first_row, tile.last_row] * 2)
        diagonals = tile.front.diagonal + np.array([1, 1, tile.steps, tile.steps])
        outermost = int(self._order(tile.end, rows, diagonals - rows)[0].min())
        return (self._ends[tile.end].case, outermost) <= self._first[0][:2]

    def _locate(self) -> None:
        planes = self._sweep.kernels.PLANES
        for tile in filter(self._could_come_first, self._waiting):
            filled, end = self._sweep.record(*tile[1:]), self._ends[tile.end]
            own = slice(tile.first_row - filled.origin, tile.last_row + 1 - filled.origin)
            candidates = filled.record[len(self._recurrence.tables) + tile.end :: planes, own]
            if self._leading - filled.base <= filled.lowest:
                continue
            steps, rows = np.divmod(np.flatnonzero(candidates == self._leading - filled.base), candidates.shape[1])
            if len(rows):  # none if the value was in a row that the tile only recomputes
                i = rows + tile.first_row
                j = tile.front.diagonal + 1 + steps - i
                order = self._order(tile.end, i, j)
                first = np.lexsort(order[::-1])[0]
                table = self._recurrence.table_numbers[end.form.table]
                found = (end.case, *(int(key[first]) for key in order)), End(table, int(i[first]), int(j[first]))
                self._first = min(found, self._first or found)
        self._waiting = []

    def merged(self, reduction: int, on_lines: Winner) -> Winner:
        """The better of a reduction's tracked cases and its cases on lines; the earlier case among equals."""
        sign, dtype = self._recurrence.sign, self._sweep.problem.program.dtype
        pairs = zip(self._ends, self._best, strict=True)
        found = [
            Winner(dtype(sign * best).item(), end.case)
            for end, best in pairs
            if end.reduction == reduction and best > NOTHING
        ]
        found += [on_lines] if on_lines.value is not None or not found else []
        return min(found, key=lambda winner: (-sign * (winner.value or 0), winner.case))

    def end_of(self, winner: Winner) -> End | None:
        if winner.case not in (self._ends[number].case for number in self._traced):
            return winner.end
        self._locate()
        assert self._first
        return self._first[1]
