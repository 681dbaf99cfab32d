"""A best-path recurrence over grids, as operations on lanes of floats that give exactly the reference's values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dpdsl.analysis.regions import cell_form, is_constant
from dpdsl.analysis.structure import fixed_offsets_obstacle, is_best_end, obstacle, shape_obstacle
from dpdsl.analysis.vector_form import margins_of
from dpdsl.codegen.layout import Lines
from dpdsl.codegen.names import comment, mark
from dpdsl.language import nodes as n
from dpdsl.language.algebra import addends, all_of, negation, plus
from dpdsl.language.facts import Facts, cell_facts, length_facts, within
from dpdsl.language.model import Case, Recurrence, Table
from dpdsl.language.nodes import Expr
from dpdsl.language.notation import ATOM, COMPARISON, SIGN, SUM, Notation, Written
from dpdsl.language.prover import simplified

HALVES = (0, 1)  # a strip's even rows are in one vector, and its odd rows in another
_HERE = (n.Index(0), n.Index(1))
_AGES = {(0, 0): "", (0, 1): "left_", (1, 0): "above_", (1, 1): "corner_"}


class Option(NamedTuple):
    """A case, with all that must hold for it to apply."""

    number: int
    table: str | None
    offset: tuple[int, ...]
    condition: Expr
    weight: Expr


class Body(NamedTuple):
    tables: list[list[Option]]
    ends: list[Option]


def _is_fixed(value: n.Node) -> bool:
    return is_constant(value) and not n.contains(value, n.Length)


def _parts(value: n.Node) -> Iterator[n.Node]:
    """What is worked out in lanes, down to the constants and the reads."""
    yield value
    if not (_is_fixed(value) or isinstance(value, n.Element)):
        yield from (part for child in n.children(value) for part in _parts(child))


class SkewedForm:
    def __init__(self, recurrence: Recurrence) -> None:
        self.recurrence, self._end_cases = recurrence, n.inlined(recurrence.reductions[0]).cases
        self._tables = [n.inlined(table) for table in recurrence.tables]
        self.edge = self._body(cell_facts(2))
        options = [option for own in (*self.edge.tables, self.edge.ends) for option in own]
        top, bottom, left, right = margins_of(option.condition for option in options)
        self.margins = top, bottom, left, right = max(top, 1), bottom, max(left, 1), right  # grids start there
        limits = ((0, top, bottom), (1, left, right))
        self.inner = self._body(tuple(within(n.Index(k), n.Number(a), plus(n.Length(k), -b)) for k, a, b in limits))
        self.constant_ends = [
            Option(number, None, (), simplified(case.guard, length_facts(2)), case.value)
            for number, case in enumerate(self._end_cases)
            if case.is_start
        ]
        options += [option for own in (*self.inner.tables, self.inner.ends, self.constant_ends) for option in own]
        self.values = [value for option in options for value in (option.condition, option.weight) if value != n.TRUE]
        self.parts = list(dict.fromkeys(part for value in self.values for part in _parts(value)))
        self.constants = [part for part in self.parts if _is_fixed(part)]
        self.bits = max(sum(len(own[1:]) for own in body.tables) for body in (self.edge, self.inner))

    def _options(self, number: int, table: Table, facts: Facts) -> Iterator[Option]:
        failed: list[Expr] = []
        for rule, written in zip(table.rules, self.recurrence.tables[number].rules, strict=True):
            for place, case in enumerate(rule.cases, self.recurrence.first_cases[id(written)]):
                if (condition := simplified(all_of(*failed, rule.fits, case.guard), facts)) != n.FALSE:
                    source = case.source.table if case.source else None
                    yield Option(place, source, case.offset or (0, 0), condition, case.weight or n.ZERO)
            failed.append(negation(rule.fits))

    def _body(self, facts: Facts) -> Body:
        forms = ((number, cell_form(case)) for number, case in enumerate(self._end_cases))
        ends = [Option(number, k.table, (0, 0), simplified(k.guard, facts), k.weight) for number, k in forms if k]
        tables = [list(self._options(number, table, facts)) for number, table in enumerate(self._tables)]
        return Body(tables, [end for end in ends if end.condition != n.FALSE])

    def is_only_added(self, grid: str) -> bool:
        """Whether an infinity in it simply makes its cases lose."""
        read = n.Element(grid, _HERE)
        terms = (term for value in self.values for outer in addends(value) for term in addends(outer))
        return not any(read in n.walk(term) for term in terms if term != read)

    def is_read(self, table: str, *offsets: tuple[int, int]) -> bool:
        return any(option.table == table and option.offset in offsets for own in self.edge.tables for option in own)


def _is_in_lanes(part: n.Node, grids: Sequence[str]) -> bool:
    match part:
        case _ if _is_fixed(part):
            return not n.contains(part, n.Symbol)
        case n.Element(array, indices):
            return array in grids and indices == _HERE
        case n.Binary("+" | "-" | "*") | n.Call("abs" | "max" | "min"):
            return True
    return isinstance(part, n.Index | n.Length | n.Unary | n.Compare | n.Logic | n.Conditional | n.Iverson)


def _is_row_by_row(case: Case) -> bool:
    form = cell_form(case)
    return (
        list(form.order) == [index for index in _HERE if index in form.order]
        if form
        else not (case.cells or case.loops)
    )


def form_of(recurrence: Recurrence) -> SkewedForm | str:
    """The form, or what stands in its way."""
    grids = [grid.name for grid in recurrence.grids if grid.kind == "real" and grid.axes == (0, 1)]
    if not grids or len(grids) < len(recurrence.grids):
        return obstacle(recurrence, "this needs real grids with a row for each position of the first axis")
    if found := shape_obstacle(recurrence) or fixed_offsets_obstacle(recurrence):
        return found
    ends = recurrence.reductions
    if len(ends) != 1 or not is_best_end(ends[0], recurrence.sign) or not all(map(_is_row_by_row, ends[0].cases)):
        return obstacle(recurrence.termination, "the termination does not pick the best cell, row by row")
    for case in recurrence.cases:
        if case.loops or max(case.offset or (0,)) > 1:
            return obstacle(case, "this case has a range, or steps back more than one position")
    form = SkewedForm(recurrence)
    if not any(isinstance(part, n.Element) for part in form.parts):
        return obstacle(recurrence, "no rule reads a grid")
    others = (part for part in form.parts if not _is_in_lanes(part, grids))
    return next(
        (obstacle(other, "this is no plain arithmetic on params, indices and a grid's entry") for other in others), form
    )


class Lanes(Notation):
    """The statements for one step along a strip. With `traces`, they note which case wins."""

    def __init__(self, form: SkewedForm, traces: bool) -> None:
        super().__init__(form.recurrence)
        self.form, self._traces, self._half = form, traces, 0
        self._best, self.beats = ("vmax", ">") if form.recurrence.sign > 0 else ("vmin", "<")

    def write(self, node: Expr) -> Written:
        match node:
            case _ if node in self.form.constants:
                return f"constant_{self.form.constants.index(node)}", ATOM
            case n.Index(axis):
                return f"{('rows', 'columns')[axis]}_{self._half}", ATOM
            case n.Length(axis):
                return ("last_row", "last_column")[axis], ATOM
            case n.Element(array):
                return mark(f"{array}_{self._half}#lanes"), ATOM
            case n.Unary("-", operand):
                return f"zero - {self(operand, SIGN)}", SUM
            case n.Unary(_, operand):
                return f"~({self.mask(operand)})", SIGN
            case n.Logic(op, operands):
                return (" & " if op == "and" else " | ").join(f"({self.mask(value)})" for value in operands), COMPARISON
            case n.Conditional(condition, then, otherwise):
                return f"where({self.mask(condition)}, {self.listed((then, otherwise))})", ATOM
            case n.Iverson(condition):
                return f"where({self.mask(condition)}, one, zero)", ATOM
            case n.Call("max" | "min" as function, arguments):
                return f"v{function}({self.listed(arguments)})", ATOM
        return super().write(node)

    def mask(self, condition: Expr) -> str:
        return f"{self(condition)} > zero" if condition in self.form.constants else self(condition)

    def lanes(self, table: str, offset: tuple[int, ...] = (0, 0), half: int | None = None) -> str:
        return mark(f"{_AGES[offset[0], offset[1]]}{table}_{self._half if half is None else half}#lanes")

    def value(self, *options: Option) -> str:
        """The best of these, which share their condition and their weight."""
        _, table, _, condition, weight = options[0]
        sources = [self.lanes(option.table, option.offset) if option.table else "zero" for option in options]
        value = f"{self._best}({', '.join(sources)})" if sources[1:] else sources[0]
        if weight != n.ZERO:
            value = f"{value} + {self(weight, SIGN)}" if table or sources[1:] else self(weight)
        return value if condition == n.TRUE else f"where({self.mask(condition)}, {value}, impossible)"

    def _table(self, name: str, options: list[Option], first_bit: int) -> Lines:
        if not self._traces or len(options) < 2:
            # Rounding keeps the order of two sums with one addend, so a weight that cases share is added once.
            shared: dict[tuple[Expr, Expr], list[Option]] = {}
            for option in sorted(options, key=lambda option: option.offset == (1, 0)):
                shared.setdefault((option.condition, option.weight), []).append(option)
            values = [self.value(*group) for group in shared.values()] or ["impossible"]
            return [f"{name} = {self._best}({', '.join(values)})" if values[1:] else f"{name} = {values[0]}"]
        lines = [f"{name} = {self.value(options[0])}"]
        for bit, option in enumerate(options[1:], first_bit + self._half * self.form.bits):
            lines += [
                f"rival = {self.value(option)}",
                f"store_mask(wins, strip, at + {bit}, rival {self.beats} {name})",
            ]
            lines.append(f"{name} = {self._best}(rival, {name})")
        return lines

    def step(self, body: Body) -> Lines:
        is_edge, lines = body is self.form.edge, list[str]()
        for self._half in HALVES:
            half, bit = self._half, 0
            for grid in self.recurrence.grids:
                entries = self.write(n.Element(grid.name, _HERE))[0]
                place = "first + step" + " + slant" * half
                lines.append(f"{entries} = gathered{'_inside' * is_edge}({mark(grid.name)}, {place}, 2 * slant)")
                size = entries if self.form.is_only_added(grid.name) else f"abs({entries})"
                is_low = self.beats == "<" and size == entries
                lines.append(f"is_fit = is_fit & ({f'{size} > zero - limit' if is_low else f'{size} < limit'})")
            if is_edge:
                lines.append(
                    f"inside = (rows_{half} >= zero) & (columns_{half} >= zero) & (columns_{half} <= last_column)"
                )
            for table, options in zip(self.recurrence.tables, body.tables, strict=True):
                name = self.lanes(table.name)
                lines += [
                    *(comment(table.rules[-1].text) if not (half or is_edge) else ()),
                    *self._table(name, options, bit),
                ]
                lines += [f"{name} = where(inside, {name}, impossible)"] * is_edge
                bit += len(options[1:])
            for end in body.ends:
                best, column = f"best_{end.number}_{half}", f"end_{end.number}_{half}"
                lines.append(f"rival = {self.value(end)}")
                lines += [f"{column} = where(rival {self.beats} {best}, columns_{half}, {column})"] * self._traces
                lines.append(f"{best} = {self._best}(rival, {best})")
        return lines
