"""The modules that pickles of earlier releases name, and where their contents are now."""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_MOVED = {
    "aligner": ("api.aligner", "_unpickled", "Aligner"),
    "alignment": ("running.alignment", "Alignment"),
    "batch": ("values.batch",),
    "batch.sequences": ("values.batch", "Batch"),
    "encoding": ("values.encoding", "Named"),
    "loading": ("api.loading", "compile", "load"),
    "lookup": ("analysis.lookup", "CodedMatrix"),
    "matrices": ("values.matrices", "MatrixTable"),
    "params": ("values.params", "Matrix"),
    "planner": ("running.planner", "Plan"),
}


class _Alias(ModuleType):
    def __getattr__(self, name: str) -> Any:
        home, *names = _MOVED[self.__name__.removeprefix("dpdsl.")]
        if name not in names:
            raise AttributeError(f"module '{self.__name__}' has no attribute '{name}'")
        return getattr(import_module(f"dpdsl.{home}"), name)


def register() -> None:
    sys.modules.update({f"dpdsl.{name}": _Alias(f"dpdsl.{name}") for name in _MOVED})
