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

from dpdsl.analysis.program import Program
from dpdsl.analysis.regions import affine_terms, is_constant
from dpdsl.analysis.structure import fixed_offsets_obstacle, obstacle
from dpdsl.analysis.vector_form import is_on_lines, watched_lines
from dpdsl.language import nodes as n
from dpdsl.language.algebra import at_least, folded, guarded, substituted, total
from dpdsl.language.evaluate import Fault, Frame, compiled
from dpdsl.language.facts import Facts, cell_facts, cells_exist
from dpdsl.language.model import Case, Rule
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import simplified
from dpdsl.support.memo import remembered

SAME = n.Variable("@same")
DIAGONAL, UP, LEFT = (1, 1), (1, 0), (0, 1)
_MOST_VALUES = 64
_LETTERS = {n.Letter(axis, n.Index(axis)) for axis in range(2)}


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


class _Unbounded(Exception):
    def __init__(self, node: n.Node, reason: str) -> None:
        super().__init__(obstacle(node, reason))


def _with_same(node: n.Node) -> n.Node:
    if isinstance(node, n.Compare) and {node.left, node.right} == _LETTERS and node.op in ("==", "!="):
        return SAME if node.op == "==" else n.Unary("not", SAME)
    return node


class _Reader:
    """Reads one program's rules in each part of the table."""

    def __init__(self, program: Program) -> None:
        self.recurrence, self._frame = program.recurrence, Frame(program.values)

    def value(self, part: Expr, owner: n.Node) -> int:
        if not is_constant(part) or n.contains(part, n.Length):
            raise _Unbounded(owner, "this depends on more than the params and whether the cell's two letters are equal")
        try:
            return compiled(part)(self._frame)
        except Fault as fault:
            raise _Unbounded(owner, str(fault)) from None

    def holds(self, condition: Expr, facts: Facts, owner: n.Node) -> bool:
        def decided(part: n.Node) -> n.Node:
            is_known = isinstance(part, n.Compare) and is_constant(part) and not n.contains(part, n.Length)
            is_flag = isinstance(part, n.Param) and type(self._frame.params[part.name]) is bool
            return (
                n.Truth(bool(self.value(part, owner)))
                if isinstance(part, Expr) and (is_known or is_flag)
                else folded(part)
            )

        return bool(self.value(simplified(n.transform(condition, decided), facts), owner))

    def rule(self, facts: Facts) -> Rule:
        rule = next((rule for rule in self.recurrence.rules if self.holds(rule.fits, facts, rule)), None)
        if rule is None:
            raise _Unbounded(self.recurrence.rules[0], "some cells have no rule, so their differences are infinite")
        return rule

    def cases(self, rule: Rule, facts: Facts, first: int) -> list[tuple[int, Case]]:
        numbered = enumerate(rule.cases, first)
        return [
            (k, case) for k, case in numbered if self.holds(guarded(case.guard, case.value, cells_exist), facts, case)
        ]

    def only_case(self, facts: Facts) -> tuple[int, Case]:
        rule = self.rule(facts)
        cases = self.cases(rule, facts, self.recurrence.first_cases[id(rule)])
        if len(cases) != 1 or cases[0][1].loops:
            raise _Unbounded(rule, "each cell of the first row and column needs exactly one case that applies")
        return cases[0]

    def edge(self, axis: int, origin: int) -> Edge:
        number, case = self.only_case(_part(axis == 0, axis == 1))
        sign = self.recurrence.sign
        if case.source and case.offset == (UP, LEFT)[axis] and case.weight is not None:
            return Edge(number, sign * self.value(case.weight, case), False)
        constants, *slopes, rest = affine_terms(case.value)
        if rest or sign * self.value(total(constants), case) != origin:
            raise _Unbounded(case, "the first row and column must change by a constant from the origin on")
        return Edge(number, sign * self.value(total(slopes[axis]), case), True)

    def steps(self, rule: Rule, first: int, same: bool) -> tuple[Step, ...]:
        steps = []
        for number, case in self.cases(substituted(rule, {SAME: n.Truth(same)}), _part(True, True), first):
            if case.offset is None or case.weight is None or case.offset not in (DIAGONAL, UP, LEFT):
                raise _Unbounded(case, "this case does not read one of the cell's three neighbours")
            steps.append(Step(number, case.offset, self.recurrence.sign * self.value(case.weight, case)))
        return tuple(steps)


def _part(*is_past_edge: bool) -> Facts:
    indices = map(n.Index, range(2))
    tests = (
        at_least(index, n.ONE) if past else n.Compare("==", index, n.ZERO)
        for index, past in zip(indices, is_past_edge, strict=True)
    )
    return (*cell_facts(2), *tests)


def _closed(found: Differences) -> Differences:
    for offset in (UP, LEFT):
        if found.best_weight(offset, 0) is None or found.best_weight(offset, 0) != found.best_weight(offset, 1):
            raise _Unbounded(found.rule, "without a gap in each direction at one price, differences are unbounded")
    # The gaps' own weights are what a band's edge assumes of the cells beyond it.
    down = {found.edges[0].slope, found.best_weight(UP, 0) or 0}
    across = {found.edges[1].slope, found.best_weight(LEFT, 0) or 0}
    while max(len(down), len(across)) <= _MOST_VALUES:
        downs, acrosses = zip(*itertools.starmap(found.following, itertools.product(down, across, (0, 1))), strict=True)
        if down.issuperset(downs) and across.issuperset(acrosses):
            return replace(found, down=tuple(sorted(down)), across=tuple(sorted(across)))
        down, across = down.union(downs), across.union(acrosses)
    raise _Unbounded(found.rule, f"with these params, neighbouring cells differ by more than {_MOST_VALUES} values")


def _differences(program: Program) -> Differences:
    recurrence, reader = program.recurrence, _Reader(program)
    if len(recurrence.tables) != 1:
        raise _Unbounded(recurrence.tables[1], f"differences are bounded for one table, not {len(recurrence.tables)}")
    if program.is_float or any(each.is_real for each in recurrence.sequences):
        raise _Unbounded(recurrence, "differences are a finite set only for letters and whole scores")
    rule = reader.rule(_part(True, True))
    first, rule = recurrence.first_cases[id(rule)], n.transform(rule, _with_same)
    steps = reader.steps(rule, first, False), reader.steps(rule, first, True)
    origin_case, case = reader.only_case(_part(False, False))
    origin = recurrence.sign * reader.value(substituted(case.value, {n.Index(0): n.ZERO, n.Index(1): n.ZERO}), case)
    found = _closed(
        Differences(origin, origin_case, (reader.edge(0, origin), reader.edge(1, origin)), rule, first, steps)
    )
    on_lines = all(is_on_lines(case) for reduction in recurrence.reductions for case in reduction.cases)
    if not on_lines or any(index != n.Length(axis) for axis, index in watched_lines(recurrence)):
        raise _Unbounded(recurrence.termination, "the termination reads cells off the last row and column")
    return found


def differences_of(program: Program) -> Differences | str:
    """For a program that compares letters. A string is the obstacle."""

    def compute() -> Differences | str:
        try:
            return fixed_offsets_obstacle(program.recurrence) or _differences(program)
        except _Unbounded as reason:
            return str(reason)

    return remembered(program, Differences, compute)


def proven_differences(program: Program) -> Differences:
    """For a caller that has ruled out an obstacle."""
    found = differences_of(program)
    assert isinstance(found, Differences)
    return found
