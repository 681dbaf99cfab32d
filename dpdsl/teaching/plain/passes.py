"""What the two linear-space forms share: passes over a part of the table that keep only its last rows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.names import mark
from dpdsl.codegen.python import Code
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of
from dpdsl.language.model import Case, Rule, Table
from dpdsl.language.prover import implies
from dpdsl.teaching.graph import at_origin, starts, value_at_origin, with_edges_as_steps
from dpdsl.teaching.plain.cells import cell_statements
from dpdsl.teaching.plain.choices import winning_case
from dpdsl.teaching.plain.dialect import Plain
from dpdsl.teaching.plain.ends import state_names, state_of, table_name
from dpdsl.teaching.plain.module import function


def new_table_function(plain: Plain) -> str:
    body = [f"return defaultdict(lambda: defaultdict(lambda: {plain.impossible}))"]
    return "\n".join(
        function("new_table()", "A row exists once it is used, and a cell is impossible until it is set.", body)
    )


def node(plain: Plain, cell: n.Cell) -> str:
    """A place on a path: its table if there are several, its row and its column."""
    return f"({', '.join(state_of(plain, cell))})"


def with_tables(plain: Plain, tables: list[Table]) -> Plain:
    return replace(plain, recurrence=replace(plain.recurrence, tables=tuple(tables)))


class Passes:
    """A part runs from `start` to `end`. If paths can start in several cells, a `start` of None allows them all."""

    def __init__(self, plain: Plain) -> None:
        self.whole = replace(plain, reads_anywhere=True)
        self.plain = replace(
            self.whole, recurrence=with_edges_as_steps(plain.recurrence), complete=frozenset(), started={}, absorbs=True
        )
        self.recurrence = recurrence = self.plain.recurrence
        self.names = [table.name for table in recurrence.tables]
        self.has_several = len(self.names) > 1
        self.tables = "tables" if self.has_several else mark(self.names[0])
        self.i, self.j = map(plain, plain.here)
        self.reach = max(recurrence.reach[0] or 0, 1)
        self.starts = starts(recurrence)
        self.is_free = not self._starts_at_origin()
        self.first = "None" if self.is_free else node(self.plain, n.Cell(self.starts[0][0], (n.ZERO, n.ZERO)))

    def _starts_at_origin(self) -> bool:
        if len(self.starts) != 1 or (case := self.starts[0][1]).loops:
            return False
        pairs = ((case.guard, at_origin(2)), (at_origin(2), case.guard))
        is_origin = all(implies((*self.plain.anywhere, known), claim) for known, claim in pairs)
        return is_origin and value_at_origin(case.value, 2) == n.ZERO

    def seed(self, table: str, name: str, variable: str) -> Rule:
        """The rule that puts 0 in the cell where a pass begins."""
        test = n.Compare("==", Code(node(self.plain, n.Cell(table, self.plain.here))), Code(variable))
        return Rule(name, (None, None), test, self.plain.op, (Case(n.ZERO),), "")

    def _rules(self, table: Table, allows_starts: bool) -> tuple[Rule, ...]:
        def kept(case: Case) -> Case:
            return replace(case, guard=all_of(Code("start is None"), case.guard)) if case.is_start else case

        return tuple(
            replace(rule, cases=tuple(kept(case) for case in rule.cases if allows_starts or not case.is_start))
            for rule in table.rules
            if self.is_free
            or rule.fixed != (n.ZERO, n.ZERO)
            or not rule.cases
            or not all(k.is_start for k in rule.cases)
        )

    def edges(self, *wanted: str, may_be_free: bool = False) -> str:
        """The statement that takes these of `top`, `left`, `bottom` and `right` from a part's `start` and `end`."""
        free = f" or ({'None, ' * self.has_several}0, 0)" * (may_be_free and self.is_free)
        corners = {f"start{free}": ("top", "left"), "end": ("bottom", "right")}
        targets = {
            corner: "_, " * self.has_several + ", ".join(name if name in wanted else "_" for name in names)
            for corner, names in corners.items()
            if {*names} & {*wanted}
        }
        return f"{', '.join(f'({k})' if len(targets) > 1 else k for k in targets.values())} = {', '.join(targets)}"

    def sweep(self, plain: Plain, rows: str, columns: str, old_row: str, each_row: Lines) -> Lines:
        """New tables, and the loops that fill them."""
        names = [mark(table.name) for table in plain.recurrence.tables]
        if self.has_several:
            dropped = block("for rows in tables.values()", [f"rows.pop({old_row}, None)"])
            named = ", ".join(
                f"{table_name(name)}: {each}" for name, each in zip(self.names, self.in_order(plain), strict=True)
            )
            made = [f"{', '.join(names)} = {', '.join(['new_table()'] * len(names))}", f"tables = {{{named}}}"]
        else:
            made, dropped = [f"{names[0]} = new_table()"], [f"{names[0]}.pop({old_row}, None)"]
        row = block(f"for {self.j} in {columns}", cell_statements(plain, plain.anywhere) or ["pass"])
        return made + block(f"for {self.i} in {rows}", row + dropped + each_row)

    def in_order(self, plain: Plain) -> list[str]:
        """A pass's own names for the tables. One that runs backward fills them in the opposite order."""
        names = [table.name for table in plain.recurrence.tables]
        return [*map(mark, names if names == self.names else reversed(names))]

    def forward(self, yields: bool) -> Lines:
        tables = [
            replace(table, rules=(self.seed(table.name, table.name, "start"), *self._rules(table, self.is_free)))
            for table in self.recurrence.tables
        ]
        loops = self.sweep(
            with_tables(self.plain, tables),
            "range(top, bottom + 1)",
            "range(left, right + 1)",
            f"{self.i} - {self.reach + 1}",
            [f"yield {self.i}, {self.tables}"] * yields,
        )
        anywhere = " (None allows any)" * self.is_free
        summary = f"The best score from `start`{anywhere} to each cell. Only the last {self.reach + 1} rows are kept."
        body = [self.edges("top", "left", may_be_free=True), *loops, *[f"return {self.tables}"] * (not yields)]
        return function("forward(start, bottom, right)", summary, body)

    def unpacked(self) -> Lines:
        return [f"{', '.join(map(mark, self.names))} = tables.values()"] * self.has_several

    def source(self, allows_starts: bool) -> Lines:
        """The function that takes one step back."""
        plain = with_tables(
            self.plain, [replace(table, rules=self._rules(table, allows_starts)) for table in self.recurrence.tables]
        )

        def step(case: Case) -> Lines:
            return [f"return {', '.join(state_of(plain, case.source)) if case.source else None}"]

        arguments = ", ".join([self.tables, *["start"] * allows_starts, *state_names(plain)])
        summary = "The cell before this one on its best path" + ", or None where that starts" * allows_starts + "."
        chain = winning_case(plain, plain.anywhere, step) or ["return None"]
        return function(f"source({arguments})", summary, self.unpacked() + chain)

    def path(self, finished: Callable[[str], str], passes_start: bool) -> Lines:
        """The recursion. It needs `crossing(start, end, middle)`, which gives a cell of the path near that row."""
        low = [
            f"{self.tables}, cells = {finished('forward(start, bottom, right)')}, [end]",
            *block(
                "while cells[-1] != start",
                [f"cells.append(source({self.tables}, {'start, ' * passes_start}*cells[-1]))"],
            ),
            "return cells[::-1]",
        ]
        middle = f"(top + bottom{f' + {self.reach - 1}' * (self.reach > 1)}) // 2"
        body = [
            self.edges("top", "bottom", "right"),
            *block(
                f"if bottom - top <= {self.reach}",
                ["# The pass keeps all of so few rows, so walk back through them.", *low],
            ),
            f"cut = crossing(start, end, {middle})",
            "return path(start, cut) + path(cut, end)[1:]",
        ]
        return function("path(start, end)", "The cells of the best path between these two.", body)


LAST_ROWS = '''
def last_rows(filling):
    """Run a pass to its end."""
    *_, (_, rows) = filling
    return rows
'''
