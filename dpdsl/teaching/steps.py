"""A path or a solution as a list of steps, for a recurrence that aligns nothing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dpdsl.kernels.reference.interpreter import State, state_text
from dpdsl.teaching.inputs import number_text
from dpdsl.teaching.worked import Worked


class ListedStep(NamedTuple):
    claim: str
    letters: str  # of the inputs that the rules read, at this cell
    choice: str
    sources: str = ""  # only where they are not just the step before


def listed_steps(worked: Worked, steps: np.ndarray) -> list[ListedStep]:
    """From the start to the end of this path, or of the solution if there is one."""

    def listed(state: State, label: str | None, chosen: dict[str, int]) -> ListedStep:
        value = worked.value(state)
        assert value is not None
        choice = [label, *(f"{name.partition('#')[0]} = {each}" for name, each in chosen.items())]
        claim = f"{state_text(state)} = {number_text(value)}"
        return ListedStep(claim, worked.inputs.at_cell(*state), ", ".join(filter(None, choice)))

    if worked.solution is None:
        pairs = zip(worked.states_on(steps)[::-1], steps[::-1, 0].tolist(), strict=True)
        return [listed(state, worked.recurrence.cases[case].label, {}) for state, case in pairs]
    found = [listed(State(step.table, step.cell), step.label, step.chosen) for step in worked.solution]
    if all(step.sources == (*worked.solution[place - 1 : place],) for place, step in enumerate(worked.solution)):
        return found
    sources = (" and ".join(map(state_text, worked.onward[state])) for state in reversed(worked.path))
    return [step._replace(sources=text and f"from {text}") for step, text in zip(found, sources, strict=True)]
