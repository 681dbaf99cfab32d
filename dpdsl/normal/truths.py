"""Tables of true and false become tables in which a false cell is impossible, and so a question of paths."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

from dpdsl.analysis.structure import best_path_obstacle, reduction_sign
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, any_of, folded, negation
from dpdsl.language.facts import Facts, cell_facts, in_table, reaching_facts
from dpdsl.language.model import Case, Recurrence, Rule, Table, offset_of
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import implies, simplified
from dpdsl.normal.expressions import tidied, with_tables

_MOST_CELLS = 4


class _NoTruthTable(Exception):
    """Some cell may be impossible or another number than 0 or 1, or needs two true cells."""


def _is_one(value: Expr) -> Expr:
    match value:
        case n.Number(int(number)) if number in (0, 1):
            return n.Truth(bool(number))
        case n.Iverson(condition):
            return condition
        case n.Conditional(condition, then, otherwise):
            return any_of(all_of(condition, _is_one(then)), all_of(negation(condition), _is_one(otherwise)))
        case n.Call("max", parts):
            return any_of(*map(_is_one, parts))
        case n.Call("min") | n.Binary("*"):
            return all_of(*(_is_one(part) for part in n.children(value) if isinstance(part, Expr)))
    raise _NoTruthTable


def _is_true(rule: Rule, true_cells: set[n.Cell], facts: Facts) -> Expr:
    """When the rule gives 1, if just these of its cells hold 1."""

    def known(node: n.Node) -> n.Node:
        return n.Number(int(node in true_cells)) if isinstance(node, n.Cell) else folded(node)

    cases = [tidied(n.transform(case, known)) for case in rule.cases]
    if not implies(facts, any_of(*(case.guard for case in cases))):
        raise _NoTruthTable
    if rule.op == "max":
        return any_of(*(all_of(case.guard, _is_one(case.value)) for case in cases))
    return all_of(*(any_of(negation(case.guard), _is_one(case.value)) for case in cases))


def _as_paths(table: Table, rule: Rule) -> Rule:
    facts, cells = (*reaching_facts(table, rule), rule.fits), list(dict.fromkeys(n.find(rule, n.Cell)))
    is_plain = not n.contains(rule, n.Loop, n.Possible) and not n.contains(rule.guard, n.Cell)
    if not is_plain or len(cells) > _MOST_CELLS or not all(offset_of(k) and implies(facts, in_table(k)) for k in cells):
        raise _NoTruthTable
    alone, by_cell = _is_true(rule, set(), facts), {cell: _is_true(rule, {cell}, facts) for cell in cells}
    for chosen in product((False, True), repeat=len(cells)):
        true_cells = {cell for cell, is_true in zip(cells, chosen, strict=True) if is_true}
        actual, by_paths = _is_true(rule, true_cells, facts), any_of(alone, *map(by_cell.__getitem__, true_cells))
        if not implies((*facts, actual), by_paths) or not implies((*facts, by_paths), actual):
            raise _NoTruthTable
    ways = ((value, simplified(guard, facts)) for value, guard in ((n.ONE, alone), *by_cell.items()))
    cases = (Case(value, (), guard, consumes=(0, 0) * (value == n.ONE), at=rule.at) for value, guard in ways)
    return replace(rule, op="max", cases=tuple(case for case in cases if case.guard != n.FALSE))


def with_truths_as_paths(recurrence: Recurrence) -> Recurrence:
    """Where each `or` is of single cells, a cell is true if some path reaches it. Only the score stays."""
    ends = [case for reduction in recurrence.reductions for case in reduction.cases]
    is_one_cell = len(ends) == 1 and isinstance(ends[0].value, n.Cell) and not ends[0].loops and ends[0].guard == n.TRUE
    if not is_one_cell or not best_path_obstacle(recurrence) or n.contains(recurrence.rules[-1], n.Loop):
        return recurrence
    try:
        paths = with_tables(recurrence, lambda table: (_as_paths(table, rule) for rule in table.rules))
    except _NoTruthTable:
        return recurrence
    is_total = all(implies(cell_facts(2), any_of(*(rule.fits for rule in each.rules))) for each in recurrence.tables)
    if not is_total or not ends[0].source or not implies(cell_facts(2), in_table(ends[0].source)):
        return recurrence
    reduction = replace(recurrence.reductions[0], op="max", cases=(Case(n.ZERO, at=ends[0].at), ends[0]))
    better = recurrence.better or (reduction_sign(recurrence) if recurrence.termination == n.Reduced(0) else 0)
    return replace(paths, reductions=(reduction,), better=better)
