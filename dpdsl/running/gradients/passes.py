"""The three backward passes: along the best path, over the probabilities of a sum's steps, and through any tables.

Each takes a problem in floats that compares letters, and gives the value with the derivatives by what its rules read.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dpdsl.analysis import structure
from dpdsl.analysis.derivatives import PATH_SCORE, Derivatives, derivatives_of
from dpdsl.analysis.path_sums import SCORES
from dpdsl.analysis.problem import Problem, never_empty
from dpdsl.analysis.regions import cell_form
from dpdsl.kernels.backward import driver, interpreter
from dpdsl.kernels.reference.interpreter import State
from dpdsl.kernels.shaped import driver as shaped_driver
from dpdsl.kernels.sums.reference import add_step
from dpdsl.kernels.sums.task import SumTask
from dpdsl.kernels.task import Task
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of
from dpdsl.language.evaluate import Frame, Score, instances
from dpdsl.language.model import Case, Recurrence
from dpdsl.running import forms, planner, results, single, underflow, whole_tables
from dpdsl.running.options import Options
from dpdsl.running.sums import choosing
from dpdsl.support.memo import derived


class Found(NamedTuple):
    score: Any
    slopes: dict[str, np.ndarray]  # shaped as kernels take each param and input


def new_slopes(problem: Problem, derivatives: Derivatives) -> dict[str, np.ndarray]:
    shapes = {name: never_empty(array.entries).shape for name, array in problem.arrays.items()}
    shapes |= {sequence.name: (size + 1,) for sequence, size in zip(problem.recurrence.sequences, problem.lengths)}  # noqa: B905
    shapes |= {k.name: (problem.alphabet.code_count,) * 2 for k in problem.recurrence.params if k.kind == "matrix"}
    return {name: np.zeros(shapes.get(name, 1)) for name in derivatives.names}


def path_obstacle(recurrence: Recurrence) -> str | None:
    """Why the score is not a function of the weights along `align`'s path."""
    if found := structure.traceback_obstacle(recurrence) or structure.best_path_obstacle(recurrence):
        return found
    if len(recurrence.reductions) == 1 and structure.is_best_end(recurrence.reductions[0], recurrence.sign):
        return None
    return structure.obstacle(recurrence.termination, "the score and the path must come from one choice among cells")


def _from_source(case: Case) -> Any:
    """The case's weights, wherever it steps from the cell that the variables `@0`, `@1`, ... name."""
    indices = enumerate(case.source.indices if case.source else ())
    is_source = (n.Compare("==", index, n.Variable(f"@{axis}")) for axis, index in indices)
    return instances(n.Clause(case.weight or n.ZERO, case.loops, all_of(*is_source, case.guard)))


def _winner(cases: Sequence[Case], frame: Frame, source: State | None, sign: int) -> Case:
    """The first of the best cases that step from `source`. The frame gets its variables."""
    frame.variables = {f"@{axis}": index for axis, index in enumerate(source.cell if source else ())}
    options = (
        (sign * weight, case, dict(frame.variables))
        for case in cases
        if (case.source and case.source.table) == (source and source.table)
        for weight in derived(case, _from_source)(frame)
    )
    _, case, frame.variables = max(options, key=lambda option: option[0])
    return case


def _end_cases(recurrence: Recurrence) -> list[Case]:
    """The termination's cases as tests of the last cell, where they can be, which spares going through their ranges."""
    here, cases = tuple(map(n.Index, range(recurrence.rank))), recurrence.reductions[0].cases
    forms = zip(cases, map(cell_form, cases), strict=True)
    return [Case(n.Binary("+", n.Cell(k.table, here), k.weight), guard=k.guard) if k else case for case, k in forms]


def _tables_of_cases(recurrence: Recurrence) -> list[str]:
    return [rule.table for rule in recurrence.rules for _ in rule.cases]


