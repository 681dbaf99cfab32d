"""Raw memory and words, for native kernels. An address is an integer, and nothing here checks one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dpdsl.runtime.lanes import I32, Vector, broadcast, shuffle

_BYTE, _WORD = ir.IntType(8), ir.IntType(64)
_INT = types.int64
COMPARED_BYTES = 32


def _pointer_to(element: Any) -> Any:
    @intrinsic
    def pointer(_: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            return builder.inttoptr(args[0], context.get_value_type(sig.return_type))

        return types.CPointer(element)(_INT), emit

    return pointer


int8s, uint8s, int16s, uint16s, int32s, int64s = map(
    _pointer_to, (types.int8, types.uint8, types.int16, types.uint16, types.int32, types.int64)
)
float32s, float64s = map(_pointer_to, (types.float32, types.float64))


def _on_integers(count: int, emit: Callable[..., Any], returned: Any = _INT) -> Any:
    def typed() -> Any:
        return returned(*[_INT] * count), lambda _context, builder, _sig, args: emit(builder, *args)

    # Numba reads an intrinsic's number of arguments from its signature.
    typers = (lambda _, x: typed(), lambda _, x, y: typed(), lambda _, x, y, z: typed())
    return intrinsic(typers[count - 1])


def _load(builder: Any, address: Any, kind: Any) -> Any:
    return builder.load(builder.inttoptr(address, kind.as_pointer()), align=1, typ=kind)


def _equal_bits(builder: Any, address: Any, letter: Any) -> Any:
    letters = _load(builder, address, ir.VectorType(_BYTE, 64))
    return builder.bitcast(
        builder.icmp_unsigned("==", letters, broadcast(builder, builder.trunc(letter, _BYTE), 64)), _WORD
    )


def _differing_bits(builder: Any, first: Any, second: Any) -> Any:
    runs = (_load(builder, each, ir.VectorType(_BYTE, COMPARED_BYTES)) for each in (first, second))
    return builder.zext(builder.bitcast(builder.icmp_unsigned("!=", *runs), ir.IntType(COMPARED_BYTES)), _WORD)


def _move(builder: Any, target: Any, source: Any, size: Any) -> None:
    cgutils.raw_memmove(builder, *(builder.inttoptr(each, _BYTE.as_pointer()) for each in (target, source)), size, 1)


def _fill(builder: Any, target: Any, value: Any, size: Any) -> None:
    cgutils.memset(builder, builder.inttoptr(target, _BYTE.as_pointer()), size, builder.trunc(value, _BYTE))


def _call(builder: Any, function: Any, argument: Any) -> Any:
    return builder.call(builder.inttoptr(function, ir.FunctionType(_WORD, [_WORD]).as_pointer()), [argument])


word_at = _on_integers(1, lambda builder, address: _load(builder, address, _WORD))
low_zeros = _on_integers(1, lambda builder, word: builder.cttz(word, cgutils.false_bit))
high_zeros = _on_integers(1, lambda builder, word: builder.ctlz(word, cgutils.false_bit))
# Of numbers that are not negative and fit 32 bits, which is quicker than Python's //.
quotient = _on_integers(
    2, lambda builder, x, y: builder.zext(builder.udiv(builder.trunc(x, I32), builder.trunc(y, I32)), _WORD)
)
equal_bits = _on_integers(2, _equal_bits)  # which of the 64 bytes at an address are this letter
differing_bits = _on_integers(2, _differing_bits)  # which of the COMPARED_BYTES at two addresses differ
move_bytes = _on_integers(3, _move, types.void)
fill_bytes = _on_integers(3, _fill, types.void)
call_at = _on_integers(2, _call)


@intrinsic(prefer_literal=True)
def on_stack(_: Any, size: Any) -> Any:
    """The address of so many bytes, which last as long as the calling function."""

    def emit(_context: Any, builder: Any, _sig: Any, _args: Any) -> Any:
        return builder.ptrtoint(cgutils.alloca_once(builder, _WORD, size=-(-size.literal_value // 8)), _WORD)

    return (_INT(size), emit) if isinstance(size, types.IntegerLiteral) else None


@intrinsic
def array_at(_: Any, pointer: Any, shape: Any) -> Any:
    """As `numba.carray`, which needs reference counts. `shape` is a number, or a tuple of them."""
    kind = types.Array(pointer.dtype, len(shape) if isinstance(shape, types.BaseTuple) else 1, "C")
    is_tuple = isinstance(shape, types.BaseTuple)

    def emit(context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        sizes, item = cgutils.unpack_tuple(builder, args[1]) if is_tuple else [args[1]], pointer.dtype.bitwidth // 8
        strides = [_WORD(item)]
        for size in sizes[:0:-1]:
            strides.insert(0, builder.mul(strides[0], size))
        array = context.make_array(kind)(context, builder)
        context.populate_array(array, data=args[0], shape=sizes, strides=strides, itemsize=item, meminfo=None)
        return array._getvalue()

    return kind(pointer, types.UniTuple(_INT, kind.ndim) if is_tuple else _INT), emit


def _lanes_at(builder: Any, vector: Vector, pointer: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), vector.llvm.as_pointer())


def _lane_numbers(vector: Vector) -> Any:
    return ir.Constant(vector.llvm, list(range(vector.count)))


@intrinsic
def lane_numbers(_: Any, like: Any) -> Any:
    """0, 1, 2 and so on, in lanes of the type that `like` points to."""
    return Vector(like.dtype)(like), lambda *_: _lane_numbers(Vector(like.dtype))


@intrinsic
def load_lanes(_: Any, pointer: Any, index: Any) -> Any:
    vector = Vector(pointer.dtype)

    def emit(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        return builder.load(_lanes_at(builder, vector, *args), align=1, typ=vector.llvm)

    return vector(pointer, _INT), emit


@intrinsic
def store_lanes(_: Any, pointer: Any, index: Any, vector: Any) -> Any:
    """`vector` may also be a single number."""

    def emit(_context: Any, builder: Any, _sig: Any, args: Any) -> None:
        builder.store(args[2], builder.bitcast(builder.gep(args[0], [args[1]]), args[2].type.as_pointer()), align=1)

    return types.void(pointer, _INT, vector), emit


@intrinsic
def looked_up(_: Any, table: Any, letters: Any) -> Any:
    """For each lane l: lane l of the table's row for the letter l bytes before the address `letters`."""
    vector = Vector(table.dtype)

    def emit(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        result = vector.llvm(ir.Undefined)
        for lane in range(vector.count):
            letter = builder.zext(_load(builder, builder.sub(args[1], _WORD(lane)), _BYTE), _WORD)
            place = builder.add(builder.mul(letter, _WORD(vector.count)), _WORD(lane))
            result = builder.insert_element(result, builder.load(builder.gep(args[0], [place])), I32(lane))
        return result

    return vector(table, _INT), emit


@intrinsic
def letters_back(_: Any, like: Any, letters: Any) -> Any:
    """In each lane l, the letter l bytes before the address `letters`."""
    vector = Vector(like.dtype)

    def emit(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        run = _load(builder, builder.sub(args[1], _WORD(vector.count - 1)), ir.VectorType(_BYTE, vector.count))
        return builder.zext(shuffle(builder, run, run, reversed(range(vector.count))), vector.llvm)

    return vector(like, _INT), emit


def _bits_of(kind: Any) -> int:
    return kind.dtype.bitwidth if isinstance(kind, Vector) else kind.bitwidth


@intrinsic
def top_bit(_: Any, word: Any) -> Any:
    """1 or 0, for a word or for each lane."""

    def emit(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        return builder.lshr(args[0], args[0].type(_bits_of(word) - 1))

    return word(word), emit


@intrinsic
def wrapped_sum(_: Any, first: Any, second: Any) -> Any:
    return first(first, first), lambda _context, builder, _sig, args: builder.add(*args)


@intrinsic
def wrapped_difference(_: Any, first: Any, second: Any) -> Any:
    return first(first, first), lambda _context, builder, _sig, args: builder.sub(*args)


@intrinsic
def ones_in(_: Any, word: Any) -> Any:
    """The number of bits set, in a word or in each lane."""

    def emit(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        name = f"llvm.ctpop.{f'v{word.count}' if isinstance(word, Vector) else ''}i{_bits_of(word)}"
        kind = ir.FunctionType(args[0].type, [args[0].type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return word(word), emit


@intrinsic
def sign_bits(_: Any, vector: Any) -> Any:
    """Each lane's highest bit, as the bits of an integer."""

    def emit(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.icmp_signed("<", args[0], vector.llvm(0)), ir.IntType(vector.count))
        return builder.zext(bits, _WORD)

    return _INT(vector), emit


@intrinsic
def load_where(_: Any, mask: Any, pointer: Any, index: Any, otherwise: Any) -> Any:
    """Lanes outside the mask are not read, so their memory need not exist. Stored modules import this."""

    def emit(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        operands = [_lanes_at(builder, otherwise, args[1], args[2]), I32(1), args[0], args[3]]
        name = f"llvm.masked.load.v{otherwise.count}i{otherwise.dtype.bitwidth}.p0"
        kind = ir.FunctionType(otherwise.llvm, [operand.type for operand in operands])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)

    return otherwise(mask, pointer, _INT, otherwise), emit
