"""A table that starts at [1, 1], as warping is often written, gets an origin. Its rules for the borders then go."""

from __future__ import annotations

from dataclasses import replace

from dpdsl.analysis.parts import DIAGONAL, part
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, at_least, negation, substituted
from dpdsl.language.facts import cell_facts
from dpdsl.language.model import Case, Recurrence, Rule
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import can_hold, implies, simplified
from dpdsl.normal.expressions import HERE, tidied

_FIRST = (n.ONE, n.ONE)


def _as_in(rule: Rule, cases: list[Case]) -> list[tuple[object, ...]]:
    """What the cases are in the rule's cells."""
    known: dict[Expr, Expr] = {index: value for index, value in zip(HERE, rule.fixed, strict=True) if value}
    return [(k.offset, k.label, k.guard, k.loops, tidied(substituted(k.weight or n.ZERO, known))) for k in cases]


def _repeats(border: Rule, inner: Rule) -> bool:
    """Whether the rule for the inner cells gives the same, since what lies before the border is impossible."""
    if border.fixed == _FIRST:
        pairs = [replace(case, value=case.weight or n.ZERO) for case in inner.cases if case.offset == DIAGONAL]
        return _as_in(border, pairs) == _as_in(border, list(border.cases)) and border.cases[0].consumes == DIAGONAL
    axis = border.fixed.index(n.ONE)
    along = [case for case in inner.cases if case.offset and not case.offset[axis]]
    return _as_in(border, along) == _as_in(border, list(border.cases))


def _with_first_cell_apart(rule: Rule) -> tuple[Rule, ...]:
    """For one rule in which a condition picks the start."""
    is_first = all_of(*(n.Compare("==", index, n.ONE) for index in HERE))
    starts = [case for case in rule.cases if case.is_start]
    at_first, elsewhere = ((*part(True, True), value) for value in (is_first, negation(is_first)))
    if len(starts) != 1 or not implies(at_first, starts[0].guard) or can_hold((*elsewhere, starts[0].guard)):
        return (rule,)
    steps = tuple(replace(case, guard=simplified(case.guard, elsewhere)) for case in rule.cases if not case.is_start)
    return replace(rule, fixed=_FIRST, cases=(replace(starts[0], guard=n.TRUE),)), replace(rule, cases=steps)


def with_origin(recurrence: Recurrence) -> Recurrence:
    *borders, inner = recurrence.rules if recurrence.rules[1:] else _with_first_cell_apart(recurrence.rules[0])
    patterns, (end, *others) = {rule.fixed for rule in borders}, recurrence.reductions[0].cases or (None,)
    if _FIRST not in patterns or not patterns <= {_FIRST, (None, n.ONE), (n.ONE, None)} or len(recurrence.tables) > 1:
        return recurrence
    corner, inside = Case(n.Cell(inner.table, (n.Length(0), n.Length(1)))), all_of(*part(True, True))
    is_simple = end == corner and not others and len(recurrence.reductions) == 1 and inner.fixed == (None, None)
    is_stepwise = all(case.offset and max(case.offset) == 1 for case in inner.cases) and all(k.cases for k in borders)
    fits = [(*cell_facts(2), rule.fits) for rule in (*borders, inner)]
    is_inside = all(implies(fit, inside) for fit in fits) and all(
        implies((inside,), rule.guard) for rule in (*borders, inner)
    )
    if not (is_simple and is_stepwise and is_inside and all(_repeats(border, inner) for border in borders)):
        return recurrence
    origin = replace(inner, fixed=(n.ZERO, n.ZERO), guard=n.TRUE, cases=(Case(n.ZERO, consumes=(0, 0), at=inner.at),))
    edges = (replace(origin, fixed=fixed, cases=()) for fixed in ((None, n.ZERO), (n.ZERO, None)))
    table = replace(recurrence.tables[0], rules=(origin, *edges, replace(inner, guard=n.TRUE)))
    ending = replace(recurrence.reductions[0].cases[0], guard=at_least(n.Length(0), n.ONE))
    return replace(recurrence, tables=(table,), reductions=(replace(recurrence.reductions[0], cases=(ending,)),))
