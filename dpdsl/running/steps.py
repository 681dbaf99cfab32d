"""The steps of an answer, for any recurrence whose cells choose by `max` or `min`."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dpdsl.analysis.problem import Problem
from dpdsl.analysis.structure import obstacle
from dpdsl.errors import LimitError, Unsupported
from dpdsl.kernels.reference.interpreter import Interpreter, State
from dpdsl.language import nodes as n
from dpdsl.language.evaluate import Frame, Score, compiled, instances
from dpdsl.language.model import Recurrence
from dpdsl.running import results, shaped, single, whole_tables
from dpdsl.running.options import Options
from dpdsl.support.memo import derived

STEP_BYTES = 600


@contextmanager
def _without_collection() -> Iterator[None]:
    """The garbage collector would take most of the time to make many steps, among which it can find no cycle."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@dataclass(frozen=True, eq=False)
class Step:
    """A cell of the answer. `label` and `chosen` are the winning case's `as` label and its `for` variables."""

    table: str
    cell: tuple[int, ...]
    value: Score
    label: str | None
    chosen: dict[str, int]
    sources: tuple[Step, ...] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Solution:
    """`steps` has each cell that the answer uses, after its sources."""

    score: Score
    steps: list[Step] = field(repr=False)

    @classmethod
    def deferred(cls, score: Score, steps: Callable[[], list[Step]], cells: Callable[[], list[np.ndarray]]) -> Solution:
        """For dpdsl's own use; not public. Making a long path's steps takes longer than finding it."""
        solution = object.__new__(cls)
        vars(solution).update(score=score, _make_steps=steps, _make_cells=cells)
        return solution

    def __getattr__(self, name: str) -> Any:
        if name != "steps" or "_make_steps" not in vars(self):
            raise AttributeError(f"'Solution' object has no attribute '{name}'", name=name, obj=self)
        with _without_collection():
            return vars(self).setdefault(name, self._make_steps())

    @property
    def cells(self) -> np.ndarray:
        """Each step's cell as a row. Where tables differ in their number of indices, use `steps`."""
        parts = self._make_cells() if "_make_cells" in vars(self) else [np.array([k.cell], int) for k in self.steps]
        if len({part.shape[1] for part in parts}) > 1:
            raise Unsupported("these steps' tables differ in their number of indices; use .steps")
        return np.concatenate(parts) if parts else np.zeros((0, 0), int)

    def __reduce__(self) -> tuple[object, ...]:
        """Flat, since a long path would be too deep for pickle."""
        places = {step: place for place, step in enumerate(self.steps)}
        rows = [(k.table, k.cell, k.value, k.label, k.chosen, [places[step] for step in k.sources]) for k in self.steps]
        return _unpickled, (self.score, rows)


def _unpickled(score: Score, rows: list[tuple]) -> Solution:
    steps: list[Step] = []
    for table, cell, value, label, chosen, sources in rows:
        steps.append(Step(table, cell, value, label, chosen, tuple(steps[place] for place in sources)))
    return Solution(score, steps)


@dataclass
class _Taken:
    """What one value was made from."""

    label: str | None = None
    chosen: dict[str, int] = field(default_factory=dict)
    sources: list[State] = field(default_factory=list)

    def choose(self, op: str, clauses: tuple[n.Clause, ...], frame: Frame) -> None:
        found = [
            (value, clause, dict(frame.variables)) for clause in clauses for value in derived(clause, instances)(frame)
        ]
        adds = op in ("sum", "logsum")
        winners = found if adds else [(max if op == "max" else min)(found, key=lambda each: each[0])]
        for _, clause, variables in winners:
            frame.variables = variables
            if not adds:
                self.label = self.label or clause.label
                self.chosen |= {loop.variable: variables[loop.variable] for loop in clause.loops}
            self.follow(clause.value, frame)

    def follow(self, value: n.Node, frame: Frame) -> None:
        match value:
            case n.Cell(table, indices):
                self.sources.append(State(table, tuple(derived(index, compiled)(frame) for index in indices)))
            case n.Conditional(condition, then, otherwise):
                self.follow(then if derived(condition, compiled)(frame) else otherwise, frame)
            case n.Aggregate(op, clauses) if n.contains(value, n.Cell):
                self.choose(op, clauses, frame)
            case n.Binary() | n.Unary() | n.Call() | n.Iverson() | n.Compare():
                for part in n.children(value):
                    self.follow(part, frame)


def _taken(filled: Interpreter, state: State) -> _Taken:
    rule, taken = filled.rule_at(*state), _Taken()
    assert rule
    taken.choose(rule.op, rule.cases, filled.frame_at(state.cell, {}))
    return taken


def _ends(filled: Interpreter) -> Iterator[State]:
    recurrence = filled.recurrence
    for number, reduction in enumerate(recurrence.reductions):
        if recurrence.traceback in (None, number) and filled.reduce(number) is not None:
            taken = _Taken()
            taken.choose(reduction.op, reduction.cases, filled.frame_at((), {}))
            yield from taken.sources


def cells_read(value: n.Expr, frame: Frame) -> list[State]:
    """The cells that a value is made from: of a `max` or `min` the first winner's, and of a sum all."""
    taken = _Taken()
    taken.follow(value, frame)
    return taken.sources


def steps_in(filled: Interpreter, max_memory: int, as_written: bool = False) -> list[Step]:
    """With `as_written`, a cell of a table that the text gives one index has only that."""
    most = max_memory // STEP_BYTES
    done: dict[State, Step] = {}
    waiting: dict[State, _Taken] = {}
    pending = list(_ends(filled))[::-1]
    while pending:
        state = pending[-1]
        if state not in done and state not in waiting:
            if len(done) + len(waiting) > most:
                raise LimitError(f"the answer has more than {most} steps, which would pass max_memory")
            waiting[state] = _taken(filled, state)
            pending += reversed(waiting[state].sources)
        elif pending.pop() not in done:
            taken, value = waiting.pop(state), filled.problem.program.unscaled(filled.value(*state))
            cell = filled.recurrence.table(state.table).as_written(state.cell) if as_written else state.cell
            done[state] = Step(
                state.table, cell, value, taken.label, taken.chosen, tuple(done[source] for source in taken.sources)
            )
    return list(done.values())


def steps_obstacle(recurrence: Recurrence) -> str | None:
    for each in (aggregate for case in recurrence.cases for aggregate in n.find(case.value, n.Aggregate)):
        if each.op in ("sum", "logsum") and n.contains(each, n.Cell):
            return obstacle(each, "this adds cells up, and chooses none")
    return None


def solve(problem: Problem, options: Options) -> Solution:
    recurrence = problem.recurrence
    if found := steps_obstacle(recurrence):
        raise Unsupported(f"{recurrence.name} has no steps: {found}")
    options = whole_tables.with_files_band(problem, options)
    filled = whole_tables.filled_interpreter(problem, options, options.band)
    score = results.final_score(problem, [filled.reduce(number) for number in range(len(recurrence.reductions))])
    if score is None:
        raise shaped.no_answer(filled) if recurrence.nests else single.no_alignment(problem, options)
    return Solution(score, steps_in(filled, options.max_memory, as_written=True))
