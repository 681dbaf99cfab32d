"""The tables laid flat, with what each cell shows. Text, LaTeX and SVG all draw from this."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from dpdsl.errors import LimitError
from dpdsl.kernels.reference.interpreter import Cell, State, state_text
from dpdsl.language.evaluate import Score
from dpdsl.support.memo import derived
from dpdsl.teaching.inputs import number_text
from dpdsl.teaching.worked import Worked
from dpdsl.teaching.written import direction

Direction = tuple[int, int]  # rows and columns back, so negative for a source below or to the right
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
        return max(map(abs, self.step)) > 1

    @property
    def direction(self) -> Direction:
        return _shortened(self.step)


class Entry(NamedTuple):
    state: State
    value: Score | None
    text: str  # empty outside the band
    sources: list[State]
    is_on_path: bool
    onward: list[State]  # the sources that the path takes
    elsewhere: list[State]  # the sources in tables of another shape, which have no place on this sheet
    layer_names: list[str]  # of a table with ranges of its own

    def arrows(self, reaches: Callable[[Direction], bool] | None = None) -> list[Arrow]:
        """An arrow to each source. One that is further than an arrow `reaches` gets a short arrow and a note."""
        by_step: dict[Direction, list[State]] = {}
        for source in self.sources:
            rows, columns = IN_PLACE if source in self.elsewhere else (0, *_offset(self.state, source))[-2:]
            is_cut = reaches is not None and not reaches((rows, columns))
            by_step.setdefault(_shortened((rows, columns)) if is_cut else (rows, columns), []).append(source)
        return [
            Arrow(step, self._note(step, sources), sources, any(source in self.onward for source in sources))
            for step, sources in by_step.items()
        ]

    def _note(self, step: Direction, sources: list[State]) -> str:
        offsets = {source: _offset(self.state, source) for source in sources if source not in self.elsewhere}
        names_tables = any(source.table != self.state.table for source in sources)
        names_steps = any((0, *offset)[-2:] != step or any(offset[:-2]) for offset in offsets.values())
        notes = [
            source.table * names_tables + (self._step_text(offsets[source], step) if names_steps else "")
            if source in offsets
            else state_text(source).replace(" ", "")
            for source in sources
        ]
        return ",".join(notes[:_MOST_NOTED]) + ",.." * (len(notes) > _MOST_NOTED)

    def _step_text(self, offset: Cell, step: Direction) -> str:
        if len(offset) > 2 and not self.layer_names:
            return "".join(map(str, offset)) if max(offset) < 10 else f"({','.join(map(str, offset))})"
        layers = ",".join(f"{name}{-back:+}" for name, back in zip(self.layer_names, offset, strict=False) if back)
        distance = f"({','.join(str(abs(each)) for each in offset[-2:] if each)})"  # the arrow gives the direction
        return layers if layers and offset[-2:] == step else layers + distance * any(offset[-2:])


@dataclass(frozen=True)
class Sheet:
    """One table. With three or more indices it is one `layer` of it, and with one index a single row."""

    worked: Worked
    table: str
    layer: Cell
    rows: range
    columns: range

    @property
    def rank(self) -> int:
        return len(self.worked.size.ranges[self.table])

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @property
    def title(self) -> str:
        inputs = self.worked.inputs
        if not (self.layer or self.worked.is_shaped):
            return self.table
        indices = [*map(str, self.layer), *inputs.index_names(self.table)[len(self.layer) :]]
        return ", ".join(filter(None, [f"{self.table}[{', '.join(indices)}]", inputs.at_cell(self.table, self.layer)]))

    @cached_property
    def row_letters(self) -> list[str]:
        inputs = self.worked.inputs
        return [inputs.heading(self.table, self.rank - 2, row, True) if self.rank > 1 else "" for row in self.rows]

    @cached_property
    def column_letters(self) -> list[str]:
        return [self.worked.inputs.heading(self.table, self.rank - 1, column, False) for column in self.columns]

    @property
    def row_numbers(self) -> list[str]:
        return [str(row) * (self.rank > 1) for row in self.rows]

    def state(self, row: int, column: int) -> State:
        return State(self.table, (*self.layer, row, column)[-self.rank :])

    @cached_property
    def entries(self) -> list[list[Entry]]:
        return [[self._entry(self.state(row, column)) for column in self.columns] for row in self.rows]

    def _entry(self, state: State) -> Entry:
        worked, value = self.worked, self.worked.value(state)
        text = impossible_text(worked) if value is None else number_text(value)
        if worked.only_adds and value and abs(value) < 1:  # six digits of each probability would not fit
            text = f"{value:.3g}"
        text *= worked.is_in_band(state.cell)
        sources = worked.sources(state) if text else []
        elsewhere = [each for each in sources if each.table != self.table and not self._has_place_for(each.cell)]
        onward = worked.onward.get(state, [])
        return Entry(state, value, text, sources, state in worked.onward, onward, elsewhere, self._layer_names)

    @cached_property
    def _layer_names(self) -> list[str]:
        return self.worked.inputs.index_names(self.table)[:-2] if self.worked.is_shaped else []

    def _has_place_for(self, cell: Cell) -> bool:
        return len(cell) == self.rank and self.worked.interpreter.has(self.table, cell)


def impossible_text(worked: Worked) -> str:
    """An infinity would mean nothing among counts and probabilities."""
    return "-∞" if derived(worked.recurrence, direction) == "max" else "∅" if worked.only_adds else "∞"


def sheets_of(worked: Worked) -> list[Sheet]:
    sheets = []
    for table in worked.tables:
        ranges = worked.size.ranges[table]
        rows, columns = [range(1), *ranges][-2:] if all(ranges) else (range(0), range(0))
        layers = itertools.product(*ranges[:-2]) if all(ranges) else [()]
        sheets += [Sheet(worked, table, layer, rows, columns) for layer in layers]
    return sheets


def all_entries(sheets: list[Sheet]) -> Iterator[Entry]:
    return (entry for sheet in sheets for row in sheet.entries for entry in row)


def require_drawable(worked: Worked) -> None:
    size = worked.size
    if (
        size.area * len(worked.tables) > _MOST_CELLS
        or size.longest > _MOST_LETTERS + 1
        or size.area * size.cell_work > _MOST_WORK
    ):
        reduced = ", and --format svg or 'dpdsl explain' a reduced heat map" if is_flat(worked) else ""
        raise too_large(worked, f"--format tsv gives the values{reduced}")


def is_flat(worked: Worked) -> bool:
    return all(len(ranges) < 3 for ranges in worked.size.ranges.values())


def too_large(worked: Worked, advice: str) -> LimitError:
    return LimitError(f"a table of {worked.size} cells is too large to draw cell by cell; {advice}")


def _shortened(step: Direction) -> Direction:
    rows, columns = (max(min(each, 1), -1) for each in step)
    return rows, columns


def _offset(state: State, source: State) -> Cell:
    return tuple(here - there for here, there in zip(state.cell, source.cell, strict=True))
