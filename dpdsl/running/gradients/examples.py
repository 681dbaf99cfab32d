"""Alignments that the user gives: reading their rows, and scoring the paths that spell them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dpdsl.analysis.path_sums import as_paths
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.spelling import spelled, spelling_arrays, spelling_obstacle
from dpdsl.errors import InputError, Unsupported
from dpdsl.language.evaluate import Score
from dpdsl.running import results, underflow, whole_tables
from dpdsl.running.alignment import Alignment
from dpdsl.running.options import Options
from dpdsl.running.solver import Solver
from dpdsl.running.sums import choosing
from dpdsl.support.memo import derived
from dpdsl.values.encoding import Named, unwrapped

_GAP = "-"


class Example(NamedTuple):
    inputs: list[Any]  # as a call takes them
    cells: np.ndarray  # the first, and the one after each column
    label: str  # for messages


def _cells(filled: np.ndarray, start: Any = 0) -> np.ndarray:
    filled = filled[:, filled.any(axis=0)]  # two rows of a larger alignment share some gaps
    return np.pad(np.cumsum(filled, axis=1), ((0, 0), (1, 0))).T + start


def _label(names: Sequence[str | None], rows: Sequence[Any]) -> str:
    shown = (repr(row) if len(row) <= 24 else f"{row[:20]!r}..." for row in rows)
    return " and ".join(name or row for name, row in zip(names, shown, strict=True))


def _from_alignment(solver: Solver, alignment: Alignment, inputs: list[Any]) -> Example:
    layout, declared = alignment.layout, solver.recurrence.inputs
    is_profile = any(k.width and isinstance(row, str) for k, row in zip(declared, layout.sequences, strict=False))
    if not inputs and (len(declared) > len(layout.sequences) or solver.recurrence.grids or is_profile):
        names = ", ".join(given.name for given in declared)
        raise InputError(f"an Alignment keeps only its rows, so give the inputs after it: (alignment, {names})")
    label = _label(alignment.names, alignment.rows) if alignment.names else repr(alignment)
    return Example(inputs or list(layout.sequences), _cells(layout.filled, layout.cells[0]), label)


def _without_gaps(row: Any) -> tuple[Any, np.ndarray]:
    if isinstance(row, str):
        return row.replace(_GAP, ""), np.frombuffer(row.encode("utf-32-le", "surrogatepass"), np.uint32) != ord(_GAP)
    is_filled = [not (isinstance(item, str) and item == _GAP) for item in row]
    return [item for item, is_kept in zip(row, is_filled, strict=True) if is_kept], np.array(is_filled, bool)


def example_of(solver: Solver, given: Sequence[Any]) -> Example:
    """From an `Alignment` and perhaps its inputs, or from the inputs with gaps in the first of each axis."""
    inputs, recurrence = list(given), solver.ranked(len(given) or 1)
    if inputs and isinstance(inputs[0], Alignment):
        return _from_alignment(solver, inputs[0], inputs[1:])
    axes = [declared.axes for declared in recurrence.inputs] or [(axis,) for axis in range(recurrence.rank)]
    if any((axis,) not in axes for axis in range(recurrence.rank)):
        raise InputError(f"{recurrence.name} has no rows of letters, so give an Alignment and then the inputs")
    places = [axes.index((axis,)) for axis in range(recurrence.rank)]
    if len(inputs) <= max(places) or len(inputs) > len(axes):
        raise InputError(f"expected an Alignment, or {recurrence.rank} rows with gaps, not {len(inputs)} values")
    rows, filled = [], []
    for place in places:
        row = inputs[place]
        rows.append(Named(row) if isinstance(row, np.ndarray) and row.dtype.kind == "f" else unwrapped(row))
        letters, is_filled = _without_gaps(rows[-1].letters)
        inputs[place] = Named(letters, rows[-1].name)
        filled.append(is_filled)
    label = _label([row.name for row in rows], [row.letters for row in rows])
    if len(sizes := dict.fromkeys(map(len, filled))) > 1:
        raise InputError(f"the rows {label} must be equally long, and have {' and '.join(map(str, sizes))} columns")
    return Example(inputs, _cells(np.array(filled)), label)


def arrays_for(problem: Problem, example: Example) -> dict[str, Any]:
    if obstacle := derived(problem.recurrence, spelling_obstacle):
        raise Unsupported(f"{problem.recurrence.name} cannot score a given alignment: {obstacle}")
    if example.cells.shape[1] != len(problem.lengths) or (example.cells[-1] > problem.lengths).any():
        raise InputError(f"{example.label} does not fit inputs of lengths {problem.lengths}")
    return spelling_arrays(problem, example.cells)


def not_spelled(solver: Solver, example: Example) -> InputError:
    advances = np.diff(example.cells, axis=0)
    has_end_gap = len(advances) and not (advances[0].all() and advances[-1].all())
    hint = "; it has a gap at an end, which a local alignment cannot have" if has_end_gap else ""
    return InputError(f"no path of {solver.recurrence.name} spells {example.label}{hint}")


def rescored(solver: Solver, given: Sequence[Any], options: Options) -> Score:
    example = example_of(solver, given)
    problem = solver.problem(example.inputs)
    options = replace(options, engine=options.engine.replace("vector", "scalar"))

    def best(whole: Problem) -> Score | None:
        filled = whole_tables.filled_interpreter(spelled(whole, arrays_for(whole, example)), options, None)
        return results.final_score(whole, [filled.reduce(0)])

    if choosing.own_sum(problem.program):
        paths, task = problem.rewritten(as_paths), choosing.weighed(problem, Options(), 1, "total")[1]
        task = task._replace(band=None)
        total = choosing.graph_of(spelled(paths, arrays_for(paths, example)), options, task).log_total
        score = results.final_score(paths, [total if np.isfinite(total) else None])
    else:
        score = underflow.guarded(problem, best)
    if score is None:
        raise not_spelled(solver, example)
    return score
