"""The plain dialect: expressions as ordinary Python over strings and lists."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from dpdsl.analysis.regions import is_constant
from dpdsl.codegen.names import mark
from dpdsl.codegen.python import Code
from dpdsl.language import nodes as n
from dpdsl.language.algebra import (
    addends,
    all_of,
    constant_difference,
    difference,
    expression_of,
    folded,
    guarded,
    has_value,
    plus,
)
from dpdsl.language.facts import Facts, length_facts, loop_facts
from dpdsl.language.model import Case, Recurrence, Table
from dpdsl.language.nodes import Expr, node_class
from dpdsl.language.notation import AND, ATOM, COMPARISON, CONDITIONAL, NOT, OR, SIGN, SUM, Notation, Written
from dpdsl.language.prover import can_hold, implies
from dpdsl.support.memo import derived
from dpdsl.teaching.conditions import cannot_fail, moved, shortest
from dpdsl.teaching.graph import here
from dpdsl.teaching.plain.extents import Whole, facts_in, inside, with_whole_indices
from dpdsl.teaching.plain.possibility import (
    can_absorb,
    complete_tables,
    may_be_infinite,
    started_regions,
    surely_applies,
    with_zeros,
)
from dpdsl.teaching.written import builtin_call, direction

# How a cell is spelt: what opens its indices, parts them and closes them.
NESTED, KEYED, CALLED = ("[", "][", "]"), ("[", ", ", "]"), ("(", ", ", ")")


def quoted(text: str) -> str:
    """A string literal with nothing in it that the layout of code could take for syntax."""
    safe = (each if each.isalnum() or each in "-*._+?!" else f"\\U{ord(each):08x}" for each in text)
    return '"' + "".join(safe).replace("\\U000000", "\\x") + '"'


def losing(op: str) -> str:
    """What a case that does not apply counts as."""
    return {"max": "-inf", "min": "inf", "sum": "0", "logsum": "-inf"}[op]


@node_class
class _Tested(n.Aggregate):
    """An aggregate in which each case's guard is the whole test that the code makes."""


def _as_python(node: n.Node) -> n.Node:
    match builtin_call(node):
        case n.Call("index", (letter, n.Text(letters))):
            return n.Binary("+", n.Call(f"{quoted(letters)}.index", (letter,)), n.ONE)
        case n.Call() as call:
            return call
    return node


