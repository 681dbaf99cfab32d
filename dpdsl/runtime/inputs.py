"""Reading a call whose inputs are more than two texts: series, profiles, qualities and other arrays.

It is apart from the entry, which calls it through an address, so that only those calls wait for its code.
"""

from __future__ import annotations

import numpy as np

from dpdsl.runtime import python_api as py
from dpdsl.runtime import records as r
from dpdsl.runtime.jobs import reserve
from dpdsl.runtime.letters import items_of, text_of
from dpdsl.runtime.memory import float32s, float64s, int64s, move_bytes, on_stack, uint8s
from dpdsl.runtime.native import called, entry, inlined

# Of a Py_buffer: its size, the request for contiguous items and their format, and its words.
_VIEW_BYTES, _CONTIGUOUS = 80, 0x3C
_BYTE_COUNT, _ITEM_BYTES, _DIMENSIONS, _FORMAT, _SHAPE = range(2, 7)
_DOUBLE, _SINGLE, _LONG, _LONG_LONG = b"dflq"
_FLOAT_WORD, _LIST_ITEMS_WORD = 2, 3


@inlined
def _from_array(given: int, width: int) -> int:
    address = on_stack(_VIEW_BYTES)
    if py.get_buffer(given, address, _CONTIGUOUS):
        py.clear_error()
        return 0
    view = int64s(address)
    kind, shape, dimensions = uint8s(view[_FORMAT])[0], int64s(view[_SHAPE]), view[_DIMENSIONS] >> 32
    is_whole = (kind == _LONG or kind == _LONG_LONG) and view[_ITEM_BYTES] == 8  # noqa: SIM109
    # A wide one may lie on its side, which Python looks into.
    has_shape = dimensions == 2 and shape[1] == width <= shape[0] if width else dimensions == 1
    is_read = has_shape and not uint8s(view[_FORMAT])[1] and (is_whole or kind == _DOUBLE or kind == _SINGLE)  # noqa: SIM109
    count = view[_BYTE_COUNT] >> (2 if kind == _SINGLE else 3)
    floats = py.new_bytes(view[0] * (kind == _DOUBLE), 8 * count) if is_read else 0
    if floats and kind != _DOUBLE:
        out = float64s(py.bytes_data(floats))
        for place in range(count):
            out[place] = float(int64s(view[0])[place]) if is_whole else float(float32s(view[0])[place])
    py.release_buffer(address)
    return floats


@inlined
def _from_items(host: int, items: int, count: int) -> int:
    floats = py.new_bytes(0, 8 * count)
    overflow = on_stack(8)
    out, int64s(overflow)[0] = float64s(py.bytes_data(floats) if floats else 0), 0
    for place in range(count if floats else 0):
        item = int64s(items)[place]
        if int64s(item)[r.TYPE_WORD] == int64s(host)[r.FLOAT_TYPE]:
            out[place] = float64s(item)[_FLOAT_WORD]
        elif int64s(item)[r.TYPE_WORD] == int64s(host)[r.INT]:
            out[place] = py.int_value(item, overflow)
            out[place] = np.nan if int64s(overflow)[0] else out[place]
        else:
            out[place] = np.nan
    return floats


@called
def _frozen(host: int, given: int, kind: int, width: int) -> int:
    """A new reference to text as it is, or to the bytes of numbers as floats; 0 for anything else."""
    known, given_type = int64s(host), int64s(given)[r.TYPE_WORD]
    data, letter_bytes = text_of(host, given)
    if kind == r.TEXT and letter_bytes == 1:
        py.hold(given)
        return given
    count, floats = int64s(given)[r.LENGTH_WORD], 0
    if kind >= r.QUALITIES and letter_bytes == 1:
        floats = py.new_bytes(0, 8 * count)
        out = float64s(py.bytes_data(floats) if floats else 0)
        for place in range(count if floats else 0):
            out[place] = uint8s(data)[place] - r.PHRED_OFFSET * (kind == r.QUALITIES)
    elif kind == r.TEXT or kind == r.LETTERS:  # noqa: SIM109
        return 0
    elif given_type == known[r.ARRAY]:
        floats = _from_array(given, width)
    elif not width and (given_type == known[r.LIST] or given_type == known[r.TUPLE]):  # noqa: SIM109
        items = int64s(given)[_LIST_ITEMS_WORD] if given_type == known[r.LIST] else items_of(given)
        floats = _from_items(host, items, count)
    if not floats:
        py.clear_error()
    return floats


