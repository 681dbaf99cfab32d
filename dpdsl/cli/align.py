"""`dpdsl align`."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import groupby, pairwise
from typing import TYPE_CHECKING, Any

import click

from dpdsl.cli import options, paths
from dpdsl.cli.inputs import Group, Inputs, pair_batches, peek_several
from dpdsl.cli.output import emit
from dpdsl.cli.params import load_aligner, solver_of
from dpdsl.cli.progress import bar
from dpdsl.cli.score import score_pair_by_pair
from dpdsl.cli.suffixes import chosen_format
from dpdsl.errors import NoAlignment
from dpdsl.formats.records import batch_side
from dpdsl.formats.results import Result
from dpdsl.support.escaping import printable

if TYPE_CHECKING:
    from dpdsl.api.aligner import Aligner
    from dpdsl.running.alignment import Alignment

_SUMMARY_FORMATS = ("text", "tsv", "csv", "json")


@click.command()
@options.recurrence_and_sequences
@options.profile_holds
@options.paired
@click.option("--all", "wants_all", is_flag=True, help="Give every optimal alignment.")
@click.option("--count", "wants_count", is_flag=True, help="Give the number of optimal alignments.")
@click.option(
    "--threshold",
    type=options.parse_score,
    metavar="SCORE",
    help="Give the alignments that reach this score and share no aligned pair.",
)
@click.option("--hits", "most_hits", type=click.IntRange(min=1), metavar="N", help="Give the N best such alignments.")
@click.option(
    "--disjoint/--overlapping",
    default=None,
    help="Whether hits share no letter of the target.  [default: only where a series is warped]",
)
@options.both_strands
@paths.listing
@click.option("--posterior", "wants_posterior", is_flag=True, help="Mark each column with its confidence.")
@click.option("--plan", "wants_plan", is_flag=True, help="Say which variant and engine would run, and stop.")
@options.running
@options.threads
@options.format_option(options.PAIR_FORMATS)
@options.output
def align(
    recurrence: str,
    arguments: tuple[str, ...],
    assignments: tuple[str, ...],
    is_text: bool,
    keep_case: bool,
    row_labels: bool,
    profile_holds: str | None,
    paired: bool,
    wants_all: bool,
    wants_count: bool,
    threshold: float | None,
    most_hits: int | None,
    disjoint: bool | None,
    both_strands: bool,
    sample: int | None,
    best: int | None,
    temperature: float | None,
    seed: int | None,
    wants_posterior: bool,
    wants_plan: bool,
    threads: int | None,
    format_name: str | None,
    output: str | None,
    **running: Any,
) -> None:
    """Align sequences.

    Two files give every target against every query, and one file gives all its pairs. '-' is standard input.

    \b
      dpdsl align affine_global alpha.faa beta.faa -p matrix=BLOSUM62
      dpdsl align edit_distance --text vintner writers --all
    """
    from dpdsl.formats.writing import formatted

    running = options.given(**running)
    modes = {"--all": wants_all, "--count": wants_count, "--plan": wants_plan}
    wants_hits = modes["--threshold" if threshold is not None else "--hits"] = threshold is not None or bool(most_hits)
    if disjoint is not None and not wants_hits:
        raise click.UsageError("--disjoint and --overlapping go with --threshold or --hits")
    mode = _only_mode(modes | {"--sample": bool(sample), "--best": bool(best)}, running)
    paths.require_use("--temperature", temperature, {"--sample": sample, "--posterior": wants_posterior})
    if mode in ("--sample", "--best"):
        paths.refuse_for_the_best(mode, running)
    if wants_posterior and mode in ("--count", "--threshold", "--hits", "--plan"):
        raise click.UsageError(f"--posterior cannot be combined with {mode}")
    aligner = load_aligner(recurrence, assignments)
    listed = paths.lister(aligner, sample, best, temperature, seed, aligns=True)
    inputs = Inputs(aligner, arguments, is_text, keep_case, paired, row_labels, profile_holds)
    if both_strands:
        if not wants_hits:
            raise click.UsageError("--both-strands goes with --threshold or --hits here; else use dpdsl search")
        inputs.require_strands()

    if wants_count or wants_plan:
        if format_name not in (None, *_SUMMARY_FORMATS):
            raise click.UsageError(f"{mode} gives text, tsv, csv or json, not {format_name}")
        summarise = _counts if wants_count else _plans
        emit(summarise(aligner, inputs, running, chosen_format(format_name, output, _SUMMARY_FORMATS)), output)
        return

    format_name = chosen_format(format_name, output, options.PAIR_FORMATS)
    inputs.require_fit(format_name)
    if wants_hits and inputs.rank != 2:
        raise click.UsageError(f"{mode} needs a recurrence of two sequences")
    if wants_posterior and not inputs.are_pairs:
        raise click.UsageError("--posterior needs a recurrence that aligns two sequences")
    if wants_posterior and format_name in ("fasta", "clustal"):
        raise click.UsageError(f"{format_name} has no room for --posterior; use text, json, tsv, csv, sam or paf")
    targets = inputs.targets if format_name == "sam" else []
    has_several, groups = peek_several(inputs.groups())
    if has_several and format_name in ("sam", "paf") and not paired:
        if len(arguments) == 1:
            records = inputs.targets
            groups = ((target, query) for place, query in enumerate(records) for target in records[:place])
        if len(inputs.targets) > 1 and not wants_hits:
            groups = _best_target_first(aligner, groups, running | options.given(threads=threads))

    if wants_hits:
        limits = {"threshold": threshold, "count": most_hits, "disjoint": disjoint}
        results = _hits(aligner, inputs, groups, running | limits, both_strands, not has_several)
        if format_name in ("sam", "paf"):
            results = _best_hit_first(aligner, results)
    elif has_several and inputs.go_in_batches and mode is None:
        results = _in_batches(aligner, groups, running | options.given(threads=threads))
    else:
        results = _one_by_one(
            aligner, inputs, groups, running, aligner.alignments if wants_all else listed, not has_several
        )
    if wants_posterior:
        results = _with_confidence(aligner, inputs, results, running | options.given(temperature=temperature))
    emit(formatted(results, format_name, targets, inputs.are_bases), output)


def _only_mode(modes: dict[str, bool], running: dict[str, Any]) -> str | None:
    chosen = [name for name, is_set in modes.items() if is_set]
    if chosen and chosen != ["--plan"]:
        chosen += [f"--{name}" for name in ("cutoff", "xdrop") if name in running]
    if len(chosen) > 1:
        raise click.UsageError(f"{chosen[0]} cannot be combined with {chosen[1]}")
    return chosen[0] if chosen else None


def _one_by_one(
    aligner: Aligner,
    inputs: Inputs,
    groups: Iterable[Group],
    running: dict[str, Any],
    listed: Callable[..., Iterable[Alignment]] | None,
    is_alone: bool,
) -> Iterator[Result]:
    """`listed` gives the alignments of a group, if more than the best are wanted."""
    for group in groups:
        alignments: Iterable[Alignment | None]
        try:
            if listed:
                alignments = listed(*inputs.given(group), **running)
            else:
                alignments = [aligner.align(*inputs.given(group), **running, progress=bar.reporter("aligning"))]
            remaining = iter(alignments)
            yield Result(group, next(remaining, None))
            yield from (Result(group, alignment) for alignment in remaining)
        except NoAlignment:
            if is_alone:
                raise
            yield Result(group, None)


def _with_confidence(
    aligner: Aligner, inputs: Inputs, results: Iterable[Result], running: dict[str, Any]
) -> Iterator[Result]:
    import numpy as np

    from dpdsl.formats.confidence import of_columns

    running = {name: value for name, value in running.items() if name not in paths.ONLY_FOR_THE_BEST}
    group, pairs = None, None
    for result in results:
        if result.alignment is None:
            yield replace(result, confidence=np.zeros(0))
            continue
        if result.records is not group:
            group, pairs = result.records, None  # to make room
            pairs = aligner.posterior(*inputs.given(group), **running, progress=bar.reporter("weighing")).pairs
        assert pairs is not None
        yield replace(result, confidence=of_columns(result.alignment, pairs))


def _hits(
    aligner: Aligner, inputs: Inputs, pairs: Iterable[Group], running: dict[str, Any], both: bool, is_alone: bool
) -> Iterator[Result]:
    """Each pair's hits, on `both` strands or on one, best first."""
    from dpdsl.api.strands import Strands, rna_targets

    strands = Strands(solver_of(aligner), both)
    for target, query in pairs:
        are_rna = rna_targets([target]) if both else []
        targets = [target, *(strands.turned_targets([target], are_rna) if strands.turns_target else ())]
        queries = [query, *(strands.turned_queries([query], *are_rna) if strands.turns_query else ())]
        if strands.turns_query:
            strands.warn_of_t_against_u([query], set(are_rna))
        found = []
        for orientation in strands.orientations:
            given = inputs.given((targets[orientation.turns_target], queries[orientation.turns_query]))
            try:
                hits = aligner.hits(*given, **running)
            except NoAlignment:
                if is_alone and not both:
                    raise
                continue
            found += [strands.result((target, query), any(are_rna), orientation, hit) for hit in hits]
        ranked = list(_best_hit_first(aligner, found or [Result((target, query), None)]))
        if len(strands.orientations) > 2 or running["disjoint"]:
            ranked = _without_repeats(ranked, running["disjoint"])
        yield from ranked[: running["count"]]


