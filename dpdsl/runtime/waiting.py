"""What a user sees and can do while a kernel is compiled: wait, press Ctrl-C, or fork."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, TypeVar

T = TypeVar("T")
_CHECK_SECONDS = 0.05
announced = threading.Event()
_compiling = threading.RLock()
_held_for_fork: list[ExitStack] = []


def _before_fork() -> None:
    """A child would inherit the locks of a thread that imports Numba or compiles, and nobody would release them."""
    with ExitStack() as held:
        held.enter_context(_compiling)
        numba, llvm = sys.modules.get("numba.core.compiler_lock"), sys.modules.get("llvmlite.binding.ffi")
        for lock in (getattr(numba, "global_compiler_lock", None), getattr(getattr(llvm, "lib", None), "_lock", None)):
            if lock is not None:
                held.enter_context(lock)
        _held_for_fork.append(held.pop_all())


def _after_fork() -> None:
    if _held_for_fork:
        _held_for_fork.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork)


def announce() -> None:
    """Once in a process, and only on a terminal."""
    with suppress(AttributeError, OSError, ValueError):  # no standard error, or a closed one
        if not announced.is_set() and sys.stderr.isatty():
            announced.set()
            print("dpdsl: compiling a kernel; this takes a few seconds, once", file=sys.stderr, flush=True)


def interruptibly(work: Callable[..., T], *arguments: Any) -> T:
    """Do the work on another thread, because LLVM does not stop for Ctrl-C, and its callbacks swallow it.

    All that may import Numba or compile goes through here, one thread at a time.
    """

    def alone() -> T:
        with _compiling:
            return work(*arguments)

    if threading.current_thread() is not threading.main_thread():
        return alone()
    results: list[T] = []
    errors: list[BaseException] = []

    def run() -> None:
        try:
            results.append(alone())
        except BaseException as error:
            errors.append(error)

    worker = threading.Thread(target=run, name="dpdsl compiler")
    try:
        try:
            worker.start()  # it waits for the thread, so Ctrl-C may come here too
        except RuntimeError:  # Python is shutting down, or has no threads left
            return alone()
        while worker.is_alive():
            worker.join(_CHECK_SECONDS)
    except BaseException:
        # The worker stops when LLVM next returns to Python.
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(worker.ident or 0), ctypes.py_object(SystemExit))
        raise
    if errors:
        raise errors[0]
    return results[0]
