"""The log10 likelihood of a read given a haplotype, summed over all alignments, as variant callers compute it.

Only the band of cells with low <= j - i <= high is filled. Every other cell is impossible.
"""

import math
from collections import defaultdict
from math import inf, isfinite


def log10(value):
    return math.log10(value) if value else -inf


def score(h, r, q, low, high, gap_open=None, gap_extend=0.1):
    """The score alone."""
    m, n = len(h), len(r)
    if isinstance(q, str):
        q = [ord(letter) - 33 for letter in q]  # FASTQ
    if gap_open is None:
        gap_open = 10 ** -4.5

    def error(j):
        return 10 ** (-q[j - 1] / 10)

    def emit(i, j):
        return 1 - error(j) if h[i - 1] == r[j - 1] or h[i - 1] == "N" or r[j - 1] == "N" else error(j) / 3

    D = defaultdict(lambda: inf)
    M = defaultdict(lambda: inf)
    I = defaultdict(lambda: inf)
    for i in range(max(0, -high), min(m, -low) + 1):
        D[i, 0] = 1 / max(m, 1)
        M[i, 0] = 0
        I[i, 0] = 0
    for j in range(max(1, low), min(n, high) + 1):
        D[0, j] = 0
        M[0, j] = 0
        I[0, j] = (
            (M[0, j - 1] * gap_open if isfinite(M[0, j - 1]) else 0)
            + (I[0, j - 1] * gap_extend if isfinite(I[0, j - 1]) else 0)
        )
    for i in range(1, m + 1):
        for j in range(max(1, i + low), min(n, i + high) + 1):
            D[i, j] = (
                (M[i - 1, j] * gap_open if isfinite(M[i - 1, j]) else 0)
                + (D[i - 1, j] * gap_extend if isfinite(D[i - 1, j]) else 0)
            )
            M[i, j] = emit(i, j) * (
                (M[i - 1, j - 1] * (1 - 2 * gap_open) if isfinite(M[i - 1, j - 1]) else 0)
                + (I[i - 1, j - 1] * (1 - gap_extend) if isfinite(I[i - 1, j - 1]) else 0)
                + (D[i - 1, j - 1] * (1 - gap_extend) if isfinite(D[i - 1, j - 1]) else 0)
            )
            I[i, j] = (
                (M[i, j - 1] * gap_open if isfinite(M[i, j - 1]) else 0)
                + (I[i, j - 1] * gap_extend if isfinite(I[i, j - 1]) else 0)
            )

    best = sum([
        sum(M[i, n] for i in range(1, m + 1) if isfinite(M[i, n])),
        sum(I[i, n] for i in range(1, m + 1) if isfinite(I[i, n])),
    ])
    if not isfinite(log10(best)):
        raise ValueError("no path reaches the termination")
    return log10(best)
