"""Local alignment: the best-scoring pair of substrings.

Hirschberg's algorithm, in linear space. A forward and a backward pass meet at the middle row. The best path goes
through the cell with the best sum of the two, which cuts the table into two smaller parts.
"""

from collections import defaultdict
from itertools import pairwise
from math import inf


def scores(same, different):
    return lambda letter, other: same if letter == other else different


def new_table():
    """A row exists once it is used, and a cell is impossible until it is set."""
    return defaultdict(lambda: defaultdict(lambda: -inf))


def last_rows(filling):
    """Run a pass to its end."""
    *_, (_, rows) = filling
    return rows


def align(a, b, match=1, mismatch=-1, gap=-2, matrix=None):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)
    matrix = matrix or scores(match, mismatch)

    def forward(start, bottom, right):
        """The best score from `start` (None allows any) to each cell. Only the last 2 rows are kept."""
        top, left = start or (0, 0)
        F = new_table()
        for i in range(top, bottom + 1):
            for j in range(left, right + 1):
                if (i, j) == start:
                    F[i][j] = 0
                elif j == 0 or i == 0:
                    F[i][j] = 0 if start is None else -inf
                else:
                    F[i][j] = max(
                        0 if start is None else -inf,
                        F[i - 1][j - 1] + matrix(a[i - 1], b[j - 1]),  # pair
                        F[i - 1][j] + gap,  # delete
                        F[i][j - 1] + gap,  # insert
                    )
            F.pop(i - 2, None)
            yield i, F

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
                        F_back[i + 1][j + 1] + matrix(a[i], b[j]) if i < m and j < n else -inf,  # pair
                        F_back[i + 1][j] + gap if j > 0 else -inf,  # delete
                        F_back[i][j + 1] + gap if i > 0 else -inf,  # insert
                    )
            F_back.pop(i + 2, None)
            yield i, F_back

    def crossing(start, end, middle):
        """A cell of a best path in the row `middle`."""
        (_, left), (_, right) = start, end
        before = last_rows(forward(start, middle, right))
        after = last_rows(backward(end, middle, left))
        sums = {(middle, j): before[middle][j] + after[middle][j] for j in range(left, right + 1)}
        return max(sums, key=sums.get)

    def source(F, i, j):
        """The cell before this one on its best path."""
        if F[i][j] == F[i - 1][j - 1] + matrix(a[i - 1], b[j - 1]):  # pair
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
            F, cells = last_rows(forward(start, bottom, right)), [end]
            while cells[-1] != start:
                cells.append(source(F, *cells[-1]))
            return cells[::-1]
        cut = crossing(start, end, (top + bottom) // 2)
        return path(start, cut) + path(cut, end)[1:]

    # One pass finds the score, and where the path ends.
    best, end = -inf, None
    for i, F in forward(None, m, n):
        for j in range(n + 1):
            if F[i][j] > best:
                best, end = F[i][j], (i, j)
    # A pass back from there finds where it starts.
    opening = -inf
    for i, F_back in backward(end, 0, 0):
        for j in range(end[-1], -1, -1):
            if j == 0 and F_back[i][j] > opening:
                opening, start = F_back[i][j], (i, j)
            if i == 0 and j > 0 and F_back[i][j] > opening:
                opening, start = F_back[i][j], (i, j)
            if i > 0 and j > 0 and F_back[i][j] > opening:
                opening, start = F_back[i][j], (i, j)
    cells = path(start, end)

    # The letters of each step pair up from the left, and the rest face gaps.
    row_a, row_b = "", ""
    for (top, left), (i, j) in pairwise(cells):
        width = max(i - top, j - left)
        row_a += a[top:i].ljust(width, "-")
        row_b += b[left:j].ljust(width, "-")
    return best, [row_a, row_b]


def score(a, b, **params):
    return align(a, b, **params)[0]
