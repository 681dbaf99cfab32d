"""Simplifications that the passes share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from dpdsl.language import nodes as n
from dpdsl.language.algebra import at_least, difference, expression_of, folded, linear, minus, plus
from dpdsl.language.cases import flatten, simplified_aggregate
from dpdsl.language.facts import Facts
from dpdsl.language.model import Case, Recurrence, Rule, Table
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import implies, is_whole, simplified

HERE = (n.Index(0), n.Index(1))
LETTERS_EQUAL = n.Compare("==", n.Letter(0, n.Index(0)), n.Letter(1, n.Index(1)))
_POSITIONS = (n.Index, n.Length, n.Variable)


@dataclass(frozen=True)
class Edit:
    """A rewrite with what the params decided about it. Equal edits share their result."""

    change: Callable[[Recurrence, Any], Recurrence]
    decision: Any

    def __call__(self, recurrence: Recurrence) -> Recurrence:
        return self.change(recurrence, self.decision)


def is_positional(value: n.Node) -> bool:
    """Whether `value` says where a cell is, and reads nothing else."""
    reads = (n.Cell, n.Letter, n.Element, n.Param, n.Aggregate, n.Reduced)
    return n.contains(value, *_POSITIONS) and not n.contains(value, *reads)


def _tidied_comparison(test: n.Compare) -> Expr:
    left, right = (test.left, test.right) if test.op[0] != "<" else (test.right, test.left)
    if test.op not in ("==", "!="):
        return at_least(left, plus(right, int(test.op in ("<", ">"))))
    form = difference(left, right)
    if sum(size for atom, size in form.items() if isinstance(atom, n.Index)) < 0:
        form = difference(right, left)
    sides = ({atom: sign * size for atom, size in form.items() if sign * size > 0} for sign in (1, -1))
    return folded(n.Compare(test.op, *map(expression_of, sides), at=test.at))


def _tidied(node: n.Node) -> n.Node:
    node = simplified_aggregate(folded(node))
    match node:
        case n.Binary("+" | "-" | "*") | n.Unary("-") if is_whole(node) and all(
            atom == n.ONE or isinstance(atom, _POSITIONS) for atom in linear(node)
        ):
            return expression_of(linear(node))
        case n.Compare(_, left, right) if is_positional(node) and is_whole(left) and is_whole(right):
            return _tidied_comparison(node)
        case n.Binary("+" | "-", left, n.ZERO) | n.Binary("*", left, n.ONE) | n.Binary("*", n.ONE, left):
            return left
        case n.Binary("+" | "-" as op, n.ZERO, right):
            return right if op == "+" else minus(right)
        case n.Unary("-", n.Unary("-", operand)):
            return operand
        case n.Call("max" | "min" as function, arguments) if all(isinstance(value, n.Number) for value in arguments):
            return (max if function == "max" else min)(arguments, key=lambda number: getattr(number, "value", 0))
        case n.Conditional(condition, then, otherwise) if then == otherwise and not n.contains(condition, n.Member):
            return then
    return node


def tidied(node: n.N) -> n.N:
    """With literals folded, and sums and tests of indices written in one way."""
    return n.transform(node, _tidied)


def decided(node: n.N, facts: Facts) -> n.N:
    """Without the tests of positions, and the `max` and `min` of positions, that `facts` settle."""

    def settled(part: n.Node) -> n.Node:
        match part:
            case n.Compare() if is_positional(part) and not n.contains(part, n.Variable):
                return simplified(part, facts)
            case n.Call("max" | "min" as function, arguments) if is_positional(part) and is_whole(part):
                op = ">=" if function == "max" else "<="
                wins = (x for x in arguments if all(implies(facts, n.Compare(op, x, y)) for y in arguments))
                return next(wins, part)
        return folded(part)

    return tidied(n.transform(node, settled))


def reflattened(cases: Iterable[Case], op: str) -> tuple[Case, ...]:
    """The cases again in the shape `cell + weight`, without those that cannot apply."""
    found: list[Case] = []
    for case in (case for case in cases if case.guard != n.FALSE):
        if case.is_start or (case.weight is None and not isinstance(case.value, n.Aggregate | n.Binary)):
            found.append(case)
            continue
        parts = flatten(n.Aggregate(op, (n.Clause(case.value, case.loops, case.guard, case.label, at=case.at),)), op)
        found += [replace(case, value=part.value, loops=part.loops, guard=part.guard) for part in parts]
    return tuple(found)


def step(case: Case, weight: Expr) -> Case:
    """The case with another weight."""
    assert case.source
    return replace(case, value=case.source if weight == n.ZERO else n.Binary("+", case.source, weight, at=case.at))


def with_tables(recurrence: Recurrence, change: Callable[[Table], Iterable[Rule]]) -> Recurrence:
    """With new rules for each table. It is the same object if they are the old ones."""
    tables = tuple(replace(table, rules=tuple(change(table))) for table in recurrence.tables)
    return recurrence if tables == recurrence.tables else replace(recurrence, tables=tables)


def with_rules(recurrence: Recurrence, change: Callable[[Rule], Rule]) -> Recurrence:
    return with_tables(recurrence, lambda table: map(change, table.rules))


def fresh_name(stem: str, recurrence: Recurrence) -> str:
    """A name for a table or a param that a pass adds. It holds a '#', which no name in a file can."""
    taken = {*recurrence.table_numbers, *(param.name for param in recurrence.params)}
    return next(name for serial in range(len(taken) + 1) if (name := f"{stem}#{serial or ''}") not in taken)
