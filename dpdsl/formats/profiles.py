"""Files with a row of numbers for each position: profiles, and series of several channels."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dpdsl.errors import InputError
from dpdsl.formats.columns import Columns
from dpdsl.formats.grid import UNIT, Line, Row, content_lines, require_width, split
from dpdsl.formats.labels import is_numeral
from dpdsl.formats.pssm import pssms
from dpdsl.formats.recognition import profile_format
from dpdsl.formats.records import Profile, Record, from_header
from dpdsl.formats.series import grid_of, named_grid, without_summaries
from dpdsl.formats.sources import Source

_BASES = "ACGT"
_LETTER = re.compile(r"[A-Za-z*-]")
_WORD = re.compile(r'[^\s,;|"]+')
_LETTER_LINE = re.compile(r'\s*"?([A-Za-z*]|-(?=\s))"?(?:\s*[\[:|,;]+|\s)\s*\[?([^\]]*)(\]?)[\s,;]*')
# NumPy's savetxt writes the names of the columns as a comment.
_COMMENTED_LETTERS = re.compile(r"^\s*#(?=\s*(?:\w+[\s,;]+)?[A-Z](?:[\s,;]+[A-Z]){3,}\s*$)")
_SITES_BEHIND_SHARES, _DECIMALS = 20, 2


@dataclass
class _Table:
    """A row for each position. `letters` or `names` head its columns, if the file has either."""

    where: str
    numbers: np.ndarray
    letters: Sequence[str] = ()
    names: Sequence[str] = ()
    is_jaspar: bool = False
    residues: str = ""


class RowReader:
    """Reads the files of one input. `holds` is "counts" or "scores", if the user has said which a profile has.

    `channels` is shared by the inputs of one width. It keeps the first table's names, for the others to follow.
    """

    def __init__(self, columns: Columns, holds: str | None = None, channels: list[str] | None = None) -> None:
        self._columns, self._holds = columns, holds
        self._channels = [] if channels is None else channels

    def read(self, path: str | os.PathLike[str]) -> Iterator[Record]:
        source = Source(path)
        lines = content_lines(source, _COMMENTED_LETTERS if self._columns.orders else None)
        if known := profile_format("\n".join(line.text for line in lines[:200])):
            raise InputError(f"{source.label} is {known}; profiles are read from tables, JASPAR and NCBI's ASCII PSSM")
        matrices = list(pssms(lines))
        for count, (where, letters, residues, scores) in enumerate(matrices, 1):
            name = f"{source.stem}_{count}" if len(matrices) > 1 else source.stem
            table = _Table(where, np.array(scores), letters, residues=residues)
            yield self._record(Record(name, None), table, source.label)
        if matrices:
            return
        starts = [at for at, line in enumerate(lines) if line.text.lstrip('"').startswith(">")]
        if not starts:
            yield self._record(Record(source.stem, None), self._table(lines, source, source.label), source.label)
        elif stray := [line for line in lines[: starts[0]] if _is_numbers(line) or _letter_line(line)]:
            raise InputError(f"{stray[0].where}: these numbers stand above the first '>' title")
        for count, (start, end) in enumerate(pairwise([*starts, len(lines)]), 1):
            where, title = lines[start]
            named = from_header(title.strip('",;')[1:], None, count)
            yield self._record(named, self._table(lines[start + 1 : end], source, where), source.label)

    def typed(self, name: str, rows: list[list[int | float]]) -> Record:
        if len(set(map(len, rows))) > 1:
            raise InputError(f"the rows of sequence {name} differ in length")
        where = f"sequence {name}"
        return self._record(Record(name, None), _Table(where, np.array(rows)), where) if rows else Record(name, rows)

    def _table(self, lines: list[Line], source: Source, where: str) -> _Table:
        if not lines:
            raise InputError(f"{where} has no numbers{' below it' * (where != source.label)}")
        if found := self._under_letters(lines) or self._after_letters(lines):
            return found
        names, numbers = named_grid(lines, source)
        is_jaspar = not names and self._is_line_per_base(numbers, where)
        return _Table(where, numbers.T, _BASES, is_jaspar=True) if is_jaspar else _Table(where, numbers, names=names)

    def _under_letters(self, lines: list[Line]) -> _Table | None:
        """A line for each position, perhaps after its number and residue, under a line of letters."""
        first = next((at for at, line in enumerate(lines) if _is_numbers(line)), 0)
        above = [line for line in lines[:first] if not all(map(UNIT.fullmatch, _WORD.findall(line.text)))]
        if not self._columns.orders or not above:
            return None
        where, headings = above[-1].where, _WORD.findall(above[-1].text)
        places = [place for place, each in enumerate(headings) if _LETTER.fullmatch(each)]
        if len(places) < 2 or 2 * len(places) <= len(headings):
            return None
        rows = without_summaries(split(lines[first:]))
        labels = len(rows[0].fields) - len(headings)
        is_labelled = labels in (1, 2) and all(_are_labels(rows, place) for place in range(labels))
        require_width(rows, len(headings) + labels * is_labelled)
        others = [place for place in range(places[0], len(headings)) if place not in places]
        if others and not self._columns.has_others:
            warnings.warn(f"{where}: the column {headings[others[0]]!r} is no letter's, and was skipped", stacklevel=2)
        kept = places + others * self._columns.has_others
        numbers = grid_of([Row(row.where, [row.fields[labels + place] for place in kept]) for row in rows])
        return _Table(where, numbers, [headings[place] for place in places])

    def _after_letters(self, lines: list[Line]) -> _Table | None:
        """JASPAR's layout, with or without its brackets: a line for each letter."""
        found = [_letter_line(line) for line in lines]
        first = next((at for at, each in enumerate(found) if each), None)
        if first is None or not (self._columns.orders or "[" in lines[first].text):
            return None
        end = len(without_summaries([Row(where, _WORD.findall(text) or [""]) for where, text in lines]))
        lines, found = lines[:end], found[:end]
        # Only titles and the positions' numbers may stand above.
        above = (_WORD.findall(line.text) for line in lines[:first])
        is_stray = [all(map(is_numeral, words)) and not _counts_up(words) for words in above]
        letters, texts = [], []
        for line, parts, is_wrong in zip(lines, found, is_stray + [not each for each in found[first:]], strict=True):
            if is_wrong or (parts and ("[" in line.text) != bool(parts[3])):
                raise InputError(f"{line.where}: expected a letter and its numbers, as in A [ 3 0 12 ]")
            if parts:
                letters.append(parts[1])
                texts.append(Line(line.where, parts[2].strip()))
        rows = split(texts)
        require_width(rows, len(rows[0].fields))
        return _Table(lines[first].where, grid_of(rows).T, letters, is_jaspar=True)

    def _is_line_per_base(self, numbers: np.ndarray, where: str) -> bool:
        """JASPAR's raw layout has four bare lines. Its positions have about equal totals, and its bases do not."""
        if len(numbers) != len(_BASES) or not self._columns.arranged(_BASES):
            return False
        if not self._columns.of_width(numbers.shape[1]):
            return True
        is_by_base = numbers.min() >= 0 and np.ptp(numbers.sum(axis=0)) < np.ptp(numbers.sum(axis=1))
        warnings.warn(
            f"{where}: each of the four lines was read as a {'base' if is_by_base else 'position'}; to say which it "
            "is, put the letters before the lines or above the columns",
            stacklevel=2,
        )
        return bool(is_by_base)

    def _record(self, named: Record, table: _Table, label: str) -> Record:
        if not self._columns.orders:
            return Record(named.name, self._as_the_first(table), named.description)
        order, numbers = self._in_order(table, label)
        scores = numbers[:, : len(order)]
        could_count = scores.min() >= 0 and not table.residues
        if self._holds == "counts" and not could_count:
            raise InputError(f"{table.where}: this profile has scores, not counts")
        if self._holds == "counts" or (self._holds is None and could_count and table.is_jaspar):
            scores[:] = _log_odds(scores)
            if self._holds is None:
                note = "its counts became log-odds scores in bits; --profile-holds scores keeps them as they are"
                warnings.warn(f"{label}: {note}", stacklevel=2)
        elif self._holds is None and could_count:
            note = "no number is negative; if they are counts or frequencies, give --profile-holds counts"
            warnings.warn(f"{label}: {note}", stacklevel=2)
        shown = table.residues or "".join(order[place] for place in scores.argmax(axis=1))
        return Profile(named.name, numbers, named.description, shown=Record(named.name, shown, named.description))

    def _in_order(self, table: _Table, label: str) -> tuple[str, np.ndarray]:
        """The recurrence's letters for this table, and the columns in their order."""
        columns, numbers, width = self._columns, table.numbers.astype(float), table.numbers.shape[1]
        if table.letters:
            if not (found := columns.arranged(table.letters)):
                raise InputError(f'{table.where}: the profile has "{"".join(table.letters)}", and needs {columns}')
            order, places = found
            if spare := [each for place, each in enumerate(table.letters) if place not in places]:
                warnings.warn(f"{label}: the recurrence has no use for the numbers of {', '.join(spare)}", stacklevel=2)
            return order, numbers[:, [*places, *range(len(table.letters), width)]]
        if not (fitting := columns.of_width(width)):
            raise InputError(f"{table.where}: the profile has {width} columns, and needs one for each of {columns}")
        if table.names:
            warnings.warn(
                f'{label}: its headings are not letters, so its columns were read as "{fitting}"', stacklevel=2
            )
        return fitting, numbers

    def _as_the_first(self, table: _Table) -> np.ndarray:
        """Columns that have the first table's names take its order."""
        names = [each.casefold() for each in table.letters or table.names]
        self._channels[:] = self._channels or names
        if names and sorted(names) == sorted(set(self._channels)):
            return table.numbers[:, list(map(names.index, self._channels))]
        return table.numbers


