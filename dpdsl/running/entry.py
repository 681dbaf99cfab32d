"""An aligner's side of the native entry: its routers, and the built-ins that use them."""

from __future__ import annotations

import ctypes
import math
from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from dpdsl.analysis.program import Program
from dpdsl.errors import Error
from dpdsl.kernels.native import address_of, float_bits
from dpdsl.kernels.task import Band
from dpdsl.limits import LARGEST_INTEGER
from dpdsl.running import forms, input_records, routes, scoring, underflow, warmup
from dpdsl.running.host import known_host
from dpdsl.running.options import DEFAULTS, Options
from dpdsl.running.router import Router, Unroutable
from dpdsl.running.solver import Solver
from dpdsl.runtime import machine, objects
from dpdsl.runtime import records as r
from dpdsl.runtime.library import runtime_library

_CODE = runtime_library("entry")
# With so many aligners of one recurrence, params are being fitted. Each new one then takes the routes that it shares
# with the others, until it has spent about as many nanoseconds as working out its own takes.
_FITTING_ALIGNERS, _ROUTING_COST, _CALL_COST = 3, 300_000, 10_000
_MOST_ROUTERS = 12  # for one mode and option; each serves inputs of one size and precision
_ASKING = (DEFAULTS, Options(band=Band(0, 0)), Options(xdrop=0))


class Missed(NamedTuple):
    """A call that the entry did not finish."""

    status: int


class _Binding(bytes):
    """Owns what its words point to. A built-in pickles as an attribute of its `self`, so this does as its owner."""

    kept: tuple[Any, ...]
    owner: Any

    def __reduce__(self) -> Any:
        return self.owner.__reduce__()


_MISSED = tuple(partial(lambda missed, *_, **__: missed, Missed(status)) for status in range(r.UNREAD + 1))


def option_of(options: Options) -> int:
    return r.BANDED if options.band else r.PLAIN if options.xdrop is None else r.DROPPING


def _proof(solver: Solver, option: int, written: Program, request: bytes, frozen: Iterable[Any]) -> dict[str, Any]:
    """Whether an alignment under a band or an X-drop is optimal, and its bound, as the general way finds them."""
    asked = (
        Options(band=Band(*array("q", request)[1:])) if option == r.BANDED else Options(xdrop=array("d", request)[0])
    )
    inputs = map(partial(input_records.thawed, written), input_records.declared_in(written.recurrence), frozen)
    alignment = scoring.align(solver.problem(list(inputs)), asked)
    assert alignment is not None
    return {"optimal": alignment.optimal, "bound": alignment.bound}


