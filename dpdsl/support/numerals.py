"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import math
import re

from dpdsl.errors import InputError

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_COMMENT = re.compile(r"#(?!N/A|DIV/0!|VALUE!|REF!|NUM!|NULL!|NAME\?).*")
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\u200b": None})


def plain_signs(text: str) -> str:
    """Undo a word processor's minus signs."""
    return text if text.isascii() else text.translate(_TYPOGRAPHY)


def without_comment(line: str) -> str:
    """Drop a `#` comment, but not a spreadsheet's error value, which must be seen and refused."""
    return _COMMENT.sub("", line)


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field) is not None


def parse_number(field: str, where: str) -> int | float:
    """A finite number with a decimal point or comma; whole ones become `int`."""
    if _COULD_BE_THOUSANDS.fullmatch(field):
        raise InputError(f"{where}: the comma in {field!r} could mark decimals or thousands; use a point or nothing")
    if not is_number(field) or not math.isfinite(number := float(field.replace(",", "."))):
        raise InputError(f"{where}: {field[:40]!r} is not a finite number")
    # A float drops digits past 2**53, and int() refuses thousands of leading zeros.
    return int(field) if len(field) < 100 and field.lstrip("+-").isdigit() else whole_as_int(number)


def whole_as_int(number: float) -> int | float:
    return int(number) if number.is_integer() else number
