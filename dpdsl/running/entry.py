"""An aligner's side of the native entry: its plan, its routes, and the built-ins that use them."""

from __future__ import annotations

import ctypes
import math
import sys
import warnings
from array import array
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from dpdsl import limits
from dpdsl.analysis.columns import translation
from dpdsl.analysis.lookup import coded_matrix, is_blind, literals, lookup_sources, uses_index
from dpdsl.analysis.program import Program, kernel_params
from dpdsl.analysis.structure import reduction_sign
from dpdsl.kernels.native import address_of, param_words, steps_of
from dpdsl.kernels.task import Progress
from dpdsl.language.evaluate import Score
from dpdsl.language.model import Recurrence
from dpdsl.running import results, routes, warmup
from dpdsl.running.alignment import NATIVE_SLOTS, Alignment
from dpdsl.running.layout import Layout
from dpdsl.running.reader import Reader
from dpdsl.running.solver import Solver
from dpdsl.runtime import machine, objects
from dpdsl.runtime import records as r
from dpdsl.runtime.library import runtime_library
from dpdsl.support.memo import derived
from dpdsl.values.encoding import LATIN, Alphabet
from dpdsl.values.params import Matrix

_CODE = runtime_library("entry")
_EMPTY_PLAN = array("q", [0]) * r.PLAN_WORDS
_CUTOFF = sys.intern("cutoff")
_NO_ENTRY = (
    "dpdsl's quick way into compiled code needs a 64-bit CPython that is not free-threaded; "
    "here the results are the same, but each call takes up to half a millisecond longer"
)
# With so many aligners of one recurrence, params are being fitted. Each new one then takes the routes that it shares
# with the others, until it has spent about as many nanoseconds as working out its own takes.
_FITTING_ALIGNERS, _ROUTING_COST, _CALL_COST = 3, 300_000, 10_000


class Missed(NamedTuple):
    """A call that the entry did not finish."""

    status: int


@cache
def known_world() -> array[int] | None:
    if (world := _probed_world()) is None:
        warnings.warn(_NO_ENTRY, RuntimeWarning, stacklevel=1)
    return world


def _probed_world() -> array[int] | None:
    """None if this Python has no GIL, or its strings are not laid out as the entry reads them."""
    if sys.implementation.name != "cpython" or sys.maxsize != limits.LARGEST_INTEGER or sys.byteorder != "little":
        return None
    if "t" in getattr(sys, "abiflags", ""):
        return None
    ascii_data, bytes_data = sys.getsizeof("") - 1, sys.getsizeof(b"") - 1
    wide_data = ascii_data + 8 * (3 if sys.version_info < (3, 12) else 2)
    for text, encoding, width in (
        ("abc", "ascii", 1),
        ("abé", "latin-1", 1),
        ("ab漢", "utf-16-le", 2),
        ("ab😀", "utf-32-le", 4),
    ):
        raw, data = ctypes.string_at(id(text), sys.getsizeof(text)), ascii_data if text.isascii() else wide_data
        words, state = (
            array("q", raw[: r.STATE_BYTE]),
            width << r.WIDTH_SHIFT | r.IS_COMPACT | r.IS_ASCII * text.isascii(),
        )
        is_read = (words[r.TYPE_WORD], words[r.LENGTH_WORD], raw[r.STATE_BYTE] & 0x7C) == (id(str), 3, state)
        if not is_read or raw[data : data + 3 * width] != text.encode(encoding):
            return None
    probe, marks = object.__new__(Alignment), [object() for _ in NATIVE_SLOTS]
    for name, mark in zip(NATIVE_SLOTS, marks, strict=True):
        object.__setattr__(probe, name, mark)
    slots = map(array("q", ctypes.string_at(id(probe), Alignment.__basicsize__)).index, map(id, marks))
    known = (str, bytes, list, tuple, int, None, TypeError, Alignment, _CUTOFF)
    return array("q", [ascii_data, wide_data, bytes_data, *map(id, known), limits.DEFAULT_MEMORY, 0, *slots])


def _skipping_cases(recurrence: Recurrence) -> list[int]:
    return [number for number, case in enumerate(recurrence.cases) if case.label in recurrence.skips]


