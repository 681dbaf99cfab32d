"""The native entry: from Python's arguments to its result in one call, for one pair or for many.

It is the same code for every recurrence. A plan says which compiled kernels to try for which lengths.
"""

from __future__ import annotations

from dpdsl.limits import EXACT_FLOATS, NOTHING
from dpdsl.runtime import python_api as py
from dpdsl.runtime import records as r
from dpdsl.runtime.cigars import write_cigar
from dpdsl.runtime.jobs import POLL_NANOSECONDS, cost_of, reserve
from dpdsl.runtime.letters import FIRST, IS_NUMBERED, PAIR_WORDS, POOL, POOL_USED, SECOND, read_pair, release_pair
from dpdsl.runtime.memory import call_at, float64s, high_zeros, int64s, move_bytes, on_stack, uint8s
from dpdsl.runtime.native import called, entry, inlined

# After the job and the pool: the room for finished paths, how much of it is used, and for how many pairs a route's
# first step is skipped, now and after its next failure.
_OUT, _OUT_USED, _SKIPS, _DOUBT = POOL_USED + 1, POOL_USED + 4, POOL_USED + 5, POOL_USED + 6
_HEAD_BYTES, _ROOM_BYTES, _WORK_BYTES = 512, 4096, 32768
_JOB_BYTES = _HEAD_BYTES + 4 * _ROOM_BYTES + _WORK_BYTES
# After a pair: its result, and where its path and CIGAR are in that room.
_STATUS, _SCORE, _PATH, _CIGAR, _END = range(PAIR_WORDS, PAIR_WORDS + 5)
_RESULT_BYTES = 8 * (_END + 1)
_BLOCK = 128  # pairs between two turns of the GIL
_BLOCK_BYTES = _BLOCK * _RESULT_BYTES
_MOST_SKIPS = 32
_CELLS_WITHOUT_GIL = 1 << 17  # a smaller table is done before another thread would wake


@inlined
def _open(plan: int, mode: int, target: int, memory: int, progress: int) -> int:
    """A job and then a block of results, or 0. They would overflow a small stack. The GIL guards the idle one."""
    world = int64s(int64s(plan)[r.WORLD])
    job, world[r.IDLE_JOB] = world[r.IDLE_JOB] or py.allocate(_JOB_BYTES + _BLOCK_BYTES), 0
    if not job:
        return 0
    words, at = int64s(job), job + _HEAD_BYTES
    for room in (r.SPARE, r.RUNS, POOL, _OUT):
        words[room], words[room + r.SIZE], words[room + r.IS_ON_HEAP], at = at, _ROOM_BYTES, 0, at + _ROOM_BYTES
    words[r.WORK], words[r.WORK + r.SIZE], words[r.WORK + r.IS_ON_HEAP] = at, _WORK_BYTES, 0
    words[r.WANTS_PATH], words[r.PARAMS], words[r.TARGET] = mode == r.PATHS, int64s(plan)[r.VALUES], target
    words[r.MOST_MEMORY], words[r.PROGRESS] = memory, progress
    words[POOL_USED] = words[_OUT_USED] = words[_SKIPS] = words[_DOUBT] = 0
    return job


@inlined
def _close(plan: int, job: int) -> None:
    for room in (r.WORK, r.SPARE, r.RUNS, POOL, _OUT):
        if int64s(job)[room + r.IS_ON_HEAP]:
            py.free(int64s(job)[room])
    world = int64s(int64s(plan)[r.WORLD])
    if world[r.IDLE_JOB]:
        py.free(job)
    else:
        world[r.IDLE_JOB] = job


@inlined
def _route_of(plan: int, mode: int, m: int, n: int) -> tuple[int, int]:
    """The route, or 0, and its place in the plan, or 0 if the lengths are in no class."""
    rows, columns = max(64 - r.SHORT_BITS - high_zeros(m), 0), max(64 - r.SHORT_BITS - high_zeros(n), 0)
    if max(rows, columns) >= r.CLASSES:
        return 0, 0
    place = r.ROUTES + (mode * r.CLASSES + rows) * r.CLASSES + columns
    return int64s(plan)[place], place


@inlined
def _has_unknown(known: int, letters: int, count: int) -> bool:
    unknown = 0
    for place in range(count):
        unknown |= uint8s(known)[uint8s(letters)[place]] ^ 1
    return unknown != 0


