"""From text to its checked form, without the parser where that was done before."""

from __future__ import annotations

from functools import lru_cache

from dpdsl.language.model import Recurrence
from dpdsl.language.storage import from_json, to_json
from dpdsl.support import store
from dpdsl.support.shipped import generated_file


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
    name = f"{store.digest(key, store.code_digest())}.checked"
    return store.cached(name, check_now, lambda data: from_json(data.decode()))
