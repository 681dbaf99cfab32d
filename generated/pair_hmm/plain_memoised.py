"""The log10 likelihood of a read given a haplotype, summed over all alignments, as variant callers compute it.

Each table is a function that remembers its results, so only the cells that are asked for are computed. Calls nest
as deep as a path is long, and Python's recursion limit ends that at a few hundred letters.
"""

import math
from functools import cache
from math import inf, isfinite


def log10(value):
    return math.log10(value) if value else -inf


def score(h, r, q, gap_open=None, gap_extend=0.1):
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

    @cache
    def D(i, j):
        if j == 0:
            return 1 / max(m, 1)
        return (M(i - 1, j) * gap_open if i > 0 else 0) + (D(i - 1, j) * gap_extend if i > 0 else 0)

    @cache
    def M(i, j):
        if i > 0 and j > 0:
            return emit(i, j) * (
                M(i - 1, j - 1) * (1 - 2 * gap_open)
                + I(i - 1, j - 1) * (1 - gap_extend)
                + D(i - 1, j - 1) * (1 - gap_extend)
            )
        return 0

    @cache
    def I(i, j):
        return (M(i, j - 1) * gap_open if j > 0 else 0) + (I(i, j - 1) * gap_extend if j > 0 else 0)

    best = sum([sum(M(i, n) for i in range(1, m + 1)), sum(I(i, n) for i in range(1, m + 1))])
    if not isfinite(log10(best)):
        raise ValueError("no path reaches the termination")
    return log10(best)
