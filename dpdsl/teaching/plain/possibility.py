"""Which cells are sure to have a value, so that plain code need not test them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from dpdsl.analysis.scaling import entries_of
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, any_of, at_least, guarded, has_value, is_infinite
from dpdsl.language.facts import Facts, cell_facts, in_table, loop_facts
from dpdsl.language.model import Recurrence, Table
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import implies
from dpdsl.teaching.conditions import rules_in_turn


def may_take_log_of_zero(recurrence: Recurrence) -> bool:
    parts = (*recurrence.cases, *(case for each in recurrence.reductions for case in each.cases))
    known = [(part, (*cell_facts(recurrence.rank), *loop_facts(part.loops))) for part in parts]
    others = (recurrence.termination, *recurrence.params, *(rule.guard for rule in recurrence.rules))
    return any(
        call.function in ("log", "log2", "log10") and not implies(facts, n.Compare(">", call.arguments[0], n.ZERO))
        for part, facts in (*known, *((each, ()) for each in others))
        for call in n.find(part, n.Call)
    )


def may_be_infinite(recurrence: Recurrence, values: Mapping[str, Any]) -> bool:
    """Whether a case that applies can still have an infinite value."""
    return (
        any(is_infinite(node) for part in recurrence.body for node in n.walk(part))
        or any(np.isinf(entries_of(value)).any() for value in values.values())
        or may_take_log_of_zero(recurrence)
    )


def surely_applies(clauses: tuple[n.Clause, ...], facts: Facts, complete: frozenset[str]) -> bool:
    """Whether one of `clauses` applies, if no cell of the `complete` tables is impossible."""

    def available(part: Expr) -> Expr:
        return in_table(part) if isinstance(part, n.Cell) and part.table in complete else has_value(part)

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
        reached = list(rules_in_turn(table, cell_facts(recurrence.rank)))
        covers = bool(reached) and reached[-1][1] == n.TRUE
        return covers and all(surely_applies(rule.cases, facts, complete) for rule, _, facts in reached)

    complete = frozenset(recurrence.table_numbers)
    while failing := {each.name for each in recurrence.tables if each.name in complete and not is_complete(each)}:
        complete -= failing
    return complete
