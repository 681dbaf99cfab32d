"""From a shipped name, a path or source text to an aligner."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dpdsl import limits
from dpdsl.api.aligner import Aligner
from dpdsl.errors import InputError, near_miss
from dpdsl.language import nodes as n
from dpdsl.language.checked import checked
from dpdsl.language.model import Recurrence
from dpdsl.running.solver import Solver
from dpdsl.support.decoding import read_text
from dpdsl.support.shipped import shipped_names, shipped_text
from dpdsl.values.matrices import MATRIX_SUFFIX
from dpdsl.values.params import updated


def _aligner(recurrence: Recurrence, is_shipped: bool, params: dict[str, Any]) -> Aligner:
    return Aligner(Solver(recurrence, {}, is_shipped).with_params(params))


def compile(text: str, /, **params: Any) -> Aligner:
    """An aligner for the recurrence in `text`, with these params in place of their defaults.

    >>> compile("recurrence count(a[m])\\nN[i] = i\\ntermination N[m]").score("ACGT")
    4
    """
    if not isinstance(text, str):
        raise InputError(f"compile takes a recurrence's text, not {type(text).__name__}; load takes a path")
    return _aligner(checked(text), False, params)


def load(recurrence: str | os.PathLike[str], /, **params: Any) -> Aligner:
    """An aligner for a shipped recurrence or a `.dp` file, with these params in place of their defaults.

    >>> load("needleman_wunsch", gap=-1).score("AGTA", "ATA")
    2
    """
    if not isinstance(recurrence, str | os.PathLike):
        raise InputError(f"load takes a shipped name or a path, not {type(recurrence).__name__}")
    if isinstance(recurrence, str) and recurrence in shipped_names():
        return _aligner(checked(shipped_text(recurrence), f"{recurrence}.dp"), True, params)
    name = os.fsdecode(recurrence)
    if "\n" in name:
        raise InputError("load takes a shipped name or a path; compile takes a recurrence's text")
    if Path(name).name == name and not os.path.exists(name):
        hint = near_miss(name.removesuffix(".dp"), shipped_names()) or "'dpdsl list' shows the shipped ones"
        raise InputError(f"'{name}' is neither a shipped recurrence nor a file; {hint}")
    found = checked(read_text(name, limits.FILE_BYTES, "recurrence file"), name)
    return Aligner(Solver(found, updated(found, {}, dict(_matrices_beside(found, name)) | params)))


def _matrices_beside(recurrence: Recurrence, path: str) -> Iterator[tuple[str, Path]]:
    """For each default such as `scores("fitted.matrix")`."""
    for param in recurrence.params:
        match param.default:
            case n.Call("scores", (n.Text(file),)) if file.endswith(MATRIX_SUFFIX) and Path(file).name == file:
                yield param.name, Path(path).with_name(file)
