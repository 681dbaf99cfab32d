"""All of a read b against any walk in an acyclic graph, with affine gaps.

Only the band of cells with low <= j - i <= high is filled. Every other cell is impossible.
"""

from collections import defaultdict
from math import inf, isfinite


def scores(same, different):
    return lambda letter, other: same if letter == other else different


def align(a, p, b, low, high, match=2, mismatch=-3, gap_open=-7, gap_extend=-2, matrix=None):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)
    d = max(map(len, p), default=1)
    matrix = matrix or scores(match, mismatch)

    Y = defaultdict(lambda: -inf)
    X = defaultdict(lambda: -inf)
    H = defaultdict(lambda: -inf)
    if low <= 0 <= high:
        H[0, 0] = 0
    for i in range(max(1, -high), min(m, -low) + 1):
        X[i, 0] = max(  # delete
            max(
                (
                    H[p[i - 1][k - 1], 0] + gap_open for k in range(1, d + 1) if p[i - 1][k - 1] >= 0
                    and m >= p[i - 1][k - 1]
                ),
                default=-inf
            ),
            max(
                (
                    X[p[i - 1][k - 1], 0] + gap_extend for k in range(1, d + 1) if p[i - 1][k - 1] >= 0
                    and m >= p[i - 1][k - 1]
                ),
                default=-inf
            ),
        )
        H[i, 0] = 0
    for j in range(max(1, low), min(n, high) + 1):
        Y[0, j] = max(H[0, j - 1] + gap_open, Y[0, j - 1] + gap_extend)  # insert
        H[0, j] = Y[0, j]
    for i in range(1, m + 1):
        for j in range(max(1, i + low), min(n, i + high) + 1):
            Y[i, j] = max(H[i, j - 1] + gap_open, Y[i, j - 1] + gap_extend)  # insert
            X[i, j] = max(  # delete
                max(
                    (
                        H[p[i - 1][k - 1], j] + gap_open for k in range(1, d + 1) if p[i - 1][k - 1] >= 0
                        and m >= p[i - 1][k - 1]
                    ),
                    default=-inf
                ),
                max(
                    (
                        X[p[i - 1][k - 1], j] + gap_extend for k in range(1, d + 1) if p[i - 1][k - 1] >= 0
                        and m >= p[i - 1][k - 1]
                    ),
                    default=-inf
                ),
            )
            H[i, j] = max(
                # pair
                max(
                    (
                        H[
                            p[i - 1][k - 1], j - 1
                        ] + matrix(a[i - 1], b[j - 1]) for k in range(1, d + 1) if p[i - 1][k - 1] >= 0
                        and m >= p[i - 1][k - 1]
                    ),
                    default=-inf
                ),
                X[i, j],
                Y[i, j],
            )

    # Walk back from the end, by the first case that gives each cell its value.
    ends = [(H[i, n], "H", i, n) for i in range(m + 1)]
    best, table, i, j = max(ends, key=lambda end: end[0])
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    row_a, row_b = "", ""
    while i > 0 or j > 0:
        if table == "Y":  # insert
            if Y[i, j] == H[i, j - 1] + gap_open:
                table = "H"
            else:
                table = "Y"
            row_a, row_b = "-" + row_a, b[j - 1] + row_b
            j = j - 1
        elif table == "X":  # delete
            if found := [
                k for k in range(1, d + 1) if p[i - 1][k - 1] >= 0
                and m >= p[i - 1][k - 1]
                and X[i, j] == H[p[i - 1][k - 1], j] + gap_open
            ]:
                k = found[0]
                row_a, row_b = a[p[i - 1][k - 1] : i] + row_a, "-" * (i - p[i - 1][k - 1]) + row_b
                table, i = "H", p[i - 1][k - 1]
            else:
                k = next(
                    k for k in range(1, d + 1) if p[i - 1][k - 1] >= 0
                    and m >= p[i - 1][k - 1]
                    and X[i, j] == X[p[i - 1][k - 1], j] + gap_extend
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
                and H[i, j] == H[p[i - 1][k - 1], j - 1] + matrix(a[i - 1], b[j - 1])
            ]:
                k = found[0]
                row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
                row_a, row_b = a[p[i - 1][k - 1] : i - 1] + row_a, "-" * (i - p[i - 1][k - 1] - 1) + row_b
                table, i, j = "H", p[i - 1][k - 1], j - 1
            elif H[i, j] == X[i, j]:
                table = "X"
            else:
                table = "Y"
    return best, [row_a, row_b]


def score(a, p, b, low, high, **params):
    return align(a, p, b, low, high, **params)[0]
