"""Which generated modules an aligner has."""

from __future__ import annotations

import hashlib
import pickle
from dataclasses import replace

import numpy as np

from dpdsl.analysis.problem import Problem
from dpdsl.analysis.program import Program
from dpdsl.analysis.structure import traceback_obstacle
from dpdsl.errors import Unsupported
from dpdsl.kernels.module import Module
from dpdsl.kernels.scalar import driver as scalar
from dpdsl.language.model import VARIANTS
from dpdsl.running import planner
from dpdsl.running.options import ENGINES, one_of
from dpdsl.running.solver import Solver
from dpdsl.values.encoding import Alphabet, Named

SHOWN_RANK = 3  # of a recurrence over any number of sequences
_TYPICAL_LENGTH = 1 << 20  # a module that runs on its own has checks unless it is safe up to this length


class TypicalProblem(Problem):
    """A stand-in for questions about a program that are asked before there are any sequences."""

    def __init__(self, program: Program) -> None:
        self.program, self.magnitude = program, 1000.0
        self.lengths = (_TYPICAL_LENGTH,) * program.recurrence.rank
        self.sequences = [Named("")] * program.recurrence.rank
        self.alphabet, self.matrices, self.arrays = Alphabet(), {}, {}
        self.codes = (np.zeros(1, np.int32),) * program.recurrence.rank
        self.ranges = program.ranges_between(((1, _TYPICAL_LENGTH),) * program.recurrence.rank, self.magnitude)

    @property
    def compared(self) -> Problem:
        return self if self.program.compared is self.program else TypicalProblem(self.program.compared)


def typical_problem(solver: Solver) -> TypicalProblem:
    return TypicalProblem(solver.program(solver.recurrence.rank or SHOWN_RANK))


def module_for(solver: Solver, variant: str, engine: str) -> Module:
    problem = typical_problem(solver)
    name, line = problem.recurrence.name, problem.recurrence.at.line
    if one_of("variant", variant, VARIANTS) == "auto":
        variant = problem.recurrence.variant.replace("auto", "full")
    if one_of("engine", engine, ENGINES) == "reference":
        raise Unsupported(f"line {line}: the reference engine interprets the recurrence, and has no generated code")
    lacks_path = traceback_obstacle(problem.recurrence) if variant == "linear" else None
    if obstacle := planner.variant_obstacle(problem, variant) or lacks_path:
        raise Unsupported(f"{name} has no '{variant}' variant: {obstacle}")
    if engine == "vector":
        if obstacle := planner.kernel("lanes").obstacle(problem):
            raise Unsupported(f"{name} cannot use the vector engine: {obstacle}")
        if variant == "blocks" and (obstacle := planner.kernel("bits").obstacle(problem)):
            raise Unsupported(f"{name} has no bit-parallel code: {obstacle}")
        return planner.kernel("bits" if variant == "blocks" else "lanes").module(problem)
    if variant == "blocks":
        return planner.kernel("blocks").module(problem)
    # Readable code shows the recurrence as it was written, so decimals stay decimals.
    written = TypicalProblem(solver.program(problem.recurrence.rank).as_written)
    numbers = scalar.numbers_for(written.program, written.unchecked_obstacle is not None)
    module = scalar.module(written.recurrence, variant, numbers)
    if not solver.given:
        return module
    values = hashlib.sha256(pickle.dumps(sorted(solver.given.items()))).hexdigest()
    return replace(
        module, options=(*module.options, values), context=lambda: {**module.context(), "set_params": solver.given}
    )
