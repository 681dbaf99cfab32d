"""The sequences of a Clustal alignment, as Clustal and the tools that imitate it write one."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from dpdsl.errors import InputError
from dpdsl.formats.letters import Letters
from dpdsl.formats.records import Record
from dpdsl.formats.sources import Source, lines_of

_TOOL = r"CLUSTAL\w*|MUSCLE|PROBCONS|MSAPROBS|KALIGN|BIOPYTHON|T-?COFFEE|MAFFT|PRANK"
_TITLE = re.compile(rf"(?:{_TOOL})\b|.*\b(?:clustal ?w? format|multiple (?:sequence )?alignment)", re.IGNORECASE)
_TITLE_WORD = re.compile(r"clustal|alignment|format|version|\(?v?\d+\.\d", re.IGNORECASE)
_CONSERVATION = re.compile(r"[\s*:.+^]*")
_TITLE_LINES = 10

_BASES = re.compile(r"[ACGTUN.~-]{4,}|[acgtun.~-]{5,}|[A-Z.~-]*[.~-]{2}[A-Z.~-]*")
_RESIDUES = re.compile(r"[A-Za-z*?.~-]+")
_GROUP_SIZES = (3, 10)


class _Row(NamedTuple):
    """`words` are a description, if there is one, and the letters and gaps, which may come in groups."""

    name: str
    words: list[str]
    line: int


def is_clustal(head: str) -> bool:
    """Whether one of the first lines is such a title. It is for text that has no FASTA header."""
    lines = head.lstrip()[:4000].split("\n")[:_TITLE_LINES]
    return any(_TITLE.match(line.strip()) and len(line.split()) > 1 for line in lines) or lines[0] == "CLUSTAL"


def parse_clustal(blocks: Iterable[str], source: Source) -> Iterator[Record]:
    """The rows without their gaps, of each alignment in turn."""
    letters = Letters(source)
    for alignment in _alignments(blocks, source):
        if not alignment:
            continue
        described = [row.words[: -_letter_words(row.words)] for row in alignment[0]]
        texts = [_letters(block, described, source) for block in alignment]
        for place, (name, words, line) in enumerate(alignment[0]):
            for block, block_texts in zip(alignment, texts, strict=True):
                letters.add(block_texts[place], block[place].line)
            description = described[place] if texts[0][place] != "".join(words) else []
            if description and description[-1].isalpha() and description[-1].isupper() == words[-1].isupper():
                warnings.warn(f"{source.where(line)}: {description[-1]!r} was read as a description", stacklevel=2)
            yield Record(name, letters.take(line), " ".join(description))


def _letter_words(words: list[str]) -> int:
    """How many of the last words are letters. Groups are of one size and case, and only the last may be shorter."""
    count = 1
    for word, after in zip(words[-2::-1], words[::-1], strict=False):
        is_group = len(word) in _GROUP_SIZES and (len(word) == len(after) or (count == 1 and len(word) > len(after)))
        has_its_case = _RESIDUES.fullmatch(word) and (word == word.upper() or after != after.upper())
        if not (_BASES.fullmatch(word) or (is_group and has_its_case)):
            break
        count += 1
    return count


def _letters(block: list[_Row], described: list[list[str]], source: Source) -> list[str]:
    """Each row's letters. A later block may repeat the first one's descriptions, or leave them out."""
    texts = [
        "".join(words[len(known) :] if words[:-1][: len(known)] == known else words[-_letter_words(words) :])
        for (_, words, _), known in zip(block, described, strict=True)
    ]
    whole = ["".join(row.words) for row in block]
    if len({*map(len, texts)}) > 1 == len({*map(len, whole)}):  # stray spaces among the letters
        return whole
    for (name, _, line), text in zip(block, texts, strict=True):
        if len(text) != len(texts[0]):
            raise InputError(
                f"{source.where(line)}: the Clustal row {name!r} has {len(text)} columns, "
                f"but line {block[0].line} has {len(texts[0])}"
            )
    return texts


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
            blocks[-1].append(_Row(words[0], words[1:], number))
    yield _checked(blocks or [], source)


def _is_row(words: list[str], blocks: list[list[_Row]]) -> bool:
    """A sequence may be named like a tool, as in `muscle`."""
    is_short = len(words) == 2 or (len(words) == 3 and words[2].isdigit())
    if len(blocks) > 1:
        return any(words[0] == row.name for row in blocks[0])
    return is_short or not any(_TITLE_WORD.match(word) for word in words)


def _checked(blocks: list[list[_Row]], source: Source) -> list[list[_Row]]:
    blocks = [block for block in blocks if block]
    for block in blocks:
        if [row.name for row in block] != [row.name for row in blocks[0]]:
            raise InputError(
                f"{source.where(block[0].line)}: this block of the Clustal alignment names other sequences "
                "than the first"
            )
    return blocks
