"""`dpdsl score`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import click

from dpdsl.cli import options
from dpdsl.cli.inputs import Group, Inputs, batch_side, pair_batches, peek_several, query_batches
from dpdsl.cli.output import emit
from dpdsl.cli.params import load_aligner
from dpdsl.cli.progress import bar
from dpdsl.cli.suffixes import chosen_format
from dpdsl.errors import NoAlignment
from dpdsl.formats.records import Record

if TYPE_CHECKING:
    from dpdsl.api.aligner import Aligner

Scored = tuple[Group, int | float | None]

_FORMATS = ("tsv", "csv", "json")


@click.command()
@options.recurrence_and_sequences
@options.profile_holds
@options.paired
@options.running
@options.threads
@options.format_option(_FORMATS)
@options.output
def score(
    recurrence: str,
    arguments: tuple[str, ...],
    assignments: tuple[str, ...],
    is_text: bool,
    keep_case: bool,
    row_labels: bool,
    profile_holds: str | None,
    paired: bool,
    threads: int | None,
    format_name: str | None,
    output: str | None,
    **running: Any,
) -> None:
    """Score sequences without aligning them.

    Two files give every target against every query, and one file gives all its pairs. A pair with no alignment,
    or past the cutoff, scores NA.
    """
    from dpdsl.formats.writing import formatted_facts

    aligner = load_aligner(recurrence, assignments)
    inputs = Inputs(aligner, arguments, is_text, keep_case, paired, row_labels, profile_holds)
    format_name = chosen_format(format_name, output, _FORMATS)
    rows = ((group, {"score": value}) for group, value in _scores(aligner, inputs, options.given(**running), threads))
    emit(formatted_facts(rows, format_name), output)


def _scores(aligner: Aligner, inputs: Inputs, running: dict[str, Any], threads: int | None) -> Iterator[Scored]:
    batch_options = running | options.given(threads=threads)
    if inputs.is_all_against_all:
        targets = inputs.targets
        has_several, queries = peek_several(inputs.queries())
        if has_several or len(targets) > 1:
            return _all_against_all(aligner, inputs, queries, batch_options)
        return _one_by_one(aligner, inputs, [(targets[0], next(queries))], running, is_alone=True)
    has_several, groups = peek_several(inputs.groups())
    if has_several and inputs.are_pairs:
        return score_pair_by_pair(aligner, groups, batch_options)
    return _one_by_one(aligner, inputs, groups, running, is_alone=not has_several)


def _one_by_one(
    aligner: Aligner, inputs: Inputs, groups: Iterable[Group], running: dict[str, Any], is_alone: bool
) -> Iterator[Scored]:
    for group in groups:
        try:
            yield group, _tidy(aligner.score(*inputs.given(group), **running, progress=bar.reporter("scoring")))
        except NoAlignment:
            if is_alone:
                raise
            yield group, None


def score_pair_by_pair(aligner: Aligner, pairs: Iterable[Group], running: dict[str, Any]) -> Iterator[Scored]:
    for batch, progress in bar.over(pair_batches(pairs), "scoring pairs"):
        targets, queries = zip(*batch, strict=True)
        scores = aligner.score_pairs(batch_side(targets), batch_side(queries), **running, progress=progress)
        yield from zip(batch, map(_tidy, scores.tolist()), strict=True)


def _all_against_all(
    aligner: Aligner, inputs: Inputs, queries: Iterable[Record], running: dict[str, Any]
) -> Iterator[Scored]:
    targets, encoded = inputs.targets, inputs.for_many_calls(inputs.targets)
    for batch, progress in bar.over(query_batches(queries, len(targets)), "scoring queries"):
        scores = aligner.score_matrix(encoded, batch_side(batch), **running, progress=progress)
        for query, column in zip(batch, scores.T, strict=True):
            for target, value in zip(targets, column.tolist(), strict=True):
                yield (target, query), _tidy(value)


def _tidy(value: int | float | None) -> int | float | None:
    """One missing score turns its batch into floats; the others must not look different for that."""
    if not isinstance(value, float):
        return value
    if math.isnan(value):
        return None
    return int(value) if value.is_integer() and abs(value) < 2**53 else value
