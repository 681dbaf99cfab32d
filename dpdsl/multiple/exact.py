"""Proving an alignment optimal: good alignments raise a floor, and ever tighter bounds let the search reach it."""

from __future__ import annotations

import math
from contextlib import suppress

from dpdsl.limits import EXACT_FLOATS
from dpdsl.multiple.budget import TOO_MUCH_WORK, Budget, OverBudget
from dpdsl.multiple.estimate import Estimate, pairwise_estimate
from dpdsl.multiple.family import Family, Layout
from dpdsl.multiple.heuristics import Best
from dpdsl.multiple.merging import center_star, merged
from dpdsl.multiple.refinement import refined
from dpdsl.multiple.relaxation import Relaxation, turn_cost
from dpdsl.multiple.search import best_above

_STEPS_PER_TABLE, _STEPS_PER_CELL = 100_000, 10
_TABLE_COPIES = 3  # of one pair, while `tables` converts it
# Most small families need no more than this, and so never compile the refinement or the relaxation.
_FIRST_STEPS = 20_000_000
# What picking the recurrence's own alignment may cost, once the score is proven: ties can fill the whole table.
_TIE_STEPS = 500_000_000
# A round is long enough to pay for its estimate. Rounds go on while each closes this share of the gap.
_TURNS_PER_ROUND, _LEAST_GAIN = 10, 0.05
# A gap that is this many times what the search can cross must close much faster than that.
_FAR, _LEAST_GAIN_WHEN_FAR = 30, 0.3
# Each floor is set to take this many times the work of the last, so that the earlier ones cost little in all.
_GROWTH, _LEAST_POWER = 4, 4
# Shorter searches say too little about how the work grows.
_FORECAST_STEPS = 100_000_000
# In families hard enough to need a forecast, the optimum is about this far from the bound to the best score so far.
_LIKELY_DEPTH = 0.7
# A proof goes past this much work only if it is likely to succeed, so that a refusal comes within seconds.
_TRIAL_STEPS, _PROBE_STEPS = 2_500_000_000, 300_000_000
# It is likely if the gap is at most this many times what the search can cross: before any round, and after one.
_FIRST_CROSSINGS, _LATER_CROSSINGS = 23, 15


def require_room(family: Family, budget: Budget) -> None:
    """Raise `OverBudget`, before any alignment is made, if the search could not even begin."""
    if family.magnitude >= EXACT_FLOATS:  # the search adds in float64
        raise OverBudget("a score could pass 2**53")
    budget.require(8 * (family.pair_cells + _TABLE_COPIES * math.prod(n + 1 for n in family.two_longest)))
    if _table_steps(family) > budget.steps:
        raise OverBudget(TOO_MUCH_WORK)


def _table_steps(family: Family) -> int:
    return _STEPS_PER_TABLE * math.comb(family.size, 2) + _STEPS_PER_CELL * family.pair_cells


