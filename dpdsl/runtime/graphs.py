"""What the graph kernel does with the edges into one node, whatever the recurrence.

`edges[k]` has an edge's case and its sources' nodes, or a negative number for none. The rows of `terms` are named here.
"""

from __future__ import annotations

import math
from typing import Any

from numba import uintp

from dpdsl.runtime.lanes import lane_count, lane_of, lanes_between, load, splat, store
from dpdsl.runtime.native import called, inlined
from dpdsl.runtime.weights import NO_EXPONENT, across_lanes, either, normalised, of_factor, of_power, plus, share, times

FACTORS, POWERS, MANTISSAS, EXPONENTS, SHARES = range(5)


@inlined
def factor_of(first: Any, second: Any) -> float:
    """Their product, or NaN if that underflows."""
    product = float(first) * second
    return product if abs(product) >= 2.0**-1022 or first == 0 or second == 0 else math.nan


@called
def keep_best_of_each_step(edges: Any, terms: Any, count: int, sources: int, places: Any) -> None:
    """Of edges with the same one source, or the same start, only the first of the heaviest keeps its weight."""
    size = 2
    while size < 2 * count:
        size *= 2
    for slot in range(size):
        places[slot] = -1
    for edge in range(count):
        if sources > 1 and edges[edge, 2] >= 0:
            continue
        slot = (edges[edge, 1] * 0x1E3779B97F4A7C15 >> 20) & (size - 1)
        while places[slot] >= 0 and edges[places[slot], 1] != edges[edge, 1]:
            slot = (slot + 1) & (size - 1)
        rival = places[slot]
        if rival < 0 or terms[POWERS, edge] > terms[POWERS, rival]:
            places[slot], lighter = edge, rival
        else:
            lighter = edge
        if lighter >= 0:
            terms[POWERS, lighter] = -math.inf


@inlined
def weigh(values: Any, edges: Any, terms: Any, count: int, sources: int, kinds: Any, chance: float) -> Any:
    """The sum over the edges, as a mantissa and an exponent. Each edge's share of a positive `chance` is written."""
    for edge in range(count):
        mantissa, exponent = 1.0, 0.0
        for place in range(1, 1 + sources):
            source = edges[uintp(edge), uintp(place)]
            if source >= 0:
                mantissa *= values[uintp(source), 0]
                exponent += values[uintp(source), 1]
        terms[MANTISSAS, uintp(edge)], terms[EXPONENTS, uintp(edge)] = mantissa, exponent
    nothing = splat(terms, 0.0), splat(terms, NO_EXPONENT)
    whole, (has_factors, has_powers) = nothing, kinds
    for at in range(0, count, lane_count(terms)):
        term = load(terms, MANTISSAS, at), load(terms, EXPONENTS, at)
        if has_powers:
            term = times(term, of_power(load(terms, POWERS, at)))
        if has_factors:
            term = times(term, of_factor(load(terms, FACTORS, at)))
        term = either(lanes_between(terms, 0, count - at - 1), term, nothing)
        store(terms, MANTISSAS, at, term[0])
        store(terms, EXPONENTS, at, term[1])
        whole = plus(whole, term) if at else term
    whole = across_lanes(whole)
    for at in range(0, count if chance else 0, lane_count(terms)):
        term = load(terms, MANTISSAS, at), load(terms, EXPONENTS, at)
        store(terms, SHARES, at, share(term, whole, splat(terms, chance)))
    whole = normalised(whole)
    return lane_of(whole[0], 0), lane_of(whole[1], 0)
