"""A module of Numba functions, called through cached object code where that can be, and through Numba otherwise."""

from __future__ import annotations

import marshal
import sys
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar

from dpdsl.runtime import machine, objects
from dpdsl.runtime.signatures import Kind, kind_of
from dpdsl.runtime.waiting import announce, interruptibly
from dpdsl.support import store
from dpdsl.support.memo import remembered

T = TypeVar("T")
_NEEDS_NUMBA = b"needs Numba"


class _Entry:
    """What depends on the processor and the compiler, in the cache or in the wheel."""

    def __init__(self, kind: str, *parts: object) -> None:
        self._kind, self._parts = kind, parts
        is_portable = machine.target() == machine.PORTABLE
        self._name = (
            f"{store.digest(*parts, machine.target(), *(() if is_portable else machine.compiler_versions()))}.{kind}"
        )

    def found(self, decode: Callable[[bytes], T]) -> T | None:
        value = store.decoded(store.read(self._name), decode)
        if value is None and machine.runs_portable_code():
            name = f"{store.digest(*self._parts, machine.PORTABLE)}.{self._kind}"
            value = store.decoded(store.precompiled(name), decode)
        return value

    def get(self, compute: Callable[[], bytes], decode: Callable[[bytes], T]) -> T:
        def made() -> T:
            if (value := self.found(decode)) is not None:  # by the thread that this one waited for
                return value
            store.write(self._name, data := compute())
            return decode(data)

        return value if (value := self.found(decode)) is not None else interruptibly(made)


def _address_in(way_in: str, data: bytes) -> int:
    return 0 if data == _NEEDS_NUMBA else objects.loaded(objects.ObjectCode.from_bytes(data), way_in) or 0


def _contents_in(data: bytes) -> tuple[dict[str, Any], list[str]]:
    constants, lean = marshal.loads(data)
    return dict(constants), list(lean)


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
        return any(known == kinds for known, _ in list(self._addresses)) or bool(self._entry(kinds).found(len))

    def _entry(self, kinds: tuple[Kind, ...]) -> _Entry:
        return _Entry("object", self._library.key, self._name, kinds)

    def _address(self, kinds: tuple[Kind, ...], way_in: str) -> int | None:
        if not machine.uses_object_code():
            return None
        if (kinds, way_in) not in self._addresses:
            address = self._entry(kinds).get(partial(self._compiled, kinds), partial(_address_in, way_in))
            self._addresses[kinds, way_in] = address or None
        return self._addresses[kinds, way_in]

    def _compiled(self, kinds: tuple[Kind, ...]) -> bytes:
        announce()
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
        self._functions: dict[str, Function] = {}

    # None of these is a cached_property, whose lock a forked child could inherit.
    @property
    def key(self) -> str:
        return remembered(
            self, "key", lambda: store.digest(self._identity, store.code_digest(("runtime",)), sys.maxsize)
        )

    @property
    def module(self) -> ModuleType:
        return remembered(self, "module", lambda: interruptibly(self._load))

    @property
    def _contents(self) -> tuple[dict[str, Any], list[str]]:
        """The constants, and the names of the functions that make no objects."""

        def listed() -> bytes:
            names = vars(self.module).items()
            constants = {name: each for name, each in names if name.isupper() and type(each) in (int, float, dict)}
            lean = [name for name, each in names if getattr(each, "targetoptions", {}).get("_nrt") is False]
            return marshal.dumps((constants, lean))

        return remembered(self, "contents", lambda: _Entry("names", self.key).get(listed, _contents_in))

    def function(self, name: str) -> Function:
        return self._functions.get(name) or self._functions.setdefault(name, Function(self, name))

    def __getattr__(self, name: str) -> Any:
        constants, lean = self._contents if machine.uses_object_code() else ({}, [])
        if name in lean:
            return vars(self).setdefault(name, self.function(name))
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
