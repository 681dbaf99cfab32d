"""From what stands in the editor to the page. Only the interpreter runs, and no text is taken as a path."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import cycle, islice
from typing import Any

import numpy as np

from dpdsl.errors import Error, InputError, LimitError, RecurrenceError
from dpdsl.formats.series import parse_numbers
from dpdsl.formats.typed import typed_value
from dpdsl.language import nodes as n
from dpdsl.language.checked import checked
from dpdsl.language.model import Input, Parameter, Recurrence
from dpdsl.running.options import Options
from dpdsl.running.solver import Solver
from dpdsl.teaching import page
from dpdsl.teaching.inputs import declared_inputs
from dpdsl.teaching.worked import SMALL_AREA, Size, Worked
from dpdsl.values.matrices import named_matrix

# The browser lays out the tables while the code is being written. The whole page is for downloading.
PARTS = ("tables", "code", "page")
_LETTERS, _FAMILY = ("GATTACA", "GCATGCT", "GAT"), ("GAT", "GT", "AT")
_NUMBERS, _MOST_NUMBERS = ("3 1 4 1 5 9 2 6", "2 7 1 8 2 8"), 300
_QUALITIES = "II5I#II"

# By name and text, the params that the command line gave. Only these can have come from files.
Preset = Mapping[tuple[str, str], Any]


@dataclass(frozen=True)
class Draft:
    """The editor's fields. An empty param has its default, and a missing sequence is an example.

    `open_tabs` names the view, the code and the cell on show. Working out the others would double each wait.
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


def example_width(recurrence: Recurrence, declared: Input) -> int:
    """The width that is declared, or that the rules test for, or that has a column for each letter of an `index`."""
    if not isinstance(declared.width, str):
        return declared.width or 1
    nodes = [node for part in recurrence.body for node in n.walk(part)]
    tests = (each for each in nodes if isinstance(each, n.Compare) and each.left == n.Param(declared.width))
    tested = [int(each.right.value) for each in tests if each.op == "==" and isinstance(each.right, n.Number)]
    alphabets = [len(each.letters) for each in nodes if isinstance(each, n.Member) and each.is_required]
    return max(min(tested or alphabets or [2]), 1)


def _examples(recurrence: Recurrence) -> list[str]:
    """Inputs along one axis are equally long, and a row is as wide as it is declared."""
    inputs, examples = declared_inputs(recurrence), []
    for place, each in enumerate(inputs):
        is_short = any(other.width for other in inputs if other.axis == each.axis)
        length = 3 if is_short else len(_LETTERS[each.axis % len(_LETTERS)])
        numbers = list(islice(cycle(_NUMBERS[place % len(_NUMBERS)].split()), _MOST_NUMBERS))
        if each.width:
            width = min(example_width(recurrence, each), _MOST_NUMBERS // length)
            examples.append("; ".join(" ".join(numbers[k * width : (k + 1) * width]) for k in range(length)))
        elif each.kind in ("letter", "quality"):
            examples.append(((_LETTERS[place % len(_LETTERS)] if each.kind == "letter" else _QUALITIES) * 3)[:length])
        else:
            examples.append(" ".join(numbers[:length]))
    return examples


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
        inputs = declared_inputs(recurrence)
        examples = _examples(recurrence)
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
        sequences = list(map(_typed, declared_inputs(recurrence), texts))
    problem = solver.problem(sequences, takes_shapes=True)
    if not (size := Size(solver.ranked(len(problem.lengths)), problem)).is_small:
        raise LimitError(
            f"a table of {size} cells is too large to follow as you type: the limit is {SMALL_AREA:,} cells, and "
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
