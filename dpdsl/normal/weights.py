"""One case for each source, with a weight that says at most whether the letters are equal. All paths stay."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from dpdsl.analysis.parts import SAME, with_same
from dpdsl.analysis.program import Program
from dpdsl.analysis.regions import is_constant
from dpdsl.analysis.rewriting import hidden_param, rewritten, uniform_names
from dpdsl.language import nodes as n
from dpdsl.language.algebra import any_of, constant_difference, substituted
from dpdsl.language.facts import Facts, reaching_facts
from dpdsl.language.model import Case, Recurrence, Rule, Table
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import can_hold, implies, simplified
from dpdsl.normal.expressions import LETTERS_EQUAL, step, tidied, with_rules, with_tables
from dpdsl.normal.rules import facts_of
from dpdsl.support.memo import derived, remembered


def by_letters(value: Expr) -> tuple[Expr, Expr]:
    """The value where the cell's two letters differ, and where they are equal."""
    compared = n.transform(value, with_same)
    return tidied(substituted(compared, {SAME: n.FALSE})), tidied(substituted(compared, {SAME: n.TRUE}))


def _folded_numbers(node: n.Node) -> n.Node:
    match node:
        case n.Binary("+" | "-" | "*" as op, n.Number(left), n.Number(right)):
            return n.Number(left + right if op == "+" else left - right if op == "-" else left * right, at=node.at)
    return node


def _with_one_comparison(case: Case) -> Case:
    weight = case.weight
    if not case.source or weight is None or isinstance(weight, n.Iverson) or not n.contains(weight, n.Letter):
        return case
    if isinstance(weight, n.Conditional) and is_constant(weight.then) and is_constant(weight.otherwise):
        return case
    different, same = (n.transform(value, _folded_numbers) for value in by_letters(weight))
    if not is_constant(different) or not is_constant(same):
        return case
    return step(case, tidied(n.Conditional(LETTERS_EQUAL, same, different, at=weight.at)))


def with_one_comparison(recurrence: Recurrence) -> Recurrence:
    """`2 * [a[i] == b[j]] - 1` becomes `1 if a[i] == b[j] else -1`."""
    return with_rules(recurrence, lambda rule: replace(rule, cases=tuple(map(_with_one_comparison, rule.cases))))


def _joined(first: Case, second: Case, op: str, facts: Facts) -> Case | None:
    """One case for two with the same source."""
    facts, weights = facts_of(first, facts), (first.weight or n.ZERO, second.weight or n.ZERO)
    either = any_of(first.guard, second.guard)
    guard = n.TRUE if implies(facts, either) else simplified(either, facts)
    if weights[0] == weights[1]:
        return replace(first, guard=guard)
    both = n.Call(op, weights, at=first.at) if can_hold((*facts, first.guard, second.guard)) else weights[0]
    with_first = n.Conditional(simplified(second.guard, (*facts, first.guard)), both, weights[0])
    weight = n.Conditional(simplified(first.guard, (*facts, guard)), with_first, weights[1], at=first.at)
    return step(replace(first, guard=guard), tidied(weight))


def _origin(case: Case) -> object:
    return (case.source.table, case.offset or case.source) if case.source else case.value


def _is_like(first: Case, second: Case, keeps_ties: bool) -> bool:
    if any(case.weight is None or n.contains(case.guard, n.Cell, n.Variable) for case in (first, second)):
        return False
    if (first.loops or second.loops) and (first.loops, first.value) != (second.loops, second.value):
        return False
    shown = [(case.label, case.consumes, case.is_gap_run, case.pairs_from) for case in (first, second)]
    return _origin(first) == _origin(second) and (not keeps_ties or shown[0] == shown[1])


def _with_a_pair_joined(rule: Rule, facts: Facts, keeps_ties: bool, only_repeats: bool) -> Rule | None:
    for (early, first), (late, second) in combinations(enumerate(rule.cases), 2):
        if (only_repeats and first.weight != second.weight) or not _is_like(first, second, keeps_ties):
            continue
        between = rule.cases[early + 1 : late]
        # A case may pass those that never apply together with it.
        passes = (all(not can_hold((*facts, moved.guard, case.guard)) for case in between) for moved in (second, first))
        is_first_kept = next(
            (kept for kept, may in zip((True, False), passes, strict=True) if may or not keeps_ties), None
        )
        if is_first_kept is not None and (joined := _joined(first, second, rule.op, facts)):
            middle = (joined, *between) if is_first_kept else (*between, joined)
            return replace(rule, cases=(*rule.cases[:early], *middle, *rule.cases[late + 1 :]))
    return None


