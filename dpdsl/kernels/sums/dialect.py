"""The vector dialect for sums: a sum form's steps as operations on weights."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from itertools import count
from typing import Any

from dpdsl.analysis.derivatives import Add, additions
from dpdsl.analysis.sum_form import TALLY, Factor, Slopes, Step, SumBody, SumForm, heaviest
from dpdsl.analysis.terms import BOTH, COLUMN, Term, axes_of
from dpdsl.analysis.vector_form import Impossible
from dpdsl.codegen.backward import statements
from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.names import mark
from dpdsl.codegen.python import Python
from dpdsl.codegen.vector import Vector
from dpdsl.language import nodes as n
from dpdsl.language.algebra import linear, minus
from dpdsl.language.nodes import Expr
from dpdsl.language.notation import ATOM, SIGN, Written


class Sums(Vector):
    """`terms` has a row for each term, and then two for each factor that is worked out beforehand."""

    def __init__(self, form: Any, python: Python, is_plain: bool) -> None:
        super().__init__(form, python)
        self.sums: SumForm = form
        self.halves = (0,) if is_plain else (0, 1)  # of a weight, those that are kept in memory
        self.names |= {factor: f"factor_{number}" for number, factor in enumerate(form.ready, 1)}
        self.tallies, self.exact = tallies_of(form), copy.copy(self.scalar)
        self.receivers = receivers_of(form)
        self.exact.clamps_reads = False  # a tally is 0 where its case does not apply

    def write(self, node: Expr) -> Written:
        if isinstance(node, Factor) and node not in self.names:
            return self.raised(node), ATOM
        if node == n.ONE or isinstance(node, Impossible):
            return "unit" if node == n.ONE else "nothing", ATOM
        return super().write(node)

    def raised(self, factor: Factor) -> str:
        return f"of_power(sharp * {self(factor.value, SIGN)})" if factor.is_log else f"of_factor({self(factor.value)})"

    def term_value(self, term: Term) -> str:
        if term.kind == "mask":
            return super().term_value(term)
        return self.scalar(term.value if term.sign > 0 else minus(term.value))

    def row_of(self, part: Any) -> int:
        terms = self.sums.terms
        return terms.index(part) if isinstance(part, Term) else len(terms) + 2 * self.sums.ready.index(part)

    def on(self, axes: tuple[int, ...], kind: type) -> list[Any]:
        found: list[Any] = self.sums.terms if kind is Term else self.sums.ready
        return [each for each in found if (each if kind is Term else each.value).axes == axes]

    def constants(self) -> Lines:
        terms = [f"{self.names[each]} = splat(terms, {self.term_value(each)})" for each in self.on((), Term)]
        return [*terms, *(f"{self.names[each]} = {self.raised(each)}" for each in self.on((), Factor))]

    def prepared(self, axis: int) -> tuple[list[Term], list[Factor]]:
        return self.on((axis,), Term), self.on((axis,), Factor)

    def cell_terms(self, of_slopes: bool) -> list[Term]:
        used = self.sums.parts(self.sums.edge, self.sums.inner, of_slopes=of_slopes)
        return [term for term in self.on(BOTH, Term) if term in used]

    def _pair(self, halves: list[str]) -> str:
        return ", ".join([*halves, "zero"][:2])

    def _loads(self, parts: list[Any]) -> Lines:
        lines: Lines = []
        for part in (each for each in parts if each in self.names):
            term: Any = part.value if isinstance(part, Factor) else part
            axes = term.axes
            at = "column_at" if axes == COLUMN else "at"
            loads = [f"load(terms, {self.row_of(part) + half}, {at})" for half in self.halves]
            lines += [f"{self.names[part]} = {self._pair(loads) if isinstance(part, Factor) else loads[0]}"] * bool(
                axes
            )
        return lines

    def _place(self, step: Step, half: int) -> str:
        number = self.recurrence.table_numbers[step.source or ""]
        return f"{_plus(f'slot_{sum(step.offset)}', 2 * number + half)}, {_plus('at', -step.offset[0])}"

    def product(self, step: Step) -> str:
        if step.source is None:
            return self(step.weight) if self.halves[1:] else f"times(head_start, {self(step.weight)})"
        halves = self._pair([f"load(ring, {self._place(step, half)})" for half in self.halves])
        source = f"({halves})" if any(step.offset) else mark(step.source)
        return source if step.weight == n.ONE else f"times({source}, {self(step.weight)})"

    def _sums(self, body: SumBody) -> Lines:
        lines = self._loads(self.sums.parts(body))
        for number, (table, steps) in enumerate(zip(self.recurrence.tables, body.tables, strict=True)):
            names = [f"step_{number}_{place}" for place in range(len(steps))]
            lines += [f"{name} = {self.product(step)}" for name, step in zip(names, steps, strict=True)]
            lines += [
                f"sum_{number} = plus({', '.join(names) or 'nothing'})",
                f"{mark(table.name)} = normalised(sum_{number})",
            ]
            if body is self.sums.edge:
                lines.append(f"{mark(table.name)} = either(inside, {mark(table.name)}, nothing)")
        return lines

    def _kept(self, step: Step, name: str, planes: Iterator[int]) -> Lines:
        """Store `name`. Where the step is that of several cases, the first heaviest gets it."""
        lines: Lines = []
        for place, (weight, _) in reversed(list(enumerate(cases_of(step)))):
            if place:
                earlier = heaviest([value for value, _ in step.cases[:place]])
                lines.append(f"is_earlier, rest = is_heavier({self(earlier)}, {self(weight)}), {name}")
            own = "where(is_earlier, zero, rest)" if place else name
            lines.append(f"store(shares, {_plus('plane', next(planes))}, place, {own})")
            name = "where(is_earlier, rest, zero)"
        return lines

    def forward(self, body: SumBody, records: bool) -> Lines:
        """With `records`, each step's share of its cell is stored, and the weight of each end."""
        lines, planes = self._sums(body), count()
        for number, (table, steps) in enumerate(zip(self.recurrence.tables, body.tables, strict=True)):
            lines += [
                f"store(ring, {_plus('slot_0', 2 * number + half)}, at, {mark(table.name)}[{half}])"
                for half in self.halves
            ]
            for place, step in enumerate(steps) if records else ():
                lines += self._kept(step, f"fraction(step_{number}_{place}, sum_{number})", planes)
        ends = [f"end_{place}" for place in range(len(body.ends))]
        for name, step in zip(ends, body.ends, strict=True):
            weight = self.product(step)
            lines.append(f"{name} = {f'either(inside, {weight}, nothing)' if body is self.sums.edge else weight}")
            if records:
                lines += [f"store(shares, {_plus('plane', next(planes))}, place, {name}[1])" for _ in self.halves[1:]]
                lines += self._kept(step, f"{name}[0]", planes)
        return [*lines, *[f"ending = plus(ending, {', '.join(ends)})"] * bool(ends)]

    def chances(self) -> Lines:
        """Each table's probability, from all that later cells have passed to it."""
        lines = []
        for number, table in enumerate(self.recurrence.tables):
            own = [(place, down) for place, (source, down) in enumerate(self.receivers) if source == table.name]
            loads = (f"load(chances, {_plus('turn_0', place)}, {_plus('at', down)})" for place, down in own)
            lines.append(f"chance_{number} = {' + '.join(loads) or 'zero'}")
        return lines

    def _passed(self, table: int | None, step: Step, amounts: list[str]) -> Lines:
        """Add the probability of each of a step's cases to the tallies, and their sum to its source."""
        lines, numbers = list[str](), self.recurrence.table_numbers
        for place, ((_, slopes), amount) in enumerate(zip(cases_of(step)[::-1], amounts, strict=True)):
            name = "own" if place else "part"
            lines.append(f"{name} = {amount}")
            for factor, flow in slopes:  # a factor may be NaN where its case does not apply
                added = name if factor == n.ONE else f"where({name} > zero, {name} * {self(factor, SIGN)}, zero)"
                lines.append(f"tally_{self.tallies.index(flow)} += {added}")
            lines += ["part += own"] * bool(place)
        if step.source and any(step.offset):
            source = _plus(f"turn_{sum(step.offset)}", self.receivers.index((step.source, step.offset[0]))) + ", at"
            lines.append(f"store(chances, {source}, load(chances, {source}) + part)")
        elif step.source:
            lines.append(f"chance_{numbers[step.source]} += part")
        if not self.sums.derivatives and table is not None and (tally := _tally(table, step)) is not None:
            lines.append(f"tally_{self.tallies.index(tally)} += part")
        return lines

    def backward(self, body: SumBody) -> Lines:
        """Pass each cell's probability on to its sources, the last table first. Lanes outside the table have none."""
        planes = (f"load(shares, {_plus('plane', number)}, place)" for number in count())
        stored = [[[next(planes) for _ in cases_of(step)] for step in steps] for steps in body.tables]
        lines = self._loads(self.sums.parts(body, of_slopes=True))
        lines += [f"tally_{k} = zero" for k in range(len(self.tallies))]
        for step in body.ends:
            exponent = next(planes) if self.halves[1:] else "whole[1]"
            ends = [f"fraction(({next(planes)}, {exponent}), whole)" for _ in cases_of(step)]
            lines += self._passed(None, step, ends)
        for number, steps in reversed(list(enumerate(body.tables))):
            lines.append(f"chance_{number} = where(chance_{number} > least, chance_{number}, zero)")
            lines += [f"tally_{number} = chance_{number}"] * (not self.sums.derivatives)
            for step, shares in zip(steps, stored[number], strict=True):
                lines += self._passed(number, step, [f"chance_{number} * {share}" for share in shares])
        for number, tally in enumerate(self.tallies):
            if (axes := self.axes(tally)) == BOTH:  # in the place of shares that have been used
                lines.append(f"store(shares, {_plus('plane', self.by_cell.index(tally))}, place, tally_{number})")
            else:
                at = {(): "0", COLUMN: "column_at"}.get(axes, "at")
                lines.append(f"store(tallies, {number}, {at}, load(tallies, {number}, {at}) + tally_{number})")
        return lines

    def axes(self, tally: Any) -> tuple[int, ...]:
        """A tally for a param, or for what lies along one axis, adds up over all anti-diagonals."""
        is_read = self.sums.derivatives and len(tally) == 1 and isinstance(tally[0], Add) and tally[0].amount == TALLY
        return axes_of(tally[0].read) if is_read else BOTH

    @property
    def by_cell(self) -> list[Any]:
        return [tally for tally in self.tallies if self.axes(tally) == BOTH]

    @property
    def fills_a_grid(self) -> bool:
        """Whether some tally goes to an array with an entry for each cell."""
        if not self.sums.derivatives:
            return True
        reads = (read for tally in self.by_cell for read, _ in additions(tally) if isinstance(read, n.Element))
        return any({n.Index(0), n.Index(1)} <= {atom for k in read.indices for atom in linear(k)} for read in reads)

    def collected(self, axes: tuple[int, ...], place: str) -> Lines:
        """The scalar statements that move these tallies to the derivatives."""
        lines: Lines = []
        for number, tally in enumerate(self.tallies):
            if self.sums.derivatives and self.axes(tally) == axes:
                row = (
                    f"shares[uintp({_plus('plane', self.by_cell.index(tally))})"
                    if axes == BOTH
                    else f"tallies[{number}"
                )
                lines.append(f"tally = {row}, uintp({place})]")
                lines += block("if tally != 0", statements(self.exact, self.sums.derivatives, tally))
        return lines


