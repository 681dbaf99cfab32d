"""The tables as TikZ pictures, to put on a slide."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from functools import partial

from dpdsl.support.escaping import display_width
from dpdsl.teaching import colours
from dpdsl.teaching.sheets import IN_PLACE, Arrow, Direction, Entry, Sheet, all_entries, require_drawable, sheets_of
from dpdsl.teaching.worked import Worked

_ESCAPES = str.maketrans(
    {special: f"\\{special}" for special in "#$%&_{}"}
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "`": r"\texttt{\char18}",
        "-": "{-}",
    }
)
_BOX_HEIGHT, _GUTTER, _PER_CHARACTER = 0.55, 0.35, 0.19  # centimetres
# A larger table is cut into panels, so that fitting one to an A4 page leaves its digits above 5 points.
_PANEL_WIDTH, _PANEL_HEIGHT = 19.0, 27.0

# TikZ loads graphicx. Each box shrinks the picture only if it is too high or too wide.
_OPENING = r"""\noindent\resizebox*{!}{\ifdim\totalheight>0.9\textheight 0.9\textheight\else\totalheight\fi}{%%
\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%%
\begin{tikzpicture}[x=%.2fcm, y=-%.2fcm, font=\small,
  cell/.style={minimum width=%.2fcm, minimum height=%.2fcm, inner sep=0pt, rounded corners=1pt},
  letter/.style={font=\bfseries}, from/.style={-stealth, gray},
  note/.style={font=\tiny, inner sep=1pt, midway, auto, swap}, best/.style={draw=red!80!black, very thick}]
"""


def as_latex(worked: Worked) -> Iterator[str]:
    require_drawable(worked)
    sheets = sheets_of(worked)
    entries = list(all_entries(sheets))
    values = [entry.value for entry in entries if entry.value is not None]
    scale = colours.Scale.spanning(values, worked.sign, colours.UNDER_TEXT, not worked.is_ranked)
    texts = ["", *(entry.text for entry in entries), *(letter for sheet in sheets for letter in sheet.column_letters)]
    width = max(_BOX_HEIGHT, _PER_CHARACTER * (max(map(display_width, texts)) + 1))
    gutter = _GUTTER * (1.5 if any(arrow.note for entry in entries for arrow in entry.arrows()) else 1)
    across, down = width + gutter, _BOX_HEIGHT + gutter
    panels = (
        (sheet, rows, columns)
        for sheet in sheets
        for rows in _cut(len(sheet.rows), _PANEL_HEIGHT / down)
        for columns in _cut(len(sheet.columns), _PANEL_WIDTH / across)
    )
    yield "% Needs \\usepackage{tikz}.\n"
    for number, panel in enumerate(panels):
        yield "\n\\bigskip\n" * (number > 0)
        yield _OPENING % (across, down, width, _BOX_HEIGHT)
        yield from _panel(*panel, scale)
        yield "\\end{tikzpicture}}}\n"


def _cut(size: int, most: float) -> list[range]:
    """The fewest stretches that are about equally long."""
    if not size:
        return [range(0)]
    length = math.ceil(size / math.ceil(size / max(int(most), 1)))
    return [range(first, min(first + length, size)) for first in range(0, size, length)]


def _panel(sheet: Sheet, rows: range, columns: range, scale: colours.Scale) -> Iterator[str]:
    parts = zip(("rows", "columns"), (rows, columns), (sheet.rows, sheet.columns), strict=True)
    title = sheet.title + "".join(
        f", {name} {whole[part[0]]} to {whole[part[-1]]}" for name, part, whole in parts if len(part) < len(whole)
    )
    is_numbered, has_letters = sheet.worked.is_shaped, any(sheet.column_letters)
    height = -1.5 - 0.4 * (is_numbered and has_letters)
    place = "[letter] at (-0.8,-0.8)" if title == sheet.table else f"[letter, anchor=west] at (-1,{height:g})"
    yield f"\\node{place} {{{title.translate(_ESCAPES)}}};\n"
    # A later panel leaves room for the arrows that come from the one before.
    above, beside = -0.8 - 0.15 * bool(rows.start), -0.55 - 0.25 * bool(columns.start)
    for x, column in enumerate(columns):
        if letter := sheet.column_letters[column]:
            yield f"\\node[letter] at ({x},{above:g}) {{{letter.translate(_ESCAPES)}}};\n"
        if is_numbered:
            yield f"\\node[gray] at ({x},{above - 0.45 * has_letters:g}) {{${sheet.columns[column]}$}};\n"
    for y, row in enumerate(rows):
        parts_of_label = [
            f"\\textcolor{{gray}}{{${sheet.rows[row]}$}}" * (is_numbered and sheet.rank > 1),
            sheet.row_letters[row].translate(_ESCAPES),
        ]
        if label := "~".join(filter(None, parts_of_label)):
            yield f"\\node[letter, anchor=east] at ({beside:g},{y}) {{{label}}};\n"
    arrows: list[str] = []  # they can name only cells that are drawn already
    for (y, row), (x, column) in itertools.product(enumerate(rows), enumerate(columns)):
        entry = sheet.entries[row][column]
        yield _cell(entry, y, x, scale)
        is_here = partial(_is_in_panel, (y, x), (len(rows), len(columns)))
        arrows += [_arrow(arrow, y, x, is_here(arrow.step)) for arrow in entry.arrows(is_here)]
    yield from arrows


def _is_in_panel(place: tuple[int, int], shape: tuple[int, int], step: Direction) -> bool:
    return all(0 <= index - back < size for index, back, size in zip(place, step, shape, strict=True))


def _cell(entry: Entry, y: int, x: int, scale: colours.Scale) -> str:
    if not entry.text:  # outside the band, but the picture keeps its shape
        return f"\\node[cell] (c{y}-{x}) at ({x},{y}) {{}};\n"
    if entry.value is None:
        paint = "fill=black!5, text=gray"
    else:
        paint = "fill={{rgb,255:red,{};green,{};blue,{}}}".format(*scale.rgb(entry.value))
    number = entry.text.replace("∞", r"\infty").replace("∅", r"\emptyset")
    return f"\\node[cell, {paint}{', best' * entry.is_on_path}] (c{y}-{x}) at ({x},{y}) {{${number}$}};\n"


def _arrow(arrow: Arrow, y: int, x: int, is_here: bool) -> str:
    note, (up, left) = arrow.note.translate(_ESCAPES), arrow.step
    if arrow.step == IN_PLACE:
        return f"\\node[font=\\tiny, inner sep=1pt, anchor=north] at (c{y}-{x}.south) {{={note}}};\n"
    target = f"(c{y - up}-{x - left})" if is_here else f"({x - 0.72 * left:g},{y - 0.72 * up:g})"
    here, line = f"c{y}-{x}", "--"
    if arrow.is_long:  # it bends around the numbers between its ends
        vertical, level = ("north", "south")[:: -1 if up < 0 else 1], ("west", "east")[:: -1 if left < 0 else 1]
        corner = f"{vertical[not up]} {level[not left]}"
        here, target = f"{here}.{corner}", target.replace(")", f".{vertical[1]} {level[1]})")
        is_right = bool(up) != ((up < 0) != (left < 0))
        line = f"to[bend {'right' if is_right else 'left'}={max(70 // max(abs(up), abs(left)), 8)}]"
    label = f" node[note{', pos=0.15' * arrow.is_long}] {{{note}}}" if note else ""
    return f"\\draw[from{', best' * arrow.is_on_path}] ({here}) {line}{label} {target};\n"
