"""Expressions, as parsed and as checked. Nodes are immutable and compare by structure, not by position."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any, NamedTuple, TypeVar


class Position(NamedTuple):
    line: int = 0
    column: int = 0
    width: int = 1


@dataclass(frozen=True)
class Node:
    at: Position = field(default=Position(), compare=False, repr=False, kw_only=True)


@dataclass(frozen=True)
class Expr(Node):
    pass


# These four exist only before names are resolved.


@dataclass(frozen=True)
class Name(Expr):
    name: str


@dataclass(frozen=True)
class Text(Expr):
    value: str


@dataclass(frozen=True)
class Subscript(Expr):
    name: str
    indices: tuple[Expr, ...]


@dataclass(frozen=True)
class Invocation(Expr):
    name: str
    clauses: tuple[Clause, ...]
    braces: bool = False


@dataclass(frozen=True)
class Number(Expr):
    value: int | float


@dataclass(frozen=True)
class Truth(Expr):
    value: bool


@dataclass(frozen=True)
class Symbol(Expr):
    """A letter written in the recurrence, such as 'A'."""

    value: str


@dataclass(frozen=True)
class Index(Expr):
    """The current cell's position along one axis."""

    axis: int


@dataclass(frozen=True)
class Length(Expr):
    axis: int


@dataclass(frozen=True)
class Variable(Expr):
    """A range's variable or a helper's argument."""

    name: str


@dataclass(frozen=True)
class Param(Expr):
    name: str


@dataclass(frozen=True)
class Letter(Expr):
    """An element of a sequence, counted from 1."""

    axis: int
    index: Expr


@dataclass(frozen=True)
class Element(Expr):
    """An element of an array param."""

    array: str
    indices: tuple[Expr, ...]


@dataclass(frozen=True)
class Lookup(Expr):
    matrix: str
    row: Expr
    column: Expr


@dataclass(frozen=True)
class Cell(Expr):
    table: str
    indices: tuple[Expr, ...]


@dataclass(frozen=True)
class Unary(Expr):
    op: str
    operand: Expr


@dataclass(frozen=True)
class Binary(Expr):
    op: str
    left: Expr
    right: Expr


@dataclass(frozen=True)
class Compare(Expr):
    op: str
    left: Expr
    right: Expr


@dataclass(frozen=True)
class Logic(Expr):
    op: str
    operands: tuple[Expr, ...]


@dataclass(frozen=True)
class Member(Expr):
    letter: Expr
    letters: str


@dataclass(frozen=True)
class Conditional(Expr):
    condition: Expr
    then: Expr
    otherwise: Expr


@dataclass(frozen=True)
class Iverson(Expr):
    condition: Expr


@dataclass(frozen=True)
class Call(Expr):
    """A built-in function; `max` and `min` only where every argument always applies."""

    function: str
    arguments: tuple[Expr, ...]


@dataclass(frozen=True)
class Helper(Expr):
    """A call of a `def`. It means `body`; the name and arguments are kept for readable code."""

    name: str
    arguments: tuple[Expr, ...]
    body: Expr


@dataclass(frozen=True)
class Loop(Node):
    variable: str
    low: Expr
    high: Expr | None  # None only in `for step in steps`, which is expanded before checking


@dataclass(frozen=True)
class Clause(Node):
    value: Expr
    loops: tuple[Loop, ...] = ()
    guard: Expr = Truth(True)
    label: str | None = None


@dataclass(frozen=True)
class Aggregate(Expr):
    op: str
    clauses: tuple[Clause, ...]


@dataclass(frozen=True)
class Reduced(Expr):
    """In a termination, the value of the recurrence's reduction with this number."""

    number: int


@dataclass(frozen=True)
class Possible(Expr):
    """Whether a cell, an aggregate or a reduction has a value."""

    operand: Expr


TRUE, FALSE, ZERO, ONE = Truth(True), Truth(False), Number(0), Number(1)
N = TypeVar("N", bound=Node)


def _own_fields(kind: type) -> tuple[str, ...]:
    return tuple(each.name for each in fields(kind) if each.name != "at")


_field_names: Callable[[type], tuple[str, ...]] = cache(_own_fields)


def children(node: Node) -> Iterator[Node]:
    """The direct parts that give a node its meaning."""
    if isinstance(node, Helper):
        yield node.body
        return
    for name in _field_names(type(node)):
        value = getattr(node, name)
        if isinstance(value, Node):
            yield value
        elif isinstance(value, tuple):
            yield from (part for part in value if isinstance(part, Node))


def walk(node: Node) -> Iterator[Node]:
    """Every node of a tree, parents first, left to right."""
    pending = [node]
    while pending:
        current = pending.pop()
        yield current
        pending.extend(reversed(list(children(current))))


def find(node: Node, kind: type[N]) -> list[N]:
    return [each for each in walk(node) if isinstance(each, kind)]


def contains(node: Node, *kinds: type) -> bool:
    return any(isinstance(each, kinds) for each in walk(node))


def map_children(node: N, change: Callable[[Any], Any]) -> N:
    changes: dict[str, Any] = {}
    for name in _field_names(type(node)):
        value = getattr(node, name)
        if isinstance(value, Node):
            changes[name] = change(value)
        elif isinstance(value, tuple) and any(isinstance(part, Node) for part in value):
            changes[name] = tuple(change(part) if isinstance(part, Node) else part for part in value)
    return replace(node, **changes) if changes else node


def transform(node: N, change: Callable[[Any], Any]) -> N:
    """Rebuild a tree from the leaves up, passing each node through `change`."""
    return change(map_children(node, lambda child: transform(child, change)))


def inlined(node: N) -> N:
    """The same tree with every helper call replaced by its body."""
    if isinstance(node, Helper):
        return inlined(node.body)  # type: ignore[return-value]
    return map_children(node, inlined)


def free_variables(node: Node) -> list[str]:
    bound = {loop.variable for loop in find(node, Loop)}
    return list(dict.fromkeys(each.name for each in find(node, Variable) if each.name not in bound))


def height(node: Node) -> int:
    level, levels = [node], 0
    while level:
        level, levels = [child for each in level for child in children(each)], levels + 1
    return levels
