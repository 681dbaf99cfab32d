"""What a vector form needs of its lanes, for given params."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from dpdsl.analysis.decimals import is_fractional
from dpdsl.analysis.intervals import Intervals, ValueRanges
from dpdsl.analysis.program import Program
from dpdsl.analysis.terms import LaneIntervals, term_span
from dpdsl.analysis.vector_form import VectorForm
from dpdsl.language.evaluate import Evaluation, Fault, Frame, Score, compiled
from dpdsl.language.model import Recurrence
from dpdsl.language.nodes import Clause, Compare, Length, contains
from dpdsl.support.memo import remembered

# The lowest and highest value that lanes of each type may hold. The wider ones do not saturate, and keep room to drift.
WINDOWS: dict[type, tuple[int, int]] = {
    np.int8: (-(2**7), 2**7 - 1),
    np.int16: (-(2**15), 2**15 - 1),
    np.int32: (-(2**30), 2**30),
    np.int64: (-(2**62), 2**62),
    np.float64: (-(2**62), 2**62),
}


@dataclass(frozen=True)
class LaneRanges:
    gain: Score  # the most that one weight adds
    loss: Score  # the most that one finite weight takes away
    size: Score  # the largest magnitude inside a weight or a guard
    limits: np.ndarray  # each term's lowest and highest value
    wide: type | None  # the lane type that always serves; None if there is none


Form = TypeVar("Form", bound=VectorForm)


def _form(recurrence: Recurrence, kind: type[Form], absorbs: bool, gaining: tuple[int, ...] | None) -> Form:
    return remembered(recurrence, (kind, absorbs, gaining), lambda: kind(recurrence, absorbs, gaining))


def absorbs(program: Program, kind: type[VectorForm]) -> bool:
    """Whether these params allow Gotoh's form."""
    recurrence, frame = program.recurrence, Frame(program.values)

    def weights() -> list[tuple[Evaluation, Evaluation]]:
        pairs = _form(recurrence, kind, False, None).absorption
        is_constant = not any(contains(weight, Length) for pair in pairs for weight in pair)
        return [(compiled(opening), compiled(extending)) for opening, extending in dict.fromkeys(pairs) if is_constant]

    pairs = remembered(recurrence, (absorbs, kind), weights)
    try:
        for opening, extending in pairs:
            if recurrence.sign * opening(frame) > recurrence.sign * extending(frame):
                return False
    except Fault:
        return False
    return bool(pairs)


def vector_form(program: Program, kind: type[Form], gaining: tuple[int, ...] | None = None) -> Form:
    """The cheapest form of this kind that these params allow."""
    return _form(program.recurrence, kind, remembered(program, kind, lambda: absorbs(program, kind)), gaining)


def lane_ranges(form: VectorForm, program: Program, ranges: ValueRanges) -> LaneRanges:
    return remembered(ranges, form, lambda: _lane_ranges(form, program, ranges))


def _lane_ranges(form: VectorForm, program: Program, ranges: ValueRanges) -> LaneRanges:
    scalar = Intervals(ranges.intervals.params, ranges.intervals.letters)
    scalar.seen.update(ranges.intervals.seen)
    for end in form.ends:
        scalar.clause(Clause(end.form.weight, guard=end.form.guard), end.form.weight, ranges.inside)
    lanes = LaneIntervals(scalar)
    weights = [lanes.of(weight, {}) for weight in form.lowering.lowered]
    for test in (node for node in form.nodes(form.inner, form.edge) if isinstance(node, Compare)):
        lanes.of(test, {})
    gain = max((max(weight.high, 0) for weight in weights), default=0)
    loss = max((max(-weight.low, 0) if weight.is_finite else weight.size for weight in weights), default=0)
    size = max((span.size for span in lanes.seen.values()), default=0)

    # All lanes have one type, so a fraction in a guard puts whole scores in floats too, where they must stay exact.
    operands = [term.value for term in form.terms if term.kind == "number"]
    has_floats = any(is_fractional(operand, program.recurrence, program.floats) for operand in operands)
    wide = (
        np.float64
        if program.is_float or has_floats or any(profile.matrix in program.floats for profile in form.profiles)
        else np.int64
    )
    integers = [span.size for span in lanes.seen.values() if isinstance(span.size, int)] + [
        0 if program.is_float else ranges.largest
    ]
    if scalar.trouble or lanes.trouble or not math.isfinite(gain) or (wide is np.float64 and max(integers) > 2**53):
        return LaneRanges(gain, loss, size, np.zeros(0), None)
    spans = [term_span(term, scalar.seen)[:2] if term.kind in ("number", "level") else (0, 0) for term in form.terms]
    return LaneRanges(gain, loss, size, np.array(spans, wide).reshape(-1, 2), wide)
