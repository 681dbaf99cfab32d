"""Cases that read no cell in their value, and yet do not start a path with their letters."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, conjuncts, negation
from dpdsl.language.model import Case, Rule
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import can_hold

_MOST_WAYS = 16
Way = tuple[Expr, tuple[Expr, ...]]  # a condition, and the true values that a test then rests on


def _both(first: Iterator[Way], second: Iterator[Way]) -> Iterator[Way]:
    later = list(islice(second, _MOST_WAYS + 1))
    return ((all_of(x, y), (*xs, *ys)) for x, xs in first for y, ys in later)


def _only(condition: Expr) -> Iterator[Way]:
    return iter([(condition, ())])


class _Truths:
    """How a test can hold, by the cells of `tables` that it needs to be true."""

    def __init__(self, tables: Collection[str]) -> None:
        self._tables = tables

    def _reads(self, node: Expr) -> bool:
        return any(cell.table in self._tables for cell in n.find(node, n.Cell))

    def of_test(self, test: Expr) -> Iterator[Way]:
        match test:
            case n.Logic("and", (first, *rest)) if self._reads(test):
                yield from _both(self.of_test(first), self.of_test(all_of(*rest)))
            case n.Logic("or", operands) if self._reads(test):
                for place, operand in enumerate(operands):
                    yield from _both(_only(all_of(*map(negation, operands[:place]), operand)), self.of_test(operand))
            case n.Compare("!=", value, n.ZERO) | n.Compare("==", value, n.ONE) if self._reads(value):
                yield from self._of_value(value)
            case _:
                yield n.TRUE, ()

    def _of_value(self, value: Expr) -> Iterator[Way]:
        match value:
            case _ if not self._reads(value):
                yield n.TRUE, ()
            case n.Conditional(test, then, otherwise):
                is_true = n.Compare("!=", then, n.ZERO)
                tested = _only(n.TRUE) if test == is_true else self.of_test(test)
                yield from _both(_both(_only(test), tested), self._of_value(then))
                if test != n.Compare("!=", otherwise, n.ZERO) and otherwise != n.Iverson(test):
                    yield from _both(_only(negation(test)), self._of_value(otherwise))
            case n.Iverson(test):
                yield from self.of_test(test)
            case _:
                yield n.TRUE, (value,)


def through_true_cells(case: Case, rule_guard: Expr, tables: Collection[str]) -> list[Case]:
    """In `M[i-1, j] and a[i] == c[i+j]` the value is the second operand, but the path comes from the first."""
    condition = all_of(rule_guard, case.guard)
    if not (case.is_start or isinstance(case.value, n.Cell)) or not n.contains(condition, n.Cell):
        return [case]
    ways = list(islice(_Truths(tables).of_test(condition), _MOST_WAYS + 1))
    if len(ways) > _MOST_WAYS:
        return [case]
    found = []
    for guard, truths in ways:
        part = replace(case, guard=all_of(case.guard, guard))
        for truth in dict.fromkeys(value for value in truths if value != case.value):
            factor = n.Iverson(n.Compare("!=", truth, n.ZERO))
            value = factor if repr(part.value) == repr(n.ONE) else n.Binary("*", factor, part.value)  # not 1.0
            part = replace(part, value=replace(value, at=case.at), consumes=(), is_gap_run=False)
        found += [part] * (len(ways) == 1 or can_hold((part.guard,)))
    return found or [case]


def with_restarts(rules: Sequence[Rule]) -> tuple[Rule, ...]:
    """A 0 where the letters fail a test consumes none of them. One for equal letters is a match that costs nothing."""
    steps = [all_of(rule.guard, case.guard) for rule in rules for case in rule.cases if not case.is_start]
    needed = {test for guard in steps for test in conjuncts(n.inlined(guard))}

    def is_match(test: Expr) -> bool:
        is_equality = isinstance(test, n.Member) or (isinstance(test, n.Compare) and test.op == "==")
        return is_equality and n.contains(test, n.Letter, n.Element) and negation(test) not in needed

    def meant(case: Case, rule: Rule) -> Case:
        if not any(case.consumes):
            return case
        tests, value = conjuncts(n.inlined(all_of(rule.guard, case.guard))), n.inlined(case.value)
        is_zero = value == n.ZERO or (isinstance(value, n.Iverson) and negation(value.condition) in tests)
        is_restart = is_zero and not any(map(is_match, tests))
        return replace(case, consumes=(0,) * len(case.consumes)) if is_restart else case

    return tuple(replace(rule, cases=tuple(meant(case, rule) for case in rule.cases)) for rule in rules)
