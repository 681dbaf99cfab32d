"""A file of numbers as rows of fields: its separator, and where its titles and headings end."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, takewhile
from typing import NamedTuple

from dpdsl.errors import InputError
from dpdsl.formats.labels import counts_rows, is_date, is_index_heading, is_numeral, is_value
from dpdsl.formats.recognition import numbers_format
from dpdsl.formats.sources import Source
from dpdsl.support.numerals import has_thousands_marks, plain_signs, without_comment

UNIT = re.compile(r"-?|\(.*\)|\[.*\]")
_ONE_NUMBER_OR_TWO = re.compile(r"[-+]?(\d+([.,]\d+)?|\d{1,3}(,\d{3})+\.\d+)")
_THOUSANDS_COMMA = re.compile(r"(?<=\d),(?=\d{3}\b)")
# No one writes a number of its own as 000 or 050.
_SPLIT_THOUSANDS = re.compile(r"(?<![\w.:/])(?<!\d-)[1-9]\d{0,2}[, ]0\d\d\b(?![-/:])")
_QUOTED = re.compile(r'"[^"]*"')
_OPEN_CELL = re.compile(r'(^|[,;\t]) ?"([^"]|"")*$')
_YEAR = re.compile(r"\b(?:1[6-9]|20)\d\d\b")
_CELL_LINES = 20
_NAME_WITH_HASH = re.compile(r"[^\W\d][^#,;\t]*#\w+[,;\t][-+.,;\s\deE]+$")
_ADVICE = "write decimals with a point and no thousands separators"


class Line(NamedTuple):
    where: str
    text: str


@dataclass
class Row:
    where: str
    fields: list[str]


def content_lines(source: Source, false_comment: re.Pattern[str] | None = None) -> list[Line]:
    """The lines that are neither blank nor comments. `false_comment` finds a `#` that starts a line of content."""
    texts = [plain_signs(text) for text in source.lines]
    if known := numbers_format("\n".join(texts[:20])[:2000]):
        raise InputError(f"{source.label} is {known}; numbers are read from tables, ARFF, .ts and .tsf files")
    texts = [false_comment.sub("", text) for text in texts] if false_comment else texts
    lines = ((number, _without_comment(text).strip(" \xa0")) for number, text in _with_cells_joined(texts))
    return [Line(source.where(number), text) for number, text in lines if re.search(r'[^\s,;"]', text)]


def table(lines: list[Line], source: Source) -> tuple[list[str], list[Row]]:
    """A heading for each column, or none at all, and the rows below."""
    first = _first_row(lines, source)
    has_headings = first > 0 and "," in lines[first - 1].text
    separator = _separator(lines[first:], commas_separate=has_headings)
    rows = [Row(line.where, _fields(line, separator)) for line in lines[first:]]
    above = [
        _fields(line, separator) if separator and separator in line.text else _alone(line)
        for line in lines[max(first - 2, 0) : first]
    ]
    if len(above) == 2 and len(above[0]) >= len(above[1]) and all(map(UNIT.fullmatch, above[1])):
        above.pop()
    headings = above[-1] if above else []
    rows = rows if len(headings) == len(rows[0].fields) else _with_dates_joined(rows)
    width = max(len(row.fields) for row in rows)
    if separator and len(headings) > 1 and lines[first - 1].text.count(separator) == width - 1:
        headings += [""] * (width - len(headings))
    if len(headings) in (width, len(rows[0].fields)) or (len(headings) > width > 1 and separator):
        return headings, rows
    if len(rows) > 1 and _is_heading(rows[0].fields, [row.fields[0] for row in rows[1:]]):
        return ["", *rows[0].fields[1:]], rows[1:]
    if separator == "," and len(headings) > 1 and all(_fits_joined(line, len(headings)) for line in lines[first:]):
        return headings, rows
    labels = [row.fields[0] for row in rows]
    # R, and pandas as it prints, write no heading above the rows' labels.
    if headings and len(headings) == width - 1 and len(rows) > 1 and (counts_rows(labels) or all(map(is_date, labels))):
        # Words between spaces may be a title, and 1 and 2 may be classes.
        is_marked = (separator and width > 2) or '"' in lines[first - 1].text
        if is_marked or (len(rows) > 2 and labels[0] != "1"):
            return ["", *headings], rows
    refuse_split_thousands(lines[first:] if separator in (None, ",") else [])
    return [], rows


def _with_dates_joined(rows: list[Row]) -> list[Row]:
    """A date such as `2020 Jan` may take several fields. The years' order tells it from a month and its numbers."""
    for count in (2, 3):
        dates = (" ".join(row.fields[:count]) if len(row.fields) > count else "" for row in rows)
        years = [int(year[0]) for year in map(_YEAR.search, takewhile(is_date, dates)) if year]
        if len(years) == len(rows) > 1 and all(abs(b - a) <= 1 for a, b in pairwise(years)):
            return [Row(row.where, [" ".join(row.fields[:count]), *row.fields[count:]]) for row in rows]
    return rows