class Entry:
    def __init__(self, solver: Solver, host: array[int]) -> None:
        self._solver, self._host = solver, host
        self._firsts = array("q", [0]) * 9  # by mode and option, the router that is tried first
        self._routers: dict[tuple[int, int], dict[object, Router | None]] = {}
        self._built_ins: dict[int, Callable[..., Any] | None] = {}
        past = warmup.experience_of(solver.recurrence.text)
        past.aligners += 1
        self._credit: float = _ROUTING_COST if past.aligners > _FITTING_ALIGNERS else 0

    @property
    def is_settled(self) -> bool:
        """Whether it uses routes of its own."""
        return self._credit <= 0

    def has_served(self, mode: int) -> bool:
        return self._built_ins.get(mode) is not None and any(self._firsts[3 * mode : 3 * mode + 3])

    def router(self, mode: int, option: int = r.PLAIN, written: Program | None = None) -> Router | None:
        """`written` is the program for a call's inputs, if it has more than sequences."""
        written = written or self._solver.program(2)
        known = self._routers.setdefault((mode, option), {})
        key = (id(written.recurrence), written.scale, id(written.ranges_owner)) if written.recurrence.inputs else None
        if key not in known and len(known) < _MOST_ROUTERS:
            made = self._new_router(mode, option, written)
            if (router := known.setdefault(key, made)) and router is made:
                router.words[r.NEXT], self._firsts[3 * mode + option] = (
                    self._firsts[3 * mode + option],
                    address_of(router.words),
                )
        return known.get(key)

    def _new_router(self, mode: int, option: int, written: Program) -> Router | None:
        if underflow.is_at_risk(written):
            return None
        compared = written.compared if written.recurrence.inputs else written.new_compared()
        form = forms.program_for(compared, _ASKING[option], mode == r.PATHS)
        try:
            return Router(self._host, written, form, mode, option, partial(_proof, self._solver, option))
        except (Unroutable, Error):  # the general way says what is wrong
            return None

    def built_in(
        self,
        mode: int,
        handlers: Sequence[Callable[..., Any]],
        owner: Any = None,
        name: str = "pair",
        doc: str | None = None,
    ) -> Callable[..., Any] | None:
        """`score` or `align`. A call that ends with some other status than DONE goes to that status's handler."""
        if (address := _one_pair()) is None:
            return None
        binding = _Binding(
            array("q", [address_of(self._host), address_of(self._firsts) + 24 * mode, *map(id, handlers)])
        )
        binding.kept, binding.owner = (self, handlers), owner
        return objects.builtin(address, name, binding, doc, takes_keywords=True)

    def _route(self, router: Router, place: int) -> routes.Route:
        if self._credit > 0 and router.is_shareable:
            shared = router.borrowed_route(place)
            self._credit -= shared.cost + _CALL_COST
            if self._credit > 0:
                return shared
        self._credit = 0
        return router.route(place)

    def pair(self, router: Router, inputs: Sequence[Any], keywords: Mapping[str, Any], lengths: Sequence[int]) -> Any:
        """The result, or `Missed`. The lengths spare it a call that would only find the route missing."""
        mode, place = router.mode, routes.place_of(*lengths[:: -1 if router.words[r.IS_EXCHANGED] else 1])
        if place is None or not (route := self._route(router, place)).words[r.STEP_COUNT]:
            return Missed(r.UNUSUAL)
        if (
            call := self._built_ins.get(mode) or self._built_ins.setdefault(mode, self.built_in(mode, _MISSED))
        ) is None:
            return Missed(r.UNUSUAL)
        while type(result := call(*inputs, **keywords)) is Missed and result.status in (r.UNROUTED, r.UNCOMPILED):
            if not self._supply(mode, router.option, router, route):
                break
        if self._credit > 0:
            router.words[place] = 0
        return result

    def _supply(self, mode: int, option: int, asked: Router, route: routes.Route) -> bool:
        """Add what a call found missing, in whichever router took its inputs."""
        wanting = [router for router in self._routers[mode, option].values() if router and router.words[r.MISSING]]
        for router in wanting:
            (step, place), router.words[r.MISSING] = divmod(router.words[r.MISSING], 1 << 32), 0
            (route if router is asked and self._credit > 0 else router.route(place)).compile(step)
        return bool(wanting)

    def many(
        self,
        router: Router,
        sides: tuple[Any, Any],
        pairs: np.ndarray,
        options: Options,
        alignments: list[Any],
        budget: int = LARGEST_INTEGER,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The scores, in floats if the router gives those, and statuses of the pairs within `budget` nanoseconds.

        The sides are tuples. `pairs` has a row for each, or is one row for both.
        """
        count, run = pairs.shape[-1], _many_pairs()
        scores, statuses = array("q", [0]) * count, array("B", [r.UNUSUAL]) * count
        if run is not None:
            self._credit, pairs = 0, np.ascontiguousarray(pairs, np.int64)
            given = options.cutoff, options.xdrop
            numbers = [math.nan if each is None else max(min(each, 1e300), -1e300) for each in given]
            request = array("q", [*map(float_bits, numbers), *(options.band or (0, 0))])
            progress, which = id(options.progress) if options.progress else 0, pairs.ctypes.data
            first = address_of(router.words), address_of(request), options.max_memory, progress, *map(id, sides)
            places = which, which + 8 * count * (pairs.ndim - 1), count, address_of(scores), address_of(statuses)
            count = run(*first, *places, id(alignments), budget)
        values, ends = np.frombuffer(scores, np.int64, count), np.frombuffer(statuses, np.uint8, count)
        if r.UNROUTED in (seen := statuses.tobytes()) or r.UNCOMPILED in seen:
            waiting = np.flatnonzero((ends == r.UNROUTED) | (ends == r.UNCOMPILED))
            for missing in np.unique(values[waiting]).tolist():
                step, place = divmod(missing, 1 << 32)
                router.route(place).compile(step)
            values[waiting], ends[waiting] = self.many(router, sides, pairs[..., waiting], options, alignments)
        return values, ends


@cache
def _one_pair() -> int | None:
    return _CODE.function("one_pair").c_address(4)


@cache
def _many_pairs() -> Callable[..., int] | None:
    address = _CODE.function("many_pairs").c_address(13)
    return ctypes.PYFUNCTYPE(*[ctypes.c_int64] * 14)(address) if address else None


def entry_of(solver: Solver) -> Entry | None:
    """None where only the general way will do."""
    if solver.entry is None and not solver.has_own_shapes and machine.uses_object_code() and (host := known_host()):
        recurrence = solver.ranked(2)
        solver.entry = Entry(solver, host) if recurrence.rank == 2 and not recurrence.grids else None
    return solver.entry
