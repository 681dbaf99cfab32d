"""Hamming distance: the number of positions at which two sequences of one length differ."""

from math import inf, isfinite


def align(a, b):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)

    D = [[inf] * (n + 1) for _ in range(m + 1)]
    D[0][0] = 0
    for i in range(1, m + 1):
        for j in range(1, n + 1):
            D[i][j] = D[i - 1][j - 1] + int(a[i - 1] != b[j - 1])  # pair

    # Walk back from the end, by the first case that gives each cell its value.
    best = D[m][n]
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
