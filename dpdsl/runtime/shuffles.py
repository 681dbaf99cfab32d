"""Operations that move values between lanes."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dpdsl.runtime.lanes import I32, Vector, address, broadcast, call_llvm, shuffle

GROUP_BYTES = 16  # shuffles are cheapest within this many bytes


@intrinsic
def transpose(
    _: Any, out: Any, row: Any, column: Any, stride: Any, source: Any, starts: Any, which: Any, first: Any, shift: Any
) -> Any:
    """Turn a run of 16 bytes for each lane into vectors. For each step s in a run and each lane l:

    out[row, column + s * stride + l] = source[0, starts[which, first + l] + shift + s]
    """
    vector = Vector(out.dtype)
    size = GROUP_BYTES * 8 // out.dtype.bitwidth
    group = Vector(out.dtype, size).llvm

    def emit(context: Any, builder: Any, _sig: Any, args: Any) -> None:
        array, row, column, stride, runs, run_starts, which, first, shift = args
        index = row.type

        def run(lane: int) -> Any:
            place = address(context, builder, starts, run_starts, which, builder.add(first, index(lane)), I32, 1)
            start = builder.add(builder.sext(builder.load(place, typ=I32), index), shift)
            return builder.load(
                address(context, builder, source, runs, index(0), start, group, size), align=1, typ=group
            )

        rows = []
        for lane in range(size):
            parts = [run(each) for each in range(lane, vector.count, size)]
            while len(parts) > 1:
                parts = [
                    shuffle(builder, parts[k], parts[k + 1], range(2 * parts[0].type.count))
                    for k in range(0, len(parts), 2)
                ]
            rows += parts
        # Interleaving the two halves of the list, once for each bit of its length, transposes every group.
        halves = [
            [
                start + half + k // 2 + k % 2 * vector.count
                for start in range(0, vector.count, size)
                for k in range(size)
            ]
            for half in (0, size // 2)
        ]
        for _ in range(size.bit_length() - 1):
            rows = [
                shuffle(builder, rows[k], rows[k + size // 2], places) for k in range(size // 2) for places in halves
            ]
        for step, lanes in enumerate(rows):
            at = builder.add(column, builder.mul(stride, index(step)))
            target = address(context, builder, out, array, row, at, vector.llvm, vector.count)
            builder.store(lanes, target, align=1)

    return types.void(out, types.intp, types.intp, types.intp, source, starts, types.intp, types.intp, types.intp), emit


def _shifted_up(builder: Any, vector: Any, fill: Any, distance: int) -> Any:
    count = vector.type.count
    return shuffle(builder, fill, vector, (count + k - distance if k >= distance else k for k in range(count)))


@intrinsic
def shifted(_: Any, vector: Any, fill: Any) -> Any:
    """Each lane moved to the next, with `fill`'s in the first."""
    return vector(vector, vector), lambda _context, builder, _sig, args: _shifted_up(builder, args[0], args[1], 1)


def _faded(builder: Any, vector: Any, weight: Any) -> Any:
    """Saturating lanes plus a weight of at most 0. Lanes of 8 bits can take any, and wider ones one that they hold."""
    element, count = vector.type.element, vector.type.count
    lowest = weight.type(-(1 << element.width - 1))
    for _ in range(2 if element.width == 8 else 1):
        part = builder.select(builder.icmp_signed("<", weight, lowest), lowest, weight)
        vector = call_llvm(builder, "sadd.sat", vector, broadcast(builder, builder.trunc(part, element), count))
        weight = builder.sub(weight, part)
    return vector


@intrinsic
def faded(_: Any, vector: Any, weight: Any) -> Any:
    return vector(vector, types.int64), lambda _context, builder, _sig, args: _faded(builder, *args)


