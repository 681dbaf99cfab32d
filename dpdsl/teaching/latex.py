"""The tables as TikZ pictures, to put on a slide."""

from __future__ import annotations

from collections.abc import Iterator

from dpdsl.support.escaping import display_width
from dpdsl.teaching import colours
from dpdsl.teaching.sheets import IN_PLACE, Entry, Sheet, all_entries, require_drawable, sheets_of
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

_OPENING = r"""\begin{tikzpicture}[x=%.2fcm, y=-%.2fcm, font=\small,
  cell/.style={minimum width=%.2fcm, minimum height=%.2fcm, inner sep=0pt, rounded corners=1pt},
  letter/.style={font=\bfseries}, from/.style={-stealth, gray},
  note/.style={font=\tiny, inner sep=1pt, midway, auto, swap}, best/.style={draw=red!80!black, very thick}]
"""


def as_latex(worked: Worked) -> Iterator[str]:
    require_drawable(worked)
    sheets = sheets_of(worked)
    entries = list(all_entries(sheets))
    values = [entry.value for entry in entries if entry.value is not None]
    scale = colours.Scale.spanning(values, worked.recurrence.sign, colours.UNDER_TEXT)
    texts = [*(entry.text for entry in entries), *sheets[0].column_letters]
    width = max(_BOX_HEIGHT, _PER_CHARACTER * (max(map(display_width, texts)) + 1))
    gutter = _GUTTER * (1.5 if any(arrow.note for entry in entries for arrow in entry.arrows) else 1)
    yield "% Needs \\usepackage{tikz}.\n"
    for number, sheet in enumerate(sheets):
        yield "\n\\bigskip\n" * (number > 0)
        yield _OPENING % (width + gutter, _BOX_HEIGHT + gutter, width, _BOX_HEIGHT)
        yield from _picture(sheet, scale)
        yield "\\end{tikzpicture}\n"


def _picture(sheet: Sheet, scale: colours.Scale) -> Iterator[str]:
    place = "[letter, anchor=west] at (-1,-1.4)" if sheet.layer else "[letter] at (-0.8,-0.8)"
    yield f"\\node{place} {{{sheet.title.translate(_ESCAPES)}}};\n"
    for column, letter in enumerate(sheet.column_letters[1:], 1):
        yield f"\\node[letter] at ({column},-0.8) {{{letter.translate(_ESCAPES)}}};\n"
    for row, letter in enumerate(sheet.row_letters[1:], 1):
        yield f"\\node[letter, anchor=east] at (-0.55,{row}) {{{letter.translate(_ESCAPES)}}};\n"
    for row, entries in enumerate(sheet.entries):
        for column, entry in enumerate(entries):
            yield from _cell(entry, row, column, scale)


def _cell(entry: Entry, row: int, column: int, scale: colours.Scale) -> Iterator[str]:
    if not entry.text:  # arrows of long steps may still point this way
        yield f"\\node[cell] (c{row}-{column}) at ({column},{row}) {{}};\n"
        return
    if entry.value is None:
        paint = "fill=black!5, text=gray"
    else:
        paint = "fill={{rgb,255:red,{};green,{};blue,{}}}".format(*scale.rgb(entry.value))
    number = entry.text.replace("∞", r"\infty")
    yield f"\\node[cell, {paint}{', best' * entry.is_on_path}] (c{row}-{column}) at ({column},{row}) {{${number}$}};\n"
    for arrow in entry.arrows:
        note = arrow.note.translate(_ESCAPES)
        if arrow.direction == IN_PLACE:
            yield f"\\node[font=\\tiny, inner sep=1pt, anchor=north] at (c{row}-{column}.south) {{={note}}};\n"
            continue
        target = f"c{row - arrow.direction[0]}-{column - arrow.direction[1]}"
        label = f" node[note] {{{note}}}" if note else ""
        yield f"\\draw[from{', best' * arrow.is_on_path}] (c{row}-{column}) --{label} ({target});\n"
