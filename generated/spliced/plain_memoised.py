"""All of a transcript b in a part of a genome a, with introns that run from GT (or GU) to AG.

Each table is a function that remembers its results, so only the cells that are asked for are computed. Calls nest
as deep as a path is long, and Python's recursion limit ends that at a few hundred letters.
"""

from functools import cache
from math import inf


def scores(same, different):
    return lambda letter, other: same if letter == other else different


def align(a, b, match=2, mismatch=-3, gap=-5, intron=-12, matrix=None):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)
    matrix = matrix or scores(match, mismatch)

    @cache
    def E(i, j):
        if j == 0:
            return 0
        return max(
            E(i - 1, j - 1) + matrix(a[i - 1], b[j - 1]) if i > 0 else -inf,  # pair
            E(i - 1, j) + gap if i > 0 else -inf,  # delete
            E(i, j - 1) + gap,  # insert
            N(i - 2, j) if i >= 2 and a[i - 2] in "Aa" and a[i - 1] in "Gg" else -inf,  # acceptor
        )

    @cache
    def N(i, j):
        return max(
            N(i - 1, j) if i > 0 else -inf,  # inside
            E(i - 2, j) + intron if i >= 2 and a[i - 2] in "Gg" and a[i - 1] in "TtUu" else -inf,  # donor
        )

    # Walk back from the end, by the first case that gives each cell its value.
    ends = [(E(i, n), "E", i, n) for i in range(m + 1)]
    best, table, i, j = max(ends, key=lambda end: end[0])
    row_a, row_b = "", ""
    while i > 0 or j > 0:
        if table == "E":
            if j == 0:
                break
            elif i > 0 and E(i, j) == E(i - 1, j - 1) + matrix(a[i - 1], b[j - 1]):  # pair
                row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
                table, i, j = "E", i - 1, j - 1
            elif i > 0 and E(i, j) == E(i - 1, j) + gap:  # delete
                row_a, row_b = a[i - 1] + row_a, "-" + row_b
                table, i = "E", i - 1
            elif E(i, j) == E(i, j - 1) + gap:  # insert
                row_a, row_b = "-" + row_a, b[j - 1] + row_b
                table, j = "E", j - 1
            else:  # acceptor
                row_a, row_b = a[i - 2 : i] + row_a, "-" * 2 + row_b
                table, i = "N", i - 2
        else:
            if i > 0 and N(i, j) == N(i - 1, j):  # inside
                row_a, row_b = a[i - 1] + row_a, "-" + row_b
                table, i = "N", i - 1
            else:  # donor
                row_a, row_b = a[i - 2 : i] + row_a, "-" * 2 + row_b
                table, i = "E", i - 2
    return best, [row_a, row_b]


def score(a, b, **params):
    return align(a, b, **params)[0]
