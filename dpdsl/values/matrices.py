"""Substitution matrices from names, NCBI-format files, mappings, arrays and data frames."""

from __future__ import annotations

import math
import numbers
import os
import re
import struct
import warnings
from collections.abc import Hashable, Iterable, Mapping, Set
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from dpdsl.errors import InputError, LimitError, near_miss
from dpdsl.limits import MATRIX_LETTERS
from dpdsl.support.decoding import read_text
from dpdsl.support.numerals import is_number, is_summary, parse_number, plain_signs, whole_as_int, without_comment
from dpdsl.values.encoding import is_table

UPPER_CASE = bytes(range(256)).upper()
MATRIX_SUFFIX = ".matrix"  # of a file that a recurrence beside it may name
_FILE_LIMIT_BYTES = 16 << 20
_NUCLEOTIDE_CODES = frozenset("ACGTURYSWKMBDHVNXI*-.")
_AMINO_ACIDS = frozenset("ACDEFGHIKLMNPQRSTVWY")
_IUPAC_NAME = re.compile(r"IUPAC(?: *\(([^,]+),([^,]+)\))?", re.IGNORECASE)
_BASES_OF_CODE = dict(zip("ACGTRYSWKMBDHVN", "A C G T AG CT CG AT GT AC CGT AGT ACT ACG ACGT".split(), strict=True))  # noqa: SIM905


@dataclass(frozen=True, repr=False)
class MatrixTable:
    """`values[r][c]` scores `rows[r]` against `columns[c]`; it is None for a pair that a mapping leaves out."""

    name: str
    rows: tuple[Hashable, ...]
    columns: tuple[Hashable, ...]
    values: tuple[tuple[int | float | None, ...], ...]
    ignores_case: bool = False

    def resolve(self, letter: Hashable, axis: int) -> tuple[int, bool] | None:
        """The letter's row (axis 0) or column (axis 1), and whether a stand-in took its place and merits a warning."""
        return self._lookups[axis].get(_folded(letter) if self.ignores_case else letter)

    @cached_property
    def _lookups(self) -> tuple[dict[Hashable, tuple[int, bool]], ...]:
        return _lookup(self.rows, self.ignores_case), _lookup(self.columns, self.ignores_case)

    @cached_property
    def folding(self) -> bytes | None:
        """The letter that each letter below 256 counts as, if the matrix treats some as one."""
        folding = UPPER_CASE if self.ignores_case else None
        if self.is_for_bases and self._scores_of("U") == self._scores_of("T") != []:
            return (folding or bytes(range(256))).replace(b"U", b"T")
        return folding

    @cached_property
    def is_for_bases(self) -> bool:
        return set("ACG") <= set(map(_folded, self.rows)) <= _NUCLEOTIDE_CODES

    @cached_property
    def is_for_amino_acids(self) -> bool:
        return set(map(_folded, self.rows)) >= _AMINO_ACIDS

    def _scores_of(self, letter: str) -> list[int | float | None]:
        """Its row and then its column, or nothing if the matrix lacks it."""
        row, column = self.resolve(letter, 0), self.resolve(letter, 1)
        return [*self.values[row[0]], *(scores[column[0]] for scores in self.values)] if row and column else []

    def __repr__(self) -> str:
        return f"<matrix {self.name}, {len(self.rows)} by {len(self.columns)}>"


def is_matrix_name(text: str) -> bool:
    return text.upper() in _known_names() or bool(_IUPAC_NAME.fullmatch(text))


def load_matrix(value: Any) -> MatrixTable:
    """From a name, a path, a `{(x, y): score}` mapping, `(array, alphabet)`, a data frame or a Biopython array."""
    if isinstance(value, MatrixTable):
        return value
    if isinstance(value, str):
        if is_matrix_name(value):
            return named_matrix(value)
        if not os.path.exists(value) and os.path.basename(value) == value:
            raise InputError(f"'{value}' is neither a known matrix nor a file; {_name_hint(value)}")
    if isinstance(value, str | os.PathLike):
        return _from_text(read_text(value, _FILE_LIMIT_BYTES, "matrix file"), os.fspath(value))
    if isinstance(value, Mapping):
        return _from_mapping(value)
    if hasattr(value, "alphabet") and getattr(value, "ndim", None) == 2:
        return _from_mapping(dict(value.items()))
    if is_table(value):
        return _from_frame(value)
    if isinstance(value, tuple | list) and len(value) == 2:
        for scores, alphabet in (value, value[::-1]):
            if np.asarray(scores, object).ndim == 2:
                if not isinstance(alphabet, Iterable) or isinstance(alphabet, Set):
                    raise InputError(f"a matrix's alphabet is its letters in order, not {type(alphabet).__name__}")
                letters = tuple(alphabet.decode("latin-1") if isinstance(alphabet, bytes) else alphabet)
                return _from_array(scores, letters, letters)
        if any(isinstance(part, str) for part in value):
            raise InputError("a matrix's scores are a row for each letter, all of one length")
    if isinstance(value, tuple | list) or np.ndim(value):
        raise InputError('an array does not say which letters it scores; give its alphabet too, as in (array, "ACGT")')
    raise InputError(
        "a matrix is a name such as 'BLOSUM62', a path, a {(x, y): score} mapping, (array, alphabet), a data frame or "
        f"a Biopython array, not {type(value).__name__}"
    )


