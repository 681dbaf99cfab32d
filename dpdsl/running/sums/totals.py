"""The sum over all paths, and the probabilities that follow from it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dpdsl.analysis.path_sums import needs_every_cell
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.program import Program
from dpdsl.errors import LimitError, Unsupported
from dpdsl.kernels.sums import vector
from dpdsl.kernels.sums.task import SumTask
from dpdsl.language.evaluate import Score
from dpdsl.running import forms, planner, results
from dpdsl.running.options import Options
from dpdsl.running.planner import Plan
from dpdsl.running.solver import Solver
from dpdsl.running.sums import choosing
from dpdsl.running.sums.floats import in_floats
from dpdsl.runtime import machine
from dpdsl.support.memo import derived


class Posterior(dict[str, np.ndarray]):
    """For each table by name, the probability that a path uses each cell.

    `pairs[i, j]` is the probability that `a[i]` is paired with `b[j]`, counting from 0. It is None unless the tables
    span two sequences.
    """

    pairs: np.ndarray | None


def _score(problem: Problem, log_total: float, rate: float) -> Score | None:
    return results.final_score(problem, [None if log_total == -math.inf else log_total / rate + 0.0])


def total_or_none(problem: Problem, options: Options, temperature: float, is_required: bool = False) -> Score | None:
    problem, task = _weighed(forms.problem_for_sums(problem, options), options, temperature, "total")
    log_total = choosing.forward(problem, options, task, only_total=True).log_total
    if is_required or log_total != -math.inf:
        choosing.require_paths(problem, task, log_total)
    return _score(problem, log_total, task.rate)


def loses_cells(program: Program, options: Options) -> bool:
    """Whether a band makes a `+` of cells impossible, where a sum over paths would go on."""
    weighing, recurrence = choosing.own_sum(program), program.recurrence
    is_banded = planner.with_files_choice(options, recurrence).band is not None
    return bool(weighing and weighing.is_product and is_banded and derived(recurrence, needs_every_cell))


def _weighed(problem: Problem, options: Options, temperature: float, what: str) -> tuple[Problem, SumTask]:
    if loses_cells(problem.program, options):
        why = "cells are joined by +, which is impossible at a band's edge; write sum { }"
        raise Unsupported(f"{problem.recurrence.name} has no {what} in a band: {why}")
    return choosing.weighed(problem, options, temperature, what)


def takes_score(program: Program, options: Options) -> bool:
    """Whether the recurrence's own score is a sum over paths, and the options leave it to the kernels for those."""
    is_free = (
        options.engine in ("auto", "vector") and options.variant in ("auto", "full", "banded") and options.xdrop is None
    )
    return is_free and machine.can_compile() and bool(choosing.own_sum(program)) and not loses_cells(program, options)


def own_score(problem: Problem, options: Options) -> tuple[Score | None] | None:
    """The score by those kernels, or None if it is left to the general way."""
    if not takes_score(problem.program, options) or choosing.is_interpreted(problem, options):
        return None
    problem, task = choosing.weighed(problem, options, 1, "total")
    try:
        log_total = choosing.forward(problem, options, task, only_total=True).log_total
    except LimitError:
        return None
    # Without a path, the termination may still have a value, as exp(log(0)) has.
    return (_score(problem, log_total, task.rate),) if math.isfinite(log_total) else None


def posterior(problem: Problem, options: Options, temperature: float) -> Posterior:
    problem, task = _weighed(problem, options, temperature, "posterior")
    filled = choosing.forward(problem, options, task, only_total=False)
    choosing.require_paths(problem, task, filled.log_total)
    tables, pairs, runs = filled.chances()
    for (table, cell), chance in runs:
        for axis, index in enumerate(cell):
            before: Any = (*cell[:axis], slice(index), *(0,) * (len(cell) - axis - 1))
            tables[table][before] += chance
    written = sorted(problem.recurrence.tables, key=lambda table: table.at)
    found = Posterior((k.name, tables[k.name].reshape(k.as_written(tables[k.name].shape))) for k in written)
    found.pairs = pairs
    return found


def posterior_for(solver: Solver, inputs: Sequence[Any], options: Options) -> Posterior:
    """The probabilities by the tables of the text."""
    as_written = solver.sums_as_written or solver.restated.recurrence.wraps
    found = posterior(in_floats(solver).problem(inputs, as_written), options, options.temperature or 1)
    if as_written or not (spanning := solver.restated.spanning):
        return found
    result, step = Posterior(spanning.lifted(solver.recurrence, found)), -1 if spanning.recurrence.is_mirrored else 1
    result.pairs = None if found.pairs is None else found.pairs[::step, ::step]
    return result


def plan_of(problem: Problem, options: Options, wants_path: bool) -> Plan:
    """As the planner's, unless the score is a sum that the vector kernel takes."""
    if takes_score(problem.program, options):
        summed, task = choosing.weighed(problem, options, 1, "total")
        if not choosing.vector_obstacle(summed, task.weighing):
            general = planner.plan_of(problem, replace(options, engine="scalar"), False)
            memory = vector.memory(summed.compared.program, task.weighing, problem.lengths)
            lacking = {name: why for name, why in general.unavailable.items() if name != "vector"}
            return Plan(
                general.variant, "vector", 64, memory, "the score is a sum over paths with fixed offsets", lacking
            )
    return planner.plan_of(forms.problem_for(problem, options, wants_path), options, wants_path)
