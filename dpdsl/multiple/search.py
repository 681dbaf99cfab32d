"""The sum-of-pairs table, filled only where a path could still reach a given score.

Cells are expanded in order of the letters they have taken, so each has its final score by then. A cell's slack is its
score plus its estimate, less the floor. Each pair's part of a step loses some of that slack, never a negative amount,
so a step is built one sequence at a time and dropped as soon as it has lost too much.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dpdsl.multiple.budget import Budget
from dpdsl.multiple.estimate import Estimate, closed_by, pairs_ahead, settle
from dpdsl.multiple.family import GAP, Family, Layout
from dpdsl.multiple.frontier import NONE, Cells, close_level, has_room, layout_to, offer, starting_cells, with_room
from dpdsl.multiple.letters import Letters, pair_score
from dpdsl.runtime.deferred import inlined, kernel

_STEPS_PER_STAGE = 20_000_000  # between returns to Python, which is when Ctrl-C is seen
_STEPS_PER_CELL, _STEPS_PER_PAIR, _STEPS_PER_RULE, _STEPS_PER_CHOICE = 40, 15, 6, 10
_LEVEL, _CELL, _DEPTH = range(3)
_UNTRIED = 2


class _Expansion(NamedTuple):
    """The state of one cell's expansion, which can be left and taken up again at any point."""

    position: np.ndarray  # _LEVEL, _CELL, and the _DEPTH of the sequence being decided, or NONE between cells
    scores: np.ndarray  # [p, q, step[p], step[q]]: what the pair p < q adds to the score
    losses: np.ndarray  # likewise, what it takes from the slack
    step: np.ndarray  # 1 for each sequence that gives a letter, 0 for a gap
    slack: np.ndarray  # by depth: what is left once the sequences before it are decided
    owed: np.ndarray  # [depth, q, step[q]]: the losses of a later sequence q against those decided
    paid: np.ndarray  # [p, q]: the prices settled by taking p's letter, in the pair of p and q
    upcoming: np.ndarray  # the next letter of each sequence


def best_above(family: Family, estimate: Estimate, floor: float, budget: Budget) -> Layout | None:
    """The recurrence's own alignment, if that scores at least `floor`. Otherwise None, or one that scores less."""
    k, letters = family.size, Letters.of(family)
    cells = starting_cells(family, estimate.prices.sum())
    expansion = _Expansion(
        position=np.array([len(cells.waiting) - 1, NONE, NONE]),
        scores=np.zeros((k, k, 2, 2)),
        losses=np.zeros((k, k, 2, 2)),
        step=np.zeros(k, np.int64),
        slack=np.zeros(k + 1),
        owed=np.zeros((k + 1, k, 2)),
        paid=np.zeros((k, k)),
        upcoming=np.zeros(k, np.int64),
    )
    while expansion.position[_LEVEL]:
        cells = with_room(cells, expansion.position[_LEVEL], budget)
        budget.spend(_advance(letters, estimate, cells, expansion, floor - family.tolerance))
    return None if cells.waiting[0] == NONE else layout_to(cells, cells.waiting[0])


@kernel
def _advance(letters: Letters, estimate: Estimate, cells: Cells, expansion: _Expansion, floor: float) -> int:
    """Search until the end, the stage's end or the last free cell. Returns the steps of work done."""
    position, work = expansion.position, 0
    while position[_LEVEL] and work < _STEPS_PER_STAGE and has_room(cells):
        cell = cells.waiting[position[_LEVEL]]
        if position[_DEPTH] != NONE:
            work += _try_steps(cells, expansion)
        elif cell == NONE:
            position[_LEVEL] -= 1
            work += close_level(cells, position[_LEVEL]) // 8
        else:
            cells.waiting[position[_LEVEL]] = cells.links[cell]
            work += _close_rules(letters, estimate, cells, cell, expansion.upcoming)
            slack = cells.scores[cell] + cells.credits[cell] + pairs_ahead(estimate, cells.places[cell]) - floor
            work += len(expansion.step) ** 2 + _STEPS_PER_CELL
            if slack >= 0:
                work += _weigh_steps(letters, estimate, cells.places[cell], expansion)
                position[_CELL], position[_DEPTH] = cell, 0
                expansion.slack[0], expansion.step[0] = slack, _UNTRIED
    return work


