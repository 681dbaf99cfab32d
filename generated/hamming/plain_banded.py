"""Hamming distance: the number of positions at which two sequences of one length differ.

Only the band of cells with low <= j - i <= high is filled. Every other cell is impossible.
"""

from collections import defaultdict
from math import inf, isfinite


def align(a, b, low, high):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)

    D = defaultdict(lambda: inf)
    if low <= 0 <= high:
        D[0, 0] = 0
    for i in range(1, m + 1):
        for j in range(max(1, i + low), min(n, i + high) + 1):
            D[i, j] = D[i - 1, j - 1] + int(a[i - 1] != b[j - 1])  # pair

    # Walk back from the end, by the first case that gives each cell its value.
    best = D[m, n]
    i, j = m, n
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    row_a, row_b = "", ""
    while i > 0 or j > 0:
        row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
        i, j = i - 1, j - 1
    return best, [row_a, row_b]


def score(a, b, low, high):
    return align(a, b, low, high)[0]
