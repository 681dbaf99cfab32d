"""The commands for finding, writing and inspecting recurrences."""

from __future__ import annotations

import re
import textwrap
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import dpdsl
from dpdsl.cli import options
from dpdsl.cli.output import emit, tell, uses_colour
from dpdsl.cli.params import load_aligner, solver_of
from dpdsl.errors import InputError, RecurrenceError, near_miss
from dpdsl.support.escaping import printable
from dpdsl.support.shipped import shipped_names, shipped_text

if TYPE_CHECKING:
    from dpdsl.api.aligner import Aligner

_LINE_WIDTH = 100
_ONLY_PLAIN = ("memoised", "hirschberg")


@click.command("list")
@click.argument("recurrences", metavar="[RECURRENCE]...", nargs=-1)
def list_shipped(recurrences: tuple[str, ...]) -> None:
    """List the shipped recurrences and their params.

    Name some to see what each of their params means.
    """
    if recurrences:
        emit(["\n".join("".join(_description(load_aligner(recurrence))) for recurrence in recurrences)])
    else:
        emit(_catalogue())


@click.command()
@click.argument("name")
@click.option(
    "--from", "model", default="needleman_wunsch", show_default=True, metavar="SHIPPED", help="The one to start from."
)
def new(name: str, model: str) -> None:
    """Start NAME.dp as a copy of a shipped recurrence."""
    if model not in shipped_names():
        raise InputError(
            f"'{model}' is not a shipped recurrence; {near_miss(model, shipped_names()) or 'see dpdsl list'}"
        )
    path = Path(name.removesuffix(".dp") + ".dp")
    identifier = path.stem.replace("-", "_")
    bad_name = InputError(
        f"'{path.stem}' cannot name a recurrence; use letters, digits and '_', start with a letter, and avoid keywords"
    )
    if not identifier.isidentifier():
        raise bad_name
    text = re.sub(rf"^recurrence {model}\b", f"recurrence {identifier}", shipped_text(model), flags=re.MULTILINE)
    try:
        dpdsl.compile(text)
    except RecurrenceError:
        raise bad_name from None
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"'{path}' already exists") from None
    except OSError as error:
        raise InputError(f"cannot write '{path}': {error.strerror}") from None
    tell(f"wrote {path}; after editing it, run: dpdsl check {path}")


@click.command()
@click.argument("recurrence")
@options.params
@click.option("--explain", is_flag=True, help="Also name each rewrite, and print the normal form as source.")
def check(recurrence: str, assignments: tuple[str, ...], explain: bool) -> None:
    """Show a recurrence's errors, cost, and which variants apply and why."""
    from dpdsl.running.report import describe, explanation

    # The report repeats the warnings of loading; each should show once.
    with warnings.catch_warnings(record=True) as caught:
        aligner = load_aligner(recurrence, assignments)
        report = describe(solver_of(aligner))
    for warning in report.warnings:
        tell(f"{recurrence}:{warning}" if warning[:1].isdigit() else warning)
    for other in dict.fromkeys(str(each.message) for each in caught):
        if not any(warning in other for warning in report.warnings):
            tell(f"warning: {other}")

    lines = [*_description(aligner), f"\ncost: {report.cost}\n\n"]
    width = max(len(capability.name) for capability in report.capabilities)
    for capability in report.capabilities:
        verdict = "yes" if capability.available else "no "
        lines.append(f"  {capability.name:<{width}}  {verdict}  {printable(capability.reason or '')}".rstrip() + "\n")
    emit([*lines, *(["\n", explanation(solver_of(aligner))] if explain else [])])


@click.command()
@click.argument("recurrence")
@options.params
@click.option("--plain", is_flag=True, help="Print what a lecturer would write: short, and without NumPy or Numba.")
@click.option("--variant", type=click.Choice([*options.VARIANTS[1:], *_ONLY_PLAIN]), default="full", show_default=True)
@click.option("--engine", type=click.Choice(["scalar", "vector"]), default="scalar", show_default=True)
@click.option("--gradient", is_flag=True, help="Add the backward pass, which gives the score's derivatives.")
@click.option("--temperature", type=options.parse_score, metavar="T", help="With --gradient, those of the total.")
@click.option("-o", "--output", "folder", metavar="DIR", help="Write NAME_VARIANT.py into this folder.")
def generate(
    recurrence: str,
    assignments: tuple[str, ...],
    plain: bool,
    variant: str,
    engine: str,
    folder: str | None,
    **backward: Any,
) -> None:
    """Print the Python that a recurrence compiles to."""
    aligner = load_aligner(recurrence, assignments)
    plain = plain or variant in _ONLY_PLAIN
    source = aligner.source(variant, engine, plain=plain, **backward)
    if folder in (None, "-"):
        emit([_highlighted(source) if uses_colour() else source])
        return
    variant = "gradient" if backward["gradient"] else variant
    path = Path(folder or "", f"{aligner.name}_{variant}{'_vector' * (engine == 'vector')}{'_plain' * plain}.py")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder '{folder}': {error.strerror}") from None
    emit([source], path)
    tell(f"wrote {path}")


@click.command()
@click.argument("recurrence")
def reverse(recurrence: str) -> None:
    """Print a recurrence over suffixes, with the same score."""
    from dpdsl.teaching.reversal import reversed_text

    emit([reversed_text(solver_of(load_aligner(recurrence)))])


def _catalogue() -> Iterator[str]:
    width = max(map(len, shipped_names())) + 2
    for name in shipped_names():
        recurrence = solver_of(load_aligner(name)).recurrence
        defaults = "  ".join(f"{param.name}={param.default_text.replace(' ', '')}" for param in recurrence.settable)
        summary = re.split(r"(?<=\.)\s", " ".join(recurrence.description.split()))[0]
        first, *rest = textwrap.wrap(summary, _LINE_WIDTH - width) + textwrap.wrap(defaults, _LINE_WIDTH - width)
        yield f"{_bold(name.ljust(width))}{first}\n"
        yield from (f"{'':{width}}{line}\n" for line in rest)


def _description(aligner: Aligner) -> Iterator[str]:
    recurrence = solver_of(aligner).recurrence
    yield f"{_bold(aligner.name)}: {printable(' '.join(recurrence.description.split()))}".rstrip(": ") + "\n"
    defaults = [printable(f"{param.name} = {param.default_text}") for param in recurrence.settable]
    for default, param in zip(defaults, recurrence.settable, strict=True):
        yield f"  {default:<{max(map(len, defaults))}}  {printable(param.description)}".rstrip() + "\n"


def _bold(text: str) -> str:
    return click.style(text, bold=True) if uses_colour() else text


def _highlighted(source: str) -> str:
    from pygments import highlight
    from pygments.formatters import TerminalFormatter
    from pygments.lexers import PythonLexer

    return highlight(source, PythonLexer(), TerminalFormatter())
