"""The native entry: from Python's arguments to its result in one call, for one pair or for many.

It is the same code for every recurrence. A router says which compiled kernels to try for which lengths.
"""

from __future__ import annotations

import math

from dpdsl.limits import EXACT_FLOATS
from dpdsl.runtime import python_api as py
from dpdsl.runtime import records as r
from dpdsl.runtime.jobs import POLL_NANOSECONDS, cost_of
from dpdsl.runtime.letters import items_of, read_pair, release_pair
from dpdsl.runtime.memory import float64s, int64s, move_bytes, on_stack, uint8s
from dpdsl.runtime.native import called, entry, inlined
from dpdsl.runtime.solving import CIGAR, END, IS_FLOAT, PATH, RESULT_BYTES, SCORE, STATUS, route_of, solve

_HEAD_BYTES, _BUFFER_BYTES, _WORK_BYTES = 512, 4096, 32768
_JOB_BYTES = _HEAD_BYTES + 6 * _BUFFER_BYTES + _WORK_BYTES
_BLOCK = 128  # pairs between two turns of the GIL
_BLOCK_BYTES = _BLOCK * RESULT_BYTES
_CELLS_WITHOUT_GIL = 1 << 17  # a smaller table is done before another thread would wake
_FLOAT_WORD = 2


@inlined
def _open(host: int, memory: int, progress: int) -> int:
    """A job and then a block of results, or 0. They would overflow a small stack. The GIL guards the idle one."""
    job, int64s(host)[r.IDLE_JOB] = int64s(host)[r.IDLE_JOB], 0
    words = int64s(job)
    if not job:
        job = py.allocate(_JOB_BYTES + _BLOCK_BYTES)
        if not job:
            return 0
        words, at = int64s(job), job + _HEAD_BYTES
        for buffer in (r.SPARE, r.RUNS, r.POOL, r.OUT, r.TURNED, r.ARRAYS, r.WORK):
            words[buffer], words[buffer + r.SIZE], words[buffer + r.IS_ON_HEAP], at = (
                at,
                _BUFFER_BYTES,
                0,
                at + _BUFFER_BYTES,
            )
        words[r.WORK + r.SIZE] = _WORK_BYTES
    words[r.MOST_MEMORY], words[r.PROGRESS], float64s(job)[r.CUTOFF] = memory, progress, math.nan
    words[r.POOL_USED] = words[r.OUT_USED] = words[r.SKIPS] = words[r.DOUBT] = 0
    return job


@inlined
def _close(host: int, job: int) -> None:
    words, at = int64s(job), job + _HEAD_BYTES
    for buffer in (r.SPARE, r.RUNS, r.POOL, r.OUT, r.TURNED, r.ARRAYS, r.WORK):
        if words[buffer + r.IS_ON_HEAP]:
            py.free(words[buffer])
            words[buffer], words[buffer + r.IS_ON_HEAP] = at, 0
            words[buffer + r.SIZE] = _WORK_BYTES if buffer == r.WORK else _BUFFER_BYTES
        at += _BUFFER_BYTES
    if int64s(host)[r.IDLE_JOB]:
        py.free(job)
    else:
        int64s(host)[r.IDLE_JOB] = job


@inlined
def _new_score(result: int) -> int:
    return py.new_float(float64s(result)[SCORE]) if int64s(result)[IS_FLOAT] else py.new_int(int64s(result)[SCORE])


@called
def _keep_request(router: int, job: int, result: int, alignment: int) -> bool:
    """The option and the inputs, from which an alignment can tell later whether it is optimal. False without memory."""
    request = py.new_tuple(2)
    if not request:
        return False
    py.hold(int64s(result)[r.HELD])
    parts = int64s(items_of(request))
    parts[0], parts[1] = py.new_bytes(job + 8 * r.GIVEN_XDROP, 24), int64s(result)[r.HELD] or py.new_tuple(0)
    is_kept = parts[0] != 0 and not py.set_attribute(alignment, int64s(int64s(router)[r.HOST])[r.REQUEST_NAME], request)
    py.drop(request)
    return is_kept


