"""Working memory for vector kernels."""

from __future__ import annotations

import numpy as np

_CACHE_LINE = 64


def aligned_empty(rows: int, columns: int, dtype: type, zeroed: bool = False) -> np.ndarray:
    """An array whose rows start on cache lines, and not all on the same cache set."""
    size = np.dtype(dtype).itemsize
    row_bytes = (-(-columns * size // _CACHE_LINE) | 1) * _CACHE_LINE
    raw = (np.zeros if zeroed else np.empty)(rows * row_bytes + _CACHE_LINE, np.uint8)
    skip = -raw.__array_interface__["data"][0] % _CACHE_LINE
    return raw[skip : skip + rows * row_bytes].view(dtype).reshape(rows, row_bytes // size)
