"""Global alignment in which each letter has a gap score of its own.

Each table is a function that remembers its results, so only the cells that are asked for are computed. Calls nest
as deep as a path is long, and Python's recursion limit ends that at a few hundred letters.
"""

from functools import cache
from math import inf


def scores(same, different):
    return lambda letter, other: same if letter == other else different


def align(a, b, matrix=None):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)
    matrix = matrix or scores(1, -1)

    @cache
    def F(i, j):
        if i == 0 and j == 0:
            return 0
        return max(
            F(i - 1, j - 1) + matrix(a[i - 1], b[j - 1]) if i > 0 and j > 0 else -inf,  # pair
            F(i - 1, j) + matrix(a[i - 1], "-") if i > 0 else -inf,  # delete
            F(i, j - 1) + matrix("-", b[j - 1]) if j > 0 else -inf,  # insert
        )

    # Walk back from the end, by the first case that gives each cell its value.
    best = F(m, n)
    i, j = m, n
    row_a, row_b = "", ""
    while i > 0 or j > 0:
        if i > 0 and j > 0 and F(i, j) == F(i - 1, j - 1) + matrix(a[i - 1], b[j - 1]):  # pair
            row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
            i, j = i - 1, j - 1
        elif i > 0 and F(i, j) == F(i - 1, j) + matrix(a[i - 1], "-"):  # delete
            row_a, row_b = a[i - 1] + row_a, "-" + row_b
            i = i - 1
        else:  # insert
            row_a, row_b = "-" + row_a, b[j - 1] + row_b
            j = j - 1
    return best, [row_a, row_b]


def score(a, b, **params):
    return align(a, b, **params)[0]
