"""All of a transcript b in a part of a genome a, with introns that run from GT (or GU) to AG.

Only the last few rows are kept, which is all that the score needs. For the alignment, each cell below the middle
row notes where its path crossed that row. The last cell's crossing cuts the table into two smaller parts.
"""

from collections import defaultdict
from itertools import pairwise, product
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


def align(a, b, match=2, mismatch=-3, gap=-5, intron=-12, matrix=None):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)
    matrix = matrix or scores(match, mismatch)

    def forward(start, bottom, right):
        """The best score from `start` (None allows any) to each cell. Only the last 3 rows are kept."""
        _, top, left = start or (None, 0, 0)
        E, N = new_table(), new_table()
        tables = {"E": E, "N": N}
        for i in range(top, bottom + 1):
            for j in range(left, right + 1):
                if ("E", i, j) == start:
                    E[i][j] = 0
                elif j == 0:
                    E[i][j] = 0 if start is None else -inf
                else:
                    E[i][j] = max(
                        E[i - 1][j - 1] + matrix(a[i - 1], b[j - 1]) if i > 0 else -inf,  # pair
                        E[i - 1][j] + gap,  # delete
                        E[i][j - 1] + gap,  # insert
                        N[i - 2][j] if i >= 2 and a[i - 2] in "Aa" and a[i - 1] in "Gg" else -inf,  # acceptor
                    )
                if ("N", i, j) == start:
                    N[i][j] = 0
                else:
                    N[i][j] = max(
                        N[i - 1][j],  # inside
                        E[i - 2][j] + intron if i >= 2 and a[i - 2] in "Gg" and a[i - 1] in "TtUu" else -inf,  # donor
                    )
            for rows in tables.values():
                rows.pop(i - 3, None)
            yield i, tables

    def source(tables, start, table, i, j):
        """The cell before this one on its best path, or None where that starts."""
        E, N = tables.values()
        if table == "E":
            if j == 0:
                return None
            elif i > 0 and E[i][j] == E[i - 1][j - 1] + matrix(a[i - 1], b[j - 1]):  # pair
                return "E", i - 1, j - 1
            elif E[i][j] == E[i - 1][j] + gap:  # delete
                return "E", i - 1, j
            elif E[i][j] == E[i][j - 1] + gap:  # insert
                return "E", i, j - 1
            else:  # acceptor
                return "N", i - 2, j
        else:
            if N[i][j] == N[i - 1][j]:  # inside
                return "N", i - 1, j
            else:  # donor
                return "E", i - 2, j

    def crossing(start, end, middle):
        """The best path's last cell in the rows down to `middle`, or else its first cell."""
        (_, _, left), (_, bottom, right) = start or (None, 0, 0), end
        crossed = {}
        for i, tables in forward(start, bottom, right):
            for j, table in product(range(left, right + 1), tables):
                if i > middle and isfinite(tables[table][i][j]):
                    before = source(tables, start, table, i, j)
                    crossed[table, i, j] = crossed.get(before, before or (table, i, j))
            crossed = {cell: cut for cell, cut in crossed.items() if cell[1] > i - 2}
        return crossed[end]

    def path(start, end):
        """The cells of the best path between these two."""
        (_, top, _), (_, bottom, right) = start, end
        if bottom - top <= 2:
            # The pass keeps all of so few rows, so walk back through them.
            tables, cells = last_rows(forward(start, bottom, right)), [end]
            while cells[-1] != start:
                cells.append(source(tables, start, *cells[-1]))
            return cells[::-1]
        cut = crossing(start, end, (top + bottom + 1) // 2)
        return path(start, cut) + path(cut, end)[1:]

    # One pass finds the score, and where the path ends.
    best, end = -inf, None
    for i, tables in forward(None, m, n):
        E, N = tables.values()
        for j in range(n + 1):
            if j == n and E[i][j] > best:
                best, end = E[i][j], ("E", i, j)
    start = crossing(None, end, -1)
    cells = path(start, end)

    # The letters of each step pair up from the left, and the rest face gaps.
    row_a, row_b = "", ""
    for (*_, top, left), (*_, i, j) in pairwise(cells):
        width = max(i - top, j - left)
        row_a += a[top:i].ljust(width, "-")
        row_b += b[left:j].ljust(width, "-")
    return best, [row_a, row_b]


def score(a, b, match=2, mismatch=-3, gap=-5, intron=-12, matrix=None):
    """The score alone."""
    m, n = len(a), len(b)
    matrix = matrix or scores(match, mismatch)

    best = -inf
    E, N = new_table(), new_table()
    tables = {"E": E, "N": N}
    for i in range(m + 1):
        for j in range(n + 1):
            if j == 0:
                E[i][j] = 0
            else:
                E[i][j] = max(
                    E[i - 1][j - 1] + matrix(a[i - 1], b[j - 1]) if i > 0 else -inf,  # pair
                    E[i - 1][j] + gap,  # delete
                    E[i][j - 1] + gap,  # insert
                    N[i - 2][j] if i >= 2 and a[i - 2] in "Aa" and a[i - 1] in "Gg" else -inf,  # acceptor
                )
            N[i][j] = max(
                N[i - 1][j],  # inside
                E[i - 2][j] + intron if i >= 2 and a[i - 2] in "Gg" and a[i - 1] in "TtUu" else -inf,  # donor
            )
        for rows in tables.values():
            rows.pop(i - 2, None)
        for j in range(n + 1):
            if j == n and E[i][j] > best:
                best = E[i][j]
    return best
