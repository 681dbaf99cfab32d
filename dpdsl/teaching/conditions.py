"""Conditions and index arithmetic, rewritten as a person would write them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache

from dpdsl.language import nodes as n
from dpdsl.language.algebra import (
    all_of,
    any_of,
    combined,
    difference,
    expression_of,
    folded,
    linear,
    mirrored,
    negation,
    total,
)
from dpdsl.language.facts import Facts
from dpdsl.language.model import Rule, Table
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import implies, is_whole, simplified

ROW, COLUMN = n.Index(0), n.Index(1)


def at_zero(axis: int) -> Expr:
    return n.Compare("==", n.Index(axis), n.ZERO)


def past_zero(axis: int) -> Expr:
    return n.Compare(">", n.Index(axis), n.ZERO)


def opposite(condition: Expr) -> Expr:
    """The negation, moved inside every `and` and `or`."""
    if isinstance(condition, n.Logic):
        return (any_of if condition.op == "and" else all_of)(*map(opposite, condition.operands))
    return negation(condition)


@lru_cache(maxsize=4096)
def shortest(condition: Expr, facts: Facts) -> Expr:
    """`condition` without what `facts` decide."""
    result = simplified(condition, facts)
    if isinstance(result, n.Logic) and result.op == "and" and cannot_fail(result):
        kept = list(result.operands)
        for part in result.operands:
            others = [value for value in kept if value != part]
            if implies((*facts, *others), part):
                kept = others
        result = all_of(*sorted(kept, key=lambda part: min((k.axis for k in n.find(part, n.Index)), default=99)))
    return n.transform(result, lambda node: _tidy_comparison(node, facts))


def cannot_fail(condition: Expr) -> bool:
    """Whether no part needs an earlier one to have been tested."""
    divides = any(operation.op not in "+-" for operation in n.find(condition, n.Binary))
    return not divides and not n.contains(condition, n.Letter, n.Cell, n.Element, n.Call)


def _compares_positions(node: n.Node) -> bool:
    return (
        isinstance(node, n.Compare)
        and is_whole(node.left)
        and is_whole(node.right)
        and not n.contains(node, n.Letter, n.Cell, n.Element, n.Helper, n.Param)
    )


def _tidy_comparison(node: n.Node, facts: Facts) -> n.Node:
    """Positions go on the left, so `n >= j + 1` becomes `j < n`."""
    if not (isinstance(node, n.Compare) and _compares_positions(node)):
        return node
    form, op = difference(node.left, node.right), node.op
    moving = [atom for atom in form if n.contains(atom, n.Index, n.Variable)] or [k for k in form if k != n.ONE]
    if not moving:
        return folded(n.Compare(op, expression_of(form), n.ZERO))
    if form[moving[0]] < 0:
        form, op = combined({}, form, -1), mirrored(op)
    if (op, form.get(n.ONE)) in ((">=", -1), ("<=", 1)):
        op = op[0]
        del form[n.ONE]
    left = {atom: form[atom] for atom in moving if form[atom] > 0}
    right = expression_of(combined(left, form, -1))
    if op == "!=" and len(left) == 1 and isinstance(index := moving[0], n.Index) and form[index] == 1:
        side = ">" if right == n.ZERO else "<" if right == n.Length(index.axis) else ""
        op = side if side and implies(facts, n.Compare(f"{side}=", index, right)) else op
    return n.Compare(op, expression_of(left), right)


def _tidy_arithmetic(node: n.Node) -> n.Node:
    match node:
        case n.Binary("+" | "-") | n.Unary("-") if all(
            atom == n.ONE or isinstance(atom, n.Index | n.Length) for atom in linear(node)
        ):
            return expression_of(linear(node))
        case n.Binary("*", left, right) if n.ZERO in (left, right) and not n.contains(node, n.Cell):
            return n.ZERO
        case n.Binary("+", left, right) if n.ZERO in (left, right):
            return total((left, right))
    return folded(node)


def moved(node: n.N, places: Mapping[Expr, Expr]) -> n.N:
    """`node` with other positions in place of its indices."""
    return n.transform(
        node, lambda part: places.get(part, part) if isinstance(part, n.Index) else _tidy_arithmetic(part)
    )


def rules_in_turn(
    table: Table, facts: Facts, decided: Callable[[Expr, Facts], Expr] = shortest
) -> Iterator[tuple[Rule, Expr, Facts]]:
    """Each rule that `facts` allow, what is left to test once those before it have failed, and what then holds."""
    for rule in table.rules:
        if (test := decided(rule.fits, facts)) == n.FALSE:
            continue
        yield rule, test, (*facts, test)
        if test == n.TRUE:
            break
        facts += (opposite(test),)
