"""Writing a recurrence's file anew, with other defaults."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from dpdsl.errors import InputError
from dpdsl.language.model import Recurrence
from dpdsl.values.matrices import MATRIX_SUFFIX, MatrixTable, named_matrix
from dpdsl.values.params import Matrix, only_feeding


def _number(value: Any) -> str:
    return str(value).lower() if isinstance(value, int) else repr(float(f"{value:.6g}"))


def _matrix_text(table: MatrixTable) -> str:
    """In NCBI's layout."""
    if any(score is None for row in table.values for score in row):
        raise InputError("a matrix file needs a score for every pair of its letters")
    if len({str(letter).upper() for letter in table.rows}) < len(table.rows):
        raise InputError("a matrix file cannot tell upper from lower case")
    rows = zip(("", *table.rows), (table.columns, *(map(_number, row) for row in table.values)), strict=True)
    return "".join(f"{label!s:1}{''.join(f' {entry!s:>10}' for entry in row)}\n" for label, row in rows)


def _is_standard(table: MatrixTable) -> bool:
    try:
        return named_matrix(table.name) == table
    except InputError:
        return False


def with_defaults(
    recurrence: Recurrence, values: Mapping[str, Any], stem: str
) -> tuple[str, dict[str, tuple[str, str]]]:
    """The text, and by param the name and content of each file that goes beside it. Those names start with `stem`."""
    defaults: dict[str, str | None] = {}
    beside, stem = {}, re.sub(r'["#\\]', "_", stem)
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            rows = value.reshape(len(value), -1).tolist()
            beside[name] = f"{stem}.{name}.csv", "".join(",".join(map(_number, row)) + "\n" for row in rows)
        elif not isinstance(value, Matrix):
            defaults[name] = _number(value)
        elif value.table:
            if not _is_standard(value.table):
                file = f"{stem}.{name}".removesuffix(MATRIX_SUFFIX) + MATRIX_SUFFIX
                beside[name] = file, _matrix_text(value.table)
            defaults[name] = f'scores("{beside[name][0] if name in beside else value.table.name}")'
            defaults |= dict.fromkeys(only_feeding(recurrence, name))
    lines = re.findall(r".*\n|.+", recurrence.text)
    for param in (param for param in reversed(recurrence.settable) if param.name in defaults):
        rest, new = "".join(lines[param.at.line - 1 :]), defaults[param.name]
        old = r"(?:\s|#.*\n)+".join(map(re.escape, param.default_text.split()))
        found = re.match(rf"([^=]*=\s*)({old})([^\S\n]*)(.*\n?)", rest)
        assert found
        # A comment stays in its column if there is room.
        padding = " " * max(len(found[2] + found[3]) - len(new or ""), 2) * found[4].startswith("#")
        lines[param.at.line - 1 :] = [f"{found[1]}{new}{padding}{found[4]}" if new else "", rest[found.end() :]]
    return "".join(lines), beside
