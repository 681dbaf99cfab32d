"""Find the fastest peer that gives dpdsl's answers on a workload, and time the two."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from harness import Row, best_times, plain, timed, warm_up
from workloads import Workload

Pairs = list[tuple[str, str]]
Call = Callable[[], Any]

MOST_PEER_SECONDS, MOST_PEER_BYTES = 30, 4 << 30  # for one pair, by its estimate

_SAMPLE_SHARE = 8  # peers are first tried on one pair in this many
_QUICK_SECONDS, _SLOW_SECONDS = 0.1, 1.0
_ESTIMATE_DOUBT = 4  # a quick try is made unless the estimate is this many times the best time so far
_FINALISTS, _FINALIST_MARGIN, _ROUNDS = 3, 1.4, 6


@dataclass(frozen=True)
class Peer:
    """`prepare(pairs)` gives the call to time. It answers as ours does, with scores, or None if saturated."""

    name: str
    prepare: Callable[[Pairs], Call]
    seconds: float  # a hopeful estimate for one pair
    memory: float = 0  # a cautious estimate, in bytes
    to_score: Callable[[int, str, str], int] = lambda value, a, b: value  # dpdsl's score for a pair, from the peer's


PeersFor = Callable[[Any, list[int]], Iterable[Peer]]  # from a workload and dpdsl's scores


def _scores(workload: Workload, answer: Any) -> list[int]:
    return [each[0] for each in answer] if workload.call == "align" and isinstance(answer, list) else plain(answer)


def _agrees(workload: Workload, peer: Peer, answer: Any, scores: list[int]) -> bool:
    """Whether `answer`, which is for the first pairs or for all, has our scores. Tied paths may differ."""
    theirs = [peer.to_score(each, *pair) for each, pair in zip(_scores(workload, answer), workload.pairs, strict=False)]
    return theirs == scores[: len(theirs)]


def _ranked(workload: Workload, peers: list[Peer], scores: list[int]) -> list[tuple[float, Peer]]:
    """The peers that have a chance, each with its time on a sample, fastest first."""
    sample = workload.pairs[: math.ceil(len(workload.pairs) / _SAMPLE_SHARE)]
    tried, best = [], math.inf
    for peer in sorted(peers, key=lambda each: each.seconds):
        estimate = peer.seconds * len(sample)
        hopeless = estimate > best * (_ESTIMATE_DOUBT if estimate < _QUICK_SECONDS else 1)
        if hopeless or peer.seconds > MOST_PEER_SECONDS or peer.memory > MOST_PEER_BYTES:
            continue
        call = peer.prepare(sample)
        answer, seconds = timed(call)
        if answer is None:
            continue
        # A first call also pays for the memory that later ones reuse.
        if seconds < min(_SLOW_SECONDS, 10 * best):
            seconds = min(seconds, *(timed(call)[1] for _ in range(3 if seconds < _QUICK_SECONDS / 5 else 1)))
        tried.append((seconds, peer))
        if _agrees(workload, peer, answer, scores):
            best = min(best, seconds)
    return sorted(tried, key=lambda each: each[0])


def contest(work: str, workload: Workload, peers_for: PeersFor, goal: float | None = None, library: str = "") -> Row:
    """The times for one pair, against the fastest peer whose name starts with `library`."""
    ours = workload.ours()
    scores = _scores(workload, warm_up(ours))
    peers = [peer for peer in peers_for(workload, scores) if peer.name.startswith(library)]
    finalists: dict[str, Call] = {}
    first_times: dict[str, float] = {}
    differing, limit, memory = [], math.inf, 0.0
    for sample_seconds, peer in _ranked(workload, peers, scores):
        if sample_seconds > limit or len(finalists) == _FINALISTS or memory + peer.memory > MOST_PEER_BYTES:
            break
        call = peer.prepare(workload.pairs)
        answer, seconds = timed(call)
        if answer is None:
            continue
        if not _agrees(workload, peer, answer, scores):
            differing.append(peer.name)
            continue
        finalists[peer.name], first_times[peer.name], memory = call, seconds, memory + peer.memory
        if sample_seconds > _SLOW_SECONDS:
            break
        limit = min(limit, _FINALIST_MARGIN * sample_seconds)
    if not finalists:
        raise AssertionError(f"{work}: no peer gives dpdsl's scores; these differ: {', '.join(differing) or 'none'}")

    repeated = {name: call for name, call in finalists.items() if first_times[name] < _SLOW_SECONDS}
    times = best_times({"": ours, **repeated}, _ROUNDS, _SLOW_SECONDS)
    theirs, fastest = min((min(first, times.get(name, first)), name) for name, first in first_times.items())
    note = f"other scores from {', '.join(differing)}" if differing else ""
    return Row(work, fastest, times[""] / len(scores), theirs / len(scores), goal, note=note)
