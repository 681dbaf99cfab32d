"""One call's gradient: choosing its backward pass, and following the result to the params that the user sets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from dpdsl.analysis.decimals import entries_of
from dpdsl.analysis.derivatives import BY_LETTERS, derivatives_of, numeric_names, real_inputs, with_gradients
from dpdsl.analysis.lookup import coded_matrix
from dpdsl.analysis.path_sums import paths_obstacle
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.rewriting import uniform_names
from dpdsl.errors import InputError, near_miss
from dpdsl.kernels.backward.interpreter import SEED, runner
from dpdsl.language import nodes as n
from dpdsl.language.evaluate import Frame, Score, compiled
from dpdsl.language.model import Parameter, Recurrence
from dpdsl.running import forms, scoring
from dpdsl.running.gradients import passes
from dpdsl.running.options import Options
from dpdsl.running.solver import Solver
from dpdsl.running.steps import steps_obstacle
from dpdsl.running.sums import choosing, totals
from dpdsl.running.sums.floats import in_floats
from dpdsl.support.memo import derived, remembered
from dpdsl.values.params import Matrix

_MOST_LETTERS = 1024  # for which a match/mismatch matrix has a derivative by each pair
_LEAST_FACTOR = 1e-9  # a step with a smaller one may be too improbable to be passed on, and still have a derivative
_DIFFERENT = n.Variable("@different")


class NoGradient(InputError, KeyError):
    __str__ = InputError.__str__


class ByName(dict[str, Any]):
    """A dict that says why a name is missing."""

    def __init__(self, found: Mapping[str, Any], reasons: Mapping[str, str]) -> None:
        super().__init__(found)
        self.reasons = reasons

    def __reduce__(self) -> tuple[Any, ...]:
        return ByName, (dict(self), self.reasons)

    def __missing__(self, name: str) -> NoReturn:
        if name in self.reasons:
            raise NoGradient(f"'{name}' has no gradient: {self.reasons[name]}")
        hint = near_miss(str(name), self) or (f"there is one for {', '.join(self)}" if self else "there is none")
        raise NoGradient(f"no gradient for {name!r}; {hint}")


@dataclass(frozen=True, eq=False)
class Gradient:
    """`value` is the score, or the total at a temperature. `params` and `inputs` have its derivatives by name.

    That by a number is a float, by an array or a real input an array of its shape, and by a matrix `{(x, y): float}`.
    """

    value: Score
    params: Mapping[str, Any]
    inputs: Mapping[str, np.ndarray]


def _params_with_gradients(solver: Solver) -> ByName:
    recurrence = solver.ranked(2)
    found, by_default = with_gradients(recurrence, solver.given), with_gradients(recurrence, {})

    def reason(param: Parameter) -> str:
        if param in by_default:
            return "it acts only through the default of a param that has been set"
        return "it is a flag" if param.kind == "flag" else "it stands only in conditions, indices, ranges or roundings"

    reasons = {param.name: reason(param) for param in recurrence.settable}
    reasons |= {given.name: "it is an input, not a param" for given in recurrence.inputs or recurrence.sequences}
    return ByName({param.name: param for param in found}, reasons)


def params_with_gradients(solver: Solver) -> ByName:
    return remembered(solver.recurrence, (ByName, *solver.given), lambda: _params_with_gradients(solver))


def _places(matrix: Matrix) -> Matrix:
    return Matrix(np.arange(matrix.entries.size).reshape(matrix.entries.shape), matrix.table)


def by_entry(problem: Problem, name: str, slopes: Mapping[str, np.ndarray]) -> np.ndarray:
    """The derivatives by what a param holds, as far as the rules read it themselves."""
    value = problem.program.values[name]
    if not isinstance(value, Matrix):
        shape = problem.arrays[name].entries.shape if name in problem.arrays else (1,)
        return slopes[name] if name in slopes and slopes[name].shape == shape else np.zeros(shape)
    found = np.zeros(value.entries.size)
    if name in slopes:
        used = np.flatnonzero(slopes[name] != 0)
        if value.table:
            places = coded_matrix(derived(value, _places), problem.alphabet).scores.take(used)
        else:
            places = used % (len(slopes[name]) + 1) != 0
        found += np.bincount(places, slopes[name].take(used), len(found))
    for place, half in enumerate(uniform_names(name)):
        found[place : place + 1] += slopes.get(half, 0)
    return found.reshape(value.entries.shape)


def through_defaults(solver: Solver, entries: dict[str, np.ndarray]) -> None:
    """Pass the derivative by each param that keeps its default on to the params in that default."""
    recurrence = solver.ranked(2)
    every = derivatives_of(recurrence, derived(recurrence, numeric_names))
    for param in reversed(recurrence.settable):
        if param.name not in entries or param.name in solver.given or not n.contains(param.default, n.Param, n.Lookup):
            continue
        own, frame = entries[param.name], Frame(solver.values)
        source = n.inlined(param.default)
        while param.kind == "matrix" and isinstance(source, n.Conditional):
            source = source.then if compiled(source.condition)(frame) else source.otherwise
        if param.kind == "matrix" and isinstance(source, n.Param):
            entries[source.name] = entries[source.name] + own
            continue
        seeds = own.flat if param.kind == "matrix" else [own.sum()] * 2
        frame.variables[_DIFFERENT.name] = seeds[1 % own.size]
        run = remembered(param, every, lambda: runner(every, every.of_default(param.default, (SEED, _DIFFERENT))))  # noqa: B023
        run(frame, entries, seeds[0])


def _by_letters(problem: Problem, name: str, entries: np.ndarray, slopes: Mapping[str, np.ndarray]) -> dict[Any, float]:
    if table := problem.program.values[name].table:
        rows = zip(table.rows, table.values, entries.tolist(), strict=True)
        pairs = ((x, *entry) for x, scores, own in rows for entry in zip(table.columns, scores, own, strict=True))
        return {(x, y): slope for x, y, score, slope in pairs if score is not None}
    coded = slopes.get(name, np.zeros((0, 0)))
    is_met = (coded != 0).any(axis=0) | (coded != 0).any(axis=1)
    for codes in (codes for codes in problem.codes if codes.dtype.kind == "i" and len(coded)):
        is_met[codes[1:]] = True
    met = np.flatnonzero(is_met)
    letters, rows = list(map(problem.alphabet.letter, met.tolist())), coded[met][:, met].tolist()
    return {(x, y): slope for x, row in zip(letters, rows, strict=True) for y, slope in zip(letters, row, strict=True)}


def _has_vanishing_factor(problem: Problem, wanted: frozenset[str]) -> bool:
    values = problem.program.values
    names = derivatives_of(problem.recurrence, wanted).names
    arrays = (entries_of(values[name]) for name in names if name in values)
    reals = (codes[1:] for codes, k in zip(problem.codes, problem.recurrence.sequences, strict=True) if k.name in names)
    return any((np.abs(array) < _LEAST_FACTOR).any() for array in (*arrays, *reals))


def only_adds(recurrence: Recurrence) -> bool:
    return bool(paths_obstacle(recurrence) and steps_obstacle(recurrence))


def backward(
    solver: Solver, inputs: Sequence[Any], options: Options, wanted: frozenset[str]
) -> tuple[Problem, passes.Found]:
    inputs = [list(given) if hasattr(given, "__next__") else given for given in inputs]  # may be read twice
    as_written = solver.sums_as_written if options.temperature else solver.has_own_shapes
    written = in_floats(solver).problem(inputs, as_written)
    problem = written.compared
    wanted -= {BY_LETTERS} if problem.alphabet.code_count > _MOST_LETTERS else set()
    weighing, temperature = choosing.own_sum(written.program), options.temperature
    if weighing:
        is_summed = not totals.loses_cells(written.program, options)
        is_summed &= not (weighing.is_product and _has_vanishing_factor(problem, wanted))
        is_summed |= temperature not in (None, 1)  # for the error
    else:
        is_summed = temperature is not None and not (temperature == 1 and derived(problem.recurrence, only_adds))
    if is_summed:
        summed, task = choosing.weighed(
            forms.problem_for_sums(written, options, True), options, temperature or 1, "total"
        )
        mean = passes.mean_slopes(summed.compared, options, task, passes.with_path_score(summed, task, wanted))
        found = passes.as_total(summed.compared, task, wanted, mean)
    elif derived(problem.recurrence, passes.path_obstacle):
        found = passes.through_tables(problem, options, wanted)
    else:
        found = passes.along_path(solver.problem(inputs), problem, options, wanted)
    if found.score is None:
        scoring.score(written, options)  # which says why
    return problem, found


def entries_by_name(solver: Solver, problem: Problem, slopes: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The derivatives by each param that has them, in the shape of its entries."""
    entries = {name: by_entry(problem, name, slopes) for name in params_with_gradients(solver)}
    through_defaults(solver, entries)
    return entries


