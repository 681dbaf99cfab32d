"""The functions of CPython's C API that native code calls. An object is its address."""

from __future__ import annotations

from typing import Any

from numba import types


def _function(name: str, count: int, returned: Any = types.int64) -> Any:
    return types.ExternalFunction(name, returned(*[types.int64] * count))


allocate = _function("PyMem_RawMalloc", 1)
reallocate = _function("PyMem_RawRealloc", 2)
free = _function("PyMem_RawFree", 1, types.void)

release_gil = _function("PyEval_SaveThread", 0)
take_gil_back = _function("PyEval_RestoreThread", 1, types.void)
ensure_gil = _function("PyGILState_Ensure", 0, types.int32)
leave_gil = types.ExternalFunction("PyGILState_Release", types.void(types.int32))

check_signals = _function("PyErr_CheckSignals", 0, types.int32)
error_matches = _function("PyErr_ExceptionMatches", 1, types.int32)
no_memory = _function("PyErr_NoMemory", 0)
clear_error = _function("PyErr_Clear", 0, types.void)

hold = _function("Py_IncRef", 1, types.void)
drop = _function("Py_DecRef", 1, types.void)  # takes 0 too
call = _function("PyObject_Vectorcall", 4)
hash_of = _function("PyObject_Hash", 1)
compare = _function("PyObject_RichCompareBool", 3, types.int32)
EQUAL = 2
untrack = _function("PyObject_GC_UnTrack", 1, types.void)  # for an object that can be in no cycle
is_tracked = _function("PyObject_GC_IsTracked", 1, types.int32)
new_instance = _function("PyType_GenericAlloc", 2)

new_int = _function("PyLong_FromLongLong", 1)
int_value = _function("PyLong_AsLongLongAndOverflow", 2)
small_int_value = _function("PyLong_AsSsize_t", 1)
new_float = types.ExternalFunction("PyFloat_FromDouble", types.int64(types.float64))
new_str = _function("PyUnicode_DecodeLatin1", 3)
new_wide_str = _function("PyUnicode_FromKindAndData", 3)
new_text = _function("PyUnicode_New", 2)  # whose letters are still to be written
new_bytes = _function("PyBytes_FromStringAndSize", 2)
bytes_data = _function("PyBytes_AsString", 1)
get_buffer = _function("PyObject_GetBuffer", 3, types.int32)
release_buffer = _function("PyBuffer_Release", 1, types.void)
set_attribute = _function("PyObject_GenericSetAttr", 3, types.int32)
new_tuple = _function("PyTuple_New", 1)
new_list = _function("PyList_New", 1)
as_tuple = _function("PySequence_Tuple", 1)
tuple_item = _function("PyTuple_GetItem", 2)
give_to_list = _function("PyList_SetItem", 3, types.int32)
