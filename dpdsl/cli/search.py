"""`dpdsl search`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from dpdsl.cli import options
from dpdsl.cli.inputs import BATCH_PAIRS, Inputs, query_batches
from dpdsl.cli.output import emit
from dpdsl.cli.params import load_aligner, solver_of
from dpdsl.cli.progress import bar
from dpdsl.cli.suffixes import chosen_format
from dpdsl.errors import InputError, Unsupported
from dpdsl.formats.records import Record
from dpdsl.formats.results import Result

if TYPE_CHECKING:
    from dpdsl.api.search import Search
    from dpdsl.running.options import Options

_FORMATS = ("tsv", "csv", "text", "json", "fasta", "sam", "paf", "clustal")
_CONNECT_SECONDS = 10
_NO_TARGET = Record("*", "")


@click.command()
@click.argument("recurrence")
@click.argument("database")
@click.argument("queries")
@options.params
@click.option(
    "--top", type=click.IntRange(min=1), default=10, show_default=True, metavar="N", help="Targets to align per query."
)
@options.both_strands
@options.reading
@options.row_labels
@options.profile_holds
@options.running
@options.threads
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@options.format_option(_FORMATS)
@options.output
def search(
    recurrence: str,
    database: str,
    queries: str,
    assignments: tuple[str, ...],
    top: int,
    both_strands: bool,
    keep_case: bool,
    row_labels: bool,
    profile_holds: str | None,
    scheduler: str | None,
    format_name: str | None,
    output: str | None,
    **running: Any,
) -> None:
    """Score each query against a whole database, and align its best targets.

    The database is held in memory; the queries stream.

    \b
      dpdsl search affine_local proteome.fasta queries.faa -p matrix=BLOSUM62 --top 5
      dpdsl search fitting reference.fa reads.fastq.gz --both-strands --top 1 -o reads.sam
    """
    from dpdsl.api.search import Search, require_searchable
    from dpdsl.formats.writing import formatted
    from dpdsl.running.options import BATCH, parsed

    aligner = load_aligner(recurrence, assignments)
    require_searchable(solver := solver_of(aligner))
    inputs = Inputs(aligner, [database, queries], False, keep_case, row_labels=row_labels, profile_holds=profile_holds)
    format_name = chosen_format(format_name, output, _FORMATS)
    inputs.require_fit(format_name)
    if both_strands:
        inputs.require_strands()
    with _dask_client(scheduler) as client:
        chosen = parsed(options.given(**running, executor=client), solver.recurrence, BATCH)
        finder, count = Search(solver, inputs.targets, top, both_strands, format_name == "text"), len(inputs.targets)
        batches = query_batches(inputs.queries(), count, most=BATCH_PAIRS // min(top, count))
        results = _results(finder, batches, chosen, keeps_missing=format_name == "sam")
        emit(formatted(results, format_name, inputs.targets, inputs.are_bases), output)


def _results(
    finder: Search, batches: Iterator[list[Record]], running: Options, keeps_missing: bool
) -> Iterator[Result]:
    """Each query's hits, best first. With `keeps_missing`, one that has none gets a result without an alignment."""
    for queries, progress in bar.over(batches, "searching with queries"):
        done = 0
        for row, _, result in finder.results(queries, replace(running, progress=progress)):
            if keeps_missing and row > done:
                yield from map(_missing, queries[done:row])
            yield result
            done = row + 1
        yield from map(_missing, queries[done:] if keeps_missing else ())


def _missing(query: Record) -> Result:
    return Result((_NO_TARGET, query), None)


@contextmanager
def _dask_client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise Unsupported("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at '{address}': {error}") from None
    with client:
        yield client
