"""The statements that give one cell its value."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby

from dpdsl.codegen.layout import Lines, if_chain, indented
from dpdsl.codegen.names import MARKED, comment
from dpdsl.codegen.python import Code
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, any_of, substituted
from dpdsl.language.facts import Facts, loop_facts
from dpdsl.language.model import Case, Table
from dpdsl.language.nodes import Expr
from dpdsl.teaching.conditions import moved, rules_in_turn
from dpdsl.teaching.plain.dialect import Plain
from dpdsl.teaching.written import is_choice, written_value

Places = Mapping[Expr, Expr]
_SHORT = 104  # a statement this long still fits a line when it is indented four times
_CONDITIONAL = re.compile(r"(.*) (if .* else -?inf)")


def remarked(line: str, label: str | None) -> str:
    return f"{line}  {comment(label)[0]}" if label else line


def listing(opening: str, items: Sequence[tuple[str, str | None]], closing: str) -> Lines:
    """Items with their labels: on one line, or one below the other as on a slide."""
    line = opening + ", ".join(text for text, _ in items) + closing
    labels = {label for _, label in items}
    if len(labels) == 1 and _length(remarked(line, items[0][1])) <= _SHORT:
        return [remarked(line, labels.pop())]
    common = labels.pop() if len(labels) == 1 else None
    lines = [line for text, label in items for line in _item(text, None if common else label)]
    return [remarked(opening, common), *indented(lines), closing]


def _item(text: str, label: str | None) -> Lines:
    """A case too long for one line is broken before its condition."""
    parts = _CONDITIONAL.fullmatch(text)
    if not parts or _length(remarked(text, label)) <= _SHORT - 8 or parts[1].count("(") != parts[1].count(")"):
        return [remarked(f"{text},", label)]
    return [remarked(parts[1], label), f"{parts[2]},"]


def _length(line: str) -> int:
    return len(MARKED.sub(r"\1", line))


def _written_weight(case: Case) -> object:
    """Equal for cases whose weight was written once, outside their `max`."""
    return (case.weight, case.weight.at) if case.weight not in (None, n.ZERO) and case.weight else id(case)


def _joined(op: str, cases: list[Case]) -> Case:
    if len(cases) == 1 or cases[0].weight is None:
        return cases[0]
    sources = n.Call(op, tuple(case.source or n.ZERO for case in cases))
    return replace(cases[0], value=n.Binary("+", sources, cases[0].weight))


def applying(plain: Plain, cases: Sequence[Case], op: str, facts: Facts) -> list[tuple[Case, Expr]]:
    """The cases that can apply, each with its test."""
    absorbs = plain.absorbs and op != "sum" and (op == plain.op or not is_choice(cases))
    tested = []
    for case in cases:
        value = plain.with_tests(written_value(case), (*facts, *loop_facts(case.loops)))
        shown = case if value is case.value else replace(case, value=value)
        test = plain.applies(case, facts, absorbs and plain.adds_weight(shown) and not n.contains(case.guard, n.Cell))
        tested += [(shown, test)] * (test != n.FALSE)
    return tested


def _with_inner_named(plain: Plain, tested: list[tuple[Case, Expr]]) -> tuple[Lines, list[tuple[Case, Expr]]]:
    """An inner choice that is both tested and used is worked out once, beforehand."""
    lines: Lines = []
    named = []
    for case, test in tested:
        if isinstance(test, n.Possible) and isinstance(inner := test.operand, n.Aggregate) and not case.loops:
            name = Code(f"inner_{len(lines) + 1}" if lines else "inner")
            lines.append(f"{name.text} = {plain(inner)}")
            case, test = substituted(case, {inner: name}), n.Possible(name)
        named.append((case, test))
    return lines, named


def best_of(plain: Plain, target: str, op: str, tested: list[tuple[Case, Expr]], facts: Facts) -> Lines:
    """`target`, followed by the best of these cases."""
    before, tested = _with_inner_named(plain, tested)
    return before + _best_of(plain, target, op, tested, facts)


def _best_of(plain: Plain, target: str, op: str, tested: list[tuple[Case, Expr]], facts: Facts) -> Lines:
    if not tested:
        return [target + (plain.impossible if op != "sum" else "0")]
    first, test = tested[0]
    if len(tested) == 1 and not first.loops and op != "sum":
        return [remarked(target + plain.option(plain.op, first, test, facts)[0], first.label)]
    shares_weight = len(tested) > 1 and len({_written_weight(case) for case, _ in tested}) == 1
    if shares_weight and op != "sum" and first.weight and all(not k.loops and value == n.TRUE for k, value in tested):
        sources = [(plain(case.source or n.ZERO), case.label) for case, _ in tested]
        return listing(f"{target}{plain(n.Binary('+', first.weight, Code(op)))}(", sources, ")")
    items = []
    for (_, _, test, label), group in groupby(
        tested,
        lambda each: (_written_weight(each[0]) if op != "sum" else id(each), each[0].loops, each[1], each[0].label),
    ):
        items.append((plain.option(op, _joined(op, [case for case, _ in group]), test, facts)[0], label))
    if len(items) == 1:
        return [remarked(target + items[0][0], items[0][1])]
    return listing(f"{target}sum([", items, "])") if op == "sum" else listing(f"{target}{op}(", items, ")")


def table_statements(plain: Plain, table: Table, facts: Facts, places: Places, returns: bool = False) -> Lines:
    """Store a cell in a table that starts out impossible, or return it. `places` has the indices that are known."""

    def placed(node: n.N) -> n.N:
        return moved(node, places) if places else node

    target = "return " if returns else f"{plain(placed(n.Cell(table.name, plain.here)))} = "
    nothing = [target + plain.impossible]
    branches: list[tuple[Expr, Lines]] = []
    reached = list(rules_in_turn(table, facts, plain.condition))
    for rule, fits, inside in reached:
        tested = applying(plain, rule.cases, rule.op, inside)
        tests = {test for _, test in tested}
        is_simple = not any(case.loops or n.contains(test, n.Aggregate) for case, test in tested)
        if rule is reached[-1][0] and len(tests) == 1 and is_simple:
            fits, tested = all_of(fits, *tests), [(case, n.TRUE) for case, _ in tested]
        tested = [(placed(case), placed(test)) for case, test in tested]
        body, fits = best_of(plain, target, rule.op, tested, inside), placed(fits)
        branches.append((any_of(branches.pop()[0], fits) if branches and branches[-1][1] == body else fits, body))
    while branches and branches[-1][1] == nothing:
        branches.pop()
    chain = [(None if test == n.TRUE else plain(test), body) for test, body in branches]
    if not returns:
        return if_chain(chain)
    lines = [line for branch in chain for line in if_chain([branch])]
    return lines if chain and chain[-1][0] is None else lines + nothing


def cell_statements(plain: Plain, facts: Facts, places: Places | None = None) -> Lines:
    """Every table at one cell."""
    return [line for table in plain.recurrence.tables for line in table_statements(plain, table, facts, places or {})]
