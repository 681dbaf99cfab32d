"""Edit distance with a cost for each kind of operation.

Only the band of cells with low <= j - i <= high is filled. Every other cell is impossible.
"""

from collections import defaultdict
from math import inf, isfinite


def align(a, b, low, high, match=0, replace=1, indel=1):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)

    D = defaultdict(lambda: inf)
    for i in range(max(0, -high), min(m, -low) + 1):
        D[i, 0] = i * indel  # delete
    for j in range(max(1, low), min(n, high) + 1):
        D[0, j] = j * indel  # insert
    for i in range(1, m + 1):
        for j in range(max(1, i + low), min(n, i + high) + 1):
            D[i, j] = min(
                D[i - 1, j - 1] + (match if a[i - 1] == b[j - 1] else replace),  # pair
                D[i - 1, j] + indel,  # delete
                D[i, j - 1] + indel,  # insert
            )

    # Walk back from the end, by the first case that gives each cell its value.
    best = D[m, n]
    i, j = m, n
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    row_a, row_b = "", ""
    while i > 0 and j > 0:
        if D[i, j] == D[i - 1, j - 1] + (match if a[i - 1] == b[j - 1] else replace):  # pair
            row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
            i, j = i - 1, j - 1
        elif D[i, j] == D[i - 1, j] + indel:  # delete
            row_a, row_b = a[i - 1] + row_a, "-" + row_b
            i = i - 1
        else:  # insert
            row_a, row_b = "-" + row_a, b[j - 1] + row_b
            j = j - 1
    # The letters that are left face gaps.
    row_a, row_b = a[:i] + "-" * j + row_a, "-" * i + b[:j] + row_b
    return best, [row_a, row_b]


def score(a, b, low, high, **params):
    return align(a, b, low, high, **params)[0]
