"""A termination's arithmetic, as the native entry works it out: a list of operations on a stack of floats."""

from __future__ import annotations

import math

from dpdsl.limits import EXACT_FLOATS
from dpdsl.runtime import records as r
from dpdsl.runtime.memory import float64s, int64s, on_stack
from dpdsl.runtime.native import called, inlined

_STACK_BYTES = 8 * r.FORMULA_DEPTH


@inlined
def _of_two(operation: int, left: float, right: float) -> float:
    if operation == r.ADD:
        return left + right
    if operation == r.MULTIPLY:
        return left * right
    if operation == r.DIVIDE:
        return left / right if right else math.nan
    if math.isnan(left + right):
        return math.nan
    if operation == r.LESS:
        return 1.0 * (left < right)
    if operation == r.EQUAL:
        return 1.0 * (left == right)
    return right if (right > left if operation == r.MAXIMUM else right < left) else left


@inlined
def _of_one(operation: int, value: float) -> float:
    if operation == r.NEGATE:
        return -value
    if operation == r.ABSOLUTE:
        return abs(value)
    if operation == r.EXPONENTIAL:
        return math.exp(value)
    if operation == r.ROOT:
        return math.sqrt(value) if value >= 0 else math.nan
    return math.log(value) if value > 0 else math.nan


@called
def evaluated(formula: int, reduced: float, is_float: bool, m: int, n: int) -> tuple[float, bool]:
    """The score and whether Python would hold it as a float. It is not finite where only Python can tell."""
    stack, top, floats, at = float64s(on_stack(_STACK_BYTES)), -1, 0, 0  # `floats` has a bit for each, the top lowest
    while int64s(formula)[at] != r.END:
        operation, operand, at = int64s(formula)[at], float64s(formula)[at + 1], at + 2
        if operation <= r.LAST_LOAD:
            top, floats = top + 1, floats << 1 | (operation == r.FLOAT or (operation == r.REDUCED and is_float))
            stack[top] = (
                reduced
                if operation == r.REDUCED
                else m
                if operation == r.ROWS
                else n
                if operation == r.COLUMNS
                else operand
            )
        elif operation <= r.LAST_OF_ONE:
            stack[top], floats = _of_one(operation, stack[top]), floats | (operation >= r.EXPONENTIAL)
        elif operation == r.SELECT:
            top, place = top - 2, 1 if stack[top - 2] else 2
            stack[top] = math.nan if math.isnan(stack[top]) else stack[top + place]
            floats = floats >> 3 << 1 | floats >> 2 - place & 1
        else:
            top, left, right = top - 1, stack[top - 1], stack[top]
            stack[top], kind = _of_two(operation, left, right), int(floats & 3 != 0 or operation == r.DIVIDE)
            if operation >= r.MAXIMUM:
                kind = (floats >> int(stack[top] == left) & 1) * (operation <= r.MINIMUM)
            floats = floats >> 2 << 1 | kind
        if not floats & 1:  # whole numbers have no -0, and floats hold only so many of them
            stack[top] = stack[top] + 0.0 if abs(stack[top]) < EXACT_FLOATS else math.nan
    return stack[0], floats & 1 != 0
