"""What the native entry must know of this Python process, found by looking at some of its objects."""

from __future__ import annotations

import ctypes
import sys
import warnings
from array import array
from functools import cache

import numpy as np

from dpdsl import limits
from dpdsl.running.alignment import NATIVE_SLOTS, REQUEST, Alignment
from dpdsl.runtime import records as r

_NAMES = tuple(map(sys.intern, ("cutoff", "band", "xdrop", REQUEST)))
_NO_ENTRY = (
    "dpdsl's quick way into compiled code needs a 64-bit CPython that is not free-threaded; "
    "here the results are the same, but each call takes up to half a millisecond longer"
)


@cache
def known_host() -> array[int] | None:
    if (host := _probed_host()) is None:
        warnings.warn(_NO_ENTRY, RuntimeWarning, stacklevel=1)
    return host


def _probed_host() -> array[int] | None:
    """None if this Python has no GIL, or its strings are not laid out as the entry reads them."""
    if sys.implementation.name != "cpython" or sys.maxsize != limits.LARGEST_INTEGER or sys.byteorder != "little":
        return None
    if "t" in getattr(sys, "abiflags", ""):
        return None
    ascii_data, bytes_data = sys.getsizeof("") - 1, sys.getsizeof(b"") - 1
    wide_data = ascii_data + 8 * (3 if sys.version_info < (3, 12) else 2)
    for text, encoding, width in (
        ("abc", "ascii", 1),
        ("abé", "latin-1", 1),
        ("ab漢", "utf-16-le", 2),
        ("ab😀", "utf-32-le", 4),
    ):
        raw, data = ctypes.string_at(id(text), sys.getsizeof(text)), ascii_data if text.isascii() else wide_data
        words, state = (
            array("q", raw[: r.STATE_BYTE]),
            width << r.WIDTH_SHIFT | r.IS_COMPACT | r.IS_ASCII * text.isascii(),
        )
        is_read = (words[r.TYPE_WORD], words[r.LENGTH_WORD], raw[r.STATE_BYTE] & 0x7C) == (id(str), 3, state)
        if not is_read or raw[data : data + 3 * width] != text.encode(encoding):
            return None
    probe, marks = object.__new__(Alignment), [object() for _ in NATIVE_SLOTS]
    for name, mark in zip(NATIVE_SLOTS, marks, strict=True):
        object.__setattr__(probe, name, mark)
    slots = map(array("q", ctypes.string_at(id(probe), Alignment.__basicsize__)).index, map(id, marks))
    known = (str, bytes, list, tuple, int, float, np.ndarray, None, TypeError, Alignment, *_NAMES)
    return array("q", [ascii_data, wide_data, bytes_data, *map(id, known), limits.DEFAULT_MEMORY, 0, *slots])
