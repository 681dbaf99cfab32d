"""Hamming distance: the number of positions at which two sequences of one length differ.

Each table is a function that remembers its results, so only the cells that are asked for are computed. Calls nest
as deep as a path is long, and Python's recursion limit ends that at a few hundred letters.
"""

from functools import cache
from math import inf, isfinite


def align(a, b):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)

    @cache
    def D(i, j):
        if i == 0 and j == 0:
            return 0
        if i > 0 and j > 0:
            return D(i - 1, j - 1) + int(a[i - 1] != b[j - 1])  # pair
        return inf

    # Walk back from the end, by the first case that gives each cell its value.
    best = D(m, n)
    i, j = m, n
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    row_a, row_b = "", ""
    while i > 0 or j > 0:
        row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
        i, j = i - 1, j - 1
    return best, [row_a, row_b]


def score(a, b):
    return align(a, b)[0]
