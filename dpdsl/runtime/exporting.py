"""Compiling one function with Numba into object code that runs without it.

Numba's own object file holds the function. A second, small one holds the way in: from C if the function takes and
returns only integers, and from Python. That one gives NotImplemented for arguments of other types, and Ellipsis if the
function raised.
"""

from __future__ import annotations

import re
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.cpython.listobj import ListInstance

from dpdsl.runtime import heap
from dpdsl.runtime.objects import FROM_C, FROM_PYTHON, ObjectCode, machine, symbol
from dpdsl.runtime.signatures import ArrayKind, Kind, NamedKind

_BYTE, _INT, _WORD, _DOUBLE = ir.IntType(8), ir.IntType(32), ir.IntType(64), ir.DoubleType()
_OBJECT = _BYTE.as_pointer()
# Py_buffer, counted in words. Its fifth word holds two ints.
_BUFFER_WORDS, _DATA, _ITEM_SIZE, _FLAGS, _FORMAT, _SHAPE, _STRIDES = 10, 0, 3, 4, 5, 6, 7
_WITH_STRIDES_AND_FORMAT = 0x1C
_FORMATS = {"b": "?", "i": "bhilq", "u": "BHILQ", "f": "fd"}


def _numba_type(kind: Kind) -> Any:
    if isinstance(kind, ArrayKind):
        element = numba.from_dtype(np.dtype(kind.dtype))
        return types.Array(element, kind.dimensions, "C" if kind.is_contiguous else "A", not kind.is_writable)
    if isinstance(kind, NamedKind):
        return types.BaseTuple.from_types(list(map(_numba_type, kind.items)), kind.named_tuple)
    if isinstance(kind, tuple):
        return types.Tuple(list(map(_numba_type, kind)))
    return {"bool": types.boolean, "int": types.int64, "float": types.float64}[kind]


class _Writer:
    def __init__(self, result: Any, module: Any, name: str, returned: Any, *taken: Any) -> None:
        self.result, self.context, self.module = result, result.target_context, module
        self.function = ir.Function(module, ir.FunctionType(returned, taken), name)
        self.builder = ir.IRBuilder(self.function.append_basic_block())

    def call_compiled(self, arguments: list[Any]) -> tuple[Any, Any]:
        callee, signature = self.context.declare_function(self.module, self.result.fndesc), self.result.signature
        convention = self.context.call_conv
        return convention.call_function(self.builder, callee, signature.return_type, signature.args, arguments)


