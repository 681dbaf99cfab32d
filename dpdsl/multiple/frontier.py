"""The cells that a search has reached, by level: the total of the letters that remain."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dpdsl.multiple.budget import Budget, OverBudget
from dpdsl.multiple.family import Family, Layout
from dpdsl.runtime.deferred import inlined, kernel

NONE = -1
_FIRST_CELLS, _FIRST_SLOTS = 1024, 64
_MOST_CELLS = 1 << 30  # cells are numbered in 32 bits
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Cells(NamedTuple):
    """The first five arrays have an entry for each cell. Cell 0 is the start, where every letter remains."""

    places: np.ndarray  # how many letters of each sequence remain
    scores: np.ndarray  # of the best path found from the start
    parents: np.ndarray  # the cell before this one on that path
    credits: np.ndarray  # the price of the rules that are still open; known once the cell is expanded
    links: np.ndarray  # the next cell that waits on the same level
    # A step goes down k levels at most, so k hash tables serve them all in turn, and stay in the processor's cache.
    slots: np.ndarray
    waiting: np.ndarray  # by level, the first cell that waits to be expanded
    sizes: np.ndarray  # by level, the number of cells
    totals: np.ndarray  # the number of cells in all, and on the largest level

    @property
    def memory(self) -> int:
        return sum(each.nbytes for each in self)


def starting_cells(family: Family, credit: float) -> Cells:
    levels = family.lengths.sum() + 1
    cells = Cells(
        places=np.zeros((_FIRST_CELLS, family.size), np.uint16 if family.lengths.max() < 1 << 16 else np.uint32),
        scores=np.zeros(_FIRST_CELLS),
        parents=np.zeros(_FIRST_CELLS, np.int32),
        credits=np.full(_FIRST_CELLS, credit, np.float64),
        links=np.full(_FIRST_CELLS, NONE, np.int32),
        slots=np.full((family.size, _FIRST_SLOTS), NONE, np.int32),
        waiting=np.full(levels, NONE, np.int32),
        sizes=np.zeros(levels, np.int64),
        totals=np.ones(2, np.int64),
    )
    cells.places[0], cells.waiting[-1] = family.lengths, 0
    return cells


@inlined
def has_room(cells: Cells) -> bool:
    return cells.totals[0] < len(cells.scores) and 2 * cells.totals[1] < cells.slots.shape[1]


def with_room(cells: Cells, level: int, budget: Budget) -> Cells:
    """The same cells, with room for one more below `level`."""
    count, (k, width) = int(cells.totals[0]), cells.slots.shape
    if count == len(cells.scores):
        if count >= _MOST_CELLS:
            raise OverBudget(f"the search would visit more than {_MOST_CELLS:,} cells")
        budget.require(cells.memory + 2 * sum(cell.nbytes for cell in cells[:5]))
        larger = [np.empty((2 * count, *cell.shape[1:]), cell.dtype) for cell in cells[:5]]
        for new, old in zip(larger, cells, strict=False):
            new[:count] = old
        cells = Cells._make([*larger, *cells[5:]])
    if 2 * cells.totals[1] >= width:
        budget.require(cells.memory + 2 * cells.slots.nbytes)
        cells = cells._replace(slots=np.full((k, 2 * width), NONE, np.int32))
        for below in range(max(level - k, 0), level):
            _enter(cells.places, cells.links, cells.slots[below % k], cells.waiting[below])
    return cells


def layout_to(cells: Cells, cell: int) -> Layout:
    path = [cell]
    while path[-1]:
        path.append(int(cells.parents[path[-1]]))
    places = cells.places[path[::-1]]
    return (places[1:] != places[:-1]).T


@inlined
def close_level(cells: Cells, level: int) -> int:
    """No more cells will come to this level, so its hash table passes on. Returns the number of slots cleared."""
    slots = cells.slots[level % len(cells.slots)]
    count = len(slots) if cells.sizes[level] else 0
    for slot in range(count):
        slots[slot] = NONE
    return count


@inlined
def _slot(places: np.ndarray, slots: np.ndarray, cell: int) -> int:
    """The slot that holds a cell at the same place as this one, or else the free slot for it."""
    mixed = np.uint64(0)
    for p in range(places.shape[1]):
        mixed = (mixed + places[cell, p]) * _MIXER
    slot = int(np.int64(mixed >> np.uint64(32))) & (len(slots) - 1)
    while slots[slot] != NONE and _difference(places, slots[slot], cell) != 0:
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@inlined
def _difference(places: np.ndarray, cell: int, other: int) -> int:
    """Positive if `cell` has more letters left in the first sequence where the two differ."""
    for p in range(places.shape[1]):
        if places[cell, p] != places[other, p]:
            return 1 if places[cell, p] > places[other, p] else -1
    return 0


@kernel
def _enter(places: np.ndarray, links: np.ndarray, slots: np.ndarray, cell: int) -> None:
    while cell != NONE:
        slots[_slot(places, slots, cell)] = cell
        cell = links[cell]


@inlined
def offer(cells: Cells, parent: int, step: np.ndarray, score: float) -> None:
    """Record that `step` from `parent` reaches a cell with this score. There must be room for a new cell."""
    cell, level = cells.totals[0], 0
    for p in range(len(step)):
        cells.places[cell, p] = cells.places[parent, p] - step[p]
        level += cells.places[cell, p]
    if _difference(cells.places, cell, parent) == 0:
        return  # a column of gaps alone is no step
    slots = cells.slots[level % len(step)]
    slot = _slot(cells.places, slots, cell)
    known = slots[slot]
    if known == NONE:
        slots[slot], cells.scores[cell], cells.parents[cell] = cell, score, parent
        cells.links[cell], cells.waiting[level] = cells.waiting[level], cell
        cells.sizes[level] += 1
        cells.totals[0], cells.totals[1] = cell + 1, max(cells.totals[1], cells.sizes[level])
    # The recurrence gives a tie to the step that takes letters of earlier sequences.
    elif score > cells.scores[known] or (
        score == cells.scores[known] and _difference(cells.places, parent, cells.parents[known]) > 0
    ):
        cells.scores[known], cells.parents[known] = score, parent
