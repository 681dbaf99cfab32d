"""Pairwise alignments merged along the edges of a tree. The center star is one such tree."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from dpdsl.multiple.family import Family, Layout

Edge = tuple[int, int]


def center_star(family: Family) -> list[Edge]:
    """Edges from the sequence that scores best against all the others."""
    center = int(family.pair_scores.sum(axis=1).argmax())
    return [(center, other) for other in range(family.size) if other != center]


def spanning_tree(family: Family) -> list[Edge]:
    """The tree whose pairs score most in all, by Prim's method."""
    scores = family.pair_scores
    outside, nearest = np.arange(1, family.size), np.zeros(family.size, int)
    edges = []
    while len(outside):
        joining = int(outside[scores[nearest[outside], outside].argmax()])
        edges.append((int(nearest[joining]), joining))
        outside = outside[outside != joining]
        nearest[outside[scores[joining, outside] > scores[nearest[outside], outside]]] = joining
    return edges


def outwards(edges: Sequence[Edge]) -> Iterator[Edge]:
    """The edges that the first one's first end reaches, each as (parent, child), with every parent before its child."""
    neighbours: dict[int, list[int]] = {}
    for p, q in edges:
        neighbours.setdefault(p, []).append(q)
        neighbours.setdefault(q, []).append(p)
    pending = [edges[0][0]] if edges else []
    seen = set(pending)
    while pending:
        parent = pending.pop()
        for child in neighbours[parent]:
            if child not in seen:
                seen.add(child)
                pending.append(child)
                yield parent, child


def merged(family: Family, edges: Sequence[Edge], pair_layout: Callable[[int, int], Layout] | None = None) -> Layout:
    """An alignment in which the two ends of each edge are aligned as `pair_layout` says: by default, at their best."""
    root = edges[0][0] if edges else 0
    width = int(family.lengths[root])
    columns = {root: np.arange(width)}  # of each letter
    for parent, child in outwards(edges):
        in_parent, in_child = (pair_layout or family.pair_layout)(parent, child)
        moved, paired, width = _interleaved(columns[parent], width, np.flatnonzero(in_parent), len(in_parent))
        columns = {member: moved[places] for member, places in columns.items()}
        columns[child] = paired[in_child]
    layout = np.zeros((family.size, width), bool)
    for member, places in columns.items():
        layout[member, places] = True
    return layout


def _interleaved(
    ours: np.ndarray, width: int, theirs: np.ndarray, other_width: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """Where the columns of two alignments go, and how many there are then, given a shared sequence's columns in each.

    Between two of its letters, the gaps that it has in one alignment share columns with those in the other.
    """
    sides = ((ours, width), (theirs, other_width))
    room = np.maximum(*(np.diff(letters, prepend=-1, append=total) for letters, total in sides))
    shared = room.cumsum() - 1  # the last is just past the end

    def moved(letters: np.ndarray, total: int) -> np.ndarray:
        shifts = np.append(0, shared[:-1] - letters)
        return np.arange(total) + shifts[np.searchsorted(letters, np.arange(total), side="right")]

    return moved(*sides[0]), moved(*sides[1]), int(shared[-1])
