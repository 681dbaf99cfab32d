"""SAM and PAF, the formats of read mappers."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby

from dpdsl.formats.records import Record, foreign_letters
from dpdsl.formats.results import Result
from dpdsl.support.escaping import printable
from dpdsl.support.version import __version__

_UNMAPPED, _REVERSED, _SECONDARY = 4, 16, 256
_NO_MAPPING_QUALITY = 255
_NOT_IN_QUERY_NAME = re.compile(r"[^!-?A-~]")
_NOT_IN_REFERENCE_NAME = re.compile(r"^[*=]|[^0-9A-Za-z!#$%&*+./:;=?@^_|~-]")
_QUERY_NAME_LIMIT = 254
_SAM_LETTERS = re.compile(r"[A-Za-z.]+")
_AMBIGUOUS_BASE = re.compile(r"[^ACGTUacgtu-]")


def sam(results: Iterable[Result], targets: Sequence[Record]) -> Iterator[str]:
    """A query's results must be adjacent. Its first is the primary line; with none it is unmapped."""
    names = _reference_names(targets)
    yield "@HD\tVN:1.6\tSO:unsorted\tGO:query\n"
    for target in targets:
        # LN must be positive, and nothing maps to an empty reference.
        if target.sequence:
            yield f"@SQ\tSN:{names[id(target)]}\tLN:{len(target.sequence)}\n"
    yield f"@PG\tID:dpdsl\tPN:dpdsl\tVN:{__version__}\n"
    for query, mapped in _by_query(results):
        name = _NOT_IN_QUERY_NAME.sub("_", query.name)[:_QUERY_NAME_LIMIT]
        rank = -1
        for rank, result in enumerate(mapped):
            assert result.alignment is not None
            (target_start, _), (start, end) = result.alignment.spans
            cigar = _soft_clip(start) + result.alignment.cigar + _soft_clip(len(query.sequence) - end)
            flags = _REVERSED * result.is_reversed | _SECONDARY * (rank > 0)
            place = (names[id(result.records[0])], target_start + 1, _NO_MAPPING_QUALITY, cigar)
            yield _line(name, flags, *place, "*", 0, 0, *_letters_and_quality(result.aligned_query), *_tags(result))
        if rank < 0:
            yield _line(name, _UNMAPPED, "*", 0, 0, "*", "*", 0, 0, *_letters_and_quality(query))


def paf(results: Iterable[Result]) -> Iterator[str]:
    for query, mapped in _by_query(results):
        for rank, result in enumerate(mapped):
            assert result.alignment is not None
            target, transcript = result.records[0], result.alignment.transcript
            target_span, query_span = result.spans
            yield _line(
                *(printable(query.name), len(query.sequence), *query_span, result.strand),
                *(printable(target.name), len(target.sequence), *target_span),
                *(transcript.count("M"), len(transcript), _NO_MAPPING_QUALITY),
                *(*_tags(result), "tp:A:S" if rank else "tp:A:P", f"cg:Z:{result.alignment.cigar}"),
            )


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


def _letters_and_quality(query: Record) -> tuple[str, str]:
    if not _SAM_LETTERS.fullmatch(query.sequence):
        return "*", "*"
    return query.sequence, query.quality or "*"


def _tags(result: Result) -> list[str]:
    assert result.alignment is not None
    score, transcript = result.alignment.score, result.alignment.transcript
    differences = len(transcript) - transcript.count("M")
    # NM counts an ambiguous base as a difference even where it faces itself.
    query = result.records[1].sequence
    if _AMBIGUOUS_BASE.search(query) and not foreign_letters(query):
        ambiguous = _AMBIGUOUS_BASE.finditer(result.alignment.rows[1])
        differences += sum(transcript[base.start()] == "M" for base in ambiguous)
    tags = [f"NM:i:{differences}"]
    # AS is a 32-bit integer by definition, so any other score also goes in a tag of our own.
    fits = abs(score) < 2**31 - 1
    if fits:
        tags.append(f"AS:i:{round(score)}")
    if not fits or score != round(score):
        tags.append(f"sc:f:{score}")
    return tags


def _line(*fields: object) -> str:
    return "\t".join(map(str, fields)) + "\n"
