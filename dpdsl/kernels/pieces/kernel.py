"""Searching a text in pieces that overlap by the longest path that can matter.

A piece's first rows follow the rules for the table's first rows, so its score may be too high. The best piece is
therefore aligned again with the text before it, and that path counts only if it keeps clear of the first rows.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from dpdsl.analysis.bounds import bounds_of
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.regions import cell_form
from dpdsl.analysis.sliding import TOP_ROWS, longest_path, sliding_obstacle
from dpdsl.analysis.workload import Workload
from dpdsl.kernels.across.driver import MOST_LANES
from dpdsl.kernels.across.kernel import Across
from dpdsl.kernels.base import Capability, Cost, Kernel
from dpdsl.kernels.diagonals.kernel import Diagonals
from dpdsl.kernels.striped.kernel import Striped
from dpdsl.kernels.task import Solution, Task, stages
from dpdsl.language.nodes import Index
from dpdsl.limits import NOTHING
from dpdsl.support.memo import derived
from dpdsl.values.batch import Batch
from dpdsl.values.encoding import Named

_LONGEST_QUERY = 1 << 11
# A piece is at least so many overlaps long, which bounds what is done twice, and about so many letters.
_LEAST_OVERLAPS, _USUAL_STEP = 2, 1 << 12
_STAGE_SHARE = 200  # lanes fill this many cells while scalar code fills one


class Pieces(Kernel):
    reason, variants, is_speculative = (
        "every row is like the others, so pieces of the text fill the lanes",
        ("auto",),
        True,
    )
    capability = Capability("pieces", "a long text is searched for a short query in pieces")
    _across, _aligning = Across(), (Striped(np.int16), Diagonals())

    def obstacle(self, problem: Problem) -> str | None:
        return self._across.obstacle(problem) or derived(problem.compared.recurrence, sliding_obstacle)

    def lane_bits(self, problem: Problem) -> int:
        return self._aligning[1].lane_bits(problem)

    def cost(self, problem: Problem, task: Task) -> Cost | None:
        m, n = problem.lengths
        if task.band or not 0 < n <= _LONGEST_QUERY or m < MOST_LANES * _LEAST_OVERLAPS * (2 * n + 4 * TOP_ROWS):
            return None
        return Cost(1_000_000, 2, 0.9 * self._across.cell_cost(problem))

    def memory(self, problem: Problem, task: Task) -> int:
        return 8 * problem.lengths[0] + (1 << 22) + 64 * MOST_LANES * problem.lengths[1]

    def _scores(self, problem: Problem, task: Task, step: int, overlap: int) -> np.ndarray | None:
        """Each piece's signed score."""
        text, query = (sequence.letters for sequence in problem.sequences)
        query = np.zeros(len(query)) if problem.recurrence.sequences[1].is_array else query
        pieces = Batch([text[start : start + step + overlap] for start in range(0, len(text), step)])
        work, scores = Workload(problem.program, pieces, Batch([query]), warns=False), np.full(len(pieces), np.nan)
        group_cells = MOST_LANES * (step + overlap) * len(query)
        for first, last in stages(0, (len(pieces) - 1) // MOST_LANES, group_cells // _STAGE_SHARE, task.progress):
            numbers = np.arange(len(pieces))[first * MOST_LANES : (last + 1) * MOST_LANES]
            for found in self._across.solve(work, np.stack([numbers, 0 * numbers]), Task(), takes_few=True):
                scores[numbers[found.which]] = np.where(
                    found.possible[:, 0], problem.recurrence.sign * found.values[:, 0], NOTHING
                )
        return None if np.isnan(scores).any() else scores

    def solve(self, problem: Problem, task: Task) -> Solution | None:
        (m, n), bounds, sign = problem.lengths, bounds_of(problem), problem.recurrence.sign
        margin = TOP_ROWS + (problem.recurrence.reach[0] or 0) + 1
        least, overlap = -math.inf if task.target is None else sign * task.target, 2 * n + margin
        if bounds and math.isinf(longest_path(bounds, 0)):  # as in time warping, where a long path can be free
            return None
        while bounds and overlap * _LEAST_OVERLAPS * MOST_LANES <= 4 * m:
            groups = max(m // (MOST_LANES * max(_USUAL_STEP, 8 * overlap)), 1)
            step = -(-m // (groups * MOST_LANES))
            if (scores := self._scores(problem, task, step, overlap)) is None or abs(best := scores.max()) >= 2**52:
                return None
            needed = longest_path(bounds, max(best, least)) + margin
            if needed <= overlap:
                return (
                    Solution((None,)) if best < least else self._aligned(problem, task, scores, step, overlap, margin)
                )
            overlap = math.ceil(min(needed, m))
        return None

    def _aligned(
        self, problem: Problem, task: Task, scores: np.ndarray, step: int, overlap: int, margin: int
    ) -> Solution | None:
        winners, recurrence = np.flatnonzero(scores == scores.max()).tolist(), problem.recurrence
        forms = [cell_form(case) for case in recurrence.reductions[0].cases if case.source]
        is_first_best = not task.wants_path or [form and form.order[:1] for form in forms] == [(Index(0),)]
        first = max(winners[0] * step - overlap, 0)
        text, query = problem.sequences
        part = text.letters[first : (winners[0 if is_first_best else -1] + 1) * step + overlap]
        window, traced = (
            Problem(problem.program, [Named(part), query], warns=False),
            replace(task, wants_path=True, target=None),
        )
        able = (
            each
            for each in self._aligning
            if each.cost(window, traced) and each.memory(window, traced) <= task.max_memory
        )
        solution = next(filter(None, (each.solve(window, traced) for each in able)), None)
        if solution is None or solution.trace is None or solution.values[0] != recurrence.sign * scores.max():
            return None
        steps = solution.trace()
        if len(steps) and first and steps[-1, 1] < margin:
            return None
        steps[:, 1] += first
        return Solution(solution.values, lambda: steps)
