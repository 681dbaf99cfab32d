"""FASTA, bare sequences, and the sequence part of GenBank and EMBL entries."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator

from dpdsl.errors import InputError
from dpdsl.formats.letters import COMMENT, TEXT_ADVICE, Letters
from dpdsl.formats.records import Record, from_header
from dpdsl.formats.sources import Source, lines_of

_INDENTED_HEADER = re.compile(r"^[^\S\n]+>", re.MULTILINE)
_STATED_LENGTH = re.compile(r"\s(\d{1,12}) +(?:bp|aa)\b", re.IGNORECASE)


def parse_fasta(blocks: Iterable[str], source: Source, line: int) -> Iterator[Record]:
    """The text starts at a header, on the given line."""
    letters = Letters(source)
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
    letters = Letters(source)
    line = 1
    for block in blocks:
        letters.add(block, line)
        if line == 1 and not _looks_wrapped(block):
            note = "so its lines were joined into one sequence; if each is one, give --lines"
            warnings.warn(f"{source.label} has no '>' header, {note}", stacklevel=2)
        if line == 1 and _looks_like_words(block):
            warnings.warn(f"{source.label}: the spaces between its words were dropped; {TEXT_ADVICE}", stacklevel=2)
        line += block.count("\n")
    if sequence := letters.take(1):
        yield Record(source.stem, sequence)


def parse_lines(blocks: Iterable[str]) -> Iterator[Record]:
    """Each line that is not blank is a sequence of any characters, and its own name."""
    return (Record("_".join(line.split()), line) for line in map(str.strip, lines_of(blocks)) if line)


def _looks_wrapped(text: str) -> bool:
    """Whether the lines are one sequence cut at a customary width, rather than a list or a title."""
    lines = COMMENT.sub("", text[:4000]).split("\n")
    widths = [width for line in lines if (width := sum(map(str.isalpha, line)))]
    full_widths = set(widths[:-1])
    return not full_widths or (full_widths == {max(widths)} and max(widths) in (50, 60, 70, 80))


def _looks_like_words(text: str) -> bool:
    """Whether spaces part the letters of a line unevenly, where a sequence would be in threes or tens."""
    lines = (re.findall(r"[^\s\d]+", line) for line in COMMENT.sub("", text[:4000]).split("\n"))
    return any(
        len(words) > 1 and ({*map(len, words[:-1])} not in ({1}, {3}, {10}) or len(words[-1]) > len(words[0]))
        for words in lines
    )


def parse_annotated(blocks: Iterable[str], source: Source) -> Iterator[Record]:
    """GenBank, EMBL and UniProt entries: a name, a description, and letters from ORIGIN or SQ up to `//`."""
    letters = Letters(source, is_numbered=True)
    description: list[str] = []
    name, length, keyword, number = None, None, "", 0
    for number, line in enumerate(lines_of(blocks), 1):
        if line.startswith("//"):
            if name is not None:
                sequence = letters.take(number)
                _check_length(sequence, length, f"{source.where(number)}: the GenBank or EMBL entry {name!r}")
                yield Record(name, sequence, " ".join(description))
            name, length, description, keyword = None, None, [], ""
        elif keyword in ("ORIGIN", "SQ") and not line.startswith(("LOCUS ", "ID   ")):
            letters.add(line, number)
        elif words := line.split():
            if not line[0].isspace():
                keyword = words.pop(0)
            if keyword in ("LOCUS", "ID", "SQ") and (stated := _STATED_LENGTH.search(line)):
                length = int(stated[1])
            if keyword in ("LOCUS", "ID") and words:
                if name is not None:
                    break
                name = words[0].rstrip(";")
            elif keyword in ("DEFINITION", "DE"):
                description += words
            elif keyword in ("ORIGIN", "SQ") and name is None:
                raise InputError(f"{source.where(number)}: this GenBank or EMBL entry has no LOCUS or ID line")
    if name is not None:
        raise InputError(f"{source.where(number)}: the GenBank or EMBL entry {name!r} is cut short of its closing '//'")


def _check_length(sequence: str, stated: int | None, entry: str) -> None:
    if not sequence and stated != 0:
        raise InputError(f"{entry} has no sequence")
    if stated not in (None, len(sequence)):
        warnings.warn(f"{entry} says that it has {stated} letters, but has {len(sequence)}", stacklevel=3)
