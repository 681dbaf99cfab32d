"""Making a sum over paths of a call, and choosing its kernel."""

from __future__ import annotations

import math

from dpdsl.analysis import structure
from dpdsl.analysis.path_sums import SCORES, Weighing, as_paths, own_weighing, paths_obstacle
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.program import Program
from dpdsl.errors import InputError, NoAlignment, Unsupported
from dpdsl.kernels.sums import vector
from dpdsl.kernels.sums.graph import CompiledGraph
from dpdsl.kernels.sums.kernel import VectorSums
from dpdsl.kernels.sums.reference import ReferenceGraph
from dpdsl.kernels.sums.task import Graph, SumTask
from dpdsl.language.evaluate import Frame
from dpdsl.running import forms, planner, results, shaped, warmup
from dpdsl.running.options import Options
from dpdsl.runtime import machine
from dpdsl.support.memo import derived

# Past these, a change of temperature changes no digit of a result.
_LEAST_RATE, _MOST_RATE = 1e-308, 1e100


def own_sum(program: Program) -> Weighing | None:
    return None if program.scale else derived(program.recurrence, own_weighing)


def summed(program: Program, temperature: float, what: str) -> tuple[Program, Weighing]:
    """The program whose paths are added up."""
    recurrence = program.recurrence
    if weighing := own_sum(program):
        if temperature != 1:
            hint = "; set its param with with_params or -p" * ("temperature" in program.values)
            raise InputError(
                f"{recurrence.name} adds up its paths by its own weights, so this call takes no temperature{hint}"
            )
        return program.rewritten(as_paths), weighing
    if obstacle := derived(recurrence, paths_obstacle):
        raise Unsupported(f"{recurrence.name} has no {what}: {obstacle}")
    return program, SCORES


def rate_of(program: Program, weighing: Weighing, temperature: float, frame: Frame) -> float:
    if not weighing.merges:
        return 1.0
    recurrence = program.recurrence
    if (line := results.score_line(recurrence, frame)) is None:
        why = structure.obstacle(recurrence.termination, "the score is not a path's sum times a constant, plus another")
        raise Unsupported(f"{recurrence.name} has no weights for its paths: {why}")
    return recurrence.sign * min(max(abs(line[1]) / (program.scale or 1) / temperature, _LEAST_RATE), _MOST_RATE)


def task_of(problem: Problem, options: Options, weighing: Weighing, rate: float) -> SumTask:
    recurrence, band = problem.recurrence, forms.band_as_filled(options, problem)
    if recurrence.nests:
        planner.require_full_scalar(problem, options)
    elif band and (obstacle := structure.pair_obstacle(recurrence)):
        raise Unsupported(f"{recurrence.name} has no bands: {obstacle}")
    band = None if band is None or band.covers(*problem.lengths) else band.clipped(*problem.lengths)
    return SumTask(weighing, rate, band, options.max_memory, options.progress)


def weighed(problem: Problem, options: Options, temperature: float, what: str) -> tuple[Problem, SumTask]:
    program, weighing = summed(problem.program, temperature, what)
    problem = problem if program is problem.program else problem.with_program(program)
    return problem, task_of(problem, options, weighing, rate_of(program, weighing, temperature, problem.frame()))


def is_interpreted(problem: Problem, options: Options) -> bool:
    if problem.recurrence.nests:
        return shaped.is_interpreted(problem, options)
    return options.engine == "reference" or not machine.can_compile() or warmup.interprets(problem, options)


def vector_obstacle(problem: Problem, weighing: Weighing) -> str | None:
    return VectorSums().weighing_obstacle(problem, weighing)


def graph_of(problem: Problem, options: Options, task: SumTask, keeps_best: bool = False) -> Graph:
    if options.engine == "vector":
        raise Unsupported(
            f"line {problem.recurrence.at.line}: this call needs whole tables, which the vector engine does not keep"
        )
    return (ReferenceGraph if is_interpreted(problem, options) else CompiledGraph)(problem, task, keeps_best)


def forward(problem: Problem, options: Options, task: SumTask, only_total: bool) -> Graph | vector.Sweep:
    """The forward pass, by the quickest kernel that takes it."""
    if is_interpreted(problem, options):
        return ReferenceGraph(problem, task)
    if options.engine == "vector" and (obstacle := vector_obstacle(problem, task.weighing)):
        raise Unsupported(f"{problem.recurrence.name} cannot use the vector engine: {obstacle}")
    kernels = planner.ranked_sums(problem, task.weighing, options.engine)
    return next(filter(None, (kernel.forward(problem, task, only_total) for kernel in kernels)))


def require_paths(problem: Problem, task: SumTask, log_total: float) -> None:
    recurrence, lengths = problem.recurrence, " and ".join(map(str, problem.lengths))
    where = f"the termination of {recurrence.name} (line {recurrence.termination.at.line}) for lengths {lengths}"
    if log_total == -math.inf:
        raise NoAlignment(f"no path{' inside the band' if task.band else ''} reaches {where}")
    if math.isnan(log_total):
        raise InputError(f"a path to {where} has a negative or infinite weight, so there are no probabilities")
