"""Resolving the names in an expression and checking its kinds: number, flag, letter or matrix."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

from dpdsl import limits
from dpdsl.errors import near_miss
from dpdsl.language import codons
from dpdsl.language import nodes as n
from dpdsl.language.algebra import folded, substituted
from dpdsl.language.diagnostics import Diagnostics
from dpdsl.language.model import Definition
from dpdsl.language.nodes import Expr
from dpdsl.language.statements import HelperStatement

FUNCTIONS = ("abs", "floor", "ceil", *n.REAL_FUNCTIONS)
AGGREGATES = ("max", "min", "sum", "logsum")
CONSTANTS = {"inf": (n.Number(math.inf), "number"), "true": (n.TRUE, "flag"), "false": (n.FALSE, "flag")}
_PYTHON_HABITS = {
    "len": "the header names each length: with a[m], write m",
    "range": "write for k in LOW..HIGH, which includes both ends",
}
_MOST_INDEXED = 64

# An expression with its kind. The kind "any" follows an error, and is accepted everywhere.
Typed = tuple[Expr, str]
Locals = Mapping[str, Typed]
_UNKNOWN: Typed = (n.ZERO, "any")


@dataclass(frozen=True)
class Declared:
    """What a name at the top of the file stands for."""

    role: str  # "sequence", "length", "table", "helper", or a param's kind
    at: n.Position
    axis: int = 0
    arity: int = 0
    element: str = "number"
    helper: HelperStatement | None = None


class Resolver:
    def __init__(self, diagnostics: Diagnostics) -> None:
        self.diagnostics = diagnostics
        self.declared: dict[str, Declared] = {}
        self.definitions: dict[tuple[str, tuple[str, ...]], Definition] = {}
        self.used: set[str] = set()
        self.allowed: tuple[set[str], str] | None = None  # the only names a default may read, and why
        self.genetic_codes: set[int] = set()
        self._calls: list[str] = []
        self._nodes = 0

    def number(self, node: Expr, scope: Locals) -> Expr:
        return self._as_number(*self.typed(node, scope))

    def integer(self, node: Expr, scope: Locals) -> Expr:
        value = self.number(node, scope)
        if _is_fraction(value):
            self._fail(node, "an index or a range's end must be a whole number", "use // or floor(...)")
        return value

    def condition(self, node: Expr, scope: Locals) -> Expr:
        value, kind = self.typed(node, scope)
        return value if kind == "flag" else n.Compare("!=", self._as_number(value, kind), n.ZERO, at=node.at)

    def letter(self, node: Expr, scope: Locals) -> Expr:
        value, kind = self.typed(node, scope)
        if kind not in ("letter", "any"):
            self._fail(node, f"expected a letter, not a {kind}", "write a letter such as a[i] or 'A'")
        return value

    def clause(self, clause: n.Clause, scope: Locals) -> n.Clause:
        loops = []
        for loop in clause.loops:
            if loop.high is None:
                inclusive = ", which includes both ends" * isinstance(loop.low, n.Invocation)
                self._fail(loop.low, "a range needs two ends", f"write for {loop.variable} in LOW..HIGH" + inclusive)
            self.check_is_new(loop.variable, loop.at, scope)
            low, high = (self.integer(end, scope) if loop.high else n.ZERO for end in (loop.low, loop.high or n.ZERO))
            loops.append(replace(loop, low=low, high=high))
            scope = {**scope, loop.variable: (n.Variable(loop.variable), "number")}
        value, guard = self.number(clause.value, scope), self.condition(clause.guard, scope)
        return replace(clause, value=value, loops=tuple(loops), guard=guard)

    def check_is_new(self, name: str, at: n.Position, scope: Locals) -> None:
        if name in scope or name in self.declared or name in CONSTANTS:
            self.diagnostics.error(at, f"'{name}' is already in use", "choose another name for this variable")

    def typed(self, node: Expr, scope: Locals) -> Typed:
        value, kind = self._typed(node, scope)
        return replace(folded(value), at=node.at), kind

    def _typed(self, node: Expr, scope: Locals) -> Typed:
        match node:
            case n.Truth():
                return node, "flag"
            case n.Text(text) if len(text) == 1:
                return n.Symbol(text), "letter"
            case n.Text(text):
                fix = (
                    f'for a matrix, write scores("{text}")'
                    if self.allowed
                    else f'to test for several, write a[i] in "{text}"'
                )
                return self._fail(node, f"'{text}' is not one letter", fix)
            case n.Name():
                return self._name(node, scope)
            case n.Subscript():
                return self._subscript(node, scope)
            case n.Invocation():
                return self._invocation(node, scope)
            case n.Unary("not", operand):
                return n.Unary("not", self.condition(operand, scope)), "flag"
            case n.Unary("~", operand):
                value, kind = self.typed(operand, scope)
                if kind == "flag":
                    return self._fail(node, "'~' turns the bits of a number", "write 'not' for a condition")
                return n.Binary("^", self._bits(node, value, kind), n.Number(-1)), "number"
            case n.Binary(op) if op in n.BIT_OPERATORS:
                return self._bit_operation(node, scope)
            case n.Unary(op, operand):
                return n.Unary(op, self.number(operand, scope)), "number"
            case n.Binary(op, left, right):
                exponent = self.number(right, scope)
                if op == "**" and isinstance(exponent, n.Number) and abs(exponent.value) > limits.EXPONENT:
                    raise self.diagnostics.past_limit(node.at, f"an exponent is larger than {limits.EXPONENT}")
                return n.Binary(op, self.number(left, scope), exponent), "number"
            case n.Compare(op, left, right):
                left, right, kind = self._alike(node, self.typed(left, scope), self.typed(right, scope), "number")
                if kind == "letter" and op not in ("==", "!="):
                    self._fail(node, "letters have no order", 'use ==, != or in "..."')
                return n.Compare(op, left, right), "flag"
            case n.Logic():
                return self._logic(node, scope)
            case n.Member(letter, letters):
                return n.Member(self.letter(letter, scope), letters), "flag"
            case n.Conditional(condition, then, otherwise):
                then, otherwise, kind = self._alike(node, self.typed(then, scope), self.typed(otherwise, scope), "flag")
                return n.Conditional(self.condition(condition, scope), then, otherwise), kind
            case n.Iverson(condition):
                return n.Iverson(self.condition(condition, scope)), "number"
        return node, "number"

    def _fail(self, node: n.Node, cause: str, fix: str = "") -> Typed:
        self.diagnostics.error(node.at, cause, fix)
        return _UNKNOWN

    def _as_number(self, value: Expr, kind: str) -> Expr:
        if kind == "letter":
            self._fail(value, "a letter is not a number", "compare it, look it up in a matrix, or declare x[m]: real")
        elif kind == "matrix":
            self._fail(value, "a matrix is not a number", "call it with two letters, as in matrix(a[i], b[j])")
        return folded(n.Iverson(value, at=value.at)) if kind == "flag" else value

    def _alike(self, node: Expr, first: Typed, second: Typed, also_kept: str) -> tuple[Expr, Expr, str]:
        kinds = {first[1], second[1]}
        if "any" in kinds:
            return first[0], second[0], "any"
        if kinds in ({"letter"}, {also_kept}):
            return first[0], second[0], first[1]
        if "letter" in kinds:
            self._fail(node, "a letter stands on one side and not on the other", "quote a letter, as in 'A'")
            return first[0], second[0], "any"
        return self._as_number(*first), self._as_number(*second), "number"

    def _bits(self, node: Expr, value: Expr, kind: str) -> Expr:
        if _is_fraction(value):
            self._fail(node, "only a whole number has bits", "use // or floor(...)")
        return self._as_number(value, kind)

    def _bit_operation(self, node: n.Binary, scope: Locals, is_spelled_out: bool = False) -> Typed:
        operands = self.typed(node.left, scope), self.typed(node.right, scope)
        (left, _), (right, _), kinds = *operands, {kind for _, kind in operands}
        if node.op in "&|" and kinds == {"flag"}:
            return n.Logic("and" if node.op == "&" else "or", (left, right)), "flag"
        if node.op == "^" and not (is_spelled_out or "any" in kinds or _is_plainly_xor(left, right)):
            return self._fail(node, "'^' could be a power here", "write ** for a power, or xor(x, y) for bits")
        if node.op in "&|" and "letter" in kinds:
            return self._fail(node, "a letter has no bits", f"write '{'and' if node.op == '&' else 'or'}'")
        return n.Binary(node.op, *(self._bits(node, *operand) for operand in operands)), "number"

    def _logic(self, node: n.Logic, scope: Locals) -> Typed:
        for first, second in pairwise(node.operands):  # Python would read `i > 0 & j > 0` as `i > (0 & j) > 0`
            match first, second:
                case n.Compare(_, _, n.Binary("&" | "|" as op) as middle), n.Compare(_, same) if same.at == middle.at:
                    word = "and" if op == "&" else "or"
                    return self._fail(middle, f"'{op}' binds tighter than a comparison", f"write '{word}'")
        operands = [self.typed(operand, scope) for operand in node.operands]
        if all(kind == "flag" for _, kind in operands):
            return n.Logic(node.op, tuple(value for value, _ in operands)), "flag"
        # As in Python, `and` and `or` give one of their operands.
        left, right = (self._as_number(*operand) for operand in operands)
        self._count(left)
        is_true = operands[0][0] if operands[0][1] == "flag" else n.Compare("!=", left, n.ZERO)
        return n.Conditional(is_true, *((right, left) if node.op == "and" else (left, right))), "number"

    def _look_up(self, node: n.Name | n.Subscript | n.Invocation, scope: Locals) -> Declared | None:
        name, declared = node.name, self.declared.get(node.name)
        self.used.add(name)
        if name in scope:
            self._fail(node, f"'{name}' is a variable, and takes no brackets")
        elif declared is None:
            known = [*scope, *self.declared, *CONSTANTS, *FUNCTIONS, *AGGREGATES, "scores", "index", "translate"]
            fallback = f"declare it: param {name} = ..." if isinstance(node, n.Name) else ""
            fallback = "only earlier params are known here, and no index" if self.allowed else fallback
            self._fail(node, f"unknown name '{name}'", _PYTHON_HABITS.get(name) or near_miss(name, known) or fallback)
        elif self.allowed and declared.role != "helper" and name not in self.allowed[0]:
            self._fail(node, f"cannot use '{name}' here", self.allowed[1])
        else:
            return declared
        return None

    def _misused(self, node: n.Name | n.Subscript | n.Invocation, declared: Declared) -> Typed:
        slots = ", ".join("ijklmnopqr"[: declared.arity])
        usage = {
            "sequence": f"{node.name}[i]",
            "table": f"{node.name}[{slots}]",
            "array": f"{node.name}[{slots}]",
            "matrix": f"{node.name}(a[i], b[j])",
            "helper": f"{node.name}({', '.join(declared.helper.formals if declared.helper else ())})",
        }.get(declared.role, node.name)
        parts = node.indices if isinstance(node, n.Subscript) else getattr(node, "clauses", None)
        if parts is not None and usage != node.name and usage.endswith("]") == isinstance(node, n.Subscript):
            what = "index" if usage.endswith("]") else "argument"
            plural = what if declared.arity == 1 else {"index": "indices", "argument": "arguments"}[what]
            return self._fail(
                node, f"'{node.name}' takes {declared.arity} {plural}, not {len(parts)}", f"write {usage}"
            )
        article = "an" if declared.role == "array" else "a"
        return self._fail(node, f"'{node.name}' is {article} {declared.role}", f"write {usage}")

    def _name(self, node: n.Name, scope: Locals) -> Typed:
        if node.name in scope or node.name in CONSTANTS:
            return scope.get(node.name) or CONSTANTS[node.name]
        declared = self._look_up(node, scope)
        if declared is None:
            return _UNKNOWN
        if declared.role == "length":
            return n.Length(declared.axis), "number"
        if declared.role in ("number", "flag", "matrix", "any"):
            return n.Param(node.name), declared.role
        return self._misused(node, declared)

    def _subscript(self, node: n.Subscript, scope: Locals) -> Typed:
        declared = self._look_up(node, scope)
        if declared and declared.role == "table" and not self._calls:
            self._require_ranges(node, scope)
        indices = tuple(self.integer(index, scope) for index in node.indices)
        if declared is None or declared.role == "any":
            return _UNKNOWN
        if declared.role not in ("sequence", "table", "array") or len(indices) != declared.arity:
            return self._misused(node, declared)
        if declared.role == "sequence":
            return n.Letter(declared.axis, indices[0]), declared.element
        if declared.role == "array":
            return n.Element(node.name, indices), declared.element
        if self._calls:
            return self._fail(node, "a helper cannot read a table", "pass the cell as an argument")
        return n.Cell(node.name, indices), "number"

    def _require_ranges(self, cell: n.Subscript, scope: Locals) -> None:
        """An unknown name that is a whole index is far likelier a variable than a param. So is an `i` or a `j`."""
        known = [*scope, *self.declared, *CONSTANTS]
        lengths = {declared.axis: name for name, declared in self.declared.items() if declared.role == "length"}
        unknown = [
            (name, f"0..{lengths[axis]}" if len(lengths) == len(cell.indices) else "LOW..HIGH")
            for axis, index in enumerate(cell.indices)
            for name in n.find(index, n.Name)
            if (name is index or name.name in ("i", "j")) and name.name not in known and not near_miss(name.name, known)
        ]
        ranges = {name.name: ends for name, ends in unknown}
        loops = " ".join(f"for {name} in {ends}" for name, ends in ranges.items())
        missing = "ranges are missing" if len(ranges) > 1 else "a range is missing"
        for name, _ in unknown:
            self._fail(name, f"unknown name '{name.name}'", f"{missing}; write max {{ ... {loops} }}")

    def _invocation(self, node: n.Invocation, scope: Locals) -> Typed:
        role = self.declared[node.name].role if node.name in self.declared else None
        is_builtin = role not in ("helper", "matrix")
        if is_builtin and node.name in AGGREGATES:
            return self._aggregate(node, scope)
        if node.braces:
            return self._fail(node, "only max, min, sum and logsum take braces", near_miss(node.name, AGGREGATES))
        if any(clause != n.Clause(clause.value) for clause in node.clauses):
            return self._fail(node, "'for', 'if' and 'as' belong to the cases of max, min and sum")
        arguments = [clause.value for clause in node.clauses]
        if is_builtin and node.name == "scores":
            return self._scores(node, arguments, scope)
        if is_builtin and node.name in ("index", "translate"):
            return (self._index if node.name == "index" else self._translate)(node, arguments, scope)
        if is_builtin and node.name == "xor":
            if len(arguments) != 2:
                return self._fail(node, f"'xor' takes 2 arguments, not {len(arguments)}")
            return self._bit_operation(n.Binary("^", *arguments, at=node.at), scope, is_spelled_out=True)
        if is_builtin and node.name in FUNCTIONS:
            if len(arguments) != 1:
                return self._fail(node, f"'{node.name}' takes 1 argument, not {len(arguments)}")
            return n.Call(node.name, (self.number(arguments[0], scope),)), "number"
        declared = self._look_up(node, scope)
        if declared is None or declared.role == "any":
            return _UNKNOWN
        if is_builtin or len(arguments) != declared.arity:
            return self._misused(node, declared)
        if declared.helper:
            return self.call(declared.helper, [self.typed(argument, scope) for argument in arguments], node)
        return n.Lookup(node.name, *(self.letter(argument, scope) for argument in arguments)), "number"

    def _aggregate(self, node: n.Invocation, scope: Locals) -> Typed:
        if not node.clauses and node.name != "sum":
            return self._fail(node, f"this {node.name} has no cases")
        clauses = tuple(self.clause(clause, scope) for clause in node.clauses)
        if 1 + max(map(_aggregate_depth, clauses), default=0) > limits.AGGREGATE_NESTING:
            raise self.diagnostics.past_limit(
                node.at, f"max, min and sum nest more than {limits.AGGREGATE_NESTING} deep"
            )
        for loop in (loop for clause in clauses for loop in clause.loops if n.contains(loop, n.Cell)):
            self._fail(loop, "a range's ends cannot read a cell")
        return n.Aggregate(node.name, clauses), "number"

    def _scores(self, node: n.Invocation, arguments: list[Expr], scope: Locals) -> Typed:
        if len(arguments) == 1 and isinstance(arguments[0], n.Text):
            return n.Call("scores", (arguments[0],)), "matrix"
        if len(arguments) == 2:
            return n.Call("scores", tuple(self.number(argument, scope) for argument in arguments)), "matrix"
        return self._fail(node, "'scores' takes two numbers or a name", 'write scores(1, -1) or scores("BLOSUM62")')

    def _index(self, node: n.Invocation, arguments: list[Expr], scope: Locals) -> Typed:
        if len(arguments) not in (2, 3) or not isinstance(text := arguments[1], n.Text) or not text.value:
            return self._fail(node, "'index' takes a letter and the letters in quotes", 'write index(a[i], "ACGT")')
        if len(text.value) > _MOST_INDEXED:
            raise self.diagnostics.past_limit(text.at, f"'index' takes {_MOST_INDEXED} letters at most")
        if len(set(text.value)) < len(text.value):
            return self._fail(text, "a letter stands here twice")
        letter = self.letter(arguments[0], scope)
        if len(arguments) == 3:
            is_listed, other = folded(n.Member(letter, text.value)), self.integer(arguments[2], scope)
            return n.Conditional(is_listed, codons.place_in(letter, text.value), other), "number"
        if isinstance(letter, n.Symbol) and letter.value not in text.value:
            return self._fail(node, f"{letter.value!r} is not one of these letters")
        return codons.place_in(letter, text.value), "number"

    def _translate(self, node: n.Invocation, arguments: list[Expr], scope: Locals) -> Typed:
        code = arguments[3] if len(arguments) == 4 else n.ONE
        if len(arguments) not in (3, 4) or self.allowed:
            return self._fail(node, "'translate' takes three letters", "write translate(a[i-2], a[i-1], a[i])")
        if not isinstance(code, n.Number) or code.value not in codons.CODES:
            return self._fail(code, "this is no genetic code", f"write one of {', '.join(map(str, codons.CODES))}")
        self.genetic_codes.add(int(code.value))
        return codons.translation([self.letter(value, scope) for value in arguments[:3]], int(code.value)), "letter"

    def call(self, helper: HelperStatement, arguments: list[Typed], site: n.Node) -> Typed:
        if helper.name in self._calls:
            cycle = " -> ".join([*self._calls[self._calls.index(helper.name) :], helper.name])
            return self._fail(site, f"a helper cannot call itself: {cycle}", "state the recursion as a table")
        if any(kind == "matrix" for _, kind in arguments):
            return self._fail(site, "a matrix cannot be an argument", "call it inside the helper by its own name")
        if len(self._calls) >= limits.NESTING // 4:
            raise self.diagnostics.past_limit(site.at, f"helpers are nested more than {limits.NESTING // 4} deep")
        kinds = tuple(kind for _, kind in arguments)
        scope = {formal: (n.Variable(formal), kind) for formal, kind in zip(helper.formals, kinds, strict=True)}
        self._calls.append(helper.name)
        generic, kind = self.typed(helper.body, scope)
        self._calls.pop()
        name = f"{helper.name}#{sum(key[0] == helper.name for key in self.definitions)}"
        definition = Definition(name, helper.formals, generic, helper.text, at=helper.at)
        if "any" not in kinds:
            definition = self.definitions.setdefault((helper.name, kinds), definition)
        values = tuple(value for value, _ in arguments)
        for variable in (each for each in n.find(generic, n.Variable) if each.name in helper.formals):
            self._count(values[helper.formals.index(variable.name)])
        self._count(generic)
        bindings = dict(zip(map(n.Variable, helper.formals), values, strict=True))
        body = substituted(_with_private_ranges(n.inlined(generic), self._nodes), bindings)
        if n.height(body) > limits.NESTING:
            raise self.diagnostics.past_limit(site.at, f"a helper expands more than {limits.NESTING} deep")
        return (body if n.contains(body, n.Cell) else n.Helper(definition.name, values, body)), kind

    def _count(self, copied: Expr) -> None:
        self._nodes += sum(1 for _ in n.walk(copied))
        if self._nodes > limits.EXPRESSION_NODES:
            raise self.diagnostics.past_limit(copied.at, f"helpers expand to more than {limits.EXPRESSION_NODES} terms")


def _is_plainly_xor(left: Expr, right: Expr) -> bool:
    """Nobody means a power by `S ^ (1 << k)`, or by one cell to another."""
    left, right = n.inlined(left), n.inlined(right)
    if isinstance(left, n.Number) or isinstance(right, n.Number):
        return False
    is_bits = (isinstance(value, n.Binary) and value.op in n.BIT_OPERATORS for value in (left, right))
    return any(is_bits) or (isinstance(left, n.Cell) and isinstance(right, n.Cell))


def _with_private_ranges(body: Expr, serial: int) -> Expr:
    """Rename a helper's own range variables, so that they cannot capture the caller's."""
    names = {loop.variable: f"{loop.variable}#{serial}" for loop in n.find(body, n.Loop)}

    def renamed(node: n.Node) -> n.Node:
        if isinstance(node, n.Loop):
            return replace(node, variable=names[node.variable])
        return replace(node, name=names.get(node.name, node.name)) if isinstance(node, n.Variable) else node

    return n.transform(body, renamed) if names else body


def _aggregate_depth(node: n.Node) -> int:
    return isinstance(node, n.Aggregate) + max(map(_aggregate_depth, n.children(node)), default=0)


def _is_fraction(value: n.Node) -> bool:
    match value:
        case n.Number(float()) | n.Binary("/") | n.Aggregate("logsum"):
            return True
        case n.Call(function):
            return function in n.REAL_FUNCTIONS
        case n.Binary() | n.Unary() | n.Helper():
            return any(map(_is_fraction, n.children(value)))
    return False
