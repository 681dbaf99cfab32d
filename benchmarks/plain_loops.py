"""Recurrences that no shipped file resembles, against the double loop that their author would write in Numba."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from data import Data, random_sequence
from harness import Trial, race
from numba import njit

import dpdsl

_FILES = Path(__file__).parent / "loops"
_SIDE = 1000
_STAR, _ANY = b"*?"


@njit
def _erp(x: np.ndarray, y: np.ndarray) -> float:
    table = np.zeros((len(x) + 1, len(y) + 1))
    table[1:, 0], table[0, 1:] = np.cumsum(np.abs(x)), np.cumsum(np.abs(y))
    for i in range(1, len(x) + 1):
        for j in range(1, len(y) + 1):
            paired = table[i - 1, j - 1] + abs(x[i - 1] - y[j - 1])
            table[i, j] = min(paired, table[i - 1, j] + abs(x[i - 1]), table[i, j - 1] + abs(y[j - 1]))
    return table[-1, -1]


@njit
def _wildcard(text: bytes, pattern: bytes) -> int:
    table = np.zeros((len(text) + 1, len(pattern) + 1), np.bool_)
    table[0, 0] = True
    for j in range(1, len(pattern) + 1):
        table[0, j] = table[0, j - 1] and pattern[j - 1] == _STAR
    for i in range(1, len(text) + 1):
        for j in range(1, len(pattern) + 1):
            if pattern[j - 1] == _STAR:
                table[i, j] = table[i - 1, j] or table[i, j - 1]
            else:
                table[i, j] = table[i - 1, j - 1] and (pattern[j - 1] == _ANY or pattern[j - 1] == text[i - 1])
    return int(table[-1, -1])


@njit
def _transducer(blank: np.ndarray, label: np.ndarray) -> float:
    table = np.zeros(blank.shape)
    for t in range(table.shape[0]):
        for u in range(t == 0, table.shape[1]):
            first = table[t - 1, u] + blank[t - 1, u] if t else -math.inf
            second = table[t, u - 1] + label[t, u - 1] if u else -math.inf
            table[t, u] = max(first, second) + math.log1p(math.exp(-abs(first - second)))
    return -(table[-1, -1] + blank[-1, -1])


def cases() -> dict[str, tuple[tuple[Any, ...], Any]]:
    """By file, its inputs and the plain loop's call."""
    rng, text = np.random.default_rng(5), random_sequence("wildcard", _SIDE)
    series, chances = tuple(rng.normal(size=(2, _SIDE))), tuple(np.log(rng.uniform(size=(2, _SIDE, _SIDE))))
    pattern = "".join(rng.choice([letter, "?", "*"], p=[0.7, 0.1, 0.2]) for letter in text)
    return {
        "erp": (series, partial(_erp, *series)),
        "wildcard": ((text, pattern), partial(_wildcard, text.encode(), pattern.encode())),
        "transducer": (chances, partial(_transducer, *chances)),
    }


def trials(_: Data) -> Iterator[Trial]:
    for name, (inputs, loop) in cases().items():
        aligner = dpdsl.load(_FILES / f"{name}.dp")
        yield race(
            f"`{name}.dp` score, {_SIDE:,} by {_SIDE:,}",
            lambda aligner=aligner, inputs=inputs: round(aligner.score(*inputs), 6),
            {"a plain Numba loop": lambda loop=loop: round(loop(), 6)},
            1,
        )
