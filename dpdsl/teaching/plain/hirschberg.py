"""Hirschberg's algorithm: a forward and a backward pass meet at the middle row, and their best sum cuts the table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dpdsl.codegen.layout import Lines, block, indented
from dpdsl.codegen.names import mark
from dpdsl.language import nodes as n
from dpdsl.language.algebra import total
from dpdsl.language.model import Rule, Table
from dpdsl.language.nodes import Expr
from dpdsl.teaching.graph import steps_out
from dpdsl.teaching.plain.dialect import Plain
from dpdsl.teaching.plain.module import Module, function, paragraphs
from dpdsl.teaching.plain.passes import LAST_ROWS, Passes, new_table_function, with_tables
from dpdsl.teaching.plain.watching import Starts, ends_in_last_row, first_pass, score_alone, spelt_out

_METHOD = (
    "Hirschberg's algorithm, in linear space. A forward and a backward pass meet at the middle row. The best path "
    "goes through the cell with the best sum of the two, which cuts the table into two smaller parts."
)


def _back(table: str) -> str:
    return f"{table}_back#"


class _Hirschberg:
    def __init__(self, plain: Plain) -> None:
        self.passes = passes = Passes(plain)
        self.plain, self.starts = passes.plain, Starts(passes)
        # To find a free end, the caller of a pass has to see every row.
        self.yields = passes.is_free or not ends_in_last_row(passes.recurrence)
        self.tables = "tables" if passes.has_several else mark(_back(passes.names[0]))

    def finished(self, call: str) -> str:
        return f"last_rows({call})" if self.yields else call

    def backward(self) -> Lines:
        passes, tables = self.passes, []
        for name, steps in reversed(steps_out(passes.recurrence).items()):
            cases = tuple(
                n.transform(case, lambda k: replace(k, table=_back(k.table)) if isinstance(k, n.Cell) else k)
                for case in steps
            )
            general = Rule(_back(name), (None, None), n.TRUE, self.plain.op, cases, "")
            tables.append(Table(_back(name), (passes.seed(name, _back(name), "end"), general)))
        loops = passes.sweep(
            with_tables(self.plain, tables),
            "range(bottom, top - 1, -1)",
            "range(right, left - 1, -1)",
            f"{passes.i} + {passes.reach + 1}",
            [f"yield {passes.i}, {self.tables}"] * self.yields,
        )
        body = [passes.edges("bottom", "right"), *loops, *[f"return {self.tables}"] * (not self.yields)]
        return function(
            "backward(end, top, left)", "The best score from each cell to `end`: every step, reversed.", body
        )

    def crossing(self) -> Lines:
        passes, (i, j) = self.passes, (self.passes.i, self.passes.j)
        first = "middle" if passes.reach == 1 else f"middle - {passes.reach - 1}"
        row = "middle" if passes.reach == 1 else i
        table = "[table]" * passes.has_several
        ranges = [
            *["for table in before"] * passes.has_several,
            *[f"for {i} in range({first}, middle + 1)"] * (passes.reach > 1),
            f"for {j} in range(left, right + 1)",
        ]
        place = f"{table}[{row}][{j}]"
        entry = f"({'table, ' * passes.has_several}{row}, {j}): before{place} + after{place}"
        body = [
            passes.edges("left", "right"),
            *[f"# A step can jump the middle row, but no step jumps {passes.reach} rows."] * (passes.reach > 1),
            f"before = {self.finished('forward(start, middle, right)')}",
            f"after = {self.finished(f'backward(end, {first}, left)')}",
            *(
                [f"sums = {{{entry} {ranges[0]}}}"]
                if len(ranges) == 1
                else ["sums = {", *indented([entry, *ranges]), "}"]
            ),
            f"return {self.plain.op}(sums, key=sums.get)",
        ]
        near = "in" if passes.reach == 1 else "in or just above"
        return function("crossing(start, end, middle)", f"A cell of a best path {near} the row `middle`.", body)

    def start(self) -> Lines:
        passes = self.passes
        if not passes.is_free:
            return []

        def scored(table: str, value: Expr) -> tuple[Expr, Expr]:
            return n.TRUE, total((value, n.Cell(_back(table), self.plain.here)))

        before, each_cell = self.starts.best(scored, finds_cell=True)
        unpacked = [f"{', '.join(mark(_back(name)) for name in passes.names)} = tables.values()"] * passes.has_several
        each_row = unpacked + block(f"for {passes.j} in range(end[-1], -1, -1)", each_cell)
        watch = block(f"for {passes.i}, {self.tables} in backward(end, 0, 0)", each_row)
        return ["# A pass back from there finds where it starts.", *before, *watch]

    def body(self, traces: bool) -> Lines:
        passes = self.passes
        if not traces:
            return score_alone(passes)
        return paragraphs(
            passes.forward(self.yields),
            self.backward(),
            self.crossing(),
            passes.source(allows_starts=False),
            passes.path(self.finished, passes_start=False),
            first_pass(passes, self.finished, keeps_ties=False) + self.start() + self.starts.cells(),
            spelt_out(passes),
        )


def hirschberg(plain: Plain, given: Mapping[str, Any]) -> str:
    form = _Hirschberg(plain)
    module = Module(form.plain, given, _METHOD)
    module.functions += [new_table_function(plain), *[LAST_ROWS] * form.yields]
    return module.source(form.body)
