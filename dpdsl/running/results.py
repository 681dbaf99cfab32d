"""From a kernel's reductions to the score, and which way a score is better."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from dpdsl.analysis.decimals import is_fractional
from dpdsl.analysis.direction import trend
from dpdsl.analysis.path_sums import is_choice
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.products import logarithms_taken
from dpdsl.analysis.program import Program
from dpdsl.analysis.regions import affine_terms
from dpdsl.analysis.structure import obstacle, reduction_sign
from dpdsl.errors import Unsupported
from dpdsl.language import nodes as n
from dpdsl.language.algebra import applicability, has_value, substituted, total
from dpdsl.language.evaluate import Evaluation, Fault, Frame, Score, compiled, located
from dpdsl.language.model import Recurrence
from dpdsl.support.memo import derived


def _termination(recurrence: Recurrence) -> tuple[Evaluation, Evaluation]:
    return compiled(applicability(recurrence.termination, has_value)), compiled(recurrence.termination)


def is_plain_termination(recurrence: Recurrence) -> bool:
    """Whether the score is simply the first reduction."""
    return recurrence.termination == n.Reduced(0)


def evaluated_termination(program: Program, frame: Frame, values: Sequence[Score | None]) -> Score | None:
    exists, value = derived(program.recurrence, _termination)
    frame.reduced = [program.unscaled(value) for value in values]
    try:
        score = value(frame) if exists(frame) else None
    except Fault as fault:
        raise located(program.recurrence.text, str(fault), program.recurrence.termination.at.line) from None
    return None if score is None or math.isinf(score) else score


def final_score(problem: Problem, values: Sequence[Score | None]) -> Score | None:
    """The termination's value, given its reductions as the tables hold them. None if it is impossible."""
    if is_plain_termination(problem.recurrence):
        return problem.program.unscaled(values[0])
    return evaluated_termination(problem.program, problem.frame(), values)


def _linear_termination(recurrence: Recurrence) -> tuple[Evaluation, Evaluation] | None:
    if len(recurrence.reductions) != 1:
        return None
    constants, slopes, _, rest = affine_terms(substituted(recurrence.termination, {n.Reduced(0): n.Index(0)}))
    return None if rest else (compiled(total(constants)), compiled(total(slopes)))


def is_linear_termination(recurrence: Recurrence) -> bool:
    return derived(recurrence, _linear_termination) is not None


def score_line(recurrence: Recurrence, frame: Frame) -> tuple[Score, Score] | None:
    """(constant, slope) if the score is `constant + slope * reduction`, with a slope that is not 0."""
    terms = derived(recurrence, _linear_termination)
    try:
        line = terms and (terms[0](frame), terms[1](frame))
    except Fault:
        return None
    return line if line and line[1] and all(map(math.isfinite, line)) else None


def _likelihood_line(recurrence: Recurrence) -> Recurrence | None:
    """If nothing is chosen and the termination takes a logarithm, more is better. It then stands as the reduction."""
    logarithms = logarithms_taken(recurrence.termination)
    if not logarithms or any(is_choice(rule.cases) for rule in recurrence.rules):
        return None
    termination = substituted(recurrence.termination, dict.fromkeys(logarithms, n.Reduced(0)))
    return replace(recurrence, termination=termination, reductions=recurrence.reductions[:1])


def _steady_sign(program: Program) -> int | None:
    return _sign_for_all_lengths(program.recurrence, program.values)


def _sign_for_all_lengths(recurrence: Recurrence, params: Mapping[str, Any]) -> int | None:
    if recurrence.better or is_plain_termination(recurrence) or not recurrence.reductions:
        return recurrence.better or derived(recurrence, reduction_sign)
    if likelihood := derived(recurrence, _likelihood_line):
        found = trend(likelihood, params)
        return found and found * derived(likelihood, reduction_sign)
    found = trend(recurrence, params)
    return derived(recurrence, reduction_sign) if found == 0 else found


def steady_sign(program: Program) -> int | None:
    """As `score_sign`, if that is the same for all lengths."""
    return derived(program, _steady_sign)


def score_sign(recurrence: Recurrence, frame: Frame) -> int:
    """1 if a higher score is better, -1 if a lower one is."""
    if line := None if recurrence.better or derived(recurrence, _likelihood_line) else score_line(recurrence, frame):
        return derived(recurrence, reduction_sign) * (1 if line[1] > 0 else -1)
    if found := _sign_for_all_lengths(recurrence, frame.params):
        return found
    if is_linear_termination(recurrence):  # at these lengths the score does not depend on the tables
        return derived(recurrence, reduction_sign)
    why = obstacle(recurrence.termination, "it is not plain whether a higher or a lower score is better")
    fix = "add the line 'higher is better' or 'lower is better'"
    raise Unsupported(f"{recurrence.name} cannot rank or cut off its scores: {why}; {fix}")


def gives_floats(program: Program) -> bool:
    recurrence = program.recurrence
    is_fraction = not is_plain_termination(recurrence) and is_fractional(
        recurrence.termination, recurrence, program.floats
    )
    return bool(program.scale) or program.is_float or is_fraction


def is_worse(problem: Problem, score: Score, than: Score) -> bool:
    return score < than if score_sign(problem.recurrence, problem.frame()) > 0 else score > than


def target_for(problem: Problem, cutoff: Score) -> Score | None:
    """A value of the first reduction, as the tables hold it, that every score within `cutoff` reaches."""
    line, sign = score_line(problem.recurrence, problem.frame()), problem.recurrence.sign
    if line is None or not abs(cutoff) < 2**63 or score_sign(problem.recurrence, problem.frame()) * line[1] * sign < 0:
        return None
    signed = sign * (cutoff - line[0]) / line[1] * (problem.program.scale or 1)
    signed -= 1e-9 * (abs(signed) + 1)  # rounding must not lose a score that equals the cutoff
    return sign * (signed if problem.program.is_float else math.ceil(signed)) if abs(signed) < 2**61 else None
