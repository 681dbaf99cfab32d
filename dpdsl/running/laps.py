"""A path that comes back to the start of a row, as an alignment with the stretches that it reads, end to end."""

from __future__ import annotations

from typing import Any

import numpy as np

from dpdsl.language import nodes as n
from dpdsl.language.cases import positions_read
from dpdsl.language.model import Case, Recurrence
from dpdsl.support.memo import derived

_ALL_PASSED = -1


def _letters_taken(recurrence: Recurrence) -> np.ndarray:
    """By case, how many letters of the second sequence. A jump takes the current one if it reads it."""
    inputs = {declared.name: declared.axes for declared in recurrence.inputs}

    def taken(case: Case) -> int:
        if case.source is None:
            return _ALL_PASSED if case.is_gap_run else case.consumes[1]
        if n.Index(1) in n.find(case.source.indices[1], n.Index):
            return _ALL_PASSED
        return any((1, n.Index(1)) in positions_read(node, inputs) for node in n.walk(case))

    return np.array([taken(case) for case in recurrence.cases], np.int64)


def unrolled(recurrence: Recurrence, letters: Any, steps: np.ndarray) -> tuple[Any, np.ndarray, np.ndarray]:
    """The letters that the path reads, its steps along those, and for each of their columns the table's own."""
    cases, rows, columns = steps[::-1].T
    taken = derived(recurrence, _letters_taken)[cases]
    taken = np.where(taken == _ALL_PASSED, np.diff(columns, prepend=0), taken)
    ends = np.cumsum(taken)
    places = np.repeat(columns - ends, taken) + np.arange(taken.sum())
    read: Any = letters[places] if isinstance(letters, np.ndarray) else [letters[k] for k in places.tolist()]
    read = "".join(read) if isinstance(letters, str) else range(len(read)) if isinstance(letters, range) else read
    own = np.concatenate([places[:1] if len(places) else [0], places + 1])
    return read, np.stack([cases, rows, ends], axis=1)[::-1], own
