"""Linear space with the full table's alignment: each cell carries along where its path crossed the middle row."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.names import mark
from dpdsl.codegen.python import Code
from dpdsl.language import nodes as n
from dpdsl.language.nodes import Expr
from dpdsl.teaching.plain.dialect import Plain
from dpdsl.teaching.plain.ends import state_names, table_name
from dpdsl.teaching.plain.module import Module, function, paragraphs
from dpdsl.teaching.plain.passes import LAST_ROWS, Passes, new_table_function
from dpdsl.teaching.plain.watching import Starts, first_pass, score_alone, spelt_out

_METHOD = (
    "Only the last few rows are kept, which is all that the score needs. For the alignment, each cell below the "
    "middle row notes where its path crossed that row. The last cell's crossing cuts the table into two smaller parts."
)


def _finished(call: str) -> str:
    return f"last_rows({call})"


def _crossing(passes: Passes) -> Lines:
    i, j, cell = passes.i, passes.j, ", ".join(state_names(passes.plain))
    note = [
        f"before = source({passes.tables}, {'start, ' * passes.is_free}{cell})",
        f"crossed[{cell}] = crossed.get(before, before{f' or ({cell})' * passes.is_free})",
    ]
    value = f"tables[table][{i}][{j}]" if passes.has_several else f"{mark(passes.names[0])}[{i}][{j}]"
    each = (
        f"{j}, table in product(range(left, right + 1), tables)"
        if passes.has_several
        else f"{j} in range(left, right + 1)"
    )
    recent = f"== {i}" if passes.reach == 1 else f"> {i} - {passes.reach}"
    row = [
        *block(f"for {each}", block(f"if {i} > middle and isfinite({value})", note)),
        f"crossed = {{cell: cut for cell, cut in crossed.items() if cell[{int(passes.has_several)}] {recent}}}",
    ]
    body = [
        passes.edges("left", "bottom", "right", may_be_free=True),
        "crossed = {}",
        *block(f"for {i}, {passes.tables} in forward(start, bottom, right)", row),
        "return crossed[end]",
    ]
    summary = "The best path's last cell in the rows down to `middle`" + ", or else its first" * passes.is_free + "."
    return function("crossing(start, end, middle)", summary.replace("its first", "its first cell"), body)


def _start(passes: Passes, starts: Starts) -> Lines:
    if not passes.is_free:
        return []
    lines = ["start = crossing(None, end, -1)"]
    if starts.common:
        return lines

    def scored(table: str, value: Expr) -> tuple[Expr, Expr]:
        return n.Compare("==", Code("table"), Code(table_name(table))) if passes.has_several else n.TRUE, value

    before, chosen = starts.best(scored, finds_cell=False)
    advice = "# The case that starts the path may take letters of its own."
    return [*lines, advice, f"{', '.join(state_names(passes.plain))} = start", *before, *chosen]


def linear(plain: Plain, given: Mapping[str, Any]) -> str:
    passes = Passes(plain)
    starts = Starts(passes)

    def body(traces: bool) -> Lines:
        if not traces:
            return score_alone(passes)
        return paragraphs(
            passes.forward(yields=True),
            passes.source(allows_starts=passes.is_free),
            _crossing(passes),
            passes.path(_finished, passes_start=passes.is_free),
            first_pass(passes, _finished, keeps_ties=True) + _start(passes, starts) + starts.cells(),
            spelt_out(passes),
        )

    module = Module(passes.plain, given, _METHOD)
    module.functions += [new_table_function(plain), LAST_ROWS]
    return module.source(body, scores_alone=True)