def _without_repeats(ranked: list[Result], disjoint: bool) -> list[Result]:
    """Without those that share a pair, or if `disjoint` a letter of the target, with another strand's better hit."""
    kept: list[Result] = []
    paired: set[tuple[Any, ...]] = set()
    for hit in ranked:
        steps = pairwise(hit.alignment.path if hit.alignment else ())
        own: set[tuple[Any, ...]] = {
            (hit.strand, *cell) for cell, after in steps if cell[0] < after[0] and cell[1] < after[1]
        }
        if disjoint and hit.alignment:
            own = {(place,) for place in range(*hit.spans[0])}
        if paired.isdisjoint(own):
            kept.append(hit)
            paired |= own
    return kept


def _best_hit_first(aligner: Aligner, results: Iterable[Result]) -> Iterator[Result]:
    sign = solver_of(aligner).recurrence.sign
    for _, of_one_query in groupby(results, key=lambda result: id(result.records[1])):
        yield from sorted(of_one_query, key=lambda hit: -sign * hit.alignment.score if hit.alignment else math.inf)


def _in_batches(aligner: Aligner, pairs: Iterable[Group], running: dict[str, Any]) -> Iterator[Result]:
    for batch, progress in bar.over(pair_batches(pairs), "aligning pairs"):
        targets, queries = zip(*batch, strict=True)
        yield from map(
            Result, batch, aligner.align_pairs(batch_side(targets), batch_side(queries), **running, progress=progress)
        )