def cases_of(step: Step) -> tuple[tuple[Expr, Slopes], ...]:
    """They are told apart only if some have derivatives."""
    return step.cases if any(slopes for _, slopes in step.cases) else ((step.weight, ()),)


def receivers_of(form: SumForm) -> list[tuple[str, int]]:
    """Each table with each number of rows from which it is read.

    Probability is passed back apart for each, in the passing cell's lane, since a load that overlaps a store stalls.
    """
    steps = (step for steps in form.edge.tables for step in steps if any(step.offset))
    return list(dict.fromkeys((step.source, step.offset[0]) for step in steps if step.source))


def planes_of(form: SumForm) -> int:
    """How many numbers the forward pass records for a cell."""
    bodies = (form.edge, form.inner)
    own = (
        sum(len(cases_of(k)) for steps in (*body.tables, body.ends) for k in steps) + len(body.ends) for body in bodies
    )
    return max(*own, len(tallies_of(form)))


def _plus(name: str, amount: int) -> str:
    return f"{name} {'+' if amount > 0 else '-'} {abs(amount)}" if amount else name


def _tally(table: int, step: Step) -> int | tuple[int, ...] | None:
    return table if step.is_gap_run else step.offset if all(step.offset) else None


def tallies_of(form: SumForm) -> list[Any]:
    """What the backward pass adds up.

    For a posterior, each table by name, a table's runs of gaps by its number, and the steps of an offset that pairs.
    For a gradient, what each flow takes.
    """
    if form.derivatives:
        steps = (step for body in (form.edge, form.inner) for steps in (*body.tables, body.ends) for step in steps)
        return list(dict.fromkeys(flow for step in steps for _, slopes in step.cases for _, flow in slopes))
    found = (_tally(number, step) for number, steps in enumerate(form.edge.tables) for step in steps)
    return [*form.recurrence.table_numbers, *(each for each in dict.fromkeys(found) if each is not None)]
