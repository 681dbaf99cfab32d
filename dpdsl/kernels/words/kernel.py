"""The kernels that take a word of rows in one step: for one pair, and for all against all."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from dpdsl.analysis.differences import Differences
from dpdsl.analysis.gains import Cell, Gains, gains_of, logic_of
from dpdsl.analysis.parts import DIAGONAL
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.program import Program
from dpdsl.analysis.workload import Workload
from dpdsl.kernels.base import BatchKernel, Cost
from dpdsl.kernels.buffers import aligned_empty
from dpdsl.kernels.module import Module
from dpdsl.kernels.native import NativeKernel
from dpdsl.kernels.task import Task
from dpdsl.language.model import Recurrence
from dpdsl.runtime.machine import WIDEST_REGISTER, register_bytes

_FIELDS = ("SIGN", "ORIGIN", "GAP_DOWN", "GAP_ACROSS", "FIRST_COLUMN", "FIRST_END", "EQUALS_PAIR", "ORIGIN_CASE")
_STEP_COST = 5.0  # nanoseconds for a column of a stripe, with two planes
_WORD_COST = 3.4  # and for a column of a band in one word
_SEARCHED_TEXT = 32  # times the query's length, from which a text is searched in pieces
_LONGEST_CROSSED, _MOST_CROSSED_LETTERS = 2000, 1024
_CROSSED_PART = 1 << 31  # cells, or about a fiftieth of a second


def _proven(program: Program) -> Gains:
    gains = gains_of(program)
    assert isinstance(gains, Gains)
    return gains


def _obstacle(problem: Problem) -> str | None:
    gains = gains_of(problem.compared.program)
    return gains if isinstance(gains, str) else problem.compared.unchecked_obstacle


def _module(template: str, program: Program, *options: Any, **more: Any) -> Module:
    cell = _proven(program).cell
    context = {"cell": cell, **more}
    return Module(
        template, program.recurrence, options=(cell, *options), context=lambda: {"logic": logic_of(cell), **context}
    )


def path_arguments(recurrence: Recurrence, cell: Cell, found: Differences, gaps: tuple[int, int]) -> list[int]:
    """ORIGIN_CASE, EDGES and WINNERS."""
    words = [found.origin_case]
    for edge in found.edges:
        words += [edge.case, edge.is_start, recurrence.cases[edge.case].is_gap_run]
    for same, down, across in itertools.product((0, 1), *[(0, *cell.values)] * 2):
        step = found.winner(down + gaps[0], across + gaps[1], same)[0]
        words += [step.case, *step.offset]
    return words


def _searched_gap(gains: Gains) -> int:
    """The loss of a letter of the text that a path skips, if the text can be searched in pieces; otherwise 0."""
    gap = gains.first_column
    is_search = gains.first_end is not None and gap == -gains.gaps[0]
    return gap if is_search and max(gap, gains.cell.same - gap) <= 2 else 0  # a word's losses must fit a byte


class Words(NativeKernel):
    reason = "neighbouring cells differ by only a few values, so one addition takes a word of them a column on"
    variants = ("auto",)

    def obstacle(self, problem: Problem) -> str | None:
        return _obstacle(problem)

    def lane_bits(self, problem: Problem) -> int:
        return 1

    def cost(self, problem: Problem, task: Task) -> Cost | None:
        gains = _proven(problem.compared.program)
        if not self.takes(problem, task) or (task.wants_path and gains.cell.swap_top is not None):
            return None
        walking, rows = 1.2 * task.wants_path, 8 * register_bytes()
        if problem.longest[0] < 64:
            return Cost(15, 1.4 + walking)
        if _searched_gap(gains) and problem.lengths[0] > _SEARCHED_TEXT * (problem.lengths[1] + 64):
            return Cost(500, 0.1, _STEP_COST / 2 / rows)
        step = _STEP_COST * (1.5 if task.wants_path else 1)
        if gains.first_end is None and not gains.first_column:
            return Cost(60, _WORD_COST / 2 + walking, step / rows, 1.2)
        return Cost(90, _STEP_COST / 2 + walking) if problem.longest[0] < rows else Cost(60, 0.2, step / rows)

    def memory(self, problem: Problem, task: Task) -> int:
        """Without the carries that a traceback keeps. A run that needs more than `max_memory` gives up."""
        m, n = problem.lengths
        return (1 << 15) + m + 5 * n + task.wants_path * (6 * WIDEST_REGISTER * n + 16 * (m + n))

    def module(self, problem: Problem, wants_path: bool) -> Module:
        gap = _searched_gap(_proven(problem.program))
        return _module("words/pair", problem.program, gap, fields=_FIELDS, step_cost=_STEP_COST, searched_gap=gap)

    def arguments(self, problem: Problem, wants_path: bool) -> list[int]:
        gains, recurrence = _proven(problem.program), problem.recurrence
        found, first_end = gains.differences, -1 if gains.first_end is None else gains.first_end
        path = path_arguments(recurrence, gains.cell, found, gains.gaps)
        for_equals = path[-3 * (len(gains.cell.values) + 1) ** 2 :]
        equals_pair = for_equals == [for_equals[0], *DIAGONAL] * (len(for_equals) // 3)
        return [recurrence.sign, found.origin, *gains.gaps, gains.first_column, first_end, equals_pair, *path]

    def shipped(self, problem: Problem) -> dict[str, Module]:
        return {"vector_words": self.module(problem, True)}


class CrossedWords(BatchKernel):
    def obstacle(self, problem: Problem) -> str | None:
        return _obstacle(problem)

    def cost(self, problem: Problem, task: Task) -> None:
        """It takes no list of pairs."""

    def crossed(self, work: Workload, scores: np.ndarray) -> Iterator[Callable[[], int]] | None:
        program, gains, (targets, queries) = work.program, _proven(work.program), work.batches
        longest = int(queries.lengths.max())
        is_global = gains.first_end is None and not gains.first_column
        is_small = longest <= _LONGEST_CROSSED and work.alphabet.code_count <= _MOST_CROSSED_LETTERS
        if not is_global or not is_small or len(queries) < 8 or longest * gains.cell.same >= 1 << 15 or program.scale:
            return None
        steps = zip((0, *gains.cell.values), gains.cell.values, strict=False)
        counts = (
            f"ones_in(down_{plane} & mask)" for plane, (low, high) in enumerate(steps, 1) for _ in range(high - low)
        )
        code = _module("words/crossed", program, weighted=" + ".join(counts)).load()
        line = tuple(program.recurrence.sign * each for each in (1, *gains.gaps, gains.differences.origin))
        width = (longest // 16 + 1) * WIDEST_REGISTER // 2

        def fill(first: int, last: int) -> int:
            buffers = (aligned_empty(rows, width, np.int16) for rows in (work.alphabet.code_count, 1, 5))
            code.score_matrix(*map(tuple, work.coded), first, last, line, *buffers, scores)
            return (last - first) * len(queries)

        parts = np.cumsum(targets.lengths + 16, dtype=np.float64) * len(queries) * (longest + 16) // _CROSSED_PART
        edges = [0, *(np.flatnonzero(np.diff(parts)) + 1).tolist(), len(targets)]
        return (partial(fill, *part) for part in itertools.pairwise(edges))
