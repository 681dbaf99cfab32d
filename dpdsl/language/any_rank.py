"""Expanding a recurrence over any number of sequences, `x[1..k]`, once `k` is known."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from dpdsl import limits
from dpdsl.language import nodes as n
from dpdsl.language.algebra import folded, linear
from dpdsl.language.diagnostics import Diagnostics
from dpdsl.language.nodes import Expr
from dpdsl.language.statements import Header, HelperStatement, RuleStatement, SequenceDeclaration, Statement

Vector = tuple[Expr, ...]
Scope = Mapping[str, Expr | Vector]


class _Expansion:
    def __init__(self, family: SequenceDeclaration, rank: int, diagnostics: Diagnostics) -> None:
        self.family, self.rank, self.diagnostics = family.name.name, rank, diagnostics
        self.indices = self._numbered("i")
        self.lengths = self._numbered("n")
        self.scope: Scope = {family.length.name: n.Number(rank), "origin": (n.ZERO,) * rank, "end": self.lengths}
        self.clauses = 0

    def _numbered(self, stem: str) -> tuple[n.Name, ...]:
        # The '#' keeps these apart from every name that a file can hold; it is not printed.
        return tuple(n.Name(f"{stem}{number}#") for number in range(1, self.rank + 1))

    def statement(self, statement: Statement) -> Statement:
        scope = dict(self.scope)
        if isinstance(statement, Header):
            pairs = zip(self._numbered(self.family), self.lengths, strict=True)
            return replace(statement, sequences=tuple(SequenceDeclaration(*pair, at=statement.at) for pair in pairs))
        if isinstance(statement, HelperStatement):
            scope = {name: value for name, value in scope.items() if name not in statement.formals}
        if not isinstance(statement, RuleStatement):
            return n.map_children(statement, lambda part: self.expand(part, scope))
        (cell, *others) = statement.pattern
        if others or not isinstance(cell, n.Name) or not isinstance(scope.get(cell.name, ()), tuple):
            self._fail(
                statement, "with x[1..k] a rule has one index, which stands for a whole cell", "write D[v] or D[origin]"
            )
            return statement
        pattern = scope.setdefault(cell.name, self.indices)
        scope["cell#"] = pattern
        return replace(statement, pattern=self.vector(cell, scope), clause=self.expand(statement.clause, scope))

    def _fail(self, node: n.Node, cause: str, fix: str = "") -> Expr:
        self.diagnostics.error(node.at, cause, fix)
        return n.ZERO

    def vector(self, node: Expr, scope: Scope) -> Vector:
        """The coordinates of a cell such as `v - step`."""
        if isinstance(node, n.Name) and isinstance(value := scope.get(node.name), tuple):
            return tuple(replace(part, at=node.at) for part in value)
        if isinstance(node, n.Binary) and node.op in "+-":
            pairs = zip(self.vector(node.left, scope), self.vector(node.right, scope), strict=True)
            return tuple(left if right == n.ZERO else replace(node, left=left, right=right) for left, right in pairs)
        return (self._fail(node, "expected a whole cell", "write v, v - step, origin or end"),) * self.rank

    def _is_vector(self, node: Expr, scope: Scope) -> bool:
        if isinstance(node, n.Binary):
            return self._is_vector(node.left, scope)
        return isinstance(node, n.Name) and isinstance(scope.get(node.name), tuple)

    def _axis(self, node: Expr, scope: Scope) -> int:
        number = _constant(self.expand(node, scope))
        if number is None or not 1 <= number <= self.rank:
            self._fail(node, "expected the number of a sequence", "use a variable that ranges within 1..k")
            return 0
        return number - 1

    def expand(self, node: Any, scope: Scope) -> Any:
        match node:
            case n.Name(name) if name in scope:
                value = scope[name]
                if isinstance(value, tuple):
                    return self._fail(node, f"'{name}' has one value per sequence", f"write {name}[p]")
                return replace(value, at=node.at)
            case n.Subscript("column", (number,)) if "step#" in scope:
                axis, step, cell = self._axis(number, scope), scope["step#"], scope.get("cell#", self.lengths)
                assert isinstance(step, tuple) and isinstance(cell, tuple)
                letter = n.Subscript(self._numbered(self.family)[axis].name, (cell[axis],), at=node.at)
                return letter if step[axis] == n.ONE else n.Text("-", at=node.at)
            case n.Subscript(name, (number,)) if isinstance(scope.get(name), tuple):
                return self.vector(n.Name(name, at=node.at), scope)[self._axis(number, scope)]
            case n.Subscript(self.family, (number, index)):
                sequence = self._numbered(self.family)[self._axis(number, scope)]
                return n.Subscript(sequence.name, (self.expand(index, scope),), at=node.at)
            case n.Subscript(name, (cell,)) if self._is_vector(cell, scope):
                return replace(node, indices=self.vector(cell, scope))
            case n.Invocation(clauses=clauses):
                unrolled = tuple(each for clause in clauses for each in self._unrolled(clause, (), scope))
                return replace(node, clauses=unrolled)
        return folded(n.map_children(node, lambda part: self.expand(part, scope)))

    def _unrolled(self, clause: n.Clause, kept: tuple[n.Loop, ...], scope: Scope) -> Iterator[n.Clause]:
        self.clauses += 1
        if self.clauses > limits.EXPRESSION_NODES:
            raise self.diagnostics.past_limit(clause.at, f"ranges expand to more than {limits.EXPRESSION_NODES} terms")
        if not clause.loops:
            guard = self.expand(clause.guard, scope)
            if guard != n.FALSE:
                yield replace(clause, value=self.expand(clause.value, scope), loops=kept, guard=guard)
            return
        loop, rest = clause.loops[0], replace(clause, loops=clause.loops[1:])
        if loop.high is None and loop.low == n.Name("steps"):
            # Steps that take more letters of earlier sequences come first: pair, delete, insert for k = 2.
            for step in list(itertools.product((n.ONE, n.ZERO), repeat=self.rank))[:-1]:
                yield from self._unrolled(rest, kept, {**scope, loop.variable: step, "step#": step})
            return
        loop = self.expand(loop, scope)
        low, high = _constant(loop.low), _constant(loop.high) if loop.high else None
        if low is None or high is None:
            yield from self._unrolled(rest, (*kept, loop), scope)
            return
        for value in range(low, high + 1):
            yield from self._unrolled(rest, kept, {**scope, loop.variable: n.Number(value)})


def _constant(value: Expr) -> int | None:
    form = linear(value)
    return form.get(n.ONE, 0) if form.keys() <= {n.ONE} else None


def expanded(statements: list[Statement], header: Header, rank: int, diagnostics: Diagnostics) -> list[Statement]:
    family = next(sequence for sequence in header.sequences if sequence.is_family)
    if len(header.sequences) > 1 or family.element != n.Name("1"):
        diagnostics.error(family.at, "a family of sequences stands alone and counts from 1", "write (x[1..k])")
    expansion = _Expansion(family, rank, diagnostics)
    result = [expansion.statement(statement) for statement in statements]
    diagnostics.raise_errors()
    return result
