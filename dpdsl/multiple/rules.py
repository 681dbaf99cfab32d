"""The rules that pairwise alignments must keep in order to fit together, and the price of each.

Write `a <= b` if letter `a` is in a column no later than letter `b`. Pairwise alignments fit into one multiple
alignment exactly when they keep every rule (a, b, c): if `a <= b` and `b <= c`, then `a <= c`. So for any price >= 0,

    price * (1 - [a <= b] - [b <= c] + [a <= c])

adds nothing negative to the score of a multiple alignment. Each bracket concerns one pair of sequences, and is settled
by the step that takes its left letter. Only rules that have been broken get a price.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dpdsl.multiple.family import GAP
from dpdsl.multiple.lattice import BOTH, FIRST, SECOND
from dpdsl.multiple.letters import Letters, pair_score
from dpdsl.runtime.deferred import inlined, kernel

RULE_BYTES = 24
# How much of its trend a rule keeps from turn to turn. Without it, prices zigzag between two sets of paths.
_MOMENTUM = 0.7


class Rules(NamedTuple):
    """The rules for letters of the sequences p, q and r lie together, in order of `a`, from `first[p, q, r]`."""

    letters: np.ndarray  # a, b and c
    prices: np.ndarray
    trends: np.ndarray  # a running mean that is positive while a rule is broken and negative while it has room to spare
    first: np.ndarray  # [p, q, k] is where the rules for p and q end

    @staticmethod
    def blank(count: int, first: np.ndarray) -> Rules:
        return Rules(np.empty((count, 3), np.int32), np.empty(count), np.empty(count, np.float32), first)


def _turns(k: int) -> int:
    """How often three sequences get new rules. A wrong pair breaks rules with most others, and a few will mend it."""
    return k // 3


def most_new_rules(k: int) -> int:
    """For each letter, in one turn."""
    return k * (k // _turns(k) + 1)


def revised(rules: Rules, letters: Letters, upcoming: np.ndarray, turn: int) -> Rules:
    """The priced rules with their trends brought up to date, and the newly broken ones at a price of 0.

    `upcoming[q, x]` is the next letter of sequence q when the letter x is taken, on the path of their pair.
    """
    first, parts, total = np.empty_like(rules.first), [], 0
    for p, length in enumerate(np.diff(letters.starts).tolist()):
        known = rules.first[p, -1, -1] - rules.first[p, 0, 0]
        room = Rules.blank(known + length * most_new_rules(len(first)), first)
        count = _revise(rules, letters.starts, upcoming, p, room, turn, _turns(len(first)))
        parts.append([each[:count].copy() for each in room[:3]])
        first[p] += total
        total += count
    return Rules._make([*map(np.concatenate, zip(*parts, strict=True)), first])


@kernel
def _revise(old: Rules, starts: np.ndarray, upcoming: np.ndarray, p: int, new: Rules, turn: int, turns: int) -> int:
    k, count = len(starts) - 1, 0
    for q in range(k):
        for r in range(k):
            new.first[p, q, r], rule = count, old.first[p, q, r]
            has_turn = (p + q + r + turn) % turns == 0
            for a in range(starts[p] + 1, starts[p + 1] if p != q and q != r and r != p else 0):
                # If any rule for `a` is broken, the one with the earliest `b` and `c` is.
                b = upcoming[q, a]
                c = upcoming[r, b]
                is_new = c > upcoming[r, a] and has_turn
                while rule < old.first[p, q, r + 1] and old.letters[rule, 0] == a:
                    if old.prices[rule] > 0:
                        old_b, old_c = old.letters[rule, 1], old.letters[rule, 2]
                        excess = (old_b <= b) + (old_c <= upcoming[r, old_b]) - (old_c <= upcoming[r, a]) - 1
                        _write(new, count, a, old_b, old_c, old.prices[rule], _MOMENTUM * old.trends[rule] + excess)
                        count += 1
                        is_new = is_new and (old_b != b or old_c != c)
                    rule += 1
                if is_new:
                    _write(new, count, a, b, c, 0.0, 1.0)
                    count += 1
        new.first[p, q, k] = count
    return count


@inlined
def _write(rules: Rules, rule: int, a: int, b: int, c: int, price: float, trend: float) -> None:
    rules.letters[rule, 0], rules.letters[rule, 1], rules.letters[rule, 2] = a, b, c
    rules.prices[rule], rules.trends[rule] = price, trend


@kernel
def weigh(letters: Letters, rules: Rules, p: int, q: int, low: int, high: int, weights: np.ndarray) -> None:
    """Write the weight of each step in a band of the table of p and q: its score, and the brackets that it settles."""
    m, n = weights.shape[1] - 1, weights.shape[2] - 1
    for i in range(m + 1):
        for j in range(max(0, i + low), min(n, i + high) + 1):
            weights[FIRST, i, j] = weights[SECOND, i, j] = 0
    # A bracket holds from its right letter's place onwards. It is entered there, and running sums carry it on.
    for kind, x, y in ((FIRST, p, q), (SECOND, q, p)):
        for r in range(len(rules.first)):
            for left, right, sign, (s, t, u) in ((0, 1, -1, (x, y, r)), (1, 2, -1, (r, x, y)), (0, 2, 1, (x, r, y))):
                for rule in range(rules.first[s, t, u], rules.first[s, t, u + 1]):
                    taken = rules.letters[rule, left] - letters.starts[x]
                    other = rules.letters[rule, right] - letters.starts[y]
                    i, j = (taken, max(other, taken + low)) if kind == FIRST else (max(other, taken - high), taken)
                    weights[kind, i, j] += sign * rules.prices[rule]
    down = np.zeros(n + 1)
    for i in range(m + 1):
        across, first = 0.0, letters.codes[letters.starts[p] + i]
        for j in range(max(0, i + low), min(n, i + high) + 1):
            second = letters.codes[letters.starts[q] + j]
            across += weights[FIRST, i, j]
            down[j] += weights[SECOND, i, j]
            weights[BOTH, i, j] = pair_score(letters, first, second) + across + down[j]
            weights[FIRST, i, j] = pair_score(letters, first, GAP) + across
            weights[SECOND, i, j] = pair_score(letters, GAP, second) + down[j]
