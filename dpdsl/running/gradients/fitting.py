"""Fitting params to given alignments by maximum likelihood, and telling where the examples leave them open."""

from __future__ import annotations

import math
import re
import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from importlib import import_module
from itertools import count
from typing import Any

import numpy as np

from dpdsl.analysis.decimals import entries_of
from dpdsl.analysis.derivatives import moved_by, whole_names
from dpdsl.analysis.lookup import lookup_sources
from dpdsl.errors import Error, InputError, Unsupported, near_miss
from dpdsl.running.alignment import Alignment
from dpdsl.running.gradients.examples import Example, example_of
from dpdsl.running.gradients.gradient import params_with_gradients
from dpdsl.running.gradients.likelihood import Likelihood
from dpdsl.running.options import Options, real_number
from dpdsl.running.solver import Solver
from dpdsl.values import params
from dpdsl.values.encoding import unwrapped
from dpdsl.values.matrices import MatrixTable
from dpdsl.values.params import Matrix

_MOST_STEPS = 500
_LEAST_GAIN = 5e-5  # in the log-likelihood, for a step to be worth another
# In natural units, where a param adds 1 to the logarithm of a step's weight: the nudge that shows curvature, what
# counts as hardly any and as none, and how much further a param is tried that seems to run off.
_NUDGE, _WEAK, _FLAT, _FURTHER = 1e-5, 0.05, 1e-4, 5.0
_SAMPLING, _EXAMPLES_FOR_EACH = 8, 6  # the latter for each learnt number
_MOST_NAMED = 8
Slopes = Callable[[np.ndarray], tuple[float, np.ndarray]]


def _examples(solver: Solver, given: Any) -> list[Example]:
    if isinstance(given, str | bytes | Alignment | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"fit takes a list of examples, each a pair of gapped rows or an Alignment, not {given!r:.60}")
    found = []
    for number, example in enumerate(given):
        try:
            if not isinstance(example, Alignment | tuple | list):
                raise InputError(f"expected a pair of gapped rows or an Alignment, not {example!r:.60}")
            found.append(example_of(solver, [example] if isinstance(example, Alignment) else example))
        except InputError as error:
            raise InputError(f"example {number + 1} (index {number}): {error}") from None
    if not found:
        raise InputError("fit needs at least one example")
    return found


def _names(solver: Solver, learn: Any) -> list[str]:
    names = [learn] if isinstance(learn, str) else list(dict.fromkeys(learn)) if isinstance(learn, Iterable) else []
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"learn takes the names of one or more params, not {learn!r:.60}")
    recurrence, known = solver.ranked(2), params_with_gradients(solver)
    for name in names:
        if name not in known and name not in known.reasons:
            hint = near_miss(name, known) or f"it can learn {', '.join(known) or 'none'}"
            raise InputError(f"{recurrence.name} has no param '{name}'; {hint}")
        if known[name].name in whole_names(recurrence):
            raise InputError(f"'{name}' cannot be learnt: it also stands in an index or a range, so it must stay whole")
    together = Solver(solver.recurrence, {**solver.given, **{name: solver.values[name] for name in names}})
    for name in (name for name in names if name not in params_with_gradients(together)):
        follower = min(moved_by(recurrence, [name], solver.given).intersection(names) - {name})
        raise InputError(f"learn '{follower}' or '{name}', which acts only through it, not both")
    return names


def _tabled(matrix: Matrix, solver: Solver, examples: Sequence[Example]) -> Matrix:
    """A match/mismatch matrix, written out for the letters of the examples."""
    if matrix.table:
        return matrix
    declared = solver.recurrence.inputs
    letters: dict[Hashable, None] = {}
    for example in examples:
        texts = (row for k, row in enumerate(example.inputs) if not declared or declared[k].kind == "letter")
        letters |= dict.fromkeys(letter for text in texts for letter in unwrapped(text).letters)
    letters |= {k: None for _, *sources in lookup_sources(solver.ranked(2)) for k in sources if isinstance(k, str)}
    order, (same, different) = tuple(sorted(letters, key=str)), matrix.entries.tolist()
    scores = tuple(tuple(same if x == y else different for y in order) for x in order)
    return Matrix.of(MatrixTable("fitted", order, order, scores))


