"""What the banded, linear-space, Four-Russians and wavefront variants would do with a worked example."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dpdsl.analysis.bounds import bounds_of
from dpdsl.analysis.gap_model import NEVER, gap_model_of
from dpdsl.codegen.numbers import Numbers
from dpdsl.kernels.blocks.driver import block_size
from dpdsl.kernels.scalar import driver as scalar
from dpdsl.kernels.task import Band
from dpdsl.running import planner, results
from dpdsl.teaching.drawing import key_of
from dpdsl.teaching.worked import Worked

_LEVELS_OF_A_HEAT_MAP = 6  # deeper parts are a few pixels wide


class Part(NamedTuple):
    """One call of the linear variant's `trace`. It has no `middle` if it is low enough to solve directly."""

    depth: int
    top: int
    left: int
    bottom: int
    right: int
    middle: int | None = None
    crossing: tuple[int, int] | None = None  # None if the path starts below the middle row


def linear_parts(worked: Worked, levels: int | None = None) -> Iterator[Part]:
    """The parts in the order in which the generated code solves them. They follow from the path alone."""
    kept_rows = scalar.module(worked.problem.recurrence, "linear", Numbers()).context()["rows"]
    cells = worked.steps[::-1, 1:]
    rows = np.ascontiguousarray(cells[:, 0])

    def parts(depth: int, top: int, left: int, end: int) -> Iterator[Part]:
        if depth == levels:
            return
        bottom, right = cells[end].tolist()
        if bottom - top < kept_rows:
            yield Part(depth, top, left, bottom, right)
            return
        middle = (top + bottom) // 2
        cut = int(np.searchsorted(rows, middle, side="right")) - 1
        if cut < 0:
            yield Part(depth, top, left, bottom, right, middle)
            yield from parts(depth + 1, middle + 1, left, end)
            return
        row, column = cells[cut].tolist()
        yield Part(depth, top, left, bottom, right, middle, (row, column))
        yield from parts(depth + 1, row, column, end)
        yield from parts(depth + 1, top, left, cut)

    return parts(0, 0, 0, len(cells) - 1) if len(cells) else iter(())


def linear_view(worked: Worked) -> dict[str, Any]:
    lacks_path = worked.lacks_path or (None if len(worked.steps) else f"the best {worked.answer} is empty")
    if obstacle := planner.variant_obstacle(worked.problem, "linear") or lacks_path:
        return {"obstacle": obstacle}
    return {
        "parts": [part._asdict() for part in linear_parts(worked, None if worked.is_small else _LEVELS_OF_A_HEAT_MAP)]
    }


def band_view(worked: Worked) -> dict[str, Any]:
    problem = worked.problem
    if obstacle := planner.variant_obstacle(problem, "banded"):
        return {"obstacle": obstacle}
    if worked.band:
        band, claim = worked.band, "This band was asked for, and nothing outside it was filled."
        if worked.alignment and worked.alignment.optimal:
            claim += " A bound proves that no path outside it does better."
        elif worked.alignment:
            claim += " A path outside it might do better."
    elif proven := _proven_band(worked):
        band, claim = proven, "A bound from the cases' weights proves that every path that leaves this band is worse."
    elif len(worked.steps):
        diagonals = worked.steps[:, 2] - worked.steps[:, 1]
        band = Band(int(diagonals.min()), int(diagonals.max()))
        claim = "This is the narrowest band that holds the path. No bound proves that beforehand."
    else:
        return {"obstacle": worked.lacks_path or f"the best {worked.answer} is empty"}
    band = band.clipped(*problem.lengths)
    return {"low": band.low, "high": band.high, "cells": band.area(*problem.lengths), "claim": claim}


def _proven_band(worked: Worked) -> Band | None:
    problem = worked.problem
    if worked.score is None or (bounds := bounds_of(problem)) is None:
        return None
    if (target := results.target_for(problem, worked.score)) is None:
        return None
    band = Band(*bounds.band_for(bounds.sign * target))
    return band if band.width else None


def blocks_view(worked: Worked) -> dict[str, Any]:
    if obstacle := planner.variant_obstacle(worked.problem, "blocks"):
        return {"obstacle": obstacle}
    if worked.band:
        return {"obstacle": "blocks cover the whole table, and here only a band was filled"}
    size = block_size(worked.problem)
    if not worked.is_small:
        return {"obstacle": f"blocks of {size} by {size} cells are too small to see in a reduced heat map"}
    if min(worked.problem.lengths) < size:
        return {"obstacle": f"the table is smaller than one block of {size} by {size} cells"}
    return {"size": size}


def wavefront_view(worked: Worked) -> dict[str, Any]:
    """The cost of each cell that the fronts pass before they reach the end."""
    model = gap_model_of(worked.problem.compared.program)
    if isinstance(model, str) or worked.lacks_path:
        return {"obstacle": model if isinstance(model, str) else worked.lacks_path}
    if worked.band:
        return {"obstacle": "the fronts may reach any cell, and here only a band was filled"}
    if not worked.is_small:
        return {"obstacle": "the tables are too large to show their fronts"}
    costs = {}
    for state in worked.states():
        if (value := worked.interpreter.value(*state)) is not None:
            rewards = sum(reward * index for reward, index in zip(model.rewards, state.cell, strict=True))
            costs[state] = int(rewards - model.first - 2 * worked.recurrence.sign * value) // model.unit
    last = costs[worked.path[0]]
    return {
        "costs": {key_of(worked, state): cost for state, cost in costs.items() if cost <= last},
        "mismatch": None if model.mismatch == NEVER else model.mismatch,
        "gaps": sorted({(line.opening, line.extension) for line in model.lines}),
    }
