"""Writing expressions out with as few brackets as they need. Code generation's dialects build on this."""

from __future__ import annotations

from collections.abc import Sequence

from dpdsl.language import nodes as n
from dpdsl.language.algebra import minus
from dpdsl.language.model import Recurrence
from dpdsl.language.nodes import Expr

# Binding strengths, loosest first. They are Python's.
CONDITIONAL, OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGN, POWER, ATOM = range(10)
Written = tuple[str, int]


class Notation:
    """The recurrence language's own notation."""

    indices: Sequence[str] = ()

    def __init__(self, recurrence: Recurrence, table: str | None = None) -> None:
        """In a `table` with extents, the indices have that table's names."""
        self.recurrence = recurrence
        self.indices = [extent.variable for extent in recurrence.table(table).extents] if table else []

    def __call__(self, node: Expr, at_least: int = CONDITIONAL) -> str:
        text, strength = self.write(node)
        return text if strength >= at_least else f"({text})"

    def name(self, name: str) -> str:
        return name.partition("#")[0]

    def listed(self, parts: tuple[Expr, ...]) -> str:
        return ", ".join(self(part) for part in parts)

    def clause(self, clause: n.Clause) -> str:
        loops = [
            f" for {self.name(k.variable)} in {self(k.low, SUM)}..{self(k.high or k.low, SUM)}" for k in clause.loops
        ]
        guard = "" if clause.guard == n.TRUE else f" if {self(clause.guard, OR)}"
        return self(clause.value, OR) + "".join(loops) + guard

    def write(self, node: Expr) -> Written:
        match node:
            case n.Number(value):
                return repr(value), SIGN if value < 0 else ATOM
            case n.Unary("not", operand):
                return f"not {self(operand, NOT)}", NOT
            case n.Unary(op, operand):
                return f"{op}{self(operand, POWER)}", SIGN
            case n.Binary("+", left, right) if _is_negative(right):
                return self.write(n.Binary("-", left, minus(right)))
            case n.Binary("**", left, right):
                return f"{self(left, ATOM)} ** {self(right, SIGN)}", POWER
            case n.Binary(op, left, right) if op in n.BIT_OPERATORS:
                return f"{self(left, SIGN)} {op} {self(right, SIGN)}", COMPARISON  # more brackets than Python needs
            case n.Binary(op, left, right):
                strength = SUM if op in "+-" else PRODUCT
                return f"{self(left, strength)} {op} {self(right, strength + 1)}", strength
            case n.Compare(op, left, right):
                return f"{self(left, SUM)} {op} {self(right, SUM)}", COMPARISON
            case n.Logic(op, operands):
                return f" {op} ".join(self(operand, NOT) for operand in operands), AND if op == "and" else OR
            case n.Conditional(n.Member(letter, letters, True)) if type(self) is Notation:
                return f'index({self(letter)}, "{letters}")', ATOM
            case n.Conditional(condition, then, otherwise):
                return f"{self(then, OR)} if {self(condition, OR)} else {self(otherwise, OR)}", CONDITIONAL
            case n.Member(letter, letters):
                return f'{self(letter, SUM)} in "{letters}"', COMPARISON
        return self._atom(node), ATOM

    def _atom(self, node: Expr) -> str:
        sequences = self.recurrence.sequences
        match node:
            case n.Truth(value):
                return str(value).lower()
            case n.Symbol(text) | n.Text(text):
                return repr(text)
            case n.Index(axis):
                return self.name(self.indices[axis] if self.indices else sequences[axis].index)
            case n.Length(axis):
                return self.name(sequences[axis].length)
            case n.Variable(name) | n.Param(name):
                return self.name(name)
            case n.Letter(axis, index):
                return f"{self.name(sequences[axis].name)}[{self(index)}]"
            case n.Cell(name, indices) if type(self) is Notation and name in self.recurrence.table_numbers:
                return f"{self.name(name)}[{self.listed(self.recurrence.table(name).as_written(indices))}]"
            case n.Element(name, indices) | n.Cell(name, indices):
                return f"{self.name(name)}[{self.listed(indices)}]"
            case n.Lookup(matrix, row, column):
                return f"{self.name(matrix)}({self.listed((row, column))})"
            case n.Iverson(condition):
                return f"[{self(condition)}]"
            case n.Call(function, arguments):
                return f"{function}({self.listed(arguments)})"
            case n.Helper(name, arguments):
                return f"{self.name(name)}({self.listed(arguments)})"
            case n.Aggregate(op, clauses):
                return f"{op} {{ {', '.join(map(self.clause, clauses))} }}"
        raise AssertionError(f"{node} has no notation")


def _is_negative(value: Expr) -> bool:
    return (isinstance(value, n.Unary) and value.op == "-") or (isinstance(value, n.Number) and value.value < 0)
