"""Dynamic time warping of series with d channels: the least sum of squared distances between matched points.

Only the band of cells with low <= j - i <= high is filled. Every other cell is impossible.
"""

from collections import defaultdict
from math import inf, isfinite


def align(x, y, low, high):
    """The best score, and the aligned rows that reach it."""
    m, n = len(x), len(y)
    d = max(map(len, [*x, *y]), default=1)

    def distance(i, j):
        return sum((x[i - 1][k - 1] - y[j - 1][k - 1]) ** 2 for k in range(1, d + 1))

    D = defaultdict(lambda: inf)
    if low <= 0 <= high:
        D[0, 0] = 0
    for i in range(1, m + 1):
        for j in range(max(1, i + low), min(n, i + high) + 1):
            D[i, j] = distance(i, j) + min(D[i - 1, j - 1], D[i - 1, j], D[i, j - 1])

    # Walk back from the end, by the first case that gives each cell its value.
    best = D[m, n]
    i, j = m, n
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    row_x, row_y = [], []
    while i > 0 or j > 0:
        if D[i, j] == D[i - 1, j - 1] + distance(i, j):
            row_x, row_y = [x[i - 1]] + row_x, [y[j - 1]] + row_y
            i, j = i - 1, j - 1
        elif D[i, j] == D[i - 1, j] + distance(i, j):
            row_x, row_y = [x[i - 1]] + row_x, ["-"] + row_y
            i = i - 1
        else:
            row_x, row_y = ["-"] + row_x, [y[j - 1]] + row_y
            j = j - 1
    return best, [row_x, row_y]


def score(x, y, low, high):
    return align(x, y, low, high)[0]
