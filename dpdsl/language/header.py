"""The header: which inputs there are, and the axes that they run along."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from dpdsl.errors import near_miss
from dpdsl.language import nodes as n
from dpdsl.language.codons import letters_of_index
from dpdsl.language.diagnostics import Diagnostics
from dpdsl.language.model import Input, Parameter, Recurrence
from dpdsl.language.resolve import Declared
from dpdsl.language.statements import Header, SequenceDeclaration

# What an input of each type is taken to hold when there is no call yet, as for `check`.
_TYPICAL = {"letter": ord("A"), "real": 1000 + 2**-10, "int": 1000, "quality": 40}
_TYPES = ("real", "int", "quality")


def axes_of(header: Header) -> list[SequenceDeclaration]:
    """The first input of each axis."""
    firsts: dict[str, SequenceDeclaration] = {}
    for each in header.sequences:
        firsts.setdefault(each.length.name, each)
    return list(firsts.values())


def _input(written: SequenceDeclaration, axes: list[SequenceDeclaration], diagnostics: Diagnostics) -> Input:
    kind, width = written.element.name if written.element else "letter", None
    if written.element and kind not in _TYPES:
        fix = near_miss(kind, _TYPES) or "write 'real', 'int' or 'quality'"
        diagnostics.error(written.element.at, f"unknown type '{kind}'", fix)
        kind = "real"
    if isinstance(written.width, n.Name):
        width = written.width.name
    elif isinstance(written.width, n.Number):
        width = max(int(written.width.value), 1)  # type: ignore[assignment]
        if width != written.width.value:
            diagnostics.error(written.width.at, "a width is a name or a whole number from 1")
    if width and kind not in ("real", "int"):
        diagnostics.error(written.at, "only numbers come in rows", "add ': real' or ': int'")
    axis = [each.length for each in axes].index(written.length)
    is_array = axes[axis] is not written or bool(width) or kind in ("int", "quality")
    return Input(written.name.name, axis, kind, width, is_array, at=written.at)


def declared_inputs(
    header: Header, declare: Callable[[str, Declared], None], diagnostics: Diagnostics
) -> tuple[tuple[Input, ...], tuple[Parameter, ...]]:
    """Declare the header's names. Return its inputs, and the params that stand for widths and arrays."""
    axes = axes_of(header)
    inputs = tuple(_input(each, axes, diagnostics) for each in header.sequences)
    params: dict[str, Parameter] = {}
    for each, written in zip(inputs, header.sequences, strict=True):
        element = "letter" if each.kind == "letter" else "number"
        role = "array" if each.is_array else "sequence"
        declare(each.name, Declared(role, each.at, each.axis, 2 if each.width else 1, element))
        if written is axes[each.axis]:
            declare(written.length.name, Declared("length", written.length.at, each.axis))
        extents = [n.Loop("", n.ONE, n.Length(each.axis))]
        if isinstance(each.width, str) and each.width not in params:
            declare(each.width, Declared("number", written.width.at if written.width else each.at))
            params[each.width] = Parameter(each.width, "number", n.ONE, is_input=True, at=each.at)
        if each.width:
            extents.append(
                n.Loop("", n.ONE, n.Param(each.width) if isinstance(each.width, str) else n.Number(each.width))
            )
        if each.is_array:
            typical = n.Number(_TYPICAL[each.kind])
            params[each.name] = Parameter(each.name, "array", typical, tuple(extents), is_input=True, at=each.at)
    return inputs, tuple(params.values())


def columns_read(recurrence: Recurrence) -> Iterator[tuple[Input, int]]:
    """For each read of a row by a number or by `index`: the input, and the last column that it can be."""
    rows = {each.name: each for each in recurrence.inputs if isinstance(each.width, str)}
    for read in (each for part in recurrence.body for each in n.find(part, n.Element) if each.array in rows):
        column = read.indices[1]
        if last := column.value if isinstance(column, n.Number) else len(letters_of_index(column) or ""):
            yield rows[read.array], int(last)


def with_typical_widths(recurrence: Recurrence) -> Recurrence:
    """Until a call gives the widths, take each to be enough for every read."""
    widths = {each.width: last for each, last in sorted(columns_read(recurrence), key=lambda read: read[1])}
    params = (replace(k, default=n.Number(widths[k.name])) if k.name in widths else k for k in recurrence.params)
    return replace(recurrence, params=tuple(params))
