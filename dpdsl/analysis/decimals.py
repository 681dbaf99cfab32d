"""Scaling short decimals to integers, so that ties stay exact and narrow lanes still apply."""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from dpdsl.analysis.rewriting import hidden_param, rewritten
from dpdsl.language import nodes as n
from dpdsl.language.evaluate import FLOAT_HELPERS
from dpdsl.language.model import Case, Recurrence, Rule
from dpdsl.language.nodes import Expr
from dpdsl.support.memo import derived, remembered
from dpdsl.values.params import Matrix

_MILLIONTHS = 10**6  # a short decimal has six places at most
_LARGEST = 1 << 50  # in millionths: where floats still tell them apart
_EXACT = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def entries_of(value: Any) -> np.ndarray:
    return value.entries if isinstance(value, Matrix) else np.asarray(value)


def is_fractional(value: n.Node, recurrence: Recurrence, floats: frozenset[str]) -> bool:
    """Whether `value` is a float, given the params that are. Cells count as integers."""
    match value:
        case n.Number(number):
            return isinstance(number, float)
        case n.Param(name) | n.Element(name) | n.Lookup(name):
            return name in floats
        case n.Letter(axis):
            return recurrence.sequences[axis].is_real
        case n.Cell() | n.Iverson() | n.Call("floor" | "ceil"):
            return False
        case n.Binary("/") | n.Call("float") | n.Aggregate("logsum"):
            return True
        case n.Call(function) if function in FLOAT_HELPERS or function in n.REAL_FUNCTIONS:
            return True
        case n.Conditional(_, then, otherwise):
            return is_fractional(then, recurrence, floats) or is_fractional(otherwise, recurrence, floats)
        case n.Clause(inner):
            return is_fractional(inner, recurrence, floats)
    return any(is_fractional(part, recurrence, floats) for part in n.children(value))


def _is_of_params(value: Expr) -> bool:
    return all(isinstance(part, n.Number | n.Param | n.Unary | n.Binary) for part in n.walk(value))


class _NotScalable(Exception):
    pass


class _Scaler:
    """Multiplies every score by one factor. Whatever carries the factor becomes a param of its own."""

    def __init__(self, recurrence: Recurrence, floats: frozenset[str]) -> None:
        self.recurrence, self.floats = recurrence, floats
        self.carriers: dict[str, str | Expr] = {}  # a param's name, or a constant
        self._constants: dict[Expr, str] = {}

    def _alias(self, name: str) -> str:
        self.carriers[f"{name}#scaled"] = name
        return f"{name}#scaled"

    def _constant(self, value: Expr) -> Expr:
        if not _is_of_params(value):
            raise _NotScalable
        name = self._constants.setdefault(value, f"{'unit' if value == n.ONE else 'constant'}#{len(self._constants)}")
        self.carriers[name] = value
        return n.Param(name)

    def _is_count(self, value: Expr) -> bool:
        return not n.contains(value, n.Cell) and not is_fractional(value, self.recurrence, self.floats)

    def unscaled(self, condition: Expr) -> Expr:
        if n.contains(condition, n.Cell):
            raise _NotScalable
        return condition

    def scaled(self, value: Any) -> Any:
        match value:
            case n.Number(0):
                return n.ZERO
            case n.Cell() | n.Element() | n.Lookup() if any(n.contains(child, n.Cell) for child in n.children(value)):
                raise _NotScalable
            case n.Cell():
                return value
            case n.Number():
                return self._constant(value)
            case n.Param(name):
                return n.Param(self._alias(name), at=value.at)
            case n.Element(name):
                return replace(value, array=self._alias(name))
            case n.Lookup(name):
                return replace(value, matrix=self._alias(name))
            case (
                n.Unary("-") | n.Binary("+" | "-") | n.Call("abs" | "max" | "min") | n.Aggregate("max" | "min" | "sum")
            ):
                return n.map_children(value, self.scaled)
            case n.Conditional(condition, then, otherwise):
                return n.Conditional(self.unscaled(condition), self.scaled(then), self.scaled(otherwise))
            case n.Clause():
                return replace(value, value=self.scaled(value.value), guard=self.unscaled(value.guard))
            case n.Binary("/", left, n.Number(2 | 4 | 8 | 16 as divisor)) if self._is_count(left) and not _is_of_params(
                left
            ):
                return n.Binary("*", left, self._constant(n.Number(1 / divisor)), at=value.at)  # as exact in floats
            case n.Binary("*", left, right):
                prefers_right = not self._is_count(right) or n.contains(right, n.Param, n.Element, n.Lookup)
                if self._is_count(left) and prefers_right:
                    return replace(value, right=self.scaled(right))
                if self._is_count(right):
                    return replace(value, left=self.scaled(left))
        return n.Binary("*", value, self._constant(n.ONE)) if self._is_count(value) else self._constant(value)


