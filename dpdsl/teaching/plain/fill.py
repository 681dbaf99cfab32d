"""The loops that fill the tables: the base cases first, each in a loop of its own."""

from __future__ import annotations

from dataclasses import replace

from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.names import mark
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, any_of
from dpdsl.language.facts import Facts
from dpdsl.language.nodes import Expr
from dpdsl.teaching.conditions import at_zero, past_zero
from dpdsl.teaching.plain.cells import cell_statements, table_statements
from dpdsl.teaching.plain.dialect import Plain

# A part of the table has, for each axis, the index where its loop starts, or None if it stays at 0.
Part = tuple[int | None, ...]


def _conditions(part: Part) -> Facts:
    return tuple(at_zero(axis) if first is None else past_zero(axis) for axis, first in enumerate(part) if first != 0)


def _statements(plain: Plain, part: Part) -> Lines:
    places: dict[Expr, Expr] = {n.Index(axis): n.ZERO for axis, first in enumerate(part) if first is None}
    return cell_statements(plain, (*plain.anywhere, *_conditions(part)), places)


def _edges(rank: int) -> list[Part]:
    return [(None,)] if rank == 1 else [(None, None), (1, None), (None, 1)] if rank == 2 else []


def knowing_empty_edges(plain: Plain) -> Plain:
    """No case needs to read a table on an edge that no path reaches. Each counts as empty until a case fills it."""
    tables = plain.recurrence.tables
    empty = {table.name: [all_of(*_conditions(edge)) for edge in _edges(plain.recurrence.rank)] for table in tables}
    while True:
        known = replace(plain, empty={name: any_of(*edges) for name, edges in empty.items()})
        still_empty = {
            table.name: [
                edge for edge in empty[table.name] if not table_statements(known, table, (*plain.anywhere, edge), {})
            ]
            for table in tables
        }
        if still_empty == empty:
            return known
        empty = still_empty


def _parts(plain: Plain) -> list[Part]:
    rank = plain.recurrence.rank
    parts = _edges(rank)
    if not parts:
        return [(0,) * rank]
    parts.append((1,) * rank)
    # The origin needs no statement of its own if the loop along an edge computes it too.
    for part in parts[1 : 1 + rank]:
        longer = tuple(first and 0 for first in part)
        if _statements(plain, part) == _statements(plain, longer):
            return [longer, *(other for other in parts[1:] if other != part)]
    return parts


def _in_band(plain: Plain, part: Part, body: Lines) -> Lines:
    (i, j), (m, last) = map(plain, plain.here), (plain(n.Length(axis)) for axis in range(2))
    match part:
        case None, None:
            return block("if low <= 0 <= high", body)
        case first, None:
            return block(f"for {i} in range(max({first}, -high), min({m}, -low) + 1)", body)
        case None, first:
            return block(f"for {j} in range(max({first}, low), min({last}, high) + 1)", body)
    row = block(f"for {j} in range(max(1, {i} + low), min({last}, {i} + high) + 1)", body)
    return block(f"for {i} in range(1, {m} + 1)", row)


def fill_loops(plain: Plain, is_banded: bool = False) -> Lines:
    lines: Lines = []
    plain = knowing_empty_edges(plain)
    for part in _parts(plain):
        body = _statements(plain, part)
        if is_banded:
            lines += _in_band(plain, part, body)
            continue
        for axis, first in reversed(list(enumerate(part))):
            if first is not None:
                body = block(f"for {plain(n.Index(axis))} in {plain.span(n.Number(first), n.Length(axis))}", body)
        lines += body
    return lines


def new_lists(plain: Plain) -> Lines:
    *outer, last = (plain(n.Length(axis)) for axis in range(plain.recurrence.rank))
    lines = []
    for table in plain.recurrence.tables:
        value = f"[{0 if table.name in plain.complete else plain.impossible}] * ({last} + 1)"
        for length in reversed(outer):
            value = f"[{value} for _ in range({length} + 1)]"
        lines.append(f"{mark(table.name)} = {value}")
    return lines
