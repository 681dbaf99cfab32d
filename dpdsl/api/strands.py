"""Trying both strands: which sequences a recurrence needs turned, and its results as writers take them."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from dpdsl.analysis.columns import translation
from dpdsl.errors import InputError
from dpdsl.formats.records import Record, foreign_letters, is_rna, reverse_complement, reverse_complements, shown
from dpdsl.formats.results import Result
from dpdsl.language import nodes as n
from dpdsl.language.codons import letters_of_index
from dpdsl.language.model import Recurrence
from dpdsl.running.alignment import Alignment
from dpdsl.running.layout import Layout, reversed_labels
from dpdsl.running.solver import Solver
from dpdsl.values.params import Matrix


class Orientation(NamedTuple):
    """Which of a pair are given to the recurrence as their reverse complements."""

    turns_target: bool = False
    turns_query: bool = False


def _tests_of_bases(node: n.Node) -> Iterator[tuple[n.Letter, str]]:
    """Each letter that is tested for certain letters, and those."""
    match node:
        case n.Member(n.Letter() as letter, letters):
            yield letter, letters
        case n.Compare(_, n.Letter() as letter, n.Symbol(one)) | n.Compare(_, n.Symbol(one), n.Letter() as letter):
            yield letter, one
        case _ if letters_of_index(node) is None:
            for child in n.children(node):
                yield from _tests_of_bases(child)


def _tells_strands_apart(recurrence: Recurrence) -> bool:
    """Whether it looks for certain bases, such as an intron's ends, that read otherwise on the other strand."""
    if recurrence.sequences[0].is_array:
        return False
    tests = [test for part in recurrence.body for test in _tests_of_bases(n.inlined(part))]
    groups = {(letter, frozenset(letters.upper().replace("U", "T")) & set("ACGT")) for letter, letters in tests}
    groups = {(letter, bases) for letter, bases in groups if 0 < len(bases) < 4}
    complement = dict(zip("ACGT", "TGCA", strict=True))
    is_closed = groups == {(letter, frozenset(map(complement.__getitem__, bases))) for letter, bases in groups}
    letters = {letter for letter, _ in groups}
    has_motif = len(letters) > len({letter.axis for letter in letters})
    return bool(groups) and (has_motif or not is_closed or bool(recurrence.skips))


class Strands:
    """`orientations` are those to try, in the order that breaks ties."""

    def __init__(self, solver: Solver, are_both: bool) -> None:
        recurrence = solver.program(2).recurrence
        self._translation, is_stranded = translation(recurrence), _tells_strands_apart(recurrence)
        self._names_gene_strand = is_stranded and bool(recurrence.skips)
        has_matrix = any(isinstance(value, Matrix) and value.table for value in solver.values.values())
        self._scores_u = has_matrix or any(each.width for each in recurrence.inputs)  # a profile has its own letters
        others = [Orientation(False, True)]
        if self._translation:
            others = [Orientation(self._translation[0] == 0, self._translation[0] == 1)]
        elif is_stranded:
            others = [Orientation(True, True), *others, Orientation(True, False)]
        self.orientations = [Orientation(), *(others if are_both else ())]
        self.turns_target, self.turns_query = map(any, zip(*self.orientations, strict=True))

    def turned_targets(self, targets: Sequence[Record], are_rna: Sequence[bool]) -> list[Record]:
        _require_bases("target", targets)
        return list(map(reverse_complement, targets, are_rna))

    def turned_queries(self, queries: Sequence[Record], faces_rna: bool, as_letters: bool = False) -> list[Any]:
        _require_bases("query", queries)
        if as_letters:
            return reverse_complements([query.sequence for query in queries], faces_rna)
        return [reverse_complement(query, faces_rna) for query in queries]

    def warn_of_t_against_u(self, queries: Sequence[Record], target_kinds: set[bool]) -> None:
        if self._scores_u or self._translation or len(target_kinds) > 1:
            return
        if {not kind for kind in target_kinds} & {is_rna(query.sequence) for query in queries}:
            warnings.warn(
                "DNA meets RNA here, and T does not match U; a matrix such as NUC.4.4 treats them as one", stacklevel=2
            )

    def result(
        self, pair: tuple[Record, Record], is_rna: bool, orientation: Orientation, alignment: Alignment
    ) -> Result:
        """`is_rna` tells of the target. Bases against bases are always shown along the target as read."""
        turns_target, is_reversed = orientation
        gene_strand = "+-"[turns_target] if self._names_gene_strand and "N" in alignment.cigar else ""
        if turns_target and self._translation:
            return Result(pair, alignment, is_target_reversed=True)
        if turns_target:
            is_reversed = not is_reversed
            query = reverse_complement(pair[1], is_rna) if is_reversed else pair[1]
            alignment = _mirrored(alignment, (pair[0].sequence, query.sequence))
        return Result(pair, alignment, is_reversed, is_rna, gene_strand)


def _require_bases(role: str, records: Sequence[Record]) -> None:
    if foreign_letters("".join([record.sequence for record in records])):
        name, foreign = next((record.name, found) for record in records if (found := foreign_letters(record.sequence)))
        raise InputError(f"only DNA and RNA have both strands, but the {role} {name!r} has {foreign[0]!r}")


def rna_targets(targets: Sequence[Record]) -> list[bool]:
    """Whether each target is RNA. One with neither T nor U is like the others."""
    kinds = [is_rna(shown(target).sequence) for target in targets]
    are_rna = True in kinds and False not in kinds
    return [are_rna if kind is None else kind for kind in kinds]


def _mirrored(alignment: Alignment, sequences: tuple[str, str]) -> Alignment:
    """The same columns, last first, for the reverse complements of the sequences that it aligned."""
    layout = alignment.layout
    # A step pairs its letters from the left, so one that also has gaps is cut in two before it is turned.
    advances = np.diff(layout.cells, axis=0)
    paired = advances.min(axis=1)
    uneven = np.flatnonzero((paired > 0) & (paired < advances.max(axis=1)))
    cells = np.insert(layout.cells, uneven + 1, layout.cells[uneven] + paired[uneven, None], axis=0)
    labels = layout.label_ids
    if labels is not None:
        labels = reversed_labels(np.insert(labels, uneven, labels[uneven]), len(layout.label_names))
    cells = np.array([len(sequence) for sequence in sequences]) - cells[::-1]
    turned = Layout(sequences, cells, labels, layout.label_names, layout.folding, layout.skips)
    facts = {"optimal": alignment.optimal, "bound": alignment.bound, "names": alignment.names}
    return Alignment.of_layout(alignment.score, turned, **facts)
