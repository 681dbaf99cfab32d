"""A termination as a formula of the lengths and one reduction, for the native entry and for whole batches."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np

from dpdsl.analysis.program import Program
from dpdsl.analysis.regions import is_constant
from dpdsl.kernels.native import float_bits
from dpdsl.language import nodes as n
from dpdsl.language.evaluate import Fault, Frame, compiled
from dpdsl.limits import EXACT_FLOATS
from dpdsl.runtime import records as r
from dpdsl.support.memo import derived

Formula = list[tuple[int, float]]
_FUNCTIONS = {"abs": r.ABSOLUTE, "exp": r.EXPONENTIAL, "sqrt": r.ROOT, "log": r.LOGARITHM}
_OPERATORS = {"+": r.ADD, "*": r.MULTIPLY, "/": r.DIVIDE, "<": r.LESS, "==": r.EQUAL}
_CHOICES = {"max": r.MAXIMUM, "min": r.MINIMUM, "or": r.MAXIMUM, "and": r.MINIMUM}
# NumPy's exp and log may round in another way than Python's, so they are not here.
_ON_ARRAYS: dict[int, Callable[..., Any]] = {
    **{r.NEGATE: np.negative, r.ABSOLUTE: np.abs, r.ROOT: np.sqrt, r.ADD: np.add, r.MULTIPLY: np.multiply},
    **{r.DIVIDE: np.divide, r.MAXIMUM: np.maximum, r.MINIMUM: np.minimum},
    r.LESS: lambda left, right: np.where(np.isnan(left + right), np.nan, left < right),
    r.EQUAL: lambda left, right: np.where(np.isnan(left + right), np.nan, left == right),
    r.SELECT: lambda test, then, otherwise: np.where(np.isnan(test), np.nan, np.where(test, then, otherwise)),
}


def _simpler(node: n.Node) -> n.Node:
    """In fewer kinds of operation."""
    match node:
        case n.Binary("-", left, right):
            return n.Binary("+", left, n.Unary("-", right))
        case n.Compare(">", left, right):
            return n.Compare("<", right, left)
        case n.Compare("<=" | ">=" | "!=" as op, left, right):
            test = {"<=": n.Compare("<", right, left), ">=": n.Compare("<", left, right)}.get(op)
            return n.Compare("==", test or n.Compare("==", left, right), n.ZERO)
        case n.Unary("not", operand):
            return n.Compare("==", operand, n.ZERO)
    return node


def _operations(node: n.Node, frame: Frame) -> Iterator[tuple[int, float]]:
    if isinstance(node, n.Expr) and is_constant(node) and not n.contains(node, n.Length, n.Reduced):
        value = compiled(node)(frame)
        yield r.FLOAT if isinstance(value, float) else r.WHOLE, float(value)
        return
    node = _simpler(node)
    parts = [list(_operations(part, frame)) for part in n.children(node)]
    match node:
        case n.Reduced(0) | n.Length():
            last = [r.ROWS + node.axis if isinstance(node, n.Length) else r.REDUCED]
        case n.Helper() | n.Iverson():
            last = []
        case n.Unary("-") | n.Conditional():
            last = [r.NEGATE if isinstance(node, n.Unary) else r.SELECT]
        case n.Binary(op) | n.Compare(op) if op in _OPERATORS:
            last = [_OPERATORS[op]]
        case n.Call(op) | n.Logic(op) if op in _CHOICES:
            parts, last = [reduce(lambda first, second: [*first, *second, (_CHOICES[op], 0)], parts)], []
        case n.Call(function) if function in _FUNCTIONS:
            last = [_FUNCTIONS[function]]
        case _:
            raise Fault("no formula")
    yield from (*(operation for part in parts for operation in part), *((operation, 0) for operation in last))


def _formula(program: Program) -> Formula | None:
    try:
        found = list(_operations(program.recurrence.termination, Frame(program.values)))
    except (Fault, OverflowError, TypeError, ValueError):
        return None
    is_shallow = n.height(program.recurrence.termination) < r.FORMULA_DEPTH // 3
    return found if is_shallow and len(program.recurrence.reductions) == 1 else None


def formula_of(program: Program) -> Formula | None:
    """None if the termination reads anything else, or has an operation that formulas lack."""
    return derived(program, _formula)


def formula_words(formula: Formula) -> array[int]:
    return array("q", [*(word for operation, operand in formula for word in (operation, float_bits(operand))), r.END])


def scores_by_formula(program: Program, reduced: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """As floats, from values as the tables hold them. NaN stands where only the interpreter can tell."""
    formula = formula_of(program)
    if formula is None or any(r.LAST_LOAD < operation not in _ON_ARRAYS for operation, _ in formula):
        return np.full(reduced.shape, np.nan)
    exact = reduced if program.is_float else np.where(np.abs(reduced) < EXACT_FLOATS, reduced, np.nan)
    loads, stack = {r.REDUCED: program.unscaled(exact), r.ROWS: lengths[0], r.COLUMNS: lengths[1]}, list[Any]()
    with np.errstate(all="ignore"):
        for operation, operand in formula:
            if operation <= r.LAST_LOAD:
                stack.append(np.asarray(loads.get(operation, operand), np.float64))
                continue
            count = 1 if operation <= r.LAST_OF_ONE else 3 if operation == r.SELECT else 2
            value = _ON_ARRAYS[operation](*stack[-count:])
            stack[-count:] = [np.where(np.abs(value) < EXACT_FLOATS, value + 0.0, np.nan)]
    return np.broadcast_to(stack[0], reduced.shape)
