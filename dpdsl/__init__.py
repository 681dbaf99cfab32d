"""A compiler for dynamic-programming recurrences."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dpdsl import moved
from dpdsl.errors import Error, InputError, LimitError, NoAlignment, RecurrenceError, Unsupported
from dpdsl.support.shipped import shipped_names
from dpdsl.support.version import __version__ as __version__

if TYPE_CHECKING:
    from dpdsl.api.aligner import Aligner
    from dpdsl.api.loading import compile, load
    from dpdsl.formats.graphs import read_graph
    from dpdsl.formats.hmms import read_hmms
    from dpdsl.formats.reading import read
    from dpdsl.multiple.methods import msa
    from dpdsl.running.alignment import Alignment
    from dpdsl.values.batch import Batch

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
    "read_graph",
    "read_hmms",
]

# Imported on first use, so that a command pays only for what it runs.
_HOMES = {
    "Aligner": "api.aligner",
    "Alignment": "running.alignment",
    "Batch": "values.batch",
    "compile": "api.loading",
    "load": "api.loading",
    "msa": "multiple.methods",
    "read": "formats.reading",
    "read_graph": "formats.graphs",
    "read_hmms": "formats.hmms",
}

moved.register()


def load_ipython_extension(shell: Any) -> None:
    """`%load_ext dpdsl` calls this to add the `%%dpdsl` cell magic."""
    from dpdsl.api.notebook import register

    register(shell)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        value = getattr(import_module(f"dpdsl.{_HOMES[name]}"), name)
    elif name in shipped_names():
        value = import_module("dpdsl.api.loading").load(name)
    else:
        raise AttributeError(f"module 'dpdsl' has no attribute '{name}'")
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, *shipped_names()]
