"""A router: all that the native entry needs to serve one aligner for one mode, one option and one class of inputs."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from dpdsl.analysis.columns import translation
from dpdsl.analysis.lookup import coded_matrix, is_blind, known_letters, literals
from dpdsl.analysis.problem import array_values, never_empty
from dpdsl.analysis.program import Program, kernel_params
from dpdsl.analysis.rewriting import transposed
from dpdsl.analysis.structure import reduction_sign
from dpdsl.analysis.terms import profile_axis
from dpdsl.kernels.native import address_of, param_words, steps_of
from dpdsl.language.algebra import constant_difference
from dpdsl.language.model import Recurrence
from dpdsl.language.nodes import ZERO, Length, contains, find
from dpdsl.running import input_records, lifting, results, routes
from dpdsl.running.formulas import formula_of, formula_words
from dpdsl.running.layout import Layout
from dpdsl.running.reader import Reader
from dpdsl.runtime import records as r
from dpdsl.support.memo import derived
from dpdsl.values.encoding import Alphabet
from dpdsl.values.params import Matrix

_EMPTY = array("q", [0]) * r.ROUTER_WORDS
_ANY_LENGTHS = [0, 1 << 62, 0, 1 << 62]
_MOST_FILLED = 1 << 16  # elements of an array that one number fills


def _suits(recurrence: Recurrence) -> bool:
    is_one_result = len(recurrence.reductions) == 1 and recurrence.variant == "auto"
    return is_one_result and not recurrence.grids and literals(recurrence).isascii()


def _shown(recurrence: Recurrence) -> tuple[bool, array[int] | None]:
    """Whether the entry can write the CIGAR, and each case's letter for a gap in the second sequence."""
    skipping = [case.label in recurrence.skips for case in recurrence.cases]
    # A step that stays in its cell lends its label to another.
    is_lent = any(skips and not any(case.offset or ()) for skips, case in zip(skipping, recurrence.cases, strict=True))
    is_text = not any(sequence.is_real or sequence.is_array for sequence in recurrence.sequences)
    deletions = array("B", [ord("DN"[skips]) for skips in skipping]) if recurrence.skips else None
    return is_text and not is_lent and not recurrence.jumps and not translation(recurrence), deletions


def _facts(recurrence: Recurrence) -> array[int]:
    """The words that the recurrence alone decides."""
    words, (has_cigar, deletions) = _EMPTY[:], derived(recurrence, _shown)
    words[r.SIGN], words[r.IS_BLIND], words[r.INPUT_COUNT] = recurrence.sign, is_blind(recurrence), 2
    words[r.LEAST_M : r.MOST_N + 1] = array("q", _ANY_LENGTHS)
    words[r.A_BYTES], words[r.B_BYTES] = (8 if each.is_real or each.is_array else 1 for each in recurrence.sequences)
    words[r.HAS_CIGAR], words[r.DELETIONS] = has_cigar, address_of(deletions) if deletions else 0
    if results.is_plain_termination(recurrence):
        words[r.BETTER] = recurrence.better or reduction_sign(recurrence)
    words[r.IS_MIRRORED], words[r.TO_ORIGIN] = recurrence.is_mirrored, recurrence.to_origin
    words[r.TAIL] = sum((axis + 1) * 10**place for place, axis in enumerate(recurrence.tail))
    return words


def _lengths_for_arrays(program: Program) -> list[int] | None:
    """The least and most of each length that the array params suit. None if that is not plain from their ranges."""
    limits = list(_ANY_LENGTHS)
    for param in (each for each in program.recurrence.params if each.kind == "array" and not each.is_input):
        value = program.values[param.name]
        for place, extent in enumerate(param.extents):
            if not (lengths := find(extent, Length)):
                continue
            axis, high = lengths[0].axis, extent.high or extent.low
            low, beyond = constant_difference(extent.low, ZERO), constant_difference(high, lengths[0])
            if low is None or beyond is None or np.ndim(value) not in (0, len(param.extents)):
                return None
            growing = sum(contains(loop, Length) for loop in param.extents)
            size = value.shape[place] - 1 + low - beyond if np.ndim(value) else None
            least, most = (size, size) if size is not None else (0, int(_MOST_FILLED ** (1 / growing)))
            limits[2 * axis : 2 * axis + 2] = max(limits[2 * axis], least), min(limits[2 * axis + 1], most)
    return limits if limits[0] <= limits[1] and limits[2] <= limits[3] else None


def _layout(program: Program, a: Any, b: Any, path: bytes) -> Layout:
    """From what the entry keeps in an alignment."""
    declared = input_records.declared_in(program.recurrence)
    firsts = (next(each for each in declared if each.axis == axis) for axis in range(2))
    letters = map(partial(input_records.thawed, program), firsts, (a, b))
    steps = steps_of(array("q", path[:16]), np.frombuffer(path, np.int32, offset=16))
    return lifting.layout_of(program, lifting.shown_letters(program.recurrence, letters), steps)


