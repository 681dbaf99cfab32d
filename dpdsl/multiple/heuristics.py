"""The best alignment known so far, and the heuristic that made it."""

from __future__ import annotations

from dpdsl.language.evaluate import Score
from dpdsl.multiple.budget import Budget
from dpdsl.multiple.family import Family, Layout
from dpdsl.multiple.merging import center_star, merged, spanning_tree
from dpdsl.multiple.refinement import refined

_REFINEMENT_STEPS = 1_000_000_000


class Best:
    """It starts as the better of the center star and the spanning tree."""

    def __init__(self, family: Family) -> None:
        self._family = family
        self.layout, self.method = merged(family, center_star(family)), "center_star"
        self.score = family.score(self.layout)
        self._unrefined = [self.layout, merged(family, spanning_tree(family))]
        self.offer(self._unrefined[1], "tree")

    def offer(self, layout: Layout, method: str = "refined") -> Score:
        """Keep the alignment if it is better. Returns its score."""
        score = self._family.score(layout)
        if score > self.score:
            self.layout, self.score, self.method = layout, score, method
        return score

    def refine(self, memory: int) -> None:
        """Refine the two first alignments, the better one first, unless that has been done."""
        family, budget = self._family, Budget(_REFINEMENT_STEPS, memory)
        self._unrefined.sort(key=family.score)
        while self._unrefined and not family.meets_bound(self.score):
            self.offer(refined(family, self._unrefined.pop(), budget))
