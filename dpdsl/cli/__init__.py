"""The `dpdsl` command. Commands import NumPy, Numba and Rich only when they need them."""

from __future__ import annotations

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from dpdsl.cli.align import align
from dpdsl.cli.authoring import check, generate, list_shipped, new, reverse
from dpdsl.cli.build import build, precompile
from dpdsl.cli.cache import cache
from dpdsl.cli.fit import fit
from dpdsl.cli.models import graph, hmm
from dpdsl.cli.msa import msa
from dpdsl.cli.output import tell
from dpdsl.cli.play import play
from dpdsl.cli.score import score
from dpdsl.cli.search import search
from dpdsl.cli.solve import solve
from dpdsl.cli.teaching import explain, table
from dpdsl.errors import Error, RecurrenceError
from dpdsl.support.version import __version__

_BAD_INPUT = 1
_INTERRUPTED = 130
_COLLECTING_THRESHOLDS = (500_000, 20, 100)


class _Commands(click.Group):
    """Turns every expected failure into one message and an exit code."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings(), _seldom_collecting():
                _show_each_warning_once()
                return super().invoke(ctx)
        except RecurrenceError as error:
            tell(str(error))
        except Error as error:
            tell(f"error: {error}")
        except MemoryError:
            tell("error: out of memory; a lower --max-memory makes dpdsl choose a leaner variant")
        except BrokenPipeError:
            # The reader has all it wants. Python would fail again when it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)
        except OSError as error:
            tell(f"error: {error.strerror or error}" + (f": '{error.filename}'" if error.filename else ""))
        except KeyboardInterrupt:
            ctx.exit(_INTERRUPTED)
        except SystemError as error:
            if not _was_interrupted(error):
                raise
            ctx.exit(_INTERRUPTED)
        ctx.exit(_BAD_INPUT)


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Importing and compiling make many objects that last, and looking for cycles among them is slow."""
    thresholds = gc.get_threshold()
    gc.set_threshold(*_COLLECTING_THRESHOLDS)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _was_interrupted(error: BaseException | None) -> bool:
    """Numba reports a Ctrl-C that arrives as a kernel returns as the cause of a SystemError."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _was_interrupted(error.__cause__))


def _show_each_warning_once() -> None:
    shown: set[str] = set()

    def show(message: Warning | str, *details: Any, **more_details: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            tell(f"warning: {message}")

    warnings.simplefilter("always", UserWarning)
    warnings.showwarning = show


@click.group(
    "dpdsl",
    cls=_Commands,
    commands=[
        *(align, score, search, graph, hmm, msa, solve, fit),
        *(list_shipped, new, check, generate, reverse),
        *(table, explain, play, build, precompile, cache),
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="dpdsl")
def main() -> None:
    """Compile dynamic-programming recurrences and align sequences with them.

    RECURRENCE is the name of a shipped recurrence (see `dpdsl list`) or the path of a .dp file.

    \b
      dpdsl align edit_distance --text vintner writers
      dpdsl align affine_local a.faa b.faa -p matrix=BLOSUM62 -p gap_open=-11 -p gap_extend=-1
    """
