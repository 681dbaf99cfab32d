"""Numbers from files: the sequences of a recurrence such as dtw, and array params."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable, Iterator
from itertools import zip_longest

import numpy as np

from dpdsl.errors import InputError
from dpdsl.formats.archives import archived, is_archive
from dpdsl.formats.grid import Line, Row, content_lines, refuse_split_thousands, require_width, split, table
from dpdsl.formats.labels import ROW_LABELS_ADVICE, counts_rows, data_columns, is_date, is_value
from dpdsl.formats.records import Record, from_header
from dpdsl.formats.sources import Source, source_of
from dpdsl.support.numerals import decimal_mark, is_summary, parse_number, parse_param, plain_signs

_LABEL_AND_DECIMALS = re.compile(r"-?\d{1,2}( [^\s.]*\.\S*){3,}")

_Parser = Callable[[str, str, str | None], int | float]


def read_series(
    path: Source | str | os.PathLike[str], row_labels: bool = False, by_line: bool = False
) -> Iterator[Record]:
    """Sequences of numbers: one row or column, several under '>' headers, columns, lines, or an archive's.

    With `by_line`, each line of a table is a sequence. So it is with `row_labels`, but for its first field.
    """
    source = source_of(path)
    read = _from_archive if is_archive(source) else _from_text
    for record in read(source, row_labels, by_line):
        if not len(record.sequence):
            warnings.warn(f"{source.label}: the series {record.name!r} has no values", stacklevel=2)
        yield record


def _from_archive(source: Source, row_labels: bool, by_line: bool) -> Iterator[Record]:
    for record, where, channels in archived(source, row_labels or by_line):
        if channels:
            yield from map(Record, ("_".join(name.split()) for name in channels), record.sequence.T)
        elif (count := record.sequence.shape[1]) > 1:
            raise InputError(
                f"{where}: this series has {count} channels, and the recurrence takes one number at each position; "
                "use one that takes rows, such as dtw_multivariate"
            )
        else:
            yield Record(record.name, record.sequence[:, 0], record.description)


def _from_text(source: Source, row_labels: bool, by_line: bool) -> Iterator[Record]:
    lines = content_lines(source)
    starts = [at for at, line in enumerate(lines) if line.text.startswith(">")]
    for count, (start, end) in enumerate(zip(starts, [*starts[1:], len(lines)], strict=False), 1):
        rows = split(lines[start + 1 : end])
        yield from_header(lines[start].text[1:], _series(rows, _decimal_mark(rows)), count)
    if lines and not starts:
        headings, rows = table(lines, source)
        if row_labels or (by_line and not any(is_value(row.fields[0]) for row in rows)):
            yield from _labelled_rows(rows, source)
        else:
            yield from _bare_rows(rows, source) if by_line else _by_layout(headings, rows, source)


def read_array(path: str | os.PathLike[str]) -> np.ndarray:
    """An array param: one row or column gives one dimension, and a grid gives two."""
    source = Source(path)
    _, grid = named_grid(content_lines(source), source, parse_param)
    return grid.ravel() if 1 in grid.shape else grid


def named_grid(lines: list[Line], source: Source, parse: _Parser = parse_number) -> tuple[list[str], np.ndarray]:
    """A table's columns of data, and their headings if it has any."""
    headings, rows = table(lines, source)
    if not headings and all(is_date(row.fields[0]) and len(row.fields) > 1 for row in rows):
        rows = [Row(row.where, row.fields[1:]) for row in rows]
    rows = without_summaries(rows)
    widest = max(len(row.fields) for row in rows)  # the last columns may be empty
    require_width(rows, (min(len(headings), widest) if len(rows) > 1 else len(headings)) or len(rows[0].fields))
    if headings and len(rows) > 1:
        places = data_columns(headings, _columns(rows, len(headings)), source.label) or [0]
        rows = [Row(row.where, [row.fields[place] for place in places]) for row in rows]
        headings = [headings[place] for place in places]
    return headings, grid_of(rows, parse)


def grid_of(rows: list[Row], parse: _Parser = parse_number) -> np.ndarray:
    decimal = _decimal_mark(rows)
    return np.array([_numbers(row, decimal, parse) for row in rows])


def without_summaries(rows: list[Row]) -> list[Row]:
    while len(rows) > 1 and is_summary(rows[-1].fields[0]):
        warnings.warn(f"{rows[-1].where}: the row {rows[-1].fields[0]!r} was skipped as a summary", stacklevel=4)
        rows = rows[:-1]
    return rows


def parse_numbers(text: str, where: str, parse: _Parser = parse_number) -> list[int | float]:
    """Numbers typed on a command line, between commas, semicolons or spaces."""
    fields = re.findall(r"[^\s,;]+", plain_signs(text).strip().strip("[]"))
    refuse_split_thousands([Line(where, ",".join(fields))])
    return _numbers(Row(where, fields), None, parse)


