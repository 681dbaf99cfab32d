"""Local alignment of a position-specific score matrix to a sequence: 4 columns for DNA, or 20 for a protein.

Only the last few rows are kept, which is all that the score needs. For the alignment, each cell below the middle
row notes where its path crossed that row. The last cell's crossing cuts the table into two smaller parts.
"""

from collections import defaultdict
from itertools import pairwise, product
from math import inf, isfinite


def new_table():
    """A row exists once it is used, and a cell is impossible until it is set."""
    return defaultdict(lambda: defaultdict(lambda: -inf))


def last_rows(filling):
    """Run a pass to its end."""
    *_, (_, rows) = filling
    return rows


def align(p, b, unknown=-1, gap_open=-12, gap_extend=-1):
    """The best score, and the aligned rows that reach it."""
    m, n = len(p), len(b)
    d = max(map(len, p), default=1)

    def base(i, x):
        return (
            unknown
            if x in "NRYSWKMBDHVnryswkmbdhv" else p[i - 1][
                (4 if x in "Uu" else ("acgt".index(x) + 1 if x in "acgt" else "ACGT".index(x) + 1)) - 1
            ]
        )

    def residue(i, x):
        return (
            unknown
            if x in "XBZJUOxbzjuo*" else p[i - 1][
                (
                    "arndcqeghilkmfpstwyv".index(x) + 1
                    if x in "arndcqeghilkmfpstwyv" else "ARNDCQEGHILKMFPSTWYV".index(x) + 1
                ) - 1
            ]
        )

    def pair(i, j):
        return base(i, b[j - 1]) if d == 4 else residue(i, b[j - 1])

    def forward(start, bottom, right):
        """The best score from `start` (None allows any) to each cell. Only the last 2 rows are kept."""
        _, top, left = start or (None, 0, 0)
        M, X, Y = new_table(), new_table(), new_table()
        tables = {"M": M, "X": X, "Y": Y}
        for i in range(top, bottom + 1):
            for j in range(left, right + 1):
                if ("M", i, j) == start:
                    M[i][j] = 0
                else:
                    M[i][j] = max(  # pair
                        pair(i, j) if i > 0 and j > 0 and start is None else -inf,
                        max(
                            M[i - 1][j - 1], X[i - 1][j - 1], Y[i - 1][j - 1]
                        ) + pair(i, j) if i > 0 and j > 0 else -inf,
                    )
                if ("X", i, j) == start:
                    X[i][j] = 0
                else:
                    X[i][j] = max(M[i - 1][j] + gap_open, X[i - 1][j] + gap_extend, Y[i - 1][j] + gap_open)  # delete
                if ("Y", i, j) == start:
                    Y[i][j] = 0
                else:
                    Y[i][j] = max(M[i][j - 1] + gap_open, X[i][j - 1] + gap_open, Y[i][j - 1] + gap_extend)  # insert
            for rows in tables.values():
                rows.pop(i - 2, None)
            yield i, tables

    def source(tables, start, table, i, j):
        """The cell before this one on its best path, or None where that starts."""
        M, X, Y = tables.values()
        if table == "M":  # pair
            if start is None and M[i][j] == pair(i, j):
                return None
            elif M[i][j] == M[i - 1][j - 1] + pair(i, j):
                return "M", i - 1, j - 1
            elif M[i][j] == X[i - 1][j - 1] + pair(i, j):
                return "X", i - 1, j - 1
            else:
                return "Y", i - 1, j - 1
        elif table == "X":  # delete
            if X[i][j] == M[i - 1][j] + gap_open:
                return "M", i - 1, j
            elif X[i][j] == X[i - 1][j] + gap_extend:
                return "X", i - 1, j
            else:
                return "Y", i - 1, j
        else:  # insert
            if Y[i][j] == M[i][j - 1] + gap_open:
                return "M", i, j - 1
            elif Y[i][j] == X[i][j - 1] + gap_open:
                return "X", i, j - 1
            else:
                return "Y", i, j - 1

    def crossing(start, end, middle):
        """The best path's last cell in the rows down to `middle`, or else its first cell."""
        (_, _, left), (_, bottom, right) = start or (None, 0, 0), end
        crossed = {}
        for i, tables in forward(start, bottom, right):
            for j, table in product(range(left, right + 1), tables):
                if i > middle and isfinite(tables[table][i][j]):
                    before = source(tables, start, table, i, j)
                    crossed[table, i, j] = crossed.get(before, before or (table, i, j))
            crossed = {cell: cut for cell, cut in crossed.items() if cell[1] == i}
        return crossed[end]

    def path(start, end):
        """The cells of the best path between these two."""
        (_, top, _), (_, bottom, right) = start, end
        if bottom - top <= 1:
            # The pass keeps all of so few rows, so walk back through them.
            tables, cells = last_rows(forward(start, bottom, right)), [end]
            while cells[-1] != start:
                cells.append(source(tables, start, *cells[-1]))
            return cells[::-1]
        cut = crossing(start, end, (top + bottom) // 2)
        return path(start, cut) + path(cut, end)[1:]

    # One pass finds the score, and where the path ends.
    best, end = 0, None
    for i, tables in forward(None, m, n):
        M, X, Y = tables.values()
        for j in range(n + 1):
            if i > 0 and j > 0 and M[i][j] > best:
                best, end = M[i][j], ("M", i, j)
    if end is None:
        return best, [[], ""]
    start = crossing(None, end, -1)
    _, i, j = start
    cells = [(i - 1, j - 1)] + path(start, end)

    # The letters of each step pair up from the left, and the rest face gaps.
    row_p, row_b = [], ""
    for (*_, top, left), (*_, i, j) in pairwise(cells):
        width = max(i - top, j - left)
        row_p += [*p[top:i]] + ["-"] * (width - (i - top))
        row_b += b[left:j].ljust(width, "-")
    return best, [row_p, row_b]


def score(p, b, unknown=-1, gap_open=-12, gap_extend=-1):
    """The score alone."""
    m, n = len(p), len(b)
    d = max(map(len, p), default=1)

    def base(i, x):
        return (
            unknown
            if x in "NRYSWKMBDHVnryswkmbdhv" else p[i - 1][
                (4 if x in "Uu" else ("acgt".index(x) + 1 if x in "acgt" else "ACGT".index(x) + 1)) - 1
            ]
        )

    def residue(i, x):
        return (
            unknown
            if x in "XBZJUOxbzjuo*" else p[i - 1][
                (
                    "arndcqeghilkmfpstwyv".index(x) + 1
                    if x in "arndcqeghilkmfpstwyv" else "ARNDCQEGHILKMFPSTWYV".index(x) + 1
                ) - 1
            ]
        )

    def pair(i, j):
        return base(i, b[j - 1]) if d == 4 else residue(i, b[j - 1])

    best = 0
    M, X, Y = new_table(), new_table(), new_table()
    tables = {"M": M, "X": X, "Y": Y}
    for i in range(m + 1):
        for j in range(n + 1):
            if i > 0 and j > 0:
                M[i][j] = pair(i, j) + max(0, M[i - 1][j - 1], X[i - 1][j - 1], Y[i - 1][j - 1])  # pair
            X[i][j] = max(M[i - 1][j] + gap_open, X[i - 1][j] + gap_extend, Y[i - 1][j] + gap_open)  # delete
            Y[i][j] = max(M[i][j - 1] + gap_open, X[i][j - 1] + gap_open, Y[i][j - 1] + gap_extend)  # insert
        for rows in tables.values():
            rows.pop(i - 1, None)
        for j in range(n + 1):
            if i > 0 and j > 0 and M[i][j] > best:
                best = M[i][j]
    return best
