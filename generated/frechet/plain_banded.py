"""The discrete Fréchet distance: the shortest leash for two walkers who never step back.

Only the band of cells with low <= j - i <= high is filled. Every other cell is impossible.
"""

from collections import defaultdict
from math import inf, isfinite


def score(x, y, low, high):
    """The score alone."""
    m, n = len(x), len(y)

    C = defaultdict(lambda: -inf)
    if low <= 0 <= high:
        C[0, 0] = 0
    for i in range(1, m + 1):
        for j in range(max(1, i + low), min(n, i + high) + 1):
            C[i, j] = max(
                abs(x[i - 1] - y[j - 1]),
                min(C[i - 1, j - 1] if i > 0 and j > 0 and isfinite(C[i - 1, j - 1]) else inf, C[i - 1, j] if i > 0 and isfinite(C[i - 1, j]) else inf, C[i, j - 1] if j > 0 and isfinite(C[i, j - 1]) else inf) if isfinite(
                    min(
                        C[i - 1, j - 1] if i > 0
                        and j > 0
                        and isfinite(C[i - 1, j - 1]) else inf, C[i - 1, j] if i > 0
                        and isfinite(C[i - 1, j]) else inf, C[i, j - 1] if j > 0
                        and isfinite(C[i, j - 1]) else inf
                    )
                ) else -inf,
            )

    best = C[m, n] if isfinite(C[m, n]) else -inf
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    return best
