"""A path through the sequences as columns of letters and gaps."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dpdsl.analysis.columns import Translation
from dpdsl.errors import Unsupported
from dpdsl.language.codons import amino_acid

# A codon counts as one column. Its other two bases are skips in the first sequence, and inserts that do not count
# in the second.
MATCH, MISMATCH, INSERT, DELETE, SKIP, UNCOUNTED_INSERT = range(6)
GAP = "-"
# Below this many runs, formatting each in Python beats NumPy's fixed cost.
_FEW_RUNS = 64


class Counts(NamedTuple):
    """A pair's columns by kind. A deletion is a letter of the first sequence against a gap."""

    matches: int
    substitutions: int
    insertions: int
    deletions: int


class Layout:
    """`cells` is the path, from its start. Two letters below 256 count as equal if `folding` maps them to one.

    A jump is split into its gaps and its pairs. Each part but the last has its label's place counted from the end, as a
    negative number, and leads to a cell that the tables' path does not visit.
    """

    own_columns: np.ndarray | None = None  # of the table, if the second sequence is made of the stretches that are read

    def __init__(
        self,
        sequences: tuple[Any, ...],
        cells: np.ndarray,
        label_ids: np.ndarray | None = None,
        label_names: Sequence[str | None] = (),
        folding: bytes | None = None,
        skips: Sequence[str] = (),
        translation: Translation | None = None,
        held_side: int = 0,
    ) -> None:
        self.translation, self.held_side = translation, held_side
        self.sequences, self.cells, self.folding = sequences, cells, folding
        self.label_ids, self.label_names, self.skips = label_ids, label_names, skips

    def moved(self, sequences: tuple[Any, ...], offsets: tuple[int, ...]) -> Layout:
        """The same path in longer sequences, which have its own from `offsets` on."""
        rest = self.label_ids, self.label_names, self.folding, self.skips, self.translation, self.held_side
        return Layout(sequences, self.cells + offsets, *rest)

    @property
    def path(self) -> list[tuple[int, ...]]:
        cells = self.cells if self.label_ids is None else self.cells[np.append(True, self.label_ids >= 0)]
        axes = cells.T if self.own_columns is None else (cells[:, 0], self.own_columns[cells[:, 1]])
        return list(zip(*(axis.tolist() for axis in axes), strict=True))

    @cached_property
    def spans(self) -> tuple[tuple[int, int], ...]:
        return tuple(zip(self.cells[0].tolist(), self.cells[-1].tolist(), strict=True))

    @property
    def has_letters(self) -> bool:
        """An axis that only grids run along has a range of positions in their place."""
        return not any(isinstance(sequence, range) for sequence in self.sequences)

    @property
    def labels(self) -> list[str | None]:
        if self.label_ids is None:
            return [None] * (len(self.cells) - 1)
        return np.array(self.label_names, dtype=object)[self.label_ids[self.label_ids >= 0]].tolist()

    @property
    def parts(self) -> list[Any]:
        """The aligned part of each sequence."""
        parts = (each[start:end] for each, (start, end) in zip(self.sequences, self.spans, strict=True))
        return [listed(part) if isinstance(part, np.ndarray) else part for part in parts]

    @property
    def rows(self) -> tuple[Any, ...]:
        return tuple(map(_row, self.parts, self.filled))

    @cached_property
    def filled(self) -> np.ndarray:
        """By sequence and column, whether there is a letter rather than a gap."""
        advances = np.subtract(self.cells[1:].T, self.cells[:-1].T, order="C")
        if advances.size == 0 or advances.max() == 1:
            return advances.astype(bool)
        widths = advances.max(axis=0)
        return np.repeat(advances, widths, axis=1) > _places_in_steps(widths)

    @cached_property
    def codes(self) -> np.ndarray:
        """By sequence and column, a number that is equal where letters are equal, and -1 at gaps."""
        parts = self.parts
        is_text = all(isinstance(part, str) for part in parts)
        known: dict[Any, int] = {}
        codes = np.full(self.filled.shape, -1, dtype=np.int32)
        for row, filled, part in zip(codes, self.filled, parts, strict=True):
            row[filled] = (
                _code_points(part) if is_text else [known.setdefault(self._folded(each), len(known)) for each in part]
            )
        if self.translation:
            columns, acids = self._amino_acids(self.translation)
            codes[self.translation[0], columns] = [
                ord(acid) if is_text else known.setdefault(acid, len(known)) for acid in acids
            ]
        if is_text and self.folding:
            is_latin = (codes >= 0) & (codes < len(self.folding))
            codes[is_latin] = np.frombuffer(self.folding, np.uint8)[codes[is_latin]]
        return codes

    def _amino_acids(self, translation: Translation) -> tuple[list[int], list[str]]:
        """The first column of each step that sets a codon against a residue, and what the codon stands for."""
        (axis, code, codons), advances = translation, np.diff(self.cells, axis=0)
        bases, widths = self.sequences[axis], advances.max(axis=1)
        steps = np.flatnonzero((advances[:, 1 - axis] == 1) & np.isin(advances[:, axis], list(codons)))
        acids = [
            amino_acid([base if isinstance(base, str) else bases[end - 1 - base] for base in codons[length]], code)
            for end, length in zip(self.cells[steps + 1, axis].tolist(), advances[steps, axis].tolist(), strict=True)
        ]
        return (np.cumsum(widths) - widths)[steps].tolist(), acids

    def _codon_tails(self, translation: Translation) -> np.ndarray:
        """By column, whether it has the second or third base of a codon, against a residue or a gap."""
        (axis, _, codons), advances = translation, np.diff(self.cells, axis=0)
        bases, residues, widths = advances[:, axis], advances[:, 1 - axis], advances.max(axis=1)
        is_paired, is_lost = (residues == 1) & np.isin(bases, list(codons)), (residues == 0) & (bases % 3 == 0)
        place = _places_in_steps(widths)
        return (place % 3 > 0) & (np.repeat(is_lost, widths) | np.repeat(is_paired, widths) & (place < 3))

    def _folded(self, token: Any) -> Any:
        is_letter = self.folding and isinstance(token, str) and len(token) == 1 and ord(token) < len(self.folding)
        return chr(self.folding[ord(token)]) if self.folding and is_letter else token

    @cached_property
    def operations(self) -> np.ndarray:
        """`MATCH`, `MISMATCH` and so on, for each column of a pair."""
        if len(self.sequences) != 2:
            raise Unsupported(
                f"cigar, transcript and identity describe pairs, and this aligns {len(self.sequences)} sequences"
            )
        in_a, in_b = self.filled
        # Sums rather than masked writes, which are several times slower. A gap differs from every letter.
        differs = self.codes[0] != self.codes[1] if self.has_letters else in_a != in_b
        differs, lacks_a, lacks_b = (mask.view(np.uint8) for mask in (differs, ~in_a, ~in_b))
        operations = differs + lacks_a * np.uint8(INSERT - MISMATCH) + lacks_b * np.uint8(DELETE - MISMATCH)
        if self.translation:
            operations[self._codon_tails(self.translation)] = UNCOUNTED_INSERT if self.translation[0] else SKIP
        if self.skips and self.label_ids is not None:
            is_skipping = np.array([name in self.skips for name in self.label_names])[self.label_ids]
            operations[np.repeat(is_skipping, np.diff(self.cells, axis=0).max(axis=1)) & ~in_b] = SKIP
        return operations

    @property
    def counts(self) -> Counts:
        return Counts(*np.bincount(self.operations, minlength=SKIP)[:SKIP].tolist())


