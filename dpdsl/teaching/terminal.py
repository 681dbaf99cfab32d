"""The tables as text for a terminal, and as tab-separated values."""

from __future__ import annotations

import csv
import io
import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from dpdsl.errors import InputError
from dpdsl.kernels.reference.interpreter import Cell, State, state_text
from dpdsl.running.display import token_text
from dpdsl.running.report import filling_order
from dpdsl.support.escaping import display_width, padded
from dpdsl.teaching.arithmetic import Arithmetic, Line
from dpdsl.teaching.inputs import number_text
from dpdsl.teaching.sheets import IN_PLACE, Arrow, Direction, Entry, Sheet, require_drawable, sheets_of
from dpdsl.teaching.steps import listed_steps
from dpdsl.teaching.worked import Worked

_ARROWS = {
    **{(1, 1): "↖", (1, 0): "↑", (1, -1): "↗"},
    **{(0, 1): "←", IN_PLACE: "=", (0, -1): "→"},
    **{(-1, 1): "↙", (-1, 0): "↓", (-1, -1): "↘"},
}
_TO_ASCII = str.maketrans({**dict(zip("↖↑↗←→↙↓↘·", "\\^/<>/v\\.", strict=True)), "∞": "inf", "∅": "none"})
_GUTTERS = ((1, 1), (1, 0), (0, 1))  # those before a cell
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
        if worked.is_shaped:
            yield self._text(f"fills {filling_order(worked.recurrence)}\n")
        if worked.aligns:
            yield self._text(f"{worked.alignment or worked.outcome}\n")
            return
        yield self._text(worked.outcome + "\n" * (1 + bool(worked.path)))
        rows = list(map(list, listed_steps(worked, worked.steps)))
        yield from (line.rstrip() + "\n" for line in self._in_columns(rows))

    def _in_columns(self, rows: list[list[str]]) -> Iterator[str]:
        rows = [list(map(self._text, row)) for row in rows]
        widths = [max(map(display_width, column)) for column in itertools.zip_longest(*rows, fillvalue="")]
        for row in rows:
            yield "  ".join(padded(part, width) for part, width in zip(row, widths, strict=False) if width)

    def working(self, worked: Worked, cell: Cell) -> Iterator[str]:
        """Each table's cases at one cell."""
        ranges = worked.size.ranges
        tables = [
            table for table in worked.tables if len(ranges[table]) == len(cell) and worked.interpreter.has(table, cell)
        ]
        if not tables:
            spans = dict.fromkeys(
                f"from {','.join(str(indices[0]) for indices in own)} to {','.join(str(each[-1]) for each in own)}"
                for own in ranges.values()
                if all(own)
            )
            advice = f"they run {', or '.join(spans)}" if spans else "the tables are empty"
            raise InputError(f"there is no cell {','.join(map(str, cell))}; {advice}")
        if not worked.is_in_band(cell):
            raise InputError(f"the cell {','.join(map(str, cell))} is outside the band")
        arithmetic = Arithmetic(worked)
        for state in (State(table, cell) for table in tables):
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

    def _arrows(self, arrows: list[Arrow]) -> _Piece:
        text = self._marks("".join(_ARROWS[arrow.step] + arrow.note for arrow in arrows))
        return _Piece(text, _PATH if any(arrow.is_on_path for arrow in arrows) else _FAINT)

    def _value(self, entry: Entry) -> _Piece:
        text = self._marks(entry.text or "·")
        if entry.is_on_path:
            return _Piece(f"[{text}]", _PATH)
        return _Piece(f" {text} ", _FAINT if entry.value is None else _PLAIN)

    def _sheet(self, sheet: Sheet) -> Iterator[str]:
        """Each cell takes two lines and two columns, so that arrows stand between the numbers."""
        gutters, is_shaped = _gutters(sheet), sheet.worked.is_shaped
        has_arrows, is_titled = bool(gutters), bool(sheet.layer) or is_shaped
        if is_titled:
            yield self._painted(_Piece(self._text(sheet.title), _BOLD)) + " has no cells\n" * (not sheet.rows) + "\n"
        if not sheet.rows:
            return
        lines = [self._heading("", list(map(str, sheet.columns)), _FAINT)] if is_shaped else []
        if any(sheet.column_letters) or not is_shaped:
            lines.append(self._heading("" if is_titled else sheet.title, sheet.column_letters, _BOLD))
        letters = sheet.row_letters
        if is_shaped:
            widest = max(map(display_width, letters))
            pairs = zip(sheet.row_numbers, letters, strict=True)
            letters = [f"{number}{' ' * bool(widest)}{padded(letter, widest)}" for number, letter in pairs]
        for row, (letter, entries) in enumerate(zip(letters, sheet.entries, strict=True)):
            above, level = [_Piece()], [_Piece(self._text(letter), _BOLD)]
            for column, entry in enumerate(entries):
                corner, up, left = (self._arrows(gutters[2 * row - y, 2 * column - x]) for y, x in _GUTTERS)
                above += [corner, _Piece(f"{up.text} ", up.style)]
                level += [left, self._value(entry)]
            lines += [above, level] if has_arrows and row else [level]

        widths = [max(display_width(piece.text) for piece in column) for column in zip(*lines, strict=True)]
        widths[1::2] = [widths[1], *[max(widths[1::2])] * (len(widths) // 2 - 1)]
        widths[2::2] = [max(widths[2::2])] * (len(widths) // 2)
        per_panel = max((self.width - widths[0] - 1) // (widths[-2] + widths[-1]), 1) if self.width else len(widths)
        for first in range(1, len(widths), 2 * per_panel):
            columns = range(first, min(first + 2 * per_panel, len(widths)))
            for line in lines:
                cells = (self._right_aligned(line[column], widths[column]) for column in columns)
                yield f"{self._right_aligned(line[0], widths[0])} {''.join(cells)}".rstrip() + "\n"
            yield "\n"

    def _heading(self, corner: str, texts: list[str], style: str) -> list[_Piece]:
        pieces = (piece for text in texts for piece in (_Piece(), _Piece(f"{self._text(text)} ", style)))
        return [_Piece(self._text(corner), _BOLD), *pieces]

    def _right_aligned(self, piece: _Piece, width: int) -> str:
        return " " * (width - display_width(piece.text)) + self._painted(piece)


def _gutters(sheet: Sheet) -> defaultdict[Direction, list[Arrow]]:
    """The arrows by their place, where a cell's own is twice its row and column."""
    gutters: defaultdict[Direction, list[Arrow]] = defaultdict(list)
    for row, entries in enumerate(sheet.entries):
        for column, entry in enumerate(entries):
            for arrow in sorted(entry.arrows(lambda step: False), key=lambda arrow: arrow.step == IN_PLACE):
                up, left = (0, 1) if arrow.step == IN_PLACE else arrow.step
                gutters[2 * row - up, 2 * column - left].append(arrow)
    return gutters


def as_tsv(worked: Worked) -> Iterator[str]:
    """The exact values under their letters, or their indices if the tables have ranges of their own."""
    impossible = "-inf" if worked.recurrence.sign > 0 else "inf"

    def field(state: State) -> str:
        value = worked.value(state)
        return token_text(value) if value is not None else impossible * worked.is_in_band(state.cell)

    for number, sheet in enumerate(sheets_of(worked)):
        rows, columns = sheet.row_numbers, list(map(str, sheet.columns))
        if not worked.is_shaped:
            rows, columns = sheet.row_letters, sheet.column_letters
        yield "\n" * (number > 0) + _tsv_line([sheet.title, *columns])
        for row, heading in zip(sheet.rows, rows, strict=True):
            yield _tsv_line([heading, *(field(sheet.state(row, column)) for column in sheet.columns)])


def _tsv_line(fields: list[str]) -> str:
    line = io.StringIO()
    csv.writer(line, delimiter="\t", lineterminator="\n").writerow(fields)
    return line.getvalue()
