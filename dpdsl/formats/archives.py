"""The files of the time series archives: Monash's `.tsf`, aeon's and sktime's `.ts`, and Weka's ARFF."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from dpdsl.errors import InputError
from dpdsl.formats.grid import Line
from dpdsl.formats.labels import data_columns
from dpdsl.formats.records import Record
from dpdsl.formats.sources import Source
from dpdsl.support.numerals import parse_number, plain_signs

_OPENING = re.compile(r"\s*@(relation|attribute|problemname|univariate|classlabel|data)(\s|$)", re.IGNORECASE)
_QUOTED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_ATTRIBUTE = re.compile(rf"({_QUOTED}|[^\s{{]+)\s*(\{{|[A-Za-z]+)")
_ARFF_VALUE = re.compile(rf"{_QUOTED}|%.*|[^,\s]+")
_WEIGHT = re.compile(r",\s*\{[^{},]*\}$")
_STAMPED = re.compile(r"\([^()]*,([^(),]*)\)")
_CLASS = re.compile(r"(class|target|label)[ _]?(att|attribute|label|val|value)?|id", re.IGNORECASE)
_NUMERIC = ("numeric", "real", "integer")
_MISSING = ("?", "nan")


class Series(NamedTuple):
    """The record's sequence has a row for each position. `channels` names its columns, if the file does."""

    record: Record
    where: str
    channels: Sequence[str] = ()


class _Attribute(NamedTuple):
    name: str
    kind: str


def is_archive(source: Source) -> bool:
    return any(map(_OPENING.match, source.lines))


def archived(source: Source, by_line: bool = False) -> Iterator[Series]:
    """With `by_line`, each row of an ARFF file is a series, whatever its attributes are called."""
    texts = enumerate((plain_signs(text).strip() for text in source.lines), 1)
    lines = [Line(source.where(number), text) for number, text in texts if text and text[0] not in "#%"]
    start = next((at for at, line in enumerate(lines) if line.text.lower().split()[0] == "@data"), None)
    if start is None:
        raise InputError(f"{source.label} starts as an ARFF, .ts or .tsf file does, but has no @data line")
    header, rows = lines[:start], lines[start + 1 :]
    tags = {words[0]: words[1:] for line in header if (words := line.text.lower().split())}
    attributes = _attributes(header)
    if not attributes:
        return _ts(tags, rows, source)
    is_tsf = attributes[0].kind == "string" and all(row.text.count(":") >= len(attributes) for row in rows[:1])
    if is_tsf or tags.keys() & {"@frequency", "@horizon", "@missing", "@equallength"}:
        return _tsf(attributes, rows)
    return _arff(attributes, rows, source, by_line)


def _attributes(header: list[Line]) -> list[_Attribute]:
    """Without those inside a relational one."""
    found, is_inside = [], False
    for where, text in header:
        tag = text.split()[0].lower()
        if tag == "@attribute" and not is_inside:
            if not (parts := _ATTRIBUTE.match(text[len(tag) :].strip())):
                raise InputError(f"{where}: expected an attribute's name and type")
            found.append(_Attribute(_unquoted(parts[1]), parts[2].lower()))
            is_inside = found[-1].kind == "relational"
        is_inside &= tag != "@end"
    return found


def _tsf(attributes: list[_Attribute], rows: list[Line]) -> Iterator[Series]:
    naming = next((at for at, attribute in enumerate(attributes) if attribute.name == "series_name"), 0)
    for where, text in rows:
        if text.count(":") < len(attributes):
            names = ", ".join(attribute.name for attribute in attributes)
            raise InputError(f"{where}: expected {names} and the values, between colons, as in a .tsf file")
        labels, _, values = text.rpartition(":")
        fields = labels.split(":", len(attributes) - 1)
        name, description = fields.pop(naming), " ".join(fields)
        numbers = _numbers(values.split(","), where)
        yield Series(Record("_".join(name.split()), numbers[:, None], description), where)


