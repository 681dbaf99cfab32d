"""The tables as SVG: cell by cell if they are small, otherwise as a reduced heat map. The page shows the same."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from html import escape

from dpdsl.kernels.reference.interpreter import state_text
from dpdsl.support.escaping import display_width
from dpdsl.teaching import colours
from dpdsl.teaching.colours import Scale
from dpdsl.teaching.drawing import FONT, Drawing, Drawings, Grid, key_of, text_at, title_of
from dpdsl.teaching.heat_map import heat_maps
from dpdsl.teaching.sheets import IN_PLACE, Arrow, Direction, Entry, Sheet, all_entries, sheets_of
from dpdsl.teaching.worked import Worked

_BOX_HEIGHT, _CHARACTER, _NUMBER_SIZE, _NOTE_SIZE = 24, 9, 16, 13
_NOTE_LENGTH = 6  # more would run into the next cell
_ROW_WIDTH = 1500  # sheets stand side by side up to this width


def drawings_of(worked: Worked) -> Drawings:
    return _cell_by_cell(worked) if worked.is_small else heat_maps(worked)


def as_svg(worked: Worked) -> Iterator[str]:
    drawings = drawings_of(worked)
    width, height = max(sheet.width for sheet in drawings.sheets), max(sheet.height for sheet in drawings.sheets)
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
    entries = list(all_entries(sheets))
    values = [entry.value for entry in entries if entry.value is not None]
    scale = Scale.spanning(values, worked.sign, colours.UNDER_TEXT, not worked.is_ranked)
    has_notes = any(arrow.note for entry in entries for arrow in entry.arrows())
    gutter = 16 if not has_notes else 44 if any(sheet.layer for sheet in sheets) else 20  # layers have longer notes
    headings = (each for sheet in sheets for each in (*sheet.column_letters, *map(str, sheet.columns[::-1][:1])))
    widest = max(map(display_width, [*(entry.text for entry in entries), *headings]), default=0)
    margin = max(map(display_width, [*(letter for sheet in sheets for letter in sheet.row_letters), *worked.tables]))
    is_titled = any(sheet.title != sheet.table for sheet in sheets)
    box_width, top = max(_BOX_HEIGHT + 4, _CHARACTER * widest + max(widest + 3, 7)), 58 if is_titled else 34
    grid = Grid(26 + (_CHARACTER + 2) * margin, top, box_width + gutter, _BOX_HEIGHT + gutter, gutter)
    title_width = {sheet.table: 0 for sheet in sheets}
    for sheet in sheets:  # the layers of a table are equally wide
        title_width[sheet.table] = max(title_width[sheet.table], 11 * display_width(sheet.title))
    return Drawings([_drawing(sheet, grid, scale, title_width[sheet.table]) for sheet in sheets], scale)


def _drawing(sheet: Sheet, grid: Grid, scale: Scale, least_width: int) -> Drawing:
    right, bottom = grid.centre(sheet.shape[0] - 0.5, sheet.shape[1] - 0.5)
    arrows = (arrow for entry in all_entries([sheet] * (sheet.rank == 1)) for arrow in entry.arrows())
    arcs = max((_sag(abs(arrow.step[1]), grid) for arrow in arrows if arrow.is_long), default=0)
    width, height = max(math.ceil(right) + 14, least_width), math.ceil(bottom + arcs) + 6
    return Drawing(sheet, width, height, "".join(_sheet(sheet, grid, scale)), grid)


def _sheet(sheet: Sheet, grid: Grid, scale: Scale) -> Iterator[str]:
    yield f'<g {FONT} fill="{colours.INK}">{title_of(sheet, 20)}'
    index, letter = f'font-size="11" fill="{colours.ARROW}"', 'font-weight="bold" font-size="15"'
    has_letters = any(sheet.column_letters) or not sheet.worked.is_shaped
    for column, text in enumerate(sheet.column_letters):
        x, _ = grid.centre(0, column)
        yield text_at(x, grid.top - (19 if has_letters else 2), str(sheet.columns[column]), index) + text_at(
            x, grid.top - 2, text, letter
        )
    for row, text in enumerate(sheet.row_letters if sheet.rank > 1 else ()):
        _, y = grid.centre(row, 0)
        yield text_at(11, y + 4, str(sheet.rows[row]), index) + text_at(
            grid.left - 2, y + 5, text, f'{letter} text-anchor="end"'
        )
    fills = scale.hex_codes(entry.value for entry in all_entries([sheet]))
    for row, entries in enumerate(sheet.entries):
        for column, entry in enumerate(entries):
            if entry.text:
                yield from _cell(sheet.worked, entry, grid, *grid.centre(row, column), fills[entry.value])
    yield "</g>"


def _cell(worked: Worked, entry: Entry, grid: Grid, x: float, y: float, fill: str) -> Iterator[str]:
    width, height = grid.across - grid.gutter, grid.down - grid.gutter
    outline = f'stroke="{colours.PATH}" stroke-width="2.5"' if entry.is_on_path else 'stroke="#d5d9df"'
    yield f'\n<g class="cell" data-key="{key_of(worked, entry.state)}" transform="translate({x:g} {y:g})">'
    yield f'<rect x="{-width / 2:g}" y="{-height / 2:g}" width="{width:g}" height="{height:g}" rx="4" '
    yield f'fill="{fill}" {outline}/>'
    paint = f' fill="{colours.FAINT}"' if entry.value is None else ""
    yield text_at(0, 5.5, entry.text.replace("-", "−"), f'font-size="{_NUMBER_SIZE}"{paint}')
    is_one_row = len(entry.state.cell) == 1
    for arrow in entry.arrows():
        colour, sources = colours.PATH if arrow.is_on_path else colours.ARROW, arrow.sources
        keys = " ".join(key_of(worked, source) for source in sources)
        kind = "arrow far" if arrow.is_long and not is_one_row and worked.is_shaped else "arrow"
        faint = ' opacity="0.35"' * (kind != "arrow" and not arrow.is_on_path)
        yield f'<g class="{kind}"{faint} data-to="{keys}" fill="currentColor" color="{colour}">'
        yield _long_arrow(arrow, grid, is_one_row) if arrow.is_long else _short_arrow(arrow.step, grid)
        yield from _note(arrow, grid) if arrow.note else ()
        yield "</g>"
    yield "</g>"


@lru_cache(maxsize=64)
def _short_arrow(step: Direction, grid: Grid) -> str:
    """An arrow across the gutter."""
    if step == IN_PLACE:
        return ""
    up, left = step
    reach = grid.gutter / 2 * math.hypot(up, left) - 1.5
    shape = f"M{-reach:.1f} 0l6.5-3.6v2.7H{reach:.1f}v1.8H{6.5 - reach:.1f}v2.7z"
    place = f"translate({-left * grid.across / 2:g} {-up * grid.down / 2:g})"
    return f'<path transform="{place} rotate({math.degrees(math.atan2(up, left)):g})" d="{shape}"/>'


def _sag(columns: int, grid: Grid) -> float:
    """How far an arc hangs below a table of one row. Longer ones hang lower, to keep them apart."""
    return min(grid.gutter * columns / 2, 80)


def _long_arrow(arrow: Arrow, grid: Grid, is_one_row: bool) -> str:
    """A curve from the cell to its source, bent away from the numbers between them. Points are complex numbers."""
    up, left = map(abs, arrow.step)
    corner = complex(grid.across - grid.gutter, grid.down - grid.gutter) / 2
    source = complex(-left * grid.across, -up * grid.down)
    if up and left:
        start, end = -corner, source + corner
        bend = (end - start) / abs(end - start) * 1j * (grid.down * 0.55 if up == left else 0)
        first, second = start + (end - start) / 4 + bend, end - (end - start) / 4 + bend
    elif up:
        start, end = complex(corner.real, -4), source + complex(corner.real, 4)
        first, second = start + complex(grid.gutter * 0.7, -8), end + complex(grid.gutter * 0.7, 8)
    else:
        start, end = complex(-4, corner.imag), source + complex(4, corner.imag)
        sag = _sag(left, grid) * 1.3 if is_one_row else grid.gutter * 0.7
        first, second = start + complex(-8, sag), end + complex(8, sag)
    heading = (end - second) / abs(end - second)
    curve = [start, first, second, end - 5 * heading]
    head = [end, end - heading * (7 + 3.6j), end - heading * (7 - 3.6j)]
    down, across = (-1 if each < 0 else 1 for each in arrow.step)  # it was drawn for a source above and to the left
    points = [f"{across * point.real:.1f} {down * point.imag:.1f}" for point in (*curve, *head)]
    line = '<path class="long" fill="none" stroke="currentColor" stroke-width="{}" d="M{}C{} {} {}"/>'
    return (line + '<path class="head" d="M{}L{} {}z"/>').format(2 if arrow.is_on_path else 1.1, *points)


def _note(arrow: Arrow, grid: Grid) -> Iterator[str]:
    up, left = direction = arrow.direction
    x, y = -left * grid.across / 2, -up * grid.down / 2
    x, y, anchor = {
        (1, 1): (x + 2, y - 1, "start"),
        (1, 0): (x + 4, y + 7, "start"),
        (0, 1): (x + 1, y + 16, "middle"),
        IN_PLACE: (-3, (grid.down - grid.gutter) / 2 + 12, "end"),
    }[abs(up), abs(left)]
    note = arrow.note if len(arrow.note) <= _NOTE_LENGTH else arrow.note.partition(",")[0][:_NOTE_LENGTH] + "…"
    paint = f'font-size="{_NOTE_SIZE}" fill="{colours.PATH if arrow.is_on_path else colours.INK}"'
    yield text_at(x, y, "=" * (direction == IN_PLACE) + note, f'{paint} text-anchor="{anchor}"')
    yield f"<title>{escape(', '.join(map(state_text, arrow.sources)))}</title>"