def _log_odds(counts: np.ndarray) -> np.ndarray:
    """In bits, against equal shares. The letters share a pseudocount, the root of the mean number of sites."""
    if np.allclose(counts.sum(axis=1), 1, atol=0.05) and (counts % 1).any():
        counts = counts * _SITES_BEHIND_SHARES
    width, pseudocount = counts.shape[1], np.sqrt(counts.sum(axis=1).mean()) or 1
    shares = (counts + pseudocount / width) / (counts.sum(axis=1, keepdims=True) + pseudocount)
    return np.log2(shares * width).round(_DECIMALS)


def _is_numbers(line: Line) -> bool:
    words = _WORD.findall(line.text)
    return 2 * sum(map(is_numeral, words)) > len(words) > 1


def _letter_line(line: Line) -> re.Match[str] | None:
    found = _LETTER_LINE.fullmatch(line.text)
    return found if found and any(map(is_numeral, _WORD.findall(found[2])[:1])) else None


def _counts_up(cells: Sequence[str]) -> bool:
    is_whole = all(cell.isdecimal() and len(cell) < 10 for cell in cells)
    return is_whole and all(int(second) == int(first) + 1 for first, second in pairwise(cells))


def _are_labels(rows: list[Row], place: int) -> bool:
    cells = [row.fields[place] for row in rows if place < len(row.fields)]
    return _counts_up(cells) or not any(map(is_numeral, cells))
