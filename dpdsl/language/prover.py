"""Deciding whether conditions on indices can hold together, by Fourier-Motzkin elimination.

A "no" is a proof. A "yes" may also mean that the conditions were beyond linear reasoning.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache

from dpdsl.language import nodes as n
from dpdsl.language.algebra import Linear, all_of, any_of, combined, difference, negation
from dpdsl.language.nodes import ONE, Expr

_MOST_BRANCHES = 400
_MOST_INEQUALITIES = 400


def implies(facts: Iterable[Expr], claim: Expr) -> bool:
    return claim == n.TRUE or not can_hold((*facts, negation(claim)))


@lru_cache(maxsize=20_000)
def can_hold(conditions: tuple[Expr, ...]) -> bool:
    branches: list[tuple[list[Expr], list[Linear], set[Expr]]] = [(list(conditions), [], set())]
    for _ in range(_MOST_BRANCHES):
        if not branches:
            return False
        pending, inequalities, assumed = branches.pop()
        choices = _absorb(pending, inequalities, assumed)
        if choices is None or not _feasible(inequalities):
            continue
        if not choices:
            return True
        first, *others = choices
        branches += [([option, *others], list(inequalities), set(assumed)) for option in first.operands]
    return True


def simplified(condition: Expr, facts: tuple[Expr, ...]) -> Expr:
    """`condition` without the parts that `facts` decide."""
    if isinstance(condition, n.Logic):
        kept: list[Expr] = []
        for operand in condition.operands:
            known = kept if condition.op == "and" else map(negation, kept)
            kept.append(simplified(operand, (*facts, *(value for value in known if value != n.TRUE))))
        return all_of(*kept) if condition.op == "and" else any_of(*kept)
    if implies(facts, condition):
        return n.TRUE
    return condition if can_hold((*facts, condition)) else n.FALSE


def is_whole(value: n.Node) -> bool:
    """Whether `value` is an integer whatever the params and letters are."""
    match value:
        case n.Number(number):
            return isinstance(number, int)
        case n.Index() | n.Length() | n.Variable() | n.Iverson() | n.Call("floor" | "ceil"):
            return True
        case n.Binary("+" | "-" | "*" | "//" | "%") | n.Unary("-") | n.Call("abs" | "max" | "min") | n.Helper():
            return all(map(is_whole, n.children(value)))
        case n.Conditional(_, then, otherwise):
            return is_whole(then) and is_whole(otherwise)
    return False


def _absorb(pending: list[Expr], inequalities: list[Linear], assumed: set[Expr]) -> list[n.Logic] | None:
    """Move conditions into `inequalities` (each >= 0) and `assumed`. Return the alternatives left, or None if false."""
    choices = []
    while pending:
        condition = pending.pop()
        match condition:
            case n.Truth(value):
                if not value:
                    return None
            case n.Helper():
                pending.append(condition.body)
            case n.Logic("and", operands):
                pending += operands
            case n.Logic():
                choices.append(condition)
            case n.Unary("not", n.Logic(op, operands)):
                pending.append((any_of if op == "and" else all_of)(*map(negation, operands)))
            case n.Unary("not", n.Compare() | n.Unary("not") as inner):
                pending.append(negation(inner))
            case n.Unary("not", n.Helper(body=body)):
                pending.append(negation(body))
            case n.Compare("!=", left, right) if is_whole(left) and is_whole(right):
                choices.append(n.Logic("or", (n.Compare("<", left, right), n.Compare(">", left, right))))
            case n.Compare(op, left, right) if is_whole(left) and is_whole(right):
                form = difference(left, right) if op[0] != "<" else difference(right, left)
                inequalities.append(combined(form, {ONE: 1}, -1) if op in ("<", ">") else form)
                if op == "==":
                    inequalities.append(difference(right, left))
                for atom in (atom for atom in form if atom not in assumed):
                    assumed.add(atom)
                    pending += _meaning(atom)
            case _:
                if negation(condition) in assumed:
                    return None
                assumed.add(condition)
    return choices


def _meaning(atom: Expr) -> list[Expr]:
    """Linear facts about a term that is not linear."""

    def equals(value: Expr) -> Expr:
        return n.Compare("==", atom, value)

    match atom:
        case n.Binary("%", left, n.Number(int(size)) as right) if size > 0:
            multiple = n.Binary("*", right, n.Binary("//", left, right))
            return [equals(n.Binary("-", left, multiple))]
        case n.Binary("//", left, n.Number(int(size)) as right) if size > 0:
            rest = n.Binary("-", left, n.Binary("*", right, atom))
            return [n.Compare(">=", rest, n.ZERO), n.Compare("<", rest, right)]
        case n.Binary("*", left, right):
            factors = [n.Compare(">=", part, ONE) for part in (left, right)]
            is_zero = any_of(*(n.Compare("==", part, n.ZERO) for part in (left, right)))
            return [
                any_of(negation(is_zero), equals(n.ZERO)),
                any_of(*map(negation, factors), n.Compare(">=", atom, ONE)),
            ]
        case n.Call("max" | "min" as function, arguments):
            bounds = [n.Compare(">=" if function == "max" else "<=", atom, argument) for argument in arguments]
            return [*bounds, any_of(*map(equals, arguments))]
        case n.Call("abs", (operand,)):
            return [n.Compare(">=", atom, n.ZERO), any_of(equals(operand), equals(n.Unary("-", operand)))]
        case n.Iverson(condition):
            return [equals(n.Conditional(condition, ONE, n.ZERO))]
        case n.Conditional(n.Member(_, letters, True)):  # made by `index`
            return [n.Compare(">=", atom, ONE), n.Compare("<=", atom, n.Number(len(letters)))]
        case n.Conditional(condition, then, otherwise):
            return [any_of(all_of(condition, equals(then)), all_of(negation(condition), equals(otherwise)))]
    return []


def _tightened(form: dict[int, int]) -> tuple[tuple[int, int], ...]:
    divisor = math.gcd(*(size for atom, size in form.items() if atom)) or 1
    return tuple(sorted((atom, size // divisor) for atom, size in form.items() if size // divisor))


def _feasible(inequalities: list[Linear]) -> bool:
    numbers: dict[Expr, int] = {ONE: 0}
    system = {
        _tightened({numbers.setdefault(atom, len(numbers)): size for atom, size in form.items()})
        for form in inequalities
    }
    for atom in range(len(numbers) - 1, 0, -1):
        forms = [dict(form) for form in system]
        system = {_tightened(form) for form in forms if atom not in form}
        for lower in (form for form in forms if form.get(atom, 0) > 0):
            for upper in (form for form in forms if form.get(atom, 0) < 0):
                keys = lower.keys() | upper.keys()
                system.add(
                    _tightened({k: lower.get(k, 0) * -upper[atom] + upper.get(k, 0) * lower[atom] for k in keys})
                )
        if len(system) > _MOST_INEQUALITIES:
            return True
    return all(dict(form).get(0, 0) >= 0 for form in system)
