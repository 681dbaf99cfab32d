"""`dpdsl search`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from dpdsl.cli import options
from dpdsl.cli.inputs import BATCH_PAIRS, Inputs, query_batches
from dpdsl.cli.output import emit
from dpdsl.cli.params import load_aligner, solver_of
from dpdsl.cli.progress import Reporter, bar
from dpdsl.cli.strands import check_query, rna_targets
from dpdsl.cli.suffixes import chosen_format
from dpdsl.errors import InputError, Unsupported
from dpdsl.formats.records import Record, reverse_complement
from dpdsl.formats.results import Result

if TYPE_CHECKING:
    from dpdsl.api.aligner import Aligner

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
@options.keep_case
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
    from dpdsl.formats.writing import formatted

    aligner = load_aligner(recurrence, assignments)
    if len(solver_of(aligner).recurrence.sequences) != 2:
        raise Unsupported(f"search needs a recurrence of two sequences, which {aligner.name} is not")
    inputs = Inputs(aligner, [database, queries], False, keep_case, row_labels=row_labels, profile_holds=profile_holds)
    format_name = chosen_format(format_name, output, _FORMATS)
    inputs.require_fit(format_name)
    if both_strands:
        inputs.require_strands()
    with _dask_client(scheduler) as client:
        finder = _Search(aligner, inputs, top, both_strands, options.given(**running, executor=client))
        results = finder.results(inputs.queries())
        if format_name != "sam":
            results = (result for result in results if result.alignment is not None)
        emit(formatted(results, format_name, inputs.targets, inputs.are_bases), output)


class _Search:
    def __init__(self, aligner: Aligner, inputs: Inputs, top: int, both_strands: bool, running: dict[str, Any]) -> None:
        from dpdsl.language.evaluate import Frame
        from dpdsl.running.results import score_sign

        self._aligner = aligner
        self._targets = targets = inputs.targets
        self._matrices = inputs.matrices
        self._encoded = inputs.for_many_calls(targets)
        self._top = min(top, len(targets))
        self._both_strands = both_strands
        self._is_rna = rna_targets(targets) if both_strands else [False] * len(targets)
        self._running = running
        program = solver_of(aligner).program(2)
        self._sign = score_sign(program.recurrence, Frame(program.values, (1, 1)))

    def results(self, queries: Iterator[Record]) -> Iterator[Result]:
        """Each query's hits, best first, or one result without an alignment if it has none."""
        batches = query_batches(queries, len(self._targets), most=BATCH_PAIRS // self._top)
        for batch, progress in bar.over(batches, "searching with queries"):
            hits = self._best_targets(batch, progress)
            self._align([hit for of_one_query in hits for hit in of_one_query])
            for query, of_one_query in zip(batch, hits, strict=True):
                # A local recurrence answers "nothing in common" with an empty alignment.
                found = [hit for hit in of_one_query if hit.alignment and hit.alignment.cigar]
                yield from found or [Result((_NO_TARGET, query), None)]

    def _best_targets(self, queries: list[Record], progress: Reporter | None) -> list[list[Result]]:
        import numpy as np

        strands = queries + self._other_strands(queries)
        scores = self._aligner.score_matrix(self._encoded, strands, **self._running, progress=progress)
        # Lower is better from here on, and NaN, for no alignment, sorts last.
        costs = -self._sign * scores.T
        best = forward = costs[: len(queries)]
        if self._both_strands:
            as_dna, as_rna = costs[len(queries) : 2 * len(queries)], costs[-len(queries) :]
            best = np.fmin(forward, np.where(self._is_rna, as_rna, as_dna))
        ranking = np.argsort(best, axis=1, kind="stable")[:, : self._top].tolist()
        is_reversed = best != forward
        return [
            [
                Result((self._targets[target], query), None, bool(is_reversed[row, target]), self._is_rna[target])
                for target in ranking[row]
                if not np.isnan(best[row, target])
            ]
            for row, query in enumerate(queries)
        ]

    def _other_strands(self, queries: list[Record]) -> list[Record]:
        """Each query's reverse complement as it faces DNA and then as it faces RNA, if there are such targets."""
        if not self._both_strands:
            return []
        kinds = set(self._is_rna)
        for query in queries:
            check_query(query, kinds, self._matrices)
        return [reverse_complement(query, faces_rna) for faces_rna in sorted(kinds) for query in queries]

    def _align(self, hits: list[Result]) -> None:
        targets, queries = [hit.records[0] for hit in hits], [hit.aligned_query for hit in hits]
        progress = bar.reporter("aligning the best")
        alignments = self._aligner.align_pairs(targets, queries, **self._running, progress=progress)
        for hit, alignment in zip(hits, alignments, strict=True):
            hit.alignment = alignment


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
