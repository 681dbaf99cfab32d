"""Subsequence time warping: all of the series y against the stretch of x that suits it best, by absolute difference.

Only the band of cells with low <= j - i <= high is filled. Every other cell is impossible.
"""

from collections import defaultdict
from math import inf, isfinite


def align(x, y, low, high):
    """The best score, and the aligned rows that reach it."""
    m, n = len(x), len(y)

    D = defaultdict(lambda: inf)
    for i in range(max(0, -high), min(m, -low) + 1):
        D[i, 0] = 0
    for i in range(1, m + 1):
        for j in range(max(1, i + low), min(n, i + high) + 1):
            D[i, j] = abs(x[i - 1] - y[j - 1]) + min(
                D[i - 1, j - 1],  # both
                D[i - 1, j],  # hold_y
                D[i, j - 1],  # hold_x
            )

    # Walk back from the end, by the first case that gives each cell its value.
    ends = [(D[i, n], i, n) for i in range(m + 1)]
    best, i, j = min(ends, key=lambda end: end[0])
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    row_x, row_y = [], []
    while i > 0 and j > 0:
        if D[i, j] == D[i - 1, j - 1] + abs(x[i - 1] - y[j - 1]):  # both
            row_x, row_y = [x[i - 1]] + row_x, [y[j - 1]] + row_y
            i, j = i - 1, j - 1
        elif D[i, j] == D[i - 1, j] + abs(x[i - 1] - y[j - 1]):  # hold_y
            row_x, row_y = [x[i - 1]] + row_x, ["-"] + row_y
            i = i - 1
        else:  # hold_x
            row_x, row_y = ["-"] + row_x, [y[j - 1]] + row_y
            j = j - 1
    return best, [row_x, row_y]


def score(x, y, low, high):
    return align(x, y, low, high)[0]
