"""The result of aligning: a score and a path, with everything else derived on demand."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from dpdsl.errors import Unsupported
from dpdsl.running.display import as_html, as_text
from dpdsl.running.layout import Counts, Layout, run_lengths
from dpdsl.runtime.attribute_names import COUNTS, IDENTITY, LABELS, PATH, ROWS, SAM_FIELDS, SPANS, TRANSCRIPT
from dpdsl.values.matrices import UPPER_CASE

_TO_CIGAR = bytes.maketrans(bytes(range(6)), b"=XIDNI")
_TO_TRANSCRIPT = bytes.maketrans(bytes(range(6)), b"MRIDNI")
NATIVE_SLOTS = ("score", "_cigar", "_make", "_first", "_second", "_path")
REQUEST = "_request"  # what the entry keeps of a call with a band or an X-drop
_FACTS = ("score", "optimal", "bound", "names", "method")
_WITHOUT_READER = SimpleNamespace(read=lambda *_: None)


class Alignment:
    """An immutable alignment of one or more sequences. Aligners make these.

    `score` is its score. `optimal` is false where a band or a heuristic leaves that unproven, and `bound` is then the
    best score still possible, if known. `names` holds the records' names, and `method` is the `msa` method used.
    """

    # The native entry fills these and nothing else. `_make` turns the three after it into the layout.
    # Its `read` gives an attribute without one, where it can.
    __slots__ = (*NATIVE_SLOTS, "__dict__", "__weakref__")

    score: int | float
    _cigar: str
    _make: Any
    _first: Any
    _second: Any
    _path: bytes
    names: tuple[str | None, ...] | None = None
    method: str | None = None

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
        folding: bytes | None = None,
        skips: Sequence[str] = (),
    ) -> None:
        layout = Layout(
            sequences, cells, label_ids, label_names, folding or (UPPER_CASE if ignores_case else None), skips
        )
        names = None if names is None else tuple(names)
        object.__setattr__(self, "score", score)
        object.__setattr__(self, "_make", _WITHOUT_READER)
        vars(self).update(layout=layout, optimal=optimal, bound=bound, names=names, method=method)

    @classmethod
    def of_layout(cls, score: int | float, layout: Layout, **facts: Any) -> Alignment:
        """For dpdsl's own use; not public."""
        alignment = cls(score, layout.sequences, layout.cells, **facts)
        vars(alignment)["layout"] = layout
        return alignment

    @cached_property
    def _proof(self) -> dict[str, Any]:
        if REQUEST not in vars(self):
            return {"optimal": True, "bound": None}
        options, inputs = vars(self)[REQUEST]
        return self._make.prove(options, inputs or (self._first, self._second))

    @cached_property
    def optimal(self) -> bool:
        """False if a band, an X-drop or a heuristic may have missed a better alignment."""
        return self._proof["optimal"]

    @cached_property
    def bound(self) -> int | float | None:
        """Where it is not `optimal`, the best score that is still possible, if that is known."""
        return self._proof["bound"]

    @cached_property
    def layout(self) -> Layout:
        """For dpdsl's own views and writers; not public."""
        return self._make(self._first, self._second, self._path)

    @property
    def cigar(self) -> str:
        """Runs of `=`, `X`, `I` and `D`, with the first sequence as the reference; without letters, `M`."""
        try:
            return self._cigar
        except AttributeError:  # a `__getattr__` would slow every attribute down
            pass
        cigar = run_lengths(self.layout.operations.tobytes().translate(_TO_CIGAR))
        object.__setattr__(self, "_cigar", cigar if self.layout.has_letters else cigar.replace("=", "M"))
        return self._cigar

    @property
    def rows(self) -> tuple[Any, ...]:
        """The aligned part of each sequence with "-" for gaps: a `str` for text, otherwise a list."""
        return self._make.read(self, ROWS) or self.layout.rows

    @property
    def spans(self) -> tuple[tuple[int, int], ...]:
        """The aligned part of each sequence, as a 0-based half-open `(start, end)`."""
        return self._make.read(self, SPANS) or self.layout.spans

    @property
    def path(self) -> list[tuple[int, ...]]:
        """The cells from the start of the alignment to its end."""
        return self._make.read(self, PATH) or self.layout.path

    @property
    def labels(self) -> list[str | None]:
        """The `as` label of each step of the path, None where its case has none."""
        return self._make.read(self, LABELS) or self.layout.labels

    @property
    def transcript(self) -> str:
        """By column, `M`, `R`, `I` or `D`, editing the first sequence into the second; `N` at skips."""
        return self._make.read(self, TRANSCRIPT) or self._transcript

    @cached_property
    def _transcript(self) -> str:
        return self.layout.operations.tobytes().translate(_TO_TRANSCRIPT).decode()

    @property
    def counts(self) -> Counts:
        """The numbers of `matches`, `substitutions`, `insertions` and `deletions`, editing the first sequence."""
        return self._make.read(self, COUNTS) or self.layout.counts

    @property
    def identity(self) -> float:
        """The share of columns, gaps but not skips included, whose two letters are equal; 0.0 if there are none."""
        if (share := self._make.read(self, IDENTITY)) is not None:
            return share
        counts = self.layout.counts
        return counts.matches / max(sum(counts), 1)

    @property
    def sam_fields(self) -> tuple[int, int, int, int, str, str] | None:
        """For dpdsl's own writers; not public. None unless native code is at hand and the letters are all `ACGT`.

        They are the target's start, the query's letters before and after the alignment, `NM`, `MD` and the query.
        """
        return self._make.read(self, SAM_FIELDS)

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
            for sequence, name in zip(
                self.layout.sequences, self.names or [None] * len(self.layout.sequences), strict=True
            )
        ]
        filled = self.layout.filled
        is_corner = np.ones(filled.shape[1] + 1, dtype=bool)
        is_corner[1:-1] = (filled[:, 1:] != filled[:, :-1]).any(axis=0)
        consumed = np.pad(np.cumsum(filled, axis=1), ((0, 0), (1, 0)))
        converted = Align.Alignment(sequences, consumed[:, is_corner] + self.layout.cells[0][:, None])
        converted.score = self.score  # type: ignore[attr-defined]
        return converted

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Alignment is immutable")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("an Alignment is immutable")

    def __getstate__(self) -> dict[str, Any]:
        layout = self.layout
        return {name: getattr(self, name) for name in _FACTS} | {
            "_sequences": layout.sequences,
            "_cells": layout.cells,
            "_label_ids": layout.label_ids,
            "_label_names": layout.label_names,
            "_folding": layout.folding,
            "_skips": layout.skips,
            "_translation": layout.translation,
            "_held_side": layout.held_side,
            "_own_columns": layout.own_columns,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        folding = state.get("_folding", UPPER_CASE if state.get("_ignores_case") else None)
        layout = Layout(
            state["_sequences"],
            state["_cells"],
            state["_label_ids"],
            state["_label_names"],
            folding,
            state.get("_skips", ()),
            state.get("_translation"),
            state.get("_held_side", 0),
        )
        layout.own_columns = state.get("_own_columns")
        for name in _FACTS:
            object.__setattr__(self, name, state[name])
        object.__setattr__(self, "_make", _WITHOUT_READER)
        vars(self)["layout"] = layout

    def __eq__(self, other: object) -> bool:
        """Equal in score, path and aligned letters. Names, labels and the means of finding it do not count."""
        if not isinstance(other, Alignment):
            return NotImplemented
        mine, theirs = self.layout, other.layout
        return self.score == other.score and np.array_equal(mine.cells, theirs.cells) and mine.parts == theirs.parts

    def __hash__(self) -> int:
        return hash((self.score, self.spans, len(self.layout.cells)))

    def __repr__(self) -> str:
        details = f"score={self.score} spans={self.spans}"
        if len(self.layout.sequences) == 2:
            details += f" cigar='{self.cigar[:40]}{'...' * (len(self.cigar) > 40)}'"
        return f"<Alignment {details}{'' if self.optimal else ' optimal=False'}>"

    def __str__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)
