"""Tables with one index beside tables with two, such as a profile HMM's `B[i]` and `E[i]`.

Such a table is pinned to one column: the last if it needs cells of its own row, and otherwise the first. It then has
two indices like the others, and the same loops fill them all.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from dpdsl.language import nodes as n
from dpdsl.language import statements as s
from dpdsl.language.algebra import constant_difference, substituted
from dpdsl.language.model import PINNED, Recurrence, Table
from dpdsl.language.nodes import Expr


def implied_shapes(statements: Sequence[s.Statement], lengths: Sequence[str]) -> list[s.ShapeStatement]:
    """A `table` line for each table of one index that lacks one. It runs along the axis whose index it shares."""
    rules = [statement for statement in statements if isinstance(statement, s.RuleStatement)]
    planes = [rule for rule in rules if len(rule.pattern) == 2]
    taken = {statement.table for statement in statements if isinstance(statement, s.ShapeStatement)}
    taken |= {rule.table for rule in rules if len(rule.pattern) != 1}
    if len(lengths) != 2 or not planes:
        return []
    first, second = ({k.pattern[axis] for k in planes if isinstance(k.pattern[axis], n.Name)} for axis in (0, 1))
    shapes = []
    for name in dict.fromkeys(rule.table for rule in rules if rule.table not in taken):
        own = [rule for rule in rules if rule.table == name]
        axis = any(rule.pattern[0] in second - first for rule in own)
        extent = n.Loop("", n.ZERO, n.Name(lengths[axis], at=own[0].at), at=own[0].at)
        shapes.append(s.ShapeStatement(name, (extent,), at=own[0].at))
    return shapes


def shared_axis(lines: Sequence[Table], planes: Sequence[Table]) -> int | None:
    """The index of the tables with two that all those with one run along."""
    for axis in (0, 1) if lines and planes else ():
        ends = [table.extents[axis].high for table in planes] + [table.extents[0].high for table in lines]
        if all(end and ends[0] and constant_difference(end, ends[0]) is not None for end in ends):
            return axis
    return None


def _needs_its_row(lines: Sequence[Table], others: Sequence[Table], axis: int) -> set[str]:
    late = {table.name for table in others}
    for _ in lines:
        for table in lines:
            cells = (cell for rule in table.rules for cell in n.find(rule, n.Cell) if cell.table in late)
            rows = (cell.indices[min(axis, len(cell.indices) - 1)] for cell in cells)
            if any((constant_difference(n.Index(0), row) or 0) <= 0 for row in rows):
                late.add(table.name)
    return late


def pinned(recurrence: Recurrence, lines: Sequence[Table], planes: Sequence[Table], axis: int) -> Recurrence:
    """The recurrence with a second index for each of `lines`."""
    across = [table.extents[1 - axis] for table in planes]
    first = min((loop.low for loop in across), key=lambda end: constant_difference(end, across[0].low) or 0)
    highs = [loop.high or loop.low for loop in across]
    last = max(highs, key=lambda end: constant_difference(end, highs[0]) or 0)
    at_end = [k for k in recurrence.tables if k.pinned_axis == 1 - axis and k.extents[1 - axis].low != first]
    late, step = _needs_its_row(lines, [*planes, *at_end], axis), -1 if axis else 1
    columns: dict[str, Expr] = {table.name: last if table.name in late else first for table in lines}

    def widened(node: n.Node) -> n.Node:
        if isinstance(node, n.Cell) and node.table in columns:
            return replace(node, indices=(node.indices[0], columns[node.table])[::step])
        if isinstance(node, Table) and node.name in columns:
            pin = n.Loop(f"{across[0].variable}{PINNED}", columns[node.name], columns[node.name])
            rules = (substituted(rule, {n.Index(0): n.Index(axis)}) for rule in node.rules)
            wide = tuple(replace(rule, fixed=(rule.fixed[0], None)[::step]) for rule in rules)
            return replace(node, rules=wide, extents=(node.extents[0], pin)[::step])
        return node

    return n.transform(recurrence, widened)
