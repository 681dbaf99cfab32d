"""A table with a row for each position as a file has it, and how its counts become scores."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

SITES_BEHIND_SHARES, _DECIMALS = 20, 2


@dataclass
class Weights:
    """`letters` or `names` head its columns, if the file has either. `has_counts` if its format is one of counts.

    MEME gives frequencies, the number of `sites` behind them, and the `background` share of each letter.
    """

    where: str
    numbers: np.ndarray
    letters: Sequence[str] = ()
    names: Sequence[str] = ()
    has_counts: bool = False
    residues: str = ""
    sites: float | None = None
    background: np.ndarray | None = None


def log_odds(counts: np.ndarray, sites: float | None = None, background: np.ndarray | None = None) -> np.ndarray:
    """In bits, by default against equal shares. The letters share a pseudocount, the root of the number of sites."""
    if sites or (np.allclose(counts.sum(axis=1), 1, atol=0.05) and (counts % 1).any()):
        counts = counts * (sites or SITES_BEHIND_SHARES)
    expected = 1 / counts.shape[1] if background is None else background / background.sum()
    pseudocount = np.sqrt(counts.sum(axis=1).mean()) or 1
    shares = (counts + pseudocount * expected) / (counts.sum(axis=1, keepdims=True) + pseudocount)
    return np.log2(shares / expected).round(_DECIMALS)
