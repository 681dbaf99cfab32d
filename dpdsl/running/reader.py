"""Reading the alignments that the native entry makes for one aligner."""

from __future__ import annotations

from array import array
from collections.abc import Callable
from functools import lru_cache
from itertools import count
from typing import Any

from dpdsl.kernels.native import address_of
from dpdsl.language.model import Recurrence
from dpdsl.running.layout import GAP, Counts, Layout
from dpdsl.runtime import objects
from dpdsl.runtime.attribute_names import COUNTS, IDENTITY, LABELS, PATH, SAM_FIELDS, SHARED_SIDE, TRANSCRIPT
from dpdsl.runtime.library import runtime_library

# Layouts answer so many reads in about the time that it takes to load the native code, or to compile it.
_READS_TO_LOAD, _READS_TO_COMPILE = 50, 5000
_reads = count()
_CODE = runtime_library("attributes")
_shared_counts = lru_cache(maxsize=4096)(Counts)  # quicker than making one
_shared_cells = array("q", [0]) * SHARED_SIDE**2


class _Words(bytes):
    kept: tuple[Any, ...]  # what they point to


def _answered(recurrence: Recurrence, has_cigar: bool) -> set[int]:
    """The attributes that follow from the runs and the CIGAR alone."""
    if recurrence.tail or recurrence.is_mirrored or recurrence.jumps:
        return {COUNTS, IDENTITY, TRANSCRIPT} if has_cigar else set()
    last = SAM_FIELDS if has_cigar else LABELS
    return set(range(last + 1)) - ({PATH, LABELS} if any(case.continues for case in recurrence.cases) else set())


class Reader:
    """A call gives an alignment's layout, from what the entry keeps in it."""

    def __init__(
        self,
        make_layout: Callable[..., Layout],
        prove: Callable[..., dict[str, Any]],
        recurrence: Recurrence,
        host: array[int],
        has_cigar: bool,
    ) -> None:
        self._make_layout, self.prove, self._recurrence, self._host = make_layout, prove, recurrence, host
        self._has_cigar = has_cigar

    def __call__(self, *kept: Any) -> Layout:
        return self._make_layout(*kept)

    def read(self, alignment: Any, attribute: int) -> Any:
        """None where the layout must answer. Once that pays, a built-in takes this method's place."""
        reads = next(_reads)
        if reads >= _READS_TO_COMPILE or (
            reads % _READS_TO_LOAD == _READS_TO_LOAD - 1 and _CODE.function("read").is_compiled(3)
        ):
            self.load()

    def load(self) -> None:
        global _reads
        recurrence, address, _reads = self._recurrence, _CODE.function("read").c_address(3), count(_READS_TO_COMPILE)
        kept = GAP, _shared_counts, tuple(case.label for case in recurrence.cases)
        facts = (
            address_of(self._host),
            address_of(_shared_cells),
            sum(1 << attribute for attribute in _answered(recurrence, self._has_cigar)),
            recurrence.to_origin,
        )
        words = _Words(array("q", [*facts, *map(id, kept), *(case.is_gap_run for case in recurrence.cases)]))
        words.kept = kept
        vars(self)["read"] = objects.builtin(address, "read", words) if address else lambda *_: None
