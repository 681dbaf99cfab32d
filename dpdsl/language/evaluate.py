"""What an expression means: plain Python arithmetic, with every fault caught."""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, reduce
from typing import Any

from dpdsl import limits
from dpdsl.errors import Error, LimitError, RecurrenceError
from dpdsl.language import nodes as n
from dpdsl.language.algebra import COMPARISONS, guarded, has_value
from dpdsl.language.diagnostics import Diagnostics

Score = int | float

DIVISION_BY_ZERO = "division by zero"
NOT_A_NUMBER = "a result that is not a number (NaN)"
OVERFLOW = "integer overflow: a value does not fit in 64 bits"
OUT_OF_RANGE = "an index out of range"
READS_AHEAD = "a read of a cell that is not computed yet"
NEGATIVE_SHIFT = "a shift by a negative number"
LARGE_EXPONENT = f"an integer's exponent larger than {limits.EXPONENT}"
UNDERFLOW = "a product is too small for a float"
FLOAT_OVERFLOW = "a value is too large for a float"
LONG_RANGE = f"a range of more than {limits.RANGE_STEPS} steps"


class Fault(Exception):
    """A fault in the arithmetic; `located` makes it an error for the user."""


def located(text: str, what: str, line: int, where: str = "") -> Error:
    """The error for a fault in the statement that starts on `line` of the recurrence `text`."""
    written = text.split("\n")[max(line, 1) - 1].partition("#")[0].rstrip()
    at = n.Position(line, len(written) - len(written.lstrip()) + 1, len(written.strip()))
    excerpt = Diagnostics(text, "").excerpt(at)
    message = f"line {line}: {what}{where}\n{excerpt}"
    return (
        LimitError(message)
        if what in (LONG_RANGE, LARGE_EXPONENT)
        else RecurrenceError(message, line, at.column, excerpt)
    )


@dataclass
class Frame:
    """Everything that an expression can read."""

    params: Mapping[str, Any]  # a matrix or an array is anything with `item(*indices)`
    lengths: Sequence[int] = ()
    letters: Sequence[Sequence[Any]] = ()  # codes or numbers, counted from 1
    index: Sequence[int] = ()
    read: Callable[[str, tuple[int, ...]], Score | None] = lambda table, cell: None
    reduced: Sequence[Score | None] = ()
    variables: dict[str, int] = field(default_factory=dict)


Evaluation = Callable[[Frame], Any]


def _checked(value: Score) -> Score:
    if value != value:
        raise Fault(NOT_A_NUMBER)
    if type(value) is int and abs(value) > limits.LARGEST_INTEGER:
        raise Fault(OVERFLOW)
    return value


def _power(base: Score, exponent: Score) -> Score:
    if isinstance(base, int) and isinstance(exponent, int) and exponent >= 0:
        if abs(base) > 1 and exponent > 64:
            raise Fault(LARGE_EXPONENT if exponent > limits.EXPONENT else OVERFLOW)
        return base**exponent
    if base == 0 and exponent < 0:
        raise Fault(DIVISION_BY_ZERO)
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return -math.inf if base < 0 and exponent % 2 == 1 else math.inf


def _exp(value: Score) -> float:
    try:
        return math.exp(value)
    except OverflowError:
        return math.inf


def _shifted_left(value: int, count: int) -> int:
    if count < 0:
        raise Fault(NEGATIVE_SHIFT)
    return value << min(count, 64)


def _shifted_right(value: int, count: int) -> int:
    if count < 0:
        raise Fault(NEGATIVE_SHIFT)
    return value >> count


@cache
def _lgamma() -> Callable[[float], float]:
    """The C library's, as compiled code calls it. Python's own rounds in another way."""
    import ctypes

    try:
        return ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(("lgamma", ctypes.CDLL(None)))
    except (AttributeError, OSError, TypeError):
        return lambda value: math.inf if value <= 0 and value.is_integer() else math.lgamma(value)


def _logarithm(function: Callable[[float], float]) -> Callable[[Score], float]:
    return lambda value: -math.inf if value == 0 else function(float(value))


def _log_add(x: Score, y: Score) -> float:
    larger = float(max(x, y))
    return larger if math.isinf(larger) else larger + math.log1p(math.exp(min(x, y) - larger))


def _watched(value: float, is_zero: bool, is_raised: int) -> float:
    """What underflowed is a fault, or else is raised to the least normal float."""
    if is_zero or not abs(value) < sys.float_info.min:
        return value
    if not is_raised:
        raise Fault(UNDERFLOW)
    return math.copysign(sys.float_info.min, value)


def _bounded(value: Score) -> Score:
    if math.isinf(value):
        raise Fault(FLOAT_OVERFLOW)
    return value


# Only rewrites call these. Compiled code has functions of the same names.
FLOAT_HELPERS: dict[str, Callable[..., float]] = {
    "log_add": _log_add,
    "watched_product": lambda x, y, is_raised: _watched(float(x) * y, x == 0 or y == 0, is_raised),
    "watched_quotient": lambda x, y, is_raised: _watched(float(x) / y, x == 0 or math.isinf(y), is_raised),
    "watched_exp": lambda x, is_raised: _watched(_exp(x), math.isinf(x), is_raised),
    "bounded": _bounded,
}

