"""Calls with an option, a further input or arithmetic in the termination, each against its plain twin."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from data import Data, mutated, random_sequence, random_words
from harness import Row, Trial, best_times, warm_up

import dpdsl

_ROOT = Path(__file__).parent.parent
_CALLS, _LENGTH, _GOAL = 200, 120, 0.5
Calls = Sequence[tuple[Any, ...]]


def _looped(aligner: dpdsl.Aligner, method: str, calls: Calls, **options: Any) -> None:
    call = getattr(aligner, method)
    for inputs in calls:
        call(*inputs, **options)


def _trial(work: str, ours: Callable[[], None], twin: str, theirs: Callable[[], None]) -> Trial:
    def measure() -> Iterator[Row]:
        warm_up(ours), warm_up(theirs)
        times = best_times({"ours": ours, "theirs": theirs})
        yield Row(work, twin, times["ours"] / _CALLS, times["theirs"] / _CALLS, _GOAL)

    return Trial(work, measure)


def trials(_: Data) -> Iterator[Trial]:
    rng, numbers, words = random.Random("road"), np.random.default_rng(3), random_words("road", _CALLS + 1)
    targets = [random_sequence(f"road {k}", _LENGTH) for k in range(_CALLS)]
    pairs = [(a, (mutated(k, a, 0.1) + random_sequence(k, _LENGTH))[:_LENGTH]) for k, a in enumerate(targets)]
    edit, local, load = dpdsl.edit_distance, dpdsl.affine_local, dpdsl.load
    text = (_ROOT / "recurrences" / "edit_distance.dp").read_text()
    similarity = dpdsl.compile(text.replace("termination D[m, n]", "termination 1 - D[m, n] / max(m, n, 1)"))
    ours, theirs = (
        partial(_looped, each, "score", list(zip(words, words[1:], strict=False))) for each in (similarity, edit)
    )
    yield _trial("`1 - D[m, n] / max(m, n, 1)` on words", ours, "our `edit_distance`", theirs)
    for name, option, value in (
        *((name, "band", 16) for name in ("edit_distance", "affine_global", "affine_local")),
        *((name, "xdrop", 30) for name in ("affine_extension", "affine_local")),
    ):
        plain = partial(_looped, load(name), "align", pairs)
        yield _trial(
            f"`{name}`, `align` with `{option}={value}`", partial(plain, **{option: value}), "the same without", plain
        )
    for kind, places in (("whole numbers", 0), ("two decimals", 2), ("any floats", 17)):
        calls = [((2 * numbers.normal(size=(_LENGTH, 4))).round(places), b) for _, b in pairs]
        ours, theirs = partial(_looped, load("profile_local"), "score", calls), partial(_looped, local, "score", pairs)
        yield _trial(
            f"`profile_local`, `score`, a new profile of {kind} in each call", ours, "our `affine_local`", theirs
        )
    with_qualities = [(a, b, "".join(chr(33 + rng.randrange(41)) for _ in b)) for a, b in pairs]
    in_array = load(
        _ROOT / "benchmarks/wordings/needleman_wunsch/scores_in_array.dp", S=numbers.integers(-3, 3, (4, 4))
    )
    for aligner, calls in ((load("quality_affine"), with_qualities), (load("spliced"), pairs), (in_array, pairs)):
        ours, theirs = partial(_looped, aligner, "align", calls), partial(_looped, local, "align", pairs)
        yield _trial(f"`{aligner.name}`, `align`", ours, "our `affine_local`", theirs)
