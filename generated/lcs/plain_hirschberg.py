"""The length of a longest common subsequence.

Hirschberg's algorithm, in linear space. A forward and a backward pass meet at the middle row. The best path goes
through the cell with the best sum of the two, which cuts the table into two smaller parts.
"""

from collections import defaultdict
from itertools import pairwise
from math import inf


def new_table():
    """A row exists once it is used, and a cell is impossible until it is set."""
    return defaultdict(lambda: defaultdict(lambda: -inf))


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
        return L

    def backward(end, top, left):
        """The best score from each cell to `end`: every step, reversed."""
        bottom, right = end
        L_back = new_table()
        for i in range(bottom, top - 1, -1):
            for j in range(right, left - 1, -1):
                if (i, j) == end:
                    L_back[i][j] = 0
                else:
                    L_back[i][j] = max(
                        L_back[i + 1][j + 1] + 1 if i < m and j < n and a[i] == b[j] else -inf,  # pair
                        L_back[i + 1][j],  # delete
                        L_back[i][j + 1],  # insert
                    )
            L_back.pop(i + 2, None)
        return L_back

    def crossing(start, end, middle):
        """A cell of a best path in the row `middle`."""
        (_, left), (_, right) = start, end
        before = forward(start, middle, right)
        after = backward(end, middle, left)
        sums = {(middle, j): before[middle][j] + after[middle][j] for j in range(left, right + 1)}
        return max(sums, key=sums.get)

    def source(L, i, j):
        """The cell before this one on its best path."""
        if i > 0 and j > 0 and a[i - 1] == b[j - 1] and L[i][j] == L[i - 1][j - 1] + 1:  # pair
            return i - 1, j - 1
        elif L[i][j] == L[i - 1][j]:  # delete
            return i - 1, j
        else:  # insert
            return i, j - 1

    def path(start, end):
        """The cells of the best path between these two."""
        (top, _), (bottom, right) = start, end
        if bottom - top <= 1:
            # The pass keeps all of so few rows, so walk back through them.
            L, cells = forward(start, bottom, right), [end]
            while cells[-1] != start:
                cells.append(source(L, *cells[-1]))
            return cells[::-1]
        cut = crossing(start, end, (top + bottom) // 2)
        return path(start, cut) + path(cut, end)[1:]

    # One pass finds the score, and where the path ends.
    L = forward((0, 0), m, n)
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
    return align(a, b)[0]
