"""A sum over paths in the form that the vector kernel computes: each table adds up its steps, a source times a weight.

A weight is a tree of `Factor`s, joined by the calls "times", "either" and "heavier" of `runtime.weights`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

from dpdsl.analysis.derivatives import Add, Derivatives, Flow, flat
from dpdsl.analysis.path_sums import Weighing, factors_of
from dpdsl.analysis.regions import cell_form
from dpdsl.analysis.structure import fixed_offsets_obstacle, obstacle, shape_obstacle
from dpdsl.analysis.terms import BOTH, Lowering, Term, axes_of
from dpdsl.analysis.vector_form import Impossible, margins_of
from dpdsl.language import nodes as n
from dpdsl.language.algebra import addends, all_of, applicability, guarded, has_value, negation, plus, total
from dpdsl.language.facts import Facts, cell_facts, within
from dpdsl.language.model import Case, Recurrence, Table
from dpdsl.language.nodes import Expr, node_class
from dpdsl.language.prover import simplified

FURTHEST = 32  # anti-diagonals that a case may step back
MOST_FACTORS = 4  # in one step, for plain floats
_AT_ORIGIN = n.Compare("==", n.Binary("+", n.Index(0), n.Index(1)), n.ZERO)


@node_class
class Factor(Expr):
    """A number in lanes as a weight: itself, or what a logarithm of it stands for."""

    value: Expr
    is_log: bool


# For a gradient: what a step's probability is multiplied by, and the scalar statements that take the sum of those.
Slopes = tuple[tuple[Expr, Flow], ...]
TALLY = n.Variable("@tally")


class Step(NamedTuple):
    source: str | None
    offset: tuple[int, ...]  # of a start, the letters that it consumes
    is_gap_run: bool
    weight: Expr
    cases: tuple[tuple[Expr, Slopes], ...] = ()  # the weight of each that makes the step; the first heaviest counts


class SumBody(NamedTuple):
    tables: tuple[tuple[Step, ...], ...]
    ends: tuple[Step, ...]


def sum_form_obstacle(recurrence: Recurrence) -> str | None:
    if found := shape_obstacle(recurrence) or fixed_offsets_obstacle(recurrence):
        return found
    for case in recurrence.cases:
        if case.loops or sum(case.offset or ()) > FURTHEST:
            return obstacle(case, f"this case has a range, or steps back more than {FURTHEST} letters")
        if case.pairs_from:
            return obstacle(case, "this case passes over letters before those that it pairs")
    for case in recurrence.reductions[0].cases:
        if cell_form(case) is None and (case.cells or case.loops):
            return obstacle(case, "this case of the termination does not take each cell once")
    return None


class _Lowering(Lowering):
    """Look-ups stay scalar code, and outside a test a division is a multiplication."""

    def number(self, value: Expr, sign: int = 1) -> Expr:
        if isinstance(value, n.Lookup | n.Element):
            return Term(value, "letter" if self._is_letter(value) else "number", axes_of(value), sign)
        return super().number(value, sign)

    def rounded(self, value: Expr) -> Expr:
        def multiplied(part: Expr) -> Expr:
            match part:
                case n.Binary("/", left, right) if axes_of(left) == BOTH != axes_of(right):
                    return n.Binary("*", multiplied(left), n.Binary("/", n.ONE, right))
                case n.Binary("+" | "-" | "*") | n.Unary("-"):
                    return n.map_children(part, multiplied)
            return part

        return self.number(multiplied(value))


def _times(weights: list[Expr]) -> Expr:
    weights = [weight for weight in weights if weight != n.ONE]
    return n.Call("times", tuple(weights)) if len(weights) > 1 else weights[0] if weights else n.ONE


def heaviest(weights: Sequence[Expr]) -> Expr:
    return reduce(lambda *two: n.Call("heavier", two), weights)


class SumForm:
    profiles = reads = ()  # which the vector dialect asks for

    def __init__(self, recurrence: Recurrence, weighing: Weighing, derivatives: Derivatives | None = None) -> None:
        self.recurrence, self.weighing, self._lowering = recurrence, weighing, _Lowering(recurrence, False)
        self.derivatives = derivatives
        cases = recurrence.reductions[0].cases
        self._forms = [form for case in cases if (form := cell_form(case))]
        self.margins = top, bottom, left, right = margins_of(
            [
                *(rule.fits for rule in recurrence.rules),
                *(case.guard for case in recurrence.cases),
                *(form.guard for form in self._forms),
            ]
        )
        inside = (
            within(n.Index(axis), n.Number(before), plus(n.Length(axis), -after))
            for axis, before, after in ((0, top, bottom), (1, left, right))
        )
        self.edge, self.inner = self._body(cell_facts(2)), self._body(tuple(inside))
        self.constant_ends = self._steps(
            [(None, (), False, case.applies, case.value) for case in cases if case.is_start]
        )
        self.depth = 1 + max((sum(case.offset or ()) for case in recurrence.cases), default=0)
        bodies = self.edge, self.inner, SumBody((), self.constant_ends)
        everything = dict.fromkeys([*self.parts(*bodies, with_ready=True), *self.parts(*bodies, of_slopes=True)])
        self.terms = [term for term in everything if isinstance(term, Term)]
        self.ready = [factor for factor in everything if isinstance(factor, Factor) and self.is_ready(factor)]

    @property
    def suits_plain_floats(self) -> bool:
        def factors(weight: n.Node) -> int:
            counts = [] if isinstance(weight, Factor | Term) else list(map(factors, n.children(weight)))
            is_product = isinstance(weight, n.Call) and weight.function == "times"
            return sum(counts) if is_product else max(counts, default=int(isinstance(weight, Factor)))

        steps = (*(step for steps in self.edge.tables for step in steps), *self.edge.ends, *self.constant_ends)
        return all(factors(step.weight) <= MOST_FACTORS for step in steps)

    @staticmethod
    def is_ready(factor: Factor) -> bool:
        """Whether it is worked out once for each row or column, or once in all."""
        return isinstance(factor.value, Term) and factor.value.axes != BOTH

    def parts(self, *bodies: SumBody, with_ready: bool = False, of_slopes: bool = False) -> list[Any]:
        def below(value: n.Node) -> Iterator[n.Node]:
            yield value
            if not isinstance(value, Term) and (with_ready or not (isinstance(value, Factor) and self.is_ready(value))):
                yield from (node for child in n.children(value) for node in below(child))

        steps = [step for body in bodies for steps in (*body.tables, body.ends) for step in steps]
        slopes = (factor for step in steps for _, own in step.cases for factor, _ in own if factor != n.ONE)
        values = slopes if of_slopes else (step.weight for step in steps)
        return list(dict.fromkeys(part for value in values for part in below(value)))

    def _slopes(self, value: Expr) -> Slopes:
        if not self.derivatives:
            return ()
        if (additions := flat(self.derivatives.of_weight(value, self.weighing))) is None:
            return ((n.ONE, self.derivatives.of_weight(value, self.weighing, TALLY)),)
        return tuple(
            (amount if amount == n.ONE else self._lowering.rounded(amount), (Add(read, TALLY),))
            for read, amount in additions
        )

    def _weight(self, value: Expr) -> Expr:
        factors, logs = factors_of(value, self.weighing)
        by_axes: dict[tuple[int, ...], list[Expr]] = {}
        for term in (term for log in logs for term in _terms(log)):
            by_axes.setdefault(axes_of(term), []).append(term)
        choices = [term for term in by_axes.get(BOTH, ()) if _is_choice(term)]
        rest = [total(term for term in terms if term not in choices) for terms in by_axes.values()]
        weights = [self._factor(part, True) for part in (*choices, *rest) if part != n.ZERO]
        return _times([*weights, *(self._factor(factor, False) for factor in factors)])

    def _factor(self, value: Expr, is_log: bool) -> Expr:
        if value == (n.ZERO if is_log else n.ONE):
            return n.ONE
        if isinstance(value, n.Iverson) and axes_of(value) == BOTH:
            value = n.Conditional(value.condition, n.ONE, n.ZERO)
        if isinstance(value, n.Conditional) and axes_of(value) == BOTH:
            branches = (self._factor(part, is_log) for part in (value.then, value.otherwise))
            return n.Call("either", (self._lowering.mask(value.condition), *branches))
        return Factor(self._lowering.rounded(value), is_log)

    def _steps(self, found: Sequence[tuple[str | None, tuple[int, ...], bool, Expr, Expr]]) -> tuple[Step, ...]:
        steps: dict[object, list[Step]] = {}
        for place, (source, offset, is_gap_run, condition, value) in enumerate(found):
            if condition != n.FALSE:
                weight = self._weight(value)
                if condition != n.TRUE:
                    weight = n.Call("either", (self._lowering.mask(condition), weight, Impossible()))
                step = Step(source, offset, is_gap_run, weight, ((weight, self._slopes(value)),))
                steps.setdefault(step[:3] if self.weighing.merges else place, []).append(step)
        return tuple(
            same[0]._replace(weight=heaviest([step.weight for step in same]), cases=tuple(k.cases[0] for k in same))
            for same in steps.values()
        )

    def _table(self, table: Table, facts: Facts) -> tuple[Step, ...]:
        found, failed = [], list[Expr]()
        for rule in table.rules:
            is_mixed = len({case.is_gap_run for case in rule.cases if case.is_start}) > 1
            for case in (part for each in rule.cases for part in (_origin_apart(each) if is_mixed else (each,))):
                weight = case.weight or n.ZERO
                condition = simplified(all_of(*failed, rule.fits, guarded(case.guard, weight, has_value)), facts)
                offset = case.offset or case.consumes or (0, 0)
                found.append((case.source.table if case.source else None, offset, case.is_gap_run, condition, weight))
            failed.append(negation(rule.fits))
        return self._steps(found)

    def _body(self, facts: Facts) -> SumBody:
        conditions = (all_of(form.guard, applicability(form.weight, has_value)) for form in self._forms)
        ends = [
            (form.table, (0, 0), False, simplified(condition, facts), form.weight)
            for form, condition in zip(self._forms, conditions, strict=True)
        ]
        return SumBody(tuple(self._table(table, facts) for table in self.recurrence.tables), self._steps(ends))


def _terms(value: Expr) -> list[Expr]:
    terms = addends(value)
    return terms if len(terms) == 1 else [part for term in terms for part in _terms(term)]


def _is_choice(value: Expr) -> bool:
    """Whether a logarithm is one of a few that can be raised beforehand."""
    if isinstance(value, n.Conditional):
        return _is_choice(value.then) and _is_choice(value.otherwise)
    return isinstance(value, n.Iverson) or axes_of(value) != BOTH


def _origin_apart(case: Case) -> tuple[Case, ...]:
    """At the origin, a run of gaps is the same step as a free start."""
    if not case.is_gap_run:
        return (case,)
    free = replace(case, guard=all_of(case.guard, _AT_ORIGIN), is_gap_run=False)
    return free, replace(case, guard=all_of(case.guard, negation(_AT_ORIGIN)))
