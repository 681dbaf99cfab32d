"""Filling the native-code cache with the kernels that calls without options use."""

from __future__ import annotations

import itertools
import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from dpdsl.api.aligner import solver_of
from dpdsl.errors import InputError, LimitError, NoAlignment, Unsupported
from dpdsl.running import entry, planner, routes, single, warmup
from dpdsl.running.modules import SHOWN_RANK
from dpdsl.running.options import Options
from dpdsl.running.solver import Solver
from dpdsl.runtime import records as r
from dpdsl.values.params import Matrix

if TYPE_CHECKING:
    from dpdsl.api.aligner import Aligner

# The kernel and its lane types depend on the lengths, on how alike the sequences are, and on the size of a batch.
_SHORT, _MIDDLING, _LONG = (12, 40), (150, 600), (3000, 20_000)
_SHARES_CHANGED = (0.01, 0.15, 1.0)
_VERY_LONG, _VERY_LONG_SHARES = (50_000,), (0.01, 0.3)  # scores past 16 bits, and bands wide enough to prune
_BATCH_SIZES, _CROSSED_SIZE = (4, 64), 16
_MOST_LETTERS = 20
_MOST_INTERPRETED_SECONDS = 200  # scalar code takes less than a hundredth of this


class _Samples:
    """Random sequences that the recurrence's matrices can score."""

    def __init__(self, solver: Solver) -> None:
        self._solver, self._random = solver, random.Random(0)
        self._are_real = [each.is_real for each in solver.recurrence.sequences] or [False] * SHOWN_RANK
        tables = [value.table for value in solver.values.values() if isinstance(value, Matrix) and value.table]
        known = [
            str(each) for table in tables[:1] for each in table.rows if all(other.resolve(each, 1) for other in tables)
        ]
        self._letters = known[:_MOST_LETTERS] or list("ACGT")
        self.rank = len(self._are_real)

    def related(self, length: int, share_changed: float) -> list[Any]:
        ancestor = self._random.choices(range(len(self._letters)), k=length)
        return [self._written(self._changed(ancestor, share_changed), is_real) for is_real in self._are_real]

    def _changed(self, codes: list[int], share: float) -> list[int]:
        chance, count = self._random.random, len(self._letters)
        changed = [self._random.randrange(count) if chance() < share else code for code in codes]
        changed.append(changed.pop(len(changed) // 2))  # two gaps, and still one length
        return changed

    def _written(self, codes: list[int], is_real: bool) -> Any:
        return [code + 0.5 for code in codes] if is_real else "".join(self._letters[code] for code in codes)

    def quick(self, lengths: Sequence[int]) -> list[int]:
        """The lengths whose tables are filled within seconds."""
        problem = self._solver.problem(self.related(_SHORT[0], 1))
        if self.rank == 2 and not planner.capability_obstacle(problem, "vector"):
            return list(lengths)
        seconds = partial(warmup.seconds_for, problem.recurrence)  # x[1..k] has cases only once k is known
        return [each for each in lengths if seconds([each] * self.rank) < _MOST_INTERPRETED_SECONDS]


def _routes(solver: Solver) -> Iterator[Callable[[], Any]]:
    """Every kernel that the native entry may try, whatever the letters."""
    if (found := entry.entry_of(solver)) is None:
        return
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
    single.alignment_or_none(problem, Options()) if wants_path else single.score_or_none(problem, Options())


def _single_calls(
    aligner: Aligner, samples: _Samples, lengths: Sequence[int], shares: Sequence[float] = _SHARES_CHANGED
) -> Iterator[Callable[[], Any]]:
    for length, share in itertools.product(samples.quick(lengths), shares):
        whole = samples.related(length, share)
        for sequences in (whole, [*whole[:-1], whole[-1][: max(length // 20, _SHORT[0])]]):
            yield from (partial(_first_call, solver_of(aligner), sequences, each) for each in (False, True))
            yield from (partial(method, *sequences) for method in (aligner.score, aligner.align))


def _batch_calls(aligner: Aligner, samples: _Samples) -> Iterator[Callable[[], Any]]:
    for length, share in itertools.product(samples.quick((*_SHORT, *_MIDDLING)), _SHARES_CHANGED):
        targets, whole = zip(*(samples.related(length, share) for _ in range(max(_BATCH_SIZES))), strict=True)
        for queries in (whole, [each[: _SHORT[-1]] for each in whole]):
            for size in _BATCH_SIZES:
                yield partial(aligner.score_pairs, targets[:size], queries[:size])
                yield partial(aligner.align_pairs, targets[:size], queries[:size])
            yield partial(aligner.score_matrix, targets[:2], queries[:2])
            yield partial(aligner.score_matrix, targets[:_CROSSED_SIZE], queries[:_CROSSED_SIZE])


def _succeeds(call: Callable[[], Any]) -> bool:
    """A recurrence may have no alignments, or be meant for other lengths than the samples'."""
    with suppress(Unsupported, LimitError, InputError):
        with suppress(NoAlignment):
            call()
        return True
    return False


def precompile(aligner: Aligner) -> Iterator[str]:
    """Yield the name of each kind of call once its code is cached. Rarer kernels are left to their first use."""
    solver = solver_of(aligner)
    if not solver.takes_sequences:  # their code depends on the shapes and types of a call's inputs
        return
    samples = _Samples(solver)
    warmup.experience_of(solver.recurrence.text).is_warm = True  # or the short samples would be interpreted
    kinds = {
        "short sequences": _single_calls(aligner, samples, _SHORT),
        "middling sequences": _single_calls(aligner, samples, _MIDDLING),
        "long sequences": _single_calls(aligner, samples, _LONG),
        "very long sequences": _single_calls(aligner, samples, _VERY_LONG, _VERY_LONG_SHARES),
    }
    if samples.rank == 2:
        kinds |= {"other lengths": _routes(solver), "batches": _batch_calls(aligner, samples)}
    for name, calls in kinds.items():
        if sum(map(_succeeds, calls)):
            yield name