def _best_target_first(aligner: Aligner, pairs: Iterable[Group], running: dict[str, Any]) -> Iterator[Group]:
    """SAM and PAF call a query's first line primary, so that must be its best."""
    scored = score_pair_by_pair(aligner.score_pairs, pairs, running)
    sign = solver_of(aligner).recurrence.sign
    for _, of_one_query in groupby(scored, key=lambda item: id(item[0][1])):
        for pair, _ in sorted(of_one_query, key=lambda item: math.inf if item[1] is None else -sign * item[1]):
            yield pair


def _counts(aligner: Aligner, inputs: Inputs, running: dict[str, Any], format_name: str) -> Iterator[str]:
    from dpdsl.formats.writing import formatted_facts

    def count(group: Group) -> int:
        try:
            return aligner.count(*inputs.given(group), **running)
        except NoAlignment:
            return 0

    # Long sequences have counts of more digits than Python prints by default.
    sys.set_int_max_str_digits(0)
    has_several, groups = peek_several(inputs.groups())
    if format_name == "text" and not has_several:
        yield f"{count(next(groups))}\n"
    else:
        yield from formatted_facts(((group, {"count": count(group)}) for group in groups), format_name)


def _plans(aligner: Aligner, inputs: Inputs, running: dict[str, Any], format_name: str) -> Iterator[str]:
    from dpdsl.formats.writing import formatted_facts

    fields = ("variant", "engine", "lane_bits", "memory", "reason")
    plans = ((group, aligner.plan(*inputs.given(group), **running)) for group in inputs.groups())
    if format_name != "text":
        yield from formatted_facts(
            ((group, {name: getattr(plan, name) for name in fields}) for group, plan in plans), format_name
        )
        return
    for group, plan in plans:
        yield f"{printable(' vs '.join(record.name for record in group))}: {plan}\n"
