"""FASTA, bare sequences, and the sequence part of GenBank and EMBL entries."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator

from dpdsl.errors import InputError
from dpdsl.formats.records import Record, from_header
from dpdsl.formats.sources import Source, lines_of

_COMMENT = re.compile(r"^[^\S\n]*[;#!].*|^//[^\S\n]*$", re.MULTILINE)
_INDENTED_HEADER = re.compile(r"^[^\S\n]+>", re.MULTILINE)
_NOT_A_LETTER = re.compile(r"[^\w\s*?.~\-\u200b]|_")
_WITHOUT_SPACES = str.maketrans("", "", "\u200b" + "".join(filter(str.isspace, map(chr, range(0x3001)))))
_WITHOUT_DIGITS = str.maketrans("", "", "0123456789")
_WITHOUT_GAPS = str.maketrans("", "", "-.~")


class _Letters:
    """Gathers the letters of one record after another from their lines."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._parts: list[str] = []
        self._digits = 0
        self._has_warned = False

    def add(self, text: str, line: int) -> None:
        """Take one or more lines, the first of which has this number."""
        letters = text.replace("\n", "")
        if not letters.encode().replace(b"*", b"").isalpha():
            letters = self._cleaned(text, line)
        self._parts.append(letters)

    def take(self, line: int) -> str:
        sequence = "".join(self._parts)
        # Position numbers are few. Where digits outnumber letters they are the data, and dropping them would hide it.
        if self._digits > len(sequence):
            raise InputError(
                f"{self._source.where(line)}: this sequence is mostly digits; "
                "only a recurrence over real sequences, such as dtw, reads numbers"
            )
        self._parts.clear()
        self._digits = 0
        return sequence

    def _cleaned(self, text: str, line: int) -> str:
        text = _COMMENT.sub("", text)
        if stray := _NOT_A_LETTER.search(text):
            where = self._source.where(line + text.count("\n", 0, stray.start()))
            hint = "; a header must start a line of its own" if stray[0] == ">" else ""
            raise InputError(f"{where}: {stray[0]!r} cannot be part of a sequence{hint}")
        dense = text.translate(_WITHOUT_SPACES)
        gapped = dense.translate(_WITHOUT_DIGITS)
        self._digits += len(dense) - len(gapped)
        letters = gapped.translate(_WITHOUT_GAPS)
        if len(letters) < len(gapped) and not self._has_warned:
            self._has_warned = True
            warnings.warn(f"{self._source.label} holds gap characters; they were dropped", stacklevel=2)
        return letters


def parse_fasta(blocks: Iterable[str], source: Source, line: int) -> Iterator[Record]:
    """The text starts at a header, on the given line."""
    letters = _Letters(source)
    header, header_line, count = "", line, 0
    for block in blocks:
        if " >" in block or "\t>" in block:
            block = _INDENTED_HEADER.sub(">", block)
        # With a line end put in front, every header follows one. That line end belongs to the line before.
        continued, *entries = ("\n" + block).split("\n>")
        letters.add(continued, line - 1)
        line += continued.count("\n")
        for entry in entries:
            if count:
                yield from_header(header, letters.take(header_line), count)
            count += 1
            header, _, body = entry.partition("\n")
            header_line = line
            letters.add(body, line + 1)
            line += entry.count("\n") + 1
        line -= 1
    yield from_header(header, letters.take(header_line), count)


def parse_bare(blocks: Iterable[str], source: Source) -> Iterator[Record]:
    """A file with no header is one sequence."""
    letters = _Letters(source)
    line = 1
    for block in blocks:
        letters.add(block, line)
        if line == 1 and not _looks_wrapped(block):
            warnings.warn(f"{source.label} has no '>' header, so its lines were joined into one sequence", stacklevel=2)
        line += block.count("\n")
    if sequence := letters.take(1):
        yield Record(source.stem, sequence)


def _looks_wrapped(text: str) -> bool:
    """Whether the lines are one sequence cut at a customary width, rather than a list or a title."""
    lines = _COMMENT.sub("", text[:4000]).split("\n")
    widths = [width for line in lines if (width := sum(map(str.isalpha, line)))]
    full_widths = set(widths[:-1])
    return not full_widths or (full_widths == {max(widths)} and max(widths) in (50, 60, 70, 80))


def parse_annotated(blocks: Iterable[str], source: Source) -> Iterator[Record]:
    """GenBank, EMBL and UniProt entries: a name, a description, and letters from ORIGIN or SQ up to `//`."""
    letters = _Letters(source)
    description: list[str] = []
    name, keyword, number = None, "", 0
    for number, line in enumerate(lines_of(blocks), 1):
        if line.startswith("//"):
            if name is not None:
                if keyword not in ("ORIGIN", "SQ"):
                    raise InputError(f"{source.where(number)}: the GenBank or EMBL entry {name!r} has no sequence")
                yield Record(name, letters.take(number), " ".join(description))
            name, description, keyword = None, [], ""
        elif keyword in ("ORIGIN", "SQ") and not line.startswith(("LOCUS ", "ID   ")):
            letters.add(line, number)
        elif words := line.split():
            if not line[0].isspace():
                keyword = words.pop(0)
            if keyword in ("LOCUS", "ID") and words:
                if name is not None:
                    break
                name = words[0].rstrip(";")
            elif keyword in ("DEFINITION", "DE"):
                description += words
    if name is not None:
        raise InputError(f"{source.where(number)}: the GenBank or EMBL entry {name!r} is cut short of its closing '//'")
