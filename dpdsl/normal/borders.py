"""Borders that add up their letters: each cell adds to the one before it, or all lie on a line."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from dpdsl.analysis.parts import part
from dpdsl.analysis.regions import is_constant
from dpdsl.language import nodes as n
from dpdsl.language.algebra import (
    all_of,
    at_least,
    minus,
    plus,
    substituted,
    total,
)
from dpdsl.language.facts import Facts, reaching_facts
from dpdsl.language.model import Case, Recurrence, Rule, Table
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import can_hold, implies
from dpdsl.normal.expressions import (
    HERE,
    decided,
    tidied,
    with_tables,
)
from dpdsl.normal.rules import possible_cases


def _running_term(rule: Rule) -> Expr | None:
    """What a border such as `D[i, 0] = sum { f(k) for k in 1..i }` adds in its cell."""
    case = rule.cases[0] if len(rule.cases) == 1 and rule.guard == n.TRUE else None
    if not case or set(rule.fixed) != {None, n.ZERO} or case.guard != n.TRUE or case.loops or not case.is_gap_run:
        return None
    index, value = n.Index(rule.fixed.index(None)), case.value
    is_negated = isinstance(value, n.Unary) and value.op == "-"
    match value.operand if isinstance(value, n.Unary) and is_negated else value:
        case n.Aggregate("sum", (n.Clause(term, (n.Loop(variable, n.ONE, last),), n.TRUE),)) if last == index:
            if not n.contains(term, n.Index, n.Aggregate):
                term = substituted(term, {n.Variable(variable): index})
                return minus(term) if is_negated else term
    return None


def _is_zero(value: Expr) -> bool:
    match value:
        case n.Unary("-", operand):
            return _is_zero(operand)
        case n.Binary("*", left, right):
            return _is_zero(left) or _is_zero(right)
    return value == n.ZERO


def _origin_at_zero(table: Table) -> Rule | None:
    """The rule of the first cell, if it starts there with 0, as `D[i, 0] = i * gap` does."""
    rule = next((rule for rule in table.rules if can_hold((*part(False, False), rule.fits))), None)
    if rule is None or rule.guard != n.TRUE or len(rule.cases) != 1 or (case := rule.cases[0]).guard != n.TRUE:
        return None
    is_zero = not case.loops and _is_zero(tidied(substituted(case.value, dict.fromkeys(HERE, n.ZERO))))
    return rule if is_zero or _running_term(rule) else None


def with_running_borders(recurrence: Recurrence) -> Recurrence:
    """A border that adds up all the letters before it adds one to the cell before it, in the same order."""

    def stepwise(table: Table) -> Iterator[Rule]:
        for rule in table.rules:
            term, axis = _running_term(rule), int(rule.fixed[0] is not None)
            origin, facts = _origin_at_zero(table), part(axis == 0, axis == 1)
            if term is None or not origin or not implies(facts, all_of(*reaching_facts(table, rule))):
                yield rule
                continue
            if origin is rule:
                yield replace(
                    rule, fixed=(n.ZERO, n.ZERO), cases=(replace(rule.cases[0], value=n.ZERO, is_gap_run=False),)
                )
            before = n.Cell(table.name, tuple(plus(index, -(index.axis == axis)) for index in HERE))
            yield replace(rule, cases=(Case(n.Binary("+", before, term), label=rule.cases[0].label, at=rule.at),))

    return with_tables(recurrence, stepwise) if any(map(_running_term, recurrence.rules)) else recurrence


def _counted(node: n.Node) -> n.Node:
    """`sum { gap for k in 1..i }` is `i * gap`."""
    match node:
        case n.Aggregate("sum", (n.Clause(term, (n.Loop(_, low, high),), n.TRUE),)) if high and is_constant(term):
            count = tidied(plus(n.Binary("-", high, low), 1))
            if count in HERE and not n.contains(term, n.Variable):
                return n.Binary("*", count, term, at=node.at)
    return node


def _only_case(table: Table, facts: Facts) -> tuple[Rule, Case] | None:
    """The rule of all the cells that `facts` describe, and its one case there."""
    rule = next((rule for rule in table.rules if can_hold((*facts, rule.fits))), None)
    if rule is None or not implies(facts, rule.fits):
        return None
    cases = possible_cases(decided(rule, facts).cases, facts)
    is_sure = len(cases) == 1 and cases[0].guard == n.TRUE and not cases[0].loops
    return (rule, cases[0]) if is_sure else None


def _with_slope(table: Table, axis: int) -> Table:
    index, on_border = HERE[axis], part(axis == 0, axis == 1)
    places = part(False, False), (*on_border, at_least(n.ONE, index)), (*on_border, at_least(index, n.Number(2)))
    found = [only for facts in places if (only := _only_case(table, facts))]
    if len(found) < len(places) or any(rule.fixed[1 - axis] != n.ZERO for rule, _ in found[1:]):
        return table
    (_, origin), (first_rule, first), (rule, later) = found

    def step_weight(case: Case) -> Expr | None:
        is_step = case.source and case.source.table == table.name and case.offset == (1 - axis, axis)
        return case.weight if is_step and case.weight and is_constant(case.weight) else None

    def start_value(case: Case, place: int) -> Expr | None:
        value = tidied(substituted(case.value, {index: n.Number(place), HERE[1 - axis]: n.ZERO}))
        return (n.ZERO if _is_zero(value) else value) if case.is_start and is_constant(value) else None

    slope, opening, at_origin = step_weight(later), step_weight(first), start_value(origin, 0)
    at_first = (
        total([at_origin, opening]) if opening and at_origin else start_value(first, 1) if first.is_gap_run else None
    )
    if not slope or not at_first or first.label != later.label:
        return table
    is_even = tidied(at_first) == slope
    steps = index if is_even else plus(index, -1)
    rise = n.ZERO if slope == n.ZERO else n.Binary("*", steps, slope, at=later.at)
    value = tidied(rise if is_even else n.Binary("+", at_first, rise, at=later.at))
    start = replace(later, value=value, consumes=(0, 0), is_gap_run=True)
    sloping = replace(rule, guard=n.TRUE if rule.guard == n.TRUE else at_least(index, n.ONE), cases=(start,))
    spare = first_rule if None not in first_rule.fixed else None
    rules = (sloping if each is rule else each for each in table.rules if each is not spare)
    changed = replace(table, rules=tuple(rules))
    defining = [only[0] for facts in places if (only := _only_case(changed, facts))]
    return changed if defining == [found[0][0], sloping, sloping] else table


def with_sloping_borders(recurrence: Recurrence) -> Recurrence:
    """A border that adds a constant for each letter is a line, which bounds can use."""

    def sloping(table: Table) -> Iterator[Rule]:
        if any(n.ZERO in rule.fixed and n.contains(rule, n.Cell) for rule in table.rules):
            table = _with_slope(_with_slope(table, 0), 1)
        return (n.transform(rule, _counted) if n.ZERO in rule.fixed else rule for rule in table.rules)

    return with_tables(recurrence, sloping)
