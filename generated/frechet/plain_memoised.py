"""The discrete Fréchet distance of two curves or series: the shortest leash for two walkers who never step back.

Each table is a function that remembers its results, so only the cells that are asked for are computed. Calls nest
as deep as a path is long, and Python's recursion limit ends that at a few hundred letters.
"""

from functools import cache
from math import inf, isfinite, sqrt


def score(x, y):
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

    @cache
    def C(i, j):
        if i == 0 and j == 0:
            return 0
        if i > 0 and j > 0:
            return max(
                distance(i, j),
                min(
                    C(i - 1, j - 1) if isfinite(C(i - 1, j - 1)) else inf,
                    C(i - 1, j) if isfinite(C(i - 1, j)) else inf,
                    C(i, j - 1) if isfinite(C(i, j - 1)) else inf,
                    inf
                ),
            )
        return inf

    best = C(m, n) if isfinite(C(m, n)) else inf
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    return best
