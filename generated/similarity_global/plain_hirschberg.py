"""Global alignment over a grid of scores, such as a model gives: s[i, j] is the score of pairing positions i and j.

Hirschberg's algorithm, in linear space. A forward and a backward pass meet at the middle row. The best path goes
through the cell with the best sum of the two, which cuts the table into two smaller parts.
"""

from collections import defaultdict
from itertools import pairwise
from math import inf


def new_table():
    """A row exists once it is used, and a cell is impossible until it is set."""
    return defaultdict(lambda: defaultdict(lambda: -inf))


def align(s, gap=-1):
    """The best score, and the aligned rows that reach it."""
    s_rows = range(len(s))
    s_columns = range(max(map(len, s), default=0))
    m, n = len(s_rows), len(s_columns)

    def forward(start, bottom, right):
        """The best score from `start` to each cell. Only the last 2 rows are kept."""
        top, left = start
        F = new_table()
        for i in range(top, bottom + 1):
            for j in range(left, right + 1):
                if (i, j) == start:
                    F[i][j] = 0
                else:
                    F[i][j] = max(
                        F[i - 1][j - 1] + s[i - 1][j - 1] if i > 0 and j > 0 else -inf,  # pair
                        F[i - 1][j] + gap,  # delete
                        F[i][j - 1] + gap,  # insert
                    )
            F.pop(i - 2, None)
        return F

    def backward(end, top, left):
        """The best score from each cell to `end`: every step, reversed."""
        bottom, right = end
        F_back = new_table()
        for i in range(bottom, top - 1, -1):
            for j in range(right, left - 1, -1):
                if (i, j) == end:
                    F_back[i][j] = 0
                else:
                    F_back[i][j] = max(
                        F_back[i + 1][j + 1] + s[i][j] if i < m and j < n else -inf,  # pair
                        F_back[i + 1][j] + gap,  # delete
                        F_back[i][j + 1] + gap,  # insert
                    )
            F_back.pop(i + 2, None)
        return F_back

    def crossing(start, end, middle):
        """A cell of a best path in the row `middle`."""
        (_, left), (_, right) = start, end
        before = forward(start, middle, right)
        after = backward(end, middle, left)
        sums = {(middle, j): before[middle][j] + after[middle][j] for j in range(left, right + 1)}
        return max(sums, key=sums.get)

    def source(F, i, j):
        """The cell before this one on its best path."""
        if i > 0 and j > 0 and F[i][j] == F[i - 1][j - 1] + s[i - 1][j - 1]:  # pair
            return i - 1, j - 1
        elif F[i][j] == F[i - 1][j] + gap:  # delete
            return i - 1, j
        else:  # insert
            return i, j - 1

    def path(start, end):
        """The cells of the best path between these two."""
        (top, _), (bottom, right) = start, end
        if bottom - top <= 1:
            # The pass keeps all of so few rows, so walk back through them.
            F, cells = forward(start, bottom, right), [end]
            while cells[-1] != start:
                cells.append(source(F, *cells[-1]))
            return cells[::-1]
        cut = crossing(start, end, (top + bottom) // 2)
        return path(start, cut) + path(cut, end)[1:]

    # One pass finds the score, and where the path ends.
    F = forward((0, 0), m, n)
    best = F[m][n]
    end = m, n
    cells = path((0, 0), end)

    # The letters of each step pair up from the left, and the rest face gaps.
    row_s_rows, row_s_columns = [], []
    for (top, left), (i, j) in pairwise(cells):
        width = max(i - top, j - left)
        row_s_rows += [*s_rows[top:i]] + ["-"] * (width - (i - top))
        row_s_columns += [*s_columns[left:j]] + ["-"] * (width - (j - left))
    return best, [row_s_rows, row_s_columns]


def score(s, **params):
    return align(s, **params)[0]
