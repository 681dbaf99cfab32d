"""Dynamic time warping of series with d channels: the least sum of squared distances between matched points."""

from math import inf, isfinite


def align(x, y):
    """The best score, and the aligned rows that reach it."""
    m, n = len(x), len(y)
    d = max(map(len, [*x, *y]), default=1)

    def distance(i, j):
        return sum((x[i - 1][k - 1] - y[j - 1][k - 1]) ** 2 for k in range(1, d + 1))

    D = [[inf] * (n + 1) for _ in range(m + 1)]
    D[0][0] = 0
    for i in range(1, m + 1):
        for j in range(1, n + 1):
            D[i][j] = distance(i, j) + min(D[i - 1][j - 1], D[i - 1][j], D[i][j - 1])

    # Walk back from the end, by the first case that gives each cell its value.
    best = D[m][n]
    i, j = m, n
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    row_x, row_y = [], []
    while i > 0 or j > 0:
        if D[i][j] == D[i - 1][j - 1] + distance(i, j):
            row_x, row_y = [x[i - 1]] + row_x, [y[j - 1]] + row_y
            i, j = i - 1, j - 1
        elif D[i][j] == D[i - 1][j] + distance(i, j):
            row_x, row_y = [x[i - 1]] + row_x, ["-"] + row_y
            i = i - 1
        else:
            row_x, row_y = ["-"] + row_x, [y[j - 1]] + row_y
            j = j - 1
    return best, [row_x, row_y]


def score(x, y):
    return align(x, y)[0]
