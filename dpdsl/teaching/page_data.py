"""What the page's script reads: each cell's cases, the optimal paths, and what each method would do."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import Any

import numpy as np

from dpdsl.analysis.structure import shape_obstacle
from dpdsl.kernels.reference.interpreter import State
from dpdsl.running import lifting
from dpdsl.running.display import column_marks
from dpdsl.running.report import filling_order
from dpdsl.teaching import variants
from dpdsl.teaching.arithmetic import Arithmetic
from dpdsl.teaching.drawing import Drawing, Drawings, key_of
from dpdsl.teaching.halving import hirschberg_view
from dpdsl.teaching.inputs import letter_text, number_text
from dpdsl.teaching.posterior import posterior_view
from dpdsl.teaching.sheets import impossible_text
from dpdsl.teaching.steps import listed_steps
from dpdsl.teaching.worked import Worked

_MOST_PATHS, _MOST_STEPS = 100, 20_000
_MOST_PATH_WORK = 200_000  # cases evaluated along them, so that long paths come fewer
_METHODS = {
    "Band": variants.band_view,
    "Linear space": variants.linear_view,
    "Blocks": variants.blocks_view,
    "Hirschberg": hirschberg_view,
    "Wavefront": variants.wavefront_view,
}


def data_of(worked: Worked, drawings: Drawings, only: Collection[str] | None) -> dict[str, Any]:
    paths = _paths(worked)
    # In a heat map only the first path's cells are explained.
    explained = worked.states() if worked.is_small else worked.path if paths else []
    optimal = worked.optimal_states
    return {
        "tables": worked.tables,
        "size": str(worked.size),
        "shape": drawings.sheets[0].sheet.shape,
        "grids": list({sheet.sheet.table: _grid(sheet) for sheet in drawings.sheets}.values()),
        "order": filling_order(worked.recurrence),
        "stride": _stride(worked),
        "isReduced": not worked.is_small,
        "remark": drawings.remark,
        "impossible": impossible_text(worked),
        "answer": worked.answer,
        "lacksPath": worked.lacks_path if worked.solution is None else None,
        "cells": _cells(worked, explained, only),
        "paths": paths,
        "pathCount": _count_text(worked.paths.count()) if worked.paths and optimal is not None else None,
        "optimal": sorted(key_of(worked, state) for state in optimal or ()),
        "methods": _methods(worked, only),
    }


def _methods(worked: Worked, only: Collection[str] | None) -> dict[str, Any]:
    views = {"Posterior": posterior_view} | ({} if worked.is_shaped else _METHODS)
    unfit = {name: {"obstacle": shape_obstacle(worked.recurrence)} for name in _METHODS if name not in views}
    return unfit | {name: view(worked) for name, view in views.items() if only is None or name in only}


def _grid(drawing: Drawing) -> dict[str, float]:
    """For a cell's own indices, wherever its ranges start."""
    grid, sheet = drawing.grid, drawing.sheet
    left, top = grid.left - sheet.columns.start * grid.across, grid.top - sheet.rows.start * grid.down
    return grid._replace(left=left, top=top)._asdict()


def _stride(worked: Worked) -> int:
    """The cells of one turn of the fill's innermost loop."""
    nests = worked.recurrence.nests
    tables, axis = (nests[-1].tables, nests[-1].loops[-1][0]) if nests else (worked.tables, -1)
    return sum(len(worked.size.ranges[table][axis]) for table in tables)


def _count_text(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"about {Decimal(count):.2e}"


def _cells(worked: Worked, states: Iterable[State], only: Collection[str] | None) -> dict[str, list[Any] | None]:
    """The editor gets the cases of the path's cells and the chosen one, and asks for the rest when it needs them."""
    arithmetic, keys = Arithmetic(worked), {state: key_of(worked, state) for state in states}
    if only is None or "Every cell" in only:
        return {key: _cell(worked, arithmetic, state) for state, key in keys.items()}
    wanted = {*(worked.path or list(keys)[-1:]), *(state for state, key in keys.items() if key in only)}
    return {key: _cell(worked, arithmetic, state) if state in wanted else None for state, key in keys.items()}


def _cell(worked: Worked, arithmetic: Arithmetic, state: State) -> list[Any]:
    value, (rule, lines, omitted) = worked.value(state), arithmetic.working(state)
    cases = [[*line[:4], int(line.wins), [key_of(worked, read) for read in line.reads]] for line in lines]
    return [None if value is None else number_text(value), rule and rule.at.line, rule and rule.op, cases, omitted]


def _paths(worked: Worked) -> list[dict[str, Any]]:
    """The first optimal paths: their cells from the end back, and the columns of their alignments or their steps."""
    if worked.solution is not None:
        is_listed = worked.is_small or len(worked.solution) * worked.size.cell_work <= _MOST_PATH_WORK
        return [_solution(worked)] if is_listed and len(worked.solution) <= _MOST_STEPS else []
    most = min(_MOST_PATHS, _MOST_PATH_WORK // (len(worked.steps) * worked.size.cell_work + 1) + 1)
    return [_path(worked, steps) for steps in itertools.islice(worked.optimal_steps(), most)]


def _listed(worked: Worked, steps: np.ndarray, keys: list[str]) -> dict[str, Any]:
    rows = [row for row in zip(*listed_steps(worked, steps), strict=True) if any(row)]
    return {"keys": keys, "columnsBefore": list(range(len(keys), 0, -1)), "rows": rows, "marks": ">" * len(keys)}


def _solution(worked: Worked) -> dict[str, Any]:
    sources = [[key_of(worked, each) for each in worked.onward[state]] for state in worked.path]
    choices = [step.choice for step in reversed(listed_steps(worked, worked.steps))]
    keys = [key_of(worked, state) for state in worked.path]
    return _listed(worked, worked.steps, keys) | {"sources": sources, "choices": choices}


def _path(worked: Worked, steps: np.ndarray) -> dict[str, Any]:
    states = worked.states_on(steps)
    keys = [key_of(worked, state) for state in states]
    if not worked.aligns:
        return _listed(worked, steps, keys)
    assert worked.score is not None
    alignment = lifting.alignment_of(worked.problem, worked.score, steps)
    cells = alignment.path
    widths = np.diff(alignment.layout.cells, axis=0).max(axis=1)
    columns_before = dict(zip(cells, [0, *np.cumsum(widths).tolist()], strict=True))
    return {
        "keys": keys,
        "columnsBefore": [columns_before.get(state.cell, 0) for state in states],
        "rows": [[letter_text(token) for token in row] for row in alignment.rows],
        "marks": column_marks(alignment),
    }
