"""Finding two sequences' letters as bytes: in place for `bytes` and Latin-1 text, and numbered afresh otherwise.

A *pair* is a record of the two objects and, as in a job, the address and length of each one's letters.
"""

from __future__ import annotations

from dpdsl.runtime import python_api as py
from dpdsl.runtime import records as r
from dpdsl.runtime.jobs import reserve
from dpdsl.runtime.memory import fill_bytes, int32s, int64s, on_stack, uint8s, uint16s, word_at
from dpdsl.runtime.native import called, inlined

# The first four words are a job's. Letters that are NUMBERED are in the job's pool, at A and B from its start.
FIRST, SECOND, IS_NUMBERED, IS_HELD = range(4, 8)
PAIR_WORDS = 8
POOL, POOL_USED = r.JOB_WORDS, r.JOB_WORDS + r.ROOM_WORDS  # what the entry keeps after the job
_SLOTS, _MOST_CODES = 512, 255
_HASH_WORD, _BASIC_SIZE_WORD = 3, 4  # of a str, where it is -1 until it is known, and of a type
_ITEMS_WORD = 3  # of a list
_TABLE_BYTES = _SLOTS + 2 * 8 * 256  # each slot's code, then each code's hash and token


@inlined
def text_of(world: int, text: int) -> tuple[int, int]:
    """The address of the letters of an exact `str` or `bytes`, and the bytes in each; (0, 0) for anything else."""
    known, kind = int64s(world), int64s(text)[r.TYPE_WORD]
    if kind == known[r.STR]:
        state = uint8s(text)[r.STATE_BYTE]
        if state & r.IS_COMPACT:
            return text + known[r.ASCII_DATA if state & r.IS_ASCII else r.WIDE_DATA], state >> r.WIDTH_SHIFT & 7
    return (text + known[r.BYTES_DATA], 1) if kind == known[r.BYTES] else (0, 0)


@inlined
def letter_at(data: int, width: int, place: int) -> int:
    return (
        uint8s(data)[place] + 0 if width == 1 else uint16s(data)[place] + 0 if width == 2 else int32s(data)[place] + 0
    )


@inlined
def items_of(a_tuple: int) -> int:
    return a_tuple + int64s(int64s(a_tuple)[r.TYPE_WORD])[_BASIC_SIZE_WORD]


@inlined
def list_items(a_list: int) -> int:
    return int64s(a_list)[_ITEMS_WORD]


@inlined
def _are_equal(world: int, token: int, other: int) -> int:
    """1 or 0, or -1 if comparing them raised."""
    (data, width), (other_data, other_width) = text_of(world, token), text_of(world, other)
    if width != 1 or other_width != 1 or int64s(token)[r.TYPE_WORD] != int64s(other)[r.TYPE_WORD]:
        return py.compare(token, other, py.EQUAL) + 0
    length = int64s(token)[r.LENGTH_WORD]
    if length != int64s(other)[r.LENGTH_WORD]:
        return 0
    # Words that end with the letters. What they take in before the first is of the object's head, and is shifted out.
    differing = 0
    while length > 16:
        length -= 8
        differing |= word_at(data + length) ^ word_at(other_data + length)
    for end in (length, length - 8):
        both = word_at(data + end - 8) ^ word_at(other_data + end - 8)
        differing |= both >> 8 * min(max(8 - end, 0), 7) if end > 0 else 0
    return int(differing == 0)


