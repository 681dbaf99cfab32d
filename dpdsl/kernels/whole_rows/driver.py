"""Running whole rows in lanes: the memory, the width of the lanes, and whether a result is sure."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from dpdsl.analysis.problem import Problem
from dpdsl.analysis.program import Program
from dpdsl.analysis.structure import parallel_cases
from dpdsl.analysis.whole_rows import Advance, WholeRows, whole_rows
from dpdsl.analysis.workload import Workload
from dpdsl.kernels.base import Found
from dpdsl.kernels.buffers import aligned_empty
from dpdsl.kernels.module import Module, numbers_for
from dpdsl.kernels.task import Solution, Task, stages
from dpdsl.kernels.whole_rows.dialect import InLanes, RowWriter, weighted_moves
from dpdsl.language.model import Recurrence
from dpdsl.runtime import machine
from dpdsl.support.memo import derived

_FLOORS: dict[type, Any] = {np.int16: -(2**15), np.int32: -(2**30), np.int64: -(2**61), np.float64: -math.inf}
_SLOTS, _KEYS, _FIRST_RING, _ALL_ROWS = 32, 256, 63, -1
_LONGEST_NARROW = 8000


def form_of(program: Program) -> WholeRows:
    form = derived(program.recurrence, whole_rows)
    assert isinstance(form, WholeRows)
    return form


def can_add(recurrence: Recurrence) -> bool:
    """Each row has a scale of its own, so a sum reads only the row before. No two cases may make the same step."""
    if not recurrence.wraps or isinstance(form := derived(recurrence, whole_rows), str):
        return False
    ends = [case.source and case.source.table for case in recurrence.reductions[0].cases]
    is_near = all(move.rows_back in (0, 1) for move in form.moves if move.source)
    return is_near and len(form.ends) == 1 and len(set(ends)) == len(ends) and not parallel_cases(recurrence)


def lane_types(program: Program, n: int) -> tuple[type, ...]:
    """The narrowest first."""
    if program.is_float:
        return (np.float64,)
    return (np.int16, np.int32, np.int64)[(program.scale or 1) > 10 or n > _LONGEST_NARROW :]


def _with_checks(recurrence: Recurrence) -> Recurrence:
    """Tests of the row come before those of the column here, so what was proven of the indices no longer holds."""
    return replace(recurrence, needs_run_checks=True)


def module(program: Program, kind: type, adds: bool = False) -> Module:
    form = form_of(program)

    def context() -> dict[str, Any]:
        writer = partial(RowWriter, form=form, adds=adds, clamps=kind in (np.int32, np.int64))
        floor = "0.0" if adds else "-math.inf" if kind is np.float64 else _FLOORS[kind]
        known = {"form": form, "adds": adds, "floor": floor, "slot_count": _SLOTS, "InLanes": InLanes}
        return known | {"writer": writer}

    recurrence, options = derived(program.recurrence, _with_checks), (kind.__name__, adds)
    return Module("whole_rows/whole_rows", recurrence, numbers_for(program, True), options, context)


def first_ring(program: Program, wants_path: bool) -> int:
    furthest = program.recurrence.reach[0]
    return _ALL_ROWS if wants_path else _FIRST_RING if furthest is None else (1 << furthest.bit_length()) - 1


def _shapes(program: Program, m: int, n: int, ring: int, kind: type) -> tuple[int, int, int]:
    """The lines of cells, those of weights, and their width."""
    rows = 1 + (m if ring == _ALL_ROWS else min(ring + 1, m))
    width = n + 2 * machine.WIDEST_REGISTER // np.dtype(kind).itemsize
    weighted = len(derived(program.recurrence, _weighted))
    return 1 + rows * len(program.recurrence.tables), 1 + (_SLOTS + 1) * weighted, width


def _weighted(recurrence: Recurrence) -> list[Any]:
    form = derived(recurrence, whole_rows)
    return [] if isinstance(form, str) else weighted_moves(form)


def memory(program: Program, m: int, n: int, ring: int, kind: type) -> int:
    lines, weight_lines, width = _shapes(program, m, n, ring, kind)
    return (lines + weight_lines) * width * np.dtype(kind).itemsize + 8 * n


def _work(program: Program, m: int, n: int, ring: int, kind: type) -> tuple[np.ndarray, ...]:
    """`cells`, `weights`, `is_built`, `slots`, `places` and `gains`."""
    lines, weight_lines, width = _shapes(program, m, n, ring, kind)
    grids = aligned_empty(lines, width, kind), aligned_empty(weight_lines, width, kind)
    return *grids, *(np.empty(size, np.int64) for size in (weight_lines, _KEYS + 1, n + 1)), np.zeros(len(Advance))


def _is_sure(program: Program, kind: type, gains: np.ndarray, lengths: Sequence[Any], found: np.ndarray) -> np.ndarray:
    """A value that was raised to the floor can gain no more than any path can, so a result above that is exact."""
    m, n = lengths[0] + 1.0, lengths[1] + float(machine.WIDEST_REGISTER)
    across = m * n if program.recurrence.wraps else n
    times = 1, np.minimum(m, across), m, across, (m + across) * len(program.recurrence.tables), 1
    most = sum(gain * count for gain, count in zip(gains.tolist(), times, strict=True))
    if kind is np.float64:
        return np.less(most, 1e300)
    return (most < min(-_FLOORS[kind] - 1, 2**52)) & (found.min(axis=-1) > _FLOORS[kind] + 2 * most)


def _wider_ring(distance: int) -> int:
    return (4 << distance.bit_length()) - 1


def _traced(code: Any, problem: Problem, cells: np.ndarray, places: np.ndarray) -> np.ndarray:
    length = 4 * problem.lengths[1] + 64
    while True:
        path = np.empty((length, 3), np.int64)
        if (length := code.traceback(*problem.arguments, cells, places, path)) <= len(path):
            return path[:length]


def solve(problem: Problem, task: Task) -> Solution | None:
    program, (m, n), sign = problem.program, problem.lengths, problem.recurrence.sign
    ring, kinds = first_ring(program, task.wants_path), list(lane_types(program, n))
    while kinds and memory(program, m, n, ring, kind := kinds[0]) <= task.max_memory:
        code, work = module(program, kind).load(), _work(program, m, n, ring, kind)
        found: np.ndarray = np.full(len(problem.recurrence.reductions), _FLOORS[kind], program.dtype)
        status = 0
        code.lay_out(*work[:-1], n)
        try:
            for rows in stages(0, m, n // 8, task.progress):
                if status := code.fill(*problem.arguments, *work, sign, ring, found, *rows):
                    break
        except ArithmeticError:  # perhaps in a weight that no path needs; the scalar code will tell
            return None
        if status < 0:
            return None
        if status:
            ring = _wider_ring(status)
        elif _is_sure(program, kind, work[-1], (m, n), found):
            values = tuple(None if math.isinf(value) else sign * value + 0 for value in found.tolist())
            return Solution(values, partial(_traced, code, problem, work[0], work[4]))
        else:
            del kinds[0]
    return None


def _filled_pairs(
    work: Workload, pairs: np.ndarray, code: Any, kind: type, rate: float, ring: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each pair's reductions and status, and the gains of them all."""
    program, lengths = work.program, work.lengths(pairs)
    m, n = lengths.max(axis=1).tolist()
    arrays, statuses = _work(program, m, n, ring, kind), np.empty(pairs.shape[1], np.int64)
    shape = len(statuses), len(program.recurrence.reductions)
    found = np.full(shape, _FLOORS[kind], np.float64 if kind is np.float64 else np.int64)
    inputs = (*map(tuple, work.coded), np.ascontiguousarray(pairs), *work.params(lengths))
    try:
        code.fill_pairs(*inputs, *arrays, rate, ring, found, statuses)
    except ArithmeticError:
        statuses.fill(-1)
    return found, statuses, arrays[-1]


