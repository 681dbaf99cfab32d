"""The statements of a file as parsed, before any name is resolved."""

from __future__ import annotations

from dataclasses import dataclass, field

from dpdsl.language.nodes import Clause, Expr, Loop, Name, Node


@dataclass(frozen=True)
class Statement(Node):
    text: str = field(default="", kw_only=True)
    comment: str = field(default="", kw_only=True)


@dataclass(frozen=True)
class SequenceDeclaration(Node):
    name: Name
    length: Name
    element: Name | None = None
    is_family: bool = False  # x[1..k]: `length` then names the number of sequences


@dataclass(frozen=True)
class Header(Statement):
    name: str
    sequences: tuple[SequenceDeclaration, ...]


@dataclass(frozen=True)
class ParamStatement(Statement):
    name: str
    extents: tuple[Loop, ...]
    default: Expr


@dataclass(frozen=True)
class HelperStatement(Statement):
    name: str
    formals: tuple[str, ...]
    body: Expr


@dataclass(frozen=True)
class RuleStatement(Statement):
    table: str
    pattern: tuple[Expr, ...]
    clause: Clause


@dataclass(frozen=True)
class TerminationStatement(Statement):
    value: Expr


@dataclass(frozen=True)
class TracebackStatement(Statement):
    start: Expr | None
    to_origin: bool


@dataclass(frozen=True)
class VariantStatement(Statement):
    name: str
    size: int | float | None
