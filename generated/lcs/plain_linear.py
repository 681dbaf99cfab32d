"""The length of a longest common subsequence.

Only the last few rows are kept, which is all that the score needs. For the alignment, each cell below the middle
row notes where its path crossed that row. The last cell's crossing cuts the table into two smaller parts.
"""

from collections import defaultdict
from itertools import pairwise
from math import inf, isfinite


def new_table():
    """A row exists once it is used, and a cell is impossible until it is set."""
    return defaultdict(lambda: defaultdict(lambda: -inf))


def last_rows(filling):
    """Run a pass to its end."""
    *_, (_, rows) = filling
    return rows


def align(a, b):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)

    def forward(start, bottom, right):
        """The best score from `start` to each cell. Only the last 2 rows are kept."""
        top, left = start
        L = new_table()
        for i in range(top, bottom + 1):
            for j in range(left, right + 1):
                if (i, j) == start:
                    L[i][j] = 0
                else:
                    L[i][j] = max(
                        L[i - 1][j - 1] + 1 if i > 0 and j > 0 and a[i - 1] == b[j - 1] else -inf,  # pair
                        L[i - 1][j],  # delete
                        L[i][j - 1],  # insert
                    )
            L.pop(i - 2, None)
            yield i, L

    def source(L, i, j):
        """The cell before this one on its best path."""
        if i > 0 and j > 0 and a[i - 1] == b[j - 1] and L[i][j] == L[i - 1][j - 1] + 1:  # pair
            return i - 1, j - 1
        elif L[i][j] == L[i - 1][j]:  # delete
            return i - 1, j
        else:  # insert
            return i, j - 1

    def crossing(start, end, middle):
        """The best path's last cell in the rows down to `middle`."""
        (_, left), (bottom, right) = start, end
        crossed = {}
        for i, L in forward(start, bottom, right):
            for j in range(left, right + 1):
                if i > middle and isfinite(L[i][j]):
                    before = source(L, i, j)
                    crossed[i, j] = crossed.get(before, before)
            crossed = {cell: cut for cell, cut in crossed.items() if cell[0] == i}
        return crossed[end]

    def path(start, end):
        """The cells of the best path between these two."""
        (top, _), (bottom, right) = start, end
        if bottom - top <= 1:
            # The pass keeps all of so few rows, so walk back through them.
            L, cells = last_rows(forward(start, bottom, right)), [end]
            while cells[-1] != start:
                cells.append(source(L, *cells[-1]))
            return cells[::-1]
        cut = crossing(start, end, (top + bottom) // 2)
        return path(start, cut) + path(cut, end)[1:]

    # One pass finds the score, and where the path ends.
    L = last_rows(forward((0, 0), m, n))
    best = L[m][n]
    end = m, n
    cells = path((0, 0), end)

    # The letters of each step pair up from the left, and the rest face gaps.
    row_a, row_b = "", ""
    for (top, left), (i, j) in pairwise(cells):
        width = max(i - top, j - left)
        row_a += a[top:i].ljust(width, "-")
        row_b += b[left:j].ljust(width, "-")
    return best, [row_a, row_b]


def score(a, b):
    """The score alone."""
    m, n = len(a), len(b)

    L = new_table()
    for i in range(m + 1):
        for j in range(n + 1):
            if j == 0 or i == 0:
                L[i][j] = 0
            else:
                L[i][j] = max(
                    L[i - 1][j - 1] + 1 if a[i - 1] == b[j - 1] else -inf,  # pair
                    L[i - 1][j],  # delete
                    L[i][j - 1],  # insert
                )
        L.pop(i - 1, None)
    best = L[m][n]
    return best
