"""Bounded differences: the proof that neighbouring cells differ by only a few values.

With the cell up and to the left taken as 0, a cell depends on its two other neighbours and on whether its letters
are the same. Closing the base rows' differences under that function gives all that can occur. Scores are signed here
so that more is better.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dpdsl.analysis.parts import DIAGONAL, LEFT, SAME, UP, Reader, Unfit, part, with_same
from dpdsl.analysis.program import Program
from dpdsl.analysis.regions import affine_terms
from dpdsl.analysis.structure import fixed_offsets_obstacle
from dpdsl.analysis.vector_form import is_on_lines, watched_lines
from dpdsl.language import nodes as n
from dpdsl.language.algebra import substituted, total
from dpdsl.language.facts import Facts
from dpdsl.language.model import Case, Recurrence, Rule
from dpdsl.support.memo import remembered

_MOST_VALUES = 64


class Step(NamedTuple):
    case: int
    offset: tuple[int, ...]
    weight: int


class Edge(NamedTuple):
    """The first column or row: each cell is `slope` more than the last. Its case starts a path, or steps back."""

    case: int
    slope: int
    is_start: bool


@dataclass(frozen=True)
class Differences:
    origin: int
    origin_case: int
    edges: tuple[Edge, Edge]  # the first column, then the first row
    rule: Rule  # of the cells off the edges, with `SAME` for the comparison of their letters
    first_case: int
    steps: tuple[tuple[Step, ...], ...]  # that apply for different letters, and for equal ones
    down: tuple[int, ...] = ()  # the values of a cell less the one above
    across: tuple[int, ...] = ()  # and less the one to its left

    def winner(self, down: int, across: int, same: int) -> tuple[Step, int]:
        """The step into a cell whose left neighbour is `down` and whose upper one is `across`, and its value."""
        sources: dict[tuple[int, ...], int] = {DIAGONAL: 0, LEFT: down, UP: across}
        return max(((step, sources[step.offset] + step.weight) for step in self.steps[same]), key=lambda pair: pair[1])

    def following(self, down: int, across: int, same: int) -> tuple[int, int]:
        value = self.winner(down, across, same)[1]
        return value - across, value - down

    def best_weight(self, offset: tuple[int, int], same: int) -> int | None:
        return max((step.weight for step in self.steps[same] if step.offset == offset), default=None)

    def path_along_edge(self, i: int, j: int) -> np.ndarray:
        """The rest of a traceback that has reached the first row or column, as rows of (case, i, j)."""
        edge = self.edges[i == 0]
        if edge.is_start and i + j:
            return np.array([[edge.case, i, j]], np.int64)
        path = np.zeros((i + j + 1, 3), np.int64)
        path[:, 0], path[:, 1 + (i == 0)], path[-1, 0] = edge.case, np.arange(i + j, -1, -1), self.origin_case
        return path


class _Reader(Reader):
    def rule(self, facts: Facts) -> Rule:
        rule = self.rule_of(self.recurrence.tables[0], facts)
        if rule is None:
            raise Unfit(self.recurrence.rules[0], "some cells have no rule, so their differences are infinite")
        return rule

    def only_case(self, facts: Facts) -> tuple[int, Case]:
        rule = self.rule(facts)
        cases = self.cases(rule, facts, self.recurrence.first_cases[id(rule)])
        if len(cases) != 1 or cases[0][1].loops:
            raise Unfit(rule, "each cell of the first row and column needs exactly one case that applies")
        return cases[0]

    def edge(self, axis: int, origin: int) -> Edge:
        number, case = self.only_case(part(axis == 0, axis == 1))
        sign = self.recurrence.sign
        if case.source and case.offset == (UP, LEFT)[axis] and case.weight is not None:
            return Edge(number, sign * self.value(case.weight, case), False)
        constants, *slopes, rest = affine_terms(case.value)
        if rest or sign * self.value(total(constants), case) != origin:
            raise Unfit(case, "the first row and column must change by a constant from the origin on")
        return Edge(number, sign * self.value(total(slopes[axis]), case), True)

    def steps(self, rule: Rule, first: int, same: bool) -> tuple[Step, ...]:
        steps = []
        for number, case in self.cases(substituted(rule, {SAME: n.Truth(same)}), part(True, True), first):
            if case.offset is None or case.weight is None or case.offset not in (DIAGONAL, UP, LEFT):
                raise Unfit(case, "this case does not read one of the cell's three neighbours")
            steps.append(Step(number, case.offset, self.recurrence.sign * self.value(case.weight, case)))
        return tuple(steps)


def _closed(found: Differences) -> Differences:
    for offset in (UP, LEFT):
        if found.best_weight(offset, 0) is None or found.best_weight(offset, 0) != found.best_weight(offset, 1):
            raise Unfit(found.rule, "without a gap in each direction at one price, differences are unbounded")
    # The gaps' own weights are what a band's edge assumes of the cells beyond it.
    down = {found.edges[0].slope, found.best_weight(UP, 0) or 0}
    across = {found.edges[1].slope, found.best_weight(LEFT, 0) or 0}
    while max(len(down), len(across)) <= _MOST_VALUES:
        downs, acrosses = zip(*itertools.starmap(found.following, itertools.product(down, across, (0, 1))), strict=True)
        if down.issuperset(downs) and across.issuperset(acrosses):
            return replace(found, down=tuple(sorted(down)), across=tuple(sorted(across)))
        down, across = down.union(downs), across.union(acrosses)
    raise Unfit(found.rule, f"with these params, neighbouring cells differ by more than {_MOST_VALUES} values")


def ends_on_last_lines(recurrence: Recurrence) -> bool:
    on_lines = all(is_on_lines(case) for reduction in recurrence.reductions for case in reduction.cases)
    return on_lines and all(index == n.Length(axis) for axis, index in watched_lines(recurrence))


def _differences(program: Program) -> Differences:
    recurrence, reader = program.recurrence, _Reader(program)
    if len(recurrence.tables) != 1:
        raise Unfit(recurrence.tables[1], f"differences are bounded for one table, not {len(recurrence.tables)}")
    if program.is_float or any(sequence.is_real for sequence in recurrence.sequences):
        raise Unfit(recurrence, "differences are a finite set only for letters and whole scores")
    rule = reader.rule(part(True, True))
    first, rule = recurrence.first_cases[id(rule)], n.transform(rule, with_same)
    steps = reader.steps(rule, first, False), reader.steps(rule, first, True)
    origin_case, case = reader.only_case(part(False, False))
    origin = recurrence.sign * reader.value(substituted(case.value, {n.Index(0): n.ZERO, n.Index(1): n.ZERO}), case)
    found = _closed(
        Differences(origin, origin_case, (reader.edge(0, origin), reader.edge(1, origin)), rule, first, steps)
    )
    if not ends_on_last_lines(recurrence):
        raise Unfit(recurrence.termination, "the termination reads cells off the last row and column")
    return found


def differences_of(program: Program) -> Differences | str:
    """For a program that compares letters. A string is the obstacle."""

    def compute() -> Differences | str:
        try:
            return fixed_offsets_obstacle(program.recurrence) or _differences(program)
        except Unfit as reason:
            return str(reason)

    return remembered(program, Differences, compute)


def proven_differences(program: Program) -> Differences:
    """For a caller that has ruled out an obstacle."""
    found = differences_of(program)
    assert isinstance(found, Differences)
    return found