class Proof:
    """Improves `best` as it goes, so that a proof which is given up still leaves a better alignment."""

    def __init__(self, family: Family, best: Best, budget: Budget) -> None:
        self._family, self._best, self._budget = family, best, budget
        self._out_of_reach = math.inf  # no alignment scores this much
        self._crossed = 0.0  # how far below its bound the latest search got

    def optimum(self) -> Layout:
        """The optimal alignment, or `OverBudget`."""
        try:
            return self._searched()
        except OverBudget:
            if self._is_proven:
                return self._best.layout
            raise

    @property
    def _is_proven(self) -> bool:
        family, score = self._family, self._best.score
        return family.meets_bound(score) or (family.is_whole and score + 1 >= self._out_of_reach)

    def _searched(self) -> Layout:
        family, best, budget = self._family, self._best, self._budget
        trial_ends_at = budget.steps - _TRIAL_STEPS
        budget.spend(_table_steps(family))
        estimate = pairwise_estimate(family)
        with suppress(OverBudget):
            return self._descend(estimate, _FIRST_STEPS)
        best.refine(budget.memory - estimate.memory)
        if not self._is_proven and budget.allows(self._likely_round_steps, self._round_cost()[1]):
            relaxation, gap = Relaxation(family, budget), math.inf
            while not self._is_proven and budget.allows(*relaxation.next_cost):
                if budget.steps - self._likely_round_steps < trial_ends_at:
                    trial_ends_at = -math.inf
                    if (found := self._end_trial(estimate, is_first=gap == math.inf)) is not None:
                        return found
                del estimate  # to make room
                steps_before = budget.steps
                estimate = self._round(relaxation)
                with suppress(OverBudget):
                    return self._descend(estimate, (steps_before - budget.steps) / 2)
                gap, gap_before = estimate.at_start - best.score, gap
                is_far = gap > _FAR * (estimate.at_start - self._out_of_reach)
                if gap > (1 - (_LEAST_GAIN_WHEN_FAR if is_far else _LEAST_GAIN)) * gap_before:
                    break
        return self._descend(estimate, _TIE_STEPS if self._is_proven else budget.steps)

    def _end_trial(self, estimate: Estimate, is_first: bool) -> Layout | None:
        """Measure the search against the gap, and give up if more rounds are unlikely to close that."""
        if is_first:
            with suppress(OverBudget):
                return self._descend(estimate, _PROBE_STEPS)
        crossings = _FIRST_CROSSINGS if is_first else _LATER_CROSSINGS
        if estimate.at_start - self._best.score > crossings * self._crossed:
            raise OverBudget(TOO_MUCH_WORK)
        return None

    @property
    def _likely_round_steps(self) -> int:
        """`_round_cost` is the least; filling the whole tables takes longer."""
        return self._round_cost()[0] + 4 * _STEPS_PER_CELL * self._family.pair_cells

    def _round_cost(self) -> tuple[int, int]:
        steps, memory = turn_cost(self._family)
        return _TURNS_PER_ROUND * steps + 2 * _table_steps(self._family), memory

    def _round(self, relaxation: Relaxation) -> Estimate:
        family, budget = self._family, self._budget
        for _ in range(_TURNS_PER_ROUND):
            if budget.allows(*relaxation.next_cost):
                relaxation.improve(self._best.score)
        room = budget.memory - relaxation.memory
        with budget.part(self._round_cost()[0], room) as part:
            self._best.offer(refined(family, merged(family, center_star(family), relaxation.pair_layout), part))
        return relaxation.estimate()

    def _descend(self, estimate: Estimate, steps: float) -> Layout:
        """Search above lower and lower floors. The first that an alignment reaches proves it optimal."""
        family, best = self._family, self._best
        self._out_of_reach = min(self._out_of_reach, estimate.at_start + 2 * family.tolerance)
        slack, last, self._crossed = (estimate.at_start - best.score) / 256, None, 0.0
        with self._budget.part(steps, self._budget.memory - estimate.memory) as budget:
            while True:
                floor, steps_before = estimate.at_start - slack, budget.steps
                if self._is_proven or floor < best.score + 2 * family.tolerance or slack <= family.tolerance:
                    floor = best.score
                found = best_above(family, estimate, floor, budget)
                if found is not None and best.offer(found) >= floor:
                    return found
                assert floor > best.score
                self._out_of_reach, self._crossed = min(self._out_of_reach, floor), slack

                # Work grows about as a power of the slack.
                work = max(steps_before - budget.steps, 1)
                power = max(math.log(work / last[1], slack / last[0]), _LEAST_POWER) if last else _LEAST_POWER
                if work > _FORECAST_STEPS:
                    _forecast(budget, work, power * math.log(_LIKELY_DEPTH * (estimate.at_start - best.score) / slack))
                slack, last = slack * max(_GROWTH ** (1 / power), 1.02), (slack, work)


def _forecast(budget: Budget, work: float, log_growth: float) -> None:
    """Give up now if a search that much larger than the last would fail."""
    if log_growth > math.log((budget.steps + 1) / work):
        raise OverBudget(TOO_MUCH_WORK)
    budget.require(int(budget.most_required * math.exp(log_growth) / 2))  # arrays grow in twos
