"""Weights that neither underflow nor overflow: in each lane a mantissa, and a whole exponent of 2 that is a float too.

Multiplying and adding them takes a few vector operations, and neither `exp` nor `log`. A weight is a pair of vectors.
What is no weight, as a negative or infinite factor is not, has the mantissa NaN, which spreads to the result.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dpdsl.runtime.lanes import Vector, call_llvm, shuffle

NO_EXPONENT = -1e300  # that of 0
NEGLIGIBLE = 1e-18  # a smaller probability is not passed on
_FLOATS, _WORDS = Vector(types.float64), Vector(types.int64)
_WEIGHT = types.UniTuple(_FLOATS, 2)
_FURTHEST = 200.0  # powers of 2 between two terms; a wider gap is taken as this, which avoids denormal numbers
_LOWEST_POWER = -1e280
_SERIES = [math.log(2) ** k / math.factorial(k) for k in range(13)]  # of 2**x, to 2e-16 for |x| <= 1/2
Pair = tuple[Any, Any]


class Writer:
    def __init__(self, builder: Any) -> None:
        self.builder = builder

    def floats(self, value: float) -> Any:
        return ir.Constant(_FLOATS.llvm, [value] * _FLOATS.count)

    def words(self, value: int) -> Any:
        return ir.Constant(_WORDS.llvm, [value] * _WORDS.count)

    def test(self, left: Any, op: str, right: float) -> Any:
        return self.builder.fcmp_ordered(op, left, self.floats(right))

    def larger(self, first: Any, second: Any) -> Any:
        return self.builder.select(self.builder.fcmp_ordered(">", first, second), first, second)

    def two_to(self, power: Any) -> Any:
        """Adding 2**52 puts a whole number in a float's lowest bits."""
        build = self.builder
        biased = build.fadd(self.larger(power, self.floats(-_FURTHEST)), self.floats(2.0**52 + 1023))
        return build.bitcast(build.shl(build.bitcast(biased, _WORDS.llvm), self.words(52)), _FLOATS.llvm)

    def in_units(self, weight: Pair, exponent: Any) -> Any:
        """As a multiple of 2 to an exponent that is no smaller than its own."""
        return self.builder.fmul(weight[0], self.two_to(self.builder.fsub(weight[1], exponent)), flags=("contract",))

    def times(self, *weights: Pair) -> Pair:
        mantissas, exponents = zip(*weights, strict=True)
        return reduce(self.builder.fmul, mantissas), reduce(self.builder.fadd, exponents)

    def plus(self, *weights: Pair) -> Pair:
        if len(weights) == 1:
            return weights[0]
        exponent = reduce(self.larger, (weight[1] for weight in weights))
        terms = (self.in_units(weight, exponent) for weight in weights)
        return reduce(lambda x, y: self.builder.fadd(x, y, flags=("contract",)), terms), exponent

    def normalised(self, weight: Pair) -> Pair:
        build, bits = self.builder, self.builder.bitcast(weight[0], _WORDS.llvm)
        own = build.and_(bits, self.words(0x7FF << 52))
        # Multiplying, unlike masking, keeps NaN as it is.
        inverse = build.bitcast(build.sub(self.words(0x7FE << 52), own), _FLOATS.llvm)
        biased = build.bitcast(build.or_(build.lshr(own, self.words(52)), self.words(0x433 << 52)), _FLOATS.llvm)
        exponent = build.fadd(weight[1], build.fsub(biased, self.floats(2.0**52 + 1023)))
        return build.fmul(weight[0], inverse), build.select(
            self.test(weight[0], "==", 0), self.floats(NO_EXPONENT), exponent
        )

    def of_factor(self, value: Any) -> Pair:
        is_weight = self.builder.and_(self.test(value, ">=", 0), self.test(value, "<", 2.0**1023))
        return self.normalised((self.builder.select(is_weight, value, self.floats(math.nan)), self.floats(0)))

    def of_power(self, power: Any) -> Pair:
        build, whole = self.builder, call_llvm(self.builder, "rint", power)
        fraction, value = build.fsub(power, whole), self.floats(_SERIES[-1])
        for coefficient in reversed(_SERIES[:-1]):
            value = call_llvm(build, "fmuladd", value, fraction, self.floats(coefficient))
        return self.either(self.test(power, "<", _LOWEST_POWER), self.nothing(), (value, whole))

    def nothing(self) -> Pair:
        return self.floats(0), self.floats(NO_EXPONENT)

    def either(self, mask: Any, then: Pair, otherwise: Pair) -> Pair:
        return self.builder.select(mask, then[0], otherwise[0]), self.builder.select(mask, then[1], otherwise[1])

    def is_heavier(self, first: Pair, second: Pair) -> Any:
        exponent = self.larger(first[1], second[1])
        return self.builder.fcmp_ordered(">=", self.in_units(first, exponent), self.in_units(second, exponent))

    def heavier(self, first: Pair, second: Pair) -> Pair:
        return self.either(self.is_heavier(first, second), first, second)

    def fraction(self, term: Pair, whole: Pair) -> Any:
        build, inverse = self.builder, self.builder.fdiv(self.floats(1), whole[0])
        is_weight = build.and_(self.test(whole[0], ">", 0), self.test(inverse, ">", 0))
        return build.select(is_weight, build.fmul(self.in_units(term, whole[1]), inverse), self.floats(0))

    def share(self, term: Pair, whole: Pair, chance: Any) -> Any:
        build = self.builder
        part = build.fmul(self.in_units(term, whole[1]), build.fdiv(chance, whole[0]))
        return build.select(self.test(chance, ">", NEGLIGIBLE), part, self.floats(0))


def operation(method: Callable[..., Any], result: Any = _WEIGHT, writer: type = Writer) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(cgutils.unpack_tuple(builder, args[0]), signature.args[0], strict=True)
        operands = [tuple(cgutils.unpack_tuple(builder, each)) if kind == _WEIGHT else each for each, kind in pairs]
        value = method(writer(builder), *operands)
        return context.make_tuple(builder, result, value) if result == _WEIGHT else value

    def typed(_: Any, *operands: Any) -> Any:
        return result(types.StarArgTuple.from_types(operands)), emit

    typed.__name__ = method.__name__
    return intrinsic(typed)


times = operation(Writer.times)
plus = operation(Writer.plus)
normalised = operation(Writer.normalised)  # a mantissa from 1 to 2; a sum that is stored needs it
of_factor = operation(Writer.of_factor)
of_power = operation(Writer.of_power)  # 2 to this power
either = operation(Writer.either)
heavier = operation(Writer.heavier)
is_heavier = operation(Writer.is_heavier, _FLOATS.mask)  # or as heavy
fraction = operation(Writer.fraction, _FLOATS)  # a term's part of its sum; 0 if that is 0, infinite or NaN
share = operation(Writer.share, _FLOATS)  # a term's part of the chance of the sum that it is in


@intrinsic
def across_lanes(_: Any, weight: Any) -> Any:
    """The sum of all lanes, in every lane."""

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        write, (mantissa, exponent) = Writer(builder), cgutils.unpack_tuple(builder, args[0])

        def folded(combine: Callable[[Any, Any], Any], value: Any) -> Any:
            for step in (1 << k for k in range(_FLOATS.count.bit_length() - 1)):
                value = combine(value, shuffle(builder, value, value, (lane ^ step for lane in range(_FLOATS.count))))
            return value

        largest = folded(write.larger, exponent)
        total = folded(builder.fadd, write.in_units((mantissa, exponent), largest))
        return context.make_tuple(builder, _WEIGHT, (total, largest))

    return _WEIGHT(weight), emit
