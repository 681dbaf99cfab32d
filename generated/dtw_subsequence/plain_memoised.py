"""Subsequence time warping: all of the series y against the stretch of x that suits it best, by absolute difference.

Each table is a function that remembers its results, so only the cells that are asked for are computed. Calls nest
as deep as a path is long, and Python's recursion limit ends that at a few hundred letters.
"""

from functools import cache
from math import inf, isfinite


def align(x, y):
    """The best score, and the aligned rows that reach it."""
    m, n = len(x), len(y)

    @cache
    def D(i, j):
        if j == 0:
            return 0
        if i == 0:
            return inf
        return abs(x[i - 1] - y[j - 1]) + min(
            D(i - 1, j - 1),  # both
            D(i - 1, j),  # hold_y
            D(i, j - 1),  # hold_x
        )

    # Walk back from the end, by the first case that gives each cell its value.
    ends = [(D(i, n), i, n) for i in range(m + 1)]
    best, i, j = min(ends, key=lambda end: end[0])
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    row_x, row_y = [], []
    while i > 0 and j > 0:
        if D(i, j) == D(i - 1, j - 1) + abs(x[i - 1] - y[j - 1]):  # both
            row_x, row_y = [x[i - 1]] + row_x, [y[j - 1]] + row_y
            i, j = i - 1, j - 1
        elif D(i, j) == D(i - 1, j) + abs(x[i - 1] - y[j - 1]):  # hold_y
            row_x, row_y = [x[i - 1]] + row_x, ["-"] + row_y
            i = i - 1
        else:  # hold_x
            row_x, row_y = ["-"] + row_x, [y[j - 1]] + row_y
            j = j - 1
    return best, [row_x, row_y]


def score(x, y):
    return align(x, y)[0]