def _suits(recurrence: Recurrence) -> bool:
    """Whether the entry can give this recurrence's results."""
    return (
        recurrence.rank == 2
        and recurrence.variant == "auto"
        and not recurrence.is_mirrored
        and recurrence.sequences[0].is_real == recurrence.sequences[1].is_real
        and results.is_plain_termination(recurrence)
        and len(recurrence.reductions) == 1
        and reduction_sign(recurrence) == recurrence.sign  # a job's target has the tables' sign
        and literals(recurrence).isascii()
        and not (translation(recurrence) or uses_index(recurrence))  # its CIGAR knows no codons
        # A word has a bit for each skipping case, and one that stays in its cell would lend its label to another.
        and all(number < 63 and any(recurrence.cases[number].offset or ()) for number in _skipping_cases(recurrence))
        and not any(param.kind == "array" for param in recurrence.params)
    )


def _known_letters(matrix: Matrix) -> bytes:
    coded = coded_matrix(matrix, Alphabet())
    is_known = ~coded.standing.any(axis=0) & (coded.lacking_pairs is None)
    return is_known.tobytes().ljust(LATIN, b"\0")


def _layout(program: Program, a: Any, b: Any, path: bytes) -> Layout:
    """From what the entry keeps in an alignment."""

    def letters(given: Any) -> Any:
        if isinstance(given, bytes):
            return np.frombuffer(given) if program.recurrence.sequences[0].is_real else given.decode("latin-1")
        return list(given) if isinstance(given, tuple) else given

    steps = steps_of(array("q", path[:16]), np.frombuffer(path, np.int32, offset=16))
    return results.layout_of(program, (letters(a), letters(b)), steps)


class _Door(bytes):
    """Owns what its words point to. A built-in pickles as an attribute of its `self`, so this does as its owner."""

    kept: tuple[Any, ...]
    owner: Any

    def __reduce__(self) -> Any:
        return self.owner.__reduce__()


_MISSED = tuple(partial(lambda missed, *_, **__: missed, Missed(status)) for status in range(r.UNUSUAL + 1))


