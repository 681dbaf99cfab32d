"""Kernels that are one compiled function of a job, which the native entry can call without Python."""

from __future__ import annotations

import ctypes
import math
import struct
from abc import abstractmethod
from array import array
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from dpdsl.analysis.lookup import is_blind
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.program import Program, kernel_params
from dpdsl.kernels.base import Kernel
from dpdsl.kernels.module import Module
from dpdsl.kernels.task import Solution, Task
from dpdsl.limits import NOTHING
from dpdsl.runtime import machine
from dpdsl.runtime import records as r
from dpdsl.support.memo import derived
from dpdsl.values.encoding import LATIN
from dpdsl.values.params import Matrix

_free = ctypes.PYFUNCTYPE(None, ctypes.c_void_p)(("PyMem_RawFree", ctypes.pythonapi))
_FLOAT, _WORD = struct.Struct("d"), struct.Struct("q")


def address_of(words: array[Any]) -> int:
    return words.buffer_info()[0]


def float_bits(number: float) -> int:
    return _WORD.unpack(_FLOAT.pack(number))[0]


def param_kinds(program: Program) -> tuple[tuple[str, int], ...]:
    """The element type and number of dimensions of each param that generated code takes."""
    kinds = []
    for param in derived(program.recurrence, kernel_params):
        value = program.values[param.name]
        dimensions = 2 if isinstance(value, Matrix) else len(param.extents)
        kinds.append((np.asarray(value.entries if isinstance(value, Matrix) else value).dtype.name, dimensions))
    return tuple(kinds)


def param_words(values: Iterable[Any]) -> array[int]:
    """A number takes one word, and an array its address and its shape. The caller keeps the arrays alive."""
    words: list[int] = []
    for value in values:
        if isinstance(value, np.ndarray):
            words += (value.ctypes.data, *value.shape)
        else:
            words.append(float_bits(value) if isinstance(value, float) else value)
    return array("q", words or [0])


def xdrop_word(program: Program, xdrop: float | None) -> int:
    return -1 if xdrop is None else float_bits(xdrop) if program.is_float else int(xdrop)


def steps_of(end: Iterable[int], runs: np.ndarray) -> np.ndarray:
    """A job's runs as rows of (case, i, j), from the path's end back."""
    steps = np.repeat(runs.reshape(-1, r.RUN_FIELDS)[:, :3], runs[3 :: r.RUN_FIELDS], axis=0).astype(np.int64)
    steps[:, 1:] += np.array(end) - steps[:, 1:].cumsum(axis=0)
    return steps


def _letters(problem: Problem) -> list[np.ndarray] | None:
    """None if bytes cannot hold them."""
    codes = [code[1:] for code in problem.codes]
    if problem.alphabet.code_count > LATIN:
        distinct, places = np.unique(np.concatenate(codes), return_inverse=True)
        if len(distinct) > LATIN or not derived(problem.recurrence, is_blind):
            return None
        codes = np.split(places, [len(codes[0])])
    return [code if code.dtype.kind == "f" else code.astype(np.uint8) for code in codes]


class NativeKernel(Kernel):
    """Its methods get a problem whose program compares letters."""

    variants: tuple[str, ...] = ("auto", "full")
    is_native = True
    takes_band = False  # it keeps to the job's LOW and HIGH; with `takes_xdrop`, to its XDROP
    # Whether `module` and `arguments` hold for all params of about the same size that have the same `key`.
    serves_similar_params = False

    def key(self, program: Program) -> Hashable:
        return None

    @abstractmethod
    def module(self, problem: Problem, wants_path: bool) -> Module: ...

    def arguments(self, problem: Problem, wants_path: bool) -> list[int]:
        return [0]

    def takes(self, problem: Problem, task: Task) -> bool:
        """What all native kernels need of a task."""
        recurrence = problem.recurrence
        is_pair = recurrence.rank == 2 and len(recurrence.reductions) == 1 and max(problem.lengths) < 1 << 29
        is_small = all(math.prod(value.entries.shape) <= 1 << 24 for value in problem.arrays.values())
        is_possible = machine.can_compile() and not problem.compared.unchecked_obstacle
        return is_pair and is_small and (task.band is None or self.takes_band) and is_possible

    def is_compiled(self, problem: Problem, task: Task) -> bool:
        return self.module(problem.compared, task.wants_path).load().function("run").is_compiled(1)

    def solve(self, problem: Problem, task: Task) -> Solution | None:
        problem = problem.compared
        if (letters := _letters(problem)) is None:
            return None
        values = [np.ascontiguousarray(each) if np.ndim(each) else each for each in problem.readable_arguments[2:]]
        params, arguments = param_words(values), array("q", self.arguments(problem, task.wants_path))
        rival, job = array("d", task.rival or [0]), array("q", [0]) * r.JOB_WORDS
        job[r.A], job[r.B] = (letter.ctypes.data for letter in letters)
        job[r.M], job[r.N] = problem.lengths
        job[r.PARAMS], job[r.ARGUMENTS] = address_of(params), address_of(arguments)
        job[r.WANTS_PATH], job[r.MOST_MEMORY] = task.wants_path, task.max_memory
        job[r.PROGRESS], job[r.RIVAL] = id(task.progress) if task.progress else 0, address_of(rival) * bool(task.rival)
        job[r.LOW], job[r.HIGH] = task.band or (-problem.lengths[0], problem.lengths[1])
        job[r.XDROP] = xdrop_word(problem.program, task.xdrop)
        is_open = task.target is None or problem.program.is_float
        job[r.TARGET] = NOTHING if is_open else problem.recurrence.sign * int(task.target or 0)
        try:
            status = self.module(problem, task.wants_path).load().run(address_of(job))
            size = 4 * r.RUN_FIELDS * job[r.RUN_COUNT] if status == r.DONE else 0
            runs = np.frombuffer(ctypes.string_at(job[r.RUNS], size) if size else b"", np.int32)
        finally:
            for buffer in (r.WORK, r.SPARE, r.RUNS):
                _free(job[buffer])
        if status == r.GAVE_UP:
            return None
        score = _FLOAT.unpack(_WORD.pack(job[r.SCORE]))[0] if problem.program.is_float else job[r.SCORE]
        return Solution((score if status == r.DONE else None,), lambda: steps_of(job[r.END_I : r.END_J + 1], runs))
