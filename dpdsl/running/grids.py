"""The short way for a call whose inputs are all grids of floats, where the general way would take most of the time."""

from __future__ import annotations

from collections.abc import Sequence
from math import isfinite
from typing import Any

import numpy as np

from dpdsl import limits
from dpdsl.analysis.program import Program
from dpdsl.kernels.skewed.kernel import MOST_CELLS, Strips, strips_of
from dpdsl.language.evaluate import Frame
from dpdsl.language.nodes import Element, contains
from dpdsl.running import lifting, results
from dpdsl.running.alignment import Alignment
from dpdsl.running.layout import Layout
from dpdsl.running.solver import Solver
from dpdsl.runtime import machine

_FLOATS = (np.dtype(np.float64), np.dtype(np.float32))
_new, _set = object.__new__, object.__setattr__


class _Layouts:
    """An alignment's layout is made when it is first read."""

    def __init__(self, program: Program) -> None:
        self._program = program

    def __call__(self, m: int, n: int, steps: np.ndarray) -> Layout:
        return lifting.layout_of(self._program, (range(m), range(n)), steps)

    def read(self, *_: Any) -> None:
        return None


class GridCalls:
    def __init__(self, program: Program, strips: Strips) -> None:
        self._program, self._strips, self._layouts = program, strips, _Layouts(program)
        self._count, self._is_plain = len(program.recurrence.grids), results.is_plain_termination(program.recurrence)

    def __call__(self, grids: Sequence[Any], traces: bool, max_memory: int = limits.DEFAULT_MEMORY) -> Any:
        """The score or the alignment. None leaves the call, and any error in it, to the general way."""
        if len(grids) != self._count:
            return None
        for grid in grids:
            if type(grid) is not np.ndarray or grid.dtype not in _FLOATS or grid.ndim != 2:
                return None
            if not (grid.flags.c_contiguous and grid.shape == grids[0].shape and 0 < grid.size <= MOST_CELLS):
                return None
        m, n = grid.shape
        if 64 * grid.size + (1 << 16) > max_memory and self._strips.memory(m, n, traces) > max_memory:
            return None
        score, steps = self._strips.run(grids, traces)
        if not isfinite(score):
            return None
        if not self._is_plain:
            score = results.evaluated_termination(self._program, Frame(self._program.values, (m, n)), [score])  # type: ignore[assignment]
        if not traces or score is None:
            return score
        alignment = _new(Alignment)
        _set(alignment, "score", score)
        _set(alignment, "_make", self._layouts)
        _set(alignment, "_first", m)
        _set(alignment, "_second", n)
        _set(alignment, "_path", steps)
        return alignment


def grid_calls(solver: Solver) -> GridCalls | None:
    recurrence = solver.restated.recurrence
    if recurrence.inputs != recurrence.grids or recurrence.rank != 2 or recurrence.nests or not machine.can_compile():
        return None
    if recurrence.variant != "auto" or recurrence.traceback != 0 or contains(recurrence.termination, Element):
        return None
    strips = strips_of(program := solver.program(2))
    return GridCalls(program, strips) if isinstance(strips, Strips) else None