def _exact(value: Expr, values: Mapping[str, Any]) -> Fraction:
    match value:
        case n.Number(number) if math.isfinite(number):
            return Fraction(repr(number))
        case n.Param(name):
            return _exact(n.Number(values[name]), values)
        case n.Unary("-", operand):
            return -_exact(operand, values)
        case n.Binary(op, left, right) if op in _EXACT and (op != "/" or _exact(right, values)):
            return _EXACT[op](_exact(left, values), _exact(right, values))
    raise _NotScalable


def _matrix_millionths(matrix: Matrix) -> np.ndarray:
    return _millionths(matrix.entries)


def _millionths(value: Any) -> Any:
    if isinstance(value, Matrix):
        return derived(value, _matrix_millionths)
    if isinstance(value, np.ndarray):
        whole = np.rint(value * _MILLIONTHS) if (np.abs(value) < _LARGEST / _MILLIONTHS).all() else None
        if whole is not None and (whole / _MILLIONTHS == value).all():
            return whole.astype(np.int64)
    elif abs(value) < _LARGEST / _MILLIONTHS:
        count = round(value * _MILLIONTHS)
        if (Fraction(count, _MILLIONTHS) if isinstance(value, Fraction) else count / _MILLIONTHS) == value:
            return count
    raise _NotScalable


def _divided(value: Any, millionths: Any, divisor: int) -> Any:
    if isinstance(value, Matrix):
        return remembered(value, ("scaled", divisor), lambda: Matrix(millionths // divisor, value.table))
    return millionths // divisor


def param_name(node: n.Node) -> str | None:
    match node:
        case n.Param(name) | n.Element(name) | n.Lookup(name):
            return name
    return None


def weights_apart(recurrence: Recurrence, floats: frozenset[str]) -> tuple[Recurrence, dict[str, str | Expr]] | None:
    """The recurrence in integers, and what each of its params that carry the factor is made from."""
    scaler = _Scaler(recurrence, floats)

    def scale_cases(node: n.Node) -> n.Node:
        if isinstance(node, Rule):
            scaler.unscaled(node.guard)
        return scaler.scaled(node) if isinstance(node, Case) else node

    try:
        result = rewritten(recurrence, scale_cases)
    except _NotScalable:
        return None

    # A param that only ever carries the factor keeps its name, so that the code usually stays as it was.
    extents = [extent for param in recurrence.params for extent in param.extents]
    plain = {param_name(node) for part in (*result.body, *extents) for node in n.walk(part)}
    stems = {name: name.removesuffix("#scaled") for name in scaler.carriers}
    names = {name: name if stem in plain else stem for name, stem in stems.items()}
    declared = {param.name: param for param in recurrence.params}
    added = [
        replace(declared[stems[name]], name=name) if stems[name] in declared else hidden_param(name)
        for name in scaler.carriers
        if names[name] not in declared
    ]

    def renamed(node: n.Node) -> n.Node:
        name = param_name(node)
        field = {n.Param: "name", n.Element: "array", n.Lookup: "matrix"}.get(type(node), "")
        return replace(node, **{field: names[name]}) if name in names else node  # type: ignore[arg-type]

    result = rewritten(result, renamed, *added)
    is_unchanged = result == rewritten(recurrence, lambda node: node)
    return recurrence if is_unchanged else result, {names[name]: each for name, each in scaler.carriers.items()}


def scaled_to_integers(
    recurrence: Recurrence, values: Mapping[str, Any], floats: frozenset[str]
) -> tuple[Recurrence, dict[str, Any], int] | None:
    """An integer recurrence whose scores are a whole multiple of this one's, its params, and that multiple."""
    form = remembered(recurrence, (_Scaler, floats), lambda: weights_apart(recurrence, floats))
    if form is None:
        return None
    try:
        given = {
            name: values[each] if isinstance(each, str) else _exact(each, values) for name, each in form[1].items()
        }
        millionths = {name: _millionths(value) for name, value in given.items()}
    except _NotScalable:
        return None
    divisors = (each if type(each) is int else int(np.gcd.reduce(each, axis=None)) for each in millionths.values())
    divisor = math.gcd(_MILLIONTHS, *divisors)
    integers = {name: _divided(given[name], each, divisor) for name, each in millionths.items()}
    return form[0], {**values, **integers}, _MILLIONTHS // divisor
