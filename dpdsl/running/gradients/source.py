"""The forward and the backward pass as one readable module."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from dpdsl.analysis.derivatives import derivatives_of, numeric_names
from dpdsl.analysis.path_sums import parts_of, paths_obstacle
from dpdsl.analysis.structure import obstacle
from dpdsl.errors import Unsupported
from dpdsl.kernels.backward.driver import module
from dpdsl.kernels.sums.edges import may_repeat
from dpdsl.language import nodes as n
from dpdsl.language.algebra import minus, total
from dpdsl.language.model import Case, Parameter, Recurrence
from dpdsl.running.gradients.gradient import only_adds
from dpdsl.running.modules import SHOWN_RANK, typical_problem, with_set_params
from dpdsl.running.results import is_plain_termination
from dpdsl.running.solver import Solver
from dpdsl.running.sums import choosing
from dpdsl.running.sums.floats import in_floats


def _softening_obstacle(recurrence: Recurrence) -> str | None:
    if found := paths_obstacle(recurrence):
        return found
    if not is_plain_termination(recurrence):
        return obstacle(recurrence.termination, "the termination does arithmetic on the best path's score")
    choices: tuple[Any, ...] = (*(() if recurrence.nests else recurrence.rules), *recurrence.reductions)
    repeating = (choice for choice in choices if may_repeat(choice.cases))
    return next((obstacle(choice, "two of these cases can make the same step") for choice in repeating), None)


def _softened(recurrence: Recurrence, temperature: float) -> Recurrence:
    """Each choice becomes a `logsum`, so that a cell holds the logarithm of its paths' weights."""
    name, taken = "temperature", {param.name for param in recurrence.params}
    while name in taken:
        name += "_"

    def signed(value: n.Expr) -> n.Expr:
        return value if recurrence.sign > 0 else minus(value)

    def weighed(case: Case) -> Case:
        cells, weight = parts_of(case) or ((), n.ZERO)
        terms = [signed(n.Binary("/", weight, n.Param(name), at=case.at))] * (weight != n.ZERO)
        return replace(case, value=total([*cells, *terms]))

    def added(choice: Any) -> Any:
        cases = tuple(map(weighed, choice.cases))
        is_alone = len(cases) < 2 and not any(case.loops for case in cases)
        return replace(
            choice, op="max", cases=cases if is_alone else (Case(n.Aggregate("logsum", cases), at=choice.at),)
        )

    note = "Here each max or min is a logsum of its cases, whose weights are divided by the temperature."
    return replace(
        recurrence,
        description=f"{recurrence.description}\n{note}".strip(),
        params=(*recurrence.params, Parameter(name, "number", n.Number(temperature))),
        tables=tuple(replace(table, rules=tuple(map(added, table.rules))) for table in recurrence.tables),
        reductions=tuple(map(added, recurrence.reductions)),
        termination=signed(n.Binary("*", n.Param(name), n.Reduced(0), at=recurrence.termination.at)),
        traceback=None,
        any_rank=False,
    )


def gradient_source(solver: Solver, temperature: float | None) -> str:
    recurrence = solver.ranked(SHOWN_RANK)
    wanted = numeric_names(recurrence)
    if choosing.own_sum(program := solver.program(recurrence.rank, takes_shapes=True)):
        choosing.summed(program, temperature or 1, "total")  # which refuses any other temperature
    elif temperature is not None and not (temperature == 1 and only_adds(recurrence)):
        if found := _softening_obstacle(recurrence):
            raise Unsupported(f"{recurrence.name} has no readable code for its total: {found}")
        recurrence = _softened(recurrence, temperature)
    # Whole numbers among the params are floats to the module, so that it takes any other values for them.
    floats = in_floats(Solver(recurrence, solver.given, solver.is_shipped))
    problem = typical_problem(floats, takes_shapes=True)
    return with_set_params(module(problem, derivatives_of(problem.recurrence, wanted)), solver).source()
