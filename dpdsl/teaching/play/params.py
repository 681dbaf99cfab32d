"""The editor's param fields. One takes a value as `-p` does, or an expression as the recurrence's text does."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from dpdsl.errors import InputError, RecurrenceError
from dpdsl.formats.typed import typed_value
from dpdsl.language.checked import checked
from dpdsl.language.diagnostics import Diagnostics
from dpdsl.language.model import Parameter, Recurrence
from dpdsl.language.parser import parse
from dpdsl.language.statements import ParamStatement
from dpdsl.running.solver import Solver
from dpdsl.values.matrices import named_matrix
from dpdsl.values.params import Matrix

# By name and text, the params that the command line gave. Only these can have come from files.
Preset = Mapping[tuple[str, str], Any]


def solver_for(recurrence: Recurrence, fields: Mapping[str, str], preset: Preset) -> Solver:
    values = {}
    for param, text in _filled(recurrence, fields):
        try:
            values[param.name] = preset[param.name, text] if (param.name, text) in preset else _value(param, text)
        except InputError as not_a_value:
            try:
                recurrence = checked(_with_defaults(recurrence, {param.name: text}), "recurrence")
            except RecurrenceError as fault:
                cause = str(fault).partition("error: ")[2].partition("\n")[0]
                raise InputError(f"param {param.name}: {cause}" if "(" in text else str(not_a_value)) from None
    return Solver(recurrence, {}).with_params(values)


def text_with_params(recurrence: Recurrence, fields: Mapping[str, str], preset: Preset) -> tuple[str, list[str]]:
    """The recurrence with the fields as its defaults, and the params whose values the language cannot write."""
    solver = solver_for(recurrence, fields, preset)
    literals = {name: _literal(value) for name, value in solver.given.items()}
    defaults = {name: literal for name, literal in literals.items() if literal}
    return _with_defaults(solver.recurrence, defaults), [name for name in literals if name not in defaults]


def _filled(recurrence: Recurrence, fields: Mapping[str, str]) -> list[tuple[Parameter, str]]:
    texts = ((param, fields.get(param.name, "").strip()) for param in recurrence.settable)
    return [(param, text) for param, text in texts if text]


def _value(param: Parameter, text: str) -> Any:
    if param.kind != "matrix":
        return typed_value(param.name, param.kind, text)
    try:
        return named_matrix(text.strip("'\""))
    except InputError as error:
        raise InputError(f"{error}\nTo use a file, start 'dpdsl play' with -p {param.name}=FILE.") from None


def _literal(value: Any) -> str | None:
    """None for an array, and for a matrix from a file."""
    if isinstance(value, int | float):
        return str(value).lower()
    with suppress(InputError):
        if isinstance(value, Matrix) and value.table and named_matrix(value.table.name) == value.table:
            return repr(value)
    return None


def _with_defaults(recurrence: Recurrence, defaults: Mapping[str, str]) -> str:
    lines = recurrence.text.split("\n")
    for statement in reversed(parse(recurrence.text, Diagnostics(recurrence.text, recurrence.name))):
        if isinstance(statement, ParamStatement) and statement.name in defaults:
            first = statement.at.line - 1
            span = slice(first, first + statement.text.count("\n") + 1)
            declaration = f"{statement.text.partition('=')[0].rstrip()} = {defaults[statement.name]}"
            lines[span] = ["\n".join(lines[span]).replace(statement.text, declaration, 1)]
    return "\n".join(lines)
