"""Cases that a short range or a helper table stands for, written out in their place and order."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from math import prod

from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, constant_difference, substituted, total
from dpdsl.language.model import Case, Recurrence, Rule, Table
from dpdsl.language.nodes import Expr
from dpdsl.normal.expressions import HERE, reflattened, step, tidied, with_rules

_MOST_STEPS = 9


def _each_step(case: Case) -> list[Case]:
    ends = [[constant_difference(end, n.ZERO) for end in (loop.low, loop.high or loop.low)] for loop in case.loops]
    ranges = [range(low, high + 1) for low, high in ends if low is not None and high is not None]
    if not case.source or not ranges or len(ranges) < len(ends) or prod(map(len, ranges)) > _MOST_STEPS:
        return [case]
    variables: list[Expr] = [n.Variable(loop.variable) for loop in case.loops]
    values = (dict(zip(variables, map(n.Number, each), strict=True)) for each in product(*ranges))
    steps = [tidied(substituted(replace(case, loops=()), known)) for known in values]
    pairs_alike = (one.pairs_from == case.pairs_from or max(one.offset or (2,)) < 2 for one in steps)
    return steps if all(pairs_alike) else [case]


def with_short_ranges_written_out(recurrence: Recurrence) -> Recurrence:
    """`F[i-p, j-q] for p in 0..1 for q in 0..1 if p + q > 0` is three cases."""

    def written_out(rule: Rule) -> Rule:
        cases = tuple(one for case in rule.cases for one in _each_step(case))
        return rule if cases == rule.cases else replace(rule, cases=reflattened(cases, rule.op))

    return with_rules(recurrence, written_out)


def _steps_of(helper: Table, reader: Case) -> Iterator[Case]:
    (rule,) = helper.rules
    for case in rule.cases:
        guard = all_of(reader.guard, rule.guard, case.guard)
        weight = tidied(total([case.weight or n.ZERO, reader.weight or n.ZERO]))
        yield replace(step(case, weight), guard=guard, label=case.label or reader.label)


def _only_reader(helper: Table, recurrence: Recurrence) -> tuple[Rule, Case] | None:
    """The case that takes the helper's value in the same cell, if nothing else reads it."""
    if len(helper.rules) != 1 or (own := helper.rules[0]).fixed != (None, None) or not own.cases:
        return None
    if n.contains(own.guard, n.Letter, n.Element) or not all(case.source and not case.loops for case in own.cases):
        return None
    reads = [cell for part in recurrence.body for cell in n.walk(part) if getattr(cell, "table", "") == helper.name]
    if [cell for cell in reads if isinstance(cell, n.Cell)] != [here := n.Cell(helper.name, HERE)]:
        return None
    readers = ((rule, case) for rule in recurrence.rules for case in rule.cases if case.source == here)
    for rule, reader in readers:
        pairs_alike = all(
            new.pairs_from == old.pairs_from for new, old in zip(_steps_of(helper, reader), own.cases, strict=True)
        )
        if pairs_alike and not reader.loops and not reader.continues:
            return rule, reader
    return None


def without_helper_tables(recurrence: Recurrence) -> Recurrence:
    """`G[i, j] = V[i-1, j-1] + s`, which only `V[i, j]` reads, becomes a case of `V`."""
    found = ((table, *reading) for table in recurrence.tables if (reading := _only_reader(table, recurrence)))
    if not (first := next(found, None)):
        return recurrence
    helper, reading_rule, reader = first
    cases = (one for case in reading_rule.cases for one in (_steps_of(helper, case) if case is reader else [case]))
    op = (reading_rule if len(reading_rule.cases) > 1 else helper.rules[0]).op
    inlined = replace(reading_rule, op=op, cases=tuple(cases))
    others = replace(recurrence, tables=tuple(table for table in recurrence.tables if table is not helper))
    return without_helper_tables(with_rules(others, lambda rule: inlined if rule is reading_rule else rule))
