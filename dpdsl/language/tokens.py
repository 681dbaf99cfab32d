"""Cutting a file's tokens into statements, so that one syntax error does not hide the next."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from lark import Token

STATEMENT_WORDS = ("recurrence", "param", "def", "termination", "traceback", "variant")
CLOSERS = {"(": ")", "[": "]", "{": "}"}
OPERATORS = ("PLUS", "MINUS", "TIMES", "POWER", "COMPARISON", "BAR", "CARET", "AMPERSAND", "SHIFT")
_CONTINUING = {*OPERATORS, "AND", "OR", "COMMA", "EQUAL", "LBRACE"}


@dataclass
class StatementTokens:
    tokens: list[Token] = field(default_factory=list)
    unclosed: list[Token] = field(default_factory=list)
    depth: int = 0
    comments_above: list[str] = field(default_factory=list)
    comment_after: str = ""

    def add(self, token: Token) -> None:
        if token.type == "NAME":
            self._mark_keyword(token)
        elif token.value in CLOSERS:
            self.unclosed.append(token)
            self.depth = max(self.depth, len(self.unclosed))
        elif token.value in CLOSERS.values() and self.unclosed:
            self.unclosed.pop()
        if token.value in ("}", ",") and self.tokens and self.tokens[-1].type == "_NEWLINE":
            self.tokens.pop()
        self.tokens.append(token)

    def _mark_keyword(self, token: Token) -> None:
        if (
            len(self.tokens) == 1 and self.tokens[0].value == "table"
        ):  # only with a name after it: a table may be called so
            self.tokens[0].type, is_keyword = "_TABLE", False
        elif len(self.tokens) == 1 and self.tokens[0].value in ("higher", "lower") and token.value == "is":
            self.tokens[0].type, is_keyword = f"_{self.tokens[0].value.upper()}", True
        elif self.tokens and self.tokens[-1].type == "_IS":
            is_keyword = token.value == "better"
        elif not self.tokens:
            is_keyword = token.value in STATEMENT_WORDS
        elif len(self.tokens) == 1 and self.tokens[0].type == "_TRACEBACK" and token.value == "skips":
            is_keyword = True
        else:
            in_traceback = self.tokens[0].type == "_TRACEBACK" and not self.unclosed
            after_to = self.tokens[-1].type == "_TO"
            is_keyword = in_traceback and (token.value in ("from", "to") or (after_to and token.value == "origin"))
        if is_keyword:
            token.type = f"_{token.value.upper()}"

    def continues(self) -> bool:
        return bool(self.unclosed) or self.tokens[-1].type in _CONTINUING

    def separates_cases(self) -> bool:
        in_braces = bool(self.unclosed) and self.unclosed[-1].value == "{"
        return in_braces and self.tokens[-1].type not in (*_CONTINUING, "_NEWLINE")


def _lines(tokens: Iterator[Token]) -> Iterator[tuple[list[Token], str | None]]:
    line: list[Token] = []
    comment = None
    for token in tokens:
        if token.type == "_NEWLINE":
            yield line, comment
            line, comment = [], None
        elif token.type == "COMMENT":
            comment = token.value.lstrip("#").removeprefix(" ").rstrip()
        elif not token.value.isspace():
            line.append(token)
    yield line, comment


def _starts_statement(line: list[Token]) -> bool:
    if line[0].value in (*STATEMENT_WORDS, "table") and len(line) > 1 and line[1].type == "NAME":
        return True
    return line[0].column == 1 and any(token.type == "EQUAL" for token in line[1:])


def split_statements(tokens: Iterator[Token]) -> Iterator[StatementTokens]:
    current = StatementTokens()
    for line, comment in _lines(tokens):
        if not line:
            if comment is not None and not current.tokens:
                current.comments_above.append(comment)
            continue
        if current.tokens and _starts_statement(line):
            yield current
            current = StatementTokens()
        if current.tokens and current.separates_cases():
            current.tokens.append(Token.new_borrow_pos("_NEWLINE", "\n", current.tokens[-1]))
        for token in line:
            current.add(token)
        if not current.continues():
            current.comment_after = comment or ""
            yield current
            current = StatementTokens()
    if current.tokens:
        yield current
