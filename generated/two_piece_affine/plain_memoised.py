"""Global alignment in which each gap takes the better of two affine scores, so that long gaps cost less a letter.

Each table is a function that remembers its results, so only the cells that are asked for are computed. Calls nest
as deep as a path is long, and Python's recursion limit ends that at a few hundred letters.
"""

from functools import cache
from math import inf, isfinite


def scores(same, different):
    return lambda letter, other: same if letter == other else different


def align(a, b, match=2, mismatch=-3, gap_open=-7, gap_extend=-2, long_open=-25, long_extend=-1, matrix=None):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)
    matrix = matrix or scores(match, mismatch)

    @cache
    def M(i, j):
        if i == 0 and j == 0:
            return 0
        if i > 0 and j > 0:
            return matrix(a[i - 1], b[j - 1]) + max(  # pair
                M(i - 1, j - 1),
                X(i - 1, j - 1),
                Y(i - 1, j - 1),
                U(i - 1, j - 1),
                V(i - 1, j - 1),
            )
        return -inf

    @cache
    def X(i, j):
        if i > 0:
            return max(max(M(i - 1, j), Y(i - 1, j), V(i - 1, j)) + gap_open, X(i - 1, j) + gap_extend)  # delete
        return -inf

    @cache
    def Y(i, j):
        if j > 0:
            return max(max(M(i, j - 1), X(i, j - 1), U(i, j - 1)) + gap_open, Y(i, j - 1) + gap_extend)  # insert
        return -inf

    @cache
    def U(i, j):
        if i > 0:
            return max(max(M(i - 1, j), Y(i - 1, j), V(i - 1, j)) + long_open, U(i - 1, j) + long_extend)  # delete
        return -inf

    @cache
    def V(i, j):
        if j > 0:
            return max(max(M(i, j - 1), X(i, j - 1), U(i, j - 1)) + long_open, V(i, j - 1) + long_extend)  # insert
        return -inf

    # Walk back from the end, by the first case that gives each cell its value.
    ends = [(M(m, n), "M"), (X(m, n), "X"), (Y(m, n), "Y"), (U(m, n), "U"), (V(m, n), "V")]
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
            elif M(i, j) == Y(i - 1, j - 1) + matrix(a[i - 1], b[j - 1]):
                table = "Y"
            elif M(i, j) == U(i - 1, j - 1) + matrix(a[i - 1], b[j - 1]):
                table = "U"
            else:
                table = "V"
            row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
            i, j = i - 1, j - 1
        elif table == "X":  # delete
            if X(i, j) == M(i - 1, j) + gap_open:
                table = "M"
            elif X(i, j) == Y(i - 1, j) + gap_open:
                table = "Y"
            elif X(i, j) == V(i - 1, j) + gap_open:
                table = "V"
            else:
                table = "X"
            row_a, row_b = a[i - 1] + row_a, "-" + row_b
            i = i - 1
        elif table == "Y":  # insert
            if Y(i, j) == M(i, j - 1) + gap_open:
                table = "M"
            elif Y(i, j) == X(i, j - 1) + gap_open:
                table = "X"
            elif Y(i, j) == U(i, j - 1) + gap_open:
                table = "U"
            else:
                table = "Y"
            row_a, row_b = "-" + row_a, b[j - 1] + row_b
            j = j - 1
        elif table == "U":  # delete
            if U(i, j) == M(i - 1, j) + long_open:
                table = "M"
            elif U(i, j) == Y(i - 1, j) + long_open:
                table = "Y"
            elif U(i, j) == V(i - 1, j) + long_open:
                table = "V"
            else:
                table = "U"
            row_a, row_b = a[i - 1] + row_a, "-" + row_b
            i = i - 1
        else:  # insert
            if V(i, j) == M(i, j - 1) + long_open:
                table = "M"
            elif V(i, j) == X(i, j - 1) + long_open:
                table = "X"
            elif V(i, j) == U(i, j - 1) + long_open:
                table = "U"
            else:
                table = "V"
            row_a, row_b = "-" + row_a, b[j - 1] + row_b
            j = j - 1
    return best, [row_a, row_b]


def score(a, b, **params):
    return align(a, b, **params)[0]
