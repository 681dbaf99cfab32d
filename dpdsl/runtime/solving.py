"""One pair on its route: the job for each kernel in turn, and the score that the termination makes of its result."""

from __future__ import annotations

import math

from dpdsl.limits import EXACT_FLOATS, NOTHING
from dpdsl.runtime import records as r
from dpdsl.runtime.formulas import evaluated
from dpdsl.runtime.jobs import reserve
from dpdsl.runtime.memory import call_at, float64s, high_zeros, int64s, uint8s
from dpdsl.runtime.native import called, inlined
from dpdsl.runtime.paths import is_in_band, keep_path

# After a pair: its result, and where its path and CIGAR are among the finished paths.
STATUS, SCORE, IS_FLOAT, PATH, CIGAR, END = range(r.PAIR_WORDS, r.PAIR_WORDS + 6)
RESULT_BYTES = 8 * (END + 1)
_MOST_SKIPS = 32


@inlined
def route_of(router: int, m: int, n: int) -> tuple[int, int]:
    """The route, or 0, and its place in the router, or 0 if the lengths are in no class."""
    rows, columns = max(64 - r.SHORT_BITS - high_zeros(m), 0), max(64 - r.SHORT_BITS - high_zeros(n), 0)
    if max(rows, columns) >= r.CLASSES:
        return 0, 0
    place = r.ROUTES + rows * r.CLASSES + columns
    return int64s(router)[place], place


@inlined
def _has_unknown(known: int, letters: int, count: int) -> bool:
    unknown = 0
    for place in range(count):
        unknown |= uint8s(known)[uint8s(letters)[place]] ^ 1
    return unknown != 0


@called
def _reversed(letters: int, count: int, size: int, out: int) -> int:
    if size == 1:
        for place in range(count):
            uint8s(out)[place] = uint8s(letters)[count - 1 - place]
    else:
        for place in range(count):
            int64s(out)[place] = int64s(letters)[count - 1 - place]
    return out


@called
def _take_cutoff(router: int, job: int, m: int, n: int) -> int:
    """Set the job's target. Return 1 if higher scores are better and -1 if lower ones, or 0 if Python must tell."""
    aligner, better = int64s(router), int64s(router)[r.BETTER]
    level, slope = 0.0, 1.0
    if aligner[r.FORMULA]:
        level = evaluated(aligner[r.FORMULA], 0.0, True, m, n)[0] if aligner[r.IS_LINEAR] else math.nan
        slope = evaluated(aligner[r.FORMULA], 1.0, True, m, n)[0] - level
    if aligner[r.IS_FLOAT] or not aligner[r.SIGN] * slope * better > 1e-9 * abs(level):
        return better
    signed = aligner[r.SIGN] * (float64s(job)[r.CUTOFF] - level) / slope * max(aligner[r.SCALE], 1)
    if aligner[r.FORMULA] or aligner[r.SCALE]:
        signed -= 1e-6 * (abs(signed) + 1)  # rounding must not lose a score that equals the cutoff
    if abs(signed) < EXACT_FLOATS:
        int64s(job)[r.TARGET] = math.ceil(signed)
    return better


@inlined
def _take_score(router: int, job: int, result: int, better: int) -> int:
    aligner, pair, found = int64s(router), int64s(result), int64s(job)[r.SCORE]
    pair[SCORE], pair[IS_FLOAT] = found, aligner[r.IS_FLOAT] or aligner[r.SCALE] != 0
    if not aligner[r.IS_FLOAT] and aligner[r.SIGN] * found < int64s(job)[r.TARGET]:
        return r.NO_RESULT
    if not (aligner[r.FORMULA] or aligner[r.SCALE] or better):
        return r.DONE
    if not aligner[r.IS_FLOAT] and abs(found) > EXACT_FLOATS:
        return r.UNUSUAL
    score = float64s(job)[r.SCORE] if aligner[r.IS_FLOAT] else found / max(aligner[r.SCALE], 1)
    if aligner[r.FORMULA]:
        score, pair[IS_FLOAT] = evaluated(aligner[r.FORMULA], score, pair[IS_FLOAT] != 0, pair[r.M], pair[r.N])
        if not abs(score) < math.inf:
            return r.UNUSUAL
    pair[SCORE] = int(score)
    if pair[IS_FLOAT]:
        float64s(result)[SCORE] = score
    return r.NO_RESULT if better * score < better * float64s(job)[r.CUTOFF] else r.DONE


