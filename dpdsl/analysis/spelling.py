"""A recurrence confined to the paths that spell a given alignment. Its one axis counts the alignment's columns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dpdsl.analysis.problem import ArrayValue, Problem
from dpdsl.analysis.program import Program
from dpdsl.analysis.regions import cell_form
from dpdsl.analysis.rewriting import hidden_param
from dpdsl.analysis.structure import lap_obstacle, obstacle, shape_obstacle
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, at_least, folded, plus, substituted
from dpdsl.language.model import Case, Recurrence, Rule, Sequence
from dpdsl.language.nodes import Expr
from dpdsl.support.memo import derived

# For each column the cell that it ends in; and the sequences' lengths, then how many columns are gaps from the origin.
_CELLS, _SIZES = "cells#", "sizes#"
_COLUMN, _LAST = n.Variable("column#"), n.Variable("last#")  # until the original indices and lengths are gone


def spelling_obstacle(recurrence: Recurrence) -> str | None:
    if found := shape_obstacle(recurrence) or lap_obstacle(recurrence):
        return found
    if len(recurrence.reductions) != 1:
        return obstacle(recurrence.termination, "the score and the path must come from one choice among cells")
    for case in (*recurrence.cases, *recurrence.reductions[0].cases):
        if not (case.is_start or case.source) or n.contains(case.guard, n.Cell):
            return obstacle(case, "this case reads several cells, so no single path gives its value")
    return next(
        (obstacle(k, "this rule's 'if' reads a cell") for k in recurrence.rules if n.find(k.guard, n.Cell)), None
    )


def _position(column: Expr, axis: int) -> Expr:
    return n.Element(_CELLS, (column, n.Number(axis)))


def _less(column: Expr, count: Expr) -> Expr:
    return plus(column, -int(count.value)) if isinstance(count, n.Number) else n.Binary("-", column, count)


def _step(advances: list[Expr], is_mirrored: bool) -> tuple[Expr, Expr]:
    """The column before a step that consumes so many letters, and that they stand at the left of its columns."""
    is_fixed = all(isinstance(count, n.Number) for count in advances)
    widest = max(advances, key=lambda count: count.value) if is_fixed else n.Call("max", (n.ZERO, *advances))  # type: ignore[attr-defined]
    before, tests = _less(_COLUMN, widest), list[Expr]()
    for axis, count in enumerate(advances):
        tests.append(n.Compare("==", _position(before, axis), _less(n.Index(axis), count)))
        if count not in (widest, n.ZERO) and is_mirrored:  # the last column of a step is the leftmost
            tests.append(n.Compare("==", _position(_less(_COLUMN, count), axis), _less(n.Index(axis), count)))
        elif count not in (widest, n.ZERO):
            tests.append(n.Compare("==", _position(n.Binary("+", before, count), axis), n.Index(axis)))
    return before, all_of(at_least(before, n.ZERO), *tests)


def _jump(advances: list[Expr], backs: tuple[int, int], is_mirrored: bool) -> tuple[Expr, Expr]:
    """As `_step`, for the gaps of the first sequence, then those of the second, then the letters from `backs` on."""
    rows, columns = (plus(advance, -back) for advance, back in zip(advances, backs, strict=True))
    pairing, tests = _step([*map(n.Number, backs)], is_mirrored)
    top, left = (plus(n.Index(axis), -back) for axis, back in enumerate(backs))
    corner = _less(pairing, columns)
    before = _less(corner, rows)
    cells = {corner: (top, _less(left, columns)), before: (_less(top, rows), _less(left, columns))}
    is_at = (n.Compare("==", _position(value, axis), cell[axis]) for value, cell in cells.items() for axis in range(2))
    spells = all_of(at_least(before, n.ZERO), tests, *is_at)
    is_long = all_of(at_least(rows, n.ZERO), at_least(columns, n.ZERO))
    choices = zip((before, spells), _step(advances, is_mirrored), strict=True)
    return tuple(folded(n.Conditional(is_long, *choice)) for choice in choices)


def _from(case: Case, column: Expr, test: Expr) -> Case:
    cells = {case.source: n.Cell(case.source.table, (column,))} if case.source else {}
    value = n.transform(case.value, lambda node: cells.get(node, node))
    return replace(case, value=value, guard=all_of(test, case.guard), consumes=(int(any(case.consumes)),))


def _rule_case(case: Case, recurrence: Recurrence) -> Case:
    if case.source:
        here = map(n.Index, range(recurrence.rank))
        varying = [n.Binary("-", *pair) for pair in zip(here, case.source.indices, strict=True)]
        if case.pairs_from:
            return _from(case, *_jump([*varying], case.pairs_from, recurrence.is_mirrored))
        return _from(case, *_step([*map(n.Number, case.offset)] if case.offset else [*varying], recurrence.is_mirrored))
    before, test = _step([*map(n.Number, case.consumes)], recurrence.is_mirrored)
    gaps = n.Element(_SIZES, (n.Number(recurrence.rank),)) if case.is_gap_run or recurrence.to_origin else n.ZERO
    return _from(case, before, all_of(n.Compare("<=", before, gaps), test))


def _end_case(case: Case, rank: int) -> Case:
    last = {n.Index(axis): _position(_LAST, axis) for axis in range(rank)}
    if not case.source:
        return _from(case, _LAST, n.Compare("==", _LAST, n.ZERO))
    if form := cell_form(case):  # which spares going through its ranges
        weight, guard = (substituted(part, last) for part in (form.weight, form.guard))
        return Case(n.Binary("+", n.Cell(form.table, (_LAST,)), weight), guard=guard, at=case.at)
    is_last = (n.Compare("==", *pair) for pair in zip(case.source.indices, last.values(), strict=True))
    return _from(case, _LAST, all_of(*is_last))


def _letters(sequence: Sequence) -> str:
    return f"{sequence.name}#letters"


def _along_columns(recurrence: Recurrence) -> Recurrence:
    def moved(node: Any) -> Any:
        match node:
            case n.Index(axis):
                return _position(n.Index(0), axis)
            case n.Length(axis):
                return n.Element(_SIZES, (n.Number(axis),))
            case n.Letter(axis, index):
                return n.Element(_letters(recurrence.sequences[axis]), (index,))
            case n.Variable() if node in (_COLUMN, _LAST):
                return n.Index(0) if node == _COLUMN else n.Length(0)
        return node

    def confined(rule: Rule) -> Rule:
        cases = tuple(_rule_case(case, recurrence) for case in rule.cases)
        return n.transform(replace(rule, fixed=(None,), guard=rule.fits, cases=cases), moved)

    def hidden() -> Iterator[Any]:
        yield hidden_param(_CELLS, "array", (n.Loop("", n.ZERO, _LAST), n.Loop("", n.ZERO, n.Number(rank - 1))))
        yield hidden_param(_SIZES, "array", (n.Loop("", n.ZERO, n.Number(rank)),))
        for axis, sequence in enumerate(recurrence.sequences):
            yield hidden_param(_letters(sequence), "array", (n.Loop("", n.ONE, n.Length(axis)),))

    rank, end = recurrence.rank, n.inlined(recurrence.reductions[0])
    return replace(
        recurrence,
        sequences=(Sequence("columns#axis", "columns#", "column#"),),
        params=tuple(n.transform(param, moved) for param in (*recurrence.params, *hidden())),
        definitions=(),
        tables=tuple(replace(table, rules=tuple(map(confined, n.inlined(table).rules))) for table in recurrence.tables),
        reductions=(n.transform(replace(end, cases=tuple(_end_case(case, rank) for case in end.cases)), moved),),
        termination=n.Reduced(0),
        traceback=None,
        variant="auto",
        needs_run_checks=True,
        is_mirrored=False,
    )


def _program(program: Program) -> Program:
    kinds = {_letters(sequence): 0.0 if sequence.is_real else 0 for sequence in program.recurrence.sequences}
    return Program(derived(program.recurrence, _along_columns), {**program.values, **kinds}, program.scale)


def _gaps_from_origin(cells: np.ndarray) -> int:
    """How many of the first columns run from the origin along one axis after the other; -1 if it starts elsewhere."""
    advances = np.diff(cells, axis=0)
    is_run = (advances.sum(axis=1) == 1) & (np.diff(advances.argmax(axis=1), prepend=0) >= 0)
    return -1 if cells[0].any() else int(np.append(is_run, False).argmin())


def spelling_arrays(problem: Problem, cells: np.ndarray) -> dict[str, ArrayValue]:
    """`cells` has the alignment's first cell, and the one after each column."""
    cells = problem.lengths - cells[::-1] if problem.recurrence.is_mirrored else cells
    sizes = np.array([*problem.lengths, _gaps_from_origin(cells)])
    letters = zip(problem.recurrence.sequences, problem.codes, strict=True)
    arrays = {_letters(sequence): ArrayValue(codes[1:], (1,)) for sequence, codes in letters}
    return arrays | {_CELLS: ArrayValue(np.ascontiguousarray(cells), (0, 0)), _SIZES: ArrayValue(sizes, (0,))}


def spelled(problem: Problem, arrays: dict[str, ArrayValue]) -> Problem:
    """Its score is the reduction of `problem`, over the paths that spell the alignment."""
    other, size = problem.with_program(derived(problem.program, _program)), len(arrays[_CELLS].entries)
    other.codes, other.lengths, other.arrays = (np.zeros(size),), (size - 1,), problem.arrays | arrays
    other.unchecked_obstacle = obstacle(problem.recurrence, "only the run can tell whether every index is in range")
    other.compared = other
    return other
