"""SAM and PAF, the formats of read mappers."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from dpdsl.formats.confidence import as_marks
from dpdsl.formats.differences import differences, looks_like_bases, reversed_cigar
from dpdsl.formats.fastq import OffsetCheck
from dpdsl.formats.records import Record
from dpdsl.formats.results import Result
from dpdsl.support.escaping import printable
from dpdsl.support.version import __version__

_UNMAPPED, _REVERSED, _SECONDARY = 4, 16, 256
_NO_MAPPING_QUALITY, _MD = 255, "\tMD:Z:"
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
    for query, rank, result in _ranked(results):
        if not rank:
            name = query.name
            if len(name) > _QUERY_NAME_LIMIT or _NOT_IN_QUERY_NAME.search(name):
                name = _NOT_IN_QUERY_NAME.sub("_", name)[:_QUERY_NAME_LIMIT]
            query_names.see(name)
            qualities.see(query.quality)
        if result is None or (alignment := result.alignment) is None:
            letters = _letters_and_quality(query, _is_nucleic(query, are_bases))
            yield _line(name, _UNMAPPED, "*", 0, 0, "*", "*", 0, 0, letters)
            continue
        flags = (_SECONDARY if rank else 0) | (_REVERSED if result.is_reversed or result.is_target_reversed else 0)
        if fields := alignment.sam_fields:
            place, before, after, edits, md, letters = fields
            cigar, quality = _clipped(alignment.cigar, before, after), query.quality or "*"
            letters = f"{letters}\t{quality[::-1] if result.is_reversed else quality}"
        else:
            place, cigar, letters, edits, md = _fields(result, _is_nucleic(query, are_bases))
        gene = f"\tXS:A:{result.gene_strand}{_transcript_strand(result)}" if result.gene_strand else ""
        yield (
            f"{name}\t{flags}\t{names[id(result.records[0])]}\t{place + 1}\t{_NO_MAPPING_QUALITY}\t{cigar}\t*\t0\t0"
            f"\t{letters}\tNM:i:{edits}\t{_score_tags(result, alignment.score)}{md and _MD + md}{gene}\n"
        )
    qualities.judge()


def paf(results: Iterable[Result], are_bases: bool | None) -> Iterator[str]:
    query_names, target_names = (_Names(role, "PAF cannot tell them apart") for role in ("queries", "targets"))
    for query, rank, result in _ranked(results):
        if not rank:
            query_names.see(query.name)
            is_nucleic = _is_nucleic(query, are_bases)
        if result is None or result.alignment is None:
            continue
        target, counted = result.records[0], differences(result.alignment, is_nucleic)
        target_names.see(target.name, hash(target.sequence))
        target_span, query_span = result.spans
        cigar = reversed_cigar(counted.cigar) if result.is_target_reversed else counted.cigar
        yield _line(
            *(printable(query.name), len(query.sequence), *query_span, result.strand),
            *(printable(target.name), len(target.sequence), *target_span),
            *(counted.matches, counted.columns, _NO_MAPPING_QUALITY),
            f"NM:i:{counted.columns - counted.matches}",
            _score_tags(result, result.alignment.score) + _transcript_strand(result),
            *("tp:A:S" if rank else "tp:A:P", f"cg:Z:{cigar}"),
        )


class _Names:
    """Warns once of a name that two records share. To keep memory flat, it knows the first names and the latest."""

    def __init__(self, role: str, consequence: str) -> None:
        self._role, self._consequence = role, consequence
        self._owners: dict[str, int | None] = {}
        self._has_warned = False

    def see(self, name: str, owner: int | None = None) -> None:
        """`owner` tells a record that may come again from another of its name."""
        if name not in self._owners:
            if len(self._owners) >= _REMEMBERED_NAMES:
                self._owners.popitem()
        elif (owner is None or owner != self._owners[name]) and not self._has_warned:
            self._has_warned = True
            warnings.warn(f"two {self._role} are named {name!r}; {self._consequence}", stacklevel=2)
        self._owners[name] = owner


def _ranked(results: Iterable[Result]) -> Iterator[tuple[Record, int, Result | None]]:
    """Each result that pairs a letter, with its query and its place among that query's; None if a query has none."""
    query, rank = None, 0
    for result in results:
        if result.records[1] is not query:
            if query is not None and not rank:
                yield query, 0, None
            query, rank = result.records[1], 0
        if result.alignment is not None and ("=" in (cigar := result.alignment.cigar) or "X" in cigar):
            yield query, rank, result
            rank += 1
    if query is not None and not rank:
        yield query, 0, None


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


def _is_nucleic(query: Record, are_bases: bool | None) -> bool:
    return looks_like_bases(query.sequence) if are_bases is None else are_bases


def _fields(result: Result, is_nucleic: bool) -> tuple[int, str, str, int, str]:
    """The start in the target, the CIGAR, the letters with their qualities, `NM`, and `MD` or nothing."""
    assert result.alignment is not None
    counted, (start, end), read = (
        differences(result.alignment, is_nucleic),
        result.alignment.spans[1],
        result.aligned_query,
    )
    cigar = _clipped(counted.cigar, start, len(read.sequence) - end)
    if result.is_target_reversed:
        cigar, read = reversed_cigar(cigar), Record("", read.sequence[::-1], "", read.quality and read.quality[::-1])
    letters = _letters_and_quality(read, is_nucleic)
    return result.spans[0][0], cigar, letters, counted.columns - counted.matches, counted.md or ""


def _transcript_strand(result: Result) -> str:
    """`ts` says whether the read, as it came, has the strand of its gene."""
    return result.gene_strand and ("\tts:A:+" if result.gene_strand == result.strand else "\tts:A:-")


def _clipped(cigar: str, before: int, after: int) -> str:
    cigar = f"{before}S{cigar}" if before else cigar
    return f"{cigar}{after}S" if after else cigar


def _letters_and_quality(query: Record, is_nucleic: bool) -> str:
    letters = query.sequence.translate(_U_AS_T) if is_nucleic else query.sequence
    if not _SAM_LETTERS.fullmatch(letters):
        if letters:
            warnings.warn("SAM holds only letters, so a query with other characters is written as '*'", stacklevel=2)
        return "*\t*"
    if _NOT_IN_BAM.search(letters):
        warnings.warn("SAM is for bases: BAM and samtools will read the queries' other letters as N", stacklevel=2)
    return f"{letters}\t{query.quality or '*'}"


def _score_tags(result: Result, score: float) -> str:
    if type(score) is int and abs(score) < 2**31 - 1 and result.confidence is None:
        return f"AS:i:{score}"
    tags = []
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
    return "\t".join(tags if result.confidence is None else [*tags, f"pp:Z:{as_marks(result.confidence)}"])


def _line(*fields: object) -> str:
    return "\t".join(map(str, fields)) + "\n"
