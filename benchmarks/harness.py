"""Timing, and the rows that a benchmark reports."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

_ROUNDS, _ROUND_SECONDS, _MOST_SECONDS = 15, 0.05, 5.0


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


def best_times(calls: dict[str, Callable[[], Any]]) -> dict[str, float]:
    """The least time of each call. They take turns, so that a busy moment is shared; each must have run once."""
    best = dict.fromkeys(calls, math.inf)
    spent = dict.fromkeys(calls, 0.0)
    for _ in range(_ROUNDS):
        for name, call in calls.items():
            if spent[name] > _MOST_SECONDS:
                continue
            repeats = max(int(_ROUND_SECONDS / best[name]), 1)
            start = time.perf_counter()
            for _ in range(repeats):
                call()
            elapsed = time.perf_counter() - start
            best[name], spent[name] = min(best[name], elapsed / repeats), spent[name] + elapsed
    return best


def race(work: str, ours: Callable[[], Any], peers: dict[str, Callable[[], Any]], goal: float | None = None) -> Row:
    """Time `ours` against the fastest peer. All must give our answer, or None for "saturated", which rules one out."""
    answer = ours()
    answers = {name: peer() for name, peer in peers.items()}
    able = {name: peers[name] for name, theirs in answers.items() if theirs is not None}
    for name in able:
        if _plain(answers[name]) != _plain(answer):
            raise AssertionError(f"{work}: {name} gives {answers[name]!r:.200}, and dpdsl {answer!r:.200}")
    times = best_times({"": ours, **able})
    fastest = min(able, key=times.__getitem__)
    return Row(work, fastest, times[""], times[fastest], goal)


def _plain(answer: Any) -> Any:
    return answer.ravel().tolist() if hasattr(answer, "ravel") else answer
