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
from dpdsl.support.shipped import PACKAGE

T = TypeVar("T")
NEEDS_NUMBA = b"needs Numba"


def _address_in(way_in: str, data: bytes) -> int:
    """0 if the function can only be called through Numba."""
    return 0 if data == NEEDS_NUMBA else objects.loaded(objects.ObjectCode.from_bytes(data), way_in) or 0


class Function:
    """`form` names all that its code depends on outside this folder. `dispatcher` gives it as Numba has it."""

    def __init__(self, name: str, form: str, dispatcher: Callable[[], Any]) -> None:
        self._name, self._form, self.dispatcher = name, form, dispatcher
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
        address = self.address(kinds)
        overload = objects.builtin(address, self._name) if address else self._ordinary
        if (result := overload(*arguments)) is NotImplemented or result is Ellipsis:
            return self._ordinary(*arguments)
        self._overloads = [*self._overloads, overload]
        return result

    def forget_overloads(self) -> None:
        self._overloads = []

    def _ordinary(self, *arguments: Any) -> Any:
        try:
            return self.dispatcher()(*arguments)
        except SystemError as error:  # how Numba reports what a signal handler or a callback raised meanwhile
            raise error.__cause__ or error from None

    def c_address(self, count: int) -> int | None:
        """For a function of so many integers. None if it can only be called through Numba."""
        return self.address(("int",) * count, objects.FROM_C)

    @property
    def signatures(self) -> set[tuple[Kind, ...]]:
        """The kinds of arguments that it has had in this process."""
        return {kinds for kinds, _ in list(self._addresses)}

    def is_compiled(self, count: int) -> bool:
        return ("int",) * count in self.signatures or self._stored(("int",) * count, len) is not None

    def _entry(self, kinds: tuple[Kind, ...], target: str) -> str:
        return f"{store.digest(self._form, kinds, store.code_digest(('runtime',)), sys.maxsize, target)}.object"

    def _stored(self, kinds: tuple[Kind, ...], decode: Callable[[bytes], T]) -> T | None:
        """From the cache, whose code is for this very processor, or else from a wheel."""
        value = store.decoded(store.read(self._entry(kinds, machine.target())), decode)
        for level in machine.levels() if value is None else ():
            if (value := store.precompiled(self._entry(kinds, level), decode)) is not None:
                break
        return value

    def address(self, kinds: tuple[Kind, ...], way_in: str = objects.FROM_PYTHON) -> int | None:
        if not machine.uses_object_code():
            return None
        decode = partial(_address_in, way_in)

        def compiled() -> int:
            if (address := self._stored(kinds, decode)) is not None:  # by the thread that this one waited for
                return address
            return decode(store.made(self._entry(kinds, machine.target()), partial(self._compiled, kinds)))

        if (kinds, way_in) not in self._addresses:
            address = self._stored(kinds, decode)
            self._addresses[kinds, way_in] = (interruptibly(compiled) if address is None else address) or None
        return self._addresses[kinds, way_in]

    def _compiled(self, kinds: tuple[Kind, ...]) -> bytes:
        announce()
        dispatcher = self.dispatcher()
        try:
            from dpdsl.runtime.exporting import exported

            code = exported(dispatcher, kinds)
        except (AttributeError, ImportError, KeyError, TypeError, ValueError, NotImplementedError):
            return NEEDS_NUMBA  # a Numba whose insides differ; its ordinary calls still work
        return code.to_bytes() if code else NEEDS_NUMBA


def _outline_in(data: bytes) -> tuple[dict[str, str], dict[str, tuple[str, list[str]]]]:
    forms, plain = marshal.loads(data)
    return dict(forms), dict(plain)


class Library:
    """Has the module's names as attributes. Its constants and plain functions are made here, as they are asked for."""

    def __init__(self, source: Callable[[], str], load: Callable[[], ModuleType]) -> None:
        self.source, self._load = source, load
        self._scope: dict[str, Any] = {}
        self.functions: dict[str, Function] = {}

    # These are no cached_property, whose lock a forked child could inherit.
    @property
    def module(self) -> ModuleType:
        return remembered(self, "module", lambda: interruptibly(self._load))

    @property
    def _outline(self) -> tuple[dict[str, str], dict[str, tuple[str, list[str]]]]:
        def outlined() -> bytes:
            from dpdsl.runtime.outline import outline

            return marshal.dumps(outline(self.source()))

        def stored() -> Any:
            name = f"{store.digest(self.source(), store.code_digest(('runtime',)))}.names"
            return store.cached(name, outlined, _outline_in)

        return remembered(self, "outline", stored)

    def function(self, name: str) -> Function:
        if name not in self.functions:
            form = self._outline[0].get(name) or store.digest(self.source(), name)
            self.functions.setdefault(name, Function(name, form, lambda: getattr(self.module, name)))
        return self.functions[name]

    def _define(self, name: str, begun: set[str]) -> None:
        forms, plain = self._outline
        if name not in begun:
            begun.add(name)
            text, used = plain.get(name, (None, ()))
            for other in used:
                self._define(other, begun)
            if name in self._scope:
                return
            if text:
                exec(text, self._scope)
            else:
                self._scope[name] = self.function(name) if name in forms else getattr(self.module, name)

    def __getattr__(self, name: str) -> Any:
        if not machine.uses_object_code():
            return getattr(self.module, name)
        self._define(name, set())
        return vars(self).setdefault(name, self._scope[name])


# Each library that this process has asked for: by its source, or the name of one of this folder's own modules.
LIBRARIES: dict[str, Library] = {}


def generated_library(source: str) -> Library:
    def load() -> ModuleType:
        from dpdsl.runtime import native

        return native.load_module(source)

    return LIBRARIES.setdefault(source, Library(lambda: source, load))


def runtime_library(name: str) -> Library:
    source = cache(partial((PACKAGE / "runtime" / f"{name}.py").read_text, "utf-8"))
    return LIBRARIES.setdefault(name, Library(source, partial(import_module, f"dpdsl.runtime.{name}")))
