"""Improving an alignment by cutting its rows into two groups and aligning the groups to each other again."""

from __future__ import annotations

from itertools import cycle

import numpy as np

from dpdsl.kernels.task import Band
from dpdsl.multiple import lattice
from dpdsl.multiple.budget import Budget
from dpdsl.multiple.family import GAP, Family, Layout
from dpdsl.multiple.merging import outwards, spanning_tree

_STEPS_PER_CUT = 500_000  # what Python spends on a cut of any size
_STEPS_PER_ELEMENT = 8


def refined(family: Family, layout: Layout, budget: Budget) -> Layout:
    """An alignment that no cut improves, or the best reached within the budget. It never scores less than `layout`."""
    groups = _groups(family)
    unchanged = 0
    for group in cycle(groups):
        steps, memory = _cost(family, layout.shape[1], int(group.sum()))
        if unchanged == len(groups) or not budget.allows(steps, memory):
            break
        budget.spend(steps)
        better = _realigned(family, layout, group)
        layout, unchanged = (layout, unchanged + 1) if better is None else (better, 1)
    return layout


def _groups(family: Family) -> list[np.ndarray]:
    """The smaller side of each cut, as a mask: each branch of the best spanning tree, then each single sequence."""
    singles = np.eye(family.size, dtype=bool)
    branches = singles.copy()
    edges = list(outwards(spanning_tree(family)))
    for parent, child in reversed(edges):
        branches[parent] |= branches[child]
    sides = (side if 2 * side.sum() <= family.size else ~side for side in (branches[child] for _, child in edges))
    return [*(side for side in sides if side.sum() > 1), *singles]


def _cost(family: Family, width: int, members: int) -> tuple[int, int]:
    """The steps and the bytes that one cut takes."""
    profile = family.size * min(family.alphabet_size, width + 1) * (width + 1)
    steps = _STEPS_PER_CUT + _STEPS_PER_ELEMENT * (members * profile + (members + 2) * (width + 1) ** 2)
    return steps, lattice.memory(width, width) + 8 * (width + 1) ** 2 + 32 * profile


def _realigned(family: Family, layout: Layout, group: np.ndarray) -> Layout | None:
    """The best alignment that keeps the columns within the group and within the rest, if it beats `layout`."""
    rows = family.rows(layout)
    sides = (~group, group)
    current = np.array([layout[side].any(axis=0) for side in sides])
    # Column 0 is all gaps, so that row and column 0 of `scores` are those of a step on one side only.
    rest, ours = (np.pad(rows[:, used], ((0, 0), (1, 0)), constant_values=GAP) for used in current)
    scores = np.zeros((rest.shape[1], ours.shape[1]))
    for member in np.flatnonzero(group):
        letters, places = np.unique(ours[member], return_inverse=True)
        earlier, later = rest[:member][~group[:member], :, None], rest[member:][~group[member:], :, None]
        profile = family.pair(earlier, letters).sum(axis=0) + family.pair(letters, later).sum(axis=0)
        scores += profile[:, places]

    m, n = rest.shape[1] - 1, ours.shape[1] - 1
    weights = np.array(np.broadcast_arrays(scores, scores[:, :1], scores[:1]))
    table = lattice.filled(weights, Band(-m, n))
    if table[m, n] <= scores[*(current.cumsum(axis=1) * current)].sum() + family.tolerance:
        return None
    path = np.zeros(m + 1, np.int32), np.zeros(n + 1, np.int32)
    lattice.follow(weights, table, -m, *path)
    joined = lattice.layout_of(*path)
    better = np.zeros((family.size, joined.shape[1]), bool)
    for side, old, new in zip(sides, current, joined, strict=True):
        better[np.ix_(side, new)] = layout[np.ix_(side, old)]
    return better
