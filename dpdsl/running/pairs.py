"""One call of `score` or `align`: through the native entry if it can be, and otherwise the general way."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from dpdsl import limits
from dpdsl.running import scoring, warmup
from dpdsl.running.options import Options, parsed
from dpdsl.running.solver import Solver
from dpdsl.runtime import records as r
from dpdsl.values.encoding import unwrapped

_MISSED = object()


def is_warm(solver: Solver) -> bool:
    """A process's first compiled call goes the general way, which needs only its own kernel."""
    return warmup.experience_of(solver.recurrence.text).is_warm


def _natively(solver: Solver, mode: int, sequences: Sequence[Any], options: Options) -> tuple[Any, Options]:
    """The result or `_MISSED`, and the options with which to go on."""
    from dpdsl.running import entry  # slow to import, and not needed for a first call

    if (found := entry.entry_of(solver)) is None:
        return _MISSED, options
    (a, b), cutoff = sequences, options.cutoff
    names: tuple[str | None, ...] = ()
    if type(a) is not str or type(b) is not str or found.is_real:
        first, second = (unwrapped(each, found.is_real) for each in sequences)
        (a, b), names = (
            (entry.as_read(each.letters, found.is_real) for each in (first, second)),
            (first.name, second.name),
        )
        if a is None or b is None:
            return _MISSED, options
    sign, target = found.program.recurrence.sign, found.target(cutoff)
    result = found.pair(
        mode, a, b, {} if target == limits.NOTHING or found.program.scale else {"cutoff": sign * target}
    )
    if type(result) is entry.Missed:
        return _MISSED, replace(options, is_resumed=result.status == r.GAVE_UP)
    if result is None or (cutoff is not None and sign * (result.score if mode == r.PATHS else result) < sign * cutoff):
        return None, options
    if mode == r.PATHS and any(names):
        vars(result)["names"] = names
    return result, options


def solve(
    solver: Solver, mode: int, sequences: Sequence[Any], given: Mapping[str, Any], is_resumed: bool = False
) -> Any:
    options = parsed(given, solver.recurrence)
    if solver.has_own_shapes and mode != r.PATHS:
        return scoring.score(solver.problem(sequences, takes_shapes=True), options)
    is_plain = not given or (
        options.leaves_choice and not options.progress and options.max_memory >= limits.DEFAULT_MEMORY
    )
    if is_resumed:
        options = replace(options, is_resumed=True)
    elif is_plain and len(sequences) == 2 and is_warm(solver):
        sequences = [list(each) if hasattr(each, "__next__") else each for each in sequences]  # may be read twice
        result, options = _natively(solver, mode, sequences, options)
        if result is not _MISSED:
            return result
    return (scoring.align if mode == r.PATHS else scoring.score)(solver.problem(sequences), options)


def built_in(solver: Solver, mode: int, owner: Any, name: str) -> Callable[..., Any] | None:
    """The method `name` of `owner` as native code, once the entry has served this solver and settled on its routes."""
    found = solver.entry
    if found is None or found.is_real or not found.is_settled or not found.has_served(mode):
        return None

    def handler(is_resumed: bool) -> Callable[..., Any]:
        return lambda *sequences, **given: solve(solver, mode, sequences, given, is_resumed)

    handlers = [handler(status == r.GAVE_UP) for status in range(r.UNUSUAL + 1)]
    doc = f"{name}(*sequences, **options)\n--\n\n{inspect.cleandoc(getattr(type(owner), name).__doc__ or '')}"
    return found.built_in(mode, handlers, owner, name, doc)
