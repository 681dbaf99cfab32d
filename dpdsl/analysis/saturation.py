"""When a whole table in saturating lanes gives the exact score.

A lane that saturates at its floor acts as if a path could start there with that score. No such path gains more than
a bound G, so a result above floor + G is a real path's. Placing the highest possible score at the ceiling rules out
the other kind of saturation.

Local alignment would need too large a G, and has a better way: if raising every cell to 0 changes no score above 0,
the floor can stand for 0. That form is *floored*, and watches for cells at the ceiling.

A traceback cannot have cells raised to 0, so its floor stays below 0. By the same argument, what starts there loses to
a real path, and explains no cell of a best one.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dpdsl.analysis.bounds import slopes_of
from dpdsl.analysis.intervals import ValueRanges
from dpdsl.analysis.lane_ranges import WINDOWS, LaneRanges
from dpdsl.analysis.vector_form import VectorForm, source_in_table
from dpdsl.language import nodes as n
from dpdsl.language.facts import cell_facts
from dpdsl.language.model import Case, Recurrence, Rule, Table
from dpdsl.language.prover import simplified
from dpdsl.limits import NOTHING
from dpdsl.support.memo import remembered


class Window(NamedTuple):
    """A lane holds a score less `base`. A result above `lowest` is exact; one below is known only to be no higher.

    The termination's constant cases then give the result, if they reach `sure_from`.
    """

    floor: int
    ceiling: int
    base: int
    lowest: int
    sure_from: int


def _is_never_negative(table: Table) -> bool:
    def has_zero(rule: Rule) -> bool:
        return any(case.value == n.ZERO and case.applies == n.TRUE and not case.loops for case in rule.cases)

    return all(map(has_zero, table.rules)) and any(rule.fits == n.TRUE for rule in table.rules)


def _may_gain_from_zero(recurrence: Recurrence, rule: Rule, case: Case) -> bool:
    """Whether reading 0 in place of a lower source gives a score that the cell has anyway."""
    assert case.source and case.offset
    if not case.offset[0]:
        return False
    facts = (*cell_facts(2), source_in_table(case), case.guard)
    twins = (start for start in rule.cases if start.is_start and start.value == case.weight and not start.loops)
    source = recurrence.tables[recurrence.table_numbers[case.source.table]]
    return _is_never_negative(source) or any(simplified(start.applies, facts) == n.TRUE for start in twins)


def gaining_cases(recurrence: Recurrence, ranges: ValueRanges) -> tuple[int, ...] | None:
    """The numbers of the cases whose weight can be a gain, if the recurrence can be floored."""

    def compute() -> tuple[int, ...] | None:
        ends = [case for reduction in recurrence.reductions for case in reduction.cases if case.source]
        if any(case.weight is None or ranges.of(case.weight).times(recurrence.sign).high > 0 for case in ends):
            return None
        cases = zip(((rule, case) for rule in recurrence.rules for case in rule.cases), ranges.weights, strict=True)
        gaining = {
            number: (rule, case)
            for number, ((rule, case), weight) in enumerate(cases)
            if case.source and weight and weight.times(recurrence.sign).high > 0
        }
        is_safe = gaining and all(_may_gain_from_zero(recurrence, *each) for each in gaining.values())
        return tuple(gaining) if is_safe else None

    return remembered(ranges, gaining_cases, compute)


def start_levels(form: VectorForm, lanes: LaneRanges) -> tuple[int, int]:
    """The lowest and the highest score that a path starts from."""
    starts = [limits for term, limits in zip(form.terms, lanes.limits.tolist(), strict=True) if term.kind == "level"]
    return min((low for low, _ in starts), default=0), max((high for _, high in starts), default=0)


def window_for(
    form: VectorForm,
    lanes: LaneRanges,
    ranges: ValueRanges,
    dtype: type,
    lengths: tuple[int, ...],
    is_whole_table: bool = False,
) -> Window | None:
    """For tables up to these lengths. None if lanes of this type cannot serve, or would seldom give a sure result."""
    floor, ceiling = WINDOWS[dtype]
    if dtype is lanes.wide:
        return Window(floor, ceiling, 0, floor // 2, NOTHING)
    if lanes.wide is not np.int64 or lanes.size > ceiling:
        return None
    if form.floored:
        return Window(floor, ceiling, -floor, floor, 0)
    least_start, most_start = start_levels(form, lanes)
    weights = (sum(lengths) + 3) * form.chain
    least = least_start - weights * int(lanes.loss)
    if dtype is np.int32:  # these lanes wrap, so impossible cells need room to drift as well
        fits = max(-least, most_start + weights * lanes.gain) < ceiling // 4
        return Window(floor, ceiling, 0, floor // 2, NOTHING) if fits else None
    slopes, within = slopes_of(form.recurrence, ranges)
    along_path = min(max(x, 0) * lengths[0] + max(y, 0) * lengths[1] for x, y in slopes)
    in_one_step = (2 + form.chain) * lanes.gain
    gain = math.ceil(along_path + within + in_one_step)
    base, lowest = most_start + gain - ceiling, floor + gain
    if lowest + base > floor // 4:  # scores somewhat below 0 are common, and would all be computed twice
        can_floor = is_whole_table and gaining_cases(form.recurrence, ranges) is not None
        return Window(floor, ceiling, base, -base, 0) if can_floor and floor + base + in_one_step < 0 else None
    return Window(floor, ceiling, base, lowest, NOTHING if least > lowest + base else lowest + base + 1)