class _Space:
    """The learnt numbers as one vector. An entry of a symmetric matrix shares its place with its mirror image.

    Its unit is the temperature. Factors of products move by their logarithms, which keeps them positive.
    """

    def __init__(self, solver: Solver, names: Sequence[str], unit: float, is_product: bool) -> None:
        self._solver, self._unit = solver, unit
        self._places: dict[str, np.ndarray] = {}  # of each entry; -1 for one that stays as it is
        self.labels: list[str] = []
        start: list[float] = []
        for name in names:
            value = solver.values[name]
            entries, table = entries_of(value).astype(float), getattr(value, "table", None)
            is_symmetric = table and table.rows == table.columns and table.values == tuple(zip(*table.values))  # noqa: B905
            places = self._places[name] = np.full(entries.shape, -1)
            for place in np.ndindex(entries.shape):
                if is_symmetric and place[0] > place[1]:
                    places[place] = places[place[::-1]]
                elif np.isfinite(entries[place]) and not (is_product and entries[place] == 0):
                    places[place] = len(start)
                    start.append(entries.item(place))
                    shown = f"({table.rows[place[0]]}, {table.columns[place[1]]})" if table else f"{[*place] or ''}"
                    self.labels.append(name + shown)
            if places.max(initial=-1) < 0:
                raise InputError(f"'{name}' cannot be learnt from {value!r:.40}, which forbids its moves")
        self.start = np.array(start)
        self._is_logarithm = (self.start > 0) & is_product

    def numbers(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values at a point, whose origin is the start, and their derivatives by it."""
        scaled = self.start * np.exp(np.where(self._is_logarithm, np.minimum(point, 500), 0))
        values = np.where(self._is_logarithm, scaled, self.start + self._unit * point)
        return values, np.where(self._is_logarithm, values, self._unit)

    def params(self, point: np.ndarray) -> dict[str, Any]:
        numbers, found = self.numbers(point)[0], dict[str, Any]()
        for name, places in self._places.items():
            value = self._solver.values[name]
            entries = np.where(places < 0, entries_of(value), numbers[places])
            if isinstance(value, Matrix) and value.table:
                rows = zip(value.table.values, entries.tolist(), strict=True)
                scores = tuple(tuple(None if old is None else new for old, new in zip(*k, strict=True)) for k in rows)
                found[name] = Matrix(entries, replace(value.table, name="fitted", values=scores))
            else:
                found[name] = entries if entries.ndim else entries.item()
        return found

    def gathered(self, entries: Mapping[str, np.ndarray]) -> np.ndarray:
        """Derivatives by entries, as those by the learnt numbers."""
        found = np.zeros(len(self.start) + 1)
        for name, places in self._places.items():
            slopes = entries[name].ravel() if places.ndim else [entries[name].sum()]
            found += np.bincount(places.ravel() + 1, slopes, len(found))
        return found[1:]


def _anywhere(slopes_at: Slopes, inside: np.ndarray) -> Slopes:
    """Outside the params' domain, as a probability above 1 is, it gives something far worse than at `inside`."""
    value, rows = slopes_at(inside)

    def slopes(point: np.ndarray) -> tuple[float, np.ndarray]:
        try:
            return slopes_at(point)
        except Error:
            return value - 1 - abs(value), -rows

    return slopes


def _weak_directions(slopes_at: Slopes, point: np.ndarray, rows: np.ndarray, least: float) -> np.ndarray:
    """A basis of the directions in which no example's probability has a slope or a curvature of `least`.

    `rows` has the examples' slopes at the point. Nudges along what those leave open add rows until nothing changes.
    """
    here, size, random = rows, len(point) + 1, np.random.default_rng(0)
    while True:
        strengths, directions = np.linalg.eigh(rows.T @ rows)
        weak = directions[:, strengths < least**2]
        if weak.shape[1] in (0, size):
            return weak
        size, nudge = weak.shape[1], weak @ random.normal(size=weak.shape[1])
        rows = np.vstack([rows, (slopes_at(point + _NUDGE * nudge / np.abs(nudge).max())[1] - here) / _NUDGE])


def _listed(labels: Sequence[str], sizes: np.ndarray) -> str:
    named = [label for label, size in zip(labels, sizes, strict=True) if size > 0.05 * sizes.max()]
    if len(named) > _MOST_NAMED:
        counts = Counter(re.split(r"[(\[]", label)[0] for label in named)
        named = [f"{size} entries of {name}" if size > 1 else name for name, size in counts.items()]
    return " and ".join(filter(None, [", ".join(named[:-1]), named[-1]]))


def _doubts(space: _Space, slopes_at: Slopes, point: np.ndarray) -> Iterator[str]:
    best, rows = slopes_at(point)
    weak = _weak_directions(slopes_at, point, rows, _WEAK)
    if not weak.size:
        return
    first_rows = slopes_at(origin := np.zeros(len(point)))[1]
    flat = _weak_directions(slopes_at, origin, first_rows, _FLAT)
    drift = weak @ (weak.T @ point)
    drift -= flat @ (flat.T @ drift)
    if np.abs(drift).max() > 1 and slopes_at(point + _FURTHER * drift / np.abs(drift).max())[0] > best - 1e-3:
        yield (
            f"{_listed(space.labels, np.abs(drift))} would run off without end, since the examples grow ever more "
            "probable that way; give a penalty, or more varied examples"
        )
    sizes = np.linalg.norm(flat, axis=1)
    # Entries for letters that the examples lack simply keep their values.
    sizes[~first_rows.any(axis=0) & np.array([label[-1] in ")]" for label in space.labels])] = 0
    if sizes.max() > 0.01:
        is_alone = (sizes > 0.05 * sizes.max()).sum() == 1
        problem = "say nothing about {}" if is_alone else "cannot tell {} apart"
        yield f"the examples {problem.format(_listed(space.labels, sizes))}, so other values fit them just as well"


def _optimum(
    space: _Space, slopes_at: Slopes, start: np.ndarray, penalty: float, gain: float
) -> tuple[np.ndarray, int]:
    """The best point, and how many steps it took. A step that would gain less than `gain` is not made."""
    from scipy.optimize import minimize

    (first, rows), slopes_at = slopes_at(start), _anywhere(slopes_at, start)
    # The spread of the examples' slopes estimates the curvature, which differs widely between rare and common moves.
    spread = (rows - rows.mean(axis=0)).T @ (rows - rows.mean(axis=0))
    if len(rows) < _EXAMPLES_FOR_EACH * len(start):
        scale = np.diag((spread.diagonal() + penalty + 1) ** -0.5)
    else:
        sizes, directions = np.linalg.eigh(spread)
        scale = directions * (sizes + penalty + 1) ** -0.5

    def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        (value, rows), (numbers, rates) = slopes_at(start + scale @ scaled), space.numbers(start + scale @ scaled)
        away = numbers - space.start
        return penalty / 2 * away @ away - value, (penalty * away * rates - rows.sum(axis=0)) @ scale

    settings = {"maxiter": _MOST_STEPS, "maxcor": 30, "ftol": gain / (abs(first) + 1), "gtol": math.sqrt(gain)}
    result = minimize(loss, np.zeros(len(start)), jac=True, method="L-BFGS-B", options=settings)
    return start + scale @ result.x, result.nit


def fitted_params(solver: Solver, given: Any, learn: Any, penalty: Any, options: Options) -> dict[str, Any]:
    try:
        import_module("scipy.optimize")
    except ImportError:
        raise Unsupported("fit needs SciPy: pip install 'dpdsl[fit]'") from None
    if not 0 <= real_number("penalty", penalty) < math.inf:
        raise InputError(f"penalty takes a number from 0, not {penalty!r}")
    names, examples = _names(solver, learn), _examples(solver, given)
    start = {name: solver.values[name] for name in names}
    start |= {name: _tabled(value, solver, examples) for name, value in start.items() if isinstance(value, Matrix)}
    solver = Solver(solver.recurrence, {**solver.given, **start}, solver.is_shipped)
    likelihood, calls = Likelihood(solver, examples, names, options), count(1)
    space = _Space(solver, names, options.temperature or 1, likelihood.is_product)

    @lru_cache(maxsize=8)
    def evaluated(key: bytes, step: int) -> tuple[float, np.ndarray]:
        point = np.frombuffer(key)
        moved = Solver(solver.recurrence, {**solver.given, **space.params(point)}, solver.is_shipped)
        if moved.is_shipped:
            params.check_shipped_ranges(moved.recurrence, moved.values)
        logs, entries = zip(*likelihood.at(moved, step), strict=True)
        if options.progress:  # the number of steps is not known beforehand
            done = next(calls)
            options.progress(done, done + 5 + len(point) // 4)
        return math.fsum(logs), np.array(list(map(space.gathered, entries))) * space.numbers(point)[1]

    def slopes_at(point: np.ndarray, step: int = 1) -> tuple[float, np.ndarray]:
        return evaluated(point.tobytes(), step)

    point = np.zeros(len(space.start))
    if len(examples) >= _SAMPLING * _EXAMPLES_FOR_EACH * len(point):  # most of the way, by a part of the examples
        point, _ = _optimum(space, partial(slopes_at, step=_SAMPLING), point, penalty / _SAMPLING + 0.01, 0.01)
    point, steps = _optimum(space, slopes_at, point, penalty, _LEAST_GAIN)
    doubts = [] if penalty else list(_doubts(space, _anywhere(slopes_at, point), point))
    if steps >= _MOST_STEPS and not doubts:
        doubts = [f"the fit had not settled after {_MOST_STEPS} steps; fit again from its result, or give a penalty"]
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    if options.progress:
        options.progress(*[next(calls)] * 2)
    return space.params(point)
