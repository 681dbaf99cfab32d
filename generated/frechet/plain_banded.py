"""The discrete Fréchet distance of two curves or series: the shortest leash for two walkers who never step back.

Only the band of cells with low <= j - i <= high is filled. Every other cell is impossible.
"""

from collections import defaultdict
from math import inf, isfinite, sqrt


def score(x, y, low, high):
    """The score alone."""
    m, n = len(x), len(y)
    x = [at if hasattr(at, "__len__") else [at] for at in x]
    y = [at if hasattr(at, "__len__") else [at] for at in y]
    d = max(map(len, [*x, *y]), default=1)

    def distance(i, j):
        return (
            abs(x[i - 1][0] - y[j - 1][0])
            if d == 1 else sqrt(sum((x[i - 1][k - 1] - y[j - 1][k - 1]) ** 2 for k in range(1, d + 1)))
        )

    C = defaultdict(lambda: inf)
    if low <= 0 <= high:
        C[0, 0] = 0
    for i in range(1, m + 1):
        for j in range(max(1, i + low), min(n, i + high) + 1):
            C[i, j] = max(
                distance(i, j),
                min(
                    C[i - 1, j - 1] if isfinite(C[i - 1, j - 1]) else inf,
                    C[i - 1, j] if isfinite(C[i - 1, j]) else inf,
                    C[i, j - 1] if isfinite(C[i, j - 1]) else inf,
                    inf
                ),
            )

    best = C[m, n] if isfinite(C[m, n]) else inf
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    return best
