"""Choosing a variant and an engine for one problem."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any

import numpy as np

from dpdsl.analysis import structure
from dpdsl.analysis.bounds import bounds_of
from dpdsl.analysis.problem import Problem
from dpdsl.errors import LimitError, Unsupported
from dpdsl.kernels.task import Band, Task
from dpdsl.language.model import Recurrence
from dpdsl.running.options import Options
from dpdsl.support.memo import derived

# Below this many cells, setting up vector code takes longer than the scalar fill.
VECTOR_CELLS = 1 << 16
# The interpreter evaluates this many cases in a second or two; compiling for four sequences or more takes ten.
_FEW_CASES = 1 << 15
# Below this width, a band leaves most lanes idle.
VECTOR_BAND = 16
# A trial band pays only if the table has room for about six of them.
BANDS_PER_TABLE = 6
# A trial this much smaller is made for any pair: even a poor score rules out the table's far corners.
_NEGLIGIBLE_BANDS = 32
# A path that must end in the far corner seldom strays further, and searching further takes time.
_FURTHEST_DETOUR = 3000
# Three shared words this long, near the expected diagonal, seldom occur by chance.
_WORD, _WORDS_TRIED, _WORDS_NEEDED = 14, 48, 3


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


@dataclass(frozen=True)
class Choice:
    """`kernel` is one of the modules in `dpdsl.engines`."""

    kernel: Any
    task: Task
    reason: str
    radius: int = 0  # of the first trial band, if one is widened
    through: int = 0  # a diagonal that each trial band holds

    @property
    def engine(self) -> str:
        name = self.kernel.__name__.split(".")[2]
        return {"diagonals": "vector", "planes": "vector", "blocks": "scalar"}.get(name, name)


def size_text(size: int) -> str:
    power = min((max(size, 1).bit_length() - 1) // 10, 6)
    return f"{size / 1024**power:.3g} {('bytes', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB', 'EiB')[power]}"


_WHERE = {"lanes": "diagonals.layout", "bits": "planes.driver", "blocks": "blocks.driver", "scalar": "scalar.driver"}
_WHERE["reference"] = "reference.interpreter"


def kernel(name: str) -> Any:
    return import_module("dpdsl.kernels." + _WHERE[name])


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
    return kernel("blocks").obstacle(problem) if variant == "blocks" else None


def shared_diagonal(problem: Problem, reach: int) -> int | None:
    """Where words sampled from one sequence turn up in the other, if enough of them do."""
    if any(codes.dtype.kind == "f" for codes in problem.codes):
        return None
    a, b = (codes.astype(np.uint8).tobytes() for codes in problem.codes)
    reach, found = reach + abs(len(b) - len(a)), []
    for start in range(1, len(a) - _WORD, len(a) // _WORDS_TRIED + 1):
        place = b.find(a[start : start + _WORD], max(start - reach, 1), start + reach)
        found += [place - start] * (place > 0)
        if len(found) == _WORDS_NEEDED:
            return sorted(found)[_WORDS_NEEDED // 2]
    return None


def corridor(problem: Problem, radius: int, through: int = 0) -> Band:
    """The diagonals from the origin's to the far corner's and to `through`, and `radius` more on each side."""
    m, n = problem.lengths
    return Band(min(0, n - m, through) - radius, max(0, n - m, through) + radius).clipped(m, n)


def band_cost(problem: Problem, engine: Any, band: Band | None) -> int:
    """In cells, counting what an engine spends on each anti-diagonal whatever its length."""
    return (band.area(*problem.lengths) if band else problem.area) + engine.DIAGONAL_COST * sum(problem.lengths)


def _first_trial(problem: Problem, engine: Any, has_cutoff: bool) -> tuple[int, int] | None:
    """The radius of a trial band that may pay, and a diagonal that it should hold."""
    radius = engine.FIRST_RADIUS
    if derived(problem.recurrence, structure.proof_obstacle) or problem.unchecked_obstacle:
        return None
    if has_cutoff:
        return (radius, 0) if problem.area >= VECTOR_CELLS else None

    def trials(radius: int, through: int = 0) -> float:
        return problem.area / max(band_cost(problem, engine, corridor(problem, radius, through)), 1)

    if trials(radius) < BANDS_PER_TABLE or (bounds := bounds_of(problem)) is None:
        return None
    reach = problem.lengths[1] // (2 * BANDS_PER_TABLE)
    is_global = bounds.first_end_diagonal == sum(problem.lengths)
    through = shared_diagonal(problem, min(reach, _FURTHEST_DETOUR) if is_global else reach)
    if through is not None and trials(radius, through) >= BANDS_PER_TABLE:
        return radius, through
    narrow = max(radius * 2 // 5, 1)  # only a rough score is to be had
    return (narrow, 0) if trials(narrow) >= _NEGLIGIBLE_BANDS else None


def _kernels(problem: Problem, options: Options, band: Band | None) -> Iterator[tuple[Any, str]]:
    """The engines that may run, best first, each with why."""
    if options.engine in ("scalar", "reference"):
        yield kernel(options.engine), f"the {options.engine} engine was asked for"
        return
    if (
        options.engine == "auto"
        and problem.recurrence.rank > 3
        and problem.area << problem.recurrence.rank < _FEW_CASES
    ):
        yield kernel("reference"), "so few cells are interpreted sooner than so many cases are compiled"
    is_small = (band.area(*problem.lengths) if band else problem.area) < VECTOR_CELLS or (
        band and band.width < VECTOR_BAND
    )
    if options.engine == "auto" and is_small:
        yield kernel("scalar"), "too few cells for vector code to pay"
    if obstacle := kernel("lanes").obstacle(problem):
        if options.engine == "vector":
            raise Unsupported(f"{problem.recurrence.name} cannot use the vector engine: {obstacle}")
        yield kernel("scalar"), f"no vector code ({obstacle})"
        return
    if not is_small and kernel("bits").pays(problem):
        yield kernel("bits"), "neighbouring cells differ by only a few values, so each cell takes one bit of a lane"
    yield kernel("lanes"), "every case steps back by a fixed offset"
    if options.engine == "auto":
        yield kernel("scalar"), "the vector engine's checkpoints do not fit in max_memory"


def _choices(problem: Problem, options: Options, variant: str, task: Task) -> Iterator[Choice]:
    band = task.band
    if variant == "blocks" and options.engine == "vector":
        line = problem.recurrence.at.line
        raise Unsupported(f"line {line}: 'blocks' is scalar code; the vector engine's counterpart is bit-parallel")
    if variant == "blocks" and options.engine != "reference":
        yield Choice(kernel("blocks"), replace(task, variant=variant), "one table look-up for each block")
        return
    for engine, why in _kernels(problem, options, band):
        is_open = options.band is None and (
            variant == "banded" or (variant == "auto" and options.engine != "reference")
        )
        first_trial = _first_trial(problem, engine, options.cutoff is not None) if is_open else None
        if is_open and (variant == "banded" or first_trial):
            radius, through = first_trial or (engine.FIRST_RADIUS, 0)
            trial = replace(task, variant="banded", band=corridor(problem, radius, through))
            yield Choice(engine, trial, f"{why}; a band is widened until a bound proves the result", radius, through)
        if variant != "auto":
            yield Choice(engine, replace(task, variant=variant if band or variant != "banded" else "full"), why)
            continue
        yield Choice(engine, replace(task, variant="banded" if band else "full"), why)
        if not variant_obstacle(problem, "linear"):
            yield Choice(
                engine, replace(task, variant="linear"), f"{why}; more than linear space would pass max_memory"
            )


def with_files_choice(options: Options, recurrence: Recurrence) -> Options:
    """The options with the variant and band of the file's `variant` statement, unless they rule that out."""
    variant, band, size = options.variant, options.band, recurrence.variant_size
    clashes = (band and recurrence.variant != "linear") or (recurrence.variant, options.engine) == ("blocks", "vector")
    if variant == "auto" and not clashes:
        variant = recurrence.variant
    if variant == "banded" == recurrence.variant and band is None and size is not None:
        band = Band(-size, size)
    return (
        options if (variant, band) == (options.variant, options.band) else replace(options, variant=variant, band=band)
    )


