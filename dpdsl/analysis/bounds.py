"""Upper bounds on what a path can score, from the cases' weights. They prove bands and justify pruning.

Scores are signed here so that more is better. A pair of slopes (x, y) is valid if every case that steps by (p, q)
gains at most x * p + y * q; a path from (i, j) to (k, l) then gains at most x * (k - i) + y * (l - j).
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from dpdsl.analysis.intervals import ValueRanges
from dpdsl.analysis.regions import Region, RegionForm, end_forms, start_forms
from dpdsl.analysis.structure import proof_obstacle
from dpdsl.language import nodes as n
from dpdsl.language.evaluate import Score
from dpdsl.language.model import Recurrence
from dpdsl.support.memo import derived, remembered

if TYPE_CHECKING:
    from dpdsl.analysis.problem import Problem

# Bounds are computed in floats; this much of the largest score covers their rounding, and that of float scores.
_ROUNDING = 1e-9
_MOST_SLOPES = 8


def _gains(recurrence: Recurrence, ranges: ValueRanges) -> tuple[dict[tuple[int, int], float], float]:
    """The most that a step of each shape gains, and the most that moving between tables within a cell does."""
    gains: dict[tuple[int, int], float] = {}
    for case, weight in zip(recurrence.cases, ranges.weights, strict=True):
        if case.source is None or weight is None:
            continue
        gain = float(weight.times(recurrence.sign).high)
        if case.offset is not None:
            shapes = [(case.offset[0], case.offset[1])]
        else:  # a step of any length, which gains no more than its first letter may
            moves = [index != n.Index(axis) for axis, index in enumerate(case.source.indices)]
            shapes, gain = (
                [shape for shape, used in zip(((1, 0), (0, 1)), moves, strict=True) if used]
                + [(0, 0)] * (len(recurrence.tables) > 1 and gain > 0),
                max(gain, 0),
            )
        for shape in shapes if gain > -math.inf else ():
            gains[shape] = max(gain, gains.get(shape, gain))
    within = max(gains.pop((0, 0), 0), 0) * (len(recurrence.tables) - 1)
    return {shape: gain + within for shape, gain in gains.items()}, within


def _slopes(recurrence: Recurrence, ranges: ValueRanges) -> tuple[list[tuple[float, float]], float]:
    """Valid slopes at the corners of their polygon, and where it meets x = 0, y = 0 and x = y."""
    gains, within = _gains(recurrence, ranges)
    steepest = 4 * max(map(abs, gains.values()), default=0) + 1  # closes the polygon if some direction has no step
    edges = [(p, q, gain) for (p, q), gain in gains.items()] + [(1, 0, -steepest), (0, 1, -steepest)]
    found = set()
    for (p, q, gain), (r, s, other) in itertools.product(edges, [*edges, (1, 0, 0), (0, 1, 0), (1, -1, 0)]):
        if determinant := p * s - q * r:
            x, y = (gain * s - q * other) / determinant, (p * other - gain * r) / determinant
            if all(x * p + y * q >= gain - 1e-13 * steepest for p, q, gain in edges):
                found.add((x + 0.0, y + 0.0))
    return sorted(found, key=lambda slope: (slope[0] + slope[1], -abs(slope[0] - slope[1])))[:_MOST_SLOPES], within


def slopes_of(recurrence: Recurrence, ranges: ValueRanges) -> tuple[list[tuple[float, float]], float]:
    """Some valid slopes, and the most that moving between tables within one cell gains."""
    return remembered(ranges, "slopes", lambda: _slopes(recurrence, ranges))


def _signed_regions(problem: Problem, forms: list[RegionForm]) -> list[Region]:
    frame, sign = problem.frame(), problem.recurrence.sign
    found = (region.signed(sign) for form in forms if (region := form.region(frame, problem.ranges)))
    return [region for region in found if region.high > -math.inf]


def start_regions(problem: Problem) -> list[Region]:
    return _signed_regions(problem, derived(problem.recurrence, start_forms))


class Bounds:
    def __init__(self, problem: Problem) -> None:
        recurrence, ranges = problem.recurrence, problem.ranges
        self.sign, self.lengths, self.is_float = recurrence.sign, problem.lengths, problem.program.is_float
        slopes, within = slopes_of(recurrence, ranges)
        self.starts = start_regions(problem)
        self._ends = [_signed_regions(problem, forms) for forms in derived(recurrence, end_forms)]
        self.slopes = np.array(slopes)
        self._slack = within + _ROUNDING * (ranges.largest + 1)
        # With slope s, a path scores at most from_start[start, s] + s . cell up to a cell,
        # and to_end[end, s] - s . cell after it.
        self._from_start = self._table(self.starts, -1)
        self._to_end = [self._table(ends, 1) + self._slack for ends in self._ends]

    def _table(self, places: list[Region], sign: int) -> np.ndarray:
        slopes = self.slopes.tolist()
        return np.array([[place.best(sign * x, sign * y) for x, y in slopes] for place in places]).reshape(
            -1, len(slopes)
        )

    @property
    def to_end(self) -> np.ndarray:
        return self._to_end[0]

    def remaining(self, i: Any, j: Any) -> np.ndarray:
        """The most that a path can gain from these cells to an end of the first reduction."""
        passed = self.slopes[:, :1] * i + self.slopes[:, 1:] * j
        return (self.to_end[:, :, None] - passed).min(axis=1).max(axis=0, initial=-math.inf)

    def best_end(self, slope: float) -> float:
        """The most that an end of the first reduction adds, with `slope` for each column before it."""
        return max((region.best(0, slope) for region in self._ends[0]), default=0) + 2 * self._slack

    def best_starting_below(self, row: int) -> float:
        later = [start._replace(top=max(start.top, row + 1)) for start in self.starts if start.bottom > row]
        return float((self._table(later, -1)[:, None, :] + self.to_end).min(axis=2).max(initial=-math.inf))

    def starts_reaching(self, target: Score) -> list[Region]:
        """The starts, without the far rows and columns from which too little is left to gain."""
        found = []
        for start, to_end in itertools.product(self.starts, self.to_end.tolist()):
            bottom, right = start.bottom, start.right
            for (x, y), limit in zip(self.slopes.tolist(), to_end, strict=True):
                down, across, spare = x - start.slope_i, y - start.slope_j, start.high + limit - self.sign * target
                if down > 0 and math.isfinite(spare):
                    bottom = min(bottom, math.floor((spare - min(across * start.left, across * start.right)) / down))
                if across > 0 and math.isfinite(spare):
                    right = min(right, math.floor((spare - min(down * start.top, down * start.bottom)) / across))
            if bottom >= start.top and right >= start.left:
                found.append(start._replace(bottom=bottom, right=right))
        return found

    @cached_property
    def _slope_changes(self) -> np.ndarray:
        return self.slopes[:, None, :] - self.slopes[None, :, :]

    def _through(self, diagonals: np.ndarray, above: bool, reduction: int) -> np.ndarray:
        """For each diagonal d, the most that a path can score if it touches a cell with j - i >= d (or <= d)."""
        m, last = self.lengths
        entry, leaving = np.maximum(-diagonals, 0), np.minimum(m, last - diagonals)
        corner_row, corner_column = np.full_like(entry, 0 if above else m), np.full_like(entry, last if above else 0)
        # The diagonal's two ends, their projections on the two edges beyond it, and the corner.
        # A linear bound peaks at one of these.
        rows = np.stack([entry, leaving, corner_row, corner_row, entry, leaving, corner_row])
        columns = np.stack([entry + diagonals, leaving + diagonals] * 2 + [corner_column] * 3)
        at_cell = (self._slope_changes[..., :1, None] * rows + self._slope_changes[..., 1:, None] * columns).max(axis=2)
        paths = self._from_start[:, None, :, None, None] + self._to_end[reduction][None, :, None, :, None] + at_cell
        return paths.min(axis=(2, 3)).max(axis=(0, 1), initial=-math.inf) + self._slack

    def outside(self, low: int, high: int, reduction: int = 0) -> float:
        """The most that a path with a cell outside the band can score; -inf if there is no such cell."""
        m, last = self.lengths
        sides = [(high + 1, True)] * (high < last) + [(low - 1, False)] * (low > -m)
        best = max(
            (float(self._through(np.array([min(max(d, -m), last)]), above, reduction)[0]) for d, above in sides),
            default=-math.inf,
        )
        return best if self.is_float or math.isinf(best) else math.floor(best)

    def signed(self, values: Sequence[Score | None]) -> list[Score]:
        return [-math.inf if value is None else self.sign * value for value in values]

    def proves(self, band: tuple[int, int], values: Sequence[Score | None], target: Score | None = None) -> bool:
        """Whether every path with a cell outside the band is strictly worse, so that even ties are settled.

        With a `target` for the first reduction, it is enough that they all miss that.
        """
        least = self.signed(values)
        least[0] = max(least[0], *self.signed([target]))
        outside = (self.outside(*band, number) for number in range(len(values)))
        return all(bound < value or bound == -math.inf for bound, value in zip(outside, least, strict=True))

    @property
    def first_end_diagonal(self) -> int:
        """No cell that the termination reads has a smaller i + j."""
        return min((end.top + end.left for ends in self._ends for end in ends), default=0)

    def band_for(self, score: Score, reduction: int = 0) -> tuple[int, int]:
        """A band that holds every path whose signed score is at least `score`."""
        m, last = self.lengths
        return -self._edge(score, reduction, False, -last, m), self._edge(score, reduction, True, -m, last)

    def _edge(self, score: Score, reduction: int, above: bool, inner: int, outer: int) -> int:
        """Narrow down, many diagonals at a time, the outermost one that such a path could touch."""
        while outer - inner > max(abs(outer) // 64, 0):
            probes = np.unique(np.linspace(inner + 1, outer, 48).astype(np.int64))
            reachable = self._through(probes if above else -probes, above, reduction) >= score
            count = len(probes) if reachable.all() else int(reachable.argmin())
            inner, outer = (
                int(probes[count - 1]) if count else inner,
                int(probes[count]) - 1 if count < len(probes) else outer,
            )
        return outer

    def least_band(self, reduction: int = 0) -> int:
        """No band `abs(j - i) <= k` with a smaller k holds both a start and an end."""

        def distance(places: list[Region]) -> int:
            return min((max(place.left - place.bottom, place.top - place.right, 0) for place in places), default=0)

        return max(distance(self.starts), distance(self._ends[reduction]))


def bounds_of(problem: Problem) -> Bounds | None:
    """None if the recurrence, or these params, allow no bound."""

    def compute() -> Bounds | None:
        return None if derived(problem.recurrence, proof_obstacle) or problem.unchecked_obstacle else Bounds(problem)

    return remembered(problem, "bounds", compute)
