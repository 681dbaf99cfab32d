"""Tightening the pairwise bound by making the pairs pay for their disagreements: a Lagrangian relaxation.

With prices on the rules of `rules`, the pairs can still be solved one by one, and their sum is still an upper bound.
Raising the prices of broken rules, and lowering those of rules with room to spare, brings that bound down.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from dpdsl.kernels.task import Band
from dpdsl.multiple import lattice
from dpdsl.multiple.budget import Budget
from dpdsl.multiple.estimate import MENTION_BYTES, Estimate, assembled
from dpdsl.multiple.family import Family, Layout
from dpdsl.multiple.letters import Letters
from dpdsl.multiple.rules import RULE_BYTES, Rules, most_new_rules, revised, weigh

# Between estimates, a pair is solved only this many diagonals beyond those that its paths have touched.
_MARGIN = 4
# The pace is the share of the way to the target that a step aims at. It falls after a step that raises the bound.
_FIRST_PACE, _TOP_PACE, _SPEEDING, _SLOWING = 0.3, 1.5, 1.15, 0.6
_STEPS_PER_PAIR, _STEPS_PER_CELL, _STEPS_PER_RULE, _STEPS_PER_CHECK = 20_000, 8, 60, 3


def turn_cost(family: Family, rules: int = 0) -> tuple[int, int]:
    """The least steps that a turn takes from this many rules, and the most bytes with an estimate made after it."""
    k, letters = family.size, int(family.lengths.sum()) + family.size
    steps = _STEPS_PER_PAIR * k * (k - 1) // 2 + _STEPS_PER_CHECK * k * k * letters + _STEPS_PER_RULE * rules
    rules += letters * most_new_rules(k)
    # Revising holds the old rules, and the new ones twice; the tables are made when that is over.
    passing = max(2 * RULE_BYTES * rules, MENTION_BYTES * rules + 8 * family.pair_cells)
    one_pair = lattice.memory(*family.two_longest)
    return steps, RULE_BYTES * rules + passing + one_pair + 16 * k**3 + 8 * k * letters


class Relaxation:
    def __init__(self, family: Family, budget: Budget) -> None:
        self._family, self._letters, self._budget = family, Letters.of(family), budget
        k, starts = family.size, self._letters.starts
        self._rules = Rules.blank(0, np.zeros((k, k, k + 1), np.int64))
        self._lengths = family.lengths.tolist()
        self._spans = [slice(*ends) for ends in pairwise(starts.tolist())]
        # [q, letter]: how many letters of q remain just before that letter is taken, on the latest path of their pair.
        self._remaining = np.zeros((k, starts[-1]), np.int32)
        self._bands: dict[tuple[int, int], Band] = {}
        self._pace, self._last_value = _FIRST_PACE, np.inf
        self._turn = 0

    @property
    def next_cost(self) -> tuple[int, int]:
        return turn_cost(self._family, len(self._rules.prices))

    @property
    def memory(self) -> int:
        return sum(rule.nbytes for rule in self._rules)

    def improve(self, target: float) -> None:
        """Move the prices one step down the subgradient. `target` is a score that the bound cannot fall below."""
        self._budget.spend(self.next_cost[0])
        value = self._rules.prices.sum() + sum(self._best(p, q) for p, q in self._family.pairs)
        self._pace = min(self._pace * (_SLOWING if value > self._last_value else _SPEEDING), _TOP_PACE)
        self._last_value = value
        upcoming = self._remaining + self._letters.starts[:-1, None].astype(np.int32)
        self._turn += 1
        self._rules = _, prices, trends, _ = revised(self._rules, self._letters, upcoming, self._turn)
        if steepness := float(np.square(trends).sum(dtype=float)):
            prices += np.multiply(trends, self._pace * max(value - target, 0) / steepness, dtype=float)
            np.maximum(prices, 0, out=prices)

    def estimate(self) -> Estimate:
        def table_of(p: int, q: int) -> np.ndarray:
            return lattice.unbanded(self._solved(p, q, self._whole(p, q)), self._lengths[q])

        return assembled(self._family, table_of, self._rules.letters, self._rules.prices)

    def pair_layout(self, p: int, q: int) -> Layout:
        """The latest path of a pair. These agree with each other far better than the pairs' own best alignments."""
        return lattice.layout_of(*self._path(p, q))[:, ::-1]

    def _path(self, p: int, q: int) -> tuple[np.ndarray, np.ndarray]:
        return self._remaining[q, self._spans[p]], self._remaining[p, self._spans[q]]

    def _whole(self, p: int, q: int) -> Band:
        return Band(-self._lengths[p], self._lengths[q])

    def _best(self, p: int, q: int) -> float:
        band = self._bands.get((p, q)) or self._whole(p, q)
        return self._solved(p, q, band)[-1, self._lengths[q] - self._lengths[p] - band.low]

    def _solved(self, p: int, q: int, band: Band) -> np.ndarray:
        m, n = self._lengths[p], self._lengths[q]
        self._budget.spend(_STEPS_PER_CELL * (m + 1) * min(band.width, n + 1))
        weights = np.empty((3, m + 1, n + 1))
        weigh(self._letters, self._rules, p, q, *band, weights)
        table = lattice.filled(weights, band)
        lowest, highest = lattice.follow(weights, table, band.low, *self._path(p, q))
        low, high = self._bands.get((p, q), (0, 0))
        self._bands[p, q] = Band(min(low, lowest - _MARGIN), max(high, highest + _MARGIN)).clipped(m, n)
        return table