class Entry:
    def __init__(self, program: Program, world: array[int]) -> None:
        self.program = program = routes.routed_program(program)
        recurrence, plan = program.recurrence, _EMPTY_PLAN[:]
        values = [program.values[param.name] for param in derived(recurrence, kernel_params)]
        matrices = [each for each in values if type(each) is Matrix]
        self._values = [coded_matrix(each, Alphabet()).scores if type(each) is Matrix else each for each in values]
        self._params, self.reader = param_words(self._values), Reader(partial(_layout, program), recurrence, world)
        self._tables = self._letter_tables(matrices) if matrices else (None, None)
        self.is_real = recurrence.sequences[0].is_real
        known, folding = (address_of(each) if each else 0 for each in self._tables)
        plan[: r.ROUTES] = array("q", [
            address_of(world), address_of(self._params), recurrence.sign, program.scale or 0, program.is_float,
            self.is_real, known, folding, derived(recurrence, is_blind), recurrence.to_origin, id(self.reader),
            sum(1 << number for number in derived(recurrence, _skipping_cases)),
        ])  # fmt: skip
        self._plan, self._routes, self._shared = plan, dict[int, routes.Route](), dict[int, routes.Route]()
        self._doors: dict[int, Callable[..., Any] | None] = {}
        past = warmup.experience_of(recurrence.text)
        past.aligners += 1
        self._credit: float = _ROUTING_COST if past.aligners > _FITTING_ALIGNERS else 0

    def _letter_tables(self, matrices: list[Matrix]) -> tuple[array[int], array[int] | None]:
        known = (
            bytes(map(min, b"\1" * LATIN, *(derived(each, _known_letters) for each in matrices)))
            if matrices[1:]
            else derived(matrices[0], _known_letters)
        )
        written = (each for _, *sources in derived(self.program.recurrence, lookup_sources) for each in sources)
        if not all(known[ord(each)] for each in written if isinstance(each, str)):
            known = bytes(LATIN)
        return array("B", known), array("B", self.program.folding) if self.program.folding else None

    @property
    def is_settled(self) -> bool:
        """Whether it uses routes of its own."""
        return self._credit <= 0

    def has_steps(self, mode: int, m: int, n: int) -> bool:
        self._credit, place = 0, routes.place_of(mode, m, n)
        return place is not None and self._route(place).words[r.STEP_COUNT] > 0

    def has_served(self, mode: int) -> bool:
        return self._doors.get(mode) is not None

    def built_in(
        self,
        mode: int,
        handlers: Sequence[Callable[..., Any]],
        owner: Any = None,
        name: str = "pair",
        doc: str | None = None,
    ) -> Callable[..., Any] | None:
        """`score` or `align`. A call that ends with some other status than DONE goes to that status's handler."""
        if (address := _CODE.function("one_pair").c_address(4)) is None:
            return None
        door = _Door(array("q", [address_of(self._plan), mode, *map(id, handlers)]))
        door.kept, door.owner = (self, handlers), owner
        return objects.builtin(address, name, door, doc, takes_keywords=True)

    def _route(self, place: int) -> routes.Route:
        """Also puts it in the plan."""
        if self._credit > 0 and place not in self._routes:
            shared = routes.shared_route(self.program, place)
            self._credit -= shared.cost + _CALL_COST
            if self._credit > 0:
                self._shared[place] = shared
                self._plan[place] = address_of(shared.words)
                return shared
        for each in self._shared.keys() - self._routes.keys():
            self._plan[each] = 0
        route = self._routes.get(place) or self._routes.setdefault(place, routes.Route(self.program, place))
        self._plan[place] = address_of(route.words)
        return route

    def pair(self, mode: int, a: Any, b: Any, keywords: Mapping[str, int]) -> Any:
        """The result, or `Missed`. Numbers are given as the bytes of their floats."""
        place = routes.place_of(mode, len(a) >> 3 * self.is_real, len(b) >> 3 * self.is_real)
        route = self._route(place) if place else None
        if route is None or not route.words[r.STEP_COUNT]:
            return Missed(r.UNUSUAL)
        if (door := self._doors.get(mode) or self._doors.setdefault(mode, self.built_in(mode, _MISSED))) is None:
            return Missed(r.UNUSUAL)
        while type(result := door(a, b, **keywords)) is Missed and result.status == r.UNCOMPILED:
            route.compile()
        return result

    def target(self, cutoff: Score | None) -> int:
        """The least signed score, as the tables hold it, that may be within the cutoff."""
        if cutoff is None or self.program.is_float:
            return limits.NOTHING
        signed = self.program.recurrence.sign * cutoff * (self.program.scale or 1)
        return math.floor(signed) if abs(signed) < limits.EXACT_FLOATS else limits.NOTHING

    def many(
        self,
        mode: int,
        sides: tuple[tuple[Any, ...], tuple[Any, ...]],
        pairs: np.ndarray,
        settings: tuple[int, int, Progress | None],
        alignments: list[Any],
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each pair's score, as the tables hold it, and its status. `settings` are the target, memory and progress."""
        count, (target, memory, progress) = pairs.shape[1], settings
        scores, statuses, run = np.zeros(count, np.int64), np.full(count, r.UNUSUAL, np.uint8), _many_pairs()
        if run is None:
            return scores, statuses
        self._credit, pairs = 0, np.ascontiguousarray(pairs, np.int64)
        first = (address_of(self._plan), mode, target, memory, id(progress) if progress else 0, *map(id, sides))
        which = pairs.ctypes.data
        run(*first, which, which + 8 * count, count, scores.ctypes.data, statuses.ctypes.data, id(alignments))
        if len(waiting := np.flatnonzero((statuses == r.UNROUTED) | (statuses == r.UNCOMPILED))):
            for missing in np.unique(scores[waiting]).tolist():
                step, place = divmod(missing, 1 << 32)
                self._route(place).compile(step)
            scores[waiting], statuses[waiting] = self.many(mode, sides, pairs[:, waiting], settings, alignments)
        return scores, statuses


@cache
def _many_pairs() -> Callable[..., int] | None:
    address = _CODE.function("many_pairs").c_address(13)
    return ctypes.PYFUNCTYPE(*[ctypes.c_int64] * 14)(address) if address else None


def entry_of(solver: Solver) -> Entry | None:
    """For two sequences. None where only the general way will do."""
    if solver.entry is None and solver.takes_sequences and machine.uses_object_code() and (world := known_world()):
        program = solver.program(2)
        solver.entry = Entry(program, world) if derived(program.recurrence, _suits) else None
    return solver.entry


def as_read(letters: Any, is_real: bool) -> Any:
    """Unwrapped letters as the entry reads them; None for numbers too large for its routes."""
    if not is_real:
        return letters
    return letters.tobytes() if not letters.size or np.abs(letters).max() <= routes.LARGEST_REAL else None
