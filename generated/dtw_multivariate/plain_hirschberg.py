"""Dynamic time warping of series with d channels: the least sum of squared distances between matched points.

Hirschberg's algorithm, in linear space. A forward and a backward pass meet at the middle row. The best path goes
through the cell with the best sum of the two, which cuts the table into two smaller parts.
"""

from collections import defaultdict
from itertools import pairwise
from math import inf, isfinite


def new_table():
    """A row exists once it is used, and a cell is impossible until it is set."""
    return defaultdict(lambda: defaultdict(lambda: inf))


def align(x, y):
    """The best score, and the aligned rows that reach it."""
    m, n = len(x), len(y)
    d = max(map(len, [*x, *y]), default=1)

    def distance(i, j):
        return sum((x[i - 1][k - 1] - y[j - 1][k - 1]) ** 2 for k in range(1, d + 1))

    def forward(start, bottom, right):
        """The best score from `start` to each cell. Only the last 2 rows are kept."""
        top, left = start
        D = new_table()
        for i in range(top, bottom + 1):
            for j in range(left, right + 1):
                if (i, j) == start:
                    D[i][j] = 0
                elif i > 0 and j > 0:
                    D[i][j] = distance(i, j) + min(D[i - 1][j - 1], D[i - 1][j], D[i][j - 1])
            D.pop(i - 2, None)
        return D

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
                        D_back[i + 1][j + 1] + distance(i + 1, j + 1) if i < m and j < n else inf,
                        D_back[i + 1][j] + distance(i + 1, j) if i < m and j > 0 else inf,
                        D_back[i][j + 1] + distance(i, j + 1) if i > 0 and j < n else inf,
                    )
            D_back.pop(i + 2, None)
        return D_back

    def crossing(start, end, middle):
        """A cell of a best path in the row `middle`."""
        (_, left), (_, right) = start, end
        before = forward(start, middle, right)
        after = backward(end, middle, left)
        sums = {(middle, j): before[middle][j] + after[middle][j] for j in range(left, right + 1)}
        return min(sums, key=sums.get)

    def source(D, i, j):
        """The cell before this one on its best path."""
        if D[i][j] == D[i - 1][j - 1] + distance(i, j):
            return i - 1, j - 1
        elif D[i][j] == D[i - 1][j] + distance(i, j):
            return i - 1, j
        else:
            return i, j - 1

    def path(start, end):
        """The cells of the best path between these two."""
        (top, _), (bottom, right) = start, end
        if bottom - top <= 1:
            # The pass keeps all of so few rows, so walk back through them.
            D, cells = forward(start, bottom, right), [end]
            while cells[-1] != start:
                cells.append(source(D, *cells[-1]))
            return cells[::-1]
        cut = crossing(start, end, (top + bottom) // 2)
        return path(start, cut) + path(cut, end)[1:]

    # One pass finds the score, and where the path ends.
    D = forward((0, 0), m, n)
    best = D[m][n]
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    end = m, n
    cells = path((0, 0), end)

    # The letters of each step pair up from the left, and the rest face gaps.
    row_x, row_y = [], []
    for (top, left), (i, j) in pairwise(cells):
        width = max(i - top, j - left)
        row_x += [*x[top:i]] + ["-"] * (width - (i - top))
        row_y += [*y[left:j]] + ["-"] * (width - (j - left))
    return best, [row_x, row_y]


def score(x, y):
    return align(x, y)[0]
