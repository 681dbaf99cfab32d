"""The statements of a file as parsed, before any name is resolved."""

from __future__ import annotations

from dataclasses import field

from dpdsl.language.nodes import Clause, Expr, Loop, Name, Node, node_class


@node_class
class Statement(Node):
    text: str = field(default="", kw_only=True)
    comment: str = field(default="", kw_only=True)


@node_class
class SequenceDeclaration(Node):
    name: Name
    length: Name
    element: Name | None = None
    is_family: bool = False  # x[1..k]: `length` then names the number of sequences
    width: Expr | None = None  # a name or a number


@node_class
class Header(Statement):
    name: str
    sequences: tuple[SequenceDeclaration, ...]


@node_class
class ParamStatement(Statement):
    name: str
    extents: tuple[Loop, ...]
    default: Expr


@node_class
class HelperStatement(Statement):
    name: str
    formals: tuple[str, ...]
    body: Expr


@node_class
class ShapeStatement(Statement):
    table: str
    extents: tuple[Loop, ...]


@node_class
class RuleStatement(Statement):
    table: str
    pattern: tuple[Expr, ...]
    clause: Clause


@node_class
class TerminationStatement(Statement):
    value: Expr


@node_class
class TracebackStatement(Statement):
    start: Expr | None
    to_origin: bool


@node_class
class SkipsStatement(Statement):
    labels: tuple[Name, ...]


@node_class
class BetterStatement(Statement):
    sign: int


@node_class
class VariantStatement(Statement):
    name: str
    size: int | float | None
