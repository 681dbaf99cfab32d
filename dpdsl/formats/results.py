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
    """`records` are as read, target first. If `is_reversed`, the alignment is of the query's reverse complement."""

    records: tuple[Record, ...]
    alignment: Alignment | None
    is_reversed: bool = False
    is_target_rna: bool = False
    confidence: np.ndarray | None = None  # of each column, if that was asked for

    @property
    def strand(self) -> str:
        return "-" if self.is_reversed else "+"

    @property
    def aligned_query(self) -> Record:
        return reverse_complement(self.records[-1], self.is_target_rna) if self.is_reversed else self.records[-1]

    def with_profiles_as_letters(self) -> Result:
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
        if not self.is_reversed:
            return self.alignment.spans
        target_span, (start, end) = self.alignment.spans
        length = len(self.records[1].sequence)
        return target_span, (length - end, length - start)
