"""A finite cell function as boolean logic: a code for each difference, and a sum of products for each output bit."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from dpdsl.analysis.differences import Differences

# For each input, 1 if it must be set, 0 if it must be clear, and None if it does not matter.
Product = tuple[int | None, ...]


class Logic(NamedTuple):
    """The inputs are the bits of `down`, of `across`, and `same`; the outputs are the new `down` and `across`."""

    down_codes: tuple[int, ...]
    across_codes: tuple[int, ...]
    outputs: tuple[tuple[Product, ...], ...]

    @property
    def cost(self) -> int:
        """Operations, given that "and not" is one and that equal products are computed once."""
        products = {product for output in self.outputs for product in output}
        inside = sum(len(product) - product.count(None) - (1 in product) for product in products)
        return inside + sum(len(output) - 1 for output in self.outputs)


def planes_for(values: tuple[int, ...]) -> int:
    return max((len(values) - 1).bit_length(), 1)


@cache
def _products(inputs: int) -> list[tuple[int, Product]]:
    """Every product with its truth table as the bits of an integer, the shortest first."""
    found: list[tuple[int, Product]] = [((1 << (1 << inputs)) - 1, ())]
    for bit in range(inputs):
        is_set = sum(1 << row for row in range(1 << inputs) if row >> bit & 1)
        choices = ((-1, None), (is_set, 1), (~is_set, 0))
        found = [(rows & mask, (*product, literal)) for rows, product in found for mask, literal in choices]
    return sorted(found, key=lambda each: -each[1].count(None))


def minimised(inputs: int, ones: int, zeros: int) -> tuple[Product, ...]:
    """Products that cover the rows `ones` and avoid the rows `zeros`: a greedy cover, less what turns out needless."""
    allowed = [(rows & ones, product) for rows, product in _products(inputs) if rows & ones and not rows & zeros]
    chosen, left = [], ones
    while left:
        chosen.append(max(allowed, key=lambda each: (each[0] & left).bit_count()))
        left &= ~chosen[-1][0]
    for each in list(chosen):
        others = 0
        for rows, _ in (other for other in chosen if other is not each):
            others |= rows
        if others == ones:
            chosen.remove(each)
    return tuple(product for _, product in chosen)


def _logic(found: Differences, down_codes: tuple[int, ...], across_codes: tuple[int, ...]) -> Logic:
    down, across = dict(zip(found.down, down_codes, strict=True)), dict(zip(found.across, across_codes, strict=True))
    shift, outputs = planes_for(found.down), planes_for(found.down) + planes_for(found.across)
    tables = [[0, 0] for _ in range(outputs)]
    for v, h, same in itertools.product(down, across, (0, 1)):
        new_v, new_h = found.following(v, h, same)
        for bit, table in enumerate(tables):
            table[(down[new_v] | across[new_h] << shift) >> bit & 1] |= 1 << (
                down[v] | across[h] << shift | same << outputs
            )
    return Logic(down_codes, across_codes, tuple(minimised(outputs + 1, ones, zeros) for zeros, ones in tables))


def _codes(values: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """Every assignment of two bits; of three, the runs of the binary and the Gray code."""
    size = 1 << planes_for(values)
    if size <= 4:
        yield from itertools.permutations(range(size), len(values))
        return
    for start in range(size + 1 - len(values)):
        run = range(start, start + len(values))
        yield from (tuple(run), tuple(code ^ code >> 1 for code in run))


def cheapest_logic(found: Differences) -> Logic:
    # Sets of one size get the same codes, as the cell treats its two neighbours much alike.
    pair = zip if len(found.down) == len(found.across) else itertools.product
    return min(
        (_logic(found, *codes) for codes in pair(_codes(found.down), _codes(found.across))), key=lambda each: each.cost
    )
