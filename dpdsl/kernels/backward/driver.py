"""Driving the compiled backward pass, after the scalar code that fills whole tables."""

from __future__ import annotations

from typing import Any

import numpy as np

from dpdsl.analysis.derivatives import Derivatives
from dpdsl.analysis.problem import Problem
from dpdsl.codegen.backward import through_table, through_termination
from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.python import Python
from dpdsl.codegen.storage import HIGH, LOW, Storage
from dpdsl.kernels.backward.interpreter import Slopes
from dpdsl.kernels.module import Module, numbers_for
from dpdsl.kernels.scalar import driver as scalar
from dpdsl.kernels.shaped import driver as shaped
from dpdsl.kernels.shaped.dialect import ShapedPython
from dpdsl.kernels.task import Task
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, plus
from dpdsl.language.evaluate import Score
from dpdsl.language.facts import in_extents
from dpdsl.language.model import Nest

Range = tuple[int, n.Expr, n.Expr, int]  # an axis, its first and last value in the forward pass, and its step there


def _reversed_loops(python: Python, ranges: list[Range], body: Lines) -> Lines:
    for axis, first, last, step in reversed(ranges):
        bounds = python.listed((last, plus(first, -step))) + ", -1" * (step > 0)
        body = block(f"for {python(n.Index(axis))} in range({bounds})", body)
    return body


def _through_nest(python: ShapedPython, derivatives: Derivatives, nest: Nest) -> Lines:
    tables, lines = [python.recurrence.table(name) for name in reversed(nest.tables)], list[str]()
    is_common = len({tuple((extent.low, extent.high) for extent in table.extents) for table in tables}) == 1
    for table in tables:
        inside = in_extents(tuple(map(n.Index, range(len(nest.loops)))), table)
        body = through_table(python, derivatives, table, (inside,))
        lines += body if is_common else python.where(inside, body)
    return _reversed_loops(python, [(axis, *python.ends(k), step) for k, (axis, step) in enumerate(nest.loops)], lines)


def _passes(python: Python, derivatives: Derivatives, is_banded: bool) -> Lines:
    recurrence = python.recurrence
    if recurrence.nests:
        nests = (_through_nest(ShapedPython(python, nest), derivatives, nest) for nest in reversed(recurrence.nests))
        return [*through_termination(ShapedPython(python), derivatives), *(k for nest in nests for k in ("", *nest))]
    python = python.using(Storage(in_band=is_banded, by_diagonal=is_banded))
    ranges: list[Range] = [(axis, n.ZERO, n.Length(axis), 1) for axis in range(recurrence.rank)]
    if is_banded:
        low, high = (n.Binary("+", n.Index(0), edge) for edge in (LOW, HIGH))
        ranges[1] = 1, n.Call("max", (n.ZERO, low)), n.Call("min", (n.Length(1), high)), 1
    facts = (all_of(*python.storage.facts(recurrence.rank)),)
    lines = [line for table in recurrence.tables[::-1] for line in through_table(python, derivatives, table, facts)]
    return [*through_termination(python, derivatives), "", *_reversed_loops(python, ranges, lines)]


def module(problem: Problem, derivatives: Derivatives, is_banded: bool = False) -> Module:
    recurrence = problem.recurrence

    def context() -> dict[str, Any]:
        numbers = [param.name for param in recurrence.params if param.kind == "number"]
        own = {"derivatives": derivatives, "passes": _passes, "banded": is_banded, "numbers_among": numbers}
        return own | (shaped.module(problem).context() if recurrence.nests else {})

    numbers = numbers_for(problem.program, problem.unchecked_obstacle is not None)
    return Module("backward/backward", recurrence, numbers, (is_banded, *derivatives.names), context)


def add_slopes(problem: Problem, task: Task, derivatives: Derivatives, slopes: Slopes) -> tuple[Score | None, ...]:
    """Return the reductions. If the termination is impossible, nothing is added."""
    if problem.recurrence.nests:
        filled = shaped.Filled(problem, task.progress)
        arguments, tables = filled.arguments, list(filled.tables.values())
    else:
        tables = list(scalar.filled(problem, task)[1])
        arguments = (*problem.arguments, *tables, *(task.band or ()))
    code = module(problem, derivatives, task.band is not None).load()
    with scalar.faults_located(problem.recurrence):
        best = code.backward(*arguments, *(np.zeros(table.shape) for table in tables), *slopes.values())
    return scalar.scores_of(best if isinstance(best, tuple) else [best], code.IMPOSSIBLE, problem.program.dtype)
