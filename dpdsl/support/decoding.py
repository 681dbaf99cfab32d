"""Bytes to text: the one place that decides encodings and line ends."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Iterable, Iterator

from dpdsl.errors import InputError, LimitError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SAMPLE_BYTES = 4096
_CONTROL_BYTES = bytes(byte for byte in range(32) if byte not in b"\t\n\v\f\r\x1a\x1b")
_DOS_END_OF_FILE = b"\x1a"
_COLOUR_CODE = re.compile(rb"\x1b\[[0-9;]*[mK]")


def decode_text(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, with every line end as a line feed."""
    return "".join(decode_blocks([data]))


def decode_blocks(chunks: Iterable[bytes]) -> Iterator[str]:
    """Decode a stream into blocks of whole lines. The first chunk must be long enough to show the encoding."""
    unfinished: list[bytes] = []
    line = 1
    for chunk in _with_line_feeds(_narrowed(chunks)):
        if (position := chunk.find(0)) >= 0:
            line += chunk.count(b"\n", 0, position)
            raise InputError(f"line {line} holds binary data, not text")
        line += chunk.count(b"\n")
        end = chunk.rfind(b"\n") + 1
        if end:
            yield _decode_lines(b"".join([*unfinished, chunk[:end]]))
            unfinished.clear()
        unfinished.append(chunk[end:])
    if last_line := b"".join(unfinished).removesuffix(_DOS_END_OF_FILE):
        yield _decode_lines(last_line)


def read_text(path: str | os.PathLike[str], limit_bytes: int, what: str) -> str:
    """Read a whole text file. `what` names its kind in messages, as in "matrix file"."""
    name = os.fspath(path)
    try:
        with open(path, "rb") as file:
            data = file.read(limit_bytes + 1)
    except (OSError, ValueError) as error:
        raise unreadable(name, what, error) from None
    if len(data) > limit_bytes:
        raise LimitError(f"the {what} '{name}' is larger than the limit of {limit_bytes:,} bytes")
    try:
        return decode_text(data)
    except InputError as error:
        raise InputError(f"cannot read the {what} '{name}': {error}") from None


def unreadable(name: str, what: str, error: Exception) -> InputError:
    """The error for a file that could not be opened or read."""
    if isinstance(error, FileNotFoundError):
        return InputError(f"the {what} '{name}' does not exist")
    if os.path.isdir(name):
        return InputError(f"the {what} '{name}' is a directory")
    return InputError(f"cannot read the {what} '{name}': {getattr(error, 'strerror', None) or error}")


def _wide_encoding(sample: bytes) -> str | None:
    for mark, encoding in _WIDE_MARKS:
        if sample.startswith(mark):
            return encoding
    # Unmarked UTF-16 that is mostly ASCII has a zero in every other byte and next to none between them.
    units = len(sample) // 2
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > units * 0.6 and min(even, odd) <= units * 0.05:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _refuse_binary(sample: bytes) -> None:
    # One byte in ten of random data is a control character; a few may stray into a text.
    controls = len(sample) - len(sample.translate(None, _CONTROL_BYTES))
    if controls > 2 + len(sample) // 25:
        raise InputError("it holds binary data, not text")


def _narrowed(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The same text in an encoding that extends ASCII."""
    rest = iter(chunks)
    first = next(rest, b"")
    encoding = _wide_encoding(first[:_SAMPLE_BYTES])
    if encoding is None:
        _refuse_binary(first[:_SAMPLE_BYTES])
        yield first
        yield from rest
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        first = decoder.decode(first).encode()
        _refuse_binary(first[:_SAMPLE_BYTES])
        yield first
        for chunk in rest:
            yield decoder.decode(chunk).encode()
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        raise InputError(f"it starts as {encoding.upper()} text but is damaged ({error.reason})") from None


def _with_line_feeds(chunks: Iterable[bytes]) -> Iterator[bytes]:
    # Carriage returns at the end of a chunk wait for the line feed that may open the next.
    held = b""
    for chunk in chunks:
        if held or b"\r" in chunk:
            chunk = held + chunk
            cut = len(chunk) - (2 if chunk.endswith(b"\r\r") else chunk.endswith(b"\r"))
            chunk, held = chunk[:cut], chunk[cut:]
            # A Windows program that writes CRLF to a text-mode file doubles the CR.
            chunk = chunk.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield chunk
    yield b"\n" * len(held)


def _decode_lines(data: bytes) -> str:
    # `grep --color=always` leaves these around the very headers that it was asked for.
    if b"\x1b" in data:
        data = _COLOUR_CODE.sub(b"", data)
    # Each line is judged alone, and loses its byte-order mark, because files get concatenated.
    try:
        return data.decode().replace("\ufeff", "")
    except UnicodeDecodeError:
        return "\n".join(map(_decode_line, data.replace(codecs.BOM_UTF8, b"").split(b"\n")))


def _decode_line(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
