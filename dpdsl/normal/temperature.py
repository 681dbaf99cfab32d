"""A soft minimum with its temperature inside becomes a plain `logsum` of tables that are divided by it."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from dpdsl.analysis.regions import is_constant
from dpdsl.language import nodes as n
from dpdsl.language.algebra import addends, minus, substituted, total
from dpdsl.language.model import Recurrence
from dpdsl.language.nodes import Expr
from dpdsl.normal.expressions import with_rules


class _Unlike(Exception):
    """The cells do not all have one scale."""


class _Factor(NamedTuple):
    number: Fraction
    powers: frozenset[tuple[Expr, int]] = frozenset()

    def times(self, other: _Factor, power: int = 1) -> _Factor:
        powers = Counter(dict(self.powers))
        powers.update({atom: power * own for atom, own in other.powers})
        return _Factor(self.number * other.number**power, frozenset(each for each in powers.items() if each[1]))

    def of(self, value: Expr) -> Expr:
        sizes = ((n.Number(abs(self.number.numerator)), 1), (n.Number(self.number.denominator), -1))
        parts = [(atom, power) for atom, power in (*sizes, *sorted(self.powers, key=repr)) if atom != n.ONE]
        steps = [("*" if power > 0 else "/", atom) for atom, power in parts for _ in range(abs(power))]
        signed = minus(value) if self.number < 0 else value
        return value if value == n.ZERO else reduce(lambda left, step: n.Binary(step[0], left, step[1]), steps, signed)


_ONE = _Factor(Fraction(1))


def _factor(value: Expr) -> _Factor:
    match value:
        case n.Number(number) if 0 < abs(number) < float("inf"):
            return _Factor(Fraction(repr(number)))
        case n.Unary("-", operand):
            return _factor(operand).times(_Factor(Fraction(-1)))
        case n.Binary("*" | "/" as op, left, right):
            return _factor(left).times(_factor(right), 1 if op == "*" else -1)
    if not is_constant(value):
        raise _Unlike
    return _Factor(Fraction(1), frozenset({(value, 1)}))


def _without_factor(value: Expr) -> tuple[Expr, _Factor]:
    match value:
        case n.Unary("-", operand):
            return _without_factor(n.Binary("*", operand, n.Number(-1)))
        case n.Binary("*" | "/" as op, left, right) if not n.contains(right, n.Cell):
            core, factor = _without_factor(left)
            return core, factor.times(_factor(right), 1 if op == "*" else -1)
        case n.Binary("*", left, right) if not n.contains(left, n.Cell):
            return _without_factor(n.Binary("*", right, left))
        case n.Call("log", (n.Aggregate("sum", clauses),)):
            powers = [each.value for each in clauses if isinstance(each.value, n.Call) and each.value.function == "exp"]
            if len(powers) == len(clauses):
                terms = (replace(each, value=power.arguments[0]) for each, power in zip(clauses, powers, strict=True))
                return n.Aggregate("logsum", tuple(terms), at=value.at), _ONE
    return value, _ONE


def _times(value: Expr, factor: _Factor, scale: _Factor) -> Expr:
    """`factor * value`, in terms of tables that are `scale` times smaller."""
    if not n.contains(value, n.Cell):
        return factor.of(value)
    if len(terms := addends(value)) > 1:
        return total(_times(term, factor, scale) for term in sorted(terms, key=lambda k: not n.contains(k, n.Cell)))
    core, own = _without_factor(value)
    factor = factor.times(own)
    if len(addends(core)) > 1:
        return _times(core, factor, scale)
    if isinstance(core, n.Cell) and factor.times(scale) == _ONE:
        return core
    if isinstance(core, n.Aggregate) and core.op == "logsum" and factor == _ONE:
        return replace(core, clauses=tuple(_clause_times(clause, _ONE, scale) for clause in core.clauses))
    raise _Unlike


def _clause_times(clause: n.N, factor: _Factor, scale: _Factor) -> n.N:
    assert isinstance(clause, n.Clause)
    if n.contains(clause.guard, n.Cell):
        raise _Unlike
    return replace(clause, value=_times(clause.value, factor, scale))


def _scale(recurrence: Recurrence) -> _Factor:
    terms = (term for case in recurrence.cases for term in addends(case.value) if n.contains(term, n.Cell))
    scales = (own for core, own in map(_without_factor, terms) if isinstance(core, n.Aggregate) and core.op == "logsum")
    if (scale := next(scales, None)) is None:
        raise _Unlike
    return scale


def with_temperature_outside(written: Recurrence) -> Recurrence:
    """It is the same object unless every choice in it is one soft maximum or minimum. Sums agree to rounding."""
    recurrence = replace(n.inlined(replace(written, definitions=())), params=written.params)
    if any(len(rule.cases) > 1 or n.contains(rule.guard, n.Cell) for rule in recurrence.rules):
        return written
    try:
        scale = _scale(recurrence)
        smaller = _ONE.times(scale, -1)
        divided = with_rules(
            recurrence,
            lambda rule: replace(rule, op="max", cases=tuple(_clause_times(k, smaller, scale) for k in rule.cases)),
        )
        (end,) = (case for reduction in recurrence.reductions for case in reduction.cases)
        termination = recurrence.termination
        if not isinstance(end.value, n.Cell):  # as in `-gamma * logsum { ... }`, whose factor is outside already
            end, scale = _clause_times(end, _ONE, scale), _ONE
    except (_Unlike, ValueError):
        return written
    if end.loops:
        return written
    reduction = replace(recurrence.reductions[0], op="max", cases=(end,))
    termination = replace(substituted(termination, {n.Reduced(0): scale.of(n.Reduced(0))}), at=termination.at)
    return replace(divided, reductions=(reduction,), termination=termination)
