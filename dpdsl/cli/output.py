"""Results to standard output or a file, and messages to standard error."""

from __future__ import annotations

import io
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import IO

import click

from dpdsl.cli.progress import bar
from dpdsl.errors import InputError
from dpdsl.support.escaping import printable

_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst")


def tell(message: str) -> None:
    bar.hide()
    click.echo("\n".join(map(printable, message.split("\n"))), err=True)


def uses_colour(path: str | None = None) -> bool:
    is_terminal = path in (None, "-") and sys.stdout.isatty()
    return is_terminal and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def emit(pieces: Iterable[str], path: str | os.PathLike[str] | None = None) -> None:
    """Write text as it is produced. The file is opened first, so that a bad path fails before the work."""
    try:
        if path is None or path == "-":
            _to_standard_output(pieces)
        else:
            with _replacing(os.fspath(path)) as file:
                file.writelines(pieces)
    finally:
        bar.hide()


def _to_standard_output(pieces: Iterable[str]) -> None:
    if sys.stdout is None:
        raise InputError("standard output is closed")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if sys.stdout.isatty():
        for piece in pieces:
            bar.hide()
            sys.stdout.write(piece)
    else:
        sys.stdout.writelines(pieces)
    sys.stdout.flush()


@contextmanager
def _replacing(path: str) -> Iterator[IO[str]]:
    """Write beside the file, then take its place. Devices and pipes are written directly."""
    is_special = os.path.exists(path) and not os.path.isfile(path) or path.startswith(("/dev/std", "/dev/fd/"))
    final = os.path.realpath(path)
    suffix = os.path.splitext(path)[1]
    draft = path if is_special else os.path.join(os.path.dirname(final), f".dpdsl-{os.urandom(6).hex()}{suffix}")
    if not os.path.basename(path) or os.path.isdir(path):
        raise InputError(f"cannot write '{path}': it names a directory")
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise InputError(f"cannot write '{path}': Permission denied")
    try:
        with _create(draft, path) as file:
            yield file
        if not is_special:
            with suppress(FileNotFoundError):
                shutil.copymode(final, draft)
            os.replace(draft, final)
    finally:
        if not is_special:
            with suppress(OSError):
                os.remove(draft)


def _create(draft: str, shown_path: str) -> IO[str]:
    try:
        if draft.endswith(_COMPRESSED_SUFFIXES):
            from xopen import xopen

            return xopen(draft, "wt", threads=0, errors="backslashreplace")
        return open(draft, "a", encoding="utf-8", errors="backslashreplace", newline="\n")
    except (OSError, ImportError) as error:
        raise InputError(f"cannot write '{shown_path}': {getattr(error, 'strerror', None) or error}") from None
