"""Where paths end: free steps to the last cell become a termination, and ends that never win are dropped."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from dpdsl.analysis.parts import DIAGONAL, LEFT, UP, part
from dpdsl.analysis.program import Program
from dpdsl.analysis.regions import cell_form, is_constant
from dpdsl.analysis.structure import is_best_end
from dpdsl.language import nodes as n
from dpdsl.language.algebra import any_of, at_least, plus, substituted
from dpdsl.language.facts import Facts, cell_facts, reaching_facts
from dpdsl.language.model import Case, Recurrence, Reduction, Rule, Table
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import can_hold, implies
from dpdsl.normal.dominance import signed
from dpdsl.normal.expressions import HERE, Edit, decided, step, with_rules
from dpdsl.normal.rules import fills_inside, keeps_off_borders
from dpdsl.support.memo import derived

_STAY, _ALONG = (0, 0), (UP, LEFT)
_CORNER = (n.Length(0), n.Length(1))
_VARIABLES = (n.Variable("row#"), n.Variable("column#"))


def _only_reduction(recurrence: Recurrence) -> Reduction | None:
    is_one = len(recurrence.reductions) == 1 and is_best_end(recurrence.reductions[0], recurrence.sign)
    return recurrence.reductions[0] if is_one else None


def _corner_tables(recurrence: Recurrence) -> list[str]:
    """The tables whose last cell ends a path, if nothing else does."""
    cases = reduction.cases if (reduction := _only_reduction(recurrence)) else ()
    names = [case.source.table for case in cases if case.source and case == Case(n.Cell(case.source.table, _CORNER))]
    return names if len(names) == len(cases) else []


def _ending_in(recurrence: Recurrence, cases: list[Case]) -> Recurrence:
    reduction = replace(recurrence.reductions[0], op=("min", "max")[recurrence.sign > 0], cases=tuple(cases))
    return replace(recurrence, reductions=(reduction,))


def _over(case: Case, firsts: tuple[int | None, ...], backward: tuple[bool, ...] = (False, False)) -> Case:
    """A case about the current cell, as an end in each row and column from `firsts`, or in the last where None."""
    cell: dict[Expr, Expr] = {}
    loops = []
    for axis, (variable, first) in enumerate(zip(_VARIABLES, firsts, strict=True)):
        turned = plus(n.Binary("-", n.Length(axis), variable), first or 0)
        cell[n.Index(axis)] = n.Length(axis) if first is None else turned if backward[axis] else variable
        loops += [] if first is None else [n.Loop(variable.name, n.Number(first), n.Length(axis))]
    return replace(substituted(case, cell), loops=tuple(loops), label=None)


class _Carrier(NamedTuple):
    """A table that hands the best of its `own` cases on to the last cell."""

    table: Table
    rule: Rule  # of the cells inside
    axes: tuple[int, ...]  # along which, in the order that breaks ties
    own: tuple[Case, ...]
    border: Case | None  # the constant that its first row and column hold, if they have rules


def _starts_alike(recurrence: Recurrence, own: Case, starts: tuple[Case, ...], parts: list[Facts]) -> bool:
    """Whether the table that `own` reads has just these starts in those parts of its border."""
    if not own.source or own.weight != n.ZERO or own.guard != n.TRUE:
        return False
    rules = (_rule_for(recurrence.table(own.source.table), facts) for facts in parts)
    return all(case.is_start for case in starts) and all(rule and rule.cases == starts for rule in rules)


def _carrier(recurrence: Recurrence) -> _Carrier | None:
    names = _corner_tables(recurrence)
    if len(names) != 1 or len(recurrence.tables) < 2:
        return None
    table = recurrence.table(names[0])
    readers = (rule for rule in recurrence.rules if rule.table != table.name)
    rule = _rule_for(table, part(True, True))
    if rule is None or any(cell.table == table.name for reader in readers for cell in n.find(reader, n.Cell)):
        return None
    borders = [each for each in table.rules if each is not rule]
    if not implies(cell_facts(2), any_of(*(rule.fits for rule in table.rules))):
        return None
    carried = [case for case in rule.cases if case.source and case.source.table == table.name]
    own = tuple(case for case in rule.cases if case not in carried)
    is_free = all(case.weight == n.ZERO and case.guard == n.TRUE and not case.loops for case in carried)
    is_local = all(not case.loops and (case.offset == _STAY or is_constant(case)) for case in own)
    axes = tuple(_ALONG.index(case.offset) for case in carried if case.offset in _ALONG)
    offsets = {UP, LEFT, DIAGONAL} if len(set(axes)) == 2 else {_ALONG[axis] for axis in axes}
    if not (is_free and is_local and axes and own) or not {case.offset for case in carried} <= offsets:
        return None
    is_at_origin = [border.fixed for border in borders] == [(n.ZERO, n.ZERO)] and len(own) == 1
    if not borders or (is_at_origin and _starts_alike(recurrence, own[0], borders[0].cases, [part(False, False)])):
        return _Carrier(table, rule, axes, own, None)
    starts = {
        case.value if case.guard == n.TRUE else None
        for border in borders
        for case in border.cases or (Case(n.TRUE, guard=n.FALSE),)
    }
    value = starts.pop() if len(starts) == 1 and len(set(axes)) == 2 else None
    is_inside = fills_inside(table, rule) and keeps_off_borders(table, rule)
    return (
        _Carrier(table, rule, axes, own, Case(value, at=rule.at))
        if value and is_constant(value) and is_inside
        else None
    )


def without_running_best(recurrence: Recurrence) -> Recurrence:
    """A table that only carries the best so far becomes a termination over the cells that feed it."""
    if (found := _carrier(recurrence)) is None:
        return recurrence
    firsts = tuple(int(found.border is not None) if axis in found.axes else None for axis in range(2))
    if found.border and any(case.is_start and case.value != found.border.value for case in found.own):
        return recurrence
    ends = [
        *([found.border] if found.border else []),
        *(_over(case, firsts) if case.source else case for case in found.own),
    ]
    tables = tuple(table for table in recurrence.tables if table is not found.table)
    return _ending_in(replace(recurrence, tables=tables), list(dict.fromkeys(ends)))


def without_running_best_for_paths(recurrence: Recurrence) -> Recurrence:
    """The same, where the ends can be put in the order in which a traceback through that table would meet them."""
    found = _carrier(recurrence)
    cases = found.rule.cases if found else ()
    if not found or len(found.own) != 1 or len(cases) != len(found.axes) + 1 or recurrence.traceback != 0:
        return recurrence
    own, place, axes = found.own[0], cases.index(found.own[0]), found.axes
    if any(case.label for rule in found.table.rules for case in rule.cases) or own.is_start or len({*axes}) < len(axes):
        return recurrence
    ends = []
    if found.border:
        starts = {rule.cases for rule in found.table.rules if rule is not found.rule}
        borders = [part(False, False), part(True, False), part(False, True)]
        if len(starts) > 1 or not _starts_alike(recurrence, own, starts.pop(), borders):
            return recurrence
        is_empty = any_of(*(n.Compare("==", length, n.ZERO) for length in _CORNER))
        ends.append(_over(replace(own, guard=is_empty), (None, None)))
        if place:  # where nothing beats the border, the traceback goes straight to it
            ends.append(_over(substituted(own, {HERE[axes[0]]: n.ZERO}), (None, None)))
    # A traceback goes back along the first axis while the best stays the same, and then along the second.
    for count in range(1 if place == 0 else len(axes), len(axes) + 1):
        firsts = tuple(0 if axis in axes[:count] else None for axis in range(2))
        end = _over(own, firsts, tuple(axis == axes[count - 1] and place < count for axis in range(2)))
        ends.append(replace(end, loops=end.loops[:: -1 if axes[0] else 1]))
    tables = tuple(table for table in recurrence.tables if table is not found.table)
    return _ending_in(replace(recurrence, tables=tables, tail=axes[::-1]), ends)


def _rule_for(table: Table, facts: Facts) -> Rule | None:
    """The one rule that defines all these cells."""
    fitting = (rule for rule in table.rules if can_hold((*facts, rule.fits)))
    return rule if (rule := next(fitting, None)) and implies(facts, rule.fits) else None


def _reaches_end(name: str, recurrence: Recurrence) -> bool:
    """Whether the table's last cell is an end, or is handed to one as it is."""
    rules = filter(None, (_rule_for(table, part(True, True)) for table in recurrence.tables))
    takers = (rule.table for rule in rules if Case(n.Cell(name, HERE)) in (replace(k, label=None) for k in rule.cases))
    return name in _corner_tables(recurrence) or any(_reaches_end(taker, recurrence) for taker in takers)