@dataclass
class Plain(Notation):
    """An impossible cell holds an infinity. If `absorbs`, that loses every choice, and no case has to test for it."""

    recurrence: Recurrence
    absorbs: bool = True
    complete: frozenset[str] = frozenset()  # the tables without impossible cells
    brackets: tuple[str, str, str] = NESTED
    reads_anywhere: bool = False  # a cell outside the table reads as impossible
    empty: Mapping[str, Expr] = field(default_factory=dict)  # by table, where every cell is impossible
    helpers: dict[str, None] = field(default_factory=dict)  # those called so far; copies share it
    started: Mapping[str, Expr] = field(default_factory=dict)  # by table, where a cell is sure to have a value
    # For tables with ranges of their own:
    indices: Sequence[str] = ()
    table: Table | None = None
    sizes: Facts = ()  # what the code has checked of the lengths and params

    @staticmethod
    def of(recurrence: Recurrence, values: Mapping[str, Any]) -> Plain:
        sequences = tuple(replace(each, name=each.name.removesuffix("#axis")) for each in recurrence.sequences)
        recurrence = replace(with_whole_indices(recurrence) if recurrence.nests else recurrence, sequences=sequences)
        if may_be_infinite(recurrence, values):
            return Plain(recurrence, absorbs=False)
        recurrence = with_zeros(recurrence)
        absorbs = can_absorb(recurrence, direction(recurrence))
        return Plain(recurrence, absorbs, complete_tables(recurrence), started=started_regions(recurrence))

    def sparse(self, brackets: tuple[str, str, str]) -> Plain:
        """For code that computes only some of the cells."""
        return replace(self, complete=frozenset(), started={}, brackets=brackets)

    def among(self, tables: Sequence[Table]) -> Plain:
        """With the first table's names for the indices of them all."""
        taken = {loop.variable for table in tables for rule in table.rules for loop in n.find(rule, n.Loop)}
        return replace(self, indices=[k.variable + "#index" * (k.variable in taken) for k in tables[0].extents])

    def at(self, table: Table) -> Plain:
        return replace(self, table=table)

    @property
    def op(self) -> str:
        return derived(self.recurrence, direction)

    @property
    def impossible(self) -> str:
        return losing(self.op)

    @property
    def here(self) -> tuple[Expr, ...]:
        return here(len(self.indices) or self.recurrence.rank)

    @property
    def anywhere(self) -> Facts:
        """What holds at every cell."""
        if not self.recurrence.nests:
            return facts_in(self.recurrence, self.recurrence.tables[0])
        return (*self.sizes, *facts_in(self.recurrence, self.table)) if self.table else self.outset

    @property
    def outset(self) -> Facts:
        """What holds outside the loops."""
        return (*length_facts(self.recurrence.rank), *self.sizes)

    @property
    def rows(self) -> list[str]:
        """The names of the aligned rows."""
        return [mark(f"row_{sequence.name.partition('#')[0]}#row") for sequence in self.recurrence.sequences]

    @property
    def empty_rows(self) -> str:
        return ", ".join("[]" if sequence.is_real else '""' for sequence in self.recurrence.sequences)

    def name(self, name: str) -> str:
        return mark(name)

    def write(self, node: Expr) -> Written:
        if builtin_call(node):
            return self.write(_as_python(node))  # type: ignore[arg-type]
        match node:
            case n.Binary("+", left, n.Binary("*" | "/" as op, n.Unary("-", first), second)):
                return self.write(n.Binary("-", left, n.Binary(op, first, second)))
            case Whole(_, (operand,)):
                return self.write(operand)
            case n.Logic("and", operands) if self.recurrence.nests:
                return self._chained(operands), AND
            case Code(text):
                return text, ATOM
            case n.Truth(value):
                return str(value), ATOM
            case n.Symbol(letter):
                return quoted(letter), ATOM
            case n.Member(letter, letters):
                return f"{self(letter, SUM)} in {quoted(letters)}", COMPARISON
            case n.Unary("not", n.Member(letter, letters)):
                return f"{self(letter, SUM)} not in {quoted(letters)}", COMPARISON
            case n.Iverson(condition):
                return f"int({self(condition)})", ATOM
            case n.Letter(axis, index):
                return f"{mark(self.recurrence.sequences[axis].name)}[{self(plus(index, -1))}]", ATOM
            case n.Element(array, indices):
                spelt = (n.transform(index, _as_python) for index in indices)
                pairs = zip(spelt, self.recurrence.param(array).extents, strict=True)
                places = (self(expression_of(difference(index, extent.low))) for index, extent in pairs)
                return f"{mark(array)}[{']['.join(places)}]", ATOM
            case n.Cell(table, indices):
                opening, between, closing = self.brackets
                return f"{mark(table)}{opening}{between.join(map(self, indices))}{closing}", ATOM
            case n.Helper(name, arguments, body):
                if any(map(_may_not_exist, arguments)):
                    return self.write(body)
                self.helpers[name := name.partition("#")[0]] = None
                return f"{mark(name)}({self.listed(arguments)})", ATOM
            case n.Possible(operand):
                return f"isfinite({self(operand)})", ATOM
            case n.Reduced(number):
                return "best" if len(self.recurrence.reductions) == 1 else f"best_{number + 1}", ATOM
            case _Tested(op, clauses):
                parts = [self.option(op, clause, clause.guard, self.anywhere) for clause in clauses]
                if len(parts) < 2:
                    return parts[0] if parts else (losing(op), SIGN)
                if op == "sum":
                    return " + ".join(text if strength > SUM else f"({text})" for text, strength in parts), SUM
                listed = ", ".join(text for text, _ in parts)
                return f"logsum([{listed}])" if op == "logsum" else f"{op}({listed})", ATOM
            case n.Aggregate():
                return self.write(self.with_tests(node, self.anywhere))
        return super().write(node)

    def _chained(self, operands: tuple[Expr, ...]) -> str:
        """`0 <= k and k <= n` as `0 <= k <= n`."""
        text = self(operands[0], NOT)
        for pair in zip(operands, operands[1:], strict=False):
            match pair:
                case n.Compare("<=", _, middle), n.Compare("<=", left, right) if middle == left:
                    text += f" <= {self(right, SUM)}"
                case _, operand:
                    text += f" and {self(operand, NOT)}"
        return text

    def with_tests(self, value: n.N, facts: Facts) -> n.N:
        """`value` with the test of each case of the aggregates in it, without what `facts` decide."""
        if isinstance(value, _Tested | n.Helper) or not n.contains(value, n.Aggregate):
            return value
        if not isinstance(value, n.Aggregate):
            return n.map_children(value, lambda part: self.with_tests(part, facts))
        clauses = []
        for clause in value.clauses:
            adds = Case(clause.value).weight is not None and not n.contains(clause.guard, n.Cell)
            if (test := self.applies(clause, facts, self.loses_in(value.op) and adds)) != n.FALSE:
                inner = self.with_tests(clause.value, (*facts, *loop_facts(clause.loops)))
                clauses.append(replace(clause, value=inner, guard=test))
        return _Tested(value.op, tuple(clauses))  # type: ignore[return-value]

    def loses_in(self, op: str) -> bool:
        """Whether an impossible cell drops out of this kind of aggregate without a test."""
        return self.absorbs and losing(op) == self.impossible

    def adds_weight(self, case: Case) -> bool:
        """Whether a case comes out impossible by itself if what it reads is."""
        terms = [term for term in addends(case.value) if n.contains(term, n.Cell)]
        match terms:
            case [n.Aggregate(op, clauses)]:
                return self.loses_in(op) and any(clause.guard == n.TRUE and not clause.loops for clause in clauses)
        return case.weight is not None

    def is_sure(self, clauses: tuple[n.Clause, ...], facts: Facts) -> bool:
        """Whether one of `clauses` is sure to apply."""
        return surely_applies(self.recurrence, clauses, facts, {**self.started, **dict.fromkeys(self.complete, n.TRUE)})

    def condition(self, condition: Expr, facts: Facts, absorbs: bool = False) -> Expr:
        """`condition` as the code tests it, without what `facts` decide."""

        def tested(part: n.Node) -> n.Node:
            if isinstance(part, n.Possible) and isinstance(inner := part.operand, n.Aggregate):
                is_absorbed = absorbs and n.contains(inner, n.Cell)
                return n.TRUE if is_absorbed or self.is_sure(inner.clauses, facts) else self.with_tests(part, facts)
            if not (isinstance(part, n.Possible) and isinstance(cell := part.operand, n.Cell)):
                return folded(part)
            there = dict(zip(here(len(cell.indices)), cell.indices, strict=True))
            region, exists = self.empty.get(cell.table, n.FALSE), inside(self.recurrence, cell)
            if region != n.FALSE and implies((*facts, exists), moved(region, there)):
                return n.FALSE
            return all_of(exists, n.TRUE if absorbs or cell.table in self.complete else part)

        return shortest(n.transform(condition, tested), facts)

    def applies(self, clause: n.Clause, facts: Facts, absorbs: bool = False) -> Expr:
        facts = (*facts, *loop_facts(clause.loops))
        if clause.loops and not can_hold(facts):
            return n.FALSE
        is_free = absorbs and self.reads_anywhere and cannot_fail(clause.guard)
        if is_free and isinstance(clause, Case) and is_constant(clause.weight or clause):
            return self.condition(clause.guard, facts)
        whole = clause.applies if isinstance(clause, Case) else guarded(clause.guard, clause.value, has_value)
        return self.condition(whole, facts, absorbs)

    def span(self, low: Expr, high: Expr) -> str:
        return f"range({self(plus(high, 1)) if low == n.ZERO else self.listed((low, plus(high, 1)))})"

    def ranges(self, loops: Iterable[n.Loop], condition: Expr = n.TRUE) -> str:
        """The end of a comprehension."""
        text = "".join(f" for {mark(loop.variable)} in {self.span(loop.low, loop.high or loop.low)}" for loop in loops)
        return text if condition == n.TRUE else f"{text} if {self(condition, OR)}"

    def option(self, op: str, clause: n.Clause, condition: Expr, facts: Facts = ()) -> Written:
        """One case of a `max`, `min` or `sum`, as a single value."""
        if clause.loops:
            values = self(clause.value) + self.ranges(clause.loops, condition)
            is_sure = condition == n.TRUE and self.is_sure((n.Clause(n.ZERO, clause.loops),), facts)
            return f"{op}({values})" if op in (
                "sum",
                "logsum",
            ) or is_sure else f"{op}(({values}), default={losing(op)})", ATOM
        if condition == n.TRUE:
            return self.write(clause.value)
        return f"{self(clause.value, OR)} if {self(condition, OR)} else {losing(op)}", CONDITIONAL


def _may_not_exist(argument: Expr) -> bool:
    """Python evaluates every argument, where a helper reads only those that its conditions lead to."""
    is_ahead = ((constant_difference(each.index, n.Index(each.axis)) or 0) > 0 for each in n.find(argument, n.Letter))
    return n.contains(argument, n.Cell, n.Element, n.Aggregate) or any(is_ahead)
