"""Keeping what was worked out from an immutable object on that object."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

Owner = TypeVar("Owner")
T = TypeVar("T")
_MOST_REMEMBERED = 512


def remembered(owner: Any, key: object, compute: Callable[[], T]) -> T:
    """`compute()`, kept on an immutable `owner`. Threads that race compute equal values, so no lock is needed."""
    memory = vars(owner).setdefault("_remembered", {})
    if (value := memory.get(key, memory)) is memory:
        if len(memory) > _MOST_REMEMBERED:
            memory.clear()
        value = memory[key] = compute()
    return value


def derived(owner: Owner, analysis: Callable[[Owner], T]) -> T:
    """The result of an analysis of `owner` alone, worked out once."""
    return remembered(owner, analysis, lambda: analysis(owner))
