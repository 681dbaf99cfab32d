"""`-p NAME=VALUE`, read according to the kind of each param."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

import dpdsl
from dpdsl.api.aligner import solver_of
from dpdsl.errors import InputError
from dpdsl.support.numerals import is_number, parse_number, plain_signs

if TYPE_CHECKING:
    from dpdsl.api.aligner import Aligner

_FLAGS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def load_aligner(recurrence: str, assignments: Sequence[str] = ()) -> Aligner:
    aligner = dpdsl.load(recurrence)
    return aligner.with_params(**parse_params(aligner, assignments)) if assignments else aligner


def parse_params(aligner: Aligner, assignments: Sequence[str]) -> dict[str, Any]:
    kinds = {param.name: param.kind for param in solver_of(aligner).recurrence.params}
    values = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals and text):
            raise click.UsageError(f"-p takes NAME=VALUE, as in -p gap=-2, not {assignment!r}")
        name = name.replace("-", "_")
        values[name] = _value(name, kinds.get(name), text)
    return values


def _value(name: str, kind: str | None, text: str) -> Any:
    if kind == "number":
        return parse_number(plain_signs(text), f"param {name}")
    if kind == "flag":
        if text.lower() not in _FLAGS:
            raise InputError(f"param {name} is true or false, not {text!r}")
        return _FLAGS[text.lower()]
    if kind == "array":
        return _array(name, text)
    # The aligner resolves a matrix's name or path, and reports an unknown param with its near miss.
    return text


def _array(name: str, text: str) -> Any:
    from dpdsl.formats.series import parse_numbers, read_array

    if "," not in text and is_number(plain_signs(text)):
        return parse_number(plain_signs(text), f"param {name}")
    if os.path.exists(text) or not any(separator in text for separator in ", ["):
        return read_array(text)
    rows = [parse_numbers(row, f"param {name}") for row in text.split(";")]
    if len({len(row) for row in rows}) > 1:
        raise InputError(f"param {name}: its rows differ in length")
    return rows if len(rows) > 1 else rows[0]