def _by_layout(headings: list[str], rows: list[Row], source: Source) -> Iterator[Record]:
    width = max(len(row.fields) for row in rows)
    is_dated = all(is_date(row.fields[0]) for row in rows)
    is_named = all(row.fields[0] and not is_value(row.fields[0]) for row in rows)
    if width > 1 and headings and (len(rows) > 1 or is_dated or not headings[0]):
        yield from _named_columns(headings, rows, source)
    elif is_named and len(rows) > 1 and (width == 2 or (is_dated and len({len(row.fields) for row in rows}) == 1)):
        if width > 2:
            warnings.warn(f"{source.label}: each column was read as one sequence; {ROW_LABELS_ADVICE}", stacklevel=3)
        names = [source.stem] if width == 2 else [f"{source.stem}_{count}" for count in range(1, width)]
        yield from _named_columns(["", *names], rows, source)
    elif width == 2 and len(rows) > 2 and counts_rows([row.fields[0] for row in rows]):
        warnings.warn(f"{source.label}: its first column counts the rows, and was skipped", stacklevel=3)
        yield from _named_columns(["", source.stem], rows, source)
    elif is_named and width > 1:
        yield from _labelled_rows(rows, source)
    elif len(rows) == 1 or width == 1:
        if len(rows) == 1 and _LABEL_AND_DECIMALS.fullmatch(" ".join(rows[0].fields)):
            warnings.warn(f"{source.label}: its first number was read as data; {ROW_LABELS_ADVICE}", stacklevel=3)
        if len(rows) > 3 and not headings and _is_under_a_zero(rows):
            warnings.warn(f"{rows[0].where}: the 0 was read as data; if it is pandas' heading, remove it", stacklevel=3)
        yield Record(source.stem, _series(rows, _decimal_mark(rows)))
    else:
        warnings.warn(
            f"{source.label}: each of its {len(rows)} lines was read as one sequence, first number included; "
            f"{ROW_LABELS_ADVICE}, and if each column is one, put a line of names above them",
            stacklevel=3,
        )
        yield from _bare_rows(rows, source)


def _bare_rows(rows: list[Row], source: Source) -> Iterator[Record]:
    decimal = _decimal_mark(rows)
    for count, row in enumerate(rows, 1):
        yield Record(f"{source.stem}_{count}", _series([row], decimal))


def _is_under_a_zero(rows: list[Row]) -> bool:
    """A program that writes 2 as `2.0` would not write a first number as `0`."""
    first, *rest = (row.fields[0] for row in rows)
    return first == "0" and all("." in field for field in rest)


def _labelled_rows(rows: list[Row], source: Source) -> Iterator[Record]:
    """A name names its sequence. A number, such as a class, may repeat, so it only describes it."""
    decimal = _decimal_mark(rows)
    for count, row in enumerate(rows, 1):
        label, *fields = row.fields
        while fields and fields[-1].lower() == "nan":  # what the UCR archive pads its shorter series with
            fields.pop()
        series = _series([Row(row.where, fields)], decimal)
        if label and not is_value(label):
            yield Record("_".join(label.split()), series)
        else:
            yield Record(f"{source.stem}_{count}", series, label)


def _named_columns(headings: list[str], rows: list[Row], source: Source) -> Iterator[Record]:
    """A column may end early, but has no holes."""
    require_width([row for row in rows if len(row.fields) > len(headings)], len(headings))
    rows = without_summaries(rows)
    columns = _columns(rows, len(headings))
    places = data_columns(headings, columns, source.label)
    if not places:
        raise InputError(f"{source.label} has no column of numbers")
    decimal = decimal_mark([cell for place in places for cell in columns[place]])
    for place in places:
        cells = [Row(row.where, [cell]) for row, cell in zip(rows, columns[place], strict=True)]
        while cells and cells[-1].fields == [""]:
            cells.pop()
        # pandas heads a series that has no name with 0.
        name = source.stem if headings[1:] == ["0"] else "_".join(headings[place].split())
        yield Record(name or f"column{place + 1}", _series(cells, decimal))


def _columns(rows: list[Row], width: int) -> list[tuple[str, ...]]:
    columns = list(zip_longest(*(row.fields for row in rows), fillvalue=""))
    return columns + [("",) * len(rows)] * (width - len(columns))


def _decimal_mark(rows: list[Row]) -> str | None:
    return decimal_mark([field for row in rows for field in row.fields])


def _numbers(row: Row, decimal: str | None, parse: _Parser = parse_number) -> list[int | float]:
    return [parse(field, row.where, decimal) for field in row.fields]


def _series(rows: list[Row], decimal: str | None) -> np.ndarray:
    return np.array([number for row in rows for number in _numbers(row, decimal)], dtype=float)
