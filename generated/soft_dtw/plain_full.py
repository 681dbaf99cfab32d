"""Soft dynamic time warping, by squared differences: a soft minimum over all warping paths, which can be negative."""

from math import exp, inf, isfinite, log


def logsum(values):
    """log(sum(exp(value))), with the largest value taken out so that nothing overflows."""
    values = list(values)
    top = max(values, default=-inf)
    return top + log(sum(exp(value - top) for value in values)) if isfinite(top) else top


def score(x, y, temperature=1.0):
    """The score alone."""
    m, n = len(x), len(y)

    L = [[-inf] * (n + 1) for _ in range(m + 1)]
    L[0][0] = 0
    for i in range(1, m + 1):
        for j in range(1, n + 1):
            L[i][j] = logsum([L[i - 1][j - 1], L[i - 1][j], L[i][j - 1]]) - (x[i - 1] - y[j - 1]) ** 2 / temperature

    best = L[m][n]
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    return -temperature * best
