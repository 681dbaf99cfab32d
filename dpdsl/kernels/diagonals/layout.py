"""The lanes, steps and memory with which the anti-diagonal kernel runs one problem."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dpdsl.analysis.decimals import entries_of
from dpdsl.analysis.lane_ranges import WINDOWS, LaneRanges, lane_ranges, vector_form
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.structure import fixed_offsets_obstacle
from dpdsl.analysis.terms import Profile
from dpdsl.analysis.vector_form import VectorForm, ends_obstacle
from dpdsl.kernels import checkpoints, lines
from dpdsl.kernels.module import Module, numbers_for
from dpdsl.kernels.task import Task
from dpdsl.support.memo import derived, remembered

PAD = 96  # more than a vector and a transposed group, on any processor

# Anti-diagonals in one step of the front. Longer steps recompute more rows above each tile; shorter ones
# convert between front and lanes more often.
_STEPS = (256, 128, 64)
# A tile's drift may use this much of 16 bits; the rest is for the spread of its scores.
_DRIFT_IN_16_BITS = 26_000
# The full variant keeps a front every so many anti-diagonals, the linear one this many scores per letter and slot,
# and a fixed number more.
_FULL_SPACING, _LINEAR_SCORES, _LINEAR_SPARE = 1024, 2, 1 << 18
# Within this much memory it keeps every front, which spares the traceback a second sweep.
_SPARE_BYTES = 1 << 26


@dataclass(frozen=True)
class Layout:
    """What a run's shape depends on, apart from the exact lengths."""

    form: VectorForm
    ranges: LaneRanges
    steps: int
    types: tuple[type, ...]  # the lane types to try, narrowest first

    def drift(self, steps: int) -> tuple[int, int]:
        """How far a value can rise and fall in so many steps. Two more cover a stream's and an end's weight."""
        weights = (steps + 2) * self.form.chain
        return math.ceil(weights * self.ranges.gain), math.ceil(weights * self.ranges.loss)

    def spread_of(self, steps: int) -> int:
        rise, fall = self.drift(steps)
        return 2 * rise + fall


def margin(form: VectorForm) -> int:
    return 32 * ((form.recurrence.reach[0] or 0) // 32 + 1)


def layout_of(problem: Problem) -> Layout:
    """For a problem whose program compares letters (`problem.compared`)."""
    has_wide_letters = problem.alphabet.code_count > WINDOWS[np.int16][1]

    def compute() -> Layout:
        form = vector_form(problem.program, VectorForm)
        ranges = lane_ranges(form, problem.program, problem.ranges)
        choices = [
            Layout(form, ranges, max(steps, 2 * form.depth), (ranges.wide,) if ranges.wide else ()) for steps in _STEPS
        ]
        if ranges.wide is not np.int64:
            return choices[0]
        narrow = [
            choice
            for choice in choices
            if choice.spread_of(choice.steps) <= _DRIFT_IN_16_BITS and ranges.size < 2**15 and not has_wide_letters
        ]
        chosen = narrow[0] if narrow else choices[0]
        fits_32_bits = chosen.spread_of(chosen.steps) < 2**29 and ranges.size < 2**29
        return Layout(form, ranges, chosen.steps, (*[np.int16] * bool(narrow), *[np.int32] * fits_32_bits, np.int64))

    return remembered(problem.ranges, (Layout, has_wide_letters), compute)


def obstacle(problem: Problem) -> str | None:
    recurrence = problem.recurrence
    if (
        found := derived(recurrence, fixed_offsets_obstacle)
        or derived(recurrence, ends_obstacle)
        or problem.compared.unchecked_obstacle
    ):
        return found
    if not layout_of(problem.compared).types:
        return f"line {recurrence.at.line}: with these params, no one number type holds every weight and guard exactly"
    return None


def module(problem: Problem) -> Module:
    program = problem.compared.program
    form = vector_form(program, VectorForm)

    def context() -> dict[str, object]:
        return {"form": form, "pad": PAD, "margin": margin(form), "planes": tuple(program.recurrence.table_numbers)}

    return Module("diagonals/vector", program.recurrence, numbers_for(program, False), (form.absorbs,), context)


def _row_codes(problem: Problem, profile: Profile) -> int:
    shape = entries_of(
        problem.params[profile.matrix].entries
        if profile.matrix in problem.arrays
        else problem.program.values[profile.matrix]
    ).shape
    return shape[profile.is_transposed] if len(shape) == 2 else sum(shape)


def sizes(problem: Problem, task: Task) -> tuple[int, int]:
    """The bytes that a run needs apart from its checkpoints, and the budget for those."""
    layout, (m, n) = layout_of(problem), problem.lengths
    form, slots = layout.form, sum(layout.form.depths)
    front = 8 * slots * min(m + 1, (task.band.width // 2 if task.band else n) + 2 * layout.steps)
    lane = np.dtype(layout.types[0]).itemsize
    varying = sum({"level": 8, "code": 8}.get(term.kind, lane) for term in form.terms if term.axes)
    profiles = (
        len(form.profiles)
        * lane
        * n
        * min(m + 1, max((_row_codes(problem, profile) for profile in form.profiles), default=0))
    )
    fixed = 2 * front + varying * max(m, n) + profiles + lines.size(problem)
    if not task.wants_path:
        return fixed, 0
    side = min(layout.steps + 2 * form.depth, m + n + 1)
    fixed += lane * (len(problem.recurrence.tables) + len(form.ends)) * side * (side + 128) + 64 * (m + n)
    linear = 8 * slots * (_LINEAR_SCORES * (m + n) + min(_LINEAR_SPARE, 16 * (m + n)))
    area = task.band.area(m, n) if task.band else problem.area
    spaced = max(linear, 8 * slots * area // _FULL_SPACING)
    every_front = min(9 * slots * area // layout.steps, _SPARE_BYTES, (task.max_memory - fixed) // 2)
    if task.variant == "full":
        return fixed, max(spaced, every_front)
    wanted = linear if task.variant == "linear" else max(spaced, every_front)
    return fixed, max(min(wanted, (task.max_memory - fixed) // 2), checkpoints.least_budget(front))


class Work(NamedTuple):
    """One call of the kernel. Rows from `from_row` on may be recomputed to get the rows `first_row..last_row`."""

    steps: int
    from_row: int
    first_row: int
    last_row: int
    height: int  # the own rows of each tile
    is_recording: int = 0


class Filled(NamedTuple):
    values: np.ndarray
    bests: np.ndarray  # for each tile and tracked end
    record: np.ndarray
    origin: int
    base: Any
    lowest: int
