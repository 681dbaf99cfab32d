"""Tables whose rules start at 1, without a `table` line."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, at_least
from dpdsl.language.facts import rule_reads
from dpdsl.language.model import Recurrence, Table
from dpdsl.language.prover import implies


def _axes_read_at_zero(table: Table, recurrence: Recurrence) -> Iterator[int]:
    """Those on which only the index 0 makes a rule read before the first letter or element."""
    for read, facts in (each for rule in table.rules for each in rule_reads(table, rule)):
        if isinstance(read, n.Letter):
            claims = [at_least(read.index, n.ONE)]
        elif isinstance(read, n.Element) and "#" not in read.array:
            extents = recurrence.param(read.array).extents
            claims = [at_least(index, extent.low) for index, extent in zip(read.indices, extents, strict=True)]
        else:
            continue
        for claim in (claim for claim in claims if not implies(facts, claim)):
            yield from (k.axis for k in n.find(claim, n.Index) if implies((*facts, at_least(k, n.ONE)), claim))


def counted_from_one(recurrence: Recurrence, shaped: Collection[str]) -> Recurrence:
    """If the rules name index 1 and never 0, where they would read outside an input, the cells at 0 are impossible."""
    rules = [rule for rule in recurrence.rules if rule.table not in shaped]
    ends = [cell for each in recurrence.reductions for cell in n.find(each, n.Cell) if cell.table not in shaped]
    named = [*(rule.fixed for rule in rules), *(cell.indices for cell in ends)]
    if not any(n.ONE in indices for indices in named):
        return recurrence
    tested = {
        test.left for rule in rules for test in n.find(rule, n.Compare) if (test.op, test.right) == ("==", n.ZERO)
    }
    free = {k for k in range(recurrence.rank) if n.Index(k) not in tested and all(each[k] != n.ZERO for each in named)}
    tables = [table for table in recurrence.tables if table.name not in shaped]
    if not (axes := free & {axis for table in tables for axis in _axes_read_at_zero(table, recurrence)}):
        return recurrence
    axes |= {axis for axis in free if any(indices[axis] == n.ONE for indices in named)}

    def confined(table: Table) -> Table:
        guards = ([at_least(n.Index(k), n.ONE) for k in sorted(axes) if rule.fixed[k] != n.ONE] for rule in table.rules)
        pairs = zip(table.rules, guards, strict=True)
        return replace(table, rules=tuple(replace(rule, guard=all_of(*tests, rule.guard)) for rule, tests in pairs))

    return replace(recurrence, tables=tuple(k if k.name in shaped else confined(k) for k in recurrence.tables))
