"""An alignment's matches and differences as SAM and PAF count them, whatever the recurrence made of its letters."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from dpdsl.formats.records import foreign_letters
from dpdsl.formats.results import Result
from dpdsl.running.alignment import Alignment
from dpdsl.running.layout import MATCH, SKIP
from dpdsl.values.matrices import UPPER_CASE

_PLAIN_BASES = re.compile(r"[ACGT]*")
_AS_DNA = UPPER_CASE.replace(b"U", b"T")
_WITHOUT_USUAL_BASES = str.maketrans("", "", "ACGTUNacgtun")


class Differences(NamedTuple):
    """`columns` less `matches` is `NM`."""

    cigar: str
    columns: int
    matches: int


def looks_like_bases(letters: str) -> bool:
    """Most amino acids are also codes for ambiguous bases, but those are few in DNA."""
    unusual = letters.translate(_WITHOUT_USUAL_BASES)
    return 2 * len(unusual) <= len(letters) and not foreign_letters(unusual)


def differences(result: Result, are_bases: bool) -> Differences:
    """Case never counts. Among bases `U` is `T`, and an ambiguous one is no match even where it faces itself."""
    alignment = result.alignment
    assert alignment is not None
    layout = alignment.layout
    if all(map(_PLAIN_BASES.fullmatch, layout.parts)):
        return Differences(alignment.cigar, len(alignment.transcript.replace("N", "")), alignment.transcript.count("M"))
    folded = Alignment(
        alignment.score,
        layout.sequences,
        layout.cells,
        label_ids=layout.label_ids,
        label_names=layout.label_names,
        folding=_AS_DNA if are_bases else UPPER_CASE,
        skips=layout.skips,
    )
    is_match = folded.layout.operations == MATCH
    if are_bases:
        is_match &= np.isin(folded.layout.codes[0], list(b"ACGT"))
    return Differences(folded.cigar, int((folded.layout.operations != SKIP).sum()), int(is_match.sum()))