@called
def _new_alignment(router: int, job: int, result: int) -> int:
    """0 if memory ran out."""
    aligner, pair, out = int64s(router), int64s(result), int64s(job)[r.OUT]
    host = int64s(aligner[r.HOST])
    score, path = _new_score(result), py.new_bytes(out + pair[PATH], pair[CIGAR] - pair[PATH])
    cigar = py.new_str(out + pair[CIGAR], pair[END] - pair[CIGAR], 0) if aligner[r.HAS_CIGAR] else 0
    alignment = py.new_instance(host[r.ALIGNMENT], 0) if score and path and (cigar or not aligner[r.HAS_CIGAR]) else 0
    if not alignment:
        for part in (score, path, cigar):
            py.drop(part)
        return 0
    for part in (aligner[r.READER], pair[r.FIRST], pair[r.SECOND]):
        py.hold(part)
    parts = score, cigar, aligner[r.READER], pair[r.FIRST], pair[r.SECOND], path
    for place in range(6):
        int64s(alignment)[host[r.ALIGNMENT_SLOTS + place]] = parts[place]
    if aligner[r.OPTION] != r.PLAIN and not _keep_request(router, job, result, alignment):
        py.drop(alignment)
        return 0
    if not (py.is_tracked(pair[r.FIRST]) or py.is_tracked(pair[r.SECOND])):
        py.untrack(alignment)  # or the garbage collector would take longer over a batch than aligning does
    return alignment


@inlined
def _number(host: int, value: int, takes_floats: bool) -> float:
    """NaN for anything but a moderate number."""
    kind, overflow, number = int64s(value)[r.TYPE_WORD], on_stack(8), math.nan
    int64s(overflow)[0] = 0
    if kind == int64s(host)[r.INT]:
        number = float(py.int_value(value, overflow))
    elif takes_floats and kind == int64s(host)[r.FLOAT_TYPE]:
        number = float64s(value)[_FLOAT_WORD]
    return number if abs(number) < EXACT_FLOATS and not int64s(overflow)[0] else math.nan


@called
def _read_keywords(host: int, job: int, keywords: int, values: int) -> int:
    """Write the job's request. Return the option that it asks for, or -1 for keywords that Python must look at."""
    known, option = int64s(host), r.PLAIN
    for place in range(int64s(keywords)[r.LENGTH_WORD]):
        name, value = int64s(items_of(keywords))[place], int64s(values)[place]
        number = _number(host, value, name != known[r.BAND_NAME])
        if name == known[r.CUTOFF_NAME] and not math.isnan(number):
            float64s(job)[r.CUTOFF] = number
        elif name == known[r.XDROP_NAME] and number >= 0 and option == r.PLAIN:
            float64s(job)[r.GIVEN_XDROP], option = number, r.DROPPING
        elif name == known[r.BAND_NAME] and option == r.PLAIN and value != known[r.NONE]:
            low, high, option = -number, number, r.BANDED
            if int64s(value)[r.TYPE_WORD] == known[r.TUPLE] and int64s(value)[r.LENGTH_WORD] == 2:
                low, high = (
                    _number(host, int64s(items_of(value))[0], False),
                    _number(host, int64s(items_of(value))[1], False),
                )
            if not low <= high:
                return -1
            int64s(job)[r.GIVEN_LOW], int64s(job)[r.GIVEN_HIGH] = int(low), int(high)
        elif value != known[r.NONE] or not (
            name == known[r.CUTOFF_NAME] or name == known[r.BAND_NAME] or name == known[r.XDROP_NAME]
        ):  # noqa: SIM109
            return -1
    return option


