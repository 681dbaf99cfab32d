"""From a shipped name, a path or source text to an aligner."""

from __future__ import annotations

import os
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dpdsl import limits
from dpdsl.decoding import read_text
from dpdsl.errors import InputError, near_miss
from dpdsl.language.model import Recurrence
from dpdsl.language.storage import from_json, to_json
from dpdsl.runtime import store
from dpdsl.shipped import generated_file, shipped_names, shipped_text

if TYPE_CHECKING:
    from dpdsl.aligner import Aligner


def checked_key(text: str, rank: int | None) -> str:
    return store.digest("checked", text, rank)


@lru_cache(maxsize=128)
def checked(text: str, origin: str = "<text>", rank: int | None = None) -> Recurrence:
    """The checked form of `text`. One that was checked before, here or for `generated/`, needs no parser."""

    def check_now() -> bytes:
        from dpdsl.language.checker import check

        return to_json(check(text, origin, rank)).encode()

    key = checked_key(text, rank)
    if path := generated_file(key):
        return from_json(path.read_text(encoding="utf-8"))
    return from_json(store.cached(f"{store.digest(key, store.code_digest())}.checked", check_now).decode())


def _aligner(recurrence: Recurrence, is_shipped: bool, params: dict[str, Any]) -> Aligner:
    from dpdsl.aligner import Aligner

    return Aligner(recurrence, {}, is_shipped)._changed(params)


def compile(text: str, /, **params: Any) -> Aligner:
    """An aligner for the recurrence in `text`, with these params in place of their defaults.

    >>> compile("recurrence count(a[m])\\nN[i] = i\\ntermination N[m]").score("ACGT")
    4
    """
    if not isinstance(text, str):
        raise InputError(f"compile takes a recurrence's text, not {type(text).__name__}; load takes a path")
    return _aligner(checked(text), False, params)


def load(recurrence: str | os.PathLike[str], /, **params: Any) -> Aligner:
    """An aligner for a shipped recurrence or a `.dp` file, with these params in place of their defaults.

    >>> load("needleman_wunsch", gap=-1).score("AGTA", "ATA")
    2
    """
    if not isinstance(recurrence, str | os.PathLike):
        raise InputError(f"load takes a shipped name or a path, not {type(recurrence).__name__}")
    if isinstance(recurrence, str) and recurrence in shipped_names():
        return _aligner(checked(shipped_text(recurrence), f"{recurrence}.dp"), True, params)
    name = os.fsdecode(recurrence)
    if "\n" in name:
        raise InputError("load takes a shipped name or a path; compile takes a recurrence's text")
    if Path(name).name == name and not os.path.exists(name):
        hint = near_miss(name.removesuffix(".dp"), shipped_names()) or "'dpdsl list' shows the shipped ones"
        raise InputError(f"'{name}' is neither a shipped recurrence nor a file; {hint}")
    return _aligner(checked(read_text(name, limits.FILE_BYTES, "recurrence file"), name), False, params)
