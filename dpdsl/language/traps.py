"""Warnings of recurrences that are valid, and seldom what was meant."""

from __future__ import annotations

from collections.abc import Iterator

from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, always_read, any_of, at_least, negation, substituted
from dpdsl.language.diagnostics import Diagnostics
from dpdsl.language.facts import Facts, cells_exist_in, in_table, reaching_facts
from dpdsl.language.model import Case, Recurrence, Rule, Table
from dpdsl.language.notation import Notation
from dpdsl.language.prover import can_hold, is_whole


class _Traps:
    def __init__(self, recurrence: Recurrence, table: Table, rule: Rule, diagnostics: Diagnostics) -> None:
        self.recurrence, self.rule, self.diagnostics = recurrence, rule, diagnostics
        self.write = Notation(recurrence, table.name)
        self.facts: Facts = (*reaching_facts(table, rule), rule.fits)
        self._inside = cells_exist_in(recurrence)
        firsts = ([each.fixed[axis] for each in table.rules] for axis in range(len(rule.fixed)))
        self._from_one = [
            at_least(n.Index(k), n.ONE) for k, own in enumerate(firsts) if n.ONE in own and n.ZERO not in own
        ]
        # A param in a table's ranges is whole, which the prover knows only of variables.
        extents = (extent for each in recurrence.tables for extent in each.extents)
        self._whole = {param: n.Variable(f"?{param.name}") for extent in extents for param in n.find(extent, n.Param)}

    def _can_be_outside(self, cell: n.Cell, facts: Facts) -> bool:
        conditions = (
            substituted(value, self._whole) for value in (*facts, *self._from_one, negation(self._inside(cell)))
        )
        return all(map(is_whole, cell.indices)) and can_hold(tuple(conditions))

    def warn_of_lost_operand(self) -> None:
        """`max { d, min { cells } }` is just the min where `d` lacks its letters."""
        inner = [case for case in self.rule.cases if isinstance(case.value, n.Aggregate) and case.cells]
        for case in (each for each in self.rule.cases if each.is_start and inner):
            for other in (each for each in inner if each.value.op not in (self.rule.op, "sum", "logsum")):  # type: ignore[attr-defined]
                exists = n.Logic("or", tuple(map(self._inside, other.cells)))
                if not other.loops and can_hold((*self.facts, negation(case.guard), other.guard, exists)):
                    cause = (
                        f"on the borders {self.write(case.value)} does not exist, and drops out of the {self.rule.op}"
                    )
                    fix = f"make the borders impossible: end the rule with 'if {self.write(case.guard)}'"
                    self.diagnostics.warn(case.at, cause, fix)

    def warn_of_lost_sum(self) -> None:
        """A sum of cells is impossible if one is, which on a border spreads over the whole table."""
        if len(self.rule.cases) != 1 or (case := self.rule.cases[0]).loops or not isinstance(case.value, n.Binary):
            return
        cells, facts = always_read(case.value), (*self.facts, case.guard)
        is_plain = not any(n.contains(index, n.Cell) for cell in cells for index in cell.indices)
        for cell in cells if case.value.op == "+" and len(cells) > 1 and is_plain else ():
            if any(self._can_be_outside(cell, (*facts, self._inside(other))) for other in cells if other != cell):
                cause = f"where {self.write(cell)} is outside the table, this whole sum is impossible"
                self.diagnostics.warn(cell.at, cause, "to add up those that exist, write sum { FIRST, SECOND }")
                return


def _may_lack_a_rule(cell: n.Cell, table: Table, facts: Facts) -> bool:
    """Whether the cell can be outside its table, or be one that no rule fits."""
    here: dict[n.Expr, n.Expr] = {n.Index(axis): index for axis, index in enumerate(cell.indices)}
    fits = any_of(*(substituted(rule.fits, here) for rule in table.rules if rule.cases))
    return can_hold((*facts, negation(all_of(in_table(cell), fits))))


def dropping_out(recurrence: Recurrence) -> Iterator[Case]:
    """Cases such as `max(F[i-1, j], d)` under a `min`, which have a value even where their one cell has none."""
    for table in () if recurrence.nests else recurrence.tables:
        for rule, case in ((each, k) for each in table.rules for k in each.cases if k.weight is None):
            inner = (aggregate for aggregate in n.find(case.value, n.Aggregate) if aggregate.op in ("max", "min"))
            is_optional = (len({n.contains(k.value, n.Cell) for k in aggregate.clauses}) > 1 for aggregate in inner)
            if case.source and case.offset and any(is_optional):
                facts = (*reaching_facts(table, rule), rule.fits, case.guard)
                if _may_lack_a_rule(case.source, recurrence.table(case.source.table), facts):
                    yield case


def _overruled_bases(table: Table) -> Iterator[tuple[Rule, Rule]]:
    """A base rule with an `if`, and a recursive one below it that takes some of its cells by fixing more indices."""
    for place, base in enumerate(table.rules):
        is_positional = n.contains(base.guard, n.Index) and not n.contains(base.guard, n.Cell, n.Letter, n.Element)
        if is_positional and all(case.is_start for case in base.cases):
            later = (rule for rule in table.rules[:place] if rule.at > base.at and n.contains(rule, n.Cell))
            for rule in later:
                facts = (*reaching_facts(table, rule), rule.fits)
                if can_hold((*facts, base.fits)) and can_hold((*facts, negation(base.fits))):
                    yield base, rule


def warn_of_traps(recurrence: Recurrence, diagnostics: Diagnostics) -> None:
    for case in dropping_out(recurrence):
        cause = f"where {Notation(recurrence)(case.cells[0])} is impossible it drops out, and this case still applies"
        diagnostics.warn(case.at, cause, "give the borders rules of their own, or keep the case from them with an 'if'")
    for table in recurrence.tables:
        for base, rule in _overruled_bases(table):
            cause = f"this rule fixes more indices than the one on line {base.at.line}, so it wins where both fit"
            fixed: dict[n.Expr, n.Expr] = {n.Index(axis): index for axis, index in enumerate(rule.fixed) if index}
            outside = Notation(recurrence, table.name)(negation(substituted(base.fits, fixed)))
            change = f"write '= (VALUE) if {outside}'" if rule.guard == n.TRUE else f"its 'if' needs '{outside}' too"
            diagnostics.warn(rule.at, cause, f"to leave those cells to that rule, {change}")
        for rule in (each for each in table.rules if any(len(case.cells) > 1 for case in each.cases)):
            traps = _Traps(recurrence, table, rule, diagnostics)
            traps.warn_of_lost_operand()
            traps.warn_of_lost_sum()
