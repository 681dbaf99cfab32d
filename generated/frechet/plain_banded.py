"""The discrete Fréchet distance: the shortest leash for two walkers who never step back.

Only the band of cells with low <= j - i <= high is filled. Every other cell is impossible.
"""

from collections import defaultdict
from math import inf, isfinite


def score(x, y, low, high):
    """The score alone."""
    m, n = len(x), len(y)

    C = defaultdict(lambda: inf)
    if low <= 0 <= high:
        C[0, 0] = 0
    for i in range(1, m + 1):
        for j in range(max(1, i + low), min(n, i + high) + 1):
            inner = min(C[i - 1, j - 1], C[i - 1, j], C[i, j - 1])
            C[i, j] = max(abs(x[i - 1] - y[j - 1]), inner if isfinite(inner) else -inf)

    best = C[m, n]
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    return best
