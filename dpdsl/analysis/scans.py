"""When prefix scans along a row, and an X-drop after them, are exact in narrow lanes."""

from __future__ import annotations

import numpy as np

from dpdsl.analysis.intervals import ValueRanges
from dpdsl.analysis.lane_ranges import WINDOWS, LaneRanges
from dpdsl.analysis.row_form import AdaptiveForm
from dpdsl.analysis.saturation import Window, start_levels
from dpdsl.analysis.vector_form import VectorForm
from dpdsl.language.model import Recurrence
from dpdsl.limits import NOTHING


def gains_along_row(recurrence: Recurrence, ranges: ValueRanges) -> bool:
    """Whether a step within a row can gain, and so revive a path that had fallen too far behind."""
    weights = zip(recurrence.cases, ranges.weights, strict=True)
    within_row = (weight for case, weight in weights if weight and case.offset and not case.offset[0])
    return any(weight.times(recurrence.sign).high > 0 for weight in within_row)


def dropping_window(form: VectorForm, lanes: LaneRanges, dtype: type) -> tuple[Window, int]:
    """For an X-drop of 0, with the lowest lane that can hold the best so far. A larger one raises that lane.

    No value that is kept, nor an end after it, is then too low.
    """
    floor, ceiling = WINDOWS[dtype]
    lowest = floor + int(lanes.gain) * (form.chain + 1)
    home = lowest + 1 + 2 * int(lanes.loss)
    return Window(floor, ceiling, start_levels(form, lanes)[0] - home, lowest, NOTHING), home


def most_xdrop(dtype: type) -> int:
    """In 8 bits, sums of weights along a row saturate. They then lose more than this, and the cell is dropped."""
    return WINDOWS[dtype][1] // (1 if dtype is np.int8 else 2)


def scan_fits(form: AdaptiveForm, lanes: LaneRanges, dtype: type, lane_count: int) -> bool:
    """Whether the weights along a whole vector add up to less than half of what a lane holds."""
    if dtype is np.int8:  # which serves only an X-drop, and only with a base that rises
        return lanes.wide is np.int64 and lanes.size < WINDOWS[dtype][1] // 4 and not form.later_starts[0]
    return lanes.wide is np.int64 and lanes.size * form.chain * lane_count < WINDOWS[dtype][1] // 2
