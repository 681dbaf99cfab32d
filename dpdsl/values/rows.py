"""Inputs with a row of numbers at each position, from data frames and arrays that may lie either way round."""

from __future__ import annotations

import math
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence, Sized
from typing import Any

import numpy as np

from dpdsl.errors import InputError
from dpdsl.language import nodes as n
from dpdsl.language.model import Input, Recurrence
from dpdsl.support.memo import derived
from dpdsl.values.columns import Channels, Columns, columns_of
from dpdsl.values.encoding import is_table, numbers_in

_FEW_CHANNELS, _MANY_CHANNELS = 6, 20


class Rows:
    """Reads the inputs of one call, so that their channels agree."""

    def __init__(self, recurrence: Recurrence) -> None:
        self._recurrence = recurrence
        self._channels: dict[object, Channels] = defaultdict(Channels)

    def numbers(self, declared: Input, given: Any) -> np.ndarray:
        columns = columns_of(self._recurrence, declared.name)
        if columns.orders:
            return numbers_in(_in_letter_order(columns, given), True, forbidding=-self._recurrence.sign * math.inf)
        if not is_table(given):
            if declared.name in derived(self._recurrence, _only_added):
                return numbers_in(given, True, forbidding=-self._recurrence.sign * math.inf)
            return numbers_in(given, True, takes_infinities=self.takes_infinities(declared))
        places = self._channels[declared.width].places(_headings(given), "the data frame")
        return numbers_in(np.asarray(given)[:, places], True, takes_infinities=self.takes_infinities(declared))

    def takes_infinities(self, declared: Input) -> bool:
        return declared.kind == "real" and not self._recurrence.subtracts_inputs


def _only_added(recurrence: Recurrence) -> set[str]:
    """The arrays whose every read is a term of a case's weight, where an infinity simply forbids the move."""

    def terms(weight: n.Expr) -> list[n.Expr]:
        is_sum = isinstance(weight, n.Binary) and weight.op == "+"
        return [*terms(weight.left), *terms(weight.right)] if is_sum else [weight]  # type: ignore[attr-defined]

    added = {term for case in recurrence.cases if case.weight for term in terms(case.weight)}
    reads = {read for part in recurrence.body for read in n.find(part, n.Element)}
    return {read.array for read in reads} - {read.array for read in reads - added}


def _headings(table: Any) -> list[Any]:
    return list(table.column_names if hasattr(type(table), "column_names") else table.columns)  # Arrow's, or others'


def _in_letter_order(columns: Columns, given: Any) -> Any:
    """A profile that names its letters, on either side, as an array. Anything else stays as it is."""
    if isinstance(given, Mapping) and _letter_places(list(given)):  # as Biopython's PSSM is
        return _profile(columns, list(given), list(given.values()))
    if not is_table(given):
        return given
    headings, cells = _headings(given), np.asarray(given)
    if _letter_places(headings):
        return _profile(columns, headings, cells.T)
    index = list(getattr(given, "index", ()))
    for labels, rows in ((index, cells), (list(cells[:, :1].flat), cells[:, 1:])):
        # The labels of positions may be letters too, but those repeat or are few.
        is_alphabet = len(_letter_places(labels)) == len(set(labels)) == len(labels) > 0
        if is_alphabet and (columns.arranged(list(map(str, labels))) or not columns.of_width(rows.shape[1])):
            return _profile(columns, labels, rows)
    if any(isinstance(heading, str) for heading in headings):
        warnings.warn(f"the profile's headings are not letters, so its columns go in the order {columns}", stacklevel=2)
    return cells


def _letter_places(headings: Sequence[Any]) -> list[int]:
    """Nothing, unless most of them are letters."""
    names = [str(heading).strip() for heading in headings]
    places = [place for place, name in enumerate(names) if len(name) == 1 and not name.isdigit()]
    return places if 2 * len(places) > len(names) else []


def _profile(columns: Columns, headings: Sequence[Any], numbers: Any) -> np.ndarray:
    """`numbers` has a list for each heading. Other columns than letters' follow those, if the recurrence reads any."""
    lettered = _letter_places(headings)
    _, places = columns.places([str(headings[place]).strip() for place in lettered], "by its headings", "the profile")
    others = [place for place in range(lettered[0], len(headings)) if place not in lettered]
    if others and not columns.has_others:
        warnings.warn(f"the profile's column {headings[others[0]]!r} is no letter's, and was skipped", stacklevel=2)
    kept = [numbers[place] for place in [lettered[at] for at in places] + others * columns.has_others]
    if len({len(part) if isinstance(part, Sized) else -1 for part in kept}) > 1:
        raise InputError("the profile's letters differ in their number of positions")
    return np.column_stack(kept)


def check_upright(recurrence: Recurrence, parts: Mapping[str, Sequence[np.ndarray]]) -> None:
    """Refuse inputs that lie on their sides, and warn of those that may."""
    channels: dict[object, set[tuple[int, ...]]] = defaultdict(set)
    for declared in (declared for declared in recurrence.inputs if declared.width):
        shapes = {array.shape for array in parts[declared.name] if len(array)}
        if (columns := columns_of(recurrence, declared.name)).orders and shapes:
            _check_profiles(columns, declared.name, shapes)
        elif isinstance(declared.width, str):
            channels[declared.width] |= shapes
    for shapes in filter(None, channels.values()):
        (height, narrowest), (tallest, width) = min(shapes), max(shapes)
        advice = "each row must be a position, so if these rows are channels, give their transposes"
        if height == tallest and narrowest < width:
            shown = f"{height} by {narrowest} and {height} by {width}"
            raise InputError(f"the inputs need equally many numbers at each position, and are {shown}; {advice}")
        if height == tallest <= _FEW_CHANNELS and width >= _MANY_CHANNELS:
            warnings.warn(f"the inputs are {height} by {width}; {advice}", stacklevel=2)


def _check_profiles(columns: Columns, name: str, shapes: set[tuple[int, ...]]) -> None:
    """A 4 by 20 array could be of bases on its side or of four amino acids, and gets a warning."""
    heights, widths = map(set, zip(*shapes, strict=True))
    height, width = min(heights), max(widths)
    is_sideways = len(heights) == 1 and height in map(len, columns.orders)
    advice = "a profile has a row for each position, so if these rows are letters, give its transpose"
    if is_sideways and not all(map(columns.of_width, widths)):
        width = next(width for width in widths if not columns.of_width(width))
        raise InputError(
            f"the input '{name}' is {height} by {width}, and needs a column for each of {columns}; {advice}"
        )
    if is_sideways and height < width and not columns.has_others:
        warnings.warn(f"the input '{name}' is {height} by {width}; {advice}", stacklevel=2)
    elif not columns.has_others and width > (widest := max(map(len, columns.orders))):
        warnings.warn(f"the input '{name}' has {width} columns, of which only {widest} are read", stacklevel=2)