class _FreeGaps(NamedTuple):
    prices: dict[int, Expr]  # by the number of each case, its weight off the last line
    ends: list[Case]


def _ends_guard(recurrence: Recurrence, axis: int, gap_rules: list[Rule], sources: set[str]) -> Expr | None:
    """Where the new ends hold: with an empty sequence the last line is also the first. None if that is unclear."""
    border, ends = part(axis == 0, axis == 1), _corner_tables(recurrence)
    on_border = [rule for table in recurrence.tables for rule in table.rules if _can_fit(table, rule, border)]
    own = [rule for rule in on_border if not _can_fit(recurrence.table(rule.table), rule, part(True, True))]
    if all(rule.table in ends and _rule_for(recurrence.table(rule.table), border) is rule for rule in gap_rules):
        return n.TRUE if all(case.is_start for rule in own for case in rule.cases) else None
    end_rules = [rule for rule in on_border if rule.table in ends]
    if any(rule not in own or {cell.table for cell in n.find(rule, n.Cell)} - {rule.table} for rule in end_rules):
        return None
    line = (*cell_facts(2), n.Compare("==", n.Index(1 - axis), n.ZERO))
    values = {
        case.value
        for name in sources
        for rule in recurrence.table(name).rules
        if _can_fit(recurrence.table(name), rule, line)
        for case in rule.cases
    }
    is_level = (
        sources <= set(ends)
        and values == {n.ZERO}
        and all(
            (rule := _rule_for(recurrence.table(name), border)) and [case.guard for case in rule.cases] == [n.TRUE]
            for name in sources
        )
    )
    return n.TRUE if is_level else at_least(n.Length(1 - axis), n.ONE)


