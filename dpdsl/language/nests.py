"""Finding the loops that fill tables of any shape, so that every read is of an earlier cell."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations, product
from typing import NamedTuple

from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, any_of, at_least, linear, negation
from dpdsl.language.diagnostics import Diagnostics
from dpdsl.language.facts import Facts, in_extents, length_facts, loop_facts
from dpdsl.language.model import Nest, Recurrence, Table
from dpdsl.language.nodes import Expr
from dpdsl.language.notation import Notation
from dpdsl.language.prover import can_hold, implies, is_whole
from dpdsl.language.row_states import pinned, shared_axis

Loops = tuple[tuple[int, int], ...]
ROW_BY_ROW: Loops = ((0, 1), (1, 1))
_PROVEN, _LIKELY, _POSSIBLE, _REFUTED = 0, 1, 1 << 16, 1 << 32


class _Read(NamedTuple):
    table: str  # whose rule reads
    written: n.Cell
    indices: tuple[Expr, ...]  # as the prover takes them
    facts: Facts


def is_earlier(indices: Sequence[Expr], loops: Loops, or_same: bool) -> Expr:
    """Whether these loops come to the cell at `indices` before the current one."""
    result: Expr = n.Truth(or_same)
    for axis, step in reversed(loops):
        low, high = (indices[axis], n.Index(axis))[::step]
        result = any_of(negation(at_least(low, high)), all_of(at_least(high, low), result))
    return result


def _cells(node: n.Node, facts: Facts) -> Iterator[tuple[n.Cell, Facts]]:
    match node:
        case n.Cell():
            yield from (each for index in node.indices for each in _cells(index, facts))
            yield node, facts
        case n.Clause(value, loops, guard):
            yield from _cells(guard, (*facts, *loop_facts(loops)))
            yield from _cells(value, (*facts, *loop_facts(loops), guard))
        case n.Conditional(condition, then, otherwise):
            yield from _cells(condition, facts)
            yield from _cells(then, (*facts, condition))
            yield from _cells(otherwise, (*facts, negation(condition)))
        case _:
            for child in n.children(node):
                yield from _cells(child, facts)


def _reads(recurrence: Recurrence, table: Table) -> Iterator[_Read]:
    # The prover knows only whole numbers. Whatever stands in an index is one, so it becomes a variable.
    holders = (
        each for part in recurrence.body for each in n.walk(n.inlined(part)) if isinstance(each, n.Cell | n.Loop)
    )
    atoms = {atom for each in holders for index in n.children(each) for atom in linear(index) if not is_whole(atom)}  # type: ignore[arg-type]

    def whole(node: n.N) -> n.N:
        return n.Variable(f"?{node!r}") if node in atoms else n.map_children(node, whole)  # type: ignore[return-value]

    facts: Facts = (in_extents([*map(n.Index, range(len(table.extents)))], table),)
    facts = (*facts, *length_facts(recurrence.rank)) if table.pinned_axis is not None else facts
    for rule in table.rules:
        found = [
            *_cells(rule.guard, facts),
            *(each for case in rule.cases for each in _cells(case, (*facts, rule.fits))),
        ]
        for cell, known in found:
            known = (*known, in_extents(cell.indices, recurrence.table(cell.table)))
            usable = tuple(whole(n.inlined(value)) for value in known if not n.contains(value, n.Aggregate))
            yield _Read(table.name, cell, whole(n.inlined(cell)).indices, usable)
        facts = (*facts, negation(rule.fits))


def _unknowns(read: _Read) -> list[Expr]:
    """The parts of a read's indices, and of the ranges in them, that only the input decides."""
    atoms = [atom for index in read.indices for atom in linear(index)]
    variables = [atom for atom in atoms if isinstance(atom, n.Variable)]
    tests = (test for fact in read.facts[:-1] for test in n.find(fact, n.Compare))
    atoms += [each for test in tests if {*n.find(test, n.Variable)} & {*variables} for each in n.find(test, n.Variable)]
    return [
        atom
        for atom in dict.fromkeys(atoms)
        if not isinstance(atom, n.Index | n.Length | n.Number | n.Variable) or getattr(atom, "name", "").startswith("?")
    ]


def _doubt(read: _Read, loops: Loops, order: Sequence[str]) -> int:
    claim = is_earlier(read.indices, loops, order.index(read.written.table) < order.index(read.table))
    if implies(read.facts, claim):
        return _PROVEN
    if not (unknowns := _unknowns(read)) or not can_hold((*read.facts, claim)):
        return _REFUTED
    return _LIKELY if implies((*read.facts, *(at_least(unknown, n.ONE) for unknown in unknowns)), claim) else _POSSIBLE


