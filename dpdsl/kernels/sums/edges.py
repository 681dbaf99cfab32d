"""The statements that list the edges into a node: each case that applies there, with its sources and its weight."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from itertools import combinations

from dpdsl.analysis.derivatives import Derivatives
from dpdsl.analysis.path_sums import Parts, Weighing, factors_of, parts_of
from dpdsl.codegen.backward import statements
from dpdsl.codegen.cells import case_condition, reachable_rules
from dpdsl.codegen.layout import Lines, block, if_chain
from dpdsl.codegen.names import comment
from dpdsl.codegen.python import Code, Python
from dpdsl.codegen.storage import Storage
from dpdsl.kernels.shaped.dialect import Shaped, ShapedPython
from dpdsl.kernels.sums.nodes import nests_of
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, constant_difference, linear, total
from dpdsl.language.facts import Facts, length_facts
from dpdsl.language.model import Case, Nest, Recurrence, Table
from dpdsl.language.nodes import Expr
from dpdsl.language.notation import SUM

GAP_RUN = -(1 << 20)  # in place of a source. Another start has -1, less a bit for each axis that it consumes


def _parts(case: Case) -> Parts:
    parts = parts_of(case)
    assert parts
    return parts


def widths_of(recurrence: Recurrence) -> tuple[int, int]:
    """The most sources, and the most variables, that an edge has."""
    cases = (*recurrence.cases, *recurrence.reductions[0].cases)
    return max([1, *(len(_parts(case).cells) for case in cases)]), max((len(case.loops) for case in cases), default=0)


def may_repeat(cases: tuple[Case, ...]) -> bool:
    """Whether two edges into one node could make the same step."""
    singles = [(case, _parts(case).cells) for case in cases if len(_parts(case).cells) < 2]
    for case, cells in singles:
        forms = (linear(index) for cell in cells for index in cell.indices)
        varying = ([atom for atom in form if n.contains(atom, n.Variable)] for form in forms)
        if {n.Variable(loop.variable) for loop in case.loops} - {each[0] for each in varying if len(each) == 1}:
            return True
    for (first, ours), (second, theirs) in combinations(singles, 2):
        if [cell.table for cell in ours] == [cell.table for cell in theirs]:
            indices = zip(ours[0].indices, theirs[0].indices, strict=True) if ours else ()
            if first.loops or second.loops or not any(constant_difference(*index) for index in indices):
                return True
    return False


def _node(cell: n.Cell, tables: tuple[Table, ...]) -> Expr:
    number = n.Number([table.name for table in tables].index(cell.table))
    return n.Call(f"@node_{len(cell.indices)}", (n.Variable("@strides"), n.Variable("@mask"), number, *cell.indices))


@dataclass(frozen=True)
class _Spanning(Storage):
    tables: tuple[Table, ...] = ()

    def element(self, cell: n.Cell) -> Expr:
        return n.Cell("@values", (_node(cell, self.tables), n.ZERO))


@dataclass(frozen=True)
class _Shaped(Shaped):
    def element(self, cell: n.Cell) -> Expr:
        return n.Cell("@values", (_node(cell, self.tables), n.ZERO))


class Edges:
    """With `derivatives`, the statements pass each edge's share on to what its weight reads, and list nothing."""

    def __init__(
        self, python: Python, weighing: Weighing, keeps_best: bool, derivatives: Derivatives | None = None
    ) -> None:
        self._python, self._weighing, self._keeps_best, self._derivatives = python, weighing, keeps_best, derivatives
        self.recurrence = python.recurrence
        self.nests, (self.sources, self.variables) = nests_of(python.recurrence), widths_of(python.recurrence)
        self.is_pair = self.recurrence.rank == 2 and not self.recurrence.nests
        cases = (*self.recurrence.cases, *self.recurrence.reductions[0].cases)
        self.has_powers = not weighing.is_product or any(factors_of(_parts(case).weight, weighing)[1] for case in cases)

    def dialect(self, nest: Nest | None) -> Python:
        tables = self.recurrence.tables
        if self.recurrence.nests:
            return ShapedPython(self._python, nest).using(_Shaped(tables=tables))
        return self._python.using(_Spanning(in_band=self.is_pair, tables=tables))

    def _start(self, python: Python, case: Case) -> str:
        if not case.is_gap_run:
            return str(-1 - sum(count << axis for axis, count in enumerate(case.consumes)))
        return f"GAP_RUN if {python(total(map(n.Index, range(self.recurrence.rank))))} else -1"

    def _offer(self, python: Python, number: int, case: Case) -> Lines:
        cells, weight = _parts(case)
        if self._derivatives:
            flow = self._derivatives.of_weight(weight, self._weighing, n.Variable("@chance"))
            added = block("if chance > 0", statements(python, self._derivatives, flow))
            return [*["chance = terms[SHARES, uintp(count)]"] * bool(added), *added, "count += 1"]
        sources = [python(_node(cell, self.recurrence.tables)) for cell in cells] or [self._start(python, case)]
        lines = [
            f"edges[slot, {place}] = {each}"
            for place, each in enumerate([*sources, *["-1"] * self.sources][: self.sources], 1)
        ]
        variables = enumerate((python(n.Variable(loop.variable)) for loop in case.loops), 1 + self.sources)
        listed = [f"edges[slot, {place}] = {each}" for place, each in ((0, number), *variables)]
        listed += [] if self._weighing.is_product else [f"scores[0, slot] = {python(weight)}"]
        if self.recurrence.jumps:  # which letters an edge pairs then depends on its case
            lines.append(listed.pop(0))
        if self._keeps_best:
            lines.append(f"scores[1, slot] = {python(case.value)}")
        else:
            factors, logs = factors_of(weight, self._weighing)
            product = reduce(lambda x, y: f"factor_of({x}, {y})", map(python, factors)) if factors else "1.0"
            lines += [f"terms[FACTORS, slot] = {product}"] * self._weighing.is_product
            lines += [f"terms[POWERS, slot] = sharpness * {python(total(logs), SUM + 2)}"] * self.has_powers
        return [
            "slot = uintp(min(count, len(edges) - 1))",
            *lines,
            *block("if is_listed", listed or ["pass"]),
            "count += 1",
        ]

    def _reached(self, python: Python, condition: Expr) -> Expr:
        def weighed(part: n.Node) -> n.Node:
            is_cell = isinstance(part, n.Possible) and isinstance(part.operand, n.Cell)
            return n.Compare("!=", Code(python(part.operand)), n.ZERO) if is_cell else part  # type: ignore[attr-defined]

        return condition if self._keeps_best else n.transform(condition, weighed)

    def _cases(self, python: Python, cases: tuple[Case, ...], first: int, facts: Facts, merges: bool) -> Lines:
        lines: Lines = []
        for number, case in enumerate(cases, first):
            condition = self._reached(python, case_condition(python, case, facts))
            if body := python.where(condition, self._offer(python, number, case)):
                lines += python.looped(python.storage.ranges(case)[0], body)
        if merges and self._weighing.merges and not (self._keeps_best or self._derivatives) and may_repeat(cases):
            lines.append("may_repeat = True")
        return lines or ["pass"]

    def into_table(self, nest: Nest, name: str) -> Lines:
        python, table = self.dialect(nest), self.recurrence.table(name)
        inside = python.storage.holds(n.Cell(name, tuple(map(n.Index, range(len(nest.loops))))))
        branches: list[tuple[str | None, Lines]] = []
        for rule, fits, facts in reachable_rules(python, table, (all_of(inside),)):
            cases = self._cases(
                python, rule.cases, self.recurrence.first_cases[id(rule)], facts, not self.recurrence.nests
            )
            branches.append((None if fits == n.TRUE else python(fits), [*comment(rule.text), *cases]))
        return block(f"if {python(inside)}", if_chain(branches) or ["pass"])

    def into_end(self) -> Lines:
        python, (reduction,) = self.dialect(None), self.recurrence.reductions
        python.line, python.table = reduction.at.line, -1
        return [
            *comment(reduction.text),
            *self._cases(python, reduction.cases, 0, length_facts(self.recurrence.rank), True),
        ]

    def indices(self, nest: Nest) -> list[str]:
        return list(map(self.dialect(nest), map(n.Index, range(len(nest.loops)))))
