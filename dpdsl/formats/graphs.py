"""Acyclic sequence graphs from GFA, and alignments to them as GAF."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING

import numpy as np

from dpdsl.errors import InputError
from dpdsl.formats.records import Record, reverse_complement
from dpdsl.formats.sources import Source, lines_of
from dpdsl.running.layout import run_lengths

if TYPE_CHECKING:
    from dpdsl.running.alignment import Alignment

_NO_NODE = -1  # a row outside the table, so no case applies
LEAST_PREDECESSORS = 4  # places in a node's row; each width is compiled for, so they are few
_SIGNS, _FLIPPED = {"+": ">", "-": "<"}, {">": "<", "<": ">"}
_NO_MAPPING_QUALITY = 255


@dataclass(frozen=True, eq=False)
class Graph:
    """A node for each letter of each segment on each strand, numbered from 1 with its predecessors before it.

    `segments` are named as in a GAF path, such as `>s1`. The letters of the k-th are `starts[k]` to `starts[k + 1]`.
    """

    letters: str
    predecessors: np.ndarray
    segments: tuple[str, ...]
    starts: np.ndarray

    def __repr__(self) -> str:
        return f"<Graph of {len(self.segments) // 2} segments and {len(self.letters) // 2} letters>"

    @property
    def inputs(self) -> tuple[str, np.ndarray]:
        """As `graph_affine` takes them, before the read."""
        return self.letters, self.predecessors

    def gaf(self, alignment: Alignment, name: str = "read") -> str:
        """One line of GAF, without its end."""
        read, cells = alignment.layout.sequences[1], self._walked(alignment)
        in_walk, in_read = np.diff(cells, axis=0).T > 0
        nodes, places = (cells[1:] - 1).T
        if not in_walk.any():
            return "\t".join(map(str, (name, len(read), *"*" * 9, _NO_MAPPING_QUALITY)))
        pairs = zip(nodes.tolist(), places.tolist(), in_walk.tolist(), in_read.tolist(), strict=True)
        columns = "".join(
            "I" if not has_node else "D" if not has_letter else "X="[self.letters[node] == read[place].upper()]
            for node, place, has_node, has_letter in pairs
        )
        walk = nodes[in_walk]
        met = np.unique(np.searchsorted(self.starts, walk, "right") - 1)
        path, first = "".join(self.segments[k] for k in met), walk[0] - self.starts[met[0]]
        fields = (
            *(name, len(read), cells[0, 1], cells[-1, 1], "+"),
            *(path, np.diff(self.starts)[met].sum(), first, first + len(walk)),
            *(columns.count("="), len(columns), _NO_MAPPING_QUALITY, f"NM:i:{len(columns) - columns.count('=')}"),
            f"AS:{'i' if isinstance(alignment.score, int) else 'f'}:{alignment.score}",
            f"cg:Z:{run_lengths(columns.encode())}",
        )
        return "\t".join(map(str, fields))

    def _walked(self, alignment: Alignment) -> np.ndarray:
        """The path's cells, without those that only show which nodes a pair of letters has jumped over."""
        cells = np.array(alignment.path)
        steps = np.diff(cells, axis=0)
        is_shown = (steps[:-1, 1] == 0) & (steps[1:] == 1).all(axis=1)
        is_shown &= (self.predecessors[cells[2:, 0] - 1] == cells[:-2, :1]).any(axis=1)
        return np.delete(cells, np.flatnonzero(is_shown) + 1, axis=0)


def _fields(source: Source) -> Iterator[tuple[str, list[str]]]:
    """Where each S and L line is, and its fields."""
    for number, line in enumerate(lines_of(source.blocks()), 1):
        fields, where = line.split(), source.where(number)
        if not fields or fields[0].startswith("#"):
            continue
        if not re.fullmatch("[A-Za-z]", fields[0]):
            raise InputError(f"{where}: this is not GFA, whose lines start with one letter such as S or L")
        if fields[0] == "E" or (fields[0] == "H" and any(field.startswith("VN:Z:2") for field in fields)):
            raise InputError(f"{where}: this is GFA 2; convert it to GFA 1")
        if fields[0] in "CJ":
            raise InputError(f"{where}: no walk can follow a containment or a jump; remove the C and J lines")
        if len(fields) < {"S": 3, "L": 5}.get(fields[0], 0):
            wanted = "S NAME LETTERS" if fields[0] == "S" else "L FROM + TO + 0M"
            raise InputError(f"{where}: fields are missing; expected {wanted}")
        if fields[0] in "SL":
            yield where, fields


