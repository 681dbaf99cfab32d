"""The operations of `weights` on plain floats, which is quicker. The exponent of each pair is 0.

What comes near underflow becomes NaN, and what overflows stays infinite, so a finite result is as exact as with
exponents. That holds for up to `sum_form.MOST_FACTORS` factors in a step.
"""

from __future__ import annotations

import math
from functools import reduce
from typing import Any

from dpdsl.runtime.weights import Pair, Writer, operation

HEAD_START = 500  # paths start with 2 to this power, since most weights shrink
_LEAST_FACTOR, _LEAST_CELL = -100, 2.0**-620


class _Plain(Writer):
    def _unless(self, is_doubtful: Any, value: Any) -> Pair:
        return self.builder.select(is_doubtful, self.floats(math.nan), value), self.floats(0)

    def _at_least(self, value: Any, least: float) -> Pair:
        return self._unless(self.builder.and_(self.test(value, "!=", 0), self.test(value, "<", least)), value)

    def times(self, *weights: Pair) -> Pair:
        return reduce(lambda x, y: self.builder.fmul(x, y, flags=("contract",)), (k[0] for k in weights)), self.floats(
            0
        )

    def plus(self, *weights: Pair) -> Pair:
        return reduce(lambda x, y: self.builder.fadd(x, y, flags=("contract",)), (k[0] for k in weights)), self.floats(
            0
        )

    def normalised(self, weight: Pair) -> Pair:
        return self._at_least(weight[0], _LEAST_CELL)

    def of_factor(self, value: Any) -> Pair:
        return self._at_least(value, 2.0**_LEAST_FACTOR)

    def of_power(self, power: Any) -> Pair:
        mantissa, exponent = super().of_power(power)
        is_small = self.builder.and_(self.test(mantissa, "!=", 0), self.test(power, "<", _LEAST_FACTOR))
        is_doubtful = self.builder.or_(is_small, self.test(power, ">", 1000))
        return self._unless(is_doubtful, self.builder.fmul(mantissa, self.two_to(exponent)))

    def heavier(self, first: Pair, second: Pair) -> Pair:
        return self._unless(self.builder.fcmp_unordered("uno", first[0], second[0]), self.larger(first[0], second[0]))


times = operation(_Plain.times, writer=_Plain)
plus = operation(_Plain.plus, writer=_Plain)
normalised = operation(_Plain.normalised, writer=_Plain)
of_factor = operation(_Plain.of_factor, writer=_Plain)
of_power = operation(_Plain.of_power, writer=_Plain)
heavier = operation(_Plain.heavier, writer=_Plain)
