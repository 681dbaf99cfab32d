"""Python for tables of any shape: where a cell is kept, and the statements of a nest of loops."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from dpdsl.codegen.cells import fill_table
from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.names import mark
from dpdsl.codegen.python import Code, Python
from dpdsl.codegen.storage import Storage
from dpdsl.language import nodes as n
from dpdsl.language.algebra import (
    addends,
    all_of,
    at_least,
    conjuncts,
    difference,
    expression_of,
    linear,
    plus,
    substituted,
    total,
)
from dpdsl.language.facts import Facts, in_extents, length_facts
from dpdsl.language.model import Case, Nest, Recurrence, Table
from dpdsl.language.nests import is_earlier
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import implies, simplified


def _slides(cell: n.Cell, variable: n.Variable) -> int | None:
    """The one index that rises in step with the variable."""
    places = [axis for axis, index in enumerate(cell.indices) if variable in n.find(index, n.Variable)]
    if len(places) != 1:
        return None
    rest = expression_of(difference(cell.indices[places[0]], variable))
    return None if variable in n.find(rest, n.Variable) else places[0]


def contiguous_sum(case: Case) -> tuple[n.Cell, n.Cell, Expr] | None:
    """The cells and the weight of a case such as `N[i, k] + N[k+1, j] + w for k in ...`, which runs along two lines."""
    if len(case.loops) != 1 or len(terms := addends(case.value)) not in (2, 3):
        return None
    variable, (first, second, *rest) = (
        n.Variable(case.loops[0].variable),
        sorted(terms, key=lambda term: not isinstance(term, n.Cell)),
    )
    if not isinstance(first, n.Cell) or not isinstance(second, n.Cell) or n.contains(case.guard, n.Cell, n.Aggregate):
        return None
    if any(variable in n.find(value, n.Variable) or n.contains(value, n.Aggregate) for value in (*rest, case.guard)):
        return None
    is_plain = all(
        isinstance(atom, n.Index | n.Length | n.Variable | n.Number)
        for cell in (first, second)
        for index in cell.indices
        for atom in linear(index)
    )
    fits = all(len(cell.indices) <= 2 and _slides(cell, variable) is not None for cell in (first, second))
    return (first, second, total(rest)) if is_plain and fits and not n.contains(total(rest), n.Conditional) else None


def vector_cases(recurrence: Recurrence, is_float: bool) -> list[Case]:
    """Sums of floats are left as loops, since Numba keeps their order."""
    tables = (
        recurrence.table(name) for nest in recurrence.nests if nest.is_proven and not is_float for name in nest.tables
    )
    return [case for table in tables for rule in table.rules for case in rule.cases if contiguous_sum(case)]


def kept_by_column(recurrence: Recurrence, is_float: bool) -> list[str]:
    """The tables that need a transposed copy, so that a range runs along contiguous memory."""
    found = (
        cell.table
        for case in vector_cases(recurrence, is_float)
        for cell in (contiguous_sum(case) or ())[:2]
        if isinstance(cell, n.Cell) and _slides(cell, n.Variable(case.loops[0].variable)) != len(cell.indices) - 1
    )
    return list(dict.fromkeys(found))


def by_column(table: str) -> str:
    return f"{table}_by_column#"


@dataclass(frozen=True)
class Shaped(Storage):
    """Each table's array starts at the low ends of its ranges."""

    tables: tuple[Table, ...] = ()

    def _table(self, cell: n.Cell) -> Table:
        return next(table for table in self.tables if table.name == cell.table)

    def indices(self, cell: n.Cell) -> tuple[Expr, ...]:
        pairs = zip(cell.indices, self._table(cell).extents, strict=True)
        return tuple(expression_of(difference(index, extent.low)) for index, extent in pairs)

    def holds(self, cell: n.Cell) -> Expr:
        return in_extents(cell.indices, self._table(cell))


