"""`dpdsl solve`."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from dpdsl.cli import options, paths
from dpdsl.cli.inputs import Inputs
from dpdsl.cli.output import emit
from dpdsl.cli.params import load_aligner
from dpdsl.cli.suffixes import chosen_format

if TYPE_CHECKING:
    from dpdsl.running.steps import Solution

_FORMATS = ("text", "json")


@click.command()
@options.recurrence_and_sequences
@options.profile_holds
@paths.listing
@options.max_memory
@options.format_option(_FORMATS)
@options.output
def solve(
    recurrence: str,
    arguments: tuple[str, ...],
    assignments: tuple[str, ...],
    format_name: str | None,
    output: str | None,
    max_memory: int | None,
    sample: int | None,
    best: int | None,
    temperature: float | None,
    seed: int | None,
    **reading: Any,
) -> None:
    """Show the cells that the best answer is made from.

    \b
      dpdsl solve examples/nussinov.dp --text GGGAAAUCC
    """
    paths.require_use("--temperature", temperature, {"--sample": sample})
    aligner = load_aligner(recurrence, assignments)
    listed = paths.lister(aligner, sample, best, temperature, seed, aligns=False)
    is_json = chosen_format(format_name, output, _FORMATS) == "json"
    given, running = Inputs(aligner, arguments, **reading).only_group(), options.given(max_memory=max_memory)

    def pieces() -> Iterator[str]:
        for number, solution in enumerate(listed(*given, **running) if listed else [aligner.solve(*given, **running)]):
            yield "\n" if number and not is_json else ""
            yield from _as_json(solution) if is_json else _as_tree(solution)

    emit(pieces(), output)


def _as_tree(solution: Solution) -> Iterator[str]:
    """The last step first. Only a step with several sources indents them, so a path is a plain list."""
    yield f"score {solution.score}\n"
    used = {source for step in solution.steps for source in step.sources}
    pending, shown = [(step, "", "") for step in reversed(solution.steps) if step not in used], set()
    while pending:
        step, own_margin, margin = pending.pop()
        notes = [step.label or "", *(f"{name}={value}" for name, value in step.chosen.items())]
        line = f"{step.table}[{', '.join(map(str, step.cell))}] = {step.value}  {' '.join(filter(None, notes))}"
        yield f"{own_margin}{line.rstrip()}{'  (as above)' * (step in shown and bool(step.sources))}\n"
        margins = (f"{margin}- ", f"{margin}  ") if len(step.sources) > 1 else (margin, margin)
        pending += [(source, *margins) for source in reversed(step.sources) if step not in shown]
        shown.add(step)


def _as_json(solution: Solution) -> Iterator[str]:
    places = {step: place for place, step in enumerate(solution.steps)}
    steps = [vars(step) | {"sources": [places[source] for source in step.sources]} for step in solution.steps]
    yield json.dumps({"score": solution.score, "steps": steps}) + "\n"
