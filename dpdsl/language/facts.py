"""What is known at each point of a recurrence, as conditions that the prover takes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, always_read, applicability, at_least, guarded, negation
from dpdsl.language.model import Recurrence, Rule, Table
from dpdsl.language.nodes import Expr
from dpdsl.support.memo import derived

Facts = tuple[Expr, ...]
Exists = Callable[[Expr], Expr]


def within(index: Expr, low: Expr, high: Expr) -> Expr:
    return all_of(at_least(index, low), at_least(high, index))


def in_table(cell: n.Cell) -> Expr:
    return derived(cell, _in_table)  # each check asks again, several times for each read


def _in_table(cell: n.Cell) -> Expr:
    return all_of(*(within(index, n.ZERO, n.Length(axis)) for axis, index in enumerate(cell.indices)))


def in_extents(indices: Sequence[Expr], table: Table) -> Expr:
    """That a cell is in the table, which may have ranges of its own."""
    if not table.extents:
        return in_table(n.Cell(table.name, tuple(indices)))
    return all_of(*(within(index, k.low, k.high or k.low) for index, k in zip(indices, table.extents, strict=True)))


def cells_exist(part: Expr) -> Expr:
    return in_table(part) if isinstance(part, n.Cell) else n.TRUE


def cells_exist_in(recurrence: Recurrence) -> Exists:
    """`cells_exist` for tables of any shape."""
    if not any(table.extents for table in recurrence.tables):
        return cells_exist
    return lambda part: in_extents(part.indices, recurrence.table(part.table)) if isinstance(part, n.Cell) else n.TRUE


def length_facts(rank: int) -> Facts:
    return tuple(at_least(n.Length(axis), n.ZERO) for axis in range(rank))


def cell_facts(rank: int) -> Facts:
    return tuple(within(n.Index(axis), n.ZERO, n.Length(axis)) for axis in range(rank))


def loop_facts(loops: tuple[n.Loop, ...]) -> Facts:
    return tuple(within(n.Variable(loop.variable), loop.low, loop.high or loop.low) for loop in loops)


def reaching_facts(table: Table, rule: Rule) -> Facts:
    """What holds when no earlier rule of the table has taken the cell."""
    earlier = table.rules[: next(k for k, each in enumerate(table.rules) if each is rule)]
    known = [negation(each.fits) for each in earlier if not n.contains(each.guard, n.Cell, n.Aggregate)]
    ranges = (within(n.Index(axis), loop.low, loop.high or loop.low) for axis, loop in enumerate(table.extents))
    return (*(ranges if table.extents else cell_facts(len(rule.fixed))), *known)


def reads(node: n.Node, facts: Facts, exists: Exists = cells_exist) -> Iterator[tuple[Expr, Facts]]:
    """Every cell, letter, array element and `index` that `node` reads, with what is known where it does."""
    match node:
        case n.Clause(value, loops, guard):
            for count, loop in enumerate(loops):
                yield from reads(loop, (*facts, *loop_facts(loops[:count])), exists)
            facts = (*facts, *loop_facts(loops))
            yield from reads(guard, (*facts, *map(exists, always_read(value))), exists)
            yield from reads(value, (*facts, guarded(guard, value, exists)), exists)
        case n.Possible(n.Cell() as cell):
            yield from reads(cell, facts, exists)
        case n.Possible():
            pass
        case n.Conditional(condition, then, otherwise):
            yield from reads(condition, facts, exists)
            yield from reads(then, (*facts, condition), exists)
            yield from reads(otherwise, (*facts, negation(condition)), exists)
        case n.Logic(op, operands):
            for operand in operands:
                yield from reads(operand, facts, exists)
                facts = (*facts, operand if op == "and" else negation(operand))
        case _:
            if isinstance(node, n.Cell | n.Letter | n.Element) or (isinstance(node, n.Member) and node.is_required):
                yield node, facts
            for child in n.children(node):
                yield from reads(child, facts, exists)


def rule_reads(table: Table, rule: Rule, exists: Exists = cells_exist) -> Iterator[tuple[Expr, Facts]]:
    facts = reaching_facts(table, rule)
    yield from reads(rule.fits, facts, exists)
    for case in rule.cases:
        yield from reads(case, (*facts, rule.fits, applicability(rule.guard, exists)), exists)


def all_reads(recurrence: Recurrence, exists: Exists | None = None) -> Iterator[tuple[Expr, Facts, Rule | None]]:
    exists = exists or cells_exist_in(recurrence)
    for table in recurrence.tables:
        for rule in table.rules:
            yield from ((read, facts, rule) for read, facts in rule_reads(table, rule, exists))
    for part in (*recurrence.reductions, recurrence.termination):
        yield from ((read, facts, None) for read, facts in reads(part, length_facts(recurrence.rank), exists))