def split(lines: list[Line]) -> list[Row]:
    separator = _separator(lines)
    refuse_split_thousands(lines if separator in (None, ",") else [])
    return [Row(line.where, _fields(line, separator)) for line in lines]


def require_width(rows: list[Row], width: int) -> None:
    for row in rows:
        if len(row.fields) != width:
            is_split = len(row.fields) > width and _THOUSANDS_COMMA.search(",".join(row.fields))
            hint = "; if some have thousands separators, quote them or leave the separators out" if is_split else ""
            raise InputError(f"{row.where}: expected {width} numbers, found {len(row.fields)}{hint}")


def refuse_split_thousands(lines: list[Line]) -> None:
    for where, text in lines:
        if (found := _SPLIT_THOUSANDS.search(text)) and '"' not in text and not _is_spaced_with_commas(text):
            raise InputError(f"{where}: {found[0]!r} could be one number or two; {_ADVICE}")


def _with_cells_joined(texts: list[str]) -> Iterator[tuple[int, str]]:
    """Numbered lines. A quoted cell that holds line breaks continues its line."""
    at = 0
    while at < len(texts):
        end = at + 1
        if texts[at].count('"') % 2 and _OPEN_CELL.search(texts[at]) and not texts[at].lstrip().startswith(("#", ">")):
            later = range(at + 1, min(at + _CELL_LINES, len(texts)))
            end = next((other for other in later if texts[other].count('"') % 2), at) + 1
        yield at + 1, " ".join(texts[at:end])
        at = end


def _without_comment(text: str) -> str:
    """A `#` is part of its cell between quotes, in a name such as `Room #3,5`, and alone as the first heading."""
    if re.match(r'#[,;]"?[^\W\d]', text):
        return text[1:]
    if "#" not in text or _NAME_WITH_HASH.match(text):
        return text
    return text[: len(without_comment(_QUOTED.sub(lambda cell: "_" * len(cell[0]), text)))]


def _first_row(lines: list[Line], source: Source) -> int:
    first = next((at for at, line in enumerate(lines) if _holds_numbers(line)), None)
    if first is None:
        # Most of each row is labels, as in `Jan,5`. A title may look so too, but not like the other lines.
        shapes = {at: _shape(line) for at, line in enumerate(lines) if any(map(is_numeral, _alone(line)))}
        if not shapes:
            raise InputError(f"{source.label} holds no numbers")
        usual = Counter(reversed(shapes.values())).most_common(1)[0][0]
        first = next(at for at, shape in shapes.items() if shape == usual or (usual[0] and shape[0] == usual[0]))
    # A first row with a bad value must be refused, not skipped as a title.
    while first and (_resembles(lines[first - 1], lines[first]) or _lacks_its_numbers(lines, first - 1)):
        first -= 1
    return first


def _shape(line: Line) -> tuple[str | None, int]:
    return _separator([line]), len(_alone(line))


