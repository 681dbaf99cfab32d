"""A matrix as an array indexed by letter codes, and the check that it knows every letter it will meet."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from dpdsl import limits
from dpdsl.analysis.program import Program
from dpdsl.errors import InputError, LimitError
from dpdsl.language import nodes as n
from dpdsl.language.algebra import substituted
from dpdsl.language.facts import Facts, all_reads
from dpdsl.language.model import Recurrence
from dpdsl.language.prover import can_hold
from dpdsl.support.memo import derived, remembered
from dpdsl.values.encoding import LATIN, Alphabet
from dpdsl.values.matrices import MatrixTable
from dpdsl.values.params import Matrix

KNOWN, STAND_IN, LACKING = 0, 1, 2

# Says where the code at a position of an axis's codes came from: "sequence 2, position 17".
Describe = Callable[[int, int], str]
Source = int | str | n.Param


@dataclass(frozen=True)
class CodedMatrix:
    scores: np.ndarray
    standing: np.ndarray  # for rows and for columns, by code: KNOWN, STAND_IN or LACKING
    lacking_pairs: np.ndarray | None = None


def _resolved(table: MatrixTable, letter: Hashable, axis: int) -> tuple[int, bool] | None:
    found = None if letter is None else table.resolve(letter, axis)
    is_ascii_code = type(letter) is int and 32 < letter < 127  # an array of bytes
    return table.resolve(chr(letter), axis) if found is None and is_ascii_code else found  # type: ignore[arg-type]


def _coded(matrix: Matrix, alphabet: Alphabet, size: int) -> CodedMatrix:
    if size > limits.MATRIX_LETTERS:
        raise LimitError(f"a matrix can serve {limits.MATRIX_LETTERS} distinct letters at most")
    standing = np.full((2, size), KNOWN, np.uint8)
    if matrix.table is None:
        scores = np.full((size, size), matrix.entries[1])
        np.fill_diagonal(scores, matrix.entries[0])
        return CodedMatrix(scores, standing)
    places = np.zeros((2, size), np.intp)
    for axis in range(2):
        for code in range(size):
            found = _resolved(matrix.table, alphabet.letter(code), axis)
            places[axis, code], standing[axis, code] = found or (0, LACKING)
    gaps = np.array([[entry is None for entry in row] for row in matrix.table.values])
    return CodedMatrix(matrix.entries[np.ix_(*places)], standing, gaps[np.ix_(*places)] if gaps.any() else None)


def coded_matrix(matrix: Matrix, alphabet: Alphabet) -> CodedMatrix:
    size = alphabet.code_count
    return (
        remembered(matrix, size, lambda: _coded(matrix, alphabet, size))
        if size <= LATIN
        else _coded(matrix, alphabet, size)
    )


def _letter_sources(value: n.Expr) -> list[Source]:
    """The axes, the literals and the arrays that a letter can come from."""
    match value:
        case n.Letter(axis):
            return [axis]
        case n.Symbol(letter):
            return [letter]
        case n.Element(array):
            return [n.Param(array)]
        case n.Conditional(_, then, otherwise):
            return [*_letter_sources(then), *_letter_sources(otherwise)]
    return [source for child in n.children(value) if isinstance(child, n.Expr) for source in _letter_sources(child)]


def lookup_sources(recurrence: Recurrence) -> list[tuple[str, Source, Source]]:
    """Each matrix with a source of its rows and a source of its columns."""
    found = (
        (lookup.matrix, row, column)
        for lookup in recurrence.lookups
        for row in _letter_sources(lookup.row)
        for column in _letter_sources(lookup.column)
    )
    return list(dict.fromkeys(found))


def literals(recurrence: Recurrence) -> str:
    nodes = [node for part in recurrence.body for node in n.walk(part)]
    symbols = "".join(node.value for node in nodes if isinstance(node, n.Symbol))
    return "".join(sorted(set(symbols).union(*(node.letters for node in nodes if isinstance(node, n.Member)))))


def _codes_from(source: Source, program: Program, codes: Sequence[np.ndarray]) -> np.ndarray:
    if isinstance(source, n.Param):
        return np.atleast_1d(program.values[source.name])
    return codes[source] if isinstance(source, int) else np.array([ord(source)])


def _place(source: Source, position: int, describe: Describe) -> str:
    if isinstance(source, n.Param):
        return "from translate" if "#" in source.name else f"input {source.name}, position {position + 1}"
    return describe(source, position) if isinstance(source, int) else "written in the recurrence"


def indexed_letters(recurrence: Recurrence) -> list[tuple[n.Member, Facts]]:
    """Each use of `index`, and what holds where it is evaluated."""
    return [(read, facts) for read, facts, _ in all_reads(recurrence) if isinstance(read, n.Member)]


def _can_meet(use: n.Member, facts: Facts, letter: Hashable) -> bool:
    """Whether this is a letter that `index` lacks, and that no condition keeps from it."""
    symbol = n.Symbol(letter if isinstance(letter, str) and len(letter) == 1 else "\uffff")
    if symbol.value in use.letters:
        return False
    return can_hold(tuple(substituted(n.inlined(fact), {n.inlined(use.letter): symbol}) for fact in facts))


def _index_tests(recurrence: Recurrence) -> list[tuple[n.Member, Callable[[Hashable], bool]]]:
    return [(use, lru_cache(LATIN)(partial(_can_meet, use, facts))) for use, facts in indexed_letters(recurrence)]


def check_indexed(program: Program, alphabet: Alphabet, codes: Sequence[np.ndarray], describe: Describe) -> None:
    if not derived(program.recurrence, uses_index):
        return
    distinct: dict[Source, list[int]] = {}
    for use, can_meet in derived(program.recurrence, _index_tests):
        for source in _letter_sources(use.letter):
            met = _codes_from(source, program, codes)
            if source not in distinct:
                distinct[source] = np.flatnonzero(np.bincount(met)).tolist()
            if wrong := [code for code in distinct[source] if can_meet(alphabet.letter(code))]:
                position = int(np.isin(met, wrong).argmax())
                letter, where = alphabet.letter(int(met[position])), _place(source, position, describe)
                raise InputError(f'index(..., "{use.letters}") has no letter {letter!r} ({where})')


def uses_index(recurrence: Recurrence) -> bool:
    return any(member.is_required for part in recurrence.body for member in n.find(part, n.Member))


def coded_matrices(
    program: Program, alphabet: Alphabet, codes: Sequence[np.ndarray], describe: Describe, warns: bool = True
) -> dict[str, np.ndarray]:
    """The matrices that the program reads. `codes` has, for each axis, every code that it will meet."""
    check_indexed(program, alphabet, codes, describe)
    coded: dict[str, CodedMatrix] = {}
    stand_ins: set[Hashable] = set()
    for name, *sources in derived(program.recurrence, lookup_sources):
        matrix = program.values[name]
        if name not in coded:
            coded[name] = coded_matrix(matrix, alphabet)
        if matrix.table is None:
            continue
        met = [_codes_from(source, program, codes) for source in sources]
        for side, source in enumerate(sources):
            standing = coded[name].standing[side].take(met[side])
            if not standing.any():
                continue
            if standing.max() == LACKING:
                position = int(standing.argmax())
                where = _place(source, position, describe)
                letter = alphabet.letter(int(met[side][position]))
                raise InputError(f"the matrix {matrix.table.name} has no letter {letter!r} ({where})")
            stand_ins |= {alphabet.letter(code) for code in np.unique(met[side][standing == STAND_IN]).tolist()}
        _check_pairs(matrix.table, coded[name], alphabet, met)
    if stand_ins and warns:
        shown = ", ".join(sorted(map(repr, stand_ins)))
        warnings.warn(f"the matrix has no {shown}; scored as 'X'", stacklevel=2)
    return {name: matrix.scores for name, matrix in coded.items()}


def _check_pairs(table: MatrixTable, coded: CodedMatrix, alphabet: Alphabet, met: list[np.ndarray]) -> None:
    if coded.lacking_pairs is None:
        return
    rows, columns = map(np.unique, met)
    for row, column in np.argwhere(coded.lacking_pairs[np.ix_(rows, columns)])[:1]:
        pair = alphabet.letter(int(rows[row])), alphabet.letter(int(columns[column]))
        raise InputError(f"the matrix {table.name} has no score for the pair {pair!r}")


def is_blind(recurrence: Recurrence) -> bool:
    """Whether the recurrence only compares letters with each other, so that any numbering of them will do."""
    return not (recurrence.lookups or literals(recurrence) or any(each.is_real for each in recurrence.sequences))


def _known_to_matrix(matrix: Matrix) -> np.ndarray:
    coded, known = coded_matrix(matrix, Alphabet()), np.zeros(LATIN, bool)
    known[: coded.standing.shape[1]] = ~coded.standing.any(axis=0) & (coded.lacking_pairs is None)
    return known


def _known_to_index(recurrence: Recurrence) -> list[tuple[Source, np.ndarray]]:
    found = []
    for use, facts in indexed_letters(recurrence):
        known = np.full(LATIN, not _can_meet(use, facts, None))
        for letter in filter(str.isascii, literals(recurrence)):
            known[ord(letter)] = not _can_meet(use, facts, letter)
        found += [(source, known) for source in _letter_sources(use.letter)]
    return found


def known_letters(program: Program) -> bytes | None:
    """For each of two sequences, which letters below 256 need no error and no warning. None if all are such."""
    recurrence = program.recurrence
    needs = list(derived(recurrence, _known_to_index)) if derived(recurrence, uses_index) else []
    for name, *sources in derived(recurrence, lookup_sources):
        matrix = program.values[name]
        needs += [(source, derived(matrix, _known_to_matrix)) for source in sources if matrix.table]
    if not needs:
        return None
    tables = np.ones((2, LATIN), bool)
    for source, known in needs:
        if isinstance(source, int):
            tables[source] &= known
        elif isinstance(source, n.Param) and recurrence.param(source.name).is_input:
            tables[:] = False  # each call has its own
        else:
            tables &= known.take(_codes_from(source, program, ()), mode="clip").all()
    return tables.tobytes()
