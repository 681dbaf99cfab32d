"""What a user sees and can do while a kernel is compiled."""

from __future__ import annotations

import ctypes
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")
_CHECK_SECONDS = 0.05


@cache
def announce() -> None:
    """Once in a process, and only on a terminal."""
    with suppress(AttributeError, OSError, ValueError):  # no standard error, or a closed one
        if sys.stderr.isatty():
            print("dpdsl: compiling a kernel; this takes a few seconds, once", file=sys.stderr, flush=True)


def interruptibly(work: Callable[..., T], *arguments: Any) -> T:
    """Do the work on another thread, because LLVM does not stop for Ctrl-C, and its callbacks swallow it."""
    if threading.current_thread() is not threading.main_thread():
        return work(*arguments)
    results: list[T] = []
    errors: list[BaseException] = []

    def run() -> None:
        try:
            results.append(work(*arguments))
        except BaseException as error:
            errors.append(error)

    worker = threading.Thread(target=run, name="dpdsl compiler")
    try:
        worker.start()
    except RuntimeError:  # Python is shutting down, or has no threads left
        return work(*arguments)
    try:
        while worker.is_alive():
            worker.join(_CHECK_SECONDS)
    except BaseException:
        # The worker stops when LLVM next returns to Python.
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(worker.ident or 0), ctypes.py_object(SystemExit))
        raise
    if errors:
        raise errors[0]
    return results[0]
