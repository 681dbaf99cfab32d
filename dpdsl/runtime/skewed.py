"""Vector operations for lanes that lie on a slant through a grid."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dpdsl.runtime.lanes import I32, Vector, address

_FLOATS = Vector(types.float64)
_LINE_BITS = 512


def _gathering(is_clamped: bool) -> Any:
    def typed(_: Any, grid: Any, first: Any, stride: Any) -> Any:
        def emit(context: Any, builder: Any, _sig: Any, args: Any) -> Any:
            element, zero = context.get_data_type(grid.dtype), args[1].type(0)
            parts, lanes = context.make_array(grid)(context, builder, args[0]), ir.VectorType(element, _FLOATS.count)
            result = lanes(ir.Undefined)
            for lane in range(_FLOATS.count):
                place = builder.add(args[1], builder.mul(args[2], zero.type(lane)))
                if is_clamped:
                    place = builder.select(builder.icmp_unsigned("<", place, parts.nitems), place, zero)
                result = builder.insert_element(result, builder.load(builder.gep(parts.data, [place])), I32(lane))
            return result if grid.dtype == types.float64 else builder.fpext(result, _FLOATS.llvm)

        return _FLOATS(grid, types.intp, types.intp), emit

    return intrinsic(typed)


gathered = _gathering(False)  # `grid.flat[first + stride * lane]` in each lane, as float64
gathered_inside = _gathering(True)  # the same, with the first element for a place outside the grid


@intrinsic
def prefetch(_: Any, grid: Any, first: Any) -> Any:
    """Ask for two vectors' worth of elements from `grid.flat[first]` on. A place outside the grid does no harm."""

    def emit(context: Any, builder: Any, _sig: Any, args: Any) -> None:
        data, pointer = context.make_array(grid)(context, builder, args[0]).data, ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, I32, I32, I32])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for place in range(0, 2 * _FLOATS.count, _LINE_BITS // grid.dtype.bitwidth):
            element = builder.gep(data, [builder.add(args[1], args[1].type(place))])
            builder.call(hint, [builder.bitcast(element, pointer), I32(0), I32(3), I32(1)])

    return types.void(grid, types.intp), emit


@intrinsic
def lane_numbers(_: Any) -> Any:
    return _FLOATS(), lambda *_: ir.Constant(_FLOATS.llvm, list(map(float, range(_FLOATS.count))))


@intrinsic
def store_mask(_: Any, bytes_: Any, row: Any, column: Any, mask: Any) -> Any:
    """A bit for each lane, in one byte."""

    def emit(context: Any, builder: Any, _sig: Any, args: Any) -> None:
        bits, byte = builder.bitcast(args[3], ir.IntType(mask.count)), ir.IntType(8)
        place = address(context, builder, bytes_, args[0], args[1], args[2], byte, 1)
        builder.store(bits if mask.count == 8 else builder.zext(bits, byte), place)

    return types.void(bytes_, types.intp, types.intp, mask), emit
