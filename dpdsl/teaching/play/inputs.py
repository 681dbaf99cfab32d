"""The editor's input fields. What was typed belongs to an input's name and kind; the others show an example."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import count, cycle, islice
from typing import Any, NamedTuple

import numpy as np

from dpdsl.errors import InputError
from dpdsl.formats.series import parse_numbers
from dpdsl.formats.typed import typed_rows
from dpdsl.language import nodes as n
from dpdsl.language.model import Input, Recurrence
from dpdsl.teaching.inputs import declared_inputs
from dpdsl.values.columns import takes_plain_series

_LETTERS, _FAMILY = ("GATTACA", "GCATGCT", "GAT"), ("GAT", "GT", "AT")
_NUMBERS, _MOST_NUMBERS = ("3 1 4 1 5 9 2 6", "2 7 1 8 2 8"), 300
_QUALITIES, _LABELS = "II5I#II", "1 2"


class InputField(NamedTuple):
    key: str
    name: str
    text: str


def input_fields(recurrence: Recurrence, typed: Mapping[str, str], in_order: Sequence[str]) -> list[InputField]:
    """`typed` has texts by key. `in_order` has the command line's, which the page then gives their keys."""
    if recurrence.any_rank:
        return _family_fields(typed, in_order)
    inputs = {_key(declared): declared for declared in declared_inputs(recurrence)}
    texts = {**dict(zip(inputs, in_order, strict=False)), **typed}
    lengths: dict[int, int] = {}
    for key in (key for key in inputs if key in texts):
        with suppress(InputError):
            values = _parsed(recurrence, inputs[key], texts[key])
            for axis, along in zip(inputs[key].axes, [values, *values[:1]], strict=False):
                lengths.setdefault(axis, len(along))
    return [
        InputField(key, declared.name, texts[key] if key in texts else _example(recurrence, declared, lengths))
        for key, declared in inputs.items()
    ]


def parsed_inputs(recurrence: Recurrence, fields: Sequence[InputField]) -> tuple[Any, ...]:
    if recurrence.any_rank:
        return tuple(field.text.strip() for field in fields if field.text.strip())
    pairs = zip(declared_inputs(recurrence), fields, strict=False)
    return tuple(_parsed(recurrence, declared, field.text) for declared, field in pairs)


def _has_rows(declared: Input) -> bool:
    return bool(declared.width) or len(declared.axes) > 1


def _key(declared: Input) -> str:
    return f"{declared.name}: {declared.kind}{' rows' if _has_rows(declared) else ''}"


def _family_fields(typed: Mapping[str, str], in_order: Sequence[str]) -> list[InputField]:
    """An empty field at the end takes one more sequence."""
    texts = {**{str(number): text for number, text in enumerate(in_order or _FAMILY, 1)}, **typed}
    fields: list[InputField] = []
    for key in map(str, count(1)):
        if key not in texts and len(fields) >= len(_FAMILY) and not fields[-1].text:
            break
        fields.append(InputField(key, key, texts.get(key, "")))
    return fields


def _parsed(recurrence: Recurrence, declared: Input, text: str) -> Any:
    where = f"sequence {declared.name}"
    if _has_rows(declared):
        return typed_rows(text, where, takes_plain_series(recurrence, declared.width))
    return text.strip() if declared.kind in ("letter", "quality") else np.array(parse_numbers(text, where), float)


def example_width(recurrence: Recurrence, declared: Input) -> int:
    """The width that is declared, or that the rules test for, or that has a column for each letter of an `index`."""
    if not isinstance(declared.width, str):
        return declared.width or 1
    nodes = [node for part in recurrence.body for node in n.walk(part)]
    tests = (node for node in nodes if isinstance(node, n.Compare) and node.left == n.Param(declared.width))
    tested = [int(test.right.value) for test in tests if test.op == "==" and isinstance(test.right, n.Number)]
    alphabets = [len(node.letters) for node in nodes if isinstance(node, n.Member) and node.is_required]
    return max(min(tested or alphabets or [3 if _read_in_indices(recurrence) else 2]), 1)


def _read_in_indices(recurrence: Recurrence) -> set[str]:
    """The inputs whose numbers choose an entry of an array, as labels choose among classes."""
    elements = (element for part in recurrence.body for element in n.find(part, n.Element))
    read = {inner.array for element in elements for index in element.indices for inner in n.find(index, n.Element)}
    return read & {declared.name for declared in recurrence.inputs if declared.kind == "int"}


def names_rows(recurrence: Recurrence, name: str) -> bool:
    """Whether an input's numbers say which earlier row a cell comes from, as a graph's predecessors do."""
    rows = (cell.indices[0] for rule in recurrence.rules for cell in n.find(rule, n.Cell))
    return any(isinstance(row, n.Element) and row.array == name for row in rows)


def _example(recurrence: Recurrence, declared: Input, lengths: Mapping[int, int]) -> str:
    """Inputs along one axis are equally long, and a row is as wide as it is declared."""
    inputs, labels = declared_inputs(recurrence), _read_in_indices(recurrence)

    def length_of(axis: int) -> int:
        along = [other for other in inputs if axis in other.axes]
        usual = 3 if any(map(_has_rows, along)) else len(_LETTERS[axis % len(_LETTERS)])
        return min(lengths.get(axis, 2 if any(other.name in labels for other in along) else usual), _MOST_NUMBERS)

    place, length = inputs.index(declared), length_of(declared.axis)
    numbers = cycle((_LABELS if declared.name in labels else _NUMBERS[place % len(_NUMBERS)]).split())
    if names_rows(recurrence, declared.name):
        width = example_width(recurrence, declared)
        rows = (" ".join(str(max(row - back, -1)) for back in range(width)) for row in range(length))
        return ("; " if declared.width else " ").join(rows)
    if _has_rows(declared):
        width = example_width(recurrence, declared) if declared.width else length_of(declared.axes[-1])
        return "; ".join(" ".join(islice(numbers, min(width, _MOST_NUMBERS // length))) for _ in range(length))
    if declared.kind in ("real", "int"):
        return " ".join(islice(numbers, length))
    return "".join(islice(cycle(_LETTERS[place % len(_LETTERS)] if declared.kind == "letter" else _QUALITIES), length))
