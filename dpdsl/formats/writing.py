"""Results as text, JSON, TSV, CSV, aligned FASTA and Clustal. Each writer streams pieces of its output."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import Any

from dpdsl.formats import mapping
from dpdsl.formats.confidence import as_marks
from dpdsl.formats.records import Record, shown
from dpdsl.formats.results import Result
from dpdsl.running.display import BLOCK_WIDTH, as_text, conservation
from dpdsl.support.escaping import printable
from dpdsl.support.version import __version__

_MISSING = "NA"
_CHANCE_DECIMALS = 6
_STAND_IN = "_"
_NOT_IN_CLUSTAL = re.compile(r"[^!-~]")
_NOT_IN_FASTA = re.compile(r"[\s>\x00-\x1f\x7f-\x9f]")


def formatted(
    results: Iterable[Result], format_name: str, targets: Sequence[Record] = (), are_bases: bool | None = None
) -> Iterator[str]:
    """The results in the named format.

    SAM needs `targets` for its header. It and PAF judge by the letters whether they `are_bases`, unless they are told.
    """
    results = map(Result.with_profiles_as_letters, results)
    if format_name == "sam":
        return mapping.sam(results, list(map(shown, targets)), are_bases)
    if format_name == "paf":
        return mapping.paf(results, are_bases)
    if format_name in ("tsv", "csv"):
        return (_table_line(fields, format_name) for fields in _table(results))
    return {"text": _text, "json": _json, "fasta": _fasta, "clustal": _clustal}[format_name](results)


def formatted_facts(rows: Iterable[tuple[Sequence[Record], dict[str, Any]]], format_name: str) -> Iterator[str]:
    """Named values, such as a score, for each group of records, as TSV, CSV or JSON."""
    for index, (records, facts) in enumerate(rows):
        if format_name == "json":
            yield _json_line(_json_names(records) | facts)
            continue
        if index == 0:
            yield _table_line([*_roles(len(records)), *facts], format_name)
        yield _table_line([*(record.name for record in records), *facts.values()], format_name)


def _roles(rank: int) -> list[str]:
    return ["target", "query"] if rank == 2 else [f"sequence{number}" for number in range(1, rank + 1)]


def _text(results: Iterable[Result]) -> Iterator[str]:
    for index, result in enumerate(results):
        names = " vs ".join(printable(record.name) for record in result.records)
        if result.is_reversed:
            names += " (reverse complement)"
        elif result.is_target_reversed:
            names += " (reverse complement of the target)"
        heading = f"{names}: " if len(result.records) == 2 or result.alignment is None else ""
        separator = "\n" if index else ""
        marks = "" if result.confidence is None else as_marks(result.confidence)
        yield f"{separator}{heading}{as_text(result.alignment, marks) if result.alignment else 'no alignment'}\n"


def _json(results: Iterable[Result]) -> Iterator[str]:
    for result in results:
        alignment = result.alignment
        fields = _json_names(result.records) | {"score": alignment and alignment.score}
        if alignment is not None:
            fields |= {"spans": result.spans, "rows": alignment.rows}
            if len(result.records) == 2:
                fields |= {"strand": result.strand, "cigar": alignment.cigar}
                fields |= {"transcript": alignment.transcript, "identity": alignment.identity}
            fields |= {"optimal": alignment.optimal, "bound": alignment.bound}
            if result.confidence is not None:
                fields["confidence"] = result.confidence.round(_CHANCE_DECIMALS).tolist()
            if alignment.method:
                fields["method"] = alignment.method
        yield _json_line(fields)


def _json_names(records: Sequence[Record]) -> dict[str, Any]:
    names = [record.name for record in records]
    return {"target": names[0], "query": names[1]} if len(names) == 2 else {"names": names}


def _json_line(fields: dict[str, Any]) -> str:
    return json.dumps(fields) + "\n"


def _table(results: Iterable[Result]) -> Iterator[Sequence[object]]:
    headings: list[str] = []
    for result in results:
        alignment, is_pair = result.alignment, len(result.records) == 2
        if not headings:
            roles = _roles(len(result.records))
            headings = [*roles, "score", *(f"{role}_{edge}" for role in roles for edge in ("start", "end"))]
            headings += ["strand", "identity", "cigar", "optimal"] if is_pair else ["optimal"]
            headings += ["confidence"] * (result.confidence is not None)
            yield headings
        fields: list[object] = [record.name for record in result.records]
        if alignment is not None:
            fields += [alignment.score, *(edge for span in result.spans for edge in span)]
            if is_pair:
                fields += [result.strand, f"{alignment.identity:.4f}", alignment.cigar or "*"]
            fields.append("true" if alignment.optimal else "false")
            if result.confidence is not None:
                fields.append(as_marks(result.confidence))
        yield fields + [None] * (len(headings) - len(fields))


def _table_line(fields: Iterable[object], format_name: str) -> str:
    separator = "," if format_name == "csv" else "\t"
    return separator.join([_table_field(field, separator) for field in fields]) + "\n"


def _table_field(field: object, separator: str) -> str:
    if not isinstance(field, str):
        return _MISSING if field is None else str(field)
    field = printable(field)
    # An unquoted field that opens a quote would swallow the lines after it in R, pandas and spreadsheets.
    return '"' + field.replace('"', '""') + '"' if '"' in field or separator in field else field


def _fasta(results: Iterable[Result]) -> Iterator[str]:
    for result in results:
        if result.alignment is None:
            continue
        rows = _writable(result.alignment.rows, _NOT_IN_FASTA, "FASTA")
        for axis, (record, row) in enumerate(zip(result.records, rows, strict=True)):
            start, end = result.spans[axis]
            notes = [record.name, record.description]
            if end - start < len(record.sequence):
                notes.append(f"range={start + 1}-{end}" if end > start else "range=none")
            if result.is_reversed and axis == 1 or result.is_target_reversed and axis == 0:
                notes.append("strand=-")
            yield f">{printable(' '.join(filter(None, notes)))}\n"
            yield "".join(printable(row[at : at + BLOCK_WIDTH]) + "\n" for at in range(0, len(row), BLOCK_WIDTH))


def _clustal(results: Iterable[Result]) -> Iterator[str]:
    for result in results:
        if result.alignment is None:
            continue
        names = _distinct([printable(record.name) for record in result.records])
        margin = max(map(len, names)) + 6
        rows, marks = _writable(result.alignment.rows, _NOT_IN_CLUSTAL, "Clustal"), conservation(result.alignment)
        yield f"CLUSTAL format multiple sequence alignment by dpdsl ({__version__})\n\n\n"
        if not marks:  # Parsers need a block, so an empty alignment gets one column of gaps.
            yield "".join(f"{name:<{margin}}-\n" for name in names) + "\n"
        for start in range(0, len(marks), BLOCK_WIDTH):
            for name, row in zip([*names, ""], [*rows, marks], strict=True):
                yield f"{name:<{margin}}{row[start : start + BLOCK_WIDTH]}\n"
            yield "\n"


def _writable(rows: Sequence[str], unfit: re.Pattern[str], format_name: str) -> list[str]:
    """Rows in which a parser will find one character for each column."""
    written = [unfit.sub(_STAND_IN, row) for row in rows]
    if written != list(rows):
        warnings.warn(
            f"{format_name} cannot hold spaces and some other characters, so they became '{_STAND_IN}'; use JSON",
            stacklevel=2,
        )
    return written


def _distinct(names: list[str]) -> list[str]:
    """Clustal joins blocks by name, so a repeated name gets a number."""
    taken: dict[str, None] = {}
    for name in names:
        numbered = (f"{name}_{number}" for number in count(2))
        taken[name if name not in taken else next(other for other in numbered if other not in taken)] = None
    return list(taken)
