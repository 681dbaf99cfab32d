"""Rendering a template for one recurrence."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cache
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from dpdsl import limits
from dpdsl.analysis import structure
from dpdsl.analysis.program import kernel_params
from dpdsl.analysis.terms import Profile
from dpdsl.analysis.vector_form import Impossible, Read
from dpdsl.codegen import backward, batch, cells, ends, finite, rows, storage, vector
from dpdsl.codegen.layout import laid_out
from dpdsl.codegen.names import comment, mark, with_names_chosen
from dpdsl.codegen.numbers import Numbers
from dpdsl.codegen.python import Python
from dpdsl.codegen.standalone import Standalone
from dpdsl.codegen.storage import Storage
from dpdsl.language import evaluate
from dpdsl.language.model import Recurrence
from dpdsl.support.shipped import PACKAGE


def _at(lines: Iterable[str], depth: int = 0) -> str:
    """Lines for a place in a template that is `depth` levels in."""
    return ("\n" + "    " * depth).join(lines)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader([PACKAGE / "codegen" / "templates", PACKAGE / "kernels"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(at=_at, mark=mark, slopes_of=backward.array_for, comment=comment, tuple=tuple)
    environment.globals.update(
        backward=backward,
        batch=batch,
        cells=cells,
        ends=ends,
        finite=finite,
        structure=structure,
        Storage=Storage,
        storage=storage,
        rows_dialect=rows.Rows,
        vector=vector,
        Profile=Profile,
        Read=Read,
        Impossible=Impossible,
        faults=evaluate,
        limits=limits,
    )
    return environment


def _with_lengths(source: str, recurrence: Recurrence) -> str:
    """Replace each line `LENGTHS` by an assignment of the lengths that the rest of its function uses."""

    def assignment(found: re.Match[str]) -> str:
        rest = re.split(r"\n(?=\S)", source[found.end() :], maxsplit=1)[0]
        used = [sequence for sequence in recurrence.sequences if mark(sequence.length) in rest]
        names, values = (
            ", ".join(mark(sequence.length) for sequence in used),
            ", ".join(f"len({mark(sequence.name)}) - 1" for sequence in used),
        )
        return f"{found[1]}{names} = {values}\n" if used else ""

    return re.sub(r"^( +)LENGTHS\n", assignment, source, flags=re.MULTILINE)


def _with_needed_functions(source: str) -> str:
    """Keep a function that follows a line `OPTIONAL` only if other code calls it."""
    optional = re.compile(r"^OPTIONAL\n((?:@.*\n)?def (\w+)\(.*\n(?:(?: .*)?\n)*)", re.MULTILINE)
    while unused := [each for each in optional.finditer(source) if not _calls(source.replace(each[0], ""), each[2])]:
        source = source.replace(unused[0][0], "")
    return optional.sub(r"\1", source)


def _with_needed_values(source: str) -> str:
    """Keep an assignment that follows the word `MAYBE` only if the rest of its function uses the name."""
    for found in reversed(list(re.finditer(r"^( +)MAYBE (\S+)( = .*\n)", source, flags=re.MULTILINE))):
        rest = re.split(r"\n(?=\S)", source[found.end() :], maxsplit=1)[0]
        is_used = re.search(rf"(?<!\w){re.escape(found[2])}(?!\w)", rest)
        source = source[: found.start()] + ("".join(found.groups()) if is_used else "") + source[found.end() :]
    return source


def _calls(source: str, function: str) -> bool:
    return re.search(rf"(?<![\w.]){function}\(", re.sub(r'"""[\s\S]*?"""|(?<![\w\ue000])#.*', "", source)) is not None


def render(template: str, recurrence: Recurrence, numbers: Numbers, **context: Any) -> str:
    python = Python(recurrence, numbers)
    sequences = [mark(sequence.name) for sequence in recurrence.sequences]
    params = [mark(param.name) for param in kernel_params(recurrence)]
    source = (
        _environment()
        .get_template(f"{template}.py.j2")
        .render(
            recurrence=recurrence,
            numbers=numbers,
            python=python,
            standalone=Standalone(python, context.get("set_params", {})),
            sequences=sequences,
            params=params,
            inputs=", ".join([*sequences, *params]),
            tables=", ".join(mark(table.name) for table in recurrence.tables),
            indices=[mark(sequence.index) for sequence in recurrence.sequences],
            lengths=[mark(sequence.length) for sequence in recurrence.sequences],
            **context,
        )
    )
    return laid_out(
        with_names_chosen(_with_lengths(_with_needed_functions(_with_needed_values(source + "\n")), recurrence))
    )
