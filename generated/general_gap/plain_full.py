"""Global alignment with any gap function, in cubic time. Change gap(k) to try another."""

from math import floor, inf, isfinite, log2


def scores(same, different):
    return lambda letter, other: same if letter == other else different


def align(a, b, match=2, mismatch=-3, gap_open=-4, gap_growth=2, matrix=None):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)
    matrix = matrix or scores(match, mismatch)

    def gap(k):
        return gap_open - floor(gap_growth * log2(k))

    M = [[-inf] * (n + 1) for _ in range(m + 1)]
    X = [[-inf] * (n + 1) for _ in range(m + 1)]
    Y = [[-inf] * (n + 1) for _ in range(m + 1)]
    M[0][0] = 0
    for i in range(1, m + 1):
        X[i][0] = max(M[i - k][0] + gap(k) for k in range(1, i + 1))  # delete
    for j in range(1, n + 1):
        Y[0][j] = max(M[0][j - k] + gap(k) for k in range(1, j + 1))  # insert
    for i in range(1, m + 1):
        for j in range(1, n + 1):
            M[i][j] = matrix(a[i - 1], b[j - 1]) + max(M[i - 1][j - 1], X[i - 1][j - 1], Y[i - 1][j - 1])  # pair
            X[i][j] = max(max(M[i - k][j], Y[i - k][j]) + gap(k) for k in range(1, i + 1))  # delete
            Y[i][j] = max(max(M[i][j - k], X[i][j - k]) + gap(k) for k in range(1, j + 1))  # insert

    # Walk back from the end, by the first case that gives each cell its value.
    ends = [(M[m][n], "M"), (X[m][n], "X"), (Y[m][n], "Y")]
    best, table = max(ends, key=lambda end: end[0])
    i, j = m, n
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    row_a, row_b = "", ""
    while i > 0 or j > 0:
        if table == "M":  # pair
            if M[i][j] == M[i - 1][j - 1] + matrix(a[i - 1], b[j - 1]):
                table = "M"
            elif M[i][j] == X[i - 1][j - 1] + matrix(a[i - 1], b[j - 1]):
                table = "X"
            else:
                table = "Y"
            row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
            i, j = i - 1, j - 1
        elif table == "X":  # delete
            if found := [k for k in range(1, i + 1) if X[i][j] == M[i - k][j] + gap(k)]:
                k = found[0]
                row_a, row_b = a[i - k : i] + row_a, "-" * k + row_b
                table, i = "M", i - k
            else:
                k = next(k for k in range(1, i + 1) if X[i][j] == Y[i - k][j] + gap(k))
                row_a, row_b = a[i - k : i] + row_a, "-" * k + row_b
                table, i = "Y", i - k
        else:  # insert
            if found := [k for k in range(1, j + 1) if Y[i][j] == M[i][j - k] + gap(k)]:
                k = found[0]
                row_a, row_b = "-" * k + row_a, b[j - k : j] + row_b
                table, j = "M", j - k
            else:
                k = next(k for k in range(1, j + 1) if Y[i][j] == X[i][j - k] + gap(k))
                row_a, row_b = "-" * k + row_a, b[j - k : j] + row_b
                table, j = "X", j - k
    return best, [row_a, row_b]


def score(a, b, **params):
    return align(a, b, **params)[0]