@inlined
def _close_rules(letters: Letters, estimate: Estimate, cells: Cells, cell: int, upcoming: np.ndarray) -> int:
    """Derive the cell's credit from its parent's by taking the step's letters one at a time, and set `upcoming`."""
    parent, rules_read = cells.parents[cell], 0
    cells.credits[cell] = cells.credits[parent]
    for p in range(len(upcoming)):
        upcoming[p] = letters.starts[p] + cells.places[parent, p]
    for p in range(len(upcoming)):
        if cells.places[cell, p] != cells.places[parent, p]:
            cells.credits[cell] -= closed_by(letters, estimate, upcoming[p], upcoming)
            rules_read += estimate.first_mention[upcoming[p] + 1] - estimate.first_mention[upcoming[p]]
            upcoming[p] -= 1
    return _STEPS_PER_RULE * rules_read


@inlined
def _weigh_steps(letters: Letters, estimate: Estimate, place: np.ndarray, expansion: _Expansion) -> int:
    """Fill in each pair's score and loss for the steps out of a cell."""
    upcoming, paid, k, rules_read = expansion.upcoming, expansion.paid, len(place), 0
    for p in range(k):
        rules_read += settle(letters, estimate, upcoming[p], upcoming, paid[p])
    for p in range(k):
        for q in range(p + 1, k):
            here = estimate.offsets[p, q] + place[p] * estimate.widths[q] + place[q]
            for from_p, from_q in ((0, 1), (1, 0), (1, 1)):
                loss = np.inf
                if from_p <= place[p] and from_q <= place[q]:
                    first = letters.codes[upcoming[p]] if from_p else GAP
                    second = letters.codes[upcoming[q]] if from_q else GAP
                    score = expansion.scores[p, q, from_p, from_q] = pair_score(letters, first, second)
                    weight = score + from_p * paid[p, q] + from_q * paid[q, p]
                    loss = estimate.tables[here] - estimate.tables[here - from_p * estimate.widths[q] - from_q] - weight
                expansion.losses[p, q, from_p, from_q] = loss
    return _STEPS_PER_PAIR * k * (k - 1) // 2 + _STEPS_PER_RULE * rules_read


@inlined
def _try_steps(cells: Cells, expansion: _Expansion) -> int:
    """Go on through the current cell's steps, depth first, and offer each one that the slack covers."""
    step, slack, owed, losses = expansion.step, expansion.slack, expansion.owed, expansion.losses
    cell, p, k, work = expansion.position[_CELL], expansion.position[_DEPTH], len(step), 0
    while p != NONE and work < _STEPS_PER_STAGE and has_room(cells):
        if step[p] == 0:
            p -= 1
            continue
        step[p] -= 1
        slack[p + 1] = at_best = slack[p] - owed[p, p, step[p]]
        if at_best < 0:
            continue
        for q in range(p + 1, k):
            owed[p + 1, q, 0] = owed[p, q, 0] + losses[p, q, step[p], 0]
            owed[p + 1, q, 1] = owed[p, q, 1] + losses[p, q, step[p], 1]
            at_best -= min(owed[p + 1, q, 0], owed[p + 1, q, 1])
        work += _STEPS_PER_CHOICE + 2 * (k - p)
        if at_best >= 0 and p + 1 < k:
            p += 1
            step[p] = _UNTRIED
        elif at_best >= 0:
            offer(cells, cell, step, cells.scores[cell] + _column_score(expansion.scores, step))
            work += _STEPS_PER_CELL + k * k
    expansion.position[_DEPTH] = p
    return work


@inlined
def _column_score(scores: np.ndarray, step: np.ndarray) -> float:
    total = 0.0
    for p in range(len(step)):
        for q in range(p + 1, len(step)):
            total += scores[p, q, step[p], step[q]]
    return total
