"""Files with a row of numbers for each position: profiles, and series of several channels."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import pairwise, takewhile

import numpy as np

from dpdsl.errors import InputError
from dpdsl.formats.archives import archived, is_archive
from dpdsl.formats.grid import UNIT, Line, Row, content_lines, require_width, split
from dpdsl.formats.labels import is_numeral, is_value
from dpdsl.formats.motifs import motifs
from dpdsl.formats.pssm import pssms
from dpdsl.formats.recognition import profile_format
from dpdsl.formats.records import Profile, Record, from_header
from dpdsl.formats.series import grid_of, named_grid, without_summaries
from dpdsl.formats.sources import Source, source_of
from dpdsl.formats.weights import Weights, log_odds
from dpdsl.support.numerals import parse_number, parse_param
from dpdsl.values.columns import Channels, Columns

_BASES = "ACGT"
_LETTER = re.compile(r"[A-Za-z*-]")
_WORD = re.compile(r'[^\s,;|"]+')
_LETTER_LINE = re.compile(r'\s*"?([A-Za-z*]|-(?=\s))"?(?:\s*[\[:|,;]+|\s)\s*\[?([^\]]*)(\]?)[\s,;]*')
# NumPy's savetxt writes the names of the columns as a comment.
_COMMENTED_LETTERS = re.compile(r"^\s*#(?=\s*(?:\w+[\s,;]+)?[A-Z](?:[\s,;]+[A-Z]){3,}\s*$)")
_NAMING = re.compile(r"(?:motif|name|id|matrix)[\s:=,;]+(\w.*)", re.IGNORECASE)
_TWO_INTEGERS = re.compile(r"[-+]?\d+,\d+")


class RowReader:
    """Reads the files of one input. `holds` is "counts" or "scores", if the user has said which a profile has.

    `channels` is shared by the inputs of one width. It keeps the first table's names, for the others to follow.
    """

    def __init__(self, columns: Columns, holds: str | None = None, channels: Channels | None = None) -> None:
        self._columns, self._holds = columns, holds
        self._channels = channels or Channels()
        self._parse = parse_param if columns.orders else parse_number  # an infinity forbids a letter

    def read(self, path: Source | str | os.PathLike[str], has_points: bool = False) -> Iterator[Record]:
        """If `has_points`, the user has said that a line such as `1,5` is two numbers."""
        source = source_of(path)
        for named, table in self._tables(source, has_points):
            yield self._record(named, table, source.label)

    def _tables(self, source: Source, has_points: bool) -> Iterator[tuple[Record, Weights]]:
        if is_archive(source):
            for record, where, channels in archived(source):
                yield record, Weights(where, record.sequence, names=channels)
            return
        lines = content_lines(source, _COMMENTED_LETTERS if self._columns.orders else None)
        if has_points and all(_TWO_INTEGERS.fullmatch(line.text) or line.text[0] == ">" for line in lines):
            lines = [Line(where, text if text[0] == ">" else text.replace(",", ";")) for where, text in lines]
        if known := profile_format("\n".join(line.text for line in lines[:200])):
            read = "tables, JASPAR, MEME, TRANSFAC and NCBI's ASCII PSSM"
            raise InputError(f"{source.label} is {known}; profiles are read from {read}")
        if matrices := list(pssms(lines)):
            for count, (where, letters, residues, scores) in enumerate(matrices, 1):
                name = f"{source.stem}_{count}" if len(matrices) > 1 else source.stem
                yield Record(name, None), Weights(where, np.array(scores), letters, residues=residues)
        else:
            yield from list(motifs(lines, source)) or self._plain_tables(lines, source)

    def _plain_tables(self, lines: list[Line], source: Source) -> Iterator[tuple[Record, Weights]]:
        starts = [at for at, line in enumerate(lines) if line.text.lstrip('"').startswith(">")]
        parts = _untitled_profiles(lines) if self._columns.orders and not starts else []
        if len(parts) > 1:
            titles = list(map(_title, parts))
            are_names = all(titles) and len({title.split()[0] for title in titles}) == len(parts)
            for count, (part, title) in enumerate(zip(parts, titles, strict=True), 1):
                named = from_header(title, None, count) if are_names else Record(f"{source.stem}_{count}", None, title)
                yield named, self._table(part, source, part[0].where)
        elif not starts:
            yield Record(source.stem, None), self._table(lines, source, source.label)
        elif stray := [line for line in lines[: starts[0]] if _is_numbers(line) or _letter_line(line)]:
            raise InputError(f"{stray[0].where}: these numbers stand above the first '>' title")
        for count, (start, end) in enumerate(pairwise([*starts, len(lines)]), 1):
            where, title = lines[start]
            yield from_header(title.strip('",;')[1:], None, count), self._table(lines[start + 1 : end], source, where)

    def typed(self, name: str, rows: list[list[int | float]]) -> Record:
        if len(set(map(len, rows))) > 1:
            raise InputError(f"the rows of sequence {name} differ in length")
        where = f"sequence {name}"
        return self._record(Record(name, None), Weights(where, np.array(rows)), where) if rows else Record(name, rows)

    def _table(self, lines: list[Line], source: Source, where: str) -> Weights:
        if not lines:
            raise InputError(f"{where} has no numbers{' below it' * (where != source.label)}")
        if found := self._under_letters(lines) or self._after_letters(lines):
            return found
        names, numbers = named_grid(lines, source, self._parse)
        is_jaspar = not names and self._is_line_per_base(numbers, where)
        return Weights(where, numbers.T, _BASES, has_counts=True) if is_jaspar else Weights(where, numbers, names=names)

    def _under_letters(self, lines: list[Line]) -> Weights | None:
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
        numbers = grid_of([Row(row.where, [row.fields[labels + place] for place in kept]) for row in rows], self._parse)
        return Weights(where, numbers, [headings[place] for place in places])

    def _after_letters(self, lines: list[Line]) -> Weights | None:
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
        return Weights(lines[first].where, grid_of(rows, self._parse).T, letters, has_counts=True)

    def _is_line_per_base(self, numbers: np.ndarray, where: str) -> bool:
        """JASPAR's raw layout has four bare lines. Its positions have about equal totals, and its bases do not."""
        if len(numbers) != len(_BASES) or not self._columns.arranged(_BASES):
            return False
        if not self._columns.of_width(numbers.shape[1]):
            return True
        could_count = 0 <= numbers.min() <= numbers.max() < np.inf
        is_by_base = could_count and np.ptp(numbers.sum(axis=0)) < np.ptp(numbers.sum(axis=1))
        warnings.warn(
            f"{where}: each of the four lines was read as a {'base' if is_by_base else 'position'}; to say which it "
            "is, put the letters before the lines or above the columns",
            stacklevel=2,
        )
        return bool(is_by_base)

    def _record(self, named: Record, table: Weights, label: str) -> Record:
        if not self._columns.orders:
            return Record(named.name, self._as_the_first(table), named.description)
        order, places = self._places(table, label)
        numbers = table.numbers[:, places].astype(float)
        scores = numbers[:, : len(order)]
        could_count = 0 <= scores.min() <= scores.max() < np.inf and not table.residues
        if self._holds == "counts" and not could_count:
            raise InputError(f"{table.where}: this profile has scores, not counts")
        if self._holds == "counts" or (self._holds is None and could_count and table.has_counts):
            background = None if table.background is None else table.background[places]
            scores[:] = log_odds(scores, table.sites, background)
            if self._holds is None:
                note = "its counts became log-odds scores in bits; --profile-holds scores keeps them as they are"
                warnings.warn(f"{label}: {note}", stacklevel=2)
        elif self._holds is None and could_count:
            note = "no number is negative; if they are counts or frequencies, give --profile-holds counts"
            warnings.warn(f"{label}: {note}", stacklevel=2)
        shown = table.residues or "".join(order[place] for place in scores.argmax(axis=1))
        return Profile(named.name, numbers, named.description, shown=Record(named.name, shown, named.description))

    def _places(self, table: Weights, label: str) -> tuple[str, list[int]]:
        """The recurrence's letters for this table, and where its columns are in their order."""
        columns, width = self._columns, table.numbers.shape[1]
        if table.letters:
            order, places = columns.places(table.letters, table.where, label)
            return order, [*places, *range(len(table.letters), width)]
        if not (fitting := columns.of_width(width)):
            raise InputError(f"{table.where}: the profile has {width} columns, and needs one for each of {columns}")
        if table.names:
            warnings.warn(
                f'{label}: its headings are not letters, so its columns were read as "{fitting}"', stacklevel=2
            )
        return fitting, list(range(width))

    def _as_the_first(self, table: Weights) -> np.ndarray:
        """Columns that have the first table's names take its order."""
        return table.numbers[:, self._channels.places(table.letters or table.names, table.where)]


