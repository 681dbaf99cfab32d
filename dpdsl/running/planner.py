"""Choosing a variant and an engine for one problem."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import dropwhile
from typing import NamedTuple

from dpdsl.analysis import structure
from dpdsl.analysis.bounds import bounds_of
from dpdsl.analysis.likeness import shared_diagonal
from dpdsl.analysis.path_sums import Weighing
from dpdsl.analysis.problem import Problem
from dpdsl.errors import LimitError, Unsupported
from dpdsl.kernels.base import AnyKernel, Cost, Kernel, SumKernel, Trials
from dpdsl.kernels.reference.kernel import Reference
from dpdsl.kernels.task import Band, Task
from dpdsl.language.model import VARIANTS, Recurrence
from dpdsl.limits import RANGE_STEPS
from dpdsl.running.options import Options
from dpdsl.runtime import machine
from dpdsl.support.memo import derived

_REFERENCE, _RANKING = Reference(), Cost(2e7)
# A trial band pays only if the table has room for about six of them.
BANDS_PER_TABLE = 6
# A trial this much smaller is made for any pair: even a poor score rules out the table's far corners.
_NEGLIGIBLE_BANDS = 32
_LEAST_PRUNED_TABLE = 1 << 16
# A path that must end in the far corner seldom strays further, and searching further takes time.
_FURTHEST_DETOUR = 3000


@dataclass(frozen=True)
class Plan:
    """What a call would run. `memory` is an estimate in bytes; `lane_bits` is None outside the vector engine."""

    variant: str
    engine: str
    lane_bits: int | None
    memory: int
    reason: str
    unavailable: Mapping[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        lanes = f", {self.lane_bits}-bit lanes" if self.lane_bits else ""
        return f"{self.variant} variant, {self.engine} engine{lanes}, about {size_text(self.memory)}: {self.reason}"


class Choice(NamedTuple):
    kernel: Kernel
    task: Task
    reason: str
    radius: int = 0  # of the first trial band, if one is widened
    through: int = 0  # a diagonal that each trial band holds


def size_text(size: int) -> str:
    power = min((max(size, 1).bit_length() - 1) // 10, 6)
    return f"{size / 1024**power:.3g} {('bytes', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB', 'EiB')[power]}"


def all_kernels() -> Sequence[AnyKernel]:
    from dpdsl.kernels.registry import ALL  # slow to import, and not needed to interpret

    return ALL


def capability_obstacle(problem: Problem, name: str) -> str | None:
    return next(each for each in all_kernels() if each.capability and each.capability.name == name).obstacle(problem)


def _infinite_gain(problem: Problem) -> str | None:
    """A case that wins with an infinity makes its cell impossible, so hiding its source would open new paths."""
    recurrence = problem.recurrence
    for case, weight in zip(recurrence.cases, problem.ranges.weights, strict=True) if problem.program.is_float else ():
        if case.source and weight and weight.times(recurrence.sign).high == math.inf:
            return structure.obstacle(case, "this case might win with an infinite weight")
    return None


def variant_obstacle(problem: Problem, variant: str) -> str | None:
    if variant == "banded":
        return structure.pair_obstacle(problem.recurrence)
    if variant == "linear":
        return derived(problem.recurrence, structure.linear_obstacle) or _infinite_gain(problem)
    return capability_obstacle(problem, variant) if variant in ("blocks", "wavefront") else None


def corridor(problem: Problem, radius: int, through: int = 0) -> Band:
    """The diagonals from the origin's to the far corner's and to `through`, and `radius` more on each side."""
    m, n = problem.lengths
    return Band(min(0, n - m, through) - radius, max(0, n - m, through) + radius).clipped(m, n)


def band_cost(problem: Problem, trials: Trials, band: Band | None) -> int:
    """In cells, counting what a kernel spends on each anti-diagonal whatever its length."""
    return (band.area(*problem.lengths) if band else problem.area) + trials.diagonal_cost * sum(problem.lengths)


def _first_trial(problem: Problem, kind: Trials, has_cutoff: bool) -> tuple[int, int] | None:
    """The radius of a trial band that may pay, and a diagonal that it should hold."""
    radius = kind.first_radius
    if derived(problem.recurrence, structure.proof_obstacle) or problem.unchecked_obstacle:
        return None
    if has_cutoff:
        return (radius, 0) if problem.area >= _LEAST_PRUNED_TABLE else None

    def trials(radius: int, through: int = 0) -> float:
        return problem.area / max(band_cost(problem, kind, corridor(problem, radius, through)), 1)

    if trials(radius) < BANDS_PER_TABLE or (bounds := bounds_of(problem)) is None:
        return None
    reach = problem.lengths[1] // (2 * BANDS_PER_TABLE)
    is_global = bounds.first_end_diagonal == sum(problem.lengths)
    through = shared_diagonal(problem, min(reach, _FURTHEST_DETOUR) if is_global else reach)
    if through is not None and trials(radius, through) >= BANDS_PER_TABLE:
        return radius, through
    narrow = max(radius * 2 // 5, 1)  # only a rough score is to be had
    return (narrow, 0) if trials(narrow) >= _NEGLIGIBLE_BANDS else None


def ranked(problem: Problem, task: Task, engine: str = "auto") -> list[tuple[Kernel, Cost]]:
    """The kernels that take this task, the cheapest first."""
    if engine == "reference" or (engine == "auto" and not machine.can_compile()):
        return [(_REFERENCE, Cost(0))]
    kernels = [kernel for kernel in all_kernels() if isinstance(kernel, Kernel) and task.variant in kernel.variants]
    kernels = [each for each in kernels if (each.takes_xdrop if task.xdrop is not None else not each.needs_xdrop)]
    kernels = [kernel for kernel in kernels if kernel.takes_shapes] if problem.recurrence.nests else kernels
    able = (kernel for kernel in kernels if engine in ("auto", kernel.engine) and not kernel.obstacle(problem))
    costs = [(kernel, cost) for kernel in able if (cost := kernel.cost(problem, task))]
    return sorted(costs, key=lambda each: each[1].of(problem, task.band))


def ranked_sums(problem: Problem, weighing: Weighing, engine: str) -> list[SumKernel]:
    """As `ranked`, for a sum over all paths."""
    kernels = (each for each in all_kernels() if isinstance(each, SumKernel))
    allowed = (each for each in kernels if engine != "scalar" or each.engine != "vector")
    able = (each for each in allowed if not each.weighing_obstacle(problem, weighing))
    return sorted(able, key=lambda kernel: kernel.cost(problem, Task()).per_cell)


def rival_among(costs: Sequence[tuple[Kernel, Cost]]) -> Cost | None:
    return next((cost for kernel, cost in costs if not kernel.is_speculative), None)


def _choices(problem: Problem, options: Options, task: Task) -> Iterator[Choice]:
    # Only scalar code can finish an X-drop that outgrows the lanes.
    engine = "auto" if options.engine == "vector" and task.xdrop is not None else options.engine
    variant, band, costs = task.variant, task.band, ranked(problem, task, engine)
    if options.is_resumed:
        costs = list(dropwhile(lambda each: each[0].is_native and not each[0].trials, costs))
    for place, (kernel, _) in enumerate(costs):
        why = kernel.reason
        if options.engine == "auto" and kernel.engine == "scalar" and variant != "blocks" and task.xdrop is None:
            obstacle = capability_obstacle(problem, "vector")
            why = f"no vector code ({obstacle})" if obstacle else why
        if not kernel.trials or variant in ("blocks", "wavefront"):
            rival = rival_among(costs[place + 1 :]) if variant == "auto" else None
            yield Choice(
                kernel, replace(task, variant=variant if variant != "auto" else kernel.own_variant, rival=rival), why
            )
            continue
        is_open = options.band is None and (variant == "banded" or (variant == "auto" and kernel is not _REFERENCE))
        first_trial = _first_trial(problem, kernel.trials, options.cutoff is not None) if is_open else None
        if is_open and (variant == "banded" or first_trial):
            radius, through = first_trial or (kernel.trials.first_radius, 0)
            trial = replace(task, variant="banded", band=corridor(problem, radius, through))
            yield Choice(kernel, trial, f"{why}; a band is widened until a bound proves the result", radius, through)
        if variant != "auto":
            yield Choice(kernel, replace(task, variant=variant if band or variant != "banded" else "full"), why)
            continue
        yield Choice(kernel, replace(task, variant="banded" if band else "full"), why)
        if not variant_obstacle(problem, "linear"):
            yield Choice(
                kernel, replace(task, variant="linear"), f"{why}; more than linear space would pass max_memory"
            )


def with_files_choice(options: Options, recurrence: Recurrence) -> Options:
    """The options with the variant and band of the file's `variant` statement, unless they rule that out."""
    variant, band, size = options.variant, options.band, recurrence.variant_size
    clashes = (band and recurrence.variant != "linear") or (recurrence.variant, options.engine) == ("blocks", "vector")
    if variant == "auto" and not clashes and options.xdrop is None:
        variant = recurrence.variant
    if variant == "banded" == recurrence.variant and band is None and size is not None:
        band = Band(-size, size)
    return (
        options if (variant, band) == (options.variant, options.band) else replace(options, variant=variant, band=band)
    )


