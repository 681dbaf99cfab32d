"""Where the shipped recurrences and their generated code are."""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent.parent
INDEX = "index.json"


def data_folder(name: str) -> Path:
    """The folder `grammars`, `recurrences` or `generated`, in a checkout or an installation."""
    # Python started in a clone imports the clone's package, which has these folders beside it rather than inside.
    return inside if (inside := PACKAGE / name).is_dir() else PACKAGE.parent / name


@cache
def shipped_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in data_folder("recurrences").glob("*.dp")))


def shipped_text(name: str) -> str:
    return (data_folder("recurrences") / f"{name}.dp").read_text(encoding="utf-8")


@cache
def generated_files() -> dict[str, Path]:
    indexes = data_folder("generated").glob(f"*/{INDEX}")
    return {key: index.parent / name for index in indexes for name, key in json.loads(index.read_text()).items()}


def generated_file(key: str) -> Path | None:
    """The file in `generated/` that was made from the inputs with this hash."""
    return generated_files().get(key)
