"""A long list of strings as a `Batch`, in a fraction of the time that Python takes."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import cache
from itertools import count
from typing import Any

import numpy as np

from dpdsl.kernels.native import address_of
from dpdsl.running.host import known_host
from dpdsl.runtime.library import runtime_library
from dpdsl.values.batch import Batch, as_batch

_LONG_LIST, _LISTS_BEFORE_LOADING, _MARGIN = 5000, 3, 16
_long_lists = count()


@cache
def native_packing() -> Callable[..., int] | None:
    address = runtime_library("packing").function("pack").c_address(4)
    return ctypes.PYFUNCTYPE(*[ctypes.c_int64] * 5)(address) if address else None


def packed(sequences: Any) -> Batch:
    is_long = type(sequences) in (list, tuple) and len(sequences) >= _LONG_LIST and type(sequences[0]) is str
    pack = native_packing() if is_long and next(_long_lists) >= _LISTS_BEFORE_LOADING else None
    if not pack or not (host := known_host()):
        return as_batch(sequences)
    texts = list(sequences)
    starts = np.empty(len(texts) + 1, np.int64)
    starts[0] = 0
    arguments = address_of(host), id(texts), starts.ctypes.data
    if not (kind := pack(*arguments, 0)):
        return Batch(texts)
    letters = np.empty(_MARGIN + starts[-1], np.uint8)
    pack(*arguments, letters.ctypes.data + _MARGIN)
    letters[_MARGIN - 1] = 0
    letters.flags.writeable = False  # as those of other batches, which then share their compiled code
    return Batch.of_latin(texts, letters[_MARGIN - 1 :], starts, is_ascii=kind == 1)