def _with_joined_cases(recurrence: Recurrence, keeps_ties: bool, only_repeats: bool = False) -> Recurrence:
    def joined(table: Table) -> Iterator[Rule]:
        for rule in table.rules:
            if len(set(map(_origin, rule.cases))) < len(rule.cases):
                facts = (*reaching_facts(table, rule), rule.fits)
                while fewer := _with_a_pair_joined(rule, facts, keeps_ties, only_repeats):
                    rule = fewer
            yield rule

    return with_tables(recurrence, joined)


def without_repeats(recurrence: Recurrence) -> Recurrence:
    """A case that two merged rules both had is written once."""
    return _with_joined_cases(recurrence, False, only_repeats=True)


def without_neighbouring_repeats(recurrence: Recurrence) -> Recurrence:
    return _with_joined_cases(recurrence, True, only_repeats=True)


def with_neighbours_joined(recurrence: Recurrence) -> Recurrence:
    """Cases from one cell become one, if they have one label and no rival stands between them."""
    return _with_joined_cases(recurrence, True)


def with_all_joined(recurrence: Recurrence) -> Recurrence:
    """Cases from one cell become one."""
    return _with_joined_cases(recurrence, False)


Places = dict[bool, list[tuple[int, ...]]]  # by whether the letters are equal


def _places(read: n.Element, recurrence: Recurrence) -> Places | None:
    """For `S[index(a[i], "ACGT"), index(b[j], "ACGT")]`, where each pair of letters is in the array."""
    members = n.find(read, n.Member)
    letters = LETTERS_EQUAL.left, LETTERS_EQUAL.right
    if {member.letter for member in members if member.is_required} != set(letters) or len(
        {member.letters for member in members if member.is_required}
    ) > 1:
        return None
    alphabet, extents = next(each.letters for each in members if each.is_required), recurrence.param(read.array).extents
    places: Places = {False: [], True: []}
    for pair in product(alphabet, repeat=2):
        indices = tidied(substituted(read, dict(zip(letters, map(n.Symbol, pair), strict=True)))).indices
        place = [constant_difference(index, extent.low) for index, extent in zip(indices, extents, strict=True)]
        if any(each is None or each < 0 for each in place):
            return None
        places[pair[0] == pair[1]].append(tuple(each or 0 for each in place))
    return places


def arrays_by_letters(recurrence: Recurrence) -> dict[n.Element, Places]:
    reads = dict.fromkeys(read for rule in recurrence.rules for read in n.find(rule, n.Element))
    found = {read: _places(read, recurrence) for read in reads if not recurrence.inputs}
    return {read: places for read, places in found.items() if places}


def _compared(recurrence: Recurrence, names: dict[n.Element, tuple[str, str]]) -> Recurrence:
    def compared(node: n.Node) -> n.Node:
        if not isinstance(node, n.Element) or node not in names:
            return node
        return n.Conditional(LETTERS_EQUAL, n.Param(names[node][0]), n.Param(names[node][1]), at=node.at)

    return rewritten(recurrence, compared, *(hidden_param(name) for pair in names.values() for name in pair))


def with_arrays_compared(program: Program) -> Program:
    """An array that holds one score for equal letters and one for all others becomes a comparison."""
    recurrence, values, names = program.recurrence, dict[str, object](), {}
    for serial, (read, places) in enumerate(derived(recurrence, arrays_by_letters).items()):
        entries = np.asarray(program.values[read.array])
        try:
            scores = [{entries.item(place if entries.ndim else 0) for place in places[same]} for same in (True, False)]
        except (IndexError, ValueError):
            continue  # the run says what is wrong with it
        if list(map(len, scores)) == [1, 1]:
            names[read] = uniform_names(f"{read.array.partition('#')[0]}#array{serial}")
            values |= zip(names[read], map(set.pop, scores), strict=True)
    if not names:
        return program
    compared = remembered(recurrence, (_compared, *values), lambda: _compared(recurrence, names))
    return Program(compared, {**program.values, **values}, program.scale)
