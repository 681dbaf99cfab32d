"""Timing, and the rows that a benchmark reports."""

from __future__ import annotations

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import click

from dpdsl.runtime import machine

_clock = time.perf_counter
_ROUNDS, _ROUND_SECONDS, _MOST_SECONDS = 15, 0.05, 5.0
_WARM_CALLS, _WARM_SECONDS, _SPELL_SECONDS, _MOST_SPELLS, _SETTLED = 3, 0.5, 0.1, 12, 1.25
_PREFIXES = {"s": ((1, "s"), (1e-3, "ms"), (1e-6, "µs")), "bytes": ((2**30, "GiB"), (2**20, "MiB"), (2**10, "KiB"))}


@dataclass(frozen=True)
class Row:
    """One figure. With `ours` and `theirs` in the same unit, the ratio `theirs / ours` is above 1 where we win."""

    work: str
    peer: str = ""
    ours: float | None = None
    theirs: float | None = None
    goal: float | None = None  # the least ratio aimed at
    unit: str = "s"  # or "bytes"
    note: str = ""

    @property
    def ratio(self) -> float | None:
        return self.theirs / self.ours if self.ours and self.theirs else None


@dataclass(frozen=True)
class Trial:
    """Rows not yet measured, so that a run can pass over them. `work` names them."""

    work: str
    measure: Callable[[], Iterable[Row]]


def machine_options(command: Callable[..., None]) -> Callable[..., None]:
    def build_for_avx2(context: click.Context, option: click.Parameter, wanted: bool) -> None:
        if wanted:
            os.environ.update(machine.settings_for(machine.AVX2))

    def count_cpu_time(context: click.Context, option: click.Parameter, wanted: bool) -> None:
        global _clock
        _clock = time.process_time if wanted else time.perf_counter

    for name, callback, text in (
        ("--avx2", build_for_avx2, "Build dpdsl's kernels for AVX2, not for this processor."),
        ("--cpu-time", count_cpu_time, "Count this process's CPU time, for one thread on a busy machine."),
    ):
        command = click.option(name, is_flag=True, expose_value=False, callback=callback, help=text)(command)
    return command


def instruction_set() -> str:
    return {64: "AVX-512", 32: "AVX2", 16: "128-bit vectors"}[machine.register_bytes()]


def amount(value: float | None, unit: str = "s") -> str:
    if value is None:
        return ""
    size, name = next((each for each in _PREFIXES[unit] if value >= each[0]), _PREFIXES[unit][-1])
    return f"{value / size:.3g} {name}"


def timed(call: Callable[[], Any]) -> tuple[Any, float]:
    start = _clock()
    return call(), _clock() - start


def process_seconds(arguments: list[str], cache: str) -> float:
    """The time of a new Python process that keeps compiled code in the folder `cache`."""
    command, environment = [sys.executable, *arguments], {**os.environ, "DPDSL_CACHE_DIR": cache}
    return timed(lambda: subprocess.run(command, check=True, env=environment, stdout=subprocess.DEVNULL))[1]


def warm_up(call: Callable[[], Any]) -> Any:
    """Repeat a call until its time settles, and give its answer. dpdsl may compile on any of its first calls."""
    spells: list[float] = []
    per_call: list[float] = []
    while len(spells) < _MOST_SPELLS:
        start, calls = _clock(), 0
        while not calls or _clock() - start < _SPELL_SECONDS:
            answer, calls = call(), calls + 1
        spells.append(_clock() - start)
        per_call.append(spells[-1] / calls)
        # The longest spell does not count, since it may be all compiling.
        long_enough = len(spells) >= _WARM_CALLS and sum(spells) - max(spells) >= _WARM_SECONDS
        if long_enough and max(per_call[-2:]) <= _SETTLED * min(per_call[-2:]):
            break
    return answer


def best_times(
    calls: dict[str, Callable[[], Any]], rounds: int = _ROUNDS, most_seconds: float = _MOST_SECONDS
) -> dict[str, float]:
    """The least time of each call. They take turns, so that a busy moment is shared; each must have run once."""
    best = dict.fromkeys(calls, math.inf)
    spent = dict.fromkeys(calls, 0.0)
    for _ in range(rounds):
        for name, call in calls.items():
            if spent[name] > most_seconds:
                continue
            repeats = max(int(_ROUND_SECONDS / best[name]), 1)
            start = _clock()
            for _ in range(repeats):
                call()
            elapsed = _clock() - start
            best[name], spent[name] = min(best[name], elapsed / repeats), spent[name] + elapsed
    return best


def race(
    work: str,
    ours: Callable[[], Any],
    peers: dict[str, Callable[[], Any]],
    goal: float | None = None,
    note: str = "",
) -> Trial:
    """Time `ours` against the fastest peer. All must give our answer, or None for "saturated", which rules one out."""

    def measure() -> list[Row]:
        answer = warm_up(ours)
        # A peer named "our ..." is dpdsl too, and needs the same start.
        answers = {name: warm_up(peer) if name.startswith("our ") else peer() for name, peer in peers.items()}
        able = {name: peers[name] for name, theirs in answers.items() if theirs is not None}
        for name in able:
            if plain(answers[name]) != plain(answer):
                raise AssertionError(f"{work}: {name} gives {answers[name]!r:.200}, and dpdsl {answer!r:.200}")
        times = best_times({"": ours, **able})
        fastest = min(able, key=times.__getitem__)
        return [Row(work, fastest, times[""], times[fastest], goal, note=note)]

    return Trial(work, measure)


def plain(answer: Any) -> Any:
    return answer.ravel().tolist() if hasattr(answer, "ravel") else answer