class _FromPython(_Writer):
    def __init__(self, result: Any, module: Any) -> None:
        super().__init__(result, module, FROM_PYTHON, _OBJECT, _OBJECT, _OBJECT.as_pointer(), _WORD)
        self._mismatch = self.function.append_basic_block()
        self._view = self.builder.alloca(_WORD, _BUFFER_WORDS)

    def _api(self, name: str, returned: Any, *arguments: Any) -> Any:
        kind = ir.FunctionType(returned, [argument.type for argument in arguments])
        return self.builder.call(cgutils.get_or_insert_function(self.module, kind, name), arguments)

    def _known(self, name: str) -> Any:
        return self.module.globals.get(name) or ir.GlobalVariable(self.module, _BYTE, name)

    def _new_reference(self, name: str) -> Any:
        self._api("Py_IncRef", ir.VoidType(), self._known(name))
        return self._known(name)

    def _require(self, left: Any, right: Any) -> None:
        equal = self.builder.icmp_unsigned("==", left, right if isinstance(right, ir.Value) else left.type(right))
        following = self.function.append_basic_block()
        self.builder.cbranch(equal, following, self._mismatch)
        self.builder.position_at_end(following)

    def _word(self, words: Any, place: int) -> Any:
        return self.builder.load(self.builder.gep(words, [_WORD(place)]))

    def _array(self, kind: Any, value: Any) -> Any:
        builder, view, dtype = self.builder, self._view, np.dtype(str(kind.dtype))
        self._require(self._api("PyObject_GetBuffer", _INT, value, view, _INT(_WITH_STRIDES_AND_FORMAT)), 0)
        flags = builder.bitcast(builder.gep(view, [_WORD(_FLAGS)]), _INT.as_pointer())
        letter = builder.load(builder.inttoptr(self._word(view, _FORMAT), _OBJECT))
        is_of_kind = cgutils.false_bit
        for each in _FORMATS[dtype.kind]:
            is_of_kind = builder.or_(is_of_kind, builder.icmp_unsigned("==", letter, _BYTE(ord(each))))
        needs = [(is_of_kind, 1), (self._word(view, _ITEM_SIZE), dtype.itemsize), (self._word(flags, 1), kind.ndim)]
        needs += [(self._word(flags, 0), 0)] * kind.mutable
        if kind.layout == "C":
            needs.append((self._api("PyBuffer_IsContiguous", _INT, view, _BYTE(ord("C"))), 1))
        data, shape, strides = (self._word(view, place) for place in (_DATA, _SHAPE, _STRIDES))
        self._api("PyBuffer_Release", ir.VoidType(), view)  # the array, which the caller holds, owns all three
        for need in needs:
            self._require(*need)
        shape, strides = (
            [self._word(builder.inttoptr(each, _WORD.as_pointer()), axis) for axis in range(kind.ndim)]
            for each in (shape, strides)
        )
        array = self.context.make_array(kind)(self.context, builder)
        data = builder.inttoptr(data, array.data.type)
        self.context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=dtype.itemsize, meminfo=None
        )
        return array._getvalue()

    def _unboxed(self, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.Array):
            return self._array(kind, value)
        if isinstance(kind, types.BaseTuple):
            self._require(self._api("PyTuple_Size", _WORD, value), len(kind))
            items = (self._api("PyTuple_GetItem", _OBJECT, value, _WORD(place)) for place in range(len(kind)))
            return self.context.make_tuple(self.builder, kind, list(map(self._unboxed, kind, items)))
        if kind == types.int64:
            number = self._api("PyLong_AsLongLong", _WORD, value)
            self._require(self._api("PyErr_Occurred", _OBJECT), _OBJECT(None))
            return number
        wanted = "PyBool_Type" if kind == types.boolean else "PyFloat_Type"
        self._require(self._api("PyObject_IsInstance", _INT, value, self._known(wanted)), 1)
        if kind == types.boolean:
            return self.builder.icmp_unsigned("==", value, self._known("_Py_TrueStruct"))
        return self._api("PyFloat_AsDouble", _DOUBLE, value)

    def _boxed(self, kind: Any, value: Any) -> Any:
        builder, kind = self.builder, types.unliteral(kind)
        if isinstance(kind, types.BaseTuple):
            made = self._api("PyTuple_New", _OBJECT, _WORD(len(kind)))
            for place, item in enumerate(map(self._boxed, kind, cgutils.unpack_tuple(builder, value, len(kind)))):
                self._api("PyTuple_SetItem", _INT, made, _WORD(place), item)
            return made
        if isinstance(kind, types.Array | types.List):
            return self._copied_out(kind, value)
        if kind == types.none:
            return self._new_reference("_Py_NoneStruct")
        if isinstance(kind, types.Float):
            return self._api("PyFloat_FromDouble", _OBJECT, self.context.cast(builder, value, kind, types.float64))
        name = "PyBool_FromLong" if kind == types.boolean else "PyLong_FromLongLong"
        return self._api(name, _OBJECT, self.context.cast(builder, value, kind, types.int64))

    def _copied_out(self, kind: Any, value: Any) -> Any:
        """An array or a list that the function has made. Its memory is freed."""
        builder, context = self.builder, self.context
        if kind != self.result.signature.return_type:  # a part of a result may share its memory with another
            raise TypeError(kind)
        if isinstance(kind, types.List):
            listed = ListInstance(context, builder, kind, value)
            made, header = self._api("PyList_New", _OBJECT, listed.size), listed.meminfo
            with builder.if_then(cgutils.is_not_null(builder, made)), cgutils.for_range(builder, listed.size) as loop:
                self._api("PyList_SetItem", _INT, made, loop.index, self._boxed(kind.dtype, listed.getitem(loop.index)))
        elif kind.layout == "C":
            array = context.make_array(kind)(context, builder, value)
            data, header = builder.bitcast(array.data, _OBJECT), array.meminfo
            copy = self._api("PyByteArray_FromStringAndSize", _OBJECT, data, builder.mul(array.nitems, array.itemsize))
            shape = self._boxed(types.UniTuple(types.int64, kind.ndim), array.shape)
            package, method, layout, dtype = (
                context.insert_const_string(self.module, text) for text in ("numpy", "ndarray", "NsN", str(kind.dtype))
            )
            numpy = self._api("PyImport_AddModule", _OBJECT, package)
            taken = ir.FunctionType(_OBJECT, [_OBJECT] * 3, var_arg=True)
            call = cgutils.get_or_insert_function(self.module, taken, "PyObject_CallMethod")
            made = builder.call(call, [numpy, method, layout, shape, dtype, copy])
        else:
            raise TypeError(kind)
        with builder.if_then(cgutils.is_not_null(builder, header)):
            heap.call(builder, heap.FREE, builder.ptrtoint(header, _WORD))
        return made

    def write(self) -> None:
        builder, signature, (_, given, count) = self.builder, self.result.signature, self.function.args
        self._require(count, len(signature.args))
        arguments = [self._unboxed(kind, self._word(given, place)) for place, kind in enumerate(signature.args)]
        thread = self._api("PyEval_SaveThread", _OBJECT)
        status, value = self.call_compiled(arguments)
        self._api("PyEval_RestoreThread", ir.VoidType(), thread)
        with builder.if_then(cgutils.is_not_null(builder, self._api("PyErr_Occurred", _OBJECT))):
            builder.ret(_OBJECT(None))
        with builder.if_then(status.is_error):
            builder.ret(self._new_reference("_Py_EllipsisObject"))
        builder.ret(self._boxed(signature.return_type, value))
        builder.position_at_end(self._mismatch)
        self._api("PyErr_Clear", ir.VoidType())
        builder.ret(self._new_reference("_Py_NotImplementedStruct"))


