"""Expressions, as parsed and as checked. Nodes are immutable and compare by structure, not by position."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from operator import attrgetter
from typing import Any, ClassVar, NamedTuple, TypeVar, dataclass_transform

Kind = TypeVar("Kind")


class Position(NamedTuple):
    line: int = 0
    column: int = 0
    width: int = 1


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def node_class(kind: type[Kind]) -> type[Kind]:
    """A dataclass that shares `Node`'s methods. Generating them for each class would be much of the start-up time."""
    kind.__doc__ = kind.__doc__ or kind.__name__
    kind = dataclass(eq=False, repr=False)(kind)
    kind.field_names = tuple(each.name for each in fields(kind) if each.name != "at")  # type: ignore[attr-defined, arg-type]
    kind.values_of = attrgetter("__class__", *kind.field_names)  # type: ignore[attr-defined]
    return kind


@node_class
class Node:
    field_names: ClassVar[tuple[str, ...]]  # without `at`
    values_of: ClassVar[Any]

    at: Position = field(default=Position(), kw_only=True)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and (other is self or self.values_of(self) == self.values_of(other))

    def __hash__(self) -> int:
        return hash(self.values_of(self))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={getattr(self, name)!r}' for name in self.field_names)})"


@node_class
class Expr(Node):
    pass


# These four exist only before names are resolved.


@node_class
class Name(Expr):
    name: str


@node_class
class Text(Expr):
    value: str


@node_class
class Subscript(Expr):
    name: str
    indices: tuple[Expr, ...]


@node_class
class Invocation(Expr):
    name: str
    clauses: tuple[Clause, ...]
    braces: bool = False


@node_class
class Number(Expr):
    value: int | float


@node_class
class Truth(Expr):
    value: bool


@node_class
class Symbol(Expr):
    """A letter written in the recurrence, such as 'A'."""

    value: str


@node_class
class Index(Expr):
    """The current cell's position along one axis."""

    axis: int


@node_class
class Length(Expr):
    axis: int


@node_class
class Variable(Expr):
    """A range's variable or a helper's argument."""

    name: str


@node_class
class Param(Expr):
    name: str


@node_class
class Letter(Expr):
    """An element of a sequence, counted from 1."""

    axis: int
    index: Expr


@node_class
class Element(Expr):
    """An element of an array param."""

    array: str
    indices: tuple[Expr, ...]


@node_class
class Lookup(Expr):
    matrix: str
    row: Expr
    column: Expr


@node_class
class Cell(Expr):
    table: str
    indices: tuple[Expr, ...]


@node_class
class Unary(Expr):
    op: str
    operand: Expr


@node_class
class Binary(Expr):
    op: str
    left: Expr
    right: Expr


@node_class
class Compare(Expr):
    op: str
    left: Expr
    right: Expr


@node_class
class Logic(Expr):
    op: str
    operands: tuple[Expr, ...]


@node_class
class Member(Expr):
    letter: Expr
    letters: str
    is_required: bool = False  # made by `index`: an input with any other letter here is refused before the run


@node_class
class Conditional(Expr):
    condition: Expr
    then: Expr
    otherwise: Expr


@node_class
class Iverson(Expr):
    condition: Expr


@node_class
class Call(Expr):
    """A built-in function; `max` and `min` only where every argument always applies."""

    function: str
    arguments: tuple[Expr, ...]


@node_class
class Helper(Expr):
    """A call of a `def`. It means `body`; the name and arguments are kept for readable code."""

    name: str
    arguments: tuple[Expr, ...]
    body: Expr


@node_class
class Loop(Node):
    variable: str
    low: Expr
    high: Expr | None  # None only in `for step in steps`, which is expanded before checking


@node_class
class Clause(Node):
    value: Expr
    loops: tuple[Loop, ...] = ()
    guard: Expr = Truth(True)
    label: str | None = None


@node_class
class Aggregate(Expr):
    op: str
    clauses: tuple[Clause, ...]


@node_class
class Reduced(Expr):
    """In a termination, the value of the recurrence's reduction with this number."""

    number: int


@node_class
class Possible(Expr):
    """Whether a cell, an aggregate or a reduction has a value."""

    operand: Expr


BIT_OPERATORS = ("&", "|", "^", "<<", ">>")
REAL_FUNCTIONS = ("sqrt", "exp", "log", "log2", "log10", "erf", "erfc", "lgamma")
TRUE, FALSE, ZERO, ONE = Truth(True), Truth(False), Number(0), Number(1)
N = TypeVar("N", bound=Node)


def children(node: Node) -> Iterator[Node]:
    """The direct parts that give a node its meaning."""
    if isinstance(node, Helper):
        yield node.body
        return
    for name in node.field_names:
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
    return any(isinstance(part, kinds) for part in walk(node))


def map_children(node: N, change: Callable[[Any], Any]) -> N:
    changes: dict[str, Any] = {}
    for name in node.field_names:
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
    return list(dict.fromkeys(variable.name for variable in find(node, Variable) if variable.name not in bound))


def height(node: Node) -> int:
    level, levels = [node], 0
    while level:
        level, levels = [child for part in level for child in children(part)], levels + 1
    return levels
