"""Telling a table's data from its labels: dates, names and row numbers."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from itertools import pairwise

from dpdsl.support.numerals import has_thousands_marks, is_infinity, is_number

_MISSING = frozenset(["nan", "na", "n/a", "null", "none"])
_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
)
_WEEKDAY = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?"
_DAY, _TIME = r"\d\d?(?:\.|st|nd|rd|th)?", r"\d\d? : \d\d (?::\d\d (?:[.,]\d+)?)?"
_DATE = re.compile(
    rf"""(?: {_WEEKDAY} ,?\ )?
        (?: \d{{1,4}} ([-/.]) \d\d? \1 \d{{1,4}} | \d{{4}} [-/] \d\d? | \d\d? / \d{{4}} | \d{{4}} - W\d\d - \d
           | \d{{4}} [- /:]? (?:[QWMHS] | Qtr) \d\d? | [QWH] \d\d? [- /'] (?:\d\d){{1,2}} | [1-4] Q \ ? (?:\d\d){{1,2}}
           | \d{{4}} [- /.,]{{0,2}} {_MONTH} (?:[- /]? {_DAY})? | \d{{4}} [年년] \ ? \d\d? [月월] (?:\ ? \d\d? [日일])?
           | (?:{_DAY} [- /]?)? {_MONTH} (?:[- /,'’]* (?:{_DAY} | \d{{4}}))? (?:[- /,'’]+ \d{{1,4}})? | {_TIME} )
        (?: (?:[T :] | ,\ ) \d\d? (?: : \d\d | -\d\d-\d\d ) [-+:.,\dZ ]*)?
        (?:\ ?[AP]M)? (?:\ ?(?:UTC|GMT|[CEMP][DES]?S?T))?""",
    re.IGNORECASE | re.VERBOSE,
)
_INDEX_HEADING = re.compile(
    r"(?:index|idx|id|row|no\.?|nr\.?|n|t|time|timestamp|date|datetime|year|quarter|month|week|day|hour|minute|seconds?"
    r"|period|step|epoch|frame|sample|position|pos)(?:[ _.]*(?:[(\[].*|m?s|sec|min|h|no\.?|num|number))?"
    r"|.*[ _](?:id|index)",
    re.IGNORECASE,
)
_UNNAMED = re.compile(r"|Unnamed: \d+")
_QUANTITY = re.compile(r"[^\w\s]{0,2} ?\d[\d.,' ]*\s?[^\d\s]{0,3}")
# Fewer numbers than this may count up from 1 by chance.
_TELLING_ROWS = 5

ROW_LABELS_ADVICE = "if each line is a sequence after a label, give --row-labels"


def is_numeral(field: str) -> bool:
    return is_number(field) or has_thousands_marks(field) or is_infinity(field)


def is_value(field: str) -> bool:
    """A number, or what a program writes in place of one."""
    return is_numeral(field) or field.lower() in _MISSING or field.startswith("#")


def is_date(field: str) -> bool:
    """A date, a month or a time of day."""
    return len(field) < 50 and _DATE.fullmatch(field if field.isascii() else " ".join(field.split())) is not None


def is_index_heading(heading: str) -> bool:
    return _INDEX_HEADING.fullmatch(heading) is not None


def counts_rows(cells: Sequence[str]) -> bool:
    return any(all(cell == str(number) for number, cell in enumerate(cells, start)) for start in (0, 1))


def data_columns(headings: Sequence[str], columns: Sequence[Sequence[str]], label: str) -> list[int]:
    """The places of the columns that are not labels. A guess comes with a warning about the file called `label`."""
    places: list[int] = []
    has_index = False
    for place, (heading, cells) in enumerate(zip(headings, columns, strict=True)):
        filled = [cell for cell in cells if cell]
        is_leading = not places and place < len(columns) - 1
        is_unnamed = _UNNAMED.fullmatch(heading) is not None
        if (is_unnamed and (is_leading or counts_rows(filled))) or (filled and all(map(is_date, filled))):
            continue
        column = f"{label}: the column {heading!r}"
        if not filled:
            warnings.warn(f"{column} has no values, and was skipped", stacklevel=3)
        elif not any(map(is_value, filled)) and not all(map(_QUANTITY.fullmatch, filled)):
            advice = f"; {ROW_LABELS_ADVICE}" if place == 0 and len(columns) > 2 else ""
            warnings.warn(f"{column} holds no numbers, and was skipped{advice}", stacklevel=3)
        elif is_leading and is_index_heading(heading) and (has_index or _is_sorted(filled) or "id" in heading.lower()):
            has_index = True
            warnings.warn(f"{column} was skipped as the rows' labels; if it is data, rename it", stacklevel=3)
        else:
            if is_leading and counts_rows(cells) and len(cells) >= (_TELLING_ROWS if cells[0] == "1" else 3):
                warnings.warn(
                    f"{column} counts the rows, but was read as data; to skip it, name it 'index'", stacklevel=3
                )
            places.append(place)
    return places


def _is_sorted(cells: Sequence[str]) -> bool:
    if not all(map(is_number, cells)):
        return False
    steps = [float(b.replace(",", ".")) - float(a.replace(",", ".")) for a, b in pairwise(cells)]
    return all(step >= 0 for step in steps) or len(set(steps)) == 1
