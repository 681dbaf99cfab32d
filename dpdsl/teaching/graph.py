"""A best-path recurrence as a graph: where paths start, their steps in either direction, and where they end."""

from __future__ import annotations

from dataclasses import replace

from dpdsl.analysis.regions import cell_form, is_constant
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, any_of, guarded, plus, total
from dpdsl.language.facts import Facts, cell_facts, cells_exist, in_table, loop_facts
from dpdsl.language.model import Case, Recurrence, Rule, Table
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import implies
from dpdsl.teaching.conditions import at_zero, moved, opposite, past_zero, rules_in_turn, shortest


def here(rank: int) -> tuple[Expr, ...]:
    return tuple(map(n.Index, range(rank)))


def at_origin(rank: int) -> Expr:
    return all_of(*map(at_zero, range(rank)))


def value_at_origin(value: n.N, rank: int) -> n.N:
    return moved(value, dict.fromkeys(here(rank), n.ZERO))


def cases_by_cell(table: Table, facts: Facts) -> list[Case]:
    """The cases of all the table's rules. Each one's guard now says in full where it applies."""
    cases, failed = [], list[Expr]()
    for rule, fits, _ in rules_in_turn(table, facts):
        for case in rule.cases:
            whole = all_of(*failed, fits, guarded(case.guard, case.value, cells_exist))
            if (guard := shortest(whole, (*facts, *loop_facts(case.loops)))) != n.FALSE:
                cases.append(replace(case, guard=guard))
        failed.append(opposite(fits))
    return cases


def starts(recurrence: Recurrence) -> list[tuple[str, Case]]:
    """Each case that starts a path, after its table."""
    anywhere = cell_facts(recurrence.rank)
    return [(each.name, case) for each in recurrence.tables for case in cases_by_cell(each, anywhere) if case.is_start]


def _repeats_steps(table: Table, rule: Rule, without: Table, to_origin: bool) -> bool:
    """Whether a base rule such as `F[i, 0] = i * gap` only says what the other rules would give."""
    rank = len(rule.fixed)
    if rule.fixed.count(None) != 1 or rule.fixed.count(n.ZERO) != rank - 1 or len(rule.cases) != 1:
        return False
    axis, case = rule.fixed.index(None), rule.cases[0]
    edge = (*cell_facts(rank), *(at_zero(other) for other in range(rank) if other != axis), past_zero(axis))
    reached = list(rules_in_turn(table, edge))
    if not (reached and reached[-1][0] is rule and all(is_constant(test) for _, test, _ in reached)):
        return False
    steps = cases_by_cell(without, reached[-1][2])
    if not ((case.is_gap_run or to_origin) and case.guard == n.TRUE and len(steps) == 1):
        return False
    step, index = steps[0], n.Index(axis)
    if step.guard != n.TRUE or step.loops or step.weight is None or not is_constant(step.weight):
        return False
    products: list[Expr] = [n.Binary("*", index, step.weight), n.Binary("*", step.weight, index)]
    products += [index] if step.weight == n.ONE else [n.ZERO] if step.weight == n.ZERO else []
    first = cases_by_cell(table, (*cell_facts(rank), at_origin(rank)))
    return (
        case.value in products
        and step.offset == tuple(int(other == axis) for other in range(rank))
        and step.cells[0].table == table.name
        and all(value_at_origin(case.value, rank) == n.ZERO for case in first)
        and implies((), any_of(*(case.guard for case in first)))
    )


def with_edges_as_steps(recurrence: Recurrence) -> Recurrence:
    """The same tables and alignments, without the base rules that only repeat steps. Paths then start at the origin."""
    zeros = (n.ZERO,) * recurrence.rank
    tables = []
    for table in recurrence.tables:
        for rule in table.rules:
            origin = replace(rule, fixed=zeros, cases=(Case(n.ZERO, consumes=(0,) * recurrence.rank),))
            without = replace(table, rules=tuple(origin if each is rule else each for each in table.rules))
            if _repeats_steps(table, rule, without, recurrence.to_origin):
                table = without
        tables.append(table)
    return replace(recurrence, tables=tuple(tables))


def steps_out(recurrence: Recurrence) -> dict[str, list[Case]]:
    """By table, each step that leaves a cell, as a case that reads the cell ahead where the step arrives."""
    anywhere, indices = cell_facts(recurrence.rank), here(recurrence.rank)
    leaving: dict[str, list[Case]] = {table.name: [] for table in recurrence.tables}
    for table in recurrence.tables:
        for case in cases_by_cell(table, anywhere):
            if case.source and case.offset and case.weight is not None:
                ahead = n.Cell(table.name, tuple(map(plus, indices, case.offset)))
                there = dict(zip(indices, ahead.indices, strict=True))
                loops = tuple(moved(loop, there) for loop in case.loops)
                guard = shortest(moved(case.guard, there), (*anywhere, in_table(ahead), *loop_facts(loops)))
                value = total((ahead, moved(case.weight, there)))
                leaving[case.source.table].append(Case(value, loops, guard, case.label, at=case.at))
    return leaving


def at_its_cell(case: Case, rank: int) -> tuple[Case, tuple[Expr, ...]]:
    """A termination's case with one cell, as a test of the current cell; and the values that break its ties."""
    assert case.source
    current = n.Cell(case.source.table, here(rank))
    if form := cell_form(case):
        guard = shortest(form.guard, cell_facts(rank))
        return Case(total((current, form.weight)), (), guard, at=case.at), form.order

    def apart(node: n.Node) -> n.Node:
        """The ranges stay, so their variables must differ from the cell's indices."""
        if isinstance(node, n.Loop) and node.variable in variables:
            return replace(node, variable=f"{node.variable}#end")
        return n.Variable(f"{node.name}#end") if isinstance(node, n.Variable) and node.name in variables else node

    variables = [loop.variable for loop in case.loops]
    case = n.transform(case, apart)
    is_here = (n.Compare("==", *pair) for pair in zip(current.indices, case.cells[0].indices, strict=True))
    value = n.transform(case.value, lambda node: current if node == case.cells[0] else node)
    order = tuple(n.Variable(loop.variable) for loop in case.loops)
    return Case(value, case.loops, all_of(*is_here, case.guard), at=case.at), order