OPERATIONS: dict[str, Callable[..., Any]] = {
    **FLOAT_HELPERS,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda left, right: float(left) / float(right),
    "//": operator.floordiv,
    "%": operator.mod,
    "**": _power,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": _shifted_left,
    ">>": _shifted_right,
    "erf": math.erf,
    "erfc": math.erfc,
    "lgamma": lambda value: _lgamma()(float(value)),
    "abs": abs,
    "sqrt": math.sqrt,
    "exp": _exp,
    "log": _logarithm(math.log),
    "log2": _logarithm(math.log2),
    "log10": _logarithm(math.log10),
    "floor": math.floor,
    "ceil": math.ceil,
    "float": float,
    "max": max,
    "min": min,
}


def _operation(function: Callable[..., Any], operands: list[Evaluation]) -> Evaluation:
    first, last, is_pair = operands[0], operands[-1], len(operands) == 2

    def evaluate(frame: Frame) -> Score:
        values = (first(frame), last(frame)) if is_pair else [operand(frame) for operand in operands]
        try:
            return _checked(function(*values))
        except ZeroDivisionError:
            raise Fault(DIVISION_BY_ZERO) from None
        except OverflowError:
            raise Fault(OVERFLOW) from None
        except ValueError:
            raise Fault(NOT_A_NUMBER) from None

    return evaluate


def _letter(axis: int, index: Evaluation) -> Evaluation:
    def evaluate(frame: Frame) -> Any:
        position = index(frame)
        if not 1 <= position <= frame.lengths[axis]:
            raise Fault(OUT_OF_RANGE)
        return frame.letters[axis][position]

    return evaluate


def instances(clause: n.Clause) -> Callable[[Frame], Iterator[Score]]:
    """A function that yields the clause's value wherever it applies, with the frame's variables set to match."""
    applies, value = compiled(guarded(clause.guard, clause.value, has_value)), compiled(clause.value)
    loops = [(loop.variable, compiled(loop.low), compiled(loop.high or loop.low)) for loop in clause.loops]

    def values(frame: Frame, depth: int = 0) -> Iterator[Score]:
        if depth == len(loops):
            if applies(frame):
                yield value(frame)
            return
        name, low, high = loops[depth]
        first, last = low(frame), high(frame)
        if last - first >= limits.RANGE_STEPS:
            raise Fault(LONG_RANGE)
        for frame.variables[name] in range(first, last + 1):
            yield from values(frame, depth + 1)

    return values


def combine(op: str, values: Iterator[Score]) -> Score | None:
    if op == "logsum":
        first = next(values, None)
        return None if first is None else reduce(_log_add, values, float(first))
    if op != "sum":
        return (max if op == "max" else min)(values, default=None)
    result: Score = 0
    for value in values:
        result = _checked(result + value)
    return result


def compiled(node: n.Node) -> Evaluation:
    """`node` as a function of a frame. A cell, an aggregate or a reduction gives None where it is impossible."""
    if isinstance(node, n.Aggregate):
        clauses = [instances(clause) for clause in node.clauses]
        return lambda frame: combine(node.op, (value for clause in clauses for value in clause(frame)))
    parts = [compiled(child) for child in n.children(node)]
    match node:
        case n.Number(value) | n.Truth(value):
            return lambda frame: value
        case n.Symbol(letter):
            return lambda frame: ord(letter)
        case n.Index(axis):
            return lambda frame: frame.index[axis]
        case n.Length(axis):
            return lambda frame: frame.lengths[axis]
        case n.Variable(name):
            return lambda frame: frame.variables[name]
        case n.Param(name):
            return lambda frame: frame.params[name]
        case n.Reduced(number):
            return lambda frame: frame.reduced[number]
        case n.Letter(axis):
            return _letter(axis, parts[0])
        case n.Element(name) | n.Lookup(name):
            return lambda frame: frame.params[name].item(*[part(frame) for part in parts])
        case n.Cell(table, (_, _)):
            row, column = parts
            return lambda frame: frame.read(table, (row(frame), column(frame)))
        case n.Cell(table):
            return lambda frame: frame.read(table, tuple([part(frame) for part in parts]))
        case n.Possible():
            return lambda frame: parts[0](frame) is not None
        case n.Unary("not"):
            return lambda frame: not parts[0](frame)
        case n.Unary():
            return lambda frame: -parts[0](frame)
        case n.Binary("+" | "-" as op, n.Index(axis), n.Number(int(size))) if abs(size) <= limits.OFFSET:
            step = size if op == "+" else -size  # the commonest sum, which cannot overflow
            return lambda frame: frame.index[axis] + step
        case n.Binary(name) | n.Call(name):
            return _operation(OPERATIONS[name], parts)
        case n.Compare(op):
            compare, (left, right) = COMPARISONS[op], parts
            return lambda frame: compare(left(frame), right(frame))
        case n.Logic(op):
            every = all if op == "and" else any
            return lambda frame: every(part(frame) for part in parts)
        case n.Member(_, letters):
            codes = set(map(ord, letters))
            return lambda frame: parts[0](frame) in codes
        case n.Conditional():
            return lambda frame: parts[1](frame) if parts[0](frame) else parts[2](frame)
        case n.Iverson():
            return lambda frame: int(parts[0](frame))
        case n.Helper():
            return parts[0]
    raise AssertionError(f"{node} cannot be evaluated")
