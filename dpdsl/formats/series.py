"""Numbers from files: the sequences of a recurrence such as dtw, and array params."""

from __future__ import annotations

import csv
import os
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dpdsl.errors import InputError
from dpdsl.formats.records import Record, from_header
from dpdsl.formats.sources import Source, lines_of
from dpdsl.support.numerals import is_number, parse_number, plain_signs, without_comment

_MISSING = frozenset(["nan", "na", "n/a", "null", "none", "inf", "-inf", "+inf", "infinity"])
_UNIT = re.compile(r"-?|\(.*\)|\[.*\]")
_ONE_NUMBER_OR_TWO = re.compile(r"[-+]?(\d+([.,]\d+)?|\d{1,3}(,\d{3})+\.\d+)")


@dataclass
class _Row:
    where: str
    fields: list[str]

    def numbers(self) -> list[int | float]:
        return [parse_number(field, self.where) for field in self.fields]


def read_series(path: str | os.PathLike[str]) -> Iterator[Record]:
    """Sequences of numbers: one row or column, several under '>' headers, named columns, or one to a line."""
    source = Source(path)
    lines = _content_lines(source)
    starts = [at for at, (_, line) in enumerate(lines) if line.startswith(">")]
    for count, (start, end) in enumerate(zip(starts, [*starts[1:], len(lines)], strict=False), 1):
        yield from_header(lines[start][1][1:], _series(_split(lines[start + 1 : end])), count)
    if starts or not lines:
        return

    headings, rows = _table(lines, source)
    if all(row.fields[0] and not _is_value(row.fields[0]) for row in rows):
        for row in rows:
            name = row.fields.pop(0)
            yield Record("_".join(name.split()), _series([row]))
    elif len(rows) == 1 or all(len(row.fields) == 1 for row in rows):
        yield Record(source.stem, _series(rows))
    elif len(headings) == len(rows[0].fields):
        yield from _named_columns(headings, rows)
    else:
        warnings.warn(f"{source.label}: each of its {len(rows)} lines was read as one sequence", stacklevel=2)
        for count, row in enumerate(rows, 1):
            yield Record(f"{source.stem}_{count}", _series([row]))


def read_array(path: str | os.PathLike[str]) -> np.ndarray:
    """An array param: one row or column gives one dimension, and a grid gives two."""
    source = Source(path)
    _, rows = _table(_content_lines(source), source)
    _require_width(rows, len(rows[0].fields))
    grid = np.array([row.numbers() for row in rows])
    return grid.ravel() if 1 in grid.shape else grid


def parse_numbers(text: str, where: str) -> list[int | float]:
    """Numbers typed on a command line, between commas, semicolons or spaces."""
    return _Row(where, re.findall(r"[^\s,;]+", plain_signs(text).strip().strip("[]"))).numbers()


def _content_lines(source: Source) -> list[tuple[str, str]]:
    """The lines that are neither blank nor comments, each with its place."""
    lines = (without_comment(plain_signs(line)).strip(" \xa0") for line in lines_of(source.blocks()))
    return [(source.where(number), line) for number, line in enumerate(lines, 1) if line.strip(' \t,;"')]


def _table(lines: list[tuple[str, str]], source: Source) -> tuple[list[str], list[_Row]]:
    """The fields of the last line above the numbers, passing over one of units, and the rows from there on."""
    first = next((at for at, line in enumerate(lines) if _holds_numbers(line)), None)
    if first is None:
        raise InputError(f"{source.label} holds no numbers")
    # A first row with a bad value must be refused, not skipped as a title.
    while first and _resembles(lines[first - 1], lines[first]):
        first -= 1
    has_headings = first > 0 and "," in lines[first - 1][1]
    rows = _split(lines[first:], commas_separate=has_headings)
    above = [_split([line])[0].fields for line in lines[max(first - 2, 0) : first]]
    if len(above) == 2 and len(above[0]) == len(above[1]) and all(map(_UNIT.fullmatch, above[1])):
        above.pop()
    return (above[-1] if above else []), rows


def _holds_numbers(line: tuple[str, str]) -> bool:
    """Whether this is data, perhaps after a name, rather than a title."""
    first, *rest = _split([line])[0].fields
    return _is_value(first) if len(rest) < 2 else sum(map(is_number, rest)) * 2 > len(rest) or is_number(first)


def _resembles(line: tuple[str, str], data_line: tuple[str, str]) -> bool:
    fields, data_fields = (_split([each])[0].fields for each in (line, data_line))
    has_digits_only = any(map(str.isdigit, line[1])) and not any(map(str.isalpha, line[1]))
    has_a_numeric_cell = re.search(r"[,;\t]", line[1]) is not None and any(map(is_number, fields))
    return has_digits_only or (len(fields) == len(data_fields) and has_a_numeric_cell)


def _is_value(field: str) -> bool:
    return is_number(field) or field.lower() in _MISSING or field.startswith("#")


def _split(lines: list[tuple[str, str]], commas_separate: bool = False) -> list[_Row]:
    texts = [text for _, text in lines]
    separator = next((mark for mark in ";\t" if any(mark in text.strip() for text in texts)), None)
    if separator is None and (commas_separate or not all(map(_has_only_decimal_commas, texts))):
        separator = ","
        if not commas_separate and len(lines) > 1 and all(map(_ONE_NUMBER_OR_TWO.fullmatch, texts)):
            where, text = next(line for line in lines if "," in line[1])
            raise InputError(
                f"{where}: {text!r} could be one number or two; "
                "write decimals with a point and no thousands marks, or name the columns"
            )
    return [_Row(where, _fields(text, separator)) for where, text in lines]


def _has_only_decimal_commas(text: str) -> bool:
    words = text.split()
    return "," not in text or (len(words) > 1 and all(map(is_number, words)) and not re.search(r",\s|\s,", text))


def _fields(text: str, separator: str | None) -> list[str]:
    if separator is None:
        return [word.strip('"') for word in text.split()]
    fields = (
        next(csv.reader([text], delimiter=separator, skipinitialspace=True)) if '"' in text else text.split(separator)
    )
    while len(fields) > 1 and not fields[-1].strip():
        fields.pop()
    return [field.strip() for field in fields]


def _series(rows: list[_Row]) -> np.ndarray:
    return np.array([number for row in rows for number in row.numbers()], dtype=float)


def _named_columns(headings: list[str], rows: list[_Row]) -> Iterator[Record]:
    """A column may end early, but has no holes."""
    _require_width([row for row in rows if len(row.fields) > len(headings)], len(headings))
    for column, heading in enumerate(headings):
        cells = [_Row(row.where, row.fields[column : column + 1] or [""]) for row in rows]
        while cells and cells[-1].fields == [""]:
            cells.pop()
        if cells and not any(_is_value(cell.fields[0]) or re.search(r"\d", cell.fields[0]) for cell in cells):
            warnings.warn(f"{cells[0].where}: the column {heading!r} holds no numbers, and was skipped", stacklevel=3)
            continue
        yield Record("_".join(heading.split()) or f"column{column + 1}", _series(cells))


def _require_width(rows: list[_Row], width: int) -> None:
    for row in rows:
        if len(row.fields) != width:
            raise InputError(f"{row.where}: expected {width} numbers, found {len(row.fields)}")
