"""`dpdsl table` and `dpdsl explain`."""

from __future__ import annotations

import re
import shutil
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from dpdsl.cli import options
from dpdsl.cli.inputs import Inputs
from dpdsl.cli.output import emit, tell, uses_colour
from dpdsl.cli.params import load_aligner, solver_of
from dpdsl.cli.progress import bar
from dpdsl.cli.suffixes import chosen_format

if TYPE_CHECKING:
    from dpdsl.teaching.worked import Worked

_FORMATS = ("text", "tsv", "latex", "svg")


def _parse_cell(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"\s*-?\d+(\s*,\s*-?\d+)*\s*", text):
        raise ValueError(f"{text!r} is not a cell such as 3,4")
    return tuple(map(int, text.split(",")))


@click.command()
@options.recurrence_and_sequences
@options.band
@options.max_memory
@click.option("--cell", type=_parse_cell, metavar="I,J", help="Show this cell's cases instead, with their numbers.")
@click.option("--ascii", "is_ascii", is_flag=True, help="Write text with ASCII characters only.")
@options.format_option(_FORMATS)
@options.output
def table(
    cell: tuple[int, ...] | None, is_ascii: bool, format_name: str | None, output: str | None, **example: Any
) -> None:
    """Show the filled tables, with arrows and the best path.

    \b
      dpdsl table edit_distance --text vintner writers
      dpdsl table smith_waterman --text GATTACA TTAGA -o table.svg
    """
    from dpdsl.teaching.latex import as_latex
    from dpdsl.teaching.svg import as_svg
    from dpdsl.teaching.terminal import Terminal, as_tsv

    format_name = chosen_format(format_name, output, _FORMATS)
    if cell and format_name != "text":
        raise click.UsageError(f"--cell gives text, not {format_name}")
    is_standard = output in (None, "-")
    width = shutil.get_terminal_size().columns if is_standard and sys.stdout.isatty() else None
    terminal = Terminal(width, uses_colour(output), is_ascii or (is_standard and not _can_print("↖∞")))

    def pieces() -> Iterator[str]:
        worked = _worked(**example)
        writers = {"text": terminal.tables, "tsv": as_tsv, "latex": as_latex, "svg": as_svg}
        written = terminal.working(worked, cell) if cell else writers[format_name](worked)
        yield from map(_any_encoding, written) if format_name == "svg" else written

    emit(pieces(), output)


@click.command()
@options.recurrence_and_sequences
@options.band
@options.max_memory
@click.option(
    "--temperature", type=float, metavar="T", help="Open on the posterior, with paths weighed by exp(score / T)."
)
@options.output
def explain(output: str | None, **example: Any) -> None:
    """Write a web page that steps through the tables.

    The page needs no network. It shows the recurrence, why each cell has its value, the optimal paths, the
    posterior, what each variant does, and the generated code.

    \b
      dpdsl explain edit_distance --text vintner writers -o page.html
    """
    from dpdsl.teaching.page import explanation_of

    chosen_format(None, output, ["html"])
    if output is None and sys.stdout.isatty():
        raise click.UsageError("the page is HTML; name a file for it, as in -o page.html")

    def pieces() -> Iterator[str]:
        yield explanation_of(_worked(**example)).html

    if output in (None, "-") and hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")  # as the page declares
    emit(pieces(), output)
    if output not in (None, "-"):
        tell(f"wrote {output}")


def _worked(
    recurrence: str,
    arguments: tuple[str, ...],
    assignments: tuple[str, ...],
    is_text: bool,
    keep_case: bool,
    row_labels: bool,
    temperature: float | None = None,
    **running: Any,
) -> Worked:
    from dpdsl.running.options import parsed
    from dpdsl.teaching.worked import Worked

    aligner = load_aligner(recurrence, assignments)
    records = Inputs(aligner, arguments, is_text, keep_case, row_labels=row_labels).only_group()
    return Worked(
        solver_of(aligner),
        records,
        parsed(running | {"progress": bar.reporter("filling")}, solver_of(aligner).recurrence),
        temperature,
    )


def _can_print(text: str) -> bool:
    try:
        text.encode(sys.stdout.encoding or "ascii")
    except UnicodeEncodeError:
        return False
    return True


def _any_encoding(markup: str) -> str:
    return markup.encode("ascii", "xmlcharrefreplace").decode()