def _can_fit(table: Table, rule: Rule, facts: Facts) -> bool:
    return can_hold((*reaching_facts(table, rule), rule.fits, *facts))


def _free_gaps(recurrence: Recurrence, axis: int) -> _FreeGaps | None:
    """If every gap along `axis` is free on the last line, and can go on to the end."""
    index, length, inside = n.Index(1 - axis), n.Length(1 - axis), part(True, True)
    prices, sources, gap_rules = {}, list[str](), []
    for table in recurrence.tables:
        if (rule := _rule_for(table, inside)) is None or any(case.source and not case.offset for case in rule.cases):
            return None
        numbered = list(enumerate(rule.cases, recurrence.first_cases[id(rule)]))
        gaps = [(k, case) for k, case in numbered if case.offset and case.offset[axis] and not case.offset[1 - axis]]
        tables = [case.source.table for _, case in gaps if case.source]
        if any(case.offset == _STAY and case.weight != n.ZERO for case in rule.cases):
            return None
        if gaps and not (table.name in tables and _reaches_end(table.name, recurrence)):
            return None
        for number, case in gaps:
            weight, facts = case.weight or n.ZERO, (*reaching_facts(table, rule), rule.fits)
            on_last_line = decided(weight, (*facts, n.Compare("==", index, length), at_least(n.Index(axis), n.ONE)))
            if case.offset != _ALONG[axis] or case.guard != n.TRUE or on_last_line != n.ZERO:
                return None
            prices[number] = decided(weight, (*facts, n.Compare("<", index, length)))
        is_only_gaps = len(gaps) == len(rule.cases) and sum(bool(rule.cases) for rule in table.rules) == 1
        sources += [
            name for name in tables if not (name == table.name and is_only_gaps) or name in _corner_tables(recurrence)
        ]
        gap_rules += [rule] * bool(gaps)
    if not prices or not all(_reaches_end(name, recurrence) for name in sources):
        return None
    if (guard := _ends_guard(recurrence, axis, gap_rules, set(sources))) is None:
        return None
    firsts = tuple(0 if each == axis else None for each in range(2))
    ends = (Case(n.Cell(name, HERE), guard=guard, at=recurrence.termination.at) for name in dict.fromkeys(sources))
    return _FreeGaps(prices, [_over(end, firsts) for end in ends])


def free_end_gaps(recurrence: Recurrence) -> list[_FreeGaps]:
    if not any(n.contains(case.value, n.Length) for case in recurrence.cases) or not _corner_tables(recurrence):
        return []
    return [found for axis in range(2) if (found := _free_gaps(recurrence, axis))]


def _without_free_gaps(recurrence: Recurrence, chosen: tuple[int, ...]) -> Recurrence:
    gaps = [derived(recurrence, free_end_gaps)[place] for place in chosen]
    prices = {number: price for gap in gaps for number, price in gap.prices.items()}

    def priced(rule: Rule) -> Rule:
        numbered = enumerate(rule.cases, recurrence.first_cases[id(rule)])
        return replace(rule, cases=tuple(step(case, prices[k]) if k in prices else case for k, case in numbered))

    ends = [end for gap in gaps for end in gap.ends]
    covered = {end.source.table for end in ends if end.source and end.guard == n.TRUE}
    corners = [case for case in recurrence.reductions[0].cases if case.source and case.source.table not in covered]
    return _ending_in(with_rules(recurrence, priced), [*corners, *ends])


