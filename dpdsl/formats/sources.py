"""A file or a pipe, compressed or not, as a stream of text."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import PurePath
from typing import Any, BinaryIO, Literal

from dpdsl.errors import InputError
from dpdsl.formats.recognition import binary_format
from dpdsl.support.decoding import decode_blocks, unreadable

_CHUNK_BYTES = 1 << 18
_COMPRESSIONS: dict[tuple[bytes, ...], Literal["gz", "bz2", "xz", "zst"]] = {
    (b"\x1f\x8b",): "gz",
    # "BZh" alone could begin a protein.
    tuple(b"BZh%d" % level for level in range(1, 10)): "bz2",
    (b"\xfd7zXZ\x00",): "xz",
    (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18"): "zst",
}


class Source:
    """A path, or "-" for standard input. `label` names it in messages and `stem` names a record with no header."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | bytes | os.PathLike):
            raise InputError(f"expected the path of a file, not {type(path).__name__}")
        self.path = os.fsdecode(path)
        self.label = "standard input" if self.path == "-" else self.path
        file_name = PurePath(self.path)
        if file_name.suffix in (".gz", ".bgz", ".bz2", ".xz", ".zst"):
            file_name = PurePath(file_name.stem)
        self.stem = "stdin" if self.path == "-" else "_".join(file_name.stem.split())

    def where(self, line: int) -> str:
        return f"{self.label}, line {line}"

    def blocks(self) -> Iterator[str]:
        """The text, in blocks of whole lines."""
        if self.path == "-" and not hasattr(sys.stdin, "buffer"):
            raise InputError("standard input is closed")
        with ExitStack() as stack:
            try:
                file = sys.stdin.buffer if self.path == "-" else stack.enter_context(open(self.path, "rb"))
            except (OSError, ValueError) as error:
                raise unreadable(self.path, "file", error) from None
            try:
                yield from decode_blocks(_chunks(file))
            except InputError as error:
                raise InputError(f"cannot read {self.label}: {error}") from None
            except OSError as error:
                raise unreadable(self.path, "file", error) from None


def lines_of(blocks: Iterable[str]) -> Iterator[str]:
    return chain.from_iterable(block.removesuffix("\n").split("\n") for block in blocks)


class _Rewound(io.RawIOBase):
    """A stream with its first bytes put back, since a pipe cannot seek."""

    def __init__(self, head: bytes, rest: BinaryIO) -> None:
        self._head = io.BytesIO(head)
        self._rest = rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def _chunks(file: BinaryIO) -> Iterator[bytes]:
    head = file.read(_CHUNK_BYTES)
    compression = next((name for marks, name in _COMPRESSIONS.items() if head.startswith(marks)), None)
    if compression:
        chunks = _decompressed(io.BufferedReader(_Rewound(head, file)), compression)
        head = next(chunks, b"")
    else:
        # A short read was the end; asking again would make a terminal wait for a second Ctrl-D.
        chunks = iter(lambda: file.read(_CHUNK_BYTES), b"") if len(head) == _CHUNK_BYTES else iter(())
    if known := binary_format(head):
        raise InputError(f"it is {known}; convert it to plain FASTA or FASTQ")
    yield head
    yield from chunks


def _decompressed(file: BinaryIO, compression: Literal["gz", "bz2", "xz", "zst"]) -> Iterator[bytes]:
    from xopen import xopen

    try:
        with xopen(file, "rb", format=compression, threads=0) as plain:
            yield from iter(lambda: plain.read(_CHUNK_BYTES), b"")
    except ImportError:
        raise InputError("Zstandard needs one more package: pip install 'xopen[zstd]'") from None
    except MemoryError:
        raise
    except Exception as error:  # Each codec, and each library behind it, has exceptions of its own.
        raise InputError(f"its {compression} data is damaged or cut short ({error})") from None
