"""What the page's script reads: each cell's cases, the optimal paths, and what each method would do."""

from __future__ import annotations

import itertools
from collections.abc import Collection
from decimal import Decimal
from typing import Any

import numpy as np

from dpdsl.kernels.reference.interpreter import State
from dpdsl.running import results
from dpdsl.running.display import column_marks
from dpdsl.teaching import variants
from dpdsl.teaching.arithmetic import Arithmetic
from dpdsl.teaching.drawing import Drawings, key_of
from dpdsl.teaching.halving import hirschberg_view
from dpdsl.teaching.sheets import impossible_text
from dpdsl.teaching.steps import listed_steps
from dpdsl.teaching.worked import Worked, letter_text, number_text

_MOST_PATHS = 100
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
    explained = worked.states() if worked.is_small else worked.path if worked.paths else []
    arithmetic, optimal = Arithmetic(worked), worked.optimal_states
    return {
        "tables": worked.tables,
        "lengths": worked.problem.lengths,
        "shape": drawings.sheets[0].sheet.shape,
        "grid": drawings.grid._asdict(),
        "isReduced": not worked.is_small,
        "remark": drawings.remark,
        "impossible": impossible_text(worked),
        "answer": worked.answer,
        "lacksPath": worked.lacks_path,
        "cells": {key_of(worked, state): _cell(worked, arithmetic, state) for state in explained},
        "paths": paths,
        "pathCount": _count_text(worked.paths.count()) if worked.paths and optimal is not None else None,
        "optimal": sorted(key_of(worked, state) for state in optimal or ()),
        "methods": {name: view(worked) for name, view in _METHODS.items() if only is None or name in only},
    }


def _count_text(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"about {Decimal(count):.2e}"


def _cell(worked: Worked, arithmetic: Arithmetic, state: State) -> list[Any]:
    value, (rule, lines, omitted) = worked.value(state), arithmetic.working(state)
    cases = [[*line[:4], int(line.wins), [key_of(worked, read) for read in line.reads]] for line in lines]
    return [None if value is None else number_text(value), rule and rule.at.line, rule and rule.op, cases, omitted]


def _paths(worked: Worked) -> list[dict[str, Any]]:
    """The first optimal paths: their cells from the end back, and the columns of their alignments or their steps."""
    most = min(_MOST_PATHS, _MOST_PATH_WORK // (len(worked.steps) * worked.cell_work + 1) + 1)
    return [_path(worked, steps) for steps in itertools.islice(worked.optimal_steps(), most)]


def _path(worked: Worked, steps: np.ndarray) -> dict[str, Any]:
    states = worked.states_on(steps)
    keys = [key_of(worked, state) for state in states]
    if not worked.aligns:
        listed = listed_steps(worked, steps)
        columns = [[f"{each.cell} = {each.value}", each.letters, each.label] for each in listed]
        rows = [row for row in zip(*columns, strict=True) if any(row)]
        return {"keys": keys, "columnsBefore": list(range(len(keys), 0, -1)), "rows": rows, "marks": ">" * len(keys)}
    assert worked.score is not None
    alignment = results.alignment_of(worked.problem, worked.score, steps)
    cells = alignment.path
    widths = np.diff(alignment.layout.cells, axis=0).max(axis=1)
    columns_before = dict(zip(cells, [0, *np.cumsum(widths).tolist()], strict=True))
    return {
        "keys": keys,
        "columnsBefore": [columns_before.get(state.cell, 0) for state in states],
        "rows": [[letter_text(token) for token in row] for row in alignment.rows],
        "marks": column_marks(alignment),
    }
