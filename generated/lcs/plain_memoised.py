"""The length of a longest common subsequence.

Each table is a function that remembers its results, so only the cells that are asked for are computed. Calls nest
as deep as a path is long, and Python's recursion limit ends that at a few hundred letters.
"""

from functools import cache
from math import inf


def align(a, b):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)

    @cache
    def L(i, j):
        if j == 0 or i == 0:
            return 0
        return max(
            L(i - 1, j - 1) + 1 if a[i - 1] == b[j - 1] else -inf,  # pair
            L(i - 1, j),  # delete
            L(i, j - 1),  # insert
        )

    # Walk back from the end, by the first case that gives each cell its value.
    best = L(m, n)
    i, j = m, n
    row_a, row_b = "", ""
    while i > 0 and j > 0:
        if a[i - 1] == b[j - 1] and L(i, j) == L(i - 1, j - 1) + 1:  # pair
            row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
            i, j = i - 1, j - 1
        elif L(i, j) == L(i - 1, j):  # delete
            row_a, row_b = a[i - 1] + row_a, "-" + row_b
            i = i - 1
        else:  # insert
            row_a, row_b = "-" + row_a, b[j - 1] + row_b
            j = j - 1
    # The letters that are left face gaps.
    row_a, row_b = a[:i] + "-" * j + row_a, "-" * i + b[:j] + row_b
    return best, [row_a, row_b]


def score(a, b):
    return align(a, b)[0]