def _untitled_profiles(lines: list[Line]) -> list[list[Line]]:
    """Tables that follow each other without '>' titles, each with the lines above it."""
    words = [_WORD.findall(line.text) for line in lines]
    is_data = [_is_numbers(line) or bool(_letter_line(line)) for line in lines]
    if _are_raw_matrices(words):
        return [lines[at : at + len(_BASES)] for at in range(0, len(lines), len(_BASES))]
    starts, letters = [0], list[str]()
    for at, line in enumerate(lines):
        letter = found[1].upper() if (found := _letter_line(line)) else ""
        # A row with faults must not pass for a title, so a title counts only if the first table has one too.
        is_title = at and is_data[at - 1] and not is_data[at] and not is_data[0] and not is_value(words[at][0])
        if (is_title and any(is_data[at:])) or (len(letters) >= len(_BASES) and letter == letters[0]):
            starts.append(at)
            letters = []
        letters += [letter] if letter else []
    parts = [lines[start:end] for start, end in pairwise([*starts, len(lines)])]
    # Tables of one file are headed alike. Otherwise this is one table with a stray line, or residues before its rows.
    headings = {(bool(above), any(map(_heads_columns, above))) for above in map(_above_numbers, parts)}
    return parts if len(headings) == 1 else [lines]


def _above_numbers(lines: list[Line]) -> list[str]:
    return [line.text for line in takewhile(lambda line: not _is_numbers(line) and not _letter_line(line), lines)]


def _heads_columns(text: str) -> bool:
    return sum(len(word) == 1 for word in _WORD.findall(text)) >= len(_BASES)


def _are_raw_matrices(words: list[list[str]]) -> bool:
    """Several of JASPAR's four bare lines of counts, in each of which all positions have the same total."""
    if len(words) % len(_BASES) or not all(word.isdecimal() and len(word) < 10 for row in words for word in row):
        return False
    groups = [words[at : at + len(_BASES)] for at in range(0, len(words), len(_BASES))]
    if any(len({*map(len, group)}) > 1 or len(group[0]) <= len(_BASES) for group in groups):
        return False
    totals = (np.array(group).astype(int).sum(axis=0) for group in groups)
    return all(total.min() >= 0.9 * total.max() > 0 for total in totals)


def _title(lines: list[Line]) -> str:
    """From a line such as `Motif M1734`, or else the first, unless that heads the columns."""
    titles = [text for text in _above_numbers(lines) if not _heads_columns(text)]
    return next((found[1] for text in titles if (found := _NAMING.match(text))), titles[0] if titles else "")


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
