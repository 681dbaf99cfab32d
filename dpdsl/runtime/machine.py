"""The processor that code is compiled for, as far as that can be known without importing Numba."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

WIDEST_REGISTER = 64  # in bytes; buffers that Python makes have room for it, whatever a kernel was compiled for
PORTABLE = "x86-64-v3"  # what a wheel's object code is compiled for
_PORTABLE_FEATURES = ("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "popcnt", "sse4.2", "xsave")
PORTABLE_SETTINGS = {"NUMBA_CPU_NAME": PORTABLE, "NUMBA_CPU_FEATURES": "+" + ",+".join(_PORTABLE_FEATURES)}
# Numba's settings that change its code, with their defaults.
_SETTINGS = {"CPU_NAME": None, "CPU_FEATURES": None, "ENABLE_AVX": "1", "OPT": "3"}
_SETTINGS_FILE, _CONFIG = ".numba_config.yaml", "numba.core.config"


def _setting(name: str) -> str | None:
    """Numba is asked if it may know better than the environment: a program or a file can change its settings."""
    if (value := os.environ.get(f"NUMBA_{name}")) is not None:
        return value.strip()
    if _CONFIG not in sys.modules and os.path.exists(_SETTINGS_FILE):
        import_module("numba")
    value = getattr(sys.modules.get(_CONFIG), name, None)
    return str(int(value)) if isinstance(value, int) else value


def _is_on(value: str | None) -> bool:
    return value not in (None, "", "0")


def can_compile() -> bool:
    return not _is_on(_setting("DISABLE_JIT"))


def uses_object_code() -> bool:
    """Bounds checks raise exceptions, which only an ordinary Numba call can pass on."""
    return can_compile() and not _is_on(_setting("BOUNDSCHECK")) and not _is_on(os.environ.get("DPDSL_NO_OBJECT_CODE"))


@cache
def compiler_versions() -> tuple[object, ...]:
    """Of Python, Numba and llvmlite. Their files are read, since importing them or their metadata is slow."""
    versions: list[object] = [sys.version]
    for package in ("numba", "llvmlite"):
        with suppress(AttributeError, ImportError, OSError, ValueError):
            versions.append(Path(getattr(find_spec(package), "origin", "")).with_name("_version.py").read_bytes())
    return tuple(versions)


@cache
def _chosen() -> dict[str, str]:
    found = {name: _setting(name) for name in _SETTINGS}
    return {f"NUMBA_{name}": value for name, value in found.items() if value is not None and value != _SETTINGS[name]}


@cache
def _host() -> tuple[str, str]:
    from llvmlite import binding

    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return f"{binding.get_process_triple()} {binding.get_host_cpu_name()}", features


@cache
def target() -> str:
    """Names all that decides which instructions Numba emits."""
    return PORTABLE if _chosen() == PORTABLE_SETTINGS else f"{_host()} {_chosen()}"


@cache
def runs_portable_code() -> bool:
    features = set(_host()[1].split(","))
    return not _chosen() and all(f"+{name}" in features for name in _PORTABLE_FEATURES)


@cache
def register_bytes() -> int:
    """For cost models only."""
    features = _chosen().get("NUMBA_CPU_FEATURES", "" if "NUMBA_CPU_NAME" in _chosen() else _host()[1]).split(",")
    return 64 if "+avx512bw" in features else 32 if "+avx2" in features else 16
