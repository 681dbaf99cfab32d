"""The disk cache: checksummed entries, written atomically and capped in size.

A damaged or unwritable cache costs time only.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
import sys
import time
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeVar

from dpdsl.support.numerals import parse_size
from dpdsl.support.shipped import PACKAGE, data_folder

T = TypeVar("T")
PRECOMPILED = "precompiled"  # the folder in which a wheel has its entries
precompiled_folders = [PACKAGE / PRECOMPILED]  # a package that `dpdsl build` wrote adds its own
_CHECKSUM_BYTES = 32
_DEFAULT_CAP = 1 << 30
_ENTRY_NAME = re.compile(r"[0-9a-f]{32}\.\w+|tmp\w{8}\.partial")
_USUAL_SUFFIXES = (".native", ".source", ".checked", ".blocks", ".object", ".names", ".moves", ".partial")
_HOUR = 3600
# Listing the folder is slow, so evicting frees this share of the cap, and a process writes that much between looks.
_HEADROOM = 0.1
making: Callable[[str, Callable[[], bytes]], bytes] | None = None  # lets a build's workers share out the entries
_room_left: dict[Path, float] = {}


class Entry(NamedTuple):
    last_used: float
    size: int
    path: Path


def digest(*parts: object) -> str:
    return hashlib.sha256("\0".join(map(str, parts)).encode("utf-8", "surrogatepass")).hexdigest()[:32]


@cache
def code_digest(folders: tuple[str, ...] = ("language", "values", "analysis", "codegen", "kernels")) -> str:
    """Changes whenever the package's own code in these folders does: by default, the compiler's."""
    roots = [PACKAGE / folder for folder in folders] + [data_folder("grammars")] * ("language" in folders)
    hashed = hashlib.sha256()
    for root in roots:  # without pathlib, which would take longer than the reading
        for folder, inner, names in os.walk(root):
            inner[:] = sorted(name for name in inner if name != "__pycache__")
            for name in sorted(name for name in names if name.endswith((".py", ".j2", ".lark"))):
                with open(f"{folder}/{name}", "rb", buffering=0) as file:
                    hashed.update(file.read() + b"\0")
    return hashed.hexdigest()


def cache_folder() -> Path:
    if override := os.environ.get("DPDSL_CACHE_DIR"):
        return Path(override)
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home()) / "dpdsl"
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "dpdsl"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "dpdsl"


def _checksum(name: str, data: bytes) -> bytes:
    return hashlib.sha256(name.encode() + data).digest()


def size_cap() -> int:
    try:
        return parse_size(os.environ.get("DPDSL_CACHE_SIZE") or str(_DEFAULT_CAP))
    except ValueError as error:
        warnings.warn(f"DPDSL_CACHE_SIZE is ignored: {error}", stacklevel=2)
        return _DEFAULT_CAP


def read(name: str) -> bytes | None:
    data = _verified(name)
    if data is not None:
        with contextlib.suppress(OSError):
            os.utime(cache_folder() / name)  # many systems keep no time of access
    return data


def _verified(name: str, folder: Path | None = None) -> bytes | None:
    try:
        return contents(name, ((folder or cache_folder()) / name).read_bytes())
    except (OSError, RuntimeError):  # RuntimeError: no home folder
        return None


def contents(name: str, stored: bytes) -> bytes | None:
    """What an entry's file holds, if that is whole."""
    data = stored[_CHECKSUM_BYTES:]
    return data if stored[:_CHECKSUM_BYTES] == _checksum(name, data) else None


def write(name: str, data: bytes) -> None:
    """As far as the umask allows, others may read the entry. They may never change it, since it holds code."""
    with contextlib.suppress(OSError, RuntimeError):
        folder, cap, size = cache_folder(), size_cap(), _CHECKSUM_BYTES + len(data)
        if size > cap:
            return
        folder.mkdir(mode=0o755, parents=True, exist_ok=True)
        if _room_left.get(folder, 0) < size:
            _room_left[folder] = _make_room(size, cap)
        _room_left[folder] -= size
        partial = folder / f"{os.urandom(16).hex()}.partial"
        try:
            with open(partial, "xb", opener=lambda path, flags: os.open(path, flags, 0o644)) as file:
                file.write(_checksum(name, data) + data)
            os.replace(partial, folder / name)
        finally:
            partial.unlink(missing_ok=True)


def entries() -> list[Entry]:
    """The cache's own files, the least recently used first."""
    found = []
    with contextlib.suppress(FileNotFoundError, NotADirectoryError), os.scandir(cache_folder()) as files:
        for file in files:
            with contextlib.suppress(FileNotFoundError):  # another process may be trimming too
                if file.is_file() and _is_entry(file.name):
                    found.append(Entry(file.stat().st_mtime, file.stat().st_size, Path(file.path)))
    return sorted(found)


def _is_entry(name: str) -> bool:
    """The folder may hold the user's files too, even ones that are named by a hash."""
    return bool(_ENTRY_NAME.fullmatch(name)) and (name.endswith(_USUAL_SUFFIXES) or _verified(name) is not None)


def _make_room(size: int, cap: int) -> float:
    """Evict until an entry of this size fits. Returns the bytes that may be written before the next look."""
    found = entries()
    total = sum(entry.size for entry in found)
    target = cap if total + size <= cap else cap * (1 - _HEADROOM)
    for entry in found:
        is_partial = entry.path.suffix == ".partial"
        # A partial file is in use, unless its writer was killed long ago.
        if entry.last_used < time.time() - _HOUR if is_partial else total + size > target:
            with contextlib.suppress(OSError):
                entry.path.unlink(missing_ok=True)
                total -= entry.size
    return min(cap - total, size + cap * _HEADROOM)


def decoded(data: bytes | None, decode: Callable[[bytes], T]) -> T | None:
    """None for a missing entry, and for one that has its checksum but cannot be used. Either is made anew."""
    try:
        return None if data is None else decode(data)
    except Exception:  # each kind of entry fails in ways of its own
        return None


def precompiled(name: str, decode: Callable[[bytes], T]) -> T | None:
    found = (decoded(_verified(name, folder), decode) for folder in precompiled_folders)
    return next((value for value in found if value is not None), None)


def made(name: str, compute: Callable[[], bytes]) -> bytes:
    def make() -> bytes:
        write(name, data := compute())
        return data

    return making(name, make) if making else make()


def cached(name: str, compute: Callable[[], bytes], decode: Callable[[bytes], T]) -> T:
    """For what is the same on every processor."""
    if (value := precompiled(name, decode)) is None and (value := decoded(read(name), decode)) is None:
        return decode(made(name, compute))
    return value
