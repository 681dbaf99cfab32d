"""The meaning of a sum over paths, in plain Python and logarithms."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from dpdsl.analysis.path_sums import factors_of, parts_of
from dpdsl.analysis.problem import Problem
from dpdsl.kernels.backward.interpreter import SEED, runner
from dpdsl.kernels.reference.interpreter import CELL_BYTES, Cell, Interpreter, State
from dpdsl.kernels.reference.shaped import ShapedInterpreter, ranges_of
from dpdsl.kernels.sums.task import Chances, Choices, Edge, SumTask
from dpdsl.language import nodes as n
from dpdsl.language.evaluate import (
    OPERATIONS,
    READS_AHEAD,
    Evaluation,
    Fault,
    Frame,
    Score,
    compiled,
    instances,
    located,
)
from dpdsl.language.model import Case, Recurrence, Rule
from dpdsl.support.memo import derived, remembered


def step_of(recurrence: Recurrence, state: State | None, edge: Edge) -> object:
    """What tells an edge from the others into a cell. Of those that make the same step, only the best counts."""
    if state is None or len(edge.sources) == 1 and not recurrence.nests:
        return edge.sources if len(edge.sources) < 2 else object()
    case = recurrence.cases[edge.case]
    return object() if edge.sources or recurrence.nests else state.cell if case.is_gap_run else case.consumes


def _fits(rule: Rule) -> Evaluation:
    return compiled(rule.fits)


class _CompiledCase:
    def __init__(self, case: Case, task: SumTask) -> None:
        parts = parts_of(case)
        assert parts
        self.instances = instances(n.Clause(n.ZERO, case.loops, case.applies))
        self.value, self.weight = compiled(case.value), compiled(parts.weight)
        self.cells = [(cell.table, list(map(compiled, cell.indices))) for cell in parts.cells]
        self.factors, self.logs = (list(map(compiled, each)) for each in factors_of(parts.weight, task.weighing))

    def log_weight(self, frame: Frame, rate: float) -> float:
        factors = [factor(frame) for factor in self.factors]
        logs = [OPERATIONS["log"](factor) if factor >= 0 else math.nan for factor in factors]
        return sum(logs) + rate * sum(log(frame) for log in self.logs)


def add_step(task: SumTask, case: Case, frame: Frame, chance: float) -> None:
    """Add the derivatives of one step's weight."""
    derivatives, parts = task.derivatives, remembered(case, parts_of, lambda: parts_of(case))
    assert derivatives and parts
    run = remembered(
        case, derivatives, lambda: runner(derivatives, derivatives.of_weight(parts.weight, task.weighing, SEED))
    )
    run(frame, task.slopes, chance)


def add_constant_ends(problem: Problem, task: SumTask, log_total: float) -> None:
    """For the cases of the termination that read no cell, and have no range."""
    frame, found = problem.frame(), []
    for case in (case for case in problem.recurrence.reductions[0].cases if case.is_start):
        ready = remembered(case, task.weighing, partial(_CompiledCase, case, task))
        found += [(ready.log_weight(frame, task.rate), case) for _ in ready.instances(frame)]
    for weight, case in sorted(found, key=lambda end: -end[0])[: 1 if task.weighing.merges else None]:
        if chance := math.exp(weight - log_total):
            add_step(task, case, frame, chance)


