"""NCBI's position-specific scoring matrix, as `psiblast -out_ascii_pssm` writes it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from dpdsl.errors import InputError
from dpdsl.formats.grid import Line
from dpdsl.support.numerals import parse_number

_ACIDS = 20
# The letters stand above the scores, and in the long form again above the percentages.
_HEADING = re.compile(r"[A-Za-z](?:\s+[A-Za-z]){19}(?:(?:\s+[A-Za-z]){20})?")
_POSITION = re.compile(r"(\d{1,9})\s+([A-Za-z*-])\s+(.*)")
_FIELD = re.compile(r"\S[^\s-]*(?:(?<=[eE])-\d+)?")  # a minus sign can touch the score before it
_FORBIDDEN, _LOWEST_SCORE = "-I", -32768


class Pssm(NamedTuple):
    where: str
    letters: list[str]
    residues: str
    scores: list[list[int | float]]


def pssms(lines: list[Line]) -> Iterator[Pssm]:
    """Nothing, if the lines hold none."""
    starts = [
        at
        for at, line in enumerate(lines[:-1])
        if _HEADING.fullmatch(line.text.strip()) and _POSITION.match(lines[at + 1].text.strip())
    ]
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=False):
        letters = lines[start].text.split()
        residues, scores = "", list[list[int | float]]()
        # The statistics at the foot, and the next title, start with words.
        last = max(at for at in range(start, end) if lines[at].text.strip()[0].isdigit())
        for where, text in lines[start + 1 : last + 1]:
            found = _POSITION.fullmatch(text.strip())
            if not found or int(found[1]) != len(scores) + 1:
                raise InputError(f"{where}: expected position {len(scores) + 1} of the PSSM, with its residue")
            residues += found[2].upper()
            scores.append(_scores(_FIELD.findall(found[3]), len(letters) > _ACIDS, where))
        yield Pssm(lines[start].where, letters[:_ACIDS], residues, scores)


def _scores(fields: list[str], has_percentages: bool, where: str) -> list[int | float]:
    """A forbidden letter has no percentage. Up to two figures for the whole position follow those."""
    least = _ACIDS + has_percentages * (_ACIDS - fields.count(_FORBIDDEN))
    figures = fields[least:]
    is_shifted = has_percentages and "." in fields[min(least, len(fields)) - 1] and "." not in fields[0]
    if len(fields) < least or len(figures) > 2 or is_shifted or not all("." in figure for figure in figures[:1]):
        raise InputError(f"{where}: expected {_ACIDS} scores{' and their percentages' * has_percentages}")
    return [_LOWEST_SCORE if field == _FORBIDDEN else parse_number(field, where) for field in fields[:_ACIDS]]
