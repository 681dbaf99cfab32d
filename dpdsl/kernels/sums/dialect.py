"""The vector dialect for sums: a sum form's steps as operations on weights."""

from __future__ import annotations

import copy
from typing import Any

from dpdsl.analysis.derivatives import Add
from dpdsl.analysis.sum_form import TALLY, Factor, Step, SumBody, SumForm, heaviest
from dpdsl.analysis.terms import BOTH, COLUMN, Term, axes_of
from dpdsl.analysis.vector_form import Impossible
from dpdsl.codegen.backward import statements
from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.names import mark
from dpdsl.codegen.python import Python
from dpdsl.codegen.vector import Vector
from dpdsl.language import nodes as n
from dpdsl.language.algebra import minus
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

    def cell_terms(self, with_slopes: bool) -> list[Term]:
        used = self.sums.parts(self.sums.edge, self.sums.inner, with_slopes=with_slopes)
        return [term for term in self.on(BOTH, Term) if term in used]

    def _pair(self, halves: list[str]) -> str:
        return ", ".join([*halves, "zero"][:2])

    def _loads(self, body: SumBody, with_slopes: bool) -> Lines:
        lines: Lines = []
        for part in (each for each in self.sums.parts(body, with_slopes=with_slopes) if each in self.names):
            term: Any = part.value if isinstance(part, Factor) else part
            axes = term.axes
            at = "column_at" if axes == COLUMN else "at"
            loads = [f"load(terms, {self.row_of(part) + half}, {at})" for half in self.halves]
            lines += [f"{self.names[part]} = {self._pair(loads) if isinstance(part, Factor) else loads[0]}"] * bool(
                axes
            )
        return lines

    def _place(self, step: Step, slots: str, width: int = 1, half: int = 0) -> str:
        number = self.recurrence.table_numbers[step.source or ""]
        return f"{_plus(f'{slots}_{sum(step.offset)}', width * number + half)}, {_plus('at', -step.offset[0])}"

    def product(self, step: Step) -> str:
        if step.source is None:
            return self(step.weight) if self.halves[1:] else f"times(head_start, {self(step.weight)})"
        halves = self._pair([f"load(ring, {self._place(step, 'slot', 2, half)})" for half in self.halves])
        source = f"({halves})" if any(step.offset) else mark(step.source)
        return source if step.weight == n.ONE else f"times({source}, {self(step.weight)})"

    def _sums(self, body: SumBody, with_slopes: bool = False) -> Lines:
        lines = self._loads(body, with_slopes)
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

    def forward(self, body: SumBody) -> Lines:
        lines = self._sums(body)
        for number, table in enumerate(self.recurrence.tables):
            lines += [
                f"store(ring, {_plus('slot_0', 2 * number + half)}, at, {mark(table.name)}[{half}])"
                for half in self.halves
            ]
        if body.ends:
            ended = f"plus({', '.join(map(self.product, body.ends))})"
            ended = f"either(inside, {ended}, nothing)" if body is self.sums.edge else ended
            lines.append(f"ending = plus(ending, {ended})")
        return lines

    def _tallied(self, table: int | None, step: Step) -> Lines:
        """Add `part`, the step's probability, to the tallies."""
        if not self.sums.derivatives:
            tally = None if table is None else _tally(table, step)
            return [] if tally is None else [f"tally_{self.tallies.index(tally)} += part"]
        lines: Lines = []
        for place, (weight, slopes) in reversed(list(enumerate(step.cases))) if any(k for _, k in step.cases) else ():
            name = "own" if place else "part"
            if place:
                is_earlier = f"is_heavier({self(heaviest([k for k, _ in step.cases[:place]]))}, {self(weight)})"
                lines += [f"is_earlier = {is_earlier}", *["own = where(is_earlier, zero, part)"] * bool(slopes)]
                lines.append("part = where(is_earlier, part, zero)")
            for factor, flow in slopes:  # a factor may be NaN where its case does not apply
                amount = name if factor == n.ONE else f"where({name} > zero, {name} * {self(factor, SIGN)}, zero)"
                lines.append(f"tally_{self.tallies.index(flow)} += {amount}")
        return lines

    def chances(self) -> Lines:
        return [f"chance_{k} = load(chances, {_plus('turn_0', k)}, at)" for k in range(len(self.recurrence.tables))]

    def backward(self, body: SumBody) -> Lines:
        """Pass each cell's probability on to its sources, the last table first. Lanes outside the table have none."""
        numbers, certain = self.recurrence.table_numbers, "where(inside, unit[0], zero)"
        lines = [*self._sums(body, True), *(f"tally_{k} = zero" for k in range(len(self.tallies)))]
        for step in body.ends:
            lines.append(
                f"part = share({self.product(step)}, whole, {certain if body is self.sums.edge else 'unit[0]'})"
            )
            lines += [f"chance_{numbers[step.source or '']} += part", *self._tallied(None, step)]
        for number, steps in reversed(list(enumerate(body.tables))):
            if not self.sums.derivatives:
                lines.append(f"store(chances, {_plus('turn_0', number)}, at, chance_{number})")
            for place, step in enumerate(steps):
                lines.append(f"part = share(step_{number}_{place}, sum_{number}, chance_{number})")
                if step.source and any(step.offset):
                    source = self._place(step, "turn")
                    lines.append(f"store(chances, {source}, load(chances, {source}) + part)")
                elif step.source:
                    lines.append(f"chance_{numbers[step.source]} += part")
                lines += self._tallied(number, step)
        for number, tally in enumerate(self.tallies):
            at = {(): "0", COLUMN: "column_at"}.get(self.axes(tally), "at")
            before = f"load(tallies, {number}, {at}) + " * (self.axes(tally) != BOTH)
            lines.append(f"store(tallies, {number}, {at}, {before}tally_{number})")
        return lines

    def axes(self, tally: Any) -> tuple[int, ...]:
        """A tally for a param, or for what lies along one axis, adds up over all anti-diagonals."""
        is_read = self.sums.derivatives and len(tally) == 1 and isinstance(tally[0], Add) and tally[0].amount == TALLY
        return axes_of(tally[0].read) if is_read else BOTH

    def collected(self, axes: tuple[int, ...], place: str) -> Lines:
        """The scalar statements that move these tallies to the derivatives."""
        lines: Lines = []
        for number, tally in enumerate(self.tallies):
            if self.sums.derivatives and self.axes(tally) == axes:
                lines.append(f"tally = tallies[{number}, uintp({place})]")
                lines += block("if tally != 0", statements(self.exact, self.sums.derivatives, tally))
        return lines


def _plus(name: str, amount: int) -> str:
    return f"{name} {'+' if amount > 0 else '-'} {abs(amount)}" if amount else name


def _tally(table: int, step: Step) -> int | tuple[int, ...] | None:
    return table if step.is_gap_run else step.offset if all(step.offset) else None


def tallies_of(form: SumForm) -> list[Any]:
    """What the backward pass adds up beside cells.

    For a posterior, a table's runs of gaps and the steps of an offset that pairs. For a gradient, what each flow takes.
    """
    if form.derivatives:
        steps = (step for body in (form.edge, form.inner) for steps in (*body.tables, body.ends) for step in steps)
        return list(dict.fromkeys(flow for step in steps for _, slopes in step.cases for _, flow in slopes))
    found = (_tally(number, step) for number, steps in enumerate(form.edge.tables) for step in steps)
    return [each for each in dict.fromkeys(found) if each is not None]
