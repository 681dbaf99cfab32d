"""A tile of 64-bit words as one Numba value: a bit for each of a thousand cells."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from dpdsl.runtime.lanes import REGISTER_BYTES, Vector, address, shifted_up

# Several registers at once, so that one step's shift does not wait for the last.
TILE_WORDS = 16 if REGISTER_BYTES >= 32 else 8
_TILE = Vector(types.uint64, TILE_WORDS)


def _address(context: Any, builder: Any, array: Any, args: Any) -> Any:
    return address(context, builder, array, *args[:3], _TILE.llvm, TILE_WORDS * 64 // array.dtype.bitwidth)


@intrinsic
def load_tile(_: Any, array: Any, row: Any, column: Any) -> Any:
    """The words from `array[row, column]` on. The array may be of words or of bytes."""

    def emit(context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, args), align=1, typ=_TILE.llvm)

    return _TILE(array, types.intp, types.intp), emit


@intrinsic
def store_tile(_: Any, array: Any, row: Any, column: Any, tile: Any) -> Any:
    def emit(context: Any, builder: Any, _sig: Any, args: Any) -> None:
        builder.store(args[3], _address(context, builder, array, args), align=1)

    return types.void(array, types.intp, types.intp, _TILE), emit


@intrinsic
def moved_down(_: Any, tile: Any) -> Any:
    """Each bit moved to the next row."""

    def emit(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        one, rest, nothing = (ir.Constant(_TILE.llvm, [count] * TILE_WORDS) for count in (1, 63, 0))
        return builder.or_(builder.shl(args[0], one), shifted_up(builder, builder.lshr(args[0], rest), nothing, 1))

    return _TILE(_TILE), emit


@intrinsic
def count_bits(_: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda _context, builder, _sig, args: builder.ctpop(args[0])
