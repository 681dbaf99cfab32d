"""Grids: inputs with a number for each pair of positions."""

from __future__ import annotations

from typing import Any

import numpy as np

from dpdsl.errors import InputError
from dpdsl.limits import EXACT_FLOATS


def grid_in(given: Any, is_real: bool) -> np.ndarray:
    """C-ordered float32 and float64 are not copied."""
    try:
        if np.any(given.mask if isinstance(given, np.ndarray) and hasattr(given, "filled") else False):  # type: ignore[attr-defined]
            raise ValueError("some are masked")
        grid = np.asarray(given)
        if grid.dtype.kind not in "biufO":
            raise ValueError("it is text" if grid.dtype.kind in "SU" else f"these are of the type {grid.dtype}")
        grid = np.asarray(grid, np.float32 if grid.dtype == np.float32 else np.float64, order="C")
    except (TypeError, ValueError, OverflowError, RuntimeError) as error:
        cause = "it is a tensor that needs gradients; see to_torch" if getattr(given, "requires_grad", False) else error
        raise InputError(f"expected a grid of numbers: {cause}") from None
    if grid.ndim != 2:
        hint = "; the calls that end in _pairs take many" * (grid.ndim == 3)
        raise InputError(f"a grid has two dimensions, and this one has {grid.ndim}{hint}")
    if is_real and not (grid.size and np.isnan(grid.min())):
        return grid
    is_wrong = np.isnan(grid) if is_real else (grid != np.floor(grid)) | (np.abs(grid) >= EXACT_FLOATS)
    for row, column in np.argwhere(is_wrong)[:1]:
        wanted = "a number; an infinity forbids a move" if is_real else "a whole number below 2**53"
        raise InputError(f"row {row + 1}, column {column + 1} has {grid[row, column]}, not {wanted}")
    return grid.astype(np.int64)
