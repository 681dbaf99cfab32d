"""The sequences of a Clustal alignment, as Clustal and the tools that imitate it write one."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from dpdsl.errors import InputError
from dpdsl.formats.letters import Letters
from dpdsl.formats.records import Record
from dpdsl.formats.sources import Source, lines_of

_TOOL = r"CLUSTAL\w*|MUSCLE|PROBCONS|MSAPROBS|KALIGN|BIOPYTHON|T-?COFFEE|MAFFT|PRANK"
_TITLE = re.compile(rf"(?:{_TOOL})\b|.*\b(?:clustal ?w? format|multiple (?:sequence )?alignment)", re.IGNORECASE)
_CONSERVATION = re.compile(r"[\s*:.+^]*")
_TITLE_LINES = 10

# A name, the letters and gaps, and the number of the line.
_Row = tuple[str, str, int]


def is_clustal(head: str) -> bool:
    """Whether one of the first lines is such a title. It is for text that has no FASTA header."""
    lines = head.lstrip()[:4000].split("\n")[:_TITLE_LINES]
    return any(_TITLE.match(line.strip()) and len(line.split()) > 1 for line in lines) or lines[0] == "CLUSTAL"


def parse_clustal(blocks: Iterable[str], source: Source) -> Iterator[Record]:
    """The rows without their gaps, of each alignment in turn."""
    letters = Letters(source)
    for alignment in _alignments(blocks, source):
        for pieces in zip(*alignment, strict=True):
            for _, text, line in pieces:
                letters.add(text, line)
            name, _, line = pieces[0]
            yield Record(name, letters.take(line))


def _alignments(text: Iterable[str], source: Source) -> Iterator[list[list[_Row]]]:
    """Each alignment as its blocks of rows."""
    blocks: list[list[_Row]] | None = None
    for number, line in enumerate(lines_of(text), 1):
        words = line.split()
        if _TITLE.match(line.strip()) and (blocks is None or not _is_row(words, blocks)):
            yield _checked(blocks or [], source)
            blocks = [[]]
        elif blocks is None:
            continue
        elif _CONSERVATION.fullmatch(line):
            blocks += [[]] if blocks[-1] else []
        else:
            if len(words) > 2 and words[-1].isdigit():
                words.pop()
            if len(words) < 2:
                raise InputError(f"{source.where(number)}: expected a name and its letters, as in a Clustal alignment")
            blocks[-1].append((words[0], "".join(words[1:]), number))
    yield _checked(blocks or [], source)


def _is_row(words: list[str], blocks: list[list[_Row]]) -> bool:
    """A sequence may be named like a tool, as in `muscle`."""
    is_short = len(words) == 2 or (len(words) == 3 and words[2].isdigit())
    return is_short and (len(blocks) == 1 or any(words[0] == name for name, _, _ in blocks[0]))


def _checked(blocks: list[list[_Row]], source: Source) -> list[list[_Row]]:
    blocks = [block for block in blocks if block]
    for block in blocks:
        _, first_text, first_line = block[0]
        if [row[0] for row in block] != [row[0] for row in blocks[0]]:
            raise InputError(
                f"{source.where(first_line)}: this block of the Clustal alignment names other sequences than the first"
            )
        for name, text, line in block:
            if len(text) != len(first_text):
                raise InputError(
                    f"{source.where(line)}: the Clustal row {name!r} has {len(text)} columns, "
                    f"but line {first_line} has {len(first_text)}"
                )
    return blocks
