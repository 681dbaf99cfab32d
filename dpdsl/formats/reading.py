"""Sequence files, recognised by their content."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterator
from itertools import chain

from dpdsl.errors import InputError
from dpdsl.formats.clustal import is_clustal, parse_clustal
from dpdsl.formats.fasta import parse_annotated, parse_bare, parse_fasta, parse_lines
from dpdsl.formats.fastq import parse_fastq
from dpdsl.formats.recognition import text_format
from dpdsl.formats.records import Record
from dpdsl.formats.sources import Source

# A title or comments above the first header may be this long.
_LOOKAHEAD = 1 << 17
_FIRST_ENTRY = re.compile(r"^[^\S\n]*([>@])|^(?:LOCUS +\S.*\b(?:bp|aa)\b|LOCUS {7}|ID   \S.*;)", re.MULTILINE)
# A list of words may have a line that starts with > or @.
_ENTRY_AMONG_LINES = re.compile(r"\A\s*(>|CLUSTAL |@.*\n(?:[A-Za-z.]*\n)+\+)|^>.*\n[A-Z]{10}", re.MULTILINE)
_SEQUENCE_LINE = re.compile(r"^(?:[A-Za-z]{20,}|[ACGTUN]{4,}|[acgtun]{4,})[^\S\n]*$", re.MULTILINE)


def read(path: str | os.PathLike[str], *, keep_case: bool = False, lines: bool = False) -> Iterator[Record]:
    """Stream the records of a FASTA, FASTQ, GenBank, EMBL, Clustal or bare sequence file, compressed or not.

    "-" is standard input. Each record has `name`, `sequence`, `description` and, from FASTQ, `quality`.
    Letters come in upper case unless `keep_case` is true. Memory holds one record at a time.
    With `lines`, each line of a file without headers is a sequence, as in a list of words.
    """
    for record in _parse(Source(path), lines):
        if not keep_case:
            record.sequence = _upper_case(record.sequence)
        yield record


def read_rows(path: str | os.PathLike[str], keep_case: bool = False) -> list[Record]:
    """The rows of an alignment, with "-" for each gap."""
    source = Source(path)
    source.keeps_gaps = True
    rows = list(_parse(source, False))
    for row in () if keep_case else rows:
        row.sequence = _upper_case(row.sequence)
    return rows


def _parse(source: Source, by_line: bool) -> Iterator[Record]:
    blocks = source.blocks()
    head = ""
    for block in blocks:
        head += block
        if len(head) >= _LOOKAHEAD:
            break
    entry = _FIRST_ENTRY.search(head)
    if by_line and not (entry and entry[1] is None) and not _ENTRY_AMONG_LINES.search(head):
        return parse_lines(chain([head], blocks))
    has_clustal_title = entry is None and is_clustal(head)
    if known := text_format(head, has_header=entry is not None or has_clustal_title):
        raise InputError(f"{source.label} is {known}; sequences are read from FASTA, FASTQ, GenBank, EMBL and Clustal")
    if has_clustal_title:
        return parse_clustal(chain([head], blocks), source)
    if entry is None:
        return parse_bare(chain([head], blocks), source)
    if entry[1] is None:
        return parse_annotated(chain([head], blocks), source)

    if skipped := _SEQUENCE_LINE.search(head, 0, entry.start()):
        where = source.where(head.count("\n", 0, skipped.start()) + 1)
        warnings.warn(f"{where} looks like a sequence but stands above the first header; it was skipped", stacklevel=3)
    parse = parse_fasta if entry[1] == ">" else parse_fastq
    return parse(chain([head[entry.start(1) :]], blocks), source, head.count("\n", 0, entry.start()) + 1)


def _upper_case(letters: str) -> str:
    upper = letters.upper()
    if len(upper) == len(letters):
        return upper
    # A letter such as ß would become two and shift every position after it.
    return "".join(letter.upper() if len(letter.upper()) == 1 else letter for letter in letters)
