"""The scalar dialect: expressions as Python that Numba compiles."""

from __future__ import annotations

import copy
import math
import unicodedata

from dpdsl.analysis.decimals import is_fractional, param_name
from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.names import comment, mark
from dpdsl.codegen.numbers import Numbers
from dpdsl.codegen.storage import Storage
from dpdsl.language import nodes as n
from dpdsl.language.algebra import (
    all_of,
    any_of,
    at_least,
    difference,
    expression_of,
    folded,
    guarded,
    has_value,
    plus,
    substituted,
)
from dpdsl.language.evaluate import FLOAT_HELPERS
from dpdsl.language.facts import Facts, loop_facts
from dpdsl.language.model import Case, Recurrence, offset_of
from dpdsl.language.nodes import Expr, node_class
from dpdsl.language.notation import ATOM, COMPARISON, SIGN, Notation, Written
from dpdsl.language.prover import is_whole, simplified

_INTEGER_CHECKS = {"+": "add", "-": "subtract", "*": "multiply", "**": "power", "<<": "shift_left", ">>": "shift_right"}
_MOST_COMPARED = 4  # a longer set of letters is a table


@node_class
class Code(Expr):
    """Text that is already Python, and binds as tightly as a name."""

    text: str


class Python(Notation):
    """Collects, as it prints, the constants and functions that the module must define."""

    def __init__(self, recurrence: Recurrence, numbers: Numbers) -> None:
        super().__init__(recurrence)
        self.numbers, self.storage = numbers, Storage()
        self.clamps_reads = False  # for code that also runs where its case does not apply
        self.line = 0
        self.table = 0  # the number of the table being computed
        self.letters: dict[str, str] = {}
        self.functions: dict[object, tuple[str, Lines]] = {}

    def using(self, storage: Storage) -> Python:
        other = copy.copy(self)
        other.storage = storage
        return other

    def name(self, name: str) -> str:
        return mark(name)

    def _is_float(self, value: Expr) -> bool:
        reads_floats = self.numbers.is_float and n.contains(value, n.Cell, n.Reduced)
        is_rounded = isinstance(value, n.Iverson) or (isinstance(value, n.Call) and value.function in ("floor", "ceil"))
        return not is_rounded and (
            reads_floats or is_fractional(value, self.recurrence, frozenset(self.numbers.floats))
        )

    def write(self, node: Expr) -> Written:
        match node:
            case Code(text):
                return text, ATOM
            case n.Number(value) if math.isinf(value):
                return ("math.inf", ATOM) if value > 0 else ("-math.inf", SIGN)
            case n.Truth(value):
                return str(value), ATOM
            case n.Symbol(letter):
                return self._letter_constant(letter), ATOM
            case n.Conditional(n.Member(letter, letters, True)) if _is_word(letters):
                self.letters[f"PLACE_IN_{letters}"] = (
                    f'np.array([max("{letters}".find(chr(code)), 0) + 1 for code in range(256)])'
                )
                code = n.Binary("%", Code(self(letter, ATOM)), n.Number(256)) if self.clamps_reads else letter
                return f"PLACE_IN_{letters}[{self(code)}]", ATOM
            case n.Member(letter, letters) if len(letters) > _MOST_COMPARED and _is_word(letters.replace("*", "")):
                name = f"ONE_OF_{letters.replace('*', '_')}"
                self.letters[name] = f'np.array([chr(code) in "{letters}" for code in range(256)])'
                return f"{name}[min({self(letter)}, 255)]", ATOM
            case n.Logic(op, operands) if self.clamps_reads and _tests_letters(node):
                # No branch predictor can guess letters, and every read is safe here.
                return (" & " if op == "and" else " | ").join(self(operand, ATOM) for operand in operands), COMPARISON
            case n.Member(letter, letters):
                return self.write(any_of(*(n.Compare("==", letter, n.Symbol(each)) for each in letters)))
            case n.Compare(">=", left, n.Number(1)) if is_whole(left) and not n.contains(left, n.Variable):
                return self.write(n.Compare(">", left, n.ZERO))
            case n.Iverson(condition):
                return f"int({self(condition)})", ATOM
            case n.Lookup(matrix):
                return f"{mark(matrix)}[{self.subscript(node)}]", ATOM
            case n.Letter(axis):
                return f"{mark(self.recurrence.sequences[axis].name)}[{self.subscript(node)}]", ATOM
            case n.Element(array):
                text = f"{mark(array)}[{self.subscript(node)}]"
                may_be_float32 = any(grid.name == array and grid.kind == "real" for grid in self.recurrence.grids)
                return f"np.float64({text})" if may_be_float32 else text, ATOM
            case n.Cell():
                element = self.storage.element(node)
                return super().write(element) if isinstance(element, n.Cell) else self.write(element)
            case n.Helper() if self.numbers.checked or self.clamps_reads or not _can_be_called(node):
                return self.write(node.body)
            case n.Helper():
                return self._helper_call(node), ATOM
            case n.Possible(n.Aggregate() as operand):
                return f"{self._aggregate_call(operand)}[0]", ATOM
            case n.Possible(operand):
                return f"possible({self(operand)})", ATOM
            case n.Aggregate(op):
                return self._aggregate_call(node) + ("" if op == "sum" else "[1]"), ATOM
            case n.Reduced(number):
                return "best" if len(self.recurrence.reductions) == 1 else f"best[{number}]", ATOM
            case n.Call():
                return self._call(node)
            case n.Binary():
                return self._binary(node)
        return super().write(node)

    def subscript(self, read: n.Lookup | n.Letter | n.Element) -> str:
        """Where its array holds what is read."""
        if isinstance(read, n.Lookup):
            return self.listed((read.row, read.column))
        if isinstance(read, n.Letter):
            return self._position(read.index, 1, f"len({mark(self.recurrence.sequences[read.axis].name)})")
        return ", ".join(self._array_positions(read.array, read.indices))

    def _letter_constant(self, letter: str) -> str:
        described = "DASH" if letter == "-" else unicodedata.name(letter, f"CODE {ord(letter)}")
        word = letter if letter.isascii() and letter.isalnum() else described.replace(" ", "_").replace("-", "_")
        is_plain = letter.isascii() and letter.isprintable() and letter not in '"\\#'
        self.letters[f"LETTER_{word}"] = f'ord("{letter}")' if is_plain else str(ord(letter))
        return f"LETTER_{word}"

    def _position(self, index: Expr, first: int, size: str) -> str:
        if self.clamps_reads and not (
            first and isinstance(index, n.Index) and size == f"len({mark(self.recurrence.sequences[index.axis].name)})"
        ):
            return f"min(max({self(index)}, 0), {size} - 1)"
        if self.numbers.checked and self.recurrence.needs_run_checks:
            return f"inside({self(index)}, {first}, {size}, {self.line})"
        return self(index)

    def _array_positions(self, array: str, indices: tuple[Expr, ...]) -> list[str]:
        pairs = enumerate(zip(indices, self.recurrence.param(array).extents, strict=True))
        return [
            self._position(expression_of(difference(index, extent.low)), 0, f"{mark(array)}.shape[{axis}]")
            for axis, (index, extent) in pairs
        ]

    def _call(self, node: n.Call) -> Written:
        function, text = node.function, self.listed(node.arguments)
        if function in ("abs", "max", "min", "float") or function.startswith("@"):
            return f"{function.removeprefix('@')}({text})", ATOM
        if function in FLOAT_HELPERS:
            return f"{function}({text}{f', {self.line}' * (function != 'log_add')})", ATOM
        if function in ("floor", "ceil"):
            if not n.contains(node, n.Param, n.Element, n.Lookup, n.Variable, n.Cell, n.Reduced) and not self._is_float(
                node.arguments[0]
            ):
                return self.write(node.arguments[0])
            if self.numbers.checked:
                return (
                    (f"math.{function}(roundable({text}, {self.line}))", ATOM)
                    if self._is_float(node.arguments[0])
                    else self.write(node.arguments[0])
                )
        call = f"math.{function}({text})"
        return f"number({call}, {self.line})" if self.numbers.checked else call, ATOM

    def is_index_arithmetic(self, value: n.Node) -> bool:
        """Whether `value` only adds positions and small numbers, which cannot overflow."""
        match value:
            case n.Number(number):
                return abs(number) < 1 << 32
            case n.Variable(name):
                return name.startswith("@")
            case n.Binary("+" | "-") | n.Unary("-"):
                return all(map(self.is_index_arithmetic, n.children(value)))
        return isinstance(value, n.Index | n.Length)

    def _as_float(self, value: Expr) -> str:
        match value:
            case n.Number(number) if abs(number) < 2**53:
                return repr(float(number))
            case n.Call("float", (inner,)):
                return self._as_float(inner)
        return f"float({self(value)})"

    def _binary(self, node: n.Binary) -> Written:
        op, left, right = node.op, node.left, node.right
        checked = self.numbers.checked and not self.is_index_arithmetic(node)
        is_float = self._is_float(node)
        if checked and not is_float and op in _INTEGER_CHECKS:
            return f"{_INTEGER_CHECKS[op]}({self.listed((left, right))}, {self.line})", ATOM
        if checked and op in ("/", "//", "%") and not (isinstance(right, n.Number) and right.value):
            right = Code(f"divisor({self(right)}, {self.line})")
        if op == "**" and is_float and (checked or right != n.Number(2)):
            # Numba would multiply repeatedly for a whole exponent, which rounds differently from Python.
            operands = ", ".join(map(self._as_float, (left, right)))
            written = (f"real_power({operands}, {self.line})" if checked else f"math.pow({operands})"), ATOM
        else:
            written = super().write(n.Binary(op, left, right))
        return (f"number({written[0]}, {self.line})", ATOM) if checked and is_float else written

    def condition(self, condition: Expr, facts: Facts, trusts_sentinel: bool = False) -> Expr:
        """`condition` for this storage, without what `facts` decide.

        With `trusts_sentinel` an impossible cell needs no test, because its value loses every comparison.
        """

        def stored(part: n.Node) -> n.Node:
            if not (isinstance(part, n.Possible) and isinstance(part.operand, n.Cell)):
                return folded(part)
            cell = part.operand
            return all_of(self.storage.holds(cell), self._is_computed(cell), n.TRUE if trusts_sentinel else part)

        return simplified(n.transform(condition, stored), facts)

    def _is_computed(self, cell: n.Cell) -> Expr:
        if not (self.numbers.checked and self.recurrence.needs_run_checks and self.table >= 0) or offset_of(cell):
            return n.TRUE
        if self.recurrence.wraps:  # its order is proven
            return n.TRUE
        here = tuple(map(n.Index, range(self.recurrence.rank)))
        behind = all_of(*map(at_least, here, cell.indices))
        if self.recurrence.table_numbers[cell.table] >= self.table:
            behind = all_of(behind, any_of(*(n.Compare("!=", *pair) for pair in zip(here, cell.indices, strict=True))))
        return Code(f"computed({self(behind)}, {self.line})")

    def where(self, condition: Expr, body: Lines) -> Lines:
        if isinstance(condition, n.Truth):
            return body if condition.value else []
        return block(f"if {self(condition)}", body)

    def looped(self, loops: tuple[n.Loop, ...], body: Lines) -> Lines:
        for loop in reversed(loops):
            high = loop.high or loop.low
            if self.numbers.checked and not is_whole(high):
                bounds = f"{self(loop.low)}, range_end({self.listed((loop.low, high))}, {self.line})"
            else:
                bounds = self(plus(high, 1)) if loop.low == n.ZERO else self.listed((loop.low, plus(high, 1)))
            body = block(f"for {mark(loop.variable)} in range({bounds})", body)
        return body

    def over_range(self, op: str, cases: list[Case], plainly: Lines, facts: Facts) -> Lines:
        """The statements that let these cases improve `best`. A dialect may know a quicker way than `plainly`."""
        return plainly

    def context(self, node: n.Node) -> list[str]:
        """The names that a function needs to evaluate `node`, apart from its variables."""
        parts = list(n.walk(node))
        parts += [
            each
            for part in parts
            if isinstance(part, n.Element)
            for extent in self.recurrence.param(part.array).extents
            for each in n.walk(extent.low)
        ]
        parts += [
            each
            for part in parts
            if isinstance(part, n.Helper)
            for argument in part.arguments
            for each in n.walk(argument)
        ]
        reads_cells = any(isinstance(part, n.Cell) for part in parts)
        names = []
        for kind, field in ((n.Letter, "name"), (n.Length, "length"), (n.Index, "index")):
            axes = {part.axis for part in parts if isinstance(part, kind)}
            needs_all = reads_cells and (kind is n.Length or (kind is n.Index and self.table >= 0))
            names += [
                getattr(each, field) for axis, each in enumerate(self.recurrence.sequences) if axis in axes or needs_all
            ]
        params = {param_name(part) for part in parts}
        names += [param.name for param in self.recurrence.params if param.name in params]
        names += dict.fromkeys(part.table for part in parts if isinstance(part, n.Cell))
        names += [variable.name for variable in self.storage.variables if reads_cells]
        return list(map(mark, names))

    def _helper_call(self, call: n.Helper) -> str:
        definition = next(definition for definition in self.recurrence.definitions if definition.name == call.name)
        context = self.context(definition.body)
        if definition not in self.functions:
            formals = [f"{formal}#formal" if mark(formal) in context else formal for formal in definition.formals]
            body = substituted(
                definition.body,
                {n.Variable(old): n.Variable(new) for old, new in zip(definition.formals, formals, strict=True)},
            )
            header = f"def {mark(call.name)}({', '.join([*map(mark, formals), *context])})"
            self.functions[definition] = call.name, block(header, [*comment(definition.text), f"return {self(body)}"])
        return f"{mark(call.name)}({', '.join([*map(self, call.arguments), *context])})"

    def _aggregate_call(self, aggregate: n.Aggregate) -> str:
        """An aggregate inside an expression becomes a function. A max or min also says whether any case applied."""
        arguments = ", ".join([*map(mark, n.free_variables(aggregate)), *self.context(aggregate)])
        key = (aggregate, self.storage, self.line if self.numbers.checked else 0, self.table, self.clamps_reads)
        if key not in self.functions:
            body = self._aggregate_body(aggregate)
            name = f"inner_{aggregate.op}_{len(self.functions) + 1}"
            self.functions[key] = name, block(f"def {name}({arguments})", body)
        return f"{self.functions[key][0]}({arguments})"

    def _aggregate_body(self, aggregate: n.Aggregate) -> Lines:
        is_sum, zero = aggregate.op == "sum", "0.0" if self._is_float(aggregate) else "0"
        joined = aggregate.op.replace("logsum", "log_add")
        lines = [f"result = {zero}" if is_sum else f"found, result = False, {zero}"]
        for clause in aggregate.clauses:
            applies = self.condition(guarded(clause.guard, clause.value, has_value), loop_facts(clause.loops))
            if is_sum:
                update = [f"result = {self.sum_of('result', clause.value, self._is_float(aggregate))}"]
            else:
                update = [
                    f"value = {self(clause.value)}",
                    f"found, result = True, {joined}(result, value) if found else value",
                ]
            lines += self.looped(clause.loops, self.where(applies, update))
        return [*lines, "return result" if is_sum else "return found, result"]

    def sum_of(self, name: str, value: Expr, is_float: bool) -> str:
        plain = super().write(n.Binary("+", Code(name), value))[0]
        if not self.numbers.checked:
            return plain
        return f"number({plain}, {self.line})" if is_float else f"add({name}, {self(value)}, {self.line})"


def _tests_letters(test: Expr) -> bool:
    if isinstance(test, n.Logic):
        return all(map(_tests_letters, test.operands))
    sides = n.children(test) if isinstance(test, n.Member | n.Compare) else [test]
    return all(isinstance(side, n.Letter | n.Symbol) for side in sides)


def _is_word(letters: str) -> bool:
    return letters.isascii() and letters.isalnum()


def _can_be_called(call: n.Helper) -> bool:
    """A call evaluates its arguments first, where the helper's own condition may be what keeps a read in range."""
    reads = (part for argument in call.arguments for part in n.walk(argument) if isinstance(part, n.Letter | n.Element))
    may_stray = any(not (isinstance(read, n.Letter) and read.index == n.Index(read.axis)) for read in reads)
    return not n.contains(call, n.Aggregate) and not (may_stray and n.contains(call, n.Conditional, n.Logic))
