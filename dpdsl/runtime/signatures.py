"""The types of a call's arguments as plain values, which name its object code."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np


class ArrayKind(NamedTuple):
    dtype: str
    dimensions: int
    is_contiguous: bool
    is_writable: bool


# "bool", "int", "float", an ArrayKind, or a plain tuple of kinds.
Kind = Any


def kind_of(value: Any) -> Kind:
    """Raises TypeError for what only an ordinary Numba call can take."""
    if isinstance(value, np.ndarray):
        return ArrayKind(value.dtype.name, value.ndim, value.flags.c_contiguous, value.flags.writeable)
    if isinstance(value, tuple):
        return tuple(map(kind_of, value))
    if isinstance(value, int | np.integer):
        return "bool" if isinstance(value, bool) else "int"
    if isinstance(value, float):
        return "float"
    raise TypeError(type(value))
