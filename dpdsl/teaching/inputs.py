"""A problem's inputs as text, and which of them belong beside each index of a table."""

from __future__ import annotations

from functools import cache, cached_property
from typing import Any

import numpy as np

from dpdsl.analysis.problem import Problem
from dpdsl.language import nodes as n
from dpdsl.language.algebra import constant_difference
from dpdsl.language.evaluate import Score
from dpdsl.language.model import Input, Recurrence
from dpdsl.support.escaping import printable

_WIDEST_COLUMN, _WIDEST_ROW = 12, 28


def number_text(value: Score) -> str:
    return str(int(value)) if abs(value) < 2**63 and value == int(value) else f"{value:.6g}"


def letter_text(token: object) -> str:
    if isinstance(token, np.ndarray) or (isinstance(token, tuple) and all(isinstance(k, float) for k in token)):
        return letter_text(token[0]) if len(token) == 1 else f"({','.join(map(letter_text, token))})"
    return number_text(token) if isinstance(token, float) else printable(str(token))


def declared_inputs(recurrence: Recurrence) -> tuple[Input, ...]:
    """The header's names, also where they are just the sequences."""
    return recurrence.inputs or tuple(
        Input(each.name, axis, "real" if each.is_real else "letter") for axis, each in enumerate(recurrence.sequences)
    )


def _name(declared: Input) -> str:
    return declared.name.partition("#")[0]


class ShownInputs:
    """`problem` has its params as they were given."""

    def __init__(self, recurrence: Recurrence, problem: Problem) -> None:
        self._recurrence, self._problem = recurrence, problem
        self.declared = declared_inputs(recurrence)
        self.axis_names = [sequence.name.partition("#")[0] for sequence in recurrence.sequences]
        self.values, self._beside = cache(self._values), cache(self._find_beside)

    def _values(self, declared: Input) -> Any:
        if not declared.is_array:
            return self._problem.sequences[declared.axis].letters
        entries = self._problem.arrays[declared.name].entries
        return "".join(map(chr, entries.tolist())) if declared.kind == "letter" else entries

    def text(self, declared: Input, position: int) -> str:
        """The value at a position counted from 1, as visible text."""
        token = self.values(declared)[position - 1]
        text = letter_text(token.item() if isinstance(token, np.generic) else token)
        return text if text.strip() else f"'{text}'"

    def read_by(self, node: n.Node) -> Input | None:
        match node:
            case n.Letter(axis):
                return next(declared for declared in self.declared if declared.axes == (axis,))
            case n.Element(array):
                return next((declared for declared in self.declared if declared.name == array), None)
        return None

    @cached_property
    def read_axes(self) -> set[int]:
        """The axes whose inputs the rules read."""
        read = (self.read_by(node) for rule in self._recurrence.rules for node in n.walk(rule))
        return {axis for each in read if each for axis in each.axes}

    def index_names(self, table: str) -> list[str]:
        own = [extent.variable for extent in self._recurrence.table(table).extents]
        return [name.partition("#")[0] for name in own or (sequence.index for sequence in self._recurrence.sequences)]

    def _find_beside(self, table: str, axis: int) -> dict[Input, int]:
        """The inputs that the table's rules read at this index, each with how far ahead of it."""
        if not self._recurrence.nests:
            return {declared: 0 for declared in self.declared if declared.axes == (axis,)}
        found: dict[Input, list[int]] = {}
        for node in n.walk(self._recurrence.table(table)):
            if (declared := self.read_by(node)) and declared.column_axis is None:
                position = node.index if isinstance(node, n.Letter) else node.indices[0]  # type: ignore[attr-defined]
                if (ahead := constant_difference(position, n.Index(axis))) is not None:
                    found.setdefault(declared, []).append(ahead)
        return {declared: min(found[declared], key=abs) for declared in self.declared if declared in found}

    def _at(self, table: str, axis: int, index: int) -> list[tuple[Input, int]]:
        positions = ((declared, index + ahead) for declared, ahead in self._beside(table, axis).items())
        return [(each, position) for each, position in positions if 1 <= position <= self._problem.lengths[each.axis]]

    def heading(self, table: str, axis: int, index: int, is_row: bool) -> str:
        """What stands beside a row or above a column. A row has room to name several inputs."""
        found = self._at(table, axis, index)
        if len(found) == 1 and not found[0][0].width:
            return self.text(*found[0])
        is_named = is_row and len(found) > 1
        texts = (f"{_name(declared)}=" * is_named + self.text(declared, position) for declared, position in found)
        text, widest = (" ".join(texts), _WIDEST_ROW) if is_row else ("/".join(texts), _WIDEST_COLUMN)
        return text if len(text) <= widest else f"{text[: widest - 2]}.."

    def at_cell(self, table: str, cell: tuple[int, ...]) -> str:
        """The inputs that the rules read at a cell, or at its first indices."""
        found = dict.fromkeys(each for axis, index in enumerate(cell) for each in self._at(table, axis, index))
        return ", ".join(
            f"{_name(declared)}[{position}] = {self.text(declared, position)}"
            for declared, position in found
            if declared.axis in self.read_axes
        )
