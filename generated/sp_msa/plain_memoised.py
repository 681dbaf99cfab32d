"""Multiple alignment of any number of sequences: a column scores the sum over all its pairs.

Each table is a function that remembers its results, so only the cells that are asked for are computed. Calls nest
as deep as a path is long, and Python's recursion limit ends that at a few hundred letters.
"""

from functools import cache
from math import inf


def scores(same, different):
    return lambda letter, other: same if letter == other else different


def align(x1, x2, x3, match=1, mismatch=-1, gap=-2, matrix=None):
    """The best score, and the aligned rows that reach it."""
    n1, n2, n3 = len(x1), len(x2), len(x3)
    matrix = matrix or scores(match, mismatch)

    def pair(c, d):
        if c == "-" and d == "-":
            return 0
        if c == "-" or d == "-":
            return gap
        return matrix(c, d)

    @cache
    def D(i1, i2, i3):
        if i1 == 0 and i2 == 0 and i3 == 0:
            return 0
        return max(
            D(i1 - 1, i2 - 1, i3 - 1) + (
                pair(x1[i1 - 1], x2[i2 - 1]) + pair(x1[i1 - 1], x3[i3 - 1]) + pair(x2[i2 - 1], x3[i3 - 1])
            )
            if i1 > 0 and i2 > 0 and i3 > 0 else -inf,
            D(i1 - 1, i2 - 1, i3) + (pair(x1[i1 - 1], x2[i2 - 1]) + pair(x1[i1 - 1], "-") + pair(x2[i2 - 1], "-"))
            if i1 > 0 and i2 > 0 else -inf,
            D(i1 - 1, i2, i3 - 1) + (pair(x1[i1 - 1], "-") + pair(x1[i1 - 1], x3[i3 - 1]) + pair("-", x3[i3 - 1]))
            if i1 > 0 and i3 > 0 else -inf,
            D(i1 - 1, i2, i3) + (pair(x1[i1 - 1], "-") + pair(x1[i1 - 1], "-") + pair("-", "-"))
            if i1 > 0 else -inf,
            D(i1, i2 - 1, i3 - 1) + (pair("-", x2[i2 - 1]) + pair("-", x3[i3 - 1]) + pair(x2[i2 - 1], x3[i3 - 1]))
            if i2 > 0 and i3 > 0 else -inf,
            D(i1, i2 - 1, i3) + (pair("-", x2[i2 - 1]) + pair("-", "-") + pair(x2[i2 - 1], "-"))
            if i2 > 0 else -inf,
            D(i1, i2, i3 - 1) + (pair("-", "-") + pair("-", x3[i3 - 1]) + pair("-", x3[i3 - 1]))
            if i3 > 0 else -inf,
        )

    # Walk back from the end, by the first case that gives each cell its value.
    best = D(n1, n2, n3)
    i1, i2, i3 = n1, n2, n3
    row_x1, row_x2, row_x3 = "", "", ""
    while i1 > 0 or i2 > 0 or i3 > 0:
        if (
            i1 > 0
            and i2 > 0
            and i3 > 0
            and D(i1, i2, i3) == D(i1 - 1, i2 - 1, i3 - 1) + (
                pair(x1[i1 - 1], x2[i2 - 1]) + pair(x1[i1 - 1], x3[i3 - 1]) + pair(x2[i2 - 1], x3[i3 - 1])
            )
        ):
            row_x1, row_x2, row_x3 = x1[i1 - 1] + row_x1, x2[i2 - 1] + row_x2, x3[i3 - 1] + row_x3
            i1, i2, i3 = i1 - 1, i2 - 1, i3 - 1
        elif (
            i1 > 0
            and i2 > 0
            and D(i1, i2, i3) == D(i1 - 1, i2 - 1, i3) + (
                pair(x1[i1 - 1], x2[i2 - 1]) + pair(x1[i1 - 1], "-") + pair(x2[i2 - 1], "-")
            )
        ):
            row_x1, row_x2, row_x3 = x1[i1 - 1] + row_x1, x2[i2 - 1] + row_x2, "-" + row_x3
            i1, i2 = i1 - 1, i2 - 1
        elif (
            i1 > 0
            and i3 > 0
            and D(i1, i2, i3) == D(i1 - 1, i2, i3 - 1) + (
                pair(x1[i1 - 1], "-") + pair(x1[i1 - 1], x3[i3 - 1]) + pair("-", x3[i3 - 1])
            )
        ):
            row_x1, row_x2, row_x3 = x1[i1 - 1] + row_x1, "-" + row_x2, x3[i3 - 1] + row_x3
            i1, i3 = i1 - 1, i3 - 1
        elif (
            i1 > 0
            and D(i1, i2, i3) == D(i1 - 1, i2, i3) + (pair(x1[i1 - 1], "-") + pair(x1[i1 - 1], "-") + pair("-", "-"))
        ):
            row_x1, row_x2, row_x3 = x1[i1 - 1] + row_x1, "-" + row_x2, "-" + row_x3
            i1 = i1 - 1
        elif (
            i2 > 0
            and i3 > 0
            and D(i1, i2, i3) == D(i1, i2 - 1, i3 - 1) + (
                pair("-", x2[i2 - 1]) + pair("-", x3[i3 - 1]) + pair(x2[i2 - 1], x3[i3 - 1])
            )
        ):
            row_x1, row_x2, row_x3 = "-" + row_x1, x2[i2 - 1] + row_x2, x3[i3 - 1] + row_x3
            i2, i3 = i2 - 1, i3 - 1
        elif (
            i2 > 0
            and D(i1, i2, i3) == D(i1, i2 - 1, i3) + (pair("-", x2[i2 - 1]) + pair("-", "-") + pair(x2[i2 - 1], "-"))
        ):
            row_x1, row_x2, row_x3 = "-" + row_x1, x2[i2 - 1] + row_x2, "-" + row_x3
            i2 = i2 - 1
        else:
            row_x1, row_x2, row_x3 = "-" + row_x1, "-" + row_x2, x3[i3 - 1] + row_x3
            i3 = i3 - 1
    return best, [row_x1, row_x2, row_x3]


def score(x1, x2, x3, **params):
    return align(x1, x2, x3, **params)[0]
