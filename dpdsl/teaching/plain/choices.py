"""The `if` and `elif` that find which case gave a cell its value."""

from __future__ import annotations

from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple

from dpdsl.codegen.layout import Lines, indented
from dpdsl.codegen.names import mark
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, conjuncts
from dpdsl.language.facts import Facts
from dpdsl.language.model import Case, Rule, Table
from dpdsl.language.nodes import Expr
from dpdsl.teaching.conditions import rules_in_turn
from dpdsl.teaching.plain.cells import applying, remarked
from dpdsl.teaching.plain.dialect import Plain
from dpdsl.teaching.plain.ends import table_name


class Branch(NamedTuple):
    test: str
    body: Lines
    label: str | None = None


# What to do once a case is found. Given several that take the same step, it gives what is common to them, if anything.
Action = Callable[[Case], Lines]
Shared = Callable[[list[Case]], tuple[Action, Lines] | None]


def _as_one(alike: list[Branch]) -> list[Branch]:
    if len(alike) == 1 or any(":=" in branch.test or " if " in branch.test for branch in alike):
        return alike
    return [alike[0]._replace(test=" or ".join(branch.test for branch in alike))]


def one_of(branches: list[Branch]) -> Lines:
    """One of the branches is known to hold, so the last needs no test."""
    alike = (list(group) for _, group in groupby(branches, lambda branch: (branch.body, branch.label)))
    branches = [branch for group in alike for branch in _as_one(group)]
    if len(branches) < 2:
        return branches[0].body if branches else []
    lines: Lines = []
    for place, (test, body, label) in enumerate(branches, 1):
        header = "else" if place == len(branches) else f"{'elif' if lines else 'if'} {test}"
        lines += [remarked(f"{header}:", label), *indented(body or ["pass"])]
    return lines


def first_giving(plain: Plain, target: Expr, case: n.Clause, test: Expr, body: Lines, is_last: bool) -> Branch:
    """The branch for a case that gives `target` its value. `body` gets the first such values of its ranges."""
    gives_value = all_of(test, n.Compare("==", target, case.value))
    if not case.loops:
        return Branch(plain(gives_value), body)
    names = ", ".join(mark(loop.variable) for loop in case.loops)
    search = (f"({names})" if len(case.loops) > 1 else names) + plain.ranges(case.loops, gives_value)
    first = f"{names} = next({search})" if is_last else f"{names} = found[0]"
    return Branch(f"found := [{search}]", [first, *body])


def _case_branch(plain: Plain, table: str, case: Case, test: Expr, body: Lines, is_last: bool) -> Branch:
    branch = first_giving(plain, n.Cell(table, plain.here), case, test, body, is_last)
    return Branch(branch.test, body if case.is_start else branch.body, case.label)


def _rule_branches(plain: Plain, rule: Rule, facts: Facts, action: Action, shared: Shared) -> list[Branch]:
    tested = applying(plain, rule.cases, rule.op, facts)
    if tested and not any(case.loops for case, _ in tested):
        # The cell is possible, so what every case needs holds.
        common = [need for need in conjuncts(tested[0][1]) if all(need in conjuncts(test) for _, test in tested)]
        tested = applying(plain, rule.cases, rule.op, (*facts, *common))
    factored = shared([case for case, _ in tested]) if len(tested) > 1 else None
    branches = [
        _case_branch(plain, rule.table, case, test, (factored[0] if factored else action)(case), case is tested[-1][0])
        for case, test in tested
    ]
    if len({branch.label for branch in branches}) == 1 and len(branches) > 1:
        inner = one_of([branch._replace(label=None) for branch in branches])
        return [Branch("", inner + (factored[1] if factored else []), branches[0].label)]
    return [Branch("", one_of(branches) + factored[1])] if factored else branches


def _table_branches(plain: Plain, table: Table, facts: Facts, action: Action, shared: Shared) -> list[Branch]:
    found = [
        (fits, branches)
        for rule, fits, inside in rules_in_turn(table, facts, plain.condition)
        if (branches := _rule_branches(plain, rule, inside, action, shared))
    ]
    earlier = [
        Branch(plain(fits), one_of(each), each[0].label if len(each) == 1 else None) for fits, each in found[:-1]
    ]
    return earlier + (found[-1][1] if found else [])


def winning_case(plain: Plain, facts: Facts, action: Action, shared: Shared = lambda cases: None) -> Lines:
    """Take `action` for the first case that gives a possible cell its value."""
    tables = []
    for table in plain.recurrence.tables:
        if branches := _table_branches(plain, table, facts, action, shared):
            label = branches[0].label if len(branches) == 1 else None
            tables.append(Branch(f"table == {table_name(table.name)}", one_of(branches), label))
    return one_of(tables)
