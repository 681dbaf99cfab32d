"""What a recurrence takes the columns of an input with rows of numbers to mean."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dpdsl.errors import InputError
from dpdsl.language import nodes as n
from dpdsl.language.model import Recurrence
from dpdsl.support.memo import remembered

# Codes for ambiguous letters, stops and gaps, which a profile may have and a recurrence do without.
_SPARE_LETTERS = frozenset("NBZXUOJ*-")


@dataclass(frozen=True)
class Columns:
    """`orders` are the letters of each `index` that picks a column. `has_others` if columns are also read otherwise."""

    orders: tuple[str, ...] = ()
    has_others: bool = True

    def of_width(self, width: int) -> str | None:
        fitting = [order for order in self.orders if len(order) == width or (self.has_others and len(order) < width)]
        return max(fitting, key=len, default=None)

    def arranged(self, letters: Sequence[str]) -> tuple[str, list[int]] | None:
        """The order that a table with these letters serves, and where the table has each letter of it."""
        for order in sorted(self.orders, key=len, reverse=True):
            has, wanted = (_as_dna(each) for each in (letters, order))
            if len(set(has)) == len(has) and set(wanted) <= set(has) <= set(wanted) | _SPARE_LETTERS:
                return order, list(map(has.index, wanted))
        return None

    def places(self, letters: Sequence[str], where: str, label: str) -> tuple[str, list[int]]:
        """As `arranged`, with an error about `where` and a warning about `label`."""
        if not (found := self.arranged(letters)):
            raise InputError(f'{where}: the profile has "{"".join(letters)}", and needs {self}')
        if spare := [letter for place, letter in enumerate(letters) if place not in found[1]]:
            warnings.warn(f"{label}: the recurrence has no use for the numbers of {', '.join(spare)}", stacklevel=2)
        return found

    def __str__(self) -> str:
        return " or ".join(f'"{order}"' for order in self.orders)


class Channels:
    """The headings of the first table of one width, for the others to follow."""

    def __init__(self) -> None:
        self._first: list[str] = []

    def places(self, headings: Sequence[object], where: str) -> list[int] | slice:
        """The columns in the first table's order. Those with other names than its go by position."""
        names = [str(heading).strip().casefold() for heading in headings]
        first = self._first = self._first or names
        if names and sorted(names) == sorted(set(first)):
            return list(map(names.index, first))
        if len(names) == len(first) and any(name in first and name != first[at] for at, name in enumerate(names)):
            raise InputError(f"{where} has the channels {', '.join(names)}, and the first has {', '.join(first)}")
        return slice(None)


def columns_of(recurrence: Recurrence, name: str) -> Columns:
    return remembered(recurrence, (Columns, name), lambda: _columns_of(recurrence, name))


def _columns_of(recurrence: Recurrence, name: str) -> Columns:
    reads = (read for part in recurrence.body for read in n.find(part, n.Element) if read.indices[1:])
    picks = [pick for read in reads if read.array.partition("#")[0] == name for pick in _picks(read.indices[1])]
    orders: dict[tuple[str, ...], str] = {}
    for letters in (pick for pick in picks if isinstance(pick, str)):
        key = tuple(_as_dna(letters))  # "acgu" is the order "ACGT" again
        orders[key] = min(letters, orders.get(key, letters))
    narrowest = min(map(len, orders), default=0)
    has_others = any(pick is None or (isinstance(pick, int) and pick > narrowest) for pick in picks)
    return Columns(tuple(orders.values()), has_others)


def profile_folding(recurrence: Recurrence) -> bytes | None:
    """The letter that each one counts as where it faces a profile: itself in upper case, and among bases T for U."""
    orders = [order for each in recurrence.inputs if each.width for order in columns_of(recurrence, each.name).orders]
    if not orders or any(len(set(order.upper())) < len(order) for order in orders):
        return None
    folding = bytes(range(256)).upper()
    return folding.replace(b"U", b"T") if all(sorted(_as_dna(order)) == [*"ACGT"] for order in orders) else folding


def takes_plain_series(recurrence: Recurrence, width: str | int | None) -> bool:
    """Whether a test such as `d == 1` provides for one number at each position."""
    test = n.Compare("==", n.Param(str(width)), n.ONE)
    return any(test in n.find(part, n.Compare) for part in recurrence.body)


def _picks(column: n.Expr) -> Iterator[str | int | None]:
    """What the expression can be: the letters of an `index`, a fixed column, or None for anything else."""
    match column:
        case n.Helper(body=body):
            yield from _picks(body)
        case n.Conditional(n.Member(letters=letters, is_required=True)):
            yield letters
        case n.Conditional(_, then, otherwise):
            yield from _picks(then)
            yield from _picks(otherwise)
        case _:
            yield int(column.value) if isinstance(column, n.Number) else None


def _as_dna(letters: Sequence[str]) -> list[str]:
    upper = [letter.upper() for letter in letters]
    return upper if "T" in upper else ["T" if each == "U" else each for each in upper]
