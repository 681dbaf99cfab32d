"""The processor that code is compiled for, as far as that can be known without importing Numba."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from itertools import takewhile
from pathlib import Path

from dpdsl.runtime.waiting import interruptibly

WIDEST_REGISTER = 64  # in bytes; buffers that Python makes have room for it, whatever a kernel was compiled for
_AVX2 = ("avx", "avx2", "bmi", "bmi2", "cx16", "f16c", "fma", "lzcnt", "movbe", "popcnt", "sse4.2", "xsave")
_AVX512 = (*_AVX2, "avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl", "avx512vbmi")
# What a wheel's object code is compiled for, the best first.
AVX512, AVX2 = "x86-64-v4", "x86-64-v3"
_LEVELS = {AVX512: _AVX512, AVX2: _AVX2}
_LINUX_FLAGS = {"bmi1": "bmi", "abm": "lzcnt", "sse4_2": "sse4.2"}  # as LLVM calls them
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


def _linux_host() -> tuple[str, set[str]] | None:
    with suppress(ImportError, KeyError, OSError, UnicodeError), open("/proc/cpuinfo", encoding="ascii") as file:
        lines = (line.partition(":") for line in takewhile(str.strip, file))
        first = {key.strip(): value for key, _, value in lines}
        # NumPy asks the processor itself, which under an emulator has fewer features than Linux lists.
        numpy = import_module("numpy._core._multiarray_umath")
        lacking = {name.lower() for name, is_there in vars(numpy)["__cpu_features__"].items() if not is_there}
        features = {_LINUX_FLAGS.get(flag, flag) for flag in first["flags"].split()} - lacking
        return f"linux {first['vendor_id']} {first['cpu family']} {first['model']}", features
    return None


@cache
def _host() -> tuple[str, set[str]]:
    """The platform with the processor's name, and its features. Loading LLVM is the slow way to learn them."""
    return _linux_host() or interruptibly(_llvm_host)


def _llvm_host() -> tuple[str, set[str]]:
    from llvmlite import binding

    try:
        features = {name for name, is_there in binding.get_host_cpu_features().items() if is_there}
    except RuntimeError:
        features = set()
    return f"{binding.get_process_triple()} {binding.get_host_cpu_name()}", features


def settings_for(level: str) -> dict[str, str]:
    """The environment in which Numba compiles for a level."""
    return {"NUMBA_CPU_NAME": level, "NUMBA_CPU_FEATURES": "+" + ",+".join(_LEVELS[level])}


@cache
def target() -> str:
    """Names all that decides which instructions Numba emits. Code for a level is a wheel's, and suits any compiler."""
    if level := next((level for level in _LEVELS if _chosen() == settings_for(level)), None):
        return level
    return f"{_host()[0]} {sorted(_host()[1])} {_chosen()} {compiler_versions()}"


def host_levels() -> tuple[str, ...]:
    """Those whose code this machine runs, the best first."""
    return tuple(level for level, needed in _LEVELS.items() if sys.platform == "linux" and _host()[1] >= set(needed))


@cache
def levels() -> tuple[str, ...]:
    """Those whose code this process takes from a wheel."""
    return () if _chosen() else host_levels()


@cache
def register_bytes() -> int:
    """For cost models only."""
    features = _chosen().get("NUMBA_CPU_FEATURES", "" if "NUMBA_CPU_NAME" in _chosen() else None)
    names = _host()[1] if features is None else features.replace("+", "").split(",")
    return 64 if "avx512bw" in names else 32 if "avx2" in names else 16
