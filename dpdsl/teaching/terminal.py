"""The tables as text for a terminal, and as tab-separated values."""

from __future__ import annotations

import csv
import io
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from dpdsl.errors import InputError
from dpdsl.kernels.reference.interpreter import Cell, State, state_text
from dpdsl.running.display import token_text
from dpdsl.support.escaping import display_width, padded
from dpdsl.teaching.arithmetic import Arithmetic, Line
from dpdsl.teaching.sheets import (
    DIAGONAL,
    IN_PLACE,
    LEFT,
    UP,
    Direction,
    Entry,
    Sheet,
    all_entries,
    require_drawable,
    sheets_of,
)
from dpdsl.teaching.steps import listed_steps
from dpdsl.teaching.worked import Worked, number_text

_ARROWS = {DIAGONAL: "↖", UP: "↑", LEFT: "←", IN_PLACE: "="}
_TO_ASCII = str.maketrans({"↖": "\\", "↑": "^", "←": "<", "∞": "inf", "·": "."})
_PLAIN, _BOLD, _FAINT, _PATH = "", "1", "2", "1;31"


class _Piece(NamedTuple):
    text: str = ""
    style: str = _PLAIN


@dataclass(frozen=True)
class Terminal:
    width: int | None = None  # wider tables are cut into panels
    has_colour: bool = False
    is_ascii: bool = False

    def tables(self, worked: Worked) -> Iterator[str]:
        require_drawable(worked)
        for sheet in sheets_of(worked):
            yield from self._sheet(sheet)
        if worked.band:
            yield self._text(f"band {worked.band.low} <= j - i <= {worked.band.high}\n")
        if worked.aligns:
            yield self._text(f"{worked.alignment or worked.outcome}\n")
            return
        yield self._text(worked.outcome + "\n" * (1 + bool(worked.path)))
        steps = listed_steps(worked, worked.steps)
        rows = [[f"{each.cell} = {each.value}", each.letters, each.label] for each in steps]
        yield from (line.rstrip() + "\n" for line in self._in_columns(rows))

    def _in_columns(self, rows: list[list[str]]) -> Iterator[str]:
        rows = [list(map(self._text, row)) for row in rows]
        widths = [max(map(display_width, column)) for column in itertools.zip_longest(*rows, fillvalue="")]
        for row in rows:
            yield "  ".join(padded(part, width) for part, width in zip(row, widths, strict=False) if width)

    def working(self, worked: Worked, cell: Cell) -> Iterator[str]:
        """Each table's cases at one cell."""
        lengths = worked.problem.lengths
        if len(cell) != len(lengths) or any(map(int.__gt__, cell, lengths)):
            first, last = ",".join("0" * len(lengths)), ",".join(map(str, lengths))
            raise InputError(f"there is no cell {','.join(map(str, cell))}; they run from {first} to {last}")
        if not worked.is_in_band(cell):
            raise InputError(f"the cell {','.join(map(str, cell))} is outside the band")
        arithmetic = Arithmetic(worked)
        for state in (State(table, cell) for table in worked.tables):
            value, (rule, lines, omitted) = worked.value(state), arithmetic.working(state)
            verdict = "is impossible" if value is None else f"= {number_text(value)}"
            origin = f"by the rule on line {rule.at.line}" if rule else "as no rule fits it"
            yield self._painted(_Piece(self._text(f"{state_text(state)} {verdict}"), _BOLD)) + f", {origin}\n"
            yield from self._cases(lines)
            if omitted:
                yield f"  and {omitted} more, none better\n"

    def _cases(self, lines: list[Line]) -> Iterator[str]:
        verdicts = itertools.chain(["wins"], itertools.repeat("ties"))
        rows = [
            [line.label, line.formula, *([f"= {line.numbers}", f"= {line.value}"] * bool(line.value))] for line in lines
        ]
        for row, line in zip(self._in_columns(rows), lines, strict=True):
            verdict = next(verdicts) if line.wins else "" if line.value else self._text(f"({line.numbers})")
            yield "  " + self._painted(_Piece(f"{row}  {verdict}".rstrip(), _PATH if line.wins else _PLAIN)) + "\n"

    def _text(self, text: str) -> str:
        return text.encode("ascii", "backslashreplace").decode() if self.is_ascii else text

    def _marks(self, text: str) -> str:
        return self._text(text.translate(_TO_ASCII)) if self.is_ascii else text

    def _painted(self, piece: _Piece) -> str:
        text = piece.text.rstrip()
        if not (self.has_colour and piece.style and text):
            return piece.text
        return f"\x1b[{piece.style}m{text}\x1b[0m{piece.text[len(text) :]}"

    def _arrows(self, entry: Entry, *directions: Direction) -> _Piece:
        arrows = [arrow for arrow in entry.arrows(reach=DIAGONAL) if arrow.step in directions]
        text = self._marks("".join(_ARROWS[arrow.step] + arrow.note for arrow in arrows))
        return _Piece(text, _PATH if any(arrow.is_on_path for arrow in arrows) else _FAINT)

    def _value(self, entry: Entry) -> _Piece:
        text = self._marks(entry.text or "·")
        if entry.is_on_path:
            return _Piece(f"[{text}]", _PATH)
        return _Piece(f" {text} ", _FAINT if entry.value is None else _PLAIN)

    def _sheet(self, sheet: Sheet) -> Iterator[str]:
        """Each cell takes two lines and two columns, so that arrows stand between the numbers."""
        heading = [_Piece(self._text(sheet.title if not sheet.layer else ""), _BOLD)]
        for letter in sheet.column_letters:
            heading += [_Piece(), _Piece(f"{self._text(letter)} ", _BOLD)]
        lines, has_arrows = [heading], any(entry.sources for entry in all_entries([sheet]))
        for letter, entries in zip(sheet.row_letters, sheet.entries, strict=True):
            above, level = [_Piece()], [_Piece(self._text(letter), _BOLD)]
            for entry in entries:
                up = self._arrows(entry, UP)
                above += [self._arrows(entry, DIAGONAL), _Piece(f"{up.text} ", up.style)]
                level += [self._arrows(entry, LEFT, IN_PLACE), self._value(entry)]
            lines += [above, level] if has_arrows and len(lines) > 1 else [level]

        widths = [max(display_width(piece.text) for piece in column) for column in zip(*lines, strict=True)]
        widths[1::2] = [widths[1], *[max(widths[1::2])] * (len(widths) // 2 - 1)]
        widths[2::2] = [max(widths[2::2])] * (len(widths) // 2)
        per_panel = max((self.width - widths[0] - 1) // (widths[-2] + widths[-1]), 1) if self.width else len(widths)
        if sheet.layer:
            yield self._painted(_Piece(self._text(sheet.title), _BOLD)) + "\n"
        for first in range(1, len(widths), 2 * per_panel):
            columns = range(first, min(first + 2 * per_panel, len(widths)))
            for line in lines:
                cells = (self._right_aligned(line[column], widths[column]) for column in columns)
                yield f"{self._right_aligned(line[0], widths[0])} {''.join(cells)}".rstrip() + "\n"
            yield "\n"

    def _right_aligned(self, piece: _Piece, width: int) -> str:
        return " " * (width - display_width(piece.text)) + self._painted(piece)


def as_tsv(worked: Worked) -> Iterator[str]:
    """The exact values, with a blank line between tables. Cells outside the band are empty."""
    impossible = "-inf" if worked.recurrence.sign > 0 else "inf"

    def field(state: State) -> str:
        value = worked.value(state)
        return token_text(value) if value is not None else impossible * worked.is_in_band(state.cell)

    for number, sheet in enumerate(sheets_of(worked)):
        yield "\n" * (number > 0) + _tsv_line([sheet.title, *sheet.column_letters])
        for row, letter in enumerate(sheet.row_letters):
            yield _tsv_line([letter, *(field(sheet.state(row, column)) for column in range(sheet.shape[1]))])


def _tsv_line(fields: list[str]) -> str:
    line = io.StringIO()
    csv.writer(line, delimiter="\t", lineterminator="\n").writerow(fields)
    return line.getvalue()
