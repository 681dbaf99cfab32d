"""`dpdsl fit`: params from given alignments."""

from __future__ import annotations

import os
from collections.abc import Iterator
from itertools import combinations
from typing import TYPE_CHECKING, Any

import click

from dpdsl.cli import options
from dpdsl.cli.output import emit, tell
from dpdsl.cli.params import load_aligner, solver_of
from dpdsl.cli.progress import bar
from dpdsl.errors import InputError

if TYPE_CHECKING:
    from dpdsl.formats.records import Record


def _trimmed(first: Record, second: Record) -> Any:
    """The columns from the first pair of letters to the last, as an alignment of the whole sequences."""
    import numpy as np

    from dpdsl.running.alignment import Alignment

    filled = np.array([[letter != "-" for letter in row.sequence] for row in (first, second)], bool).reshape(2, -1)
    filled = filled[:, filled.any(axis=0)]
    cells, pairs = np.pad(filled.cumsum(axis=1), ((0, 0), (1, 0))).T, np.flatnonzero(filled.all(axis=0))
    letters = tuple(row.sequence.replace("-", "") for row in (first, second))
    kept = cells[pairs[0] : pairs[-1] + 2] if len(pairs) else cells[:1]
    return Alignment(0, letters, kept, names=(first.name, second.name))


def _examples(paths: tuple[str, ...], keep_case: bool, is_paired: bool, trims: bool) -> Iterator[Any]:
    from dpdsl.formats.reading import read_rows

    for path in paths:
        rows = read_rows(path, keep_case)
        if len(rows) < 2 or (is_paired and len(rows) % 2):
            wanted = "an even number" if is_paired else "two or more"
            raise InputError(f"{path} has {len(rows)} row{'s' * (len(rows) != 1)}, and needs {wanted}")
        for first, second in zip(rows[::2], rows[1::2], strict=True) if is_paired else combinations(rows, 2):
            if len(first.sequence) != len(second.sequence):
                raise InputError(
                    f"{path} is not one alignment: {first.name} has {len(first.sequence)} columns, and {second.name} "
                    f"{len(second.sequence)}; align it with 'dpdsl msa', or give --paired for pairs in turn"
                )
            yield _trimmed(first, second) if trims else (first, second)


@click.command()
@click.argument("recurrence")
@click.argument("paths", metavar="ALIGNMENTS...", nargs=-1, required=True)
@click.option("--learn", "names", required=True, multiple=True, metavar="NAME,...", help="The params to fit.")
@options.params
@click.option("--temperature", type=options.parse_score, metavar="T", help="What scores are divided by.  [default: 1]")
@click.option("--penalty", type=options.parse_score, metavar="X", help="The pull towards the start.  [default: 0]")
@click.option("--paired", is_flag=True, help="Take the rows two by two, not all pairs of them.")
@click.option("--trim", is_flag=True, help="Leave out gaps at the ends, as a local recurrence needs.")
@click.option("--keep-case", is_flag=True, help="Tell upper from lower case.")
@options.threads
@options.output
def fit(
    recurrence: str,
    paths: tuple[str, ...],
    names: tuple[str, ...],
    assignments: tuple[str, ...],
    paired: bool,
    trim: bool,
    keep_case: bool,
    output: str | None,
    **settings: Any,
) -> None:
    """Fit params to alignments, and write the recurrence with them as its defaults.

    Each file is an alignment in gapped FASTA or Clustal, and each pair of its rows is an example.
    """
    from dpdsl.formats.defaults import with_defaults

    aligner = load_aligner(recurrence, assignments)
    learn = [name.strip().replace("-", "_") for listed in names for name in listed.split(",") if name.strip()]
    is_file = output not in (None, "-")
    kinds = {param.name: param.kind for param in solver_of(aligner).recurrence.settable}
    if not is_file and any(kinds.get(name) in ("matrix", "array") for name in learn):
        raise click.UsageError("a matrix or an array is written beside the recurrence, so give -o FILE.dp")

    def text() -> Iterator[str]:
        examples = list(_examples(paths, keep_case, paired, trim))
        report = bar.reporter(f"fitting {len(examples):,} pairs")
        try:
            fitted = aligner.fit(examples, learn, progress=report, **options.given(**settings))
        except InputError as error:
            raise InputError(f"{error}{'; give --trim' * str(error).endswith('cannot have')}") from None
        folder, file = os.path.split(output if is_file and output else aligner.name)
        solver = solver_of(fitted)
        written, beside = with_defaults(solver.recurrence, solver.given, os.path.splitext(file)[0])
        for name, (file, content) in beside.items():
            emit([content], path := os.path.join(folder, file))
            tell(
                f"wrote {path}" + f"; a file cannot hold an array, so give -p {name}={path}" * (kinds[name] == "array")
            )
        for name in (name for name in learn if name not in beside):
            tell(f"{name} = {fitted.params[name]:.6g}")
        yield written

    emit(text(), output)
