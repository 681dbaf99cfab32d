"""Recurrences whose paths come back to the start of a row, so that they pass along the second sequence many times."""

from __future__ import annotations

from dataclasses import fields

from dpdsl.language import nodes as n
from dpdsl.language.facts import rule_reads
from dpdsl.language.model import Recurrence, Wrapping
from dpdsl.language.nests import ROW_BY_ROW, is_earlier
from dpdsl.language.prover import implies
from dpdsl.language.row_states import pinned, shared_axis
from dpdsl.normal.states import Irregular


def with_row_states(recurrence: Recurrence) -> Recurrence:
    """Also pin the tables of one index that have loops of their own."""
    lines = [table for table in recurrence.tables if len(table.extents) == 1]
    planes = [table for table in recurrence.tables if len(table.extents) == 2 and table.pinned_axis is None]
    fits = recurrence.rank == 2 and shared_axis(lines, planes) == 0
    return pinned(recurrence, lines, planes, 0) if fits else recurrence


def as_wrapping(recurrence: Recurrence) -> Wrapping:
    """For tables from the origin. Only a cell in a column of its own choosing may lie to the right."""
    if recurrence.rank != 2:
        raise Irregular
    for number, table in enumerate(recurrence.tables):
        for cell, facts in (read for rule in table.rules for read in rule_reads(table, rule)):
            if not isinstance(cell, n.Cell):
                continue
            column, is_done = cell.indices[1], recurrence.table_numbers[cell.table] < number
            if n.Index(1) in n.find(column, n.Index) and not implies(facts, n.Compare("<=", column, n.Index(1))):
                raise Irregular
            if not implies(facts, is_earlier(cell.indices, ROW_BY_ROW, is_done)):
                raise Irregular
    return Wrapping(**{each.name: getattr(recurrence, each.name) for each in fields(recurrence)})
