"""Proving that letters, array elements and cells are read only where they exist."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from dpdsl.language import nodes as n
from dpdsl.language.algebra import (
    at_least,
    combined,
    difference,
    expression_of,
    linear,
    negation,
    plus,
    substituted,
    total,
)
from dpdsl.language.diagnostics import Diagnostics
from dpdsl.language.facts import Facts, all_reads, in_table
from dpdsl.language.model import Recurrence, Rule, offset_of
from dpdsl.language.nodes import Expr
from dpdsl.language.notation import Notation
from dpdsl.language.prover import implies, is_whole


@dataclass(frozen=True)
class Obligation:
    """`index` must not pass `limit`, a lower one if `is_low`."""

    read: Expr
    index: Expr
    limit: Expr
    is_low: bool
    facts: Facts

    @property
    def claim(self) -> Expr:
        return at_least(self.index, self.limit) if self.is_low else at_least(self.limit, self.index)


def _reads(recurrence: Recurrence) -> Iterator[tuple[Expr, Facts, Rule | None]]:
    yield from all_reads(recurrence)
    if recurrence.nests:  # what stands in a cell's index is read before the cell is known to exist
        in_cells = {node for part in recurrence.body for cell in n.find(part, n.Cell) for node in n.walk(cell)}
        yield from (each for each in all_reads(recurrence, lambda _: n.TRUE) if each[0] in in_cells)


def _obligations(recurrence: Recurrence) -> Iterator[Obligation]:
    for read, facts, rule in _reads(recurrence):
        if isinstance(read, n.Letter):
            yield Obligation(read, read.index, n.ONE, True, facts)
            yield Obligation(read, read.index, n.Length(read.axis), False, facts)
        elif isinstance(read, n.Element) and "#" not in read.array:  # `translate` stays within its own
            for index, extent in zip(read.indices, recurrence.param(read.array).extents, strict=True):
                yield Obligation(read, index, extent.low, True, facts)
                yield Obligation(read, index, extent.high or extent.low, False, facts)
        elif isinstance(read, n.Cell) and rule and not recurrence.nests and not recurrence.wraps:
            for axis, index in enumerate(read.indices):
                yield Obligation(read, index, n.Index(axis), False, (*facts, in_table(read)))
            is_earlier = recurrence.table_numbers[read.table] < recurrence.table_numbers[rule.table]
            if offset_of(read) is None and not is_earlier:
                here = total(map(n.Index, range(recurrence.rank)))
                yield Obligation(read, total(read.indices), plus(here, -1), False, (*facts, in_table(read)))


def _is_stated(claim: Expr, facts: Facts) -> bool:
    """A shortcut past the prover, which matters with hundreds of cases."""
    return any(
        fact == claim or (isinstance(fact, n.Logic) and fact.op == "and" and claim in fact.operands) for fact in facts
    )


def _unproven(recurrence: Recurrence, values: Mapping[Expr, Expr]) -> Iterator[Obligation]:
    for obligation in _obligations(recurrence):
        claim, facts = obligation.claim, obligation.facts
        if claim == n.TRUE or _is_stated(claim, facts):
            continue
        if values:
            claim, facts = substituted(claim, values), tuple(substituted(fact, values) for fact in facts)
        if not implies(facts, claim):
            yield obligation


def check_ranges(recurrence: Recurrence, diagnostics: Diagnostics) -> bool:
    """Report the reads that can go out of range. Return whether there are others, which only a run can decide."""
    undecided = False
    for obligation in _unproven(recurrence, {}):
        if _only_the_run_can_tell(obligation):
            undecided = True
        else:
            sums = (each for rule in recurrence.rules for each in n.find(rule, n.Aggregate) if each.op == "sum")
            is_in_sum = any(part is obligation.read for aggregate in sums for part in n.walk(aggregate))
            diagnostics.error(obligation.read.at, *_explanation(obligation, is_in_sum, Notation(recurrence)))
    return undecided


def reads_ahead(recurrence: Recurrence) -> bool:
    """Whether some read is plainly of a later cell on some axis, so that filling from the origin will not do."""
    return any(
        isinstance(each.read, n.Cell) and isinstance(each.limit, n.Index) and not _only_the_run_can_tell(each)
        for each in _unproven(recurrence, {})
    )


def limits_needed(recurrence: Recurrence, values: Mapping[Expr, Expr]) -> list[tuple[str, int, int]] | None:
    """With these values of the params, what settles all that `check_ranges` left to the run. None if nothing would.

    Each is an array's name, a factor and a constant: `factor * x + constant >= 0` must hold for each of its elements.
    """
    extents = (extent for table in recurrence.tables for extent in table.extents)
    # A param in a table's ranges must be whole, which the prover knows only of variables.
    values = {param: n.Variable(f"?{param.name}") for extent in extents for param in n.find(extent, n.Param)} | dict(
        values
    )
    if not all(nest.is_proven for nest in recurrence.nests):
        return None
    needed = []
    for obligation in _unproven(recurrence, values):
        form = difference(*(substituted(side, values) for side in (obligation.index, obligation.limit)))
        constant, sign = form.pop(n.ONE, 0), 1 if obligation.is_low else -1
        if len(form) != 1 or not isinstance(read := next(iter(form)), n.Element):
            return None
        needed.append((read.array, sign * form[read], sign * constant))
    return needed


def _is_plain(form: Mapping[Expr, int]) -> bool:
    return all(isinstance(atom, n.Index | n.Length | n.Variable | n.Number) for atom in form)


def _only_the_run_can_tell(obligation: Obligation) -> bool:
    if not _is_plain(difference(obligation.index, obligation.limit)):
        return True
    for test in (test for fact in obligation.facts for test in n.find(fact, n.Compare)):
        form = difference(test.left, test.right)
        on_indices = [atom for atom in form if is_whole(atom) or isinstance(atom, n.Binary)]
        if not _is_plain(form) and any(n.contains(atom, n.Index, n.Length, n.Variable) for atom in on_indices):
            return True
    return False


def _explanation(obligation: Obligation, is_in_sum: bool, write: Notation) -> tuple[str, str]:
    read, index = obligation.read, obligation.index
    if isinstance(read, n.Cell):
        return f"{write(read)} reads ahead of the cell being computed", "read only cells at or before it on every axis"
    outside = plus(obligation.limit, -1 if obligation.is_low else 1)
    name = write(read).partition("[")[0]
    form = linear(index)
    variables = [atom for atom in form if isinstance(atom, n.Index | n.Variable)]
    cause = f"{write(read)} can read {name}[{write(outside)}]"
    if isinstance(read, n.Element) and len(read.indices) > 1:
        cause = f"{write(read)} can read {name} at index {write(outside)}"
    if variables and abs(form[variables[0]]) == 1:
        variable, sign = variables[0], form[variables[0]]
        rest = combined(form, {variable: sign}, -1)
        cause += (
            f" when {write(variable)} = {write(expression_of(combined({}, combined(linear(outside), rest, -1), sign)))}"
        )
    guard = obligation.claim
    if isinstance(guard, n.Compare) and isinstance(guard.right, n.Number):
        guard = n.Compare(">", guard.left, plus(guard.right, -1))
    fix = "use an index that is in range" if negation(guard) == n.TRUE else f"guard it: if {write(guard)} and ..."
    if is_in_sum and negation(guard) != n.TRUE and not n.contains(guard, n.Variable):
        fix = f"end the whole rule with 'if {write(guard)}'; inside the sum, that would leave a cell of 0 there"
    if isinstance(read, n.Letter) and isinstance(index, n.Index) and index.axis != read.axis:
        return cause, f"the index of {name} is {write(n.Index(read.axis))}; or {fix}"
    if not isinstance(read, n.Letter) or not obligation.is_low:
        return cause, fix
    habit = f", so the current one is {name}[{write(n.Index(read.axis))}]; or" if variables else ";"
    return cause, f"letters count from 1{habit} {fix}"
