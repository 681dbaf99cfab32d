"""Calls as users make them, which lead to the kernels that are worth compiling ahead of time."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from dpdsl.api.aligner import Aligner, solver_of
from dpdsl.api.samples import Samples, kinds_of_samples
from dpdsl.errors import InputError
from dpdsl.language.model import VARIANTS
from dpdsl.running import forms, planner, warmup
from dpdsl.running.gradients.examples import example_of
from dpdsl.running.gradients.likelihood import Likelihood
from dpdsl.running.options import DEFAULTS

Call = Callable[[], Any]
Sizes = Iterable[tuple[int, int]]

# The kernel and its lane types depend on the lengths, on how alike the sequences are, and on the size of a batch.
_SHORT = ((2, 2), (12, 12), (40, 40), (40, 6), (6, 40))
_MIDDLING = ((150, 150), (150, 12), (12, 150), (600, 600), (600, 40), (40, 600))
_LONG = ((3000, 3000), (3000, 150), (150, 3000), (12_000, 12_000), (12_000, 40), (40_000, 600), (600, 12_000))
_SHARES_CHANGED = (0.01, 0.15, 1.0)
_VERY_LONG, _VERY_LONG_SHARES = ((50_000, 50_000),), (0.01, 0.3)  # scores past 16 bits, and bands wide enough to prune
_IN_BATCHES = ((12, 12), (40, 40), (150, 150), (600, 600), (600, 40), (4, 90))
_BATCH_SIZES, _CROSSED_SIZES = (4, 64), (2, 16)
_WITH_OPTIONS, _FOR_SUMS = ((30, 30), (500, 480)), ((12, 12), (150, 145), (60, 15))
_IN_BATCHES_WITH_OPTIONS = (*_WITH_OPTIONS, (12, 12), (40, 6), (100, 100))
_IN_PLAIN_FLOATS = (280, 280)  # smaller sums do not try them
_PAST_NATIVE_SCALAR = (12_000, 12_000)
_MANY = 6000
_MOST_INTERPRETED_SECONDS = 5  # scalar code takes less than a hundredth of this


def _has_lanes(aligner: Aligner, samples: Samples) -> bool:
    """Whether vector code fills its table, which no input is as large as."""
    problem = forms.problem_for(solver_of(aligner).problem(samples.of_size((12, 12), 1)), DEFAULTS, True)
    return samples.rank == 2 and not problem.recurrence.grids and not planner.capability_obstacle(problem, "vector")


def _quick(aligner: Aligner, samples: Samples, sizes: Sizes, count: int = 1) -> list[tuple[int, int]]:
    """The sizes at which so many tables are filled in a moment."""
    if _has_lanes(aligner, samples):
        return list(sizes)
    seconds = partial(warmup.seconds_for, solver_of(aligner).ranked(samples.rank))
    return [(m, n) for m, n in sizes if count * seconds([m, *[n] * (samples.rank - 1)]) < _MOST_INTERPRETED_SECONDS]


def _inputs(
    aligner: Aligner, samples: Samples, sizes: Sizes, shares: Sequence[float] = _SHARES_CHANGED
) -> Iterator[Any]:
    return itertools.starmap(samples.of_size, itertools.product(_quick(aligner, samples, sizes), shares))


def _as_first(aligner: Aligner, method: str, inputs: list[Any]) -> None:
    """A process's first compiled call, which may start with another kernel than later ones do."""
    past = warmup.experience_of(solver_of(aligner).recurrence.text)
    past.is_warm, past.seconds = False, _MOST_INTERPRETED_SECONDS
    try:
        getattr(Aligner(solver_of(aligner)), method)(*inputs)
    finally:
        past.is_warm = True


def _single(sizes: Sizes, aligner: Aligner, samples: Samples) -> Iterator[Call]:
    for inputs, method in itertools.product(_inputs(aligner, samples, sizes), ("score", "align")):
        yield partial(_as_first, aligner, method, inputs)
        yield partial(getattr(aligner, method), *inputs)


def _very_long(aligner: Aligner, samples: Samples) -> Iterator[Call]:
    methods = aligner.score, aligner.align
    if not _has_lanes(aligner, samples):  # a long table would take too long, and these ask for the same code
        for method, variant in itertools.product(methods, ("full", "banded", "linear")):
            yield partial(method, *samples.of_size(_SHORT[1], 0.15), variant=variant)
    elif solver_of(aligner).takes_sequences:
        for inputs in _inputs(aligner, samples, _VERY_LONG, _VERY_LONG_SHARES):
            yield from (partial(method, *inputs) for method in methods)


def _many(aligner: Aligner, samples: Samples) -> Iterator[Call]:
    """Some code is compiled only once a process has done enough without it."""
    inputs = samples.of_size((3, 3), 1)
    if solver_of(aligner).takes_sequences and samples.rank == 2 and not solver_of(aligner).recurrence.any_rank:
        yield lambda: [getattr(aligner.align(*inputs), "rows", None) for _ in range(_MANY)]
        yield from [partial(aligner.score_matrix, [inputs[0]] * _MANY, inputs[1:])] * 4


