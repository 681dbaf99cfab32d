"""Results to standard output or a file, and messages to standard error."""

from __future__ import annotations

import io
import os
import shutil
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import IO

import click

from dpdsl.cli.progress import bar
from dpdsl.cli.suffixes import COMPRESSED
from dpdsl.errors import InputError
from dpdsl.support.escaping import printable

_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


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
    suffix = os.path.splitext(path)[1].lower()
    draft = path if is_special else os.path.join(os.path.dirname(final), f".dpdsl-{os.urandom(6).hex()}{suffix}")
    if not os.path.basename(path) or os.path.isdir(path):
        raise InputError(f"cannot write '{path}': it names a directory")
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise InputError(f"cannot write '{path}': Permission denied")
    with nullcontext() if is_special else _removed_at_the_end(draft):
        with _create(draft, path) as file:
            yield file
        if not is_special:
            with suppress(FileNotFoundError):
                shutil.copymode(final, draft)
            os.replace(draft, final)


@contextmanager
def _removed_at_the_end(draft: str) -> Iterator[None]:
    """Also when a signal ends the process, which then dies of that signal as it would have."""

    def remove() -> None:
        with suppress(OSError):
            os.remove(draft)

    def end(number: int, frame: object) -> None:
        remove()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
        os._exit(128 + number)  # the first process of a container cannot die of its own signal

    is_main = threading.current_thread() is threading.main_thread()
    caught = [number for number in _ENDING_SIGNALS if is_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in caught:
        signal.signal(number, end)
    try:
        yield
    finally:
        remove()
        for number in caught:
            signal.signal(number, signal.SIG_DFL)


def _create(draft: str, shown_path: str) -> IO[str]:
    try:
        if draft.endswith(COMPRESSED):
            from xopen import xopen

            return xopen(draft, "wt", threads=0, errors="backslashreplace")
        return open(draft, "a", encoding="utf-8", errors="backslashreplace", newline="\n")
    except (OSError, ImportError) as error:
        raise InputError(f"cannot write '{shown_path}': {getattr(error, 'strerror', None) or error}") from None
