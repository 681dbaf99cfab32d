"""The disk cache: checksummed entries, written atomically. A damaged or unwritable cache costs time only."""

from __future__ import annotations

import contextlib
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

from dpdsl.support.shipped import PACKAGE, data_folder

_CHECKSUM_BYTES = 32


def digest(*parts: object) -> str:
    return hashlib.sha256("\0".join(map(str, parts)).encode("utf-8", "surrogatepass")).hexdigest()[:32]


@cache
def code_digest(folders: tuple[str, ...] = ("language", "values", "analysis", "codegen", "kernels")) -> str:
    """Changes whenever the package's own code in these folders does: by default, the compiler's."""
    files = sorted(
        path for folder in folders for path in (PACKAGE / folder).rglob("*") if path.suffix in (".py", ".j2")
    )
    grammar = sorted(data_folder("grammars").glob("*.lark")) if "language" in folders else []
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in (*files, *grammar))).hexdigest()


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


def read(name: str) -> bytes | None:
    try:
        stored = (cache_folder() / name).read_bytes()
    except (OSError, RuntimeError):  # RuntimeError: no home folder
        return None
    data = stored[_CHECKSUM_BYTES:]
    return data if stored[:_CHECKSUM_BYTES] == _checksum(name, data) else None


def write(name: str, data: bytes) -> None:
    with contextlib.suppress(OSError, RuntimeError):
        folder = cache_folder()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        handle, partial = tempfile.mkstemp(dir=folder, suffix=".partial")
        try:
            with open(handle, "wb") as file:
                file.write(_checksum(name, data) + data)
            os.replace(partial, folder / name)
        finally:
            Path(partial).unlink(missing_ok=True)


def cached(name: str, compute: Callable[[], bytes]) -> bytes:
    data = read(name)
    if data is None:
        data = compute()
        write(name, data)
    return data
