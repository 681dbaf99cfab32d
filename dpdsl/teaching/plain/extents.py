"""Where a table's cells are, in a form that the prover can reason about."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, linear
from dpdsl.language.facts import Facts, cell_facts, in_table, length_facts
from dpdsl.language.model import Recurrence, Table
from dpdsl.language.nodes import Expr, node_class
from dpdsl.language.prover import is_whole
from dpdsl.support.memo import derived
from dpdsl.teaching.graph import here


@node_class
class Whole(n.Call):
    """A param or an input that stands in an index. As a `floor`, the prover knows that it is a whole number."""


def with_whole_indices(recurrence: Recurrence) -> Recurrence:
    holders = (each for part in recurrence.body for each in n.walk(part) if isinstance(each, n.Cell | n.Loop))
    indices = (index for holder in holders for index in n.children(holder) if isinstance(index, Expr))
    atoms = {atom for index in indices for atom in linear(index) if isinstance(atom, n.Param | n.Element)}

    def whole(node: n.N) -> n.N:
        is_atom = isinstance(node, Expr) and node in atoms and not is_whole(node)
        return Whole("floor", (node,)) if is_atom else n.map_children(node, whole)  # type: ignore[return-value, arg-type]

    tables, reductions = tuple(map(whole, recurrence.tables)), tuple(map(whole, recurrence.reductions))
    return replace(recurrence, tables=tables, reductions=reductions)


def ends_of(extent: n.Loop) -> tuple[Expr, Expr]:
    return extent.low, extent.high or extent.low


@lru_cache(maxsize=1024)
def _spanned(indices: tuple[Expr, ...]) -> Expr:
    return in_table(n.Cell("", indices))


def inside(recurrence: Recurrence, cell: n.Cell) -> Expr:
    """Whether the cell is in its table."""
    if not recurrence.nests:
        return _spanned(cell.indices)
    pairs = zip(cell.indices, map(ends_of, recurrence.table(cell.table).extents), strict=True)
    return all_of(*(all_of(n.Compare("<=", low, index), n.Compare("<=", index, high)) for index, (low, high) in pairs))


def _spanning_facts(recurrence: Recurrence) -> Facts:
    return cell_facts(recurrence.rank)


def facts_in(recurrence: Recurrence, table: Table) -> Facts:
    """What holds at every cell of the table."""
    if not recurrence.nests:
        return derived(recurrence, _spanning_facts)
    return (*length_facts(recurrence.rank), inside(recurrence, n.Cell(table.name, here(len(table.extents)))))
