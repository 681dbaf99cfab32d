"""From a kernel's runs to what an alignment keeps: the path as the recurrence's form has it, and the user's CIGAR."""

from __future__ import annotations

from dpdsl.runtime import records as r
from dpdsl.runtime.cigars import write_cigar
from dpdsl.runtime.jobs import reserve
from dpdsl.runtime.memory import int32s, int64s, move_bytes, on_stack
from dpdsl.runtime.native import called, inlined

RUN_BYTES = 4 * r.RUN_FIELDS


@called
def is_in_band(job: int, low: int, high: int) -> bool:
    words = int64s(job)
    diagonal = words[r.END_J] - words[r.END_I]
    is_inside = low <= diagonal <= high
    for at in range(words[r.RUNS], words[r.RUNS] + RUN_BYTES * words[r.RUN_COUNT], RUN_BYTES):
        diagonal -= (int32s(at)[2] - int32s(at)[1]) * int32s(at)[3]
        is_inside &= low <= diagonal <= high
    return is_inside


@inlined
def _add_gap(at: int, axis: int, length: int) -> int:
    run = int32s(at)
    run[0], run[1], run[2], run[3] = -1, axis == 0, axis == 1, length
    return at + RUN_BYTES * (length > 0)


@inlined
def _shown(router: int, m: int, n: int, end: int, runs: int, count: int, out: int) -> int:
    """Write the runs of the whole alignment to `out` and its last cell to `end`. Return how many they are."""
    aligner, corner, cell, at = int64s(router), (m, n), int64s(end), out
    i, j = cell[0], cell[1] = (cell[0], cell[1]) if count else (0, 0)
    for axis in (aligner[r.TAIL] // 10 - 1, aligner[r.TAIL] % 10 - 1):
        if axis >= 0:
            at, cell[axis] = _add_gap(at, axis, corner[axis] - cell[axis]), corner[axis]
    move_bytes(at, runs, RUN_BYTES * count)
    for _ in range(count):
        i, j, at = i - int32s(at)[1] * int32s(at)[3], j - int32s(at)[2] * int32s(at)[3], at + RUN_BYTES
    if aligner[r.TO_ORIGIN]:
        at, i, j = _add_gap(_add_gap(at, 1, j), 0, i), 0, 0
    size = at - out >> 4
    if aligner[r.IS_MIRRORED]:
        cell[0], cell[1], words = m - i, n - j, int64s(out)
        for word in range(size >> 1 << 1):
            other = 2 * (size - 1 - (word >> 1)) + (word & 1)
            words[word], words[other] = words[other], words[word]
    return size


@called
def keep_path(router: int, job: int, letters: tuple[int, int], m: int, n: int) -> tuple[int, int]:
    """Add the end, the runs and the CIGAR to the finished paths. Return where the last two end, or zeros."""
    aligner, words = int64s(router), int64s(job)
    used, count = words[r.OUT_USED], words[r.RUN_COUNT]
    out = reserve(job, r.OUT, used + 24 + RUN_BYTES * count + 2 * (m + n), used)
    shown = reserve(job, r.SPARE, RUN_BYTES * (count + 5), 0)
    if not out or not shown:
        return 0, 0
    move_bytes(out + used, job + 8 * r.END_I, 16)
    runs, cigar = out + used + 16, used + 16 + RUN_BYTES * count
    move_bytes(runs, words[r.RUNS], RUN_BYTES * count)
    if aligner[r.IS_EXCHANGED]:
        int64s(out + used)[0], int64s(out + used)[1] = words[r.END_J], words[r.END_I]
        for at in range(runs, out + cigar, RUN_BYTES):
            int32s(at)[1], int32s(at)[2] = int32s(at)[2], int32s(at)[1]
    end = on_stack(16)
    move_bytes(end, out + used, 16)
    if aligner[r.TO_ORIGIN] | aligner[r.TAIL] | aligner[r.IS_MIRRORED]:
        runs, count = shown, _shown(router, m, n, end, runs, count, shown)
    words[r.OUT_USED] = (
        write_cigar(router, letters, end, runs, count, out + cigar) - out if aligner[r.HAS_CIGAR] else cigar
    )
    return cigar, words[r.OUT_USED]