def named_matrix(name: str) -> MatrixTable:
    """A standard matrix, by its name in any case. It never opens a file."""
    if found := _IUPAC_NAME.fullmatch(name):
        return _iupac_matrix(*(parse_number(plain_signs(text.strip()), name) for text in filter(None, found.groups())))
    if name.endswith(MATRIX_SUFFIX):
        raise InputError(f"the matrix '{name}' is read only when the recurrence is loaded from a file beside it")
    if name.upper() not in _known_names():
        raise InputError(f"unknown matrix '{name}'; {_name_hint(name)}")
    return _standard_matrix(name.upper())


def _folded(letter: Hashable) -> Hashable:
    return letter.upper() if isinstance(letter, str) else letter


def _lookup(letters: tuple[Hashable, ...], ignores_case: bool) -> dict[Hashable, tuple[int, bool]]:
    found = {_folded(letter) if ignores_case else letter: (index, False) for index, letter in enumerate(letters)}
    if found.keys() >= set("ACGT") and found.keys() <= _NUCLEOTIDE_CODES:
        found.setdefault("U", found["T"])
    elif found.keys() >= _AMINO_ACIDS | {"X"}:
        for rare in "UOJ":
            found.setdefault(rare, (found["X"][0], True))
    return found


def _known_names() -> frozenset[str]:
    from scoring_matrices import ScoringMatrix

    return ScoringMatrix.BUILTIN_MATRICES  # type: ignore[attr-defined]


def _name_hint(name: str) -> str:
    return near_miss(name, {*_known_names(), "IUPAC"}) or "the names include BLOSUM62, NUC.4.4 and IUPAC(2,-3)"


@cache
def _standard_matrix(name: str) -> MatrixTable:
    from scoring_matrices import ScoringMatrix

    matrix = ScoringMatrix.from_name(name)
    letters = tuple(matrix.alphabet)
    values = tuple(tuple(map(_short_decimal, matrix[row])) for row in range(len(letters)))
    return MatrixTable(name, letters, letters, values, ignores_case=True)


def _iupac_matrix(match: int | float = 1, mismatch: int | float = -1) -> MatrixTable:
    """Two codes match if they have a base in common."""
    codes, bases = tuple(_BASES_OF_CODE), list(map(set, _BASES_OF_CODE.values()))
    values = tuple(tuple(match if row & column else mismatch for column in bases) for row in bases)
    return MatrixTable(f"IUPAC({match},{mismatch})", codes, codes, values, ignores_case=True)


def _short_decimal(single: float) -> int | float:
    """The shortest decimal that rounds to this float32, which is how the matrix was published."""
    if single.is_integer():
        return int(single)
    candidates = (float(f"{single:.{digits}g}") for digits in range(1, 10))
    return next(short for short in candidates if struct.pack("f", short) == struct.pack("f", single))


def _from_mapping(scores: Mapping[Any, Any]) -> MatrixTable:
    checked = {}
    for pair, score in scores.items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f"a matrix's keys are pairs of letters such as ('A', 'C'), not {pair!r}")
        checked[pair] = _checked_score(score, pair)
    letters = tuple(dict.fromkeys(letter for pair in checked for letter in pair))
    _check_letters(letters)
    values = tuple(tuple(checked.get((x, y), checked.get((y, x))) for y in letters) for x in letters)
    return MatrixTable("custom", letters, letters, values)


def _from_frame(frame: Any) -> MatrixTable:
    """The rows' letters are its first column or its index. If that only counts the rows, they follow the headings."""
    columns, rows = list(frame.columns), list(getattr(frame, "index", ()))
    cells = [np.asarray(frame[heading]) for heading in columns]
    if len(set(columns)) == len(columns) > 0 and all(isinstance(cell, str) for cell in cells[0]):
        rows, columns, cells = cells[0].tolist(), columns[1:], cells[1:]
    elif columns == list(range(len(columns))):
        raise InputError('the data frame has no letters for headings; give them, or write (frame, "ACGT")')
    elif rows == list(range(len(rows))) and not set(rows) & set(columns):
        rows = columns
    _check_letters(tuple(columns))
    return _from_array(list(zip(*cells, strict=True)), tuple(rows), tuple(columns))


