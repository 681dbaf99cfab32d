"""The motifs of MEME's text files and of TRANSFAC's matrix files."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise, takewhile

import numpy as np

from dpdsl.errors import InputError
from dpdsl.formats.grid import Line, Row, require_width
from dpdsl.formats.labels import is_numeral
from dpdsl.formats.records import Record, from_header
from dpdsl.formats.series import grid_of
from dpdsl.formats.sources import Source
from dpdsl.formats.weights import SITES_BEHIND_SHARES, Weights
from dpdsl.support.numerals import parse_number, parse_param

_MEME = re.compile(r"\s*(MEME version|letter-probability matrix|log-odds matrix:)", re.IGNORECASE)
_MATRICES = ("letter-probability matrix", "log-odds matrix")
_MEME_LETTERS = {4: "ACGT", 20: "ACDEFGHIKLMNPQRSTVWY"}
_TRANSFAC_HEADING = re.compile(r"\s*P[O0](\s+[A-Za-z]){2,}\s*$")
_TRANSFAC_TAG = re.compile(r"\s*(XX|//|AC|ID|NA|DE)(\s|$)")
_TRANSFAC_ROW = re.compile(r"\s*\d{1,9}\s")


def motifs(lines: list[Line], source: Source) -> Iterator[tuple[Record, Weights]]:
    """Each motif's name and numbers. Nothing, if the lines are in neither format."""
    texts = [" ".join(line.text.split()) for line in lines]
    if any(map(_MEME.match, texts)):
        return _meme([Line(line.where, text) for line, text in zip(lines, texts, strict=True)], source)
    has_heading = any(map(_TRANSFAC_HEADING.match, texts)) and any(map(_TRANSFAC_TAG.match, texts))
    # STAMP's dialect has no line of letters.
    is_bare = any(text.startswith("DE") and _TRANSFAC_ROW.match(below) for text, below in pairwise(texts))
    return _transfac(lines) if has_heading or (is_bare and "XX" in texts) else iter(())


def _meme(lines: list[Line], source: Source) -> Iterator[tuple[Record, Weights]]:
    starts = [at for at, line in enumerate(lines) if line.text.split()[0] == "MOTIF"]
    if not starts:
        raise InputError(f"{source.label} is a MEME file without a MOTIF line")
    head = "\n".join(line.text for line in lines[: starts[0]]) + "\n"
    background = _background(lines[: starts[0]])
    stated = re.search(r"^ALPHABET\s*=\s*(\S+)", head, re.MULTILINE)
    letters = stated[1] if stated else "".join(background)
    if not letters and re.search(r"^ALPHABET(?!.*(DNA|RNA|PROTEIN)-LIKE)", head, re.MULTILINE):
        raise InputError(f"{source.label} defines an alphabet of its own; state its letters as in ALPHABET= ACGT")
    for count, (start, end) in enumerate(pairwise([*starts, len(lines)]), 1):
        named = from_header(re.split(r"\swidth\s*=", lines[start].text)[0].removeprefix("MOTIF"), None, count)
        found = (at for kind in _MATRICES for at in range(start, end) if lines[at].text.lower().startswith(kind))
        if (at := next(found, None)) is None:
            raise InputError(f"{lines[start].where}: the MEME motif {named.name!r} has no letter-probability matrix")
        yield named, _meme_matrix(lines[at], lines[at + 1 : end], letters, background)


def _background(head: list[Line]) -> dict[str, float]:
    start = next((at for at, line in enumerate(head) if line.text.lower().startswith("background letter")), len(head))
    shares: dict[str, float] = {}
    for where, text in takewhile(lambda line: re.match(r"\S\s+[\d.]", line.text), head[start + 1 :]):
        words = text.split()
        shares |= {key: parse_number(share, where) for key, share in zip(words[::2], words[1::2], strict=False)}
    return shares


def _meme_matrix(heading: Line, below: list[Line], letters: str, background: dict[str, float]) -> Weights:
    where = heading.where
    pairs = re.findall(r"\b(w|nsites)\s*=\s*(\S+)", heading.text)
    stated = {key: parse_number(value, where) for key, value in pairs}
    numeric = takewhile(lambda line: any(map(is_numeral, line.text.split()[:2])), below)
    rows = [Row(line.where, line.text.split()) for line in numeric]
    if not rows or len(rows) != stated.get("w", len(rows)):
        raise InputError(f"{where}: this MEME matrix should have {stated.get('w', 'some')} rows, and has {len(rows)}")
    letters = letters or _MEME_LETTERS.get(len(rows[0].fields), "ACGT")
    require_width(rows, len(letters))
    numbers = grid_of(rows, parse_param)
    if heading.text.lower().startswith("log-odds"):
        return Weights(where, numbers, letters)
    for row, shares in zip(rows, numbers, strict=True):
        if shares.min() < 0 or not abs(shares.sum() - 1) < 0.1:
            raise InputError(f"{row.where}: these probabilities of a MEME motif do not add up to 1")
    expected = np.array([background.get(letter, 0) for letter in letters]) if background else None
    if expected is not None and expected.min() <= 0:
        raise InputError(f"{where}: the background needs a frequency above 0 for each of {letters}")
    sites = stated["nsites"] if stated.get("nsites", 0) > 0 else SITES_BEHIND_SHARES
    return Weights(where, numbers, letters, has_counts=True, sites=sites, background=expected)


def _transfac(lines: list[Line]) -> Iterator[tuple[Record, Weights]]:
    entries: list[list[Line]] = [[]]
    has_rows = False
    for line in lines:
        tag = line.text.split()[0]
        if tag == "//" or (has_rows and (tag in ("AC", "ID", "DE") or _TRANSFAC_HEADING.match(line.text))):
            entries.append([])
            has_rows = False
        entries[-1].append(line)
        has_rows |= _TRANSFAC_ROW.match(line.text) is not None
    count = 0
    for entry in entries:
        tags = {line.text.split()[0]: " ".join(line.text.split()[1:]) for line in reversed(entry)}
        heading = next((line for line in entry if _TRANSFAC_HEADING.match(line.text)), None)
        below = entry[entry.index(heading) + 1 :] if heading else entry
        rows = [Row(where, text.split()) for where, text in below if _TRANSFAC_ROW.match(f"{text} ")]
        if not rows and (named := [line for line in entry if line is heading or line.text.split()[0] in ("AC", "ID")]):
            raise InputError(f"{named[0].where}: this TRANSFAC entry has no rows of numbers")
        if rows:
            count += 1
            letters = "".join(heading.text.split()[1:]) if heading else "ACGT"
            title = " ".join(dict.fromkeys(tags[tag] for tag in ("AC", "ID", "NA", "DE") if tag in tags))
            numbers = _transfac_counts(rows, len(letters))
            yield from_header(title, None, count), Weights(rows[0].where, numbers, letters, has_counts=True)


def _transfac_counts(rows: list[Row], width: int) -> np.ndarray:
    """A row has its position's number, the counts, and perhaps a consensus letter."""
    for position, row in enumerate(rows, min(int(rows[0].fields[0]), 1)):
        if int(row.fields.pop(0)) != position:
            raise InputError(f"{row.where}: expected position {position} of the TRANSFAC matrix")
        if row.fields and len(row.fields[-1]) == 1 and row.fields[-1].isalpha():
            row.fields.pop()
    require_width(rows, width)
    return grid_of(rows, parse_param)
