"""A large table drawn as a reduced heat map, with the path over it."""

from __future__ import annotations

import base64
import struct
import zlib
from collections.abc import Iterator

import numpy as np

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
    scale = Scale.spanning(samples.values, worked.recurrence.sign)
    rows, columns = sheets[0].shape
    side = _SIDE_ALONE if len(sheets) == 1 else _SIDE_AMONG_OTHERS
    height, width = (max(side * size // max(rows, columns), _LEAST_SIDE) for size in (rows, columns))
    grid = Grid(24 + 7 * len(f"{rows:,}"), 46, width / columns, height / rows)
    frame = f'x="{grid.left}" y="{grid.top}" width="{width}" height="{height}"'
    overlay = (
        f'<rect {frame} fill="none" stroke="#d5d9df"/>{"".join(_axes(worked, sheets[0], grid))}{_path(worked, grid)}'
    )
    drawings = []
    for sheet, values in zip(sheets, samples.values, strict=True):
        pixels = np.dstack([scale.rgb(values), np.isfinite(values) * np.uint8(255)])
        image = f'<image {frame} preserveAspectRatio="none" style="image-rendering:pixelated" href="{_png(pixels)}"/>'
        body = f'<g {FONT} fill="{colours.INK}">{title_of(sheet, 20)}{image}{overlay}</g>'
        drawings.append(Drawing(sheet, int(grid.left) + width + 30, int(grid.top) + height + 10, body))
    return Drawings(drawings, grid, scale, samples.remark)


def _axes(worked: Worked, sheet: Sheet, grid: Grid) -> Iterator[str]:
    rows, columns = sheet.shape
    small = f'font-size="12" fill="{colours.ARROW}"'
    names = [worked.sequence_name(axis) for axis in range(worked.recurrence.rank)]
    yield text_at(grid.centre(0, columns / 2)[0], 22, names[-1], 'font-style="italic"')
    for column in _ticks(columns, grid.across):
        yield text_at(grid.centre(0, column)[0], grid.top - 6, f"{column:,}", small)
    if len(names) > 1:
        x, y = 12, grid.centre(rows / 2, 0)[1]
        yield text_at(x, y, names[0], f'font-style="italic" transform="rotate(-90 {x} {y:.1f})"')
        for row in _ticks(rows, grid.down):
            yield text_at(grid.left - 5, grid.centre(row, 0)[1] + 4, f"{row:,}", f'{small} text-anchor="end"')


def _ticks(size: int, pitch: float) -> range:
    """Round positions, far enough apart for their labels."""
    steps = (digit * 10**power for power in range(19) for digit in (1, 2, 5))
    return range(0, size, next(step for step in steps if step * pitch >= 24 + 7 * len(f"{size:,}")))


def _path(worked: Worked, grid: Grid) -> str:
    if worked.alignment is None or not (worked.aligns or len(worked.steps)):
        return ""
    cells = worked.alignment.layout.cells if worked.aligns else worked.steps[:, 1:]
    kept = cells[np.linspace(0, len(cells) - 1, min(len(cells), _PATH_POINTS)).round().astype(int)]
    points = " ".join("{:.1f},{:.1f}".format(*grid.centre(*(0, *cell)[-2:])) for cell in kept.tolist())
    line = f'<polyline points="{points}" fill="none" stroke-linejoin="round" stroke-linecap="round" '
    halo = f'{line}stroke="white" stroke-width="4.5"/>'
    return f'<g class="route">{halo}{line}stroke="{colours.PATH}" stroke-width="2.8"/></g>'


def _png(pixels: np.ndarray) -> str:
    """A data URL for rows of RGBA pixels."""

    def chunk(kind: bytes, content: bytes) -> bytes:
        return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))

    header = struct.pack(">IIBBBBB", pixels.shape[1], pixels.shape[0], 8, 6, 0, 0, 0)
    scanlines = zlib.compress(b"".join(b"\0" + row.tobytes() for row in pixels))
    file = b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", scanlines) + chunk(b"IEND", b"")
    return f"data:image/png;base64,{base64.b64encode(file).decode()}"