def _from_array(scores: Any, rows: tuple[Any, ...], columns: tuple[Any, ...]) -> MatrixTable:
    rows, columns = (
        tuple(letter.item() if isinstance(letter, np.generic) else letter for letter in side)
        for side in (rows, columns)
    )
    _check_letters(rows)
    _check_letters(columns)
    if (shape := np.asarray(scores, object).shape) != (len(rows), len(columns)):
        raise InputError(
            f"the matrix has {shape[0]} by {shape[1]} scores, and its letters need {len(rows)} by {len(columns)}"
        )
    grid = scores if isinstance(scores, list | tuple | np.ma.MaskedArray) else np.asarray(scores)
    values = (
        tuple(_checked_score(score, (x, y)) for y, score in zip(columns, row, strict=True))
        for x, row in zip(rows, grid, strict=True)
    )
    return MatrixTable("custom", rows, columns, tuple(values))


def _check_letters(letters: tuple[Any, ...]) -> None:
    if not letters:
        raise InputError("the matrix is empty")
    if len(letters) > MATRIX_LETTERS:
        raise LimitError(f"the matrix has {len(letters):,} letters; the limit is {MATRIX_LETTERS:,}")
    if not all(isinstance(letter, Hashable) for letter in letters):
        raise InputError("a matrix's letters must be hashable")
    if len(set(letters)) < len(letters):
        raise InputError(f"the matrix has the letter {max(letters, key=letters.count)!r} twice")


def _checked_score(score: Any, pair: tuple[Hashable, ...]) -> int | float:
    if isinstance(score, numbers.Integral | np.bool_):
        return int(score)
    if not isinstance(score, numbers.Real) or not math.isfinite(score):
        raise InputError(f"the matrix scores {pair!r} as {score!r}, which is not a finite number")
    is_single = getattr(score, "itemsize", None) == 4
    return _short_decimal(float(score)) if is_single else whole_as_int(float(score))


def _from_text(text: str, name: str) -> MatrixTable:
    lines = [(number, fields) for number, line in enumerate(text.split("\n"), 1) if (fields := _fields(line))]
    # The column letters stand right above the first row of scores; anything higher up is a title.
    first_row = next((at for at in range(1, len(lines)) if _opens_table(lines[at - 1][1], lines[at][1])), None)
    if first_row is None:
        raise InputError(
            f"{name} is not an NCBI-format matrix: expected a line of column letters, "
            "then for each row its letter and scores"
        )
    header_line, columns = lines[first_row - 1]
    if len({column.upper() for column in columns}) < len(columns):
        raise InputError(f"{name}, line {header_line}: a column letter appears twice (case is ignored)")
    # Some files leave the row letters out and follow the order of the columns.
    body, letters = lines[first_row:], [column for column in columns if not is_summary(column)]
    summaries = [label for label in (*columns, *(row[0] for _, row in body)) if is_summary(label)]
    if summaries:
        warnings.warn(f"{name}: {summaries[0]!r} was skipped as a summary of the scores", stacklevel=2)
    body = [(number, row) for number, row in body if not is_summary(row[0])]
    if len(body) == len(letters) and all(len(row) == len(columns) and is_number(row[0]) for _, row in body):
        body = [(number, [letter, *row]) for letter, (number, row) in zip(letters, body, strict=True)]
    rows: dict[str, tuple[int | float, ...]] = {}
    for number, (letter, *scores) in body:
        where = f"{name}, line {number}"
        if letter.upper() in rows:
            raise InputError(f"{where}: a second row for {letter!r} (case is ignored)")
        if len(scores) != len(columns):
            raise InputError(
                f"{where}: row {letter!r} has {len(scores)} scores, but line {header_line} names {len(columns)} columns"
            )
        kept = (score for column, score in zip(columns, scores, strict=True) if not is_summary(column))
        rows[letter.upper()] = tuple(parse_number(score, where) for score in kept)
    if not (rows and letters):
        raise InputError(f"{name} has no scores")
    upper_columns = tuple(letter.upper() for letter in letters)
    return MatrixTable(name, tuple(rows), upper_columns, tuple(rows.values()), ignores_case=True)


def _fields(line: str) -> list[str]:
    """Split at spaces, or at the separators of a spreadsheet's export."""
    line = without_comment(plain_signs(line)).replace('"', "")
    line = re.sub(r"(?i)\bgrand (?=total)", "", line)
    if ";" in line:
        return line.replace(";", " ").split()
    fields = line.split()
    has_decimal_commas = len(fields) > 1 and all("," not in field or is_number(field) for field in fields)
    return fields if has_decimal_commas else line.replace(",", " ").split()


def _opens_table(header: list[str], row: list[str]) -> bool:
    scores = sum(map(is_number, row[1:]))
    if len(row) == len(header) + 1 > 2:
        return scores * 2 >= len(header)
    # A row of the wrong length still opens the table, to be refused by its line number, if letters stand above it.
    return scores * 2 > len(row) - 1 and all(len(letter) == 1 or is_summary(letter) for letter in header)
