"""Global alignment over a grid of scores, such as a model gives: s[i, j] is the score of pairing positions i and j.

Only the band of cells with low <= j - i <= high is filled. Every other cell is impossible.
"""

from collections import defaultdict
from math import inf, isfinite


def align(s, low, high, gap=-1):
    """The best score, and the aligned rows that reach it."""
    s_rows = range(len(s))
    s_columns = range(max(map(len, s), default=0))
    m, n = len(s_rows), len(s_columns)

    F = defaultdict(lambda: -inf)
    for i in range(max(0, -high), min(m, -low) + 1):
        F[i, 0] = i * gap  # delete
    for j in range(max(1, low), min(n, high) + 1):
        F[0, j] = j * gap  # insert
    for i in range(1, m + 1):
        for j in range(max(1, i + low), min(n, i + high) + 1):
            F[i, j] = max(
                F[i - 1, j - 1] + s[i - 1][j - 1],  # pair
                F[i - 1, j] + gap,  # delete
                F[i, j - 1] + gap,  # insert
            )

    # Walk back from the end, by the first case that gives each cell its value.
    best = F[m, n]
    i, j = m, n
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    row_s_rows, row_s_columns = [], []
    while i > 0 and j > 0:
        if F[i, j] == F[i - 1, j - 1] + s[i - 1][j - 1]:  # pair
            row_s_rows, row_s_columns = [s_rows[i - 1]] + row_s_rows, [s_columns[j - 1]] + row_s_columns
            i, j = i - 1, j - 1
        elif F[i, j] == F[i - 1, j] + gap:  # delete
            row_s_rows, row_s_columns = [s_rows[i - 1]] + row_s_rows, ["-"] + row_s_columns
            i = i - 1
        else:  # insert
            row_s_rows, row_s_columns = ["-"] + row_s_rows, [s_columns[j - 1]] + row_s_columns
            j = j - 1
    # The letters that are left face gaps.
    row_s_rows, row_s_columns = (
        list(s_rows[:i]) + ["-"] * j + row_s_rows, ["-"] * i + list(s_columns[:j]) + row_s_columns
    )
    return best, [row_s_rows, row_s_columns]


def score(s, low, high, **params):
    return align(s, low, high, **params)[0]
