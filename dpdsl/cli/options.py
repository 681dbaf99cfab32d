"""The arguments and options that several commands share."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from pathlib import PurePath
from typing import Any, TypeVar

import click

from dpdsl.support.numerals import is_number, parse_number, plain_signs

_Command = TypeVar("_Command", bound=Callable[..., Any])

VARIANTS = ("auto", "full", "banded", "linear", "blocks")
ENGINES = ("auto", "vector", "scalar", "reference")
PAIR_FORMATS = ("text", "json", "tsv", "fasta", "sam", "paf", "clustal")
_FORMAT_OF_SUFFIX = {f".{name}": name for name in PAIR_FORMATS} | {
    ".txt": "text",
    ".jsonl": "json",
    ".aln": "clustal",
    ".tex": "latex",
    ".svg": "svg",
    **dict.fromkeys([".fa", ".faa", ".fna", ".afa"], "fasta"),
}


def parse_band(text: str) -> int | tuple[int, int]:
    if found := re.fullmatch(r"\s*(?:(\d+)|([-+]?\d+)\s*,\s*([-+]?\d+))\s*", text):
        if found[1]:
            return int(found[1])
        if int(found[2]) <= int(found[3]):
            return int(found[2]), int(found[3])
    raise ValueError(f"{text!r} is neither a width such as 20 nor a range such as -5,30")


def parse_size(text: str) -> int:
    found = re.fullmatch(r"(\d{1,20}(?:\.\d+)?) ?(?:([KMGT])I?)?B?", text.strip().upper())
    size = int(float(found[1]) * 1024 ** " KMGT".index(found[2] or " ")) if found else 0
    if size < 1:
        raise ValueError(f"{text!r} is not a size such as 500M or 2G")
    return size


def parse_score(text: str) -> int | float:
    text = plain_signs(text.strip())
    if "," in text or not is_number(text):
        raise ValueError(f"{text!r} is not a number")
    return parse_number(text, "the command line")


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set, so that the library's defaults hold for the rest."""
    return {name: value for name, value in options.items() if value is not None}


def chosen_format(name: str | None, output: str | None, offered: Sequence[str]) -> str:
    """The --format, else the one that the output file's name implies, else the first on offer."""
    implied = (_FORMAT_OF_SUFFIX.get(suffix.lower()) for suffix in reversed(PurePath(output or "").suffixes[-2:]))
    return name or next((found for found in implied if found and found in offered), offered[0])


def _together(*decorators: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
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
keep_case = click.option("--keep-case", is_flag=True, help="Tell upper from lower case in files.")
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

# Gives `recurrence`, `arguments`, `assignments`, `is_text` and `keep_case`.
recurrence_and_sequences = _together(
    click.argument("recurrence"),
    click.argument("arguments", metavar="FILE...", nargs=-1, required=True),
    params,
    text,
    keep_case,
)
# Gives the keyword options of `score` and `align`, each None unless set.
running = _together(
    click.option("--variant", type=click.Choice(VARIANTS), help="How to fill the table.  [default: auto]"),
    click.option("--engine", type=click.Choice(ENGINES), help="Which code runs.  [default: auto]"),
    band,
    click.option("--cutoff", type=parse_score, metavar="SCORE", help="Give up on results worse than this."),
    max_memory,
)
