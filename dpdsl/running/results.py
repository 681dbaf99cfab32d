"""From what an engine found to what a user gets: the score, and the path as an alignment."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from dpdsl.analysis import columns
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
from dpdsl.limits import EXACT_FLOATS
from dpdsl.running.alignment import Alignment
from dpdsl.running.laps import unrolled
from dpdsl.running.layout import Layout, reversed_labels
from dpdsl.support.memo import derived
from dpdsl.values.columns import columns_of
from dpdsl.values.encoding import Named


class Aligned(Protocol):
    """As much of a problem as an alignment keeps."""

    @property
    def program(self) -> Program: ...

    @property
    def sequences(self) -> Sequence[Named]: ...


def _termination(recurrence: Recurrence) -> tuple[Evaluation, Evaluation]:
    return compiled(applicability(recurrence.termination, has_value)), compiled(recurrence.termination)


def is_plain_termination(recurrence: Recurrence) -> bool:
    """Whether the score is simply the first reduction."""
    return recurrence.termination == n.Reduced(0)


def evaluated_termination(program: Program, frame: Frame, values: Sequence[Score | None]) -> Score | None:
    exists, value = derived(program.recurrence, _termination)
    frame.reduced = [program.unscaled(each) for each in values]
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
    if not logarithms or any(is_choice(each.cases) for each in recurrence.rules):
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


def _case_facts(recurrence: Recurrence) -> tuple[tuple[str | None, ...], np.ndarray]:
    """The labels, None first, and each case's place among them."""
    names = tuple(dict.fromkeys([None, *(case.label for case in recurrence.cases)]))
    return names, np.array([names.index(case.label) for case in recurrence.cases], np.int32)


def _gap_run(cell: np.ndarray) -> np.ndarray:
    """The cells from the origin up to, but without, `cell`, along one axis after the other."""
    run = np.zeros((int(cell.sum()), len(cell)), np.int64)
    before = 0
    for axis, length in enumerate(cell.tolist()):
        run[before:, axis] = np.minimum(np.arange(len(run) - before), length)
        before += length
    return run


def _joins_steps(recurrence: Recurrence) -> np.ndarray | None:
    continues = np.array([case.continues for case in recurrence.cases])
    return continues if continues.any() else None


