"""Soft dynamic time warping, by squared differences: a soft minimum over all warping paths, which can be negative.

Each table is a function that remembers its results, so only the cells that are asked for are computed. Calls nest
as deep as a path is long, and Python's recursion limit ends that at a few hundred letters.
"""

from functools import cache
from math import exp, inf, isfinite, log


def logsum(values):
    """log(sum(exp(value))), with the largest value taken out so that nothing overflows."""
    values = list(values)
    top = max(values, default=-inf)
    return top + log(sum(exp(value - top) for value in values)) if isfinite(top) else top


def score(x, y, temperature=1.0):
    """The score alone."""
    m, n = len(x), len(y)

    @cache
    def L(i, j):
        if i == 0 and j == 0:
            return 0
        if i > 0 and j > 0:
            return logsum([L(i - 1, j - 1), L(i - 1, j), L(i, j - 1)]) - (x[i - 1] - y[j - 1]) ** 2 / temperature
        return -inf

    best = L(m, n)
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    return -temperature * best
