"""A tile as one Numba value: a bit for each of several hundred rows.

A *word* is 64 rows, kept as two halves of 32 bits in two rows of an array: the even rows, then the odd ones. A tile
has a register for each half, so moving all rows down by one renames the first and shifts only the second.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from dpdsl.runtime.lanes import REGISTER_BYTES, Vector, address, shuffle

TILE_WORDS = max(REGISTER_BYTES // 4, 8)
_TILE = Vector(types.uint64, TILE_WORDS)
_HALF = ir.VectorType(ir.IntType(64), TILE_WORDS // 2)


def _halves(builder: Any, tile: Any) -> list[Any]:
    return [shuffle(builder, tile, tile, range(first, first + _HALF.count)) for first in (0, _HALF.count)]


def _pointers(context: Any, builder: Any, array: Any, args: Any) -> list[Any]:
    rows, count = (args[1], builder.add(args[1], args[1].type(1))), 32 * TILE_WORDS // array.dtype.bitwidth
    return [address(context, builder, array, args[0], row, args[2], _HALF, count) for row in rows]


@intrinsic
def load_tile(_: Any, array: Any, row: Any, column: Any) -> Any:
    """The tile whose halves start at `array[row : row + 2, column]`."""

    def emit(context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        even, odd = (builder.load(each, align=1, typ=_HALF) for each in _pointers(context, builder, array, args))
        return shuffle(builder, even, odd, range(TILE_WORDS))

    return _TILE(array, types.intp, types.intp), emit


@intrinsic
def store_tile(_: Any, array: Any, row: Any, column: Any, tile: Any) -> Any:
    """Store all but the tile's first word."""

    def emit(context: Any, builder: Any, _sig: Any, args: Any) -> None:
        piece = ir.IntType(32)
        for half, pointer in zip(_halves(builder, args[3]), _pointers(context, builder, array, args), strict=True):
            first = builder.bitcast(pointer, piece.as_pointer())
            kept = builder.load(first, typ=piece)
            builder.store(half, pointer, align=1)
            builder.store(kept, first)

    return types.void(array, types.intp, types.intp, _TILE), emit


@intrinsic
def moved_down(_: Any, tile: Any) -> Any:
    """Each bit moved to the next row."""

    def emit(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        size, (even, odd) = _HALF.count, _halves(builder, args[0])
        one, rest = (ir.Constant(_HALF, [count] * size) for count in (1, 63))
        # What enters the first row never matters, so a rotation will do.
        carried = builder.lshr(odd, rest)
        carried = shuffle(builder, carried, carried, [size - 1, *range(size - 1)])
        return shuffle(builder, builder.or_(builder.shl(odd, one), carried), even, range(TILE_WORDS))

    return _TILE(_TILE), emit


@intrinsic
def count_bits(_: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda _context, builder, _sig, args: builder.ctpop(args[0])
