"""A named sequence from a file."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

_COMPLEMENTS = "TGCAAYRSWMKVHDBNX"
_CODES = "ACGTURYSWKMBDHVNX"
_DNA_COMPLEMENT = str.maketrans(_CODES + _CODES.lower(), _COMPLEMENTS + _COMPLEMENTS.lower())
_RNA_COMPLEMENT = _DNA_COMPLEMENT | str.maketrans("Aa", "Uu")
_WITHOUT_CODES = str.maketrans("", "", _CODES + _CODES.lower() + ".?")


@dataclass(slots=True)
class Record:
    """`name` is the header's first word and `description` the rest. `quality` is FASTQ's, as written."""

    name: str
    sequence: Any
    description: str = ""
    quality: str | None = None


@dataclass(slots=True)
class Profile(Record):
    """A row of scores for each position. Results show the letters of `shown` in their place."""

    shown: Record = field(kw_only=True)


@dataclass(slots=True)
class Bundle(Record):
    """The records of several inputs along one axis. It passes for the first of these `parts`."""

    parts: tuple[Record, ...] = ()


def batch_side(records: Iterable[Any]) -> list[Any]:
    """Targets or queries as the batch calls take them."""
    return [record.parts if isinstance(record, Bundle) else record for record in records]


def shown(record: Record) -> Record:
    if isinstance(record, Bundle) and isinstance(record.parts[0], Profile):
        return record.parts[0].shown
    return record.shown if isinstance(record, Profile) else record


def from_header(header: str, sequence: Any, number: int, quality: str | None = None) -> Record:
    """The file's `number`-th record, which is named after that number if its header is blank."""
    words = header.split(None, 1)
    if len(words) == 2:
        return Record(words[0], sequence, words[1].rstrip(), quality)
    return Record(words[0] if words else f"seq{number}", sequence, "", quality)


def foreign_letters(sequence: str) -> str:
    """The letters that are not IUPAC nucleotide codes."""
    return sequence.translate(_WITHOUT_CODES)


def is_rna(sequence: str) -> bool | None:
    """None if it has neither T nor U."""
    if "T" in sequence or "t" in sequence:
        return False
    return "U" in sequence or "u" in sequence or None


def reverse_complements(sequences: Sequence[str], faces_rna: bool) -> list[str]:
    """The letters of each `reverse_complement`. They hold no line break."""
    joined = "\n".join(sequences)
    if faces_rna or "U" in joined or "u" in joined or not sequences:
        return [reverse_complement(Record("", sequence), faces_rna).sequence for sequence in sequences]
    return joined.translate(_DNA_COMPLEMENT)[::-1].split("\n")[::-1]


def reverse_complement(record: Record, faces_rna: bool = False) -> Record:
    """A sequence with neither T nor U could be either kind, so it takes that of the target which it faces."""
    kind = is_rna(record.sequence)
    complement = _RNA_COMPLEMENT if (faces_rna if kind is None else kind) else _DNA_COMPLEMENT
    quality = record.quality and record.quality[::-1]
    other = Record(record.name, record.sequence.translate(complement)[::-1], record.description, quality)
    if not isinstance(record, Bundle):
        return other
    rest = (replace(part, sequence=part.sequence[::-1]) for part in record.parts[1:])
    return Bundle(other.name, other.sequence, other.description, quality, (other, *rest))
