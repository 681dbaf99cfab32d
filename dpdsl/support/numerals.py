"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from dpdsl.errors import InputError

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
# Groups of three, or of two as in India, and then decimals after another mark.
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[.,'’ \xa0\u2009\u202f])(?:(?:\d{3}(?P=mark))*|(?<=,)(?:\d\d,)+)\d{3}"
    r"(?:(?!(?P=mark))[.,]\d+)?",
    re.ASCII,
)
_INFINITY = re.compile(r"[-+]?(inf|infinity|∞)", re.IGNORECASE)
_COMMENT = re.compile(r"#(?!N/A|DIV/0!|VALUE!|REF!|NUM!|NULL!|NAME\?).*")
_SUMMARY = re.compile(r"(grand )?totals?:?|sum|mean|average", re.IGNORECASE)
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\u200b": None})


def plain_signs(text: str) -> str:
    """Undo a word processor's minus signs."""
    return text if text.isascii() else text.translate(_TYPOGRAPHY)


def without_comment(line: str) -> str:
    """Drop a `#` comment, but not a spreadsheet's error value, which must be seen and refused."""
    return _COMMENT.sub("", line)


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field) is not None


def is_infinity(field: str) -> bool:
    return _INFINITY.fullmatch(field) is not None


def is_summary(label: str) -> bool:
    """Whether this heads a row or column that a spreadsheet worked out from the others."""
    return _SUMMARY.fullmatch(label) is not None


def has_thousands_marks(field: str) -> bool:
    """As in `1,234.5`, `1.234.567` and `1 234`. In `1,234` and `1.234` the mark could be the decimal one."""
    return _GROUPED.fullmatch(field) is not None and not is_number(field)


def decimal_mark(fields: Sequence[str]) -> str | None:
    """The point or the comma, if one of the numbers needs to know, others show which it is and none disagrees."""
    if not any(map(_COULD_BE_THOUSANDS.fullmatch, fields)):
        return None
    marks = set()
    for field in fields:
        if is_number(field):
            marks |= set() if _COULD_BE_THOUSANDS.fullmatch(field) else {".", ","}.intersection(field)
        elif grouped := _GROUPED.fullmatch(field):
            marks |= {{".": ",", ",": "."}.get(grouped["mark"]) or field.rstrip("0123456789")[-1]} & {".", ","}
    return marks.pop() if len(marks) == 1 else None


def parse_number(field: str, where: str, decimal: str | None = None) -> int | float:
    """A finite number; whole ones become `int`. `decimal` is the decimal mark of the numbers around it, if known."""
    is_doubtful = _COULD_BE_THOUSANDS.fullmatch(field) is not None
    if is_doubtful and "," in field and decimal is None:
        raise InputError(f"{where}: the comma in {field!r} could mark decimals or thousands; use a point or nothing")
    digits = field
    if (grouped := _GROUPED.fullmatch(field)) and (not is_doubtful or decimal not in (None, grouped["mark"])):
        digits = field.replace(grouped["mark"], "")
    if not is_number(digits) or not math.isfinite(number := float(digits.replace(",", "."))):
        raise InputError(f"{where}: {field[:40]!r} is not a finite number")
    # A float drops digits past 2**53, and int() refuses thousands of leading zeros.
    return int(digits) if len(digits) < 100 and digits.lstrip("+-").isdigit() else whole_as_int(number)


def parse_param(field: str, where: str, decimal: str | None = None) -> int | float:
    """Also `inf` and `-inf`, which forbid a move."""
    if is_infinity(field):
        return -math.inf if field[0] == "-" else math.inf
    return parse_number(field, where, decimal)


def parse_size(text: str) -> int:
    """Bytes, from a number that may end in K, M, G or T."""
    found = re.fullmatch(r"(\d{1,20}(?:\.\d+)?) ?(?:([KMGT])I?)?B?", text.strip().upper())
    size = int(float(found[1]) * 1024 ** " KMGT".index(found[2] or " ")) if found else 0
    if size < 1:
        raise ValueError(f"{text!r} is not a size such as 500M or 2G")
    return size


def whole_as_int(number: float) -> int | float:
    return int(number) if number.is_integer() else number
