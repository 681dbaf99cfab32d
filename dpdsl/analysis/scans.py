"""When prefix scans along a row, and an X-drop after them, are exact in narrow lanes."""

from __future__ import annotations

import numpy as np

from dpdsl.analysis.intervals import ValueRanges
from dpdsl.analysis.lane_ranges import WINDOWS, LaneRanges
from dpdsl.analysis.saturation import Window, start_levels
from dpdsl.analysis.vector_form import VectorForm
from dpdsl.language.model import Recurrence
from dpdsl.limits import NOTHING


def gains_along_row(recurrence: Recurrence, ranges: ValueRanges) -> bool:
    """Whether a step within a row can gain, and so revive a path that had fallen too far behind."""
    weights = zip(recurrence.cases, ranges.weights, strict=True)
    within_row = (weight for case, weight in weights if weight and case.offset and not case.offset[0])
    return any(weight.times(recurrence.sign).high > 0 for weight in within_row)


def dropping_window(form: VectorForm, lanes: LaneRanges, dtype: type) -> Window:
    """For an X-drop of 0; a larger one lowers the base. No value that is kept, nor an end after it, is too low."""
    floor, ceiling = WINDOWS[dtype]
    lowest = floor + int(lanes.gain) * (form.chain + 1)
    return Window(floor, ceiling, start_levels(form, lanes)[0] - 2 * int(lanes.loss) - lowest - 1, lowest, NOTHING)


def scan_fits(form: VectorForm, lanes: LaneRanges, dtype: type, lane_count: int) -> bool:
    """Whether the weights along a whole vector add up to less than half of what a lane holds."""
    return lanes.wide is np.int64 and lanes.size * form.chain * lane_count < WINDOWS[dtype][1] // 2
