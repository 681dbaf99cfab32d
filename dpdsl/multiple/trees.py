"""A user's tree, as pairs or as text, turned into edges between the sequences."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from dpdsl.errors import InputError, near_miss
from dpdsl.multiple.family import Family
from dpdsl.multiple.merging import Edge, outwards

# Comments and branch lengths are matched only to be skipped.
_NEWICK_TOKEN = re.compile(r"\[[^\]]*\]|:\s*[-+.\deE]*|(?P<token>'(?:[^']|'')*'|[^\s(),;:\[\]']+|\S)")


def edges_of(tree: Any, family: Family) -> list[Edge]:
    """The edges of a tree that joins every sequence."""
    if isinstance(tree, str) and re.match(r"\s*[(\[]", tree):
        edges = _Newick(family).edges(tree)
    elif isinstance(tree, str):
        edges = [_edge(part.split(), family) for part in re.split(r"[,;\n]", tree) if part.strip()]
    elif isinstance(tree, Iterable):
        edges = [_edge(pair, family) for pair in tree]
    else:
        raise InputError(f"a tree is Newick text or a list of edges, not {type(tree).__name__}")
    joined = {member for edge in outwards(edges) for member in edge} or {0}
    if missing := sorted(set(range(family.size)) - joined):
        raise InputError(f"the tree does not join '{family.names[missing[0]]}' to '{family.names[min(joined)]}'")
    if len(edges) >= family.size:
        raise InputError(
            f"the tree has a cycle: {family.size} sequences take {family.size - 1} edges, not {len(edges)}"
        )
    return edges


def _edge(pair: Any, family: Family) -> Edge:
    ends = list(pair) if isinstance(pair, Iterable) and not isinstance(pair, str) else []
    if len(ends) != 2:
        raise InputError(f"an edge of the tree is a pair of sequences, not {pair!r:.60}")
    return _member(ends[0], family), _member(ends[1], family)


def _member(label: Any, family: Family) -> int:
    if isinstance(label, numbers.Integral) and not isinstance(label, bool) and 0 <= int(label) < family.size:
        return int(label)
    if not isinstance(label, str):
        raise InputError(
            f"the tree has {label!r:.60}, which is neither a name nor an index from 0 to {family.size - 1}"
        )
    if family.names.count(label) > 1:
        raise InputError(f"the tree names '{label}', and several sequences have that name")
    if label not in family.names:
        hint = near_miss(label, family.names) or f"the first is '{family.names[0]}'"
        raise InputError(f"the tree names '{label:.60}', which is none of the sequences; {hint}")
    return family.names.index(label)


class _Newick:
    """A node that is a sequence is joined to each of its branches. Any other node joins its branches to each other.

    A branch is joined at its own sequence if it is one, and otherwise wherever the pair scores best.
    """

    def __init__(self, family: Family) -> None:
        self._family = family
        self._edges: list[Edge] = []
        self._seen: set[int] = set()

    def edges(self, text: str) -> list[Edge]:
        tokens = [found["token"] for found in _NEWICK_TOKEN.finditer(text) if found["token"]]
        # For each open bracket, its branches so far: each as the sequences at which it can be joined.
        open_nodes: list[list[list[int]]] = [[]]
        branches: list[list[int]] = []
        label = None
        for token in [*tokens, ";"] if tokens[-1:] != [";"] else tokens:
            is_nested = len(open_nodes) > 1
            if token == "(" and not branches and label is None:
                open_nodes.append([])
            elif token in (",", ")", ";") and (branches or label is not None) and is_nested == (token != ";"):
                open_nodes[-1].append(self._node(label, branches))
                branches, label = open_nodes.pop() if token == ")" else [], None
            elif token not in tuple("(),;[]'") and label is None:
                label = token[1:-1].replace("''", "'") if token[0] == "'" else token
            else:
                raise InputError(f"the tree is not valid Newick: unexpected {'end' if token == ';' else repr(token)}")
        return self._edges

    def _node(self, label: str | None, branches: list[list[int]]) -> list[int]:
        # The label of an inner node is often a support value or the name of a clade.
        if branches and label not in self._family.names:
            self._join(branches)
            return [member for branch in branches for member in branch]
        member = _member(label, self._family)
        if member in self._seen:
            raise InputError(f"the tree names '{label}' twice")
        self._seen.add(member)
        for branch in branches:
            self._join([[member], branch])
        return [member]

    def _join(self, branches: list[list[int]]) -> None:
        scores = self._family.pair_scores
        joined, others = list(branches[0]), branches[1:]
        while others:
            outside = [member for branch in others for member in branch]
            row, column = divmod(int(scores[np.ix_(joined, outside)].argmax()), len(outside))
            self._edges.append((joined[row], outside[column]))
            joined += others.pop(next(at for at, branch in enumerate(others) if outside[column] in branch))
