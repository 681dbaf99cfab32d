"""The Four-Russians method: a block is solved once, and looked up wherever it occurs again."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dpdsl.analysis.differences import DIAGONAL, LEFT, UP
from dpdsl.analysis.structure import obstacle
from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.names import mark
from dpdsl.language import nodes as n
from dpdsl.language.facts import Facts, cell_facts
from dpdsl.language.model import Recurrence
from dpdsl.teaching.conditions import COLUMN, ROW, at_zero, past_zero
from dpdsl.teaching.graph import cases_by_cell
from dpdsl.teaching.plain.cells import cell_statements, table_statements
from dpdsl.teaching.plain.dialect import CALLED, Plain
from dpdsl.teaching.plain.module import Module, function, paragraphs
from dpdsl.teaching.plain.tables import answer

_USUAL_SIZE = 3
_INSIDE: Facts = (*cell_facts(2), past_zero(0), past_zero(1))
_METHOD = (
    "The Four-Russians method. Measured from its corner, a block of cells depends only on its letters and on its first "
    "row and column. Neighbouring cells differ by just a few values, so the same blocks keep coming back. Each is "
    "solved when it first occurs, and looked up from then on."
)


def position_obstacle(recurrence: Recurrence) -> str | None:
    """A block does not know where it is, so no setting of the params may make that matter."""
    letters = {n.Letter(axis, n.Index(axis)): n.ZERO for axis in range(2)}
    for case in cases_by_cell(recurrence.tables[0], _INSIDE):
        parts = (
            n.transform(part, lambda each: letters.get(each, each)) for part in (case.guard, case.weight or n.ZERO)
        )
        if case.offset not in (DIAGONAL, UP, LEFT) or any(n.contains(part, n.Index, n.Length) for part in parts):
            return obstacle(case, "with other params, this case would depend on more than a block holds")
    return None


def blocks(plain: Plain, given: Mapping[str, Any]) -> str:
    recurrence, table = plain.recurrence, plain.recurrence.tables[0]
    called = replace(plain, brackets=CALLED)
    name, (a, b) = mark(table.name), (mark(sequence.name) for sequence in recurrence.sequences)
    i, j, m, last = map(plain, (ROW, COLUMN, n.Length(0), n.Length(1)))
    size = recurrence.variant_size if recurrence.variant == "blocks" and recurrence.variant_size else _USUAL_SIZE
    row = block(f"for {j} in range(1, len({b}) + 1)", cell_statements(plain, _INSIDE))
    solve = [
        f"{name} = [list(top)] + [[first] + [0] * len({b}) for first in left[1:]]",
        *block(f"for {i} in range(1, len({a}) + 1)", row),
        f"return {name}",
    ]
    edges = [
        line
        for edge in ((at_zero(1),), (at_zero(0), past_zero(1)))
        for line in block(
            f"if {plain(edge[0])}", table_statements(called, table, (*plain.anywhere, *edge), {}, returns=True)
        )
    ]
    look_up = [
        *edges,
        f"corner, cells = blocks[({i} - 1) // SIZE, ({j} - 1) // SIZE]",
        f"return corner + cells[({i} - 1) % SIZE + 1][({j} - 1) % SIZE + 1]",
    ]
    each_block = [
        f"bottom, right, corner = min({i} + SIZE, {m}), min({j} + SIZE, {last}), {name}({i}, {j})",
        f"left = tuple({name}(row, {j}) - corner for row in range({i}, bottom + 1))",
        f"top = tuple({name}({i}, column) - corner for column in range({j}, right + 1))",
        f"blocks[{i} // SIZE, {j} // SIZE] = corner, solved({a}[{i}:bottom], {b}[{j}:right], left, top)",
    ]
    filling = block(f"for {i} in range(0, {m}, SIZE)", block(f"for {j} in range(0, {last}, SIZE)", each_block))
    recurses = any(f"{name}(" in line for line in edges)
    statements = paragraphs(
        ["@cache", *function(f"solved({a}, {b}, left, top)", "A block's cells, less the value of its corner.", solve)],
        ["@cache"] * recurses + function(f"{name}({i}, {j})", "A cell of an edge, or of a finished block.", look_up),
        ["blocks = {}", *filling],
    )

    def body(traces: bool) -> Lines:
        return paragraphs(statements, answer(called, traces))

    module = Module(plain, given, _METHOD)
    module.params.constants.append(f"SIZE = {size}  # the rows and columns of a block")
    return module.source(body)
