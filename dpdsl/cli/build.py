"""The commands that compile ahead of time."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from dpdsl.cli import options
from dpdsl.cli.output import emit, tell
from dpdsl.cli.params import load_aligner, parse_params, split_assignment
from dpdsl.cli.progress import bar
from dpdsl.errors import InputError, near_miss
from dpdsl.support.shipped import shipped_names

if TYPE_CHECKING:
    from dpdsl.building.package import Member

_CACHE = "DPDSL_CACHE_DIR"
_all_methods = click.option(
    "--all-methods", is_flag=True, help="Every method and option, not only score, align and the batches."
)


@click.command()
@click.argument("recurrences", metavar="[RECURRENCE]...", nargs=-1)
@options.params
@_all_methods
def precompile(recurrences: tuple[str, ...], assignments: tuple[str, ...], all_methods: bool) -> None:
    """Fill the native-code cache ahead of time.

    Without arguments it compiles every shipped recurrence.
    """
    from dpdsl.building.workers import jobs_for, outcomes

    aligners = [load_aligner(recurrence, assignments) for recurrence in recurrences or shipped_names()]
    for job, outcome in outcomes(jobs_for(aligners, all_methods), {}):
        if outcome.has_succeeded:
            emit([f"{job.label}\n"])


@contextmanager
def _own_cache() -> Iterator[Path]:
    import tempfile  # slow to import, for every command

    users = os.environ.get(_CACHE)
    with tempfile.TemporaryDirectory(prefix="dpdsl-") as folder:
        os.environ[_CACHE] = folder
        try:
            yield Path(folder)
        finally:
            del os.environ[_CACHE]
            os.environ.update({} if users is None else {_CACHE: users})


def _members(recurrences: Sequence[str], assignments: Sequence[str]) -> list[Member]:
    """Each -p goes to the recurrences that have that param."""
    from dpdsl.building.package import Member

    aligners, names = list(map(load_aligner, recurrences)), [split_assignment(text)[0] for text in assignments]
    known = sorted({name for aligner in aligners for name in aligner.params})
    for name in (name for name in names if name not in known):
        hint = near_miss(name, known) or f"they have {', '.join(known) or 'none'}"
        raise InputError(f"none of the recurrences has a param '{name}'; {hint}")
    members = []
    for aligner in aligners:
        own = [text for name, text in zip(names, assignments, strict=True) if name in aligner.params]
        params = parse_params(aligner, own)
        members.append(Member(aligner.with_params(**params), params))
    return members


def show_progress(label: str, done: int, total: int) -> None:
    """A bar on a terminal, and otherwise a line for each step."""
    if report := bar.reporter(label):
        report(done, total)
    elif done:
        tell(f"[{done}/{total}] {label}")


@click.command()
@click.argument("recurrences", metavar="FILE.dp...", nargs=-1, required=True)
@click.option("--name", required=True, metavar="PKG", help="The package's name, for pip and for import.")
@click.option("--version", default="0.1.0", show_default=True, help="The package's version.")
@options.params
@_all_methods
@click.option("--avx512", is_flag=True, help="Add code for AVX-512, whose processors otherwise run that for AVX2.")
@click.option(
    "-o", "--output", "folder", default="dist", show_default=True, metavar="DIR", help="Where the wheel goes."
)
def build(
    recurrences: tuple[str, ...],
    name: str,
    version: str,
    assignments: tuple[str, ...],
    all_methods: bool,
    avx512: bool,
    folder: str,
) -> None:
    """Write a wheel of your recurrences, compiled.

    After `pip install`, PKG.NAME is an aligner for each file, and -p has set its defaults.
    """
    from tempfile import TemporaryFile

    from dpdsl.building.package import Package
    from dpdsl.building.wheels import entries_for, write_wheel
    from dpdsl.building.workers import jobs_for
    from dpdsl.runtime import machine
    from dpdsl.support.store import PRECOMPILED

    package = Package(name, version)
    with _own_cache() as cache:
        members = _members(recurrences, assignments)
        files = package.files(members)
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=folder).close()
        except OSError as error:
            raise InputError(f"cannot write in the folder '{folder}': {error.strerror}") from None
        jobs = jobs_for([member.aligner for member in members], all_methods)
        if machine.AVX2 not in machine.host_levels():
            tell(
                "warning: only x86-64 Linux with AVX2 can put compiled code in a wheel; this one compiles on first use"
            )
            jobs = []
        try:
            entries = entries_for(jobs, cache, avx512, show_progress)
        finally:
            bar.hide()
    files |= {f"{package.module}/{PRECOMPILED}/{entry}": data for entry, data in entries.items()}
    # It suits any platform, since dpdsl checks the processor before it loads the code.
    tell(f"wrote {write_wheel(Path(folder), package.stem, 'py3-none-any', files)}")
