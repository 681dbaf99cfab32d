"""SAM and PAF, the formats of read mappers."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby

import numpy as np

from dpdsl.formats.confidence import as_marks
from dpdsl.formats.differences import Differences, differences, looks_like_bases
from dpdsl.formats.fastq import OffsetCheck
from dpdsl.formats.records import Record
from dpdsl.formats.results import Result
from dpdsl.support.escaping import printable
from dpdsl.support.version import __version__

_UNMAPPED, _REVERSED, _SECONDARY = 4, 16, 256
_NO_MAPPING_QUALITY = 255
_NOT_IN_QUERY_NAME = re.compile(r"[^!-?A-~]")
_NOT_IN_REFERENCE_NAME = re.compile(r"^[*=]|[^0-9A-Za-z!#$%&*+./:;=?@^_|~-]")
_QUERY_NAME_LIMIT = 254
_SAM_LETTERS = re.compile(r"[A-Za-z.]+")
_NOT_IN_BAM = re.compile(r"[^ACMGRSVTWYHKDBN]", re.IGNORECASE)
_U_AS_T = str.maketrans("Uu", "Tt")
_REMEMBERED_NAMES = 1 << 17


def sam(results: Iterable[Result], targets: Sequence[Record], are_bases: bool | None) -> Iterator[str]:
    """A query's results must be adjacent. Its first is the primary line; with none it is unmapped.

    `are_bases` is None if only the letters can tell nucleotides from amino acids.
    """
    names = _reference_names(targets)
    yield "@HD\tVN:1.6\tSO:unsorted\tGO:query\n"
    for target in targets:
        # LN must be positive, and nothing maps to an empty reference.
        if target.sequence:
            yield f"@SQ\tSN:{names[id(target)]}\tLN:{len(target.sequence)}\n"
    yield f"@PG\tID:dpdsl\tPN:dpdsl\tVN:{__version__}\n"
    query_names, qualities = (
        _Names("queries", "SAM will take them for one read"),
        OffsetCheck("they were copied, but SAM reads Phred+33"),
    )
    for query, mapped in _by_query(results):
        name = _NOT_IN_QUERY_NAME.sub("_", query.name)[:_QUERY_NAME_LIMIT]
        query_names.see(name)
        qualities.see(query.quality)
        is_nucleic = looks_like_bases(query.sequence) if are_bases is None else are_bases
        rank = -1
        for rank, result in enumerate(mapped):
            assert result.alignment is not None
            (target_start, _), (start, end) = result.alignment.spans
            counted = differences(result, is_nucleic)
            cigar = _soft_clip(start) + counted.cigar + _soft_clip(len(query.sequence) - end)
            flags = _REVERSED * result.is_reversed | _SECONDARY * (rank > 0)
            place = (names[id(result.records[0])], target_start + 1, _NO_MAPPING_QUALITY, cigar)
            letters = _letters_and_quality(result.aligned_query, is_nucleic)
            yield _line(name, flags, *place, "*", 0, 0, *letters, *_tags(result, counted))
        if rank < 0:
            yield _line(name, _UNMAPPED, "*", 0, 0, "*", "*", 0, 0, *_letters_and_quality(query, is_nucleic))
    qualities.judge()


def paf(results: Iterable[Result], are_bases: bool | None) -> Iterator[str]:
    query_names, target_names = (_Names(role, "PAF cannot tell them apart") for role in ("queries", "targets"))
    for query, mapped in _by_query(results):
        query_names.see(query.name)
        is_nucleic = looks_like_bases(query.sequence) if are_bases is None else are_bases
        for rank, result in enumerate(mapped):
            assert result.alignment is not None
            target, counted = result.records[0], differences(result, is_nucleic)
            target_names.see(target.name, hash(target.sequence))
            target_span, query_span = result.spans
            yield _line(
                *(printable(query.name), len(query.sequence), *query_span, result.strand),
                *(printable(target.name), len(target.sequence), *target_span),
                *(counted.matches, counted.columns, _NO_MAPPING_QUALITY),
                *(*_tags(result, counted), "tp:A:S" if rank else "tp:A:P", f"cg:Z:{counted.cigar}"),
            )


class _Names:
    """Warns once of a name that two records share. To keep memory flat, it knows the first names and the latest."""

    def __init__(self, role: str, consequence: str) -> None:
        self._role, self._consequence = role, consequence
        self._owners: dict[str, int | None] = {}
        self._has_warned = False

    def see(self, name: str, owner: int | None = None) -> None:
        """`owner` tells a record that may come again from another of its name."""
        if name in self._owners and (owner is None or owner != self._owners[name]) and not self._has_warned:
            self._has_warned = True
            warnings.warn(f"two {self._role} are named {name!r}; {self._consequence}", stacklevel=2)
        if name not in self._owners and len(self._owners) >= _REMEMBERED_NAMES:
            self._owners.popitem()
        self._owners[name] = owner


def _by_query(results: Iterable[Result]) -> Iterator[tuple[Record, Iterator[Result]]]:
    """Each query with those of its results that pair at least one letter."""
    for _, group in groupby(results, key=lambda result: id(result.records[1])):
        first = next(group)
        yield first.records[1], filter(_is_mapped, chain([first], group))  # noqa: B031 - it resumes after `first`


def _is_mapped(result: Result) -> bool:
    return result.alignment is not None and ("=" in result.alignment.cigar or "X" in result.alignment.cigar)


def _reference_names(targets: Sequence[Record]) -> dict[int, str]:
    """Valid and distinct names, by each record's identity."""
    names: dict[int, str] = {}
    uses: dict[str, int] = {}
    for target in targets:
        name = stem = _NOT_IN_REFERENCE_NAME.sub("_", target.name)
        while name in uses:
            uses[stem] += 1
            name = f"{stem}_{uses[stem]}"
        uses[name] = 1
        names[id(target)] = name
    if renamed := [target for target in targets if names[id(target)] != target.name]:
        warnings.warn(
            f"SAM needs distinct reference names without brackets, commas or quotes, so {len(renamed)} changed; "
            f"{renamed[0].name!r} became {names[id(renamed[0])]!r}",
            stacklevel=2,
        )
    return names