def _after_what_they_read(names: Sequence[str], needs: dict[str, set[str]]) -> list[str]:
    done: list[str] = []

    def visit(name: str, trail: tuple[str, ...]) -> None:
        for other in (each for each in names if each in needs[name] and each not in (*trail, name)):
            if other not in done:
                visit(other, (*trail, name))
        done.extend([name] * (name not in done))

    for name in names:
        visit(name, ())
    return done


def _nest(recurrence: Recurrence, names: list[str], reads: list[_Read], diagnostics: Diagnostics) -> Nest:
    first, rank = recurrence.table(names[0]), len(recurrence.table(names[0]).extents)
    if other := next((name for name in names if len(recurrence.table(name).extents) != rank), None):
        cause = f"'{first.name}' and '{other}' read each other, so they need equally many indices"
        diagnostics.error(first.at, cause, "only a table of one index can run along an index of tables with two")
        return Nest(tuple(names), (), False)

    def may_stay(read: _Read) -> bool:
        here = (n.Compare("==", index, n.Index(axis)) for axis, index in enumerate(read.indices))
        return not _unknowns(read) and can_hold((*read.facts, *here))

    needs = {name: {each.written.table for each in reads if each.table == name and may_stay(each)} for name in names}
    order = _after_what_they_read(names, needs)
    doubts: dict[Loops, list[int]] = {}
    for axes, steps in product(permutations(range(rank)), product((1, -1), repeat=rank)):
        loops = tuple(zip(axes, steps, strict=True))
        doubts[loops] = [_doubt(read, loops, order) for read in reads]
        if not any(doubts[loops]):
            break
    # A set's subsets are smaller numbers, and its supersets are larger ones.
    indices = (each for read in reads for each in enumerate(n.inlined(read.written).indices))
    sets = {(axis, -1 if k.op == "|" else 1) for axis, k in indices if isinstance(k, n.Binary) and k.op in "&|^"}
    best = min(doubts, key=lambda loops: (sum(doubts[loops]), loops[0] not in sets))
    if _REFUTED in doubts[best]:
        _report_conflict(recurrence, reads, list(doubts.values()), diagnostics)
    return Nest(tuple(order), best, not any(doubts[best]))


def _report_conflict(
    recurrence: Recurrence, reads: list[_Read], doubts: list[list[int]], diagnostics: Diagnostics
) -> None:
    """Name a few reads that no order suits together."""
    kept = list(range(len(reads)))
    for number in reversed(range(len(reads))):
        if all(any(doubt[k] == _REFUTED for k in kept if k != number) for doubt in doubts):
            kept.remove(number)
    shown = [Notation(recurrence, reads[k].table)(reads[k].written) for k in kept]
    if len(shown) == 1:
        cause = f"{shown[0]} can be the cell being computed, or lie on either side of it"
    else:
        cause = f"no order of filling puts {' and '.join(shown)} before the cell being computed"
    fix = "check the signs of the offsets, and the ends of the ranges"
    if all(reads[k].written.indices[0] == n.Index(0) and reads[k].written.indices[1:] for k in kept):
        fix += "; if the row wraps round, go round twice, as under 'Rows that wrap round' in the language's manual"
    diagnostics.error(reads[kept[-1]].written.at, cause, fix)


def with_nests(recurrence: Recurrence, diagnostics: Diagnostics) -> Recurrence:
    """For a recurrence whose tables all have extents. Tables that read each other share a nest."""
    names = [table.name for table in recurrence.tables]
    reads = [read for table in recurrence.tables for read in _reads(recurrence, table)]
    reaches = {name: {name, *(read.written.table for read in reads if read.table == name)} for name in names}
    for through, name in product(names, names):
        reaches[name] |= reaches[through] if through in reaches[name] else set()
    nests: list[Nest] = []
    for name in sorted(names, key=lambda name: len(reaches[name])):
        if not any(name in nest.tables for nest in nests):
            group = [other for other in names if other in reaches[name] and name in reaches[other]]
            lines, planes = ([k for k in map(recurrence.table, group) if len(k.extents) == rank] for rank in (1, 2))
            if (axis := shared_axis(lines, planes)) is not None:
                return with_nests(pinned(recurrence, lines, planes, axis), diagnostics)
            inner = [read for read in reads if read.table in group and read.written.table in group]
            nests.append(_nest(recurrence, group, inner, diagnostics))
    tables = tuple(recurrence.table(name) for nest in nests for name in nest.tables)
    return replace(recurrence, tables=tables, nests=tuple(nests))
