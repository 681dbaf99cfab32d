"""What exported code needs of Numba's runtime to make arrays and lists, as an object file of its own.

A block of memory has a header, whose first and fourth words Numba's inlined code uses. No block outlives its call.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import cgutils

_WORD = ir.IntType(64)
_REFERENCES, _DESTRUCTOR, _DATA, _HEADER_WORDS = 0, 1, 3, 6
FREE = "NRT_MemInfo_call_dtor"


class _Writer:
    def __init__(self, module: Any, name: str, count: int) -> None:
        function = cgutils.get_or_insert_function(module, ir.FunctionType(_WORD, [_WORD] * count), name)
        self.builder, self.given = ir.IRBuilder(function.append_basic_block()), function.args

    def field(self, header: Any, place: int) -> Any:
        return self.builder.gep(self.builder.inttoptr(header, _WORD.as_pointer()), [_WORD(place)])


def call(builder: Any, name: str, *words: Any) -> Any:
    """A function of C, with every argument and the result as a word."""
    kind = ir.FunctionType(_WORD, [_WORD] * len(words))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), words)


def _allocating(module: Any, name: str, takes_destructor: bool) -> None:
    writer = _Writer(module, name, 1 + takes_destructor)
    builder, (size, *destructor) = writer.builder, writer.given
    header, data = (call(builder, "PyMem_RawMalloc", each) for each in (_WORD(8 * _HEADER_WORDS), size))
    with builder.if_then(builder.or_(cgutils.is_null(builder, header), cgutils.is_null(builder, data))):
        for block in (header, data):
            call(builder, "PyMem_RawFree", block)
        builder.ret(_WORD(0))
    for place, value in ((_REFERENCES, _WORD(1)), (_DESTRUCTOR, (*destructor, _WORD(0))[0]), (_DATA, data)):
        builder.store(value, writer.field(header, place))
    builder.ret(header)


def _growing(module: Any) -> None:
    writer = _Writer(module, "NRT_MemInfo_varsize_realloc", 2)
    builder, (header, size) = writer.builder, writer.given
    data = call(builder, "PyMem_RawRealloc", builder.load(writer.field(header, _DATA)), size)
    with builder.if_then(cgutils.is_not_null(builder, data)):
        builder.store(data, writer.field(header, _DATA))
    builder.ret(data)


def _freeing(module: Any) -> None:
    writer = _Writer(module, FREE, 1)
    builder, (header,) = writer.builder, writer.given
    destructor, data = (builder.load(writer.field(header, place)) for place in (_DESTRUCTOR, _DATA))
    with builder.if_then(cgutils.is_not_null(builder, destructor)):
        builder.call(builder.inttoptr(destructor, ir.FunctionType(_WORD, [_WORD]).as_pointer()), [data])
    call(builder, "PyMem_RawFree", data)
    builder.ret(call(builder, "PyMem_RawFree", header))


def define_in(module: Any) -> set[str]:
    """Returns the functions' names."""
    _allocating(module, "NRT_MemInfo_alloc_aligned", takes_destructor=False)
    _allocating(module, "NRT_MemInfo_new_varsize_dtor", takes_destructor=True)
    _growing(module)
    _freeing(module)
    writer = _Writer(module, "NRT_MemInfo_data_fast", 1)
    writer.builder.ret(writer.builder.load(writer.field(writer.given[0], _DATA)))
    return {function.name for function in module.functions if not function.is_declaration}
