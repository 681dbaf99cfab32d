"""Global alignment in which any of the four ends may stay unaligned at no cost.

Only the last few rows are kept, which is all that the score needs. For the alignment, each cell below the middle
row notes where its path crossed that row. The last cell's crossing cuts the table into two smaller parts.
"""

from collections import defaultdict
from itertools import pairwise
from math import inf, isfinite


def scores(same, different):
    return lambda letter, other: same if letter == other else different


def new_table():
    """A row exists once it is used, and a cell is impossible until it is set."""
    return defaultdict(lambda: defaultdict(lambda: -inf))


def last_rows(filling):
    """Run a pass to its end."""
    *_, (_, rows) = filling
    return rows


def align(
    a, b, match=1, mismatch=-1, gap=-2, matrix=None, free_a_start=True, free_a_end=True, free_b_start=True,
    free_b_end=True
):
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
                elif (j == 0 and free_a_start) or (i == 0 and j == 0) or (i == 0 and free_b_start):
                    F[i][j] = 0 if start is None else -inf
                else:
                    F[i][j] = max(
                        F[i - 1][j - 1] + matrix(a[i - 1], b[j - 1]) if i > 0 and j > 0 else -inf,  # pair
                        F[i - 1][j] + gap,  # delete
                        F[i][j - 1] + gap,  # insert
                    )
            F.pop(i - 2, None)
            yield i, F

    def source(F, start, i, j):
        """The cell before this one on its best path, or None where that starts."""
        if j == 0 and free_a_start or i == 0 and j == 0 or i == 0 and free_b_start:
            return None
        elif i > 0 and j > 0 and F[i][j] == F[i - 1][j - 1] + matrix(a[i - 1], b[j - 1]):  # pair
            return i - 1, j - 1
        elif F[i][j] == F[i - 1][j] + gap:  # delete
            return i - 1, j
        else:  # insert
            return i, j - 1

    def crossing(start, end, middle):
        """The best path's last cell in the rows down to `middle`, or else its first cell."""
        (_, left), (bottom, right) = start or (0, 0), end
        crossed = {}
        for i, F in forward(start, bottom, right):
            for j in range(left, right + 1):
                if i > middle and isfinite(F[i][j]):
                    before = source(F, start, i, j)
                    crossed[i, j] = crossed.get(before, before or (i, j))
            crossed = {cell: cut for cell, cut in crossed.items() if cell[0] == i}
        return crossed[end]

    def path(start, end):
        """The cells of the best path between these two."""
        (top, _), (bottom, right) = start, end
        if bottom - top <= 1:
            # The pass keeps all of so few rows, so walk back through them.
            F, cells = last_rows(forward(start, bottom, right)), [end]
            while cells[-1] != start:
                cells.append(source(F, start, *cells[-1]))
            return cells[::-1]
        cut = crossing(start, end, (top + bottom) // 2)
        return path(start, cut) + path(cut, end)[1:]

    # One pass finds the score, and where the path ends.
    best, end, order = -inf, None, ()
    for i, F in forward(None, m, n):
        for j in range(n + 1):
            if i == m and j == n and (F[i][j] > best or F[i][j] == best and (0,) < order):
                best, end, order = F[i][j], (i, j), (0,)
            if j == n and free_a_end and (F[i][j] > best or F[i][j] == best and (1, i) < order):
                best, end, order = F[i][j], (i, j), (1, i)
            if i == m and free_b_end and (F[i][j] > best or F[i][j] == best and (2, j) < order):
                best, end, order = F[i][j], (i, j), (2, j)
    start = crossing(None, end, -1)
    cells = path(start, end)

    # The letters of each step pair up from the left, and the rest face gaps.
    row_a, row_b = "", ""
    for (top, left), (i, j) in pairwise(cells):
        width = max(i - top, j - left)
        row_a += a[top:i].ljust(width, "-")
        row_b += b[left:j].ljust(width, "-")
    return best, [row_a, row_b]


def score(
    a, b, match=1, mismatch=-1, gap=-2, matrix=None, free_a_start=True, free_a_end=True, free_b_start=True,
    free_b_end=True
):
    """The score alone."""
    m, n = len(a), len(b)
    matrix = matrix or scores(match, mismatch)

    best = -inf
    F = new_table()
    for i in range(m + 1):
        for j in range(n + 1):
            if j == 0 and free_a_start:
                F[i][j] = 0
            elif j == 0:
                F[i][j] = i * gap  # delete
            elif i == 0 and free_b_start:
                F[i][j] = 0
            elif i == 0:
                F[i][j] = j * gap  # insert
            else:
                F[i][j] = max(
                    F[i - 1][j - 1] + matrix(a[i - 1], b[j - 1]),  # pair
                    F[i - 1][j] + gap,  # delete
                    F[i][j - 1] + gap,  # insert
                )
        F.pop(i - 1, None)
        for j in range(n + 1):
            if i == m and j == n and F[i][j] > best:
                best = F[i][j]
            if j == n and free_a_end and F[i][j] > best:
                best = F[i][j]
            if i == m and free_b_end and F[i][j] > best:
                best = F[i][j]
    return best
