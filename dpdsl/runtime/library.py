"""A module of Numba functions, called through cached object code where that can be, and through Numba otherwise."""

from __future__ import annotations

import marshal
import os
import sys
import threading
from collections.abc import Callable
from functools import cache, cached_property
from importlib import import_module
from types import ModuleType
from typing import Any

from dpdsl.runtime import machine, objects
from dpdsl.runtime.signatures import Kind, kind_of
from dpdsl.runtime.waiting import announce, interruptibly
from dpdsl.support import store

_NEEDS_NUMBA = b"needs Numba"
_loading = threading.RLock()


def _new_lock() -> None:
    global _loading
    _loading = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_new_lock)


def _stored(kind: str, *parts: object) -> tuple[str, bytes | None]:
    """An entry's name in the cache, and what the cache or the wheel holds for it."""
    name = f"{store.digest(*parts, machine.target())}.{kind}"
    data = store.read(name)
    if data is None and machine.runs_portable_code():
        data = store.precompiled(f"{store.digest(*parts, machine.PORTABLE)}.{kind}")
    return name, data


class Function:
    def __init__(self, library: Library, name: str) -> None:
        self._library, self._name = library, name
        self._overloads: list[Callable[..., Any]] = []
        self._addresses: dict[tuple[tuple[Kind, ...], str], int | None] = {}

    def __call__(self, *arguments: Any) -> Any:
        for overload in self._overloads:
            if (result := overload(*arguments)) is not NotImplemented:
                return self._ordinary(*arguments) if result is Ellipsis else result
        try:
            kinds = kind_of(arguments)
        except TypeError:
            return self._ordinary(*arguments)
        address = self._address(kinds, objects.FROM_PYTHON)
        overload = objects.builtin(address, self._name) if address else self._ordinary
        if (result := overload(*arguments)) is NotImplemented or result is Ellipsis:
            return self._ordinary(*arguments)
        self._overloads = [*self._overloads, overload]
        return result

    def _ordinary(self, *arguments: Any) -> Any:
        try:
            return getattr(self._library.module, self._name)(*arguments)
        except SystemError as error:  # how Numba reports what a signal handler or a callback raised meanwhile
            raise error.__cause__ or error from None

    def c_address(self, count: int) -> int | None:
        """For a function of so many integers. None if it can only be called through Numba."""
        return self._address(("int",) * count, objects.FROM_C)

    def is_compiled(self, count: int) -> bool:
        kinds = ("int",) * count
        return any(known == kinds for known, _ in list(self._addresses)) or self._stored(kinds)[1] is not None

    def _stored(self, kinds: tuple[Kind, ...]) -> tuple[str, bytes | None]:
        return _stored("object", self._library.key, self._name, kinds)

    def _address(self, kinds: tuple[Kind, ...], way_in: str) -> int | None:
        if not machine.uses_object_code():
            return None
        with _loading:
            if (kinds, way_in) not in self._addresses:
                name, data = self._stored(kinds)
                if data is None:
                    announce()
                    store.write(name, data := interruptibly(self._compiled, kinds))
                code = data != _NEEDS_NUMBA and objects.ObjectCode.from_bytes(data)
                self._addresses[kinds, way_in] = objects.loaded(code, way_in) if code else None
            return self._addresses[kinds, way_in]

    def _compiled(self, kinds: tuple[Kind, ...]) -> bytes:
        try:
            from dpdsl.runtime.exporting import exported

            code = exported(getattr(self._library.module, self._name), kinds)
        except (AttributeError, ImportError, KeyError, TypeError, ValueError, NotImplementedError):
            return _NEEDS_NUMBA  # a Numba whose insides differ; its ordinary calls still work
        return code.to_bytes() if code else _NEEDS_NUMBA


class Library:
    """Has the module's constants and functions as attributes. `identity` is all that its code depends on."""

    def __init__(self, identity: str, load: Callable[[], ModuleType]) -> None:
        self._identity, self._load = identity, load

    @cached_property
    def key(self) -> str:
        return store.digest(self._identity, store.code_digest(("runtime",)), sys.maxsize)

    @cached_property
    def module(self) -> ModuleType:
        return self._load()

    @cached_property
    def _contents(self) -> tuple[dict[str, Any], list[str]]:
        """The constants, and the names of the functions that make no objects."""
        name, data = _stored("names", self.key)
        if data is None:
            names = vars(self.module).items()
            constants = {name: each for name, each in names if name.isupper() and type(each) in (int, float, dict)}
            lean = [name for name, each in names if getattr(each, "targetoptions", {}).get("_nrt") is False]
            store.write(name, data := marshal.dumps((constants, lean)))
        return marshal.loads(data)

    def function(self, name: str) -> Function:
        return vars(self).setdefault(name, Function(self, name))

    def __getattr__(self, name: str) -> Any:
        constants, lean = self._contents if machine.uses_object_code() else ({}, [])
        if name in lean:
            return self.function(name)
        return vars(self).setdefault(name, constants[name] if name in constants else getattr(self.module, name))


@cache
def generated_library(source: str) -> Library:
    def load() -> ModuleType:
        from dpdsl.runtime import native

        return native.load_module(source)

    return Library(source, load)


@cache
def runtime_library(name: str) -> Library:
    """One of this folder's own modules."""
    return Library(name, lambda: import_module(f"dpdsl.runtime.{name}"))
