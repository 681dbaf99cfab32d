"""An LLVM vector as a Numba value, with the operations that generated kernels need.

Only generic LLVM operations are used, at the host's register width, so the same kernels compile for any processor.
`+` and `-` saturate in 8-bit and 16-bit lanes. A comparison gives a mask, which `where` takes.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

_FEATURES = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
REGISTER_BYTES = 64 if "+avx512bw" in _FEATURES else 32 if "+avx2" in _FEATURES else 16
# AVX-512 without this has no instruction that permutes 64 bytes.
PERMUTES_BYTES = REGISTER_BYTES < 64 or "+avx512vbmi" in _FEATURES
I32 = ir.IntType(32)


class Vector(types.Type):
    def __init__(self, dtype: Any, count: int | None = None) -> None:
        self.dtype = dtype
        self.count = count or REGISTER_BYTES * 8 // dtype.bitwidth
        self.is_float = isinstance(dtype, types.Float)
        element = (
            ir.IntType(1)
            if dtype == types.boolean
            else ir.DoubleType()
            if self.is_float
            else ir.IntType(dtype.bitwidth)
        )
        self.llvm = ir.VectorType(element, self.count)
        super().__init__(name=f"Vector({dtype}, {self.count})")

    @property
    def mask(self) -> Vector:
        return Vector(types.boolean, self.count)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def shuffle(builder: Any, first: Any, second: Any, places: Any) -> Any:
    places = list(places)
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(I32, len(places)), places))


def broadcast(builder: Any, value: Any, count: int) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, count)(ir.Undefined), value, I32(0))
    return shuffle(builder, one, one, [0] * count)


def call_llvm(builder: Any, name: str, *operands: Any, result: Any = None) -> Any:
    vector = operands[0].type
    kind = ir.FunctionType(result or vector, [operand.type for operand in operands])
    element = "f64" if isinstance(vector.element, ir.DoubleType) else f"i{vector.element.width}"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{vector.count}{element}"), operands
    )


def address(context: Any, builder: Any, kind: Any, array: Any, row: Any, column: Any, llvm: Any, count: int) -> Any:
    """A pointer to `count` elements from `array[row, column]` on, checked under NUMBA_BOUNDSCHECK."""
    parts = context.make_array(kind)(context, builder, array)
    rows, columns = cgutils.unpack_tuple(builder, parts.shape)
    if numba.config.BOUNDSCHECK:
        last = builder.add(column, column.type(count - 1))
        for index, size in ((row, rows), (column, columns), (last, columns)):
            with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, size)):
                context.call_conv.return_user_exc(builder, IndexError, ("a vector access is out of bounds",))
    return builder.bitcast(builder.gep(parts.data, [builder.add(builder.mul(row, columns), column)]), llvm.as_pointer())


def _is_grid(array: Any) -> bool:
    return isinstance(array, types.Array) and array.ndim == 2 and array.layout == "C"


@intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """The lanes `array[row, column : column + lanes]`."""
    vector = Vector(array.dtype)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        pointer = address(context, builder, array, args[0], args[1], args[2], vector.llvm, vector.count)
        return builder.load(pointer, align=1, typ=vector.llvm)

    return (vector(array, types.intp, types.intp), emit) if _is_grid(array) else None


@intrinsic
def store(_: Any, array: Any, row: Any, column: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        count = vector.count * vector.dtype.bitwidth // array.dtype.bitwidth
        builder.store(args[3], address(context, builder, array, args[0], args[1], args[2], vector.llvm, count), align=1)

    return (types.void(array, types.intp, types.intp, vector), emit) if _is_grid(array) else None


@intrinsic
def lane_count(_: Any, like: Any) -> Any:
    """How many elements of the array `like` a vector holds."""
    return types.intp(like), lambda context, *_: context.get_constant(types.intp, Vector(like.dtype).count)


@intrinsic
def splat(_: Any, like: Any, value: Any) -> Any:
    """`value` in every lane, in the element type of the array `like`."""
    vector = Vector(like.dtype)

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return broadcast(builder, context.cast(builder, args[1], sig.args[1], like.dtype), vector.count)

    return vector(like, types.unliteral(value)), emit


@intrinsic
def where(_: Any, mask: Any, then: Any, otherwise: Any) -> Any:
    return then(mask, then, otherwise), lambda _context, builder, _sig, args: builder.select(*args)


def _extreme(builder: Any, is_max: bool, first: Any, second: Any) -> Any:
    if isinstance(first.type.element, ir.DoubleType):
        return builder.select(builder.fcmp_ordered(">" if is_max else "<", first, second), first, second)
    return call_llvm(builder, "smax" if is_max else "smin", first, second)


def _extreme_of_all(is_max: bool) -> Callable[..., Any]:
    def emit(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        result, *others = cgutils.unpack_tuple(builder, args[0])
        for other in others:
            result = _extreme(builder, is_max, result, other)
        return result

    return emit


@intrinsic
def vmax(_: Any, *vectors: Any) -> Any:
    return vectors[0](types.StarArgTuple.from_types(vectors)), _extreme_of_all(True)


@intrinsic
def vmin(_: Any, *vectors: Any) -> Any:
    return vectors[0](types.StarArgTuple.from_types(vectors)), _extreme_of_all(False)


@intrinsic
def largest(_: Any, vector: Any) -> Any:
    """The largest lane."""

    def emit(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        return call_llvm(
            builder, f"vector.reduce.{'fmax' if vector.is_float else 'smax'}", args[0], result=vector.llvm.element
        )

    return vector.dtype(vector), emit


@intrinsic
def lanes_between(_: Any, like: Any, first: Any, last: Any) -> Any:
    """The mask of the lanes numbered `first` to `last`."""
    vector = Vector(like.dtype)

    def emit(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        narrow = ir.IntType(like.dtype.bitwidth)
        numbers = ir.Constant(ir.VectorType(narrow, vector.count), list(range(vector.count)))
        tests = []
        for op, limit in zip((">=", "<="), args[1:], strict=True):
            for outside, edge in (("<", -1), (">", vector.count)):
                limit = builder.select(builder.icmp_signed(outside, limit, limit.type(edge)), limit.type(edge), limit)
            tests.append(
                builder.icmp_signed(op, numbers, broadcast(builder, builder.trunc(limit, narrow), vector.count))
            )
        return builder.and_(*tests)

    return vector.mask(like, types.intp, types.intp), emit


@intrinsic
def at_least(_: Any, like: Any, index: Any, limits: Any, row: Any) -> Any:
    """The mask of the lanes whose entry in `limits[row]` is at most `index`."""
    wide = Vector(limits.dtype, Vector(like.dtype).count)

    def emit(context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        pointer = address(context, builder, limits, args[2], args[3], args[3].type(0), wide.llvm, wide.count)
        return builder.icmp_signed(
            ">=", broadcast(builder, args[1], wide.count), builder.load(pointer, align=1, typ=wide.llvm)
        )

    return wide.mask(like, limits.dtype, limits, types.intp), emit


@intrinsic
def load_level(_: Any, like: Any, levels: Any, row: Any, column: Any, base: Any, floor: Any) -> Any:
    """Whole scores from `levels`, less `base`, in lanes like `like`'s. Those below `floor` become `floor`."""
    vector = Vector(like.dtype)
    wide = Vector(levels.dtype, vector.count)

    def emit(context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        pointer = address(context, builder, levels, args[1], args[2], args[3], wide.llvm, wide.count)
        base, floor = (broadcast(builder, argument, wide.count) for argument in args[4:])
        relative = (builder.fsub if wide.is_float else builder.sub)(builder.load(pointer, align=1, typ=wide.llvm), base)
        raised = _extreme(builder, True, relative, floor)
        return raised if wide == vector else builder.trunc(raised, vector.llvm)

    return vector(like, levels, types.intp, types.intp, levels.dtype, levels.dtype), emit


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    def emit(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.IntType(mask.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), emit


@intrinsic
def lane_of(_: Any, vector: Any, number: Any) -> Any:
    return vector.dtype(vector, types.intp), lambda _context, builder, _sig, args: builder.extract_element(*args)


def _define(function: Any, arity: int, gives_mask: bool, emit: Callable[..., Any]) -> None:
    class Typing(AbstractTemplate):
        def generic(self, args: Any, _: Any) -> Any:
            if len(args) == arity and isinstance(args[0], Vector) and len(set(args)) == 1:
                return signature(args[0].mask if gives_mask else args[0], *args)
            return None

    infer_global(function)(Typing)
    lower_builtin(function, *[Vector] * arity)(lambda _context, builder, sig, args: emit(builder, sig.args[0], *args))


def _arithmetic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, vector: Vector, *operands: Any) -> Any:
        if name != "mul" and not vector.is_float and vector.dtype.bitwidth <= 16:
            return call_llvm(builder, f"s{name}.sat", *operands)
        return getattr(builder, f"f{name}" if vector.is_float else name)(*operands)

    return emit


def _comparison(op: str) -> Callable[..., Any]:
    return lambda builder, vector, *operands: (builder.fcmp_ordered if vector.is_float else builder.icmp_signed)(
        op, *operands
    )


def _absolute(builder: Any, vector: Vector, operand: Any) -> Any:
    return (
        call_llvm(builder, "fabs", operand)
        if vector.is_float
        else call_llvm(builder, "abs", operand, cgutils.false_bit)
    )


for _name in ("add", "sub", "mul"):
    _define(getattr(operator, _name), 2, False, _arithmetic(_name))
for _name, _op in {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), 2, True, _comparison(_op))
_define(operator.iadd, 2, False, _arithmetic("add"))
_define(operator.and_, 2, False, lambda builder, _, x, y: builder.and_(x, y))
_define(operator.or_, 2, False, lambda builder, _, x, y: builder.or_(x, y))
_define(operator.xor, 2, False, lambda builder, _, x, y: builder.xor(x, y))
_define(
    operator.invert, 1, False, lambda builder, vector, x: builder.xor(x, ir.Constant(vector.llvm, [-1] * vector.count))
)
_define(abs, 1, False, _absolute)
