"""Paths other than the best: drawn by weight, or listed in order. Where a case adds cells, a path is a tree."""

from __future__ import annotations

import heapq
import math
import random
from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import cache, lru_cache, partial
from itertools import chain, islice, repeat
from itertools import count as counter
from typing import Any

import numpy as np

from dpdsl.analysis.path_sums import SCORES, paths_obstacle
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.structure import traceback_obstacle
from dpdsl.errors import InputError, LimitError, Unsupported
from dpdsl.kernels.reference.interpreter import State
from dpdsl.kernels.sums.edges import widths_of
from dpdsl.kernels.sums.graph import CompiledGraph, Trail
from dpdsl.kernels.sums.reference import step_of
from dpdsl.kernels.sums.task import Edge, Graph, SumTask
from dpdsl.language.evaluate import Score
from dpdsl.language.model import Recurrence
from dpdsl.running import lifting, results, shaped, single
from dpdsl.running.alignment import Alignment
from dpdsl.running.options import Options
from dpdsl.running.steps import STEP_BYTES, Solution, Step, solve
from dpdsl.running.sums import choosing
from dpdsl.support.memo import derived

# The edge taken at each cell, from the termination back; a cell's sources follow it, the last first.
Path = list[tuple[State | None, Edge]]
_ALIGNMENT_BYTES, _COLUMN_BYTES = 600, 24
_MOST_KEPT = 1 << 16  # cells whose choices are remembered between samples


class _Answers:
    """Turns paths into what users get, and counts their memory."""

    def __init__(self, problem: Problem, task: SumTask, graph: Graph, as_steps: bool) -> None:
        choosing.require_paths(problem, task, graph.log_total)
        self._problem, self._task, self._bytes = problem, task, 0
        self._aligns = not as_steps and not derived(problem.recurrence, traceback_obstacle)
        self._number = float if problem.program.is_float else int

    def walk(self, choose: Callable[[State | None, int], Edge]) -> Path:
        """`choose` gets the cell, and how many choices came before."""
        path: Path = []
        pending: list[State | None] = [None]
        most = self._task.max_memory // STEP_BYTES
        while pending:
            state = pending.pop()
            path.append((state, edge := choose(state, len(path))))
            pending += edge.sources
            if len(path) > most:
                self._task.require(STEP_BYTES * len(path))
        return path

    def value(self, path: Path) -> Score:
        values: list[Score] = []
        for _, edge in reversed(path):
            first = len(values) - len(edge.sources)
            values[first:] = [sum(values[first:]) + edge.weight]
        return self._number(values[0])

    def _steps(self, path: Path) -> list[Step]:
        steps, held, program = list[Step](), list[tuple[Step, Score]](), self._problem.program
        for state, edge in reversed(path):
            if state:
                first = len(held) - len(edge.sources)
                sources, value = (
                    tuple(step for step, _ in held[first:]),
                    sum(each for _, each in held[first:]) + edge.weight,
                )
                label = program.recurrence.cases[edge.case].label
                place = state.table, program.recurrence.table(state.table).as_written(state.cell)
                steps.append(Step(*place, program.unscaled(self._number(value)), label, dict(edge.variables), sources))
                held[first:] = [(steps[-1], value)]
        return steps

    def answer(self, path: Path, **proof: Any) -> Alignment | Solution:
        self._bytes += _ALIGNMENT_BYTES + len(path) * (_COLUMN_BYTES if self._aligns else STEP_BYTES)
        self._task.require(self._bytes)
        score = results.final_score(self._problem, [self.value(path)])
        assert score is not None
        if not self._aligns:
            return Solution(score, self._steps(path))
        steps = np.array([(edge.case, *state.cell) for state, edge in path if state], np.int64)
        return lifting.alignment_of(self._problem, score, steps.reshape(-1, 1 + self._problem.recurrence.rank), **proof)


def _require_choices(problem: Problem, what: str) -> None:
    if choosing.own_sum(problem.program):
        raise Unsupported(f"{problem.recurrence.name} has no {what}: it adds cells up; write it with max or min")


def _generator(seed: Any) -> random.Random:
    try:
        return random.Random(int(np.random.default_rng(seed).integers(1 << 62)))
    except (TypeError, ValueError):
        raise InputError(f"seed takes a whole number from 0 or a NumPy Generator, not {seed!r:.60}") from None


def samples(
    problem: Problem, options: Options, temperature: float, count: int, seed: Any, as_steps: bool = False
) -> list[Any]:
    _require_choices(problem, "samples")
    draw, (_, task) = _generator(seed).random, choosing.weighed(problem, options, temperature, "samples")
    graph = choosing.graph_of(problem, options, task)
    answers = _Answers(problem, task, graph, as_steps)

    @lru_cache(maxsize=_MOST_KEPT)
    def choices(state: State | None) -> tuple[Any, Callable[[int], Edge]]:
        shares, edge = graph.choices(state)
        limits = np.cumsum(shares)
        limits /= limits[-1]
        return limits.tolist() if state else limits, cache(edge)

    def choose(state: State | None, _: int) -> Edge:
        limits, edge = choices(state)
        return edge(bisect_right(limits, draw()))

    return [answers.answer(answers.walk(choose), optimal=False) for _ in range(count)]


