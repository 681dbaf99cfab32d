"""Gotoh's derivation: the best gap of any length, at an affine price, is the best of a gap opened and one extended."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from dpdsl.analysis.regions import affine_terms
from dpdsl.analysis.structure import parallel_cases
from dpdsl.language import nodes as n
from dpdsl.language.algebra import (
    all_of,
    at_least,
    combined,
    constant_difference,
    difference,
    expression_of,
    plus,
    substituted,
    total,
)
from dpdsl.language.facts import cell_facts, reaching_facts
from dpdsl.language.model import Case, Recurrence, Rule, Table
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import implies
from dpdsl.normal.expressions import HERE, fresh_name, step, tidied
from dpdsl.normal.rules import fills_inside, keeps_off_borders

_LENGTH = n.Variable("length#")


class Gap(NamedTuple):
    """A case that steps back along `axis` by `shortest` or more, as far as the index `first`."""

    axis: int
    shortest: int
    first: int
    opening: Expr  # the weight of the shortest
    extension: Expr
    is_linear: bool
    prefers_shorter: bool


def behind(axis: int, steps: int) -> tuple[Expr, ...]:
    return tuple(plus(index, -steps * (index.axis == axis)) for index in HERE)


def _gap(case: Case) -> Gap | None:
    if len(case.loops) != 1 or not case.source or case.weight is None or n.contains(case.guard, n.Variable):
        return None
    loop, variable = case.loops[0], n.Variable(case.loops[0].variable)
    axes = [axis for axis, index in enumerate(case.source.indices) if index != n.Index(axis)]
    length = difference(n.Index(axes[0]), case.source.indices[axes[0]]) if len(axes) == 1 else {}
    if abs(sign := length.get(variable, 0)) != 1:
        return None
    index = n.Index(axes[0])
    ends = [substituted(expression_of(length), {variable: end}) for end in (loop.low, loop.high or loop.low)][::sign]
    shortest = constant_difference(ends[0], n.ZERO)
    first = 0 if implies(cell_facts(2), at_least(ends[1], index)) else constant_difference(index, ends[1])
    others = combined(length, {variable: sign}, -1)
    weight = tidied(
        substituted(case.weight, {variable: expression_of(combined({}, combined({_LENGTH: 1}, others, -1), sign))})
    )
    if not shortest or shortest < 1 or first is None or n.contains(weight, n.Index):
        return None
    constants, slopes, _, rest = affine_terms(substituted(weight, {_LENGTH: n.Index(0)}))
    if rest:
        return None
    opening, is_linear = tidied(substituted(weight, {_LENGTH: n.Number(shortest)})), tidied(total(constants)) == n.ZERO
    return Gap(index.axis, shortest, first, opening, tidied(total(slopes)), is_linear, sign > 0)


def _state(name: str, case: Case, gap: Gap, rule: Rule) -> Table:
    assert case.source
    guard = at_least(n.Index(gap.axis), n.Number(gap.shortest + gap.first)) if gap.first else n.TRUE
    opened = replace(case, value=replace(case.source, indices=behind(gap.axis, gap.shortest)), loops=(), guard=guard)
    extended = replace(opened, value=n.Cell(name, behind(gap.axis, 1), at=case.at), guard=n.TRUE, continues=True)
    cases = (step(opened, gap.opening), step(extended, gap.extension))[:: 1 if gap.prefers_shorter else -1]
    return Table(name, (replace(rule, table=name, fixed=(None, None), guard=n.TRUE, cases=cases),), at=case.at)


def _is_run_of_steps(case: Case, gap: Gap, table: Table, rule: Rule) -> bool:
    """Whether a long gap is just several short ones, each of which the rule allows."""
    assert case.source
    is_own = (
        case.source.table == table.name
        and gap.is_linear
        and case.guard == n.TRUE
        and (gap.shortest, gap.first) == (1, 0)
    )
    fills_borders = implies(
        (*cell_facts(2), at_least(total(HERE), n.ONE)), all_of(*reaching_facts(table, rule), rule.fits)
    )
    return is_own and fills_inside(table, rule) and (fills_borders or keeps_off_borders(table, rule))


def _with_gap_states(recurrence: Recurrence, keeps: str) -> Recurrence:
    if not any(case.loops for case in recurrence.cases) or (keeps == "sums" and parallel_cases(recurrence)):
        return recurrence
    states: list[Table] = []

    def derived_case(case: Case, table: Table, rule: Rule) -> Case:
        if not (gap := _gap(case)):
            return case
        assert case.source
        if keeps != "sums" and (gap.prefers_shorter or keeps == "score") and _is_run_of_steps(case, gap, table, rule):
            return step(replace(case, value=replace(case.source, indices=behind(gap.axis, 1)), loops=()), gap.opening)
        gap = gap._replace(prefers_shorter=True) if keeps == "score" else gap
        name = next(
            (each.name for each in states if each.rules[0].cases == _state(each.name, case, gap, rule).rules[0].cases),
            None,
        )
        if name is None:
            stem = f"{table.name}_{('down', 'across')[gap.axis]}"
            name = fresh_name(stem, replace(recurrence, tables=(*recurrence.tables, *states)))
            states.append(_state(name, case, gap, rule))
        source = n.Cell(name, HERE, at=case.at)
        guard = all_of(at_least(HERE[gap.axis], n.ONE), case.guard) if case.guard != n.TRUE else n.TRUE
        return replace(case, value=source, loops=(), guard=guard, label=None)

    def derived_rule(rule: Rule, table: Table) -> Rule:
        written = [piece for case in rule.cases for piece in (_pieces(case, rule.op) if keeps == "score" else [case])]
        return replace(rule, cases=tuple(derived_case(case, table, rule) for case in written))

    tables = tuple(
        replace(each, rules=tuple(derived_rule(rule, each) for rule in each.rules)) for each in recurrence.tables
    )
    return recurrence if tables == recurrence.tables else replace(recurrence, tables=(*states, *tables))


def _pieces(case: Case, op: str) -> list[Case]:
    """A price that is the best of several, as `-min(4 + 2 * k, 24 + k)` is, makes one gap for each."""
    match case.weight if case.loops and case.source else None:
        case n.Call(function, arguments) if function == op:
            pieces = [step(case, argument) for argument in arguments]
        case n.Unary("-", n.Call("max" | "min" as function, arguments)) if function != op:
            pieces = [step(case, n.Unary("-", argument)) for argument in arguments]
        case _:
            return [case]
    return pieces if all(map(_gap, pieces)) else [case]


def with_gap_states_for_scores(recurrence: Recurrence) -> Recurrence:
    return _with_gap_states(recurrence, "score")


def with_gap_states_for_paths(recurrence: Recurrence) -> Recurrence:
    return _with_gap_states(recurrence, "path")


def with_gap_states_for_sums(recurrence: Recurrence) -> Recurrence:
    return _with_gap_states(recurrence, "sums")
