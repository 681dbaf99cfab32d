"""Why a cell has its value: each case of its rule, with that cell's letters and numbers put in."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import NamedTuple

from dpdsl.kernels.reference.interpreter import Option, State, state_text
from dpdsl.language import nodes as n
from dpdsl.language.algebra import always_read
from dpdsl.language.evaluate import Evaluation, Fault, Frame, compiled, instances
from dpdsl.language.model import Case, Recurrence, Rule
from dpdsl.language.notation import ATOM, Written
from dpdsl.teaching.inputs import number_text
from dpdsl.teaching.worked import Worked
from dpdsl.teaching.written import AsWritten, written_value

_HOLE = "\0"
_MOST_TERMS = 8  # of a range inside a case
_MOST_LINES = 16  # a range can have thousands of cases; the best of them are shown


class Line(NamedTuple):
    """One case at one cell. If it does not apply, `value` is empty and `numbers` says why."""

    label: str
    formula: str
    numbers: str
    value: str
    wins: bool
    reads: list[State]


class Working(NamedTuple):
    rule: Rule | None
    lines: list[Line]
    omitted: int


def _is_opaque(node: n.Expr) -> bool:
    return isinstance(node, n.Aggregate) and any(clause.loops or clause.guard != n.TRUE for clause in node.clauses)


Blank = Callable[[Frame], str]


class _Blanks(AsWritten):
    """An expression with blanks to fill in at each cell. `filler` picks the parts that become blanks."""

    def __init__(
        self, recurrence: Recurrence, table: str | None, value: n.Expr, filler: Callable[[n.Expr], Blank | None]
    ) -> None:
        super().__init__(recurrence, table)
        self._table, self._filler = table, filler
        self._blanks: list[Blank] = []
        self._pieces = self(value).split(_HOLE)

    def write(self, node: n.Expr) -> Written:
        is_spelt_out = isinstance(node, n.Aggregate) and (_is_opaque(node) or self._filler is _number)
        if blank := self._terms(node) if is_spelt_out and isinstance(node, n.Aggregate) else self._filler(node):
            self._blanks.append(blank)
            return _HOLE, ATOM
        return super().write(node)

    def _terms(self, aggregate: n.Aggregate) -> Blank:
        """Each case that applies, for each value in its ranges, unless they are too many."""
        recurrence, table = self.recurrence, self._table
        clauses = [(instances(k), _Blanks(recurrence, table, k.value, self._filler)) for k in aggregate.clauses]
        written = AsWritten(recurrence, table)(aggregate)
        whole = _evaluated(aggregate) if self._filler is _number else lambda frame: written

        def spelt_out(frame: Frame) -> str:
            found = (blanks.filled(frame) for values, blanks in clauses for _ in values(frame))
            if not 0 < len(terms := list(islice(found, _MOST_TERMS + 1))) <= _MOST_TERMS:
                return whole(frame)
            if aggregate.op == "sum" or len(terms) == 1:
                text = " + ".join(f"({term})" if k and term[0] == "-" else term for k, term in enumerate(terms))
                return f"({text})" if " " in re.sub(r"\[.*?\]", "", text) and self._pieces != ["", ""] else text
            return f"{aggregate.op}({', '.join(terms)})"

        return spelt_out

    def filled(self, frame: Frame) -> str:
        text = self._pieces[0]
        for blank, piece in zip(self._blanks, self._pieces[1:], strict=True):
            try:
                part = blank(frame)
            except (Fault, KeyError, TypeError):  # a part that this cell never evaluates
                part = "?"
            is_operand = text.rstrip().endswith(("+", "-", "*", "/", "%")) or piece.startswith(" **")
            text += (f"({part})" if part.startswith("-") and is_operand else part) + piece
        return text


class Arithmetic:
    def __init__(self, worked: Worked) -> None:
        self._worked, self._recurrence = worked, worked.recurrence
        self._frame = worked.written.frame()
        self._frame.read = lambda table, cell: worked.value(State(table, cell))
        self._rules = {rule.at: rule for rule in self._recurrence.rules}
        self._tables = [rule.table if worked.is_shaped else None for rule in self._recurrence.rules for _ in rule.cases]
        self._prepared, self._unfilled = cache(self._prepare), cache(self._without_numbers)

    def working(self, state: State) -> Working:
        fitting, options = self._worked.cases_at(state)
        if fitting is None:
            return Working(None, [], 0)
        rule, best = self._rules[fitting.at], self._worked.interpreter.value(*state)
        ranking = sorted(range(len(options)), key=lambda k: -options[k].value if rule.op == "max" else options[k].value)
        shown = [options[k] for k in sorted(ranking[:_MOST_LINES])]
        applying = {option.case for option in options}
        lines = []
        self._frame.index = state.cell
        for number, case in enumerate(rule.cases, self._recurrence.first_cases[id(rule)]):
            lines += [self._line(state, case, each, each.value == best) for each in shown if each.case == number]
            if number not in applying:
                lines.append(self._inapplicable(number, case))
        return Working(rule, lines, len(options) - len(shown))

    def _line(self, state: State, case: Case, option: Option, wins: bool) -> Line:
        formula, numbers, cells = self._prepared(option.case)
        self._frame.variables = {loop.variable: option.variables[loop.variable] for loop in case.loops}
        value = number_text(self._worked.problem.program.unscaled(option.value))
        reads = [option.source] if option.source else [*self._states(cells), *self._worked.reads(state, option)]
        reads = [read for read in dict.fromkeys(reads) if self._worked.value(read) is not None]
        return Line(case.label or "", formula.filled(self._frame), numbers.filled(self._frame), value, wins, reads)

    def _inapplicable(self, number: int, case: Case) -> Line:
        worked, (clause, formula, needed) = self._worked, self._unfilled(number)
        if case.loops:
            return Line(case.label or "", clause, "nothing in its range applies", "", False, [])
        missing = next((state for state in self._states(needed) if worked.value(state) is None), None)
        if missing is None:
            reason = "it reads no possible cell" if case.guard == n.TRUE else "its condition fails"
            return Line(case.label or "", clause, reason, "", False, [])
        if not worked.interpreter.has(*missing):
            fault = "outside the table"
        else:
            fault = "impossible" if worked.is_in_band(missing.cell) else "outside the band"
        return Line(case.label or "", formula, f"{state_text(missing)} is {fault}", "", False, [])

    def _without_numbers(self, number: int) -> tuple[str, str, dict[n.Cell, list[Evaluation]]]:
        """A case as it was written, its value alone, and the cells that it cannot do without."""
        case, notation = self._as_written(number), AsWritten(self._recurrence, self._tables[number])
        cells, needed = self._prepared(number)[2], always_read(case.value)
        return notation.clause(case), notation(case.value), {cell: cells[cell] for cell in cells if cell in needed}

    def _as_written(self, number: int) -> Case:
        case = self._recurrence.cases[number]
        return replace(case, value=written_value(case))

    def _states(self, cells: dict[n.Cell, list[Evaluation]]) -> list[State]:
        states = []
        for cell, indices in cells.items():
            try:
                place = tuple(index(self._frame) for index in indices)
            except (Fault, KeyError, TypeError):  # in a range of its own, a branch not taken, or at an impossible cell
                continue
            states += [State(cell.table, place)] * (None not in place)
        return states

    def _prepare(self, number: int) -> tuple[_Blanks, _Blanks, dict[n.Cell, list[Evaluation]]]:
        case, table = self._as_written(number), self._tables[number]
        return (
            _Blanks(self._recurrence, table, case.value, self._position_or_letter),
            _Blanks(self._recurrence, table, case.value, _number),
            {cell: [compiled(index) for index in cell.indices] for cell in case.cells},
        )

    def _position_or_letter(self, node: n.Expr) -> Blank | None:
        inputs = self._worked.inputs
        declared = inputs.read_by(node)
        if declared and (isinstance(node, n.Letter) or declared.kind == "letter"):
            check, position = compiled(node), compiled(next(n.children(node)))
            quote = "'" * (declared.kind == "letter")

            def letter(frame: Frame) -> str:
                check(frame)
                return quote + inputs.text(declared, position(frame)).replace("' '", " ") + quote

            return letter
        if isinstance(node, n.Cell) and not n.contains(node, n.Aggregate):
            table, indices = node.table, list(map(compiled, node.indices))
            return lambda frame: state_text(State(table, tuple(index(frame) for index in indices)))
        parts = list(n.walk(node))
        is_position = all(
            isinstance(part, n.Index | n.Length | n.Variable | n.Number)
            or (isinstance(part, n.Binary | n.Unary) and part.op in "+-")
            for part in parts
        )
        return _evaluated(node) if is_position else None


def _number(node: n.Expr) -> Blank | None:
    return None if isinstance(node, n.Binary | n.Unary | n.Call | n.Number) else _evaluated(node)


def _evaluated(node: n.Expr) -> Blank:
    evaluate = compiled(node)
    return lambda frame: "none" if (value := evaluate(frame)) is None else number_text(value)
