"""Tables with ranges of their own: the loops in their inferred order, or a memoised recursion."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.names import mark
from dpdsl.language import nodes as n
from dpdsl.language.algebra import (
    all_of,
    applicability,
    at_least,
    conjuncts,
    constant_difference,
    guarded,
    has_value,
    plus,
)
from dpdsl.language.facts import Facts, loop_facts, within
from dpdsl.language.model import Nest, Table
from dpdsl.language.nodes import Expr
from dpdsl.language.notation import ATOM
from dpdsl.language.prover import can_hold
from dpdsl.running.steps import steps_obstacle
from dpdsl.teaching.conditions import moved, opposite, shortest
from dpdsl.teaching.plain.cells import table_statements
from dpdsl.teaching.plain.dialect import CALLED, KEYED, NESTED, Plain
from dpdsl.teaching.plain.ends import NO_PATH, termination
from dpdsl.teaching.plain.extents import ends_of, inside
from dpdsl.teaching.plain.module import Module, paragraphs
from dpdsl.teaching.plain.steps import STEPS_SUMMARY, steps_back
from dpdsl.teaching.plain.tables import MEMOISED, recursion
from dpdsl.teaching.written import chooses


def _least_sizes(plain: Plain) -> Expr:
    """What the lengths and params must satisfy for the termination to have a cell. The rest may then rely on it."""
    recurrence = plain.recurrence

    def exists(part: Expr) -> Expr:
        return inside(recurrence, part) if isinstance(part, n.Cell) else n.TRUE

    needs = conjuncts(applicability(recurrence.termination, has_value))
    ends = [k for number, k in enumerate(recurrence.reductions) if n.Possible(n.Reduced(number)) in needs]
    candidates = [at_least(*ends_of(extent)[::-1]) for table in recurrence.tables for extent in table.extents]
    candidates += [value for end in ends for case in end.cases for k in case.cells for value in conjuncts(exists(k))]

    def is_needed(size: Expr) -> bool:
        def applies(case: n.Clause) -> bool:
            reads = guarded(case.guard, case.value, exists)
            return can_hold((*plain.outset, opposite(size), *loop_facts(case.loops), reads))

        is_size = not n.contains(size, n.Variable, n.Element, n.Letter, n.Cell)
        return is_size and any(end.op in ("max", "min") and not any(map(applies, end.cases)) for end in ends)

    needed: list[Expr] = []
    for size in filter(is_needed, candidates):
        needed.append(shortest(size, (*plain.outset, *needed)))
    return all_of(*needed)


def _new_table(plain: Plain, table: Table) -> str:
    is_complete = table.name in plain.complete
    if plain.brackets == KEYED:
        return f"{mark(table.name)} = {'{}' if is_complete else f'defaultdict(lambda: {plain.impossible})'}"
    *outer, last = (ends_of(extent)[1] for extent in table.extents)
    value = f"[{0 if is_complete else plain.impossible}] * {plain(plus(last, 1), ATOM)}"
    for high in reversed(outer):
        value = f"[{value} for _ in {plain.span(n.ZERO, high)}]"
    return f"{mark(table.name)} = {value}"


def _extreme(op: str, ends: list[Expr]) -> Expr:
    sign = 1 if op == "max" else -1
    kept = [end for end in dict.fromkeys(ends) if all(sign * (constant_difference(end, k) or 0) >= 0 for k in ends)]
    return n.Call(op, tuple(kept)) if len(kept) > 1 else kept[0]


class _Loops:
    """One nest. Its loops cover all of its tables."""

    def __init__(self, plain: Plain, nest: Nest) -> None:
        self.nest, self.tables = nest, [plain.recurrence.table(name) for name in nest.tables]
        self.plain = plain.among(self.tables)
        by_axis = zip(*(map(ends_of, table.extents) for table in self.tables), strict=True)
        self.ends = [(_extreme("min", [k[0] for k in own]), _extreme("max", [k[1] for k in own])) for own in by_axis]

    def _loop(self, axis: int, step: int, low: Expr, high: Expr, body: Lines) -> Lines:
        plain = self.plain
        span = plain.span(low, high) if step > 0 else f"range({plain(high)}, {plain(plus(low, -1))}, -1)"
        return block(f"for {plain(n.Index(axis))} in {span}", body)

    def _inner_loops(self, known: Facts, places: dict[Expr, Expr]) -> Lines:
        plain, body = self.plain, []
        facts = (*plain.outset, *(within(n.Index(axis), *ends) for axis, ends in enumerate(self.ends)), *known)
        for table in self.tables:
            if (own := shortest(inside(plain.recurrence, n.Cell(table.name, plain.here)), facts)) != n.FALSE:
                statements = table_statements(plain.at(table), table, (*facts, own), places)
                body += statements if own == n.TRUE else block(f"if {plain(moved(own, places))}", statements)
        for axis, step in reversed(self.nest.loops[1:]):
            body = self._loop(axis, step, *self.ends[axis], body)
        return body

    def lines(self) -> Lines:
        """If the outermost loop starts on a base case, that comes before it."""
        (axis, step), plain = self.nest.loops[0], self.plain
        index, (low, high) = n.Index(axis), self.ends[axis]
        first = low if step > 0 else high
        if not any(rule.fixed[axis] == first for table in self.tables for rule in table.rules):
            return self._loop(axis, step, low, high, self._inner_loops((), {}))
        base = self._inner_loops((n.Compare("==", index, first),), {index: first})
        if (has_base := shortest(at_least(high, low), plain.outset)) != n.TRUE:
            base = block(f"if {plain(has_base)}", base)
        rest = (plus(low, 1), high) if step > 0 else (low, plus(high, -1))
        return base + self._loop(axis, step, *rest, self._inner_loops((within(index, *rest),), {}))


def shaped(plain: Plain, given: Mapping[str, Any], is_memoised: bool) -> str:
    recurrence, sizes = plain.recurrence, _least_sizes(plain)
    lows = {extent.low for table in recurrence.tables for extent in table.extents}
    # A list that starts at 0 keeps the recurrence's own indices, if they start there or just after.
    brackets = CALLED if is_memoised else NESTED if lows <= {n.ZERO, n.ONE, n.Number(2)} else KEYED
    plain = replace(plain, brackets=brackets, sizes=conjuncts(sizes))
    too_small = [] if sizes == n.TRUE else block(f"if {plain(opposite(sizes))}", [NO_PATH])
    if is_memoised:
        tables = [recursion(plain.among([table]).at(table), table) for table in recurrence.tables]
    else:
        tables = [
            [*(_new_table(plain, recurrence.table(name)) for name in nest.tables), *_Loops(plain, nest).lines()]
            for nest in recurrence.nests
        ]
    body = paragraphs(too_small, *tables, termination(plain, traces=False))
    module = Module(plain, given, MEMOISED * is_memoised)
    if steps_obstacle(recurrence) or not chooses(recurrence):
        return module.source(lambda _: [*body, f"return {plain(recurrence.termination)}"])
    return module.solving(STEPS_SUMMARY, paragraphs(body, steps_back(plain)))