@inlined
def _are_within(values: int, count: int, low: float, high: float) -> bool:
    within = True
    for place in range(count):
        within &= (low <= float64s(values)[place]) & (float64s(values)[place] <= high)
    return within


@called
def _are_whole(values: int, count: int, scale: float, out: int) -> bool:
    """Write each value times the scale to `out`, and say whether those are whole numbers."""
    whole = True
    for place in range(count):
        value = float64s(values)[place]
        multiple = np.rint(value * scale)
        whole &= multiple / scale == value
        int64s(out)[place] = int(multiple)
    return whole


@entry
def read_inputs(job: int) -> int:
    """Fill the job's pair and its params from the inputs at GIVEN, and return a status."""
    words = int64s(job)
    router, pair = int64s(words[r.ROUTER]), int64s(words[r.PAIR])
    host, count, size = router[r.HOST], router[r.INPUT_COUNT], 8 * router[r.VALUE_COUNT]
    pair[r.HELD], pair[r.M], pair[r.N] = py.new_tuple(count), -1, -1
    if not pair[r.HELD]:
        return r.RAISED
    frozen = int64s(items_of(pair[r.HELD]))
    for place in range(count):
        declared = int64s(router[r.INPUTS] + 8 * r.INPUT_WORDS * place)
        frozen[place] = _frozen(host, int64s(words[r.GIVEN])[place], declared[r.KIND], declared[r.WIDTH])
        if not frozen[place]:
            return r.UNUSUAL
        size += 2 * int64s(frozen[place])[r.LENGTH_WORD] + 16
    params = reserve(job, r.ARRAYS, size, 0)
    if not params:
        return r.UNUSUAL
    move_bytes(params, router[r.VALUES], 8 * router[r.VALUE_COUNT])
    words[r.PARAMS], free, is_decimal = params, params + 8 * router[r.VALUE_COUNT], True
    for place in range(count):
        address = router[r.INPUTS] + 8 * r.INPUT_WORDS * place
        declared, limits, data = int64s(address), float64s(address), text_of(host, frozen[place])[0]
        numbers, side = int64s(frozen[place])[r.LENGTH_WORD] >> 3, 2 * declared[r.AXIS]
        length = (
            int64s(frozen[place])[r.LENGTH_WORD] if declared[r.KIND] == r.TEXT else numbers // max(declared[r.WIDTH], 1)
        )
        if pair[r.M + side] < 0:
            pair[r.A + side], pair[r.M + side], pair[r.FIRST + declared[r.AXIS]] = data, length, frozen[place]
        if length != pair[r.M + side]:
            return r.UNUSUAL
        if declared[r.KIND] == r.TEXT:
            continue
        if not length or not _are_within(data, numbers, limits[r.LEAST], limits[r.MOST]):
            return r.UNUSUAL
        if declared[r.KIND] != r.REALS and not _are_whole(data, numbers, 1.0, free):
            return r.UNUSUAL
        if declared[r.PLAIN_SLOT] >= 0:
            int64s(params)[declared[r.PLAIN_SLOT]] = data if declared[r.KIND] == r.REALS else free
            int64s(params)[declared[r.PLAIN_SLOT] + 1] = length
        free += 8 * numbers
        if declared[r.SCALED_SLOT] >= 0:
            if not _are_whole(data, numbers, float(router[r.SCALE]), free):
                return r.UNUSUAL
            int64s(params)[declared[r.SCALED_SLOT]], int64s(params)[declared[r.SCALED_SLOT] + 1] = free, length
        elif declared[r.NEEDS_FLOATS]:
            is_decimal &= _are_whole(data, numbers, 1e6, free)
        free += 8 * numbers
    # Short decimals add up exactly, in a router of their own.
    return r.UNUSUAL if is_decimal and router[r.IS_FOR_LONG_DECIMALS] else r.DONE
