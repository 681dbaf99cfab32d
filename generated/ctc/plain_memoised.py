"""The CTC loss: minus the log of the probability that frames spell the labels, once repeats and blanks are dropped.
logp has a row of log-probabilities for each frame. Classes count from 0.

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


def score(logp, labels, blank=0):
    """The score alone."""
    T, U = len(logp), len(labels)

    @cache
    def B(t, u):
        if t == 0 and u == 0:
            return 0
        if t > 0:
            return logsum([B(t - 1, u), L(t - 1, u)]) + logp[t - 1][blank]
        return -inf

    @cache
    def L(t, u):
        if t > 0 and u > 0:
            return (
                logsum(
                    [
                        L(t - 1, u), B(t - 1, u - 1), L(t - 1, u - 1) if u > 1
                        and labels[u - 1] != labels[u - 2] else -inf
                    ]
                )
                + logp[t - 1][labels[u - 1]]
            )
        return -inf

    best = logsum([B(T, U), L(T, U)])
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    return -best