@entry
def one_pair(owner: int, arguments: int, count: int, keywords: int) -> int:
    """`score` or `align`, as a built-in whose `self` is a binding."""
    binding = int64s(py.bytes_data(owner))
    host = binding[r.HOST]
    job = _open(host, int64s(host)[r.DEFAULT_MEMORY], 0)
    if not job:
        return py.no_memory()
    option = _read_keywords(host, job, keywords, arguments + 8 * count) if keywords else r.PLAIN
    router, result, status, answer = (
        int64s(binding[r.ROUTERS])[option] if option >= 0 else 0,
        job + _JOB_BYTES,
        r.UNREAD,
        0,
    )
    while router and status == r.UNREAD:
        status = read_pair(router, job, result, arguments, count)
        if status == r.DONE:
            int64s(job)[r.WANTS_PATH] = wants_path = int64s(router)[r.MODE] == r.PATHS
            thread = py.release_gil() if int64s(result)[r.M] * int64s(result)[r.N] > _CELLS_WITHOUT_GIL else 0
            status = solve(router, job, result)
            if thread:
                py.take_gil_back(thread)
            if status == r.DONE:
                answer = _new_alignment(router, job, result) if wants_path else _new_score(result)
            elif status == r.NO_RESULT and not math.isnan(float64s(job)[r.CUTOFF]):
                answer, status = int64s(host)[r.NONE], r.DONE
                py.hold(answer)
            elif status == r.UNROUTED or status == r.UNCOMPILED:  # noqa: SIM109
                int64s(router)[r.MISSING] = int64s(result)[SCORE]
        elif status != r.RAISED:
            router, status = int64s(router)[r.NEXT], r.UNREAD
        release_pair(result)
    _close(host, job)
    if status in (r.DONE, r.RAISED):
        return answer
    return py.call(binding[r.HANDLERS + status], arguments, count, keywords)


@entry
def many_pairs(
    router: int,
    request: int,
    memory: int,
    progress: int,
    targets: int,
    queries: int,
    which_targets: int,
    which_queries: int,
    count: int,
    scores: int,
    statuses: int,
    alignments: int,
    budget: int,
) -> int:
    """Solve `count` pairs from two tuples, or those whose routes' costs make up the `budget`. Return how many.

    Alignments go in a list, each at its target's place.
    """
    aligner, given = int64s(router), on_stack(16)
    job = _open(aligner[r.HOST], memory, progress)
    if not job:
        return py.no_memory()
    move_bytes(job + 8 * r.CUTOFF, request, 32)
    int64s(job)[r.WANTS_PATH] = wants_paths = aligner[r.MODE] == r.PATHS
    block, first, has_raised, left = job + _JOB_BYTES, 0, False, float(budget)
    while first < count and left > 0 and not has_raised:
        size, work = 0, 0.0
        int64s(job)[r.POOL_USED] = int64s(job)[r.OUT_USED] = 0
        while size < min(_BLOCK, count - first) and work < min(POLL_NANOSECONDS, left) and not has_raised:
            pair = int64s(block + size * RESULT_BYTES)
            int64s(given)[0] = int64s(items_of(targets))[int64s(which_targets)[first + size]]
            int64s(given)[1] = int64s(items_of(queries))[int64s(which_queries)[first + size]]
            pair[STATUS] = read_pair(router, job, block + size * RESULT_BYTES, given, 2)
            route = route_of(router, pair[r.M], pair[r.N])[0] if pair[STATUS] == r.DONE else 0
            work += cost_of(route, pair[r.M], pair[r.N], 1e18) if route else 0.0
            has_raised, size = pair[STATUS] == r.RAISED, size + 1
        int64s(job)[r.PARAMS], thread, left = aligner[r.VALUES], py.release_gil(), left - work
        for result in range(block, block + size * RESULT_BYTES, RESULT_BYTES):
            if int64s(result)[STATUS] == r.DONE and not has_raised:
                int64s(result)[STATUS] = solve(router, job, result)
                has_raised = int64s(result)[STATUS] == r.RAISED
        py.take_gil_back(thread)
        for result in range(block, block + size * RESULT_BYTES, RESULT_BYTES):
            pair = int64s(result)
            int64s(scores)[first], uint8s(statuses)[first] = pair[SCORE], pair[STATUS]
            if pair[STATUS] == r.DONE and aligner[r.GIVES_FLOATS] and not pair[IS_FLOAT]:
                float64s(scores)[first] = pair[SCORE]
            if wants_paths and pair[STATUS] == r.DONE and not has_raised:
                alignment = _new_alignment(router, job, result)
                has_raised = not alignment or py.give_to_list(alignments, int64s(which_targets)[first], alignment) != 0
            release_pair(result)
            first += 1
        has_raised = has_raised or py.check_signals() != 0
    _close(aligner[r.HOST], job)
    return first