def _batch(samples: Samples, size: tuple[int, int], share: float, count: int = _BATCH_SIZES[-1]) -> list[Any]:
    """Its lists, which are usually the targets and the queries."""
    distinct = [samples.by_axis(samples.of_size(size, share)) for _ in range(min(count, _CROSSED_SIZES[-1]))]
    return list(zip(*itertools.islice(itertools.cycle(distinct), count), strict=True))


def _batches(aligner: Aligner, samples: Samples) -> Iterator[Call]:
    for size in _quick(aligner, samples, [_IN_PLAIN_FLOATS]):  # its score may be a sum
        yield partial(aligner.score_pairs, *_batch(samples, size, 0.15))
    shares = _SHARES_CHANGED if _has_lanes(aligner, samples) else _SHARES_CHANGED[1:2]
    for size, share in itertools.product(_quick(aligner, samples, _IN_BATCHES, max(_BATCH_SIZES)), shares):
        lists = _batch(samples, size, share)
        for method, count in itertools.product((aligner.score_pairs, aligner.align_pairs), _BATCH_SIZES):
            yield partial(method, *(items[:count] for items in lists))
        if not solver_of(aligner).recurrence.grids:
            targets, queries = lists
            yield from (partial(aligner.score_matrix, targets[:count], queries[:count]) for count in _CROSSED_SIZES)
            yield partial(aligner.score_matrix, targets, queries[:1])
            yield partial(aligner.search, targets, queries[0], top=2)


def _limits(aligner: Aligner, inputs: list[Any]) -> Iterator[Callable[[], dict[str, Any]]]:
    yield from (partial(dict, band=band) for band in (8, 24, 200))
    yield from (partial(dict, xdrop=xdrop) for xdrop in (10, 400))
    yield partial(dict, max_memory=1 << 18)
    yield lambda: {"cutoff": aligner.score(*inputs)}


def _with(
    method: Callable[..., Any], inputs: Sequence[Any], options: Callable[[], dict[str, Any]], **more: Any
) -> Call:
    return lambda: method(*inputs, **options(), **more)


def _options(aligner: Aligner, samples: Samples) -> Iterator[Call]:
    for inputs in _inputs(aligner, samples, (*_SHORT[1:], *_WITH_OPTIONS, _LONG[0]), _SHARES_CHANGED[1:]):
        for method, options in itertools.product((aligner.score, aligner.align), _limits(aligner, inputs)):
            yield _with(method, inputs, options)
    for size in _quick(aligner, samples, _IN_BATCHES_WITH_OPTIONS, max(_BATCH_SIZES)) if samples.rank == 2 else ():
        batch = _batch(samples, size, 0.15, 64 if size == _WITH_OPTIONS[0] else 16)
        for options in _limits(aligner, samples.of_size(size, 0.15)):
            yield from (_with(method, batch, options) for method in (aligner.score_pairs, aligner.align_pairs))
            if not solver_of(aligner).recurrence.grids:
                yield _with(aligner.score_matrix, [items[:8] for items in batch], options)


def _variants(aligner: Aligner, samples: Samples) -> Iterator[Call]:
    for inputs in _inputs(aligner, samples, _WITH_OPTIONS, (0.15,)):
        for method, engine in itertools.product((aligner.score, aligner.align), ("auto", "vector", "scalar")):
            yield from (partial(method, *inputs, variant=variant, engine=engine) for variant in VARIANTS)
            yield from (_with(method, inputs, options, engine=engine) for options in _limits(aligner, inputs))
    for inputs in _inputs(aligner, samples, [_PAST_NATIVE_SCALAR], (0.15,)):
        yield partial(aligner.align, *inputs, band=8, engine="scalar")
    if samples.rank == 2:
        for method in (aligner.score_pairs, aligner.align_pairs):
            batch = _batch(samples, _WITH_OPTIONS[0], 0.15)
            yield from (partial(method, *batch, engine=engine) for engine in ("vector", "scalar"))


def _whole_tables(aligner: Aligner, samples: Samples) -> Iterator[Call]:
    for inputs in _inputs(aligner, samples, ((12, 12), (60, 20)), (0.15,)):
        for method, band in itertools.product((aligner.count, aligner.tables, aligner.solve), (None, 8)):
            yield partial(method, *inputs, band=band)
        if len(inputs) > 1:
            yield partial(aligner.hits, *inputs, count=2)
    yield partial(aligner.explain, *samples.of_size((4, 4), 0.15))


