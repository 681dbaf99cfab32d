"""Turning generated source into a module whose compiled functions are cached on disk.

Numba's own cache misses edits to imported helpers, shares an unlocked index between writers, and raises when it is
damaged or read-only. This one keeps each compiled signature in an entry of its own, named by all that it depends on.
"""

from __future__ import annotations

import dis
import linecache
import pickle
import re
import sys
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise
from types import CodeType, ModuleType
from typing import Any, TypeVar

import llvmlite
import numba
import numpy as np
from numba.core import compiler, serialize
from numba.core.caching import NullCache
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys
from numba.core.types.misc import unliteral

from dpdsl.runtime.faults import raise_fault
from dpdsl.runtime.waiting import announce, interruptibly
from dpdsl.support import store

# The quicker compilers reach into Numba, so only the versions that they are known to suit get them.
if numba.version_info.short == (0, 68):
    from dpdsl.runtime.pipeline import HelperCompiler, KernelCompiler
else:
    HelperCompiler = KernelCompiler = compiler.Compiler  # type: ignore[misc]

F = TypeVar("F", bound=Callable[..., Any])
_RAISING = re.compile(r"^( +)raise ArithmeticError\(", re.MULTILINE)


class _NativeCache(NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _entry(self, signature: Any, codegen: Any) -> str:
        versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
        options = (numba.config.BOUNDSCHECK, str(numba.config.OPT), codegen.magic_tuple())
        name = f"{self._function.__module__}.{self._function.__qualname__}"
        # A generated module's name holds its hash; a function of the package depends on the folder that it is in.
        folders = {"runtime", *self._function.__module__.split(".")[1:2]}
        return f"{store.digest(name, signature, versions, options, store.code_digest(tuple(sorted(folders))))}.native"

    def load_overload(self, signature: Any, context: Any) -> Any:
        def rebuilt(data: bytes) -> Any:
            rtsys.initialize(context)
            return compiler.CompileResult._rebuild(context, *pickle.loads(data))

        if (result := store.decoded(store.read(self._entry(signature, context.codegen())), rebuilt)) is None:
            announce()
        return result

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:
            store.write(self._entry(signature, result.codegen), serialize.dumps(result._reduce()))


def _adopted(dispatcher: Any) -> Any:
    """Give a function the disk cache, and spare it the compiling that it does not need."""
    if numba.config.DISABLE_JIT:
        return dispatcher
    dispatcher._cache = _NativeCache(dispatcher.py_func)
    dispatcher._compile_for_args = partial(interruptibly, dispatcher._compile_for_args)
    dispatcher.targetoptions["no_cfunc_wrapper"] = True
    dispatcher._compiler.pipeline_class = KernelCompiler
    dispatcher.for_compiled_callers = cache(partial(_as_helper, dispatcher))
    typed_call = dispatcher.get_call_template
    # Numba would compile it anew for each constant that a caller passes.
    dispatcher.get_call_template = lambda args, named: typed_call(tuple(map(unliteral, args)), named)
    return dispatcher


def _as_helper(dispatcher: Any) -> Any:
    """The same function without machine code of its own, unless it needs that."""
    function, options = dispatcher.py_func, dict(dispatcher.targetoptions, no_cpython_wrapper=True)
    if options.get("_nrt") is not False or {function.__name__, "objmode"} & set(function.__code__.co_names):
        return dispatcher
    del options["nopython"]
    helper = _adopted(numba.njit(**options)(function))
    helper._cache, helper._compiler.pipeline_class = NullCache(), HelperCompiler
    return helper


def kernel(function: F) -> F:
    """`njit` for the package's own functions."""
    return _adopted(numba.njit(nogil=True, error_model="numpy", _nrt=True)(function))


def lean(function: F) -> F:
    """For one of the package's functions that allocates nothing, and so can run without Numba."""
    return _adopted(entry(function))


def called(function: F) -> F:
    """As `inlined`, for a function that is too large or too seldom used to be copied into its callers."""
    dispatcher = _adopted(numba.njit(error_model="numpy", no_cpython_wrapper=True, _nrt=False)(function))
    dispatcher._cache = NullCache()
    return dispatcher


def inlined(function: F) -> F:
    """For a function that allocates nothing. It compiles sooner without a wrapper, but Python must never call it."""
    options = {"no_cpython_wrapper": True, "_nrt": False, "forceinline": True}
    dispatcher = _adopted(numba.njit(error_model="numpy", **options)(function))
    dispatcher._cache = NullCache()  # its callers' entries hold its code
    return dispatcher


def entry(function: F) -> F:
    """For a generated function that Python calls, and that allocates nothing, so that arrays need no counting."""
    return numba.njit(nogil=True, error_model="numpy", _nrt=False)(function)


def _makes_objects(code: CodeType) -> bool:
    from_numpy = {second.argval for first, second in pairwise(dis.get_instructions(code)) if first.argval == "np"}
    return "append" in code.co_names or bool(from_numpy - {"float64"})


def load_module(source: str) -> ModuleType:
    """The module for `source`. Its name holds the source's hash, which keeps compiled symbols apart."""
    name = f"dpdsl_kernels_{store.digest(source)}"
    if name not in sys.modules:
        module, label = ModuleType(name), f"<{name}>"
        linecache.cache[label] = (len(source), None, source.splitlines(keepends=True), label)
        vars(module)["_raise_fault"] = raise_fault
        exec(compile(_RAISING.sub(r"\1_raise_fault(", source), label, "exec"), vars(module))
        for value in vars(module).values():
            is_own = isinstance(value, Dispatcher) and value.__module__ == name
            if is_own and not value.targetoptions.get("no_cpython_wrapper"):
                # Counting references to arrays is much of a function's code, and needless if it makes no object.
                _adopted(value).targetoptions.setdefault("_nrt", _makes_objects(value.__code__))
        sys.modules[name] = module
    return sys.modules[name]
