"""A sequence against a profile HMM with any number of local hits (Plan7), in nats. Its total is the Forward score."""

import math
from collections import defaultdict
from functools import cache
from math import inf, isfinite


def log(value):
    return math.log(value) if value else -inf


def solve(x, e, t):
    """The score, and its steps, each after its sources: (table, cell, label, *what its ranges chose)."""
    m, n = len(x), len(e)
    d = max(map(len, e), default=1)

    def emit(k, y):
        return (
            e[k - 1][(4 if y == "U" else "ACGTRYMKSWHBVDN".index(y) + 1) - 1]
            if d == 15 else e[k - 1][(27 if y == "*" else "ACDEFGHIKLMNPQRSTVWYBJZOUX".index(y) + 1) - 1]
        )

    def stay():
        return log(m / (m + 3))

    def leave():
        return log(3 / (m + 3))

    def null():
        return m * log(m / (m + 1)) - log(m + 1)

    N = defaultdict(lambda: -inf)
    N[0] = 0
    for i in range(1, m + 1):
        if isfinite(N[i - 1]):
            N[i] = N[i - 1] + stay()  # flank

    M = defaultdict(lambda: -inf)
    I = defaultdict(lambda: -inf)
    D = defaultdict(lambda: -inf)
    E = defaultdict(lambda: -inf)
    J = defaultdict(lambda: -inf)
    B = defaultdict(lambda: -inf)
    for i in range(m + 1):
        for k_ in range(min(0, n), n + 1):
            if i > 0 and k_ > 0:
                M[i, k_] = max(  # match
                    B[i - 1, n] + (t[k_ - 1][0] + emit(k_, x[i - 1])) if isfinite(B[i - 1, n]) else -inf,
                    M[i - 1, k_ - 1] + (t[k_ - 1][1] + emit(k_, x[i - 1]))
                    if isfinite(M[i - 1, k_ - 1]) else -inf,
                    I[i - 1, k_ - 1] + (t[k_ - 1][2] + emit(k_, x[i - 1]))
                    if isfinite(I[i - 1, k_ - 1]) else -inf,
                    D[i - 1, k_ - 1] + (t[k_ - 1][3] + emit(k_, x[i - 1]))
                    if isfinite(D[i - 1, k_ - 1]) else -inf,
                )
            if k_ > 0:
                I[i, k_] = max(  # insert
                    M[i - 1, k_] + t[k_ - 1][4] if i > 0 and isfinite(M[i - 1, k_]) else -inf,
                    I[i - 1, k_] + t[k_ - 1][5] if i > 0 and isfinite(I[i - 1, k_]) else -inf,
                )
            if k_ > 0:
                D[i, k_] = max(  # delete
                    M[i, k_ - 1] + t[k_ - 1][6] if isfinite(M[i, k_ - 1]) else -inf,
                    D[i, k_ - 1] + t[k_ - 1][7] if isfinite(D[i, k_ - 1]) else -inf,
                )
            if k_ >= n:
                E[i, k_] = max(
                    max((M[i, k] for k in range(1, n + 1) if isfinite(M[i, k])), default=-inf),
                    max((D[i, k] for k in range(1, n + 1) if isfinite(D[i, k])), default=-inf),
                )
            if k_ >= n:
                J[i, k_] = max(
                    J[i - 1, n] + stay() if i > 0 and isfinite(J[i - 1, n]) else -inf,  # flank
                    E[i, n] - log(2) if isfinite(E[i, n]) else -inf,
                )
            if k_ >= n:
                B[i, k_] = max(
                    N[i] + leave() if isfinite(N[i]) else -inf,
                    J[i, n] + leave() if isfinite(J[i, n]) else -inf,
                )

    C = defaultdict(lambda: -inf)
    for i in range(m + 1):
        C[i] = max(
            C[i - 1] + stay() if i > 0 and isfinite(C[i - 1]) else -inf,  # flank
            E[i, n] - log(2) if isfinite(E[i, n]) else -inf,
        )

    best = C[m] + (leave() - null()) if isfinite(C[m]) else -inf
    if not isfinite(best):
        raise ValueError("no path reaches the termination")

    @cache
    def trace_N(i):
        """List a cell after the sources of the first case that gives it its value."""
        if i == 0:
            steps.append(("N", (i,), None))
        else:
            trace_N(i - 1)
            steps.append(("N", (i,), "flank"))

    @cache
    def trace_M(i, k):
        """List a cell after the sources of the first case that gives it its value."""
        if isfinite(B[i - 1, n]) and M[i, k] == B[i - 1, n] + (t[k - 1][0] + emit(k, x[i - 1])):
            trace_B(i - 1, n)
            steps.append(("M", (i, k), "match"))
        elif isfinite(M[i - 1, k - 1]) and M[i, k] == M[i - 1, k - 1] + (t[k - 1][1] + emit(k, x[i - 1])):
            trace_M(i - 1, k - 1)
            steps.append(("M", (i, k), "match"))
        elif isfinite(I[i - 1, k - 1]) and M[i, k] == I[i - 1, k - 1] + (t[k - 1][2] + emit(k, x[i - 1])):
            trace_I(i - 1, k - 1)
            steps.append(("M", (i, k), "match"))
        else:
            trace_D(i - 1, k - 1)
            steps.append(("M", (i, k), "match"))

    @cache
    def trace_I(i, k):
        """List a cell after the sources of the first case that gives it its value."""
        if i > 0 and isfinite(M[i - 1, k]) and I[i, k] == M[i - 1, k] + t[k - 1][4]:
            trace_M(i - 1, k)
            steps.append(("I", (i, k), "insert"))
        else:
            trace_I(i - 1, k)
            steps.append(("I", (i, k), "insert"))

    @cache
    def trace_D(i, k):
        """List a cell after the sources of the first case that gives it its value."""
        if isfinite(M[i, k - 1]) and D[i, k] == M[i, k - 1] + t[k - 1][6]:
            trace_M(i, k - 1)
            steps.append(("D", (i, k), "delete"))
        else:
            trace_D(i, k - 1)
            steps.append(("D", (i, k), "delete"))

    @cache
    def trace_E(i, k__):
        """List a cell after the sources of the first case that gives it its value."""
        if found := [k for k in range(1, n + 1) if isfinite(M[i, k]) and E[i, k__] == M[i, k]]:
            k = found[0]
            trace_M(i, k)
            steps.append(("E", (i, k__), None, k))
        else:
            k = next(k for k in range(1, n + 1) if isfinite(D[i, k]) and E[i, k__] == D[i, k])
            trace_D(i, k)
            steps.append(("E", (i, k__), None, k))

    @cache
    def trace_J(i, k__):
        """List a cell after the sources of the first case that gives it its value."""
        if i > 0 and isfinite(J[i - 1, n]) and J[i, k__] == J[i - 1, n] + stay():
            trace_J(i - 1, n)
            steps.append(("J", (i, k__), "flank"))
        else:
            trace_E(i, n)
            steps.append(("J", (i, k__), None))

    @cache
    def trace_B(i, k__):
        """List a cell after the sources of the first case that gives it its value."""
        if isfinite(N[i]) and B[i, k__] == N[i] + leave():
            trace_N(i)
            steps.append(("B", (i, k__), None))
        else:
            trace_J(i, n)
            steps.append(("B", (i, k__), None))

    @cache
    def trace_C(i):
        """List a cell after the sources of the first case that gives it its value."""
        if i > 0 and isfinite(C[i - 1]) and C[i] == C[i - 1] + stay():
            trace_C(i - 1)
            steps.append(("C", (i,), "flank"))
        else:
            trace_E(i, n)
            steps.append(("C", (i,), None))

    steps = []
    trace_C(m)
    return best, steps


def score(x, e, t):
    return solve(x, e, t)[0]