@called
def _keep_path(plan: int, job: int, result: int) -> int:
    """Copy the end and the runs, and then write the CIGAR, to the room for finished paths."""
    words, pair = int64s(job), int64s(result)
    used, size = words[_OUT_USED], 4 * r.RUN_FIELDS * words[r.RUN_COUNT]
    out = reserve(job, _OUT, used + 24 + size + 2 * (words[r.M] + words[r.N]), used)
    if not out:
        return r.UNUSUAL
    move_bytes(out + used, job + 8 * r.END_I, 16)
    move_bytes(out + used + 16, words[r.RUNS], size)
    pair[_PATH] = used
    pair[_CIGAR] = pair[_END] = used + 16 + size
    if not int64s(plan)[r.IS_REAL]:
        pair[_END] = write_cigar(plan, job, out + pair[_CIGAR]) - out
    words[_OUT_USED] = pair[_END]
    return r.DONE


@called
def _solve(plan: int, job: int, mode: int, result: int) -> int:
    """Try the route's kernels in turn. This needs no GIL. Without a result, the score says what was missing."""
    aligner, words, pair = int64s(plan), int64s(job), int64s(result)
    pool, known = words[POOL] * pair[IS_NUMBERED], aligner[r.KNOWN]
    a, m, b, n = pair[r.A] + pool, pair[r.M], pair[r.B] + pool, pair[r.N]
    route, pair[_SCORE] = _route_of(plan, mode, m, n)
    if not route:
        return r.UNROUTED if pair[_SCORE] else r.UNUSUAL
    steps, status = int64s(route)[r.STEP_COUNT], r.GAVE_UP
    if steps and known and (_has_unknown(known, a, m) or _has_unknown(known, b, n)):
        return r.UNUSUAL
    words[r.A], words[r.M], words[r.B], words[r.N], words[r.RIVAL], words[r.HINT] = a, m, b, n, route, 0
    words[r.LOW], words[r.HIGH], words[r.XDROP] = -m, n, -1
    # In a batch, the pairs on which the first kernel gave up tell about the next ones.
    is_skipping = words[_SKIPS] > 0 and (steps > 1 or mode == r.MANY_SCORES)
    words[_SKIPS] -= is_skipping
    for step in range(int(is_skipping), steps):
        function, words[r.ARGUMENTS] = (
            int64s(route)[r.FIRST_STEP + 2 * step],
            int64s(route)[r.FIRST_STEP + 2 * step + 1],
        )
        if not function:
            pair[_SCORE] |= step << 32
            return r.UNCOMPILED
        status = call_at(function, job)
        if step == 0:
            words[_DOUBT] = min(words[_DOUBT] + 1, 4 * _MOST_SKIPS) if status == r.GAVE_UP else 0
            words[_SKIPS] = words[_DOUBT] >> 2
        if status != r.GAVE_UP:
            break
    if status != r.DONE:
        return status
    pair[_SCORE] = words[r.SCORE]
    if not aligner[r.IS_FLOAT] and aligner[r.SIGN] * words[r.SCORE] < words[r.TARGET]:
        return r.NO_RESULT
    if aligner[r.SCALE] and abs(words[r.SCORE]) > EXACT_FLOATS:
        return r.UNUSUAL
    return _keep_path(plan, job, result) if mode == r.PATHS else r.DONE


@inlined
def _new_score(plan: int, result: int) -> int:
    aligner, score = int64s(plan), int64s(result)[_SCORE]
    if aligner[r.IS_FLOAT] or aligner[r.SCALE]:
        return py.new_float(float64s(result)[_SCORE] if aligner[r.IS_FLOAT] else score / aligner[r.SCALE])
    return py.new_int(score)


@called
def _new_alignment(plan: int, job: int, result: int) -> int:
    """0 if memory ran out."""
    aligner, pair, out = int64s(plan), int64s(result), int64s(job)[_OUT]
    world = int64s(aligner[r.WORLD])
    score, path = _new_score(plan, result), py.new_bytes(out + pair[_PATH], pair[_CIGAR] - pair[_PATH])
    cigar = 0 if aligner[r.IS_REAL] else py.new_str(out + pair[_CIGAR], pair[_END] - pair[_CIGAR], 0)
    alignment = py.new_instance(world[r.ALIGNMENT], 0) if score and path and (cigar or aligner[r.IS_REAL]) else 0
    if not alignment:
        for part in (score, path, cigar):
            py.drop(part)
        return 0
    for part in (aligner[r.MAKE_LAYOUT], pair[FIRST], pair[SECOND]):
        py.hold(part)
    parts = score, cigar, aligner[r.MAKE_LAYOUT], pair[FIRST], pair[SECOND], path
    for place in range(6):
        int64s(alignment)[world[r.ALIGNMENT_SLOTS + place]] = parts[place]
    if not (py.is_tracked(pair[FIRST]) or py.is_tracked(pair[SECOND])):
        py.untrack(alignment)  # or the garbage collector would take longer over a batch than aligning does
    return alignment


