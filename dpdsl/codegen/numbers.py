"""The one choice that every generated module depends on, apart from its recurrence."""

from __future__ import annotations

from typing import NamedTuple


class Numbers(NamedTuple):
    """How generated code does arithmetic. Unchecked code serves integers and floats alike."""

    checked: bool = False
    is_float: bool = False
    floats: tuple[str, ...] = ()  # the params that are floats
