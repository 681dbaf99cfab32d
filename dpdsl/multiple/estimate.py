"""An upper bound on what the rest of an alignment can score, from any cell."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dpdsl.multiple.family import Family
from dpdsl.multiple.letters import Letters
from dpdsl.running.whole_tables import tables
from dpdsl.runtime.deferred import inlined, kernel

MENTION_BYTES = 12  # for each rule


class Estimate(NamedTuple):
    """The bound at a cell is the sum of each pair's table there, plus the price of every rule that is still open.

    Without rules, that is Carrillo and Lipman's bound.
    """

    tables: np.ndarray
    offsets: np.ndarray  # the table of p < q lies in `tables`, row by row, from `offsets[p, q]`
    widths: np.ndarray  # and its rows are `widths[q]` long
    rules: np.ndarray
    prices: np.ndarray
    mentions: np.ndarray  # the rules that name the letter x lie here, from `first_mention[x]`
    first_mention: np.ndarray
    at_start: float

    @property
    def memory(self) -> int:
        return sum(each.nbytes for each in self if isinstance(each, np.ndarray))


def assembled(
    family: Family, table_of: Callable[[int, int], np.ndarray], rules: np.ndarray, prices: np.ndarray
) -> Estimate:
    tables, offsets = np.empty(family.pair_cells), np.zeros((family.size, family.size), np.int64)
    used, at_start = 0, float(prices.sum())
    for p, q in family.pairs:
        table = table_of(p, q)
        tables[used : used + table.size].reshape(table.shape)[:] = table
        offsets[p, q], used, at_start = used, used + table.size, at_start + float(table[-1, -1])
    widths = family.lengths + 1
    mentions, first_mention = np.empty(rules.size, np.int32), np.zeros(widths.sum() + 1, np.int64)
    if len(rules):
        _sort_mentions(rules, mentions, first_mention)
    return Estimate(tables, offsets, widths, rules, prices, mentions, first_mention, at_start)


def pairwise_estimate(family: Family) -> Estimate:
    def suffix_table(p: int, q: int) -> np.ndarray:
        backwards = (family.sequences[each].letters[::-1] for each in (p, q))
        return tables(family.pairwise.problem(list(backwards)), family.options)["D"]

    return assembled(family, suffix_table, np.zeros((0, 3), np.int32), np.zeros(0))


@kernel
def _sort_mentions(rules: np.ndarray, mentions: np.ndarray, first_mention: np.ndarray) -> None:
    """A counting sort, which needs no room beyond its result."""
    for rule in range(len(rules)):
        for role in range(3):
            first_mention[rules[rule, role]] += 1
    for letter in range(1, len(first_mention)):
        first_mention[letter] += first_mention[letter - 1]
    for rule in range(len(rules)):
        for role in range(3):
            first_mention[rules[rule, role]] -= 1
            mentions[first_mention[rules[rule, role]]] = rule


@inlined
def pairs_ahead(estimate: Estimate, place: np.ndarray) -> float:
    total = 0.0
    for p in range(len(place)):
        for q in range(p + 1, len(place)):
            total += estimate.tables[estimate.offsets[p, q] + place[p] * estimate.widths[q] + place[q]]
    return total


@inlined
def settle(letters: Letters, estimate: Estimate, letter: int, upcoming: np.ndarray, paid: np.ndarray) -> int:
    """By sequence, what the brackets with `letter` on their left come to if it is taken now.

    `upcoming` is the next letter of each sequence. Returns the number of rules read.
    """
    for q in range(len(paid)):
        paid[q] = 0
    for mention in range(estimate.first_mention[letter], estimate.first_mention[letter + 1]):
        rule = estimate.mentions[mention]
        a, b, c = estimate.rules[rule, 0], estimate.rules[rule, 1], estimate.rules[rule, 2]
        if letter == a and b <= upcoming[letters.owners[b]]:
            paid[letters.owners[b]] -= estimate.prices[rule]
        if letter != c and c <= upcoming[letters.owners[c]]:
            paid[letters.owners[c]] += estimate.prices[rule] if letter == a else -estimate.prices[rule]
    return estimate.first_mention[letter + 1] - estimate.first_mention[letter]


@inlined
def closed_by(letters: Letters, estimate: Estimate, letter: int, upcoming: np.ndarray) -> float:
    """The price of the rules that close when `letter`, which is upcoming, is taken.

    A rule is open while `b` remains and `a` or `c` does: only then can its unsettled brackets come to -1.
    """
    total = 0.0
    for mention in range(estimate.first_mention[letter], estimate.first_mention[letter + 1]):
        rule = estimate.mentions[mention]
        a, b, c = estimate.rules[rule, 0], estimate.rules[rule, 1], estimate.rules[rule, 2]
        ends_remaining = (a <= upcoming[letters.owners[a]]) + (c <= upcoming[letters.owners[c]])
        if ends_remaining > 0 if letter == b else ends_remaining == 1 and b <= upcoming[letters.owners[b]]:
            total += estimate.prices[rule]
    return total
