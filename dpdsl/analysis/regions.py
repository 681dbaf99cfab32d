"""Where paths can start and end, and with what score: rectangles of cells, each with a bound linear in (i, j)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from dpdsl.analysis.intervals import ValueRanges
from dpdsl.language import nodes as n
from dpdsl.language.algebra import (
    addends,
    all_of,
    combined,
    conjuncts,
    difference,
    expression_of,
    linear,
    minus,
    mirrored,
    substituted,
    total,
)
from dpdsl.language.evaluate import Evaluation, Fault, Frame, compiled
from dpdsl.language.facts import loop_facts, reaching_facts
from dpdsl.language.model import Case, Recurrence
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import is_whole

_VARYING = (n.Index, n.Variable, n.Letter, n.Cell, n.Element, n.Lookup, n.Aggregate, n.Possible)


def is_constant(value: n.Node) -> bool:
    """Whether `value` is one number or flag for the whole table."""
    return not n.contains(value, *_VARYING)


@dataclass(frozen=True)
class CellForm:
    """A termination's case, turned from loops over cells into a test at each cell."""

    table: str
    guard: Expr
    weight: Expr
    order: tuple[Expr, ...]  # the loop variables' values, which break ties


def cell_form(case: Case) -> CellForm | None:
    """None unless the case adds a weight to one cell, and that cell determines the loop variables."""
    if case.source is None or case.weight is None or n.contains(case.guard, n.Cell):
        return None
    variables = [n.Variable(loop.variable) for loop in case.loops]
    solved: dict[Expr, Expr] = {}
    equations = []
    for axis, index in enumerate(case.source.indices):
        form = linear(substituted(index, solved) if solved else index)
        unknown = [variable for variable in variables if any(variable in n.walk(atom) for atom in form)]
        if not unknown:
            equations.append(n.Compare("==", n.Index(axis), expression_of(form)))
            continue
        rest = {atom: size for atom, size in form.items() if atom != unknown[0]}
        if (
            len(unknown) > 1
            or abs(form.get(unknown[0], 0)) != 1
            or not all(isinstance(atom, n.Index) or is_constant(atom) for atom in rest)
        ):
            return None
        solved[unknown[0]] = expression_of(combined({}, combined({n.Index(axis): 1}, rest, -1), form[unknown[0]]))
    if len(solved) < len(variables):
        return None
    guard, weight = all_of(*equations, *loop_facts(case.loops), case.guard), case.weight
    if solved:
        guard, weight = substituted(guard, solved), substituted(weight, solved)
    return CellForm(case.source.table, guard, weight, tuple(solved[variable] for variable in variables))


class Region(NamedTuple):
    """In rows top..bottom and columns left..right, low <= value - slope_i * i - slope_j * j <= high."""

    top: int
    bottom: int
    left: int
    right: int
    low: float
    high: float
    slope_i: float
    slope_j: float

    def signed(self, sign: int) -> Region:
        return self if sign > 0 else Region(*self[:4], -self.high, -self.low, -self.slope_i, -self.slope_j)

    def last_diagonal(self, low: int, high: int) -> int:
        """The largest i + j among the cells with low <= j - i <= high, or more."""
        return min(self.bottom, self.right - low) + min(self.right, self.bottom + high)

    def best(self, extra_i: float, extra_j: float) -> float:
        """The most that value + extra_i * i + extra_j * j can be."""
        along_i, along_j = self.slope_i + extra_i, self.slope_j + extra_j
        return (
            self.high
            + along_i * (self.bottom if along_i > 0 else self.top)
            + along_j * (self.right if along_j > 0 else self.left)
        )


