"""The discrete Fréchet distance: the shortest leash for two walkers who never step back."""

from math import inf, isfinite


def score(x, y):
    """The score alone."""
    m, n = len(x), len(y)

    C = [[inf] * (n + 1) for _ in range(m + 1)]
    C[0][0] = 0
    for i in range(1, m + 1):
        for j in range(1, n + 1):
            C[i][j] = max(abs(x[i - 1] - y[j - 1]), min(C[i - 1][j - 1], C[i - 1][j], C[i][j - 1]))

    best = C[m][n]
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    return best
