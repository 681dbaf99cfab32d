"""Which generated modules an aligner has."""

from __future__ import annotations

import hashlib
import pickle
from dataclasses import replace

from dpdsl.analysis.path_sums import as_paths
from dpdsl.analysis.problem import TypicalProblem
from dpdsl.analysis.structure import traceback_obstacle
from dpdsl.errors import Unsupported
from dpdsl.kernels.base import Kernel
from dpdsl.kernels.module import Module
from dpdsl.kernels.sums import vector
from dpdsl.language.model import VARIANTS
from dpdsl.running import planner
from dpdsl.running.options import ENGINES, one_of
from dpdsl.running.solver import Solver
from dpdsl.running.sums.choosing import own_sum, vector_obstacle

SHOWN_RANK = 3  # of a recurrence over any number of sequences
_TYPICAL_LENGTH = 1 << 20  # a module that runs on its own has checks unless it is safe up to this length


def typical_problem(solver: Solver, takes_shapes: bool = False) -> TypicalProblem:
    """For questions about a program that are asked before there are any sequences."""
    program = solver.program(solver.recurrence.rank or SHOWN_RANK, takes_shapes)
    return TypicalProblem(program, ((1, _TYPICAL_LENGTH),) * program.recurrence.rank, 1000.0)


def _readable(problem: TypicalProblem, variant: str, engine: str) -> Module:
    name = problem.recurrence.name
    if engine == "vector" and (weighing := own_sum(problem.program)):
        summed = problem.rewritten(as_paths).compared
        if not vector_obstacle(summed, weighing):
            return vector.module(summed.program, weighing)
    if engine == "vector" and (obstacle := planner.capability_obstacle(problem, "vector")):
        raise Unsupported(f"{name} cannot use the vector engine: {obstacle}")
    if (variant, engine) == ("blocks", "vector") and (obstacle := planner.capability_obstacle(problem, "bit-parallel")):
        raise Unsupported(f"{name} has no bit-parallel code: {obstacle}")
    kernels = (kernel for kernel in planner.all_kernels() if isinstance(kernel, Kernel) and kernel.engine == engine)
    return next(filter(None, (kernel.readable(problem, variant) for kernel in kernels)))


def module_for(solver: Solver, variant: str, engine: str) -> Module:
    if solver.recurrence.nests and variant in ("auto", "full") and engine in ("auto", "scalar"):
        from dpdsl.kernels.shaped.driver import module as shaped_module

        return with_set_params(shaped_module(typical_problem(solver, takes_shapes=True)), solver)
    problem = typical_problem(solver)
    name, line = problem.recurrence.name, problem.recurrence.at.line
    if one_of("variant", variant, VARIANTS) == "auto":
        variant = problem.recurrence.variant.replace("auto", "full")
    if one_of("engine", engine, ENGINES) == "reference":
        raise Unsupported(f"line {line}: the reference engine interprets the recurrence, and has no generated code")
    lacks_path = traceback_obstacle(problem.recurrence) if variant == "linear" else None
    if obstacle := planner.variant_obstacle(problem, variant) or lacks_path:
        raise Unsupported(f"{name} has no '{variant}' variant: {obstacle}")
    module = _readable(problem, variant, engine.replace("auto", "scalar"))
    if engine == "vector" or variant in ("blocks", "wavefront"):  # those two hold their params
        return module
    return with_set_params(module, solver)


def with_set_params(module: Module, solver: Solver) -> Module:
    if not solver.given:
        return module
    values = hashlib.sha256(pickle.dumps(sorted(solver.given.items()))).hexdigest()
    return replace(
        module, options=(*module.options, values), context=lambda: {**module.context(), "set_params": solver.given}
    )
