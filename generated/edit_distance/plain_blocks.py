"""Levenshtein distance: the fewest replacements, deletions and insertions that turn a into b.

The Four-Russians method. Measured from its corner, a block of cells depends only on its letters and on its first
row and column. Neighbouring cells differ by just a few values, so the same blocks keep coming back. Each is
solved when it first occurs, and looked up from then on.
"""

from functools import cache

SIZE = 3  # the rows and columns of a block


def align(a, b):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)

    @cache
    def solved(a, b, left, top):
        """A block's cells, less the value of its corner."""
        D = [list(top)] + [[first] + [0] * len(b) for first in left[1:]]
        for i in range(1, len(a) + 1):
            for j in range(1, len(b) + 1):
                D[i][j] = min(
                    D[i - 1][j - 1] + int(a[i - 1] != b[j - 1]),  # pair
                    D[i - 1][j] + 1,  # delete
                    D[i][j - 1] + 1,  # insert
                )
        return D

    def D(i, j):
        """A cell of an edge, or of a finished block."""
        if j == 0:
            return i  # delete
        if i == 0:
            return j  # insert
        corner, cells = blocks[(i - 1) // SIZE, (j - 1) // SIZE]
        return corner + cells[(i - 1) % SIZE + 1][(j - 1) % SIZE + 1]

    blocks = {}
    for i in range(0, m, SIZE):
        for j in range(0, n, SIZE):
            bottom, right, corner = min(i + SIZE, m), min(j + SIZE, n), D(i, j)
            left = tuple(D(row, j) - corner for row in range(i, bottom + 1))
            top = tuple(D(i, column) - corner for column in range(j, right + 1))
            blocks[i // SIZE, j // SIZE] = corner, solved(a[i:bottom], b[j:right], left, top)

    # Walk back from the end, by the first case that gives each cell its value.
    best = D(m, n)
    i, j = m, n
    row_a, row_b = "", ""
    while i > 0 and j > 0:
        if D(i, j) == D(i - 1, j - 1) + int(a[i - 1] != b[j - 1]):  # pair
            row_a, row_b = a[i - 1] + row_a, b[j - 1] + row_b
            i, j = i - 1, j - 1
        elif D(i, j) == D(i - 1, j) + 1:  # delete
            row_a, row_b = a[i - 1] + row_a, "-" + row_b
            i = i - 1
        else:  # insert
            row_a, row_b = "-" + row_a, b[j - 1] + row_b
            j = j - 1
    # The letters that are left face gaps.
    row_a, row_b = a[:i] + "-" * j + row_a, "-" * i + b[:j] + row_b
    return best, [row_a, row_b]


def score(a, b):
    return align(a, b)[0]
