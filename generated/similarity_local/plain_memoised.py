"""Local alignment over a grid of scores, with affine gaps: s[i, j] is the score of pairing positions i and j.

Each table is a function that remembers its results, so only the cells that are asked for are computed. Calls nest
as deep as a path is long, and Python's recursion limit ends that at a few hundred letters.
"""

from functools import cache
from math import inf


def align(s, gap_open=-3, gap_extend=-1):
    """The best score, and the aligned rows that reach it."""
    s_rows = range(len(s))
    s_columns = range(max(map(len, s), default=0))
    m, n = len(s_rows), len(s_columns)

    @cache
    def M(i, j):
        if i > 0 and j > 0:
            return s[i - 1][j - 1] + max(0, M(i - 1, j - 1), X(i - 1, j - 1), Y(i - 1, j - 1))  # pair
        return -inf

    @cache
    def X(i, j):
        if i > 0:
            return max(M(i - 1, j) + gap_open, X(i - 1, j) + gap_extend, Y(i - 1, j) + gap_open)  # delete
        return -inf

    @cache
    def Y(i, j):
        if j > 0:
            return max(M(i, j - 1) + gap_open, X(i, j - 1) + gap_open, Y(i, j - 1) + gap_extend)  # insert
        return -inf

    # Walk back from the end, by the first case that gives each cell its value.
    ends = [(0, "M", 0, 0)]
    ends += [(M(i, j), "M", i, j) for i in range(1, m + 1) for j in range(1, n + 1)]
    best, table, i, j = max(ends, key=lambda end: end[0])
    row_s_rows, row_s_columns = [], []
    while i > 0 or j > 0:
        if table == "M":  # pair
            if M(i, j) == s[i - 1][j - 1]:
                row_s_rows, row_s_columns = [s_rows[i - 1]] + row_s_rows, [s_columns[j - 1]] + row_s_columns
                break
            elif M(i, j) == M(i - 1, j - 1) + s[i - 1][j - 1]:
                row_s_rows, row_s_columns = [s_rows[i - 1]] + row_s_rows, [s_columns[j - 1]] + row_s_columns
                table, i, j = "M", i - 1, j - 1
            elif M(i, j) == X(i - 1, j - 1) + s[i - 1][j - 1]:
                row_s_rows, row_s_columns = [s_rows[i - 1]] + row_s_rows, [s_columns[j - 1]] + row_s_columns
                table, i, j = "X", i - 1, j - 1
            else:
                row_s_rows, row_s_columns = [s_rows[i - 1]] + row_s_rows, [s_columns[j - 1]] + row_s_columns
                table, i, j = "Y", i - 1, j - 1
        elif table == "X":  # delete
            if X(i, j) == M(i - 1, j) + gap_open:
                table = "M"
            elif X(i, j) == X(i - 1, j) + gap_extend:
                table = "X"
            else:
                table = "Y"
            row_s_rows, row_s_columns = [s_rows[i - 1]] + row_s_rows, ["-"] + row_s_columns
            i = i - 1
        else:  # insert
            if Y(i, j) == M(i, j - 1) + gap_open:
                table = "M"
            elif Y(i, j) == X(i, j - 1) + gap_open:
                table = "X"
            else:
                table = "Y"
            row_s_rows, row_s_columns = ["-"] + row_s_rows, [s_columns[j - 1]] + row_s_columns
            j = j - 1
    return best, [row_s_rows, row_s_columns]


def score(s, **params):
    return align(s, **params)[0]