def choose(problem: Problem, given: Options, wants_path: bool) -> Choice:
    recurrence = problem.recurrence
    if wants_path and (obstacle := derived(recurrence, structure.traceback_obstacle)):
        raise Unsupported(f"{recurrence.name} has scores but no alignment: {obstacle}")
    options = with_files_choice(given, recurrence)
    variant, band, is_files_choice = options.variant, options.band, options.variant != given.variant
    for needed in (variant, *(["banded"] if band else [])):
        if obstacle := variant_obstacle(problem, needed):
            raise Unsupported(f"{recurrence.name} has no '{needed}' variant: {obstacle}")
    band = None if band is None or band.covers(*problem.lengths) else band.clipped(*problem.lengths)
    task = Task(variant, wants_path, band, max_memory=options.max_memory, progress=options.progress)
    needs = []
    for asked in (variant, "auto") if is_files_choice else (variant,):
        for choice in _choices(problem, options, asked, task):
            needs.append(choice.kernel.memory(problem, choice.task))
            if needs[-1] <= options.max_memory:
                return choice
    raise too_large(problem, min(needs), options.max_memory, variant != "auto")


def too_large(problem: Problem, needed: int, allowed: int, is_forced: bool = False) -> LimitError:
    advice = ["raise max_memory"]
    if not structure.pair_obstacle(problem.recurrence):
        advice += ["set a band", *(["let the variant be 'auto' or 'linear'"] if is_forced else [])]
    elif problem.recurrence.rank > 2:
        advice.append("use dpdsl.msa, which prunes the table")
    shape = " by ".join(str(length + 1) for length in problem.lengths)
    sizes = f"needs {size_text(needed)}, and max_memory is {size_text(allowed)}"
    return LimitError(f"a table of {shape} cells {sizes}; {', or '.join(advice)}")


def plan_of(problem: Problem, choice: Choice) -> Plan:
    obstacles = {variant: variant_obstacle(problem, variant) for variant in ("banded", "linear", "blocks")}
    obstacles["vector"] = kernel("lanes").obstacle(problem)
    lane_bits = choice.kernel.lane_bits(problem) if choice.engine == "vector" else None
    unavailable = {name: obstacle for name, obstacle in obstacles.items() if obstacle}
    return Plan(
        choice.task.variant,
        choice.engine,
        lane_bits,
        choice.kernel.memory(problem, choice.task),
        choice.reason,
        unavailable,
    )
