"""One sequence in place of a batch's list."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np

from dpdsl.language.model import Input, Recurrence
from dpdsl.values.batch import Batch, is_single, require_list
from dpdsl.values.encoding import is_table


def _shape(value: Any) -> tuple[int, ...]:
    """Of nested numbers, going by the first at each depth; () for anything else."""
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.shape if value.dtype.kind in "biuf" and value.size else ()
    if not isinstance(value, list | tuple | range) and getattr(value, "ndim", 0) != 1:
        return ()
    first = next(iter(value), None)
    inner = () if isinstance(first, Real) else _shape(first) or None
    return () if inner is None else (len(value), *inner)


def _is_one(value: Any, recurrence: Recurrence, first: Input | None, other: Any) -> bool:
    """A list of words could be one sequence or many, and is taken for many."""
    if is_single(value):
        return True
    if not (first and first.width):
        return len(_shape(value)) == 1
    if is_table(value):
        return True
    shape = _shape(value)
    if len(shape) != 2 or sum(declared.width == first.width for declared in recurrence.inputs) == 1:
        return 0 < len(shape) <= 2
    # Rows of numbers are also a batch of series with one channel, unless the other side has more.
    others = _shape(other)
    return len(others) == 3 and others[2] > 1


def listed(side: Any, recurrence: Recurrence, axis: int, other: Any) -> Any:
    """A batch's targets or queries, with a length. `other` is the other side."""
    if type(side) is Batch or (type(side) is list and side and type(side[0]) is str):
        return side
    declared = [sequence for sequence in recurrence.inputs if sequence.axis == axis]
    first = declared[0] if declared else None
    if len(declared) > 1 and type(side) is tuple and len(side) == len(declared) and not hasattr(side[0], "name"):
        return [side] if _is_one(side[0], recurrence, first, other) else side
    if _is_one(side, recurrence, first, other):
        return [side]
    is_listed = isinstance(side, list | tuple | Batch) or (isinstance(side, np.ndarray) and side.ndim > 0)
    return side if is_listed else require_list(side)
