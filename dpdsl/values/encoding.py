"""Sequences of any kind to the arrays of letter codes that kernels read."""

from __future__ import annotations

import os
import warnings
from collections.abc import Hashable, Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from dpdsl.errors import InputError

LATIN = 256  # letters below this are their own codes


@dataclass(frozen=True)
class Named:
    """A sequence as the user gave it: a string, a list of tokens or an array of floats."""

    letters: Any
    name: str | None = None


def unwrapped(sequence: Any, is_real: bool = False) -> Named:
    if type(sequence) is str and not is_real:
        return Named(sequence)
    name = None
    if is_table(sequence):
        raise InputError(f"expected one sequence, not a whole {type(sequence).__name__}; take one of its columns")
    if isinstance(sequence, Named):
        name, sequence = sequence.name, sequence.letters
    elif hasattr(sequence, "sequence") and hasattr(sequence, "name"):
        name, sequence = sequence.name, sequence.sequence
    elif hasattr(sequence, "seq") and hasattr(sequence, "id"):
        name, sequence = sequence.id, sequence.seq
    # Converting a masked array would bring back the values that it hides.
    if isinstance(sequence, np.ndarray) and np.any(mask := getattr(sequence, "mask", False)):
        raise InputError(
            f"position {np.flatnonzero(mask)[0] + 1} of a sequence is masked; "
            "drop such entries with .compressed(), or replace them with .filled()"
        )
    return Named(numbers_in(sequence, takes_infinities=True) if is_real else _letters(sequence), name)


def is_table(value: Any) -> bool:
    """A data frame, which would iterate over its columns or their names."""
    return hasattr(type(value), "columns") and hasattr(type(value), "shape")


def _letters(sequence: Any) -> str | list[Hashable]:
    if isinstance(sequence, str):
        return str.__str__(sequence)  # its own letters, where `str` would give an enum member's name
    if isinstance(sequence, os.PathLike):
        raise InputError(f"expected a sequence, not the path {os.fspath(sequence)!r}; read it with dpdsl.read")
    if isinstance(sequence, memoryview) and sequence.itemsize > 1:
        sequence = np.asarray(sequence)
    if getattr(getattr(sequence, "dtype", None), "kind", None) == "m":
        return list(np.asarray(sequence))  # `tolist` would lose the unit, or give a type that is no number
    if isinstance(sequence, np.ndarray):
        if sequence.ndim != 1:
            raise InputError(f"a sequence has one dimension, and this array has {sequence.ndim}")
        sequence = np.char.decode(sequence, "latin-1").tolist() if sequence.dtype.kind == "S" else sequence.tolist()
        return (
            "".join(sequence)
            if sequence and all(type(each) is str and len(each) == 1 for each in sequence)
            else sequence
        )
    if isinstance(sequence, bytes | bytearray | memoryview) or hasattr(sequence, "__bytes__"):
        try:
            return bytes(sequence).decode("latin-1")
        except ValueError as error:  # a Biopython Seq that knows only its length
            raise InputError(f"cannot read a sequence's letters: {error}") from None
    if not isinstance(sequence, Iterable) or isinstance(sequence, Mapping | Set):
        shown = repr(sequence) if _is_missing(sequence) else type(sequence).__name__
        raise InputError(f"expected a sequence of letters or tokens, not {shown}")
    return list(sequence)


