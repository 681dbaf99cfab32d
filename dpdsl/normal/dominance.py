"""Cases that never decide a cell with these params: dropped if they cost time, and added if a proof needs them."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import product

from dpdsl.analysis.differences import differences_of
from dpdsl.analysis.parts import DIAGONAL, LEFT, UP
from dpdsl.analysis.program import Program
from dpdsl.analysis.regions import is_constant
from dpdsl.language import nodes as n
from dpdsl.language.evaluate import Fault, Frame, compiled
from dpdsl.language.model import Case, Recurrence, Rule
from dpdsl.language.nodes import Expr
from dpdsl.normal.expressions import Edit, with_rules
from dpdsl.normal.rules import fills_inside, keeps_off_borders
from dpdsl.normal.weights import by_letters
from dpdsl.support.memo import derived


def signed(program: Program, weight: Expr | None) -> float | None:
    """A weight that is one number for the whole table, signed so that more is better."""
    if weight is None or not is_constant(weight) or n.contains(weight, n.Length):
        return None
    try:
        return program.recurrence.sign * compiled(weight)(Frame(program.values))
    except Fault:
        return None


def _extremes(program: Program, case: Case) -> tuple[float, float]:
    """The least that a case is sure to add, and the most that it may."""
    sides = list(zip(by_letters(case.guard), by_letters(case.weight or n.ZERO), strict=True))
    weights = [signed(program, weight) for guard, weight in sides if guard != n.FALSE]
    if None in weights or not weights or case.loops:
        return -math.inf, math.inf
    known = [weight for weight in weights if weight is not None]
    return min(known) if all(guard == n.TRUE for guard, _ in sides) else -math.inf, max(known)


def _route(offset: tuple[int, ...]) -> list[tuple[int, int]]:
    """Single steps that make up a longer one, without touching the first row or column on the way."""
    pairs = min(offset)
    return [DIAGONAL] * pairs + [UP] * (offset[0] - pairs) + [LEFT] * (offset[1] - pairs)


def long_steps(recurrence: Recurrence) -> list[tuple[Rule, int]]:
    found = []
    for table in recurrence.tables:
        for rule in table.rules:
            own = [case.offset if case.source and case.source.table == table.name else None for case in rule.cases]
            spare = [
                place
                for place, offset in enumerate(own)
                if offset
                and not rule.cases[place].loops
                and _is_plain(rule.cases[place])
                and set(_route(offset)) <= {*own[:place], *own[place + 1 :]}
            ]
            if spare and fills_inside(table, rule) and keeps_off_borders(table, rule):
                found += [(rule, place) for place in spare]
    return found


def _is_plain(case: Case) -> bool:
    return case.weight is not None and all(map(is_constant, (*by_letters(case.guard), *by_letters(case.weight))))


def _without(recurrence: Recurrence, numbers: frozenset[int]) -> Recurrence:
    def kept(rule: Rule) -> Rule:
        numbered = enumerate(rule.cases, recurrence.first_cases[id(rule)])
        return replace(rule, cases=tuple(case for number, case in numbered if number not in numbers))

    return with_rules(recurrence, kept)


def without_dominated_cases(program: Program) -> Program:
    """Drop a step that single steps always match, where it would lose the tie."""
    recurrence, dropped = program.recurrence, set[int]()
    for rule, place in reversed(derived(recurrence, long_steps)):
        case, first = rule.cases[place], recurrence.first_cases[id(rule)]
        assert case.offset and case.source
        others = [
            (other, each.offset, _extremes(program, each)[0])
            for other, each in enumerate(rule.cases)
            if other != place
            and first + other not in dropped
            and each.source
            and each.source.table == case.source.table
        ]
        best = [
            max(((sure, -other) for other, offset, sure in others if offset == wanted), default=(-math.inf, 0))
            for wanted in _route(case.offset)
        ]
        margin = sum(sure for sure, _ in best) - _extremes(program, case)[1]
        if margin > 0 or (margin == 0 and -best[-1][1] < place):
            dropped.add(first + place)
    return program.rewritten(Edit(_without, frozenset(dropped))) if dropped else program


def _is_guarded_gap(case: Case) -> bool:
    return case.offset in (UP, LEFT) and by_letters(case.guard) == (n.TRUE, n.FALSE)


def with_open_gaps(recurrence: Recurrence) -> Recurrence:
    def opened(rule: Rule) -> Rule:
        if not any(map(_is_guarded_gap, rule.cases)):
            return rule
        # What applies to equal letters goes first, and so keeps its ties.
        for_equal = [case for case in rule.cases if by_letters(case.guard)[1] != n.FALSE]
        rest = [case for case in rule.cases if case not in for_equal]
        if any(by_letters(case.guard)[0] != n.FALSE for case in for_equal) and for_equal != list(
            rule.cases[: len(for_equal)]
        ):
            return rule
        rest = [replace(case, guard=n.TRUE) if _is_guarded_gap(case) else case for case in rest]
        return replace(rule, cases=(*for_equal, *rest))

    return with_rules(recurrence, opened) if len(recurrence.tables) == 1 else recurrence


def with_dominated_gaps(program: Program) -> Program:
    """Allow gaps after equal letters too, as bounded differences need, if those show that no such gap ever wins."""
    recurrence = program.recurrence
    if derived(recurrence, with_open_gaps) is recurrence:
        return program
    opened = program.rewritten(with_open_gaps)
    found = differences_of(opened.rewritten(_ending_in_corner))
    if isinstance(found, str):
        return program
    winners = {found.winner(down, across, 1)[0].case for down, across in product(found.down, found.across)}
    unchanged = set(recurrence.cases)
    changed = {number for number, case in enumerate(opened.recurrence.cases) if case not in unchanged}
    is_inside_only = all(found.first_case <= number < found.first_case + len(found.rule.cases) for number in changed)
    return opened if is_inside_only and not winners & changed and _has_gapless_borders(opened.recurrence) else program


def _has_gapless_borders(recurrence: Recurrence) -> bool:
    """A gap that asked about letters never applied on a border, and one that does not ask might."""
    (table,) = recurrence.tables
    return any(fills_inside(table, rule) and keeps_off_borders(table, rule) for rule in table.rules)


def _ending_in_corner(recurrence: Recurrence) -> Recurrence:
    corner = Case(n.Cell(recurrence.tables[0].name, (n.Length(0), n.Length(1))))
    return replace(recurrence, reductions=tuple(replace(each, cases=(corner,)) for each in recurrence.reductions))
