"""A short third index, as in `S[i, j, 0..2]`, becomes one table for each of its values."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import TypeVar

from dpdsl import limits
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, constant_difference, substituted
from dpdsl.language.model import Case, Recurrence, Rule, Table
from dpdsl.language.nodes import Expr
from dpdsl.normal.expressions import reflattened, step, tidied

_MOST_STATES = 12
C = TypeVar("C", bound=n.Clause)


class Irregular(Exception):
    """The tables do not run along the sequences."""


def _values(loop: n.Loop) -> range | None:
    low, high = (constant_difference(end, n.ZERO) for end in (loop.low, loop.high or loop.low))
    return None if low is None or high is None else range(low, high + 1)


def _state_name(table: str, state: tuple[int, ...]) -> str:
    return f"{table}_{'_'.join(map(str, state)).replace('-', 'minus')}#" if state else table


def short_indices(table: Table) -> dict[int, range]:
    """By their places, the values of the indices whose ranges are constant."""
    return {place: values for place, values in enumerate(map(_values, table.extents)) if values is not None}


def state_names(table: Table) -> list[str]:
    return [_state_name(table.name, state) for state in product(*short_indices(table).values())]


class _Unrolling:
    def __init__(self, recurrence: Recurrence) -> None:
        self.short: dict[str, Mapping[int, range]] = {}  # by table and place among its indices
        for table in recurrence.tables:
            self.short[table.name] = short_indices(table)
            if len(table.extents) - len(self.short[table.name]) != recurrence.rank:
                raise Irregular

    def states(self, table: str) -> list[tuple[int, ...]]:
        if any(len(values) > _MOST_STATES for values in self.short[table].values()):
            raise Irregular
        return list(product(*self.short[table].values()))

    def written_out(self, clause: C) -> Iterator[C]:
        """One clause for each value of the leading loops, as far as the last loop that picks a state."""
        indices = (cell.indices[place] for cell in n.find(clause, n.Cell) for place in self.short.get(cell.table, ()))
        picking = {variable.name for index in indices for variable in n.find(index, n.Variable)}
        place = next((place for place, loop in enumerate(clause.loops) if loop.variable in picking), None)
        if place is None:
            yield clause
            return
        loop = clause.loops[place]
        if (values := _values(loop)) is None or len(values) > _MOST_STATES or place:
            raise Irregular  # an inner loop that came out would break ties in another order
        for value in values:
            one = replace(clause, loops=clause.loops[1:])
            yield from self.written_out(tidied(substituted(one, {n.Variable(loop.variable): n.Number(value)})))

    def clauses(self, clauses: tuple[C, ...]) -> tuple[C, ...]:
        found = (each for clause in clauses for each in self.written_out(clause) if each.guard != n.FALSE)
        return tuple(n.map_children(clause, self.renamed) for clause in found if not self._reads_no_state(clause))

    def _reads_no_state(self, clause: n.Clause) -> bool:
        cell = clause.value.left if isinstance(clause.value, n.Binary) else clause.value
        return isinstance(cell, n.Cell) and self._state(cell) not in self.states(cell.table)

    def _state(self, cell: n.Cell) -> tuple[int | None, ...]:
        return tuple(constant_difference(cell.indices[place], n.ZERO) for place in self.short[cell.table])

    def renamed(self, node: n.Node) -> n.Node:
        if isinstance(node, n.Aggregate):
            return replace(node, clauses=self.clauses(node.clauses))
        if not isinstance(node, n.Cell):
            return n.map_children(node, self.renamed)
        state = next((state for state in self.states(node.table) if state == self._state(node)), None)
        if state is None:
            raise Irregular
        indices = tuple(index for place, index in enumerate(node.indices) if place not in self.short[node.table])
        return replace(node, table=_state_name(node.table, state), indices=indices)

    def tables(self, table: Table) -> Iterator[Table]:
        short = self.short[table.name]
        long = [place for place in range(len(table.extents)) if place not in short]
        for state in self.states(table.name):
            known: dict[Expr, Expr] = {n.Index(place): n.Index(axis) for axis, place in enumerate(long)}
            known |= {n.Index(place): n.Number(value) for place, value in zip(short, state, strict=True)}
            name, rules = _state_name(table.name, state), []
            for rule in table.rules:
                tests = (n.Compare("==", n.Index(k), fixed) for k in short if (fixed := rule.fixed[k]) is not None)
                fixed_long = tuple(rule.fixed[place] for place in long)
                rule = replace(rule, table=name, fixed=fixed_long, guard=all_of(*tests, rule.guard))
                if (rule := tidied(substituted(rule, known))).guard != n.FALSE:
                    rules.append(self._rule(rule))
            yield replace(table, name=name, rules=tuple(rules), extents=tuple(table.extents[k] for k in long))

    def _rule(self, rule: Rule) -> Rule:
        if n.contains(rule.guard, n.Cell):
            raise Irregular
        return replace(rule, cases=reflattened(self.clauses(rule.cases), rule.op))


def _best_state(case: Case, op: str, recurrence: Recurrence, name: str) -> tuple[Case, Table] | None:
    """For `T[i, j, s] for i ... for j ... for s ...`, a table of each cell's best state, and the case that reads it."""
    if len(case.loops) < 2 or case.source is None or case.weight is None:
        return None
    *outer, last = case.loops
    table, state = recurrence.table(case.source.table), n.Variable(last.variable)
    short = short_indices(table)
    long = [place for place in range(len(table.extents)) if place not in short]
    best = replace(case.source, table=name, indices=tuple(case.source.indices[place] for place in long))
    read = step(replace(case, value=best, loops=tuple(outer)), case.weight)
    picked = {place: case.source.indices[place] for place in short}
    variables = {variable for index in picked.values() for variable in n.find(index, n.Variable)}
    if variables != {state} or _values(last) is None or state in n.find(read, n.Variable):
        return None
    indices = tuple(picked.get(place) or n.Index(long.index(place)) for place in range(len(table.extents)))
    each_state = Case(replace(case.source, indices=indices), (last,), at=case.at)
    rule = Rule(name, (None,) * len(long), n.TRUE, op, (each_state,), "", at=case.at)
    return read, Table(name, (rule,), tuple(table.extents[place] for place in long), at=case.at)


def _with_best_states(recurrence: Recurrence) -> Recurrence:
    """A termination that takes the cells first and their states second keeps that order of ties."""
    tables = list(recurrence.tables)

    def ending(case: Case, op: str) -> Case:
        if op == "sum" or not (found := _best_state(case, op, recurrence, f"best{len(tables)}#")):
            return case
        tables.append(found[1])
        return found[0]

    reductions = tuple(
        replace(reduction, cases=tuple(ending(case, reduction.op) for case in reduction.cases))
        for reduction in recurrence.reductions
    )
    return replace(recurrence, tables=tuple(tables), reductions=reductions)


def with_states(recurrence: Recurrence) -> Recurrence:
    if all(len(table.extents) == recurrence.rank for table in recurrence.tables):
        return recurrence
    recurrence = _with_best_states(recurrence)
    unrolling = _Unrolling(recurrence)
    tables = tuple(state for table in recurrence.tables for state in unrolling.tables(table))
    if len(tables) > min(_MOST_STATES, limits.TABLES) or not all(table.rules for table in tables):
        raise Irregular
    reductions = tuple(replace(each, cases=unrolling.clauses(each.cases)) for each in recurrence.reductions)
    return replace(recurrence, tables=tables, reductions=reductions)
