"""What the writers take: an alignment, or its absence, with the records behind it."""

from __future__ import annotations

import copy
import operator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from dpdsl.formats.records import Record, reverse_complement, shown

if TYPE_CHECKING:
    import numpy as np

    from dpdsl.running.alignment import Alignment


@dataclass(slots=True)
class Result:
    """`records` are as read, target first. If `is_reversed`, the alignment is of the query's reverse complement.

    A protein has none, so then it `is_target_reversed` instead. `gene_strand` is the target's strand on which the
    alignment's introns read as the recurrence has them.
    """

    records: tuple[Record, ...]
    alignment: Alignment | None
    is_reversed: bool = False
    is_target_rna: bool = False
    gene_strand: str = ""
    is_target_reversed: bool = False
    confidence: np.ndarray | None = None  # of each column, if that was asked for

    @property
    def strand(self) -> str:
        return "-" if self.is_reversed or self.is_target_reversed else "+"

    @property
    def aligned_query(self) -> Record:
        return reverse_complement(self.records[-1], self.is_target_rna) if self.is_reversed else self.records[-1]

    def with_profiles_as_letters(self) -> Result:
        if type(self.records[0]) is type(self.records[-1]) is Record and len(self.records) == 2:
            return self
        records = tuple(map(shown, self.records))
        if all(map(operator.is_, records, self.records)):
            return self
        alignment = copy.copy(self.alignment)
        if alignment is not None:
            layout = alignment.layout
            layout.sequences = tuple(
                aligned if new is old else new.sequence
                for new, old, aligned in zip(records, self.records, layout.sequences, strict=True)
            )
        return replace(self, records=records, alignment=alignment)

    @property
    def spans(self) -> tuple[tuple[int, int], ...]:
        """The aligned parts, counted along the records as they were read."""
        assert self.alignment is not None
        spans = list(self.alignment.spans)
        if self.is_reversed or self.is_target_reversed:
            axis = int(self.is_reversed)
            (start, end), length = spans[axis], len(self.records[axis].sequence)
            spans[axis] = length - end, length - start
        return tuple(spans)
