"""Building and taking apart expressions: conditions, sums and linear forms."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from dpdsl.language.nodes import (
    FALSE,
    ONE,
    TRUE,
    ZERO,
    Aggregate,
    Binary,
    Cell,
    Compare,
    Conditional,
    Expr,
    Helper,
    Iverson,
    Logic,
    Member,
    N,
    Number,
    Possible,
    Reduced,
    Symbol,
    Truth,
    Unary,
    Variable,
    children,
    contains,
    transform,
    walk,
)

COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_OPPOSITES = {"==": "!=", "!=": "==", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}

# Integer coefficients by atom; the constant term is the coefficient of ONE.
Linear = dict[Expr, int]


def _joined(op: str, operands: Iterable[Expr], neutral: Truth) -> Expr:
    kept: list[Expr] = []
    for operand in operands:
        for part in operand.operands if isinstance(operand, Logic) and operand.op == op else (operand,):
            if isinstance(part, Truth) and part != neutral:
                return part
            if part != neutral and part not in kept:
                kept.append(part)
    return Logic(op, tuple(kept), at=kept[0].at) if len(kept) > 1 else kept[0] if kept else neutral


def all_of(*conditions: Expr) -> Expr:
    return _joined("and", conditions, TRUE)


def any_of(*conditions: Expr) -> Expr:
    return _joined("or", conditions, FALSE)


def conjuncts(condition: Expr) -> tuple[Expr, ...]:
    if isinstance(condition, Logic) and condition.op == "and":
        return condition.operands
    return () if condition == TRUE else (condition,)


def negation(condition: Expr) -> Expr:
    match condition:
        case Truth(value):
            return Truth(not value)
        case Compare(op, left, right):
            return Compare(_OPPOSITES[op], left, right, at=condition.at)
        case Unary("not", operand):
            return operand
    return Unary("not", condition, at=condition.at)


def mirrored(op: str) -> str:
    """The comparison that holds with its two sides exchanged."""
    return op.translate(str.maketrans("<>", "><"))


def minus(value: Expr) -> Expr:
    match value:
        case Number(number):
            return Number(-number, at=value.at)
        case Unary("-", operand):
            return operand
    return Unary("-", value, at=value.at)


def addends(value: Expr) -> list[Expr]:
    """The terms of a chain of + and -. Brackets on the right are kept, since float addition is not associative."""
    if isinstance(value, Binary) and value.op in "+-":
        return [*addends(value.left), value.right if value.op == "+" else minus(value.right)]
    return [value]


def total(terms: Iterable[Expr]) -> Expr:
    result: Expr | None = None
    for term in terms:
        if term != ZERO:
            result = term if result is None else Binary("+", result, term, at=term.at)
    return ZERO if result is None else result


def is_infinite(value: object) -> bool:
    return isinstance(value, Number) and isinstance(value.value, float) and math.isinf(value.value)


def folded(node: Any) -> Any:
    """Decide one node whose parts are literals, as in a helper called with '-'."""
    match node:
        case Compare(op, Symbol(left), Symbol(right)) | Compare(op, Number(left), Number(right)):
            return Truth(COMPARISONS[op](left, right))
        case Member(Symbol(letter), letters):
            return Truth(letter in letters)
        case Logic(op, operands):
            return all_of(*operands) if op == "and" else any_of(*operands)
        case Unary("not", Truth(value)):
            return Truth(not value)
        case Unary("-", Number() as operand):
            return Number(-operand.value, at=node.at)
        case Conditional(Truth(value), then, otherwise):
            return then if value else otherwise
        case Iverson(Truth(value)):
            return Number(int(value))
    return node


def substituted(node: N, values: Mapping[Any, Expr]) -> N:
    """Replace leaves, and fold what that decides."""
    kinds = tuple({type(leaf) for leaf in values})
    return transform(node, lambda each: values.get(each, each) if isinstance(each, kinds) else folded(each))


def linear(value: Expr) -> Linear:
    """`value` as a sum of integer multiples; whatever is not linear becomes an atom."""
    match value:
        case Number(int(number)):
            return {ONE: number} if number else {}
        case Helper():
            return linear(value.body)
        case Unary("-", operand):
            return combined({}, linear(operand), -1)
        case Binary("+" | "-" as op, left, right):
            return combined(linear(left), linear(right), 1 if op == "+" else -1)
        case Binary("*", left, right):
            first, second = linear(left), linear(right)
            for factor, rest in ((first, second), (second, first)):
                if factor.keys() <= {ONE}:
                    return combined({}, rest, factor.get(ONE, 0))
        case Number():
            return {Unary("+", value): 1}  # wrapped, because 1.0 would compare equal to ONE
    return {value: 1}


def combined(first: Linear, second: Linear, factor: int) -> Linear:
    result = dict(first)
    for atom, coefficient in second.items():
        result[atom] = result.get(atom, 0) + factor * coefficient
    return {atom: coefficient for atom, coefficient in result.items() if coefficient}


def difference(left: Expr, right: Expr) -> Linear:
    return combined(linear(left), linear(right), -1)


def constant_difference(left: Expr, right: Expr) -> int | None:
    form = difference(left, right)
    return form.get(ONE, 0) if form.keys() <= {ONE} else None


def expression_of(form: Linear) -> Expr:
    """A linear form written the usual way: positive terms first, the constant last."""
    ordered = sorted(form.items(), key=lambda item: (item[0] == ONE, item[1] < 0))
    terms = []
    for atom, coefficient in ordered:
        size = Number(abs(coefficient))
        term = size if atom == ONE else atom if abs(coefficient) == 1 else Binary("*", size, atom)
        terms.append(term if coefficient > 0 else minus(term))
    return total(terms)


def plus(value: Expr, amount: int) -> Expr:
    return expression_of(combined(linear(value), {ONE: 1}, amount))


def at_least(left: Expr, right: Expr) -> Expr:
    """`left >= right` with the terms moved to where they are positive: `i - 2 >= 0` becomes `i >= 2`."""
    form = difference(left, right)
    if form.keys() <= {ONE}:
        return Truth(form.get(ONE, 0) >= 0)
    larger = expression_of({atom: size for atom, size in form.items() if size > 0})
    smaller = expression_of({atom: -size for atom, size in form.items() if size < 0})
    return Compare(">=", larger, smaller)


def applicability(value: Expr, available: Callable[[Expr], Expr]) -> Expr:
    """The condition under which `value` has a value, given the condition for each thing that it reads.

    It short-circuits as `value` does, so a cell in a branch that is not taken need not exist.
    """
    match value:
        case Aggregate() | Reduced():
            return available(value)
        case Possible():
            return TRUE
        case Conditional(condition, then, otherwise):
            first, second = applicability(then, available), applicability(otherwise, available)
            branches = all_of(any_of(negation(condition), first), any_of(condition, second))
            return all_of(applicability(condition, available), first if first == second else branches)
        case Logic(op, (head, *rest)) if rest:
            tail = applicability(Logic(op, tuple(rest)), available)
            return all_of(applicability(head, available), any_of(negation(head) if op == "and" else head, tail))
    parts = [applicability(part, available) for part in children(value) if isinstance(part, Expr)]
    return all_of(*parts, available(value))


def has_value(part: Expr) -> Expr:
    """The condition for one thing that an expression reads."""
    may_be_empty = isinstance(part, Aggregate) and part.op != "sum"
    return Possible(part) if may_be_empty or isinstance(part, Cell | Reduced) else TRUE


def always_read(value: Expr) -> list[Cell]:
    """The cells that `value` reads whichever way its conditions go."""
    needs = applicability(value, lambda part: Possible(part) if isinstance(part, Cell) else TRUE)
    return [part.operand for part in conjuncts(needs) if isinstance(part, Possible) and isinstance(part.operand, Cell)]


def _tests_only_variables(test: Expr) -> bool:
    parts = list(walk(test))
    is_plain = all(isinstance(part, Variable | Number | Compare | Logic | Binary) for part in parts)
    may_fail = any(isinstance(part, Binary) and part.op not in ("+", "-", "*") for part in parts)
    return is_plain and not may_fail and contains(test, Variable)


def guarded(guard: Expr, value: Expr, available: Callable[[Expr], Expr]) -> Expr:
    """The whole condition of a case. The cells of its value come first, so that its guard may read their letters.

    Only a test of a range's own variables is before them, as `p + q > 0` keeps `F[i-p, j-q]` from reading itself.
    """
    stepwise = [all_of(applicability(part, available), part) for part in conjuncts(guard)]
    return all_of(
        *filter(_tests_only_variables, conjuncts(guard)),
        *map(available, always_read(value)),
        *stepwise,
        applicability(value, available),
    )