@inlined
def _target_of(plan: int, keywords: int, value: int) -> int:
    """For a call whose only keyword is a whole `cutoff`; otherwise NOTHING."""
    aligner, world = int64s(plan), int64s(int64s(plan)[r.WORLD])
    if int64s(keywords)[r.LENGTH_WORD] != 1 or py.tuple_item(keywords, 0) != world[r.CUTOFF_NAME]:
        return NOTHING
    if int64s(value)[r.TYPE_WORD] != world[r.INT] or aligner[r.IS_FLOAT] or aligner[r.SCALE]:
        return NOTHING
    overflow = on_stack(8)
    int64s(overflow)[0] = 0
    cutoff = py.int_value(value, overflow)
    return NOTHING if int64s(overflow)[0] or not -EXACT_FLOATS < cutoff < EXACT_FLOATS else aligner[r.SIGN] * cutoff


@entry
def one_pair(owner: int, arguments: int, count: int, keywords: int) -> int:
    """`score` or `align`, as a built-in whose `self` is a door."""
    door, given = int64s(py.bytes_data(owner)), int64s(arguments)
    plan, mode = door[r.PLAN], door[r.MODE]
    target = (
        _target_of(plan, keywords, given[2]) if keywords and count == 2 and int64s(keywords)[r.LENGTH_WORD] else NOTHING
    )
    world = int64s(int64s(plan)[r.WORLD])
    is_usual = count == 2 and not (keywords and target == NOTHING)
    job = _open(plan, mode, target, world[r.DEFAULT_MEMORY], 0) if is_usual else 0
    if not job:
        return py.call(door[r.HANDLERS + r.UNUSUAL], arguments, count, keywords)
    result = job + _JOB_BYTES
    status, answer = read_pair(plan, job, result, given[0], given[1]), 0
    if status == r.DONE:
        thread = py.release_gil() if int64s(result)[r.M] * int64s(result)[r.N] > _CELLS_WITHOUT_GIL else 0
        status = _solve(plan, job, mode, result)
        if thread:
            py.take_gil_back(thread)
    if status == r.DONE:
        answer = _new_alignment(plan, job, result) if mode == r.PATHS else _new_score(plan, result)
    elif status == r.NO_RESULT and keywords:
        answer, status = world[r.NONE], r.DONE
        py.hold(answer)
    release_pair(result)
    _close(plan, job)
    if status in (r.DONE, r.RAISED):
        return answer
    return py.call(door[r.HANDLERS + status], arguments, count, keywords)


@entry
def many_pairs(
    plan: int,
    mode: int,
    target: int,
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
) -> int:
    """Solve `count` pairs from two tuples. Alignments go in a list, each at its target's place."""
    job = _open(plan, mode, target, memory, progress)
    if not job:
        return 0
    block, first, has_raised = job + _JOB_BYTES, 0, False
    while first < count and not has_raised:
        size, work = 0, 0.0
        int64s(job)[POOL_USED] = int64s(job)[_OUT_USED] = 0
        while size < min(_BLOCK, count - first) and work < POLL_NANOSECONDS and not has_raised:
            pair = int64s(block + size * _RESULT_BYTES)
            a = py.tuple_item(targets, int64s(which_targets)[first + size])
            b = py.tuple_item(queries, int64s(which_queries)[first + size])
            pair[_STATUS] = read_pair(plan, job, block + size * _RESULT_BYTES, a, b)
            route = _route_of(plan, mode, pair[r.M], pair[r.N])[0] if pair[_STATUS] == r.DONE else 0
            work += cost_of(route, pair[r.M], pair[r.N], 1e18) if route else 0.0
            has_raised, size = pair[_STATUS] == r.RAISED, size + 1
        thread = py.release_gil()
        for result in range(block, block + size * _RESULT_BYTES, _RESULT_BYTES):
            if int64s(result)[_STATUS] == r.DONE and not has_raised:
                int64s(result)[_STATUS] = _solve(plan, job, mode, result)
                has_raised = int64s(result)[_STATUS] == r.RAISED
        py.take_gil_back(thread)
        for result in range(block, block + size * _RESULT_BYTES, _RESULT_BYTES):
            int64s(scores)[first], uint8s(statuses)[first] = int64s(result)[_SCORE], int64s(result)[_STATUS]
            if mode == r.PATHS and int64s(result)[_STATUS] == r.DONE and not has_raised:
                alignment = _new_alignment(plan, job, result)
                has_raised = not alignment or py.give_to_list(alignments, int64s(which_targets)[first], alignment) != 0
            release_pair(result)
            first += 1
        has_raised = has_raised or py.check_signals() != 0
    _close(plan, job)
    return 0
