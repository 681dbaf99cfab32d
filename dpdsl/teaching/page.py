"""The self-contained page that explains a worked example."""

from __future__ import annotations

import os
from collections.abc import Collection
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from dpdsl.analysis.decimals import param_name
from dpdsl.language import nodes as n
from dpdsl.language.model import Input, Recurrence
from dpdsl.language.statements import Statement
from dpdsl.running.display import as_html
from dpdsl.running.modules import SHOWN_RANK
from dpdsl.running.solver import Solver
from dpdsl.support.escaping import printable
from dpdsl.support.memo import derived
from dpdsl.teaching import assembly, colours, listings
from dpdsl.teaching.inputs import letter_text, number_text
from dpdsl.teaching.mathml import MathML
from dpdsl.teaching.page_data import data_of
from dpdsl.teaching.svg import drawings_of
from dpdsl.teaching.worked import Worked
from dpdsl.values.encoding import default_names

_MOST_LETTERS_SHOWN, _MOST_TOKENS_SHOWN = 40, 8


@dataclass(frozen=True)
class Explanation:
    """A page that needs no network. A notebook displays it; `html` is its text."""

    html: str = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        Path(path).write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles and keys apart from the notebook's.
        style = "width:100%;height:860px;border:1px solid #d5d9df;border-radius:6px;resize:vertical"
        attributes = f'title="dpdsl explain" sandbox="allow-scripts" style="{style}"'
        return f'<iframe {attributes} srcdoc="{escape(self.html)}"></iframe>'


def explanation_of(worked: Worked) -> Explanation:
    title, body = f"{worked.recurrence.name}: {worked.outcome}", body_of(worked)
    return Explanation(
        assembly.rendered("page", title=title, body=body, style=assembly.style(), script=assembly.script())
    )


def body_of(worked: Worked, only: Collection[str] | None = None) -> str:
    """The part that depends on the example. The editor asks for `only` the open view, without formulas or code."""
    recurrence, drawings = worked.recurrence, drawings_of(worked)
    scale, overridden = drawings.scale, overridden_params(recurrence, worked.solver.given)
    worse, better = ("worse", "better") if worked.is_ranked else ("lower", "higher")
    shown = [param.name for param in recurrence.settable if param.name not in overridden]
    return assembly.rendered(
        "body",
        name=recurrence.name,
        description=printable(" ".join(recurrence.description.split())),
        sequences=[_sequence(worked, declared) for declared in worked.inputs.declared],
        score=None if worked.score is None else number_text(worked.score),
        outcome=worked.outcome,
        params={name: _param_text(worked.solver.values[name]) for name in shown},
        mathematics=mathematics_of(recurrence) if only is None else "",
        drawings=drawings,
        legend=[
            f"{worse} {number_text(scale.worst)}",
            f"{number_text(scale.best)} {better}{', by logarithms' * scale.is_logarithmic}",
        ],
        ramp=", ".join(f"#{rgb.tobytes().hex()}" for rgb in colours.Scale(0, 1, scale.depth).rgb(np.linspace(0, 1, 6))),
        long_alignment=as_html(worked.alignment) if worked.alignment and worked.aligns and not worked.paths else "",
        code=code_of(worked.solver) if only is None else "",
        data=data_of(worked, drawings, only),
    )


def mathematics_of(recurrence: Recurrence) -> str:
    return assembly.rendered("mathematics", typeset=derived(recurrence, _typeset))


def code_of(solver: Solver, only: Collection[str] | None = None) -> str:
    """The listings. The editor asks for `only` the plain code that is open."""
    groups = {"Plain code": list(listings.plain_listings(solver, only))}
    if only is not None:
        return assembly.rendered("code", source=None, groups=groups)
    recurrence = solver.ranked(SHOWN_RANK)
    statements = [statement for statement, _ in derived(recurrence, _typeset)]
    groups["Numba code"] = list(listings.numba_listings(solver, statements))
    source = listings.recurrence_listing(recurrence.name, recurrence.text, statements)
    return assembly.rendered("code", source=source, groups=groups)


def _typeset(recurrence: Recurrence) -> list[tuple[Statement, str]]:
    return MathML(recurrence).typeset()


def _sequence(worked: Worked, declared: Input) -> dict[str, Any]:
    values, name = worked.inputs.values(declared), worked.problem.sequences[declared.axis].name
    letters = values[: _MOST_LETTERS_SHOWN if isinstance(values, str) else _MOST_TOKENS_SHOWN]
    text = printable(letters) if isinstance(letters, str) else " ".join(map(letter_text, letters))
    is_first = declared is next(each for each in worked.inputs.declared if each.axis == declared.axis)
    is_named = is_first and name not in (None, *default_names(len(worked.inputs.declared)))
    return {
        "variable": declared.name.partition("#")[0],
        "name": printable(name or "") if is_named else "",
        "text": f"{text}… ({len(values):,})" if len(values) > len(letters) else text or "(empty)",
    }


def overridden_params(recurrence: Recurrence, given: Collection[str]) -> set[str]:
    """The params that only make the default of one that was set, as `match` does for a matrix."""

    def needed(overridden: Collection[str]) -> set[str]:
        names = {name for part in recurrence.body for node in n.walk(part) if (name := param_name(node))}
        for param in reversed(recurrence.settable):  # a default reads only earlier params
            if param.name in names:
                parts = param.extents if param.name in overridden else (param,)
                names |= {name for part in parts for node in n.walk(part) if (name := param_name(node))}
        return names

    return needed(()) - needed(given)


def _param_text(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return np.array2string(value, threshold=24, separator=", ")
    if isinstance(value, float) and len(repr(value)) > 12:
        return number_text(value)
    return str(value).lower() if isinstance(value, bool) else printable(repr(value))
