"""All of a read b against any walk in an acyclic graph, with affine gaps.

Each table is a function that remembers its results, so only the cells that are asked for are computed. Calls nest
as deep as a path is long, and Python's recursion limit ends that at a few hundred letters.
"""

from functools import cache
from math import inf, isfinite


def scores(same, different):
    return lambda letter, other: same if letter == other else different


def align(a, p, b, match=2, mismatch=-3, gap_open=-7, gap_extend=-2, matrix=None):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)
    d = max(map(len, p), default=1)
    matrix = matrix or scores(match, mismatch)

    @cache
    def Y(i, j):
        if j > 0:
            return max(H(i, j - 1) + gap_open, Y(i, j - 1) + gap_extend)  # insert
        return -inf

    @cache
    def X(i, j):
        if i > 0:
            return max(  # delete
                max(
                    (
                        H(p[i - 1][k - 1], j) + gap_open for k in range(1, d + 1) if p[i - 1][k - 1] >= 0
                        and m >= p[i - 1][k - 1]
                    ),
                    default=-inf
                ),
                max(
                    (
                        X(p[i - 1][k - 1], j) + gap_extend for k in range(1, d + 1) if p[i - 1][k - 1] >= 0
                        and m >= p[i - 1][k - 1]
                    ),
                    default=-inf
                ),
            )
        return -inf

    @cache
    def H(i, j):
        if j == 0:
            return 0
        if i == 0:
            return Y(i, j)
        return max(
            # pair
            max(
                (
                    H(
                        p[i - 1][k - 1], j - 1
                    ) + matrix(a[i - 1], b[j - 1]) for k in range(1, d + 1) if p[i - 1][k - 1] >= 0
                    and m >= p[i - 1][k - 1]
                ),
                default=-inf
            ),
            X(i, j),
            Y(i, j),
        )

    # Walk back from the end, by the first case that gives each cell its value.
    ends = [(H(i, n), "H", i, n) for i in range(m + 1)]
    best, table, i, j = max(ends, key=lambda end: end[0])
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    row_a, row_b = "", ""
    while i > 0 or j > 0:
        if table == "Y":  # insert
            if Y(i, j) == H(i, j - 1) + gap_open:
                table = "H"
            else:
                table = "Y"
            row_a, row_b = "-" + row_a, b[j - 1] + row_b
            j = j - 1
        elif table == "X":  # delete
            if found := [
                k for k in range(1, d + 1) if p[i - 1][k - 1] >= 0
                and m >= p[i - 1][k - 1]
                and X(i, j) == H(p[i - 1][k - 1], j) + gap_open
            ]:
                k = found[0]
                row_a, row_b = a[p[i - 1][k - 1] : i] + row_a, "-" * (i - p[i - 1][k - 1]) + row_b
                table, i = "H", p[i - 1][k - 1]
            else:
                k = next(
                    k for k in range(1, d + 1) if p[i - 1][k - 1] >= 0
                    and m >= p[i - 1][k - 1]
                    and X(i, j) == X(p[i - 1][k - 1], j) + gap_extend
                )
                row_a, row_b = a[p[i - 1][k - 1] : i] + row_a, "-" * (i - p[i - 1][k - 1]) + row_b
                table, i = "X", p[i - 1][k - 1]
        else:
            if j == 0:
                break
            elif i == 0:
                table = "Y"
            # pair
            elif found := [
                k for k in range(1, d + 1) if p[i - 1][k - 1] >= 0
                and m >= p[i - 1][k - 1]
                and H(i, j) == H(p[i - 1][k - 1], j - 1) + matrix(a[i - 1], b[j - 1])
            ]:
                k = found[0]
                row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
                row_a, row_b = a[p[i - 1][k - 1] : i - 1] + row_a, "-" * (i - p[i - 1][k - 1] - 1) + row_b
                table, i, j = "H", p[i - 1][k - 1], j - 1
            elif H(i, j) == X(i, j):
                table = "X"
            else:
                table = "Y"
    return best, [row_a, row_b]


def score(a, p, b, **params):
    return align(a, p, b, **params)[0]