def reversed_labels(label_ids: np.ndarray, count: int) -> np.ndarray:
    """For the same path from its other end, where there are `count` labels."""
    return (label_ids % count - count * np.roll(label_ids < 0, 1))[::-1].astype(label_ids.dtype)


def _places_in_steps(widths: np.ndarray) -> np.ndarray:
    return np.arange(widths.sum()) - np.repeat(np.cumsum(widths) - widths, widths)


def listed(numbers: np.ndarray) -> list[Any]:
    return numbers.tolist() if numbers.ndim == 1 else list(map(tuple, numbers.tolist()))


def _row(part: Any, filled: np.ndarray) -> Any:
    if isinstance(part, str):
        row = np.full(len(filled), ord(GAP), dtype="<u4")
        row[filled] = _code_points(part)
        return row.tobytes().decode("utf-32-le", "surrogatepass")
    letters = iter(part)
    return [next(letters) if is_letter else GAP for is_letter in filled.tolist()]


def _code_points(text: str) -> np.ndarray:
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), dtype="<i4")


def run_lengths(letters: bytes) -> str:
    """Turn b"===X" into "3=1X"."""
    if not letters:
        return ""
    codes = np.frombuffer(letters, dtype=np.uint8)
    is_edge = np.ones(len(codes) + 1, dtype=bool)
    np.not_equal(codes[1:], codes[:-1], out=is_edge[1:-1])
    edges = is_edge.nonzero()[0]
    lengths, kinds = (edges[1:] - edges[:-1]).astype(np.uint32), codes[edges[:-1]]
    if len(lengths) < _FEW_RUNS:
        return "".join(map("{}{:c}".format, lengths.tolist(), kinds.tolist()))
    # One row a run: its digits, right-aligned over zero bytes that are then dropped, and its letter.
    digits = len(str(lengths.max()))
    text = np.empty((len(lengths), digits + 1), dtype=np.uint8)
    text[:, digits] = kinds
    for place in reversed(range(digits)):
        higher = lengths // 10
        text[:, place] = (lengths - 10 * higher + ord("0")) * (lengths > 0)
        lengths = higher
    return text.tobytes().translate(None, b"\0").decode()
