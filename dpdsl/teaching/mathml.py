"""A recurrence typeset as MathML. It works from the parsed statements, so it shows what the author wrote."""

from __future__ import annotations

from html import escape

from dpdsl.language import nodes as n
from dpdsl.language import statements as s
from dpdsl.language.diagnostics import Diagnostics
from dpdsl.language.model import Recurrence
from dpdsl.language.notation import AND, ATOM, COMPARISON, CONDITIONAL, NOT, OR, POWER, PRODUCT, SIGN, SUM, Notation
from dpdsl.language.parser import parse
from dpdsl.support.escaping import printable

_OPERATORS = {
    "^": "⊕",
    "<<": "≪",
    ">>": "≫",
    "-": "−",
    "*": "⋅",
    "%": "mod",
    "==": "=",
    "!=": "≠",
    "<=": "≤",
    ">=": "≥",
}
_FENCES = {"abs": "||", "floor": "⌊⌋", "ceil": "⌈⌉"}
_AGGREGATES = ("max", "min", "sum", "logsum")
_COMMA = '<mo separator="true">,</mo>'
_CELL = '<mtd style="text-align:left;text-align:-webkit-left;padding:0.12em 0.25em">'


def _operator(symbol: str) -> str:
    return f"<mo>{escape(_OPERATORS.get(symbol, symbol))}</mo>"


def _word(text: str) -> str:
    return f"<mtext>&#160;{text}&#160;</mtext>"


def _row(*parts: str) -> str:
    return f"<mrow>{''.join(parts)}</mrow>"


def _fenced(inside: str, fences: str = "()") -> str:
    stretches = str("<mtable" in inside or "<mfrac" in inside).lower()
    opening, closing = (f'<mo stretchy="{stretches}" lspace="0" rspace="0">{fence}</mo>' for fence in fences)
    return _row(opening, inside, closing)


def _cases(rows: list[list[str]]) -> str:
    table = "".join(f"<mtr>{''.join(f'{_CELL}{cell}</mtd>' for cell in row)}</mtr>" for row in rows)
    return _row('<mo stretchy="true" lspace="0.2em">{</mo>', f'<mtable columnalign="left">{table}</mtable>')


def _label(clause: n.Clause) -> str:
    style = "color:#7b8594;font:0.75em sans-serif;padding-left:0.8em"
    return f'<mtext style="{style}">{escape(clause.label)}</mtext>' if clause.label else ""


