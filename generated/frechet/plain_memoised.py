"""The discrete Fréchet distance: the shortest leash for two walkers who never step back.

Each table is a function that remembers its results, so only the cells that are asked for are computed. Calls nest
as deep as a path is long, and Python's recursion limit ends that at a few hundred letters.
"""

from functools import cache
from math import inf, isfinite


def score(x, y):
    """The score alone."""
    m, n = len(x), len(y)

    @cache
    def C(i, j):
        if i == 0 and j == 0:
            return 0
        if i > 0 and j > 0:
            return max(abs(x[i - 1] - y[j - 1]), min(C(i - 1, j - 1), C(i - 1, j), C(i, j - 1)))
        return inf

    best = C(m, n)
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    return best
