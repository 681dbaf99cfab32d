"""Tables with ranges of their own, or over suffixes, become tables that are filled from the origin. All paths stay."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, always_read, at_least, constant_difference, plus, substituted, total
from dpdsl.language.cases import relative_to_cell, with_start_meaning
from dpdsl.language.diagnostics import Diagnostics
from dpdsl.language.facts import cell_facts, in_extents, rule_reads
from dpdsl.language.model import Case, Recurrence, Rule, Table
from dpdsl.language.nodes import Expr
from dpdsl.language.order import ordered_tables
from dpdsl.language.prover import implies, simplified
from dpdsl.language.ranges import limits_needed
from dpdsl.language.starts import with_restarts
from dpdsl.normal.expressions import reflattened, tidied
from dpdsl.normal.states import Irregular, short_indices, state_names, with_states
from dpdsl.normal.wrapping import as_wrapping, with_row_states


class Spanning(NamedTuple):
    recurrence: Recurrence
    rewrites: tuple[str, ...]
    shifts: tuple[int, ...]
    is_transposed: bool

    def lifted(self, written: Recurrence, tables: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Arrays over this form's tables, as arrays over those of the text."""
        turned = (slice(None, None, -1 if self.recurrence.is_mirrored else 1),) * written.rank
        lifted = {}
        kept = (table for table in written.tables if state_names(table)[0] in tables)
        for table in sorted(kept, key=lambda table: table.at):
            short = short_indices(table)
            extents = [extent for place, extent in enumerate(table.extents) if place not in short]
            extents = extents[:: -1 if self.is_transposed else 1]
            part = tuple(
                slice(
                    _constant(k.low, n.Number(shift)), _constant(k.high or k.low, plus(n.Length(axis), shift)) or None
                )
                for axis, (k, shift) in enumerate(zip(extents, self.shifts, strict=True))
            )
            states = np.stack([tables[name][turned][part] for name in state_names(table)])
            states = states.swapaxes(1, 2) if self.is_transposed else states
            states = states.reshape(*map(len, short.values()), *states.shape[1:])
            lifted[table.name] = np.moveaxis(states, range(len(short)), list(short))
        return lifted


class _Axes:
    """The user's index is `shift + i` on each axis, or over suffixes `shift + m - i`."""

    def __init__(self, recurrence: Recurrence, is_mirrored: bool) -> None:
        self.is_mirrored, self.rank, self.shifts = is_mirrored, recurrence.rank, list[int]()
        self.inputs = {declared.name: declared.axes for declared in recurrence.inputs}
        for axis in range(self.rank):
            extents = [table.extents[axis] for table in recurrence.tables if table.pinned_axis != axis]
            lows = [_constant(extent.low, n.ZERO) for extent in extents]
            highs = [_constant(extent.high or extent.low, n.Length(axis)) for extent in extents]
            if max(highs) > min(lows):
                raise Irregular
            self.shifts.append(min(lows) if is_mirrored else max(highs))

    def written(self, axis: int) -> Expr:
        index = n.Binary("-", n.Length(axis), n.Index(axis)) if self.is_mirrored else n.Index(axis)
        return plus(index, self.shifts[axis])

    def moved(self, axis: int, index: Expr) -> Expr:
        shifted = plus(index, -self.shifts[axis])
        return plus(n.Binary("-", n.Length(axis), shifted), 0) if self.is_mirrored else shifted

    def read(self, node: n.Node) -> n.Node:
        if isinstance(node, n.Cell):
            return replace(node, indices=tuple(self.moved(*each) for each in enumerate(node.indices)))
        if isinstance(node, n.Letter) and self.is_mirrored:
            return replace(node, index=plus(n.Binary("-", n.Length(node.axis), node.index), 1))
        return node

    def rule(self, rule: Rule, table: Table) -> Rule:
        indices = tuple(map(n.Index, range(self.rank)))
        moved = [None if value is None else self.moved(axis, value) for axis, value in enumerate(rule.fixed)]
        fixed = tuple(value if _is_pattern(value, axis) else None for axis, value in enumerate(moved))
        tests = [n.Compare("==", indices[k], value) for k, value in enumerate(rule.fixed) if value and not fixed[k]]
        rule = replace(rule, fixed=fixed, guard=all_of(in_extents(indices, table), *tests, rule.guard))
        rule = substituted(rule, {index: self.written(index.axis) for index in indices})
        rule = relative_to_cell(tidied(n.transform(rule, self.read)), fixed)
        rule = replace(rule, guard=simplified(rule.guard, (*cell_facts(self.rank), replace(rule, guard=n.TRUE).fits)))
        cases = reflattened(map(_without_guard_first, rule.cases), rule.op)
        is_base = n.ZERO in fixed and all(case.is_start for case in cases)
        return replace(rule, cases=tuple(self._started(case, rule, is_base) for case in cases))

    def _started(self, case: Case, rule: Rule, is_base: bool) -> Case:
        if not case.is_start:
            return case
        seen, guard = n.transform(case, self._as_letter), n.transform(rule.guard, self._as_letter)
        meant = with_start_meaning(seen, guard, rule.fixed, is_base, {})
        exist = (at_least(n.Index(axis), n.ONE) for axis, count in enumerate(meant.consumes) if count)
        guard = simplified(all_of(*exist, case.guard), (*cell_facts(self.rank), rule.fits))
        return replace(meant, value=case.value, guard=guard)

    def _as_letter(self, node: n.Node) -> n.Node:
        """A start consumes the positions that it reads, of whichever input."""
        if not isinstance(node, n.Element) or node.array not in self.inputs:
            return node
        letters = (self.read(n.Letter(*each)) for each in zip(self.inputs[node.array], node.indices, strict=False))
        return total(letter for letter in letters if isinstance(letter, Expr))


