"""Checking the values that a user gives for params, and working out the defaults."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from dpdsl import limits
from dpdsl.errors import InputError, near_miss
from dpdsl.language import nodes as n
from dpdsl.language.algebra import applicability, has_value
from dpdsl.language.codons import amino_acids
from dpdsl.language.evaluate import Evaluation, Fault, Frame, Score, compiled, located
from dpdsl.language.model import Parameter, Recurrence
from dpdsl.support.memo import derived
from dpdsl.values.matrices import MatrixTable, load_matrix, named_matrix


@dataclass(frozen=True, eq=False)
class Matrix:
    """A matrix param's value. Without a table, `entries` is the score of equal letters and that of different ones."""

    entries: np.ndarray
    table: MatrixTable | None = None

    @staticmethod
    def of(table: MatrixTable) -> Matrix:
        return Matrix(_numbers(table.name, [[entry or 0 for entry in row] for row in table.values]), table)

    def item(self, row: int, column: int) -> Score:
        """The score of two letters given as code points."""
        if self.table is None:
            return self.entries.item(int(row != column))
        places = [self.table.resolve(chr(code), axis) for axis, code in enumerate((row, column))]
        if places[0] is None or places[1] is None:
            raise InputError(f"the matrix {self.table.name} has no score for {chr(row)!r} and {chr(column)!r}")
        return self.entries.item(places[0][0], places[1][0])

    def __reduce__(self) -> tuple[Any, ...]:
        return Matrix, (self.entries, self.table)

    def __repr__(self) -> str:
        return f'scores("{self.table.name}")' if self.table else "scores({}, {})".format(*self.entries.tolist())


def _number(name: str, value: Any) -> Score:
    if type(value) is int and abs(value) <= limits.LARGEST_INTEGER:
        return value
    if isinstance(value, bool | np.bool_) or not isinstance(value, numbers.Number) or isinstance(value, complex):
        raise InputError(f"the param '{name}' takes a number, not {value!r:.60}")
    if isinstance(value, numbers.Integral):
        if abs(int(value)) > limits.LARGEST_INTEGER:
            raise InputError(f"the param '{name}' does not fit in 64 bits")
        return int(value)
    number = float(str(value)) if isinstance(value, np.floating) else float(value)  # type: ignore[arg-type]
    if math.isnan(number):
        raise InputError(f"the param '{name}' is not a number (NaN)")
    return number


def _numbers(name: str, value: Any) -> np.ndarray:
    try:
        array = np.array(value)
    except ValueError:
        raise InputError(f"the rows of '{name}' differ in length") from None
    too_large = (
        array.dtype.kind in "iu" and array.size and max(int(array.max()), -int(array.min())) > limits.LARGEST_INTEGER
    )
    if array.dtype.kind not in "biuf" or too_large:
        raise InputError(f"'{name}' takes numbers that fit in 64 bits")
    if array.dtype.kind == "f" and np.isnan(array).any():
        raise InputError(f"'{name}' holds a NaN")
    return np.ascontiguousarray(array, np.float64 if array.dtype.kind == "f" and array.size else np.int64).reshape(
        array.shape
    )


def accepted(param: Parameter, value: Any) -> Any:
    """A private, checked copy of a value given for `param`."""
    if param.kind == "matrix":
        return value if isinstance(value, Matrix) else Matrix.of(load_matrix(value))
    if param.kind == "flag":
        if not isinstance(value, numbers.Integral | np.bool_) or value not in (0, 1):
            raise InputError(f"the param '{param.name}' takes true or false, not {value!r:.60}")
        return bool(value)
    if param.kind == "number" or np.isscalar(value):
        return _number(param.name, value)
    array = _numbers(param.name, value)
    if array.ndim not in (0, len(param.extents)):
        raise InputError(
            f"the param '{param.name}' takes an array of {len(param.extents)} dimensions, not {array.ndim}"
        )
    return array if array.ndim else array.item()


