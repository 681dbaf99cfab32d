"""Dynamic time warping of series with d channels: the least sum of squared distances between matched points.

Each table is a function that remembers its results, so only the cells that are asked for are computed. Calls nest
as deep as a path is long, and Python's recursion limit ends that at a few hundred letters.
"""

from functools import cache
from math import inf, isfinite


def align(x, y):
    """The best score, and the aligned rows that reach it."""
    m, n = len(x), len(y)
    d = max(map(len, [*x, *y]), default=1)

    def distance(i, j):
        return sum((x[i - 1][k - 1] - y[j - 1][k - 1]) ** 2 for k in range(1, d + 1))

    @cache
    def D(i, j):
        if i == 0 and j == 0:
            return 0
        if i > 0 and j > 0:
            return distance(i, j) + min(D(i - 1, j - 1), D(i - 1, j), D(i, j - 1))
        return inf

    # Walk back from the end, by the first case that gives each cell its value.
    best = D(m, n)
    i, j = m, n
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    row_x, row_y = [], []
    while i > 0 or j > 0:
        if D(i, j) == D(i - 1, j - 1) + distance(i, j):
            row_x, row_y = [x[i - 1]] + row_x, [y[j - 1]] + row_y
            i, j = i - 1, j - 1
        elif D(i, j) == D(i - 1, j) + distance(i, j):
            row_x, row_y = [x[i - 1]] + row_x, ["-"] + row_y
            i = i - 1
        else:
            row_x, row_y = ["-"] + row_x, [y[j - 1]] + row_y
            j = j - 1
    return best, [row_x, row_y]


def score(x, y):
    return align(x, y)[0]
