"""One call of `score` or `align`: through the native entry if it can be, and otherwise the general way."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from dpdsl import limits
from dpdsl.analysis.program import Program
from dpdsl.running import scoring, warmup
from dpdsl.running.options import DEFAULTS, Options, parsed
from dpdsl.running.solver import Solver
from dpdsl.runtime import records as r
from dpdsl.values.encoding import Named, unwrapped
from dpdsl.values.inputs import separated

_MISSED = object()


def is_warm(solver: Solver) -> bool:
    """A process's first compiled call goes the general way, which needs only its own kernel."""
    return warmup.experience_of(solver.recurrence.text).is_warm


def _plain_inputs(solver: Solver, given: Sequence[Any]) -> tuple[list[Named], list[Any], Program | None]:
    """Each axis's sequence; the inputs as text and arrays; and their program, if that depends on them."""
    recurrence = solver.ranked(2)
    if not recurrence.inputs:
        axes = [unwrapped(each, declared.is_real) for each, declared in zip(given, recurrence.sequences, strict=True)]
        return axes, [axis.letters for axis in axes], None
    axes, values = separated(recurrence, given)
    arrays = {declared.name: values[declared.name] for declared in recurrence.inputs if declared.is_array}
    arrays |= {
        k.name: arrays[k.name].astype("B").tobytes() for k in recurrence.inputs if k.is_array and k.kind == "letter"
    }
    inputs = [arrays.get(declared.name, axes[declared.axis].letters) for declared in recurrence.inputs]
    return axes, inputs, solver.with_inputs(values).program(2)


def _natively(solver: Solver, mode: int, given: Sequence[Any], options: Options) -> tuple[Any, Options]:
    """The result or `_MISSED`, and the options with which to go on."""
    from dpdsl.running import entry  # slow to import, and not needed for a first call

    if (len(given) != 2 and not solver.recurrence.inputs) or (found := entry.entry_of(solver)) is None:
        return _MISSED, options
    axes, inputs, program = _plain_inputs(solver, given)
    if (router := found.router(mode, entry.option_of(options), program)) is None:
        return _MISSED, options
    asked = {"cutoff": options.cutoff, "band": options.band and tuple(options.band), "xdrop": options.xdrop}
    result = found.pair(router, inputs, {} if options is DEFAULTS else asked, [len(axis.letters) for axis in axes])
    if type(result) is entry.Missed:
        return _MISSED, replace(options, is_resumed=result.status == r.GAVE_UP)
    if mode == r.PATHS and result is not None and (axes[0].name or axes[1].name):
        vars(result)["names"] = axes[0].name, axes[1].name
    return result, options


def over_grids(solver: Solver, inputs: Sequence[Any], traces: bool, max_memory: int = limits.DEFAULT_MEMORY) -> Any:
    """The score or the alignment by the short way for grids, or None."""
    if solver.grid_calls is None and is_warm(solver):
        from dpdsl.running.grids import grid_calls  # slow to import

        solver.grid_calls = grid_calls(solver) or False
    return solver.grid_calls(inputs, traces, max_memory) if solver.grid_calls else None


def solve(
    solver: Solver, mode: int, sequences: Sequence[Any], given: Mapping[str, Any], is_resumed: bool = False
) -> Any:
    if solver.recurrence.grids and not given and (found := over_grids(solver, sequences, mode == r.PATHS)) is not None:
        return found
    options = parsed(given, solver.recurrence)
    if solver.has_own_shapes and mode != r.PATHS:
        return scoring.score(solver.problem(sequences, takes_shapes=True), options)
    is_plain = not given or (
        options.variant == options.engine == "auto"
        and not options.progress
        and options.max_memory >= limits.DEFAULT_MEMORY
    )
    if is_resumed:
        options = replace(options, is_resumed=True)
    elif is_plain and is_warm(solver):
        sequences = [list(each) if hasattr(each, "__next__") else each for each in sequences]  # may be read twice
        result, options = _natively(solver, mode, sequences, options)
        if result is not _MISSED:
            return result
    return (scoring.align if mode == r.PATHS else scoring.score)(solver.problem(sequences), options)


def built_in(solver: Solver, mode: int, owner: Any, name: str) -> Callable[..., Any] | None:
    """The method `name` of `owner` as native code, once the entry has served this solver and settled on its routes."""
    found = solver.entry
    if found is None or not found.is_settled or not found.has_served(mode):
        return None

    def handler(is_resumed: bool) -> Callable[..., Any]:
        return lambda *sequences, **given: solve(solver, mode, sequences, given, is_resumed)

    handlers = [handler(status == r.GAVE_UP) for status in range(r.UNREAD + 1)]
    doc = f"{name}(*sequences, **options)\n--\n\n{inspect.cleandoc(getattr(type(owner), name).__doc__ or '')}"
    return found.built_in(mode, handlers, owner, name, doc)
