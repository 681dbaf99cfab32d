"""The quick way to the score of two short ASCII strings, for which setting up a run would be most of the work."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dpdsl.analysis.lookup import coded_matrix, literals, lookup_sources
from dpdsl.analysis.problem import kernel_arguments
from dpdsl.analysis.program import Program, length_class
from dpdsl.kernels.striped import driver as stripes
from dpdsl.language.evaluate import Score
from dpdsl.language.model import Recurrence
from dpdsl.limits import NOTHING
from dpdsl.running.results import is_plain_termination
from dpdsl.running.solver import Solver
from dpdsl.support.memo import derived
from dpdsl.values.encoding import Alphabet


class _Route(NamedTuple):
    calls: tuple[_Call, ...] | None
    known_letters: bytes | None = None  # None if every letter is known
    sign: int = 1
    scale: int | None = None


class ShortPairs:
    """Remembers, for each class of lengths, the compiled function and all its arguments but the sequences."""

    def __init__(self, recurrence: Recurrence) -> None:
        has_arrays = any(param.kind == "array" for param in recurrence.params)
        self._applies = (
            recurrence.variant == "auto" and not has_arrays and (recurrence.rank == 2 or recurrence.any_rank)
        )
        self._routes: dict[tuple[int, int], _Route] = {}

    def score(self, solver: Solver, sequences: tuple[Any, ...]) -> Score | None:
        """None leaves the pair to the general way, which also has the errors and warnings."""
        if len(sequences) != 2 or not self._applies:
            return None
        a, b = sequences
        if not (type(a) is str and type(b) is str and a.isascii() and b.isascii() and stripes.suits(len(a), len(b))):
            return None
        key = len(a).bit_length(), len(b).bit_length()
        route = self._routes.get(key) or self._routes.setdefault(
            key, _route(solver.program(2).compared, len(a), len(b))
        )
        calls, known, sign, scale = route
        first, second = f"\0{a}".encode(), f"\0{b}".encode()
        if calls is None or (known and (first + second).translate(None, known) != b"\0\0"):
            return None
        for call in calls:
            is_sure, value = call.function(first, second, *call.arguments)
            if is_sure:
                return None if value <= NOTHING // 2 else sign * value if scale is None else sign * value / scale
        return None


class _Call:
    """Compiles on first use, and from then on goes straight to the native code, past Numba's check of the types."""

    def __init__(self, kernel: Any, arguments: tuple[Any, ...]) -> None:
        self.arguments = arguments

        def compile_and_call(*given: Any) -> Any:
            self.function = kernel.compile(tuple(map(kernel.typeof_pyval, given)))
            return self.function(*given)

        self.function = compile_and_call


def _route(program: Program, m: int, n: int) -> _Route:
    recurrence = program.recurrence
    if (
        not is_plain_termination(recurrence)
        or len(recurrence.reductions) != 1
        or not derived(recurrence, literals).isascii()
    ):
        return _Route(None)
    ranges = program.ranges_between((length_class(m), length_class(n)))
    found = None if program.unchecked_obstacle(ranges) else stripes.stripes_for(program, ranges, (m, n))
    if found is None:
        return _Route(None)
    sources = derived(recurrence, lookup_sources)
    matrices = {name: coded_matrix(program.values[name], Alphabet()) for name, *_ in sources}
    is_known = np.all([np.arange(128) > 0, *(~each.standing.any(axis=0) for each in matrices.values())], axis=0)
    written = [source for _, *pair in sources for source in pair if isinstance(source, str)]
    if any(each.lacking_pairs is not None for each in matrices.values()) or not is_known[list(map(ord, written))].all():
        return _Route(None)
    params = kernel_arguments(program, {name: each.scores for name, each in matrices.items()}, {})
    calls = tuple(_Call(found.kernel, (*params, *width)) for width in found.widths)
    known = np.flatnonzero(is_known).astype(np.uint8).tobytes() or b"\xff" if matrices else None
    return _Route(calls, known, recurrence.sign, program.scale)