def require_full_scalar(problem: Problem, options: Options) -> None:
    """That is all that tables with ranges of their own have."""
    from dpdsl.kernels.reference.shaped import ranges_of  # slow to import

    recurrence, chosen = problem.recurrence, with_files_choice(options, problem.recurrence)
    if chosen.band or chosen.xdrop is not None or chosen.variant not in ("auto", "full") or chosen.engine == "vector":
        why = structure.shape_obstacle(recurrence)
        raise Unsupported(f"{recurrence.name} has only the full variant, as scalar code: {why}")
    ranges = (indices for own in derived(problem, ranges_of).values() for indices in own)
    furthest = max((end for indices in ranges for end in (indices.start, indices.stop)), key=abs)
    if abs(furthest) > RANGE_STEPS:
        raise LimitError(f"a table's indices must be within {RANGE_STEPS} of 0, and here they reach {furthest}")


def _choice_for_shapes(problem: Problem, options: Options) -> Choice:
    require_full_scalar(problem, options)
    task = Task(max_memory=options.max_memory, progress=options.progress)
    kernel, _ = ranked(problem, task, options.engine.replace("scalar", "auto"))[0]
    if (needed := kernel.memory(problem, task)) > options.max_memory:
        raise too_large(problem, needed, options.max_memory)
    return Choice(kernel, task, kernel.reason)


