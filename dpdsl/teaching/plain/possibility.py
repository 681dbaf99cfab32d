"""Which cells are sure to have a value, so that plain code need not test them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dpdsl.analysis.decimals import entries_of
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, any_of, at_least, guarded, has_value, is_infinite
from dpdsl.language.facts import Facts, length_facts, loop_facts
from dpdsl.language.model import Case, Recurrence, Rule, Table
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import implies
from dpdsl.teaching.conditions import moved, rules_in_turn
from dpdsl.teaching.graph import here
from dpdsl.teaching.plain.extents import facts_in, inside
from dpdsl.teaching.written import is_choice


def may_take_log_of_zero(recurrence: Recurrence, in_score: bool = True) -> bool:
    known = [(case, facts_in(recurrence, each)) for each in recurrence.tables for k in each.rules for case in k.cases]
    known += [(case, length_facts(recurrence.rank)) for reduction in recurrence.reductions for case in reduction.cases]
    known = [(case, (*facts, *loop_facts(case.loops))) for case, facts in known]
    others = (*[recurrence.termination] * in_score, *recurrence.params, *(rule.guard for rule in recurrence.rules))
    return any(
        call.function in ("log", "log2", "log10") and not implies(facts, n.Compare(">", call.arguments[0], n.ZERO))
        for part, facts in (*known, *((other, ()) for other in others))
        for call in n.find(part, n.Call)
    )


def may_be_infinite(recurrence: Recurrence, values: Mapping[str, Any]) -> bool:
    """Whether a case that applies can still have an infinite value."""
    return (
        any(is_infinite(node) for part in recurrence.body for node in n.walk(part))
        or any(np.isinf(entries_of(value)).any() for value in values.values())
        or may_take_log_of_zero(recurrence, in_score=False)
    )


def with_zeros(recurrence: Recurrence) -> Recurrence:
    """A table that is only added up, as probabilities are, may as well hold 0 where no rule fits."""
    sums = [reduction for reduction in recurrence.reductions if reduction.op == "sum"]
    inner = [each for case in recurrence.cases for each in n.find(case.value, n.Aggregate) if each.op == "sum"]
    terms = [*(case for each in sums for case in each.cases), *(clause for each in inner for clause in each.clauses)]
    added = Counter(cell.table for term in terms if (cell := _scaled_cell(term.value)))
    read = Counter(cell.table for part in recurrence.body for cell in n.find(part, n.Cell))

    def completed(table: Table) -> Table:
        zero = Rule(table.name, (None,) * len(table.rules[0].fixed), n.TRUE, table.rules[0].op, (Case(n.ZERO),), "")
        return replace(table, rules=(*table.rules, zero)) if added[table.name] == read[table.name] else table

    is_summed = any(n.contains(aggregate, n.Cell) for aggregate in inner)
    return replace(recurrence, tables=tuple(map(completed, recurrence.tables))) if is_summed else recurrence


def _scaled_cell(value: Expr) -> n.Cell | None:
    if isinstance(value, n.Binary) and value.op == "*" and len(n.find(value, n.Cell)) == 1:
        return _scaled_cell(value.left) or _scaled_cell(value.right)
    return value if isinstance(value, n.Cell) else None


def can_absorb(recurrence: Recurrence, op: str) -> bool:
    """Whether every impossible cell comes out as the infinity that loses an `op`, if no case is infinite."""
    return all(rule.op == op or not is_choice(rule.cases) or _always_starts(rule) for rule in recurrence.rules)


def _always_starts(rule: Rule) -> bool:
    return any(case.is_start and not case.loops and _needs_only_letters(case, rule) for case in rule.cases)


def _needs_only_letters(case: Case, rule: Rule) -> bool:
    is_plain = not n.contains(rule.fits, n.Cell) and guarded(n.TRUE, case.value, has_value) == n.TRUE
    return is_plain and implies((rule.fits,), case.guard)


def started_regions(recurrence: Recurrence) -> dict[str, Expr]:
    """By table, the cells that have a value whatever the others hold."""
    return {
        table.name: any_of(
            *(all_of(*facts) for rule, _, facts in rules_in_turn(table, ()) if _always_starts(rule)),
        )
        for table in recurrence.tables
        if not any(n.contains(rule.fits, n.Cell) for rule in table.rules)
    }


def surely_applies(
    recurrence: Recurrence, clauses: tuple[n.Clause, ...], facts: Facts, sure: Mapping[str, Expr]
) -> bool:
    """Whether one of `clauses` applies. `sure` says, by table, where no cell is impossible."""

    def available(part: Expr) -> Expr:
        if isinstance(part, n.Aggregate) and has_value(part) != n.TRUE:
            return any_of(*map(applies, part.clauses))
        if not (isinstance(part, n.Cell) and part.table in sure):
            return has_value(part)
        there = dict(zip(here(len(part.indices)), part.indices, strict=True))
        return all_of(inside(recurrence, part), moved(sure[part.table], there))

    def applies(clause: n.Clause) -> Expr:
        condition = guarded(clause.guard, clause.value, available)
        if not clause.loops:
            return condition
        is_fixed = not any(map(n.free_variables, (end for loop in clause.loops for end in n.children(loop))))
        if not (is_fixed and implies((*facts, *loop_facts(clause.loops)), condition)):
            return n.FALSE
        return all_of(*(at_least(loop.high or loop.low, loop.low) for loop in clause.loops))

    return implies(facts, any_of(*map(applies, clauses)))


def complete_tables(recurrence: Recurrence) -> frozenset[str]:
    """The tables without impossible cells, by induction over the order in which cells are filled."""

    def is_complete(table: Table) -> bool:
        reached = list(rules_in_turn(table, facts_in(recurrence, table)))
        covers = bool(reached) and reached[-1][1] == n.TRUE
        sure = dict.fromkeys(complete, n.TRUE)
        return covers and all(surely_applies(recurrence, rule.cases, facts, sure) for rule, _, facts in reached)

    complete = frozenset(recurrence.table_numbers)
    while failing := {each.name for each in recurrence.tables if each.name in complete and not is_complete(each)}:
        complete -= failing
    return complete