def _sums(aligner: Aligner, samples: Samples) -> Iterator[Call]:
    for inputs in _inputs(aligner, samples, _FOR_SUMS, (0.15,)):
        methods = (aligner.total, aligner.posterior, aligner.sample, aligner.best)
        yield from (partial(method, *inputs, band=band) for method, band in itertools.product(methods, (None, 8)))
    for size in _quick(aligner, samples, (_SHORT[1], _IN_PLAIN_FLOATS)) if samples.rank == 2 else ():
        yield partial(aligner.posterior, *samples.of_size(size, 0.15))
        yield partial(aligner.total_pairs, *_batch(samples, size, 0.15))


def _gradients(aligner: Aligner, samples: Samples) -> Iterator[Call]:
    for inputs in _inputs(aligner, samples, (*_FOR_SUMS, _IN_PLAIN_FLOATS), (0.15,)):
        for temperature, band in itertools.product((None, 1), (None, 8)):
            yield partial(aligner.gradient, *inputs, temperature=temperature, band=band)
        yield partial(lambda given: aligner.rescore(aligner.align(*given), *given), inputs)
        yield partial(lambda given: aligner.rescore(aligner.align(*given)), inputs)
    if samples.rank == 2:
        lists = _batch(samples, (30, 10), 0.15, 20)
        yield partial(aligner.posterior_pairs, *lists)
        yield from (partial(aligner.gradient_pairs, *lists, temperature=temperature) for temperature in (None, 1))


def _as_if_fitted(aligner: Aligner) -> Aligner:
    for name, value in aligner.params.items():
        if type(value) in (int, float):
            with suppress(InputError):  # it may have to stay whole, or a matrix may stand in for it
                aligner = aligner.with_params(**{name: value + 1 / 3})
    return aligner


def _step_of_fitting(aligner: Aligner, names: list[str], inputs: list[Any]) -> None:
    """What `fit` repeats, which needs no SciPy. Its code depends on which params are learnt."""
    solver = solver_of(aligner)
    examples = [example_of(solver, [aligner.align(*inputs)])]
    Likelihood(solver, examples, names, replace(DEFAULTS, temperature=1)).at(solver)


def _training(aligner: Aligner, samples: Samples) -> Iterator[Call]:
    """Fitted params are no short decimals, and PyTorch's grids have 32 bits. Both need code of their own."""
    fitted = _as_if_fitted(aligner)
    learnt = [name for name, value in fitted.params.items() if type(value) is float and value != aligner.params[name]]
    for inputs in _inputs(aligner, samples, _FOR_SUMS, (0.15,)):
        yield from (partial(method, *inputs) for method in (fitted.score, fitted.total))
        yield partial(fitted.gradient, *inputs, temperature=1)
        yield partial(lambda given: fitted.rescore(fitted.align(*given), *given), inputs)
        if learnt and solver_of(aligner).takes_sequences and samples.rank == 2:
            yield partial(_step_of_fitting, fitted, learnt, inputs)
        if solver_of(aligner).recurrence.grids:
            narrow = [each.astype(np.float32) if isinstance(each, np.ndarray) else each for each in inputs]
            for each in (aligner, fitted):
                yield from (partial(method, *narrow) for method in (each.score, each.align, each.total))
                yield from (partial(each.gradient, *narrow, temperature=temperature) for temperature in (None, 1))


def _any_size(aligner: Aligner, samples: Samples) -> Iterator[Call]:
    """For tables with ranges of their own, where one module serves every size."""
    yield partial(aligner.solve, *samples.of_size((12, 12), 1), engine="scalar")
    yield partial(aligner.score, *samples.of_size((12, 12), 1), engine="scalar")


_USUAL: dict[str, Callable[[Aligner, Samples], Iterator[Call]]] = {
    "short sequences": partial(_single, _SHORT),
    "long sequences": partial(_single, _LONG),
    "batches": _batches,
    "middling sequences": partial(_single, _MIDDLING),
    "very long sequences": _very_long,
    "many calls": _many,
}
_OTHERS = {
    "options": _options,
    "variants": _variants,
    "sums over paths": _sums,
    "gradients": _gradients,
    "training": _training,
    "whole tables": _whole_tables,
}
_SHAPED = {"tables of any size": _any_size}


def kinds_of_calls(aligner: Aligner, is_complete: bool) -> list[str]:
    """`score`, `align` and the batches without options, or else every method with its options."""
    solver = solver_of(aligner)
    if solver.has_own_shapes:
        return [*_SHAPED]
    return [*_USUAL, *(_OTHERS if is_complete else ())]


def calls(aligner: Aligner, kind: str) -> Iterator[Call]:
    """Some may fail: a recurrence may have no alignments, or be meant for other inputs than the samples."""
    solver = solver_of(aligner)
    warmup.experience_of(solver.recurrence.text).is_warm = True  # or the short samples would be interpreted
    for samples in kinds_of_samples(solver):
        if samples.rank == 2 or kind != "batches":
            yield from {**_USUAL, **_OTHERS, **_SHAPED}[kind](aligner, samples)
