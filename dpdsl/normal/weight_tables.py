"""A table that only holds a weight for each cell, such as the local costs of warping, is written into its readers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from dpdsl.language import nodes as n
from dpdsl.language.algebra import addends, all_of, always_read, substituted
from dpdsl.language.cases import choice_of, with_start_meaning
from dpdsl.language.facts import in_table, reaching_facts
from dpdsl.language.model import Case, Recurrence, Rule, Table
from dpdsl.language.nodes import Expr
from dpdsl.normal.expressions import reflattened, tidied, with_tables
from dpdsl.normal.rules import possible_cases


def _weight_in(table: Table) -> Case | None:
    rule = table.rules[0]
    if len(table.rules) > 1 or len(rule.cases) != 1 or rule.cases[0].loops or n.contains(rule, n.Cell, n.Loop):
        return None
    return replace(rule.cases[0], guard=all_of(rule.fits, rule.cases[0].guard))


def _with_weights(node: n.Node, weights: Mapping[str, Case]) -> n.Node:
    """Only in a sum of up to two terms, since more would be added in another order."""
    if not isinstance(node, n.Clause) or len(addends(node.value)) > 2:
        return node
    for cell in (cell for cell in always_read(node.value) if cell.table in weights):
        there: dict[Expr, Expr] = {n.Index(axis): index for axis, index in enumerate(cell.indices)}
        weight = tidied(substituted(weights[cell.table], there))
        value = substituted(node.value, {cell: weight.value})
        node = replace(node, value=value, guard=all_of(in_table(cell), weight.guard, node.guard))
    return node


def without_weight_tables(written: Recurrence) -> Recurrence:
    """It is the same object unless all such tables can go. A table that is only read alone starts paths, and stays."""
    weights = {table.name: weight for table in written.tables if (weight := _weight_in(table))}
    clauses = (clause for rule in written.rules for clause in n.find(rule, n.Clause))
    combining = (
        clause for clause in clauses if any(cell.table not in weights for cell in n.find(clause.value, n.Cell))
    )
    added = {cell.table for clause in combining for cell in always_read(clause.value)}
    if not (weights := {name: weight for name, weight in weights.items() if name in added}):
        return written

    def inlined(rule: Rule, table: Table) -> Rule:
        cases = [n.transform(case, lambda node: _with_weights(node, weights)) for case in rule.cases]
        if tuple(cases) == rule.cases:
            return rule
        inputs = {declared.name: declared.axes for declared in written.inputs}
        cases = [
            new if old.is_start else with_start_meaning(new, rule.guard, rule.fixed, False, inputs)
            for old, new in zip(rule.cases, cases, strict=True)
        ]
        op = (choice_of(cases[0].value) if len(cases) == 1 else None) or rule.op
        facts = (*reaching_facts(table, rule), rule.fits)
        return replace(rule, op=op, cases=possible_cases(reflattened(cases, op), facts))

    others = replace(written, tables=tuple(table for table in written.tables if table.name not in weights))
    found = with_tables(others, lambda table: (inlined(rule, table) for rule in table.rules))
    if any(cell.table in weights for part in found.body for cell in n.find(part, n.Cell)):
        return written
    direction = "max" if found.sign > 0 else "min"
    chooses = [each.op == "sum" or len(each.cases) != 1 or each.cases[0].loops for each in found.reductions]
    ends = (k if keeps else replace(k, op=direction) for k, keeps in zip(found.reductions, chooses, strict=True))
    return replace(found, reductions=tuple(ends))