class ReferenceGraph:
    """With `keeps_best`, cells hold the best score instead of the sum."""

    def __init__(self, problem: Problem, task: SumTask, keeps_best: bool = False) -> None:
        self._problem, self._recurrence, self._task, self._keeps_best = problem, problem.recurrence, task, keeps_best
        self._values: dict[State, Score | None] = {}
        self._cells: Interpreter = (
            ShapedInterpreter(problem, self._read)
            if problem.recurrence.nests
            else Interpreter(problem, task.band, self._read)
        )
        for state in self._cells.states():
            task.require(CELL_BYTES * len(self._values))
            self._values[state] = self._combined([value for _, value in self._edges(state)])
        total = self._combined([value for _, value in self._edges(None)])
        self.log_total = -math.inf if total is None else total

    def _read(self, table: str, cell: Cell) -> Score | None:
        if (table, cell) not in self._values:
            raise Fault(READS_AHEAD)
        return self._values[State(table, cell)]

    def _combined(self, values: list[Any]) -> Score | None:
        if self._keeps_best:
            result = (max if self._recurrence.sign > 0 else min)(values, default=math.inf)
        elif math.isfinite(result := max(values, default=-math.inf)):
            result += math.log(math.fsum(math.exp(value - result) for value in values))
        elif result != -math.inf:
            return math.nan
        return None if math.isinf(result) else result

    def _applying(self, cases: tuple[Case, ...], first: int, frame: Frame) -> Iterator[tuple[Edge, Score]]:
        for number, case in enumerate(cases, first):
            ready = remembered(case, self._task.weighing, partial(_CompiledCase, case, self._task))
            for _ in ready.instances(frame):
                sources = tuple(State(table, tuple(index(frame) for index in cell)) for table, cell in ready.cells)
                variables = {loop.variable: frame.variables[loop.variable] for loop in case.loops}
                if self._keeps_best:
                    value = ready.value(frame)
                else:
                    value = sum(self._values[each] or 0 for each in sources) + ready.log_weight(frame, self._task.rate)
                yield Edge(number, sources, variables, ready.weight(frame)), value

    def _edges(self, state: State | None) -> list[tuple[Edge, Score]]:
        recurrence, frame, found = self._recurrence, self._cells.frame_at(state.cell if state else (), {}), []
        choice: Any = recurrence.reductions[0]
        try:
            for choice in recurrence.table(state.table).rules if state else recurrence.reductions:
                if state is None or derived(choice, _fits)(frame):
                    found = list(self._applying(choice.cases, recurrence.first_cases.get(id(choice), 0), frame))
                    break
        except Fault as fault:
            raise located(recurrence.text, str(fault), choice.at.line) from None
        if self._keeps_best or not self._task.weighing.merges:
            return found
        best: dict[object, int] = {}
        for place in sorted(range(len(found)), key=lambda place: -found[place][1]):
            best.setdefault(step_of(recurrence, state, found[place][0]), place)
        return [found[place] for place in sorted(best.values())]

    def choices(self, state: State | None) -> Choices:
        edges, values = zip(*self._edges(state), strict=True) if self.log_total != -math.inf else ((), ())
        if self._keeps_best:
            return Choices(np.array(values, self._problem.program.dtype), edges.__getitem__)
        weights = np.exp(np.array(values) - max(values))
        return Choices(weights / weights.sum(), edges.__getitem__)

    def chances(self) -> Chances:
        recurrence, ranges = self._recurrence, derived(self._problem, ranges_of)
        is_pair = recurrence.rank == 2 and not recurrence.nests
        tables = {name: np.zeros([*map(len, own)]) for name, own in ranges.items()}
        found = Chances(tables, np.zeros(self._problem.lengths) if is_pair else None, [])
        for state, edge, share in self._used_edges():
            if state:
                tables[state.table][tuple(map(range.index, ranges[state.table], state.cell))] += share
            if state and not recurrence.nests:
                self._note_step(found, state, edge, share)
        return found

    def _used_edges(self) -> Iterator[tuple[State | None, Edge, float]]:
        """From the termination back, each with its probability."""
        chances: dict[State | None, float] = {None: 1.0}
        for state in (state for state in (None, *reversed(self._values)) if chances.get(state)):
            shares, edge_at = self.choices(state)
            for place, share in enumerate((chances[state] * shares).tolist()):
                edge = edge_at(place)
                for source in edge.sources:
                    chances[source] = chances.get(source, 0) + share
                yield state, edge, share

    def add_slopes(self) -> None:
        for state, edge, share in self._used_edges():
            case = (self._recurrence if state else self._recurrence.reductions[0]).cases[edge.case]
            if share:
                add_step(self._task, case, self._cells.frame_at(state.cell if state else (), edge.variables), share)

    def _note_step(self, found: Chances, state: State, edge: Edge, chance: float) -> None:
        case = self._recurrence.cases[edge.case]
        if case.is_gap_run:
            found.runs.append((state, chance))
        elif found.pairs is not None and len(edge.sources) < 2:
            i, j = edge.sources[0].cell if edge.sources else np.subtract(state.cell, case.consumes)
            if (back := case.pairs_from) and state.cell[0] - i >= back[0] and state.cell[1] - j >= back[1]:
                i, j = np.subtract(state.cell, back)
            for k in range(min(state.cell[0] - i, state.cell[1] - j)):
                found.pairs[i + k, j + k] += chance
