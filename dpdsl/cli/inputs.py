"""From a command's arguments to the groups of records that it aligns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, combinations, islice, product, zip_longest
from typing import TYPE_CHECKING, Any, TypeVar

import click

import dpdsl
from dpdsl.cli.arguments import Arguments, is_numbers
from dpdsl.cli.params import solver_of
from dpdsl.errors import InputError
from dpdsl.formats.records import Bundle, Record, batch_side

if TYPE_CHECKING:
    from dpdsl.api.aligner import Aligner
    from dpdsl.values.matrices import MatrixTable

Group = tuple[Record, ...]
_Item = TypeVar("_Item")

# A batch is large enough to fill the lanes of every thread, and small enough to keep memory flat.
BATCH_PAIRS = 4096
_BATCH_LETTERS = 1 << 23
_BATCH_SCORES = 1 << 21
_SIDES = ("rows", "columns")


class Inputs:
    """The sequences that a command was given, arranged for a recurrence.

    One file for each sequence gives every combination, or record by record if `paired`; the last file streams.
    A single file gives every choice of its records, or consecutive ones if `paired`. A recurrence of any number of
    sequences takes all records at once. Where a pair has further inputs, each record of a group bundles its axis's.
    """

    def __init__(
        self,
        aligner: Aligner,
        arguments: Sequence[str],
        is_text: bool,
        keep_case: bool,
        paired: bool = False,
        row_labels: bool = False,
        profile_holds: str | None = None,
    ) -> None:
        self._aligner, self._paired = aligner, paired
        self._recurrence = recurrence = solver_of(aligner).recurrence
        self._arguments = Arguments(recurrence, arguments, is_text, keep_case, row_labels, profile_holds)
        declared, count = self._arguments.declared, len(self._arguments.declared)
        self.are_pairs = recurrence.rank == 2 and not solver_of(aligner).has_own_shapes  # which batch calls take
        self.rank = 2 if self.are_pairs else count or None
        self.go_in_batches = self.are_pairs and not recurrence.grids
        self._is_bundled = self.go_in_batches and count > 2
        # The arguments that make up each record of a group.
        self._sides = [[place] for place in range(len(arguments))]
        if self._is_bundled:
            self._sides = [[place for place in range(count) if declared[place].axis == axis] for axis in range(2)]
        kinds = {(is_numbers(each), each.width) for each in declared}
        is_one_file = (
            not is_text and len(arguments) == 1 and len(kinds) == 1 and not (self._is_bundled or recurrence.grids)
        )
        is_list_of_files = not is_text and count == 1
        if count and len(arguments) != count and not is_one_file and not is_list_of_files:
            names = f" ({', '.join(each.name for each in declared)})" if recurrence.inputs else ""
            commands = {"graph_affine": "graph GFA READS", "profile_hmm": "hmm PROFILES SEQUENCES"}
            hint = f"; for its usual files, run: dpdsl {commands[aligner.name]}" if aligner.name in commands else ""
            raise click.UsageError(
                f"{aligner.name} takes {count} sequence{'s' * (count > 1)}{names}, "
                f"but got {len(arguments)} {'after --text' if is_text else 'file' + 's' * (len(arguments) > 1)}{hint}"
            )
        self._shown = [declared[side[0]] for side in self._sides] if self._is_bundled else declared
        self._shows_numbers = any(is_numbers(each) and not self._arguments.is_profile(each) for each in self._shown)
        if recurrence.grids:
            self._shows_numbers = any(sequence.is_real for sequence in recurrence.sequences)

    def given(self, group: Sequence[Record]) -> Group:
        """A group as a single call takes it: a record for each input, in the header's order."""
        if self._recurrence.grids and isinstance(group[0], Bundle):
            return group[0].parts
        if not self._is_bundled:
            return tuple(group)
        parts = chain.from_iterable(record.parts if isinstance(record, Bundle) else [record] for record in group)
        by_place = dict(zip(chain.from_iterable(self._sides), parts, strict=True))
        return tuple(by_place[place] for place in sorted(by_place))

    def for_many_calls(self, records: list[Record]) -> Any:
        """Targets as the batch calls take them, encoded once where that can be."""
        return batch_side(records) if self._recurrence.inputs else dpdsl.Batch(records)

    @cached_property
    def matrices(self) -> list[MatrixTable]:
        from dpdsl.values.params import Matrix

        values = solver_of(self._aligner).values.values()
        return [value.table for value in values if isinstance(value, Matrix) and value.table]

    @property
    def are_bases(self) -> bool | None:
        """Whether the letters are nucleotides or amino acids, if a matrix tells."""
        told = (matrix.is_for_bases for matrix in self.matrices if matrix.is_for_bases or matrix.is_for_amino_acids)
        return next(told, None)

    @property
    def is_all_against_all(self) -> bool:
        """Whether every one of `targets` meets every one of `queries()`."""
        return self.go_in_batches and len(self._sides) == 2 and not self._paired

    @cached_property
    def targets(self) -> list[Record]:
        """All records of the first argument."""
        return list(self._records(0))

    def queries(self) -> Iterator[Record]:
        return self._records(len(self._sides) - 1)

    def groups(self) -> Iterator[Group]:
        """One record for each sequence of the recurrence, again and again."""
        places = range(len(self._sides))
        if self._recurrence.grids:
            lists = [places] if len(self._arguments.declared) > 1 else [[place] for place in places]
            yield from (self._by_axis(parts) for each in lists for parts in self._in_step(each))
        elif self.rank is None:
            yield tuple(chain.from_iterable(map(self._records, places)))
        elif self.rank == 1:
            yield from zip(chain.from_iterable(map(self._records, places)), strict=True)
        elif len(places) == 1:
            yield from self._within_one_file(self.rank)
        elif self._paired:
            for group in zip_longest(*map(self._stream, places)):
                if None in group:
                    short = self._arguments.texts[self._sides[group.index(None)][0]]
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
        return self.given(first)

    def require_fit(self, format_name: str) -> None:
        """Refuse, before any work, a format that cannot hold these alignments."""
        if self._shows_numbers and format_name not in ("text", "json", "tsv", "csv"):
            raise click.UsageError(f"{format_name} holds letters; for numbers use text, json, tsv or csv")
        if not self.go_in_batches and format_name in ("sam", "paf"):
            raise click.UsageError(
                f"{format_name} needs a recurrence of two sequences{', and no grid' * self.are_pairs}"
            )

    def require_strands(self) -> None:
        if self._shows_numbers or any(map(is_numbers, self._shown[1:])):
            raise click.UsageError(f"--both-strands is for DNA and RNA, but {self._aligner.name} takes numbers")

    def _within_one_file(self, rank: int) -> Iterator[Group]:
        if self._paired:
            for group in zip_longest(*[self._stream(0)] * rank):
                if None in group:
                    raise InputError(f"--paired takes the records of one file {rank} at a time, but some are left over")
                yield group
        elif len(self.targets) < rank:
            raise InputError(
                f"the recurrence takes {rank} sequences, but {self._arguments.texts[0]} holds only {len(self.targets)}"
            )
        else:
            yield from combinations(self.targets, rank)

    def _stream(self, place: int) -> Iterator[Record]:
        # A pipe cannot be read again once a SAM header has taken its names.
        return iter(self.targets) if place == 0 and "targets" in self.__dict__ else self._records(place)

    def _records(self, side: int) -> Iterator[Record]:
        places = self._sides[side]
        return self._bundles(places) if len(places) > 1 else self._arguments.records(places[0])

    def _in_step(self, places: Sequence[int]) -> Iterator[Group]:
        for parts in zip_longest(*map(self._arguments.records, places)):
            if None in parts:
                names = " and ".join(self._arguments.texts[place] for place in places)
                raise InputError(f"{names} describe the same sequences, so they need equally many records")
            yield parts

    def _by_axis(self, parts: Group) -> Group:
        """For a call with grids: a record for each axis, which bundles all inputs."""
        from dpdsl.values.inputs import separated

        sequences = enumerate(separated(self._recurrence, parts)[0])
        grids = {declared.name: part.name for declared, part in zip(self._arguments.declared, parts, strict=True)}
        sides = {
            axis: f"{grids[grid.name]}_{side}"
            for grid in self._recurrence.grids[::-1]
            for axis, side in zip(grid.axes, _SIDES, strict=True)
        }
        return tuple(Bundle(each.name or sides[axis], each.letters, parts=parts) for axis, each in sequences)

    def _bundles(self, places: list[int]) -> Iterator[Record]:
        """The inputs of one axis go record by record."""
        declared = [self._arguments.declared[place] for place in places]
        for parts in self._in_step(places):
            first = parts[0]
            typed = (part.sequence for part, each in zip(parts, declared, strict=True) if each.kind == "quality")
            yield Bundle(first.name, first.sequence, first.description, next(typed, first.quality), parts)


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
