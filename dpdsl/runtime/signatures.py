"""The types of a call's arguments as plain values, which name its object code."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np


class ArrayKind(NamedTuple):
    dtype: str
    dimensions: int
    is_contiguous: bool
    is_writable: bool


class NamedKind(NamedTuple):
    named_tuple: type
    fields: tuple[str, ...]
    items: tuple[Kind, ...]


# "bool", "int", "float", an ArrayKind, a NamedKind, or a plain tuple of kinds.
Kind = Any


def kind_of(value: Any) -> Kind:
    """Raises TypeError for what only an ordinary Numba call can take."""
    if isinstance(value, np.ndarray):
        return ArrayKind(value.dtype.name, value.ndim, value.flags.c_contiguous, value.flags.writeable)
    if isinstance(value, tuple):
        items, fields = tuple(map(kind_of, value)), getattr(value, "_fields", None)
        return NamedKind(type(value), fields, items) if fields else items
    if isinstance(value, int | np.integer):
        return "bool" if isinstance(value, bool) else "int"
    if isinstance(value, float):
        return "float"
    raise TypeError(type(value))
