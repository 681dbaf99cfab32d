"""Params as floats. Sums and gradients take them so, and one compiled kernel then serves whatever values they have."""

from __future__ import annotations

from typing import Any

import numpy as np

from dpdsl.analysis.derivatives import derivatives_of, numeric_names, whole_names
from dpdsl.language.model import Recurrence
from dpdsl.running.solver import Solver
from dpdsl.support.memo import derived
from dpdsl.values.params import Matrix


def _weights(recurrence: Recurrence) -> list[str]:
    read = derivatives_of(recurrence, derived(recurrence, numeric_names)).names
    return [param.name for param in recurrence.settable if param.name in set(read) - whole_names(recurrence)]


def _float_matrix(matrix: Matrix) -> Matrix:
    return matrix if matrix.entries.dtype.kind == "f" else Matrix(matrix.entries.astype(float), matrix.table)


def _as_float(value: Any) -> Any:
    if isinstance(value, Matrix):
        return derived(value, _float_matrix)
    return np.asarray(value, float) if isinstance(value, np.ndarray) else float(value)


def _in_floats(solver: Solver) -> Solver:
    values = {param.name: solver.values[param.name] for param in solver.recurrence.settable}
    values |= {name: _as_float(values[name]) for name in derived(solver.ranked(2), _weights)}
    return Solver(solver.recurrence, values, solver.is_shipped, scales=False)


def in_floats(solver: Solver) -> Solver:
    return derived(solver, _in_floats)
