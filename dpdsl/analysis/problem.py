"""One run's inputs: a program and the sequences that it runs on, encoded."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dpdsl.analysis.intervals import ValueRanges
from dpdsl.analysis.lookup import coded_matrices, literals
from dpdsl.analysis.program import Program, kernel_params, length_class
from dpdsl.analysis.rewriting import transposed
from dpdsl.errors import InputError, LimitError
from dpdsl.language.evaluate import OUT_OF_RANGE, Evaluation, Fault, Frame, Score, compiled, located
from dpdsl.language.model import Recurrence
from dpdsl.support.memo import derived
from dpdsl.values.encoding import LATIN, Alphabet, Named, counted_from_one, numbers_in

_MOST_ELEMENTS = 1 << 40


@dataclass(frozen=True)
class ArrayValue:
    """An array param with the first index of each of its ranges."""

    entries: np.ndarray
    lows: tuple[int, ...]

    def item(self, *indices: int) -> Score:
        places = [index - low for index, low in zip(indices, self.lows, strict=True)]
        if not all(0 <= place < size for place, size in zip(places, self.entries.shape, strict=True)):
            raise Fault(OUT_OF_RANGE)
        return self.entries.item(*places)


def _extents(recurrence: Recurrence) -> list[tuple[Any, list[tuple[Evaluation, Evaluation]]]]:
    arrays = [param for param in recurrence.params if param.kind == "array"]
    return [
        (param, [(compiled(loop.low), compiled(loop.high or loop.low)) for loop in param.extents]) for param in arrays
    ]


def array_values(program: Program, lengths: Sequence[int], with_inputs: bool = True) -> dict[str, ArrayValue]:
    arrays = {}
    for param, extents in derived(program.recurrence, _extents):
        if param.is_input and not with_inputs:
            continue
        frame = Frame(program.values, lengths)
        try:
            ranges = [(low(frame), high(frame)) for low, high in extents]
        except Fault as fault:
            raise located(program.recurrence.text, str(fault), param.at.line) from None
        shape = tuple(max(high - low + 1, 0) for low, high in ranges)
        entries, name = program.values[param.name], param.name.partition("#")[0]
        if math.prod(size or 1 for size in shape) > _MOST_ELEMENTS:
            raise LimitError(f"the array '{name}' would have more than {_MOST_ELEMENTS} elements")
        if not isinstance(entries, np.ndarray):
            entries = np.broadcast_to(entries, shape)  # takes no memory
        elif entries.shape != shape:
            wanted = " by ".join(f"{size} ({low}..{high})" for size, (low, high) in zip(shape, ranges, strict=True))
            given = " by ".join(map(str, entries.shape))
            raise InputError(f"the array '{name}' needs {wanted} values for these sequences, and has {given}")
        arrays[param.name] = ArrayValue(entries, tuple(low for low, _ in ranges))
    return arrays


def kernel_arguments(
    program: Program, matrices: Mapping[str, np.ndarray], arrays: Mapping[str, ArrayValue]
) -> tuple[Any, ...]:
    """The params as generated functions take them."""
    values = {**program.values, **matrices, **{name: _as_kernel_array(value.entries) for name, value in arrays.items()}}
    return tuple(values[param.name] for param in derived(program.recurrence, kernel_params))


def _as_kernel_array(entries: np.ndarray) -> np.ndarray:
    """Small filled arrays are written out, so that they share compiled code with arrays that users give."""
    return entries if entries.flags.writeable or entries.size > 1 << 24 else entries.copy()


def never_empty(argument: Any) -> Any:
    """Vector code also computes terms where no case applies, so it needs something to read in every array."""
    is_empty = isinstance(argument, np.ndarray) and not argument.size
    return np.zeros(np.maximum(argument.shape, 1), argument.dtype) if is_empty else argument


class Problem:
    is_typical = False

    def __init__(self, program: Program, sequences: Sequence[Named], warns: bool = True) -> None:
        self.sequences = sequences
        self.alphabet = Alphabet(derived(program.recurrence, literals))
        codes = [
            np.zeros(len(sequence.letters)) if declared.is_array else self.alphabet.codes(sequence.letters)
            for sequence, declared in zip(sequences, program.recurrence.sequences, strict=True)
        ]
        self.codes = tuple(counted_from_one(code[::-1] if program.recurrence.is_mirrored else code) for code in codes)
        self.lengths = tuple(map(len, codes))
        self.program = program.compared if self.alphabet.size > LATIN or self.alphabet.letters else program
        self.matrices = coded_matrices(self.program, self.alphabet, codes, self._describe, warns)
        self.arrays = array_values(self.program, self.lengths)
        reals = [code for code in codes if code.dtype.kind == "f" and code.size]
        self.magnitude = max((float(np.abs(real).max()) for real in reals), default=0)
        if self.magnitude == math.inf and program.recurrence.subtracts_inputs:
            for real in reals:
                numbers_in(real)  # names the place

    def _describe(self, axis: int, position: int) -> str:
        name = self.sequences[axis].name or self.recurrence.sequences[axis].name.partition("#")[0]
        return f"sequence {name}, position {position + 1}"

    @property
    def recurrence(self) -> Recurrence:
        return self.program.recurrence

    @cached_property
    def area(self) -> int:
        return math.prod(length + 1 for length in self.lengths)

    @cached_property
    def longest(self) -> tuple[int, ...]:
        """The longest sequences that share this problem's analyses."""
        return tuple(length_class(length)[1] for length in self.lengths)

    @cached_property
    def ranges(self) -> ValueRanges:
        return self.program.ranges(self.lengths, self.magnitude)

    @cached_property
    def unchecked_obstacle(self) -> str | None:
        return self.program.unchecked_obstacle(self.ranges)

    @cached_property
    def arguments(self) -> tuple[Any, ...]:
        """The leading arguments of every generated function: the sequences, then the params."""
        return (*self.codes, *kernel_arguments(self.program, self.matrices, self.arrays))

    @cached_property
    def readable_arguments(self) -> tuple[Any, ...]:
        return tuple(map(never_empty, self.arguments))

    def with_program(self, program: Program) -> Problem:
        """The same sequences, for a program that has the same params."""
        other = object.__new__(Problem)
        shared = ("sequences", "alphabet", "codes", "lengths", "matrices", "arrays", "magnitude")
        vars(other).update({name: getattr(self, name) for name in shared}, program=program)
        return other

    def rewritten(self, change: Callable[[Recurrence], Recurrence]) -> Problem:
        return self.with_program(self.program.rewritten(change))

    @cached_property
    def compared(self) -> Problem:
        """The same problem for `program.compared`."""
        return self if self.program.compared is self.program else self.with_program(self.program.compared)

    @cached_property
    def exchanged(self) -> Problem:
        """The same scores and paths, with the two sequences exchanged."""
        other = self.rewritten(transposed)
        other.sequences, other.codes, other.lengths = self.sequences[::-1], self.codes[::-1], self.lengths[::-1]
        return other

    def grid(self, name: str) -> np.ndarray:
        """A matrix by letter codes, or an array."""
        return self.matrices[name] if name in self.matrices else never_empty(self.arrays[name].entries)

    @cached_property
    def params(self) -> dict[str, Any]:
        return {**self.program.values, **self.matrices, **self.arrays}

    def frame(self) -> Frame:
        """A frame in which to evaluate the recurrence's expressions."""
        return Frame(self.params, self.lengths, [_Letters(codes) for codes in self.codes])


