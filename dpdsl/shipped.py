"""Where the shipped recurrences and their generated code are."""

from __future__ import annotations

from functools import cache
from importlib import import_module
from pathlib import Path


def data_folder(name: str) -> Path:
    """The folder `grammars`, `recurrences` or `generated`, in a checkout or an installation."""
    return Path(import_module(f"dpdsl.{name}").__path__[0])


@cache
def shipped_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in data_folder("recurrences").glob("*.dp")))


def shipped_text(name: str) -> str:
    return (data_folder("recurrences") / f"{name}.dp").read_text(encoding="utf-8")
