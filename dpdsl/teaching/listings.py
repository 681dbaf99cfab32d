"""The recurrence's file and its generated code as highlighted lines, each tied to the statement it belongs to."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexer import Lexer
from pygments.lexers import PythonLexer

from dpdsl.errors import LimitError, Unsupported
from dpdsl.language.statements import Statement
from dpdsl.running.modules import module_for
from dpdsl.running.solver import Solver
from dpdsl.support.escaping import printable
from dpdsl.teaching.lexer import RecurrenceLexer

_MODULES = {
    "full": ("full", "scalar"),
    "banded": ("banded", "scalar"),
    "linear": ("linear", "scalar"),
    "blocks": ("blocks", "scalar"),
    "vector": ("full", "vector"),
}
STYLE = HtmlFormatter(style="friendly").get_token_style_defs(".listing")


class Listing(NamedTuple):
    """Each line is HTML, with the line on which its statement starts in the recurrence's file."""

    name: str
    lines: list[tuple[str, int | None]]
    obstacle: str = ""


def recurrence_listing(name: str, text: str, statements: Sequence[Statement]) -> Listing:
    owners = {each.at.line + k: each.at.line for each in statements for k in range(each.text.count("\n") + 1)}
    lines = _highlighted(text, RecurrenceLexer(stripnl=False))
    return Listing(f"{name}.dp", [(line, owners.get(number)) for number, line in enumerate(lines, 1)])


def generated_listings(solver: Solver, statements: Sequence[Statement]) -> Iterator[Listing]:
    for name, module in _MODULES.items():
        try:
            source = module_for(solver, *module).source()
        except (Unsupported, LimitError) as error:
            yield Listing(name, [], printable(str(error)))
            continue
        lines = _highlighted(source, PythonLexer(stripnl=False))
        yield Listing(name, list(zip(lines, owners_of(source, statements), strict=True)))


def owners_of(source: str, statements: Sequence[Statement]) -> list[int | None]:
    """Generated code quotes a statement in a comment. Its lines follow, up to a blank one or the end of the block."""
    starts = {_squeezed(statement.text): statement.at.line for statement in statements}
    lines = _lines(source)
    owners: list[int | None] = []
    owner, indent = None, 0
    for number, line in enumerate(lines):
        depth = len(line) - len(line.lstrip())
        if quoted := _quoted_statement(lines, number, starts):
            owner, indent = quoted, depth
        elif not line.strip() or depth < indent:
            owner = None
        owners.append(owner)
    return owners


def _quoted_statement(lines: list[str], first: int, starts: dict[str, int]) -> int | None:
    quoted = ""
    for line in lines[first:]:
        if not line.lstrip().startswith("#"):
            break
        quoted += _squeezed(line.lstrip()[1:])
        if quoted in starts:
            return starts[quoted]
    return None


def _squeezed(text: str) -> str:
    return "".join(text.split())


def _lines(text: str) -> list[str]:
    return text.rstrip("\n").split("\n")


def _highlighted(text: str, lexer: Lexer) -> list[str]:
    lines = [printable(line.expandtabs(4)) for line in _lines(text)]
    return highlight("\n".join(lines), lexer, HtmlFormatter(nowrap=True)).split("\n")[: len(lines)]
