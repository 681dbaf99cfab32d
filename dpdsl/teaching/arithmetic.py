"""Why a cell has its value: each case of its rule, with that cell's letters and numbers put in."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from dpdsl.kernels.reference.interpreter import Option, State, state_text
from dpdsl.language import nodes as n
from dpdsl.language.algebra import always_read
from dpdsl.language.evaluate import Evaluation, Fault, Frame, compiled
from dpdsl.language.model import Case, Recurrence, Rule
from dpdsl.language.notation import ATOM, Notation, Written
from dpdsl.teaching.worked import Worked, number_text

_HOLE = "\0"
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
    return isinstance(node, n.Aggregate) and any(each.loops or each.guard != n.TRUE for each in node.clauses)


class _Blanks(Notation):
    """An expression with blanks to fill in at each cell. `filler` picks the parts that become blanks."""

    def __init__(
        self, recurrence: Recurrence, value: n.Expr, filler: Callable[[n.Expr], Callable[[Frame], str] | None]
    ) -> None:
        super().__init__(recurrence)
        self._filler = filler
        self._blanks: list[Callable[[Frame], str]] = []
        self._pieces = self(value).split(_HOLE)

    def write(self, node: n.Expr) -> Written:
        if blank := self._filler(node):
            self._blanks.append(blank)
            return _HOLE, ATOM
        return Notation(self.recurrence).write(node) if _is_opaque(node) else super().write(node)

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
            lines += [self._line(case, each, each.value == best) for each in shown if each.case == number]
            if number not in applying:
                lines.append(self._inapplicable(number, case))
        return Working(rule, lines, len(options) - len(shown))

    def _line(self, case: Case, option: Option, wins: bool) -> Line:
        formula, numbers, cells = self._prepared(option.case)
        self._frame.variables = dict(option.variables)
        value = number_text(self._worked.problem.program.unscaled(option.value))
        reads = [option.source] if option.source else self._states(cells)
        reads = [state for state in reads if self._worked.value(state) is not None]
        return Line(case.label or "", formula.filled(self._frame), numbers.filled(self._frame), value, wins, reads)

    def _inapplicable(self, number: int, case: Case) -> Line:
        worked, (clause, formula, needed) = self._worked, self._unfilled(number)
        if case.loops:
            return Line(case.label or "", clause, "nothing in its range applies", "", False, [])
        missing = next((state for state in self._states(needed) if worked.value(state) is None), None)
        if missing is None:
            reason = "it reads no possible cell" if case.guard == n.TRUE else "its condition fails"
            return Line(case.label or "", clause, reason, "", False, [])
        if not all(0 <= index <= last for index, last in zip(missing.cell, worked.problem.lengths, strict=True)):
            fault = "outside the table"
        else:
            fault = "impossible" if worked.is_in_band(missing.cell) else "outside the band"
        return Line(case.label or "", formula, f"{state_text(missing)} is {fault}", "", False, [])

    def _without_numbers(self, number: int) -> tuple[str, str, dict[n.Cell, list[Evaluation]]]:
        """A case as it was written, its value alone, and the cells that it cannot do without."""
        case, notation = self._recurrence.cases[number], Notation(self._recurrence)
        cells, needed = self._prepared(number)[2], always_read(case.value)
        return notation.clause(case), notation(case.value), {cell: cells[cell] for cell in cells if cell in needed}

    def _states(self, cells: dict[n.Cell, list[Evaluation]]) -> list[State]:
        states = []
        for cell, indices in cells.items():
            try:
                states.append(State(cell.table, tuple(index(self._frame) for index in indices)))
            except (Fault, KeyError):  # inside a range of its own, or in a branch not taken
                continue
        return states

    def _prepare(self, number: int) -> tuple[_Blanks, _Blanks, dict[n.Cell, list[Evaluation]]]:
        case = self._recurrence.cases[number]
        return (
            _Blanks(self._recurrence, case.value, self._position_or_letter),
            _Blanks(self._recurrence, case.value, _number),
            {cell: [compiled(index) for index in cell.indices] for cell in case.cells},
        )

    def _position_or_letter(self, node: n.Expr) -> Callable[[Frame], str] | None:
        if isinstance(node, n.Letter):
            position, is_real = compiled(node.index), self._recurrence.sequences[node.axis].is_real
            check, quote = compiled(node), "" if is_real else "'"

            def letter(frame: Frame) -> str:
                check(frame)
                return quote + self._worked.letter(node.axis, position(frame)).replace("' '", " ") + quote

            return letter
        parts = list(n.walk(node))
        is_position = all(
            isinstance(part, n.Index | n.Length | n.Variable | n.Number)
            or (isinstance(part, n.Binary | n.Unary) and part.op in "+-")
            for part in parts
        )
        return _evaluated(node) if is_position else None


def _number(node: n.Expr) -> Callable[[Frame], str] | None:
    is_arithmetic = isinstance(node, n.Binary | n.Unary | n.Call | n.Number | n.Aggregate) and not _is_opaque(node)
    return None if is_arithmetic else _evaluated(node)


def _evaluated(node: n.Expr) -> Callable[[Frame], str]:
    evaluate = compiled(node)
    return lambda frame: "none" if (value := evaluate(frame)) is None else number_text(value)
