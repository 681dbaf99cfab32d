"""How sure each column of a pairwise alignment is, given the probability of every pair of letters."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from dpdsl.running.alignment import Alignment

_MARKS = np.frombuffer(b"0123456789*", np.uint8)


def of_columns(alignment: Alignment, pairs: np.ndarray) -> np.ndarray:
    """The probability that a column's letters are paired or, at a gap, that its letter is paired with none."""
    in_a, in_b = filled = alignment.layout.filled
    i, j = filled.cumsum(axis=1) + np.array(alignment.spans)[:, :1] - 1
    chances = np.empty(len(in_a))
    chances[in_a & in_b] = pairs[i[in_a & in_b], j[in_a & in_b]]
    chances[~in_b] = 1 - pairs.sum(axis=1)[i[~in_b]]
    chances[~in_a] = 1 - pairs.sum(axis=0)[j[~in_a]]
    return chances.clip(0, 1)


def as_marks(chances: np.ndarray) -> str:
    """The nearest tenth as a digit, and `*` from 0.95 on."""
    return _MARKS[np.floor(10 * chances + 0.5).astype(int)].tobytes().decode()
