"""`-p NAME=VALUE`, read according to the kind of each param."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

import dpdsl

if TYPE_CHECKING:
    from dpdsl.api.aligner import Aligner
    from dpdsl.running.solver import Solver


def solver_of(aligner: Aligner) -> Solver:
    """Spares the commands an import of NumPy at start-up."""
    from dpdsl.api import aligner as module

    return module.solver_of(aligner)


def load_aligner(recurrence: str, assignments: Sequence[str] = ()) -> Aligner:
    aligner = dpdsl.load(recurrence)
    return aligner.with_params(**parse_params(aligner, assignments)) if assignments else aligner


def parse_params(aligner: Aligner, assignments: Sequence[str]) -> dict[str, Any]:
    kinds = {param.name: param.kind for param in solver_of(aligner).recurrence.settable}
    return {name: _value(name, kinds.get(name), text) for name, text in map(split_assignment, assignments)}


def split_assignment(assignment: str) -> tuple[str, str]:
    name, equals, text = (part.strip() for part in assignment.partition("="))
    if not (name and equals and text):
        raise click.UsageError(f"-p takes NAME=VALUE, as in -p gap=-2, not {assignment!r}")
    return name.replace("-", "_"), text


def _value(name: str, kind: str | None, text: str) -> Any:
    from dpdsl.formats.series import read_array
    from dpdsl.formats.typed import is_one_number, typed_value

    is_list = any(separator in text for separator in ", [")
    if kind == "array" and not is_one_number(text) and (os.path.exists(text) or not is_list):
        return read_array(text)
    # The aligner resolves a matrix's name or path, and reports an unknown param with its near miss.
    return typed_value(name, kind, text)
