"""`dpdsl score`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import click

from dpdsl.cli import options, paths
from dpdsl.cli.inputs import Group, Inputs, pair_batches, peek_several, query_batches
from dpdsl.cli.output import emit
from dpdsl.cli.params import load_aligner
from dpdsl.cli.progress import bar
from dpdsl.cli.suffixes import chosen_format
from dpdsl.errors import NoAlignment
from dpdsl.formats.records import Record, batch_side

Scored = tuple[Group, int | float | None]

_FORMATS = ("tsv", "csv", "json")


class _Calls(NamedTuple):
    one: Callable[..., Any]
    pairs: Callable[..., Any]
    matrix: Callable[..., Any]


@click.command()
@options.recurrence_and_sequences
@options.profile_holds
@options.paired
@click.option("--total", "wants_total", is_flag=True, help="Give the soft maximum over all paths, not the best score.")
@paths.temperature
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
    wants_total: bool,
    temperature: float | None,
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

    running = options.given(**running, temperature=temperature)
    paths.require_use("--temperature", temperature, {"--total": wants_total})
    if wants_total:
        paths.refuse_for_the_best("--total", running)
    aligner = load_aligner(recurrence, assignments)
    inputs = Inputs(aligner, arguments, is_text, keep_case, paired, row_labels, profile_holds)
    format_name = chosen_format(format_name, output, _FORMATS)
    name, calls = "score", _Calls(aligner.score, aligner.score_pairs, aligner.score_matrix)
    if wants_total:
        name, calls = "total", _Calls(aligner.total, aligner.total_pairs, aligner.total_matrix)
    rows = ((group, {name: value}) for group, value in _scores(calls, inputs, running, threads))
    emit(formatted_facts(rows, format_name), output)


def _scores(calls: _Calls, inputs: Inputs, running: dict[str, Any], threads: int | None) -> Iterator[Scored]:
    batch_options = running | options.given(threads=threads)
    if inputs.is_all_against_all:
        targets = inputs.targets
        has_several, queries = peek_several(inputs.queries())
        if has_several or len(targets) > 1:
            return _all_against_all(calls.matrix, inputs, queries, batch_options)
        return _one_by_one(calls.one, inputs, [(targets[0], next(queries))], running, is_alone=True)
    has_several, groups = peek_several(inputs.groups())
    if has_several and inputs.go_in_batches:
        return score_pair_by_pair(calls.pairs, groups, batch_options)
    return _one_by_one(calls.one, inputs, groups, running, is_alone=not has_several)


def _one_by_one(
    call: Callable[..., Any], inputs: Inputs, groups: Iterable[Group], running: dict[str, Any], is_alone: bool
) -> Iterator[Scored]:
    for group in groups:
        try:
            yield group, _tidy(call(*inputs.given(group), **running, progress=bar.reporter("scoring")))
        except NoAlignment:
            if is_alone:
                raise
            yield group, None


def score_pair_by_pair(call: Callable[..., Any], pairs: Iterable[Group], running: dict[str, Any]) -> Iterator[Scored]:
    for batch, progress in bar.over(pair_batches(pairs), "scoring pairs"):
        targets, queries = zip(*batch, strict=True)
        scores = call(batch_side(targets), batch_side(queries), **running, progress=progress)
        yield from zip(batch, map(_tidy, scores.tolist()), strict=True)


def _all_against_all(
    call: Callable[..., Any], inputs: Inputs, queries: Iterable[Record], running: dict[str, Any]
) -> Iterator[Scored]:
    targets, encoded = inputs.targets, inputs.for_many_calls(inputs.targets)
    for batch, progress in bar.over(query_batches(queries, len(targets)), "scoring queries"):
        scores = call(encoded, batch_side(batch), **running, progress=progress)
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
