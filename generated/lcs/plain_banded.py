"""The length of a longest common subsequence.

Only the band of cells with low <= j - i <= high is filled. Every other cell is impossible.
"""

from collections import defaultdict
from math import inf, isfinite


def align(a, b, low, high):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)

    L = defaultdict(lambda: -inf)
    for i in range(max(0, -high), min(m, -low) + 1):
        L[i, 0] = 0
    for j in range(max(1, low), min(n, high) + 1):
        L[0, j] = 0
    for i in range(1, m + 1):
        for j in range(max(1, i + low), min(n, i + high) + 1):
            L[i, j] = max(
                L[i - 1, j - 1] + 1 if a[i - 1] == b[j - 1] else -inf,  # pair
                L[i - 1, j],  # delete
                L[i, j - 1],  # insert
            )

    # Walk back from the end, by the first case that gives each cell its value.
    best = L[m, n]
    i, j = m, n
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    row_a, row_b = "", ""
    while i > 0 and j > 0:
        if a[i - 1] == b[j - 1] and L[i, j] == L[i - 1, j - 1] + 1:  # pair
            row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
            i, j = i - 1, j - 1
        elif L[i, j] == L[i - 1, j]:  # delete
            row_a, row_b = a[i - 1] + row_a, "-" + row_b
            i = i - 1
        else:  # insert
            row_a, row_b = "-" + row_a, b[j - 1] + row_b
            j = j - 1
    # The letters that are left face gaps.
    row_a, row_b = a[:i] + "-" * j + row_a, "-" * i + b[:j] + row_b
    return best, [row_a, row_b]


def score(a, b, low, high):
    return align(a, b, low, high)[0]
