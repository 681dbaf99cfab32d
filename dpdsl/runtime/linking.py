"""Linking object files into this process, on x86-64 Linux, without the time that loading LLVM takes.

Numba's code for that platform refers to everything by its whole address, so linking is copying and filling those in.
"""

from __future__ import annotations

import ctypes
import struct
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

_ELF_64, _X86_64 = b"\x7fELF\2\1", 62
_HEADER, _SECTION = struct.Struct("<18xH20xQ12xH"), struct.Struct("<4xIQ8xQQIIQ8x")
_SYMBOL, _RELOCATION, _ADDRESS = struct.Struct("<IBxHQQ"), struct.Struct("<QIIq"), struct.Struct("<Q")
_SYMBOLS, _RELOCATIONS, _ZEROS, _UNWINDING = 2, 4, 8, 0x70000001  # kinds of section
_IS_WRITTEN, _IS_LOADED = 1, 2
_COMMON, _WHOLE_ADDRESS = 0xFFF2, 1
_READ_AND_WRITE, _READ_AND_RUN, _PRIVATE_MEMORY = 3, 5, 0x22


class _Section(NamedTuple):
    kind: int
    flags: int
    start: int
    size: int
    link: int
    info: int
    alignment: int


class Unlinkable(Exception):
    """The files need a full linker."""


class Image:
    """The files' code and constants as one block. A target is a place in the block, or the name of one."""

    def __init__(self, files: Sequence[bytes]) -> None:
        self._block = bytearray()
        self._defined: dict[str, int] = {}
        self._references: list[tuple[int, int | str, int]] = []  # where, the target, and what to add to it
        for file in files:
            self._add(file)

    @property
    def needs(self) -> set[str]:
        """The names that it takes from Python and the C library."""
        return {target for _, target, _ in self._references if isinstance(target, str)} - set(self._defined)

    def _append(self, data: bytes, alignment: int) -> int:
        self._block += bytes(-len(self._block) % max(alignment, 1)) + data
        return len(self._block) - len(data)

    def _add(self, file: bytes) -> None:
        if not file.startswith(_ELF_64) or _HEADER.unpack_from(file)[0] != _X86_64:
            raise Unlinkable
        _, table, count = _HEADER.unpack_from(file)
        sections = [_Section(*_SECTION.unpack_from(file, table + _SECTION.size * k)) for k in range(count)]
        contents = [bytes(s.size) if s.kind == _ZEROS else file[s.start : s.start + s.size] for s in sections]
        places = {}
        for number, section in enumerate(sections):
            if section.flags & _IS_WRITTEN and section.size:
                raise Unlinkable
            if section.flags & _IS_LOADED and section.kind != _UNWINDING:
                places[number] = self._append(contents[number], section.alignment)
        (symbols,) = (number for number, section in enumerate(sections) if section.kind == _SYMBOLS)
        targets = list(self._targets(contents[symbols], contents[sections[symbols].link], places))
        for section, content in zip(sections, contents, strict=True):
            if section.kind == _RELOCATIONS and section.info in places:
                for place, kind, symbol, addend in _RELOCATION.iter_unpack(content):
                    if kind != _WHOLE_ADDRESS:
                        raise Unlinkable
                    self._references.append((places[section.info] + place, targets[symbol], addend))

    def _targets(self, symbols: bytes, names: bytes, places: dict[int, int]) -> Iterator[int | str]:
        for start, info, section, value, size in _SYMBOL.iter_unpack(symbols):
            name = names[start : names.index(0, start)].decode()
            if section == _COMMON:  # where Numba would keep a function's environment, which stays empty here
                yield self._append(bytes(size), value)
            elif section in places:
                if info >> 4:  # it is not local
                    self._defined.setdefault(name, places[section] + value)
                yield places[section] + value
            else:
                yield name

    def loaded(self, name: str, find: Callable[[str], int | None]) -> int | None:
        """The address of a function, in memory that is never freed. None if this process cannot run it."""
        found = {need: address for need in self.needs if (address := find(need))}
        if len(found) < len(self.needs) or name not in self._defined:
            return None
        word, size = ctypes.c_ssize_t, len(self._block)
        reserve = ctypes.CFUNCTYPE(*[word] * 7)(("mmap", ctypes.pythonapi))
        protect = ctypes.CFUNCTYPE(ctypes.c_int, *[word] * 3)(("mprotect", ctypes.pythonapi))
        if (base := reserve(0, size, _READ_AND_WRITE, _PRIVATE_MEMORY, -1, 0)) == -1:
            return None
        found |= {own: base + place for own, place in self._defined.items()}
        for place, target, addend in self._references:
            _ADDRESS.pack_into(
                self._block, place, addend + (found[target] if isinstance(target, str) else base + target)
            )
        ctypes.memmove(base, bytes(self._block), size)
        return None if protect(base, size, _READ_AND_RUN) else base + self._defined[name]