def without_free_end_gaps(program: Program) -> Program:
    """Gaps that cost nothing on the last row or column become a termination along it."""
    found = derived(program.recurrence, free_end_gaps)
    prices = ([signed(program, price) for price in gaps.prices.values()] for gaps in found)
    chosen = tuple(place for place, each in enumerate(prices) if all(k is not None and k <= 0 for k in each))
    return program.rewritten(Edit(_without_free_gaps, chosen)) if chosen else program


def spare_ends(recurrence: Recurrence) -> list[tuple[int, Table]]:
    """The termination's cases over a table whose paths all come from tables that can end them in any cell."""
    reduction = _only_reduction(recurrence)
    if not reduction or sum(bool(case.loops) for case in reduction.cases) < 2 or len(recurrence.tables) < 2:
        return []
    forms = [
        (place, form)
        for place, case in enumerate(reduction.cases)
        if (form := cell_form(case)) and form.weight == n.ZERO
    ]
    has_floor = any(case.value == n.ZERO and case.guard == n.TRUE for case in reduction.cases)

    def ends_anywhere(table: Table, guard: Expr) -> bool:
        if implies(cell_facts(2), guard):
            return True
        off_inside = [rule for rule in table.rules if not keeps_off_borders(table, rule)]
        is_empty = all(
            case.offset == DIAGONAL or (has_floor and case.value == n.ZERO)
            for rule in off_inside
            for case in rule.cases
        )
        return implies(part(True, True), guard) and is_empty

    anywhere = {form.table for _, form in forms if ends_anywhere(recurrence.table(form.table), form.guard)}
    spare = []
    for place, form in forms:
        table = recurrence.table(form.table)
        cases = (case for rule in table.rules for case in rule.cases)
        if all(case.source and case.weight is not None and is_constant(case.weight) for case in cases):
            spare.append((place, table))
    sources = {case.source.table for _, table in spare for rule in table.rules for case in rule.cases if case.source}
    return spare if sources - {table.name for _, table in spare} <= anywhere else []


def _without_ends(recurrence: Recurrence, places: tuple[int, ...]) -> Recurrence:
    return _ending_in(recurrence, [case for k, case in enumerate(recurrence.reductions[0].cases) if k not in places])


def without_dominated_ends(program: Program) -> Program:
    """A local alignment never ends in a gap that costs something."""
    spare = derived(program.recurrence, spare_ends)
    weights = (signed(program, case.weight) for _, table in spare for rule in table.rules for case in rule.cases)
    if not spare or not all(weight is not None and weight < 0 for weight in weights):
        return program
    return program.rewritten(Edit(_without_ends, tuple(place for place, _ in spare)))


def gaps_before_ends(recurrence: Recurrence) -> list[Case]:
    """The gaps, if a local alignment can end in any cell of the table that takes the best of its states."""
    ends = [case for case in reduction.cases if case.source] if (reduction := _only_reduction(recurrence)) else []
    form = cell_form(ends[0]) if len(ends) == 1 and any(case.offset == _STAY for case in recurrence.cases) else None
    if not form or form.weight != n.ZERO or not implies(part(True, True), form.guard) or recurrence.has_gapless_ends:
        return []
    rule, floor = _rule_for(recurrence.table(form.table), part(True, True)), (n.ZERO, n.TRUE)
    if rule is None or floor not in ((case.value, case.guard) for case in rule.cases):
        return []
    handed = {form.table, *(k.source.table for k in rule.cases if k.source and k.offset == _STAY and k.guard == n.TRUE)}
    is_handed_on = handed == set(recurrence.table_numbers)
    is_level = all(case.weight == n.ZERO for case in recurrence.cases if case.is_start or case.offset == _STAY)
    steps = [case for case in recurrence.cases if case.source and case.offset != _STAY]
    is_simple = all(case.offset in (DIAGONAL, UP, LEFT) for case in steps)
    return [case for case in steps if case.offset != DIAGONAL] if is_handed_on and is_level and is_simple else []


def _with_gapless_ends(recurrence: Recurrence) -> Recurrence:
    return replace(recurrence, has_gapless_ends=True)


def with_gapless_ends(program: Program) -> Program:
    """Kernels that find a row's gaps last then need not look at its ends again."""
    weights = [signed(program, case.weight) for case in derived(program.recurrence, gaps_before_ends)]
    is_costly = weights and all(weight is not None and weight < 0 for weight in weights)
    return program.rewritten(_with_gapless_ends) if is_costly else program
