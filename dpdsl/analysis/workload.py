"""A batch call's inputs: a program, and the two batches encoded for it."""

from __future__ import annotations

import copy
from functools import cached_property
from typing import Any

import numpy as np

from dpdsl.analysis.intervals import ValueRanges
from dpdsl.analysis.lookup import coded_matrices, literals, uses_index
from dpdsl.analysis.problem import ArrayValue, Problem, array_values, kernel_arguments, never_empty
from dpdsl.analysis.program import Program, length_class, rounded_up
from dpdsl.analysis.rewriting import transposed
from dpdsl.support.memo import derived
from dpdsl.values.batch import Batch, Coded
from dpdsl.values.encoding import Alphabet, Named, unwrapped


def _from_the_ends(coded: Coded) -> Coded:
    """Each sequence reversed in its place."""
    ends = np.repeat(coded.starts[:-1] + coded.starts[1:] + 1, np.diff(coded.starts))
    letters = coded.letters.copy()
    letters[1 : len(ends) + 1] = coded.letters[ends - np.arange(1, len(ends) + 1)]
    return coded._replace(letters=letters)


class Workload:
    """A set of pairs is an array of two rows: the numbers of the targets, and those of the queries."""

    def __init__(self, program: Program, targets: Batch, queries: Batch, warns: bool = True) -> None:
        self.whole, self.program, self.batches = program, program.compared, (targets, queries)
        recurrence = self.program.recurrence
        self.alphabet = Alphabet(derived(recurrence, literals))
        kinds = zip(self.batches, recurrence.sequences, strict=True)
        self.coded = tuple(batch.coded(self.alphabet, declared.is_real) for batch, declared in kinds)
        reals = [coded.letters for coded in self.coded if coded.letters.dtype.kind == "f"]
        self.magnitude = rounded_up(max((float(np.abs(real).max()) for real in reals), default=0))
        if self.magnitude == np.inf and recurrence.subtracts_inputs:
            for batch, declared in zip(self.batches, recurrence.sequences, strict=True):
                if declared.is_real:
                    batch.require_finite()
        self.matrices: dict[str, np.ndarray] = {}
        if derived(recurrence, uses_index) or recurrence.lookups:
            distinct = [batch.distinct(coded) for batch, coded in zip(self.batches, self.coded, strict=True)]

            def describe(axis: int, place: int) -> str:
                where = self.batches[axis].first_place(self.coded[axis], distinct[axis][place])
                return f"{('target', 'query')[axis]} {where}"

            self.matrices = coded_matrices(self.program, self.alphabet, distinct, describe, warns)
        if recurrence.is_mirrored:
            self.coded = tuple(map(_from_the_ends, self.coded))
        self.has_arrays = recurrence.has_array_params

    def with_program(self, program: Program) -> Workload:
        """The same batches, for a program that compares letters and has the same params."""
        other = copy.copy(self)
        other.program = program
        return other

    @cached_property
    def exchanged(self) -> Workload:
        """The same scores, with the queries as targets."""
        other = self.with_program(self.program.rewritten(transposed))
        other.batches, other.coded = self.batches[::-1], self.coded[::-1]
        return other

    def lengths(self, pairs: np.ndarray) -> np.ndarray:
        return np.stack([batch.lengths[numbers] for batch, numbers in zip(self.batches, pairs, strict=True)])

    def cells(self, pairs: np.ndarray, band_width: int | None) -> np.ndarray:
        m, n = self.lengths(pairs)
        return (m + 1) * (np.minimum(n, band_width) if band_width else n + 1)

    def ranges(self, lengths: np.ndarray) -> ValueRanges:
        shortest, longest = lengths.min(axis=1).tolist(), lengths.max(axis=1).tolist()
        # Most recurrences are as safe for every shorter length, and one analysis then serves more jobs.
        found = self.program.ranges_between(tuple((0, length_class(each)[1]) for each in longest), self.magnitude)
        exact = tuple(zip(shortest, longest, strict=True))
        return self.program.ranges_between(exact, self.magnitude) if found.trouble else found

    def params(self, lengths: np.ndarray) -> tuple[Any, ...]:
        """The params for the kernels. An array that one number fills gets room for every pair."""
        arrays: dict[str, ArrayValue] = {}
        for each in np.unique(lengths, axis=1).T.tolist() if self.has_arrays else ():
            for name, array in array_values(self.program, each, with_inputs=False).items():
                shape = np.maximum(array.entries.shape, arrays.get(name, array).entries.shape)
                is_filled = not isinstance(self.program.values[name], np.ndarray)
                arrays[name] = ArrayValue(np.broadcast_to(self.program.values[name], shape), ()) if is_filled else array
        return tuple(map(never_empty, kernel_arguments(self.program, self.matrices, arrays)))

    def sequences(self, target: int, query: int) -> list[Named]:
        sides = zip(self.batches, (target, query), self.whole.recurrence.sequences, strict=True)
        found = [unwrapped(batch.named(k), True) if side.is_real else batch.named(k) for batch, k, side in sides]
        for axis, side in enumerate(self.whole.recurrence.sequences):
            if side.is_array:
                shown = self._inputs_of((target, query), self.whole.as_written)[side.name.partition("#")[0]]
                found[axis] = Named(shown, found[axis].name)
        return found

    def _inputs_of(self, pair: tuple[int, int], program: Program) -> dict[str, np.ndarray]:
        """A pair's part of each array that holds an input for the whole batch."""
        axes = {param.name: param.axis for param in program.recurrence.params if param.is_input and param.extents}
        ends = [batch.starts[number : number + 2] for batch, number in zip(self.batches, pair, strict=True)]
        return {name: program.values[name][slice(*ends[axis])] for name, axis in axes.items()}

    def problem(self, target: int, query: int) -> Problem:
        program = self.whole
        if program.recurrence.inputs:
            program = program.with_part(self._inputs_of((target, query), program))
        return Problem(program, self.sequences(target, query), warns=False)
