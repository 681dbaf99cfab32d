"""Finding two sequences' letters as bytes: in place for `bytes` and Latin-1 text, and numbered afresh otherwise.

A *pair* is a record of the two objects and, as in a job, the address and length of each one's letters.
"""

from __future__ import annotations

from dpdsl.runtime import python_api as py
from dpdsl.runtime import records as r
from dpdsl.runtime.jobs import reserve
from dpdsl.runtime.memory import call_at, fill_bytes, int32s, int64s, on_stack, uint8s, uint16s, word_at
from dpdsl.runtime.native import called, inlined

_SLOTS, _MOST_CODES = 512, 255
_HASH_WORD, _BASIC_SIZE_WORD = 3, 4  # of a str, where it is -1 until it is known, and of a type
_ITEMS_WORD = 3  # of a list
_TABLE_BYTES = _SLOTS + 2 * 8 * 256  # each slot's code, then each code's hash and token


@inlined
def text_of(host: int, text: int) -> tuple[int, int]:
    """The address of the letters of an exact `str` or `bytes`, and the bytes in each; (0, 0) for anything else."""
    known, kind = int64s(host), int64s(text)[r.TYPE_WORD]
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
def _are_equal(host: int, token: int, other: int) -> int:
    """1 or 0, or -1 if comparing them raised."""
    (data, width), (other_data, other_width) = text_of(host, token), text_of(host, other)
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
def _number(host: int, sequence: int, codes: int, table: int, count: int) -> int:
    """Give each letter or token of a text or tuple a code from 1. Return how many there are, or minus a status."""
    slots, keys, tokens = uint8s(table), int64s(table + _SLOTS), int64s(table + _SLOTS + 8 * 256)
    data, width = text_of(host, sequence)
    is_atomic = not width
    for place in range(int64s(sequence)[r.LENGTH_WORD]):
        token = 0
        if width:
            key = letter_at(data, width, place)
        else:
            token = int64s(items_of(sequence))[place]
            kind = int64s(token)[r.TYPE_WORD]
            is_atomic &= (kind == int64s(host)[r.STR]) | (kind == int64s(host)[r.INT])
            key = int64s(token)[_HASH_WORD] if kind == int64s(host)[r.STR] else -1
            key = py.hash_of(token) if key == -1 else key
            if key == -1:
                return -r.RAISED
        slot = key * 0x1E3779B97F4A7C15 >> 40 & _SLOTS - 1
        while slots[slot]:
            code = slots[slot]
            if keys[code] == key:
                is_equal = 1 if tokens[code] == token else _are_equal(host, tokens[code], token)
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
def _read_numbered(host: int, job: int, address: int, is_text: bool) -> int:
    pair, known, words = int64s(address), int64s(host), int64s(job)
    if not is_text:
        for side in (r.FIRST, r.SECOND):
            kind = int64s(pair[side])[r.TYPE_WORD]
            if kind != known[r.LIST] and kind != known[r.TUPLE]:
                return r.UNUSUAL
        # A token's own code, or another thread, could change a list while it is read.
        pair[r.FIRST] = py.as_tuple(pair[r.FIRST])
        pair[r.SECOND], pair[r.IS_HELD] = py.as_tuple(pair[r.SECOND]) if pair[r.FIRST] else 0, 1
        if not pair[r.SECOND]:
            return r.RAISED
    m, n = int64s(pair[r.FIRST])[r.LENGTH_WORD], int64s(pair[r.SECOND])[r.LENGTH_WORD]
    used = words[r.POOL_USED] + 1  # kernels may read, and ignore, the byte before a sequence
    pool = reserve(job, r.POOL, used + m + n, used)
    if not pool:
        return r.UNUSUAL
    table = on_stack(_TABLE_BYTES)
    fill_bytes(table, 0, _SLOTS)
    count = _number(host, pair[r.FIRST], pool + used, table, 0)
    if count >= 0:
        count = _number(host, pair[r.SECOND], pool + used + m, table, count)
    if count == -r.RAISED and py.error_matches(known[r.TYPE_ERROR]):
        py.clear_error()  # Python finds the token that cannot be hashed, and says so
        return r.UNUSUAL
    pair[r.A], pair[r.M], pair[r.B], pair[r.N], pair[r.IS_NUMBERED] = used, m, used + m, n, 1
    words[r.POOL_USED] = used + m + n
    return r.DONE if count >= 0 else -count


@inlined
def read_pair(router: int, job: int, address: int, given: int, count: int) -> int:
    """Fill a pair from `count` objects, and return a status. Whatever that is, the pair must be released."""
    pair, aligner, host = int64s(address), int64s(router), int64s(router)[r.HOST]
    pair[r.IS_NUMBERED], pair[r.IS_HELD], pair[r.HELD], int64s(job)[r.PARAMS] = 0, 0, 0, aligner[r.VALUES]
    if count != aligner[r.INPUT_COUNT]:
        return r.UNUSUAL
    if aligner[r.READ_INPUTS]:
        int64s(job)[r.ROUTER], int64s(job)[r.PAIR], int64s(job)[r.GIVEN] = router, address, given
        status = call_at(aligner[r.READ_INPUTS], job)
    else:
        first, second = pair[r.FIRST], pair[r.SECOND] = int64s(given)[0], int64s(given)[1]
        (pair[r.A], first_width), (pair[r.B], second_width) = text_of(host, first), text_of(host, second)
        if first_width == 1 and second_width == 1:
            pair[r.M], pair[r.N], status = int64s(first)[r.LENGTH_WORD], int64s(second)[r.LENGTH_WORD], r.DONE
        elif aligner[r.IS_BLIND]:
            status = _read_numbered(host, job, address, first_width * second_width != 0)
        else:
            return r.UNUSUAL
    m, n = pair[r.M], pair[r.N]
    has_room = (
        (aligner[r.LEAST_M] <= m) & (m <= aligner[r.MOST_M]) & (aligner[r.LEAST_N] <= n) & (n <= aligner[r.MOST_N])
    )
    return status if status != r.DONE or has_room else r.UNUSUAL


@inlined
def release_pair(address: int) -> None:
    pair = int64s(address)
    if pair[r.IS_HELD]:
        py.drop(pair[r.FIRST])
        py.drop(pair[r.SECOND])
    if pair[r.HELD]:
        py.drop(pair[r.HELD])
