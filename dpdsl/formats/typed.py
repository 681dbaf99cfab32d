"""A param's value or an input's rows as someone typed them. Nothing here opens a file."""

from __future__ import annotations

from typing import Any

from dpdsl.errors import InputError
from dpdsl.formats.series import parse_numbers
from dpdsl.support.numerals import is_infinity, is_number, parse_param, plain_signs

_FLAGS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def typed_value(name: str, kind: str | None, text: str) -> Any:
    """A number, a flag, or an array with `;` between its rows. Any other kind stays text."""
    where = f"param {name}"
    if kind == "number" or (kind == "array" and is_one_number(text)):
        return parse_param(plain_signs(text), where)
    if kind == "flag":
        if text.lower() not in _FLAGS:
            raise InputError(f"{where} is true or false, not {text!r}")
        return _FLAGS[text.lower()]
    if kind == "array":
        rows = [parse_numbers(row, where, parse_param) for row in text.split(";")]
        if len({len(row) for row in rows}) > 1:
            raise InputError(f"{where}: its rows differ in length")
        return rows if len(rows) > 1 else rows[0]
    return text


def typed_rows(text: str, where: str, may_be_series: bool = False) -> list[list[int | float]]:
    """Rows between semicolons. If there are none, the numbers may be a series with one at each position."""
    rows = [parse_numbers(row, where, parse_param) for row in text.split(";") if row.strip()]
    return [[number] for row in rows for number in row] if may_be_series and ";" not in text else rows


def is_one_number(text: str) -> bool:
    return "," not in text and (is_number(plain_signs(text)) or is_infinity(plain_signs(text)))
