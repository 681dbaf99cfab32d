"""The page's view of the posterior: for each cell, the probability that a path uses it."""

from __future__ import annotations

from typing import Any

import numpy as np

from dpdsl.errors import LimitError, NoAlignment, Unsupported
from dpdsl.running.sums.choosing import own_sum
from dpdsl.running.sums.totals import posterior
from dpdsl.teaching import colours
from dpdsl.teaching.drawing import key_of
from dpdsl.teaching.heat_map import png_of
from dpdsl.teaching.inputs import number_text
from dpdsl.teaching.sampling import SIDE
from dpdsl.teaching.worked import Worked

_ON_REQUEST = "for tables this large it is worked out only if a temperature is given"


def posterior_view(worked: Worked) -> dict[str, Any]:
    """Without a temperature it is for 1, and what prevents it is only told."""
    is_asked, temperature = worked.temperature is not None, worked.temperature or 1.0
    if not (is_asked or worked.is_small):
        return {"obstacle": _ON_REQUEST}
    try:
        chances = posterior(worked.problem, worked.table_options, temperature)
    except (Unsupported, LimitError, NoAlignment) as error:
        if is_asked and not isinstance(error, NoAlignment):
            raise
        return {"obstacle": str(error)}
    view = {"opens": is_asked, "temperature": None if own_sum(worked.problem.program) else number_text(temperature)}
    if not worked.is_small:
        return view | {"images": [png_of(colours.of_chances(_reduced(chances[table]))) for table in worked.tables]}
    ranges, cells = worked.size.ranges, {}
    for state in worked.states():
        place = tuple(map(range.index, ranges[state.table], state.cell))
        chance = chances[state.table].item(*worked.problem.recurrence.table(state.table).as_written(place))
        cells[key_of(worked, state)] = float(f"{chance:.3g}")
    return view | {"chances": cells}


def _reduced(chances: np.ndarray) -> np.ndarray:
    """The largest in each of at most SIDE stretches along each axis, so that a thin path stays visible."""
    chances = np.atleast_2d(chances)
    for axis, size in enumerate(chances.shape if chances.size else ()):
        chances = np.maximum.reduceat(chances, np.arange(min(size, SIDE)) * size // min(size, SIDE), axis)
    return chances