@called
def _number(world: int, sequence: int, codes: int, table: int, count: int) -> int:
    """Give each letter or token of a text or tuple a code from 1. Return how many there are, or minus a status."""
    slots, keys, tokens = uint8s(table), int64s(table + _SLOTS), int64s(table + _SLOTS + 8 * 256)
    data, width = text_of(world, sequence)
    is_atomic = not width
    for place in range(int64s(sequence)[r.LENGTH_WORD]):
        token = 0
        if width:
            key = letter_at(data, width, place)
        else:
            token = int64s(items_of(sequence))[place]
            kind = int64s(token)[r.TYPE_WORD]
            is_atomic &= (kind == int64s(world)[r.STR]) | (kind == int64s(world)[r.INT])
            key = int64s(token)[_HASH_WORD] if kind == int64s(world)[r.STR] else -1
            key = py.hash_of(token) if key == -1 else key
            if key == -1:
                return -r.RAISED
        slot = key * 0x1E3779B97F4A7C15 >> 40 & _SLOTS - 1
        while slots[slot]:
            code = slots[slot]
            if keys[code] == key:
                is_equal = 1 if tokens[code] == token else _are_equal(world, tokens[code], token)
                if is_equal < 0:
                    return -r.RAISED
                if is_equal:
                    break
            slot = slot + 1 & _SLOTS - 1
        if not slots[slot]:
            if count == _MOST_CODES:
                return -r.UNUSUAL
            count += 1
            slots[slot], keys[count], tokens[count] = count, key, token
        uint8s(codes)[place] = slots[slot]
    if is_atomic:
        py.untrack(sequence)
    return count


@called
def _read_numbered(world: int, job: int, address: int, is_text: bool) -> int:
    pair, known, words = int64s(address), int64s(world), int64s(job)
    if not is_text:
        for side in (FIRST, SECOND):
            kind = int64s(pair[side])[r.TYPE_WORD]
            if kind != known[r.LIST] and kind != known[r.TUPLE]:
                return r.UNUSUAL
        # A token's own code, or another thread, could change a list while it is read.
        pair[FIRST] = py.as_tuple(pair[FIRST])
        pair[SECOND], pair[IS_HELD] = py.as_tuple(pair[SECOND]) if pair[FIRST] else 0, 1
        if not pair[SECOND]:
            return r.RAISED
    m, n = int64s(pair[FIRST])[r.LENGTH_WORD], int64s(pair[SECOND])[r.LENGTH_WORD]
    used = words[POOL_USED] + 1  # kernels may read, and ignore, the byte before a sequence
    pool = reserve(job, POOL, used + m + n, used)
    if not pool:
        return r.UNUSUAL
    table = on_stack(_TABLE_BYTES)
    fill_bytes(table, 0, _SLOTS)
    count = _number(world, pair[FIRST], pool + used, table, 0)
    if count >= 0:
        count = _number(world, pair[SECOND], pool + used + m, table, count)
    if count == -r.RAISED and py.error_matches(known[r.TYPE_ERROR]):
        py.clear_error()  # Python finds the token that cannot be hashed, and says so
        return r.UNUSUAL
    pair[r.A], pair[r.M], pair[r.B], pair[r.N], pair[IS_NUMBERED] = used, m, used + m, n, 1
    words[POOL_USED] = used + m + n
    return r.DONE if count >= 0 else -count


@inlined
def read_pair(plan: int, job: int, address: int, first: int, second: int) -> int:
    """Fill a pair, and return a status. Whatever that is, the pair must be released."""
    pair, world = int64s(address), int64s(plan)[r.WORLD]
    pair[FIRST], pair[SECOND], pair[IS_NUMBERED], pair[IS_HELD] = first, second, 0, 0
    (pair[r.A], first_width), (pair[r.B], second_width) = text_of(world, first), text_of(world, second)
    if first_width == 1 and second_width == 1:
        shift = 3 * int64s(plan)[r.IS_REAL]
        pair[r.M], pair[r.N] = int64s(first)[r.LENGTH_WORD] >> shift, int64s(second)[r.LENGTH_WORD] >> shift
        return r.DONE
    if not int64s(plan)[r.IS_BLIND]:
        return r.UNUSUAL
    return _read_numbered(world, job, address, first_width * second_width != 0)


@inlined
def release_pair(address: int) -> None:
    pair = int64s(address)
    if pair[IS_HELD]:
        py.drop(pair[FIRST])
        py.drop(pair[SECOND])
