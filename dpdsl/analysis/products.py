"""Products of cells, which can leave the range of floats: watching them, and computing their logarithms instead."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from dpdsl.analysis.rewriting import rewritten
from dpdsl.language import nodes as n
from dpdsl.language.model import Case, Recurrence, Reduction
from dpdsl.language.nodes import Expr

# The logarithm of 0 must be finite, since a cell that holds 0 is possible.
_LOG_OF_ZERO = n.Number(-1e200)
_BASES = {"log": 1.0, "log2": math.log(2), "log10": math.log(10)}


def reads_tables(value: n.Node) -> bool:
    return n.contains(value, n.Cell, n.Reduced)


def _is_product(node: n.Node) -> bool:
    return isinstance(node, n.Binary) and node.op in ("*", "/") and n.contains(node, n.Cell)


def has_products(recurrence: Recurrence) -> bool:
    return any(_is_product(node) for part in (*recurrence.rules, *recurrence.reductions) for node in n.walk(part))


def _watching(recurrence: Recurrence, is_raised: bool, is_bounded: bool) -> Recurrence:
    mode = n.Number(int(is_raised))

    def factor(value: Expr) -> Expr:
        match value:
            case n.Call("exp", (exponent,)):
                return n.Call("watched_exp", (exponent, mode), at=value.at)
            case n.Binary("*" | "/" as op, left, right) if reads_tables(value) or n.contains(value, n.Call):
                name = "watched_product" if op == "*" else "watched_quotient"
                return n.Call(name, (factor(left), factor(right), mode), at=value.at)
        return value

    def watched(node: Any) -> Any:
        if isinstance(node, Case) and is_bounded and node.cells:
            return replace(node, value=n.Call("bounded", (node.value,)))
        return factor(node) if _is_product(node) else node

    return rewritten(recurrence, watched)


def watching(recurrence: Recurrence) -> Recurrence:
    """For floats: an underflow is a fault, and so is an overflow if logarithms can mend it."""
    return _watching(recurrence, False, can_rescale(recurrence))


def rounding_up(recurrence: Recurrence) -> Recurrence:
    """For floats: what would underflow becomes the least normal float. If the result stays, no underflow mattered."""
    return _watching(recurrence, True, False)


class _NotAProduct(Exception):
    pass


def _log_of_factor(value: Expr) -> Expr:
    match value:
        case n.Call("exp", (exponent,)):
            return n.Call("max", (n.Call("float", (exponent,)), _LOG_OF_ZERO))
        case n.Binary("*", left, right):
            return n.Binary("+", _log_of_factor(left), _log_of_factor(right))
        case n.Binary("/", left, right) if left != n.ONE:
            return _log_of_factor(n.Binary("*", left, n.Binary("/", n.ONE, right)))
    return n.Call("max", (n.Call("log", (value,)), _LOG_OF_ZERO))


def _log_of_clause(clause: n.N) -> n.N:
    assert isinstance(clause, n.Clause)
    if reads_tables(clause.guard):
        raise _NotAProduct
    return replace(clause, value=_log_of(clause.value))


def _log_of(value: Expr) -> Expr:
    """The logarithm of `value`, given that the tables hold logarithms."""
    match value:
        case _ if not reads_tables(value):
            return _log_of_factor(value)
        case n.Cell() | n.Reduced():
            return value
        case n.Binary("*", left, right):
            return n.Binary("+", *map(_log_of, (left, right) if reads_tables(left) else (right, left)))
        case n.Binary("/", left, right) if not reads_tables(right):
            return _log_of(n.Binary("*", left, n.Binary("/", n.ONE, right)))
        case n.Binary("+", left, right):
            return n.Call("log_add", (_log_of(left), _log_of(right)))
        case n.Conditional(condition, then, otherwise) if not reads_tables(condition):
            return n.Conditional(condition, _log_of(then), _log_of(otherwise))
        case n.Aggregate("sum", clauses):
            return n.Aggregate("logsum", (n.Clause(_LOG_OF_ZERO), *map(_log_of_clause, clauses)))
        case n.Aggregate("max" | "min" as op, clauses):
            return n.Aggregate(op, tuple(map(_log_of_clause, clauses)))
    raise _NotAProduct


def logarithms_taken(termination: Expr) -> list[n.Call]:
    return [call for call in n.find(termination, n.Call) if call.function in _BASES and reads_tables(call)]


def in_base(logarithm: n.Call, natural: Expr) -> Expr:
    return natural if logarithm.function == "log" else n.Binary("/", natural, n.Number(_BASES[logarithm.function]))


def _termination(value: Any) -> Any:
    if isinstance(value, n.Reduced):
        raise _NotAProduct
    if not (isinstance(value, n.Call) and value.function in _BASES and reads_tables(value)):
        return n.map_children(value, _termination)
    natural = _log_of(value.arguments[0])
    is_zero = n.Compare("<", natural, n.Number(_LOG_OF_ZERO.value / 2))
    return n.Conditional(is_zero, n.Number(-math.inf), in_base(value, natural), at=value.at)


def in_logarithms(recurrence: Recurrence) -> Recurrence:
    """The same score, from tables of natural logarithms. A negative value is a fault."""

    def logs(node: Any) -> Any:
        if isinstance(node, Reduction) and node.op == "sum":
            return replace(node, op="max", cases=(Case(_log_of(n.Aggregate("sum", node.cases)), at=node.at),))
        if isinstance(node, Case):
            return _log_of_clause(node)
        if reads_tables(getattr(node, "guard", n.TRUE)):
            raise _NotAProduct
        return replace(node, cases=tuple(map(logs, node.cases)))

    plain = rewritten(recurrence, lambda node: node)
    return replace(
        plain,
        tables=tuple(replace(table, rules=tuple(map(logs, table.rules))) for table in plain.tables),
        reductions=tuple(map(logs, plain.reductions)),
        termination=_termination(n.inlined(recurrence.termination)),
    )


def can_rescale(recurrence: Recurrence) -> bool:
    """Whether the termination takes a logarithm of sums, products and choices of cells."""
    if not logarithms_taken(recurrence.termination):
        return False
    try:
        in_logarithms(recurrence)
    except _NotAProduct:
        return False
    return True
