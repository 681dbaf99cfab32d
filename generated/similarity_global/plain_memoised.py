"""Global alignment over a grid of scores, such as a model gives: s[i, j] is the score of pairing positions i and j.

Each table is a function that remembers its results, so only the cells that are asked for are computed. Calls nest
as deep as a path is long, and Python's recursion limit ends that at a few hundred letters.
"""

from functools import cache


def align(s, gap=-1):
    """The best score, and the aligned rows that reach it."""
    s_rows = range(len(s))
    s_columns = range(max(map(len, s), default=0))
    m, n = len(s_rows), len(s_columns)

    @cache
    def F(i, j):
        if j == 0:
            return i * gap  # delete
        if i == 0:
            return j * gap  # insert
        return max(
            F(i - 1, j - 1) + s[i - 1][j - 1],  # pair
            F(i - 1, j) + gap,  # delete
            F(i, j - 1) + gap,  # insert
        )

    # Walk back from the end, by the first case that gives each cell its value.
    best = F(m, n)
    i, j = m, n
    row_s_rows, row_s_columns = [], []
    while i > 0 and j > 0:
        if F(i, j) == F(i - 1, j - 1) + s[i - 1][j - 1]:  # pair
            row_s_rows, row_s_columns = [s_rows[i - 1]] + row_s_rows, [s_columns[j - 1]] + row_s_columns
            i, j = i - 1, j - 1
        elif F(i, j) == F(i - 1, j) + gap:  # delete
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


def score(s, **params):
    return align(s, **params)[0]