def _holds_numbers(line: Line) -> bool:
    """Whether this is data, perhaps after a name, rather than a title."""
    first, *rest = _alone(line)
    if is_date(first) and any(map(is_numeral, rest)):
        return True
    return is_value(first) if len(rest) < 2 else sum(map(is_numeral, rest)) * 2 > len(rest) or is_numeral(first)


def _resembles(line: Line, data_line: Line) -> bool:
    fields, data_fields = _alone(line), _alone(data_line)
    if is_date(fields[0]) and is_date(data_fields[0]):
        return True
    if (separator := _separator([data_line])) and line.text.count(separator) == data_line.text.count(separator):
        fields = _fields(line, separator)  # a label may hold another separator
    has_digits_only = any(map(str.isdigit, line.text)) and not any(map(str.isalpha, line.text))
    has_a_numeric_cell = re.search(r"[,;\t]", line.text) is not None and any(map(is_value, fields))
    return (has_digits_only and not is_date(line.text)) or (
        has_a_numeric_cell and (len(fields) == len(data_fields) or (fields[0] != "" and all(map(is_value, fields[1:]))))
    )


def _lacks_its_numbers(lines: list[Line], at: int) -> bool:
    """Whether this is a name and empty cells, between the headings and a row."""
    if at == 0 or not lines[at].text.endswith((",", ";", "\t")):
        return False
    above, fields, below = map(_alone, lines[at - 1 : at + 2])
    return len(fields) == 1 < len(below) == len(above) and not is_value(below[0])


def _is_heading(fields: list[str], labels: list[str]) -> bool:
    """Whether a line with numbers names the columns, as pandas' `,0,1` and a spreadsheet's `month,2023,2024` do."""
    corner, *rest = fields
    if not rest or is_value(corner) or is_date(corner) or not all(labels):
        return False
    if all(map(is_date, labels)):
        return True
    if corner == "":
        return counts_rows(labels) or not any(map(is_value, labels)) or rest == list(map(str, range(len(rest))))
    return all(map(is_value, labels)) if is_index_heading(corner) else len(labels) > 1 and counts_rows(labels)


def _fits_joined(line: Line, width: int) -> bool:
    """Whether the line would be no wider than this if its commas before three digits marked thousands."""
    return len(_fields(line, ",")) - len(_THOUSANDS_COMMA.findall(line.text)) <= width


def _alone(line: Line) -> list[str]:
    return _fields(line, _separator([line]))


def _separator(lines: list[Line], commas_separate: bool = False) -> str | None:
    """None stands for spaces."""
    texts = [_QUOTED.sub("_", line.text) if '"' in line.text else line.text for line in lines]
    for mark in ";\t|":
        # A stray one in a cell's text does not outvote the commas of the other lines.
        others = [text for text in texts if mark not in text.strip()]
        if len(others) < len(texts) and (2 * len(others) < len(texts) or not all("," in text for text in others)):
            return mark
    if not commas_separate and all("," not in text or _is_spaced_with_commas(text) for text in texts):
        return None
    if not commas_separate and len(lines) > 1 and all(map(_ONE_NUMBER_OR_TWO.fullmatch, texts)):
        where, text = next(line for line in lines if "," in line.text)
        raise InputError(f"{where}: {text!r} could be one number or two; {_ADVICE}, or name the columns")
    return ","


def _is_spaced_with_commas(text: str) -> bool:
    """Whether spaces separate the numbers, and there are commas within them."""
    words = text.split()
    return "," in text and len(words) > 1 and all(map(is_numeral, words)) and not re.search(r",\s|\s,", text)


def _fields(line: Line, separator: str | None) -> list[str]:
    text = line.text
    if separator is None and has_thousands_marks(text) and " " not in text:
        return [text]
    if separator is None and '"' not in text:
        return text.split()
    if '"' not in text:
        fields = text.split(separator)
    else:
        try:
            spaced = text if separator else " ".join(text.split())
            fields = next(csv.reader([spaced], delimiter=separator or " ", skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{line.where}: a quote may be left open ({error})") from None
    while len(fields) > 1 and not fields[-1].strip():
        fields.pop()
    return [field.strip() for field in fields]
