"""Random inputs that a recurrence accepts, and that lead to the kernels which real ones do."""

from __future__ import annotations

import random
from typing import Any

import numpy as np

from dpdsl.formats.graphs import LEAST_PREDECESSORS
from dpdsl.language import nodes as n
from dpdsl.language.model import Input
from dpdsl.running.modules import SHOWN_RANK
from dpdsl.running.solver import Solver
from dpdsl.teaching.play.inputs import names_rows
from dpdsl.values.columns import columns_of, takes_plain_series
from dpdsl.values.params import Matrix

_MOST_LETTERS = 20
_USUAL_CHANNELS = _USUAL_COUNTS = (2, 3)
_QUALITIES = "#5?FIJ"


class Samples:
    """`width` is that of the rows of numbers, and `count` that of the sequences, where these are left open."""

    def __init__(self, solver: Solver, width: int | None = None, count: int = SHOWN_RANK) -> None:
        recurrence, self._random, self.width = solver.recurrence, random.Random(0), width
        kinds = ["real" if sequence.is_real else "letter" for sequence in recurrence.sequences] or ["letter"] * count
        self._inputs = recurrence.inputs or [Input("", axis, kind) for axis, kind in enumerate(kinds)]
        self.rank = len(kinds)
        self._profiles = {each.name for each in self._inputs if each.width and columns_of(recurrence, each.name).orders}
        self._links = {declared.name for declared in self._inputs if names_rows(recurrence, declared.name)}
        tables = [value.table for value in solver.values.values() if isinstance(value, Matrix) and value.table]
        known = [
            str(row) for table in tables[:1] for row in table.rows if all(other.resolve(row, 1) for other in tables)
        ]
        indexed = [each.letters for part in recurrence.body for each in n.find(part, n.Member) if each.is_required]
        indexed.sort(key=lambda letters: len(letters) != width)
        self._letters = list(indexed[0]) if indexed else known[:_MOST_LETTERS] or list("ACGT")

    def of_size(self, lengths: tuple[int, int], share_changed: float) -> list[Any]:
        """The inputs of one call. The first axis has the first length, and the others the second."""
        ancestor = self._random.choices(range(len(self._letters)), k=max(lengths))
        axes = [self._changed(ancestor[: lengths[min(axis, 1)]], share_changed) for axis in range(self.rank)]
        return [
            self._grid(*(axes[axis] for axis in each.axes)) if each.axes[1:] else self._written(axes[each.axis], each)
            for each in self._inputs
        ]

    def _grid(self, rows: list[int], columns: list[int]) -> np.ndarray:
        return np.where(np.equal.outer(rows, columns), 2.0, -1.0)

    def by_axis(self, inputs: list[Any]) -> list[Any]:
        """As the items of a batch: one for each axis that has inputs of its own, then the grids."""
        given = list(zip(inputs, self._inputs, strict=True))
        grids = [value for value, declared in given if declared.axes[1:]]
        lines = [(value, declared.axis) for value, declared in given if not declared.axes[1:]]
        items = (tuple(value for value, own in lines if own == axis) for axis in range(self.rank))
        return [*(item if len(item) > 1 else item[0] for item in items if item), *grids]

    def _changed(self, codes: list[int], share: float) -> list[int]:
        chance, count = self._random.random, len(self._letters)
        changed = [self._random.randrange(count) if chance() < share else code for code in codes]
        changed.append(changed.pop(len(changed) // 2))  # two gaps, and still one length
        return changed

    def _written(self, codes: list[int], declared: Input) -> Any:
        if declared.name in self._links:  # a chain of nodes
            width = declared.width if isinstance(declared.width, int) else self.width or 1
            return np.arange(len(codes))[:, None] - np.arange(width) if declared.width else np.arange(len(codes))
        if declared.width:
            return self._rows(np.array(codes), declared)
        if declared.kind == "letter":
            return "".join(self._letters[code] for code in codes)
        if declared.kind == "quality":
            return "".join(self._random.choices(_QUALITIES, k=len(codes)))
        if declared.kind == "int":  # it may be the number of a column in another input's rows
            return [1 + code % max((self.width or _MOST_LETTERS + 1) - 1, 1) for code in codes]
        return [code + 0.5 for code in codes]

    def _rows(self, codes: np.ndarray, declared: Input) -> np.ndarray:
        width = declared.width if isinstance(declared.width, int) else self.width or 1
        noise = np.random.default_rng(self._random.getrandbits(32)).random((len(codes), width))
        if declared.name not in self._profiles:
            return codes[:, None] + (noise if declared.kind == "real" else noise.round() + 1)
        # A PSSM has whole scores, and the log-odds of bases have two decimals.
        scores = np.where(codes[:, None] == np.arange(width), 1 + noise, -3 * noise)
        return scores.round(2) if width < _MOST_LETTERS and declared.kind == "real" else (3 * scores).round()


def kinds_of_samples(solver: Solver) -> list[Samples]:
    """One for each likely width of rows or number of sequences, since each has code of its own."""
    recurrence = solver.recurrence
    open_widths = [declared.name for declared in recurrence.inputs if isinstance(declared.width, str)]
    if recurrence.any_rank:
        return [Samples(solver, count=count) for count in _USUAL_COUNTS]
    if not open_widths:
        return [Samples(solver)]
    if all(names_rows(recurrence, name) for name in open_widths):
        return [Samples(solver, LEAST_PREDECESSORS)]
    widths = {len(order) for name in open_widths for order in columns_of(recurrence, name).orders}
    plain = {1 for declared in recurrence.inputs if takes_plain_series(recurrence, declared.width)}
    return [Samples(solver, width) for width in sorted(widths or {*plain, *_USUAL_CHANNELS})]
