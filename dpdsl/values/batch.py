"""Many sequences, encoded end to end."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from dpdsl.errors import InputError
from dpdsl.values.encoding import Alphabet, Named, is_table, numbers_in, unwrapped


class Coded(NamedTuple):
    """Sequence k is `letters[starts[k] + 1 : starts[k + 1] + 1]`."""

    letters: np.ndarray
    starts: np.ndarray


def is_single(value: Any) -> bool:
    """Whether it is text or a record, and so no list of sequences."""
    return (
        isinstance(value, str | bytes | bytearray)
        or hasattr(value, "__bytes__")  # as a Biopython Seq has
        or ((hasattr(value, "seq") or hasattr(value, "sequence")) and not is_table(value))
    )


def require_list(sequences: Any) -> list[Any]:
    if is_table(sequences):
        raise InputError(
            f"expected a list of sequences, not a whole {type(sequences).__name__}; "
            "pass one column of sequences, or .to_numpy() if each row is one, or .to_numpy().T if each column is"
        )
    if isinstance(sequences, os.PathLike):
        raise InputError(
            f"expected a list of sequences, not the path {os.fspath(sequences)!r}; read it with dpdsl.read"
        )
    if is_single(sequences) or isinstance(sequences, Mapping | Set) or not isinstance(sequences, Iterable):
        raise InputError(f"expected a list of sequences, not one {type(sequences).__name__}")
    return list(sequences)


def without_padding(sequences: Any) -> Any:
    """In an array of count by length by channels, tslearn pads the shorter series with rows of NaN."""
    if type(sequences) is not np.ndarray or sequences.ndim != 3 or sequences.dtype.kind != "f":
        return sequences
    lengths = np.logical_or.accumulate(~np.isnan(sequences[:, ::-1]).all(axis=2), axis=1).sum(axis=1)
    if lengths.max(initial=0) < sequences.shape[1] or not lengths.all():  # then these are missing values
        return sequences
    return [series[:length] for series, length in zip(sequences, lengths, strict=True)]


class Batch(Sequence[Any]):
    """Sequences that are encoded once, for many batch calls. It is accepted wherever a list of sequences is.

    >>> import dpdsl
    >>> dpdsl.load("edit_distance").score_matrix(Batch(["vintner", "winter"]), ["writers"]).tolist()
    [[5], [3]]
    """

    def __init__(self, sequences: Iterable[Any]) -> None:
        self._given = require_list(without_padding(sequences))
        self.letters, self.names = self._given, None
        try:
            text = "\0" + "".join(self._given)
        except TypeError:
            named = _each_unwrapped(self._given)
            self.letters, self.names = [sequence.letters for sequence in named], [sequence.name for sequence in named]
            text = "\0" + "".join(self.letters) if all(type(letter) is str for letter in self.letters) else ""
        self.lengths = np.fromiter(map(len, self.letters), np.int64, len(self.letters))
        self.starts = np.concatenate([[0], np.cumsum(self.lengths)])
        try:
            self._latin = np.frombuffer(text.encode("latin-1"), np.uint8) if text else None
        except UnicodeEncodeError:
            self._latin = None
        self._is_text, self._is_ascii = bool(text), text.isascii()

    @classmethod
    def of_latin(cls, texts: list[str], letters: np.ndarray, starts: np.ndarray, is_ascii: bool) -> Batch:
        """For dpdsl's own use; not public. The texts are already coded, as in `Coded`."""
        batch = cls(())
        batch._given = batch.letters = texts
        batch.lengths, batch.starts, batch._latin, batch._is_ascii = np.diff(starts), starts, letters, is_ascii
        return batch

    def __len__(self) -> int:
        return len(self._given)

    def __getitem__(self, index: Any) -> Any:
        return Batch(self._given[index]) if isinstance(index, slice) else self._given[index]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._given)

    def __repr__(self) -> str:
        return f"<Batch of {len(self)} sequences, {self.starts[-1]} letters>"

    def __sizeof__(self) -> int:
        """Dask decides by this what to move and what to spill."""
        arrays = (value.nbytes for value in vars(self).values() if isinstance(value, np.ndarray))
        return super().__sizeof__() + sys.getsizeof(self._given) + sum(arrays) + self._letter_bytes

    @cached_property
    def _letter_bytes(self) -> int:
        return sum(part.nbytes if isinstance(part, np.ndarray) else sys.getsizeof(part) for part in self.letters)

    def __reduce__(self) -> tuple[Any, ...]:
        return Batch, (self.letters if self.names is None else list(map(Named, self.letters, self.names)),)

    def named(self, number: int) -> Named:
        return Named(self.letters[number], self.names[number] if self.names else None)

    @cached_property
    def identity(self) -> str:
        """What a worker knows this batch by."""
        return os.urandom(16).hex()

    @cached_property
    def longest_first(self) -> np.ndarray:
        return np.argsort(-self.lengths, kind="stable")

    @cached_property
    def _latin_letters(self) -> np.ndarray:
        assert self._latin is not None
        return np.flatnonzero(np.bincount(self._latin[1:], minlength=1))

    @cached_property
    def _reals(self) -> np.ndarray:
        return np.concatenate([[0.0], *(sequence.letters for sequence in _each_unwrapped(self.letters, is_real=True))])

    def require_finite(self) -> None:
        _each_unwrapped(self.letters, is_real=True, is_finite=True)

    def coded(self, alphabet: Alphabet, is_real: bool) -> Coded:
        if is_real:
            return Coded(self._reals, self.starts)
        if self.names is not None and any(map(_has_rows, self.letters)):
            raise InputError("a sequence of letters or tokens has one dimension, and this batch has arrays of two")
        if self._latin is not None:
            alphabet.codes("" if self._is_ascii else "\xff")  # makes room for the codes above 127
            return Coded(self._latin, self.starts)
        letters = "".join(self.letters) if self._is_text else list(chain.from_iterable(self.letters))
        return Coded(np.concatenate([[0], alphabet.codes(letters)], dtype=np.int32), self.starts)

    def distinct(self, coded: Coded) -> np.ndarray:
        return self._latin_letters if coded.letters is self._latin else np.unique(coded.letters[1:])

    def first_place(self, coded: Coded, code: int) -> str:
        place = int(np.argmax(coded.letters[1:] == code))
        number = int(np.searchsorted(self.starts, place, side="right")) - 1
        return f"{self.named(number).name or number + 1}, position {place - self.starts[number] + 1}"


def _has_rows(sequence: Any) -> bool:
    return type(sequence) is np.ndarray and sequence.ndim == 2


def _each_unwrapped(sequences: Sequence[Any], is_real: bool = False, is_finite: bool = False) -> list[Named]:
    named: list[Named] = []
    try:
        for sequence in sequences:
            given = sequence if isinstance(sequence, Named) else Named(sequence)
            if is_finite:
                numbers_in(unwrapped(sequence, True).letters)
            is_kept = not is_real and _has_rows(given.letters)
            named.append(given if is_kept else unwrapped(sequence, is_real))
    except InputError as error:
        raise InputError(f"item {len(named) + 1} of {len(sequences)} (index {len(named)}): {error}") from None
    return named


def as_batch(sequences: Any) -> Batch:
    return sequences if isinstance(sequences, Batch) else Batch(sequences)
