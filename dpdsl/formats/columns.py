"""What a recurrence takes the columns of an input with rows of numbers to mean."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dpdsl.language import nodes as n
from dpdsl.language.model import Recurrence

# Codes for ambiguous letters, stops and gaps, which a profile may have and a recurrence do without.
_SPARE_LETTERS = frozenset("NBZXUOJ*-")


@dataclass(frozen=True)
class Columns:
    """`orders` are the letters of each `index` that picks a column. `has_others` if columns are also read otherwise."""

    orders: tuple[str, ...] = ()
    has_others: bool = True

    def of_width(self, width: int) -> str | None:
        fitting = [each for each in self.orders if len(each) == width or (self.has_others and len(each) < width)]
        return max(fitting, key=len, default=None)

    def arranged(self, letters: Sequence[str]) -> tuple[str, list[int]] | None:
        """The order that a table with these letters serves, and where the table has each letter of it."""
        for order in sorted(self.orders, key=len, reverse=True):
            has, wanted = (_as_dna(each) for each in (letters, order))
            if len(set(has)) == len(has) and set(wanted) <= set(has) <= set(wanted) | _SPARE_LETTERS:
                return order, list(map(has.index, wanted))
        return None

    def __str__(self) -> str:
        return " or ".join(f'"{each}"' for each in self.orders)


def columns_of(recurrence: Recurrence, name: str) -> Columns:
    reads = (each for part in recurrence.body for each in n.find(part, n.Element) if each.array == name)
    picks = [letters for each in reads for letters in _picks(each.indices[-1])]
    return Columns(tuple(dict.fromkeys(filter(None, picks))), None in picks)


def _picks(column: n.Expr) -> Iterator[str | None]:
    """The letters of each `index` that the expression can be, and None for anything else."""
    match column:
        case n.Helper(body=body):
            yield from _picks(body)
        case n.Conditional(n.Member(letters=letters, is_required=True)):
            yield letters
        case n.Conditional(_, then, otherwise):
            yield from _picks(then)
            yield from _picks(otherwise)
        case _:
            yield None


def _as_dna(letters: Sequence[str]) -> list[str]:
    upper = [each.upper() for each in letters]
    return upper if "T" in upper else ["T" if each == "U" else each for each in upper]
