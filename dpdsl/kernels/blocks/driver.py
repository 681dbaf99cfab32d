"""Driving the Four-Russians code: the block size, its table, and a run."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from dpdsl.analysis import structure
from dpdsl.analysis.differences import Differences, differences_of, proven_differences
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.program import Program, kernel_params
from dpdsl.analysis.vector_form import watched_lines
from dpdsl.kernels import lines
from dpdsl.kernels.module import Module, numbers_for
from dpdsl.kernels.scalar.driver import STEP_BYTES
from dpdsl.kernels.task import Solution, Task, stages
from dpdsl.support import store
from dpdsl.support.memo import derived, remembered
from dpdsl.support.shipped import generated_file

_ENTRY_BYTES, _MOST_BORDERS = 4, 1 << 16  # two borders of 16 bits
_LARGEST_TABLE = 1 << 28
# A table chosen for the input should stay in the second-level cache, and take less time to build than it saves.
_TABLE_BUDGET, _CELLS_PER_ENTRY = 1 << 21, 100


def _table_shape(found: Differences, size: int) -> tuple[int, int, int]:
    return 2 ** (size * size), len(found.across) ** size, len(found.down) ** size


def _table_bytes(found: Differences, size: int) -> int:
    return _ENTRY_BYTES * math.prod(_table_shape(found, size))


def block_size(problem: Problem) -> int:
    recurrence = problem.recurrence
    if recurrence.variant == "blocks" and recurrence.variant_size:
        return recurrence.variant_size
    budget, size = min(_TABLE_BUDGET, max(_ENTRY_BYTES * problem.area // _CELLS_PER_ENTRY, 1 << 14)), 1
    while _table_bytes(proven_differences(problem.compared.program), size + 1) <= budget:
        size += 1
    return size


def obstacle(problem: Problem) -> str | None:
    found = differences_of(problem.compared.program)
    if isinstance(found, str):
        return found
    size = block_size(problem)
    if size > 8 or _table_bytes(found, size) > _LARGEST_TABLE or max(_table_shape(found, size)[1:]) > _MOST_BORDERS:
        entries = f"2**{size * size} * {len(found.down)}**{size} * {len(found.across)}**{size}"
        limit = f"the limit is {_LARGEST_TABLE // _ENTRY_BYTES:,} entries"
        return structure.obstacle(found.rule, f"blocks of {size} by {size} need a table of {entries} entries; {limit}")
    return problem.compared.unchecked_obstacle


def _in_tables_sign(program: Program, found: Differences) -> tuple[list[int], list[int], list[int]]:
    """The differences down and across; the origin, with the slopes of the first column and row."""
    sign = program.recurrence.sign
    down, across = (sorted(sign * value for value in values) for values in (found.down, found.across))
    return down, across, [sign * each for each in (found.origin, *(edge.slope for edge in found.edges))]


def _module(program: Program, found: Differences, shown: dict[str, Any] | None) -> Module:
    cases = sorted({step.case for steps in found.steps for step in steps})
    context = {"found": found, "shown": shown, "watched": watched_lines(program.recurrence)}
    return Module(
        "blocks/blocks", program.recurrence, numbers_for(program, False), (*cases, repr(shown)), lambda: context
    )


def module(problem: Problem) -> Module:
    """The module with the constants and plain functions that let it run on its own."""
    program, found = problem.compared.program, proven_differences(problem.compared.program)
    down, across, edges = _in_tables_sign(program, found)
    params = [(param.name, program.values[param.name]) for param in derived(program.recurrence, kernel_params)]
    shown = {
        "params": [(name, value if np.isscalar(value) else None) for name, value in params],
        "down": down,
        "across": across,
        "edges": edges,
        "size": block_size(problem),
        "scale": program.scale,
        "runs": [not edge.is_start or program.recurrence.cases[edge.case].is_gap_run for edge in found.edges],
    }
    return _module(program, found, shown)


def memory(problem: Problem, task: Task) -> int:
    size, (m, n) = block_size(problem), problem.lengths
    kept_rows = m // size + 2 if task.wants_path else 2
    borders = _ENTRY_BYTES * kept_rows * (n // size + 1)
    return 2 * _table_bytes(proven_differences(problem.compared.program), size) + borders + STEP_BYTES * (m + n)


def _table(problem: Problem, kernels: Any, lists: tuple[np.ndarray, ...], size: int) -> np.ndarray:
    found = proven_differences(problem.compared.program)
    shape = (*_table_shape(found, size), 2)

    def tabulated() -> bytes:
        table = np.empty(shape, np.uint16)
        for patterns in stages(0, shape[0] - 1, 4 * size * size * shape[1] * shape[2]):
            kernels.tabulate(*problem.arguments[2:], *lists, size, table, *patterns)
        return table.tobytes()

    def stored() -> np.ndarray:
        name = store.digest(found.steps, *lists, size, problem.recurrence.sign, store.code_digest())
        return store.cached(f"{name}.blocks", tabulated, lambda data: np.frombuffer(data, np.uint16).reshape(shape))

    return remembered(problem.program, ("blocks", size), stored)


def solve(problem: Problem, task: Task) -> Solution:
    problem = problem.compared
    found, size, inputs = proven_differences(problem.compared.program), block_size(problem), problem.arguments
    # Without its constants, one compiled module serves all params.
    shown = module(problem)
    kernels = (shown if generated_file(shown.key) else _module(problem.program, found, None)).load()
    down, across, (origin, *slopes) = _in_tables_sign(problem.program, found)
    lists = np.array(down), np.array(across)
    table = _table(problem, kernels, lists, size)
    tops, lefts, rights = kernels.first_borders(inputs, *lists, size, slopes, task.wants_path)
    for rows in stages(0, len(rights) - 1, tops.shape[1], task.progress):
        kernels.fill(*inputs, *lists, size, table, tops, lefts, rights, *rows)
    last = kernels.last_lines(inputs, *lists, size, origin, slopes, tops, rights)
    winners = lines.winners(problem, kernels, inputs, last)

    def trace() -> np.ndarray:
        end = winners[problem.recurrence.traceback or 0].end
        if end is None:
            return np.zeros((0, 3), np.int64)
        path = np.array(kernels.traceback(*inputs, *lists, size, tops, lefts, end.i, end.j))
        return np.concatenate([path[:-1], found.path_along_edge(*path[-1, 1:].tolist())])

    return Solution(tuple(winner.value for winner in winners), trace)