class _Ranking:
    """The distinct steps into a cell, best first, each with what it loses against the best. It is read as needed."""

    def __init__(self, problem: Problem, graph: Graph, state: State | None) -> None:
        self._known: list[tuple[Score, Edge]] = []
        self._rest = self._steps(problem, graph, state)

    @staticmethod
    def _steps(problem: Problem, graph: Graph, state: State | None) -> Iterator[tuple[Score, Edge]]:
        (values, edge_at), seen, sign = graph.choices(state), set[object](), problem.recurrence.sign
        order = np.argsort(-sign * values, kind="stable")
        for place in order[np.isfinite(values[order])]:
            edge = edge_at(place)
            if (step := step_of(problem.recurrence, state, edge)) not in seen:
                seen.add(step)
                yield sign * (values.item(order[0]) - values.item(place)), edge

    def at(self, rank: int) -> tuple[Score, Edge] | None:
        self._known += islice(self._rest, max(rank + 1 - len(self._known), 0))
        return self._known[rank] if rank < len(self._known) else None


def best(problem: Problem, options: Options, count: int, as_steps: bool = False) -> list[Any]:
    """Lawler's method. A path is the best one but for a few choices, and leads on to those with one more after them."""
    _require_choices(problem, "best paths")
    task = choosing.task_of(problem, options, choosing.summed(problem.program, 1, "best paths")[1], 0)
    graph = choosing.graph_of(problem, options, task, keeps_best=True)
    answers, ranking = _Answers(problem, task, graph, as_steps), cache(partial(_Ranking, problem, graph))
    proof = single.proof(problem, task.band, [graph.log_total])
    serial, found = counter(), list[tuple[Score, Any]]()
    # Each has its loss, and by their place in the path the ranks of its choices that are not the best.
    waiting: list[tuple[Score, int, dict[int, int]]] = [(0, next(serial), {})]
    while waiting and len(found) < count:
        loss, _, ranks = heapq.heappop(waiting)
        path = answers.walk(lambda state, place, ranks=ranks: ranking(state).at(ranks.get(place, 0))[1])  # type: ignore[index, misc]
        value = answers.value(path)
        found.append((value, answers.answer(path, **proof if value == graph.log_total else {"optimal": False})))
        detours = []
        for place in range(max(ranks, default=0), len(path)):
            steps, rank = ranking(path[place][0]), ranks.get(place, 0)
            if (following := steps.at(rank + 1)) and (taken := steps.at(rank)):
                detours.append((loss + (following[0] - taken[0]), -place, rank + 1))
        for lost, place, rank in heapq.nsmallest(count - len(found), detours):
            heapq.heappush(waiting, (lost, next(serial), ranks | {-place: rank}))
        if len(waiting) > 2 * count:
            waiting = heapq.nsmallest(count - len(found), waiting)
    return [answer for _, answer in sorted(found, key=lambda each: -problem.recurrence.sign * each[0])]


def solution(problem: Problem, options: Options) -> Solution:
    """As `steps.solve`, whose interpreter is slow on a long path. Here compiled code follows it, if it can."""
    recurrence = problem.recurrence
    is_path = recurrence.nests and not derived(recurrence, paths_obstacle) and derived(recurrence, widths_of)[0] == 1
    if not is_path or problem.unchecked_obstacle or not shaped.has_long_paths(problem, options):
        return solve(problem, options)
    try:
        task = choosing.task_of(problem, options, SCORES, 0)
        graph = CompiledGraph(problem, task, keeps_best=True, tables=shaped.compiled_tables(problem, options))
    except LimitError:
        return solve(problem, options)
    if graph.log_total == -math.inf or (score := results.final_score(problem, [graph.log_total])) is None:
        return solve(problem, options)
    if any(table.pinned_axis is not None for table in recurrence.tables):
        return Solution(score, _steps_of(recurrence, graph.best_path()))
    trail = graph.best_path()
    task.require(len(trail.nodes) * STEP_BYTES)
    return Solution.deferred(score, partial(_steps_of, recurrence, trail), partial(_cells_of, trail))


def _cells_of(trail: Trail) -> list[np.ndarray]:
    return [np.stack(cell, axis=1) for _, cell in trail.numbering.cells(trail.nodes)]


def _steps_of(recurrence: Recurrence, trail: Trail) -> list[Step]:
    parts = list(trail.numbering.cells(trail.nodes))
    tables = chain.from_iterable(names.tolist() for names, _ in parts)
    cells = chain.from_iterable(zip(*(index.tolist() for index in cell), strict=True) for _, cell in parts)
    cases = [(case.label, [loop.variable for loop in case.loops]) for case in recurrence.cases]
    chosen = zip(*trail.variables.T.tolist(), strict=True) if trail.variables.size else repeat(())
    steps, sources = list[Step](), tuple[Step, ...]()
    for table, cell, value, case, variables in zip(
        tables, cells, trail.values.tolist(), trail.cases.tolist(), chosen, strict=False
    ):
        (label, names), cell = cases[case], recurrence.table(table).as_written(cell)
        sources = (Step(table, cell, value, label, dict(zip(names, variables, strict=False)), sources),)
        steps += sources
    return steps
