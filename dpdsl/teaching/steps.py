"""A path as a list of steps, for a recurrence that aligns nothing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dpdsl.kernels.reference.interpreter import state_text
from dpdsl.teaching.worked import Worked, number_text


class Step(NamedTuple):
    cell: str
    letters: str  # of the sequences that the rules read, at this cell
    label: str
    value: str


def listed_steps(worked: Worked, steps: np.ndarray) -> list[Step]:
    """From the path's start to its end."""
    listed = []
    for state, case in zip(worked.states_on(steps)[::-1], steps[::-1, 0].tolist(), strict=True):
        letters = (
            f"{worked.sequence_name(axis)}[{state.cell[axis]}] = {worked.letter(axis, state.cell[axis])}"
            for axis in worked.read_axes
            if state.cell[axis]
        )
        value, label = worked.value(state), worked.recurrence.cases[case].label
        assert value is not None
        listed.append(Step(state_text(state), ", ".join(letters), label or "", number_text(value)))
    return listed