def _is_missing(value: Any) -> bool:
    if isinstance(value, float | np.timedelta64):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def numbers_in(
    sequence: Any, has_rows: bool = False, forbidding: float | None = None, takes_infinities: bool = False
) -> np.ndarray:
    """Floats, but no NaN. Without `takes_infinities`, `forbidding` is the only infinity that may be among them."""
    try:
        if isinstance(sequence, str | bytes):
            raise ValueError("it is text")
        if isinstance(sequence, Mapping | Set) or _is_missing(sequence):
            raise ValueError(f"it is {sequence!r:.40}")
        if np.any(sequence.mask if hasattr(sequence, "filled") and isinstance(sequence, np.ndarray) else False):  # type: ignore[attr-defined]
            raise ValueError("some are masked")
        given = np.asarray(sequence if hasattr(sequence, "__len__") else list(sequence))
        numbers = given.astype(np.float64, order="C") if given.dtype.kind in "biuf" else _as_floats(given)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"expected a sequence of numbers: {error}") from None
    if numbers.ndim == 1 if has_rows else numbers.ndim == 2 and 1 in numbers.shape:
        numbers = numbers.reshape((-1, 1) if has_rows else -1)
    if numbers.ndim != 1 + has_rows:
        wanted = (
            "a row of numbers at each position makes two dimensions" if has_rows else "a sequence has one dimension"
        )
        raise InputError(f"{wanted}, and this one has {numbers.ndim}")
    is_taken = ~np.isnan(numbers) if takes_infinities else np.isfinite(numbers)
    if not is_taken.all() and len(bad := np.argwhere(~is_taken & (numbers != forbidding))):
        fault = "missing" if np.isnan(number := numbers[tuple(bad[0])]) else number
        advice = f", and only {forbidding} forbids a letter" if forbidding and np.isinf(number) else ""
        raise InputError(f"the number at position {bad[0, 0] + 1} is not finite: it is {fault}{advice}")
    return numbers


def _as_floats(values: np.ndarray) -> np.ndarray:
    """With NaN for each missing value. NumPy would make a NaT -2**63."""
    kinds = {np.asarray(value).dtype.kind for value in values.flat} if values.dtype == object else {values.dtype.kind}
    if kinds & {"c", "M"}:
        raise ValueError("these are complex" if "c" in kinds else "these are dates")
    if values.dtype.kind == "m" and not np.isnat(values).any():
        advice = "to choose the unit, divide them by one such as np.timedelta64(1, 's')"
        warnings.warn(f"time spans were read as counts of the unit of {values.dtype}; {advice}", stacklevel=2)
    if values.dtype == object:
        return np.array([np.nan if _is_missing(value) else value for value in values.flat], float).reshape(values.shape)
    return np.where(values != values, np.nan, values.astype(np.float64))


class Alphabet:
    """Gives equal letters equal codes, and keeps the codes small enough to index a matrix."""

    def __init__(self, literals: Iterable[str] = ()) -> None:
        # Generated code compares with a literal's code point, so those keep theirs.
        self.letters: dict[int, Hashable] = {ord(letter): letter for letter in literals if ord(letter) >= LATIN}
        self._codes: dict[Hashable, int] = {letter: code for code, letter in self.letters.items()}
        self._next = LATIN
        self.size = 128

    @property
    def code_count(self) -> int:
        """One more than the highest code, which may be that of a literal that no sequence has."""
        return max(self.size, max(self.letters, default=0) + 1)

    def _code(self, letter: Hashable) -> int:
        if isinstance(letter, str) and len(letter) == 1 and ord(letter) < LATIN:
            code = ord(letter)
        elif (code := self._codes.get(letter, -1)) < 0:
            while self._next in self.letters:
                self._next += 1
            code = self._codes[letter] = self._next
            self.letters[code] = letter
        self.size = max(self.size, LATIN if 128 <= code < LATIN else code + 1)
        return code

    def letter(self, code: int) -> Hashable:
        return chr(code) if code < LATIN else self.letters.get(code)

    def codes(self, letters: Any) -> np.ndarray:
        """One code for each letter, in the narrowest convenient type; numbers stay as they are."""
        if isinstance(letters, np.ndarray):
            return letters
        if isinstance(letters, str):
            if letters.isascii():
                return np.frombuffer(letters.encode("ascii"), np.uint8)
            points = np.frombuffer(letters.encode("utf-32-le", "surrogatepass"), np.uint32)
            distinct, places = np.unique(points, return_inverse=True)
            return np.array([self._code(chr(point)) for point in distinct.tolist()], np.int32)[places]
        try:
            return np.array([self._code(token) for token in letters], np.int32)
        except TypeError as error:
            raise InputError(f"a sequence's tokens must be hashable: {error}") from None


def counted_from_one(codes: np.ndarray) -> np.ndarray:
    padded = np.empty(len(codes) + 1, np.float64 if codes.dtype.kind == "f" else np.int32)
    padded[0], padded[1:] = 0, codes
    return padded


def default_names(count: int) -> list[str]:
    """What to call sequences that came without names."""
    return list("abc"[:count]) if count <= 3 else [f"seq{number}" for number in range(1, count + 1)]
