"""Ordering the tables within one cell, and finding rules and tables that can never matter."""

from __future__ import annotations

from dataclasses import replace

from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, total
from dpdsl.language.diagnostics import Diagnostics
from dpdsl.language.facts import Facts, reaching_facts, rule_reads
from dpdsl.language.model import Case, Recurrence, Rule, Table, offset_of
from dpdsl.language.prover import can_hold, is_whole, simplified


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


def _through(case: Case, facts: Facts, tables: tuple[Table, ...], op: str) -> list[Case]:
    """A case that adds a weight to another table's same cell, as that table's own cases with the weight."""
    if not case.source or case.weight is None or case.loops or case.offset is None or any(case.offset):
        return [case]
    other, found = next(table for table in tables if table.name == case.source.table), []
    for rule in other.rules:
        defines = all_of(*reaching_facts(other, rule), rule.fits)
        for own in rule.cases if can_hold((*facts, defines)) else ():
            if own.weight is None or n.contains(rule.guard, n.Cell) or (rule.op != op and len(rule.cases) > 1):
                return [case]
            value = total([own.source, total([own.weight, case.weight])] if own.source else [own.value, case.weight])
            guard = all_of(simplified(defines, facts), own.guard, case.guard)
            found.append(replace(own, value=value, guard=guard, label=own.label or case.label))
    return found


def without_border_cycles(recurrence: Recurrence) -> tuple[Table, ...]:
    """`E[i, 0] = H[i, 0] - g` puts `H` first on the border, though `E` is first inside. It gets `H`'s cases there."""
    tables, trial = recurrence.tables, Diagnostics(recurrence.text, recurrence.name)
    ordered_tables(tables, trial)

    def uncoupled(rule: Rule, table: Table) -> Rule:
        facts = (*reaching_facts(table, rule), rule.fits)
        cases = tuple(own for case in rule.cases for own in _through(case, facts, tables, rule.op))
        return replace(rule, cases=cases) if n.ZERO in rule.fixed else rule

    if not trial.has_errors:
        return tables
    changed = tuple(replace(table, rules=tuple(uncoupled(rule, table) for rule in table.rules)) for table in tables)
    ordered_tables(changed, trial := Diagnostics(recurrence.text, recurrence.name))
    return tables if trial.has_errors else changed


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
