"""The passes in order, what each keeps, and the furthest form that keeps what a call needs."""

from __future__ import annotations

from collections.abc import Callable
from enum import Flag, auto
from typing import NamedTuple

from dpdsl.analysis.program import Program
from dpdsl.analysis.structure import best_path_obstacle
from dpdsl.language.model import Recurrence
from dpdsl.normal import borders, dominance, ends, gap_states, inlining, origin, rules, truths, units, weights
from dpdsl.support.memo import derived, remembered


class Keeps(Flag):
    SCORE = auto()
    PATH = auto()  # the best one, with its ties and labels
    BAND = auto()  # the same inside any band
    SUMS = auto()  # every path, once
    XDROP = auto()  # every cell's value, whichever others are dropped
    PARAMS = auto()  # all that for any values of the params, as a gradient needs


_ALL = ~Keeps.PARAMS
_BEST = Keeps.SCORE | Keeps.PATH | Keeps.BAND


class Pass(NamedTuple):
    name: str
    keeps: Keeps
    apply: Callable[[Program], Program]
    finds: Callable[[Recurrence], object]  # nothing, or the recurrence itself, if it has no work with any params
    regroups: bool = False  # it adds weights in another order, which would round floats in another way; sums allow that


def _whatever_the_params(change: Callable[[Recurrence], Recurrence]) -> Callable[[Program], Program]:
    def apply(program: Program) -> Program:
        return program if derived(program.recurrence, change) is program.recurrence else program.rewritten(change)

    return apply


def _structural(name: str, keeps: Keeps, change: Callable[[Recurrence], Recurrence], regroups: bool = False) -> Pass:
    return Pass(name, keeps | Keeps.PARAMS, _whatever_the_params(change), change, regroups)


FREE_END_GAPS = "free gaps at the end become the termination"
_GOTOH = "a gap of any length at an affine price becomes a state, as Gotoh derived it"
_REPEATS = "a case that is written twice is written once"
_JOINED = "cases from the same cell become one"
_RUNNING_BEST = "a table that carries the best so far becomes the termination"
_ANY_ORDER = Keeps.SCORE | Keeps.BAND | Keeps.SUMS
# The other passes are for best paths, and this one can make a recurrence one of those.
_TRUTHS = _structural("a true cell becomes one that a path reaches", Keeps.SCORE, truths.with_truths_as_paths)
# Of passes with one name, a call takes the first that keeps what it needs.
PASSES = (
    _structural("sums in indices are worked out", _ALL, rules.with_plain_indices),
    _structural("a short range becomes its cases", _BEST | Keeps.XDROP, inlining.with_short_ranges_written_out),
    _structural("tests that a range settles are dropped", _ALL, rules.without_tests_of_ranges),
    Pass(
        "an array of two scores becomes a comparison of letters",
        _ALL,
        weights.with_arrays_compared,
        weights.arrays_by_letters,
    ),
    _structural("a table that starts at [1, 1] gets an origin", _BEST | Keeps.SUMS, origin.with_origin),
    _structural("the first row and column get rules of their own", _ALL, rules.with_border_rules),
    _structural("a border that is a sum becomes a running sum", Keeps.SCORE | Keeps.PATH, borders.with_running_borders),
    _structural(
        "a border that adds a constant gets a slope", Keeps.SCORE | Keeps.PATH, borders.with_sloping_borders, True
    ),
    _structural("rules for equal and different letters become one", _ALL, rules.with_one_rule_for_letters),
    _structural("a rule for the last row or column joins the others", _ANY_ORDER, rules.with_one_rule_for_last_lines),
    _structural(_REPEATS, Keeps.SCORE | Keeps.BAND, weights.without_repeats),
    _structural(_REPEATS, _ALL, weights.without_neighbouring_repeats),
    _structural(_GOTOH, Keeps.SCORE | Keeps.BAND, gap_states.with_gap_states_for_scores, True),
    _structural(_GOTOH, _BEST, gap_states.with_gap_states_for_paths, True),
    _structural(_GOTOH, _BEST | Keeps.SUMS, gap_states.with_gap_states_for_sums, True),
    _structural("a table that only hands its value on is written in", _BEST, inlining.without_helper_tables, True),
    Pass("cases that never win are dropped", _BEST, dominance.without_dominated_cases, dominance.long_steps, True),
    Pass(
        "gaps that never win after equal letters are put in",
        _BEST,
        dominance.with_dominated_gaps,
        dominance.with_open_gaps,
    ),
    _structural(_JOINED, Keeps.SCORE | Keeps.BAND, weights.with_all_joined),
    _structural(_JOINED, _ALL, weights.with_neighbours_joined),
    _structural("a weight compares the letters once", _ALL, weights.with_one_comparison),
    _structural(_RUNNING_BEST, Keeps.SCORE, ends.without_running_best),
    _structural(_RUNNING_BEST, Keeps.SCORE | Keeps.PATH, ends.without_running_best_for_paths),
    Pass(FREE_END_GAPS, Keeps.SCORE, ends.without_free_end_gaps, ends.free_end_gaps),
    Pass("ends that never win are dropped", _BEST, ends.without_dominated_ends, ends.spare_ends, True),
    Pass("no best path ends in a gap", _BEST, ends.with_gapless_ends, ends.gaps_before_ends, True),
    Pass("a factor of all weights moves into the termination", _BEST, units.with_least_weights, units.factored, True),
)


class Form(NamedTuple):
    program: Program
    rewrites: tuple[str, ...]


def _is_normal_whatever_the_params(recurrence: Recurrence) -> bool:
    return not any(found is not recurrence and found for found in (derived(recurrence, each.finds) for each in PASSES))


def _normalised(written: Program, needs: Keeps) -> Form:
    if written.recurrence.rank != 2 or written.recurrence.nests:
        return Form(written, ())
    if written.recurrence.wraps:
        return Form(written, ())
    program, tried, made = written.compared, set(), []
    if derived(written.recurrence, best_path_obstacle):
        if needs not in _TRUTHS.keeps or written.is_float or (program := _TRUTHS.apply(program)) is written.compared:
            return Form(written, ())
        made.append(_TRUTHS.name)
    if derived(program.recurrence, _is_normal_whatever_the_params):
        return Form(program if made else written, tuple(made))
    for name, keeps, apply, _, regroups in PASSES:
        if needs in keeps and name not in tried and not (regroups and program.is_float and Keeps.SUMS not in needs):
            tried.add(name)
            if (changed := apply(program)) is not program:
                program = changed
                made.append(name)
    if made:
        program.compared = program
    return Form(program if made else written, tuple(made))


def normal_form(program: Program, needs: Keeps) -> Form:
    """The program itself if no pass changes it."""
    return remembered(program, needs, lambda: _normalised(program, needs))
