"""A compiler for dynamic-programming recurrences."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dpdsl.errors import Error, InputError, LimitError, NoAlignment, RecurrenceError, Unsupported

if TYPE_CHECKING:
    from dpdsl.aligner import Aligner
    from dpdsl.alignment import Alignment
    from dpdsl.batch.sequences import Batch
    from dpdsl.formats.reading import read
    from dpdsl.loading import compile, load
    from dpdsl.multiple.methods import msa

__version__ = "0.1.0"
__all__ = [
    "Aligner",
    "Alignment",
    "Batch",
    "Error",
    "InputError",
    "LimitError",
    "NoAlignment",
    "RecurrenceError",
    "Unsupported",
    "compile",
    "load",
    "msa",
    "read",
]

# Imported on first use, so that a command pays only for what it runs.
_HOMES = {
    "Aligner": "aligner",
    "Alignment": "alignment",
    "Batch": "batch.sequences",
    "compile": "loading",
    "load": "loading",
    "msa": "multiple.methods",
    "read": "formats.reading",
}


def load_ipython_extension(shell: Any) -> None:
    """`%load_ext dpdsl` calls this to add the `%%dpdsl` cell magic."""
    from dpdsl.teaching.notebook import register

    register(shell)


def __getattr__(name: str) -> Any:
    from dpdsl.shipped import shipped_names

    if name in _HOMES:
        value = getattr(import_module(f"dpdsl.{_HOMES[name]}"), name)
    elif name in shipped_names():
        value = import_module("dpdsl.loading").load(name)
    else:
        raise AttributeError(f"module 'dpdsl' has no attribute '{name}'")
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    from dpdsl.shipped import shipped_names

    return [*__all__, *shipped_names()]
