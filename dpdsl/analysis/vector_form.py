"""A recurrence in the form that vector kernels compute.

Cells do not store their tables but *streams*: what later cells will read. All cases of one rule with the same
offset, guard and varying weight read one stream, the best of their sources with any constant weights already added.
Affine gaps thus need three loads where the literal rules need nine.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from dpdsl.analysis.regions import CellForm, cell_form, is_constant
from dpdsl.analysis.structure import obstacle
from dpdsl.analysis.terms import ARRAYS, Lowering, Profile, Term
from dpdsl.language import nodes as n
from dpdsl.language.algebra import (
    all_of,
    applicability,
    at_least,
    constant_difference,
    guarded,
    has_value,
    mirrored,
    negation,
    plus,
)
from dpdsl.language.facts import Facts, cell_facts, within
from dpdsl.language.model import Case, Recurrence, Reduction, Rule
from dpdsl.language.nodes import Expr, node_class
from dpdsl.language.prover import simplified

_WIDEST_MARGIN = 8  # tests of an index against a number beyond this stay in the inner loop

# A stream's parts: for each constant weight, the tables that it is added to.
Parts = tuple[tuple[Expr, tuple[str, ...]], ...]


@node_class
class Impossible(Expr):
    pass


@node_class
class Here(Expr):
    """A table's value in the current cell."""

    table: str


@node_class
class Read(Expr):
    stream: int
    offset: tuple[int, ...]


@dataclass(frozen=True)
class Group:
    """Cases of one rule that share an offset, a guard and the weight added after reading."""

    offset: tuple[int, ...]
    guard: Expr
    weight: Expr
    sources: tuple[Parts, ...]


@dataclass(frozen=True)
class End:
    reduction: int
    case: int
    form: CellForm


@dataclass(frozen=True)
class Body:
    """One cell's computation: each table in order, then each tracked end (None where it cannot apply)."""

    tables: tuple[Expr, ...]
    ends: tuple[Expr | None, ...]


def line_of(cell: n.Cell) -> tuple[int, Expr] | None:
    """The fixed row or column that a termination's cell lies on, as (axis, index)."""
    fixed = [(axis, index) for axis, index in enumerate(cell.indices) if not n.contains(index, n.Variable)]
    return min(fixed, key=lambda line: line[1] != n.Length(line[0]), default=None)


def is_on_lines(case: Case) -> bool:
    nested = any(n.contains(aggregate, n.Cell) for aggregate in n.find(case, n.Aggregate))
    return not nested and all(map(line_of, n.find(case, n.Cell)))


def watched_lines(recurrence: Recurrence) -> list[tuple[int, Expr]]:
    cases = (case for reduction in recurrence.reductions for case in reduction.cases if is_on_lines(case))
    return list(dict.fromkeys(line for case in cases for cell in n.find(case, n.Cell) if (line := line_of(cell))))


def can_track(case: Case, reduction: Reduction, sign: int) -> bool:
    return reduction.op == ("max" if sign > 0 else "min") and cell_form(case) is not None


def ends_obstacle(recurrence: Recurrence) -> str | None:
    for reduction in recurrence.reductions:
        for case in reduction.cases:
            if not is_on_lines(case) and not can_track(case, reduction, recurrence.sign):
                return obstacle(
                    case,
                    "this case of the termination is neither on a fixed row or column, nor the best of single cells",
                )
    return None


def best_of(values: list[Expr]) -> Expr:
    values = [value for value in values if value != Impossible()]
    return n.Call("max", tuple(values)) if len(values) > 1 else values[0] if values else Impossible()


def source_in_table(case: Case) -> Expr:
    steps = enumerate(case.offset or ())
    return all_of(*(at_least(n.Index(axis), n.Number(step)) for axis, step in steps if step))


def margins_of(conditions: Iterable[Expr]) -> tuple[int, ...]:
    """How many rows at the top and bottom, and columns at the left and right, the inner loop leaves out."""
    margins = [0, 0, 0, 0]
    for test in (test for condition in conditions for test in n.find(condition, n.Compare)):
        for index, other, op in (
            (test.left, test.right, test.op),
            (test.right, test.left, mirrored(test.op)),
        ):
            if not isinstance(index, n.Index):
                continue
            distances = constant_difference(other, n.ZERO), constant_difference(n.Length(index.axis), other)
            for side, distance in enumerate(distances):
                if distance is not None and distance <= _WIDEST_MARGIN:
                    is_exclusive = op in ((">=", "<"), ("<=", ">"))[side]
                    margins[2 * index.axis + side] = max(margins[2 * index.axis + side], distance + (not is_exclusive))
    return tuple(margins)


