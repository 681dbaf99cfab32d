"""Every way in which pywfa, edlib, RapidFuzz and parasail can do a workload, with a rough cost of each."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median_high
from typing import Any

import edlib
import parasail
import pywfa
from contest import Call, Pairs, Peer
from data import DNA
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cpdist
from workloads import Kind, Workload

# For each of pywfa's memory modes, the nanoseconds a cell for a score and for a path, and the bytes a cell for a path.
# A score keeps no old wavefronts, so there "medium" and "low" are the same as "high".
_WAVEFRONT_MODES = {"high": (0.9, 1.2, 13), "medium": (None, 2, 3), "low": (None, 3, 2.5), "biwfa": (0.45, 1, 0)}
# For each of parasail's layouts, the nanoseconds a cell for each byte of a lane's width; and what a trace adds.
_PARASAIL_LAYOUTS, _PARASAIL_TRACE = {"striped": 0.03, "scan": 0.05, "diag": 0.14}, 0.5
_SMALL_HINT = 31  # the widest band that RapidFuzz keeps in one word


def _rapidfuzz(workload: Workload, distances: list[int]) -> Iterator[Peer]:
    def loop(hint: int | None, pairs: Pairs) -> Call:
        distance, editops = Levenshtein.distance, Levenshtein.editops
        # Even a keyword that is None costs a short call some time.
        if workload.call == "score" and hint is None:
            return lambda: [distance(a, b) for a, b in pairs]
        if workload.call == "score":
            return lambda: [distance(a, b, score_hint=hint) for a, b in pairs]
        if hint is None:
            return lambda: [(len(edits := editops(a, b)), edits) for a, b in pairs]
        return lambda: [(len(edits := editops(a, b, score_hint=hint)), edits) for a, b in pairs]

    def batch(hint: int | None, pairs: Pairs) -> Call:
        targets, queries = map(list, zip(*pairs, strict=True))
        return partial(cpdist, targets, queries, scorer=Levenshtein.distance, score_hint=hint, workers=1)

    # The last hint is that of a user who knows how far apart the sequences are.
    for hint in dict.fromkeys((None, _SMALL_HINT, max(distances))):
        band = workload.length if hint is None else median_high(distances)
        seconds, suffix = 1e-11 * workload.length * band, "" if hint is None else f", score_hint={hint}"
        function = "distance" if workload.call == "score" else "editops"
        yield Peer(f"RapidFuzz {function}{suffix}", partial(loop, hint), seconds)
        if workload.batch and workload.call == "score":
            yield Peer(f"RapidFuzz cpdist{suffix}", partial(batch, hint), seconds)


def _edlib(workload: Workload, distances: list[int]) -> Iterator[Peer]:
    def loop(bound: int, pairs: Pairs) -> Call:
        align = edlib.align
        if workload.call == "score":
            return lambda: [align(b, a, "NW", "distance", bound)["editDistance"] for a, b in pairs]
        return lambda: [((each := align(b, a, "NW", "path", bound))["editDistance"], each["cigar"]) for a, b in pairs]

    seconds = 1e-11 * workload.length * median_high(distances)
    yield Peer("edlib", partial(loop, -1), seconds)
    yield Peer(f"edlib, k={max(distances)}", partial(loop, max(distances)), seconds)


def _pywfa(workload: Workload, scores: list[int]) -> Iterator[Peer]:
    def loop(options: dict[str, Any], pairs: Pairs) -> Call:
        scope = "score" if workload.call == "score" else "full"
        aligner = pywfa.WavefrontAligner(span="end-to-end", heuristic=None, scope=scope, **options)
        align = aligner.wavefront_align
        if workload.call == "score":
            return lambda: [align(b, a) for a, b in pairs]
        return lambda: [(align(b, a), aligner.cigarstring) for a, b in pairs]

    kind = workload.kind
    if kind.is_edit:
        cells = [distance**2 for distance in scores]
        forms: dict[str, tuple[dict[str, Any], Any]] = {"": ({"distance": "levenshtein"}, Peer.to_score)}
    else:
        # A reward for matches can be folded into the costs, and costs with no common factor take the fewest steps.
        opening = kind.gap_extend - kind.gap_open
        folded = (2 * (kind.match - kind.mismatch), 2 * opening, kind.match - 2 * kind.gap_extend)
        factor, names = math.gcd(*folded), ("mismatch", "gap_opening", "gap_extension")
        least = {name: cost // factor for name, cost in zip(names, folded, strict=True)}
        given = dict(zip(names, (-kind.mismatch, opening, -kind.gap_extend), strict=True), match=-kind.match)
        forms = {
            ", least costs": (least, lambda value, a, b: (factor * value + kind.match * (len(a) + len(b))) // 2),
            "": (given, Peer.to_score),
        }
        cells = [
            ((kind.match * (len(a) + len(b)) - 2 * score) / factor) ** 2 / least["gap_extension"]
            for (a, b), score in zip(workload.pairs, scores, strict=True)
        ]
    for mode, (score_ns, path_ns, path_bytes) in _WAVEFRONT_MODES.items():
        nanoseconds, cell_bytes = (score_ns, 0) if workload.call == "score" else (path_ns, path_bytes)
        if nanoseconds is None:
            continue
        seconds, memory = 1e-9 * nanoseconds * sum(cells) / len(cells), cell_bytes * max(cells)
        for form, (options, to_score) in forms.items():
            yield Peer(
                f"pywfa {mode}{form}", partial(loop, {"memory_mode": mode, **options}), seconds, memory, to_score
            )


def parasail_scoring(kind: Kind) -> tuple[int, int, Any]:
    named = kind.matrix and getattr(parasail, kind.matrix.lower())
    return -kind.gap_open, -kind.gap_extend, named or parasail.matrix_create(DNA, kind.match, kind.mismatch)


def _parasail(workload: Workload, scores: list[int]) -> Iterator[Peer]:
    kind, traced = workload.kind, workload.call == "align"
    gap_open, gap_extend, matrix = parasail_scoring(kind)

    def loop(kernel: Callable[..., Any], pairs: Pairs) -> Call:
        def run() -> list[Any] | None:
            answers = []
            for a, b in pairs:
                result = kernel(b, a, gap_open, gap_extend, matrix)
                if result.saturated:
                    return None
                answers.append((result.score, result.cigar.decode) if traced else result.score)
                del result  # or two tables are held at once
            return answers

        return run

    cells = max(len(a) * len(b) for a, b in workload.pairs)
    widest = max(map(abs, scores)) if kind.is_local else max(*map(abs, scores), workload.length * gap_extend)
    widths = {str(8 * size): size for size in (1, 2, 4) if widest < 256**size}
    if "8" not in widths and min(map(abs, scores)) < 256 and workload.length < 10_000:
        widths["sat"] = 1  # tries each width in turn, which pays only if some of the pairs fit the narrowest
    mode = ("sw" if kind.is_local else "nw") + ("_trace" if traced else "")
    to_score = (lambda value, a, b: -value) if kind.is_edit else Peer.to_score
    for layout, nanoseconds in _PARASAIL_LAYOUTS.items():
        for width, size in widths.items():
            name = f"{mode}_{layout}_{width}"
            seconds = 1e-9 * cells * (nanoseconds * size + _PARASAIL_TRACE * traced)
            memory = traced * cells * (1 if layout == "diag" else 4 if width == "sat" else size)
            yield Peer(f"parasail {name}", partial(loop, getattr(parasail, name)), seconds, memory, to_score)


def peers_for(workload: Workload, scores: list[int]) -> Iterator[Peer]:
    """The peers that apply. dpdsl's `scores` serve to estimate their costs and to choose their hints."""
    if workload.kind.is_edit:
        yield from _rapidfuzz(workload, scores)
        yield from _edlib(workload, scores)
    if not workload.kind.is_local:
        yield from _pywfa(workload, scores)
    yield from _parasail(workload, scores)
