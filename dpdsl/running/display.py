"""An alignment for people to read: wrapped blocks with coordinates, as text or HTML."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import Any, Protocol

import numpy as np

from dpdsl.running.layout import Layout, listed
from dpdsl.support.escaping import display_width, padded, printable
from dpdsl.values.encoding import default_names

BLOCK_WIDTH = 60
# A notebook stores what it shows, so a megabase alignment is cut short there.
_HTML_BLOCKS = 100
# Translucent, to suit light and dark themes.
_SHADES = {"|": "#2da44e40", "*": "#2da44e40", ".": "#cf222e40"}
_TO_MARKS = bytes.maketrans(bytes(range(6)), b"|.  ~~")

# Joins the cells of one row of a block, given the mark of each column.
_Painter = Callable[[Sequence[str], str], str]


class Shown(Protocol):
    """An alignment, which itself imports this module in order to be printed."""

    score: int | float
    names: tuple[str | None, ...] | None
    method: str | None

    @property
    def optimal(self) -> bool: ...

    @property
    def bound(self) -> int | float | None: ...

    @property
    def layout(self) -> Layout: ...

    @property
    def identity(self) -> float: ...


def as_text(alignment: Shown, confidence: str = "") -> str:
    """`confidence` has a mark for each column, if it is known."""
    blocks = _blocks(alignment, lambda cells, marks: "".join(cells), str, confidence)
    return "\n\n".join([summary(alignment), *blocks])


def as_html(alignment: Shown) -> str:
    parts = [f"<b>{html.escape(summary(alignment))}</b>"]
    for block in _blocks(alignment, _shaded, html.escape):
        if len(parts) > _HTML_BLOCKS:
            parts.append("... print() shows the rest")
            break
        parts.append(block)
    return '<pre style="line-height:1.25">' + "\n\n".join(parts) + "</pre>"


def row_names(alignment: Shown) -> list[str]:
    """The records' names, with stand-ins for those that have none."""
    defaults = default_names(len(alignment.layout.spans))
    return [name or default for name, default in zip(alignment.names or defaults, defaults, strict=True)]


def summary(alignment: Shown) -> str:
    facts = [f"score {alignment.score}"]
    marks = column_marks(alignment)
    if not marks:
        facts.append("empty alignment")
    elif _holds_points(alignment):
        facts.append(f"held {np.count_nonzero(~alignment.layout.filled)}/{len(marks)}")
    elif len(alignment.layout.spans) == 2:
        marks = marks.replace("~", "")
        paired = "identity" if alignment.layout.has_letters else "pairs"
        facts.append(f"{paired} {marks.count('|')}/{len(marks)} ({alignment.identity:.1%})")
        facts.append(f"gaps {marks.count(' ')}/{len(marks)}")
    elif len(alignment.layout.spans) > 2:
        facts.append(f"conserved {marks.count('*')}/{len(marks)}")
    if alignment.method:
        facts.append(f"method {alignment.method}")
    if not alignment.optimal:
        facts.append("not proven optimal" + ("" if alignment.bound is None else f" (bound {alignment.bound})"))
    return ", ".join(facts)


def column_marks(alignment: Shown) -> str:
    """For a pair, `|` at matches, `.` at mismatches and `~` at skips; otherwise the conservation line."""
    if _holds_points(alignment):
        return " " * alignment.layout.filled.shape[1]
    if len(alignment.layout.spans) == 2:
        return alignment.layout.operations.tobytes().translate(_TO_MARKS).decode()
    return conservation(alignment)


def conservation(alignment: Shown) -> str:
    """A `*` under each column whose letters are all the same."""
    codes = alignment.layout.codes
    is_conserved = (codes == codes[0]).all(axis=0) & (len(codes) > 1)
    return np.where(is_conserved, ord("*"), ord(" ")).astype(np.uint8).tobytes().decode()


def _holds_points(alignment: Shown) -> bool:
    """Two profiles are shown as letters, which have gaps."""
    return alignment.layout.held_side != 0 and not any(isinstance(each, str) for each in alignment.layout.sequences)


def _rows_of_points(layout: Layout) -> tuple[list[Any], ...]:
    """A point that is held comes again in brackets, in place of a gap."""
    rows = layout.rows
    for series, row, filled, (start, _) in zip(layout.sequences, rows, layout.filled, layout.spans, strict=True):
        places = start + filled.cumsum() - (layout.held_side < 0)
        for column in np.flatnonzero(~filled & (places >= 0) & (places < len(series))).tolist():
            row[column] = f"[{token_text(*listed(np.asarray(series[places[column] : places[column] + 1])))}]"
    return rows


def _blocks(alignment: Shown, paint: _Painter, escape: Callable[[str], str], confidence: str = "") -> Iterator[str]:
    names = [printable(name) for name in row_names(alignment)]
    name_width = max(map(display_width, names))
    number_width = len(str(max(end for _, end in alignment.layout.spans)))
    consumed = [start for start, _ in alignment.layout.spans]
    marks = column_marks(alignment)
    rows, widths = _cells(_rows_of_points(alignment.layout) if _holds_points(alignment) else alignment.layout.rows)
    for columns in _wrapped(widths):
        lines = []
        for axis, row in enumerate(rows):
            letters = int(np.count_nonzero(alignment.layout.filled[axis, columns]))
            first = consumed[axis] + (letters > 0)
            consumed[axis] += letters
            margin = escape(f"{padded(names[axis], name_width)} {first:>{number_width}}")
            lines.append(f"{margin} {paint(row[columns], marks[columns])} {consumed[axis]}")
        indent = " " * (name_width + number_width + 2)
        if confidence:
            lines.append(f"{indent}{''.join(map(str.ljust, confidence[columns], widths[columns]))} confidence")
        if len(rows) > 1 and not _holds_points(alignment):
            mark_line = "".join(map(str.ljust, marks[columns], widths[columns]))
            lines.insert(1 if len(rows) == 2 else len(rows), (indent + mark_line).rstrip())
        yield "\n".join(lines)


def _cells(rows: tuple[Any, ...]) -> tuple[Sequence[Sequence[str]], list[int]]:
    """Each row as cells that are equally wide within a column, and those widths."""
    if all(isinstance(row, str) and row.isascii() and row.isprintable() for row in rows):
        return rows, [1] * len(rows[0])
    spacing = not all(isinstance(row, str) for row in rows)
    texts = [[printable(token_text(token)) for token in row] for row in rows]
    widths = [max(1, *map(display_width, column)) + spacing for column in zip(*texts, strict=True)]
    return [list(map(padded, row, widths)) for row in texts], widths


def token_text(token: object) -> str:
    return repr(token).removesuffix(".0") if type(token) is float else str(token)


def _wrapped(widths: list[int]) -> Iterator[slice]:
    start = used = 0
    for column, width in enumerate(widths):
        if used and used + width > BLOCK_WIDTH:
            yield slice(start, column)
            start, used = column, 0
        used += width
    if widths:
        yield slice(start, len(widths))


def _shaded(cells: Sequence[str], marks: str) -> str:
    runs = []
    for mark, run in groupby(zip(marks, cells, strict=True), key=lambda marked: marked[0]):
        text = html.escape("".join(cell for _, cell in run))
        runs.append(f'<span style="background:{_SHADES[mark]}">{text}</span>' if mark in _SHADES else text)
    return "".join(runs)
