"""An alignment's matches and differences as SAM and PAF count them, whatever the recurrence made of its letters."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from dpdsl.formats.records import foreign_letters
from dpdsl.running.alignment import Alignment
from dpdsl.running.layout import DELETE, MATCH, MISMATCH, SKIP, Layout
from dpdsl.values.matrices import UPPER_CASE

_AS_DNA = UPPER_CASE.replace(b"U", b"T")
_WITHOUT_USUAL_BASES = str.maketrans("", "", "ACGTUNacgtun")
_RUN = re.compile(r"\d+\D")
_IS_PLAIN_BASE = np.isin(np.arange(256), list(b"ACGT"))


class Differences(NamedTuple):
    """`columns` less `matches` is `NM`. `md` is None if that tag cannot hold the target's letters."""

    cigar: str
    columns: int
    matches: int
    md: str | None


def looks_like_bases(letters: str) -> bool:
    """Most amino acids are also codes for ambiguous bases, but those are few in DNA."""
    unusual = letters.translate(_WITHOUT_USUAL_BASES)
    return 2 * len(unusual) <= len(letters) and not foreign_letters(unusual)


def reversed_cigar(cigar: str) -> str:
    return "".join(reversed(_RUN.findall(cigar)))


def _md(operations: np.ndarray, target: np.ndarray) -> str | None:
    """`target` has the letter of each column."""
    edits = np.flatnonzero((operations == MISMATCH) | (operations == DELETE))
    if not ((target[edits] >= ord("A")) & (target[edits] <= ord("Z"))).all():
        return None
    matched = np.concatenate([[0], np.cumsum(operations == MATCH)])
    between = np.diff(matched[edits], prepend=0, append=matched[-1]).tolist()
    is_deleted = operations[edits] == DELETE
    goes_on = is_deleted & (edits > 0) & (operations[edits - 1] == DELETE)
    parts = zip(between, target[edits].tolist(), is_deleted.tolist(), goes_on.tolist(), strict=False)
    written = (chr(code) if is_more else f"{run}{'^' * is_gap}{code:c}" for run, code, is_gap, is_more in parts)
    return f"{''.join(written)}{between[-1]}"


def differences(alignment: Alignment, are_bases: bool) -> Differences:
    """Case never counts. Among bases `U` is `T`, and an ambiguous one is no match even where it faces itself."""
    if (fields := alignment.sam_fields) or alignment.layout.translation:
        counts = alignment.counts
        return Differences(alignment.cigar, sum(counts), counts[0], fields[4] if fields else None)
    own, folding = alignment.layout, _AS_DNA if are_bases else UPPER_CASE
    layout = Layout(own.sequences, own.cells, own.label_ids, own.label_names, folding, own.skips)
    cigar, operations, target = Alignment.of_layout(0, layout).cigar, layout.operations, layout.codes[0]
    if are_bases:
        operations = np.where((operations == MATCH) & ~_IS_PLAIN_BASE.take(target, mode="clip"), MISMATCH, operations)
    matches, columns = (int(np.count_nonzero(each)) for each in (operations == MATCH, operations != SKIP))
    return Differences(cigar, columns, matches, _md(operations, target))