def _ts(tags: dict[str, list[str]], rows: list[Line], source: Source) -> Iterator[Series]:
    holds = {tag for tag, words in tags.items() if words[:1] == ["true"]}
    classes = tags["@classlabel"][1:] if "@classlabel" in holds else []
    count = ["1"] if "@univariate" in holds else tags.get("@dimensions") or tags.get("@dimension")
    length = tags.get("@serieslength") if "@equallength" in holds else None
    for number, (where, text) in enumerate(rows, 1):
        parts = _STAMPED.sub(r"\1", text).split(":")
        label = parts.pop().strip() if holds & {"@classlabel", "@targetlabel"} else ""
        if not parts or (classes and label.lower() not in classes):
            raise InputError(f"{where}: expected a colon and a class of this .ts file at the end of the line")
        channels = [part.split(",") for part in parts]
        for stated, found, unit in ((count, len(channels), "channels"), (length, len(channels[0]), "values")):
            if stated and stated[0].isdecimal() and stated[0].lstrip("0") != str(found):
                raise InputError(f"{where}: this series has {found} {unit}, and the header says {stated[0]}")
        yield Series(Record(f"{source.stem}_{number}", _stacked(channels, where), label), where)


def _arff(attributes: list[_Attribute], rows: list[Line], source: Source, by_line: bool) -> Iterator[Series]:
    names, kinds = map(list, zip(*attributes, strict=True))
    numeric = [at for at, kind in enumerate(kinds) if kind in _NUMERIC and not _CLASS.fullmatch(names[at])]
    nested = [at for at, kind in enumerate(kinds) if kind == "relational"]
    if len(nested) > 1 or not (numeric or nested):
        raise InputError(f"{source.label}: an ARFF file of series needs numeric attributes, or one relational one")
    labels = sorted({*range(len(attributes))} - {*(nested or numeric)})
    table = [(row.where, _arff_values(row, kinds)) for row in rows]
    # The classification archives number their attributes, or end in a class. Weka's forecasts have dates.
    is_numbered = len(numeric) > 1 and all(names[at][-1:].isdigit() for at in numeric)
    if by_line or nested or ("date" not in kinds and len(numeric) > 1 and (is_numbered or labels)):
        for number, (where, values) in enumerate(table, 1):
            inner = re.split(r"\\n", values[nested[0]].removesuffix("\\n")) if nested else []
            channels = [part.split(",") for part in inner] or [[values[at] for at in numeric]]
            label = " ".join(values[at] for at in labels)
            yield Series(Record(f"{source.stem}_{number}", _stacked(channels, where), label), where)
    elif table:
        if len(numeric) > 1 and "date" not in kinds:
            note = "its rows were read as steps in time; if each is a series, give --lines"
            warnings.warn(f"{source.label}: {note}", stacklevel=2)
        columns = [[values[at] for _, values in table] for at in numeric]
        kept = [numeric[at] for at in data_columns([names[at] for at in numeric], columns, source.label)] or numeric
        numbers = np.array([_numbers([values[at] for at in kept], where) for where, values in table])
        yield Series(Record(source.stem, numbers), source.label, [names[at] for at in kept])


def _arff_values(row: Line, kinds: list[str]) -> list[str]:
    text = _WEIGHT.sub("", row.text)
    is_sparse = text.startswith("{") and text.endswith("}")
    values = [_unquoted(value) for value in _ARFF_VALUE.findall(text[1:-1] if is_sparse else text) if value[0] != "%"]
    if is_sparse:
        given = dict(zip(values[::2], values[1::2], strict=False))
        full = [given.pop(str(at), "0" if kind in _NUMERIC else "") for at, kind in enumerate(kinds)]
        if given or len(values) % 2:
            raise InputError(f"{row.where}: expected attributes' numbers and values, as in {{0 1.5, 3 2}}")
        return full
    if len(values) != len(kinds):
        raise InputError(f"{row.where}: expected a value for each of {len(kinds)} attributes, found {len(values)}")
    return values


def _unquoted(word: str) -> str:
    return word[1:-1] if len(word) > 1 and word[0] == word[-1] and word[0] in "'\"" else word


def _stacked(channels: list[list[str]], where: str) -> np.ndarray:
    """The archives pad their shorter series with missing values."""
    for fields in channels:
        while len(fields) > 1 and fields[-1].strip().lower() in _MISSING:
            fields.pop()
    if len(lengths := sorted({*map(len, channels)})) > 1:
        raise InputError(f"{where}: the channels of this series have {lengths[0]} and {lengths[-1]} values")
    return np.column_stack([_numbers(fields, where) for fields in channels])


def _numbers(fields: list[str], where: str) -> np.ndarray:
    with suppress(ValueError):
        if np.isfinite(numbers := np.array(fields, float)).all():
            return numbers
    for place, field in enumerate(fields, 1):
        if field.strip().lower() in _MISSING:
            raise InputError(f"{where}: value {place} is missing ({field.strip()}); fill it in or leave it out")
    return np.array([parse_number(field.strip(), where) for field in fields], float)