def affine_terms(value: Expr) -> tuple[list[Expr], list[Expr], list[Expr], list[tuple[int, Expr]]]:
    """The terms of `value`: constants, coefficients of i, coefficients of j, and the signed rest."""
    match value:
        case _ if is_constant(value):
            return [value], [], [], []
        case n.Index(axis):
            return [], [n.ONE] * (axis == 0), [n.ONE] * (axis == 1), []
        case n.Helper():
            return affine_terms(value.body)
        case n.Unary("-", operand):
            constants, rows, columns, rest = affine_terms(operand)
            return (
                [*map(minus, constants)],
                [*map(minus, rows)],
                [*map(minus, columns)],
                [(-sign, part) for sign, part in rest],
            )
        case n.Binary("+" | "-"):
            parts = [affine_terms(term) for term in addends(value)]
            return tuple([each for part in parts for each in part[kind]] for kind in range(4))  # type: ignore[return-value]
        case n.Binary("*", left, right):
            for factor, other in ((left, right), (right, left)):
                *terms, rest = affine_terms(other)
                if is_constant(factor) and not rest:
                    scaled: list[list[Expr]] = [[n.Binary("*", factor, part) for part in kind] for kind in terms]
                    return scaled[0], scaled[1], scaled[2], []
        case n.Binary("/", left, right) if is_constant(right) and not (parts := [affine_terms(left)])[0][3]:
            scaled = [[n.Binary("/", part, right) for part in kind] for kind in parts[0][:3]]
            return scaled[0], scaled[1], scaled[2], []
    return [], [], [], [(1, value)]


class RegionForm:
    """A region as expressions, ready to evaluate for any lengths and params."""

    def __init__(self, conditions: Expr, value: Expr, unsolved: Expr | None = None) -> None:
        self._flags: list[Evaluation] = []
        self._limits: list[tuple[int, str, Evaluation]] = []
        for condition in conjuncts(conditions):
            if is_constant(condition):
                self._flags.append(compiled(condition))
            elif isinstance(condition, n.Compare):
                self._add_limit(condition)
        *terms, self._rest = affine_terms(value)
        if self._rest and unsolved is not None:
            terms, self._rest = [[], [], []], [(1, unsolved)]  # ranges are known for the case as written
        self._terms = [compiled(total(kind)) for kind in terms]
        self._whole = value if unsolved is None else unsolved

    def _add_limit(self, test: n.Compare) -> None:
        form = difference(test.left, test.right)
        varying = [atom for atom in form if not is_constant(atom)]
        if len(varying) == 1 and isinstance(index := varying[0], n.Index) and abs(form[index]) == 1:
            limit = expression_of(combined({}, combined(form, {index: form[index]}, -1), -form[index]))
            op = test.op if form[index] > 0 else mirrored(test.op)
            if is_whole(limit) or op != "!=":
                self._limits.append((index.axis, op, compiled(limit)))

    def region(self, frame: Frame, ranges: ValueRanges) -> Region | None:
        """None if the case applies nowhere. The rectangle may hold cells where it does not apply."""
        edges = [0, frame.lengths[0], 0, frame.lengths[1]]
        try:
            if not all(flag(frame) for flag in self._flags):
                return None
            for axis, op, limit in self._limits:
                value, low, high = limit(frame), edges[2 * axis], edges[2 * axis + 1]
                if op == "!=":
                    low, high = low + (value == low), high - (value == high)
                if op in ("==", ">=", ">"):
                    low = max(low, math.floor(value) + 1 if op == ">" else math.ceil(value))
                if op in ("==", "<=", "<"):
                    high = min(high, math.ceil(value) - 1 if op == "<" else math.floor(value))
                if low > high:
                    return None
                edges[2 * axis : 2 * axis + 2] = low, high
            constant, slope_i, slope_j = (term(frame) for term in self._terms)
        except (Fault, OverflowError):  # a part that the case's own guard protects
            return Region(*edges, *ranges.of(self._whole)[:2], 0, 0)  # type: ignore[call-arg]
        rest = [ranges.of(value).times(sign) for sign, value in self._rest]
        low, high = constant + sum(span.low for span in rest), constant + sum(span.high for span in rest)
        return Region(edges[0], edges[1], edges[2], edges[3], low, high, slope_i, slope_j)


def start_forms(recurrence: Recurrence) -> list[RegionForm]:
    return [
        RegionForm(all_of(*reaching_facts(table, rule)[recurrence.rank :], rule.fits, case.guard), case.value)
        for table in recurrence.tables
        for rule in table.rules
        for case in rule.cases
        if case.is_start
    ]


def end_forms(recurrence: Recurrence) -> list[list[RegionForm]]:
    """For each reduction, its cases that read a cell."""

    def form(case: Case) -> RegionForm:
        assert case.weight is not None
        found = cell_form(case)
        if found is None:
            return RegionForm(n.TRUE, n.Variable("#"), case.weight)
        return RegionForm(found.guard, found.weight, case.weight)

    return [
        [form(case) for case in reduction.cases if case.source and case.weight is not None]
        for reduction in recurrence.reductions
    ]