@inlined
def _take_options(router: int, job: int, m: int, n: int) -> tuple[int, int]:
    """Set the job's X-drop, and return its band."""
    aligner, words = int64s(router), int64s(job)
    words[r.XDROP] = -1
    if aligner[r.OPTION] == r.DROPPING:
        float64s(job)[r.XDROP] = xdrop = min(float64s(job)[r.GIVEN_XDROP] * max(aligner[r.SCALE], 1), 2.0**60)
        if not aligner[r.IS_FLOAT]:
            words[r.XDROP] = math.floor(xdrop * (1 + 1e-12))
    if aligner[r.OPTION] != r.BANDED:
        return -m, n
    low, high = words[r.GIVEN_LOW], words[r.GIVEN_HIGH]
    if aligner[r.IS_MIRRORED]:
        low, high = n - m - high, n - m - low
    return min(max(low, -m), n + 1), max(min(high, n), -m - 1)


@inlined
def _run_steps(router: int, job: int, result: int, route: int) -> int:
    words, steps, unbanded = int64s(job), int64s(route)[r.STEP_COUNT], int64s(route)[r.UNBANDED_STEPS]
    m, n = words[r.M], words[r.N]
    low, high = _take_options(router, job, m, n)
    # In a batch, the pairs on which the first kernel gave up tell about the next ones.
    is_skipping = words[r.SKIPS] > 0 and (steps > 1 or int64s(router)[r.MODE] == r.MANY_SCORES)
    words[r.SKIPS] -= is_skipping
    step, status = int(is_skipping), r.GAVE_UP
    while step < steps and status == r.GAVE_UP:
        function, words[r.ARGUMENTS] = (
            int64s(route)[r.FIRST_STEP + 2 * step],
            int64s(route)[r.FIRST_STEP + 2 * step + 1],
        )
        if not function:
            int64s(result)[SCORE] |= step << 32
            return r.UNCOMPILED
        words[r.LOW], words[r.HIGH] = (-m, n) if step < unbanded else (low, high)
        status = call_at(function, job)
        if step == 0:
            words[r.DOUBT] = min(words[r.DOUBT] + 1, 4 * _MOST_SKIPS) if status == r.GAVE_UP else 0
            words[r.SKIPS] = words[r.DOUBT] >> 2
        step += 1
        if step <= unbanded and status == r.DONE and not is_in_band(job, low, high):
            step, status, words[r.HINT] = unbanded, r.GAVE_UP, 0
    return status


@called
def solve(router: int, job: int, result: int) -> int:
    """Try the route's kernels in turn. This needs no GIL. Without a result, the score says what was missing."""
    aligner, words, pair = int64s(router), int64s(job), int64s(result)
    pool, known = words[r.POOL] * pair[r.IS_NUMBERED], aligner[r.KNOWN]
    a, m, b, n = pair[r.A] + pool, pair[r.M], pair[r.B] + pool, pair[r.N]
    route, pair[SCORE] = route_of(router, n, m) if aligner[r.IS_EXCHANGED] else route_of(router, m, n)
    if not route:
        return r.UNROUTED if pair[SCORE] else r.UNUSUAL
    if not int64s(route)[r.STEP_COUNT] or min(m, n) < int64s(route)[r.LEAST_LENGTH]:
        return r.UNUSUAL
    if known and (
        _has_unknown(known, a, m * (aligner[r.A_BYTES] == 1))
        or _has_unknown(known + 256, b, n * (aligner[r.B_BYTES] == 1))
    ):
        return r.UNUSUAL
    first, second = a, b
    if aligner[r.IS_MIRRORED]:
        turned = reserve(job, r.TURNED, 8 * (m + n + 16), 0)
        if not turned:
            return r.UNUSUAL
        first = _reversed(a, m, aligner[r.A_BYTES], turned + 8)
        second = _reversed(b, n, aligner[r.B_BYTES], turned + 8 * (m + 2))
    words[r.A], words[r.M], words[r.B], words[r.N] = (
        (second, n, first, m) if aligner[r.IS_EXCHANGED] else (first, m, second, n)
    )
    words[r.RIVAL], words[r.HINT], words[r.TARGET], better = route, 0, NOTHING, 0
    if not math.isnan(float64s(job)[r.CUTOFF]):
        better = _take_cutoff(router, job, m, n)
        if not better:
            return r.UNUSUAL
    status = _run_steps(router, job, result, route)
    if status == r.DONE:
        status = _take_score(router, job, result, better)
    if status == r.DONE and aligner[r.MODE] == r.PATHS:
        pair[PATH] = words[r.OUT_USED]
        pair[CIGAR], pair[END] = keep_path(router, job, (a, b), m, n)
        return r.DONE if pair[CIGAR] else r.UNUSUAL
    return status
