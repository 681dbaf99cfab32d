"""Working memory for vector kernels."""

from __future__ import annotations

import math
import mmap

import numpy as np

_CACHE_LINE, _PAGE = 64, 4096
# A load waits for an earlier store at nearly the same place in another page. These steps between rows avoid that.
_PAGE_STEPS = (832, 1216, 1600, 2496, 2880, 3264)


def aligned_empty(rows: int, columns: int, dtype: type, zeroed: bool = False) -> np.ndarray:
    """An array whose rows start on cache lines, and far apart within a page."""
    size = np.dtype(dtype).itemsize
    row_bytes = (-(-columns * size // _CACHE_LINE) | 1) * _CACHE_LINE
    if row_bytes > _PAGE // 2:
        row_bytes += min((step - row_bytes) % _PAGE for step in _PAGE_STEPS)
    raw = (np.zeros if zeroed else np.empty)(rows * row_bytes + _CACHE_LINE, np.uint8)
    skip = -raw.__array_interface__["data"][0] % _CACHE_LINE
    return raw[skip : skip + rows * row_bytes].view(dtype).reshape(rows, row_bytes // size)


def untouched_zeros(*shape: int) -> np.ndarray:
    """For a result that stays mostly 0. NumPy would ask for huge pages, and one write would clear each of them."""
    size = math.prod(shape)
    if size < 1 << 19:
        return np.zeros(shape)
    return np.frombuffer(mmap.mmap(-1, 8 * size, access=mmap.ACCESS_COPY), np.float64).reshape(shape)
