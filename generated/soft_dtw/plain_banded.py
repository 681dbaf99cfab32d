"""Soft dynamic time warping, by squared differences: a soft minimum over all warping paths, which can be negative.

Only the band of cells with low <= j - i <= high is filled. Every other cell is impossible.
"""

from collections import defaultdict
from math import exp, inf, isfinite, log


def logsum(values):
    """log(sum(exp(value))), with the largest value taken out so that nothing overflows."""
    values = list(values)
    top = max(values, default=-inf)
    return top + log(sum(exp(value - top) for value in values)) if isfinite(top) else top


def score(x, y, low, high, temperature=1.0):
    """The score alone."""
    m, n = len(x), len(y)

    L = defaultdict(lambda: -inf)
    if low <= 0 <= high:
        L[0, 0] = 0
    for i in range(1, m + 1):
        for j in range(max(1, i + low), min(n, i + high) + 1):
            L[i, j] = logsum([L[i - 1, j - 1], L[i - 1, j], L[i, j - 1]]) - (x[i - 1] - y[j - 1]) ** 2 / temperature

    best = L[m, n]
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    return -temperature * best
