"""A file or a pipe, compressed or not, as a stream of text."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import cached_property
from itertools import chain
from pathlib import PurePath
from typing import BinaryIO

from dpdsl.errors import InputError
from dpdsl.formats.compression import SUFFIXES, compression_of, decompressed
from dpdsl.formats.recognition import binary_format
from dpdsl.support.decoding import decode_blocks, unreadable

_CHUNK_BYTES = 1 << 18


class Source:
    """A path, or "-" for standard input. `label` names it in messages and `stem` names a record with no header."""

    keeps_gaps = False

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | bytes | os.PathLike):
            raise InputError(f"expected the path of a file, not {type(path).__name__}")
        self.path = os.fsdecode(path)
        self.label = "standard input" if self.path == "-" else self.path
        file_name = PurePath(self.path)
        if file_name.suffix.lower() in SUFFIXES:
            file_name = PurePath(file_name.stem)
        self.stem = "stdin" if self.path == "-" else "_".join(file_name.stem.split())

    def where(self, line: int) -> str:
        return f"{self.label}, line {line}"

    @cached_property
    def lines(self) -> list[str]:
        """For formats that are read whole, and looked at more than once."""
        return list(lines_of(self.blocks()))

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


def source_of(path: Source | str | os.PathLike[str]) -> Source:
    return path if isinstance(path, Source) else Source(path)


def lines_of(blocks: Iterable[str]) -> Iterator[str]:
    return chain.from_iterable(block.removesuffix("\n").split("\n") for block in blocks)


def _chunks(file: BinaryIO) -> Iterator[bytes]:
    head = file.read(_CHUNK_BYTES)
    if compression := compression_of(head):
        chunks = decompressed(head, file, compression, _CHUNK_BYTES)
        head = next(chunks, b"")
    else:
        # A short read was the end; asking again would make a terminal wait for a second Ctrl-D.
        chunks = iter(lambda: file.read(_CHUNK_BYTES), b"") if len(head) == _CHUNK_BYTES else iter(())
    if known := binary_format(head):
        raise InputError(f"it is {known}; convert it to plain text, such as FASTA, FASTQ or CSV")
    yield head
    yield from chunks
