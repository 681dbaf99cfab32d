"""The sequences to align, encoded, with the scores of their columns and their best pairwise alignments."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from dpdsl.analysis.lookup import coded_matrices
from dpdsl.errors import InputError, LimitError
from dpdsl.language.evaluate import Score
from dpdsl.running import scoring
from dpdsl.running.alignment import Alignment
from dpdsl.running.batch import calls
from dpdsl.running.options import Options
from dpdsl.running.solver import Solver
from dpdsl.values.encoding import Alphabet, Named, default_names
from dpdsl.values.matrices import MatrixTable
from dpdsl.values.params import Matrix

# An alignment in the making: by sequence and column, whether there is a letter rather than a gap.
Layout = np.ndarray

GAP = 0  # the code of a gap, and of a '-' in a sequence, which sp_msa scores as one
_LARGEST_SCORE = 1 << 62
# Far above the rounding error of a sum of float64 scores, relative to the sum of their magnitudes.
_ROUNDING = 1e-11
# Fewer sequences have too few pairs to pay for compiling and starting the batch kernels.
_BATCH_SEQUENCES = 24
# The lanes fill so many in hundredths of a second, so the kernels that might skip some are not worth compiling.
_FEW_CELLS = 1 << 26
_SMALL_TABLE = 1 << 16  # whose alignment, which is needed later, costs little more than its score


class Family:
    """Scores here are `scale` times the true ones, which makes short decimals whole.

    `matrix` is indexed by two codes, unless it has a single row: the score of equal letters and that of different ones.
    """

    def __init__(self, solver: Solver, sequences: Sequence[Named], max_memory: int) -> None:
        self.sequences, self.max_memory = sequences, max_memory
        self.size, self._folding = len(sequences), solver.program(2).folding
        self.names = [sequence.name or name for sequence, name in zip(sequences, default_names(self.size), strict=True)]
        self.lengths = np.array([len(sequence.letters) for sequence in sequences])
        self._starts = np.concatenate([[0], np.cumsum(self.lengths)])

        alphabet = Alphabet()
        joined = np.concatenate([alphabet.codes(sequence.letters) for sequence in sequences], dtype=np.int32)
        distinct = np.concatenate([[ord("-")], np.setdiff1d(joined, [ord("-")])])
        renumbered = np.zeros(distinct.max() + 1, np.int32)
        renumbered[distinct] = np.arange(len(distinct))
        self.alphabet_size = len(distinct)
        self._joined = renumbered[joined]
        self.codes = np.split(self._joined, self._starts[1:-1])

        program, matrix = solver.program(2), solver.values["matrix"]
        self.scale = program.scale
        if matrix.table:
            # The first sequence of a pair gives the row, so the last gives no rows and the first no columns.
            met = [joined[: self._starts[-2]], joined[self._starts[1] :]]
            entries = coded_matrices(program.as_written, alphabet, met, self._describe)["matrix"]
            entries = entries[np.ix_(distinct, distinct)]
            entries[GAP] = entries[:, GAP] = 0
        else:
            entries = matrix.entries.reshape(1, 2)
        self.matrix, gap = (self._scaled(each, program.dtype) for each in (entries, np.array(solver.values["gap"])))
        self.gap = gap.item()
        self.is_whole = program.dtype is np.int64
        largest = max(np.abs(self.matrix).max().item(), abs(self.gap))
        self.magnitude = largest * (self.size - 1) * int(self.lengths.sum())  # no score is larger
        if self.magnitude >= _LARGEST_SCORE:
            raise LimitError("with these params and lengths, a sum-of-pairs score could pass 2**62")
        self.tolerance = self.magnitude * _ROUNDING

        # Stand-ins and case are resolved by now, so that the pairs neither warn again nor need scaling.
        if matrix.table:
            letters = tuple(map(alphabet.letter, distinct.tolist()))
            rows = tuple(map(tuple, self.matrix.tolist()))
            resolved = Matrix(self.matrix, MatrixTable(matrix.table.name, letters, letters, rows))
        else:
            resolved = Matrix(self.matrix[0])
        self.pairwise = Solver(solver.recurrence, {"gap": self.gap, "matrix": resolved})
        self.options = Options(max_memory=max_memory)
        self._pair_alignments: dict[tuple[int, int], Alignment] = {}

    def _describe(self, axis: int, position: int) -> str:
        position += self._starts[axis]
        owner = int(np.searchsorted(self._starts, position, side="right")) - 1
        return f"sequence {self.names[owner]}, position {position - self._starts[owner] + 1}"

    def _scaled(self, scores: np.ndarray, dtype: type) -> np.ndarray:
        if not np.isfinite(scores).all():
            raise InputError('msa needs finite scores; dpdsl.load("sp_msa") takes infinite ones')
        return np.array(np.rint(scores * self.scale) if self.scale else scores, dtype, order="C")

    def unscaled(self, score: Score) -> Score:
        return score / self.scale if self.scale else score

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return list(combinations(range(self.size), 2))

    @property
    def pair_cells(self) -> int:
        """The number of cells in all the pairwise tables."""
        sides = (self.lengths + 1).tolist()
        return (sum(sides) ** 2 - sum(side * side for side in sides)) // 2

    @property
    def two_longest(self) -> list[int]:
        return sorted(self.lengths.tolist(), reverse=True)[:2]

    def pair(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Element by element, the score of a code in an earlier sequence against one in a later sequence."""
        equal = first == second
        letters = np.where(equal, *self.matrix[0, [0, -1]]) if len(self.matrix) == 1 else self.matrix[first, second]
        return np.where((first == GAP) | (second == GAP), np.where(equal, 0, self.gap), letters)

    def rows(self, layout: Layout) -> np.ndarray:
        rows = np.full(layout.shape, GAP, np.int32)
        rows[layout] = self._joined
        return rows

    def score(self, layout: Layout) -> Score:
        """The sum of pairs, added in the recurrence's order so that floats round as they do in its table."""
        rows = self.rows(layout)
        columns = np.zeros(layout.shape[1], self.matrix.dtype)
        for p in range(self.size - 1):
            columns = np.vstack([columns, self.pair(rows[p], rows[p + 1 :])]).cumsum(axis=0)[-1]
        return np.append(0, columns).cumsum()[-1].item()

    @cached_property
    def pair_scores(self) -> np.ndarray:
        """The best score of each pair by itself: symmetric, with zeros on the diagonal."""
        scores = np.zeros((self.size, self.size), self.matrix.dtype)
        earlier, later = np.triu_indices(self.size, 1)
        if self.size < _BATCH_SEQUENCES:
            scores[earlier, later] = [self._pair_score(p, q) for p, q in self.pairs]
        else:
            targets, queries = self._letters(*earlier), self._letters(*later)
            options = replace(self.options, variant="full") if self.pair_cells <= _FEW_CELLS else self.options
            scores[earlier, later] = calls.run("score_pairs", self.pairwise, (targets, queries), options)
        return scores + scores.T

    @cached_property
    def bound(self) -> Score:
        """No alignment scores more, since none does better by any pair than that pair does alone."""
        scores = self.pair_scores[np.triu_indices(self.size, 1)].tolist()
        return sum(scores) if self.is_whole else math.fsum(scores)

    def meets_bound(self, score: Score) -> bool:
        return score >= self.bound - (0 if self.is_whole else self.tolerance)

    def pair_layout(self, p: int, q: int) -> Layout:
        """The best alignment of two sequences by themselves, with `p`'s row first."""
        if p > q:
            return self.pair_layout(q, p)[::-1]
        return self._pair_alignment(p, q).layout.filled

    def _pair_alignment(self, p: int, q: int) -> Alignment:
        if (p, q) not in self._pair_alignments:
            alignment = scoring.align(self.pairwise.problem(self._letters(p, q)), self.options)
            assert alignment is not None
            self._pair_alignments[p, q] = alignment
        return self._pair_alignments[p, q]

    def _pair_score(self, p: int, q: int) -> Score | None:
        # A small table is aligned as fast as it is scored, and that leaves one kernel less to compile.
        if (self.lengths[p] + 1) * (self.lengths[q] + 1) < min(_SMALL_TABLE, self.max_memory // 64):
            return self._pair_alignment(p, q).score
        return scoring.score(self.pairwise.problem(self._letters(p, q)), self.options)

    def _letters(self, *members: int) -> list[Any]:
        return [self.sequences[member].letters for member in members]

    def alignment(self, layout: Layout, method: str, is_proven: bool = False) -> Alignment:
        score = self.score(layout)
        names = [sequence.name for sequence in self.sequences]
        return Alignment(
            self.unscaled(score),
            tuple(self._letters(*range(self.size))),
            np.pad(layout.T.cumsum(axis=0), ((1, 0), (0, 0))),
            optimal=is_proven or self.meets_bound(score),
            bound=self.unscaled(max(self.bound, score)),  # rounding may leave a float bound a hair short
            names=names if any(names) else None,
            folding=self._folding,
            method=method,
        )
