"""The bit-parallel kernel for a few short sequences against many, such as a word against a dictionary."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from dpdsl.analysis.gains import Gains, gains_of, logic_of
from dpdsl.analysis.workload import Workload
from dpdsl.kernels.buffers import aligned_empty
from dpdsl.kernels.module import Module
from dpdsl.kernels.words.kernel import CrossedWords
from dpdsl.runtime.machine import WIDEST_REGISTER

_FEW = 8  # from so many on, it pays to turn each of the many into words
_MARGIN, _LONGEST = 16, 1 << 16
_PART_LETTERS = 1 << 24  # about a fiftieth of a second


class SharedWord(CrossedWords):
    def crossed(self, work: Workload, scores: np.ndarray) -> Iterator[Callable[[], int]] | None:
        program, gains = work.program, gains_of(work.program)
        assert isinstance(gains, Gains)
        axis = int(len(work.batches[1]) <= len(work.batches[0]))
        few, many = work.batches[axis], work.batches[1 - axis]
        is_global = gains.first_end is None and not gains.first_column
        if not is_global or program.scale or len(few) >= _FEW:
            return None
        cell, sign, longest = gains.cell, program.recurrence.sign, int(few.lengths.max())
        largest = max(int(many.lengths.max()) + _MARGIN, longest * cell.same)
        bits = next((each for each in (16, 32, 64) if longest <= each and largest < 1 << each - 1), None)
        if bits is None or largest > _LONGEST:
            return None
        dtype = np.dtype(f"int{bits}").type

        def context() -> dict[str, object]:
            steps = enumerate(zip((0, *cell.values), cell.values, strict=False), 1)
            counts = (f"ones_in(down_{plane} & mask)" for plane, (low, high) in steps for _ in range(high - low))
            return {"cell": cell, "logic": logic_of(cell), "weighted": " + ".join(counts)}

        code = Module("words/shared", program.recurrence, options=(cell,), context=context).load()
        (letters, starts), strides = work.coded[axis], (scores.shape[1], 1)

        def fill(number: int, first: int, last: int) -> int:
            shared = letters[starts[number] + 1 : starts[number + 1] + 1].astype(np.int64)
            line = sign, sign * gains.gaps[1 - axis], sign * (gains.gaps[axis] * len(shared) + gains.differences.origin)
            table = np.empty(max(work.alphabet.code_count, 256), dtype)
            lanes = WIDEST_REGISTER // table.itemsize
            words, places = np.empty((1, (lanes + 1) * largest), dtype), np.zeros((1, lanes), np.int32)
            buffers = table, words, places, aligned_empty(2, 8 * lanes, dtype, zeroed=True)
            out = scores.reshape(-1), number * strides[axis], strides[1 - axis]
            code.score_against(shared, tuple(work.coded[1 - axis]), first, last, line, *buffers, *out)
            return last - first

        step = max(len(many) * _PART_LETTERS // int(many.starts[-1] + _MARGIN * len(many)), _MARGIN)
        firsts = range(0, len(many), step)
        return (partial(fill, k, first, min(first + step, len(many))) for k in range(len(few)) for first in firsts)
