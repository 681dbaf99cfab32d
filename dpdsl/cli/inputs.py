"""From a command's arguments to the groups of records that it aligns."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, combinations, islice, product, zip_longest
from typing import TYPE_CHECKING, TypeVar

import click

from dpdsl.cli.params import solver_of
from dpdsl.errors import InputError
from dpdsl.formats.records import Record

if TYPE_CHECKING:
    from dpdsl.api.aligner import Aligner
    from dpdsl.values.matrices import MatrixTable

Group = tuple[Record, ...]
_Item = TypeVar("_Item")

# A batch is large enough to fill the lanes of every thread, and small enough to keep memory flat.
BATCH_PAIRS = 4096
_BATCH_LETTERS = 1 << 23
_BATCH_SCORES = 1 << 21


class Inputs:
    """The sequences that a command was given, arranged for a recurrence.

    One file for each sequence gives every combination, or record by record if `paired`; the last file streams.
    A single file gives every choice of its records, or consecutive ones if `paired`. A recurrence of any number of
    sequences takes all records at once.
    """

    def __init__(
        self,
        aligner: Aligner,
        arguments: Sequence[str],
        is_text: bool,
        keep_case: bool,
        paired: bool = False,
        row_labels: bool = False,
    ) -> None:
        self._aligner = aligner
        self._arguments = arguments
        self._row_labels = row_labels
        self._is_text = is_text
        self._keep_case = keep_case
        self._paired = paired
        recurrence = solver_of(aligner).recurrence
        # A file's records bring their own qualities. After --text, those are arguments too.
        self._declared = [each for each in recurrence.inputs if is_text or each.kind != "quality"]
        self._is_real = [each.kind in ("real", "int") for each in self._declared] or [
            sequence.is_real for sequence in recurrence.sequences
        ]
        self.rank = len(self._is_real) or None
        self.are_pairs = self.rank == recurrence.rank == 2 and not recurrence.nests  # which batch calls take
        self.has_numbers = any(self._is_real)
        is_one_file = not is_text and len(arguments) == 1 and len(set(self._is_real)) == 1
        is_list_of_files = not is_text and self.rank == 1
        if self.rank and len(arguments) != self.rank and not is_one_file and not is_list_of_files:
            raise click.UsageError(
                f"{aligner.name} takes {self.rank} sequence{'s' * (self.rank > 1)}, "
                f"but got {len(arguments)} {'after --text' if is_text else 'file' + 's' * (len(arguments) > 1)}"
            )
        if not is_text and list(arguments).count("-") > 1:
            raise click.UsageError("standard input ('-') can be read only once")
        if row_labels and (is_text or not self.has_numbers):
            raise click.UsageError("--row-labels is for files of numbers")

    @cached_property
    def matrices(self) -> list[MatrixTable]:
        from dpdsl.values.params import Matrix

        values = solver_of(self._aligner).values.values()
        return [value.table for value in values if isinstance(value, Matrix) and value.table]

    @property
    def are_bases(self) -> bool | None:
        """Whether the letters are nucleotides or amino acids, if a matrix tells."""
        told = (each.is_for_bases for each in self.matrices if each.is_for_bases or each.is_for_amino_acids)
        return next(told, None)

    @property
    def is_all_against_all(self) -> bool:
        """Whether every one of `targets` meets every one of `queries()`."""
        return self.are_pairs and len(self._arguments) == 2 and not self._paired

    @cached_property
    def targets(self) -> list[Record]:
        """All records of the first argument."""
        return list(self._records(0))

    def queries(self) -> Iterator[Record]:
        return self._records(len(self._arguments) - 1)

    def groups(self) -> Iterator[Group]:
        """One record for each sequence of the recurrence, again and again."""
        places = range(len(self._arguments))
        if self.rank is None:
            yield tuple(chain.from_iterable(map(self._records, places)))
        elif self.rank == 1:
            yield from zip(chain.from_iterable(map(self._records, places)), strict=True)
        elif len(places) == 1:
            yield from self._within_one_file(self.rank)
        elif self._paired:
            for group in zip_longest(*map(self._stream, places)):
                if None in group:
                    short = self._arguments[group.index(None)]
                    raise InputError(f"--paired needs equally many records in each file, but {short} ran out first")
                yield group
        else:
            others = [self.targets, *(list(self._records(place)) for place in places[1:-1])]
            for query in self.queries():
                yield from product(*others, [query])

    def only_group(self) -> Group:
        """For a command that shows a single table."""
        first, *others = islice(self.groups(), 2)
        if others:
            raise InputError("this command shows one alignment, so it takes one record for each sequence")
        return first

    def require_fit(self, format_name: str) -> None:
        """Refuse, before any work, a format that cannot hold these alignments."""
        if self.has_numbers and format_name not in ("text", "json", "tsv", "csv"):
            raise click.UsageError(f"{format_name} holds letters; for numbers use text, json, tsv or csv")
        if not self.are_pairs and format_name in ("sam", "paf"):
            raise click.UsageError(f"{format_name} needs a recurrence of two sequences")

    def require_strands(self) -> None:
        if self.has_numbers:
            raise click.UsageError(f"--both-strands is for DNA and RNA, but {self._aligner.name} aligns numbers")

    def _within_one_file(self, rank: int) -> Iterator[Group]:
        if self._paired:
            for group in zip_longest(*[self._stream(0)] * rank):
                if None in group:
                    raise InputError(f"--paired takes the records of one file {rank} at a time, but some are left over")
                yield group
        elif len(self.targets) < rank:
            raise InputError(
                f"the recurrence takes {rank} sequences, but {self._arguments[0]} holds only {len(self.targets)}"
            )
        else:
            yield from combinations(self.targets, rank)

    def _stream(self, place: int) -> Iterator[Record]:
        # A pipe cannot be read again once a SAM header has taken its names.
        return iter(self.targets) if place == 0 and "targets" in self.__dict__ else self._records(place)

    def _records(self, place: int) -> Iterator[Record]:
        is_real = bool(self._is_real) and self._is_real[min(place, len(self._is_real) - 1)]
        if self._declared and self._declared[min(place, len(self._declared) - 1)].width:
            return _records_of_rows(self._arguments, place, self._is_text)
        if self._is_text:
            return iter([_typed_record(self._arguments, place, is_real)])
        return _file_records(self._arguments[place], is_real, self._keep_case, self._row_labels)


def batches(items: Iterable[_Item], letters: Callable[[_Item], int], most: int = BATCH_PAIRS) -> Iterator[list[_Item]]:
    """Consecutive items, bounded in number and in letters."""
    batch: list[_Item] = []
    held = 0
    for item in items:
        batch.append(item)
        held += letters(item)
        if len(batch) >= most or held >= _BATCH_LETTERS:
            yield batch
            batch, held = [], 0
    if batch:
        yield batch


def pair_batches(pairs: Iterable[Group]) -> Iterator[list[Group]]:
    return batches(pairs, lambda pair: len(pair[0].sequence) + len(pair[1].sequence))


def query_batches(queries: Iterable[Record], targets: int, most: int = BATCH_PAIRS) -> Iterator[list[Record]]:
    """Batches whose matrix of scores against that many targets stays small."""
    return batches(queries, lambda query: len(query.sequence), min(most, _BATCH_SCORES // targets))


def peek_several(items: Iterator[_Item]) -> tuple[bool, Iterator[_Item]]:
    """Whether there is more than one item, and all of them still."""
    first = list(islice(items, 2))
    return len(first) > 1, chain(first, items)


def _typed_record(arguments: Sequence[str], place: int, is_real: bool) -> Record:
    from dpdsl.values.encoding import default_names

    name = default_names(len(arguments))[place]
    if not is_real:
        return Record(name, arguments[place])

    import numpy as np

    from dpdsl.formats.series import parse_numbers

    return Record(name, np.array(parse_numbers(arguments[place], f"sequence {place + 1}"), dtype=float))


def _records_of_rows(arguments: Sequence[str], place: int, is_text: bool) -> Iterator[Record]:
    from dpdsl.formats.profiles import read_rows
    from dpdsl.formats.series import parse_numbers
    from dpdsl.values.encoding import default_names

    if not is_text:
        return read_rows(arguments[place])
    rows = [parse_numbers(row, f"sequence {place + 1}") for row in arguments[place].split(";") if row.strip()]
    return iter([Record(default_names(len(arguments))[place], rows)])


def _file_records(path: str, is_real: bool, keep_case: bool, row_labels: bool) -> Iterator[Record]:
    from dpdsl.formats.reading import read
    from dpdsl.formats.series import read_series

    if path != "-" and not os.path.exists(path) and (path.isalnum() or "," in path):
        shown = path if len(path) <= 60 else f"{path[:60]}..."
        raise InputError(f"the file '{shown}' does not exist; to give a sequence itself, use --text")
    records = read_series(path, row_labels) if is_real else read(path, keep_case=keep_case)
    first = next(records, None)
    if first is None:
        raise InputError(f"{'standard input' if path == '-' else path} holds no sequences")
    return chain([first], records)