class _Letters(Sequence[Any]):
    """An array's elements as Python numbers, whose arithmetic cannot wrap."""

    def __init__(self, codes: np.ndarray) -> None:
        self._codes = codes

    def __len__(self) -> int:
        return len(self._codes)

    def __getitem__(self, position: Any) -> Any:
        return self._codes.item(position)


class TypicalProblem(Problem):
    """A stand-in for all sequences whose lengths are in these ranges. Its own lengths are in their middle."""

    is_typical = True

    def __init__(self, program: Program, spans: tuple[tuple[int, int], ...], magnitude: float = 0) -> None:
        self.program, self.spans, self.magnitude = program, spans, magnitude
        self.lengths = tuple((low + high + 1) // 2 for low, high in spans)
        self.sequences = [Named("")] * len(spans)
        self.alphabet, self.matrices, self.arrays = Alphabet(), {}, {}
        self.codes = (np.zeros(1, np.int32),) * len(spans)

    @cached_property
    def ranges(self) -> ValueRanges:
        return self.program.ranges_between(self.spans, self.magnitude)

    @cached_property
    def longest(self) -> tuple[int, ...]:
        return tuple(high for _, high in self.spans)

    def with_program(self, program: Program) -> Problem:
        return TypicalProblem(program, self.spans, self.magnitude)
