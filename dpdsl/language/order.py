"""Ordering the tables within one cell, and finding rules and tables that can never matter."""

from __future__ import annotations

from dpdsl.language import nodes as n
from dpdsl.language.diagnostics import Diagnostics
from dpdsl.language.facts import reaching_facts, rule_reads
from dpdsl.language.model import Recurrence, Table, offset_of
from dpdsl.language.prover import can_hold, is_whole


def _same_cell_reads(table: Table) -> list[n.Cell]:
    found = []
    for rule in table.rules:
        for read, facts in rule_reads(table, rule):
            if not isinstance(read, n.Cell) or any(offset_of(read) or ()):
                continue
            here = [n.Compare("==", index, n.Index(axis)) for axis, index in enumerate(read.indices)]
            # An offset that is a param is taken to be positive; the run checks that.
            is_plain = all(is_whole(index) and not n.contains(index, n.Cell) for index in read.indices)
            depends_on_run = not is_plain or any(n.contains(loop, n.Param) for loop in n.find(rule, n.Loop))
            if offset_of(read) is not None or (not depends_on_run and can_hold((*facts, *here))):
                found.append(read)
    return found


def ordered_tables(tables: tuple[Table, ...], diagnostics: Diagnostics) -> tuple[Table, ...]:
    """File order, except that a table comes after those that it reads in the same cell."""
    by_name = {table.name: table for table in tables}
    done: dict[str, Table] = {}

    def visit(table: Table, trail: list[str]) -> None:
        for read in _same_cell_reads(table):
            if read.table in trail:
                cycle = " -> ".join([*trail[trail.index(read.table) :], read.table])
                fix = "one of these reads must step back, as in [i-1, j]; a range of steps starts at 1"
                diagnostics.error(read.at, f"a cell depends on itself, in the cycle {cycle}", fix)
            elif read.table not in done:
                visit(by_name[read.table], [*trail, read.table])
        done.setdefault(table.name, table)

    for table in tables:
        if table.name not in done:
            visit(table, [table.name])
    return tuple(done.values())


def check_rules_are_reachable(table: Table, diagnostics: Diagnostics) -> None:
    for rule in table.rules:
        if can_hold((*reaching_facts(table, rule), rule.fits)):
            continue
        rivals = [each for each in table.rules[: table.rules.index(rule)] if can_hold((each.fits, rule.fits))]
        if rivals or table.rules.count(rule) > 1:
            line = (rivals[-1] if rivals else table.rules[table.rules.index(rule)]).at.line
            fix = "put the cases in one max { } or min { }, or put the rule with the narrower 'if' first"
            diagnostics.error(rule.at, f"this rule is unreachable: the rule on line {line} takes its cells", fix)
        else:
            diagnostics.warn(rule.at, "this rule is unreachable: it fits no cell", "check its 'if'")


def check_base(recurrence: Recurrence, diagnostics: Diagnostics) -> None:
    """Some chain of cases must lead from a case that reads no cell to the termination."""
    founded: set[str] = set()

    def can_have_value(node: n.Node) -> bool:
        match node:
            case n.Cell(table):
                return table in founded
            case n.Aggregate(op, clauses):
                return op == "sum" or any(map(can_have_value, clauses))
            case n.Conditional(_, then, otherwise):
                return can_have_value(then) or can_have_value(otherwise)
            case n.Clause(value):
                return can_have_value(value)
        return isinstance(node, n.Logic) or all(map(can_have_value, n.children(node)))

    for _ in recurrence.tables:
        founded |= {rule.table for rule in recurrence.rules if any(map(can_have_value, rule.cases))}
    for table in (table for table in recurrence.tables if table.name not in founded):
        report = diagnostics.warn if founded else diagnostics.error
        origin = ", ".join("0" * len(table.rules[0].fixed))
        cause = f"'{table.name}' has no base case, so all its cells are impossible"
        report(table.rules[-1].at, cause, f"add a rule that reads no cell, such as {table.name}[{origin}] = 0")
