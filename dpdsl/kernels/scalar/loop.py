"""Driving the scalar code's compiled loop over many pairs."""

from __future__ import annotations

import math

import numpy as np

from dpdsl.analysis.program import Program
from dpdsl.analysis.structure import row_by_row_obstacle
from dpdsl.analysis.workload import Workload
from dpdsl.kernels.module import Module, numbers_for
from dpdsl.kernels.scalar import driver as scalar
from dpdsl.kernels.task import Band
from dpdsl.support.memo import derived


def module(program: Program, checked: bool, banded: bool = False) -> Module:
    numbers = numbers_for(program, checked)
    return Module("scalar/pairs", program.recurrence, numbers, (banded,), lambda: {"banded": banded})


def _shape(work: Workload, m: int, n: int, band: Band | None) -> tuple[int, int, int]:
    recurrence = work.program.recurrence
    rows = m if derived(recurrence, row_by_row_obstacle) else recurrence.reach[0] or 0
    return len(recurrence.tables), rows + 1, band.clipped(m, n).width if band else n + 1


def memory(work: Workload, pairs: np.ndarray, band: Band | None) -> int:
    m, n = work.lengths(pairs).max(axis=1).tolist()
    return 8 * math.prod(_shape(work, m, n, band))


def fill(work: Workload, pairs: np.ndarray, checked: bool, band: Band | None) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's reductions, and which of them are possible."""
    program, recurrence, lengths = work.program, work.program.recurrence, work.lengths(pairs)
    m, n = lengths.max(axis=1).tolist()
    band = band and band.clipped(m, n)
    kernels = module(program, checked, band is not None).load()
    tables: np.ndarray = np.empty(_shape(work, m, n, band), program.dtype)
    found: np.ndarray = np.full((pairs.shape[1], len(recurrence.reductions)), kernels.IMPOSSIBLE, program.dtype)
    with scalar.faults_located(recurrence):
        arguments = (*map(tuple, work.coded), np.ascontiguousarray(pairs), *work.params(lengths))
        kernels.score_pairs(*arguments, tables, *(band or ()), found)
    return found, scalar.is_possible(found, kernels.IMPOSSIBLE)
