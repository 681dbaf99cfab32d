"""From what stands in the editor to the page. Only the interpreter runs, and no text is taken as a path."""

from __future__ import annotations

import warnings
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from dpdsl.errors import Error, LimitError, RecurrenceError
from dpdsl.language.checked import checked
from dpdsl.language.model import Recurrence
from dpdsl.running.modules import SHOWN_RANK
from dpdsl.running.options import Options
from dpdsl.running.solver import Solver
from dpdsl.teaching import page
from dpdsl.teaching.play.inputs import input_fields, parsed_inputs
from dpdsl.teaching.play.params import Preset, solver_for, text_with_params
from dpdsl.teaching.worked import SMALL_AREA, Size, Worked

# The code and the mathematics can wait until the tables are shown. The last two are for downloading.
PARTS = ("tables", "code", "page", "recurrence")


@dataclass(frozen=True)
class Draft:
    """The editor's fields. An empty param has its default.

    `sequences` are the command line's, in the header's order, and `inputs` are those typed since, by their keys.
    `open_tabs` names the view, the code and the cell on show. Working out the others would double each wait.
    """

    recurrence: str
    params: dict[str, str] = field(default_factory=dict)
    sequences: list[str] = field(default_factory=list)
    open_tabs: list[str] = field(default_factory=list)
    inputs: dict[str, str] = field(default_factory=dict)

    @staticmethod
    def from_json(fields: Any) -> Draft:
        match fields:
            case {"recurrence": str(text), "params": dict(params), "sequences": list(texts), "open_tabs": list(tabs)}:
                inputs = fields.get("inputs", {})
                if isinstance(inputs, dict) and all(
                    isinstance(value, str) for value in (*params.values(), *texts, *tabs, *inputs.values())
                ):
                    return Draft(text, params, texts, tabs, inputs)
        raise ValueError("a draft has a recurrence, params, sequences and open tabs, all as text")


def answer(draft: Draft, preset: Preset, part: str = "tables") -> dict[str, Any]:
    """A part or an `error`, with `warnings`. Once the recurrence checks, also the fields that it needs."""
    reply: dict[str, Any] = {"warnings": []}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            _fill_in(reply, draft, preset, part)
        except Error as error:
            reply |= {"error": str(error), "line": error.line if isinstance(error, RecurrenceError) else None}
    reply["warnings"] += dict.fromkeys(f"warning: {note.message}" for note in caught if note.category is UserWarning)
    return reply


def _fill_in(reply: dict[str, Any], draft: Draft, preset: Preset, part: str) -> None:
    """What is in `reply` by the time of an error is shown with it."""
    recurrence = checked(draft.recurrence, "recurrence")
    inputs = input_fields(recurrence, draft.inputs, draft.sequences)
    reply["warnings"] += [f"recurrence:{warning}" for warning in recurrence.warnings]
    reply |= {"name": recurrence.name, "sequences": [shown._asdict() for shown in inputs]}
    reply["params"] = _param_fields(recurrence)
    solver = solver_for(recurrence, draft.params, preset)
    filled = {name for name, text in draft.params.items() if text.strip()}
    reply["params"] = _param_fields(recurrence, page.overridden_params(solver.ranked(2), solver.given) - filled)
    if part == "recurrence":
        reply["text"], reply["unwritten"] = text_with_params(recurrence, draft.params, preset)
    elif part == "code":
        reply["html"] = page.code_of(solver, draft.open_tabs)
        reply["mathematics"] = page.mathematics_of(solver.ranked(SHOWN_RANK))
    else:
        worked = _worked(solver, parsed_inputs(recurrence, inputs))
        reply["html"] = page.explanation_of(worked).html if part == "page" else page.body_of(worked, draft.open_tabs)


def _param_fields(recurrence: Recurrence, idle: Collection[str] = ()) -> list[dict[str, str]]:
    return [
        {"name": param.name, "default": param.default_text, "description": param.description}
        for param in recurrence.settable
        if param.name not in idle
    ]


def _worked(solver: Solver, sequences: tuple[Any, ...]) -> Worked:
    problem = solver.problem(sequences, takes_shapes=True)
    if not (size := Size(solver.ranked(len(problem.lengths)), problem)).is_small:
        raise LimitError(
            f"a table of {size} cells is too large to follow as you type: the limit is {SMALL_AREA:,} cells, and "
            "fewer with many cases or with ranges; 'dpdsl explain' takes longer sequences"
        )
    return Worked(solver, sequences, Options(engine="reference"))
