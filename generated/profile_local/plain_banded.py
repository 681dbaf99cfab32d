"""Local alignment of a position-specific score matrix to a sequence: 4 columns for DNA, or 20 for a protein.

Only the band of cells with low <= j - i <= high is filled. Every other cell is impossible.
"""

from collections import defaultdict
from math import inf


def align(p, b, low, high, unknown=-1, gap_open=-12, gap_extend=-1):
    """The best score, and the aligned rows that reach it."""
    m, n = len(p), len(b)
    d = max(map(len, p), default=1)

    def base(i, x):
        return (
            unknown
            if x in "NRYSWKMBDHVnryswkmbdhv" else p[i - 1][
                (4 if x in "Uu" else ("acgt".index(x) + 1 if x in "acgt" else "ACGT".index(x) + 1)) - 1
            ]
        )

    def residue(i, x):
        return (
            unknown
            if x in "XBZJUOxbzjuo*" else p[i - 1][
                (
                    "arndcqeghilkmfpstwyv".index(x) + 1
                    if x in "arndcqeghilkmfpstwyv" else "ARNDCQEGHILKMFPSTWYV".index(x) + 1
                ) - 1
            ]
        )

    def pair(i, j):
        return base(i, b[j - 1]) if d == 4 else residue(i, b[j - 1])

    M = defaultdict(lambda: -inf)
    X = defaultdict(lambda: -inf)
    Y = defaultdict(lambda: -inf)
    for i in range(1, m + 1):
        for j in range(max(1, i + low), min(n, i + high) + 1):
            M[i, j] = pair(i, j) + max(0, M[i - 1, j - 1], X[i - 1, j - 1], Y[i - 1, j - 1])  # pair
            X[i, j] = max(M[i - 1, j] + gap_open, X[i - 1, j] + gap_extend, Y[i - 1, j] + gap_open)  # delete
            Y[i, j] = max(M[i, j - 1] + gap_open, X[i, j - 1] + gap_open, Y[i, j - 1] + gap_extend)  # insert

    # Walk back from the end, by the first case that gives each cell its value.
    ends = [(0, "M", 0, 0)]
    ends += [(M[i, j], "M", i, j) for i in range(1, m + 1) for j in range(max(1, i + low), min(n, i + high) + 1)]
    best, table, i, j = max(ends, key=lambda end: end[0])
    row_p, row_b = [], ""
    while i > 0 or j > 0:
        if table == "M":  # pair
            if M[i, j] == pair(i, j):
                row_p, row_b = [p[i - 1]] + row_p, b[j - 1] + row_b
                break
            elif M[i, j] == M[i - 1, j - 1] + pair(i, j):
                row_p, row_b = [p[i - 1]] + row_p, b[j - 1] + row_b
                table, i, j = "M", i - 1, j - 1
            elif M[i, j] == X[i - 1, j - 1] + pair(i, j):
                row_p, row_b = [p[i - 1]] + row_p, b[j - 1] + row_b
                table, i, j = "X", i - 1, j - 1
            else:
                row_p, row_b = [p[i - 1]] + row_p, b[j - 1] + row_b
                table, i, j = "Y", i - 1, j - 1
        elif table == "X":  # delete
            if X[i, j] == M[i - 1, j] + gap_open:
                table = "M"
            elif X[i, j] == X[i - 1, j] + gap_extend:
                table = "X"
            else:
                table = "Y"
            row_p, row_b = [p[i - 1]] + row_p, "-" + row_b
            i = i - 1
        else:  # insert
            if Y[i, j] == M[i, j - 1] + gap_open:
                table = "M"
            elif Y[i, j] == X[i, j - 1] + gap_open:
                table = "X"
            else:
                table = "Y"
            row_p, row_b = ["-"] + row_p, b[j - 1] + row_b
            j = j - 1
    return best, [row_p, row_b]


def score(p, b, low, high, **params):
    return align(p, b, low, high, **params)[0]