def _by_query(work: Workload, pairs: np.ndarray) -> np.ndarray:
    """The places of the pairs that have no empty sequence."""
    order = np.argsort(pairs[1], kind="stable")
    return order[work.lengths(pairs)[:, order].all(axis=0)]


def solve_pairs(work: Workload, pairs: np.ndarray, task: Task) -> Iterator[Found]:
    program, left, sign = work.program, _by_query(work, pairs), work.program.recurrence.sign
    m, n = work.lengths(pairs).max(axis=1).tolist()
    ring, kinds = first_ring(program, False), list(lane_types(program, n))
    while kinds and len(left) and memory(program, m, n, ring, kind := kinds[0]) <= task.max_memory:
        found, statuses, gains = _filled_pairs(work, pairs[:, left], module(program, kind).load(), kind, sign, ring)
        is_done = (statuses == 0) & _is_sure(program, kind, gains, tuple(work.lengths(pairs[:, left])), found)
        if is_done.any():
            yield Found(left[is_done], sign * found[is_done] + 0, np.isfinite(found[is_done]), [])
        left, furthest = left[~is_done & (statuses >= 0)], int(statuses.max())
        ring, kinds = (_wider_ring(furthest), kinds) if furthest > 0 else (ring, kinds[1:])


def log_total(problem: Problem, rate: float, max_memory: int) -> float:
    """The logarithm of the sum of `exp(rate * score)` over all paths, or NaN if the lanes cannot give it."""
    program, (m, n), found = problem.program, problem.lengths, np.full(1, -math.inf)
    if not n or memory(program, m, n, 1, np.float64) > max_memory:
        return math.nan
    code, work = module(program, np.float64, adds=True).load(), _work(program, m, n, 1, np.float64)
    code.lay_out(*work[:-1], n)
    try:
        status = code.fill(*problem.arguments, *work, float(rate), 1, found, 0, m)
    except ArithmeticError:
        return math.nan
    return math.nan if status or work[-1].any() or found[0] == math.inf else found.item()


def log_totals(work: Workload, pairs: np.ndarray, rates: np.ndarray, max_memory: int) -> np.ndarray:
    """As `log_total`, for each pair. They share their weights, and so need one rate."""
    logs, places = np.full(pairs.shape[1], math.nan), _by_query(work, pairs)
    m, n = work.lengths(pairs).max(axis=1).tolist()
    if len(places) and (rates == rates[0]).all() and memory(work.program, m, n, 1, np.float64) <= max_memory:
        code = module(work.program, np.float64, adds=True).load()
        found, statuses, gains = _filled_pairs(work, pairs[:, places], code, np.float64, float(rates[0]), 1)
        logs[places] = np.where((statuses != 0) | gains.any(), math.nan, found[:, 0])
    return logs
