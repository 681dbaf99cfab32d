"""`dpdsl graph` and `dpdsl hmm`: sequences against a model of many."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING

import click

from dpdsl.cli import options
from dpdsl.cli.output import emit
from dpdsl.cli.params import load_aligner

if TYPE_CHECKING:
    from dpdsl.formats.records import Record

_RECORDS_AT_ONCE = 4096


def _in_lots(path: str, count: int) -> Iterator[list[Record]]:
    from dpdsl.formats.reading import read

    records = read(path)
    return iter(lambda: list(islice(records, count)), [])


@click.command()
@click.argument("gfa")
@click.argument("reads")
@click.option("-r", "--recurrence", default="graph_affine", show_default=True, help="Another with the same inputs.")
@options.params
@options.max_memory
@options.output
def graph(
    gfa: str, reads: str, recurrence: str, assignments: tuple[str, ...], max_memory: int | None, output: str | None
) -> None:
    """Align each read to an acyclic graph, on either strand, and write GAF."""
    from dpdsl.formats.graphs import read_graph
    from dpdsl.formats.reading import read

    aligner, running = load_aligner(recurrence, assignments), options.given(max_memory=max_memory)

    def lines() -> Iterator[str]:
        found = read_graph(gfa)
        for record in read(reads):
            alignment = aligner.align(*found.inputs, record.sequence, **running)
            assert alignment is not None
            yield found.gaf(alignment, record.name) + "\n"

    emit(lines(), output)


@click.command()
@click.argument("profiles")
@click.argument("sequences")
@click.option("-r", "--recurrence", default="profile_hmm", show_default=True, help="Another with the same inputs.")
@options.params
@options.threads
@options.output
def hmm(
    profiles: str,
    sequences: str,
    recurrence: str,
    assignments: tuple[str, ...],
    threads: int | None,
    output: str | None,
) -> None:
    """Score each sequence against each profile of a HMMER file, and write Viterbi and Forward bits as TSV."""
    from dpdsl.formats.hmms import read_hmms

    aligner, running = load_aligner(recurrence, assignments), options.given(threads=threads)

    def lines() -> Iterator[str]:
        models = read_hmms(profiles)
        yield "sequence\tprofile\tviterbi\tforward\n"
        for records, model in ((lot, model) for lot in _in_lots(sequences, _RECORDS_AT_ONCE) for model in models):
            scores = (call(records, [model.inputs], **running) for call in (aligner.score_matrix, aligner.total_matrix))
            for record, best, total in zip(records, *(score[:, 0] / math.log(2) for score in scores), strict=True):
                yield f"{record.name}\t{model.name}\t{best:.2f}\t{total:.2f}\n"

    emit(lines(), output)