class Unroutable(Exception):
    """Only the general way will do for this program."""


class Router:
    """`form` is a normal form of `written`. `prove` tells whether an alignment under an option is optimal."""

    def __init__(
        self, host: array[int], written: Program, form: Program, mode: int, option: int, prove: Callable[..., Any]
    ) -> None:
        recurrence, self.mode, self.option = form.recurrence, mode, option
        if not derived(recurrence, _suits):
            raise Unroutable
        self.words = words = derived(recurrence, _facts)[:]
        words[r.HOST], words[r.MODE], words[r.OPTION] = address_of(host), mode, option
        words[r.SCALE], words[r.IS_FLOAT] = form.scale or 0, form.is_float
        self._kept: list[Any] = [derived(recurrence, _shown)]  # what the words point to
        self._take_termination(form)
        self._take_letters(written)
        words[r.IS_EXCHANGED] = option == r.PLAIN and derived(recurrence, profile_axis) == 0
        self.program = form.rewritten(transposed) if words[r.IS_EXCHANGED] else form
        self._take_params(self.program)
        if derived(recurrence, input_records.has_numbers):
            self._take_inputs(written, form)
        self.is_shareable = not recurrence.inputs and not recurrence.has_array_params
        if self.is_shareable:
            routes.share_ranges(self.program)
        if mode == r.PATHS:
            self.reader = Reader(
                partial(_layout, form), partial(prove, written), recurrence, host, words[r.HAS_CIGAR] > 0
            )
            words[r.READER] = id(self.reader)
        self._routes: dict[int, routes.Route] = {}

    def _pointing(self, place: int, values: array[Any]) -> None:
        self._kept.append(values)
        self.words[place] = address_of(values)

    def _take_termination(self, form: Program) -> None:
        self.words[r.GIVES_FLOATS] = self.words[r.IS_FLOAT] or self.words[r.SCALE] > 0
        if not self.words[r.BETTER]:
            self.words[r.BETTER], self.words[r.GIVES_FLOATS] = (
                results.steady_sign(form) or 0,
                results.gives_floats(form),
            )
            if (formula := formula_of(form)) is None:
                raise Unroutable
            self._pointing(r.FORMULA, formula_words(formula))
            self.words[r.IS_LINEAR] = results.is_linear_termination(form.recurrence)

    def _take_letters(self, written: Program) -> None:
        if (known := known_letters(written)) is not None:
            self._pointing(r.KNOWN, array("B", known))
            self.words[r.IS_BLIND] = False
        if written.folding:
            self._pointing(r.FOLDING, array("B", written.folding))

    def _take_params(self, program: Program) -> None:
        values = dict(program.values)
        if program.recurrence.has_array_params:
            if (limits := _lengths_for_arrays(program)) is None:
                raise Unroutable
            longest = [min(limit, _MOST_FILLED) if limit == _ANY_LENGTHS[1] else limit for limit in limits[1::2]]
            arrays = array_values(program, longest, with_inputs=False)
            if any(math.prod(value.entries.shape) > 1 << 24 for value in arrays.values()):
                raise Unroutable
            values |= {name: np.ascontiguousarray(never_empty(value.entries)) for name, value in arrays.items()}
            as_called = limits[2:] + limits[:2] if self.words[r.IS_EXCHANGED] else limits
            self.words[r.LEAST_M : r.MOST_N + 1] = array("q", as_called)
        given = (values[param.name] for param in derived(program.recurrence, kernel_params))
        arguments = [coded_matrix(each, Alphabet()).scores if type(each) is Matrix else each for each in given]
        self._kept.append(arguments)
        self._pointing(r.VALUES, param_words(arguments))
        self.words[r.VALUE_COUNT] = len(self._kept[-1])

    def _take_inputs(self, written: Program, form: Program) -> None:
        records, address = input_records.records_of(written, form), input_records.reading_address()
        if records is None or address is None:
            raise Unroutable
        self._pointing(r.INPUTS, records)
        self.words[r.READ_INPUTS], self.words[r.INPUT_COUNT] = address, len(records) // r.INPUT_WORDS
        self.words[r.IS_FOR_LONG_DECIMALS] = any(records[r.NEEDS_FLOATS :: r.INPUT_WORDS])

    def route(self, place: int) -> routes.Route:
        """Also puts it where the entry looks."""
        if place not in self._routes:
            self._routes.setdefault(place, routes.Route(self.program, self.mode, self.option, place))
        self.words[place] = address_of(self._routes[place].words)
        return self._routes[place]

    def borrowed_route(self, place: int) -> routes.Route:
        """One that serves all params of about this size."""
        shared = routes.shared_route(self.program, self.mode, self.option, place)
        self._kept.append(shared)
        self.words[place] = address_of(shared.words)
        return shared
