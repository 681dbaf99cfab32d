"""What surrounds the kernels: short calls, batches of alignments, lists of words, new params and starting up."""

from __future__ import annotations

import compileall
import random
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import cycle
from pathlib import Path

import parasail
from contest import contest
from data import Data, mutated, random_sequence, random_words
from harness import Row, Trial, best_times, process_seconds, race, warm_up
from peers import parasail_scoring, peers_for
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cpdist
from workloads import EDIT, GLOBAL, LOCAL, Workload

import dpdsl

_DIVERGENCE, _STARTS, _WARMING_STARTS = 0.05, 5, 3
_SHORT_CALLS = (
    (Workload(EDIT, 12, 0.2, "score"), "RapidFuzz", 0.8),
    (Workload(EDIT, 140, _DIVERGENCE, "align"), "", 1.0),
    (Workload(LOCAL, 140, _DIVERGENCE, "align"), "parasail", 1.0),
    (Workload(LOCAL, 900, _DIVERGENCE, "align"), "parasail", 1.0),
    (Workload(LOCAL, 140, _DIVERGENCE, "align", batch=True), "parasail", 3.0),
    (Workload(GLOBAL, 140, _DIVERGENCE, "align", batch=True), "pywfa", 1.5),
)


def _short_call(workload: Workload, library: str, goal: float) -> Trial:
    call = f"`{workload.call}_pairs`" if workload.batch else f"`{workload.call}` in a loop"
    work = f"`{workload.kind.recurrence}`, {call}, {workload.length} letters, {workload.divergence:.0%} apart, per pair"
    return Trial(work, lambda: [contest(work, workload, peers_for, goal, library)])


def _sentences() -> Trial:
    rng, vocabulary = random.Random("sentences"), random_words("vocabulary", 2000)
    targets = [rng.choices(vocabulary, k=rng.randint(5, 30)) for _ in range(5000)]
    # A tenth of the words are dropped, and a tenth of the rest replaced.
    queries = [
        [word if rng.random() > 0.1 else rng.choice(vocabulary) for word in target if rng.random() > 0.1]
        for target in targets
    ]
    ours = partial(dpdsl.load("edit_distance").score_pairs, targets, queries, threads=1)
    peers = {"RapidFuzz cpdist": partial(cpdist, targets, queries, scorer=Levenshtein.distance, workers=1)}
    return race("`edit_distance`, `score_pairs`, 5,000 lists of 5 to 30 words", ours, peers, 0.5)


def _new_params(work: str) -> Iterator[Row]:
    aligner, a = LOCAL.aligner(), random_sequence("params", 300)
    b = mutated("params", a, _DIVERGENCE)
    # Several times more than a run can use, so that no call finds its numbers in a cache.
    gaps = [(-opening, -extension) for opening in range(2, 1500) for extension in range(1, min(opening, 500))]
    random.Random("gaps").shuffle(gaps)
    unused = cycle(gaps)

    def changed() -> tuple[int, int, float]:
        gap_open, gap_extend = next(unused)
        return gap_open, gap_extend, aligner.with_params(gap_open=gap_open, gap_extend=gap_extend).score(a, b)

    calls = {"changed": changed, "alone": lambda: aligner.score(a, b)}
    for call in calls.values():
        warm_up(call)
    for gap_open, gap_extend, score in (changed() for _ in range(20)):
        scoring = parasail_scoring(replace(LOCAL, gap_open=gap_open, gap_extend=gap_extend))
        if score != parasail.sw(a, b, *scoring).score:
            raise AssertionError(f"{work}: parasail's score differs with gaps of {gap_open} and {gap_extend}")
    times = best_times(calls)
    yield Row(work, "the score alone", times["changed"], times["alone"], 1 / 10)


def _start(work: str, arguments: list[str], warm: bool, goal: float) -> Trial:
    def measure() -> Iterator[Row]:
        runs = []
        compileall.compile_dir(Path(dpdsl.__file__).parent, quiet=1)  # as pip does, and did for the peer
        with tempfile.TemporaryDirectory() as kept:
            for _ in range(_WARMING_STARTS if warm else 0):
                process_seconds(arguments, kept)
            for _ in range(_STARTS):
                with tempfile.TemporaryDirectory() as empty:
                    ours = process_seconds(arguments, kept if warm else empty)
                    runs.append((ours, process_seconds(["-c", "import Bio.Align"], empty)))
        ours, theirs = map(min, zip(*runs, strict=True))
        yield Row(work, "`import Bio.Align`", ours, theirs, goal)

    return Trial(work, measure)


def trials(data: Data) -> Iterator[Trial]:
    yield from (_short_call(*each) for each in _SHORT_CALLS)
    yield _sentences()
    work = "`affine_local`, `with_params` with new gap scores and a 300-letter `score`"
    yield Trial(work, partial(_new_params, work))

    a = random_sequence("start", 3000)
    code = f"import dpdsl; print(dpdsl.load('affine_global').align({a!r}, {mutated('start', a, _DIVERGENCE)!r}).cigar)"
    yield _start("A new process's first 3 kb alignment, warm cache", ["-c", code], True, 1 / 1.3)
    command = "dpdsl align edit_distance --text kitten sitting"
    yield _start(f"`{command}`, empty cache", ["-m", *command.split()], False, 1 / 2)
