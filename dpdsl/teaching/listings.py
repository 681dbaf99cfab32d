"""The recurrence's file and its generated code as highlighted lines, each tied to the statement it belongs to."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexer import Lexer
from pygments.lexers import PythonLexer

from dpdsl.errors import LimitError, Unsupported
from dpdsl.language.model import Recurrence
from dpdsl.language.notation import Notation
from dpdsl.language.statements import Statement
from dpdsl.running.modules import SHOWN_RANK, module_for
from dpdsl.running.solver import Solver
from dpdsl.support.escaping import printable
from dpdsl.teaching.lexer import RecurrenceLexer
from dpdsl.teaching.plain.source import PLAIN_VARIANTS, plain_source
from dpdsl.teaching.reversal import reversed_text

_MODULES = {
    "full": ("full", "scalar"),
    "banded": ("banded", "scalar"),
    "linear": ("linear", "scalar"),
    "blocks": ("blocks", "scalar"),
    "vector": ("full", "vector"),
}
_FULL, _REVERSED = "plain full", "reversed.dp"
STYLE = HtmlFormatter(style="friendly").get_token_style_defs(".listing")

# For each line of a text, the lines on which its statements start in the recurrence's file.
Owners = list[tuple[int, ...]]


class Listing(NamedTuple):
    """Each line is HTML, with its owners. One with neither lines nor an obstacle was not asked for."""

    name: str
    lines: Sequence[tuple[str, tuple[int, ...]]] = ()
    obstacle: str = ""

    @property
    def label(self) -> str:
        return self.name.removeprefix("plain ")


def recurrence_listing(name: str, text: str, statements: Sequence[Statement]) -> Listing:
    owners = {each.at.line + k: (each.at.line,) for each in statements for k in range(each.text.count("\n") + 1)}
    lines = _highlighted(text, RecurrenceLexer(stripnl=False))
    return Listing(f"{name}.dp", [(line, owners.get(number, ())) for number, line in enumerate(lines, 1)])


def plain_listings(solver: Solver, only: Collection[str] | None) -> Iterator[Listing]:
    """The plain forms and the recurrence over suffixes. With `only`, those that it names, or else the first."""
    forms = {f"plain {variant}": partial(plain_source, solver, variant) for variant in PLAIN_VARIANTS}
    sources = forms | {_REVERSED: partial(reversed_text, solver)}
    owners = {_FULL: partial(assigning_owners, recurrence=solver.ranked(SHOWN_RANK))}
    wanted = sources.keys() if only is None else sources.keys() & only or {_FULL}
    for name, source in sources.items():
        yield _listing(name, source, owners.get(name)) if name in wanted else Listing(name)


def numba_listings(solver: Solver, statements: Sequence[Statement]) -> Iterator[Listing]:
    def source(variant: str, engine: str) -> str:
        return module_for(solver, variant, engine).source()

    for name, module in _MODULES.items():
        yield _listing(name, partial(source, *module), partial(quoting_owners, statements=statements))


def _listing(name: str, source: Callable[[], str], owners_of: Callable[[str], Owners] | None) -> Listing:
    try:
        text = source()
    except (Unsupported, LimitError) as error:
        return Listing(name, obstacle=printable(str(error)))
    lines = _highlighted(text, (RecurrenceLexer if name == _REVERSED else PythonLexer)(stripnl=False))
    return Listing(name, list(zip(lines, owners_of(text) if owners_of else [()] * len(lines), strict=True)))


def assigning_owners(source: str, recurrence: Recurrence) -> Owners:
    """Plain code assigns `F[i][0]`. That belongs to the rules of `F` that fix the most of those indices."""
    notation, owners = Notation(recurrence), Owners([()] * len(_lines(source)))
    for node in ast.walk(ast.parse(source)):
        if not isinstance(node, ast.Assign):
            continue
        table, *indices = re.split(r"\[|, ", ast.unparse(node.targets[0]).replace("]", ""))
        fitting = {
            rule.at.line: sum(each is not None for each in rule.fixed)
            for rule in recurrence.rules
            if (rule.table, len(rule.fixed)) == (table, len(indices))
            and all(each is None or notation(each) == index for each, index in zip(rule.fixed, indices, strict=True))
        }
        for line in range(node.lineno - 1, node.end_lineno or node.lineno):
            owners[line] = tuple(rule for rule, fixed in fitting.items() if fixed == max(fitting.values()))
    return owners


def quoting_owners(source: str, statements: Sequence[Statement]) -> Owners:
    """A Numba module quotes a statement in a comment. Its lines follow, up to a blank one or the end of the block."""
    starts = {_squeezed(statement.text): statement.at.line for statement in statements}
    lines = _lines(source)
    owners: Owners = []
    owner, indent = None, 0
    for number, line in enumerate(lines):
        depth = len(line) - len(line.lstrip())
        if quoted := _quoted_statement(lines, number, starts):
            owner, indent = quoted, depth
        elif not line.strip() or depth < indent:
            owner = None
        owners.append((owner,) if owner else ())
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
