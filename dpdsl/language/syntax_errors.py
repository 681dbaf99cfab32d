"""Saying what a syntax error probably is."""

from __future__ import annotations

from lark import Token

from dpdsl.errors import near_miss
from dpdsl.language.nodes import Position
from dpdsl.language.tokens import CLOSERS, OPERATORS, STATEMENT_WORDS, StatementTokens

_FORMS = {
    "_RECURRENCE": "recurrence NAME(a[m], b[n])",
    "_PARAM": "param NAME = VALUE, or param NAME[0..m] = VALUE",
    "_DEF": "def NAME(x, y) = EXPRESSION",
    "_TABLE": "table NAME[LOW..HIGH, ...]",
    "_TERMINATION": "termination EXPRESSION",
    "_TRACEBACK": "traceback from CELL, traceback to origin, both in one, or traceback skips LABEL",
    "_HIGHER": "higher is better",
    "_LOWER": "lower is better",
    "_VARIANT": "variant NAME, or variant blocks(3)",
}
_STRAY_FIXES = {
    "&&": "write 'and'",
    "||": "write 'or'",
    "!": "write 'not', or != to compare",
    ";": "leave it out: a line end closes a statement or a case",
    "?": "write (X if CONDITION else Y)",
    "'": "close the quote on the same line; a name cannot have a prime",
    '"': "close the quote on the same line",
    "\\": "leave it out: a line continues inside brackets and after an operator",
    ".": "a range has two dots, as in 1..n",
}


def position(token: Token) -> Position:
    return Position(token.line or 1, token.column or 1, len(token.value))


def explain(statement: StatementTokens, index: int) -> tuple[Position, str, str]:
    """The place, cause and likely fix of a failure at token `index`, which is past the last at an early end."""
    tokens = statement.tokens
    first, previous = tokens[0], tokens[max(index - 1, 0)]
    form = f"write {_FORMS.get(first.type, 'T[i, j] = EXPRESSION')}"
    if index == len(tokens):
        if statement.unclosed:
            opener = statement.unclosed[-1]
            return position(opener), f"this '{opener}' is never closed", f"add '{CLOSERS[opener.value]}'"
        return position(previous), f"the statement stops short after '{previous}'", form
    token = tokens[index]
    if token.type == "STRAY":
        return position(token), f"'{token}' has no meaning here", _STRAY_FIXES.get(token.value, "")
    if index == 1 and first.type == "NAME":
        if token.value == "(":
            return position(token), "a table's indices go in square brackets", f"write {first}[i, j] = ..."
        if token.type == "EQUAL":
            return position(first), f"'{first}' needs indices or the word 'param'", f"write param {first} = ..."
        return position(first), f"'{first}' starts no statement", near_miss(first.value, STATEMENT_WORDS) or form
    shown = "the end of the line" if token.type == "_NEWLINE" else f"'{token}'"
    return position(token), f"did not expect {shown} here", _likely_fix(tokens, index) or form


def _likely_fix(tokens: list[Token], index: int) -> str:
    token, previous = tokens[index], tokens[max(index - 1, 0)]
    earlier = [token.value for token in tokens[:index]]
    if index == 0 and token.value == "{":
        return "move it up to the end of the line with the max, min or sum"
    if tokens[0].type == "_RECURRENCE" and previous.value + token.value == "()":
        return "it needs an input; if params say it all, write (unused[n]) and give an empty one"
    if tokens[0].type == "_PARAM" and token.value == "," and "=" in earlier:
        return "an array's default is one number; give its values with -p or with_params"
    if index == 0 and token.type in ("PLUS", "MINUS", "TIMES"):
        return "to continue a line, end the line above with the operator"
    if token.value == "=" and ("=" in earlier or tokens[0].type == "_TERMINATION") and index > 1:
        return "write == to compare"
    if token.value == ":" and tokens[0].type != "_RECURRENCE":
        return "there are no slices; go over the letters, as in sum { [a[p] == 'A'] for p in i-k+1..i }"
    if token.value == "[" and previous.value == "]":
        return "put all indices in one bracket, as in F[i, j]"
    if token.value == "for" and "if" in earlier:
        return "the order is EXPRESSION for V in LOW..HIGH if CONDITION as LABEL"
    if token.value in CLOSERS.values() and previous.type in ("NAME", "NUMBER", "RSQB", "RPAR"):
        return "check that the brackets match, and that (X if CONDITION else Y) has its 'else'"
    if token.value == "|":
        return "write abs(x) for a magnitude"
    if token.value == "otherwise":
        return "write (X if CONDITION else Y), or give the other case the opposite 'if'"
    if "=" in earlier and token.type in ("NAME", "NUMBER") and previous.type in ("NAME", "NUMBER", "RSQB", "RPAR"):
        return f"an operator or a comma is missing before '{token}'"
    if previous.type in OPERATORS:
        return f"a value is missing after '{previous}'"
    return ""
