"""The self-contained page that explains a worked example."""

from __future__ import annotations

import itertools
import os
from dataclasses import dataclass, field
from decimal import Decimal
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from dpdsl.kernels.reference.interpreter import State
from dpdsl.running import results
from dpdsl.running.display import as_html, column_marks
from dpdsl.support.escaping import printable
from dpdsl.teaching import listings, variants
from dpdsl.teaching.arithmetic import Arithmetic
from dpdsl.teaching.drawing import Drawings, key_of
from dpdsl.teaching.mathml import MathML
from dpdsl.teaching.svg import drawings_of
from dpdsl.teaching.worked import Worked, letter_text, number_text
from dpdsl.values.encoding import default_names

_ASSETS = files("dpdsl.teaching") / "assets"
_SCRIPTS = ("board.js", "panels.js", "views.js", "controls.js")
_MOST_PATHS = 100
_MOST_PATH_WORK = 200_000  # cases evaluated along them, so that long paths come fewer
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
    recurrence, drawings = worked.recurrence, drawings_of(worked)
    typeset = MathML(recurrence).typeset()
    statements = [statement for statement, _ in typeset]
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}  # unsorted: cells keep the fill's order
    scale = drawings.scale
    page = environment.from_string(_asset("page.html.j2")).render(
        name=recurrence.name,
        description=printable(" ".join(recurrence.description.split())),
        sequences=[_sequence(worked, axis) for axis in range(recurrence.rank)],
        score=None if worked.score is None else number_text(worked.score),
        outcome=worked.outcome,
        params={name: _param_text(value) for name, value in worked.solver.values.items()},
        typeset=typeset,
        drawings=drawings,
        legend=[number_text(scale.worst), number_text(scale.best)],
        ramp=", ".join(scale.hex(scale.worst * (1 - share) + scale.best * share) for share in np.linspace(0, 1, 6)),
        long_alignment=as_html(worked.alignment) if worked.alignment and not worked.paths else "",
        source=listings.recurrence_listing(recurrence.name, recurrence.text, statements),
        generated=list(listings.generated_listings(worked.solver, statements)),
        style=_asset("page.css") + "\n".join(listings.STYLE),
        script="\n".join(map(_asset, _SCRIPTS)),
        data=_data(worked, drawings),
    )
    return Explanation(page)


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _sequence(worked: Worked, axis: int) -> dict[str, Any]:
    length, sequence = worked.problem.lengths[axis], worked.problem.sequences[axis]
    is_text = isinstance(sequence.letters, str)
    letters = sequence.letters[: _MOST_LETTERS_SHOWN if is_text else _MOST_TOKENS_SHOWN]
    text = printable(letters) if is_text else " ".join(map(letter_text, letters))
    is_named = sequence.name != default_names(worked.recurrence.rank)[axis]
    return {
        "variable": worked.sequence_name(axis),
        "name": printable(sequence.name or "") if is_named else "",
        "text": f"{text}… ({length:,})" if length > len(letters) else text or "(empty)",
    }


def _param_text(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return np.array2string(value, threshold=24, separator=", ")
    return str(value).lower() if isinstance(value, bool) else printable(repr(value))


def _data(worked: Worked, drawings: Drawings) -> dict[str, Any]:
    """What the page's script reads."""
    paths = _paths(worked)
    # In a heat map only the first path's cells are explained.
    explained = worked.states() if worked.is_small else worked.path if worked.paths else []
    arithmetic, optimal = Arithmetic(worked), worked.optimal_states
    return {
        "tables": worked.tables,
        "lengths": worked.problem.lengths,
        "shape": drawings.sheets[0].sheet.shape,
        "grid": drawings.grid._asdict(),
        "isReduced": not worked.is_small,
        "remark": drawings.remark,
        "lacksPath": worked.lacks_path,
        "cells": {key_of(worked, state): _cell(worked, arithmetic, state) for state in explained},
        "paths": paths,
        "pathCount": _count_text(worked.paths.count()) if worked.paths and optimal is not None else None,
        "optimal": sorted(key_of(worked, state) for state in optimal or ()),
        "band": variants.band_view(worked),
        "linear": variants.linear_view(worked),
        "blocks": variants.blocks_view(worked),
    }


def _count_text(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"about {Decimal(count):.2e}"


def _cell(worked: Worked, arithmetic: Arithmetic, state: State) -> list[Any]:
    value, (rule, lines, omitted) = worked.value(state), arithmetic.working(state)
    cases = [[*line[:4], int(line.wins), [key_of(worked, read) for read in line.reads]] for line in lines]
    return [None if value is None else number_text(value), rule and rule.at.line, rule and rule.op, cases, omitted]


def _paths(worked: Worked) -> list[dict[str, Any]]:
    """The first optimal paths: their cells from the end back, and the columns of their alignments."""
    paths = []
    most = min(_MOST_PATHS, _MOST_PATH_WORK // (len(worked.steps) * worked.cell_work + 1) + 1)
    for steps in itertools.islice(worked.optimal_steps(), most):
        assert worked.score is not None
        alignment, states = results.alignment_of(worked.problem, worked.score, steps), worked.states_on(steps)
        widths = np.diff(np.array(alignment.path), axis=0).max(axis=1)
        columns_before = dict(zip(alignment.path, [0, *np.cumsum(widths).tolist()], strict=True))
        paths.append(
            {
                "keys": [key_of(worked, state) for state in states],
                "columnsBefore": [columns_before.get(state.cell, 0) for state in states],
                "rows": [[letter_text(token) for token in row] for row in alignment.rows],
                "marks": column_marks(alignment),
            }
        )
    return paths
