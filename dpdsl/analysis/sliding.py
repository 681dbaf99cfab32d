"""Whether a recurrence treats all rows alike, so that a long text can be searched in pieces."""

from __future__ import annotations

import math
from collections.abc import Collection

from dpdsl.analysis.bounds import Bounds
from dpdsl.analysis.regions import cell_form
from dpdsl.analysis.structure import obstacle, proof_obstacle, traceback_obstacle
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, is_infinite
from dpdsl.language.evaluate import Score
from dpdsl.language.facts import cell_facts, within
from dpdsl.language.model import Recurrence
from dpdsl.language.prover import simplified

TOP_ROWS = 8  # which may have rules of their own


def _minds_row(node: n.Node, inputs: Collection[str]) -> bool:
    if isinstance(node, n.Letter) and node.axis == 0:
        return n.contains(node.index, n.Length) or not n.contains(node.index, n.Index)
    if isinstance(node, n.Element) and node.array not in inputs:
        return True
    return node in (n.Index(0), n.Length(0)) or any(_minds_row(child, inputs) for child in n.children(node))


def sliding_obstacle(recurrence: Recurrence) -> str | None:
    """For a recurrence with fixed offsets."""
    if found := proof_obstacle(recurrence) or traceback_obstacle(recurrence):
        return found
    inputs = {declared.name: declared.axis for declared in recurrence.inputs if declared.is_array}
    if 0 in inputs.values() or recurrence.grids:
        return obstacle(recurrence, "the first sequence has more than one letter or number at a position")
    facts = (within(n.Index(0), n.Number(TOP_ROWS), n.Length(0)), cell_facts(2)[1])
    parts: list[tuple[n.Node, n.Expr, n.Expr]] = [(rule, rule.fits, n.ZERO) for rule in recurrence.rules]
    parts += [
        (case, all_of(rule.fits, case.guard), case.weight or n.ZERO) for rule in recurrence.rules for case in rule.cases
    ]
    for case in (case for reduction in recurrence.reductions for case in reduction.cases):
        form = cell_form(case)
        parts.append(
            (case, form.guard, form.weight) if form else (case, case.guard, n.Length(0) if case.loops else case.value)
        )
    starts = False
    for owner, guard, weight in parts:
        if (condition := simplified(guard, facts)) != n.FALSE and any(
            _minds_row(value, inputs) for value in (condition, weight)
        ):
            return obstacle(owner, "this depends on the row, so one part of the first sequence is not like another")
        starts |= condition != n.FALSE and any(owner is case and case.is_start for case in recurrence.cases)
    if len(recurrence.reductions) > 1 or not starts:
        return obstacle(recurrence, "a path must be able to start and end in any row")
    return None


def is_searchable_in_parts(recurrence: Recurrence) -> bool:
    """Whether a part of the first sequence, taken for the whole, has just the paths that keep within that part."""
    has_arrays = any(
        param.kind == "array" and n.contains(param, n.Length) and not param.is_input for param in recurrence.params
    )
    if (
        recurrence.to_origin
        or recurrence.tail
        or has_arrays
        or None in recurrence.reach
        or sliding_obstacle(recurrence)
    ):
        return False
    lower_rows, later_columns = (
        within(n.Index(0), n.Number(TOP_ROWS), n.Length(0)),
        within(n.Index(1), n.ONE, n.Length(1)),
    )
    starts = [
        (all_of(rule.fits, case.guard), case.value)
        for rule in recurrence.rules
        for case in rule.cases
        if case.is_start and not case.is_gap_run and not is_infinite(case.value)
    ]
    # A start of the first rows alone would let the second sequence hang over the part's edge.
    anywhere = {value for guard, value in starts if simplified(guard, (lower_rows, later_columns)) == n.TRUE}
    return all(
        value in anywhere
        or simplified(guard, (cell_facts(2)[0], later_columns)) == n.FALSE
        or simplified(guard, (lower_rows, later_columns)) != n.FALSE
        for guard, value in starts
    )


def longest_path(bounds: Bounds, score: Score) -> float:
    """The most rows that a path with this signed score can span."""
    spans = (
        (max((start.best(0, -y) for start in bounds.starts), default=0) + bounds.best_end(y) - score) / -x
        for x, y in bounds.slopes.tolist()
        if x < 0
    )
    return max(min(spans, default=math.inf), 0)