class ShapedPython(Python):
    """For the statements of one nest, or of the termination if there is none."""

    def __init__(self, python: Python, nest: Nest | None = None) -> None:
        vars(self).update(vars(python), storage=Shaped(tables=python.recurrence.tables))
        self.nest = nest
        self.indices = [extent.variable for extent in self.recurrence.table(nest.tables[0]).extents] if nest else []
        self._vector_cases = vector_cases(self.recurrence, self.numbers.is_float)

    def is_index_arithmetic(self, value: n.Node) -> bool:
        is_plain = partial(Python.is_index_arithmetic, self)
        if not isinstance(value, n.Variable) or is_plain(value):
            return is_plain(value)
        loops = (loop for part in self.recurrence.body for loop in n.find(part, n.Loop) if loop.variable == value.name)
        return not any(n.contains(loop, n.Variable) or not all(map(is_plain, n.children(loop))) for loop in loops)

    def _is_computed(self, cell: n.Cell) -> Expr:
        if self.nest is None or self.nest.is_proven or cell.table not in self.nest.tables:
            return n.TRUE
        earlier = is_earlier(cell.indices, self.nest.loops, self.recurrence.table_numbers[cell.table] < self.table)
        return n.TRUE if earlier == n.TRUE else Code(f"computed({self(earlier)}, {self.line})")

    def context(self, node: n.Node) -> list[str]:
        extents = (extent for cell in n.find(node, n.Cell) for extent in self.recurrence.table(cell.table).extents)
        indices = self.indices if n.contains(node, n.Index, n.Cell) else []
        spanning = {mark(sequence.index) for sequence in self.recurrence.sequences}
        names = [name for part in (node, *extents) for name in Python.context(self, part) if name not in spanning]
        return list(dict.fromkeys([*names, *map(mark, indices)]))

    def _line(self, cell: n.Cell, variable: n.Variable) -> str:
        axis, indices = _slides(cell, variable) or 0, self.storage.indices(cell)
        start, stop = (
            self(plus(substituted(indices[axis], {variable: n.Variable(name)}), past))
            for name, past in (("@low", 0), ("@high", 1))
        )
        table = cell.table if axis == len(indices) - 1 else by_column(cell.table)
        fixed = "".join(f"{self(value)}, " for place, value in enumerate(indices) if place != axis)
        return f"{mark(table)}[{fixed}{start}:{stop}]"

    def over_range(self, op: str, cases: list[Case], plainly: Lines, facts: Facts) -> Lines:
        if len(cases) != 1 or cases[0] not in self._vector_cases or not (parts := contiguous_sum(cases[0])):
            return plainly
        (first, second, weight), loop = parts, cases[0].loops[0]
        variable, lows, highs, fixed = n.Variable(loop.variable), [loop.low], [loop.high or loop.low], []
        for cell in (first, second):
            for axis, (index, extent) in enumerate(
                zip(cell.indices, self.recurrence.table(cell.table).extents, strict=True)
            ):
                if axis != _slides(cell, variable):
                    fixed += [n.Compare(">=", index, extent.low), n.Compare("<=", index, extent.high or extent.low)]
                    continue
                for ends, end in ((lows, extent.low), (highs, extent.high or extent.low)):
                    ends.append(expression_of(difference(n.Binary("+", end, variable), index)))
        for ends, holds in ((lows, "<="), (highs, ">=")):
            ends[1:] = [end for end in ends[1:] if simplified(n.Compare(holds, end, ends[0]), facts) != n.TRUE]
        low, high = (
            self(n.Call(name, tuple(ends)) if ends[1:] else ends[0]) for name, ends in (("max", lows), ("min", highs))
        )
        values = [self(total([Code(each), weight])) for each in ("least", "most")]
        found = values[op == "max"] if weight == n.ZERO else f"{op}({', '.join(values)})"
        needs = [
            condition
            for condition in conjuncts(cases[0].applies)
            if not n.free_variables(condition) and condition not in conjuncts(cases[0].guard)
        ]
        wanted = all_of(Code("least <= most"), self.condition(all_of(*needs, cases[0].guard), facts))
        body = [
            f"least, most, is_exact = extreme_sums({self._line(first, variable)}, {self._line(second, variable)})",
            *block("if not is_exact", plainly),
            *block(f"elif {self(wanted)}", [f"best = keep_{op}(best, {found})"] if wanted != n.FALSE else []),
        ]
        return [
            f"low, high = {low}, {high}",
            *self.where(all_of(Code("low <= high"), simplified(all_of(*fixed), facts)), body),
        ]

    def shape(self, table: Table) -> tuple[Expr, ...]:
        sizes = (plus(expression_of(difference(extent.high or extent.low, extent.low)), 1) for extent in table.extents)
        return tuple(
            size
            if implies(length_facts(self.recurrence.rank), at_least(size, n.ZERO))
            else n.Call("max", (size, n.ZERO))
            for size in sizes
        )

    def ends(self, depth: int) -> tuple[Expr, Expr]:
        """The first and the last value in one of the nest's loops, which covers all its tables."""
        assert self.nest
        axis, step = self.nest.loops[depth]
        extents = [self.recurrence.table(name).extents[axis] for name in self.nest.tables]
        lows, highs = (tuple(dict.fromkeys(getattr(extent, end) for extent in extents)) for end in ("low", "high"))
        low, high = (n.Call(op, each) if each[1:] else each[0] for op, each in (("min", lows), ("max", highs)))
        return (low, high) if step > 0 else (high, low)

    def loops(self) -> Lines:
        """The nest's loops. The outermost runs from `first` to `last`."""
        assert self.nest
        tables = [self.recurrence.table(name) for name in self.nest.tables]
        here, lines = tuple(map(n.Index, range(len(self.indices)))), list[str]()
        is_common = len({tuple((extent.low, extent.high) for extent in table.extents) for table in tables}) == 1
        for table in tables:
            inside = in_extents(here, table)
            body = fill_table(self, table, (inside,))
            if table.name in kept_by_column(self.recurrence, self.numbers.is_float):
                places = self.listed(self.storage.indices(n.Cell(table.name, here))[::-1])
                body.append(f"{mark(by_column(table.name))}[{places}] = {self(n.Cell(table.name, here))}")
            lines += [""] * bool(lines) + (body if is_common else self.where(inside, body))
        for depth, (axis, step) in reversed(list(enumerate(self.nest.loops))):
            ends = self.ends(depth) if depth else (n.Variable("@first"), n.Variable("@last"))
            bounds = self.listed((ends[0], plus(ends[1], step))) + ", -1" * (step < 0)
            lines = block(
                f"for {self(n.Index(axis))} in range({bounds.removeprefix('0, ') if step > 0 else bounds})", lines
            )
        return lines
