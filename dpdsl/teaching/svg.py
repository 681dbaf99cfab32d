"""The tables as SVG: cell by cell if they are small, otherwise as a reduced heat map. The page shows the same."""

from __future__ import annotations

import math
from collections.abc import Iterator
from html import escape

from dpdsl.support.escaping import display_width
from dpdsl.teaching import colours
from dpdsl.teaching.colours import Scale
from dpdsl.teaching.drawing import FONT, Drawing, Drawings, Grid, key_of, text_at, title_of
from dpdsl.teaching.heat_map import heat_maps
from dpdsl.teaching.sheets import DIAGONAL, IN_PLACE, LEFT, UP, Arrow, Entry, Sheet, all_entries, sheets_of
from dpdsl.teaching.worked import Worked, state_text

_BOX_HEIGHT, _CHARACTER = 26, 8
_NOTE_LENGTH = 6  # more would run into the next cell
_ROW_WIDTH = 1500  # sheets stand side by side up to this width


def drawings_of(worked: Worked) -> Drawings:
    return _cell_by_cell(worked) if worked.is_small else heat_maps(worked)


def as_svg(worked: Worked) -> Iterator[str]:
    drawings = drawings_of(worked)
    _, width, height, _ = drawings.sheets[0]
    per_row = min(max(_ROW_WIDTH // width, 1), len(drawings.sheets))
    size = per_row * width, math.ceil(len(drawings.sheets) / per_row) * height + 20 * bool(drawings.remark)
    yield '<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}">\n'.format(*size)
    yield f"<title>{escape(worked.recurrence.name)}: {escape(worked.outcome)}</title>\n"
    yield '<rect width="100%" height="100%" fill="white"/>\n'
    for number, drawing in enumerate(drawings.sheets):
        yield f'<g transform="translate({number % per_row * width} {number // per_row * height})">{drawing.body}</g>\n'
    if drawings.remark:
        yield f'<text x="8" y="{size[1] - 8}" font-family="sans-serif" font-size="11">{drawings.remark}</text>\n'
    yield "</svg>\n"


def _cell_by_cell(worked: Worked) -> Drawings:
    sheets = sheets_of(worked)
    entries, first = list(all_entries(sheets)), sheets[0]
    values = [entry.value for entry in entries if entry.value is not None]
    scale = Scale.spanning(values, worked.recurrence.sign, colours.UNDER_TEXT)
    longest_note = max((len(arrow.note) for entry in entries for arrow in entry.arrows), default=0)
    gutter = 16 if not longest_note else 20 if longest_note < 4 else 26
    widest = max(map(display_width, [*(entry.text for entry in entries), *first.column_letters]))
    margin = max(map(display_width, [*first.row_letters, *worked.tables]))
    box_width, top = max(_BOX_HEIGHT + 2, _CHARACTER * widest + 2), 58 if first.layer else 34
    grid = Grid(26 + (_CHARACTER + 3) * margin, top, box_width + gutter, _BOX_HEIGHT + gutter, gutter)
    right, bottom = grid.centre(first.shape[0] - 0.5, first.shape[1] - 0.5)
    width = max(math.ceil(right) + 14, *(11 * display_width(sheet.title) for sheet in sheets))
    drawings = [Drawing(sheet, width, math.ceil(bottom) + 6, "".join(_sheet(sheet, grid, scale))) for sheet in sheets]
    return Drawings(drawings, grid, scale)


def _sheet(sheet: Sheet, grid: Grid, scale: Scale) -> Iterator[str]:
    yield f'<g {FONT} fill="{colours.INK}">{title_of(sheet, 20)}'
    index, letter = f'font-size="9" fill="{colours.FAINT}"', 'font-weight="bold" font-size="15"'
    for column, text in enumerate(sheet.column_letters):
        x, _ = grid.centre(0, column)
        yield text_at(x, grid.top - 19, str(column), index) + text_at(x, grid.top - 2, text, letter)
    for row, text in enumerate(sheet.row_letters if sheet.worked.recurrence.rank > 1 else ()):
        _, y = grid.centre(row, 0)
        yield text_at(11, y + 4, str(row), index) + text_at(grid.left - 2, y + 5, text, f'{letter} text-anchor="end"')
    for row, entries in enumerate(sheet.entries):
        for column, entry in enumerate(entries):
            yield from _cell(sheet.worked, entry, grid, *grid.centre(row, column), scale) if entry.text else ()
    yield "</g>"


def _cell(worked: Worked, entry: Entry, grid: Grid, x: float, y: float, scale: Scale) -> Iterator[str]:
    width, height = grid.across - grid.gutter, grid.down - grid.gutter
    outline = f'stroke="{colours.PATH}" stroke-width="2.5"' if entry.is_on_path else 'stroke="#d5d9df"'
    yield f'\n<g class="cell" data-key="{key_of(worked, entry.state)}" transform="translate({x:g} {y:g})">'
    yield f'<rect x="{-width / 2:g}" y="{-height / 2:g}" width="{width:g}" height="{height:g}" rx="4" '
    yield f'fill="{scale.hex(entry.value)}" {outline}/>'
    yield text_at(0, 5, entry.text.replace("-", "−"), f'fill="{colours.FAINT}"' if entry.value is None else "")
    for arrow in entry.arrows:
        colour, sources = colours.PATH if arrow.is_on_path else colours.ARROW, arrow.sources
        yield f'<g class="arrow" data-to="{" ".join(key_of(worked, source) for source in sources)}" fill="{colour}">'
        yield from _arrow(arrow, width / 2, height / 2, grid.gutter)
        yield "</g>"
    yield "</g>"


def _arrow(arrow: Arrow, half_width: float, half_height: float, gutter: float) -> Iterator[str]:
    """An arrow across the gutter, as one filled shape so that a single colour paints it and its note."""
    up, left = arrow.direction
    x, y = -left * (half_width + gutter / 2), -up * (half_height + gutter / 2)
    if arrow.direction != IN_PLACE:
        reach = gutter / 2 * math.hypot(up, left) - 1.5
        shape = f"M{-reach:.1f} 0l6.5-3.6v2.7H{reach:.1f}v1.8H{6.5 - reach:.1f}v2.7z"
        yield f'<path transform="translate({x:g} {y:g}) rotate({math.degrees(math.atan2(up, left)):g})" d="{shape}"/>'
    if arrow.note:
        note_x, note_y, anchor = {
            DIAGONAL: (x + 2, y - 1, "start"),
            UP: (x + 4, y + 8, "start"),
            LEFT: (x + 1, y + 12, "middle"),
            IN_PLACE: (-3, half_height + 9, "end"),
        }[arrow.direction]
        note = arrow.note if len(arrow.note) <= _NOTE_LENGTH else arrow.note.partition(",")[0][:_NOTE_LENGTH] + "…"
        attributes = f'font-size="10" text-anchor="{anchor}"'
        yield text_at(note_x, note_y, "=" * (arrow.direction == IN_PLACE) + note, attributes)
        yield f"<title>{escape(', '.join(map(state_text, arrow.sources)))}</title>"