class VectorForm:
    """The form for anti-diagonals. `absorbs` assumes `absorption`.

    With `gaining`, lanes saturate at a score of 0, which then stands for every start at 0; see `saturation`.
    """

    has_pair_per_lane = False
    keeps_lines = True  # the termination's fixed rows and columns are copied out, not tracked

    def __init__(self, recurrence: Recurrence, absorbs: bool = False, gaining: tuple[int, ...] | None = None) -> None:
        self.recurrence, self.absorbs, self.gaining = recurrence, absorbs, gaining
        self.floored = gaining is not None
        self.lowering = Lowering(recurrence, self.has_pair_per_lane)
        self.absorption: list[tuple[Expr, Expr]] = []  # pairs of weights, the first no better than the second
        groups = {id(rule): self._groups(rule, merged=True) for rule in recurrence.rules}
        literal = {id(rule): self._groups(rule, merged=False) for rule in recurrence.rules}
        self._rule_groups = groups if len(self._stored(groups)) <= len(self._stored(literal)) else literal
        self.streams = self._stored(self._rule_groups)
        absorbed = [self._absorbed(parts) for parts in self.streams]
        self.stream_values = [self._value(parts) for parts in (absorbed if absorbs else self.streams)]
        self.ends = [
            End(number, place, form)
            for number, reduction in enumerate(recurrence.reductions)
            for place, case in enumerate(reduction.cases)
            if not (self.keeps_lines and is_on_lines(case)) and (form := cell_form(case))
        ]
        self.margins = self._margins()
        self.edge, self.inner = map(self._body, self._facts())

    def inside(self, axis: int) -> Expr:
        """That a cell is clear of the margins on this axis."""
        before, after = self.margins[2 * axis : 2 * axis + 2]
        return within(n.Index(axis), n.Number(before), plus(n.Length(axis), -after))

    def _facts(self) -> tuple[Facts, Facts]:
        """What holds in every lane of the edge body, and of the inner one."""
        return cell_facts(2), (self.inside(0), self.inside(1))

    def _guard(self, number: int, case: Case) -> Expr:
        """Cells outside the table read as impossible and need no guard, unless 0 is the lowest that a lane holds."""
        guard = guarded(case.guard, case.weight or n.ZERO, has_value)
        return all_of(source_in_table(case), guard) if number in (self.gaining or ()) else guard

    def _groups(self, rule: Rule, merged: bool) -> list[Group]:
        order = self.recurrence.table_numbers
        members: dict[tuple[tuple[int, ...], Expr, Expr], dict[Expr, set[str]]] = {}
        for number, case in enumerate(rule.cases, self.recurrence.first_cases[id(rule)]):
            if case.source and case.offset is not None and case.weight is not None:
                is_pushed = merged and is_constant(case.weight)
                key = case.offset, self._guard(number, case), n.ZERO if is_pushed else case.weight
                members.setdefault(key, {}).setdefault(case.weight if is_pushed else n.ZERO, set()).add(
                    case.source.table
                )
        groups = []
        for (offset, guard, weight), by_weight in members.items():
            parts = tuple((added, tuple(sorted(tables, key=order.__getitem__))) for added, tables in by_weight.items())
            if len(parts) == 1 and weight == n.ZERO:  # adding after the read lets other groups share the stream
                weight, parts = parts[0][0], ((n.ZERO, parts[0][1]),)
            singles = tuple(((n.ZERO, (table,)),) for table in parts[0][1])
            groups.append(Group(offset, guard, weight, (parts,) if merged else singles))
        return groups

    @staticmethod
    def _stored(groups: dict[int, list[Group]]) -> list[Parts]:
        return list(
            dict.fromkeys(
                parts for each in groups.values() for group in each if any(group.offset) for parts in group.sources
            )
        )

    def _absorbed(self, parts: Parts) -> Parts:
        """Gotoh's form: if extending is no worse than opening, a gap may also open after itself, and share a max."""
        if len(parts) != 2:
            return parts
        opening, extending = sorted(parts, key=lambda part: -len(part[1]))
        whole = tuple(sorted({*opening[1], *extending[1]}, key=self.recurrence.table_numbers.__getitem__))
        if ((n.ZERO, whole),) not in self.streams:
            return parts
        self.absorption.append((opening[0], extending[0]))
        return (opening[0], whole), extending

    def _plus(self, value: Expr, weight: Expr) -> Expr:
        return (
            value if weight == n.ZERO or value == Impossible() else n.Binary("+", value, self.lowering.weight(weight))
        )

    def _value(self, parts: Parts) -> Expr:
        return best_of([self._plus(best_of([Here(table) for table in tables]), weight) for weight, tables in parts])

    def _masked(self, condition: Expr, value: Expr, otherwise: Expr | None = None) -> Expr:
        otherwise = otherwise or Impossible()
        if isinstance(condition, n.Truth) or value == otherwise:
            return otherwise if condition == n.FALSE else value
        return n.Conditional(self.lowering.mask(condition), value, otherwise)

    def _rule_value(self, rule: Rule, facts: Facts) -> Expr:
        starts = [(case.value, simplified(case.applies, facts)) for case in rule.cases if case.is_start]
        values = []
        for group in self._rule_groups[id(rule)]:
            guard = simplified(group.guard, facts)
            sources = [
                Read(self.streams.index(parts), group.offset) if any(group.offset) else self._value(parts)
                for parts in group.sources
            ]
            if (group.weight, guard) in starts:
                starts.remove((group.weight, guard))
                sources += [] if self.floored else [self.lowering.level(n.ZERO)]
            values.append(self._masked(guard, self._plus(best_of(sources), group.weight)))
        values += [
            self._masked(guard, self.lowering.level(value))
            for value, guard in starts
            if not (self.floored and value == n.ZERO)
        ]
        return best_of(values)

    def _table_value(self, rules: tuple[Rule, ...], facts: Facts) -> Expr:
        if not rules:
            return Impossible()
        fits = simplified(rules[0].fits, facts)
        value = self._rule_value(rules[0], (*facts, fits)) if fits != n.FALSE else Impossible()
        return (
            value
            if fits == n.TRUE
            else self._masked(fits, value, self._table_value(rules[1:], (*facts, negation(fits))))
        )

    def _body(self, facts: Facts) -> Body:
        ends = []
        for form in (end.form for end in self.ends):
            guard = simplified(all_of(*cell_facts(2), form.guard, applicability(form.weight, has_value)), facts)
            ends.append(None if guard == n.FALSE else self._masked(guard, self._plus(Here(form.table), form.weight)))
        return Body(tuple(self._table_value(table.rules, facts) for table in self.recurrence.tables), tuple(ends))

    def _margins(self) -> tuple[int, ...]:
        conditions = [
            *(rule.fits for rule in self.recurrence.rules),
            *(self._guard(*each) for each in enumerate(self.recurrence.cases)),
            *(end.form.guard for end in self.ends),
        ]
        return margins_of(conditions)

    def parts(self, value: n.Node) -> Iterator[n.Node]:
        yield value
        if not isinstance(value, Term):
            for child in n.children(value):
                yield from self.parts(child)

    def nodes(self, *bodies: Body) -> list[n.Node]:
        """The distinct nodes that these bodies and the streams are made of."""
        roots = (*(value for body in bodies for value in (*body.tables, *body.ends) if value), *self.stream_values)
        return list(dict.fromkeys(node for root in roots for node in self.parts(root)))

    @cached_property
    def terms(self) -> list[Term]:
        return [node for node in self.nodes(self.inner, self.edge) if isinstance(node, Term)]

    @cached_property
    def inner_terms(self) -> list[Term]:
        return [node for node in self.nodes(self.inner) if isinstance(node, Term)]

    @cached_property
    def places(self) -> dict[Term, int]:
        """Each term's row in the array that holds its kind."""
        return {
            term: [each for each in self.terms if ARRAYS[each.kind] == ARRAYS[term.kind]].index(term)
            for term in self.terms
        }

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(ARRAYS[term.kind] for term in self.terms)

    @cached_property
    def profiles(self) -> list[Profile]:
        return [node for node in self.nodes(self.inner, self.edge) if isinstance(node, Profile)]

    @cached_property
    def reads(self) -> list[Read]:
        return [node for node in self.nodes(self.inner, self.edge) if isinstance(node, Read)]

    @cached_property
    def depths(self) -> list[int]:
        """For each stream, how many anti-diagonals back it is read."""
        return [
            max((sum(read.offset) for read in self.reads if read.stream == stream), default=1)
            for stream in range(len(self.streams))
        ]

    @cached_property
    def depth(self) -> int:
        """The furthest back that any case steps, in anti-diagonals."""
        return max((sum(case.offset or ()) for case in self.recurrence.cases), default=0)

    @cached_property
    def chain(self) -> int:
        """How many weights a path can add in one cell."""
        return len(self.recurrence.tables) if any(case.offset == (0, 0) for case in self.recurrence.cases) else 1
