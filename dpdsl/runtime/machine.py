"""The processor that code is compiled for, as far as that can be known without importing Numba."""

from __future__ import annotations

import os
from functools import cache

WIDEST_REGISTER = 64  # in bytes; buffers that Python makes have room for it, whatever a kernel was compiled for
PORTABLE = "x86-64-v3"  # what a wheel's object code is compiled for
_PORTABLE_FEATURES = ("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "popcnt", "sse4.2", "xsave")
PORTABLE_SETTINGS = {"NUMBA_CPU_NAME": PORTABLE, "NUMBA_CPU_FEATURES": "+" + ",+".join(_PORTABLE_FEATURES)}
_SETTINGS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX", "NUMBA_OPT")


def _is_set(name: str) -> bool:
    return os.environ.get(name, "0").strip() not in ("", "0")


def can_compile() -> bool:
    return not _is_set("NUMBA_DISABLE_JIT")


def uses_object_code() -> bool:
    """Bounds checks raise exceptions, which only an ordinary Numba call can pass on."""
    return can_compile() and not _is_set("NUMBA_BOUNDSCHECK") and not _is_set("DPDSL_NO_OBJECT_CODE")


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
    settings = {name: os.environ[name] for name in _SETTINGS if name in os.environ}
    return PORTABLE if settings == PORTABLE_SETTINGS else f"{_host()} {settings}"


@cache
def runs_portable_code() -> bool:
    features = set(_host()[1].split(","))
    is_chosen = any(name in os.environ for name in _SETTINGS)
    return not is_chosen and all(f"+{name}" in features for name in _PORTABLE_FEATURES)


@cache
def register_bytes() -> int:
    """For cost models only."""
    features = os.environ.get("NUMBA_CPU_FEATURES", "" if "NUMBA_CPU_NAME" in os.environ else _host()[1]).split(",")
    return 64 if "+avx512bw" in features else 32 if "+avx2" in features else 16