class MathML(Notation):
    def __init__(self, recurrence: Recurrence) -> None:
        super().__init__(recurrence)
        self.statements = parse(recurrence.text, Diagnostics(recurrence.text, recurrence.name))
        self._tables = {statement.table for statement in self.statements if isinstance(statement, s.RuleStatement)}

    def typeset(self) -> list[tuple[s.Statement, str]]:
        """Each helper, rule and termination with its `<math>` element."""
        written = ((statement, self._statement(statement)) for statement in self.statements)
        return [(statement, f'<math displaystyle="true">{math}</math>') for statement, math in written if math]

    def _statement(self, statement: s.Statement) -> str | None:
        match statement:
            case s.HelperStatement(name=name, formals=formals, body=body):
                head = self.name(name) + _fenced(_COMMA.join(map(self.name, formals)))
                return _row(_row(head), _operator("="), self(body))
            case s.ShapeStatement(table=table, extents=extents):
                ranges = (_row(self(extent.low), _operator("…"), self(extent.high or extent.low)) for extent in extents)
                return _row("<mtext>table&#160;</mtext>", self.name(table), _fenced(_COMMA.join(ranges), "[]"))
            case s.RuleStatement(table=table, pattern=pattern, clause=clause):
                return _row(self(n.Subscript(table, pattern)), _operator("="), self.clause(clause), _label(clause))
            case s.TerminationStatement(value=value):
                return _row("<mtext>score</mtext>", _operator("="), self(value))
            case s.TracebackStatement(start=start, to_origin=to_origin):
                source = _word("from") + self(start) if start else ""
                return _row("<mtext>trace back</mtext>", source, _word("to the origin") * to_origin)
            case s.SkipsStatement(labels=labels):
                return _row("<mtext>trace back</mtext>", _word("skipping"), _operator(",").join(map(self, labels)))
        return None

    def __call__(self, node: n.Expr, at_least: int = CONDITIONAL) -> str:
        text, strength = self.write(node)
        return text if strength >= at_least else _fenced(text)

    def name(self, name: str) -> str:
        return "<mi>∞</mi>" if name == "inf" else f"<mi>{escape(name)}</mi>"

    def listed(self, parts: tuple[n.Expr, ...]) -> str:
        return _COMMA.join(map(self, parts))

    def clause(self, clause: n.Clause) -> str:
        return _row(self(clause.value), self._conditions(clause))

    def _conditions(self, clause: n.Clause) -> str:
        loops = _word("for") + _COMMA.join(map(self._range, clause.loops)) if clause.loops else ""
        return loops + ("" if clause.guard == n.TRUE else _word("if") + self(clause.guard, OR))

    def _range(self, loop: n.Loop) -> str:
        if loop.high is None:
            return _row(self.name(loop.variable), _operator("∈"), self(loop.low))
        return _row(self(loop.low), _operator("<="), self.name(loop.variable), _operator("<="), self(loop.high))

    def write(self, node: n.Expr) -> tuple[str, int]:
        match node:
            case n.Unary("not", n.Member(letter, letters)):
                return self._membership(letter, "∉", letters), COMPARISON
            case n.Member(letter, letters):
                return self._membership(letter, "∈", letters), COMPARISON
            case n.Unary("not", operand):
                return _row(_operator("¬"), self(operand, SIGN)), NOT
            case n.Unary(op, operand):
                return _row(_operator(op), self(operand, POWER)), SIGN
            case n.Binary("**", left, right):
                return f"<msup>{self(left, ATOM)}{self(right)}</msup>", POWER
            case n.Binary("/" | "//" as op, left, right):
                fraction = f"<mfrac>{self(left)}{self(right)}</mfrac>"
                return (fraction, POWER) if op == "/" else (_fenced(fraction, "⌊⌋"), ATOM)
            case n.Binary(op, left, right) if op in n.BIT_OPERATORS:
                return _row(self(left, SIGN), _operator(op), self(right, SIGN)), COMPARISON
            case n.Binary(op, left, right):
                strength = SUM if op in "+-" else PRODUCT
                tighter = POWER if isinstance(right, n.Unary) else strength + 1
                return _row(self(left, strength), _operator(op), self(right, tighter)), strength
            case n.Compare(op, left, right):
                return _row(self(left, SUM), _operator(op), self(right, SUM)), COMPARISON
            case n.Logic(op, operands):
                strength = AND if op == "and" else OR
                return _row(_word(op).join(self(operand, strength) for operand in operands)), strength
            case n.Conditional():
                return _cases(self._branches(node)), CONDITIONAL
            case n.Invocation(name, clauses) if name in _AGGREGATES:
                return self._aggregate(name, clauses, node.braces)
        return self._atom(node), ATOM

    def _atom(self, node: n.Expr) -> str:
        match node:
            case n.Number(value):
                return f"<mn>{value}</mn>"
            case n.Name(name):
                return self.name(name)
            case n.Text(text):
                return f'<mtext style="font-family:monospace">‘{escape(printable(text))}’</mtext>'
            case n.Subscript(name, indices) if name in self._tables:
                return _row(self.name(name), _fenced(self.listed(indices), "[]"))
            case n.Subscript(name, indices):
                return f"<msub>{self.name(name)}{_row(self.listed(indices))}</msub>"
            case n.Iverson(condition):
                return _fenced(self(condition), "[]")
            case n.Invocation(name, clauses):
                inside = _COMMA.join(map(self.clause, clauses))
                if name == "sqrt":
                    return f"<msqrt>{inside}</msqrt>"
                function = (
                    f"<msub><mi>log</mi><mn>{name[3:]}</mn></msub>" if name in ("log2", "log10") else self.name(name)
                )
                return _fenced(inside, _FENCES[name]) if name in _FENCES else _row(function, _fenced(inside))
        raise AssertionError(f"{node} has no notation")

    def _membership(self, letter: n.Expr, symbol: str, letters: str) -> str:
        members = _COMMA.join(self(n.Text(member)) for member in letters)
        return _row(self(letter, SUM), _operator(symbol), _fenced(members, "{}"))

    def _branches(self, node: n.Expr) -> list[list[str]]:
        if not isinstance(node, n.Conditional):
            return [[self(node), _word("otherwise")]]
        return [[self(node.then), _word("if") + self(node.condition)], *self._branches(node.otherwise)]

    def _aggregate(self, name: str, clauses: tuple[n.Clause, ...], braces: bool) -> tuple[str, int]:
        if len(clauses) == 1 and clauses[0].loops:
            clause = clauses[0]
            limits = [*map(self._range, clause.loops), *([] if clause.guard == n.TRUE else [self(clause.guard)])]
            symbol = "<mo>∑</mo>" if name == "sum" else f'<mo movablelimits="false" lspace="0">{name}</mo>'
            under = f"<munder>{symbol}{_row(_COMMA.join(limits))}</munder>"
            return _row(under, self(clause.value, PRODUCT), _label(clause)), PRODUCT
        if not braces or len(clauses) < 2:
            inside = _COMMA.join(self.clause(clause) + _label(clause) for clause in clauses)
            return _row(self.name(name), _fenced(inside)), ATOM
        rows = [[self(clause.value), self._conditions(clause), _label(clause)] for clause in clauses]
        used = [column for column in zip(*rows, strict=True) if any(column)]
        return _row(self.name(name), _cases([list(row) for row in zip(*used, strict=True)])), ATOM