def _with_jumps_split(
    recurrence: Recurrence, cases: np.ndarray, cells: np.ndarray, labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each jump becomes the gaps of the first sequence, those of the second, and then the letters that it pairs."""
    backs = np.array([case.pairs_from or (-1, -1) for case in recurrence.cases])[cases[1:]]
    sources, pairing = cells[:-1], cells[1:] - backs
    is_split = (backs[:, 0] > 0) & (pairing >= sources).all(axis=1)
    corners = np.stack([pairing[:, 0], sources[:, 1]], axis=1)
    is_kept = np.column_stack([is_split[:, None] & (pairing > sources), np.ones(len(sources), bool)])
    reached = np.stack([corners, pairing, cells[1:]], axis=1)[is_kept]
    inner = labels[1:] - len(derived(recurrence, _case_facts)[0])
    parts = np.stack([inner, inner, labels[1:]], axis=1)[is_kept]
    return np.concatenate([cells[:1], reached]), np.concatenate([labels[:1], parts])


def _path(recurrence: Recurrence, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cells from start to end, and the label of each step between them."""
    if not len(steps):
        return np.zeros((1, recurrence.rank), np.int64), np.zeros(0, np.int32)
    if (continues := derived(recurrence, _joins_steps)) is not None:
        steps = steps[np.concatenate([[True], ~continues[steps[:-1, 0]]])]
    cases, cells = steps[::-1, 0], steps[::-1, 1:]
    labels, start = derived(recurrence, _case_facts)[1][cases], recurrence.cases[cases[0]]
    if recurrence.jumps:
        cells, labels = _with_jumps_split(recurrence, cases, cells, labels)
    before = (
        _gap_run(cells[0]) if start.is_gap_run else cells[:1] - start.consumes if any(start.consumes) else cells[:0]
    )
    cells, labels = np.concatenate([before, cells]), np.concatenate([np.full(len(before), labels[0]), labels[1:]])
    if derived(recurrence, _may_stay_in_cell):
        # A step between two tables of one cell moves nothing, but lends its label to an unlabelled step before it.
        moves = (cells[1:] != cells[:-1]).any(axis=1)
        for place in np.flatnonzero(~moves[1:] & (labels[1:] > 0))[::-1].tolist():
            labels[place] = labels[place] or labels[place + 1]
        cells, labels = cells[np.concatenate([[True], moves])], labels[moves]
    if recurrence.to_origin:
        padding = _gap_run(cells[0])
        cells, labels = np.concatenate([padding, cells]), np.concatenate([np.zeros(len(padding), np.int32), labels])
    return cells, labels


def _may_stay_in_cell(recurrence: Recurrence) -> bool:
    return any(case.source and not any(case.offset or ()) for case in recurrence.cases)


def _meaning_of_columns(recurrence: Recurrence) -> tuple[Any, ...]:
    return recurrence.skips, columns.translation(recurrence), columns.held_side(recurrence)


def layout_of(program: Program, sequences: tuple[Any, ...], steps: np.ndarray) -> Layout:
    own_columns = None
    if program.recurrence.wraps:
        letters, steps, own_columns = unrolled(program.recurrence, sequences[1], steps)
        sequences = sequences[0], letters
    cells, labels = _path(program.recurrence, steps)
    names, meaning = derived(program.recurrence, _case_facts)[0], derived(program.recurrence, _meaning_of_columns)
    lengths = np.array(list(map(len, sequences)))
    for axis in program.recurrence.tail:
        run = np.repeat(cells[-1:], lengths[axis] - cells[-1, axis], axis=0)
        run[:, axis] += np.arange(1, len(run) + 1)
        cells, labels = np.concatenate([cells, run]), np.concatenate([labels, np.zeros(len(run), labels.dtype)])
    if program.recurrence.is_mirrored:
        cells, labels = lengths - cells[::-1], reversed_labels(labels, len(names))
    layout = Layout(sequences, cells, labels, names, program.folding, *meaning)
    layout.own_columns = own_columns
    return layout


def _profile_letters(recurrence: Recurrence) -> dict[int, str]:
    """By axis, the letters of a profile's columns. An alignment shows the best letter of each of its positions."""
    found = {}
    for axis, sequence in enumerate(recurrence.sequences if recurrence.inputs and recurrence.sign > 0 else ()):
        columns = columns_of(recurrence, sequence.name.removesuffix("#axis"))
        if len(columns.orders) == 1 and not columns.has_others:
            found[axis] = columns.orders[0]
    return found


def shown_letters(recurrence: Recurrence, sequences: Iterable[Any]) -> tuple[Any, ...]:
    orders = derived(recurrence, _profile_letters)
    return tuple(
        "".join(np.array([*orders[axis]])[letters[:, : len(orders[axis])].argmax(axis=1)])
        if axis in orders
        else letters
        for axis, letters in enumerate(sequences)
    )


def alignment_of(problem: Aligned, score: Score, steps: np.ndarray, **proof: Any) -> Alignment:
    names = tuple(each.name for each in problem.sequences)
    shown = shown_letters(problem.program.recurrence, (each.letters for each in problem.sequences))
    layout = layout_of(problem.program, shown, steps)
    return Alignment.of_layout(score, layout, names=names if any(names) else None, **proof)


def shown_cells(program: Program, values: np.ndarray, possible: np.ndarray) -> np.ndarray:
    """Cells as true scores, with an infinity in each impossible one. Integers too large for a float become Python's."""
    is_huge = values.dtype.kind == "i" and not program.scale and bool((np.abs(values[possible]) > EXACT_FLOATS).any())
    shown = values.astype(object if is_huge else np.float64)
    if program.scale:
        shown /= program.scale
    shown[~possible] = -program.recurrence.sign * math.inf
    return shown
