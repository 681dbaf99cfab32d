"""What the two kinds of SVG picture share."""

from __future__ import annotations

from html import escape
from typing import NamedTuple

from dpdsl.kernels.reference.interpreter import State
from dpdsl.teaching.colours import Scale
from dpdsl.teaching.sheets import Sheet
from dpdsl.teaching.worked import Worked

FONT = 'font-family="Helvetica, Arial, sans-serif" font-size="14" text-anchor="middle"'


class Grid(NamedTuple):
    """Cell (i, j) takes the rectangle from (left + j * across, top + i * down), with half a gutter on each side."""

    left: float
    top: float
    across: float
    down: float
    gutter: float = 0

    def centre(self, row: float, column: float) -> tuple[float, float]:
        return self.left + (column + 0.5) * self.across, self.top + (row + 0.5) * self.down


class Drawing(NamedTuple):
    sheet: Sheet
    width: int
    height: int
    body: str
    grid: Grid


class Drawings(NamedTuple):
    sheets: list[Drawing]
    scale: Scale
    remark: str = ""


def key_of(worked: Worked, state: State) -> str:
    """How the page's script names a cell."""
    return ",".join(map(str, (worked.tables.index(state.table), *state.cell)))


def text_at(x: float, y: float, text: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}"{attributes and " "}{attributes}>{escape(text)}</text>'


def title_of(sheet: Sheet, y: float) -> str:
    return text_at(6, y, sheet.title, 'text-anchor="start" font-size="20" font-weight="bold" font-style="italic"')
