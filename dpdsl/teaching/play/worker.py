"""The process that works out drafts. A range can hide any amount of work, and only a process can be stopped."""

from __future__ import annotations

import gc
import itertools
import multiprocessing
import os
import signal
import threading
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from dpdsl.support.shipped import shipped_text
from dpdsl.teaching.play.draft import Draft, answer
from dpdsl.teaching.play.params import Preset

SECONDS = 5.0
_STARTING_SECONDS, _IDLE_SECONDS = 60.0, 0.5
_MOST_UNCOLLECTED = 40


class Worker:
    """Answers one draft at a time. A process that is late is replaced."""

    def __init__(self, preset: Preset, seconds: float = SECONDS) -> None:
        self._preset, self._seconds = preset, seconds
        self._turn = threading.Lock()
        self._is_closed = False
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would copy the server's threads and sockets
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, self._preset, self._seconds), daemon=True)
        self._process.start()
        theirs.close()
        self._is_ready = False

    def answer(self, draft: Draft, part: str) -> dict[str, Any]:
        if not self._turn.acquire(timeout=2 * self._seconds):
            return {"error": "dpdsl is busy with other requests; type to try again"}
        try:
            if not self._is_ready:
                self._is_ready = self._received(_STARTING_SECONDS)
            self._pipe.send((draft, part))
            return self._received(self._seconds)
        except TimeoutError:
            return self._replaced(f"stopped after {self._seconds:g} seconds; use shorter ranges or sequences")
        except (EOFError, OSError):
            return self._replaced("the interpreter's process ended; type to try again")
        finally:
            self._turn.release()

    def _received(self, seconds: float) -> Any:
        if not self._pipe.poll(seconds):
            raise TimeoutError
        return self._pipe.recv()

    def _replaced(self, error: str) -> dict[str, Any]:
        self._process.kill()
        self._process.join()
        self._pipe.close()
        if not self._is_closed:
            self._start()
        return {"error": error}

    def close(self) -> None:
        self._is_closed = True
        self._process.kill()
        self._process.join()


def _serve(pipe: Connection, preset: Preset, seconds: float) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which ends this process
    os.environ["DPDSL_CACHE_DIR"] = os.devnull  # no folder can be made there, so no keystroke leaves a file
    for part in ("tables", "code"):  # loads the parser and the templates
        answer(Draft(shipped_text("needleman_wunsch")), {}, part)
    gc.freeze()  # or a collection would now and then go through all of that, and delay an answer
    with suppress(EOFError, BrokenPipeError):
        pipe.send(True)
        gc.disable()
        for count in itertools.count(1):
            if not pipe.poll(_IDLE_SECONDS) or count % _MOST_UNCOLLECTED == 0:  # between keystrokes, if there is time
                gc.collect()
            draft, part = pipe.recv()
            _end_after(2 * seconds)
            try:
                reply = answer(draft, preset, part)
            except Exception as fault:
                traceback.print_exc()
                reply = {"error": f"dpdsl failed with {type(fault).__name__}; the terminal has the details"}
            _end_after(0)
            pipe.send(reply)


def _end_after(seconds: float) -> None:
    """In case the server was killed, and cannot stop this process. 0 calls that off."""
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_REAL, seconds)
