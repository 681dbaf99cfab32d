"""What native kernels do with a job: take memory, write runs, weigh their rival, and let Python in."""

from __future__ import annotations

from typing import Any

from dpdsl.runtime import python_api as py
from dpdsl.runtime import records as r
from dpdsl.runtime.memory import float64s, int32s, int64s, move_bytes, on_stack
from dpdsl.runtime.native import called, inlined

POLL_NANOSECONDS = 2e7


@called
def _grow(address: int, size: int, kept: int) -> int:
    buffer = int64s(address)
    size = max(size, buffer[r.SIZE] + buffer[r.SIZE] // 2)
    if buffer[r.IS_ON_HEAP]:
        moved = py.reallocate(buffer[r.ADDRESS], size)
    else:
        moved = py.allocate(size)
        if moved and kept:
            move_bytes(moved, buffer[r.ADDRESS], min(kept, buffer[r.SIZE]))
    if moved:
        buffer[r.ADDRESS], buffer[r.SIZE], buffer[r.IS_ON_HEAP] = moved, size, 1
    return moved


@inlined
def reserve(job: int, buffer: int, size: int, kept: int) -> int:
    """The address of one of the job's buffers, with `size` bytes and its first `kept` unchanged; 0 if too large."""
    words = int64s(job)
    if size > words[r.MOST_MEMORY]:
        return 0
    return words[buffer] if size <= words[buffer + r.SIZE] else _grow(job + 8 * buffer, size, kept)


@inlined
def add_run(runs: int, count: int, case: int, rows: int, columns: int, times: int) -> int:
    """Write a run after the first `count`, or lengthen the last. Return the new count."""
    last = int32s(runs + 4 * r.RUN_FIELDS * (count - 1))
    if count and last[0] == case and last[1] == rows and last[2] == columns:
        last[3] += times
        return count
    last[4], last[5], last[6], last[7] = case, rows, columns, times
    return count + 1


@inlined
def reserve_runs(job: int, tables: int) -> int:
    words = int64s(job)
    return reserve(job, r.RUNS, 4 * r.RUN_FIELDS * tables * (words[r.M] + words[r.N] + 2), 0)


@inlined
def cost_of(cost: int, m: int, n: int, diagonals: float) -> Any:
    """What a kernel with this cost takes, if its band needs so many diagonals."""
    parts = float64s(cost)
    width = min(max(m, n), parts[r.BAND_SHARE] * diagonals)
    return parts[r.FIXED] + parts[r.PER_LETTER] * (m + n) + parts[r.PER_CELL] * min(m, n) * width


@called
def is_stopped(job: int, done: int, total: int) -> bool:
    """Let signal handlers run, and report progress. If either raises, the kernel must return RAISED."""
    state, progress = py.ensure_gil(), int64s(job)[r.PROGRESS]
    has_raised = py.check_signals() != 0
    if progress and not has_raised:
        address = on_stack(16)
        numbers = int64s(address)
        numbers[0], numbers[1] = py.new_int(done), py.new_int(total)
        result = py.call(progress, address, 2, 0) if numbers[0] and numbers[1] else 0
        has_raised = result == 0
        for each in (result, numbers[0], numbers[1]):
            py.drop(each)
    py.leave_gil(state)
    return has_raised