def updated(recurrence: Recurrence, given: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The values set by the user once `changes` are made."""
    known, feeding = derived(recurrence, _declared)
    result = dict(given)
    for name, value in changes.items():
        if name not in known:
            hint = near_miss(name, known) or (f"its params are {', '.join(known)}" if known else "it has none")
            raise InputError(f"{recurrence.name} has no param '{name}'; {hint}")
        result[name] = accepted(known[name], value)
    for matrix, names in feeding.items():
        if matrix not in result:
            continue
        is_copied = isinstance(changes.get(matrix), Matrix)  # from another aligner's `params`, which has both
        if is_copied and not changes[matrix].table and changes.keys() & names:
            del result[matrix]
            continue
        for name in names:
            if name in changes and not is_copied:
                raise InputError(f"give '{matrix}' or '{name}', not both: a matrix holds every pair's score")
            result.pop(name, None)
    return result


def _declared(recurrence: Recurrence) -> tuple[dict[str, Parameter], dict[str, list[str]]]:
    matrices = [param.name for param in recurrence.params if param.kind == "matrix"]
    return {param.name: param for param in recurrence.settable}, {
        name: only_feeding(recurrence, name) for name in matrices
    }


def only_feeding(recurrence: Recurrence, matrix: str) -> list[str]:
    """The params that do nothing but make this matrix's default."""
    others = (*recurrence.body, *(param for param in recurrence.params if param.name != matrix))
    used = {param.name for part in others for param in n.find(part, n.Param)}
    return [param.name for param in n.find(recurrence.param(matrix).default, n.Param) if param.name not in used]


# Aligners that differ in other params share these, and with them what was worked out from a matrix.
@cache
def _named(name: str) -> Matrix:
    return Matrix.of(named_matrix(name))


@lru_cache(maxsize=256, typed=True)
def _uniform(same: Score, different: Score) -> Matrix:
    return Matrix(np.array([same, different]))


def _default(value: n.Expr) -> Evaluation:
    match value:
        case n.Call("scores", (n.Text(name),)):
            return lambda frame: _named(name)
        case n.Call("codons", (n.Number(code),)):
            acids = np.array(amino_acids(int(code)))
            return lambda frame: acids
        case n.Call("scores", arguments):
            same, different = map(_default, arguments)
            return lambda frame: _uniform(same(frame), different(frame))
        case n.Helper():
            return _default(value.body)
    condition, evaluate = applicability(value, has_value), compiled(value)
    exists = compiled(condition)

    def if_it_exists(frame: Frame) -> Any:
        if not exists(frame):
            raise Fault("a max or min of no cases")
        return evaluate(frame)

    return evaluate if condition == n.TRUE else if_it_exists


def _defaults(recurrence: Recurrence) -> list[tuple[Parameter, Evaluation]]:
    return [(param, _default(param.default)) for param in recurrence.params]


def with_defaults(recurrence: Recurrence, given: Mapping[str, Any]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    frame = Frame(values)
    for param, default in derived(recurrence, _defaults):
        try:
            values[param.name] = given[param.name] if param.name in given else default(frame)
        except (Fault, InputError) as fault:
            raise located(recurrence.text, str(fault), param.at.line) from None
    return values


def _gap_scores(recurrence: Recurrence) -> frozenset[str]:
    gap_cases = [case for case in recurrence.cases if case.source and not n.contains(case.value, n.Lookup)]
    names = {param.name for case in gap_cases for param in n.find(case.value, n.Param)} if recurrence.sign > 0 else ()
    return frozenset(name for name in names if _default(recurrence.param(name).default)(Frame({})) < 0)


def warn_of_positive_gaps(recurrence: Recurrence, changed: Iterable[str], values: Mapping[str, Any]) -> None:
    """Several popular tools subtract a positive penalty, where a similarity here adds a negative score."""
    for name in derived(recurrence, _gap_scores).intersection(changed):
        if (value := values[name]) > 0:
            advice = f"gap scores are added, so a penalty is negative, as in {name}={-value}"
            warnings.warn(f"{name}={value} rewards gaps: {advice}", stacklevel=4)


# A file cannot say what its params must be, and these would give a number that means nothing.
_SHIPPED_RANGES = {
    ("pair_hmm", "gap_open"): (0, 0.5, "a probability from 0 to 0.5; for a Phred score Q, give 10 ** (-Q / 10)"),
    ("pair_hmm", "gap_extend"): (0, 1, "a probability; for a Phred score Q, give 10 ** (-Q / 10)"),
    ("soft_dtw", "temperature"): (1e-100, 1e300, "a positive, finite number"),
}


def check_shipped_ranges(recurrence: Recurrence, values: Mapping[str, Any]) -> None:
    for (name, param), (low, high, wanted) in _SHIPPED_RANGES.items():
        if name == recurrence.name and not low <= values[param] <= high:
            raise InputError(f"the param '{param}' of {name} takes {wanted}, not {values[param]!r}")
