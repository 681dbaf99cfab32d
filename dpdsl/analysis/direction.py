"""Whether a termination rises or falls as its tables get better, by the signs of its parts."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from dpdsl.analysis.regions import is_constant
from dpdsl.analysis.structure import reduction_sign
from dpdsl.language import nodes as n
from dpdsl.language.evaluate import Fault, Frame, compiled
from dpdsl.language.model import Recurrence

Sign = int | None  # 1 for "never negative", -1 for "never positive", 0 for zero, None if either may be
_RISING = ("sqrt", "exp", "log", "log2", "log10", "floor", "ceil", "float", "erf")


class _Signs(NamedTuple):
    value: Sign
    slope: Sign


def _plus(first: Sign, second: Sign) -> Sign:
    return second if first == 0 else first if second in (0, first) else None


def _times(*factors: Sign) -> Sign:
    return 0 if 0 in factors else None if None in factors else reduce(int.__mul__, filter(None, factors))


def _sign_of(numbers: Any) -> Sign:
    entries = np.asarray(getattr(numbers, "entries", numbers))
    return _plus(int((entries > 0).any()), -int((entries < 0).any()))


def _together(parts: list[_Signs]) -> _Signs:
    return reduce(lambda first, second: _Signs(*map(_plus, first, second)), parts, _Signs(0, 0))


class _Reader:
    def __init__(self, recurrence: Recurrence, params: Mapping[str, Any]) -> None:
        self._recurrence, self._params = recurrence, params
        self._cells: Sign = 0
        cases = [*recurrence.cases, *(case for reduction in recurrence.reductions for case in reduction.cases)]
        while (sign := _plus(self._cells, _together([self.of(case.value) for case in cases]).value)) != self._cells:
            self._cells = sign

    def _binary(self, op: str, left: _Signs, right: _Signs, exponent: n.Expr) -> _Signs:
        if op in "+-":
            return _together([left, right if op == "+" else _Signs(*(_times(-1, each) for each in right))])
        if op == "*":
            return _Signs(
                _times(left.value, right.value), _plus(_times(left.slope, right.value), _times(left.value, right.slope))
            )
        if op in ("/", "//"):
            falling = _times(-1, left.value, right.slope, right.value, right.value)
            return _Signs(_times(left.value, right.value), _plus(_times(left.slope, right.value), falling))
        is_fixed = left.slope == right.slope == 0
        if op == "**" and isinstance(exponent, n.Number) and exponent.value % 2 == 0:
            return _Signs(1, _times(left.slope, left.value, right.value))
        if op == "**" and left.value == 1:
            return _Signs(1, _times(left.slope, right.value) if right.slope == 0 else None)
        return _Signs(None, 0 if is_fixed else None)

    def of(self, node: n.Node) -> _Signs:
        match node:
            case n.Reduced(number):
                op = self._recurrence.reductions[number].op
                better = {"max": 1, "min": -1}.get(op, self._recurrence.sign) if number else None
                return _Signs(self._cells, better or reduction_sign(self._recurrence))
            case n.Cell():
                return _Signs(self._cells, 0)
            case n.Expr() if is_constant(node) and not n.contains(node, n.Length, n.Reduced):
                try:
                    return _Signs(_sign_of(compiled(node)(Frame(self._params))), 0)
                except Fault:
                    return _Signs(None, 0)
            case n.Length() | n.Iverson() | n.Index() if not n.contains(node, n.Reduced):
                return _Signs(1 if not self._recurrence.nests or not isinstance(node, n.Index) else None, 0)
            case n.Lookup(name) | n.Element(name) if not self._recurrence.param(name).is_input:
                return _Signs(_sign_of(self._params[name]), 0)
            case n.Helper():
                return self.of(node.body)
            case n.Unary("-", operand):
                return self._binary("-", _Signs(0, 0), self.of(operand), operand)
            case n.Binary(op, left, right):
                return self._binary(op, self.of(left), self.of(right), right)
            case n.Conditional(condition, then, otherwise) if not n.contains(condition, n.Reduced):
                return _together([self.of(then), self.of(otherwise)])
            case n.Call("abs", (operand,)):
                return _Signs(1, _times(*self.of(operand)))
            case n.Call(function, (operand,)) if function in _RISING:
                inner = self.of(operand)
                return _Signs(
                    1 if function in ("sqrt", "exp") else None if "log" in function else inner.value, inner.slope
                )
            case n.Call("max" | "min", parts):
                return _together(list(map(self.of, parts)))
            case n.Aggregate("max" | "min" | "sum", clauses) if not n.contains(node, n.Reduced):
                return _together([self.of(clause.value) for clause in clauses])
        return _Signs(None, None if n.contains(node, n.Reduced) else 0)


def trend(recurrence: Recurrence, params: Mapping[str, Any]) -> Sign:
    """1 if the score rises as the tables' choices get better, whatever the lengths; -1 if it falls."""
    return _Reader(recurrence, params).of(recurrence.termination).slope
