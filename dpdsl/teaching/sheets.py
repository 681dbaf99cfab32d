"""The tables laid flat, with what each cell shows. Text, LaTeX and SVG all draw from this."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from dpdsl.errors import LimitError
from dpdsl.kernels.reference.interpreter import Cell, State
from dpdsl.language.evaluate import Score
from dpdsl.teaching.worked import Worked, number_text

Direction = tuple[int, int]  # rows and columns back
DIAGONAL, UP, LEFT, IN_PLACE = (1, 1), (1, 0), (0, 1), (0, 0)

# Every arrow is worked out in Python, and TeX cannot place anything further out than this many cells.
_MOST_CELLS, _MOST_LETTERS, _MOST_WORK = 100_000, 300, 2_000_000
_MOST_NOTED = 3


class Arrow(NamedTuple):
    """Winning cases that share an arrow. `note` says what its `step` leaves open: the tables, and further steps."""

    step: Direction
    note: str
    sources: list[State]
    is_on_path: bool

    @property
    def is_long(self) -> bool:
        return max(self.step) > 1


class Entry(NamedTuple):
    state: State
    value: Score | None
    text: str  # empty outside the band
    sources: list[State]
    is_on_path: bool
    onward: State | None  # the source that the path takes

    def arrows(self, reach: Direction | None = None) -> list[Arrow]:
        """An arrow to each source. One more than `reach` rows or columns back gets a short arrow and a note."""
        by_step: dict[Direction, list[State]] = {}
        for source in self.sources:
            rows, columns = (0, *_offset(self.state, source))[-2:]
            is_cut = reach is not None and (rows > reach[0] or columns > reach[1])
            by_step.setdefault((min(rows, 1), min(columns, 1)) if is_cut else (rows, columns), []).append(source)
        return [
            Arrow(step, _note(self.state, step, sources), sources, self.onward in sources)
            for step, sources in by_step.items()
        ]


@dataclass(frozen=True)
class Sheet:
    """One table. With three or more sequences it is one `layer` of it, and with one sequence a single row."""

    worked: Worked
    table: str
    layer: Cell

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = (0, *self.worked.problem.lengths)[-2:]
        return rows + 1, columns + 1

    @property
    def title(self) -> str:
        if not self.layer:
            return self.table
        worked = self.worked
        free = [sequence.index.partition("#")[0] for sequence in worked.recurrence.sequences[-2:]]
        letters = (
            f", {worked.sequence_name(axis)}[{index}] = {worked.letter(axis, index)}"
            for axis, index in enumerate(self.layer)
            if index
        )
        return f"{self.table}[{', '.join([*map(str, self.layer), *free])}]{''.join(letters)}"

    @cached_property
    def row_letters(self) -> list[str]:
        return ["", *(self.worked.letter(-2, row) for row in range(1, self.shape[0]))]

    @cached_property
    def column_letters(self) -> list[str]:
        return ["", *(self.worked.letter(-1, column) for column in range(1, self.shape[1]))]

    def state(self, row: int, column: int) -> State:
        return State(self.table, (*self.layer, row, column)[-self.worked.recurrence.rank :])

    @cached_property
    def entries(self) -> list[list[Entry]]:
        path = self.worked.path
        onward: dict[State, State | None] = dict(itertools.zip_longest(path, path[1:]))
        rows, columns = self.shape
        return [[self._entry(self.state(row, column), onward) for column in range(columns)] for row in range(rows)]

    def _entry(self, state: State, onward: dict[State, State | None]) -> Entry:
        worked, value = self.worked, self.worked.value(state)
        text = impossible_text(worked) if value is None else number_text(value)
        text *= worked.is_in_band(state.cell)
        return Entry(state, value, text, worked.sources(state) if text else [], state in onward, onward.get(state))


def impossible_text(worked: Worked) -> str:
    return "-∞" if worked.recurrence.sign > 0 else "∞"


def sheets_of(worked: Worked) -> list[Sheet]:
    layers = list(itertools.product(*(range(length + 1) for length in worked.problem.lengths[:-2])))
    return [Sheet(worked, table, layer) for table in worked.tables for layer in layers]


def all_entries(sheets: list[Sheet]) -> Iterator[Entry]:
    return (entry for sheet in sheets for row in sheet.entries for entry in row)


def require_drawable(worked: Worked) -> None:
    problem = worked.problem
    if (
        problem.area * len(worked.tables) > _MOST_CELLS
        or max(problem.lengths) > _MOST_LETTERS
        or problem.area * worked.cell_work > _MOST_WORK
    ):
        reduced = ", and --format svg or 'dpdsl explain' a reduced heat map" if worked.recurrence.rank < 3 else ""
        raise too_large(worked, f"--format tsv gives the values{reduced}")


def too_large(worked: Worked, advice: str) -> LimitError:
    shape = " by ".join(str(length + 1) for length in worked.problem.lengths)
    return LimitError(f"a table of {shape} cells is too large to draw cell by cell; {advice}")


def _offset(state: State, source: State) -> Cell:
    return tuple(here - there for here, there in zip(state.cell, source.cell, strict=True))


def _note(state: State, step: Direction, sources: list[State]) -> str:
    names_tables = any(source.table != state.table for source in sources)
    offsets = [_offset(state, source) for source in sources]
    names_steps = any((0, *offset)[-2:] != step or any(offset[:-2]) for offset in offsets)
    notes = [
        (source.table if names_tables else "") + (_step_text(offset) if names_steps else "")
        for source, offset in zip(sources, offsets, strict=True)
    ]
    return ",".join(notes[:_MOST_NOTED]) + ",.." * (len(notes) > _MOST_NOTED)


def _step_text(offset: Cell) -> str:
    if len(offset) > 2 and max(offset) < 10:
        return "".join(map(str, offset))
    return f"({','.join(map(str, offset if len(offset) > 2 else filter(None, offset)))})"
