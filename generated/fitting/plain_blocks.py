"""Fitting alignment: all of b against the substring of a that suits it best.

The Four-Russians method. Measured from its corner, a block of cells depends only on its letters and on its first
row and column. Neighbouring cells differ by just a few values, so the same blocks keep coming back. Each is
solved when it first occurs, and looked up from then on.
"""

from functools import cache

SIZE = 3  # the rows and columns of a block


def scores(same, different):
    return lambda letter, other: same if letter == other else different


def align(a, b, match=1, mismatch=-1, gap=-2, matrix=None):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)
    matrix = matrix or scores(match, mismatch)

    @cache
    def solved(a, b, left, top):
        """A block's cells, less the value of its corner."""
        F = [list(top)] + [[first] + [0] * len(b) for first in left[1:]]
        for i in range(1, len(a) + 1):
            for j in range(1, len(b) + 1):
                F[i][j] = max(
                    F[i - 1][j - 1] + matrix(a[i - 1], b[j - 1]),  # pair
                    F[i - 1][j] + gap,  # delete
                    F[i][j - 1] + gap,  # insert
                )
        return F

    def F(i, j):
        """A cell of an edge, or of a finished block."""
        if j == 0:
            return 0
        if i == 0:
            return j * gap  # insert
        corner, cells = blocks[(i - 1) // SIZE, (j - 1) // SIZE]
        return corner + cells[(i - 1) % SIZE + 1][(j - 1) % SIZE + 1]

    blocks = {}
    for i in range(0, m, SIZE):
        for j in range(0, n, SIZE):
            bottom, right, corner = min(i + SIZE, m), min(j + SIZE, n), F(i, j)
            left = tuple(F(row, j) - corner for row in range(i, bottom + 1))
            top = tuple(F(i, column) - corner for column in range(j, right + 1))
            blocks[i // SIZE, j // SIZE] = corner, solved(a[i:bottom], b[j:right], left, top)

    # Walk back from the end, by the first case that gives each cell its value.
    ends = [(F(i, n), i, n) for i in range(m + 1)]
    best, i, j = max(ends, key=lambda end: end[0])
    row_a, row_b = "", ""
    while i > 0 and j > 0:
        if F(i, j) == F(i - 1, j - 1) + matrix(a[i - 1], b[j - 1]):  # pair
            row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
            i, j = i - 1, j - 1
        elif F(i, j) == F(i - 1, j) + gap:  # delete
            row_a, row_b = a[i - 1] + row_a, "-" + row_b
            i = i - 1
        else:  # insert
            row_a, row_b = "-" + row_a, b[j - 1] + row_b
            j = j - 1
    # The letters that are left face gaps.
    row_a, row_b = "-" * j + row_a, b[:j] + row_b
    return best, [row_a, row_b]


def score(a, b, **params):
    return align(a, b, **params)[0]
