"""Recurrences as other books word them, each against the shipped file that its folder is named after."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from data import Data, mutated, random_sequence
from harness import Trial, race

import dpdsl

FILES = sorted((Path(__file__).parent / "wordings").glob("*/*.dp"))
_GOAL = 0.8


def loaded(path: Path) -> dpdsl.Aligner:
    aligner = dpdsl.load(path)
    return aligner.with_params(S=2 * np.eye(4, dtype=int) - 1) if "S" in aligner.params else aligner


def _pairs(count: int, length: int, is_real: bool) -> tuple[list[Any], list[Any]]:
    if is_real:
        rng = np.random.default_rng(count)
        return list(rng.normal(size=(count, length)) / 4), list(rng.normal(size=(count, length)) / 4)
    rng = random.Random(count)
    targets = [random_sequence((count, k), rng.randint(length * 3 // 4, length * 5 // 4)) for k in range(count)]
    return targets, [mutated(k, each, 0.15) for k, each in enumerate(targets)]


def _jobs(data: Data, twin: str) -> dict[str, Callable[[dpdsl.Aligner], Any]]:
    is_real = "dtw" in twin
    short, batch = _pairs(200, 60, is_real), _pairs(2000, 100, is_real)
    genomes = (data.sequences(f"MT-{each}.fa")[0].replace("N", "A") for each in ("human", "orang"))
    a, b = (each[0] for each in _pairs(1, 3000, True)) if is_real else genomes
    jobs: dict[str, Callable[[dpdsl.Aligner], Any]] = {
        "short pairs in a loop": lambda aligner: np.round(list(map(aligner.score, *short)), 6),
        "a batch": lambda aligner: np.round(aligner.score_pairs(*batch), 6),
        "one long pair": lambda aligner: round(aligner.score(a, b), 6),
    }
    if twin != "soft_dtw":
        jobs["its path"] = lambda aligner: round(aligner.align(a, b).score, 6)
        jobs["short paths in a loop"] = lambda aligner: np.round([k.score for k in map(aligner.align, *short)], 6)
    return jobs


def trials(data: Data) -> Iterator[Trial]:
    for path in FILES:
        twin = path.parent.name
        ours, theirs = loaded(path), dpdsl.load(twin)
        for name, job in _jobs(data, twin).items():
            yield race(
                f"{path.stem}: {name}",
                lambda job=job, ours=ours: job(ours),
                {f"our {twin}": lambda job=job, theirs=theirs: job(theirs)},
                _GOAL,
            )
