"""The meaning of a backward pass, in plain Python."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from dpdsl.analysis.derivatives import Add, Derivatives, Flow, Let, Over, When
from dpdsl.kernels.reference.interpreter import Interpreter
from dpdsl.language import nodes as n
from dpdsl.language.evaluate import Fault, Frame, Score, compiled, instances, located
from dpdsl.language.model import Reduction, Rule
from dpdsl.support.memo import remembered

SEED, _RESULT = n.Variable("@seed"), n.Variable("@chosen")
REDUCTIONS = "reductions#"
# By name, what takes the derivatives by a param, an input, a table or the reductions. A number's is at place 0.
Slopes = Mapping[str, Any]
_Step = Callable[[Frame, Slopes], None]


def _addition(derivatives: Derivatives, read: n.Expr, amount: n.Expr) -> _Step:
    name, value = derivatives.name_of(read) or REDUCTIONS, compiled(amount)
    indices = [compiled(index) for index in n.children(read)] or [lambda _: getattr(read, "number", 0)]

    def add(frame: Frame, slopes: Slopes) -> None:
        place = [index(frame) for index in indices]
        if isinstance(read, n.Element):
            place = [index - low for index, low in zip(place, frame.params[name].lows, strict=True)]
        slopes[name][tuple(place)] += value(frame)

    return add


def _step(derivatives: Derivatives, step: Any) -> _Step:
    if isinstance(step, Add):
        return _addition(derivatives, *step)
    if isinstance(step, Let):
        value = compiled(step.value)
        return lambda frame, _: frame.variables.update({step.variable.name: value(frame)})
    if isinstance(step, Over):
        rounds, body = instances(n.Clause(n.ZERO, step.loops)), _steps(derivatives, step.body)

        def repeat(frame: Frame, slopes: Slopes) -> None:
            for _ in rounds(frame):
                body(frame, slopes)

        return repeat
    assert isinstance(step, When)
    branches = [(compiled(condition), _steps(derivatives, body)) for condition, body in step.branches]

    def choose(frame: Frame, slopes: Slopes) -> None:
        if body := next((body for holds, body in branches if holds(frame)), None):
            body(frame, slopes)

    return choose


def _steps(derivatives: Derivatives, flow: Flow) -> _Step:
    steps = [_step(derivatives, step) for step in flow]

    def run(frame: Frame, slopes: Slopes) -> None:
        for step in steps:
            step(frame, slopes)

    return run


def runner(derivatives: Derivatives, flow: Flow) -> Callable[[Frame, Slopes, float], None]:
    """A function that runs `flow` with a value for `SEED`."""
    steps = _steps(derivatives, flow)

    def run(frame: Frame, slopes: Slopes, seed: Any) -> None:
        frame.variables[SEED.name] = seed
        steps(frame, slopes)

    return run


def through_termination(
    derivatives: Derivatives, frame: Frame, slopes: Slopes, reduced: Sequence[Score | None]
) -> Mapping[tuple[int], float]:
    """Add the score's derivatives by the params that the termination reads, and return those by its reductions."""
    termination, found = derivatives.recurrence.termination, defaultdict[tuple[int], float](float)
    frame.reduced = reduced
    run = remembered(derivatives, REDUCTIONS, lambda: runner(derivatives, derivatives.of(termination)))
    run(frame, {**slopes, REDUCTIONS: found}, 1)
    return found


def _choice_runner(derivatives: Derivatives, choice: Rule | Reduction) -> Callable[[Frame, Slopes, float], None]:
    return runner(derivatives, derivatives.of_choice(choice.op, choice.cases, _RESULT, SEED))


def pass_back(filled: Interpreter, derivatives: Derivatives, slopes: Slopes, reduced: Sequence[Score | None]) -> None:
    recurrence = filled.recurrence
    cells = {table.name: defaultdict[Any, float](float) for table in recurrence.tables}
    slopes = {**slopes, **cells}

    def through(choice: Rule | Reduction, cell: tuple[int, ...], result: Any, seed: float) -> None:
        run = remembered(choice, derivatives, partial(_choice_runner, derivatives, choice))
        try:
            run(filled.frame_at(cell, {_RESULT.name: result}), slopes, seed)
        except Fault as fault:
            raise located(recurrence.text, str(fault), choice.at.line, ", in its derivative") from None

    for (number,), seed in through_termination(derivatives, filled.frame_at((), {}), slopes, reduced).items():
        through(recurrence.reductions[number], (), reduced[number], seed)
    for table, cell in reversed(list(filled.states())):
        if (seed := cells[table].pop(cell, 0)) and (rule := filled.rule_at(table, cell)):
            through(rule, cell, filled.value(table, cell), seed)
