"""A family as the compiled search reads it.

A cell there is the number of letters that remain in each sequence. So letters are counted from the end: letter `i`
of a sequence is the next one to be taken while `i` remain.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dpdsl.multiple.family import GAP, Family
from dpdsl.runtime.deferred import inlined


class Letters(NamedTuple):
    """All letters under one numbering: letter `i` of sequence `p` is `starts[p] + i`, and `starts[p]` is none."""

    codes: np.ndarray
    starts: np.ndarray
    owners: np.ndarray
    matrix: np.ndarray
    gap: float

    @staticmethod
    def of(family: Family) -> Letters:
        codes = np.concatenate([np.append(GAP, code[::-1]) for code in family.codes], dtype=np.int32)
        sizes = family.lengths + 1
        owners = np.repeat(np.arange(family.size), sizes)
        return Letters(codes, np.append(0, sizes.cumsum()), owners, family.matrix.astype(float), float(family.gap))


@inlined
def pair_score(letters: Letters, first: int, second: int) -> float:
    """`Family.pair` for two codes."""
    if first == GAP or second == GAP:
        return 0.0 if first == second else letters.gap
    return letters.matrix[0, int(first != second)] if len(letters.matrix) == 1 else letters.matrix[first, second]