def _external_names(llvm: str) -> set[str]:
    found = re.findall(r'^declare [^@]*@"?([\w.$]+)|^@"?([\w.$]+)"? = external ', llvm, re.MULTILINE)
    return {name for pair in found for name in pair if name and not name.startswith("llvm.")}


def exported(dispatcher: Any, kinds: tuple[Kind, ...]) -> ObjectCode | None:
    """None if the function needs Numba as it runs."""
    options = {name: value for name, value in dispatcher.targetoptions.items() if name != "nopython"}
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    bare = numba.njit(pipeline_class=dispatcher._compiler.pipeline_class, **options)(dispatcher.py_func)
    bare.compile(tuple(map(_numba_type, kinds)))
    (result,) = bare.overloads.values()
    module = result.target_context.create_module("ways in")
    _FromPython(result, module).write()
    if set(kinds) == {"int"} and types.unliteral(result.signature.return_type) == types.int64:
        writer = _Writer(result, module, FROM_C, _WORD, *[_WORD] * len(kinds))
        writer.builder.ret(writer.call_compiled(list(writer.function.args))[1])
    modules, defined = [module], {result.fndesc.mangled_name}
    if options.get("_nrt") is not False:
        modules.append(result.target_context.create_module("heap"))
        defined |= heap.define_in(modules[-1])
    texts = list(map(str, modules))
    needs = _external_names("\n".join([*texts, result.library.get_llvm_str()])) - defined
    if result.library.has_dynamic_globals or not all(map(symbol, needs)):
        return None
    _, _, (own, _) = result.library.serialize_using_object_code()
    others = (machine(opt=0).emit_object(binding.parse_assembly(text)) for text in texts)
    return ObjectCode((own, *others), tuple(sorted(needs)))
