"""Text to statements, by Lark."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedToken, v_args

from dpdsl import limits
from dpdsl.errors import LimitError
from dpdsl.language import nodes, statements
from dpdsl.language.diagnostics import Diagnostics
from dpdsl.language.nodes import Clause, Expr, Loop, Node
from dpdsl.language.syntax_errors import explain, position
from dpdsl.language.tokens import StatementTokens, split_statements
from dpdsl.support.shipped import data_folder

# What slides and word processors make of the operators.
_PASTED = {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "≠": "!=", "≤": "<=", "≥": ">=", "∞": "inf"}


def _spelling(token: Token) -> str:
    return _PASTED.get(token.value, token.value)


def _name(token: Token) -> nodes.Name:
    return nodes.Name(_spelling(token), at=position(token))


def _number(token: Token) -> int | float:
    digits = token.value.lstrip("0") or "0"
    if token.value.isdigit() and len(digits) < 20 and int(digits) <= limits.LARGEST_INTEGER:
        return int(digits)
    if token.value.isdigit() or math.isinf(float(token.value)):
        raise LimitError("a number is too large for 64 bits")
    return float(token.value)


@v_args(inline=True)
class _Builder(Transformer):
    """One method for each rule of the grammar."""

    def header(self, name: Token, *sequences: statements.SequenceDeclaration) -> Node:
        return statements.Header(name.value, sequences, at=position(name))

    def sequence(self, name: Token, length: Token, width: Token | None, element: Token | None) -> Node:
        kind = _name(element) if element else None
        size: Any = width and (_name(width) if width.type == "NAME" else self.number(width))
        return statements.SequenceDeclaration(_name(name), _name(length), kind, width=size, at=position(name))

    def family(self, name: Token, first: Token, count: Token) -> Node:
        return statements.SequenceDeclaration(_name(name), _name(count), _name(first), True, at=position(name))

    def param(self, name: Token, *parts: Any) -> Node:
        return statements.ParamStatement(name.value, tuple(filter(None, parts[:-1])), parts[-1], at=position(name))

    def extent(self, low: Expr, high: Expr) -> Node:
        return Loop("", low, high, at=low.at)

    def shape(self, name: Token, *extents: Loop) -> Node:
        return statements.ShapeStatement(name.value, extents, at=position(name))

    def skips(self, *labels: Token) -> Node:
        return statements.SkipsStatement(tuple(map(_name, labels)))

    def helper(self, name: Token, *parts: Any) -> Node:
        formals = tuple(formal.value for formal in parts[:-1] if formal)
        return statements.HelperStatement(name.value, formals, parts[-1], at=position(name))

    def rule(self, table: Token, *parts: Any) -> Node:
        return statements.RuleStatement(table.value, parts[:-1], parts[-1], at=position(table))

    def termination(self, value: Expr) -> Node:
        return statements.TerminationStatement(value)

    def traceback_from(self, start: Expr) -> Node:
        return statements.TracebackStatement(start, False)

    def traceback_to_origin(self, start: Expr | None) -> Node:
        return statements.TracebackStatement(start, True)

    def higher(self) -> Node:
        return statements.BetterStatement(1)

    def lower(self) -> Node:
        return statements.BetterStatement(-1)

    def variant(self, name: Token, size: Token | None) -> Node:
        return statements.VariantStatement(name.value, _number(size) if size else None, at=position(name))

    def clause(self, value: Expr, *parts: Any) -> Node:
        *loops, guard, label = parts
        return Clause(value, tuple(loops), guard or nodes.TRUE, label.value if label else None, at=value.at)

    def conditional_clause(self, value: Expr, label: Token | None) -> Node:
        return self.clause(value, None, label)

    def loop(self, variable: Token, low: Expr, high: Expr | None) -> Node:
        return Loop(variable.value, low, high, at=position(variable))

    def conditional(self, then: Expr, condition: Expr, otherwise: Expr) -> Node:
        return nodes.Conditional(condition, then, otherwise, at=then.at)

    def logic(self, left: Expr, op: Token, right: Expr) -> Node:
        return nodes.Logic(op.value, (left, right), at=position(op))

    def unary(self, op: Token, operand: Expr) -> Node:
        return operand if op.value == "+" else nodes.Unary(_spelling(op), operand, at=position(op))

    def binary(self, left: Expr, op: Token, right: Expr) -> Node:
        return nodes.Binary(_spelling(op), left, right, at=position(op))

    def comparisons(self, *parts: Any) -> Node:
        links = tuple(
            nodes.Compare(_spelling(parts[k]), parts[k - 1], parts[k + 1], at=position(parts[k]))
            for k in range(1, len(parts), 2)
        )
        return links[0] if len(links) == 1 else nodes.Logic("and", links, at=links[0].at)

    def membership(self, letter: Expr, negated: Token | None, letters: Token) -> Node:
        test = nodes.Member(letter, letters.value[1:-1], at=position(letters))
        return nodes.Unary("not", test, at=position(negated)) if negated else test

    def number(self, token: Token) -> Node:
        return nodes.Number(_number(token), at=position(token))

    def text(self, token: Token) -> Node:
        return nodes.Text(token.value[1:-1], at=position(token))

    def name(self, token: Token) -> Node:
        return _name(token)

    def subscript(self, name: Token, *indices: Expr) -> Node:
        return nodes.Subscript(name.value, indices, at=position(name))

    def call(self, name: Token, *clauses: Clause) -> Node:
        return nodes.Invocation(name.value, clauses, at=position(name))

    def braces(self, name: Token, *clauses: Clause) -> Node:
        return nodes.Invocation(name.value, clauses, True, at=position(name))

    def iverson(self, condition: Expr) -> Node:
        return nodes.Iverson(condition, at=condition.at)


@cache
def _lark() -> Lark:
    grammar = (data_folder("grammars") / "recurrence.lark").read_text(encoding="utf-8")
    # STRAY is in no rule, and Lark drops such terminals unless a post-lexer asks for them.
    return Lark(grammar, start="statement", parser="lalr", lexer="basic", transformer=_Builder(), postlex=_KeepStray())


class _KeepStray:
    always_accept = ("STRAY",)

    def process(self, stream: Any) -> Any:
        return stream


def _warn_of_continued_cases(statement: StatementTokens, diagnostics: Diagnostics) -> None:
    """A line that starts with a sign is a case of its own, though an indent shows that it was not meant as one."""
    case_start = statement.tokens[0]
    for before, token in itertools.pairwise(statement.tokens):
        is_indented_sign = token.type in ("PLUS", "MINUS") and (token.column or 0) > (case_start.column or 0)
        if before.type == "_NEWLINE" and is_indented_sign:
            fix = "to continue a case, end the line above with the operator"
            diagnostics.warn(position(token), "this line is a new case", fix)
        if before.type == "_NEWLINE" or before.value == "{":
            case_start = token


def _parse_statement(statement: StatementTokens, text: str, diagnostics: Diagnostics) -> statements.Statement | None:
    first, last = statement.tokens[0], statement.tokens[-1]
    too_deep = f"an expression is nested more than {limits.NESTING} deep"
    if statement.depth > limits.NESTING:
        raise diagnostics.past_limit(position(first), too_deep)
    parser, fed = _lark().parse_interactive(), 0
    try:
        for token in statement.tokens:
            parser.feed_token(token)
            fed += 1
        parsed = parser.feed_eof(last)
    except UnexpectedToken:
        diagnostics.error(*explain(statement, fed))
        return None
    except LimitError as error:
        raise diagnostics.past_limit(position(first), str(error)) from None
    _warn_of_continued_cases(statement, diagnostics)
    if nodes.height(parsed) > limits.NESTING:
        raise diagnostics.past_limit(position(first), too_deep)
    is_header = isinstance(parsed, statements.Header)
    return replace(
        parsed,
        at=parsed.at if parsed.at.line else position(first),
        text=text[first.start_pos : last.end_pos],
        comment="\n".join(statement.comments_above).strip() if is_header else statement.comment_after,
    )


def parse(text: str, diagnostics: Diagnostics) -> list[statements.Statement]:
    """The file's statements. Raises `RecurrenceError` with every syntax error in it."""
    pieces = split_statements(_lark().lex(text, dont_ignore=True))
    parsed = [_parse_statement(piece, text, diagnostics) for piece in pieces]
    diagnostics.raise_errors()
    return [statement for statement in parsed if statement]
