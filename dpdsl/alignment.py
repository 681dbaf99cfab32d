"""The result of aligning: a score and a path, with everything else derived on demand."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from dpdsl.errors import Unsupported

_GAP = "-"
_MATCH, _MISMATCH, _INSERT, _DELETE = range(4)
_TO_CIGAR = bytes.maketrans(bytes(range(4)), b"=XID")
_TO_TRANSCRIPT = bytes.maketrans(bytes(range(4)), b"MRID")
# Below this many runs, formatting each in Python beats NumPy's fixed cost.
_FEW_RUNS = 64


class Alignment:
    """An immutable alignment of one or more sequences. Aligners make these.

    `score` is its score. `optimal` is false where a band or a heuristic leaves that unproven, and `bound` is then the
    best score still possible, if known. `names` holds the records' names, and `method` is the `msa` method used.
    """

    score: int | float
    optimal: bool
    bound: int | float | None
    names: tuple[str | None, ...] | None
    method: str | None
    _sequences: tuple[Any, ...]
    _cells: np.ndarray
    _label_ids: np.ndarray | None
    _label_names: Sequence[str | None]
    _ignores_case: bool

    def __init__(
        self,
        score: int | float,
        sequences: tuple[Any, ...],
        cells: np.ndarray,
        *,
        label_ids: np.ndarray | None = None,
        label_names: Sequence[str | None] = (),
        optimal: bool = True,
        bound: int | float | None = None,
        names: Sequence[str | None] | None = None,
        method: str | None = None,
        ignores_case: bool = False,
    ) -> None:
        self.__dict__.update(
            score=score,
            optimal=optimal,
            bound=bound,
            names=None if names is None else tuple(names),
            method=method,
            _sequences=sequences,
            _cells=cells,
            _label_ids=label_ids,
            _label_names=label_names,
            _ignores_case=ignores_case,
        )

    @property
    def rows(self) -> tuple[Any, ...]:
        """The aligned part of each sequence with "-" for gaps: a `str` for text, otherwise a list."""
        return tuple(self._row(axis) for axis in range(len(self._sequences)))

    @cached_property
    def spans(self) -> tuple[tuple[int, int], ...]:
        """The aligned part of each sequence, as a 0-based half-open `(start, end)`."""
        return tuple(zip(self._cells[0].tolist(), self._cells[-1].tolist(), strict=True))

    @property
    def path(self) -> list[tuple[int, ...]]:
        """The cells from the start of the alignment to its end."""
        return list(zip(*self._cells.T.tolist(), strict=True))

    @property
    def labels(self) -> list[str | None]:
        """The `as` label of each step of the path, None where its case has none."""
        if self._label_ids is None:
            return [None] * (len(self._cells) - 1)
        return np.array(self._label_names, dtype=object)[self._label_ids].tolist()

    @cached_property
    def cigar(self) -> str:
        """Runs of `=`, `X`, `I` and `D`, with the first sequence as the reference."""
        return _run_lengths(self._operations.tobytes().translate(_TO_CIGAR))

    @cached_property
    def transcript(self) -> str:
        """One of `M`, `R`, `I` and `D` for each column, editing the first sequence into the second."""
        return self._operations.tobytes().translate(_TO_TRANSCRIPT).decode()

    @property
    def identity(self) -> float:
        """The share of columns, gaps included, whose two letters are equal; 0.0 if there are no columns."""
        operations = self._operations
        return int(np.count_nonzero(operations == _MATCH)) / max(len(operations), 1)

    def to_biopython(self) -> Any:
        """The same alignment as a `Bio.Align.Alignment`."""
        try:
            from Bio import Align, Seq, SeqRecord
        except ImportError:
            raise Unsupported("to_biopython() needs Biopython: pip install biopython") from None

        sequences = [
            SeqRecord.SeqRecord(Seq.Seq(sequence), id=name, description="")
            if name and isinstance(sequence, str) and sequence.isascii()
            else sequence
            for sequence, name in zip(self._sequences, self.names or [None] * len(self._sequences), strict=True)
        ]
        filled = self._filled
        is_corner = np.ones(filled.shape[1] + 1, dtype=bool)
        is_corner[1:-1] = (filled[:, 1:] != filled[:, :-1]).any(axis=0)
        consumed = np.pad(np.cumsum(filled, axis=1), ((0, 0), (1, 0)))
        converted = Align.Alignment(sequences, consumed[:, is_corner] + self._cells[0][:, None])
        converted.score = self.score  # type: ignore[attr-defined]
        return converted

    @cached_property
    def _filled(self) -> np.ndarray:
        """By sequence and column, whether there is a letter rather than a gap."""
        advances = np.subtract(self._cells[1:].T, self._cells[:-1].T, order="C")
        if advances.size == 0 or advances.max() == 1:
            return advances.astype(bool)
        widths = advances.max(axis=0)
        place_in_step = np.arange(widths.sum()) - np.repeat(np.cumsum(widths) - widths, widths)
        return np.repeat(advances, widths, axis=1) > place_in_step

    @cached_property
    def _codes(self) -> np.ndarray:
        """By sequence and column, a number that is equal where letters are equal, and -1 at gaps."""
        parts = [self._part(axis) for axis in range(len(self._sequences))]
        is_text = all(isinstance(part, str) for part in parts)
        known: dict[Any, int] = {}
        codes = np.full(self._filled.shape, -1, dtype=np.int32)
        for row, filled, part in zip(codes, self._filled, parts, strict=True):
            row[filled] = _code_points(part) if is_text else [known.setdefault(token, len(known)) for token in part]
        if is_text and self._ignores_case:
            codes[(codes >= ord("a")) & (codes <= ord("z"))] -= ord("a") - ord("A")
        return codes

    @cached_property
    def _operations(self) -> np.ndarray:
        if len(self._sequences) != 2:
            raise Unsupported(
                f"cigar, transcript and identity describe pairs, and this aligns {len(self._sequences)} sequences"
            )
        in_a, in_b = self._filled
        # Sums rather than masked writes, which are several times slower. A gap differs from every letter.
        differs, lacks_a, lacks_b = (mask.view(np.uint8) for mask in (self._codes[0] != self._codes[1], ~in_a, ~in_b))
        return differs + lacks_a * np.uint8(_INSERT - _MISMATCH) + lacks_b * np.uint8(_DELETE - _MISMATCH)

    def _part(self, axis: int) -> Any:
        start, end = self.spans[axis]
        part = self._sequences[axis][start:end]
        return part.tolist() if isinstance(part, np.ndarray) else part

    def _row(self, axis: int) -> Any:
        part, filled = self._part(axis), self._filled[axis]
        if isinstance(part, str):
            row = np.full(len(filled), ord(_GAP), dtype="<u4")
            row[filled] = _code_points(part)
            return row.tobytes().decode("utf-32-le", "surrogatepass")
        letters = iter(part)
        return [next(letters) if is_letter else _GAP for is_letter in filled.tolist()]

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Alignment is immutable")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("an Alignment is immutable")

    def __getstate__(self) -> dict[str, Any]:
        return {name: self.__dict__[name] for name in Alignment.__annotations__}

    def __eq__(self, other: object) -> bool:
        """Equal in score, path and aligned letters. Names, labels and the means of finding it do not count."""
        if not isinstance(other, Alignment):
            return NotImplemented
        return (
            self.score == other.score
            and np.array_equal(self._cells, other._cells)
            and all(self._part(axis) == other._part(axis) for axis in range(len(self._sequences)))
        )

    def __hash__(self) -> int:
        return hash((self.score, self.spans, len(self._cells)))

    def __repr__(self) -> str:
        details = f"score={self.score} spans={self.spans}"
        if len(self._sequences) == 2:
            details += f" cigar='{self.cigar[:40]}{'...' * (len(self.cigar) > 40)}'"
        return f"<Alignment {details}{'' if self.optimal else ' optimal=False'}>"

    def __str__(self) -> str:
        from dpdsl.formats.blocks import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from dpdsl.formats.blocks import as_html

        return as_html(self)


def _code_points(text: str) -> np.ndarray:
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), dtype="<i4")


def _run_lengths(letters: bytes) -> str:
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