def _require(problem: Problem, options: Options, wants_path: bool) -> None:
    recurrence = problem.recurrence
    if wants_path and (obstacle := derived(recurrence, structure.traceback_obstacle)):
        raise Unsupported(f"{recurrence.name} has scores but no alignment: {obstacle}; 'solve' may give its steps")
    for needed in (options.variant, *(["banded"] if options.band else [])):
        if obstacle := variant_obstacle(problem, needed):
            raise Unsupported(f"{recurrence.name} has no '{needed}' variant: {obstacle}")
    if options.xdrop is not None:
        obstacle = derived(recurrence, structure.xdrop_obstacle)
        if options.engine == "vector" and not obstacle and not ranked(problem, Task(xdrop=0), "vector"):
            needs = "whole or decimal weights, short fixed offsets, and no gain along a row"
            obstacle = f"line {recurrence.at.line}: vector code for it needs {needs}"
        if obstacle:
            raise Unsupported(f"{recurrence.name} cannot take xdrop here: {obstacle}")
    if options.engine != "vector":
        return
    if options.variant == "blocks":
        raise Unsupported(
            f"line {recurrence.at.line}: 'blocks' is scalar code; the vector engine's counterpart is bit-parallel"
        )
    if obstacle := capability_obstacle(problem, "vector") if machine.can_compile() else "NUMBA_DISABLE_JIT is set":
        raise Unsupported(f"{recurrence.name} cannot use the vector engine: {obstacle}")


