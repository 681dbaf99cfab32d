"""Global alignment with a linear gap score.

The wavefront method. With a constant added for each letter, equal letters cost nothing and all else costs more,
so cost never falls along a diagonal. It is then enough to know, for each cost, the furthest row on each diagonal.
The costs below were worked out from the params, so this module takes no others.
"""

from collections import defaultdict
from math import inf

# The params.
gap = -2
matrix_same = 1
matrix_different = -1

# The costs.
MISMATCH = 4
GAP = 5


def align(a, b):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)

    def slide(i, diagonal):
        """Pass over equal letters."""
        while i < m and i + diagonal < n and a[i] == b[i + diagonal]:
            i += 1
        return i

    # front[cost, diagonal] is the furthest row that this cost can reach where j - i == diagonal.
    front = defaultdict(lambda: -inf)
    cost, front[0, 0] = 0, slide(0, 0)
    while front[cost, n - m] < m:
        cost += 1
        for diagonal in range(-min(m, cost // GAP), min(n, cost // GAP) + 1):
            i = max(
                front[cost - 1, diagonal],
                front[cost - MISMATCH, diagonal] + 1,  # different letters
                front[cost - GAP, diagonal + 1] + 1,  # a letter of a against a gap
                front[cost - GAP, diagonal - 1],  # a letter of b against a gap
            )
            front[cost, diagonal] = slide(min(i, m, n - diagonal), diagonal)

    def F(i, j):
        """A cell's score, from the first front that reached it."""
        for spent in range(cost + 1):
            if front[spent, j - i] >= i:
                return (i + j - spent) // 2
        return -inf

    # Walk back from the end, by the first case that gives each cell its value.
    best = F(m, n)
    i, j = m, n
    row_a, row_b = "", ""
    while i > 0 and j > 0:
        if F(i, j) == F(i - 1, j - 1) + (matrix_same if a[i - 1] == b[j - 1] else matrix_different):  # pair
            row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
            i, j = i - 1, j - 1
        elif F(i, j) == F(i - 1, j) + gap:  # delete
            row_a, row_b = a[i - 1] + row_a, "-" + row_b
            i = i - 1
        else:  # insert
            row_a, row_b = "-" + row_a, b[j - 1] + row_b
            j = j - 1
    # The letters that are left face gaps.
    row_a, row_b = a[:i] + "-" * j + row_a, "-" * i + b[:j] + row_b
    return best, [row_a, row_b]


def score(a, b):
    return align(a, b)[0]
