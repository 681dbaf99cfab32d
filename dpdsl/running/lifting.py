"""Lifting a kernel's steps to the cells, labels and letters of the text, as an alignment."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Protocol

import numpy as np

from dpdsl.analysis import columns
from dpdsl.analysis.program import Program
from dpdsl.language.evaluate import Score
from dpdsl.language.model import Recurrence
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
    names = tuple(sequence.name for sequence in problem.sequences)
    shown = shown_letters(problem.program.recurrence, (sequence.letters for sequence in problem.sequences))
    layout = layout_of(problem.program, shown, steps)
    return Alignment.of_layout(score, layout, names=names if any(names) else None, **proof)
