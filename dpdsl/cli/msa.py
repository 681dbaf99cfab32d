"""`dpdsl msa`."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator

import click

import dpdsl
from dpdsl import limits
from dpdsl.cli import options
from dpdsl.cli.inputs import Inputs
from dpdsl.cli.output import emit, tell
from dpdsl.cli.params import load_aligner, parse_params
from dpdsl.cli.suffixes import chosen_format
from dpdsl.formats.results import Result
from dpdsl.support.decoding import read_text

_FORMATS = ("text", "json", "tsv", "csv", "fasta", "clustal")


@click.command()
@click.argument("arguments", metavar="FILE...", nargs=-1, required=True)
@options.params
@options.text
@options.reading
@click.option(
    "--method",
    type=click.Choice(["auto", "exact", "center_star", "tree"]),
    help="auto is exact within a budget, and otherwise takes the best heuristic.  [default: auto]",
)
@click.option("--tree", metavar="TREE", help="Merge along this tree: Newick or edges, typed out or in a file.")
@options.max_memory
@options.format_option(_FORMATS)
@options.output
def msa(
    arguments: tuple[str, ...],
    assignments: tuple[str, ...],
    is_text: bool,
    keep_case: bool,
    method: str | None,
    tree: str | None,
    max_memory: int | None,
    format_name: str | None,
    output: str | None,
) -> None:
    """Align all the sequences together, by sum of pairs.

    The params are those of sp_msa.

    \b
      dpdsl msa globins.fa -p matrix=BLOSUM62 -p gap=-8 -o globins.aln
    """
    from dpdsl.formats.writing import formatted
    from dpdsl.running.display import summary

    if tree is not None and method not in (None, "auto", "tree"):
        raise click.UsageError(f"--tree cannot be combined with --method {method}")
    aligner = load_aligner("sp_msa")
    settings = parse_params(aligner, assignments)
    # A misspelt param must fail here, rather than pass for one of msa's own options.
    aligner.with_params(**settings)
    settings |= options.given(method=method, tree=None if tree is None else _tree(tree), max_memory=max_memory)
    records = Inputs(aligner, arguments, is_text, keep_case).only_group()
    format_name = chosen_format(format_name, output, _FORMATS)

    def results() -> Iterator[Result]:
        alignment = dpdsl.msa(list(records), **settings)
        if format_name not in ("text", "json"):
            tell(summary(alignment))
        yield Result(records, alignment)

    emit(formatted(results(), format_name), output)


def _tree(argument: str) -> str:
    # A typed tree has a bracket or a space, so a single word is a path, even if it is mistyped.
    is_path = os.path.exists(argument) or not re.search(r"[(\s]", argument)
    return read_text(argument, limits.FILE_BYTES, "tree file") if is_path else argument
