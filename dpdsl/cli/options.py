"""The arguments and options that several commands share."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import click

from dpdsl.support.numerals import is_number, parse_number, parse_size, plain_signs

_Command = TypeVar("_Command", bound=Callable[..., Any])

VARIANTS = ("auto", "full", "banded", "linear", "blocks", "wavefront")
ENGINES = ("auto", "vector", "scalar", "reference")
PAIR_FORMATS = ("text", "json", "tsv", "csv", "fasta", "sam", "paf", "clustal")


def parse_band(text: str) -> int | tuple[int, int]:
    if found := re.fullmatch(r"\s*(?:(\d+)|([-+]?\d+)\s*,\s*([-+]?\d+))\s*", text):
        if found[1]:
            return int(found[1])
        if int(found[2]) <= int(found[3]):
            return int(found[2]), int(found[3])
    raise ValueError(f"{text!r} is neither a width such as 20 nor a range such as -5,30")


def parse_score(text: str) -> int | float:
    text = plain_signs(text.strip())
    if "," in text or not is_number(text):
        hint = "; write decimals with a point and no thousands separators" if "," in text else ""
        raise ValueError(f"{text!r} is not a number{hint}")
    return parse_number(text, "the command line")


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set, so that the library's defaults hold for the rest."""
    return {name: value for name, value in options.items() if value is not None}


def together(*decorators: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    def decorate(command: _Command) -> _Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def format_option(offered: Sequence[str]) -> Callable[[_Command], _Command]:
    explanation = f"Output format.  [default: by the suffix of -o, else {offered[0]}]"
    return click.option("-f", "--format", "format_name", type=click.Choice(offered), help=explanation)


params = click.option(
    "-p", "--param", "assignments", multiple=True, metavar="NAME=VALUE", help="Set a param of the recurrence."
)
output = click.option("-o", "--output", metavar="FILE", help="Write here. The file is replaced only on success.")
text = click.option("--text", "is_text", is_flag=True, help="The arguments are the sequences themselves, not files.")


def _noted(context: click.Context, flag: click.Parameter, is_set: bool) -> None:
    context.meta[f"dpdsl.{flag.name}"] = is_set


def is_noted(flag: str) -> bool:
    """Whether a flag was given that only the readers of files need to know of."""
    context = click.get_current_context(silent=True)
    return bool(context and context.meta.get(f"dpdsl.{flag}"))


_reading_flag = partial(click.option, is_flag=True, expose_value=False, callback=_noted)
# Gives `keep_case`.
reading = together(
    click.option("--keep-case", is_flag=True, help="Tell upper from lower case in files."),
    _reading_flag("--lines", help="Each line of a file without headers is one sequence, as in a list of words."),
    _reading_flag("--points", help="Each line of a table is one point of a curve."),
)
row_labels = click.option(
    "--row-labels", is_flag=True, help="In files of numbers, each line is a sequence after a label such as its class."
)
profile_holds = click.option(
    "--profile-holds",
    type=click.Choice(("counts", "scores")),
    help="Counts become log-odds, and scores stay as they are.  [default: counts in JASPAR's layouts]",
)
both_strands = click.option("--both-strands", is_flag=True, help="Try the other strand of the DNA or RNA too.")
paired = click.option("--paired", is_flag=True, help="Take the files record by record, not all against all.")
threads = click.option(
    "--threads", type=click.IntRange(min=1), metavar="N", help="Threads for many pairs.  [default: all cores]"
)
band = click.option(
    "--band", type=parse_band, metavar="K|LOW,HIGH", help="Fill only the cells with j - i from -K to K, or LOW to HIGH."
)
max_memory = click.option(
    "--max-memory", type=parse_size, metavar="SIZE", help="Memory for the tables, such as 500M.  [default: 1G]"
)

# Gives `recurrence`, `arguments`, `assignments`, `is_text`, `keep_case` and `row_labels`.
recurrence_and_sequences = together(
    click.argument("recurrence"),
    click.argument("arguments", metavar="FILE...", nargs=-1, required=True),
    params,
    text,
    reading,
    row_labels,
)
# Gives the keyword options of `score` and `align`, each None unless set.
running = together(
    click.option("--variant", type=click.Choice(VARIANTS), help="How to fill the table.  [default: auto]"),
    click.option("--engine", type=click.Choice(ENGINES), help="Which code runs.  [default: auto]"),
    band,
    click.option("--cutoff", type=parse_score, metavar="SCORE", help="Give up on results worse than this."),
    click.option("--xdrop", type=parse_score, metavar="X", help="Drop cells more than X below the best so far."),
    max_memory,
)
