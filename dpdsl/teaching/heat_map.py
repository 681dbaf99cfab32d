"""A large table drawn as a reduced heat map, with the path over it."""

from __future__ import annotations

import base64
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from dpdsl.kernels.reference.interpreter import State
from dpdsl.teaching import colours
from dpdsl.teaching.colours import Scale
from dpdsl.teaching.drawing import FONT, Drawing, Drawings, Grid, text_at, title_of
from dpdsl.teaching.sampling import sampled
from dpdsl.teaching.sheets import Sheet, sheets_of
from dpdsl.teaching.worked import Worked

_SIDE_ALONE, _SIDE_AMONG_OTHERS, _LEAST_SIDE = 520, 300, 60
_PATH_POINTS = 1500


def heat_maps(worked: Worked) -> Drawings:
    samples, sheets = sampled(worked), sheets_of(worked)
    scale = Scale.spanning(
        np.concatenate([value.ravel() for value in samples.values]), worked.sign, multiplies=not worked.is_ranked
    )
    side = _SIDE_ALONE if len(sheets) == 1 else _SIDE_AMONG_OTHERS
    drawings = [_heat_map(sheet, values, scale, side) for sheet, values in zip(sheets, samples.values, strict=True)]
    return Drawings(drawings, scale, samples.remark)


def _heat_map(sheet: Sheet, values: np.ndarray, scale: Scale, side: int) -> Drawing:
    rows, columns = (max(size, 1) for size in sheet.shape)
    height, width = (max(side * size // max(rows, columns), _LEAST_SIDE) for size in (rows, columns))
    is_titled = sheet.worked.is_shaped
    grid = Grid(24 + 7 * len(f"{sheet.rows.stop:,}"), 46 + 18 * is_titled, width / columns, height / rows)
    pixels = np.dstack([scale.rgb(values), np.isfinite(values) * np.uint8(255)])
    frame = f'x="{grid.left}" y="{grid.top}" width="{width}" height="{height}"'
    image = f'<image {frame} preserveAspectRatio="none" style="image-rendering:pixelated" href="{png_of(pixels)}"/>'
    overlay = f'<rect {frame} fill="none" stroke="#d5d9df"/>{"".join(_axes(sheet, grid))}'
    overlay += _solution(sheet, grid) if sheet.worked.solution else _path(sheet.worked, grid)
    body = f'<g {FONT} fill="{colours.INK}">{title_of(sheet, 20)}{image * bool(sheet.rows)}{overlay}</g>'
    return Drawing(sheet, int(grid.left) + width + 30, int(grid.top) + height + 10, body, grid)


def _axes(sheet: Sheet, grid: Grid) -> Iterator[str]:
    worked, small = sheet.worked, f'font-size="12" fill="{colours.ARROW}"'
    names = worked.inputs.index_names(sheet.table) if worked.is_shaped else worked.inputs.axis_names
    yield text_at(grid.centre(0, len(sheet.columns) / 2)[0], grid.top - 24, names[-1], 'font-style="italic"')
    for column in _ticks(sheet.columns, grid.across):
        yield text_at(grid.centre(0, column - sheet.columns.start)[0], grid.top - 6, f"{column:,}", small)
    if len(names) > 1:
        x, y = 12, grid.centre(len(sheet.rows) / 2, 0)[1]
        yield text_at(x, y, names[0], f'font-style="italic" transform="rotate(-90 {x} {y:.1f})"')
        for row in _ticks(sheet.rows, grid.down):
            y = grid.centre(row - sheet.rows.start, 0)[1]
            yield text_at(grid.left - 5, y + 4, f"{row:,}", f'{small} text-anchor="end"')


def _ticks(indices: range, pitch: float) -> range:
    """Round positions, far enough apart for their labels."""
    steps = (digit * 10**power for power in range(19) for digit in (1, 2, 5))
    step = next(step for step in steps if step * pitch >= 24 + 7 * len(f"{indices.stop:,}"))
    return indices[-indices.start % step :: step]


def _solution(sheet: Sheet, grid: Grid) -> str:
    """A dot on each of the solution's cells in this table, and a line to each of its sources there."""

    def point(state: State) -> str:
        row, column = (0, *state.cell)[-2:]
        return "{:.0f} {:.0f}".format(*grid.centre(row - sheet.rows.start, column - sheet.columns.start))

    own = {state: sources for state, sources in sheet.worked.onward.items() if state.table == sheet.table}
    links = {f"M{point(state)}L{point(each)}": None for state in own for each in own[state] if each in own}
    dots = {f"M{point(state)}h0": None for state in own}
    stroke = f'<path fill="none" stroke-linecap="round" stroke="{colours.PATH}" '
    parts = (f'{stroke}stroke-width="{width}" d="{"".join(each)}"/>' for width, each in ((1.2, links), (3.5, dots)))
    return f'<g class="route">{"".join(parts)}</g>'


def _path(worked: Worked, grid: Grid) -> str:
    if worked.alignment is None or not (worked.aligns or len(worked.steps)):
        return ""
    cells = worked.alignment.layout.cells if worked.aligns else worked.steps[:, 1:]
    kept = cells[np.linspace(0, len(cells) - 1, min(len(cells), _PATH_POINTS)).round().astype(int)]
    points = " ".join("{:.1f},{:.1f}".format(*grid.centre(*(0, *cell)[-2:])) for cell in kept.tolist())
    line = f'<polyline points="{points}" fill="none" stroke-linejoin="round" stroke-linecap="round" '
    halo = f'{line}stroke="white" stroke-width="4.5"/>'
    return f'<g class="route">{halo}{line}stroke="{colours.PATH}" stroke-width="2.8"/></g>'


def png_of(pixels: np.ndarray) -> str:
    """A data URL for rows of RGBA pixels."""

    def chunk(kind: bytes, content: bytes) -> bytes:
        return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))

    header = struct.pack(">IIBBBBB", pixels.shape[1], pixels.shape[0], 8, 6, 0, 0, 0)
    scanlines = zlib.compress(b"".join(b"\0" + row.tobytes() for row in pixels))
    file = b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", scanlines) + chunk(b"IEND", b"")
    return f"data:image/png;base64,{base64.b64encode(file).decode()}"