def by_input(problem: Problem, name: str, slopes: Mapping[str, np.ndarray]) -> np.ndarray:
    if name in problem.arrays:
        return by_entry(problem, name, slopes)
    axis = [sequence.name for sequence in problem.recurrence.sequences].index(name)
    return slopes[name][1:] if name in slopes else np.zeros(problem.lengths[axis])


def gradient(solver: Solver, inputs: Sequence[Any], options: Options) -> Gradient:
    recurrence, known = solver.ranked(len(inputs) or 1), params_with_gradients(solver)
    problem, found = backward(solver, inputs, options, derived(recurrence, numeric_names) | {BY_LETTERS})
    params = ByName({}, known.reasons)
    for name, entries in entries_by_name(solver, problem, found.slopes).items():
        if known[name].kind == "matrix":
            params[name] = _by_letters(problem, name, entries, found.slopes)
        else:
            params[name] = entries.item() if known[name].kind == "number" else entries
    reals = {name: by_input(problem, name, found.slopes) for name in derived(recurrence, real_inputs)}
    names = [declared.name for declared in recurrence.inputs] or [sequence.name for sequence in recurrence.sequences]
    for name, given in zip(names, inputs, strict=False):
        # A plain series may stand for rows of one number, and a column for a series.
        if name in reals and 1 in (*reals[name].shape[1:], *getattr(given, "shape", ())[1:]):
            reals[name] = reals[name].reshape(np.shape(given) or -1)
    others = dict.fromkeys(names, "it is not real")
    return Gradient(found.score, params, ByName(reals, others))