def _segments_and_links(source: Source) -> tuple[dict[str, str], list[tuple[str, str]]]:
    letters, links = dict[str, str](), dict[tuple[str, str], str]()
    for where, (kind, name, *rest) in _fields(source):
        if kind == "S":
            if f">{name}" in letters:
                raise InputError(f"{where}: a second segment is named '{name}'")
            if not (rest[0].isascii() and rest[0].isalpha()):
                raise InputError(f"{where}: the segment '{name}' needs its letters, and has '{rest[0][:20]}'")
            letters[f">{name}"] = rest[0].upper()
        elif rest[0] not in _SIGNS or rest[2] not in _SIGNS:
            raise InputError(f"{where}: each end of a link is followed by + or -")
        elif rest[3:] and not re.fullmatch(r"\*|(0+[M=])+|\w\w:.:.*", rest[3]):
            raise InputError(f"{where}: these segments overlap by {rest[3]}; make the graph blunt, with links of 0M")
        else:
            links[_SIGNS[rest[0]] + name, _SIGNS[rest[2]] + rest[1]] = where
    for end, where in ((end, where) for link, where in links.items() for end in link):
        if f">{end[1:]}" not in letters:
            raise InputError(f"{where}: no segment is named '{end[1:]}'")
    if not letters:
        raise InputError(f"{source.label} has no segments")
    return letters, list(links)


def _flipped(segment: str) -> str:
    return _FLIPPED[segment[0]] + segment[1:]


def _in_order(before: dict[str, list[str]], label: str) -> list[str]:
    """Each segment comes as soon after its predecessors as it can, so that the tables' rows are read while recent."""
    sorter, order = TopologicalSorter(before), list[str]()
    try:
        sorter.prepare()
    except CycleError as error:
        cycle = " -> ".join(each[1:] + "-" * (each[0] == "<") for each in error.args[1])
        raise InputError(f"{label}: the graph must be acyclic, and has the cycle {cycle}") from None
    places = {segment: place for place, segment in enumerate(before)}
    ready = sorted(sorter.get_ready(), key=places.__getitem__, reverse=True)
    while ready:
        order.append(ready.pop())
        sorter.done(order[-1])
        ready += reversed(sorter.get_ready())
    return order


def read_graph(path: str | os.PathLike[str]) -> Graph:
    """Read an acyclic graph from GFA 1, compressed or not. It has both strands, so a read may come from either."""
    letters, links = _segments_and_links(source := Source(path))
    is_rna = not any("T" in letter for letter in letters.values()) and any("U" in letter for letter in letters.values())
    letters |= {_flipped(k): reverse_complement(Record(k, each), is_rna).sequence for k, each in letters.items()}
    before: dict[str, list[str]] = {segment: [] for segment in letters}
    for first, second in dict.fromkeys([*links, *((_flipped(second), _flipped(first)) for first, second in links)]):
        before[second].append(first)
    order = _in_order(before, source.label)
    starts = np.cumsum([0, *(len(letters[each]) for each in order)])
    last_nodes = dict(zip(order, starts[1:].tolist(), strict=True))
    width = 1 << (max(LEAST_PREDECESSORS, *map(len, before.values())) - 1).bit_length()
    predecessors = np.full((starts[-1], width), _NO_NODE)
    predecessors[:, 0] = np.arange(starts[-1])
    for segment, start in zip(order, starts.tolist(), strict=False):
        nodes = [last_nodes[each] for each in before[segment]] or [0]
        predecessors[start, : len(nodes)] = nodes
    return Graph("".join(letters[each] for each in order), predecessors, tuple(order), starts)
