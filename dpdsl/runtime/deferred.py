"""`native`'s decorators for a module that Python runs too. Numba is imported only if a function must be compiled."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from types import FunctionType
from typing import Any, TypeVar, cast

from dpdsl.runtime.library import Function
from dpdsl.runtime.waiting import interruptibly
from dpdsl.support import store

F = TypeVar("F", bound=Callable[..., Any])
_DECORATED: dict[int, tuple[Any, str]] = {}  # by the id of what a decorator returned: the function, and its name


@cache
def _compiled(function: Any, decorator: str) -> Any:
    """A copy under the real decorator, which calls such copies."""
    from dpdsl.runtime import native

    scope = dict(function.__globals__)
    for name in function.__code__.co_names:
        if called := _DECORATED.get(id(scope.get(name))):
            scope[name] = _compiled(*called)
    return getattr(native, decorator)(FunctionType(function.__code__, scope))


def inlined(function: F) -> F:
    _DECORATED[id(function)] = function, "inlined"
    return function


def kernel(function: F) -> F:
    """It may use only what its own folder defines."""
    form = store.digest(function.__module__, function.__name__, store.code_digest((function.__module__.split(".")[1],)))
    made = Function(function.__name__, form, cache(partial(interruptibly, _compiled, function, "kernel")))
    _DECORATED[id(made)] = function, "kernel"
    return cast(F, made)