def _constant(value: Expr, less: Expr) -> int:
    if (found := constant_difference(value, less)) is None:
        raise Irregular
    return found


def _is_pattern(value: Expr | None, axis: int) -> bool:
    return value == n.Length(axis) or (isinstance(value, n.Number) and value.value >= 0)


def _without_guard_first(case: Case) -> Case:
    if isinstance(case.value, n.Conditional) and case.value.otherwise == n.ZERO and not case.is_start:
        raise Irregular  # its cell's index reads an input, so only a run can tell the order of filling
    return case


def _reads_back(table: Table) -> bool:
    reads = (read for rule in table.rules for read in rule_reads(table, rule) if isinstance(read[0], n.Cell))
    return all(
        implies(facts, n.Compare("<=", index, n.Index(axis)))
        for cell, facts in reads
        for axis, index in enumerate(n.children(cell))
        if isinstance(index, Expr) and (constant_difference(n.Index(axis), index) or 0) <= 0 and index != n.Index(axis)
    )


def _from_origin(recurrence: Recurrence, axes: _Axes) -> Recurrence:
    tables = []
    for table in recurrence.tables:
        rules = [rule for written in table.rules if (rule := axes.rule(written, table)).guard != n.FALSE]
        tables.append(replace(table, rules=with_restarts(rules), extents=()))
    diagnostics = Diagnostics(recurrence.text, recurrence.name)
    ordered = ordered_tables(tuple(tables), diagnostics)
    wraps = any(table.pinned_axis is not None for table in recurrence.tables) or not all(map(_reads_back, ordered))
    if diagnostics.has_errors or not all(table.rules for table in ordered):
        raise Irregular
    if wraps and (axes.is_mirrored or any(axes.shifts) or any(table.pinned_axis == 0 for table in recurrence.tables)):
        raise Irregular
    reductions = tuple(tidied(n.transform(reduction, axes.read)) for reduction in recurrence.reductions)
    termination = n.transform(recurrence.termination, axes.read)
    found = replace(
        recurrence,
        tables=ordered,
        reductions=reductions,
        termination=termination,
        nests=(),
        is_mirrored=axes.is_mirrored,
    )
    return as_wrapping(found) if wraps else found


def _with_sources_in_range(recurrence: Recurrence) -> Recurrence:
    """Each case asks that its cells be in their tables' own ranges, which may keep its other reads in range."""

    def guarded(node: n.Node) -> n.Node:
        if not isinstance(node, n.Clause):
            return node
        tests = (in_extents(cell.indices, recurrence.table(cell.table)) for cell in always_read(node.value))
        return replace(node, guard=all_of(*tests, node.guard))

    return replace(recurrence, tables=tuple(n.transform(table, guarded) for table in recurrence.tables))


def _reads_in_range(recurrence: Recurrence) -> bool:
    """The arithmetic around the reductions aside, which the interpreter works out."""
    return limits_needed(replace(recurrence, termination=n.Reduced(0)), {}) == []


def _is_transposed(recurrence: Recurrence) -> bool:
    """As in `table D[0..n, 0..m]`, with a row for each letter of the second sequence."""
    lengths = ([n.find(extent, n.Length) for extent in table.extents] for table in recurrence.tables)
    has_row_states = any(table.pinned_axis is not None for table in recurrence.tables)
    return not has_row_states and all(list(map(list, own)) == [[n.Length(1)], [n.Length(0)]] for own in lengths)


def _transposed(node: n.Node) -> n.Node:
    match node:
        case n.Index(axis):
            return replace(node, axis=1 - axis)
        case n.Cell(_, indices):
            return replace(node, indices=indices[::-1])
        case Rule():
            return replace(node, fixed=node.fixed[::-1])
        case Table():
            return replace(node, extents=node.extents[::-1])
    return node


def spanning(written: Recurrence) -> Spanning | None:
    """For a recurrence with nests. None if its tables do not run along two or more sequences, all in one direction."""
    if written.rank < 2:
        return None
    recurrence = with_row_states(replace(n.inlined(replace(written, definitions=())), params=written.params))
    try:
        unrolled = with_states(recurrence)
    except Irregular:
        return None
    has_states, is_transposed = unrolled is not recurrence, _is_transposed(unrolled)
    unrolled = n.transform(unrolled, _transposed) if is_transposed else unrolled
    for is_mirrored in (False, True):
        try:
            axes = _Axes(unrolled, is_mirrored)
            found = _from_origin(unrolled, axes)
            if not _reads_in_range(found):
                found = _from_origin(_with_sources_in_range(unrolled), axes)
            found = replace(found, needs_run_checks=not _reads_in_range(found))
        except Irregular:
            continue
        rewrites = {
            "a short index becomes one table for each of its values": has_states,
            "rows and columns change places": is_transposed,
            "the tables are filled row by row, and a table of one index stands in one column": found.wraps,
            "suffixes become prefixes of the reversed sequences": is_mirrored,
            "indices are shifted to start at 0": any(axes.shifts),
            "ranges that restate the lengths are dropped": not is_mirrored and not any(axes.shifts),
        }
        made = tuple(name for name, is_made in rewrites.items() if is_made)
        return Spanning(found, made, tuple(axes.shifts), is_transposed)
    return None
