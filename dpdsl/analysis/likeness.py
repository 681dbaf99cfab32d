"""How alike two sequences are, from words that are sampled from one and looked for in the other."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from dpdsl.analysis.problem import Problem
from dpdsl.support.memo import derived

# Three shared words this long, near the expected diagonal, seldom occur by chance.
_WORD, _WORDS_TRIED, _WORDS_NEEDED = 14, 48, 3
_SHORT_WORD, _NEAR = 8, 300


def _texts(problem: Problem) -> list[bytes]:
    return [b"" if codes.dtype.kind == "f" else codes.astype(np.uint8).tobytes() for codes in problem.codes]


def _diagonals(problem: Problem, word: int, reach: int) -> Iterator[int | None]:
    """For each word tried, where it turns up."""
    a, b = derived(problem, _texts)
    reach += abs(len(b) - len(a))
    for start in range(1, len(a) - word, len(a) // _WORDS_TRIED + 1):
        place = b.find(a[start : start + word], max(start - reach, 1), start + reach + word)
        yield place - start if place > 0 else None


def shared_diagonal(problem: Problem, reach: int) -> int | None:
    """Where words from one sequence turn up in the other, if enough of them do."""
    found = sorted(islice((each for each in _diagonals(problem, _WORD, reach) if each is not None), _WORDS_NEEDED))
    return found[_WORDS_NEEDED // 2] if len(found) == _WORDS_NEEDED else None


def divergence(problem: Problem) -> float:
    """About what share of the letters differ; 0 if there is nothing to go by."""
    word = _WORD if problem.lengths[0] > _NEAR else _SHORT_WORD
    found = [each is not None for each in _diagonals(problem, word, min(problem.lengths[0] // 8, _NEAR))]
    return 1 - (sum(found) / len(found)) ** (1 / word) if found else 0
