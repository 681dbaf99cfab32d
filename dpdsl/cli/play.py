"""`dpdsl play`."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import click

from dpdsl.cli import options
from dpdsl.cli.inputs import Inputs
from dpdsl.cli.output import tell
from dpdsl.cli.params import load_aligner, parse_params, solver_of, split_assignment
from dpdsl.errors import InputError, RecurrenceError

_MOST_LETTERS = 30_000


@click.command()
@click.argument("recurrence", default="needleman_wunsch")
@click.argument("arguments", metavar="[FILE...]", nargs=-1)
@options.params
@options.text
@options.reading
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="Listen here.  [default: any free port]"
)
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
def play(port: int, no_browser: bool, **example: Any) -> None:
    """Edit a recurrence in the browser, and watch its tables and code follow.

    The page is served to this machine alone, until Ctrl-C. It changes none of your files. What you
    type is kept as a draft, and the same command opens it again.

    \b
      dpdsl play
      dpdsl play edit_distance --text vintner writers
    """
    from dpdsl.support.store import cache_folder
    from dpdsl.teaching.play.draft import Draft
    from dpdsl.teaching.play.server import Playground

    text, params, sequences, preset = _opening(**example)
    opening, folder = Draft(text, params, sequences), cache_folder() / "drafts"
    with Playground(opening, preset, port, folder=folder) as server, suppress(KeyboardInterrupt):
        click.echo(server.url)
        tell("Ctrl-C ends dpdsl play.")
        if not no_browser:
            click.launch(server.url)
        server.serve_forever()


def _field(values: Any) -> str:
    """An input as the editor holds it, with `;` between rows."""
    from dpdsl.running.display import token_text

    if isinstance(values, str):
        return values
    if len(values) and hasattr(values[0], "__len__"):
        return "; ".join(map(_field, values))
    return " ".join(token_text(float(value)) for value in values)


def _opening(
    recurrence: str, arguments: tuple[str, ...], assignments: tuple[str, ...], is_text: bool, keep_case: bool
) -> tuple[str, dict[str, str], list[str], dict[tuple[str, str], Any]]:
    """The fields as the page first shows them, and the params' values. Every file is read here, and never again."""
    from dpdsl import limits
    from dpdsl.support.decoding import read_text

    params = dict(map(split_assignment, assignments))
    try:
        aligner = load_aligner(recurrence)
    except RecurrenceError:  # the page is the place to mend it
        if arguments and not is_text:
            raise
        return read_text(recurrence, limits.FILE_BYTES, "recurrence file"), params, list(arguments), {}
    solver = solver_of(aligner.with_params(**parse_params(aligner, assignments)))
    records = Inputs(aligner, arguments, is_text, keep_case).only_group() if arguments else ()
    sequences = [_field(record.sequence) for record in records]
    kinds = [declared.kind for declared in solver.recurrence.inputs]
    if records and len(records) < len(kinds):  # a FASTQ record fills the qualities after it
        solver.problem(records, takes_shapes=True)  # says so if it has none
        for place in (place for place, kind in enumerate(kinds) if kind == "quality"):
            sequences.insert(place, records[place - kinds[:place].count("quality") - 1].quality or "")
    if sum(map(len, sequences)) > _MOST_LETTERS:
        raise InputError("these sequences are too long to edit; 'dpdsl explain' takes them")
    return (
        solver.recurrence.text,
        params,
        sequences,
        {(name, text): solver.values[name] for name, text in params.items()},
    )