def along_path(exact: Problem, problem: Problem, options: Options, wanted: frozenset[str]) -> Found:
    """`exact` is the same problem as `align` has it, whose ties are exact."""
    solution, _ = single.solve(exact, options, True)
    if (score := results.final_score(exact, solution.values)) is None or not solution.trace:
        raise single.no_alignment(exact, options)
    recurrence, frame, steps = problem.recurrence, problem.frame(), solution.trace().tolist()
    derivatives, tables = derivatives_of(recurrence, wanted), derived(recurrence, _tables_of_cases)
    slopes = new_slopes(problem, derivatives)
    task = SumTask(SCORES, 1, None, options.max_memory, None, derivatives, slopes)
    reduced = [exact.program.unscaled(solution.values[0])]
    seed = interpreter.through_termination(derivatives, frame, slopes, reduced)[0,]

    def state(place: int) -> State | None:
        return State(tables[steps[place][0]], steps[place][1:]) if place < len(steps) else None

    frame.index = steps[0][1:] if steps else ()
    add_step(task, _winner(derived(recurrence, _end_cases), frame, state(0), recurrence.sign), frame, seed)
    for place, (number, *frame.index) in enumerate(steps, 1):
        case = recurrence.cases[number]
        add_step(task, _winner([case], frame, state(place), recurrence.sign) if case.loops else case, frame, seed)
    return Found(score, slopes)


def _moves_the_rate(recurrence: Recurrence) -> bool:
    """Whether the termination may multiply a path's score by a param."""
    products = (node for node in n.find(recurrence.termination, n.Binary) if node.op in ("*", "/"))
    return any(n.contains(node, n.Reduced) and n.contains(node, n.Param, n.Element) for node in products)


def with_path_score(problem: Problem, task: SumTask, wanted: frozenset[str]) -> frozenset[str]:
    """What `as_total` needs of `mean_slopes`."""
    return wanted | {PATH_SCORE} if task.weighing.merges and derived(problem.recurrence, _moves_the_rate) else wanted


def mean_slopes(problem: Problem, options: Options, task: SumTask, wanted: frozenset[str]) -> Found:
    """The logarithm of the sum over paths, and the derivatives of a path's weights, averaged by its probability."""
    derivatives = derivatives_of(problem.recurrence, wanted)
    slopes = new_slopes(problem, derivatives)
    task = task._replace(derivatives=derivatives, slopes=slopes) if slopes else task
    filled = choosing.forward(problem, options, task, only_total=not slopes)
    choosing.require_paths(problem, task, filled.log_total)
    if slopes:
        filled.add_slopes()
    return Found(filled.log_total, slopes)


def as_total(problem: Problem, task: SumTask, wanted: frozenset[str], mean: Found) -> Found:
    """From `mean_slopes` to the termination's value and its derivatives."""
    total, slopes = mean.score / task.rate + 0.0, dict(mean.slopes)
    if results.is_plain_termination(problem.recurrence):
        return Found(total, slopes)
    derivatives = derivatives_of(problem.recurrence, wanted)
    # The temperature divides the whole score, so a factor in the termination acts on each path's own.
    at = slopes.pop(PATH_SCORE).item() if PATH_SCORE in slopes else total
    direct = new_slopes(problem, derivatives)
    seed = interpreter.through_termination(derivatives, problem.frame(), direct, [at])[0,]
    slopes = slopes if seed == 1 else {name: seed * own for name, own in slopes.items()}
    added = {name: slopes.get(name, 0) + direct[name] for name in derivatives.in_termination}
    return Found(results.final_score(problem, [total]), slopes | added)


def _through_tables(options: Options, wanted: frozenset[str], problem: Problem) -> Found:
    recurrence, derivatives = problem.recurrence, derivatives_of(problem.recurrence, wanted)
    slopes, band = new_slopes(problem, derivatives), forms.band_as_filled(options, problem)
    if recurrence.nests:
        planner.require_full_scalar(problem, options)
    if choosing.is_interpreted(problem, options):
        filled = whole_tables.filled_interpreter(problem, replace(options, engine="reference"), band)
        reduced: Sequence[Score | None] = [filled.reduce(number) for number in range(len(recurrence.reductions))]
        if results.final_score(problem, reduced) is not None:
            interpreter.pass_back(filled, derivatives, slopes, reduced)
    else:
        if recurrence.nests:
            needed = 2 * shaped_driver.memory(problem)
            SumTask(SCORES, 1, None, options.max_memory, None).require(needed)
        task = (
            Task(progress=options.progress) if recurrence.nests else whole_tables.stored_task(problem, options, band, 2)
        )
        reduced = driver.add_slopes(problem, task, derivatives, slopes)
    return Found(results.final_score(problem, reduced), slopes)


def through_tables(problem: Problem, options: Options, wanted: frozenset[str]) -> Found:
    """For the score of any recurrence, as it is written. It is None if the termination is impossible."""
    return underflow.guarded(problem, partial(_through_tables, options, wanted))