@intrinsic
def scanned(_: Any, vector: Any, decay: Any, fill: Any) -> Any:
    """Each saturating lane raised to what earlier ones hold after `decay` a lane, as far as a lane can hold that."""

    def emit(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        result = cgutils.alloca_once_value(builder, args[0])
        for distance in (1 << power for power in range(vector.count.bit_length() - 1)):
            weight = builder.mul(args[1], args[1].type(distance))
            loss, most = builder.neg(weight), 1 << vector.dtype.bitwidth - (vector.dtype.bitwidth > 8)
            with builder.if_then(builder.icmp_unsigned("<=", loss, loss.type(most))):
                lanes = builder.load(result)
                earlier = _faded(builder, _shifted_up(builder, lanes, args[2], distance), weight)
                builder.store(call_llvm(builder, "smax", lanes, earlier), result)
        return builder.load(result)

    return vector(vector, types.int64, vector), emit


@intrinsic
def permuted(_: Any, table: Any, places: Any) -> Any:
    """In each lane, the lane of `table` that `places` names.

    LLVM makes one instruction of this, but not if it can move the reading of `places` out of a loop.
    """

    def emit(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        result = table.llvm(ir.Undefined)
        for lane in map(ir.IntType(32), range(table.count)):
            place = builder.extract_element(args[1], lane)
            place = builder.fptosi(place, ir.IntType(64)) if table.is_float else place
            result = builder.insert_element(result, builder.extract_element(args[0], place), lane)
        return result

    return table(table, places), emit


@intrinsic(prefer_literal=True)
def preceded(_: Any, vector: Any, before: Any, distance: Any) -> Any:
    """Each lane moved on by `distance`, with the last lanes of `before` in the first."""

    def emit(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        first = vector.count - distance.literal_value
        return shuffle(builder, args[1], args[0], range(first, first + vector.count))

    return (vector(vector, vector, distance), emit) if isinstance(distance, types.IntegerLiteral) else None


@intrinsic
def followed(_: Any, vector: Any, after: Any) -> Any:
    """Each lane moved to the one before, with the first lane of `after` in the last."""
    places = range(1, vector.count + 1)
    return vector(vector, vector), lambda _context, builder, _sig, args: shuffle(builder, args[0], args[1], places)


@intrinsic
def prefix_best(_: Any, values: Any, steps: Any, carry: Any, floor: Any) -> Any:
    """In each lane, the best of its value and of the previous lane's result plus its step, which is at most 0.

    The first lane follows `carry`, and the second result is the next vector's carry: the last lane, in all of them.
    Unless `floor` is None, a step at the floor cannot be taken.
    """
    count = values.count

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        def plus(first: Any, second: Any) -> Any:
            is_narrow = values.dtype.bitwidth <= 16
            return call_llvm(builder, "sadd.sat", first, second) if is_narrow else builder.add(first, second)

        def raised(best: Any, source: Any, sums: Any) -> Any:
            offered = call_llvm(builder, "smax", best, plus(source, sums))
            if floor == types.none:
                return offered
            return builder.select(builder.icmp_signed(">", sums, builder.ashr(args[3], values.llvm(1))), offered, best)

        def floored(sums: Any) -> Any:
            return sums if floor == types.none else call_llvm(builder, "smax", sums, args[3])

        best, sums = args[0], floored(call_llvm(builder, "smin", args[1], values.llvm(0)))
        # Sklansky's network: the upper half of each block follows the lower half's last lane. Other lanes follow
        # themselves, which cannot raise them.
        for half in (1 << power for power in range(count.bit_length() - 1)):
            places = [lane // half * half - 1 if lane & half else lane for lane in range(count)]
            best = raised(best, shuffle(builder, best, best, places), sums)
            lower = (place if place < lane else count + lane for lane, place in enumerate(places))
            sums = floored(plus(sums, shuffle(builder, sums, values.llvm(0), lower)))
        # The next carry does not wait for the first result, so that vectors can overlap in time.
        last_best, last_sum = (shuffle(builder, each, each, [count - 1] * count) for each in (best, sums))
        results = raised(best, args[2], sums), raised(last_best, args[2], last_sum)
        return context.make_tuple(builder, sig.return_type, results)

    return types.UniTuple(values, 2)(values, values, values, floor), emit