def _head_start(problem: Problem, task: Task) -> Iterator[Choice]:
    """Ranking all kernels for a new recurrence takes far longer than a speculative one that should be quick."""
    from dpdsl.kernels.head_starts import HEAD_STARTS

    for kernel in (start for start in HEAD_STARTS if not start.obstacle(problem)):
        if (cost := kernel.cost(problem, task)) and cost.of(problem) < _RANKING.fixed / 4:
            yield Choice(kernel, replace(task, variant=kernel.own_variant, rival=_RANKING), kernel.reason)


def choices(problem: Problem, given: Options, wants_path: bool, is_first: bool = False) -> Iterator[Choice]:
    """What to run, and what to run next if that gives up. It raises rather than ends."""
    if problem.recurrence.nests:  # no kernel for those gives up
        yield _choice_for_shapes(problem, given)
    options = with_files_choice(given, problem.recurrence)
    _require(problem, options, wants_path)
    variant, band = options.variant, options.band
    band = None if band is None or band.covers(*problem.lengths) else band.clipped(*problem.lengths)
    task = Task(variant, wants_path, band, max_memory=options.max_memory, progress=options.progress)
    if options.xdrop is not None:
        xdrop = min(options.xdrop * (problem.program.scale or 1), 2.0**60)
        task = replace(task, xdrop=xdrop if problem.program.is_float else math.floor(xdrop * (1 + 1e-12)))
    needs = []
    if is_first and options.leaves_choice and machine.can_compile():
        yield from _head_start(problem, task)
    # The wavefront leaves an empty sequence, a rare kind of tie, and fronts past max_memory to other kernels.
    for asked in (variant, "auto") if variant not in (given.variant, "auto") or variant == "wavefront" else (variant,):
        for choice in _choices(problem, options, replace(task, variant=asked)):
            needs.append(choice.kernel.memory(problem, choice.task))
            if needs[-1] <= options.max_memory:
                yield choice
    raise too_large(
        problem, min(need for need in needs if need > options.max_memory), options.max_memory, variant != "auto"
    )


def too_large(problem: Problem, needed: int, allowed: int, is_forced: bool = False) -> LimitError:
    if problem.recurrence.nests:
        name = problem.recurrence.name
        return LimitError(f"the tables of {name} need {needed:,} bytes, and max_memory is {allowed:,}")
    advice = ["raise max_memory"]
    if not structure.pair_obstacle(problem.recurrence):
        advice += ["set a band", *(["let the variant be 'auto' or 'linear'"] if is_forced else [])]
    elif problem.recurrence.rank > 2:
        advice.append("use dpdsl.msa, which prunes the table")
    shape = " by ".join(str(length + 1) for length in problem.lengths)
    sizes = f"needs {size_text(needed)}, and max_memory is {size_text(allowed)}"
    return LimitError(f"a table of {shape} cells {sizes}; {', or '.join(advice)}")


def plan_of(problem: Problem, options: Options, wants_path: bool) -> Plan:
    kernel, task, reason, *_ = next(choices(problem, options, wants_path))
    obstacles = {variant: variant_obstacle(problem, variant) for variant in VARIANTS}
    obstacles["vector"] = capability_obstacle(problem, "vector")
    unavailable = {name: obstacle for name, obstacle in obstacles.items() if obstacle}
    return Plan(
        task.variant, kernel.engine, kernel.lane_bits(problem), kernel.memory(problem, task), reason, unavailable
    )
