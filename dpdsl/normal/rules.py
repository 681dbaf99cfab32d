"""Rules in one shape: one for each border that differs, and one for all the cells inside. All paths stay."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from dpdsl.analysis.parts import part
from dpdsl.language import nodes as n
from dpdsl.language.algebra import (
    all_of,
    always_read,
    any_of,
    conjuncts,
    constant_difference,
    folded,
    negation,
    substituted,
)
from dpdsl.language.facts import Facts, in_table, loop_facts, reaching_facts
from dpdsl.language.model import Case, Recurrence, Rule, Table
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import can_hold, implies, simplified
from dpdsl.normal.expressions import (
    HERE,
    LETTERS_EQUAL,
    decided,
    is_positional,
    reflattened,
    with_rules,
    with_tables,
)


def _plain_index(node: n.Node) -> n.Node:
    if isinstance(node, n.Letter | n.Cell):
        return n.map_children(node, lambda index: next((k for k in HERE if constant_difference(index, k) == 0), index))
    return node


def with_plain_indices(recurrence: Recurrence) -> Recurrence:
    """`a[i - 1 + 1]`, as a helper leaves it, is `a[i]`."""
    return with_rules(recurrence, lambda rule: n.transform(rule, _plain_index))


def without_tests_of_ranges(recurrence: Recurrence) -> Recurrence:
    """Under `for k in 1..i`, a price such as `0 if k == 0 else 5 + 2 * k` is its second branch."""

    def in_range(case: Case) -> Case:
        def settled(node: n.Node) -> n.Node:
            is_test = isinstance(node, n.Compare) and is_positional(node) and n.contains(node, n.Variable)
            return simplified(node, loop_facts(case.loops)) if is_test and isinstance(node, Expr) else folded(node)

        has_tests = case.loops and case.source and n.contains(case.value, n.Conditional, n.Iverson)
        return replace(case, value=n.transform(case.value, settled)) if has_tests else case

    return with_rules(recurrence, lambda rule: replace(rule, cases=tuple(map(in_range, rule.cases))))


def facts_of(case: Case, facts: Facts) -> Facts:
    """What holds where the cells that a case reads exist."""
    return (*facts, *(in_table(cell) for cell in always_read(case.value) if not n.contains(cell, n.Variable)))


def fills_inside(table: Table, rule: Rule) -> bool:
    """Whether the rule defines every cell off the first row and column."""
    return implies(part(True, True), all_of(*reaching_facts(table, rule), rule.fits))


def keeps_off_borders(table: Table, rule: Rule) -> bool:
    return implies((*reaching_facts(table, rule), rule.fits), all_of(*part(True, True)))


def possible_cases(cases: tuple[Case, ...], facts: Facts) -> tuple[Case, ...]:
    kept = (case for case in cases if can_hold((*facts_of(case, facts), case.guard)))
    return tuple(replace(case, guard=simplified(case.guard, facts_of(case, facts))) for case in kept)


def _is_bound(test: Expr) -> bool:
    """As in `i > 0`: a test that kernels take as it stands."""
    return isinstance(test, n.Compare) and test.op[0] in "<>" and not n.contains(test, n.Call, n.Binary)


def _hides_borders(rule: Rule) -> bool:
    starts = [case for case in rule.cases if case.is_start]
    tests = [*conjuncts(rule.guard), *(test for case in starts for test in conjuncts(case.guard))]
    if any(n.contains(test, n.Index) and is_positional(test) and not _is_bound(test) for test in tests):
        return True
    inner = (node for case in rule.cases if not case.loops for node in n.walk(case))
    return any(isinstance(node, n.Call | n.Compare) and is_positional(node) and _tests_zero(node) for node in inner)


def _tests_zero(node: n.Call | n.Compare) -> bool:
    return isinstance(node, n.Call) or (n.ZERO in (node.left, node.right) and node.op in ("==", "!="))


def _by_border(rule: Rule) -> Iterator[Rule]:
    for is_past_edge in ((False, False), (True, False), (False, True), (True, True)):
        facts = part(*is_past_edge)
        at_zero: dict[Expr, Expr] = {n.Index(axis): n.ZERO for axis in range(2) if not is_past_edge[axis]}
        if not can_hold((*facts, rule.fits)):
            continue
        cases = []
        for case in possible_cases(decided(rule, facts).cases, (*facts, rule.fits)):
            is_value_only = case.is_start and not n.contains(case.value, n.Letter, n.Element)
            cases.append(replace(case, value=decided(substituted(case.value, at_zero), ())) if is_value_only else case)
        fixed = tuple(old if is_past else n.ZERO for old, is_past in zip(rule.fixed, is_past_edge, strict=True))
        is_pattern = replace(rule, guard=n.TRUE).fits
        guard = all_of(*facts[2:], simplified(all_of(is_pattern, decided(rule.guard, facts)), facts))
        yield replace(rule, fixed=fixed, guard=guard, cases=reflattened(cases, rule.op))


def _without_needless_tests(table: Table) -> Iterator[Rule]:
    kept: list[Rule] = []
    for rule in table.rules:
        facts = (*reaching_facts(replace(table, rules=(*kept, rule)), rule), replace(rule, guard=n.TRUE).fits)
        if can_hold((*facts, rule.guard)):
            kept.append(replace(rule, guard=simplified(rule.guard, facts)))
    return iter(kept)


def _has_simple_borders(rule: Rule) -> bool:
    is_plain = set(rule.fixed) <= {None, n.ZERO} and None in rule.fixed and not n.contains(rule.guard, n.Cell)
    return not is_plain or not _hides_borders(rule)


def with_border_rules(recurrence: Recurrence) -> Recurrence:
    """`max(i, j) if min(i, j) == 0` becomes a rule for the origin, one for the first row and one for the column."""

    def split(table: Table) -> Iterator[Rule]:
        if all(map(_has_simple_borders, table.rules)):
            return iter(table.rules)
        rules = (each for rule in table.rules for each in ([rule] if _has_simple_borders(rule) else _by_border(rule)))
        return _without_needless_tests(replace(table, rules=tuple(rules)))

    return with_tables(recurrence, split)


def _oriented(node: n.Node) -> n.Node:
    is_turned = isinstance(node, n.Compare) and (node.right, node.left) == (LETTERS_EQUAL.left, LETTERS_EQUAL.right)
    if is_turned and isinstance(node, n.Compare) and node.op in ("==", "!="):
        return replace(node, left=node.right, right=node.left)
    return node


def _unfixed(rule: Rule, fixed: tuple[Expr | None, ...]) -> Rule:
    """The rule for `F[i, n]` as one for `F[i, j] if j == n`."""
    if rule.fixed == fixed:
        return rule

    def current(node: n.Node) -> n.Node:
        is_last = isinstance(node, n.Letter) and node.index == rule.fixed[node.axis]
        return replace(node, index=n.Index(node.axis)) if is_last and isinstance(node, n.Letter) else node

    return replace(n.transform(rule, current), fixed=fixed, guard=rule.fits)


def _merged(first: Rule, second: Rule, facts: Facts) -> Rule:
    first, second = (n.transform(rule, _oriented) for rule in (_unfixed(first, second.fixed), second))
    facts = (*facts, replace(second, guard=n.TRUE).fits)
    fits = simplified(first.guard, facts)
    guard = n.TRUE if implies(facts, either := any_of(fits, second.guard)) else simplified(either, facts)
    conditions = fits, all_of(any_of(*map(negation, conjuncts(fits))), second.guard)
    cases = tuple(
        replace(case, guard=all_of(condition, case.guard))
        for rule, condition in zip((first, second), conditions, strict=True)
        for case in rule.cases
    )
    op = first.op if len(first.cases) > 1 else second.op
    return replace(second, guard=guard, op=op, cases=possible_cases(cases, (*facts, guard)))


def _can_merge(first: Rule, second: Rule, takes_last_lines: bool) -> bool:
    chooses = [len(rule.cases) > 1 or any(case.loops for case in rule.cases) for rule in (first, second)]
    if n.contains(first.guard, n.Cell) or n.contains(second.guard, n.Cell) or (all(chooses) and first.op != second.op):
        return False
    if any(case.weight is None for rule in (first, second) for case in rule.cases):
        return False
    if first.fixed == second.fixed and n.contains(first.guard, n.Letter):
        return True
    is_last_line = n.contains(first.fits, n.Length) and all(
        each is None or isinstance(each, n.Length) for each in first.fixed
    )
    return takes_last_lines and is_last_line and second.fixed == (None, None)


def _with_merged_rules(recurrence: Recurrence, takes_last_lines: bool) -> Recurrence:
    def merged(table: Table) -> list[Rule]:
        rules = list(table.rules)
        for place in reversed(range(len(rules) - 1)):
            first, second = rules[place : place + 2]
            if _can_merge(first, second, takes_last_lines):
                rules[place : place + 2] = [_merged(first, second, reaching_facts(table, first))]
        return rules

    return with_tables(recurrence, merged)


def with_one_rule_for_letters(recurrence: Recurrence) -> Recurrence:
    """Rules that letters choose between become one, whose cases have the conditions."""
    return _with_merged_rules(recurrence, False)


def with_one_rule_for_last_lines(recurrence: Recurrence) -> Recurrence:
    """Likewise a rule for the last row or column, and that for the other cells."""
    return _with_merged_rules(recurrence, True)
