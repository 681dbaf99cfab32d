"""Raising `ArithmeticError` from compiled code. Numba's own `raise` needs its runtime to pass on a value."""

from __future__ import annotations

from typing import Any

from numba import types
from numba.extending import intrinsic

from dpdsl.runtime.heap import call


@intrinsic(prefer_literal=True)
def raise_fault(_: Any, message: Any, line: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        python = context.get_python_api(builder)
        state = call(builder, "PyGILState_Ensure")
        text = context.insert_const_string(builder.module, message.literal_value)
        parts = python.string_from_string(text), python.long_from_longlong(values[1])
        details = python.tuple_pack(parts)
        # Numba gives the symbol PyExc_ArithmeticError another meaning than a linker does.
        built_ins = builder.inttoptr(call(builder, "PyEval_GetBuiltins"), python.pyobj)
        python.err_set_object(python.dict_getitem_string(built_ins, "ArithmeticError"), details)
        for made in (*parts, details):
            python.decref(made)
        call(builder, "PyGILState_Release", state)
        context.call_conv.return_exc(builder)
        builder.position_at_end(builder.append_basic_block())
        return context.get_dummy_value()

    return (types.none(message, types.int64), emit) if isinstance(message, types.StringLiteral) else None
