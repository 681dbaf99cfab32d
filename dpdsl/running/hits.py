"""Several good alignments of one pair, best first, that share no pair of letters or no letter of the target."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from dpdsl.analysis import rewriting, structure
from dpdsl.analysis.columns import held_side, holds_points
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.program import Program
from dpdsl.analysis.sliding import is_searchable_in_parts
from dpdsl.errors import NoAlignment
from dpdsl.language.model import Recurrence
from dpdsl.running import planner, results
from dpdsl.running.alignment import Alignment
from dpdsl.running.options import Options
from dpdsl.running.single import alignment_or_none
from dpdsl.running.whole_tables import require, with_files_band
from dpdsl.support.memo import derived
from dpdsl.values.encoding import Named


def _forbidding(problem: Problem, recurrence: Recurrence, **marks: np.ndarray) -> Problem:
    """The problem for a rewritten recurrence, which reads these arrays."""
    program = Program(recurrence, {**problem.program.values, **marks}, problem.program.scale)
    return Problem(program, problem.sequences, warns=False)


def _for_forbidding(problem: Problem, options: Options) -> Options:
    is_special = options.variant == "auto" and problem.recurrence.variant in ("blocks", "wavefront")
    return replace(options, variant="full") if is_special else options


def _sharing_no_pair(problem: Problem, options: Options) -> Iterator[Alignment]:
    """Waterman and Eggert's method: align, forbid the pairs just used, and align again."""
    recurrence, current = problem.recurrence, problem
    if problem.area > options.max_memory:
        raise planner.too_large(problem, problem.area, options.max_memory)
    used = np.zeros([length + 1 for length in problem.lengths], np.uint8)
    forbidding = derived(recurrence, rewriting.without_used_pairs)
    while (hit := alignment_or_none(current, options)) is not None:
        path = problem.lengths - hit.layout.cells[::-1] if recurrence.is_mirrored else hit.layout.cells
        pairs = np.diff(path, axis=0).min(axis=1)
        if pairs.any():
            for k in range(1, pairs.max() + 1):
                used[tuple((path[:-1][pairs >= k] + k).T)] = 1
            yield hit
        elif len(forbidding.tables) == len(recurrence.tables) and not structure.proof_obstacle(recurrence):
            forbidding = derived(forbidding, rewriting.with_a_pair)  # or an alignment without pairs would win for ever
        else:
            break
        if current.recurrence is not forbidding:
            current = _forbidding(problem, forbidding, **{rewriting.USED_PAIRS: used})
        options = _for_forbidding(problem, options)


def _taken(hit: Alignment, side: int, length: int) -> tuple[int, int]:
    """The hit's part of the target, with the point beside it if its first or last step holds that."""
    start, end = hit.spans[0]
    rows = [row for row, _ in hit.path] if side else []
    return max(start - (side < 0 and rows[1:2] == [start]), 0), min(end + (side > 0 and rows[-2:-1] == [end]), length)


def _sharing_no_letter(problem: Problem, options: Options) -> Iterator[Alignment]:
    """Each hit costs an alignment with the whole target, in which the earlier hits' letters are forbidden."""
    is_used, current = np.zeros(problem.lengths[0] + 1, bool), problem
    while (hit := alignment_or_none(current, options)) is not None:
        start, end = _taken(hit, hit.layout.held_side, problem.lengths[0])
        if start == end or is_used[start + 1 : end + 1].any():  # which padding to the origin would be
            break
        yield hit
        is_used[start + 1 : end + 1] = True
        forbidding = derived(problem.recurrence, rewriting.without_used_letters)
        as_filled = np.roll(is_used[::-1], 1) if problem.recurrence.is_mirrored else is_used
        current = _forbidding(problem, forbidding, **{rewriting.USED_LETTERS: as_filled.cumsum()})
        options = _for_forbidding(problem, options)


def _part_by_part(problem: Problem, align: Callable[[Named], Alignment | None]) -> Iterator[Alignment]:
    """As `_sharing_no_letter`. A hit cuts its part of the target in two, and only those are aligned anew."""
    target, side = problem.sequences[0], derived(problem.recurrence, held_side)
    sign = results.score_sign(problem.recurrence, problem.frame())
    waiting: list[tuple[float, int, int, int, int, Alignment]] = []

    def look_in(first: int, last: int) -> None:
        with suppress(NoAlignment):
            if first < last and (hit := align(Named(target.letters[first:last], target.name))):
                start, end = _taken(hit, side, last - first)
                if start < end:
                    heapq.heappush(waiting, (-sign * hit.score, first, first + start, first + end, last, hit))

    look_in(0, problem.lengths[0])
    while waiting:
        _, first, start, end, last, hit = heapq.heappop(waiting)
        layout = hit.layout.moved((target.letters, hit.layout.sequences[1]), (first, 0))
        yield Alignment.of_layout(hit.score, layout, names=hit.names)
        look_in(first, start)
        look_in(end, last)


def hits(
    problem: Problem,
    options: Options,
    count: int | None,
    disjoint: bool | None,
    align: Callable[[Named], Alignment | None],
) -> list[Alignment]:
    """The threshold is the options' cutoff. `align` takes another target in the problem's place."""
    recurrence = problem.recurrence
    require(problem, "hits", structure.pair_obstacle(recurrence) or derived(recurrence, structure.traceback_obstacle))
    if disjoint is None:  # a warping that shares no pair with a hit is mostly the same hit, a point off
        ends_anywhere = any(case.loops for reduction in recurrence.reductions for case in reduction.cases)
        disjoint = ends_anywhere and derived(recurrence, holds_points)
    if not disjoint:
        return list(islice(_sharing_no_pair(problem, options), count))
    has_parts = with_files_band(problem, options).band is None and derived(recurrence, is_searchable_in_parts)
    return list(islice(_part_by_part(problem, align) if has_parts else _sharing_no_letter(problem, options), count))
