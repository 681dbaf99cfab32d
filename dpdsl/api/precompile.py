"""Filling the native-code cache with the kernels that calls without options use."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from dpdsl.api.aligner import solver_of
from dpdsl.api.samples import Samples, kinds_of_samples
from dpdsl.errors import Error, NoAlignment
from dpdsl.running import entry, planner, routes, scoring, warmup
from dpdsl.running.batch.packing import native_packing
from dpdsl.running.options import Options
from dpdsl.running.solver import Solver
from dpdsl.runtime import records as r

if TYPE_CHECKING:
    from dpdsl.api.aligner import Aligner

# The kernel and its lane types depend on the lengths, on how alike the sequences are, and on the size of a batch.
_SHORT, _MIDDLING, _LONG = (12, 40), (150, 600), (3000, 20_000)
_SHARES_CHANGED = (0.01, 0.15, 1.0)
_VERY_LONG, _VERY_LONG_SHARES = (50_000,), (0.01, 0.3)  # scores past 16 bits, and bands wide enough to prune
_BATCH_SIZES, _CROSSED_SIZE = (4, 64), 16
_MOST_INTERPRETED_SECONDS = 200  # scalar code takes less than a hundredth of this


def _quick(solver: Solver, samples: Samples, lengths: Sequence[int]) -> list[int]:
    """The lengths whose tables are filled within seconds."""
    problem = solver.problem(samples.related(_SHORT[0], 1))
    if samples.rank == 2 and not planner.capability_obstacle(problem, "vector"):
        return list(lengths)
    seconds = partial(warmup.seconds_for, problem.recurrence)  # x[1..k] has cases only once k is known
    return [each for each in lengths if seconds([each] * samples.rank) < _MOST_INTERPRETED_SECONDS]


def _routes(solver: Solver) -> Iterator[Callable[[], Any]]:
    """Every kernel that the native entry may try, whatever the letters."""
    if (found := entry.entry_of(solver)) is None:
        return
    yield from (found.reader.load, native_packing)
    lengths = [r.class_lengths(number)[1] for number in range(r.CLASSES)]
    for mode, m, n in itertools.product((r.SCORES, r.PATHS, r.MANY_SCORES), lengths, lengths):
        if place := routes.place_of(mode, m, n):
            route = routes.Route(found.program, place)
            yield from (partial(route.compile, step) for step in range(route.words[r.STEP_COUNT]))


def _first_call(solver: Solver, sequences: list[Any], wants_path: bool) -> None:
    """A process's first compiled call, which may start with another kernel than later ones do."""
    problem = solver.problem(sequences)
    kernel, task, *_ = next(planner.choices(problem, Options(), wants_path, is_first=True))
    if kernel.is_gamble:
        kernel.solve(problem, task)
    (scoring.alignment_or_none if wants_path else scoring.score_or_none)(problem, Options())


def _single_calls(
    aligner: Aligner, samples: Samples, lengths: Sequence[int], shares: Sequence[float] = _SHARES_CHANGED
) -> Iterator[Callable[[], Any]]:
    for length, share in itertools.product(_quick(solver_of(aligner), samples, lengths), shares):
        whole = samples.related(length, share)
        for sequences in (whole, samples.with_last_axis_cut(whole, max(length // 20, _SHORT[0]))):
            yield from (partial(_first_call, solver_of(aligner), sequences, each) for each in (False, True))
            yield from (partial(method, *sequences) for method in (aligner.score, aligner.align))


def _batch_calls(aligner: Aligner, samples: Samples) -> Iterator[Callable[[], Any]]:
    for length, share in itertools.product(_quick(solver_of(aligner), samples, (*_SHORT, *_MIDDLING)), _SHARES_CHANGED):
        whole = [samples.related(length, share) for _ in range(max(_BATCH_SIZES))]
        for calls in (whole, [samples.with_last_axis_cut(each, _SHORT[-1]) for each in whole]):
            targets, queries = zip(*map(samples.by_axis, calls), strict=True)
            for size in _BATCH_SIZES:
                yield partial(aligner.score_pairs, targets[:size], queries[:size])
                yield partial(aligner.align_pairs, targets[:size], queries[:size])
            yield partial(aligner.score_matrix, targets[:2], queries[:2])
            yield partial(aligner.score_matrix, targets, queries[:1])
            yield partial(aligner.score_matrix, targets[:_CROSSED_SIZE], queries[:_CROSSED_SIZE])


def _succeeds(call: Callable[[], Any]) -> bool:
    """A recurrence may have no alignments, or be meant for other inputs than the samples'."""
    with suppress(Error):
        with suppress(NoAlignment):
            call()
        return True
    return False


def _calls(aligner: Aligner, samples: Samples) -> dict[str, Iterable[Callable[[], Any]]]:
    solver = solver_of(aligner)
    if solver.recurrence.nests:  # one module serves every size
        return {"tables of any size": [partial(aligner.score, *samples.related(_SHORT[0], 1), engine="scalar")]}
    kinds: dict[str, Iterable[Callable[[], Any]]] = {
        "short sequences": _single_calls(aligner, samples, _SHORT),
        "middling sequences": _single_calls(aligner, samples, _MIDDLING),
        "long sequences": _single_calls(aligner, samples, _LONG),
    }
    if solver.recurrence.grids:  # a long one would not fit in memory, and a batch runs the same code
        return {name: calls for name, calls in kinds.items() if name != "long sequences"}
    if solver.takes_sequences:
        kinds["very long sequences"] = _single_calls(aligner, samples, _VERY_LONG, _VERY_LONG_SHARES)
    if samples.rank == 2:
        kinds |= {"other lengths": _routes(solver), "batches": _batch_calls(aligner, samples)}
    return kinds


def precompile(aligner: Aligner) -> Iterator[str]:
    """Yield the name of each kind of call once its code is cached. Rarer kernels are left to their first use."""
    solver = solver_of(aligner)
    warmup.experience_of(solver.recurrence.text).is_warm = True  # or the short samples would be interpreted
    for samples in kinds_of_samples(solver):
        for name, calls in _calls(aligner, samples).items():
            if sum(map(_succeeds, calls)):
                yield name + (f", rows of {samples.width}" if samples.width else "")
