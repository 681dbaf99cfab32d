"""The header: which inputs there are, and the axes that they run along."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from dpdsl.errors import near_miss
from dpdsl.language import nodes as n
from dpdsl.language.codons import letters_of_index
from dpdsl.language.diagnostics import Diagnostics
from dpdsl.language.model import Input, Parameter, Recurrence
from dpdsl.language.resolve import Declared
from dpdsl.language.statements import Header, RuleStatement, SequenceDeclaration, ShapeStatement, Statement

# What an input of each type is taken to hold when there is no call yet, as for `check`.
_TYPICAL = {"letter": ord("A"), "real": 1000 + 2**-10, "int": 1000, "quality": 40}
_TYPES = ("real", "int", "quality")


def _sweeps(statements: Sequence[Statement], width: str) -> bool:
    """Whether each table's second range ends in this width, and no rule has a range."""
    shapes = [statement.extents for statement in statements if isinstance(statement, ShapeStatement)]
    has_ranges = any(n.contains(each, n.Loop) for each in statements if not isinstance(each, ShapeStatement))
    ends = ({name.name for name in n.find(extents[1], n.Name)} if len(extents) == 2 else () for extents in shapes)
    return bool(shapes) and not has_ranges and all(width in names for names in ends)


def _axis_lengths(header: Header, statements: Sequence[Statement]) -> set[str]:
    """Each input's length, and as many widths as the tables have further indices; those in a subscript first."""
    lengths = {sequence.length.name for sequence in header.sequences}
    shaped = {statement.table for statement in statements if isinstance(statement, ShapeStatement)}
    rules = [rule for rule in statements if isinstance(rule, RuleStatement) and rule.table not in shaped]
    ranks = {min(len(rule.pattern) for rule in rules if rule.table == name) for name in {rule.table for rule in rules}}
    missing = (2 if ranks == {1, 2} else min(ranks, default=0)) - len(lengths)  # a table of one index belongs to a row
    widths = [sequence.width.name for sequence in header.sequences if isinstance(sequence.width, n.Name)]
    subscripts = (subscript for part in statements for subscript in n.find(part, n.Subscript)) if missing > 0 else ()
    named = {name.name for subscript in subscripts for name in n.find(subscript, n.Name)}
    widths = sorted(dict.fromkeys(each for each in widths if each not in lengths), key=lambda each: each not in named)
    return lengths | {*widths[: max(missing, len(lengths) == len(widths) == 1 and _sweeps(statements, widths[0]))]}


def axes_of(header: Header, statements: Sequence[Statement]) -> list[SequenceDeclaration]:
    """The first input of each axis. One that only grids run along gets a stand-in."""
    lengths, firsts = _axis_lengths(header, statements), dict[str, SequenceDeclaration]()
    for sequence in header.sequences:
        if isinstance(sequence.width, n.Name) and sequence.width.name in lengths:
            for length, side in ((sequence.length, "rows"), (sequence.width, "columns")):
                name = n.Name(f"{sequence.name.name}_{side}#grid#axis")
                firsts.setdefault(length.name, SequenceDeclaration(name, length, sequence.element, at=sequence.at))
        elif "#" in firsts.setdefault(sequence.length.name, sequence).name.name:
            firsts[sequence.length.name] = sequence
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
    lengths = [axis.length.name for axis in axes]
    axis = lengths.index(written.length.name)
    if width in lengths:
        return Input(written.name.name, axis, kind, None, True, lengths.index(width), at=written.at)
    is_array = axes[axis] is not written or bool(width) or kind in ("int", "quality")
    return Input(written.name.name, axis, kind, width, is_array, at=written.at)


def declared_inputs(
    header: Header, axes: list[SequenceDeclaration], declare: Callable[[str, Declared], None], diagnostics: Diagnostics
) -> tuple[tuple[Input, ...], tuple[Parameter, ...]]:
    """Declare the header's names. Return its inputs, and the params that stand for widths and arrays."""
    inputs = tuple(_input(sequence, axes, diagnostics) for sequence in header.sequences)
    params: dict[str, Parameter] = {}
    for axis, first in enumerate(axes):
        declare(first.length.name, Declared("length", first.length.at, axis))
    for each, written in zip(inputs, header.sequences, strict=True):
        element = "letter" if each.kind == "letter" else "number"
        role = "array" if each.is_array else "sequence"
        declare(each.name, Declared(role, each.at, each.axis, 2 if written.width else 1, element))
        extents = [n.Loop("", n.ONE, n.Length(axis)) for axis in each.axes]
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
    rows = {declared.name: declared for declared in recurrence.inputs if isinstance(declared.width, str)}
    for read in (element for part in recurrence.body for element in n.find(part, n.Element) if element.array in rows):
        column = read.indices[1]
        if last := column.value if isinstance(column, n.Number) else len(letters_of_index(column) or ""):
            yield rows[read.array], int(last)


def with_typical_widths(recurrence: Recurrence) -> Recurrence:
    """Until a call gives the widths, take each to be enough for every read."""
    widths = {declared.width: last for declared, last in sorted(columns_read(recurrence), key=lambda read: read[1])}
    params = (replace(k, default=n.Number(widths[k.name])) if k.name in widths else k for k in recurrence.params)
    return replace(recurrence, params=tuple(params))
