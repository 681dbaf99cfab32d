"""Making calls in a process for each core, so that the cache gets the code which they need, each function once."""

from __future__ import annotations

import gc
import multiprocessing
import os
import pickle
import signal
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import cache, partial
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any, NamedTuple

from dpdsl.api.aligner import Aligner
from dpdsl.api.precompile import Call, calls, kinds_of_calls
from dpdsl.errors import Error, NoAlignment
from dpdsl.running.batch.threads import usable_cores
from dpdsl.runtime import library
from dpdsl.runtime.signatures import Kind
from dpdsl.runtime.waiting import announced
from dpdsl.support import store

Signature = tuple[str, str, tuple[Kind, ...]]  # a key of LIBRARIES, a function's name, and its kinds of arguments
_WAITING_SECONDS = 0.02
_COLLECTING_THRESHOLDS = (500_000, 20, 100)


class Job(NamedTuple):
    label: str
    calls: Callable[[], Iterable[Call]]  # picklable


class Outcome(NamedTuple):
    has_succeeded: bool  # some call has
    faults: set[str]  # errors that no input should cause
    signatures: set[Signature]  # that its worker has used so far


class _Claimed(BaseException):
    """Another worker is compiling what a call needs. Its argument is the file that stays until that is done."""


_unpickled = cache(pickle.loads)  # so that a worker analyses each aligner once


def _calls_of(pickled: bytes, kind: str) -> Iterable[Call]:
    return calls(_unpickled(pickled), kind)


def jobs_for(aligners: Sequence[Aligner], is_complete: bool) -> list[Job]:
    """Neighbours differ in their aligners if they can, so that workers seldom need the same code at once."""
    ranked = [
        (rank, Job(f"{aligner.name}: {kind}", partial(_calls_of, pickle.dumps(aligner), kind)))
        for aligner in aligners
        for rank, kind in enumerate(kinds_of_calls(aligner, is_complete))
    ]
    return [job for _, job in sorted(ranked, key=lambda pair: pair[0])]


def _claiming(claims: Path, name: str, make: Callable[[], bytes]) -> bytes:
    if not name.endswith(".object"):
        return make()
    try:
        (claims / name).touch(exist_ok=False)
    except FileExistsError:
        raise _Claimed(claims / name) from None
    try:
        return make()
    finally:
        (claims / name).unlink()


def _end_with_parent() -> None:
    wait([getattr(multiprocessing.parent_process(), "sentinel", -1)])
    os._exit(1)


def _start(claims: Path, environment: Mapping[str, str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops its workers
    threading.Thread(target=_end_with_parent, daemon=True).start()
    warnings.simplefilter("ignore")
    gc.set_threshold(*_COLLECTING_THRESHOLDS)
    store.making = partial(_claiming, claims)
    announced.set()  # the parent shows progress
    if environment:  # code for a wheel must not depend on this user's settings, or on another wheel
        for name in [name for name in os.environ if name.startswith(("NUMBA_", "DPDSL_"))]:
            del os.environ[name]
        os.environ.update(environment)
        os.chdir(claims)
        store.precompiled_folders.clear()


def _forget_overloads() -> None:
    """Code for a strided or read-only array takes a plain one too, whose own code a new process would then lack."""
    for found in library.LIBRARIES.values():
        for function in found.functions.values():
            function.forget_overloads()


def _run(job: Job) -> Outcome:
    has_succeeded, waiting, faults = False, [], set()

    def attempt(call: Call) -> None:
        nonlocal has_succeeded
        _forget_overloads()
        try:
            with suppress(Error):
                with suppress(NoAlignment):
                    call()
                has_succeeded = True
        except _Claimed as claimed:
            waiting.append((claimed.args[0], call))
        except Exception as fault:  # it costs this call's code, and need not end a long build
            faults.add(f"{fault!r:.200}")

    with suppress(Error):
        for call in job.calls():
            attempt(call)
    while waiting:
        if ready := next((pair for pair in waiting if not pair[0].exists()), None):
            waiting.remove(ready)
            attempt(ready[1])
        else:
            time.sleep(_WAITING_SECONDS)
    functions = ((key, *named) for key, found in library.LIBRARIES.items() for named in found.functions.items())
    signatures = {(key, name, kinds) for key, name, used in functions for kinds in used.signatures}
    return Outcome(has_succeeded, faults, signatures)


def library_of(key: str) -> library.Library:
    return library.runtime_library(key) if key.isidentifier() else library.generated_library(key)


def _compilations(signatures: Sequence[Signature]) -> Iterator[Call]:
    return (partial(library_of(key).function(name).address, kinds) for key, name, kinds in signatures)


def compiling_jobs(label: str, signatures: Iterable[Signature]) -> list[Job]:
    """To compile these functions without running them, as code for another processor must be."""
    by_library: dict[str, list[Signature]] = {}
    for signature in signatures:
        by_library.setdefault(signature[0], []).append(signature)
    return [Job(label, partial(_compilations, listed)) for listed in by_library.values()]


def outcomes(jobs: Sequence[Job], environment: Mapping[str, str]) -> Iterator[tuple[Job, Outcome]]:
    """Each job as it ends. With an `environment`, that replaces the user's settings."""
    others = set(multiprocessing.active_children())
    with tempfile.TemporaryDirectory(prefix="dpdsl-") as claims:
        count, context = max(min(usable_cores(), len(jobs)), 1), multiprocessing.get_context("spawn")
        pool = ProcessPoolExecutor(count, context, _start, (Path(claims), environment))
        try:
            futures: dict[Any, Job] = {pool.submit(_run, job): job for job in jobs}
            for future in as_completed(futures):
                job, outcome = futures[future], future.result()
                for fault in outcome.faults:
                    warnings.warn(f"{job.label}: a call failed with {fault}", stacklevel=1)
                yield job, outcome
        except BrokenProcessPool:
            raise Error("a process that was compiling has died; it may have run out of memory") from None
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            raise
        finally:
            pool.shutdown(cancel_futures=True)
