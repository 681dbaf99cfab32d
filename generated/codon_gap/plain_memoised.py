"""Global alignment of coding DNA: affine gaps, and an extra score for a gap that shifts the reading frame.

Each table is a function that remembers its results, so only the cells that are asked for are computed. Calls nest
as deep as a path is long, and Python's recursion limit ends that at a few hundred letters.
"""

from functools import cache
from math import inf, isfinite


def scores(same, different):
    return lambda letter, other: same if letter == other else different


def align(a, b, match=2, mismatch=-3, gap_open=-7, gap_extend=-2, frameshift=-10, matrix=None):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)
    matrix = matrix or scores(match, mismatch)

    def opening(k):
        return gap_open + (k - 1) * gap_extend + (0 if k == 3 else frameshift)

    @cache
    def M(i, j):
        if i == 0 and j == 0:
            return 0
        if i > 0 and j > 0:
            return matrix(a[i - 1], b[j - 1]) + max(M(i - 1, j - 1), X(i - 1, j - 1), Y(i - 1, j - 1))  # pair
        return -inf

    @cache
    def X(i, j):
        return max(  # delete
            max(M(i - 1, j), Y(i - 1, j)) + opening(1) if i > 0 else -inf,
            max(M(i - 2, j), Y(i - 2, j)) + opening(2) if i >= 2 else -inf,
            max(M(i - 3, j), Y(i - 3, j)) + opening(3) if i >= 3 else -inf,
            X(i - 3, j) + 3 * gap_extend if i >= 3 else -inf,
        )

    @cache
    def Y(i, j):
        return max(  # insert
            max(M(i, j - 1), X(i, j - 1)) + opening(1) if j > 0 else -inf,
            max(M(i, j - 2), X(i, j - 2)) + opening(2) if j >= 2 else -inf,
            max(M(i, j - 3), X(i, j - 3)) + opening(3) if j >= 3 else -inf,
            Y(i, j - 3) + 3 * gap_extend if j >= 3 else -inf,
        )

    # Walk back from the end, by the first case that gives each cell its value.
    ends = [(M(m, n), "M"), (X(m, n), "X"), (Y(m, n), "Y")]
    best, table = max(ends, key=lambda end: end[0])
    i, j = m, n
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    row_a, row_b = "", ""
    while i > 0 or j > 0:
        if table == "M":  # pair
            if M(i, j) == M(i - 1, j - 1) + matrix(a[i - 1], b[j - 1]):
                table = "M"
            elif M(i, j) == X(i - 1, j - 1) + matrix(a[i - 1], b[j - 1]):
                table = "X"
            else:
                table = "Y"
            row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
            i, j = i - 1, j - 1
        elif table == "X":  # delete
            if i > 0 and X(i, j) == M(i - 1, j) + opening(1):
                row_a, row_b = a[i - 1] + row_a, "-" + row_b
                table, i = "M", i - 1
            elif i > 0 and X(i, j) == Y(i - 1, j) + opening(1):
                row_a, row_b = a[i - 1] + row_a, "-" + row_b
                table, i = "Y", i - 1
            elif i >= 2 and X(i, j) == M(i - 2, j) + opening(2):
                row_a, row_b = a[i - 2 : i] + row_a, "-" * 2 + row_b
                table, i = "M", i - 2
            elif i >= 2 and X(i, j) == Y(i - 2, j) + opening(2):
                row_a, row_b = a[i - 2 : i] + row_a, "-" * 2 + row_b
                table, i = "Y", i - 2
            elif i >= 3 and X(i, j) == M(i - 3, j) + opening(3):
                row_a, row_b = a[i - 3 : i] + row_a, "-" * 3 + row_b
                table, i = "M", i - 3
            elif i >= 3 and X(i, j) == Y(i - 3, j) + opening(3):
                row_a, row_b = a[i - 3 : i] + row_a, "-" * 3 + row_b
                table, i = "Y", i - 3
            else:
                row_a, row_b = a[i - 3 : i] + row_a, "-" * 3 + row_b
                table, i = "X", i - 3
        else:  # insert
            if j > 0 and Y(i, j) == M(i, j - 1) + opening(1):
                row_a, row_b = "-" + row_a, b[j - 1] + row_b
                table, j = "M", j - 1
            elif j > 0 and Y(i, j) == X(i, j - 1) + opening(1):
                row_a, row_b = "-" + row_a, b[j - 1] + row_b
                table, j = "X", j - 1
            elif j >= 2 and Y(i, j) == M(i, j - 2) + opening(2):
                row_a, row_b = "-" * 2 + row_a, b[j - 2 : j] + row_b
                table, j = "M", j - 2
            elif j >= 2 and Y(i, j) == X(i, j - 2) + opening(2):
                row_a, row_b = "-" * 2 + row_a, b[j - 2 : j] + row_b
                table, j = "X", j - 2
            elif j >= 3 and Y(i, j) == M(i, j - 3) + opening(3):
                row_a, row_b = "-" * 3 + row_a, b[j - 3 : j] + row_b
                table, j = "M", j - 3
            elif j >= 3 and Y(i, j) == X(i, j - 3) + opening(3):
                row_a, row_b = "-" * 3 + row_a, b[j - 3 : j] + row_b
                table, j = "X", j - 3
            else:
                row_a, row_b = "-" * 3 + row_a, b[j - 3 : j] + row_b
                table, j = "Y", j - 3
    return best, [row_a, row_b]


def score(a, b, **params):
    return align(a, b, **params)[0]