def _soft_clip(length: int) -> str:
    return f"{length}S" if length else ""


def _letters_and_quality(query: Record, is_nucleic: bool) -> tuple[str, str]:
    letters = query.sequence.translate(_U_AS_T) if is_nucleic else query.sequence
    if not _SAM_LETTERS.fullmatch(letters):
        if letters:
            warnings.warn("SAM holds only letters, so a query with other characters is written as '*'", stacklevel=2)
        return "*", "*"
    if _NOT_IN_BAM.search(letters):
        warnings.warn("SAM is for bases: BAM and samtools will read the queries' other letters as N", stacklevel=2)
    return letters, query.quality or "*"


def _tags(result: Result, counted: Differences) -> list[str]:
    assert result.alignment is not None
    score, tags = result.alignment.score, [f"NM:i:{counted.columns - counted.matches}"]
    # AS is a 32-bit integer by definition, so any other score also goes in a tag of our own.
    fits = abs(score) < 2**31 - 1
    if fits:
        tags.append(f"AS:i:{round(score)}")
    if not fits or score != round(score):
        limits = np.finfo(np.float32)
        is_in_range = float(limits.tiny) <= abs(score) <= float(limits.max)
        tags.append(f"sc:{'f' if is_in_range else 'Z'}:{score}")
        if not is_in_range:
            warnings.warn("a score is out of the range of SAM's floats, so it is written as text, sc:Z", stacklevel=2)
        elif abs(float(np.float32(score)) - score) >= 0.05:
            warnings.warn("sc:f has the whole score, but its readers keep only about seven digits", stacklevel=2)
    return tags if result.confidence is None else [*tags, f"pp:Z:{as_marks(result.confidence)}"]


def _line(*fields: object) -> str:
    return "\t".join(map(str, fields)) + "\n"
