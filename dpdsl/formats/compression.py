"""Compressed data in full, or an error.

The standard library's file objects stop without a word at the first bzip2 or xz stream that they cannot start.
"""

from __future__ import annotations

import io
import re
import sys
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

from dpdsl.errors import InputError

SUFFIXES = (".gz", ".bgz", ".bz2", ".xz", ".zst")
_MARKS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]",  # "BZh" alone could begin a protein
    "xz": rb"\xfd7zXZ\x00",
    "Zstandard": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}
_BGZF_HEADER = re.compile(rb"\x1f\x8b\x08\x04.{6}\x06\x00BC\x02\x00(..)", re.DOTALL)
_BGZF_BLOCK_BYTES = 1 << 16


def compression_of(head: bytes) -> str | None:
    return next((name for name, mark in _MARKS.items() if re.match(mark, head)), None)


def decompressed(head: bytes, rest: BinaryIO, compression: str, chunk_bytes: int) -> Iterator[bytes]:
    """The content of every stream in the file that starts with `head`. All chunks but the last are full."""
    raw = _Rewound(head, rest)
    try:
        with _opened(raw, compression) as plain:
            yield from iter(lambda: plain.read(chunk_bytes), b"")
    except MemoryError:
        raise
    except ImportError as error:
        raise InputError(f"this Python cannot read {compression} ({error})") from None
    except Exception as error:  # Each codec, and each library behind it, has exceptions of its own.
        raise InputError(f"its {compression} data is damaged or cut short ({error})") from None
    if compression == "gzip" and _ends_inside_bgzf(raw.tail):
        raise InputError("its BGZF data is cut short (the empty block that marks the end is missing)")


def _opened(raw: _Rewound, compression: str) -> Any:
    if compression == "gzip":
        from xopen import xopen

        return xopen(io.BufferedReader(raw), "rb", format="gz", threads=0)
    return io.BufferedReader(_Streams(raw, _decompressor(compression)))


def _decompressor(compression: str) -> Callable[[], Any]:
    if compression == "bzip2":
        import bz2

        return bz2.BZ2Decompressor
    if compression == "xz":
        import lzma

        return lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ)
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    window = zstd.DecompressionParameter.window_log_max  # `zstd --long` needs more than the default
    return lambda: zstd.ZstdDecompressor(options={window: window.bounds()[1]})


def _ends_inside_bgzf(tail: bytes) -> bool:
    """Whether the last member is a BGZF block with content. Its header has its size, and its end the content's."""
    ends = (header.start() + int.from_bytes(header[1], "little") + 1 for header in _BGZF_HEADER.finditer(tail))
    return len(tail) in ends and any(tail[-4:])


class _Rewound(io.RawIOBase):
    """A stream with its first bytes put back, since a pipe cannot seek. `tail` has the last bytes read."""

    def __init__(self, head: bytes, rest: BinaryIO) -> None:
        self._head = io.BytesIO(head)
        self._rest = rest
        self.tail = b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        self.tail = (self.tail + data)[-_BGZF_BLOCK_BYTES:]
        return len(data)


class _Streams(io.RawIOBase):
    """The content of one compressed stream after another. Only zero bytes may lie between and after them."""

    def __init__(self, raw: _Rewound, start: Callable[[], Any]) -> None:
        self._raw, self._start = raw, start
        self._stream = start()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        plain = b""
        while not plain:
            if self._stream.eof:
                if not (data := self._past_padding(self._stream.unused_data)):
                    return 0
                self._stream = self._start()
            elif not self._stream.needs_input:
                data = b""
            elif not (data := self._more()):
                raise EOFError("it ends inside a stream")
            plain = self._stream.decompress(data, len(buffer))
        buffer[: len(plain)] = plain
        return len(plain)

    def _past_padding(self, data: bytes) -> bytes:
        while not data.lstrip(b"\0"):
            if not (data := self._more()):
                break
        return data.lstrip(b"\0")

    def _more(self) -> bytes:
        return self._raw.read(1 << 16) or b""
