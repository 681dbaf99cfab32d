"""From one argument of a command to its records, according to the input of the recurrence that it is for."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING

import click

from dpdsl.cli.options import is_noted
from dpdsl.errors import InputError
from dpdsl.formats.records import Record

if TYPE_CHECKING:
    from dpdsl.formats.profiles import RowReader
    from dpdsl.language.model import Input, Recurrence
    from dpdsl.values.columns import Channels, Columns


class Arguments:
    """`declared` has the input that each argument is for. It is empty if there may be any number of sequences."""

    def __init__(
        self,
        recurrence: Recurrence,
        texts: Sequence[str],
        is_text: bool,
        keep_case: bool,
        row_labels: bool,
        profile_holds: str | None,
    ) -> None:
        from dpdsl.language.model import Input

        self.texts, self._recurrence, self._is_text = texts, recurrence, is_text
        self._keep_case, self._row_labels, self._profile_holds = keep_case, row_labels, profile_holds
        self._channels: dict[object, Channels] = {}
        # A file's records bring their own qualities. After --text, those are arguments too.
        self.declared = [sequence for sequence in recurrence.inputs if is_text or sequence.kind != "quality"] or [
            Input(sequence.name, axis, "real" if sequence.is_real else "letter")
            for axis, sequence in enumerate(recurrence.sequences)
        ]
        if not is_text and list(texts).count("-") > 1:
            raise click.UsageError("standard input ('-') can be read only once")
        self._by_line, self._has_points = is_noted("lines"), is_noted("points")
        if self._by_line and (is_text or self._has_points):
            raise click.UsageError("--lines is for files, and goes with neither --text nor --points")
        if self._has_points and (is_text or row_labels or not any(declared.width for declared in self.declared)):
            raise click.UsageError("--points is for files of curves, and a recurrence such as frechet that takes them")
        if row_labels and (is_text or not any(map(self._may_be_series, self.declared))):
            raise click.UsageError("--row-labels is for files of numbers, with one number at each position")
        if profile_holds and not any(map(self.is_profile, self.declared)):
            raise click.UsageError(f"--profile-holds is for a profile, and {recurrence.name} takes none")

    @cached_property
    def _columns(self) -> dict[str, Columns]:
        from dpdsl.values.columns import columns_of

        return {each.name: columns_of(self._recurrence, each.name) for each in self.declared if each.width}

    def is_profile(self, declared: Input) -> bool:
        """Whether letters pick its columns."""
        return bool(declared.width and self._columns[declared.name].orders)

    def _may_be_series(self, declared: Input) -> bool:
        if not declared.width:
            return is_numbers(declared) and not declared.axes[1:]
        from dpdsl.values.columns import takes_plain_series

        return takes_plain_series(self._recurrence, declared.width)

    def records(self, place: int) -> Iterator[Record]:
        declared = self.declared[min(place, len(self.declared) - 1)] if self.declared else None
        if self._is_text:
            return iter([self._typed(place, declared)])
        path = self.texts[place]
        if path != "-" and not os.path.exists(path) and (path.isalnum() or "," in path):
            shown = path if len(path) <= 60 else f"{path[:60]}..."
            raise InputError(f"the file '{shown}' does not exist; to give a sequence itself, use --text")
        records = self._read(path, declared)
        first = next(records, None)
        if first is None:
            raise InputError(f"{'standard input' if path == '-' else path} holds no sequences")
        return chain([first], records)

    def _read(self, path: str, declared: Input | None) -> Iterator[Record]:
        from dpdsl.formats.reading import read

        if declared and declared.column_axis is not None:
            from dpdsl.formats.grid_files import read_grids

            return read_grids(path)
        if declared and is_numbers(declared):
            return self._numbers(path, declared)
        records = read(path, keep_case=self._keep_case, lines=self._by_line)
        qualified = [each.axis for each in self._recurrence.inputs if each.kind == "quality"]
        return _with_qualities_checked(records) if declared and declared.axis in qualified else records

    def _numbers(self, path: str, declared: Input) -> Iterator[Record]:
        from dpdsl.formats.curves import holds_curves
        from dpdsl.formats.series import read_series
        from dpdsl.formats.sources import Source

        source = Source(path)
        series = read_series(source, self._row_labels, self._by_line)
        if not declared.width:
            return series
        is_series = self._may_be_series(declared) and not self._has_points
        if is_series and (self._row_labels or self._by_line or not holds_curves(source, len(self.texts) == 1)):
            return (Record(record.name, record.sequence[:, None], record.description) for record in series)
        return self._row_reader(declared).read(source, self._has_points)

    def _row_reader(self, declared: Input) -> RowReader:
        from dpdsl.formats.profiles import RowReader
        from dpdsl.values.columns import Channels

        # Log-odds are not whole numbers.
        holds = self._profile_holds or ("scores" if declared.kind == "int" else None)
        return RowReader(self._columns[declared.name], holds, self._channels.setdefault(declared.width, Channels()))

    def _typed(self, place: int, declared: Input | None) -> Record:
        from dpdsl.values.encoding import default_names

        name, text, where = default_names(len(self.texts))[place], self.texts[place], f"sequence {place + 1}"
        if not declared or not is_numbers(declared):
            return Record(name, text)

        import numpy as np

        from dpdsl.formats.series import parse_numbers
        from dpdsl.formats.typed import typed_rows

        if declared.column_axis is not None:
            return Record(name, typed_rows(text, where))
        if not declared.width:
            return Record(name, np.array(parse_numbers(text, where), dtype=float))
        return self._row_reader(declared).typed(name, typed_rows(text, where, self._may_be_series(declared)))


def is_numbers(declared: Input) -> bool:
    return declared.kind in ("real", "int")


def _with_qualities_checked(records: Iterator[Record]) -> Iterator[Record]:
    from dpdsl.formats.fastq import OffsetCheck

    check = OffsetCheck("they were read as Phred+33, so 31 too high, unless you convert the file first")
    for record in records:
        check.see(record.quality)
        yield record
    check.judge()
