"""Local alignment: the best-scoring pair of substrings.

Each table is a function that remembers its results, so only the cells that are asked for are computed. Calls nest
as deep as a path is long, and Python's recursion limit ends that at a few hundred letters.
"""

from functools import cache


def scores(same, different):
    return lambda letter, other: same if letter == other else different


def align(a, b, match=1, mismatch=-1, gap=-2, matrix=None):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)
    matrix = matrix or scores(match, mismatch)

    @cache
    def F(i, j):
        if j == 0 or i == 0:
            return 0
        return max(
            0,
            F(i - 1, j - 1) + matrix(a[i - 1], b[j - 1]),  # pair
            F(i - 1, j) + gap,  # delete
            F(i, j - 1) + gap,  # insert
        )

    # Walk back from the end, by the first case that gives each cell its value.
    ends = [(F(i, j), i, j) for i in range(m + 1) for j in range(n + 1)]
    best, i, j = max(ends, key=lambda end: end[0])
    row_a, row_b = "", ""
    while i > 0 and j > 0:
        if F(i, j) == 0:
            break
        elif F(i, j) == F(i - 1, j - 1) + matrix(a[i - 1], b[j - 1]):  # pair
            row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
            i, j = i - 1, j - 1
        elif F(i, j) == F(i - 1, j) + gap:  # delete
            row_a, row_b = a[i - 1] + row_a, "-" + row_b
            i = i - 1
        else:  # insert
            row_a, row_b = "-" + row_a, b[j - 1] + row_b
            j = j - 1
    return best, [row_a, row_b]


def score(a, b, **params):
    return align(a, b, **params)[0]
