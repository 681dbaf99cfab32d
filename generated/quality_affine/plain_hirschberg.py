"""Global alignment with affine gaps, where a mismatch at a doubtful base of the read costs less.

Hirschberg's algorithm, in linear space. A forward and a backward pass meet at the middle row. The best path goes
through the cell with the best sum of the two, which cuts the table into two smaller parts.
"""

from collections import defaultdict
from itertools import pairwise
from math import inf, isfinite


def new_table():
    """A row exists once it is used, and a cell is impossible until it is set."""
    return defaultdict(lambda: defaultdict(lambda: -inf))


def align(a, b, q, match=2, doubtful=-2, mismatch=-6, gap_open=-7, gap_extend=-2):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)
    if isinstance(q, str):
        q = [ord(letter) - 33 for letter in q]  # FASTQ

    def pair(i, j):
        return match if a[i - 1] == b[j - 1] else doubtful - (doubtful - mismatch) * min(q[j - 1], 40) // 40

    def forward(start, bottom, right):
        """The best score from `start` to each cell. Only the last 2 rows are kept."""
        _, top, left = start
        M, X, Y = new_table(), new_table(), new_table()
        tables = {"M": M, "X": X, "Y": Y}
        for i in range(top, bottom + 1):
            for j in range(left, right + 1):
                if ("M", i, j) == start:
                    M[i][j] = 0
                elif i > 0 and j > 0:
                    M[i][j] = pair(i, j) + max(M[i - 1][j - 1], X[i - 1][j - 1], Y[i - 1][j - 1])  # pair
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
        return tables

    def backward(end, top, left):
        """The best score from each cell to `end`: every step, reversed."""
        _, bottom, right = end
        Y_back, X_back, M_back = new_table(), new_table(), new_table()
        tables = {"M": M_back, "X": X_back, "Y": Y_back}
        for i in range(bottom, top - 1, -1):
            for j in range(right, left - 1, -1):
                if ("Y", i, j) == end:
                    Y_back[i][j] = 0
                else:
                    Y_back[i][j] = max(
                        M_back[i + 1][j + 1] + pair(i + 1, j + 1) if i < m and j < n else -inf,  # pair
                        X_back[i + 1][j] + gap_open,  # delete
                        Y_back[i][j + 1] + gap_extend,  # insert
                    )
                if ("X", i, j) == end:
                    X_back[i][j] = 0
                else:
                    X_back[i][j] = max(
                        M_back[i + 1][j + 1] + pair(i + 1, j + 1) if i < m and j < n else -inf,  # pair
                        X_back[i + 1][j] + gap_extend,  # delete
                        Y_back[i][j + 1] + gap_open,  # insert
                    )
                if ("M", i, j) == end:
                    M_back[i][j] = 0
                else:
                    M_back[i][j] = max(
                        M_back[i + 1][j + 1] + pair(i + 1, j + 1) if i < m and j < n else -inf,  # pair
                        X_back[i + 1][j] + gap_open,  # delete
                        Y_back[i][j + 1] + gap_open,  # insert
                    )
            for rows in tables.values():
                rows.pop(i + 2, None)
        return tables

    def crossing(start, end, middle):
        """A cell of a best path in the row `middle`."""
        (_, _, left), (_, _, right) = start, end
        before = forward(start, middle, right)
        after = backward(end, middle, left)
        sums = {
            (table, middle, j): before[table][middle][j] + after[table][middle][j]
            for table in before
            for j in range(left, right + 1)
        }
        return max(sums, key=sums.get)

    def source(tables, table, i, j):
        """The cell before this one on its best path."""
        M, X, Y = tables.values()
        if table == "M":  # pair
            if M[i][j] == M[i - 1][j - 1] + pair(i, j):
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

    def path(start, end):
        """The cells of the best path between these two."""
        (_, top, _), (_, bottom, right) = start, end
        if bottom - top <= 1:
            # The pass keeps all of so few rows, so walk back through them.
            tables, cells = forward(start, bottom, right), [end]
            while cells[-1] != start:
                cells.append(source(tables, *cells[-1]))
            return cells[::-1]
        cut = crossing(start, end, (top + bottom) // 2)
        return path(start, cut) + path(cut, end)[1:]

    # One pass finds the score, and where the path ends.
    M, X, Y = forward(("M", 0, 0), m, n).values()
    ends = [(M[m][n], "M"), (X[m][n], "X"), (Y[m][n], "Y")]
    best, table = max(ends, key=lambda end: end[0])
    i, j = m, n
    if not isfinite(best):
        raise ValueError("no path reaches the termination")
    end = table, i, j
    cells = path(("M", 0, 0), end)

    # The letters of each step pair up from the left, and the rest face gaps.
    row_a, row_b = "", ""
    for (*_, top, left), (*_, i, j) in pairwise(cells):
        width = max(i - top, j - left)
        row_a += a[top:i].ljust(width, "-")
        row_b += b[left:j].ljust(width, "-")
    return best, [row_a, row_b]


def score(a, b, q, **params):
    return align(a, b, q, **params)[0]
