"""Global alignment in which each gap takes the better of two affine scores, so that long gaps cost less a letter.

Only the band of cells with low <= j - i <= high is filled. Every other cell is impossible.
"""

from collections import defaultdict
from math import inf, isfinite


def scores(same, different):
    return lambda letter, other: same if letter == other else different


def align(
    a, b, low, high, match=2, mismatch=-3, gap_open=-7, gap_extend=-2, long_open=-25, long_extend=-1, matrix=None
):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)
    matrix = matrix or scores(match, mismatch)

    M = defaultdict(lambda: -inf)
    X = defaultdict(lambda: -inf)
    Y = defaultdict(lambda: -inf)
    U = defaultdict(lambda: -inf)
    V = defaultdict(lambda: -inf)
    if low <= 0 <= high:
        M[0, 0] = 0
    for i in range(max(1, -high), min(m, -low) + 1):
        X[i, 0] = max(M[i - 1, 0] + gap_open, X[i - 1, 0] + gap_extend)  # delete
        U[i, 0] = max(M[i - 1, 0] + long_open, U[i - 1, 0] + long_extend)  # delete
    for j in range(max(1, low), min(n, high) + 1):
        Y[0, j] = max(M[0, j - 1] + gap_open, Y[0, j - 1] + gap_extend)  # insert
        V[0, j] = max(M[0, j - 1] + long_open, V[0, j - 1] + long_extend)  # insert
    for i in range(1, m + 1):
        for j in range(max(1, i + low), min(n, i + high) + 1):
            M[i, j] = matrix(a[i - 1], b[j - 1]) + max(  # pair
                M[i - 1, j - 1],
                X[i - 1, j - 1],
                Y[i - 1, j - 1],
                U[i - 1, j - 1],
                V[i - 1, j - 1],
            )
            X[i, j] = max(max(M[i - 1, j], Y[i - 1, j], V[i - 1, j]) + gap_open, X[i - 1, j] + gap_extend)  # delete
            Y[i, j] = max(max(M[i, j - 1], X[i, j - 1], U[i, j - 1]) + gap_open, Y[i, j - 1] + gap_extend)  # insert
            U[i, j] = max(  # delete
                max(M[i - 1, j], Y[i - 1, j], V[i - 1, j]) + long_open,
                U[i - 1, j] + long_extend,
            )
            V[i, j] = max(  # insert
                max(M[i, j - 1], X[i, j - 1], U[i, j - 1]) + long_open,
                V[i, j - 1] + long_extend,
            )

    # Walk back from the end, by the first case that gives each cell its value.
    ends = [(M[m, n], "M"), (X[m, n], "X"), (Y[m, n], "Y"), (U[m, n], "U"), (V[m, n], "V")]
    best, table = max(ends, key=lambda end: end[0])
    i, j = m, n
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    row_a, row_b = "", ""
    while i > 0 or j > 0:
        if table == "M":  # pair
            if M[i, j] == M[i - 1, j - 1] + matrix(a[i - 1], b[j - 1]):
                table = "M"
            elif M[i, j] == X[i - 1, j - 1] + matrix(a[i - 1], b[j - 1]):
                table = "X"
            elif M[i, j] == Y[i - 1, j - 1] + matrix(a[i - 1], b[j - 1]):
                table = "Y"
            elif M[i, j] == U[i - 1, j - 1] + matrix(a[i - 1], b[j - 1]):
                table = "U"
            else:
                table = "V"
            row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
            i, j = i - 1, j - 1
        elif table == "X":  # delete
            if X[i, j] == M[i - 1, j] + gap_open:
                table = "M"
            elif X[i, j] == Y[i - 1, j] + gap_open:
                table = "Y"
            elif X[i, j] == V[i - 1, j] + gap_open:
                table = "V"
            else:
                table = "X"
            row_a, row_b = a[i - 1] + row_a, "-" + row_b
            i = i - 1
        elif table == "Y":  # insert
            if Y[i, j] == M[i, j - 1] + gap_open:
                table = "M"
            elif Y[i, j] == X[i, j - 1] + gap_open:
                table = "X"
            elif Y[i, j] == U[i, j - 1] + gap_open:
                table = "U"
            else:
                table = "Y"
            row_a, row_b = "-" + row_a, b[j - 1] + row_b
            j = j - 1
        elif table == "U":  # delete
            if U[i, j] == M[i - 1, j] + long_open:
                table = "M"
            elif U[i, j] == Y[i - 1, j] + long_open:
                table = "Y"
            elif U[i, j] == V[i - 1, j] + long_open:
                table = "V"
            else:
                table = "U"
            row_a, row_b = a[i - 1] + row_a, "-" + row_b
            i = i - 1
        else:  # insert
            if V[i, j] == M[i, j - 1] + long_open:
                table = "M"
            elif V[i, j] == X[i, j - 1] + long_open:
                table = "X"
            elif V[i, j] == U[i, j - 1] + long_open:
                table = "U"
            else:
                table = "V"
            row_a, row_b = "-" + row_a, b[j - 1] + row_b
            j = j - 1
    return best, [row_a, row_b]


def score(a, b, low, high, **params):
    return align(a, b, low, high, **params)[0]
