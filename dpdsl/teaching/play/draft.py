"""From what stands in the editor to the page. Only the interpreter runs, and no text is taken as a path."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dpdsl.errors import Error, InputError, LimitError, RecurrenceError
from dpdsl.formats.series import parse_numbers
from dpdsl.formats.typed import typed_value
from dpdsl.language.checked import checked
from dpdsl.language.model import Input, Parameter, Recurrence
from dpdsl.running.options import Options
from dpdsl.running.solver import Solver
from dpdsl.teaching import page
from dpdsl.teaching.worked import SMALL_AREA, Worked, is_small
from dpdsl.values.matrices import named_matrix

# The browser lays out the tables while the code is being written. The whole page is for downloading.
PARTS = ("tables", "code", "page")
_LETTERS, _FAMILY = ("GATTACA", "GCATGCT", "GAT"), ("GAT", "GT", "AT")
_NUMBERS = ("3 1 4 1 5 9 2 6", "2 7 1 8 2 8")
_ROWS = ("3 1; 4 1; 5 9", "2 7; 1 8")
_EXAMPLES = {"letter": _LETTERS, "real": _NUMBERS, "int": _NUMBERS, "quality": ("II5I#II",)}

# By name and text, the params that the command line gave. Only these can have come from files.
Preset = Mapping[tuple[str, str], Any]


@dataclass(frozen=True)
class Draft:
    """The editor's fields. An empty param has its default, and a missing sequence is an example.

    `open_tabs` names the view and the code on show. Working out the others at each keystroke would double the wait.
    """

    recurrence: str
    params: dict[str, str] = field(default_factory=dict)
    sequences: list[str] = field(default_factory=list)
    open_tabs: list[str] = field(default_factory=list)

    @staticmethod
    def from_json(fields: Any) -> Draft:
        match fields:
            case {"recurrence": str(text), "params": dict(params), "sequences": list(texts), "open_tabs": list(tabs)}:
                if all(isinstance(each, str) for each in (*params.values(), *texts, *tabs)):
                    return Draft(text, params, texts, tabs)
        raise ValueError("a draft has a recurrence, params, sequences and open tabs, all as text")


def answer(draft: Draft, preset: Preset, part: str = "tables") -> dict[str, Any]:
    """A part's `html` or an `error`, with `warnings`. Once the recurrence checks, also the fields that it needs."""
    reply: dict[str, Any] = {"warnings": []}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            recurrence = checked(draft.recurrence, "recurrence")
            reply["warnings"] += [f"recurrence:{each}" for each in recurrence.warnings]
            reply |= _fields(recurrence, draft)
            solver = _solver(recurrence, draft, preset)
            if part == "code":
                reply["html"] = page.code_of(solver, draft.open_tabs)
            else:
                worked = _worked(solver, [each["text"] for each in reply["sequences"]])
                reply["html"] = (
                    page.explanation_of(worked).html if part == "page" else page.body_of(worked, draft.open_tabs)
                )
        except Error as error:
            reply |= {"error": str(error), "line": error.line if isinstance(error, RecurrenceError) else None}
    reply["warnings"] += dict.fromkeys(f"warning: {each.message}" for each in caught if each.category is UserWarning)
    return reply


def _inputs(recurrence: Recurrence) -> list[Input]:
    plain = (
        Input(each.name, axis, "real" if each.is_real else "letter") for axis, each in enumerate(recurrence.sequences)
    )
    return list(recurrence.inputs or plain)


def _typed(declared: Input, text: str) -> Any:
    if declared.width:
        return [parse_numbers(row, f"sequence {declared.name}") for row in text.split(";") if row.strip()]
    is_text = declared.kind in ("letter", "quality")
    return text if is_text else np.array(parse_numbers(text, f"sequence {declared.name}"), float)


def _fields(recurrence: Recurrence, draft: Draft) -> dict[str, Any]:
    if recurrence.any_rank:  # an empty field at the end takes one more
        texts = draft.sequences or list(_FAMILY)
        sequences = [{"name": str(place), "text": text} for place, text in enumerate(texts + [""] * bool(texts[-1]), 1)]
    else:
        inputs = _inputs(recurrence)
        kinds = (_ROWS if each.width else _EXAMPLES[each.kind] for each in inputs)
        examples = [kind[place % len(kind)] for place, kind in enumerate(kinds)]
        texts = draft.sequences + examples[len(draft.sequences) :]
        sequences = [{"name": each.name, "text": text} for each, text in zip(inputs, texts, strict=False)]
    given = [name for name, text in draft.params.items() if text.strip()]
    idle = page.overridden_params(
        checked(recurrence.text, "recurrence", 2) if recurrence.any_rank else recurrence, given
    )
    params = [
        {"name": each.name, "default": each.default_text, "description": each.description}
        for each in recurrence.settable
        if each.name not in idle or each.name in given
    ]
    return {"name": recurrence.name, "params": params, "sequences": sequences}


def _solver(recurrence: Recurrence, draft: Draft, preset: Preset) -> Solver:
    typed = ((param, draft.params.get(param.name, "").strip()) for param in recurrence.settable)
    values = {param.name: _value(param, text, preset) for param, text in typed if text}
    return Solver(recurrence, {}).with_params(values)


def _worked(solver: Solver, texts: list[str]) -> Worked:
    recurrence = solver.recurrence
    if recurrence.any_rank:
        sequences: list[Any] = list(filter(None, texts))
    else:
        sequences = list(map(_typed, _inputs(recurrence), texts))
    lengths = list(map(len, sequences))
    if recurrence.inputs:
        lengths = list({each.axis: length for each, length in zip(recurrence.inputs, lengths, strict=True)}.values())
    if sequences and not recurrence.nests and not is_small(solver.ranked(len(lengths)), lengths):
        shape = " by ".join(str(length + 1) for length in lengths)
        raise LimitError(
            f"a table of {shape} cells is too large to follow as you type: the limit is {SMALL_AREA:,} cells, and "
            "fewer with many cases or with ranges; 'dpdsl explain' takes longer sequences"
        )
    return Worked(solver, tuple(sequences), Options(engine="reference"))


def _value(param: Parameter, text: str, preset: Preset) -> Any:
    if (param.name, text) in preset:
        return preset[param.name, text]
    if param.kind != "matrix":
        return typed_value(param.name, param.kind, text)
    try:
        return named_matrix(text)
    except InputError as error:
        raise InputError(f"{error}\nTo use a file, start 'dpdsl play' with -p {param.name}=FILE.") from None
