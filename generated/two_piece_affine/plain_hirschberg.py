"""Global alignment in which each gap takes the better of two affine scores, so that long gaps cost less a letter.

Hirschberg's algorithm, in linear space. A forward and a backward pass meet at the middle row. The best path goes
through the cell with the best sum of the two, which cuts the table into two smaller parts.
"""

from collections import defaultdict
from itertools import pairwise
from math import inf, isfinite


def scores(same, different):
    return lambda letter, other: same if letter == other else different


def new_table():
    """A row exists once it is used, and a cell is impossible until it is set."""
    return defaultdict(lambda: defaultdict(lambda: -inf))


def align(a, b, match=2, mismatch=-3, gap_open=-7, gap_extend=-2, long_open=-25, long_extend=-1, matrix=None):
    """The best score, and the aligned rows that reach it."""
    m, n = len(a), len(b)
    matrix = matrix or scores(match, mismatch)

    def forward(start, bottom, right):
        """The best score from `start` to each cell. Only the last 2 rows are kept."""
        _, top, left = start
        M, X, Y, U, V = new_table(), new_table(), new_table(), new_table(), new_table()
        tables = {"M": M, "X": X, "Y": Y, "U": U, "V": V}
        for i in range(top, bottom + 1):
            for j in range(left, right + 1):
                if ("M", i, j) == start:
                    M[i][j] = 0
                elif i > 0 and j > 0:
                    M[i][j] = matrix(a[i - 1], b[j - 1]) + max(  # pair
                        M[i - 1][j - 1],
                        X[i - 1][j - 1],
                        Y[i - 1][j - 1],
                        U[i - 1][j - 1],
                        V[i - 1][j - 1],
                    )
                if ("X", i, j) == start:
                    X[i][j] = 0
                else:
                    # delete
                    X[i][j] = max(max(M[i - 1][j], Y[i - 1][j], V[i - 1][j]) + gap_open, X[i - 1][j] + gap_extend)
                if ("Y", i, j) == start:
                    Y[i][j] = 0
                else:
                    # insert
                    Y[i][j] = max(max(M[i][j - 1], X[i][j - 1], U[i][j - 1]) + gap_open, Y[i][j - 1] + gap_extend)
                if ("U", i, j) == start:
                    U[i][j] = 0
                else:
                    U[i][j] = max(  # delete
                        max(M[i - 1][j], Y[i - 1][j], V[i - 1][j]) + long_open,
                        U[i - 1][j] + long_extend,
                    )
                if ("V", i, j) == start:
                    V[i][j] = 0
                else:
                    V[i][j] = max(  # insert
                        max(M[i][j - 1], X[i][j - 1], U[i][j - 1]) + long_open,
                        V[i][j - 1] + long_extend,
                    )
            for rows in tables.values():
                rows.pop(i - 2, None)
        return tables

    def backward(end, top, left):
        """The best score from each cell to `end`: every step, reversed."""
        _, bottom, right = end
        V_back, U_back, Y_back, X_back, M_back = new_table(), new_table(), new_table(), new_table(), new_table()
        tables = {"M": M_back, "X": X_back, "Y": Y_back, "U": U_back, "V": V_back}
        for i in range(bottom, top - 1, -1):
            for j in range(right, left - 1, -1):
                if ("V", i, j) == end:
                    V_back[i][j] = 0
                else:
                    V_back[i][j] = max(
                        M_back[i + 1][j + 1] + matrix(a[i], b[j]) if i < m and j < n else -inf,  # pair
                        X_back[i + 1][j] + gap_open,  # delete
                        U_back[i + 1][j] + long_open,  # delete
                        V_back[i][j + 1] + long_extend,  # insert
                    )
                if ("U", i, j) == end:
                    U_back[i][j] = 0
                else:
                    U_back[i][j] = max(
                        M_back[i + 1][j + 1] + matrix(a[i], b[j]) if i < m and j < n else -inf,  # pair
                        Y_back[i][j + 1] + gap_open,  # insert
                        U_back[i + 1][j] + long_extend,  # delete
                        V_back[i][j + 1] + long_open,  # insert
                    )
                if ("Y", i, j) == end:
                    Y_back[i][j] = 0
                else:
                    Y_back[i][j] = max(
                        M_back[i + 1][j + 1] + matrix(a[i], b[j]) if i < m and j < n else -inf,  # pair
                        X_back[i + 1][j] + gap_open,  # delete
                        Y_back[i][j + 1] + gap_extend,  # insert
                        U_back[i + 1][j] + long_open,  # delete
                    )
                if ("X", i, j) == end:
                    X_back[i][j] = 0
                else:
                    X_back[i][j] = max(
                        M_back[i + 1][j + 1] + matrix(a[i], b[j]) if i < m and j < n else -inf,  # pair
                        X_back[i + 1][j] + gap_extend,  # delete
                        Y_back[i][j + 1] + gap_open,  # insert
                        V_back[i][j + 1] + long_open,  # insert
                    )
                if ("M", i, j) == end:
                    M_back[i][j] = 0
                else:
                    M_back[i][j] = max(
                        M_back[i + 1][j + 1] + matrix(a[i], b[j]) if i < m and j < n else -inf,  # pair
                        X_back[i + 1][j] + gap_open,  # delete
                        Y_back[i][j + 1] + gap_open,  # insert
                        U_back[i + 1][j] + long_open,  # delete
                        V_back[i][j + 1] + long_open,  # insert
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
        M, X, Y, U, V = tables.values()
        if table == "M":  # pair
            if M[i][j] == M[i - 1][j - 1] + matrix(a[i - 1], b[j - 1]):
                return "M", i - 1, j - 1
            elif M[i][j] == X[i - 1][j - 1] + matrix(a[i - 1], b[j - 1]):
                return "X", i - 1, j - 1
            elif M[i][j] == Y[i - 1][j - 1] + matrix(a[i - 1], b[j - 1]):
                return "Y", i - 1, j - 1
            elif M[i][j] == U[i - 1][j - 1] + matrix(a[i - 1], b[j - 1]):
                return "U", i - 1, j - 1
            else:
                return "V", i - 1, j - 1
        elif table == "X":  # delete
            if X[i][j] == M[i - 1][j] + gap_open:
                return "M", i - 1, j
            elif X[i][j] == Y[i - 1][j] + gap_open:
                return "Y", i - 1, j
            elif X[i][j] == V[i - 1][j] + gap_open:
                return "V", i - 1, j
            else:
                return "X", i - 1, j
        elif table == "Y":  # insert
            if Y[i][j] == M[i][j - 1] + gap_open:
                return "M", i, j - 1
            elif Y[i][j] == X[i][j - 1] + gap_open:
                return "X", i, j - 1
            elif Y[i][j] == U[i][j - 1] + gap_open:
                return "U", i, j - 1
            else:
                return "Y", i, j - 1
        elif table == "U":  # delete
            if U[i][j] == M[i - 1][j] + long_open:
                return "M", i - 1, j
            elif U[i][j] == Y[i - 1][j] + long_open:
                return "Y", i - 1, j
            elif U[i][j] == V[i - 1][j] + long_open:
                return "V", i - 1, j
            else:
                return "U", i - 1, j
        else:  # insert
            if V[i][j] == M[i][j - 1] + long_open:
                return "M", i, j - 1
            elif V[i][j] == X[i][j - 1] + long_open:
                return "X", i, j - 1
            elif V[i][j] == U[i][j - 1] + long_open:
                return "U", i, j - 1
            else:
                return "V", i, j - 1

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
    M, X, Y, U, V = forward(("M", 0, 0), m, n).values()
    ends = [(M[m][n], "M"), (X[m][n], "X"), (Y[m][n], "Y"), (U[m][n], "U"), (V[m][n], "V")]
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


def score(a, b, **params):
    return align(a, b, **params)[0]
