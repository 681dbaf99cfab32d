"""Subsequence time warping: all of the series y against the stretch of x that suits it best, by absolute difference.

Hirschberg's algorithm, in linear space. A forward and a backward pass meet at the middle row. The best path goes
through the cell with the best sum of the two, which cuts the table into two smaller parts.
"""

from collections import defaultdict
from itertools import pairwise
from math import inf, isfinite


def new_table():
    """A row exists once it is used, and a cell is impossible until it is set."""
    return defaultdict(lambda: defaultdict(lambda: inf))


def last_rows(filling):
    """Run a pass to its end."""
    *_, (_, rows) = filling
    return rows


def align(x, y):
    """The best score, and the aligned rows that reach it."""
    m, n = len(x), len(y)

    def forward(start, bottom, right):
        """The best score from `start` (None allows any) to each cell. Only the last 2 rows are kept."""
        top, left = start or (0, 0)
        D = new_table()
        for i in range(top, bottom + 1):
            for j in range(left, right + 1):
                if (i, j) == start:
                    D[i][j] = 0
                elif j == 0:
                    D[i][j] = 0 if start is None else inf
                elif i == 0:
                    D[i][j] = inf
                else:
                    D[i][j] = abs(x[i - 1] - y[j - 1]) + min(
                        D[i - 1][j - 1],  # both
                        D[i - 1][j],  # hold_y
                        D[i][j - 1],  # hold_x
                    )
            D.pop(i - 2, None)
            yield i, D

    def backward(end, top, left):
        """The best score from each cell to `end`: every step, reversed."""
        bottom, right = end
        D_back = new_table()
        for i in range(bottom, top - 1, -1):
            for j in range(right, left - 1, -1):
                if (i, j) == end:
                    D_back[i][j] = 0
                else:
                    D_back[i][j] = min(
                        D_back[i + 1][j + 1] + abs(x[i] - y[j]) if i < m and j < n else inf,  # both
                        D_back[i + 1][j] + abs(x[i] - y[j - 1]) if i < m and j > 0 else inf,  # hold_y
                        D_back[i][j + 1] + abs(x[i - 1] - y[j]) if i > 0 and j < n else inf,  # hold_x
                    )
            D_back.pop(i + 2, None)
            yield i, D_back

    def crossing(start, end, middle):
        """A cell of a best path in the row `middle`."""
        (_, left), (_, right) = start, end
        before = last_rows(forward(start, middle, right))
        after = last_rows(backward(end, middle, left))
        sums = {(middle, j): before[middle][j] + after[middle][j] for j in range(left, right + 1)}
        return min(sums, key=sums.get)

    def source(D, i, j):
        """The cell before this one on its best path."""
        if D[i][j] == D[i - 1][j - 1] + abs(x[i - 1] - y[j - 1]):  # both
            return i - 1, j - 1
        elif D[i][j] == D[i - 1][j] + abs(x[i - 1] - y[j - 1]):  # hold_y
            return i - 1, j
        else:  # hold_x
            return i, j - 1

    def path(start, end):
        """The cells of the best path between these two."""
        (top, _), (bottom, right) = start, end
        if bottom - top <= 1:
            # The pass keeps all of so few rows, so walk back through them.
            D, cells = last_rows(forward(start, bottom, right)), [end]
            while cells[-1] != start:
                cells.append(source(D, *cells[-1]))
            return cells[::-1]
        cut = crossing(start, end, (top + bottom) // 2)
        return path(start, cut) + path(cut, end)[1:]

    # One pass finds the score, and where the path ends.
    best, end = inf, None
    for i, D in forward(None, m, n):
        for j in range(n + 1):
            if j == n and D[i][j] < best:
                best, end = D[i][j], (i, j)
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    # A pass back from there finds where it starts.
    opening = inf
    for i, D_back in backward(end, 0, 0):
        for j in range(end[-1], -1, -1):
            if j == 0 and D_back[i][j] < opening:
                opening, start = D_back[i][j], (i, j)
    cells = path(start, end)

    # The letters of each step pair up from the left, and the rest face gaps.
    row_x, row_y = [], []
    for (top, left), (i, j) in pairwise(cells):
        width = max(i - top, j - left)
        row_x += [*x[top:i]] + ["-"] * (width - (i - top))
        row_y += [*y[left:j]] + ["-"] * (width - (j - left))
    return best, [row_x, row_y]


def score(x, y):
    return align(x, y)[0]
