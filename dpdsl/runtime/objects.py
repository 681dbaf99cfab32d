"""Loading object code without Numba, and making its functions Python built-ins."""

from __future__ import annotations

import ctypes
import marshal
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from dpdsl.runtime.linking import Image, Unlinkable
from dpdsl.runtime.waiting import interruptibly

FROM_PYTHON, FROM_C = "dpdsl_from_python", "dpdsl_from_c"  # the two ways into an exported function
_FASTCALL, _KEYWORDS = 0x80, 0x02


class ObjectCode(NamedTuple):
    files: tuple[bytes, ...]
    needs: tuple[str, ...]  # symbols of the C library and of Python

    def to_bytes(self) -> bytes:
        return marshal.dumps(tuple(self))

    @staticmethod
    def from_bytes(data: bytes) -> ObjectCode:
        return ObjectCode(*marshal.loads(data))


def symbol(name: str) -> int | None:
    """The address of something in Python or the C library."""
    try:
        return ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value
    except AttributeError:
        return None


def machine(**options: Any) -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True, **options)


def loaded(code: ObjectCode, name: str) -> int | None:
    """The address of the function `name`, or None if this process cannot run the code."""
    with suppress(Unlinkable):
        if sys.platform == "linux" and (address := Image(code.files).loaded(name, symbol)):
            return address
    return interruptibly(_loaded_by_llvm, code, name)


def _loaded_by_llvm(code: ObjectCode, name: str) -> int | None:
    from llvmlite import binding

    addresses = [symbol(need) for need in code.needs]
    if None in addresses:
        return None
    try:
        binding.check_jit_execution()
        engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine())
        for each, address in zip(code.needs, addresses, strict=True):
            binding.add_symbol(each, address)
        for file in code.files:
            engine.add_object_file(binding.ObjectFileRef.from_data(file))
        engine.finalize_object()
    except (OSError, RuntimeError):
        return None
    address = engine.get_function_address(name)
    engine.detach()  # never freed, since a thread may be running the code at exit
    return address or None


class _Definition(ctypes.Structure):
    _fields_ = (("name", ctypes.c_char_p), ("code", ctypes.c_void_p), ("flags", ctypes.c_int), ("doc", ctypes.c_char_p))


@cache
def _definition(address: int, name: str, doc: str | None, takes_keywords: bool) -> int:
    made = _Definition(name.encode(), address, _FASTCALL | _KEYWORDS * takes_keywords, doc and doc.encode())
    # A built-in reads its definition until it is freed itself, which at exit may be after every module's globals.
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(made))
    return ctypes.addressof(made)


_new_builtin = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)(
    ("PyCFunction_NewEx", ctypes.pythonapi)
)


def builtin(
    address: int, name: str, owner: object = None, doc: str | None = None, takes_keywords: bool = False
) -> Callable[..., Any]:
    """The code at `address` as a function that gets `owner` as its `self`."""
    return _new_builtin(_definition(address, name, doc, takes_keywords), owner, None)
