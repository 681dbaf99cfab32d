"""The vector dialect for sums: a sum form's steps as operations on weights."""

from __future__ import annotations

from typing import Any

from dpdsl.analysis.sum_form import Factor, Step, SumBody, SumForm
from dpdsl.analysis.terms import BOTH, COLUMN, Term
from dpdsl.analysis.vector_form import Impossible
from dpdsl.codegen.layout import Lines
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
        self.tallies = tallies_of(form)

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

    def cell_terms(self) -> list[Term]:
        return self.on(BOTH, Term)

    def _pair(self, halves: list[str]) -> str:
        return ", ".join([*halves, "zero"][:2])

    def _loads(self, body: SumBody) -> Lines:
        lines: Lines = []
        for part in (each for each in self.sums.parts(body) if each in self.names):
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

    def _sums(self, body: SumBody) -> Lines:
        lines = self._loads(body)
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

    def backward(self) -> Lines:
        """Pass each cell's probability on to its sources, the last table first. Lanes outside the table have none."""
        body, numbers = self.sums.edge, self.recurrence.table_numbers
        lines = [
            *self._sums(body),
            *(f"chance_{k} = load(chances, {_plus('turn_0', k)}, at)" for k in numbers.values()),
        ]
        lines += ["certain = where(inside, unit[0], zero)"] * bool(body.ends)
        for step in body.ends:
            lines.append(f"chance_{numbers[step.source or '']} += share({self.product(step)}, whole, certain)")
        lines += [f"tally_{k} = zero" for k in range(len(self.tallies))]
        for number, steps in reversed(list(enumerate(body.tables))):
            lines.append(f"store(chances, {_plus('turn_0', number)}, at, chance_{number})")
            for place, step in enumerate(steps):
                lines.append(f"part = share(step_{number}_{place}, sum_{number}, chance_{number})")
                if step.source and any(step.offset):
                    source = self._place(step, "turn")
                    lines.append(f"store(chances, {source}, load(chances, {source}) + part)")
                elif step.source:
                    lines.append(f"chance_{numbers[step.source]} += part")
                if (tally := _tally(number, step)) is not None:
                    lines.append(f"tally_{self.tallies.index(tally)} += part")
        return [*lines, *(f"store(tallies, {k}, at, tally_{k})" for k in range(len(self.tallies)))]


def _plus(name: str, amount: int) -> str:
    return f"{name} {'+' if amount > 0 else '-'} {abs(amount)}" if amount else name


def _tally(table: int, step: Step) -> int | tuple[int, ...] | None:
    return table if step.is_gap_run else step.offset if all(step.offset) else None


def tallies_of(form: SumForm) -> list[int | tuple[int, ...]]:
    """What the backward pass adds up beside cells: a table's runs of gaps, and the steps of an offset that pairs."""
    found = (_tally(number, step) for number, steps in enumerate(form.edge.tables) for step in steps)
    return [each for each in dict.fromkeys(found) if each is not None]
