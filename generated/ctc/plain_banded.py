"""The CTC loss: minus the log of the probability that frames spell the labels, once repeats and blanks are dropped.
logp has a row of log-probabilities for each frame. Classes count from 0.

Only the band of cells with low <= u - t <= high is filled. Every other cell is impossible.
"""

from collections import defaultdict
from math import exp, inf, isfinite, log


def logsum(values):
    """log(sum(exp(value))), with the largest value taken out so that nothing overflows."""
    values = list(values)
    top = max(values, default=-inf)
    return top + log(sum(exp(value - top) for value in values)) if isfinite(top) else top


def score(logp, labels, low, high, blank=0):
    """The score alone."""
    T, U = len(logp), len(labels)

    B = defaultdict(lambda: -inf)
    L = defaultdict(lambda: -inf)
    if low <= 0 <= high:
        B[0, 0] = 0
    for t in range(max(1, -high), min(T, -low) + 1):
        B[t, 0] = B[t - 1, 0] + logp[t - 1][blank]
    for t in range(1, T + 1):
        for u in range(max(1, t + low), min(U, t + high) + 1):
            B[t, u] = logsum([B[t - 1, u], L[t - 1, u]]) + logp[t - 1][blank]
            L[t, u] = (
                logsum(
                    [
                        L[t - 1, u], B[t - 1, u - 1], L[t - 1, u - 1] if u > 1
                        and labels[u - 1] != labels[u - 2] else -inf
                    ]
                )
                + logp[t - 1][labels[u - 1]]
            )

    best = logsum([B[T, U], L[T, U]])
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    return -best
