"""Rewrites of a whole recurrence that keep its meaning."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

from dpdsl.analysis.columns import holds_points
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, at_least, conjuncts, folded, is_infinite, negation, plus, substituted
from dpdsl.language.cases import simplified_aggregate
from dpdsl.language.model import Case, Parameter, Recurrence, Rule

_WIDEST_WRITTEN_OUT = 16


def rewritten(recurrence: Recurrence, change: Callable[[Any], Any], *params: Parameter) -> Recurrence:
    """Pass every node of the rules and reductions through `change`, with helpers expanded, and add `params`."""
    return replace(
        recurrence,
        params=(*recurrence.params, *params),
        definitions=(),
        tables=tuple(n.transform(n.inlined(table), change) for table in recurrence.tables),
        reductions=tuple(n.transform(n.inlined(reduction), change) for reduction in recurrence.reductions),
    )


def hidden_param(name: str, kind: str = "number", extents: tuple[n.Loop, ...] = ()) -> Parameter:
    """A param that a rewrite adds. Its name holds a '#', which no name in a file can."""
    return Parameter(name, kind, n.ZERO, extents)


def uniform_names(matrix: str) -> tuple[str, str]:
    stem, _, serial = matrix.partition("#")
    return f"{stem}_same#{serial}", f"{stem}_different#{serial}"


def with_comparisons(recurrence: Recurrence, matrices: Collection[str]) -> Recurrence:
    """Replace look-ups in match/mismatch matrices by a comparison of the two letters."""

    def compared(node: n.Node) -> n.Node:
        if not isinstance(node, n.Lookup) or node.matrix not in matrices:
            return node
        same, different = map(n.Param, uniform_names(node.matrix))
        return folded(n.Conditional(folded(n.Compare("==", node.row, node.column)), same, different, at=node.at))

    return rewritten(
        recurrence, compared, *(hidden_param(name) for matrix in matrices for name in uniform_names(matrix))
    )


def with_widths(recurrence: Recurrence, widths: Mapping[str, int]) -> Recurrence:
    """Decide tests of widths, and write out each range over a short row, so that vector code can take its terms."""
    known: dict[n.Expr, n.Expr] = {n.Param(name): n.Number(width) for name, width in widths.items()}

    def written_out(node: n.Node) -> n.Node:
        if isinstance(node, n.Compare) and isinstance(decided := substituted(node, known), n.Truth):
            return decided
        if isinstance(node, n.Conditional | n.Logic):
            return folded(node)
        if not isinstance(node, n.Aggregate) or len(node.clauses) != 1 or len(node.clauses[0].loops) != 1:
            return node
        clause, loop = node.clauses[0], node.clauses[0].loops[0]
        last = widths.get(loop.high.name, 0) if isinstance(loop.high, n.Param) else 0
        if loop.low != n.ONE or not 1 <= last <= _WIDEST_WRITTEN_OUT or n.contains(clause, n.Cell):
            return node
        each = replace(clause, loops=())
        terms = (substituted(each, {n.Variable(loop.variable): n.Number(k + 1)}) for k in range(last))
        return simplified_aggregate(replace(node, clauses=tuple(terms)))

    return rewritten(recurrence, written_out)


def with_zero_first(recurrence: Recurrence, infinite: Collection[str]) -> Recurrence:
    """Make 0 times an infinite param 0: a move that it forbids costs nothing if it is never made."""

    def reads_infinity(value: n.Node) -> bool:
        names = (getattr(part, field, None) for part in n.walk(value) for field in ("name", "array", "matrix"))
        return any(name in infinite for name in names)

    def guarded(node: n.Node) -> n.Node:
        if not isinstance(node, n.Binary) or node.op != "*" or reads_infinity(node.left) == reads_infinity(node.right):
            return node
        count = node.right if reads_infinity(node.left) else node.left
        is_zero = n.Compare("==", count, n.ZERO)
        return node if n.contains(count, n.Cell) else folded(n.Conditional(folded(is_zero), n.ZERO, node, at=node.at))

    return rewritten(recurrence, guarded)


def with_bounded_cases(recurrence: Recurrence) -> Recurrence:
    """Make an infinite case a fault, where nothing but overflow could give one."""
    parts = [part for whole in recurrence.body for part in n.walk(whole)]
    if any(map(is_infinite, parts)) or any(isinstance(part, n.Call) and "log" in part.function for part in parts):
        return recurrence

    def bounded(node: n.Node) -> n.Node:
        return replace(node, value=n.Call("bounded", (node.value,), at=node.at)) if isinstance(node, Case) else node

    return replace(rewritten(recurrence, bounded), reductions=tuple(map(n.inlined, recurrence.reductions)))


USED_PAIRS = "used#"


def without_used_pairs(recurrence: Recurrence) -> Recurrence:
    """Forbid every case that would align a pair of letters marked in the array `USED_PAIRS`."""

    def forbidding(node: n.Node) -> n.Node:
        if not isinstance(node, Rule):
            return node
        return replace(node, cases=tuple(map(_without_used_pairs, node.cases)))

    extents = tuple(n.Loop("", n.ZERO, n.Length(axis)) for axis in range(2))
    return rewritten(recurrence, forbidding, hidden_param(USED_PAIRS, "array", extents))


def _without_used_pairs(case: Case) -> Case:
    here = (n.Index(0), n.Index(1))
    if case.is_start:
        first, count = tuple(plus(index, -1) for index in here), min(case.consumes)
    elif case.pairs_from:
        first = tuple(plus(index, -back) for index, back in zip(here, case.pairs_from, strict=True))
        count = min(case.pairs_from)
    else:
        assert case.source
        steps = [n.Binary("-", index, source) for index, source in zip(here, case.source.indices, strict=True)]
        if case.offset is None and all(
            source != index for source, index in zip(case.source.indices, here, strict=True)
        ):
            pair = n.Element(
                USED_PAIRS, tuple(n.Binary("+", index, n.Variable("pair#")) for index in case.source.indices)
            )
            loop = n.Loop("pair#", n.ONE, n.Call("min", tuple(steps)))
            used = n.Aggregate("sum", (n.Clause(pair, (loop,)),))
            return replace(case, guard=all_of(case.guard, n.Compare("==", used, n.ZERO)))
        first, count = case.source.indices, min(case.offset or (0,))
    pairs = [n.Element(USED_PAIRS, tuple(plus(index, k + 1) for index in first)) for k in range(count)]
    return replace(case, guard=all_of(*conjuncts(case.guard), *(n.Compare("==", pair, n.ZERO) for pair in pairs)))


USED_LETTERS = "used_letters#"


def without_used_letters(recurrence: Recurrence) -> Recurrence:
    """Forbid every case that would take a used letter of the first sequence. `USED_LETTERS[i]` counts those up to i."""
    row, is_warping = n.Index(0), holds_points(recurrence)

    def forbidding(case: Case) -> Case:
        before = case.source.indices[0] if case.source else n.ZERO if case.is_gap_run else plus(row, -case.consumes[0])
        if is_warping and case.offset == (0, 1):
            before = n.Call("max", (plus(row, -1), n.ZERO))
        is_free = n.Compare("==", n.Element(USED_LETTERS, (row,)), n.Element(USED_LETTERS, (before,)))
        return case if before == row else replace(case, guard=all_of(*conjuncts(case.guard), is_free))

    def in_rules(node: n.Node) -> n.Node:
        return replace(node, cases=tuple(map(forbidding, node.cases))) if isinstance(node, Rule) else node

    return rewritten(recurrence, in_rules, hidden_param(USED_LETTERS, "array", (n.Loop("", n.ZERO, n.Length(0)),)))


def with_a_pair(recurrence: Recurrence) -> Recurrence:
    """Keep only the paths that pair some letters. Each table gets a twin for the paths that have not yet."""

    def twin(name: str) -> str:
        return f"{name}#unpaired"

    def from_twin(case: Case) -> Case:
        return n.transform(
            case, lambda node: replace(node, table=twin(node.table)) if isinstance(node, n.Cell) else node
        )

    def only_if(condition: n.Expr, case: Case) -> list[Case]:
        return [] if condition == n.FALSE else [replace(case, guard=all_of(case.guard, condition))]

    def pairs(case: Case) -> n.Expr:
        if not case.source:
            return n.Truth(all(case.consumes))
        return all_of(*(at_least(n.Index(axis), plus(index, 1)) for axis, index in enumerate(case.source.indices)))

    def paired(rule: Rule) -> Rule:
        cases = ([case] * bool(case.source) + only_if(pairs(case), from_twin(case)) for case in rule.cases)
        return replace(rule, cases=tuple(case for each in cases for case in each))

    def unpaired(rule: Rule) -> Rule:
        cases = (case for each in rule.cases for case in only_if(negation(pairs(each)), from_twin(each)))
        return replace(rule, table=twin(rule.table), cases=tuple(cases))

    twins = (
        replace(table, name=twin(table.name), rules=tuple(map(unpaired, table.rules))) for table in recurrence.tables
    )
    tables = (replace(table, rules=tuple(map(paired, table.rules))) for table in recurrence.tables)
    ends = (replace(each, cases=tuple(case for case in each.cases if case.source)) for each in recurrence.reductions)
    return replace(recurrence, tables=(*twins, *tables), reductions=tuple(ends))


def transposed(recurrence: Recurrence) -> Recurrence:
    """The recurrence with its two sequences exchanged. Its scores are the same."""

    def swapped(node: n.Node) -> n.Node:
        match node:
            case n.Index(axis) | n.Length(axis) | n.Letter(axis):
                return replace(node, axis=1 - axis)
            case n.Cell(_, indices):
                return replace(node, indices=indices[::-1])
            case Case():
                return replace(node, consumes=node.consumes[::-1])
            case Rule():
                return replace(node, fixed=node.fixed[::-1])
        return node

    params = tuple(n.transform(param, swapped) for param in recurrence.params)
    inputs = tuple(
        replace(each, axis=1 - each.axis, column_axis=None if each.column_axis is None else 1 - each.column_axis)
        for each in recurrence.inputs
    )
    return replace(rewritten(recurrence, swapped), sequences=recurrence.sequences[::-1], params=params, inputs=inputs)
