"""What `--both-strands` needs, for `align` and `search`."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

from dpdsl.errors import InputError
from dpdsl.formats.records import Record, foreign_letters, is_rna, shown

if TYPE_CHECKING:
    from dpdsl.values.matrices import MatrixTable


def rna_targets(targets: Sequence[Record]) -> list[bool]:
    """Whether each target is RNA. One with neither T nor U is like the others."""
    kinds = [is_rna(shown(target).sequence) for target in targets]
    are_rna = True in kinds and False not in kinds
    return [are_rna if kind is None else kind for kind in kinds]


def check_query(query: Record, target_kinds: set[bool], matrices: Sequence[MatrixTable]) -> None:
    """Refuse a query that has no other strand, and warn if its T would miss a target's U, or its U a T."""
    if foreign := foreign_letters(query.sequence):
        raise InputError(f"--both-strands is for DNA and RNA, but the query {query.name!r} has {foreign[0]!r}")
    kind = is_rna(query.sequence)
    if kind is not None and target_kinds == {not kind} and not matrices:
        warnings.warn(
            "DNA meets RNA here, and T does not match U; a matrix such as -p matrix=NUC.4.4 treats them as one",
            stacklevel=2,
        )
